// The device, and the functions that the library exports.

#include "queue.h"
#include "support.h"
#include "versions.h"

#include <fstream>

const char *const front_name = "d3d12-front";

namespace {

// The bytes from `address` to the end of the writable pages that hold it, or 0.
UINT64 writable_bytes_from(const void *address) {
#ifdef _WIN32
    MEMORY_BASIC_INFORMATION pages{};
    const bool found = VirtualQuery(address, &pages, sizeof pages) != 0 && pages.BaseAddress == address;
    return found && pages.State == MEM_COMMIT && pages.Protect == PAGE_READWRITE ? pages.RegionSize : 0;
#else
    const auto wanted = reinterpret_cast<uintptr_t>(address);
    std::ifstream maps("/proc/self/maps");
    uintptr_t start = 0;
    uintptr_t end = 0;
    for (std::string rest; (maps >> std::hex >> start).ignore() >> end && std::getline(maps, rest);) {
        if (start <= wanted && wanted < end && rest.compare(0, 3, " rw") == 0) {
            return end - wanted;
        }
    }
    return 0;
#endif
}

class Device final : public DeviceOfEveryVersion {
  public:
    explicit Device(subres_device *device) : device(device, subres_device_release), events(device) {}

    UINT STDMETHODCALLTYPE GetNodeCount() override { return 1; }

    HRESULT STDMETHODCALLTYPE GetDeviceRemovedReason() override {
        const HRESULT result = subres_device_get_removed_reason(device.get());
        return result == DXGI_ERROR_DEVICE_REMOVED ? removed_reason.load() : result;
    }

    void STDMETHODCALLTYPE RemoveDevice() override {
        checked(subres_device_remove(device.get()));
        events.set_due();
    }

    HRESULT STDMETHODCALLTYPE CheckFeatureSupport(D3D12_FEATURE feature, void *data, UINT size) override {
        return check_feature_support(device.get(), feature, data, size);
    }

    HRESULT STDMETHODCALLTYPE CreateCommandQueue(const D3D12_COMMAND_QUEUE_DESC *desc, REFIID id, void **out) override {
        if (desc == nullptr) {
            return fail_creation(refuse(E_INVALIDARG, "a queue needs a description"), out);
        }
        return make<subres_queue>(
            id, out, [&](auto queue) { return subres_device_create_queue(device.get(), desc->Type, queue); },
            [&](auto queue) { return new Queue(this, device.get(), queue, *desc, events, removed_reason); });
    }

    HRESULT STDMETHODCALLTYPE CreateCommandAllocator(D3D12_COMMAND_LIST_TYPE type, REFIID id, void **out) override {
        uint32_t family = 0;
        const HRESULT known = checked(subres_device_get_queue_family(device.get(), queue_type(type), &family));
        return FAILED(known) ? fail_creation(known, out) : hand_over(new Allocator(this, type), id, out);
    }

    HRESULT STDMETHODCALLTYPE CreateCommandList(UINT, D3D12_COMMAND_LIST_TYPE type, ID3D12CommandAllocator *allocator,
                                                ID3D12PipelineState *, REFIID id, void **out) override {
        const Allocator::Lease lease = Allocator::begin(allocator, type);
        return lease ? make_list(type, lease, id, out) : fail_creation(E_INVALIDARG, out);
    }

    HRESULT STDMETHODCALLTYPE CreateCommandList1(UINT, D3D12_COMMAND_LIST_TYPE type, D3D12_COMMAND_LIST_FLAGS,
                                                 REFIID id, void **out) override {
        return make_list(type, nullptr, id, out);
    }

    HRESULT STDMETHODCALLTYPE CreateFence(UINT64 initial, D3D12_FENCE_FLAGS flags, REFIID id, void **out) override {
        return make<subres_fence>(
            id, out, [&](auto fence) { return subres_device_create_fence(device.get(), initial, fence); },
            [&](auto fence) { return new Fence(this, fence, flags, events); });
    }

    HRESULT STDMETHODCALLTYPE SetEventOnMultipleFenceCompletion(ID3D12Fence *const *fences, const UINT64 *values,
                                                                UINT count, D3D12_MULTIPLE_FENCE_WAIT_FLAGS flags,
                                                                HANDLE event) override {
        std::vector<const subres_fence *> handles(count);
        if (fences != nullptr) {
            std::transform(fences, fences + count, handles.begin(), Fence::handle);
        }
        return events.set_on(count, handles.data(), values, flags, event);
    }

