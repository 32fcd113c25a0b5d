// Command allocators and lists.
#pragma once

#include "barriers.h"
#include "descriptors.h"
#include "outside.h"

// subres needs no allocator, so this only keeps Direct3D's rule of one recording list at a time.
class Allocator final : public Pageable<ID3D12CommandAllocator> {
  public:
    // A list holds one while it records, and no reference to the allocator.
    using Lease = std::shared_ptr<bool>;

    Allocator(ID3D12Device *device, D3D12_COMMAND_LIST_TYPE type) : Child(device), type(type) {}

    HRESULT STDMETHODCALLTYPE Reset() override {
        return lease.expired() ? S_OK : refuse(E_FAIL, "the allocator's list is still recording");
    }

    // Null if the allocator cannot serve.
    static Lease begin(ID3D12CommandAllocator *given, D3D12_COMMAND_LIST_TYPE type) {
        auto *allocator = static_cast<Allocator *>(given);
        if (allocator == nullptr || allocator->type != type || !allocator->lease.expired()) {
            refuse(E_INVALIDARG, "a list needs an allocator of its type that no other list is recording into");
            return nullptr;
        }
        Lease lease = std::make_shared<bool>();
        allocator->lease = lease;
        return lease;
    }

  private:
    D3D12_COMMAND_LIST_TYPE type;
    std::weak_ptr<bool> lease;
};

class List final : public ListOutsideCopying {
  public:
    // Without a lease it starts closed.
    List(ID3D12Device *device, subres_list *list, D3D12_COMMAND_LIST_TYPE type, Allocator::Lease given,
         Addresses &addresses)
        : ListOutsideCopying(device), list(list, subres_list_release), type(type), lease(std::move(given)),
          addresses(addresses) {
        if (!lease) {
            checked(subres_list_close(list));
        }
    }

    // Null for a bundle, and for a list that `Close` has refused.
    static const subres_list *handle(ID3D12CommandList *given) {
        const auto *list = static_cast<List *>(given);
        const bool can_run =
            list != nullptr && list->type != D3D12_COMMAND_LIST_TYPE_BUNDLE && SUCCEEDED(list->first_failure);
        return can_run ? list->list.get() : nullptr;
    }

    static bool is_open(ID3D12CommandList *list) { return list != nullptr && static_cast<List *>(list)->lease; }

    D3D12_COMMAND_LIST_TYPE STDMETHODCALLTYPE GetType() override { return type; }

    HRESULT STDMETHODCALLTYPE Close() override {
        if (!lease) {
            return refuse(E_FAIL, "the list is already closed");
        }
        note(subres_list_close(list.get()));
        lease = nullptr;
        return first_failure;
    }

    HRESULT STDMETHODCALLTYPE Reset(ID3D12CommandAllocator *allocator, ID3D12PipelineState *) override {
        if (lease) {
            return refuse(E_FAIL, "the list is still open");
        }
        lease = Allocator::begin(allocator, type);
        return lease ? first_failure = checked(subres_list_reset(list.get())) : E_INVALIDARG;
    }

    void STDMETHODCALLTYPE CopyBufferRegion(ID3D12Resource *dst, UINT64 dst_offset, ID3D12Resource *src,
                                            UINT64 src_offset, UINT64 size) override {
        note(subres_list_copy_buffer_region(list.get(), Resource::handle(dst), dst_offset, Resource::handle(src),
                                            src_offset, size));
    }

    void STDMETHODCALLTYPE CopyResource(ID3D12Resource *dst, ID3D12Resource *src) override {
        note(subres_list_copy_resource(list.get(), Resource::handle(dst), Resource::handle(src)));
    }

    void STDMETHODCALLTYPE CopyTextureRegion(const D3D12_TEXTURE_COPY_LOCATION *dst, UINT x, UINT y, UINT z,
                                             const D3D12_TEXTURE_COPY_LOCATION *src, const D3D12_BOX *box) override {
        const subres_copy_location to = convert(dst);
        const subres_copy_location from = convert(src);
        note(subres_list_copy_texture_region(list.get(), &to, x, y, z, &from, twin<const subres_box>(box)));
    }

