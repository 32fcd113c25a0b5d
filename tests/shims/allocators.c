// Preloaded before Mesa's shims, which allocate when they are first called. A program that brings its own allocator,
// as rustc does, makes these two calls while that starts, and would wait for itself. So they go to the kernel, unless
// they could be about a GPU.
#include <dlfcn.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/syscall.h>
#include <unistd.h>

ssize_t readlink(const char *path, char *buf, size_t len) {
    if (strncmp(path, "/sys/", strlen("/sys/")) != 0) {
        return syscall(SYS_readlink, path, buf, len);
    }
    ssize_t (*next)(const char *, char *, size_t) = dlsym(RTLD_NEXT, "readlink");
    return next(path, buf, len);
}

void *mmap(void *addr, size_t len, int prot, int flags, int fd, off_t offset) {
    if (flags & MAP_ANONYMOUS) {
        // NOLINTNEXTLINE(performance-no-int-to-ptr): the kernel returns the address as a number.
        return (void *)syscall(SYS_mmap, addr, len, prot, flags, fd, offset);
    }
    void *(*next)(void *, size_t, int, int, int, off_t) = dlsym(RTLD_NEXT, "mmap");
    return next(addr, len, prot, flags, fd, offset);
}
