// The lock with which threads can share the immediate context.
#pragma once

#include "com.h"

struct ContextLock {
    // Holds it if the program has asked for that.
    std::unique_lock<std::recursive_mutex> guard() {
        return is_protected ? std::unique_lock(mutex) : std::unique_lock<std::recursive_mutex>();
    }

    std::recursive_mutex mutex;
    std::atomic<bool> is_protected{false};
    // The thread that has entered it, and how often.
    std::atomic<DWORD> holder{0};
    UINT entries = 0;
};

// The device and the context each have one, for the same lock.
class Multithread final : public ID3D11Multithread {
  public:
    Multithread(IUnknown *owner, ContextLock &lock) : owner(owner), lock(lock) {}

    void *if_named_by(REFIID id) { return InlineIsEqualGUID(id, __uuidof(ID3D11Multithread)) ? this : nullptr; }

    HRESULT STDMETHODCALLTYPE QueryInterface(REFIID id, void **out) override { return owner->QueryInterface(id, out); }
    ULONG STDMETHODCALLTYPE AddRef() override { return owner->AddRef(); }
    ULONG STDMETHODCALLTYPE Release() override { return owner->Release(); }

    void STDMETHODCALLTYPE Enter() override {
        lock.mutex.lock();
        lock.holder = GetCurrentThreadId();
        ++lock.entries;
    }
    void STDMETHODCALLTYPE Leave() override {
        if (lock.holder != GetCurrentThreadId()) {
            return;
        }
        if (--lock.entries == 0) {
            lock.holder = 0;
        }
        lock.mutex.unlock();
    }
    BOOL STDMETHODCALLTYPE SetMultithreadProtected(BOOL given) override {
        return lock.is_protected.exchange(given != FALSE);
    }
    BOOL STDMETHODCALLTYPE GetMultithreadProtected() override { return lock.is_protected; }

  private:
    IUnknown *owner;
    ContextLock &lock;
};
