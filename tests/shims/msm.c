// Preloaded before Mesa's shim for Adreno. That refuses some of Turnip's questions, as an older kernel does, and
// prints a line for each. This refuses them in silence.
#include "ioctl.h"

#include <errno.h>
#include <msm_drm.h>
#include <stdint.h>

enum { HIGHEST_BANK_BIT = 0x10, UBWC_SWIZZLE = 0x12, MACROTILE_MODE = 0x13, HAS_PRR = 0x15 };

static int answer(int file, unsigned long request, void *argument) {
    if (_IOC_TYPE(request) == DRM_IOCTL_BASE && _IOC_NR(request) == _IOC_NR(DRM_IOCTL_MSM_GET_PARAM)) {
        const uint32_t asked = ((struct drm_msm_param *)argument)->param;
        if (asked == HIGHEST_BANK_BIT || asked == UBWC_SWIZZLE || asked == MACROTILE_MODE || asked == HAS_PRR) {
            errno = EINVAL;
            return -1;
        }
    }
    return pass_on(file, request, argument);
}
