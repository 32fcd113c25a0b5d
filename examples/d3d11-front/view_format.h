// Which formats a view of a texture may have.
#pragma once

#include "view_range.h"

#include <array>
#include <utility>

// The typeless format of a target's or a depth buffer's format. One that has none is a family of its own.
inline DXGI_FORMAT family_of(DXGI_FORMAT format) {
    // Most families are numbered in a row, from the typeless format to the one beside it here.
    static constexpr std::array rows{
        std::pair{DXGI_FORMAT_R32G32B32A32_TYPELESS, DXGI_FORMAT_R32G32B32A32_SINT},
        std::pair{DXGI_FORMAT_R32G32B32_TYPELESS, DXGI_FORMAT_R32G32B32_SINT},
        std::pair{DXGI_FORMAT_R16G16B16A16_TYPELESS, DXGI_FORMAT_R16G16B16A16_SINT},
        std::pair{DXGI_FORMAT_R32G32_TYPELESS, DXGI_FORMAT_R32G32_SINT},
        std::pair{DXGI_FORMAT_R32G8X24_TYPELESS, DXGI_FORMAT_X32_TYPELESS_G8X24_UINT},
        std::pair{DXGI_FORMAT_R10G10B10A2_TYPELESS, DXGI_FORMAT_R10G10B10A2_UINT},
        std::pair{DXGI_FORMAT_R8G8B8A8_TYPELESS, DXGI_FORMAT_R8G8B8A8_SINT},
        std::pair{DXGI_FORMAT_R16G16_TYPELESS, DXGI_FORMAT_R16G16_SINT},
        std::pair{DXGI_FORMAT_R32_TYPELESS, DXGI_FORMAT_R32_SINT},
        std::pair{DXGI_FORMAT_R24G8_TYPELESS, DXGI_FORMAT_X24_TYPELESS_G8_UINT},
        std::pair{DXGI_FORMAT_R8G8_TYPELESS, DXGI_FORMAT_R8G8_SINT},
        std::pair{DXGI_FORMAT_R16_TYPELESS, DXGI_FORMAT_R16_SINT},
        std::pair{DXGI_FORMAT_R8_TYPELESS, DXGI_FORMAT_R8_SINT},
    };
    for (const auto &[typeless, last] : rows) {
        if (typeless <= format && format <= last) {
            return typeless;
        }
    }
    switch (format) {
    case DXGI_FORMAT_R10G10B10_XR_BIAS_A2_UNORM:
        return DXGI_FORMAT_R10G10B10A2_TYPELESS;
    case DXGI_FORMAT_B8G8R8A8_UNORM:
    case DXGI_FORMAT_B8G8R8A8_UNORM_SRGB:
        return DXGI_FORMAT_B8G8R8A8_TYPELESS;
    case DXGI_FORMAT_B8G8R8X8_UNORM:
    case DXGI_FORMAT_B8G8R8X8_UNORM_SRGB:
        return DXGI_FORMAT_B8G8R8X8_TYPELESS;
    default:
        return format;
    }
}

template <class Desc> bool can_be_viewed_as(ID3D11Device *device, DXGI_FORMAT format) {
    const UINT needed = is_depth_view<Desc>       ? D3D11_FORMAT_SUPPORT_DEPTH_STENCIL
                        : is_unordered_view<Desc> ? D3D11_FORMAT_SUPPORT_TYPED_UNORDERED_ACCESS_VIEW
                                                  : D3D11_FORMAT_SUPPORT_RENDER_TARGET;
    UINT support = 0;
    device->CheckFormatSupport(format, &support);
    return (support & needed) != 0;
}

template <class Desc> bool suits_texture(ID3D11Device *device, DXGI_FORMAT view, DXGI_FORMAT own) {
    if (!can_be_viewed_as<Desc>(device, view)) {
        return false;
    }
    // Only a texture that cannot be viewed as it is takes another format.
    if (can_be_viewed_as<Desc>(device, own)) {
        return view == own;
    }
    // Video has no family, and a shader may edit any typeless texel of 32 bits as one word.
    const bool is_video = DXGI_FORMAT_AYUV <= own && own <= DXGI_FORMAT_NV11;
    const bool is_word = is_unordered_view<Desc> && family_of(view) == DXGI_FORMAT_R32_TYPELESS;
    if (is_video || is_word) {
        return block_bytes(view) == block_bytes(own);
    }
    return family_of(view) == family_of(own);
}
