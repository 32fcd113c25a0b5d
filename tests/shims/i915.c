// Preloaded, it stands in for the kernel under Intel's driver, for which Debian has no shim. It shows one integrated
// GPU, whose PCI id is in $INTEL_GPU_ID. The file of the buffer objects is also the device.
#include "ioctl.h"
#include "objects.h"

#include <errno.h>
#include <i915_drm.h>
#include <string.h>
#include <sys/stat.h>
#include <xf86drm.h>

#define I915(name) (DRM_COMMAND_BASE + DRM_I915_##name)

enum { INTEL = 0x8086, REVISION = 3, SUBSLICES = 6, UNITS_IN_SUBSLICE = 16, TIMESTAMP_HERTZ = 19200000 };
static const uint64_t MEMORY_BYTES = 16ULL << 30, APERTURE_BYTES = 4ULL << 30, ADDRESS_BYTES = 1ULL << 48;

static char device_path[64];
static struct stat device_identity;
static char *nodes[DRM_NODE_MAX] = {device_path, device_path, device_path};
static drmPciBusInfo bus = {.dev = 2};
static drmPciDeviceInfo identity = {.vendor_id = INTEL, .revision_id = REVISION};
static drmDevice device = {nodes, 1 << DRM_NODE_RENDER, DRM_BUS_PCI, {&bus}, {&identity}};

__attribute__((constructor)) static void start(void) {
    const char *id = getenv("INTEL_GPU_ID");
    if (!id) {
        give_up("INTEL_GPU_ID is not set");
    }
    identity.device_id = strtol(id, NULL, 16);
    open_objects_file();
    fstat(objects_file, &device_identity);
    snprintf(device_path, sizeof device_path, "/proc/self/fd/%d", objects_file);
}

// NOLINTBEGIN(misc-unused-parameters): these replace libdrm's functions.
int drmGetDevices2(uint32_t flags, drmDevicePtr devices[], int room) {
    if (devices && room > 0) {
        devices[0] = &device;
    }
    return 1;
}

int drmGetDevice2(int file, uint32_t flags, drmDevicePtr *found) {
    *found = &device;
    return 0;
}

void drmFreeDevice(drmDevicePtr *device) {}
void drmFreeDevices(drmDevicePtr devices[], int count) {}
// NOLINTEND(misc-unused-parameters)

static void describe_kernel(struct drm_version *version) {
    const char name[4] = "i915";
    char *texts[] = {version->name, version->date, version->desc};
    for (size_t index = 0; index < sizeof texts / sizeof *texts; ++index) {
        if (texts[index]) {
            memcpy(texts[index], name, sizeof name);
        }
    }
    version->name_len = version->date_len = version->desc_len = sizeof name;
}

// Most parameters ask whether the kernel has a feature.
static int parameter(int which) {
    switch (which) {
    case I915_PARAM_CHIPSET_ID:
        return identity.device_id;
    case I915_PARAM_REVISION:
        return REVISION;
    case I915_PARAM_CS_TIMESTAMP_FREQUENCY:
        return TIMESTAMP_HERTZ;
    case I915_PARAM_MMAP_GTT_VERSION:
        return 4;
    case I915_PARAM_PERF_REVISION:
        return 0;
    default:
        return 1;
    }
}

// One slice. Its data is a mask of slices, one of subslices, and then one of units for each subslice.
static size_t describe_topology(struct drm_i915_query_topology_info *topology) {
    const size_t unit_bytes = SUBSLICES * UNITS_IN_SUBSLICE / 8;
    topology->max_slices = 1;
    topology->max_subslices = SUBSLICES;
    topology->max_eus_per_subslice = UNITS_IN_SUBSLICE;
    topology->subslice_offset = 1;
    topology->subslice_stride = 1;
    topology->eu_offset = 2;
    topology->eu_stride = UNITS_IN_SUBSLICE / 8;
    topology->data[0] = 1;
    topology->data[topology->subslice_offset] = (1 << SUBSLICES) - 1;
    memset(topology->data + topology->eu_offset, 0xFF, unit_bytes);
    return sizeof *topology + topology->eu_offset + unit_bytes;
}

static size_t describe_engines(struct drm_i915_query_engine_info *engines) {
    engines->num_engines = 2;
    engines->engines[0].engine.engine_class = I915_ENGINE_CLASS_RENDER;
    engines->engines[1].engine.engine_class = I915_ENGINE_CLASS_COPY;
    return sizeof *engines + engines->num_engines * sizeof *engines->engines;
}

