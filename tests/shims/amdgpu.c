// Preloaded before Mesa's shim for AMD. That never frees a buffer object, and so fails once a process has allocated
// 4 GiB in all. This keeps the objects in its place.
#include "ioctl.h"
#include "objects.h"

#include <amdgpu_drm.h>
#include <sys/syscall.h>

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
    case DRM_IOCTL_GEM_CLOSE:
        close_object(((struct drm_gem_close *)argument)->handle);
        return 0;
    default:
        return pass_on(file, request, argument);
    }
}

void *mmap(void *address, size_t size, int protection, int flags, int file, off_t offset) {
    const int source = (uint64_t)offset >= FIRST_OFFSET ? objects_file : file;
    return (void *)syscall(SYS_mmap, address, size, protection, flags, source, offset); // NOLINT(*-no-int-to-ptr)
}

void *mmap64(void *, size_t, int, int, int, off64_t) __attribute__((alias("mmap")));
