// An ordinary Direct3D 12 program. It knows only Microsoft's interfaces, and checks every byte that it moves.

#include "client_system.h"

#include <directx/d3d12.h>
#include <directx/d3dx12.h>
#include <dxguids/dxguids.h>

#include "newer_devices.h"

#include <algorithm>
#include <cstdio>
#include <cstdlib>
#include <cstring>
#include <limits>
#include <numeric>
#include <vector>

using Microsoft::WRL::ComPtr;
using Words = std::vector<uint32_t>;

#define CHECK(condition) check(condition, #condition, __LINE__)
#define OK(call) CHECK((call) == S_OK)

namespace {

void check(bool holds, const char *text, int line) {
    if (!holds) {
        std::fprintf(stderr, "client.cpp:%d: failed: %s\n", line, text);
        std::exit(1);
    }
}

Words count_from(uint32_t first, size_t count) {
    Words words(count);
    std::iota(words.begin(), words.end(), first);
    return words;
}

// One queue. On a copy queue, every resource decays to COMMON between runs.
class Gpu {
  public:
    explicit Gpu(D3D12_COMMAND_LIST_TYPE type = D3D12_COMMAND_LIST_TYPE_COPY) {
        OK(D3D12CreateDevice(nullptr, D3D_FEATURE_LEVEL_11_0, IID_PPV_ARGS(&device)));
        D3D12_COMMAND_QUEUE_DESC desc{};
        desc.Type = type;
        OK(device->CreateCommandQueue(&desc, IID_PPV_ARGS(&queue)));
        OK(device->CreateCommandAllocator(desc.Type, IID_PPV_ARGS(&allocator)));
        OK(device->CreateCommandList(0, desc.Type, allocator.Get(), nullptr, IID_PPV_ARGS(&list)));
        OK(device->CreateFence(0, D3D12_FENCE_FLAG_NONE, IID_PPV_ARGS(&fence)));
    }

    ComPtr<ID3D12Resource> create(const D3D12_HEAP_PROPERTIES &heap, const D3D12_RESOURCE_DESC &desc) const {
        ComPtr<ID3D12Resource> resource;
        OK(device->CreateCommittedResource(&heap, D3D12_HEAP_FLAG_NONE, &desc, D3D12_RESOURCE_STATE_COMMON, nullptr,
                                           IID_PPV_ARGS(&resource)));
        OK(resource->SetName(L"a resource of the client"));
        return resource;
    }

    ComPtr<ID3D12Resource> buffer(D3D12_HEAP_TYPE heap, UINT64 size) const {
        return create(CD3DX12_HEAP_PROPERTIES(heap), CD3DX12_RESOURCE_DESC::Buffer(size));
    }

    void execute() {
        ID3D12CommandList *only = list.Get();
        queue->ExecuteCommandLists(1, &only);
    }

    void submit() {
        OK(list->Close());
        execute();
        OK(queue->Signal(fence.Get(), ++runs));
        OK(list->Reset(allocator.Get(), nullptr));
    }

    void run() {
        submit();
        OK(fence->SetEventOnCompletion(runs, nullptr));
    }

    template <class Data> Data feature(D3D12_FEATURE which, Data data = {}) const {
        OK(device->CheckFeatureSupport(which, &data, sizeof data));
        return data;
    }

    void transition(ID3D12Resource *resource, D3D12_RESOURCE_STATES before, D3D12_RESOURCE_STATES after) const {
        const auto barrier = CD3DX12_RESOURCE_BARRIER::Transition(resource, before, after);
        list->ResourceBarrier(1, &barrier);
    }

    // Copies a subresource with 4-byte texels to a READBACK buffer, and returns its rows without padding.
    Words read_back(ID3D12Resource *texture, UINT subresource) {
        const D3D12_RESOURCE_DESC desc = STRUCT_FROM(texture, GetDesc);
        D3D12_PLACED_SUBRESOURCE_FOOTPRINT placed;
        UINT64 total = 0;
        device->GetCopyableFootprints(&desc, subresource, 1, 0, &placed, nullptr, nullptr, &total);
        const auto readback = buffer(D3D12_HEAP_TYPE_READBACK, total);
        const CD3DX12_TEXTURE_COPY_LOCATION to(readback.Get(), placed);
        const CD3DX12_TEXTURE_COPY_LOCATION from(texture, subresource);
        list->CopyTextureRegion(&to, 0, 0, 0, &from, nullptr);
        run();

        uint32_t *mapped = nullptr;
        OK(readback->Map(0, nullptr, reinterpret_cast<void **>(&mapped)));
        Words texels;
        for (size_t y = 0; y < placed.Footprint.Height; ++y) {
            const uint32_t *row = mapped + y * placed.Footprint.RowPitch / 4;
            texels.insert(texels.end(), row, row + placed.Footprint.Width);
        }
        const CD3DX12_RANGE nothing(0, 0);
        readback->Unmap(0, &nothing);
        return texels;
    }

