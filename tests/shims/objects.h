// Buffer objects for a kernel that does nothing. Each is a range of one anonymous file, so that it starts as zeros,
// and its pages go back when it is closed.
#pragma once

#include "ioctl.h"

#include <drm.h>
#include <fcntl.h>
#include <pthread.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <sys/syscall.h>
#include <unistd.h>

enum { MOST_OBJECTS = 1 << 20, PAGE_BYTES = 4096 };

// No other file is mapped this far in, so an offset alone tells an object's mapping from any other.
static const uint64_t FIRST_OFFSET = 1ULL << 50, FILE_BYTES = 1ULL << 51;

typedef struct {
    uint64_t offset, size;
    // Of a closed object: the handle that was closed before it.
    uint32_t next_closed;
} Object;

static Object objects[MOST_OBJECTS];
static uint32_t last_handle, last_closed;
static uint64_t used_bytes;
static pthread_mutex_t objects_lock = PTHREAD_MUTEX_INITIALIZER;
static int objects_file;

static void give_up(const char *cause) {
    fprintf(stderr, "the stand-in for the kernel cannot go on: %s\n", cause);
    abort();
}

static void open_objects_file(void) {
    objects_file = memfd_create("buffer objects", MFD_CLOEXEC);
    if (objects_file < 0 || ftruncate(objects_file, (off_t)FILE_BYTES) != 0) {
        give_up("it has no anonymous file");
    }
}

static uint32_t create_object(uint64_t size) {
    pthread_mutex_lock(&objects_lock);
    const uint32_t handle = last_closed ? last_closed : ++last_handle;
    if (handle == MOST_OBJECTS) {
        give_up("too many buffer objects are open");
    }
    last_closed = objects[handle].next_closed;
    objects[handle] = (Object){FIRST_OFFSET + used_bytes, (size + PAGE_BYTES - 1) / PAGE_BYTES * PAGE_BYTES, 0};
    used_bytes += objects[handle].size;
    pthread_mutex_unlock(&objects_lock);
    return handle;
}

static void close_object(uint32_t handle) {
    Object *object = &objects[handle];
    fallocate(objects_file, FALLOC_FL_PUNCH_HOLE | FALLOC_FL_KEEP_SIZE, (off_t)object->offset, (off_t)object->size);
    pthread_mutex_lock(&objects_lock);
    object->next_closed = last_closed;
    last_closed = handle;
    pthread_mutex_unlock(&objects_lock);
}

static inline int close_or_pass_on(int file, unsigned long request, void *argument) {
    if ((unsigned)request != DRM_IOCTL_GEM_CLOSE) {
        return pass_on(file, request, argument);
    }
    close_object(((struct drm_gem_close *)argument)->handle);
    return 0;
}

void *mmap(void *address, size_t size, int protection, int flags, int file, off_t offset) {
    const int source = (uint64_t)offset >= FIRST_OFFSET ? objects_file : file;
    return (void *)syscall(SYS_mmap, address, size, protection, flags, source, offset); // NOLINT(*-no-int-to-ptr)
}

void *mmap64(void *, size_t, int, int, int, off64_t) __attribute__((alias("mmap")));
