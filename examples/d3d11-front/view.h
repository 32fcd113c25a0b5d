// Render target and depth-stencil views, which serve only to be cleared.
#pragma once

#include "resource.h"

#include <optional>

// The part of a texture that a view names, and the kind of texture that it is made for.
struct ViewRange {
    D3D11_RESOURCE_DIMENSION dimension;
    bool multisampled;
    UINT mip = 0;
    UINT first_layer = 0;
    UINT layer_count = 1;
};

template <class Array> ViewRange layers_of(D3D11_RESOURCE_DIMENSION dimension, const Array &array) {
    return {dimension, false, array.MipSlice, array.FirstArraySlice, array.ArraySize};
}

// The two kinds of view number their dimensions differently. This puts them in one order.
enum class ViewKind { Line, Lines, Plane, Planes, Multisampled, MultisampledPlanes, Volume };

template <class Desc> constexpr bool is_depth_view = std::is_same_v<Desc, D3D11_DEPTH_STENCIL_VIEW_DESC>;
template <class Desc>
constexpr int first_dimension =
    is_depth_view<Desc> ? int{D3D11_DSV_DIMENSION_TEXTURE1D} : int{D3D11_RTV_DIMENSION_TEXTURE1D};

template <class Desc> std::optional<ViewRange> range_of(const Desc &view) {
    const auto line = D3D11_RESOURCE_DIMENSION_TEXTURE1D, plane = D3D11_RESOURCE_DIMENSION_TEXTURE2D;
    switch (static_cast<ViewKind>(view.ViewDimension - first_dimension<Desc>)) {
    case ViewKind::Line:
        return ViewRange{line, false, view.Texture1D.MipSlice};
    case ViewKind::Lines:
        return layers_of(line, view.Texture1DArray);
    case ViewKind::Plane:
        return ViewRange{plane, false, view.Texture2D.MipSlice};
    case ViewKind::Planes:
        return layers_of(plane, view.Texture2DArray);
    case ViewKind::Multisampled:
        return ViewRange{plane, true};
    case ViewKind::MultisampledPlanes:
        return ViewRange{plane, true, 0, view.Texture2DMSArray.FirstArraySlice, view.Texture2DMSArray.ArraySize};
    case ViewKind::Volume:
        if constexpr (!is_depth_view<Desc>) {
            const D3D11_TEX3D_RTV &slices = view.Texture3D;
            return ViewRange{D3D11_RESOURCE_DIMENSION_TEXTURE3D, false, slices.MipSlice, slices.FirstWSlice,
                             slices.WSize};
        }
    }
    return std::nullopt;
}

// What a null description means: all of mip 0.
template <class Desc> Desc whole_view(const subres_d3d11_desc &texture) {
    const UINT layers = texture.depth_or_array_size;
    Desc view{};
    view.Format = static_cast<DXGI_FORMAT>(texture.format);
    ViewKind kind = ViewKind::Volume;
    if (texture.dimension == D3D11_RESOURCE_DIMENSION_TEXTURE1D) {
        kind = layers > 1 ? ViewKind::Lines : ViewKind::Line;
        view.Texture1DArray.ArraySize = layers;
    } else if (texture.sample_desc.count > 1) {
        kind = layers > 1 ? ViewKind::MultisampledPlanes : ViewKind::Multisampled;
        view.Texture2DMSArray.ArraySize = layers;
    } else if (texture.dimension == D3D11_RESOURCE_DIMENSION_TEXTURE2D) {
        kind = layers > 1 ? ViewKind::Planes : ViewKind::Plane;
        view.Texture2DArray.ArraySize = layers;
    } else if constexpr (!is_depth_view<Desc>) {
        view.Texture3D.WSize = layers;
    }
    view.ViewDimension = static_cast<decltype(view.ViewDimension)>(first_dimension<Desc> + static_cast<int>(kind));
    return view;
}

