#include "support.h"

#include "../front-common/formats.h"

namespace {

template <class Data, class Fill> HRESULT answer(void *data, UINT size, Fill fill) {
    if (data == nullptr || size != sizeof(Data)) {
        return refuse(E_INVALIDARG, "the size is not that of the feature's struct");
    }
    return fill(*static_cast<Data *>(data));
}

// Newer than the headers that the front is built with.
constexpr int feature_options16 = 45;
struct Options16 {
    BOOL DynamicDepthBiasSupported;
    BOOL GPUUploadHeapSupported;
};

constexpr UINT address_bits = 46;

// A struct of options. What `fill` leaves out is not supported.
template <class Data, class Fill> HRESULT options(void *data, UINT size, Fill fill) {
    return answer<Data>(data, size, [&](Data &out) {
        out = {};
        fill(out);
        return S_OK;
    });
}

template <class Data> HRESULT no_options(void *data, UINT size) {
    return options<Data>(data, size, [](Data &) {});
}

HRESULT feature_levels(D3D12_FEATURE_DATA_FEATURE_LEVELS &out, uint32_t tiled_tier) {
    if (out.NumFeatureLevels == 0 || out.pFeatureLevelsRequested == nullptr) {
        return refuse(E_INVALIDARG, "no feature levels were requested");
    }
    const D3D_FEATURE_LEVEL highest = tiled_tier >= 2 ? D3D_FEATURE_LEVEL_12_0 : D3D_FEATURE_LEVEL_11_1;
    out.MaxSupportedFeatureLevel = {};
    std::for_each_n(out.pFeatureLevelsRequested, out.NumFeatureLevels, [&](D3D_FEATURE_LEVEL level) {
        if (level <= highest) {
            out.MaxSupportedFeatureLevel = std::max(out.MaxSupportedFeatureLevel, level);
        }
    });
    return out.MaxSupportedFeatureLevel != 0 ? S_OK : DXGI_ERROR_UNSUPPORTED;
}

HRESULT quality_levels(const subres_device *device, D3D12_FEATURE_DATA_MULTISAMPLE_QUALITY_LEVELS &out) {
    const UINT count = out.SampleCount;
    const bool is_offered =
        out.Flags == 0 && (count & (count - 1)) == 0 && (format_support(device, out.Format).sample_counts & count) != 0;
    out.NumQualityLevels = count == 1 || is_offered ? 1 : 0;
    return count != 0 ? S_OK : E_FAIL;
}

} // namespace

const char *apply_castable_formats(const subres_device *device, const std::vector<DXGI_FORMAT> &formats,
                                   D3D12_RESOURCE_DESC &desc) {
    if (formats.empty()) {
        return nullptr;
    }
    uint32_t uses = 0;
    for (const DXGI_FORMAT format : formats) {
        if (block_bytes(format) != block_bytes(desc.Format)) {
            return "a castable format must have blocks as large as the resource's";
        }
        uses |= format_support(device, format).support1;
        const bool is_plain_depth = format == DXGI_FORMAT_D32_FLOAT || format == DXGI_FORMAT_D16_UNORM;
        if (is_plain_depth && (desc.Flags & D3D12_RESOURCE_FLAG_ALLOW_DEPTH_STENCIL) != 0 &&
            format_support(device, desc.Format).plane_count == 1) {
            desc.Format = format;
        }
    }
    const uint32_t only_when_cast = uses & ~format_support(device, desc.Format).support1;
    if ((only_when_cast & D3D12_FORMAT_SUPPORT1_RENDER_TARGET) != 0) {
        desc.Flags &= ~D3D12_RESOURCE_FLAG_ALLOW_RENDER_TARGET;
    }
    if ((only_when_cast & D3D12_FORMAT_SUPPORT1_TYPED_UNORDERED_ACCESS_VIEW) != 0) {
        desc.Flags &= ~D3D12_RESOURCE_FLAG_ALLOW_UNORDERED_ACCESS;
    }
    return nullptr;
}

