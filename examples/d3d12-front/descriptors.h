// Descriptor heaps. Only the views that can be cleared hold anything.
#pragma once

#include "resource.h"

// What a CPU handle points to. As in Direct3D, it does not keep its resource alive.
struct View {
    const subres_resource *resource;
    DXGI_FORMAT format;
    UINT mip;
    // Layers, slices, or a buffer's elements.
    UINT64 first;
    UINT64 count;

    static View *at(D3D12_CPU_DESCRIPTOR_HANDLE handle) {
        return reinterpret_cast<View *>(handle.ptr); // NOLINT(performance-no-int-to-ptr)
    }

    template <class Desc>
    static void create(ID3D12Resource *resource, const Desc *desc, D3D12_CPU_DESCRIPTOR_HANDLE handle) {
        put(at(handle), desc != nullptr ? of(resource, *desc) : of(resource, DXGI_FORMAT_UNKNOWN, 0, 0, UINT32_MAX));
    }

  private:
    static View of(ID3D12Resource *resource, DXGI_FORMAT format, UINT mip, UINT64 first, UINT64 count) {
        return {Resource::handle(resource), format, mip, first, count};
    }

    // The kinds of description have the same members for these dimensions, in this order.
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
            LOG_ONCE("a target that is not a texture is outside this front, and its clears do nothing");
            return {};
        }
    }

    static View of(ID3D12Resource *texture, const D3D12_RENDER_TARGET_VIEW_DESC &desc) {
        if (desc.ViewDimension == D3D12_RTV_DIMENSION_TEXTURE3D) {
            return of(texture, desc.Format, desc.Texture3D.MipSlice, desc.Texture3D.FirstWSlice, desc.Texture3D.WSize);
        }
        return of_flat(texture, desc, desc.ViewDimension - D3D12_RTV_DIMENSION_TEXTURE1D);
    }

    // Raw and structured views count as words.
    static View of(ID3D12Resource *resource, const D3D12_UNORDERED_ACCESS_VIEW_DESC &desc) {
        if (desc.ViewDimension == D3D12_UAV_DIMENSION_BUFFER) {
            const UINT stride = desc.Buffer.StructureByteStride;
            const bool is_words = stride != 0 || (desc.Buffer.Flags & D3D12_BUFFER_UAV_FLAG_RAW) != 0;
            const UINT64 scale = stride != 0 ? stride / 4 : 1;
            return of(resource, is_words ? DXGI_FORMAT_R32_UINT : desc.Format, 0, desc.Buffer.FirstElement * scale,
                      desc.Buffer.NumElements * scale);
        }
        if (desc.ViewDimension == D3D12_UAV_DIMENSION_TEXTURE3D) {
            return of(resource, desc.Format, desc.Texture3D.MipSlice, desc.Texture3D.FirstWSlice, desc.Texture3D.WSize);
        }
        return of_flat(resource, desc, desc.ViewDimension - D3D12_UAV_DIMENSION_TEXTURE1D);
    }

    static View of(ID3D12Resource *texture, const D3D12_DEPTH_STENCIL_VIEW_DESC &desc) {
        return of_flat(texture, desc, desc.ViewDimension - D3D12_DSV_DIMENSION_TEXTURE1D);
    }
};

inline bool holds_views(D3D12_DESCRIPTOR_HEAP_TYPE type) { return type != D3D12_DESCRIPTOR_HEAP_TYPE_SAMPLER; }

inline UINT descriptor_size(D3D12_DESCRIPTOR_HEAP_TYPE type) { return holds_views(type) ? sizeof(View) : 1; }

class DescriptorHeap final : public Pageable<ID3D12DescriptorHeap> {
  public:
    DescriptorHeap(ID3D12Device *device, const D3D12_DESCRIPTOR_HEAP_DESC &desc)
        : Child(device), desc(desc),
          views(std::calloc(std::max(desc.NumDescriptors, 1U), descriptor_size(desc.Type)), std::free) {
        if (views == nullptr) {
            throw std::bad_alloc();
        }
    }

    RETURNS_STRUCT(D3D12_DESCRIPTOR_HEAP_DESC, GetDesc, desc)
    RETURNS_STRUCT(D3D12_CPU_DESCRIPTOR_HANDLE, GetCPUDescriptorHandleForHeapStart,
                   D3D12_CPU_DESCRIPTOR_HANDLE{start()})
    RETURNS_STRUCT(D3D12_GPU_DESCRIPTOR_HANDLE, GetGPUDescriptorHandleForHeapStart,
                   D3D12_GPU_DESCRIPTOR_HANDLE{desc.Flags != 0 ? start() : 0})

  private:
    SIZE_T start() const { return reinterpret_cast<SIZE_T>(views.get()); }

    D3D12_DESCRIPTOR_HEAP_DESC desc;
    // Heaps of a million are usual, and `calloc` touches no page of them.
    std::unique_ptr<void, decltype(&std::free)> views;
};
