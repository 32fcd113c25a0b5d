// Heaps and resources. Boxes and ranges go straight through.
#pragma once

#include "outside.h"

#include <optional>

inline D3D12_HEAP_PROPERTIES on_first_node(D3D12_HEAP_PROPERTIES properties) {
    properties.CreationNodeMask = properties.VisibleNodeMask = 1;
    return properties;
}

class Heap final : public Child<ID3D12Heap> {
  public:
    Heap(ID3D12Device *device, subres_heap *heap, const D3D12_HEAP_DESC &given)
        : Child(device), heap(heap, subres_heap_release), desc(given) {
        desc.Properties = on_first_node(desc.Properties);
        desc.Alignment = desc.Alignment != 0 ? desc.Alignment : D3D12_DEFAULT_RESOURCE_PLACEMENT_ALIGNMENT;
    }
    static subres_heap *handle(ID3D12Heap *heap) {
        return heap != nullptr ? static_cast<Heap *>(heap)->heap.get() : nullptr;
    }

    D3D12_HEAP_DESC GetDesc() override { return desc; }

  private:
    HRESULT set_name(const char *name) override { return checked(subres_heap_set_name(heap.get(), name)); }

    Owned<subres_heap> heap;
    D3D12_HEAP_DESC desc;
};

class Resource final : public ResourceOutsideCopying {
  public:
    // A reserved resource has no heap.
    Resource(ID3D12Device *device, subres_resource *resource, const D3D12_RESOURCE_DESC &given,
             std::optional<D3D12_HEAP_DESC> heap)
        : ResourceOutsideCopying(device), resource(resource, subres_resource_release), desc(given), heap(heap) {
        checked(subres_resource_get_mip_levels(resource, &desc.MipLevels));
        if (desc.Alignment == 0) {
            desc.Alignment = desc.SampleDesc.Count > 1 ? D3D12_DEFAULT_MSAA_RESOURCE_PLACEMENT_ALIGNMENT
                                                       : D3D12_DEFAULT_RESOURCE_PLACEMENT_ALIGNMENT;
        }
    }
    static subres_resource *handle(ID3D12Resource *resource) {
        return resource != nullptr ? static_cast<Resource *>(resource)->resource.get() : nullptr;
    }

    D3D12_RESOURCE_DESC GetDesc() override { return desc; }

    HRESULT GetHeapProperties(D3D12_HEAP_PROPERTIES *properties, D3D12_HEAP_FLAGS *flags) override {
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

    HRESULT Map(UINT subresource, const D3D12_RANGE *read, void **data) override {
        return checked(subres_resource_map(resource.get(), subresource, twin<const subres_range>(read), data));
    }

    void Unmap(UINT subresource, const D3D12_RANGE *written) override {
        checked(subres_resource_unmap(resource.get(), subresource, twin<const subres_range>(written)));
    }

    HRESULT WriteToSubresource(UINT subresource, const D3D12_BOX *box, const void *data, UINT row_pitch,
                               UINT depth_pitch) override {
        return checked(subres_resource_write_to_subresource(resource.get(), subresource, twin<const subres_box>(box),
                                                            data, row_pitch, depth_pitch));
    }

    HRESULT ReadFromSubresource(void *data, UINT row_pitch, UINT depth_pitch, UINT subresource,
                                const D3D12_BOX *box) override {
        return checked(subres_resource_read_from_subresource(resource.get(), data, row_pitch, depth_pitch, subresource,
                                                             twin<const subres_box>(box)));
    }

  private:
    HRESULT set_name(const char *name) override { return checked(subres_resource_set_name(resource.get(), name)); }

    Owned<subres_resource> resource;
    D3D12_RESOURCE_DESC desc;
    std::optional<D3D12_HEAP_DESC> heap;
};
