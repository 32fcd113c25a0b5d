// Command allocators and lists.
#pragma once

#include "resource.h"

// subres needs no allocator, so this only keeps Direct3D's rule of one recording list at a time.
class Allocator final : public Child<ID3D12CommandAllocator> {
  public:
    Allocator(ID3D12Device *device, D3D12_COMMAND_LIST_TYPE type) : Child(device), type(type) {}

    HRESULT Reset() override { return recording ? refuse(E_FAIL, "the allocator's list is still recording") : S_OK; }

    static HRESULT begin(ID3D12CommandAllocator *given, D3D12_COMMAND_LIST_TYPE type) {
        auto *allocator = static_cast<Allocator *>(given);
        if (allocator == nullptr || allocator->type != type || allocator->recording.exchange(true)) {
            return refuse(E_INVALIDARG, "a list needs an allocator of its type that no other list is recording into");
        }
        return S_OK;
    }
    static void end(ID3D12CommandAllocator *allocator) { static_cast<Allocator *>(allocator)->recording = false; }

  private:
    D3D12_COMMAND_LIST_TYPE type;
    std::atomic<bool> recording{false};
};

class List final : public ListOutsideCopying {
  public:
    List(ID3D12Device *device, subres_list *list, D3D12_COMMAND_LIST_TYPE type, ID3D12CommandAllocator *allocator)
        : ListOutsideCopying(device), list(list, subres_list_release), type(type), allocator(allocator) {}
    ~List() override { stop_recording(); }

    // Null for a list that `Close` has refused.
    static const subres_list *handle(ID3D12CommandList *given) {
        const auto *list = static_cast<List *>(given);
        return list != nullptr && SUCCEEDED(list->first_failure) ? list->list.get() : nullptr;
    }

    D3D12_COMMAND_LIST_TYPE GetType() override { return type; }

    HRESULT Close() override {
        if (!allocator) {
            return refuse(E_FAIL, "the list is already closed");
        }
        note(subres_list_close(list.get()));
        stop_recording();
        return first_failure;
    }

    HRESULT Reset(ID3D12CommandAllocator *next, ID3D12PipelineState *) override {
        if (allocator) {
            return refuse(E_FAIL, "the list is still open");
        }
        if (const HRESULT result = Allocator::begin(next, type); FAILED(result)) {
            return result;
        }
        allocator = next;
        return first_failure = checked(subres_list_reset(list.get()));
    }

    void CopyBufferRegion(ID3D12Resource *dst, UINT64 dst_offset, ID3D12Resource *src, UINT64 src_offset,
                          UINT64 size) override {
        note(subres_list_copy_buffer_region(list.get(), Resource::handle(dst), dst_offset, Resource::handle(src),
                                            src_offset, size));
    }

    void CopyResource(ID3D12Resource *dst, ID3D12Resource *src) override {
        note(subres_list_copy_resource(list.get(), Resource::handle(dst), Resource::handle(src)));
    }

    void CopyTextureRegion(const D3D12_TEXTURE_COPY_LOCATION *dst, UINT x, UINT y, UINT z,
                           const D3D12_TEXTURE_COPY_LOCATION *src, const D3D12_BOX *box) override {
        const subres_copy_location to = convert(dst);
        const subres_copy_location from = convert(src);
        note(subres_list_copy_texture_region(list.get(), &to, x, y, z, &from, twin<const subres_box>(box)));
    }

    void CopyTiles(ID3D12Resource *resource, const D3D12_TILED_RESOURCE_COORDINATE *start,
                   const D3D12_TILE_REGION_SIZE *size, ID3D12Resource *buffer, UINT64 offset,
                   D3D12_TILE_COPY_FLAGS flags) override {
        note(subres_list_copy_tiles(list.get(), Resource::handle(resource), twin<const subres_tile_coordinate>(start),
                                    twin<const subres_tile_region_size>(size), Resource::handle(buffer), offset,
                                    flags));
    }

    void ResourceBarrier(UINT count, const D3D12_RESOURCE_BARRIER *barriers) override {
        std::vector<subres_barrier> converted;
        for (UINT index = 0; barriers != nullptr && index < count; ++index) {
            converted.push_back(convert(barriers[index]));
        }
        note(subres_list_resource_barrier(list.get(), count, converted.empty() ? nullptr : converted.data()));
    }

  private:
    static subres_copy_location convert(const D3D12_TEXTURE_COPY_LOCATION *given) {
        subres_copy_location location{};
        if (given != nullptr) {
            location.resource = Resource::handle(given->pResource);
            location.copy_type = given->Type;
            location.subresource = given->SubresourceIndex;
            std::memcpy(&location.placed_footprint, &given->PlacedFootprint, sizeof location.placed_footprint);
        }
        return location;
    }

    static subres_barrier convert(const D3D12_RESOURCE_BARRIER &given) {
        subres_barrier barrier{};
        barrier.barrier_type = given.Type;
        barrier.flags = given.Flags;
        if (given.Type == D3D12_RESOURCE_BARRIER_TYPE_TRANSITION) {
            barrier.resource = Resource::handle(given.Transition.pResource);
            barrier.subresource = given.Transition.Subresource;
            barrier.state_before = given.Transition.StateBefore;
            barrier.state_after = given.Transition.StateAfter;
        } else if (given.Type == D3D12_RESOURCE_BARRIER_TYPE_ALIASING) {
            barrier.resource = Resource::handle(given.Aliasing.pResourceAfter);
            barrier.resource_before = Resource::handle(given.Aliasing.pResourceBefore);
        }
        return barrier;
    }

    // Direct3D's commands return nothing, and leave it to `Close` to report a bad one.
    void note(subres_hresult result) {
        if (FAILED(checked(result)) && SUCCEEDED(first_failure) && allocator) {
            first_failure = result == E_POINTER ? E_INVALIDARG : result;
        }
    }

    void stop_recording() {
        if (allocator) {
            Allocator::end(allocator.Get());
        }
        allocator = nullptr;
    }

    HRESULT set_name(const char *name) override { return checked(subres_list_set_name(list.get(), name)); }

    Owned<subres_list> list;
    D3D12_COMMAND_LIST_TYPE type;
    // Null while the list is closed.
    ComPtr<ID3D12CommandAllocator> allocator;
    HRESULT first_failure = S_OK;
};
