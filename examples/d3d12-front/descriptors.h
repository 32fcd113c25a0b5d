// Descriptor heaps. Only render target and depth-stencil views hold anything, since only clears use them.
#pragma once

#include "resource.h"

// What a CPU handle points to. As in Direct3D, it does not keep its texture alive.
struct View {
    const subres_resource *texture;
    subres_clear clear;

    static View &at(D3D12_CPU_DESCRIPTOR_HANDLE handle) {
        return *reinterpret_cast<View *>(handle.ptr); // NOLINT(performance-no-int-to-ptr)
    }

    static View of(ID3D12Resource *texture, DXGI_FORMAT format = DXGI_FORMAT_UNKNOWN, UINT mip = 0, UINT first = 0,
                   UINT count = UINT32_MAX) {
        return {Resource::handle(texture), {format, mip, first, count, 0, {}, 0, 0}};
    }

    // The two kinds of description have the same members for these dimensions, in this order.
    template <class Desc> static View of_flat(ID3D12Resource *texture, const Desc &desc, int dimension) {
        const auto array = [&](const auto &part, UINT mip) {
            return of(texture, desc.Format, mip, part.FirstArraySlice, part.ArraySize);
        };
        switch (dimension) {
        case 0:
            return of(texture, desc.Format, desc.Texture1D.MipSlice, 0, 1);
        case 1:
            return array(desc.Texture1DArray, desc.Texture1DArray.MipSlice);
        case 2:
            return of(texture, desc.Format, desc.Texture2D.MipSlice, 0, 1);
        case 3:
            return array(desc.Texture2DArray, desc.Texture2DArray.MipSlice);
        case 4:
            return of(texture, desc.Format, 0, 0, 1);
        case 5:
            return array(desc.Texture2DMSArray, 0);
        default:
            LOG_ONCE("a view that is not of a texture is outside this front, and its clears do nothing");
            return {};
        }
    }

    static View of(ID3D12Resource *texture, const D3D12_RENDER_TARGET_VIEW_DESC &desc) {
        if (desc.ViewDimension == D3D12_RTV_DIMENSION_TEXTURE3D) {
            return of(texture, desc.Format, desc.Texture3D.MipSlice, desc.Texture3D.FirstWSlice, desc.Texture3D.WSize);
        }
        return of_flat(texture, desc, desc.ViewDimension - D3D12_RTV_DIMENSION_TEXTURE1D);
    }

    static View of(ID3D12Resource *texture, const D3D12_DEPTH_STENCIL_VIEW_DESC &desc) {
        return of_flat(texture, desc, desc.ViewDimension - D3D12_DSV_DIMENSION_TEXTURE1D);
    }
};

inline bool holds_views(D3D12_DESCRIPTOR_HEAP_TYPE type) {
    return type == D3D12_DESCRIPTOR_HEAP_TYPE_RTV || type == D3D12_DESCRIPTOR_HEAP_TYPE_DSV;
}

inline UINT descriptor_size(D3D12_DESCRIPTOR_HEAP_TYPE type) { return holds_views(type) ? sizeof(View) : 1; }

class DescriptorHeap final : public Pageable<ID3D12DescriptorHeap> {
  public:
    DescriptorHeap(ID3D12Device *device, const D3D12_DESCRIPTOR_HEAP_DESC &desc)
        : Child(device), desc(desc),
          views(size_t{desc.NumDescriptors} * descriptor_size(desc.Type) / sizeof(View) + 1) {}

    RETURNS_STRUCT(D3D12_DESCRIPTOR_HEAP_DESC, GetDesc, desc)
    RETURNS_STRUCT(D3D12_CPU_DESCRIPTOR_HANDLE, GetCPUDescriptorHandleForHeapStart,
                   D3D12_CPU_DESCRIPTOR_HANDLE{start()})
    RETURNS_STRUCT(D3D12_GPU_DESCRIPTOR_HANDLE, GetGPUDescriptorHandleForHeapStart,
                   D3D12_GPU_DESCRIPTOR_HANDLE{desc.Flags != 0 ? start() : 0})

  private:
    SIZE_T start() const { return reinterpret_cast<SIZE_T>(views.data()); }

    D3D12_DESCRIPTOR_HEAP_DESC desc;
    std::vector<View> views;
};
