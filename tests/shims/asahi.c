// Preloaded before Mesa's shim for Apple. That has 4 GiB for all buffer objects, which the driver uses up on a few
// tens of thousands of copies. This keeps the objects in its place.
#include "ioctl.h"
#include "objects.h"

#include <drm.h>

// Debian 12's headers are older than this kernel driver.
typedef struct {
    uint64_t size;
    uint32_t flags, address_space, handle, padding;
} Creation;

typedef struct {
    uint32_t handle, flags;
    uint64_t offset;
} Mapping;

#define CREATE_OBJECT DRM_IOWR(DRM_COMMAND_BASE + 5, Creation)
#define GET_MAPPING DRM_IOWR(DRM_COMMAND_BASE + 6, Mapping)

__attribute__((constructor)) static void start(void) { open_objects_file(); }

static int answer(int file, unsigned long request, void *argument) {
    switch ((unsigned)request) {
    case CREATE_OBJECT: {
        Creation *creation = argument;
        creation->handle = create_object(creation->size);
        return 0;
    }
    case GET_MAPPING: {
        Mapping *mapping = argument;
        mapping->offset = objects[mapping->handle].offset;
        return 0;
    }
    default:
        return close_or_pass_on(file, request, argument);
    }
}
