// What the device can do: `CheckFeatureSupport`, and the formats that a texture can be cast to.
#pragma once

#include "com.h"

HRESULT check_feature_support(const subres_device *device, D3D12_FEATURE feature, void *data, UINT size);

// Says why the formats do not suit `desc`, or gives null. It takes from `desc` the flags that only one of the
// formats can have, since a clear needs none of them. Depth is stored in its own format.
const char *apply_castable_formats(const subres_device *device, const std::vector<DXGI_FORMAT> &formats,
                                   D3D12_RESOURCE_DESC &desc);
