#include "support.h"

namespace {

template <class Data, class Fill> HRESULT answer(void *data, UINT size, Fill fill) {
    if (data == nullptr || size != sizeof(Data)) {
        return refuse(E_INVALIDARG, "the size is not that of the feature's struct");
    }
    return fill(*static_cast<Data *>(data));
}

subres_format_support format_support(const subres_device *device, DXGI_FORMAT format) {
    subres_format_support support{};
    support.size = sizeof support;
    checked(subres_device_get_format_support(device, format, &support));
    return support;
}

} // namespace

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

    switch (feature) {
    case D3D12_FEATURE_ARCHITECTURE:
        return answer<D3D12_FEATURE_DATA_ARCHITECTURE>(data, size, architecture);
    case D3D12_FEATURE_ARCHITECTURE1:
        return answer<D3D12_FEATURE_DATA_ARCHITECTURE1>(data, size, architecture);
    case D3D12_FEATURE_D3D12_OPTIONS:
        return answer<D3D12_FEATURE_DATA_D3D12_OPTIONS>(data, size, [&](auto &out) {
            const uint32_t tiled = SUBRES_FEATURE_RESERVED_BUFFERS | SUBRES_FEATURE_RESERVED_TEXTURES_2D;
            out = {};
            out.TiledResourcesTier = (info.features & tiled) == tiled ? D3D12_TILED_RESOURCES_TIER_1
                                                                      : D3D12_TILED_RESOURCES_TIER_NOT_SUPPORTED;
            out.ResourceBindingTier = D3D12_RESOURCE_BINDING_TIER_1;
            out.ResourceHeapTier = D3D12_RESOURCE_HEAP_TIER_2;
            return S_OK;
        });
    case D3D12_FEATURE_FORMAT_INFO:
        return answer<D3D12_FEATURE_DATA_FORMAT_INFO>(data, size, [&](auto &out) {
            const subres_format_support support = format_support(device, out.Format);
            out.PlaneCount = static_cast<UINT8>(support.plane_count);
            return support.texture != 0 || out.Format == DXGI_FORMAT_UNKNOWN ? S_OK : E_INVALIDARG;
        });
    case D3D12_FEATURE_FORMAT_SUPPORT:
        return answer<D3D12_FEATURE_DATA_FORMAT_SUPPORT>(data, size, [&](auto &out) {
            const bool texture = format_support(device, out.Format).texture != 0;
            out.Support1 = texture ? D3D12_FORMAT_SUPPORT1_TEXTURE2D : D3D12_FORMAT_SUPPORT1_NONE;
            out.Support1 |=
                out.Format == DXGI_FORMAT_UNKNOWN ? D3D12_FORMAT_SUPPORT1_BUFFER : D3D12_FORMAT_SUPPORT1_NONE;
            out.Support2 = D3D12_FORMAT_SUPPORT2_NONE;
            return out.Support1 != D3D12_FORMAT_SUPPORT1_NONE ? S_OK : E_FAIL;
        });
    default:
        return refuse(E_NOTIMPL, "this feature is outside copying");
    }
}
