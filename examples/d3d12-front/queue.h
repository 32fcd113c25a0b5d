// Command queues.
#pragma once

#include "fence.h"
#include "list.h"

class Queue final : public QueueOutsideCopying {
  public:
    Queue(ID3D12Device *owner, const subres_device *device, subres_queue *queue, const D3D12_COMMAND_QUEUE_DESC &given,
          Events &events, std::atomic<HRESULT> &removed_reason)
        : QueueOutsideCopying(owner), device(device), queue(queue, subres_queue_release), desc(given), events(events),
          removed_reason(removed_reason) {
        desc.NodeMask = 1;
    }

    RETURNS_STRUCT(D3D12_COMMAND_QUEUE_DESC, GetDesc, desc)

    void STDMETHODCALLTYPE ExecuteCommandLists(UINT count, ID3D12CommandList *const *lists) override {
        std::vector<const subres_list *> handles;
        for (UINT index = 0; lists != nullptr && index < count; ++index) {
            handles.push_back(List::handle(lists[index]));
            if (List::is_open(lists[index])) {
                removed_reason = DXGI_ERROR_INVALID_CALL;
            }
        }
        checked(subres_queue_execute_command_lists(queue.get(), count, handles.empty() ? nullptr : handles.data()));
        // An open list removes the device, which sets every event.
        events.set_due();
    }

    HRESULT STDMETHODCALLTYPE Signal(ID3D12Fence *fence, UINT64 value) override {
        const HRESULT result = checked(subres_queue_signal(queue.get(), Fence::handle(fence), value));
        events.set_due();
        // Programs signal about once a frame.
        subres_device_tidy(device);
        return result;
    }

    HRESULT STDMETHODCALLTYPE Wait(ID3D12Fence *fence, UINT64 value) override {
        return checked(subres_queue_wait(queue.get(), Fence::handle(fence), value));
    }

    void STDMETHODCALLTYPE UpdateTileMappings(ID3D12Resource *resource, UINT region_count,
                                              const D3D12_TILED_RESOURCE_COORDINATE *starts,
                                              const D3D12_TILE_REGION_SIZE *sizes, ID3D12Heap *heap, UINT range_count,
                                              const D3D12_TILE_RANGE_FLAGS *flags, const UINT *heap_offsets,
                                              const UINT *tile_counts, D3D12_TILE_MAPPING_FLAGS) override {
        checked(subres_queue_update_tile_mappings(queue.get(), Resource::handle(resource), region_count,
                                                  twin<const subres_tile_coordinate>(starts),
                                                  twin<const subres_tile_region_size>(sizes), Heap::handle(heap),
                                                  range_count, twin<const uint32_t>(flags), heap_offsets, tile_counts));
    }

    void STDMETHODCALLTYPE CopyTileMappings(ID3D12Resource *dst, const D3D12_TILED_RESOURCE_COORDINATE *dst_start,
                                            ID3D12Resource *src, const D3D12_TILED_RESOURCE_COORDINATE *src_start,
                                            const D3D12_TILE_REGION_SIZE *size, D3D12_TILE_MAPPING_FLAGS) override {
        checked(subres_queue_copy_tile_mappings(
            queue.get(), Resource::handle(dst), twin<const subres_tile_coordinate>(dst_start), Resource::handle(src),
            twin<const subres_tile_coordinate>(src_start), twin<const subres_tile_region_size>(size)));
    }

  private:
    const subres_device *device;
    Owned<subres_queue> queue;
    D3D12_COMMAND_QUEUE_DESC desc;
    Events &events;
    std::atomic<HRESULT> &removed_reason;
};