inline bool fits(const ViewRange &range, const subres_d3d11_desc &texture) {
    if (static_cast<UINT>(range.dimension) != texture.dimension || range.mip >= texture.mip_levels ||
        range.multisampled != (texture.sample_desc.count > 1)) {
        return false;
    }
    const bool is_volume = range.dimension == D3D11_RESOURCE_DIMENSION_TEXTURE3D;
    const UINT layers =
        is_volume ? std::max(texture.depth_or_array_size >> range.mip, 1U) : texture.depth_or_array_size;
    const bool to_the_last = range.layer_count == UINT_MAX;
    return range.first_layer < layers && range.layer_count != 0 &&
           (to_the_last || range.layer_count <= layers - range.first_layer);
}

template <class Desc> bool is_target(ID3D11Device *device, DXGI_FORMAT format) {
    const UINT needed = is_depth_view<Desc> ? D3D11_FORMAT_SUPPORT_DEPTH_STENCIL : D3D11_FORMAT_SUPPORT_RENDER_TARGET;
    UINT support = 0;
    device->CheckFormatSupport(format, &support);
    return (support & needed) != 0;
}

template <class Interface, class Desc> class View final : public Child<Interface, ID3D11View> {
  public:
    static HRESULT create(ID3D11Device *device, ID3D11Resource *resource, const Desc *given, Interface **out) {
        const UINT binding = is_depth_view<Desc> ? D3D11_BIND_DEPTH_STENCIL : D3D11_BIND_RENDER_TARGET;
        if (resource == nullptr || (contents_of(resource).desc.bind_flags & binding) == 0) {
            return fail_creation(refuse(E_INVALIDARG, "a view needs a resource with its bind flag"), out);
        }
        const subres_d3d11_desc &texture = contents_of(resource).desc;
        if (texture.dimension == D3D11_RESOURCE_DIMENSION_BUFFER) {
            return fail_creation(refuse(E_NOTIMPL, "views of buffers are outside this front"), out);
        }
        Desc desc = given != nullptr ? *given : whole_view<Desc>(texture);
        desc.Format = desc.Format != DXGI_FORMAT_UNKNOWN ? desc.Format : static_cast<DXGI_FORMAT>(texture.format);
        // Only a typeless texture, which cannot be a target as it is, takes another format.
        const auto own = static_cast<DXGI_FORMAT>(texture.format);
        if (!is_target<Desc>(device, desc.Format) || (desc.Format != own && is_target<Desc>(device, own))) {
            return fail_creation(
                refuse(E_INVALIDARG, "a view needs a target's format: the texture's own, unless that is typeless"),
                out);
        }
        const std::optional<ViewRange> range = range_of(desc);
        if (!range || !fits(*range, texture)) {
            return fail_creation(refuse(E_INVALIDARG, "the texture lacks the view's dimension, mip or layers"), out);
        }
        return hand_over<Interface>(new View(device, resource, desc, *range), out);
    }

    void STDMETHODCALLTYPE GetResource(ID3D11Resource **out) override { resource.CopyTo(out); }
    void STDMETHODCALLTYPE GetDesc(Desc *out) override { *out = desc; }

    // A clear of the view, still without its value.
    subres_clear clear() const {
        return {static_cast<uint32_t>(desc.Format), range.mip, range.first_layer, range.layer_count, 0, {}, 0, 0};
    }

    const ComPtr<ID3D11Resource> resource;

  private:
    View(ID3D11Device *device, ID3D11Resource *resource, const Desc &desc, const ViewRange &range)
        : Child<Interface, ID3D11View>(device), resource(resource), desc(desc), range(range) {}

    Desc desc;
    ViewRange range;
};

using RenderTargetView = View<ID3D11RenderTargetView, D3D11_RENDER_TARGET_VIEW_DESC>;
using DepthStencilView = View<ID3D11DepthStencilView, D3D11_DEPTH_STENCIL_VIEW_DESC>;
