// The two clocks of a round.
#pragma once

#include "layer.h"

#include <chrono>

// In milliseconds.
struct Times {
    double wall;
    // The CPU time of all threads.
    double process;
};

// Wine's GetProcessTimes counts in steps of 10 ms, which is longer than most rounds. So this asks Linux itself.
inline double process_milliseconds() {
    static const bool is_wine = GetProcAddress(GetModuleHandleA("ntdll.dll"), "wine_get_version") != nullptr;
    require(is_wine, "this program runs only under Wine");
    const int64_t CLOCK_GETTIME = 228, PROCESS_CLOCK = 2;
    struct {
        int64_t seconds, nanoseconds;
    } time{};
    int64_t result = CLOCK_GETTIME;
    asm volatile("syscall" : "+a"(result) : "D"(PROCESS_CLOCK), "S"(&time) : "rcx", "r11", "memory");
    require(result == 0, "Linux gave no CPU time");
    return static_cast<double>(time.seconds) * 1e3 + static_cast<double>(time.nanoseconds) / 1e6;
}

inline Times now() {
    const auto wall = std::chrono::steady_clock::now().time_since_epoch();
    return {std::chrono::duration<double, std::milli>(wall).count(), process_milliseconds()};
}
