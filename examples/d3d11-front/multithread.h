// The lock with which threads can share the immediate context.
#pragma once

#include "com.h"

class Multithread final : public ID3D11Multithread {
  public:
    explicit Multithread(IUnknown *owner) : owner(owner) {}

    HRESULT STDMETHODCALLTYPE QueryInterface(REFIID id, void **out) override { return owner->QueryInterface(id, out); }
    ULONG STDMETHODCALLTYPE AddRef() override { return owner->AddRef(); }
    ULONG STDMETHODCALLTYPE Release() override { return owner->Release(); }

    void STDMETHODCALLTYPE Enter() override {
        mutex.lock();
        holder = GetCurrentThreadId();
        ++entries;
    }
    void STDMETHODCALLTYPE Leave() override {
        if (holder != GetCurrentThreadId()) {
            return;
        }
        if (--entries == 0) {
            holder = 0;
        }
        mutex.unlock();
    }
    BOOL STDMETHODCALLTYPE SetMultithreadProtected(BOOL given) override {
        return is_protected.exchange(given != FALSE);
    }
    BOOL STDMETHODCALLTYPE GetMultithreadProtected() override { return is_protected; }

    // Holds the lock if the program has asked for that.
    std::unique_lock<std::recursive_mutex> guard() {
        return is_protected ? std::unique_lock(mutex) : std::unique_lock<std::recursive_mutex>();
    }

  private:
    IUnknown *owner;
    std::recursive_mutex mutex;
    std::atomic<DWORD> holder{0};
    UINT entries = 0;
    std::atomic<bool> is_protected{false};
};
