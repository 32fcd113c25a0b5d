// Fences. An event is an eventfd, as on other Direct3D 12 runtimes for Linux.
#pragma once

#include "com.h"

#include <list>
#include <sys/eventfd.h>
#include <thread>
#include <unistd.h>

// An event that is set once, by the first thread to see that the fence has reached its value.
class Waiter {
  public:
    Waiter(subres_watch *watch, int descriptor) : watch(watch, subres_watch_release), descriptor(descriptor) {}
    ~Waiter() {
        abandoned = true;
        if (waiter.joinable()) {
            waiter.join();
        }
        close(descriptor);
    }

    // Says whether the event is set. A lost device sets it too.
    bool poll(uint64_t timeout_ns) {
        if (subres_watch_wait(watch.get(), timeout_ns) == SUBRES_DXGI_ERROR_WAIT_TIMEOUT) {
            return false;
        }
        std::call_once(set, eventfd_write, descriptor, 1);
        return true;
    }

    void poll_in_background() {
        waiter = std::thread([this] {
            const uint64_t slice_ns = 100'000'000;
            while (!abandoned && !poll(slice_ns)) {
            }
        });
    }

  private:
    Owned<subres_watch> watch;
    int descriptor;
    std::once_flag set;
    std::atomic<bool> abandoned{false};
    std::thread waiter;
};

class Fence final : public Child<ID3D12Fence> {
  public:
    Fence(ID3D12Device *device, subres_fence *fence) : Child(device), fence(fence, subres_fence_release) {}
    static subres_fence *handle(ID3D12Fence *fence) {
        return fence != nullptr ? static_cast<Fence *>(fence)->fence.get() : nullptr;
    }

    UINT64 GetCompletedValue() override {
        UINT64 value = UINT64_MAX;
        checked(subres_fence_get_completed_value(fence.get(), &value));
        return value;
    }

    HRESULT Signal(UINT64 value) override {
        const HRESULT result = checked(subres_fence_signal(fence.get(), value));
        const std::lock_guard guard(lock);
        set_due_events();
        return result;
    }

    HRESULT SetEventOnCompletion(UINT64 value, HANDLE event) override {
        if (event == nullptr) {
            return checked(subres_fence_wait(fence.get(), value, UINT64_MAX));
        }
        // The caller may close its own descriptor before the value comes.
        const int descriptor = dup(static_cast<int>(reinterpret_cast<intptr_t>(event)));
        if (descriptor < 0) {
            return refuse(E_INVALIDARG, "an event must be an eventfd");
        }
        // With no watch, as after a lost device, the event is set at once.
        subres_watch *watch = nullptr;
        checked(subres_fence_create_watch(fence.get(), value, &watch));
        const std::lock_guard guard(lock);
        if (Waiter &added = events.emplace_back(watch, descriptor); !added.poll(0)) {
            added.poll_in_background();
        }
        set_due_events();
        return S_OK;
    }

  private:
    void set_due_events() {
        events.remove_if([](Waiter &event) { return event.poll(0); });
    }

    Owned<subres_fence> fence;
    std::mutex lock;
    std::list<Waiter> events;
};
