// Heaps and resources. Boxes and ranges go straight through.
#pragma once

#include "addresses.h"

#include <optional>

inline D3D12_HEAP_PROPERTIES on_first_node(D3D12_HEAP_PROPERTIES properties) {
    properties.CreationNodeMask = properties.VisibleNodeMask = 1;
    return properties;
}

// The two versions of a description differ only in the size of sampler feedback, which lies outside the front.
template <class To, class From> To convert_desc(const From &from) {
    To to{};
    std::memcpy(&to, &from, offsetof(D3D12_RESOURCE_DESC, Flags) + sizeof from.Flags);
    return to;
}

class Heap final : public Pageable<ID3D12Heap1, ID3D12Heap> {
  public:
    Heap(ID3D12Device *device, subres_heap *heap, const D3D12_HEAP_DESC &given, Addresses &addresses)
        : Child(device), address(addresses.reserve(given.SizeInBytes)), desc(given), heap(heap, subres_heap_release) {
        desc.Properties = on_first_node(desc.Properties);
        desc.Alignment = desc.Alignment != 0 ? desc.Alignment : D3D12_DEFAULT_RESOURCE_PLACEMENT_ALIGNMENT;
    }
    static subres_heap *handle(ID3D12Heap *heap) {
        return heap != nullptr ? static_cast<Heap *>(heap)->heap.get() : nullptr;
    }

    RETURNS_STRUCT(D3D12_HEAP_DESC, GetDesc, desc)
    HRESULT STDMETHODCALLTYPE GetProtectedResourceSession(REFIID, void **out) override {
        return fail_creation(DXGI_ERROR_NOT_FOUND, out);
    }

    const D3D12_GPU_VIRTUAL_ADDRESS address;
    D3D12_HEAP_DESC desc;

  private:
    HRESULT set_name(const char *name) override { return checked(subres_heap_set_name(heap.get(), name)); }

    Owned<subres_heap> heap;
};

class Resource final : public Pageable<ID3D12Resource2, ID3D12Resource1, ID3D12Resource> {
  public:
    // A reserved resource has no heap, and only a placed one comes with an address.
    Resource(ID3D12Device *device, subres_resource *resource, const D3D12_RESOURCE_DESC &given,
             std::optional<D3D12_HEAP_DESC> heap, Addresses &addresses, D3D12_GPU_VIRTUAL_ADDRESS placed_at)
        : Child(device), desc(given), resource(resource, subres_resource_release), heap(heap), addresses(addresses) {
        if (desc.Dimension == D3D12_RESOURCE_DIMENSION_BUFFER) {
            address = placed_at != 0 ? placed_at : addresses.reserve(desc.Width);
            addresses.add(address, desc.Width, resource);
        }
        checked(subres_resource_get_mip_levels(resource, &desc.MipLevels));
        if (desc.Alignment == 0) {
            desc.Alignment = desc.SampleDesc.Count > 1 ? D3D12_DEFAULT_MSAA_RESOURCE_PLACEMENT_ALIGNMENT
                                                       : D3D12_DEFAULT_RESOURCE_PLACEMENT_ALIGNMENT;
        }
    }
    ~Resource() override { addresses.remove(address, resource.get()); }
    static subres_resource *handle(ID3D12Resource *resource) {
        return resource != nullptr ? static_cast<Resource *>(resource)->resource.get() : nullptr;
    }

    RETURNS_STRUCT(D3D12_RESOURCE_DESC, GetDesc, desc)
    RETURNS_STRUCT(D3D12_RESOURCE_DESC1, GetDesc1, convert_desc<D3D12_RESOURCE_DESC1>(desc))
    D3D12_GPU_VIRTUAL_ADDRESS STDMETHODCALLTYPE GetGPUVirtualAddress() override { return address; }
    HRESULT STDMETHODCALLTYPE GetProtectedResourceSession(REFIID, void **out) override {
        return fail_creation(DXGI_ERROR_NOT_FOUND, out);
    }

    HRESULT STDMETHODCALLTYPE GetHeapProperties(D3D12_HEAP_PROPERTIES *properties, D3D12_HEAP_FLAGS *flags) override {
        if (!heap) {
            return refuse(E_INVALIDARG, "a reserved resource has no heap");
        }
        if (properties != nullptr) {
            *properties = on_first_node(heap->Properties);
        }
        if (flags != nullptr) {
            *flags = heap->Flags;
        }
        return S_OK;
    }

    HRESULT STDMETHODCALLTYPE Map(UINT subresource, const D3D12_RANGE *read, void **data) override {
        return checked(subres_resource_map(resource.get(), subresource, twin<const subres_range>(read), data));
    }

    void STDMETHODCALLTYPE Unmap(UINT subresource, const D3D12_RANGE *written) override {
        checked(subres_resource_unmap(resource.get(), subresource, twin<const subres_range>(written)));
    }

    HRESULT STDMETHODCALLTYPE WriteToSubresource(UINT subresource, const D3D12_BOX *box, const void *data,
                                                 UINT row_pitch, UINT depth_pitch) override {
        return checked(subres_resource_write_to_subresource(resource.get(), subresource, twin<const subres_box>(box),
                                                            data, row_pitch, depth_pitch));
    }

    HRESULT STDMETHODCALLTYPE ReadFromSubresource(void *data, UINT row_pitch, UINT depth_pitch, UINT subresource,
                                                  const D3D12_BOX *box) override {
        return checked(subres_resource_read_from_subresource(resource.get(), data, row_pitch, depth_pitch, subresource,
                                                             twin<const subres_box>(box)));
    }

    D3D12_RESOURCE_DESC desc;

  private:
    HRESULT set_name(const char *name) override { return checked(subres_resource_set_name(resource.get(), name)); }

    Owned<subres_resource> resource;
    std::optional<D3D12_HEAP_DESC> heap;
    Addresses &addresses;
    D3D12_GPU_VIRTUAL_ADDRESS address = 0;
};