    void STDMETHODCALLTYPE CopyTiles(ID3D12Resource *resource, const D3D12_TILED_RESOURCE_COORDINATE *start,
                                     const D3D12_TILE_REGION_SIZE *size, ID3D12Resource *buffer, UINT64 offset,
                                     D3D12_TILE_COPY_FLAGS flags) override {
        note(subres_list_copy_tiles(list.get(), Resource::handle(resource), twin<const subres_tile_coordinate>(start),
                                    twin<const subres_tile_region_size>(size), Resource::handle(buffer), offset,
                                    flags));
    }

    void STDMETHODCALLTYPE ResourceBarrier(UINT count, const D3D12_RESOURCE_BARRIER *barriers) override {
        std::vector<subres_barrier> converted;
        for (UINT index = 0; barriers != nullptr && index < count; ++index) {
            converted.push_back(convert(barriers[index]));
        }
        note(subres_list_resource_barrier(list.get(), count, converted.empty() ? nullptr : converted.data()));
    }

    void STDMETHODCALLTYPE Barrier(UINT32 count, const D3D12_BARRIER_GROUP *groups) override {
        note(record_enhanced_barriers(list.get(), count, groups));
    }

    // A discard is only a hint, so one of rectangles does nothing.
    void STDMETHODCALLTYPE DiscardResource(ID3D12Resource *resource, const D3D12_DISCARD_REGION *region) override {
        const D3D12_DISCARD_REGION part = region != nullptr ? *region : D3D12_DISCARD_REGION{0, nullptr, 0, UINT32_MAX};
        if (part.NumRects == 0) {
            note(subres_list_discard_resource(list.get(), Resource::handle(resource), part.FirstSubresource,
                                              part.NumSubresources));
        }
    }

    void STDMETHODCALLTYPE ResolveSubresource(ID3D12Resource *dst, UINT dst_index, ID3D12Resource *src, UINT src_index,
                                              DXGI_FORMAT format) override {
        ResolveSubresourceRegion(dst, dst_index, 0, 0, src, src_index, nullptr, format, D3D12_RESOLVE_MODE_AVERAGE);
    }

    void STDMETHODCALLTYPE ResolveSubresourceRegion(ID3D12Resource *dst, UINT dst_index, UINT x, UINT y,
                                                    ID3D12Resource *src, UINT src_index, D3D12_RECT *rect,
                                                    DXGI_FORMAT format, D3D12_RESOLVE_MODE mode) override {
        // Nothing is ever compressed in a way that a program can see, so that mode is a copy.
        const bool decompresses = mode == D3D12_RESOLVE_MODE_DECOMPRESS;
        if (mode != D3D12_RESOLVE_MODE_AVERAGE && !decompresses) {
            LOG_ONCE("a resolve that does not average is outside this front, and does nothing");
            return;
        }
        const auto edge = [](LONG value) { return static_cast<uint32_t>(std::max<LONG>(value, 0)); };
        subres_box box{};
        if (rect != nullptr) {
            box = {edge(rect->left), edge(rect->top), 0, edge(rect->right), edge(rect->bottom), 1};
        }
        const subres_box *region = rect != nullptr ? &box : nullptr;
        const subres_copy_location to{Resource::handle(dst), 0, dst_index, {}};
        const subres_copy_location from{Resource::handle(src), 0, src_index, {}};
        if (!decompresses) {
            note(subres_list_resolve_subresource(list.get(), to.resource, dst_index, x, y, from.resource, src_index,
                                                 region, format));
        } else if (dst != src || dst_index != src_index) {
            note(subres_list_copy_texture_region(list.get(), &to, x, y, 0, &from, region));
        }
    }

