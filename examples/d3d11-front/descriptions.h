// Descriptions as the library takes them, and the rules for what it is not told.
//
// `describe` also changes its argument to what `GetDesc` will report.
#pragma once

#include "com.h"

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

inline subres_d3d11_desc describe(D3D11_BUFFER_DESC &given) {
    if ((given.MiscFlags & D3D11_RESOURCE_MISC_BUFFER_STRUCTURED) == 0) {
        given.StructureByteStride = 0;
    }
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

// Says why Windows refuses a description, or gives null.
template <class Desc> const char *fault_of(const Desc &given, const subres_d3d11_desc &desc, D3D_FEATURE_LEVEL level) {
    const auto has = [&](UINT flag) { return (given.MiscFlags & flag) != 0; };
    const auto binds = [&](UINT flags) { return (given.BindFlags & flags) != 0; };
    constexpr bool is_buffer = std::is_same_v<Desc, D3D11_BUFFER_DESC>;
    if (has(D3D11_RESOURCE_MISC_TEXTURECUBE) &&
        (desc.dimension != D3D11_RESOURCE_DIMENSION_TEXTURE2D || desc.depth_or_array_size < 6)) {
        return "a cube is a 2D texture of at least 6 layers";
    }
    if (has(D3D11_RESOURCE_MISC_GENERATE_MIPS) &&
        (is_buffer || !binds(D3D11_BIND_RENDER_TARGET) || !binds(D3D11_BIND_SHADER_RESOURCE))) {
        return "GENERATE_MIPS needs a texture that is both a render target and a shader resource";
    }
    if constexpr (is_buffer) {
        const bool is_structured = has(D3D11_RESOURCE_MISC_BUFFER_STRUCTURED);
        const UINT stride = given.StructureByteStride;
        if (has(D3D11_RESOURCE_MISC_BUFFER_ALLOW_RAW_VIEWS) &&
            (is_structured || !binds(D3D11_BIND_SHADER_RESOURCE | D3D11_BIND_UNORDERED_ACCESS))) {
            return "raw views need a buffer that is bound for shaders, and is not structured";
        }
        if (is_structured && (stride == 0 || stride % 4 != 0 || stride > given.ByteWidth)) {
            return "a structure's stride is a multiple of 4, from 4 to the buffer's size";
        }
        if (level < D3D_FEATURE_LEVEL_11_0 && given.Usage == D3D11_USAGE_DEFAULT && given.CPUAccessFlags != 0) {
            return "a DEFAULT buffer with CPU access needs feature level 11.0";
        }
    }
    return nullptr;
}
