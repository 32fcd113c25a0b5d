// Buffers and textures.
#pragma once

#include "com.h"

#include <cstddef>
#include <cstring>

// What the four kinds of resource have in common.
struct Contents {
    Owned<subres_d3d11_resource> handle;
    subres_d3d11_desc desc;
};

template <class Interface, class Desc, class... Bases>
class Resource : public Child<Interface, Bases..., ID3D11Resource> {
  public:
    Resource(ID3D11Device *device, Contents contents, const Desc &desc)
        : Child<Interface, Bases..., ID3D11Resource>(device), contents(std::move(contents)), desc(desc) {}

    void STDMETHODCALLTYPE GetType(D3D11_RESOURCE_DIMENSION *out) override {
        put(out, static_cast<D3D11_RESOURCE_DIMENSION>(contents.desc.dimension));
    }
    void STDMETHODCALLTYPE GetDesc(Desc *out) override { put(out, desc); }
    void STDMETHODCALLTYPE SetEvictionPriority(UINT given) override { priority = given; }
    UINT STDMETHODCALLTYPE GetEvictionPriority() override { return priority; }

    const Contents contents;

  private:
    Desc desc;
    std::atomic<UINT> priority{DXGI_RESOURCE_PRIORITY_NORMAL};
};

// Direct3D 11.3 appends a layout to two of the descriptions. Here it is always UNDEFINED.
template <class Interface1, class Desc1, class Interface, class Desc>
class TextureWithLayout final : public Resource<Interface1, Desc, Interface> {
  public:
    using Resource<Interface1, Desc, Interface>::Resource;

    void STDMETHODCALLTYPE GetDesc1(Desc1 *out) override {
        static_assert(offsetof(Desc1, TextureLayout) == sizeof(Desc));
        Desc desc{};
        this->GetDesc(&desc);
        Desc1 with_layout{};
        std::memcpy(&with_layout, &desc, sizeof desc);
        put(out, with_layout);
    }
};

using Buffer = Resource<ID3D11Buffer, D3D11_BUFFER_DESC>;
using Texture1D = Resource<ID3D11Texture1D, D3D11_TEXTURE1D_DESC>;
using Texture2D = TextureWithLayout<ID3D11Texture2D1, D3D11_TEXTURE2D_DESC1, ID3D11Texture2D, D3D11_TEXTURE2D_DESC>;
using Texture3D = TextureWithLayout<ID3D11Texture3D1, D3D11_TEXTURE3D_DESC1, ID3D11Texture3D, D3D11_TEXTURE3D_DESC>;

// Calls `use` with a resource as its own type. This is on the path of every transfer, so it takes no reference.
template <class Use> decltype(auto) as_own_type(ID3D11Resource *resource, Use use) {
    D3D11_RESOURCE_DIMENSION dimension = D3D11_RESOURCE_DIMENSION_UNKNOWN;
    resource->GetType(&dimension);
    switch (dimension) {
    case D3D11_RESOURCE_DIMENSION_BUFFER:
        return use(static_cast<Buffer *>(resource));
    case D3D11_RESOURCE_DIMENSION_TEXTURE1D:
        return use(static_cast<Texture1D *>(resource));
    case D3D11_RESOURCE_DIMENSION_TEXTURE2D:
        return use(static_cast<Texture2D *>(resource));
    default:
        return use(static_cast<Texture3D *>(resource));
    }
}

inline const Contents &contents_of(ID3D11Resource *resource) {
    return as_own_type(resource, [](auto *own) -> const Contents & { return own->contents; });
}

// The library says what is wrong with null.
inline subres_d3d11_resource *handle(ID3D11Resource *resource) {
    return resource != nullptr ? contents_of(resource).handle.get() : nullptr;
}
