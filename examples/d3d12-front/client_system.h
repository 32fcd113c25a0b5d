// What the client needs of Windows or of Linux: COM's types and calls, events, a count of threads, and pages.
#pragma once

#include <cstddef>
#include <cstdint>
#include <type_traits>

#ifdef _WIN32
#include <windows.h>

#include <tlhelp32.h>
#include <unknwn.h>
#include <wrl/client.h>

// The Direct3D headers that follow then define their GUIDs, some of which mingw lacks.
#include <initguid.h>

// With mingw, a method that returns a struct takes the place for it as its first argument.
template <class Struct, class Interface, class... Arguments>
Struct returned_by(Struct *(STDMETHODCALLTYPE Interface::*)(Struct *, Arguments...));
template <class Interface> Interface *pointer_in(Interface *);
template <class Interface> Interface *pointer_in(const Microsoft::WRL::ComPtr<Interface> &);
#define STRUCT_FROM(object, method, ...)                                                                               \
    [&] {                                                                                                              \
        decltype(returned_by(&std::remove_pointer_t<decltype(pointer_in(object))>::method)) out;                       \
        return *(object)->method(&out, ##__VA_ARGS__);                                                                 \
    }()

// An event. Taking it says whether it was set, and resets it.
struct Flag {
    ~Flag() { CloseHandle(event); }
    HANDLE handle() const { return event; }
    bool take(int timeout_ms = 0) const { return WaitForSingleObject(event, timeout_ms) == WAIT_OBJECT_0; }
    HANDLE event = CreateEventW(nullptr, FALSE, FALSE, nullptr);
};

inline ptrdiff_t thread_count() {
    HANDLE snapshot = CreateToolhelp32Snapshot(TH32CS_SNAPTHREAD, 0);
    THREADENTRY32 thread{};
    thread.dwSize = sizeof thread;
    ptrdiff_t count = 0;
    for (BOOL found = Thread32First(snapshot, &thread); found; found = Thread32Next(snapshot, &thread)) {
        count += thread.th32OwnerProcessID == GetCurrentProcessId() ? 1 : 0;
    }
    CloseHandle(snapshot);
    return count;
}

// The pages stay for good.
inline void *allocate_pages(size_t size) {
    return VirtualAlloc(nullptr, size, MEM_RESERVE | MEM_COMMIT, PAGE_READWRITE);
}
#else
#include <wsl/winadapter.h>

#include <filesystem>
#include <poll.h>
#include <sys/eventfd.h>
#include <sys/mman.h>
#include <unistd.h>
#include <wsl/wrladapter.h>

#define STRUCT_FROM(object, method, ...) (object)->method(__VA_ARGS__)

struct Flag {
    ~Flag() { close(descriptor); }
    // NOLINTNEXTLINE(performance-no-int-to-ptr)
    HANDLE handle() const { return reinterpret_cast<HANDLE>(intptr_t{descriptor}); }
    bool take(int timeout_ms = 0) const {
        pollfd readable{descriptor, POLLIN, 0};
        eventfd_t signals = 0;
        return poll(&readable, 1, timeout_ms) == 1 && eventfd_read(descriptor, &signals) == 0;
    }
    int descriptor = eventfd(0, 0);
};

inline ptrdiff_t thread_count() { return std::distance(std::filesystem::directory_iterator("/proc/self/task"), {}); }

inline void *allocate_pages(size_t size) {
    // The last page keeps the others from joining a neighbour.
    void *pages = mmap(nullptr, size + getpagesize(), PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    return mprotect(pages, size, PROT_READ | PROT_WRITE) == 0 ? pages : nullptr;
}
#endif
