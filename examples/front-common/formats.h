// What the library knows of a DXGI format.
#pragma once

#include <subres.h>

// A format that it does not know supports nothing.
inline subres_format_support format_support(const subres_device *device, uint32_t format) {
    subres_format_support support{};
    support.size = sizeof support;
    subres_device_get_format_support(device, format, &support);
    return support;
}

// 0 for a format that has no layout.
inline uint64_t block_bytes(uint32_t format) {
    const uint32_t texture_2d = 3;
    const subres_resource_desc block{texture_2d, 0, 1, 1, 1, 1, format, {1, 0}, 0, 0};
    uint64_t bytes = 0;
    return subres_get_copyable_footprints(&block, 0, 1, 0, nullptr, nullptr, &bytes, nullptr) >= 0 ? bytes : 0;
}

// Whether DXGI has this number. The numbers have gaps only after B4G4R4A4.
inline bool is_listed(uint32_t format) {
    const uint32_t b4g4r4a4 = 115;
    return format <= b4g4r4a4 || block_bytes(format) != 0;
}