HRESULT check_feature_support(const subres_device *device, D3D12_FEATURE feature, void *data, UINT size) {
    subres_device_info info{};
    info.size = sizeof info;
    checked(subres_device_get_info(device, &info));
    const auto architecture = [&](auto &out) {
        if (out.NodeIndex != 0) {
            return refuse(E_INVALIDARG, "there is one node");
        }
        out = {};
        out.UMA = info.uma;
        out.CacheCoherentUMA = info.cache_coherent_uma;
        return S_OK;
    };

    switch (static_cast<int>(feature)) {
    case D3D12_FEATURE_ARCHITECTURE:
        return answer<D3D12_FEATURE_DATA_ARCHITECTURE>(data, size, architecture);
    case D3D12_FEATURE_ARCHITECTURE1:
        return answer<D3D12_FEATURE_DATA_ARCHITECTURE1>(data, size, architecture);
    case D3D12_FEATURE_FEATURE_LEVELS:
        return answer<D3D12_FEATURE_DATA_FEATURE_LEVELS>(
            data, size, [&](auto &out) { return feature_levels(out, info.tiled_resources_tier); });
    case D3D12_FEATURE_MULTISAMPLE_QUALITY_LEVELS:
        return answer<D3D12_FEATURE_DATA_MULTISAMPLE_QUALITY_LEVELS>(
            data, size, [&](auto &out) { return quality_levels(device, out); });
    case D3D12_FEATURE_FORMAT_INFO:
        return answer<D3D12_FEATURE_DATA_FORMAT_INFO>(data, size, [&](auto &out) {
            out.PlaneCount = static_cast<UINT8>(format_support(device, out.Format).plane_count);
            // Direct3D 12 lacks R1.
            return is_listed(out.Format) && out.Format != DXGI_FORMAT_R1_UNORM ? S_OK : E_INVALIDARG;
        });
    case D3D12_FEATURE_FORMAT_SUPPORT:
        return answer<D3D12_FEATURE_DATA_FORMAT_SUPPORT>(data, size, [&](auto &out) {
            const subres_format_support support = format_support(device, out.Format);
            out.Support1 = static_cast<D3D12_FORMAT_SUPPORT1>(support.support1);
            out.Support2 = static_cast<D3D12_FORMAT_SUPPORT2>(support.support2);
            return support.support1 != 0 ? S_OK : E_FAIL;
        });
    case D3D12_FEATURE_GPU_VIRTUAL_ADDRESS_SUPPORT:
        return options<D3D12_FEATURE_DATA_GPU_VIRTUAL_ADDRESS_SUPPORT>(data, size, [](auto &out) {
            out = {address_bits, address_bits};
        });
    case D3D12_FEATURE_ROOT_SIGNATURE:
        return answer<D3D12_FEATURE_DATA_ROOT_SIGNATURE>(data, size, [](auto &out) {
            return out.HighestVersion == D3D_ROOT_SIGNATURE_VERSION_1_0 ||
                           out.HighestVersion == D3D_ROOT_SIGNATURE_VERSION_1_1
                       ? S_OK
                       : E_INVALIDARG;
        });
    case D3D12_FEATURE_SHADER_MODEL:
        return options<D3D12_FEATURE_DATA_SHADER_MODEL>(data, size, [](auto &out) { out = {D3D_SHADER_MODEL_5_1}; });
    case D3D12_FEATURE_EXISTING_HEAPS:
        return options<D3D12_FEATURE_DATA_EXISTING_HEAPS>(
            data, size, [&](auto &out) { out.Supported = (info.features & SUBRES_FEATURE_HOST_MEMORY_IMPORT) != 0; });
    case D3D12_FEATURE_D3D12_OPTIONS:
        return options<D3D12_FEATURE_DATA_D3D12_OPTIONS>(data, size, [&](auto &out) {
            out.TiledResourcesTier = static_cast<D3D12_TILED_RESOURCES_TIER>(info.tiled_resources_tier);
            out.ResourceBindingTier = D3D12_RESOURCE_BINDING_TIER_2;
            out.ResourceHeapTier = D3D12_RESOURCE_HEAP_TIER_2;
            out.MaxGPUVirtualAddressBitsPerResource = address_bits;
        });
    case D3D12_FEATURE_D3D12_OPTIONS3:
        return options<D3D12_FEATURE_DATA_D3D12_OPTIONS3>(data, size, [](auto &out) {
            out.CastingFullyTypedFormatSupported = TRUE;
            out.WriteBufferImmediateSupportFlags = D3D12_COMMAND_LIST_SUPPORT_FLAG_DIRECT |
                                                   D3D12_COMMAND_LIST_SUPPORT_FLAG_COMPUTE |
                                                   D3D12_COMMAND_LIST_SUPPORT_FLAG_COPY;
        });
    case D3D12_FEATURE_D3D12_OPTIONS8:
        return options<D3D12_FEATURE_DATA_D3D12_OPTIONS8>(
            data, size, [](auto &out) { out.UnalignedBlockTexturesSupported = TRUE; });
    case D3D12_FEATURE_D3D12_OPTIONS12:
        return options<D3D12_FEATURE_DATA_D3D12_OPTIONS12>(
            data, size, [](auto &out) { out.EnhancedBarriersSupported = out.RelaxedFormatCastingSupported = TRUE; });
    case D3D12_FEATURE_D3D12_OPTIONS13:
        return options<D3D12_FEATURE_DATA_D3D12_OPTIONS13>(data, size, [](auto &out) {
            out.UnrestrictedBufferTextureCopyPitchSupported = out.TextureCopyBetweenDimensionsSupported = TRUE;
        });
    case feature_options16:
        return options<Options16>(data, size, [&](auto &out) { out.GPUUploadHeapSupported = info.gpu_upload_heaps; });
    case D3D12_FEATURE_D3D12_OPTIONS1:
        return no_options<D3D12_FEATURE_DATA_D3D12_OPTIONS1>(data, size);
    case D3D12_FEATURE_D3D12_OPTIONS2:
        return no_options<D3D12_FEATURE_DATA_D3D12_OPTIONS2>(data, size);
    case D3D12_FEATURE_D3D12_OPTIONS4:
        return no_options<D3D12_FEATURE_DATA_D3D12_OPTIONS4>(data, size);
    case D3D12_FEATURE_D3D12_OPTIONS5:
        return no_options<D3D12_FEATURE_DATA_D3D12_OPTIONS5>(data, size);
    case D3D12_FEATURE_D3D12_OPTIONS6:
        return no_options<D3D12_FEATURE_DATA_D3D12_OPTIONS6>(data, size);
    case D3D12_FEATURE_D3D12_OPTIONS7:
        return no_options<D3D12_FEATURE_DATA_D3D12_OPTIONS7>(data, size);
    case D3D12_FEATURE_D3D12_OPTIONS9:
        return no_options<D3D12_FEATURE_DATA_D3D12_OPTIONS9>(data, size);
    case D3D12_FEATURE_D3D12_OPTIONS10:
        return no_options<D3D12_FEATURE_DATA_D3D12_OPTIONS10>(data, size);
    case D3D12_FEATURE_D3D12_OPTIONS11:
        return no_options<D3D12_FEATURE_DATA_D3D12_OPTIONS11>(data, size);
    case D3D12_FEATURE_D3D12_OPTIONS14:
        return no_options<D3D12_FEATURE_DATA_D3D12_OPTIONS14>(data, size);
    case D3D12_FEATURE_D3D12_OPTIONS15:
        return no_options<D3D12_FEATURE_DATA_D3D12_OPTIONS15>(data, size);
    default:
        return refuse(E_INVALIDARG, "this front does not know the feature");
    }
}
