// Enhanced barriers. Every image rests in one Vulkan layout, so each becomes a barrier for all memory, and a
// texture's layouts are tracked as the states that they stand for.
#pragma once

#include "resource.h"

inline D3D12_RESOURCE_STATES state_of(D3D12_BARRIER_LAYOUT layout) {
#define ON_ANY_QUEUE(name)                                                                                             \
    case D3D12_BARRIER_LAYOUT_DIRECT_QUEUE_##name:                                                                     \
    case D3D12_BARRIER_LAYOUT_COMPUTE_QUEUE_##name:                                                                    \
    case D3D12_BARRIER_LAYOUT_##name
    switch (layout) {
        ON_ANY_QUEUE(GENERIC_READ) : return D3D12_RESOURCE_STATE_ALL_SHADER_RESOURCE | D3D12_RESOURCE_STATE_COPY_SOURCE;
        ON_ANY_QUEUE(UNORDERED_ACCESS) : return D3D12_RESOURCE_STATE_UNORDERED_ACCESS;
        ON_ANY_QUEUE(SHADER_RESOURCE) : return D3D12_RESOURCE_STATE_ALL_SHADER_RESOURCE;
        ON_ANY_QUEUE(COPY_SOURCE) : return D3D12_RESOURCE_STATE_COPY_SOURCE;
        ON_ANY_QUEUE(COPY_DEST) : return D3D12_RESOURCE_STATE_COPY_DEST;
    case D3D12_BARRIER_LAYOUT_RENDER_TARGET:
        return D3D12_RESOURCE_STATE_RENDER_TARGET;
    case D3D12_BARRIER_LAYOUT_DEPTH_STENCIL_WRITE:
        return D3D12_RESOURCE_STATE_DEPTH_WRITE;
    case D3D12_BARRIER_LAYOUT_DEPTH_STENCIL_READ:
        return D3D12_RESOURCE_STATE_DEPTH_READ;
    case D3D12_BARRIER_LAYOUT_RESOLVE_SOURCE:
        return D3D12_RESOURCE_STATE_RESOLVE_SOURCE;
    case D3D12_BARRIER_LAYOUT_RESOLVE_DEST:
        return D3D12_RESOURCE_STATE_RESOLVE_DEST;
    default:
        return D3D12_RESOURCE_STATE_COMMON;
    }
#undef ON_ANY_QUEUE
}

// A range that reaches outside the texture is cut to it.
inline std::vector<UINT> subresources_in(const D3D12_BARRIER_SUBRESOURCE_RANGE &range,
                                         const D3D12_RESOURCE_DESC &desc) {
    if (range.NumMipLevels == 0) {
        return {range.IndexOrFirstMipLevel};
    }
    const UINT layers = desc.Dimension == D3D12_RESOURCE_DIMENSION_TEXTURE3D ? 1 : desc.DepthOrArraySize;
    const auto end = [](UINT64 first, UINT count, UINT64 limit) { return std::min(first + count, limit); };
    const UINT most_planes = 3;
    std::vector<UINT> indices;
    for (UINT plane = range.FirstPlane; plane < end(range.FirstPlane, range.NumPlanes, most_planes); ++plane) {
        for (UINT layer = range.FirstArraySlice; layer < end(range.FirstArraySlice, range.NumArraySlices, layers);
             ++layer) {
            for (UINT mip = range.IndexOrFirstMipLevel;
                 mip < end(range.IndexOrFirstMipLevel, range.NumMipLevels, desc.MipLevels); ++mip) {
                indices.push_back(mip + desc.MipLevels * (layer + layers * plane));
            }
        }
    }
    return indices;
}

inline subres_hresult record_texture_barrier(subres_list *list, const D3D12_TEXTURE_BARRIER &given) {
    // A split barrier acts at its end.
    if (given.SyncAfter == D3D12_BARRIER_SYNC_SPLIT || given.pResource == nullptr) {
        return S_OK;
    }
    subres_barrier barrier{};
    barrier.resource = Resource::handle(given.pResource);
    barrier.state_before = state_of(given.LayoutBefore);
    barrier.state_after = state_of(given.LayoutAfter);
    for (const UINT index : subresources_in(given.Subresources, static_cast<Resource *>(given.pResource)->desc)) {
        barrier.subresource = index;
        subres_hresult result = subres_list_resource_barrier(list, 1, &barrier);
        if (SUCCEEDED(result) && (given.Flags & D3D12_TEXTURE_BARRIER_FLAG_DISCARD) != 0) {
            const bool is_all = index == D3D12_RESOURCE_BARRIER_ALL_SUBRESOURCES;
            result = subres_list_discard_resource(list, barrier.resource, is_all ? 0 : index, is_all ? UINT32_MAX : 1);
        }
        if (FAILED(result)) {
            return result;
        }
    }
    return S_OK;
}

inline subres_hresult record_enhanced_barriers(subres_list *list, UINT32 count, const D3D12_BARRIER_GROUP *groups) {
    subres_hresult result = subres_list_resource_barrier(list, 0, nullptr);
    for (UINT32 group = 0; groups != nullptr && group < count; ++group) {
        const UINT32 textures =
            groups[group].Type == D3D12_BARRIER_TYPE_TEXTURE && groups[group].pTextureBarriers != nullptr
                ? groups[group].NumBarriers
                : 0;
        for (UINT32 index = 0; SUCCEEDED(result) && index < textures; ++index) {
            result = record_texture_barrier(list, groups[group].pTextureBarriers[index]);
        }
    }
    return result;
}