static size_t describe_memory(struct drm_i915_query_memory_regions *memory) {
    memory->num_regions = 1;
    memory->regions[0].probed_size = MEMORY_BYTES;
    memory->regions[0].unallocated_size = MEMORY_BYTES;
    return sizeof *memory + sizeof *memory->regions;
}

// An item of length 0 asks only how long the answer is.
static void answer_item(struct drm_i915_query_item *item) {
    uint64_t room[64] = {0};
    size_t length = 0;
    switch (item->query_id) {
    case DRM_I915_QUERY_TOPOLOGY_INFO:
    case DRM_I915_QUERY_GEOMETRY_SUBSLICES:
        length = describe_topology((void *)room);
        break;
    case DRM_I915_QUERY_ENGINE_INFO:
        length = describe_engines((void *)room);
        break;
    case DRM_I915_QUERY_MEMORY_REGIONS:
        length = describe_memory((void *)room);
        break;
    default:
        item->length = -EINVAL;
        return;
    }
    if (item->length > 0) {
        memcpy((void *)item->data_ptr, room, length); // NOLINT(*-no-int-to-ptr)
    }
    item->length = (int)length;
}

static void answer_query(const struct drm_i915_query *query) {
    struct drm_i915_query_item *items = (void *)query->items_ptr; // NOLINT(*-no-int-to-ptr)
    for (unsigned index = 0; index < query->num_items; ++index) {
        answer_item(&items[index]);
    }
}

static int is_device(int file) {
    struct stat seen;
    return fstat(file, &seen) == 0 && seen.st_ino == device_identity.st_ino && seen.st_dev == device_identity.st_dev;
}

// A request that is not named here succeeds, and does nothing.
static int answer(int file, unsigned long request, void *argument) {
    if (!is_device(file)) {
        return pass_on(file, request, argument);
    }
    switch (_IOC_NR(request)) {
    case _IOC_NR(DRM_IOCTL_VERSION):
        describe_kernel(argument);
        break;
    case _IOC_NR(DRM_IOCTL_GET_CAP):
        ((struct drm_get_cap *)argument)->value = 1;
        break;
    case _IOC_NR(DRM_IOCTL_SYNCOBJ_CREATE):
        ((struct drm_syncobj_create *)argument)->handle = 1;
        break;
    case _IOC_NR(DRM_IOCTL_GEM_CLOSE):
        close_object(((struct drm_gem_close *)argument)->handle);
        break;
    case _IOC_NR(DRM_IOCTL_PRIME_HANDLE_TO_FD):
    case _IOC_NR(DRM_IOCTL_SYNCOBJ_HANDLE_TO_FD):
        // The driver would take the zero in its request for a file, and close that.
        errno = EINVAL;
        return -1;
    case I915(GETPARAM): {
        const drm_i915_getparam_t *asked = argument;
        *asked->value = parameter(asked->param);
        break;
    }
    case I915(QUERY):
        answer_query(argument);
        break;
    case I915(GEM_CREATE):
    case I915(GEM_CREATE_EXT): {
        struct drm_i915_gem_create *create = argument;
        create->handle = create_object(create->size);
        create->size = objects[create->handle].size;
        break;
    }
    case I915(GEM_USERPTR):
        ((struct drm_i915_gem_userptr *)argument)->handle = create_object(0);
        break;
    case I915(GEM_MMAP_GTT): {
        struct drm_i915_gem_mmap_offset *map = argument;
        map->offset = objects[map->handle].offset;
        break;
    }
    case I915(GEM_CONTEXT_CREATE):
        ((struct drm_i915_gem_context_create *)argument)->ctx_id = 1;
        break;
    case I915(GEM_VM_CREATE):
        ((struct drm_i915_gem_vm_control *)argument)->vm_id = 1;
        break;
    case I915(GEM_CONTEXT_GETPARAM): {
        struct drm_i915_gem_context_param *asked = argument;
        asked->value = asked->param == I915_CONTEXT_PARAM_GTT_SIZE ? ADDRESS_BYTES : 0;
        break;
    }
    case I915(GEM_GET_APERTURE):
        ((struct drm_i915_gem_get_aperture *)argument)->aper_size = APERTURE_BYTES;
        break;
    default:
        break;
    }
    return 0;
}
