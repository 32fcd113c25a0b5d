// The events that wait for a device's fences.
//
// Each call that can show or change a fence's value sets those that are due before it returns. One thread, which
// starts with the first event that has to wait, does so while the program calls nothing.
#pragma once

#include "com.h"

#include <thread>

class Events {
  public:
    explicit Events(subres_device *device) : device(device) {}
    ~Events() {
        if (thread.joinable()) {
            std::unique_lock guard(lock);
            is_stopping = true;
            wake_thread();
            guard.unlock();
            thread.join();
        }
    }

    // Sets `event` once the fences have their values, or without an event, waits for that.
    HRESULT set_on(UINT count, const subres_fence *const *fences, const UINT64 *values, UINT flags, HANDLE event) {
        subres_watch *watch = nullptr;
        const HRESULT result = checked(subres_device_create_watch(device, count, fences, values, flags, &watch));
        // On a lost device there is no watch, and every event is due.
        if (FAILED(result) && result != DXGI_ERROR_DEVICE_REMOVED) {
            return result == E_POINTER ? E_INVALIDARG : result;
        }
        Owned<subres_watch> owned(watch, subres_watch_release);
        if (event == nullptr) {
            const HRESULT waited = watch != nullptr ? checked(subres_watch_wait(watch, UINT64_MAX)) : S_OK;
            set_due();
            return waited;
        }
        const auto added = std::make_shared<Pending>(std::move(owned), event);
        if (!added->event.is_valid()) {
            return refuse(E_INVALIDARG, "the handle is not an event");
        }
        const std::lock_guard guard(lock);
        pending.push_back(added);
        set_due_locked();
        return added->is_due ? S_OK : wake_thread();
    }

    void set_due() {
        const std::lock_guard guard(lock);
        set_due_locked();
    }

  private:
    struct Pending {
        Pending(Owned<subres_watch> watch, HANDLE event) : watch(std::move(watch)), event(event) {}
        Owned<subres_watch> watch;
        Event event;
        bool is_due = false;
    };

    void set_due_locked() {
        // The GPU goes on meanwhile. Looking again keeps an event from being set before one that was due earlier.
        for (bool found = true; found;) {
            found = false;
            for (const auto &entry : pending) {
                if (!entry->is_due && subres_watch_wait(entry->watch.get(), 0) != SUBRES_DXGI_ERROR_WAIT_TIMEOUT) {
                    found = entry->is_due = true;
                }
            }
        }
        const auto due =
            std::stable_partition(pending.begin(), pending.end(), [](auto &entry) { return !entry->is_due; });
        std::for_each(due, pending.end(), [](auto &entry) { entry->event.set(); });
        pending.erase(due, pending.end());
    }

    // The lock must be held.
    HRESULT wake_thread() {
        if (thread.joinable()) {
            return subres_fence_signal(wake.get(), ++wakes);
        }
        subres_fence *fence = nullptr;
        const HRESULT result = checked(subres_device_create_fence(device, 0, &fence));
        if (SUCCEEDED(result)) {
            wake.reset(fence);
            thread = std::thread([this] { serve(); });
        }
        return result;
    }

    void serve() {
        for (std::unique_lock guard(lock); !is_stopping; set_due_locked()) {
            subres_watch *woken = nullptr;
            subres_fence_create_watch(wake.get(), wakes + 1, &woken);
            const Owned<subres_watch> owned(woken, subres_watch_release);
            // The copy keeps the watches alive.
            const auto waiting = pending;
            std::vector<const subres_watch *> watches{woken};
            for (const auto &entry : waiting) {
                watches.push_back(entry->watch.get());
            }
            guard.unlock();
            if (FAILED(subres_watch_wait_any(static_cast<uint32_t>(watches.size()), watches.data(), UINT64_MAX))) {
                // The device is lost, or a submission has failed and will be tried again.
                std::this_thread::sleep_for(std::chrono::milliseconds(10));
            }
            guard.lock();
        }
    }

    subres_device *device;
    std::mutex lock;
    std::vector<std::shared_ptr<Pending>> pending;
    // The thread waits for this fence too, so that a signal makes it look at `pending` again.
    Owned<subres_fence> wake{nullptr, subres_fence_release};
    UINT64 wakes = 0;
    bool is_stopping = false;
    std::thread thread;
};
