// Preloaded before Mesa's shim for AMD. That never frees a buffer object, and so fails once a process has allocated
// 4 GiB in all. This keeps the objects in its place.
#include "ioctl.h"
#include "objects.h"

#include <amdgpu_drm.h>

__attribute__((constructor)) static void start(void) { open_objects_file(); }

static int answer(int file, unsigned long request, void *argument) {
    switch ((unsigned)request) {
    case DRM_IOCTL_AMDGPU_GEM_CREATE: {
        union drm_amdgpu_gem_create *create = argument;
        create->out.handle = create_object(create->in.bo_size);
        return 0;
    }
    case DRM_IOCTL_AMDGPU_GEM_USERPTR:
        ((struct drm_amdgpu_gem_userptr *)argument)->handle = create_object(0);
        return 0;
    case DRM_IOCTL_AMDGPU_GEM_MMAP: {
        union drm_amdgpu_gem_mmap *map = argument;
        map->out.addr_ptr = objects[map->in.handle].offset;
        return 0;
    }
    default:
        return close_or_pass_on(file, request, argument);
    }
}
