// COM's basic types, and what an event is: a Win32 event on Windows, and an eventfd elsewhere.
#pragma once

#ifdef _WIN32
// The rest of windows.h declares a name `Unknown`.
#ifndef WIN32_LEAN_AND_MEAN
#define WIN32_LEAN_AND_MEAN
#endif
#include <windows.h>

#include <unknwn.h>
#include <wrl/client.h>
#else
#include <wsl/winadapter.h>

#include <sys/eventfd.h>
#include <unistd.h>
#include <wsl/wrladapter.h>
#endif

#include <cstdint>

using Microsoft::WRL::ComPtr;

// Our own handle to a caller's event, since the caller may close theirs before it is set.
class Event {
  public:
    Event(const Event &) = delete;
    Event &operator=(const Event &) = delete;

#ifdef _WIN32
    explicit Event(HANDLE given) {
        DuplicateHandle(GetCurrentProcess(), given, GetCurrentProcess(), &handle, 0, FALSE, DUPLICATE_SAME_ACCESS);
    }
    ~Event() { CloseHandle(handle); }
    bool is_valid() const { return handle != nullptr; }
    void set() const { SetEvent(handle); }

  private:
    HANDLE handle = nullptr;
#else
    explicit Event(HANDLE given) : descriptor(dup(static_cast<int>(reinterpret_cast<intptr_t>(given)))) {}
    ~Event() { close(descriptor); }
    bool is_valid() const { return descriptor >= 0; }
    void set() const { eventfd_write(descriptor, 1); }

  private:
    int descriptor;
#endif
};