    HRESULT STDMETHODCALLTYPE CreateHeap(const D3D12_HEAP_DESC *desc, REFIID id, void **out) override {
        if (desc == nullptr || (desc->Flags & D3D12_HEAP_FLAG_ALLOW_DISPLAY) != 0) {
            return fail_creation(refuse(E_INVALIDARG, "a heap needs a description, and cannot allow display"), out);
        }
        return make<subres_heap>(
            id, out,
            [&](auto heap) {
                return subres_device_create_heap(device.get(), twin<const subres_heap_desc>(desc), heap);
            },
            [&](auto heap) { return new Heap(this, heap, *desc, addresses); });
    }

    HRESULT STDMETHODCALLTYPE OpenExistingHeapFromAddress(const void *address, REFIID id, void **out) override {
        const UINT64 size = writable_bytes_from(address);
        return OpenExistingHeapFromAddress1(address, size - size % D3D12_DEFAULT_RESOURCE_PLACEMENT_ALIGNMENT, id, out);
    }

    HRESULT STDMETHODCALLTYPE OpenExistingHeapFromAddress1(const void *address, SIZE_T size, REFIID id,
                                                           void **out) override {
        if (size > writable_bytes_from(address)) {
            return fail_creation(refuse(E_INVALIDARG, "a heap at an address must lie in writable pages"), out);
        }
        const D3D12_HEAP_DESC desc{size, custom_properties(D3D12_HEAP_TYPE_READBACK), 0,
                                   D3D12_HEAP_FLAG_SHARED | D3D12_HEAP_FLAG_SHARED_CROSS_ADAPTER |
                                       D3D12_HEAP_FLAG_ALLOW_ONLY_BUFFERS};
        const auto open = [&](auto heap) {
            return subres_device_open_heap_from_address(device.get(), const_cast<void *>(address), desc.SizeInBytes,
                                                        heap);
        };
        return make<subres_heap>(id, out, open, [&](auto heap) { return new Heap(this, heap, desc, addresses); });
    }

    RETURNS_STRUCT(D3D12_HEAP_PROPERTIES, GetCustomHeapProperties, custom_properties(type), UINT, D3D12_HEAP_TYPE type)

    void STDMETHODCALLTYPE GetCopyableFootprints(const D3D12_RESOURCE_DESC *desc, UINT first, UINT count,
                                                 UINT64 base_offset, D3D12_PLACED_SUBRESOURCE_FOOTPRINT *layouts,
                                                 UINT *rows, UINT64 *row_sizes, UINT64 *total) override {
        D3D12_RESOURCE_DESC plain = desc != nullptr ? *desc : D3D12_RESOURCE_DESC{};
        // A footprint is the same in the layouts that the library cannot create.
        if (plain.Dimension != D3D12_RESOURCE_DIMENSION_BUFFER) {
            plain.Layout = D3D12_TEXTURE_LAYOUT_UNKNOWN;
        }
        // It is also the same with the flags that only a castable format allows.
        plain.Flags &= ~(D3D12_RESOURCE_FLAG_ALLOW_DEPTH_STENCIL | D3D12_RESOURCE_FLAG_ALLOW_RENDER_TARGET |
                         D3D12_RESOURCE_FLAG_ALLOW_UNORDERED_ACCESS | D3D12_RESOURCE_FLAG_DENY_SHADER_RESOURCE);
        checked(subres_device_get_copyable_footprints(device.get(), twin<const subres_resource_desc>(&plain), first,
                                                      count, base_offset, twin<subres_placed_footprint>(layouts), rows,
                                                      row_sizes, total));
    }

    void STDMETHODCALLTYPE GetResourceTiling(ID3D12Resource *resource, UINT *total, D3D12_PACKED_MIP_INFO *packed,
                                             D3D12_TILE_SHAPE *shape, UINT *count, UINT first,
                                             D3D12_SUBRESOURCE_TILING *tilings) override {
        checked(subres_resource_get_tiling(Resource::handle(resource), total, twin<subres_packed_mip_info>(packed),
                                           twin<subres_tile_shape>(shape), count, first,
                                           twin<subres_subresource_tiling>(tilings)));
    }

