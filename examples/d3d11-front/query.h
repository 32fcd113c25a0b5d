// Event queries. An event is a point on one of the library's timeline semaphores.
#pragma once

#include "com.h"

#include <optional>
#include <vulkan/vulkan_core.h>

class Timelines {
  public:
    explicit Timelines(const subres_device *owner) {
        subres_vulkan_device vulkan{};
        checked(subres_device_get_vulkan(owner, &vulkan));
        const auto find = reinterpret_cast<PFN_vkGetInstanceProcAddr>(vulkan.get_instance_proc_addr);
        device = vulkan.device;
        get_value =
            reinterpret_cast<PFN_vkGetSemaphoreCounterValue>(find(vulkan.instance, "vkGetSemaphoreCounterValue"));
    }

    // S_OK once the GPU is past the point, and S_FALSE until then.
    HRESULT poll(const subres_timeline_point &point) const {
        uint64_t value = 0;
        // NOLINTNEXTLINE(performance-no-int-to-ptr): the handle is a pointer only in 64 bits.
        if (get_value(device, (VkSemaphore)point.semaphore, &value) != VK_SUCCESS) {
            return DXGI_ERROR_DEVICE_REMOVED;
        }
        return value >= point.value ? S_OK : S_FALSE;
    }

  private:
    VkDevice device;
    PFN_vkGetSemaphoreCounterValue get_value;
};

class EventQuery final : public Child<ID3D11Query1, ID3D11Query, ID3D11Asynchronous> {
  public:
    EventQuery(ID3D11Device *device, D3D11_CONTEXT_TYPE type) : Child(device), type(type) {}

    UINT STDMETHODCALLTYPE GetDataSize() override { return sizeof(BOOL); }
    void STDMETHODCALLTYPE GetDesc(D3D11_QUERY_DESC *out) override { put(out, D3D11_QUERY_DESC{D3D11_QUERY_EVENT, 0}); }
    void STDMETHODCALLTYPE GetDesc1(D3D11_QUERY_DESC1 *out) override {
        put(out, D3D11_QUERY_DESC1{D3D11_QUERY_EVENT, 0, type});
    }

    // Where it was last ended. Only the immediate context touches this.
    std::optional<subres_timeline_point> point;

  private:
    D3D11_CONTEXT_TYPE type;
};
