// The part of a resource that a view's description names.
#pragma once

#include "../front-common/formats.h"
#include "com.h"

#include <optional>

template <class Desc> constexpr bool is_depth_view = std::is_same_v<Desc, D3D11_DEPTH_STENCIL_VIEW_DESC>;
template <class Desc> constexpr bool is_unordered_view = std::is_same_v<Desc, D3D11_UNORDERED_ACCESS_VIEW_DESC>;

// The kinds of view number their dimensions differently. This puts them in one order.
enum class ViewKind { Elements = -1, Line, Lines, Plane, Planes, Multisampled, MultisampledPlanes, Volume };

static_assert(int{D3D11_UAV_DIMENSION_TEXTURE1D} == D3D11_RTV_DIMENSION_TEXTURE1D &&
              int{D3D11_UAV_DIMENSION_TEXTURE3D} == D3D11_RTV_DIMENSION_TEXTURE3D);
template <class Desc>
constexpr int first_dimension =
    is_depth_view<Desc> ? int{D3D11_DSV_DIMENSION_TEXTURE1D} : int{D3D11_RTV_DIMENSION_TEXTURE1D};

template <class Desc> ViewKind kind_of(const Desc &view) {
    return static_cast<ViewKind>(view.ViewDimension - first_dimension<Desc>);
}

struct ViewRange {
    D3D11_RESOURCE_DIMENSION dimension;
    bool multisampled;
    UINT mip = 0;
    // Layers or slices. Without a count in the description there is one.
    UINT first = 0;
    UINT *count = nullptr;
};

template <class Array> ViewRange layers_of(D3D11_RESOURCE_DIMENSION dimension, Array &array) {
    return {dimension, false, array.MipSlice, array.FirstArraySlice, &array.ArraySize};
}

// Of a texture.
template <class Desc> std::optional<ViewRange> range_of(Desc &view) {
    const auto line = D3D11_RESOURCE_DIMENSION_TEXTURE1D, plane = D3D11_RESOURCE_DIMENSION_TEXTURE2D;
    const ViewKind kind = kind_of(view);
    if constexpr (!is_unordered_view<Desc>) {
        if (kind == ViewKind::Multisampled) {
            return ViewRange{plane, true};
        }
        if (kind == ViewKind::MultisampledPlanes) {
            return ViewRange{plane, true, 0, view.Texture2DMSArray.FirstArraySlice, &view.Texture2DMSArray.ArraySize};
        }
    }
    if constexpr (!is_depth_view<Desc>) {
        if (kind == ViewKind::Volume) {
            auto &slices = view.Texture3D;
            return ViewRange{D3D11_RESOURCE_DIMENSION_TEXTURE3D, false, slices.MipSlice, slices.FirstWSlice,
                             &slices.WSize};
        }
    }
    switch (kind) {
    case ViewKind::Line:
        return ViewRange{line, false, view.Texture1D.MipSlice};
    case ViewKind::Lines:
        return layers_of(line, view.Texture1DArray);
    case ViewKind::Plane:
        return ViewRange{plane, false, view.Texture2D.MipSlice};
    case ViewKind::Planes:
        return layers_of(plane, view.Texture2DArray);
    default:
        return std::nullopt;
    }
}

// What a null description means: all of mip 0.
template <class Desc> Desc whole_view(const subres_d3d11_desc &texture) {
    const bool is_array = texture.depth_or_array_size > 1;
    ViewKind kind = ViewKind::Volume;
    if (texture.dimension == D3D11_RESOURCE_DIMENSION_TEXTURE1D) {
        kind = is_array ? ViewKind::Lines : ViewKind::Line;
    } else if (texture.sample_desc.count > 1) {
        kind = is_array ? ViewKind::MultisampledPlanes : ViewKind::Multisampled;
    } else if (texture.dimension == D3D11_RESOURCE_DIMENSION_TEXTURE2D) {
        kind = is_array ? ViewKind::Planes : ViewKind::Plane;
    }
    Desc view{};
    view.ViewDimension = static_cast<decltype(view.ViewDimension)>(first_dimension<Desc> + static_cast<int>(kind));
    if (const std::optional<ViewRange> range = range_of(view)) {
        put(range->count, UINT_MAX);
    }
    return view;
}

// What a clear of the view reaches, if the texture has that. A count of -1 in `view` becomes the real one.
template <class Desc>
std::optional<subres_unordered_clear> reach_in_texture(Desc &view, const subres_d3d11_desc &texture) {
    const std::optional<ViewRange> range = range_of(view);
    if (!range || static_cast<UINT>(range->dimension) != texture.dimension || range->mip >= texture.mip_levels ||
        (!range->multisampled && texture.sample_desc.count > 1)) {
        return std::nullopt;
    }
    const bool is_volume = range->dimension == D3D11_RESOURCE_DIMENSION_TEXTURE3D;
    const UINT layers =
        is_volume ? std::max(texture.depth_or_array_size >> range->mip, 1U) : texture.depth_or_array_size;
    const UINT left = layers - std::min(range->first, layers);
    const UINT asked = range->count != nullptr ? *range->count : 1;
    const UINT count = asked == UINT_MAX ? left : asked;
    if (count == 0 || count > left) {
        return std::nullopt;
    }
    put(range->count, count);
    return subres_unordered_clear{view.Format, range->mip, range->first, count, 0, {}, 0};
}

// The same in a buffer, where raw and structured views count as words.
template <class Desc>
std::optional<subres_unordered_clear> reach_in_buffer(const Desc &view, const D3D11_BUFFER_DESC &buffer) {
    const UINT stride = buffer.StructureByteStride;
    const bool is_words = stride != 0 || view.Format == DXGI_FORMAT_R32_TYPELESS;
    const DXGI_FORMAT format = is_words ? DXGI_FORMAT_R32_UINT : view.Format;
    const UINT64 scale = stride != 0 ? stride / 4 : 1;
    const UINT64 first = view.Buffer.FirstElement * scale, count = view.Buffer.NumElements * scale;
    const UINT64 bytes = (first + count) * block_bytes(format);
    if (kind_of(view) != ViewKind::Elements || (stride != 0 && view.Format != DXGI_FORMAT_UNKNOWN) || count == 0 ||
        bytes == 0 || bytes > buffer.ByteWidth) {
        return std::nullopt;
    }
    return subres_unordered_clear{format, 0, first, count, 0, {}, 0};
}
