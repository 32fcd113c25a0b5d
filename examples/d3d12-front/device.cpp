// The device, and the one function that the library exports.

#include "queue.h"
#include "support.h"

const char *const front_name = "d3d12-front";

namespace {

// Runs `create`, which fills in a handle, and hands over the object that `wrap` makes of that.
template <class Handle, class Create, class Wrap> HRESULT make(REFIID id, void **out, Create create, Wrap wrap) {
    Handle *handle = nullptr;
    const HRESULT result = checked(create(&handle));
    return FAILED(result) ? fail_creation(result == E_POINTER ? E_INVALIDARG : result, out)
                          : hand_over(wrap(handle), id, out);
}

template <class Create, class Wrap>
HRESULT make_resource(const D3D12_RESOURCE_DESC *desc, const D3D12_CLEAR_VALUE *clear, REFIID id, void **out,
                      Create create, Wrap wrap) {
    if (desc == nullptr || (desc->Dimension == D3D12_RESOURCE_DIMENSION_BUFFER && clear != nullptr)) {
        return fail_creation(refuse(E_INVALIDARG, "a resource needs a description, and a buffer has no clear value"),
                             out);
    }
    return make<subres_resource>(id, out, create, wrap);
}

class Device final : public DeviceOutsideCopying {
  public:
    explicit Device(subres_device *device) : device(device, subres_device_release) {}

    UINT GetNodeCount() override { return 1; }

    HRESULT GetDeviceRemovedReason() override { return subres_device_get_removed_reason(device.get()); }

    HRESULT CheckFeatureSupport(D3D12_FEATURE feature, void *data, UINT size) override {
        return check_feature_support(device.get(), feature, data, size);
    }

    HRESULT CreateCommandQueue(const D3D12_COMMAND_QUEUE_DESC *desc, REFIID id, void **out) override {
        if (desc == nullptr) {
            return fail_creation(refuse(E_INVALIDARG, "a queue needs a description"), out);
        }
        return make<subres_queue>(
            id, out, [&](auto queue) { return subres_device_create_queue(device.get(), desc->Type, queue); },
            [&](auto queue) { return new Queue(this, queue, *desc); });
    }

    HRESULT CreateCommandAllocator(D3D12_COMMAND_LIST_TYPE type, REFIID id, void **out) override {
        if (type == D3D12_COMMAND_LIST_TYPE_BUNDLE) {
            return fail_creation(refuse(E_NOTIMPL, "bundles are outside copying"), out);
        }
        uint32_t family = 0;
        const HRESULT known = checked(subres_device_get_queue_family(device.get(), type, &family));
        return FAILED(known) ? fail_creation(known, out) : hand_over(new Allocator(this, type), id, out);
    }

    HRESULT CreateCommandList(UINT, D3D12_COMMAND_LIST_TYPE type, ID3D12CommandAllocator *allocator,
                              ID3D12PipelineState *, REFIID id, void **out) override {
        if (const HRESULT result = Allocator::begin(allocator, type); FAILED(result)) {
            return fail_creation(result, out);
        }
        return make<subres_list>(
            id, out, [&](auto list) { return subres_device_create_list(device.get(), type, list); },
            [&](auto list) { return new List(this, list, type, allocator); });
    }

    HRESULT CreateFence(UINT64 initial, D3D12_FENCE_FLAGS, REFIID id, void **out) override {
        return make<subres_fence>(
            id, out, [&](auto fence) { return subres_device_create_fence(device.get(), initial, fence); },
            [&](auto fence) { return new Fence(this, fence); });
    }

    HRESULT CreateHeap(const D3D12_HEAP_DESC *desc, REFIID id, void **out) override {
        if (desc == nullptr || (desc->Flags & D3D12_HEAP_FLAG_ALLOW_DISPLAY) != 0) {
            return fail_creation(refuse(E_INVALIDARG, "a heap needs a description, and cannot allow display"), out);
        }
        return make<subres_heap>(
            id, out,
            [&](auto heap) {
                return subres_device_create_heap(device.get(), twin<const subres_heap_desc>(desc), heap);
            },
            [&](auto heap) { return new Heap(this, heap, *desc); });
    }