  private:
    // Runs `create`, which fills in a handle, and hands over the object that `wrap` makes of that.
    template <class Handle, class Create, class Wrap> HRESULT make(REFIID id, void **out, Create create, Wrap wrap) {
        Handle *handle = nullptr;
        const HRESULT alive = subres_device_get_removed_reason(device.get());
        const HRESULT result = checked(FAILED(alive) ? alive : create(&handle));
        // Windows has one code for all that a device cannot make.
        const bool is_invalid = result == E_POINTER || result == DXGI_ERROR_UNSUPPORTED;
        return FAILED(result) ? fail_creation(is_invalid ? E_INVALIDARG : result, out)
                              : hand_over(wrap(handle), id, out);
    }

    static D3D12_COMMAND_LIST_TYPE queue_type(D3D12_COMMAND_LIST_TYPE type) {
        return type == D3D12_COMMAND_LIST_TYPE_BUNDLE ? D3D12_COMMAND_LIST_TYPE_DIRECT : type;
    }

    HRESULT make_list(D3D12_COMMAND_LIST_TYPE type, const Allocator::Lease &lease, REFIID id, void **out) {
        return make<subres_list>(
            id, out, [&](auto list) { return subres_device_create_list(device.get(), queue_type(type), list); },
            [&](auto list) { return new List(this, list, type, lease, addresses); });
    }

    D3D12_HEAP_PROPERTIES custom_properties(D3D12_HEAP_TYPE type) {
        D3D12_HEAP_PROPERTIES properties{};
        checked(
            subres_device_get_custom_heap_properties(device.get(), type, twin<subres_heap_properties>(&properties)));
        return properties;
    }

    const char *cast(const std::vector<DXGI_FORMAT> &formats, D3D12_RESOURCE_DESC &desc) override {
        return apply_castable_formats(device.get(), formats, desc);
    }

    // `create` takes a description, a state and where to put the handle.
    template <class Create>
    HRESULT make_resource(const Creation &creation, std::optional<D3D12_HEAP_DESC> heap,
                          D3D12_GPU_VIRTUAL_ADDRESS placed_at, REFIID id, void **out, Create create) {
        D3D12_RESOURCE_DESC stored = creation.desc;
        const char *fault = creation.fault != nullptr ? creation.fault : cast(creation.castable, stored);
        if (fault != nullptr) {
            return fail_creation(refuse(E_INVALIDARG, fault), out);
        }
        // The state may need a flag that only a castable format has.
        const D3D12_RESOURCE_STATES state =
            stored.Flags == creation.desc.Flags ? creation.state : D3D12_RESOURCE_STATE_COMMON;
        if (heap && (heap->Flags & D3D12_HEAP_FLAG_SHARED_CROSS_ADAPTER) != 0) {
            stored.Flags &= ~D3D12_RESOURCE_FLAG_ALLOW_CROSS_ADAPTER;
        }
        return make<subres_resource>(
            id, out, [&](auto resource) { return create(twin<const subres_resource_desc>(&stored), state, resource); },
            [&](auto resource) { return new Resource(this, resource, creation.desc, heap, addresses, placed_at); });
    }

    HRESULT committed(const D3D12_HEAP_PROPERTIES *properties, D3D12_HEAP_FLAGS flags, const Creation &creation,
                      REFIID id, void **out) override {
        const D3D12_HEAP_DESC heap{0, properties != nullptr ? *properties : D3D12_HEAP_PROPERTIES{}, 0, flags};
        return make_resource(creation, heap, 0, id, out, [&](auto desc, auto state, auto resource) {
            return subres_device_create_committed_resource(device.get(), twin<const subres_heap_properties>(properties),
                                                           flags, desc, state, resource);
        });
    }

    HRESULT placed(ID3D12Heap *given, UINT64 offset, const Creation &creation, REFIID id, void **out) override {
        const auto *heap = static_cast<Heap *>(given);
        if (heap == nullptr) {
            return fail_creation(refuse(E_INVALIDARG, "a placed resource needs a heap"), out);
        }
        return make_resource(creation, heap->desc, heap->address + offset, id, out,
                             [&](auto desc, auto state, auto resource) {
                                 return subres_device_create_placed_resource(device.get(), Heap::handle(given), offset,
                                                                             desc, state, resource);
                             });
    }

