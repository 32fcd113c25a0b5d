// Says on standard error why a call failed or did nothing.
#pragma once

#include "platform.h"

#include <cstdio>
#include <subres.h>

// Starts each line. Each front defines it.
extern const char *const front_name;

inline HRESULT refuse(HRESULT result, const char *why) {
    std::fprintf(stderr, "%s: %s\n", front_name, why);
    return result;
}

// Passes a result of the C API on, and says why if it is a failure.
inline HRESULT checked(subres_hresult result) { return FAILED(result) ? refuse(result, subres_last_error()) : result; }

inline void print_library_warnings() {
    const uint32_t warnings = 2;
    const auto print = [](void *, uint32_t, const char *message) { refuse(S_OK, message); };
    [[maybe_unused]] static const HRESULT once = subres_set_log_callback(print, nullptr, warnings);
}

#define LOG_ONCE(why) [[maybe_unused]] static const HRESULT logged = refuse(S_OK, why)

// Methods that lie outside a front. Each says so once, and fails if it can.
#define OUTSIDE(method) LOG_ONCE(#method " is outside this front, and does nothing")
#define IGNORED(method, ...)                                                                                           \
    void STDMETHODCALLTYPE method(__VA_ARGS__) override { OUTSIDE(method); }
#define NOT_IMPLEMENTED(method, ...)                                                                                   \
    HRESULT STDMETHODCALLTYPE method(__VA_ARGS__) override {                                                           \
        OUTSIDE(method);                                                                                               \
        return E_NOTIMPL;                                                                                              \
    }
#define ZERO(type, method, ...)                                                                                        \
    type STDMETHODCALLTYPE method(__VA_ARGS__) override {                                                              \
        OUTSIDE(method);                                                                                               \
        return {};                                                                                                     \
    }
