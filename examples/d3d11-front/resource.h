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
        *out = static_cast<D3D11_RESOURCE_DIMENSION>(contents.desc.dimension);
    }
    void STDMETHODCALLTYPE GetDesc(Desc *out) override { *out = desc; }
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
        std::memcpy(out, &desc, sizeof desc);
        out->TextureLayout = D3D11_TEXTURE_LAYOUT_UNDEFINED;
    }
};

using Buffer = Resource<ID3D11Buffer, D3D11_BUFFER_DESC>;
using Texture1D = Resource<ID3D11Texture1D, D3D11_TEXTURE1D_DESC>;
using Texture2D = TextureWithLayout<ID3D11Texture2D1, D3D11_TEXTURE2D_DESC1, ID3D11Texture2D, D3D11_TEXTURE2D_DESC>;
using Texture3D = TextureWithLayout<ID3D11Texture3D1, D3D11_TEXTURE3D_DESC1, ID3D11Texture3D, D3D11_TEXTURE3D_DESC>;

// This is on the path of every transfer, so it takes no reference, as QueryInterface would.
inline const Contents &contents_of(ID3D11Resource *resource) {
    D3D11_RESOURCE_DIMENSION dimension = D3D11_RESOURCE_DIMENSION_UNKNOWN;
    resource->GetType(&dimension);
    switch (dimension) {
    case D3D11_RESOURCE_DIMENSION_BUFFER:
        return static_cast<Buffer *>(resource)->contents;
    case D3D11_RESOURCE_DIMENSION_TEXTURE1D:
        return static_cast<Texture1D *>(resource)->contents;
    case D3D11_RESOURCE_DIMENSION_TEXTURE2D:
        return static_cast<Texture2D *>(resource)->contents;
    default:
        return static_cast<Texture3D *>(resource)->contents;
    }
}

// The library says what is wrong with null.
inline subres_d3d11_resource *handle(ID3D11Resource *resource) {
    return resource != nullptr ? contents_of(resource).handle.get() : nullptr;
}

// Descriptions as the library takes them. A texture's mip count is replaced by the one that it will have.

template <class Desc> subres_d3d11_desc describe_use(const Desc &given, D3D11_RESOURCE_DIMENSION dimension) {
    subres_d3d11_desc desc{};
    desc.size = sizeof desc;
    desc.dimension = dimension;
    desc.sample_desc.count = 1;
    desc.usage = given.Usage;
    desc.bind_flags = given.BindFlags;
    desc.cpu_access_flags = given.CPUAccessFlags;
    return desc;
}

template <class Desc>
subres_d3d11_desc describe_texture(Desc &given, D3D11_RESOURCE_DIMENSION dimension, UINT height, UINT layers) {
    const UINT depth = dimension == D3D11_RESOURCE_DIMENSION_TEXTURE3D ? layers : 1;
    UINT full_chain = 0;
    for (UINT side = std::max({given.Width, height, depth}); side != 0; side /= 2) {
        ++full_chain;
    }
    given.MipLevels = given.MipLevels != 0 ? std::min(given.MipLevels, full_chain) : full_chain;

    subres_d3d11_desc desc = describe_use(given, dimension);
    desc.width = given.Width;
    desc.height = height;
    desc.depth_or_array_size = layers;
    desc.mip_levels = given.MipLevels;
    desc.format = given.Format;
    return desc;
}

inline subres_d3d11_desc describe(const D3D11_BUFFER_DESC &given) {
    subres_d3d11_desc desc = describe_use(given, D3D11_RESOURCE_DIMENSION_BUFFER);
    desc.width = given.ByteWidth;
    return desc;
}

inline subres_d3d11_desc describe(D3D11_TEXTURE1D_DESC &given) {
    return describe_texture(given, D3D11_RESOURCE_DIMENSION_TEXTURE1D, 1, given.ArraySize);
}

inline subres_d3d11_desc describe(D3D11_TEXTURE2D_DESC &given) {
    subres_d3d11_desc desc = describe_texture(given, D3D11_RESOURCE_DIMENSION_TEXTURE2D, given.Height, given.ArraySize);
    desc.sample_desc = {given.SampleDesc.Count, given.SampleDesc.Quality};
    return desc;
}

inline subres_d3d11_desc describe(D3D11_TEXTURE3D_DESC &given) {
    return describe_texture(given, D3D11_RESOURCE_DIMENSION_TEXTURE3D, given.Height, given.Depth);
}
