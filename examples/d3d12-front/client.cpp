// An ordinary Direct3D 12 program. It knows only Microsoft's headers, and checks every byte that it moves.

#include <wsl/winadapter.h>

#include <directx/d3d12.h>
#include <directx/d3dx12.h>
#include <dxguids/dxguids.h>
#include <wsl/wrladapter.h>

#include <algorithm>
#include <cstdio>
#include <cstdlib>
#include <numeric>
#include <sys/eventfd.h>
#include <unistd.h>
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

// One copy queue, on which every resource decays to COMMON between runs.
class Gpu {
  public:
    Gpu() {
        OK(D3D12CreateDevice(nullptr, D3D_FEATURE_LEVEL_11_0, IID_PPV_ARGS(&device)));
        D3D12_COMMAND_QUEUE_DESC desc{};
        desc.Type = D3D12_COMMAND_LIST_TYPE_COPY;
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

    void submit() {
        OK(list->Close());
        queue->ExecuteCommandLists(1, CommandListCast(list.GetAddressOf()));
        OK(queue->Signal(fence.Get(), ++runs));
        OK(list->Reset(allocator.Get(), nullptr));
    }

    void run() {
        submit();
        OK(fence->SetEventOnCompletion(runs, nullptr));
    }

    // Copies a subresource with 4-byte texels to a READBACK buffer, and returns its rows without padding.
    Words read_back(ID3D12Resource *texture, UINT subresource) {
        const D3D12_RESOURCE_DESC desc = texture->GetDesc();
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

    ComPtr<ID3D12Device> device;
    ComPtr<ID3D12CommandQueue> queue;
    ComPtr<ID3D12CommandAllocator> allocator;
    ComPtr<ID3D12GraphicsCommandList> list;
    ComPtr<ID3D12Fence> fence;
    UINT64 runs = 0;
};

void update_subresources_fills_every_mip_and_layer(Gpu &gpu) {
    const auto texture = gpu.create(CD3DX12_HEAP_PROPERTIES(D3D12_HEAP_TYPE_DEFAULT),
                                    CD3DX12_RESOURCE_DESC::Tex2D(DXGI_FORMAT_R8G8B8A8_UNORM, 100, 60, 2));
    const UINT mips = texture->GetDesc().MipLevels;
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
    const auto heap = gpu.device->GetCustomHeapProperties(0, D3D12_HEAP_TYPE_READBACK);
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
    const CD3DX12_HEAP_DESC heap_desc(gpu.device->GetResourceAllocationInfo(0, 1, &desc), D3D12_HEAP_TYPE_UPLOAD);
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
    const int event = eventfd(0, 0);
    OK(gpu.fence->SetEventOnCompletion(gpu.runs,
                                       reinterpret_cast<HANDLE>(intptr_t{event}))); // NOLINT(performance-no-int-to-ptr)
    CHECK(gpu.fence->GetCompletedValue() < gpu.runs);

    // The copies have not run yet, so they see what is written now.
    uint32_t *mapped = nullptr;
    OK(upload->Map(0, nullptr, reinterpret_cast<void **>(&mapped)));
    std::iota(mapped, mapped + 100, 500);
    OK(gate->Signal(1));
    eventfd_t signals = 0;
    CHECK(eventfd_read(event, &signals) == 0 && close(event) == 0);
    OK(readback->Map(0, nullptr, reinterpret_cast<void **>(&mapped)));
    CHECK(Words(mapped, mapped + 100) == count_from(500, 100));
}

void an_event_is_set_by_a_value_that_is_taken_back(Gpu &gpu) {
    ComPtr<ID3D12Fence> fence;
    OK(gpu.device->CreateFence(0, D3D12_FENCE_FLAG_NONE, IID_PPV_ARGS(&fence)));
    const int event = eventfd(0, EFD_NONBLOCK);
    eventfd_t signals = 0;
    OK(fence->SetEventOnCompletion(5, reinterpret_cast<HANDLE>(intptr_t{event}))); // NOLINT(performance-no-int-to-ptr)
    OK(fence->Signal(4));
    CHECK(eventfd_read(event, &signals) != 0);
    OK(fence->Signal(5));
    OK(fence->Signal(0));
    CHECK(eventfd_read(event, &signals) == 0 && signals == 1 && close(event) == 0);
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
}

void windows_refusals_are_kept(Gpu &gpu) {
    std::puts("Five refusals follow, on purpose:");
    std::fflush(stdout);
    const auto texture = gpu.create(CD3DX12_HEAP_PROPERTIES(D3D12_HEAP_TYPE_DEFAULT),
                                    CD3DX12_RESOURCE_DESC::Tex2D(DXGI_FORMAT_R32_UINT, 1, 1));
    const auto buffer = gpu.buffer(D3D12_HEAP_TYPE_UPLOAD, 4);
    uint32_t word = 0;
    void *pointer = &word;
    CHECK(texture->WriteToSubresource(0, nullptr, &word, 4, 4) == E_INVALIDARG);
    CHECK(buffer->ReadFromSubresource(&word, 4, 4, 0, nullptr) == E_INVALIDARG);
    CHECK(texture->Map(0, nullptr, &pointer) == E_INVALIDARG && pointer == &word);
    gpu.list->CopyResource(texture.Get(), buffer.Get());
    CHECK(gpu.list->Close() == E_INVALIDARG);
    const D3D12_DESCRIPTOR_HEAP_DESC descriptors{};
    CHECK(gpu.device->CreateDescriptorHeap(&descriptors, __uuidof(ID3D12DescriptorHeap), &pointer) == E_NOTIMPL);
}

} // namespace

int main() {
    Gpu gpu;
    update_subresources_fills_every_mip_and_layer(gpu);
    cpu_transfers_cross_with_gpu_copies(gpu);
    a_placed_buffer_waits_behind_a_fence(gpu);
    an_event_is_set_by_a_value_that_is_taken_back(gpu);
    tiles_follow_their_mappings(gpu);
    windows_refusals_are_kept(gpu);
    std::puts("The Direct3D 12 client got every byte back.");
}
