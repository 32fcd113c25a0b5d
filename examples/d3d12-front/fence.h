// Fences.
#pragma once

#include "events.h"

class Fence final : public Pageable<ID3D12Fence1, ID3D12Fence> {
  public:
    Fence(ID3D12Device *device, subres_fence *fence, D3D12_FENCE_FLAGS flags, Events &events)
        : Child(device), fence(fence, subres_fence_release), flags(flags), events(events) {}
    // This ends the waits that no queue can end any more.
    ~Fence() override {
        fence.reset();
        events.set_due();
    }
    static subres_fence *handle(ID3D12Fence *fence) {
        return fence != nullptr ? static_cast<Fence *>(fence)->fence.get() : nullptr;
    }

    D3D12_FENCE_FLAGS STDMETHODCALLTYPE GetCreationFlags() override { return flags; }

    UINT64 STDMETHODCALLTYPE GetCompletedValue() override {
        UINT64 value = UINT64_MAX;
        checked(subres_fence_get_completed_value(fence.get(), &value));
        events.set_due();
        return value;
    }

    HRESULT STDMETHODCALLTYPE Signal(UINT64 value) override {
        const HRESULT result = checked(subres_fence_signal(fence.get(), value));
        events.set_due();
        return result;
    }

    HRESULT STDMETHODCALLTYPE SetEventOnCompletion(UINT64 value, HANDLE event) override {
        const subres_fence *only = fence.get();
        return events.set_on(1, &only, &value, D3D12_MULTIPLE_FENCE_WAIT_FLAG_ALL, event);
    }

  private:
    Owned<subres_fence> fence;
    D3D12_FENCE_FLAGS flags;
    Events &events;
};