    ComPtr<ID3D12Device13> device;
    ComPtr<ID3D12CommandQueue> queue;
    ComPtr<ID3D12CommandAllocator> allocator;
    ComPtr<ID3D12GraphicsCommandList7> list;
    ComPtr<ID3D12Fence> fence;
    UINT64 runs = 0;
};

void update_subresources_fills_every_mip_and_layer(Gpu &gpu) {
    const auto texture = gpu.create(CD3DX12_HEAP_PROPERTIES(D3D12_HEAP_TYPE_DEFAULT),
                                    CD3DX12_RESOURCE_DESC::Tex2D(DXGI_FORMAT_R8G8B8A8_UNORM, 100, 60, 2));
    const UINT mips = STRUCT_FROM(texture, GetDesc).MipLevels;
    CHECK(mips == 7);
    std::vector<Words> sent;
    std::vector<D3D12_SUBRESOURCE_DATA> data;
    for (UINT index = 0; index < 2 * mips; ++index) {
        const LONG_PTR width = std::max(100 >> index % mips, 1);
        sent.push_back(count_from(index << 20, width * std::max(60 >> index % mips, 1)));
        data.push_back({sent.back().data(), 4 * width, 0});
    }
    const UINT64 size = GetRequiredIntermediateSize(texture.Get(), 0, 2 * mips);
    const auto upload = gpu.buffer(D3D12_HEAP_TYPE_UPLOAD, size);
    CHECK(UpdateSubresources(gpu.list.Get(), texture.Get(), upload.Get(), 0, 0, 2 * mips, data.data()) == size);
    gpu.run();
    for (UINT index = 0; index < 2 * mips; ++index) {
        CHECK(gpu.read_back(texture.Get(), index) == sent[index]);
    }
}

void cpu_transfers_cross_with_gpu_copies(Gpu &gpu) {
    const auto desc = CD3DX12_RESOURCE_DESC::Tex2D(DXGI_FORMAT_R32_UINT, 16, 16, 1, 1);
    const auto heap = STRUCT_FROM(gpu.device, GetCustomHeapProperties, 0, D3D12_HEAP_TYPE_READBACK);
    const auto source = gpu.create(heap, desc);
    const auto target = gpu.create(heap, desc);
    // 5 by 3 texels, in rows 7 apart. The vector ends with the last texel.
    const Words sent = count_from(1, 19);
    const CD3DX12_BOX box(2, 4, 7, 7);
    OK(source->Map(0, nullptr, nullptr));
    OK(source->WriteToSubresource(0, &box, sent.data(), 28, 0));
    source->Unmap(0, nullptr);

    const CD3DX12_TEXTURE_COPY_LOCATION to(target.Get(), 0);
    const CD3DX12_TEXTURE_COPY_LOCATION from(source.Get(), 0);
    gpu.list->CopyTextureRegion(&to, 10, 12, 0, &from, &box);
    gpu.run();

    Words written(256), moved(256), read(256, 0xEE);
    for (size_t y = 0; y < 3; ++y) {
        std::copy_n(&sent[7 * y], 5, &written[16 * (4 + y) + 2]);
        std::copy_n(&sent[7 * y], 5, &moved[16 * (12 + y) + 10]);
    }
    OK(target->ReadFromSubresource(read.data(), 64, 0, 0, nullptr));
    CHECK(read == moved && gpu.read_back(source.Get(), 0) == written);
}

void a_placed_buffer_waits_behind_a_fence(Gpu &gpu) {
    const auto desc = CD3DX12_RESOURCE_DESC::Buffer(400);
    const CD3DX12_HEAP_DESC heap_desc(STRUCT_FROM(gpu.device, GetResourceAllocationInfo, 0, 1, &desc),
                                      D3D12_HEAP_TYPE_UPLOAD);
    ComPtr<ID3D12Heap> heap;
    ComPtr<ID3D12Resource> upload;
    ComPtr<ID3D12Fence> gate;
    OK(gpu.device->CreateHeap(&heap_desc, IID_PPV_ARGS(&heap)));
    OK(gpu.device->CreatePlacedResource(heap.Get(), 0, &desc, D3D12_RESOURCE_STATE_GENERIC_READ, nullptr,
                                        IID_PPV_ARGS(&upload)));
    OK(gpu.device->CreateFence(0, D3D12_FENCE_FLAG_NONE, IID_PPV_ARGS(&gate)));
    const auto middle = gpu.buffer(D3D12_HEAP_TYPE_DEFAULT, 400);
    const auto readback = gpu.buffer(D3D12_HEAP_TYPE_READBACK, 400);
    const auto barrier = CD3DX12_RESOURCE_BARRIER::Transition(middle.Get(), D3D12_RESOURCE_STATE_COPY_DEST,
                                                              D3D12_RESOURCE_STATE_COPY_SOURCE);
    gpu.list->CopyBufferRegion(middle.Get(), 0, upload.Get(), 0, 400);
    gpu.list->ResourceBarrier(1, &barrier);
    gpu.list->CopyResource(readback.Get(), middle.Get());
    OK(gpu.queue->Wait(gate.Get(), 1));
    gpu.submit();
    const Flag done;
    OK(gpu.fence->SetEventOnCompletion(gpu.runs, done.handle()));
    CHECK(gpu.fence->GetCompletedValue() < gpu.runs);

    // The copies have not run yet, so they see what is written now.
    uint32_t *mapped = nullptr;
    OK(upload->Map(0, nullptr, reinterpret_cast<void **>(&mapped)));
    std::iota(mapped, mapped + 100, 500);
    OK(gate->Signal(1));
    CHECK(done.take(60'000));
    OK(readback->Map(0, nullptr, reinterpret_cast<void **>(&mapped)));
    CHECK(Words(mapped, mapped + 100) == count_from(500, 100));
}

void an_event_is_set_by_a_value_that_is_taken_back(Gpu &gpu) {
    ComPtr<ID3D12Fence> fence;
    OK(gpu.device->CreateFence(0, D3D12_FENCE_FLAG_NONE, IID_PPV_ARGS(&fence)));
    const Flag event;
    OK(fence->SetEventOnCompletion(5, event.handle()));
    OK(fence->Signal(4));
    CHECK(!event.take());
    OK(fence->Signal(5));
    OK(fence->Signal(0));
    CHECK(event.take());
}

void tiles_follow_their_mappings(Gpu &gpu) {
    const auto desc = CD3DX12_RESOURCE_DESC::Tex2D(DXGI_FORMAT_R32_UINT, 256, 128, 1, 1, 1, 0, D3D12_RESOURCE_FLAG_NONE,
                                                   D3D12_TEXTURE_LAYOUT_64KB_UNDEFINED_SWIZZLE);
    const size_t tile_words = size_t{128} * 128;
    D3D12_FEATURE_DATA_D3D12_OPTIONS options;
    OK(gpu.device->CheckFeatureSupport(D3D12_FEATURE_D3D12_OPTIONS, &options, sizeof options));
    if (options.TiledResourcesTier == D3D12_TILED_RESOURCES_TIER_NOT_SUPPORTED) {
        std::fprintf(stderr, "SKIP %s: sparse binding\n", __func__);
        return;
    }
    ComPtr<ID3D12Resource> texture;
    ComPtr<ID3D12Heap> heap;
    const CD3DX12_HEAP_DESC heap_desc(8 * tile_words, D3D12_HEAP_TYPE_DEFAULT);
    OK(gpu.device->CreateReservedResource(&desc, D3D12_RESOURCE_STATE_COMMON, nullptr, IID_PPV_ARGS(&texture)));
    OK(gpu.device->CreateHeap(&heap_desc, IID_PPV_ARGS(&heap)));
    UINT tiles = 0, count = 1;
    D3D12_TILE_SHAPE shape;
    D3D12_SUBRESOURCE_TILING tiling;
    gpu.device->GetResourceTiling(texture.Get(), &tiles, nullptr, &shape, &count, 0, &tiling);
    CHECK(tiles == 2 && shape.WidthInTexels == 128 && count == 1 && tiling.WidthInTiles == 2);

    // Both tiles of the texture become the heap's second tile, so filling one fills the other.
    const D3D12_TILE_RANGE_FLAGS reuse = D3D12_TILE_RANGE_FLAG_REUSE_SINGLE_TILE;
    const UINT second = 1;
    gpu.queue->UpdateTileMappings(texture.Get(), 1, nullptr, nullptr, heap.Get(), 1, &reuse, &second, nullptr,
                                  D3D12_TILE_MAPPING_FLAG_NONE);
    const auto upload = gpu.buffer(D3D12_HEAP_TYPE_UPLOAD, 4 * tile_words);
    uint32_t *mapped = nullptr;
    OK(upload->Map(0, nullptr, reinterpret_cast<void **>(&mapped)));
    std::iota(mapped, mapped + tile_words, 0);
    const CD3DX12_TILED_RESOURCE_COORDINATE start(1, 0, 0, 0);
    const CD3DX12_TILE_REGION_SIZE size(1, FALSE, 0, 0, 0);
    gpu.list->CopyTiles(texture.Get(), &start, &size, upload.Get(), 0,
                        D3D12_TILE_COPY_FLAG_LINEAR_BUFFER_TO_SWIZZLED_TILED_RESOURCE);
    gpu.run();
    const Words texels = gpu.read_back(texture.Get(), 0);
    for (size_t index = 0; index < texels.size(); ++index) {
        CHECK(texels[index] == index / 256 * 128 + index % 128);
    }

    ComPtr<ID3D12Resource> twin;
    OK(gpu.device->CreateReservedResource(&desc, D3D12_RESOURCE_STATE_COMMON, nullptr, IID_PPV_ARGS(&twin)));
    const CD3DX12_TILED_RESOURCE_COORDINATE first(0, 0, 0, 0);
    const CD3DX12_TILE_REGION_SIZE both(2, FALSE, 0, 0, 0);
    gpu.queue->CopyTileMappings(twin.Get(), &first, texture.Get(), &first, &both, D3D12_TILE_MAPPING_FLAG_NONE);
    CHECK(gpu.read_back(twin.Get(), 0) == texels);
    count = 0;
    gpu.device->GetResourceTiling(texture.Get(), nullptr, nullptr, nullptr, &count, 0, nullptr);
    CHECK(count == 0);
}

void events_are_set_in_time_and_share_a_thread(Gpu &gpu) {
    ComPtr<ID3D12Fence> gates[2];
    for (auto &gate : gates) {
        OK(gpu.device->CreateFence(0, D3D12_FENCE_FLAG_NONE, IID_PPV_ARGS(&gate)));
    }
    ID3D12Fence *fences[] = {gates[0].Get(), gates[1].Get()};
    const UINT64 values[] = {1, 1};
    const Flag all, any, never;
    OK(gpu.device->SetEventOnMultipleFenceCompletion(fences, values, 2, D3D12_MULTIPLE_FENCE_WAIT_FLAG_ALL,
                                                     all.handle()));
    const ptrdiff_t threads = thread_count();
    OK(gpu.device->SetEventOnMultipleFenceCompletion(fences, values, 2, D3D12_MULTIPLE_FENCE_WAIT_FLAG_ANY,
                                                     any.handle()));
    OK(gates[0]->SetEventOnCompletion(9, never.handle()));
    CHECK(thread_count() == threads && !any.take());
    OK(gates[1]->Signal(1));
    CHECK(any.take() && !all.take());
    OK(gates[0]->Signal(1));
    CHECK(all.take() && !never.take());
    gates[0] = nullptr;
    CHECK(never.take());

    const auto from = gpu.buffer(D3D12_HEAP_TYPE_UPLOAD, 1 << 20);
    const auto to = gpu.buffer(D3D12_HEAP_TYPE_READBACK, 1 << 20);
    for (int round = 0; round < 20; ++round) {
        const Flag done;
        OK(gpu.fence->SetEventOnCompletion(gpu.runs + 1, done.handle()));
        gpu.list->CopyResource(to.Get(), from.Get());
        gpu.submit();
        while (gpu.fence->GetCompletedValue() < gpu.runs) {
        }
        CHECK(done.take());
    }
}

void words_are_written_at_addresses_in_the_programs_own_memory(Gpu &gpu) {
    const size_t size = 128 << 10;
    if (gpu.feature<D3D12_FEATURE_DATA_EXISTING_HEAPS>(D3D12_FEATURE_EXISTING_HEAPS).Supported == FALSE) {
        // lavapipe has it. Wine hides this variable, so there scripts/test-windows fails on the line below.
        const char *driver = std::getenv("VK_ICD_FILENAMES");
        CHECK(driver == nullptr || std::strstr(driver, "lvp_icd") == nullptr);
        std::fprintf(stderr, "SKIP %s: host memory import\n", __func__);
        return;
    }
    void *pages = allocate_pages(size);
    CHECK(pages != nullptr);
    ComPtr<ID3D12Heap> heap;
    ComPtr<ID3D12Resource> buffer;
    const auto desc = CD3DX12_RESOURCE_DESC::Buffer(size / 2, D3D12_RESOURCE_FLAG_ALLOW_CROSS_ADAPTER);
    OK(gpu.device->OpenExistingHeapFromAddress(pages, IID_PPV_ARGS(&heap)));
    CHECK(STRUCT_FROM(heap, GetDesc).SizeInBytes == size);
    OK(gpu.device->CreatePlacedResource(heap.Get(), size / 2, &desc, D3D12_RESOURCE_STATE_COMMON, nullptr,
                                        IID_PPV_ARGS(&buffer)));
    const D3D12_WRITEBUFFERIMMEDIATE_PARAMETER write{buffer->GetGPUVirtualAddress() + 8, 77};
    gpu.list->WriteBufferImmediate(1, &write, nullptr);
    gpu.run();
    CHECK(static_cast<const uint32_t *>(pages)[size / 8 + 2] == 77);

    OK(gpu.device->OpenExistingHeapFromAddress1(allocate_pages(size), size / 2, IID_PPV_ARGS(&heap)));
    CHECK(STRUCT_FROM(heap, GetDesc).SizeInBytes == size / 2);
    CHECK(gpu.device->OpenExistingHeapFromAddress1(allocate_pages(size), 2 * size, IID_PPV_ARGS(&heap)) ==
          E_INVALIDARG);
}

D3D12_CPU_DESCRIPTOR_HANDLE second_descriptor(Gpu &gpu, D3D12_DESCRIPTOR_HEAP_TYPE type,
                                              ComPtr<ID3D12DescriptorHeap> &heap) {
    const D3D12_DESCRIPTOR_HEAP_DESC desc{type, 2, D3D12_DESCRIPTOR_HEAP_FLAG_NONE, 0};
    OK(gpu.device->CreateDescriptorHeap(&desc, IID_PPV_ARGS(&heap)));
    return {STRUCT_FROM(heap, GetCPUDescriptorHandleForHeapStart).ptr +
            gpu.device->GetDescriptorHandleIncrementSize(type)};
}

void a_cast_target_is_cleared_and_resolved(Gpu &gpu) {
    const CD3DX12_HEAP_PROPERTIES properties(D3D12_HEAP_TYPE_DEFAULT);
    const auto desc = CD3DX12_RESOURCE_DESC1::Tex2D(DXGI_FORMAT_R8G8B8A8_UNORM, 2, 2, 2, 1, 4, 0,
                                                    D3D12_RESOURCE_FLAG_ALLOW_RENDER_TARGET);
    DXGI_FORMAT cast = DXGI_FORMAT_R32_UINT;
    ComPtr<ID3D12Resource2> target;
    OK(gpu.device->CreateCommittedResource3(&properties, D3D12_HEAP_FLAG_NONE, &desc,
                                            D3D12_BARRIER_LAYOUT_RENDER_TARGET, nullptr, nullptr, 1, &cast,
                                            IID_PPV_ARGS(&target)));
    CHECK(STRUCT_FROM(target, GetDesc1).SampleDesc.Count == 4 && target->GetGPUVirtualAddress() == 0);
    ComPtr<ID3D12DescriptorHeap> heap;
    const auto handle = second_descriptor(gpu, D3D12_DESCRIPTOR_HEAP_TYPE_RTV, heap);
    const auto copy = STRUCT_FROM(heap, GetCPUDescriptorHandleForHeapStart);
    D3D12_RENDER_TARGET_VIEW_DESC view{cast, D3D12_RTV_DIMENSION_TEXTURE2DMSARRAY, {}};
    view.Texture2DMSArray = {1, 1};
    gpu.device->CreateRenderTargetView(target.Get(), &view, handle);
    gpu.device->CopyDescriptorsSimple(1, copy, handle, D3D12_DESCRIPTOR_HEAP_TYPE_RTV);
    gpu.device->CreateRenderTargetView(target.Get(), nullptr, handle);
    const float red[] = {1, 0, 0, 1};
    const float word[] = {0x1234, 0, 0, 0};
    D3D12_RECT rect{-5, 1, 1, 9};
    gpu.list->DiscardResource(target.Get(), nullptr);
    gpu.list->ClearRenderTargetView(handle, red, 0, nullptr);
    gpu.list->ClearRenderTargetView(copy, word, 1, &rect);

    const CD3DX12_TEXTURE_BARRIER barrier(D3D12_BARRIER_SYNC_RENDER_TARGET, D3D12_BARRIER_SYNC_RESOLVE,
                                          D3D12_BARRIER_ACCESS_RENDER_TARGET, D3D12_BARRIER_ACCESS_RESOLVE_SOURCE,
                                          D3D12_BARRIER_LAYOUT_RENDER_TARGET, D3D12_BARRIER_LAYOUT_RESOLVE_SOURCE,
                                          target.Get(), {0, 1, 0, 2, 0, 1});
    const CD3DX12_BARRIER_GROUP group(1, &barrier);
    gpu.list->Barrier(1, &group);
    const auto resolved = gpu.create(properties, CD3DX12_RESOURCE_DESC::Tex2D(desc.Format, 2, 2, 1, 1));
    gpu.transition(resolved.Get(), D3D12_RESOURCE_STATE_COMMON, D3D12_RESOURCE_STATE_RESOLVE_DEST);
    gpu.list->ResolveSubresource(resolved.Get(), 0, target.Get(), 0, desc.Format);
    rect = {0, 1, 1, 2};
    gpu.list->ResolveSubresourceRegion(resolved.Get(), 0, 1, 0, target.Get(), 1, &rect, desc.Format,
                                       D3D12_RESOLVE_MODE_AVERAGE);
    gpu.transition(resolved.Get(), D3D12_RESOURCE_STATE_RESOLVE_DEST, D3D12_RESOURCE_STATE_COPY_SOURCE);
    CHECK(gpu.read_back(resolved.Get(), 0) == Words({0xFF0000FF, 0x1234, 0xFF0000FF, 0xFF0000FF}));
}

void depth_with_too_many_mips_is_cleared_around_a_draw(Gpu &gpu) {
    const auto depth = gpu.create(CD3DX12_HEAP_PROPERTIES(D3D12_HEAP_TYPE_DEFAULT),
                                  CD3DX12_RESOURCE_DESC::Tex2D(DXGI_FORMAT_R32_TYPELESS, 2, 2, 2, 10, 1, 0,
                                                               D3D12_RESOURCE_FLAG_ALLOW_DEPTH_STENCIL));
    CHECK(STRUCT_FROM(depth, GetDesc).MipLevels == 10);
    ComPtr<ID3D12DescriptorHeap> heap;
    const auto handle = second_descriptor(gpu, D3D12_DESCRIPTOR_HEAP_TYPE_DSV, heap);
    D3D12_DEPTH_STENCIL_VIEW_DESC view{
        DXGI_FORMAT_D32_FLOAT, D3D12_DSV_DIMENSION_TEXTURE2DARRAY, D3D12_DSV_FLAG_NONE, {}};
    view.Texture2DArray = {1, 1, 1};
    gpu.device->CreateDepthStencilView(depth.Get(), &view, handle);

    const D3D12_ROOT_SIGNATURE_DESC signature_desc{};
    D3D12_GRAPHICS_PIPELINE_STATE_DESC pipeline_desc{};
    ComPtr<ID3DBlob> blob;
    ComPtr<ID3D12RootSignature> signature;
    ComPtr<ID3D12PipelineState> pipeline;
    OK(D3D12SerializeRootSignature(&signature_desc, D3D_ROOT_SIGNATURE_VERSION_1, &blob, nullptr));
    OK(gpu.device->CreateRootSignature(0, blob->GetBufferPointer(), blob->GetBufferSize(), IID_PPV_ARGS(&signature)));
    pipeline_desc.pRootSignature = signature.Get();
    OK(gpu.device->CreateGraphicsPipelineState(&pipeline_desc, IID_PPV_ARGS(&pipeline)));
    gpu.transition(depth.Get(), D3D12_RESOURCE_STATE_COMMON, D3D12_RESOURCE_STATE_DEPTH_WRITE);
    gpu.list->ClearDepthStencilView(handle, D3D12_CLEAR_FLAG_DEPTH, 0.5F, 0, 0, nullptr);
    gpu.list->DrawInstanced(3, 1, 0, 0);
    gpu.transition(depth.Get(), D3D12_RESOURCE_STATE_DEPTH_WRITE, D3D12_RESOURCE_STATE_COPY_SOURCE);
    CHECK(gpu.read_back(depth.Get(), 11) == Words{0x3F000000} && gpu.read_back(depth.Get(), 1) == Words{0});
}

void unordered_access_views_are_cleared(Gpu &gpu) {
    const CD3DX12_HEAP_PROPERTIES properties(D3D12_HEAP_TYPE_DEFAULT);
    const auto flags = D3D12_RESOURCE_FLAG_ALLOW_UNORDERED_ACCESS;
    const auto buffer = gpu.create(properties, CD3DX12_RESOURCE_DESC::Buffer(32, flags));
    const auto texture =
        gpu.create(properties, CD3DX12_RESOURCE_DESC::Tex2D(DXGI_FORMAT_R16G16_FLOAT, 2, 1, 1, 1, 1, 0, flags));
    ComPtr<ID3D12DescriptorHeap> heap;
    const auto handle = second_descriptor(gpu, D3D12_DESCRIPTOR_HEAP_TYPE_CBV_SRV_UAV, heap);
    const UINT bits[] = {0x10007, 8, 0, 0};
    const float largest[] = {std::numeric_limits<float>::max(), -std::numeric_limits<float>::infinity(), 0, 0};
    D3D12_UNORDERED_ACCESS_VIEW_DESC view{DXGI_FORMAT_R32_UINT, D3D12_UAV_DIMENSION_BUFFER, {}};
    view.Buffer = {1, 2, 0, 0, D3D12_BUFFER_UAV_FLAG_NONE};
    gpu.device->CreateUnorderedAccessView(buffer.Get(), nullptr, &view, handle);
    gpu.list->ClearUnorderedAccessViewUint({}, handle, buffer.Get(), bits, 0, nullptr);
    view.Format = DXGI_FORMAT_UNKNOWN;
    view.Buffer = {2, 1, 8, 0, D3D12_BUFFER_UAV_FLAG_NONE};
    gpu.device->CreateUnorderedAccessView(buffer.Get(), nullptr, &view, handle);
    gpu.list->ClearUnorderedAccessViewUint({}, handle, buffer.Get(), bits, 0, nullptr);

    const D3D12_RECT right{1, 0, 2, 1};
    gpu.device->CreateUnorderedAccessView(texture.Get(), nullptr, nullptr, handle);
    gpu.transition(texture.Get(), D3D12_RESOURCE_STATE_COMMON, D3D12_RESOURCE_STATE_UNORDERED_ACCESS);
    gpu.list->ClearUnorderedAccessViewFloat({}, handle, texture.Get(), largest, 0, nullptr);
    gpu.list->ClearUnorderedAccessViewUint({}, handle, texture.Get(), bits, 1, &right);
    gpu.transition(texture.Get(), D3D12_RESOURCE_STATE_UNORDERED_ACCESS, D3D12_RESOURCE_STATE_COPY_SOURCE);
    CHECK(gpu.read_back(texture.Get(), 0) == Words({0xFC007BFF, 0x80007}));

    const auto readback = gpu.buffer(D3D12_HEAP_TYPE_READBACK, 32);
    gpu.list->CopyResource(readback.Get(), buffer.Get());
    gpu.run();
    uint32_t *mapped = nullptr;
    OK(readback->Map(0, nullptr, reinterpret_cast<void **>(&mapped)));
    CHECK(Words(mapped, mapped + 8) == Words({0, bits[0], bits[0], 0, bits[0], bits[0], 0, 0}));
}

void a_colour_format_that_is_cast_to_depth_is_sized_and_cleared(Gpu &gpu) {
    const auto desc =
        CD3DX12_RESOURCE_DESC1::Tex2D(DXGI_FORMAT_R32_FLOAT, 1, 1, 1, 1, 1, 0, D3D12_RESOURCE_FLAG_ALLOW_DEPTH_STENCIL);
    const UINT32 one = 1;
    DXGI_FORMAT cast = DXGI_FORMAT_R16_FLOAT;
    const DXGI_FORMAT *casts = &cast;
    const auto size = [&] {
        return STRUCT_FROM(gpu.device, GetResourceAllocationInfo3, 0, 1, &desc, &one, &casts, nullptr).SizeInBytes;
    };
    CHECK(size() == UINT64_MAX);
    cast = DXGI_FORMAT_D32_FLOAT;
    CHECK(size() == D3D12_DEFAULT_RESOURCE_PLACEMENT_ALIGNMENT);

    const CD3DX12_HEAP_PROPERTIES properties(D3D12_HEAP_TYPE_DEFAULT);
    ComPtr<ID3D12Resource> depth;
    OK(gpu.device->CreateCommittedResource3(&properties, D3D12_HEAP_FLAG_NONE, &desc,
                                            D3D12_BARRIER_LAYOUT_DEPTH_STENCIL_WRITE, nullptr, nullptr, 1, &cast,
                                            IID_PPV_ARGS(&depth)));
    ComPtr<ID3D12DescriptorHeap> heap;
    const auto handle = second_descriptor(gpu, D3D12_DESCRIPTOR_HEAP_TYPE_DSV, heap);
    const D3D12_DEPTH_STENCIL_VIEW_DESC view{cast, D3D12_DSV_DIMENSION_TEXTURE2D, D3D12_DSV_FLAG_NONE, {}};
    gpu.device->CreateDepthStencilView(depth.Get(), &view, handle);
    gpu.list->ClearDepthStencilView(handle, D3D12_CLEAR_FLAG_DEPTH, 0.5F, 0, 0, nullptr);
    gpu.transition(depth.Get(), D3D12_RESOURCE_STATE_DEPTH_WRITE, D3D12_RESOURCE_STATE_COPY_SOURCE);
    CHECK(STRUCT_FROM(depth, GetDesc).Format == desc.Format && gpu.read_back(depth.Get(), 0) == Words{0x3F000000});
}

void an_output_that_is_a_pointer_may_be_null(Gpu &gpu) {
    ComPtr<ID3D12Resource2> buffer;
    OK(gpu.buffer(D3D12_HEAP_TYPE_DEFAULT, 4)->QueryInterface(IID_PPV_ARGS(&buffer)));
    OK(buffer->GetHeapProperties(nullptr, nullptr));
#ifdef _WIN32
    // Only here does a description come back through a pointer.
    const CD3DX12_HEAP_DESC desc(D3D12_DEFAULT_RESOURCE_PLACEMENT_ALIGNMENT, D3D12_HEAP_TYPE_DEFAULT);
    ComPtr<ID3D12Heap> heap;
    ComPtr<ID3D12DescriptorHeap> descriptors;
    OK(gpu.device->CreateHeap(&desc, IID_PPV_ARGS(&heap)));
    second_descriptor(gpu, D3D12_DESCRIPTOR_HEAP_TYPE_RTV, descriptors);
    buffer->GetDesc(nullptr);
    buffer->GetDesc1(nullptr);
    heap->GetDesc(nullptr);
    descriptors->GetDesc(nullptr);
    gpu.queue->GetDesc(nullptr);
#endif
}

void a_call_that_fails_leaves_null(Gpu &gpu) {
    char stale = 0;
    const auto fails = [&](auto call) {
        void *out = &stale;
        return FAILED(call(&out)) && out == nullptr;
    };
    const IID id = __uuidof(ID3D12Heap);
    CHECK(fails([&](void **out) { return gpu.device->OpenSharedHandle(nullptr, id, out); }));
    CHECK(fails([&](void **out) { return gpu.device->CreatePipelineLibrary(nullptr, 0, id, out); }));
    CHECK(fails([&](void **out) { return gpu.device->CreateStateObject(nullptr, id, out); }));
    CHECK(fails([&](void **out) { return gpu.device->CreateHeap(nullptr, id, out); }));
    CHECK(fails([&](void **out) { return gpu.device->CreateFence(0, D3D12_FENCE_FLAG_NONE, id, out); }));
    CHECK(fails([&](void **out) { return gpu.device->CreateSharedHandle(gpu.fence.Get(), nullptr, 0, nullptr, out); }));
}

void a_resolve_needs_a_format_and_an_event_a_fence(Gpu &gpu) {
    const CD3DX12_HEAP_PROPERTIES properties(D3D12_HEAP_TYPE_DEFAULT);
    auto desc = CD3DX12_RESOURCE_DESC::Tex2D(DXGI_FORMAT_R8G8B8A8_UNORM, 2, 2, 1, 1, 1, 0,
                                             D3D12_RESOURCE_FLAG_ALLOW_RENDER_TARGET);
    const auto resolved = gpu.create(properties, desc);
    desc.SampleDesc.Count = 4;
    gpu.list->ResolveSubresource(resolved.Get(), 0, gpu.create(properties, desc).Get(), 0, DXGI_FORMAT_UNKNOWN);
    CHECK(gpu.list->Close() == E_INVALIDARG);
    OK(gpu.list->Reset(gpu.allocator.Get(), nullptr));
    const Flag event;
    for (const auto flags : {D3D12_MULTIPLE_FENCE_WAIT_FLAG_ALL, D3D12_MULTIPLE_FENCE_WAIT_FLAG_ANY}) {
        CHECK(gpu.device->SetEventOnMultipleFenceCompletion(nullptr, nullptr, 0, flags, event.handle()) ==
              E_INVALIDARG);
    }
    CHECK(!event.take());
}

void features_agree_with_what_can_be_created(Gpu &gpu) {
    const CD3DX12_HEAP_PROPERTIES properties(D3D12_HEAP_TYPE_DEFAULT);
    const auto has = [&](DXGI_FORMAT format, D3D12_FORMAT_SUPPORT1 use) {
        return (gpu.feature(D3D12_FEATURE_FORMAT_SUPPORT, D3D12_FEATURE_DATA_FORMAT_SUPPORT{format, {}, {}}).Support1 &
                use) == use;
    };
    CHECK(has(DXGI_FORMAT_R8G8B8A8_UNORM, D3D12_FORMAT_SUPPORT1_BLENDABLE | D3D12_FORMAT_SUPPORT1_MULTISAMPLE_RESOLVE));
    CHECK(has(DXGI_FORMAT_D32_FLOAT, D3D12_FORMAT_SUPPORT1_DEPTH_STENCIL) &&
          !has(DXGI_FORMAT_D32_FLOAT, D3D12_FORMAT_SUPPORT1_SHADER_LOAD));
    CHECK(has(DXGI_FORMAT_R32G32B32_FLOAT, D3D12_FORMAT_SUPPORT1_IA_VERTEX_BUFFER) &&
          !has(DXGI_FORMAT_R32_UINT, D3D12_FORMAT_SUPPORT1_SHADER_SAMPLE));
    for (const UINT samples : {1, 2, 3, 4, 8, 32}) {
        const D3D12_FEATURE_DATA_MULTISAMPLE_QUALITY_LEVELS asked{DXGI_FORMAT_R8G8B8A8_UNORM, samples, {}, 9};
        const auto desc =
            CD3DX12_RESOURCE_DESC::Tex2D(asked.Format, 4, 4, 1, 1, samples, 0, D3D12_RESOURCE_FLAG_ALLOW_RENDER_TARGET);
        const HRESULT created =
            gpu.device->CreateCommittedResource(&properties, D3D12_HEAP_FLAG_NONE, &desc, D3D12_RESOURCE_STATE_COMMON,
                                                nullptr, __uuidof(ID3D12Resource), nullptr);
        CHECK(gpu.feature(D3D12_FEATURE_MULTISAMPLE_QUALITY_LEVELS, asked).NumQualityLevels ==
              (created == S_FALSE ? 1U : 0U));
    }
    const D3D_FEATURE_LEVEL levels[] = {D3D_FEATURE_LEVEL_9_3, D3D_FEATURE_LEVEL_11_0, D3D_FEATURE_LEVEL_12_2};
    CHECK(gpu.feature(D3D12_FEATURE_FEATURE_LEVELS, D3D12_FEATURE_DATA_FEATURE_LEVELS{3, levels, {}})
              .MaxSupportedFeatureLevel == levels[1]);
    CHECK(gpu.feature<D3D12_FEATURE_DATA_D3D12_OPTIONS13>(D3D12_FEATURE_D3D12_OPTIONS13)
              .UnrestrictedBufferTextureCopyPitchSupported);
}

void WINAPI count_call(void *calls) { ++*static_cast<int *>(calls); }

void objects_follow_their_life_cycle(Gpu &gpu) {
    const auto type = D3D12_COMMAND_LIST_TYPE_BUNDLE;
    ComPtr<ID3D12CommandAllocator> allocator;
    ComPtr<ID3D12GraphicsCommandList> first, second;
    OK(gpu.device->CreateCommandAllocator(type, IID_PPV_ARGS(&allocator)));
    OK(gpu.device->CreateCommandList(0, type, allocator.Get(), nullptr, IID_PPV_ARGS(&first)));
    OK(gpu.device->CreateCommandList1(0, type, D3D12_COMMAND_LIST_FLAG_NONE, IID_PPV_ARGS(&second)));
    CHECK(allocator->AddRef() == 2 && allocator->Release() == 1);
    CHECK(allocator->Reset() == E_FAIL && second->Close() == E_FAIL &&
          first->Reset(allocator.Get(), nullptr) == E_FAIL);
    CHECK(second->Reset(allocator.Get(), nullptr) == E_INVALIDARG);
    first = nullptr;
    OK(second->Reset(allocator.Get(), nullptr));

    auto buffer = gpu.buffer(D3D12_HEAP_TYPE_DEFAULT, 4);
    WCHAR name[64] = {};
    UINT size = sizeof name;
    OK(buffer->GetPrivateData(WKPDID_D3DDebugObjectNameW, &size, name));
    CHECK(std::wstring(name) == L"a resource of the client");
    ComPtr<ID3DDestructionNotifier> notifier;
    int calls = 0;
    UINT id = 0;
    const GUID notifier_id{0xa06eb39a, 0x50da, 0x425b, {0x8c, 0x31, 0x4e, 0xec, 0xd6, 0xc2, 0x70, 0xf3}};
    OK(buffer->QueryInterface(notifier_id, reinterpret_cast<void **>(notifier.GetAddressOf())));
    OK(notifier->RegisterDestructionCallback(count_call, &calls, nullptr));
    OK(notifier->RegisterDestructionCallback(count_call, &calls, &id));
    CHECK(id == 1);
    OK(notifier->UnregisterDestructionCallback(id));
    buffer = nullptr;
    CHECK(calls == 0);
    notifier = nullptr;
    CHECK(calls == 1);
}

void windows_refusals_are_kept(Gpu &gpu) {
    const auto texture = gpu.create(CD3DX12_HEAP_PROPERTIES(D3D12_HEAP_TYPE_DEFAULT),
                                    CD3DX12_RESOURCE_DESC::Tex2D(DXGI_FORMAT_R32_UINT, 1, 1));
    const auto buffer = gpu.buffer(D3D12_HEAP_TYPE_UPLOAD, 4);
    uint32_t word = 0;
    void *pointer = &word;
    CHECK(texture->WriteToSubresource(0, nullptr, &word, 4, 4) == E_INVALIDARG);
    CHECK(buffer->ReadFromSubresource(&word, 4, 4, 0, nullptr) == E_INVALIDARG);
    CHECK(texture->Map(0, nullptr, &pointer) == E_INVALIDARG && pointer == &word);

    auto desc = CD3DX12_RESOURCE_DESC::Tex2D(DXGI_FORMAT_R8G8B8A8_UNORM, 4, 4, 1, 1);
    const auto state = D3D12_RESOURCE_STATE_COMMON;
    CHECK(gpu.device->CreateReservedResource(&desc, state, nullptr, __uuidof(ID3D12Resource), nullptr) == E_INVALIDARG);
    desc.SampleDesc.Count = 4;
    for (const UINT64 alignment : {64 << 10, 4 << 20}) {
        const CD3DX12_HEAP_DESC heap_desc(4 << 20, D3D12_HEAP_TYPE_DEFAULT, alignment);
        ComPtr<ID3D12Heap> heap;
        OK(gpu.device->CreateHeap(&heap_desc, IID_PPV_ARGS(&heap)));
        const HRESULT placed =
            gpu.device->CreatePlacedResource(heap.Get(), 0, &desc, state, nullptr, __uuidof(ID3D12Resource), nullptr);
        CHECK(placed == (alignment == heap_desc.SizeInBytes ? S_FALSE : E_INVALIDARG));
    }
    desc = CD3DX12_RESOURCE_DESC::Buffer(4, D3D12_RESOURCE_FLAG_NONE, 4 << 10);
    CHECK(STRUCT_FROM(gpu.device, GetResourceAllocationInfo, 0, 1, &desc).SizeInBytes == UINT64_MAX);

    gpu.list->CopyResource(texture.Get(), buffer.Get());
    gpu.run();
    gpu.transition(buffer.Get(), D3D12_RESOURCE_STATE_GENERIC_READ, state);
    CHECK(gpu.list->Close() == E_INVALIDARG);
    OK(gpu.list->Reset(gpu.allocator.Get(), nullptr));
    const Flag event;
    OK(gpu.fence->SetEventOnCompletion(gpu.runs + 1, event.handle()));
    gpu.execute();
    CHECK(gpu.device->GetDeviceRemovedReason() == DXGI_ERROR_INVALID_CALL && event.take());
    const D3D12_COMMAND_QUEUE_DESC queue_desc{};
    CHECK(gpu.device->CreateCommandQueue(&queue_desc, __uuidof(ID3D12CommandQueue), nullptr) ==
          DXGI_ERROR_DEVICE_REMOVED);
}

} // namespace

int main() {
    Gpu gpu;
    Gpu direct(D3D12_COMMAND_LIST_TYPE_DIRECT);
    update_subresources_fills_every_mip_and_layer(gpu);
    cpu_transfers_cross_with_gpu_copies(gpu);
    a_placed_buffer_waits_behind_a_fence(gpu);
    an_event_is_set_by_a_value_that_is_taken_back(gpu);
    events_are_set_in_time_and_share_a_thread(gpu);
    tiles_follow_their_mappings(gpu);
    words_are_written_at_addresses_in_the_programs_own_memory(gpu);
    a_cast_target_is_cleared_and_resolved(direct);
    unordered_access_views_are_cleared(direct);
    std::puts("Warnings and refusals follow, on purpose:");
    std::fflush(stdout);
    depth_with_too_many_mips_is_cleared_around_a_draw(direct);
    a_colour_format_that_is_cast_to_depth_is_sized_and_cleared(direct);
    an_output_that_is_a_pointer_may_be_null(gpu);
    a_call_that_fails_leaves_null(gpu);
    a_resolve_needs_a_format_and_an_event_a_fence(direct);
    features_agree_with_what_can_be_created(gpu);
    objects_follow_their_life_cycle(gpu);
    windows_refusals_are_kept(gpu);
    direct.device->RemoveDevice();
    CHECK(direct.fence->GetCompletedValue() == UINT64_MAX &&
          direct.device->GetDeviceRemovedReason() == DXGI_ERROR_DEVICE_REMOVED);
    std::puts("The Direct3D 12 client got every byte back.");
}