    void STDMETHODCALLTYPE WriteBufferImmediate(UINT count, const D3D12_WRITEBUFFERIMMEDIATE_PARAMETER *given,
                                                const D3D12_WRITEBUFFERIMMEDIATE_MODE *modes) override {
        std::vector<subres_immediate_write> writes;
        for (UINT index = 0; given != nullptr && index < count; ++index) {
            if (modes != nullptr && static_cast<UINT>(modes[index]) > D3D12_WRITEBUFFERIMMEDIATE_MODE_MARKER_OUT) {
                return fail(refuse(E_INVALIDARG, "an immediate write has an unknown mode"));
            }
            writes.push_back(addresses.locate(given[index]));
        }
        note(subres_list_write_buffer_immediate(list.get(), count, writes.empty() ? nullptr : writes.data()));
    }

    void STDMETHODCALLTYPE ClearRenderTargetView(D3D12_CPU_DESCRIPTOR_HANDLE handle, const FLOAT *colour, UINT count,
                                                 const D3D12_RECT *rects) override {
        if (colour != nullptr) {
            clear_target(handle, {0, 0, 0, 0, 0, {colour[0], colour[1], colour[2], colour[3]}, 0, 0}, count, rects);
        }
    }

    void STDMETHODCALLTYPE ClearDepthStencilView(D3D12_CPU_DESCRIPTOR_HANDLE handle, D3D12_CLEAR_FLAGS flags,
                                                 FLOAT depth, UINT8 stencil, UINT count,
                                                 const D3D12_RECT *rects) override {
        if (flags != 0) {
            clear_target(handle, {0, 0, 0, 0, static_cast<uint32_t>(flags), {}, depth, stencil}, count, rects);
        }
    }

    void STDMETHODCALLTYPE ClearUnorderedAccessViewUint(D3D12_GPU_DESCRIPTOR_HANDLE, D3D12_CPU_DESCRIPTOR_HANDLE handle,
                                                        ID3D12Resource *resource, const UINT *bits, UINT count,
                                                        const D3D12_RECT *rects) override {
        clear_unordered(handle, resource, bits, count, rects);
    }

    void STDMETHODCALLTYPE ClearUnorderedAccessViewFloat(D3D12_GPU_DESCRIPTOR_HANDLE,
                                                         D3D12_CPU_DESCRIPTOR_HANDLE handle, ID3D12Resource *resource,
                                                         const FLOAT *colour, UINT count,
                                                         const D3D12_RECT *rects) override {
        clear_unordered(handle, resource, colour, count, rects);
    }

  private:
    // `clear` comes with its value, and gets the rest from the view.
    void clear_target(D3D12_CPU_DESCRIPTOR_HANDLE handle, subres_clear clear, UINT count, const D3D12_RECT *rects) {
        const View *view = View::at(handle);
        if (view == nullptr || view->resource == nullptr) {
            return;
        }
        clear.format = view->format;
        clear.mip = view->mip;
        clear.first_layer = static_cast<UINT>(view->first);
        clear.layer_count = static_cast<UINT>(view->count);
        note(subres_list_clear(list.get(), view->resource, &clear, count, twin<const subres_rect>(rects)));
    }

    template <class Value>
    void clear_unordered(D3D12_CPU_DESCRIPTOR_HANDLE handle, ID3D12Resource *resource, const Value *values, UINT count,
                         const D3D12_RECT *rects) {
        const View *view = View::at(handle);
        if (view == nullptr || view->resource == nullptr || values == nullptr) {
            return;
        }
        subres_unordered_clear clear{view->format, view->mip, view->first, view->count, std::is_same_v<Value, FLOAT>,
                                     {},           0};
        std::memcpy(clear.values, values, sizeof clear.values);
        note(subres_list_clear_unordered(list.get(), Resource::handle(resource), &clear, count,
                                         twin<const subres_rect>(rects)));
    }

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
    void note(subres_hresult result) { fail(checked(result)); }
    void fail(HRESULT result) {
        if (SUCCEEDED(first_failure) && lease) {
            first_failure = result == E_POINTER ? E_INVALIDARG : result;
        }
    }

    HRESULT set_name(const char *name) override { return checked(subres_list_set_name(list.get(), name)); }

    Owned<subres_list> list;
    D3D12_COMMAND_LIST_TYPE type;
    // Null while the list is closed.
    Allocator::Lease lease;
    Addresses &addresses;
    HRESULT first_failure = S_OK;
};
