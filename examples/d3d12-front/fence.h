// Fences. An event is an eventfd, as on other Direct3D 12 runtimes for Linux.
#pragma once

#include "com.h"

#include <future>
#include <list>
#include <sys/eventfd.h>
#include <unistd.h>

class Fence final : public Child<ID3D12Fence> {
  public:
    Fence(ID3D12Device *device, subres_fence *fence) : Child(device), fence(fence, subres_fence_release) {}
    ~Fence() override { released = true; }
    static subres_fence *handle(ID3D12Fence *fence) {
        return fence != nullptr ? static_cast<Fence *>(fence)->fence.get() : nullptr;
    }

    UINT64 GetCompletedValue() override {
        UINT64 value = UINT64_MAX;
        checked(subres_fence_get_completed_value(fence.get(), &value));
        return value;
    }

    HRESULT Signal(UINT64 value) override { return checked(subres_fence_signal(fence.get(), value)); }

    HRESULT SetEventOnCompletion(UINT64 value, HANDLE event) override {
        if (event == nullptr) {
            return checked(subres_fence_wait(fence.get(), value, UINT64_MAX));
        }
        // The caller may close its own descriptor before the value comes.
        const int descriptor = dup(static_cast<int>(reinterpret_cast<intptr_t>(event)));
        if (descriptor < 0) {
            return refuse(E_INVALIDARG, "an event must be an eventfd");
        }
        if (GetCompletedValue() >= value) {
            set_event_at(value, descriptor);
            return S_OK;
        }
        const std::lock_guard guard(lock);
        waiters.remove_if(
            [](const auto &waiter) { return waiter.wait_for(std::chrono::seconds(0)) == std::future_status::ready; });
        waiters.push_back(std::async(std::launch::async, &Fence::set_event_at, this, value, descriptor));
        return S_OK;
    }

  private:
    void set_event_at(UINT64 value, int descriptor) {
        const uint64_t slice_ns = 100'000'000;
        while (subres_fence_wait(fence.get(), value, slice_ns) == SUBRES_DXGI_ERROR_WAIT_TIMEOUT && !released) {
        }
        eventfd_write(descriptor, 1);
        close(descriptor);
    }

    Owned<subres_fence> fence;
    std::atomic<bool> released{false};
    std::mutex lock;
    // Last, so that the threads end before what they use.
    std::list<std::future<void>> waiters;
};
