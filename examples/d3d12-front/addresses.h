// GPU virtual addresses. No shader runs, so they are numbers that lead back to a buffer.
#pragma once

#include "com.h"

#include <map>

class Addresses {
  public:
    // Gives out a range that is never used again.
    D3D12_GPU_VIRTUAL_ADDRESS reserve(UINT64 size) { return next.fetch_add(size / spacing * spacing + spacing); }

    void add(D3D12_GPU_VIRTUAL_ADDRESS start, UINT64 size, const subres_resource *buffer) {
        const std::lock_guard guard(lock);
        sizes[{start, buffer}] = size;
    }

    void remove(D3D12_GPU_VIRTUAL_ADDRESS start, const subres_resource *buffer) {
        const std::lock_guard guard(lock);
        sizes.erase({start, buffer});
    }

    // The buffer is null if none holds the word. Placed buffers may overlap, and then any of them serves.
    subres_immediate_write locate(const D3D12_WRITEBUFFERIMMEDIATE_PARAMETER &write) {
        const std::lock_guard guard(lock);
        for (auto at = std::make_reverse_iterator(sizes.lower_bound({write.Dest + 1, nullptr})); at != sizes.rend();
             ++at) {
            const auto [start, buffer] = at->first;
            if (at->second >= sizeof write.Value && write.Dest - start <= at->second - sizeof write.Value) {
                return {buffer, write.Dest - start, write.Value};
            }
        }
        return {};
    }

  private:
    static constexpr UINT64 spacing = D3D12_DEFAULT_MSAA_RESOURCE_PLACEMENT_ALIGNMENT;
    std::atomic<UINT64> next{UINT64{1} << 32};
    std::mutex lock;
    std::map<std::pair<D3D12_GPU_VIRTUAL_ADDRESS, const subres_resource *>, UINT64> sizes;
};
