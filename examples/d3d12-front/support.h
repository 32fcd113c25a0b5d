// `CheckFeatureSupport`, for the features that copying depends on.
#pragma once

#include "com.h"

HRESULT check_feature_support(const subres_device *device, D3D12_FEATURE feature, void *data, UINT size);
