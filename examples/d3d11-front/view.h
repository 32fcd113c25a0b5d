// Render target, depth-stencil and unordered-access views, which serve only to be cleared.
#pragma once

#include "resource.h"
#include "view_format.h"
#include "view_range.h"

// Completes a description, which is all zero unless it `is_given`. Gives nothing if it does not suit the resource.
template <class Desc>
std::optional<subres_unordered_clear> settle_view(ID3D11Device *device, ID3D11Resource *resource, Desc &view,
                                                  bool is_given) {
    const subres_d3d11_desc &viewed = contents_of(resource).desc;
    if constexpr (!is_depth_view<Desc>) {
        if (viewed.dimension == D3D11_RESOURCE_DIMENSION_BUFFER) {
            D3D11_BUFFER_DESC buffer{};
            static_cast<Buffer *>(resource)->GetDesc(&buffer);
            if (!is_given && buffer.StructureByteStride != 0) {
                view.ViewDimension = static_cast<decltype(view.ViewDimension)>(D3D11_UAV_DIMENSION_BUFFER);
                view.Buffer.NumElements = buffer.ByteWidth / buffer.StructureByteStride;
            }
            const bool is_raw = view.Format == DXGI_FORMAT_R32_TYPELESS &&
                                (buffer.MiscFlags & D3D11_RESOURCE_MISC_BUFFER_ALLOW_RAW_VIEWS) != 0;
            const bool suits = is_raw || buffer.StructureByteStride != 0 || can_be_viewed_as<Desc>(device, view.Format);
            return suits ? reach_in_buffer(view, buffer) : std::nullopt;
        }
    }
    const auto own = static_cast<DXGI_FORMAT>(viewed.format);
    view = is_given ? view : whole_view<Desc>(viewed);
    view.Format = view.Format != DXGI_FORMAT_UNKNOWN ? view.Format : own;
    return suits_texture<Desc>(device, view.Format, own) ? reach_in_texture(view, viewed) : std::nullopt;
}

template <class Interface, class Desc, class... Bases> class View : public Child<Interface, Bases..., ID3D11View> {
  public:
    View(ID3D11Device *device, ID3D11Resource *resource, const Desc &desc, const subres_unordered_clear &reach)
        : Child<Interface, Bases..., ID3D11View>(device), resource(resource), reach(reach), desc(desc),
          kept(as_own_type(resource, [](auto *own) { return own->keep(); })) {}

    void STDMETHODCALLTYPE GetResource(ID3D11Resource **out) override { lend(out, resource); }
    void STDMETHODCALLTYPE GetDesc(Desc *out) override { put(out, desc); }

    ID3D11Resource *const resource;
    // A clear of the view, still without its value.
    const subres_unordered_clear reach;

  protected:
    Desc desc;

  private:
    std::shared_ptr<void> kept;
};

// Direct3D 11.3 appends a plane to the views of 2D textures. Here it is always 0.
template <class Desc1> UINT *plane_in(Desc1 &view) {
    const ViewKind kind = kind_of(view);
    return kind == ViewKind::Plane    ? &view.Texture2D.PlaneSlice
           : kind == ViewKind::Planes ? &view.Texture2DArray.PlaneSlice
                                      : nullptr;
}

template <class Interface1, class Desc1, class Interface, class Desc>
class ViewWithPlane final : public View<Interface1, Desc, Interface> {
  public:
    using View<Interface1, Desc, Interface>::View;

    void STDMETHODCALLTYPE GetDesc1(Desc1 *out) override {
        Desc1 with_plane{};
        std::memcpy(&with_plane, &this->desc, sizeof this->desc);
        put(plane_in(with_plane), 0U);
        put(out, with_plane);
    }
};

using DepthStencilView = View<ID3D11DepthStencilView, D3D11_DEPTH_STENCIL_VIEW_DESC>;
using RenderTargetView = ViewWithPlane<ID3D11RenderTargetView1, D3D11_RENDER_TARGET_VIEW_DESC1, ID3D11RenderTargetView,
                                       D3D11_RENDER_TARGET_VIEW_DESC>;
using UnorderedAccessView = ViewWithPlane<ID3D11UnorderedAccessView1, D3D11_UNORDERED_ACCESS_VIEW_DESC1,
                                          ID3D11UnorderedAccessView, D3D11_UNORDERED_ACCESS_VIEW_DESC>;

template <class Object, class Desc, class Interface>
HRESULT create_view(ID3D11Device *device, ID3D11Resource *resource, const Desc *given, Interface **out) {
    const UINT binding = is_depth_view<Desc>       ? D3D11_BIND_DEPTH_STENCIL
                         : is_unordered_view<Desc> ? D3D11_BIND_UNORDERED_ACCESS
                                                   : D3D11_BIND_RENDER_TARGET;
    if (resource == nullptr || (contents_of(resource).desc.bind_flags & binding) == 0) {
        return fail_creation(refuse(E_INVALIDARG, "a view needs a resource with its bind flag"), out);
    }
    Desc desc = given != nullptr ? *given : Desc{};
    const std::optional<subres_unordered_clear> reach = settle_view(device, resource, desc, given != nullptr);
    if (!reach) {
        return fail_creation(
            refuse(E_INVALIDARG, "the resource lacks the view's format, dimension, mip, layers or elements"), out);
    }
    return hand_over<Interface>(new Object(device, resource, desc, *reach), out);
}

template <class Object, class Desc, class Desc1, class Interface>
HRESULT create_view_with_plane(ID3D11Device *device, ID3D11Resource *resource, const Desc1 *given, Interface **out) {
    Desc1 with_plane = given != nullptr ? *given : Desc1{};
    if (const UINT *plane = plane_in(with_plane); plane != nullptr && *plane != 0) {
        return fail_creation(refuse(E_INVALIDARG, "what can be viewed here has one plane"), out);
    }
    Desc desc{};
    std::memcpy(&desc, &with_plane, sizeof desc);
    return create_view<Object>(device, resource, given != nullptr ? &desc : nullptr, out);
}
