// Preloaded before Mesa's shim for NVIDIA. That answers a question about depth culling with zeros, by which NVK then
// divides. This refuses the question, as an older kernel does.
#include "ioctl.h"

#include <drm.h>
#include <errno.h>

enum { GET_ZCULL_INFO = DRM_COMMAND_BASE + 0x13 };

static int answer(int file, unsigned long request, void *argument) {
    if (_IOC_TYPE(request) == DRM_IOCTL_BASE && _IOC_NR(request) == GET_ZCULL_INFO) {
        errno = EINVAL;
        return -1;
    }
    return pass_on(file, request, argument);
}