    HRESULT reserved(const Creation &creation, REFIID id, void **out) override {
        return make_resource(creation, std::nullopt, 0, id, out, [&](auto desc, auto state, auto resource) {
            return subres_device_create_reserved_resource(device.get(), desc, state, resource);
        });
    }

    D3D12_RESOURCE_ALLOCATION_INFO allocation_info(UINT count, const D3D12_RESOURCE_DESC *descs,
                                                   D3D12_RESOURCE_ALLOCATION_INFO1 *each) override {
        subres_allocation_info info{UINT64_MAX, D3D12_DEFAULT_RESOURCE_PLACEMENT_ALIGNMENT};
        std::vector<uint64_t> offsets(count);
        checked(subres_device_get_resource_allocation_info(device.get(), count, twin<const subres_resource_desc>(descs),
                                                           &info, offsets.data()));
        for (UINT index = 0; each != nullptr && info.size_in_bytes != UINT64_MAX && index < count; ++index) {
            subres_allocation_info own{};
            checked(subres_device_get_resource_allocation_info(
                device.get(), 1, twin<const subres_resource_desc>(&descs[index]), &own, nullptr));
            each[index] = {offsets[index], own.alignment, own.size_in_bytes};
        }
        return {info.size_in_bytes, info.alignment};
    }

    Owned<subres_device> device;
    Events events;
    Addresses addresses;
    // What to report once the device is removed.
    std::atomic<HRESULT> removed_reason{DXGI_ERROR_DEVICE_REMOVED};
};

HRESULT serialize_root_signature(const void *desc, ID3DBlob **blob, ID3DBlob **errors) {
    put(errors, nullptr);
    put(blob, nullptr);
    if (desc == nullptr || blob == nullptr) {
        return refuse(E_INVALIDARG, "a root signature needs a description, and a place for its blob");
    }
    *blob = new Blob;
    return S_OK;
}

} // namespace

#ifdef _WIN32
#define EXPORT extern "C" __declspec(dllexport)
#else
#define EXPORT extern "C" __attribute__((visibility("default")))
#endif

// There is no DXGI here, so the variable SUBRES_ADAPTER picks the adapter.
EXPORT HRESULT WINAPI D3D12CreateDevice(IUnknown *, D3D_FEATURE_LEVEL level, REFIID id, void **out) {
    print_library_warnings();
    const D3D_FEATURE_LEVEL levels[] = {D3D_FEATURE_LEVEL_1_0_CORE, D3D_FEATURE_LEVEL_11_0, D3D_FEATURE_LEVEL_11_1,
                                        D3D_FEATURE_LEVEL_12_0,     D3D_FEATURE_LEVEL_12_1, D3D_FEATURE_LEVEL_12_2};
    if (std::find(std::begin(levels), std::end(levels), level) == std::end(levels)) {
        return fail_creation(refuse(E_INVALIDARG, "Direct3D 12 has the feature levels from 11.0 to 12.2"), out);
    }
    subres_device_options options{};
    options.size = sizeof options;
    options.rules = SUBRES_RULES_WINDOWS_EXACT;
    options.no_background_thread = 1;
    subres_device *device = nullptr;
    const HRESULT result = checked(subres_device_create(&options, &device));
    return FAILED(result) ? fail_creation(result, out) : hand_over(new Device(device), id, out);
}

EXPORT HRESULT WINAPI D3D12SerializeRootSignature(const D3D12_ROOT_SIGNATURE_DESC *desc, D3D_ROOT_SIGNATURE_VERSION,
                                                  ID3DBlob **blob, ID3DBlob **errors) {
    return serialize_root_signature(desc, blob, errors);
}

EXPORT HRESULT WINAPI D3D12SerializeVersionedRootSignature(const D3D12_VERSIONED_ROOT_SIGNATURE_DESC *desc,
                                                           ID3DBlob **blob, ID3DBlob **errors) {
    return serialize_root_signature(desc, blob, errors);
}

// Programs ask for the debug layer, and go on without it.
EXPORT HRESULT WINAPI D3D12GetDebugInterface(REFIID, void **out) { return fail_creation(E_NOINTERFACE, out); }