    HRESULT CreateCommittedResource(const D3D12_HEAP_PROPERTIES *properties, D3D12_HEAP_FLAGS flags,
                                    const D3D12_RESOURCE_DESC *desc, D3D12_RESOURCE_STATES state,
                                    const D3D12_CLEAR_VALUE *clear, REFIID id, void **out) override {
        const auto create = [&](auto resource) {
            return subres_device_create_committed_resource(device.get(), twin<const subres_heap_properties>(properties),
                                                           flags, twin<const subres_resource_desc>(desc), state,
                                                           resource);
        };
        return make_resource(desc, clear, id, out, create, [&](auto resource) {
            return new Resource(this, resource, *desc, D3D12_HEAP_DESC{0, *properties, 0, flags});
        });
    }

    HRESULT CreatePlacedResource(ID3D12Heap *heap, UINT64 offset, const D3D12_RESOURCE_DESC *desc,
                                 D3D12_RESOURCE_STATES state, const D3D12_CLEAR_VALUE *clear, REFIID id,
                                 void **out) override {
        const auto create = [&](auto resource) {
            return subres_device_create_placed_resource(device.get(), Heap::handle(heap), offset,
                                                        twin<const subres_resource_desc>(desc), state, resource);
        };
        return make_resource(desc, clear, id, out, create,
                             [&](auto resource) { return new Resource(this, resource, *desc, heap->GetDesc()); });
    }

    HRESULT CreateReservedResource(const D3D12_RESOURCE_DESC *desc, D3D12_RESOURCE_STATES state,
                                   const D3D12_CLEAR_VALUE *clear, REFIID id, void **out) override {
        const auto create = [&](auto resource) {
            return subres_device_create_reserved_resource(device.get(), twin<const subres_resource_desc>(desc), state,
                                                          resource);
        };
        return make_resource(desc, clear, id, out, create,
                             [&](auto resource) { return new Resource(this, resource, *desc, std::nullopt); });
    }

    D3D12_RESOURCE_ALLOCATION_INFO GetResourceAllocationInfo(UINT, UINT count,
                                                             const D3D12_RESOURCE_DESC *descs) override {
        subres_allocation_info info{UINT64_MAX, D3D12_DEFAULT_RESOURCE_PLACEMENT_ALIGNMENT};
        checked(subres_device_get_resource_allocation_info(device.get(), count, twin<const subres_resource_desc>(descs),
                                                           &info, nullptr));
        return {info.size_in_bytes, info.alignment};
    }

    D3D12_HEAP_PROPERTIES GetCustomHeapProperties(UINT, D3D12_HEAP_TYPE type) override {
        D3D12_HEAP_PROPERTIES properties{};
        checked(
            subres_device_get_custom_heap_properties(device.get(), type, twin<subres_heap_properties>(&properties)));
        return properties;
    }

    void GetCopyableFootprints(const D3D12_RESOURCE_DESC *desc, UINT first, UINT count, UINT64 base_offset,
                               D3D12_PLACED_SUBRESOURCE_FOOTPRINT *layouts, UINT *rows, UINT64 *row_sizes,
                               UINT64 *total) override {
        checked(subres_get_copyable_footprints(twin<const subres_resource_desc>(desc), first, count, base_offset,
                                               twin<subres_placed_footprint>(layouts), rows, row_sizes, total));
    }

    void GetResourceTiling(ID3D12Resource *resource, UINT *total, D3D12_PACKED_MIP_INFO *packed,
                           D3D12_TILE_SHAPE *shape, UINT *count, UINT first,
                           D3D12_SUBRESOURCE_TILING *tilings) override {
        checked(subres_resource_get_tiling(Resource::handle(resource), total, twin<subres_packed_mip_info>(packed),
                                           twin<subres_tile_shape>(shape), count, first,
                                           twin<subres_subresource_tiling>(tilings)));
    }

  private:
    Owned<subres_device> device;
};

} // namespace

// There is no DXGI here, so the variable SUBRES_ADAPTER picks the adapter.
extern "C" __attribute__((visibility("default"))) HRESULT D3D12CreateDevice(IUnknown *, D3D_FEATURE_LEVEL level,
                                                                            REFIID id, void **out) {
    print_library_warnings();
    if (level < D3D_FEATURE_LEVEL_11_0 && level != D3D_FEATURE_LEVEL_1_0_CORE) {
        return fail_creation(refuse(E_INVALIDARG, "Direct3D 12 starts at feature level 11.0"), out);
    }
    subres_device_options options{};
    options.size = sizeof options;
    options.rules = SUBRES_RULES_WINDOWS;
    return make<subres_device>(
        id, out, [&](auto device) { return subres_device_create(&options, device); },
        [](auto device) { return new Device(device); });
}
