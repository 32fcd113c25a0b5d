// Takes over `ioctl` for a library that is preloaded.
#pragma once

#include <dlfcn.h>
#include <stdarg.h>
#include <sys/ioctl.h>

// The library's own handler.
static int answer(int file, unsigned long request, void *argument);

// Hands a request to the next library, which is Mesa's shim or the C library.
static int pass_on(int file, unsigned long request, void *argument) {
    static int (*_Atomic next)(int, unsigned long, ...);
    if (!next) {
        next = dlsym(RTLD_NEXT, "ioctl");
    }
    return next(file, request, argument);
}

int ioctl(int file, unsigned long request, ...) {
    va_list arguments;
    va_start(arguments, request);
    void *argument = va_arg(arguments, void *);
    va_end(arguments);
    return answer(file, request, argument);
}
