// An ordinary Direct3D 11 program. It knows only Direct3D's headers, and checks every byte that it moves.

#include <d3d11_4.h>
#include <wrl/client.h>

#include <algorithm>
#include <array>
#include <cstdint>
#include <cstdio>
#include <cstdlib>
#include <cstring>
#include <numeric>
#include <thread>
#include <vector>

using Microsoft::WRL::ComPtr;
using Words = std::vector<uint32_t>;

#define CHECK(condition) check(condition, #condition, __LINE__)
#define OK(call) CHECK((call) == S_OK)

namespace {

const DXGI_FORMAT RGBA8 = DXGI_FORMAT_R8G8B8A8_UNORM;
const std::array<float, 4> RED{1, 0, 0, 1}, BLUE{0, 0, 1, 0.2F};
const uint32_t RED_TEXEL = 0xFF0000FF, BLUE_TEXEL = 0x33FF0000;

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

// Puts tight rows into a box of an image that is `width` texels wide.
void paste(Words &image, UINT width, const D3D11_BOX &box, const Words &rows) {
    const UINT across = box.right - box.left;
    for (UINT y = box.top; y < box.bottom; ++y) {
        std::copy_n(&rows[(y - box.top) * size_t{across}], across, &image[y * size_t{width} + box.left]);
    }
}

D3D11_TEXTURE2D_DESC plane(UINT width, UINT height, UINT bind = D3D11_BIND_SHADER_RESOURCE,
                           DXGI_FORMAT format = RGBA8) {
    return {width, height, 1, 1, format, {1, 0}, D3D11_USAGE_DEFAULT, bind, 0, 0};
}

template <class Desc> Desc as_staging(Desc desc) {
    desc.Usage = D3D11_USAGE_STAGING;
    desc.BindFlags = 0;
    desc.CPUAccessFlags = D3D11_CPU_ACCESS_READ;
    return desc;
}

class Gpu {
  public:
    explicit Gpu(D3D_FEATURE_LEVEL wanted = D3D_FEATURE_LEVEL_11_1, UINT flags = 0) {
        const std::array levels{wanted, D3D_FEATURE_LEVEL_11_0};
        D3D_FEATURE_LEVEL level{};
        ComPtr<ID3D11Device> first_version;
        OK(D3D11CreateDevice(nullptr, D3D_DRIVER_TYPE_HARDWARE, nullptr, flags, levels.data(), levels.size(),
                             D3D11_SDK_VERSION, &first_version, &level, &context));
        CHECK(level == wanted);
        OK(first_version.As(&device));
    }

    ComPtr<ID3D11Buffer> create(const D3D11_BUFFER_DESC &desc, const D3D11_SUBRESOURCE_DATA *initial = nullptr) const {
        return create_with(&ID3D11Device::CreateBuffer, desc, initial);
    }
    ComPtr<ID3D11Texture1D> create(const D3D11_TEXTURE1D_DESC &desc) const {
        return create_with(&ID3D11Device::CreateTexture1D, desc, nullptr);
    }
    ComPtr<ID3D11Texture2D> create(const D3D11_TEXTURE2D_DESC &desc,
                                   const D3D11_SUBRESOURCE_DATA *initial = nullptr) const {
        return create_with(&ID3D11Device::CreateTexture2D, desc, initial);
    }
    ComPtr<ID3D11Texture3D> create(const D3D11_TEXTURE3D_DESC &desc) const {
        return create_with(&ID3D11Device::CreateTexture3D, desc, nullptr);
    }

    ComPtr<ID3D11Buffer> buffer(UINT words, D3D11_USAGE usage, UINT bind) const {
        const UINT cpu_access = usage == D3D11_USAGE_DYNAMIC ? D3D11_CPU_ACCESS_WRITE : 0;
        return create(D3D11_BUFFER_DESC{words * 4, usage, bind, cpu_access, 0, 0});
    }

    ComPtr<ID3D11RenderTargetView> target(ID3D11Resource *texture,
                                          const D3D11_RENDER_TARGET_VIEW_DESC *desc = nullptr) const {
        ComPtr<ID3D11RenderTargetView> view;
        OK(device->CreateRenderTargetView(texture, desc, &view));
        return view;
    }

    // Reads through a STAGING twin. `size` is in words, rows and slices.
    template <class Desc, class Interface>
    Words read_as(const ComPtr<Interface> &resource, UINT subresource, std::array<UINT, 3> size) const {
        Desc desc{};
        resource->GetDesc(&desc);
        const auto staging = create(as_staging(desc));
        context->CopyResource(staging.Get(), resource.Get());
        D3D11_MAPPED_SUBRESOURCE mapped{};
        OK(context->Map(staging.Get(), subresource, D3D11_MAP_READ, 0, &mapped));
        Words words;
        for (size_t z = 0; z < size[2]; ++z) {
            for (size_t y = 0; y < size[1]; ++y) {
                const uint32_t *row =
                    static_cast<uint32_t *>(mapped.pData) + (z * mapped.DepthPitch + y * mapped.RowPitch) / 4;
                words.insert(words.end(), row, row + size[0]);
            }
        }
        context->Unmap(staging.Get(), subresource);
        return words;
    }
    Words read(const ComPtr<ID3D11Buffer> &buffer, UINT words) const {
        return read_as<D3D11_BUFFER_DESC>(buffer, 0, {words, 1, 1});
    }
    Words read(const ComPtr<ID3D11Texture2D> &texture, UINT width, UINT height, UINT subresource = 0) const {
        return read_as<D3D11_TEXTURE2D_DESC>(texture, subresource, {width, height, 1});
    }

    ComPtr<ID3D11Device3> device;
    ComPtr<ID3D11DeviceContext> context;

  private:
    template <class Desc, class Interface>
    ComPtr<Interface> create_with(HRESULT (STDMETHODCALLTYPE ID3D11Device::*method)(const Desc *,
                                                                                    const D3D11_SUBRESOURCE_DATA *,
                                                                                    Interface **),
                                  const Desc &desc, const D3D11_SUBRESOURCE_DATA *initial) const {
        ComPtr<Interface> resource;
        OK((device.Get()->*method)(&desc, initial, &resource));
        return resource;
    }
};

void write_mapped(ID3D11DeviceContext *context, ID3D11Buffer *buffer, D3D11_MAP type, UINT first, const Words &words) {
    D3D11_MAPPED_SUBRESOURCE mapped{};
    OK(context->Map(buffer, 0, type, 0, &mapped));
    std::copy(words.begin(), words.end(), static_cast<uint32_t *>(mapped.pData) + first);
    context->Unmap(buffer, 0);
}

// The boxes and pitches that the reference page of UpdateSubresource works through.
void the_examples_of_update_subresource(const Gpu &gpu) {
    const auto texture = gpu.create(plane(512, 512));
    const D3D11_BOX box{120, 100, 0, 200, 220, 1}, empty{120, 100, 0, 200, 220, 0};
    Words rows = count_from(1, size_t{80} * 120), expected(size_t{512} * 512);
    paste(expected, 512, box, rows);
    gpu.context->UpdateSubresource(texture.Get(), 0, &box, rows.data(), 80 * 4, 0);
    // The call has taken the data, and a box with no depth takes none.
    std::fill(rows.begin(), rows.end(), 7);
    gpu.context->UpdateSubresource(texture.Get(), 0, &empty, rows.data(), 80 * 4, 0);
    CHECK(gpu.read(texture, 512, 512) == expected);

    const auto line =
        gpu.create(D3D11_TEXTURE1D_DESC{512, 1, 1, RGBA8, D3D11_USAGE_DEFAULT, D3D11_BIND_SHADER_RESOURCE, 0, 0});
    const D3D11_BOX span{120, 0, 0, 200, 1, 1};
    expected.assign(512, 0);
    paste(expected, 512, span, count_from(1, 80));
    gpu.context->UpdateSubresource(line.Get(), 0, &span, count_from(1, 80).data(), 80 * 4, 0);
    CHECK(gpu.read_as<D3D11_TEXTURE1D_DESC>(line, 0, {512, 1, 1}) == expected);

    const auto volume = gpu.create(D3D11_TEXTURE3D_DESC{2, 3, 4, 1, DXGI_FORMAT_R32G32B32A32_FLOAT, D3D11_USAGE_DEFAULT,
                                                        D3D11_BIND_SHADER_RESOURCE, 0, 0});
    expected = count_from(0x3F800000, 96);
    gpu.context->UpdateSubresource(volume.Get(), 0, nullptr, expected.data(), 32, 96);
    CHECK(gpu.read_as<D3D11_TEXTURE3D_DESC>(volume, 0, {8, 3, 4}) == expected);
}

// As the page of WriteToSubresource advises: many calls with one small buffer, 64 bytes wide and two rows high.
void a_default_texture_is_written_and_read_while_mapped(const Gpu &gpu) {
    D3D11_FEATURE_DATA_D3D11_OPTIONS2 options{};
    OK(gpu.device->CheckFeatureSupport(D3D11_FEATURE_D3D11_OPTIONS2, &options, sizeof options));
    CHECK(options.MapOnDefaultTextures);
    D3D11_TEXTURE2D_DESC desc = plane(32, 4);
    desc.CPUAccessFlags = D3D11_CPU_ACCESS_READ | D3D11_CPU_ACCESS_WRITE;
    const auto texture = gpu.create(desc);
    Words expected(128);
    OK(gpu.context->Map(texture.Get(), 0, D3D11_MAP_WRITE, 0, nullptr));
    for (UINT piece = 0; piece < 4; ++piece) {
        const UINT left = piece % 2 * 16, top = piece / 2 * 2;
        const D3D11_BOX box{left, top, 0, left + 16, top + 2, 1};
        const Words rows = count_from(100 * piece + 1, 32);
        gpu.device->WriteToSubresource(texture.Get(), 0, &box, rows.data(), 64, 0);
        paste(expected, 32, box, rows);
    }
    gpu.context->Unmap(texture.Get(), 0);
    CHECK(gpu.read(texture, 32, 4) == expected);

    const auto source = gpu.create(plane(32, 4));
    gpu.context->UpdateSubresource(source.Get(), 0, nullptr, count_from(0, 128).data(), 128, 0);
    gpu.context->CopyResource(texture.Get(), source.Get());
    const D3D11_BOX box{3, 1, 0, 5, 3, 1};
    Words read(5, 9);
    OK(gpu.context->Map(texture.Get(), 0, D3D11_MAP_READ, 0, nullptr));
    gpu.device->ReadFromSubresource(read.data(), 12, 0, texture.Get(), 0, &box);
    gpu.context->Unmap(texture.Get(), 0);
    CHECK(read == Words({35, 36, 9, 67, 68}));
}

void initial_data_reaches_every_mip_and_boxes_are_copied(const Gpu &gpu) {
    const Words texels = count_from(1, 21);
    const std::array<D3D11_SUBRESOURCE_DATA, 3> mips{
        {{texels.data(), 16, 0}, {&texels[16], 8, 0}, {&texels[20], 4, 0}}};
    D3D11_TEXTURE2D_DESC desc = plane(4, 4);
    desc.MipLevels = 0;
    desc.Usage = D3D11_USAGE_IMMUTABLE;
    const auto chain = gpu.create(desc, mips.data());
    chain->GetDesc(&desc);
    CHECK(desc.MipLevels == 3 && gpu.read(chain, 4, 4) == count_from(1, 16) && gpu.read(chain, 1, 1, 2) == Words{21});

    const auto copy = gpu.create(plane(3, 2));
    const D3D11_BOX column{1, 0, 0, 2, 2, 1};
    gpu.context->CopySubresourceRegion(copy.Get(), 0, 2, 0, 0, chain.Get(), 1, &column);
    CHECK(gpu.read(copy, 3, 2) == Words({0, 0, 18, 0, 0, 20}));
}

void each_copy_sees_the_contents_of_its_time(const Gpu &gpu) {
    const UINT rounds = 100;
    const auto discarded = gpu.buffer(4, D3D11_USAGE_DYNAMIC, D3D11_BIND_CONSTANT_BUFFER);
    const auto updated = gpu.buffer(4, D3D11_USAGE_DEFAULT, D3D11_BIND_CONSTANT_BUFFER);
    const auto appended = gpu.buffer(rounds * 4, D3D11_USAGE_DYNAMIC, D3D11_BIND_VERTEX_BUFFER);
    const auto seen = gpu.buffer(rounds * 12, D3D11_USAGE_DEFAULT, D3D11_BIND_VERTEX_BUFFER);
    for (UINT round = 0; round < rounds; ++round) {
        const D3D11_BOX newest{round * 16, 0, 0, round * 16 + 16, 1, 1};
        write_mapped(gpu.context.Get(), discarded.Get(), D3D11_MAP_WRITE_DISCARD, 0, count_from(round * 12, 4));
        gpu.context->UpdateSubresource(updated.Get(), 0, nullptr, count_from(round * 12 + 4, 4).data(), 0, 0);
        write_mapped(gpu.context.Get(), appended.Get(),
                     round == 0 ? D3D11_MAP_WRITE_DISCARD : D3D11_MAP_WRITE_NO_OVERWRITE, round * 4,
                     count_from(round * 12 + 8, 4));
        gpu.context->CopySubresourceRegion(seen.Get(), 0, round * 48, 0, 0, discarded.Get(), 0, nullptr);
        gpu.context->CopySubresourceRegion(seen.Get(), 0, round * 48 + 16, 0, 0, updated.Get(), 0, nullptr);
        gpu.context->CopySubresourceRegion(seen.Get(), 0, round * 48 + 32, 0, 0, appended.Get(), 0, &newest);
    }
    CHECK(gpu.read(seen, rounds * 12) == count_from(0, size_t{rounds} * 12));
}

void a_dynamic_texture_is_filled_row_by_row(const Gpu &gpu) {
    D3D11_TEXTURE2D_DESC desc = plane(5, 3);
    desc.Usage = D3D11_USAGE_DYNAMIC;
    desc.CPUAccessFlags = D3D11_CPU_ACCESS_WRITE;
    const auto texture = gpu.create(desc);
    D3D11_MAPPED_SUBRESOURCE mapped{};
    OK(gpu.context->Map(texture.Get(), 0, D3D11_MAP_WRITE_DISCARD, 0, &mapped));
    for (UINT y = 0; y < 3; ++y) {
        std::memcpy(static_cast<char *>(mapped.pData) + size_t{y} * mapped.RowPitch, count_from(y * 5, 5).data(), 20);
    }
    gpu.context->Unmap(texture.Get(), 0);
    CHECK(gpu.read(texture, 5, 3) == count_from(0, 15));
}

void a_clear_reaches_its_view_and_no_more(const Gpu &gpu) {
    D3D11_TEXTURE2D_DESC desc = plane(4, 4, D3D11_BIND_RENDER_TARGET, DXGI_FORMAT_R8G8B8A8_TYPELESS);
    desc.MipLevels = desc.ArraySize = 2;
    const auto array = gpu.create(desc);
    D3D11_RENDER_TARGET_VIEW_DESC view{RGBA8, D3D11_RTV_DIMENSION_TEXTURE2DARRAY, {}};
    view.Texture2DArray = {1, 1, 1};
    gpu.context->ClearRenderTargetView(gpu.target(array.Get(), &view).Get(), BLUE.data());
    view.Format = DXGI_FORMAT_R8G8B8A8_UINT;
    view.Texture2DArray = {0, 0, 1};
    gpu.context->ClearRenderTargetView(gpu.target(array.Get(), &view).Get(), std::array<float, 4>{1, 2, 3, 4}.data());
    CHECK(gpu.read(array, 4, 4, 0) == Words(16, 0x04030201) && gpu.read(array, 2, 2, 1) == Words(4, 0));
    CHECK(gpu.read(array, 4, 4, 2) == Words(16, 0) && gpu.read(array, 2, 2, 3) == Words(4, BLUE_TEXEL));

    const auto volume =
        gpu.create(D3D11_TEXTURE3D_DESC{1, 1, 4, 1, RGBA8, D3D11_USAGE_DEFAULT, D3D11_BIND_RENDER_TARGET, 0, 0});
    view = {RGBA8, D3D11_RTV_DIMENSION_TEXTURE3D, {}};
    view.Texture3D = {0, 1, 2};
    gpu.context->ClearRenderTargetView(gpu.target(volume.Get()).Get(), RED.data());
    gpu.context->ClearRenderTargetView(gpu.target(volume.Get(), &view).Get(), BLUE.data());
    CHECK(gpu.read_as<D3D11_TEXTURE3D_DESC>(volume, 0, {1, 1, 4}) ==
          Words({RED_TEXEL, BLUE_TEXEL, BLUE_TEXEL, RED_TEXEL}));

    const auto depth = gpu.create(plane(2, 2, D3D11_BIND_DEPTH_STENCIL, DXGI_FORMAT_D24_UNORM_S8_UINT));
    ComPtr<ID3D11DepthStencilView> depth_view;
    OK(gpu.device->CreateDepthStencilView(depth.Get(), nullptr, &depth_view));
    gpu.context->ClearDepthStencilView(depth_view.Get(), D3D11_CLEAR_DEPTH | D3D11_CLEAR_STENCIL, 2, 0x12);
    gpu.context->ClearDepthStencilView(depth_view.Get(), D3D11_CLEAR_STENCIL, 0, 0x34);
    CHECK(gpu.read(depth, 2, 2) == Words(4, 0x34FFFFFF));
    gpu.context->ClearDepthStencilView(depth_view.Get(), D3D11_CLEAR_DEPTH, 0, 0x56);
    CHECK(gpu.read(depth, 2, 2) == Words(4, 0x34000000));
}

ComPtr<ID3D11Texture2D> clear_and_resolve(const Gpu &gpu, ID3D11DeviceContext *context) {
    UINT levels = 0;
    OK(gpu.device->CheckMultisampleQualityLevels(RGBA8, 4, &levels));
    CHECK(levels > 0);
    D3D11_TEXTURE2D_DESC desc = plane(4, 4, D3D11_BIND_RENDER_TARGET);
    desc.SampleDesc.Count = 4;
    const auto samples = gpu.create(desc);
    auto resolved = gpu.create(plane(4, 4));
    context->ClearRenderTargetView(gpu.target(samples.Get()).Get(), BLUE.data());
    context->ResolveSubresource(resolved.Get(), 0, samples.Get(), 0, RGBA8);
    context->ClearRenderTargetView(gpu.target(samples.Get()).Get(), RED.data());
    return resolved;
}

ComPtr<ID3D11Query> create_event(const Gpu &gpu) {
    const D3D11_QUERY_DESC desc{D3D11_QUERY_EVENT, 0};
    ComPtr<ID3D11Query> event;
    OK(gpu.device->CreateQuery(&desc, &event));
    return event;
}

void wait_for(const Gpu &gpu, ID3D11Query *event) {
    const ULONGLONG deadline = GetTickCount64() + 60'000;
    BOOL done = FALSE;
    while (gpu.context->GetData(event, &done, sizeof done, 0) == S_FALSE && GetTickCount64() < deadline) {
        Sleep(1);
    }
    CHECK(done);
}

void after_an_event_a_map_need_not_wait(const Gpu &gpu) {
    const auto event = create_event(gpu);
    CHECK(gpu.context->GetData(event.Get(), nullptr, 0, 0) == DXGI_ERROR_INVALID_CALL);
    const auto source = gpu.create(plane(1024, 1024, D3D11_BIND_RENDER_TARGET));
    const auto staging = gpu.create(as_staging(plane(1024, 1024)));
    gpu.context->ClearRenderTargetView(gpu.target(source.Get()).Get(), RED.data());
    gpu.context->CopyResource(staging.Get(), source.Get());
    gpu.context->End(event.Get());
    wait_for(gpu, event.Get());
    D3D11_MAPPED_SUBRESOURCE mapped{};
    OK(gpu.context->Map(staging.Get(), 0, D3D11_MAP_READ, D3D11_MAP_FLAG_DO_NOT_WAIT, &mapped));
    CHECK(static_cast<uint32_t *>(mapped.pData)[1023 * mapped.RowPitch / 4 + 1023] == RED_TEXEL);
    gpu.context->Unmap(staging.Get(), 0);
}

void a_deferred_list_acts_each_time_that_it_runs(const Gpu &gpu) {
    const auto dynamic = gpu.buffer(4, D3D11_USAGE_DYNAMIC, D3D11_BIND_VERTEX_BUFFER);
    const auto seen = gpu.buffer(8, D3D11_USAGE_DEFAULT, D3D11_BIND_VERTEX_BUFFER);
    const auto event = create_event(gpu);
    ComPtr<ID3D11Texture2D> resolved;
    ComPtr<ID3D11CommandList> inner, outer;
    std::thread([&] {
        ComPtr<ID3D11DeviceContext> deferred;
        OK(gpu.device->CreateDeferredContext(0, &deferred));
        D3D11_MAPPED_SUBRESOURCE mapped{};
        CHECK(deferred->Map(dynamic.Get(), 0, D3D11_MAP_READ, 0, &mapped) == E_INVALIDARG);
        CHECK(deferred->Map(dynamic.Get(), 0, D3D11_MAP_WRITE_NO_OVERWRITE, 0, &mapped) ==
              D3D11_ERROR_DEFERRED_CONTEXT_MAP_WITHOUT_INITIAL_DISCARD);
        write_mapped(deferred.Get(), dynamic.Get(), D3D11_MAP_WRITE_DISCARD, 0, {1, 2});
        write_mapped(deferred.Get(), dynamic.Get(), D3D11_MAP_WRITE_NO_OVERWRITE, 2, {3, 4});
        deferred->CopySubresourceRegion(seen.Get(), 0, 0, 0, 0, dynamic.Get(), 0, nullptr);
        write_mapped(deferred.Get(), dynamic.Get(), D3D11_MAP_WRITE_DISCARD, 0, count_from(11, 4));
        resolved = clear_and_resolve(gpu, deferred.Get());
        deferred->End(event.Get());
        OK(deferred->FinishCommandList(FALSE, &inner));

        const D3D11_BOX second_half{16, 0, 0, 32, 1, 1};
        deferred->ExecuteCommandList(inner.Get(), FALSE);
        deferred->UpdateSubresource(seen.Get(), 0, &second_half, count_from(5, 4).data(), 0, 0);
        OK(deferred->FinishCommandList(FALSE, &outer));
    }).join();
    inner.Reset();

    for (int round = 0; round < 2; ++round) {
        CHECK(gpu.read(seen, 8) == Words(8, 0) && gpu.read(resolved, 4, 4) == Words(16, 0));
        gpu.context->ExecuteCommandList(outer.Get(), FALSE);
        wait_for(gpu, event.Get());
        CHECK(gpu.read(seen, 8) == count_from(1, 8) && gpu.read(dynamic, 4) == count_from(11, 4));
        CHECK(gpu.read(resolved, 4, 4) == Words(16, BLUE_TEXEL));
        gpu.context->UpdateSubresource(seen.Get(), 0, nullptr, Words(8, 0).data(), 0, 0);
        gpu.context->UpdateSubresource(resolved.Get(), 0, nullptr, Words(16, 0).data(), 16, 0);
    }
}

void bad_calls_are_refused(const Gpu &gpu) {
    ComPtr<ID3D11Texture2D> texture;
    const D3D11_TEXTURE2D_DESC sampled_depth = plane(4, 4, D3D11_BIND_SHADER_RESOURCE, DXGI_FORMAT_D32_FLOAT),
                               fine = plane(4, 4);
    CHECK(gpu.device->CreateTexture2D(&sampled_depth, nullptr, &texture) == E_INVALIDARG && !texture);
    CHECK(gpu.device->CreateTexture2D(&fine, nullptr, nullptr) == S_FALSE);

    const auto buffer = gpu.buffer(4, D3D11_USAGE_DYNAMIC, D3D11_BIND_VERTEX_BUFFER);
    D3D11_MAPPED_SUBRESOURCE mapped{buffer.Get(), 7, 8};
    CHECK(gpu.context->Map(buffer.Get(), 1, D3D11_MAP_WRITE_DISCARD, 0, &mapped) == E_INVALIDARG);
    CHECK(mapped.pData == nullptr && mapped.RowPitch == 7 && mapped.DepthPitch == 8);

    D3D11_RENDER_TARGET_VIEW_DESC second_mip{RGBA8, D3D11_RTV_DIMENSION_TEXTURE2D, {}};
    second_mip.Texture2D.MipSlice = 1;
    ComPtr<ID3D11RenderTargetView> view;
    CHECK(gpu.device->CreateRenderTargetView(gpu.create(fine).Get(), nullptr, &view) == E_INVALIDARG);
    CHECK(gpu.device->CreateRenderTargetView(gpu.create(plane(4, 4, D3D11_BIND_RENDER_TARGET)).Get(), &second_mip,
                                             &view) == E_INVALIDARG);
}

// Each thread records into its own context, while the immediate one keeps the GPU busy with the same buffer.
void threads_record_side_by_side(const Gpu &gpu) {
    constexpr UINT threads = 4, rounds = 1000;
    const auto dynamic = gpu.buffer(4, D3D11_USAGE_DYNAMIC, D3D11_BIND_CONSTANT_BUFFER);
    const auto seen = gpu.buffer((threads + 1) * rounds * 4, D3D11_USAGE_DEFAULT, D3D11_BIND_VERTEX_BUFFER);
    const auto record = [&](ID3D11DeviceContext *context, UINT share) {
        for (UINT round = share * rounds; round < (share + 1) * rounds; ++round) {
            write_mapped(context, dynamic.Get(), D3D11_MAP_WRITE_DISCARD, 0, count_from(round * 4, 4));
            context->CopySubresourceRegion(seen.Get(), 0, round * 16, 0, 0, dynamic.Get(), 0, nullptr);
            if (round % 100 == 0) {
                context->End(create_event(gpu).Get());
            }
        }
    };
    std::array<ComPtr<ID3D11CommandList>, threads> lists;
    std::array<std::thread, threads> workers;
    for (UINT share = 0; share < threads; ++share) {
        workers[share] = std::thread([&, share] {
            ComPtr<ID3D11DeviceContext> deferred;
            OK(gpu.device->CreateDeferredContext(0, &deferred));
            record(deferred.Get(), share);
            OK(deferred->FinishCommandList(FALSE, &lists[share]));
        });
    }
    record(gpu.context.Get(), threads);
    for (UINT share = 0; share < threads; ++share) {
        workers[share].join();
        gpu.context->ExecuteCommandList(lists[share].Get(), FALSE);
        lists[share].Reset();
    }
    CHECK(gpu.read(seen, (threads + 1) * rounds * 4) == count_from(0, size_t{threads + 1} * rounds * 4));
}

void the_later_forms_of_the_calls_work(const Gpu &gpu) {
    ComPtr<ID3D11DeviceContext3> context;
    gpu.device->GetImmediateContext3(&context);
    D3D11_TEXTURE2D_DESC1 desc{
        3, 1, 1, 1, RGBA8, {1, 0}, D3D11_USAGE_DEFAULT, D3D11_BIND_RENDER_TARGET, 0, 0, D3D11_TEXTURE_LAYOUT_ROW_MAJOR};
    ComPtr<ID3D11Texture2D1> texture;
    CHECK(gpu.device->CreateTexture2D1(&desc, nullptr, &texture) == E_INVALIDARG);
    desc.TextureLayout = D3D11_TEXTURE_LAYOUT_UNDEFINED;
    OK(gpu.device->CreateTexture2D1(&desc, nullptr, &texture));
    const D3D11_RECT middle{1, 0, 2, 1};
    context->ClearView(gpu.target(texture.Get()).Get(), RED.data(), nullptr, 0);
    context->ClearView(gpu.target(texture.Get()).Get(), BLUE.data(), &middle, 1);
    CHECK(gpu.read(texture, 3, 1) == Words({RED_TEXEL, BLUE_TEXEL, RED_TEXEL}));

    const auto depth = gpu.create(plane(3, 1, D3D11_BIND_DEPTH_STENCIL, DXGI_FORMAT_R32_TYPELESS));
    const D3D11_DEPTH_STENCIL_VIEW_DESC as_depth{DXGI_FORMAT_D32_FLOAT, D3D11_DSV_DIMENSION_TEXTURE2D, 0, {}};
    ComPtr<ID3D11DepthStencilView> view;
    OK(gpu.device->CreateDepthStencilView(depth.Get(), &as_depth, &view));
    context->ClearView(view.Get(), RED.data(), &middle, 1);
    CHECK(gpu.read(depth, 3, 1) == Words({0, 0x3F800000, 0}));

    ComPtr<ID3D11Texture3D1> volume;
    D3D11_TEXTURE3D_DESC1 solid{
        4, 2, 1, 0, RGBA8, D3D11_USAGE_DEFAULT, D3D11_BIND_SHADER_RESOURCE, 0, 0, D3D11_TEXTURE_LAYOUT_UNDEFINED};
    OK(gpu.device->CreateTexture3D1(&solid, nullptr, &volume));
    volume->GetDesc1(&solid);
    CHECK(solid.MipLevels == 3);

    const D3D11_QUERY_DESC1 kind{D3D11_QUERY_EVENT, 0, D3D11_CONTEXT_TYPE_ALL};
    ComPtr<ID3D11Query1> query;
    OK(gpu.device->CreateQuery1(&kind, &query));
    const auto staging = gpu.create(as_staging(plane(2048, 2048)));
    context->End(query.Get());
    context->CopyResource(staging.Get(), gpu.create(plane(2048, 2048)).Get());
    HANDLE done = CreateEventA(nullptr, FALSE, FALSE, nullptr);
    context->Flush1(D3D11_CONTEXT_TYPE_ALL, done);
    CHECK(WaitForSingleObject(done, 60'000) == WAIT_OBJECT_0);
    CloseHandle(done);
    D3D11_MAPPED_SUBRESOURCE mapped{};
    OK(context->Map(staging.Get(), 0, D3D11_MAP_READ, D3D11_MAP_FLAG_DO_NOT_WAIT, &mapped));
    context->Unmap(staging.Get(), 0);
    OK(context->GetData(query.Get(), nullptr, 0, 0));
}

// Few drivers can lay all of these out linearly.
void dynamic_textures_of_other_kinds_are_mapped(const Gpu &gpu) {
    const auto fill = [&](ID3D11Resource *texture) {
        D3D11_MAPPED_SUBRESOURCE mapped{};
        OK(gpu.context->Map(texture, 0, D3D11_MAP_WRITE_DISCARD, 0, &mapped));
        std::memcpy(mapped.pData, count_from(1, 2).data(), 8);
        gpu.context->Unmap(texture, 0);
    };
    const UINT bind = D3D11_BIND_SHADER_RESOURCE, write = D3D11_CPU_ACCESS_WRITE;
    const auto line = gpu.create(D3D11_TEXTURE1D_DESC{2, 1, 1, RGBA8, D3D11_USAGE_DYNAMIC, bind, write, 0});
    const auto block = gpu.create(
        D3D11_TEXTURE2D_DESC{4, 4, 1, 1, DXGI_FORMAT_BC1_UNORM, {1, 0}, D3D11_USAGE_DYNAMIC, bind, write, 0});
    const auto volume = gpu.create(D3D11_TEXTURE3D_DESC{2, 2, 2, 1, RGBA8, D3D11_USAGE_DYNAMIC, bind, write, 0});
    fill(line.Get());
    fill(block.Get());
    fill(volume.Get());
    CHECK(gpu.read_as<D3D11_TEXTURE1D_DESC>(line, 0, {2, 1, 1}) == count_from(1, 2));
    CHECK(gpu.read(block, 2, 1) == count_from(1, 2));
    CHECK(gpu.read_as<D3D11_TEXTURE3D_DESC>(volume, 0, {2, 1, 1}) == count_from(1, 2));
}

void a_view_needs_a_format_that_suits_its_texture(const Gpu &gpu) {
    const auto typeless = gpu.create(plane(4, 4, D3D11_BIND_RENDER_TARGET, DXGI_FORMAT_R8G8B8A8_TYPELESS));
    const auto typed = gpu.create(plane(4, 4, D3D11_BIND_RENDER_TARGET));
    const auto depth = gpu.create(plane(4, 4, D3D11_BIND_DEPTH_STENCIL, DXGI_FORMAT_R32_TYPELESS));
    const D3D11_RENDER_TARGET_VIEW_DESC other{DXGI_FORMAT_R32_FLOAT, D3D11_RTV_DIMENSION_TEXTURE2D, {}};
    CHECK(gpu.device->CreateRenderTargetView(typeless.Get(), nullptr, nullptr) == E_INVALIDARG);
    CHECK(gpu.device->CreateRenderTargetView(typed.Get(), &other, nullptr) == E_INVALIDARG);
    CHECK(gpu.device->CreateDepthStencilView(depth.Get(), nullptr, nullptr) == E_INVALIDARG);
    CHECK(gpu.device->CreateRenderTargetView(typeless.Get(), &other, nullptr) == E_INVALIDARG);
    for (const DXGI_FORMAT format : {DXGI_FORMAT_D16_UNORM, DXGI_FORMAT_D24_UNORM_S8_UINT}) {
        const D3D11_DEPTH_STENCIL_VIEW_DESC foreign{format, D3D11_DSV_DIMENSION_TEXTURE2D, 0, {}};
        CHECK(gpu.device->CreateDepthStencilView(depth.Get(), &foreign, nullptr) == E_INVALIDARG);
    }

    const auto bgra = gpu.create(plane(4, 4, D3D11_BIND_RENDER_TARGET, DXGI_FORMAT_B8G8R8A8_TYPELESS));
    const D3D11_RENDER_TARGET_VIEW_DESC member{DXGI_FORMAT_B8G8R8A8_UNORM, D3D11_RTV_DIMENSION_TEXTURE2D, {}};
    CHECK(gpu.target(bgra.Get(), &member).Get() != nullptr);
    CHECK(gpu.device->CreateRenderTargetView(typeless.Get(), &member, nullptr) == E_INVALIDARG);
}

void an_unordered_view_may_take_typeless_texels_as_words(const Gpu &gpu) {
    const auto texture = gpu.create(plane(2, 1, D3D11_BIND_UNORDERED_ACCESS, DXGI_FORMAT_R8G8B8A8_TYPELESS));
    D3D11_UNORDERED_ACCESS_VIEW_DESC desc{DXGI_FORMAT_R16G16_UINT, D3D11_UAV_DIMENSION_TEXTURE2D, {}};
    CHECK(gpu.device->CreateUnorderedAccessView(texture.Get(), &desc, nullptr) == E_INVALIDARG);
    desc.Format = DXGI_FORMAT_R32_UINT;
    ComPtr<ID3D11UnorderedAccessView> view;
    OK(gpu.device->CreateUnorderedAccessView(texture.Get(), &desc, &view));
    gpu.context->ClearUnorderedAccessViewUint(view.Get(), std::array<UINT, 4>{0x04030201}.data());
    CHECK(gpu.read(texture, 2, 1) == Words(2, 0x04030201));
}

// Programs save the state into variables that they never initialised, and then release what is there.
void what_lies_outside_leaves_no_stale_output(const Gpu &gpu) {
    char stale = 0;
    auto *target = reinterpret_cast<ID3D11RenderTargetView *>(&stale);
    auto *depth = reinterpret_cast<ID3D11DepthStencilView *>(&stale);
    auto *shader = reinterpret_cast<ID3D11PixelShader *>(&stale);
    auto *linkage = reinterpret_cast<ID3D11ClassLinkage *>(&stale);
    auto *chain = reinterpret_cast<IDXGISwapChain *>(&stale);
    UINT instances = 256;
    gpu.context->OMGetRenderTargets(1, &target, &depth);
    gpu.context->PSGetShader(&shader, nullptr, &instances);
    CHECK(target == nullptr && depth == nullptr && shader == nullptr && instances == 0);
    CHECK(gpu.device->CreateClassLinkage(&linkage) == E_NOTIMPL && linkage == nullptr);
    const auto create = reinterpret_cast<PFN_D3D11_CREATE_DEVICE_AND_SWAP_CHAIN>(
        reinterpret_cast<void (*)()>(GetProcAddress(GetModuleHandleA("d3d11.dll"), "D3D11CreateDeviceAndSwapChain")));
    const DXGI_SWAP_CHAIN_DESC desc{};
    CHECK(create != nullptr &&
          create(nullptr, D3D_DRIVER_TYPE_HARDWARE, nullptr, 0, nullptr, 0, D3D11_SDK_VERSION, &desc, &chain, nullptr,
                 nullptr, nullptr) == E_NOTIMPL &&
          chain == nullptr);
}

void a_query_of_another_device_is_refused(const Gpu &gpu) {
    const auto event = create_event(gpu);
    {
        const Gpu other;
        other.context->End(event.Get());
        CHECK(other.context->GetData(event.Get(), nullptr, 0, 0) == E_INVALIDARG);
    }
    CHECK(gpu.context->GetData(event.Get(), nullptr, 0, 0) == DXGI_ERROR_INVALID_CALL);
}

// It reads its holder's private data when its last reference goes.
struct Watcher final : IUnknown {
    explicit Watcher(ID3D11Buffer *holder) : holder(holder) {}
    HRESULT STDMETHODCALLTYPE QueryInterface(REFIID, void **) override { return E_NOINTERFACE; }
    ULONG STDMETHODCALLTYPE AddRef() override { return ++references; }
    ULONG STDMETHODCALLTYPE Release() override {
        if (--references == 0) {
            UINT size = 0;
            seen = holder->GetPrivateData(__uuidof(IUnknown), &size, nullptr);
        }
        return references;
    }
    ID3D11Buffer *holder;
    ULONG references = 0;
    HRESULT seen = S_OK;
};

void private_data_may_call_back_as_it_is_released(const Gpu &gpu) {
    const auto buffer = gpu.buffer(4, D3D11_USAGE_DEFAULT, D3D11_BIND_VERTEX_BUFFER);
    Watcher watcher(buffer.Get());
    OK(buffer->SetPrivateDataInterface(__uuidof(IUnknown), &watcher));
    OK(buffer->SetPrivateData(__uuidof(IUnknown), 0, nullptr));
    CHECK(watcher.seen == DXGI_ERROR_NOT_FOUND);
}

ULONG references(IUnknown *object) {
    object->AddRef();
    return object->Release();
}

void a_view_keeps_its_texture_unseen(const Gpu &gpu) {
    const ULONG before = references(gpu.device.Get());
    auto desc = plane(1, 1, D3D11_BIND_RENDER_TARGET);
    desc.ArraySize = 3;
    auto texture = gpu.create(desc);
    D3D11_RENDER_TARGET_VIEW_DESC1 asked{RGBA8, D3D11_RTV_DIMENSION_TEXTURE2DMSARRAY, {}};
    asked.Texture2DMSArray = {1, UINT_MAX};
    ComPtr<ID3D11RenderTargetView1> view;
    OK(gpu.device->CreateRenderTargetView1(texture.Get(), &asked, &view));
    view->GetDesc1(&asked);
    CHECK(asked.Texture2DMSArray.ArraySize == 2 && texture.Detach()->Release() == 0);
    CHECK(references(gpu.device.Get()) == before + 1);

    gpu.context->ClearRenderTargetView(view.Get(), RED.data());
    ComPtr<ID3D11Resource> again;
    view->GetResource(&again);
    CHECK(references(again.Get()) == 1);
    OK(again.As(&texture));
    CHECK(gpu.read(texture, 1, 1, 0) == Words{0} && gpu.read(texture, 1, 1, 2) == Words{RED_TEXEL});
}

void any_output_may_be_null(const Gpu &gpu) {
    ComPtr<ID3D11Texture2D1> texture;
    ComPtr<ID3D11RenderTargetView1> view;
    OK(gpu.create(plane(1, 1, D3D11_BIND_RENDER_TARGET)).As(&texture));
    OK(gpu.device->CreateRenderTargetView1(texture.Get(), nullptr, &view));
    texture->GetDesc(nullptr);
    texture->GetDesc1(nullptr);
    texture->GetType(nullptr);
    texture->GetDevice(nullptr);
    view->GetDesc(nullptr);
    view->GetDesc1(nullptr);
    view->GetResource(nullptr);
    create_event(gpu)->GetDesc(nullptr);
    gpu.device->GetImmediateContext(nullptr);
    CHECK(references(texture.Get()) == 1 && references(gpu.context.Get()) == 1);
}

void the_immediate_context_has_its_own_count_and_a_lock() {
    Gpu gpu;
    CHECK(references(gpu.device.Get()) == 2 && gpu.context.Detach()->Release() == 0 &&
          references(gpu.device.Get()) == 1);
    gpu.device->GetImmediateContext(&gpu.context);
    ComPtr<ID3D11Multithread> lock;
    OK(gpu.context.As(&lock));
    CHECK(references(gpu.device.Get()) == 2 && references(gpu.context.Get()) == 2);
    CHECK(!lock->SetMultithreadProtected(TRUE) && lock->GetMultithreadProtected());
    lock->Leave();
    ComPtr<ID3D11Device3> owner;
    OK(gpu.device.As(&lock));
    OK(lock.As(&owner));
    CHECK(lock->GetMultithreadProtected());

    const UINT each = 2000;
    const auto seen = gpu.buffer(4 * each, D3D11_USAGE_DEFAULT, D3D11_BIND_VERTEX_BUFFER);
    const auto dynamic = gpu.buffer(1, D3D11_USAGE_DYNAMIC, D3D11_BIND_VERTEX_BUFFER);
    std::array<std::thread, 4> workers;
    for (UINT share = 0; share < workers.size(); ++share) {
        workers[share] = std::thread([&, share] {
            for (UINT word = share * each; word < (share + 1) * each; word += 2) {
                const D3D11_BOX box{4 * word, 0, 0, 4 * word + 4, 1, 1};
                gpu.context->UpdateSubresource(seen.Get(), 0, &box, &word, 0, 0);
                lock->Enter();
                write_mapped(gpu.context.Get(), dynamic.Get(), D3D11_MAP_WRITE_DISCARD, 0, {word + 1});
                gpu.context->CopySubresourceRegion(seen.Get(), 0, box.right, 0, 0, dynamic.Get(), 0, nullptr);
                lock->Leave();
            }
        });
    }
    std::for_each(workers.begin(), workers.end(), [](auto &worker) { worker.join(); });
    CHECK(gpu.read(seen, 4 * each) == count_from(0, size_t{4} * each));

    ComPtr<ID3D11DeviceContext> deferred;
    const Gpu alone(D3D_FEATURE_LEVEL_11_0, D3D11_CREATE_DEVICE_SINGLETHREADED);
    CHECK(alone.device->CreateDeferredContext(0, &deferred) == DXGI_ERROR_INVALID_CALL);
}

void unordered_access_views_are_cleared(const Gpu &gpu) {
    const UINT bind = D3D11_BIND_UNORDERED_ACCESS;
    const auto view_of = [&](ID3D11Resource *resource, const D3D11_UNORDERED_ACCESS_VIEW_DESC *desc) {
        ComPtr<ID3D11UnorderedAccessView> view;
        OK(gpu.device->CreateUnorderedAccessView(resource, desc, &view));
        return view;
    };
    const std::array<UINT, 4> bits{0x107, 1, 2, 3};
    const auto typed = gpu.buffer(4, D3D11_USAGE_DEFAULT, bind);
    const auto structured =
        gpu.create(D3D11_BUFFER_DESC{16, D3D11_USAGE_DEFAULT, bind, 0, D3D11_RESOURCE_MISC_BUFFER_STRUCTURED, 8});
    const auto texture = gpu.create(plane(2, 1, bind));
    const D3D11_UNORDERED_ACCESS_VIEW_DESC middle{DXGI_FORMAT_R32_UINT, D3D11_UAV_DIMENSION_BUFFER, {{1, 2, 0}}};
    gpu.context->ClearUnorderedAccessViewUint(view_of(typed.Get(), &middle).Get(), bits.data());
    CHECK(gpu.read(typed, 4) == Words({0, 0x107, 0x107, 0}));
    for (const DXGI_FORMAT format : {DXGI_FORMAT_BC1_UNORM, DXGI_FORMAT_R32_TYPELESS}) {
        const D3D11_UNORDERED_ACCESS_VIEW_DESC bad{format, D3D11_UAV_DIMENSION_BUFFER, {{0, 1, 0}}};
        CHECK(gpu.device->CreateUnorderedAccessView(typed.Get(), &bad, nullptr) == E_INVALIDARG);
    }

    ComPtr<ID3D11DeviceContext1> deferred;
    ComPtr<ID3D11CommandList> list;
    const D3D11_RECT right{1, 0, 2, 1};
    OK(gpu.device->CreateDeferredContext1(0, &deferred));
    deferred->ClearUnorderedAccessViewUint(view_of(structured.Get(), nullptr).Get(), bits.data());
    deferred->ClearUnorderedAccessViewUint(view_of(texture.Get(), nullptr).Get(), bits.data());
    deferred->ClearView(view_of(texture.Get(), nullptr).Get(), BLUE.data(), &right, 1);
    OK(deferred->FinishCommandList(FALSE, &list));
    gpu.context->ExecuteCommandList(list.Get(), FALSE);
    CHECK(gpu.read(structured, 4) == Words(4, 0x107) && gpu.read(texture, 2, 1) == Words({0x03020107, BLUE_TEXEL}));
}

void questions_get_windows_answers(const Gpu &gpu) {
    UINT support = 0, levels = 9;
    D3D11_FEATURE_DATA_FORMAT_SUPPORT format{RGBA8, 0};
    D3D11_FEATURE_DATA_D3D10_X_HARDWARE_OPTIONS options{};
    OK(gpu.device->CheckFormatSupport(RGBA8, &support));
    OK(gpu.device->CheckFeatureSupport(D3D11_FEATURE_FORMAT_SUPPORT, &format, sizeof format));
    OK(gpu.device->CheckFeatureSupport(D3D11_FEATURE_D3D10_X_HARDWARE_OPTIONS, &options, sizeof options));
    CHECK(format.OutFormatSupport == support);
    CHECK(gpu.device->CheckMultisampleQualityLevels(static_cast<DXGI_FORMAT>(200), 2, &levels) == E_INVALIDARG);
    for (const UINT samples : {0, 33, 64}) {
        CHECK(gpu.device->CheckMultisampleQualityLevels(RGBA8, samples, &levels) == E_FAIL && levels == 0);
    }
    D3D11_BUFFER_DESC desc{16, D3D11_USAGE_DEFAULT, D3D11_BIND_SHADER_RESOURCE, 0, 0, 4};
    gpu.create(desc)->GetDesc(&desc);
    CHECK(desc.StructureByteStride == 0);
}

void descriptions_that_windows_refuses_are_refused(const Gpu &gpu) {
    const UINT shader = D3D11_BIND_SHADER_RESOURCE, target = D3D11_BIND_RENDER_TARGET;
    const UINT raw = D3D11_RESOURCE_MISC_BUFFER_ALLOW_RAW_VIEWS, structured = D3D11_RESOURCE_MISC_BUFFER_STRUCTURED;
    const UINT mips = D3D11_RESOURCE_MISC_GENERATE_MIPS, cube = D3D11_RESOURCE_MISC_TEXTURECUBE;
    const auto buffer = [&](UINT bind, UINT misc, UINT stride) {
        const D3D11_BUFFER_DESC desc{64, D3D11_USAGE_DEFAULT, bind, 0, misc, stride};
        return gpu.device->CreateBuffer(&desc, nullptr, nullptr);
    };
    const auto texture = [&](UINT bind, UINT misc, UINT layers) {
        const D3D11_TEXTURE2D_DESC desc{4, 4, 1, layers, RGBA8, {1, 0}, D3D11_USAGE_DEFAULT, bind, 0, misc};
        return gpu.device->CreateTexture2D(&desc, nullptr, nullptr);
    };
    for (const HRESULT result : {buffer(shader, raw, 0), buffer(shader, structured, 64), texture(shader, cube, 6),
                                 texture(shader | target, mips, 1)}) {
        CHECK(result == S_FALSE);
    }
    for (const HRESULT result :
         {buffer(D3D11_BIND_VERTEX_BUFFER, raw, 0), buffer(shader, raw | structured, 4), buffer(shader, structured, 0),
          buffer(shader, structured, 6), buffer(shader, structured, 68), buffer(shader | target, mips, 0),
          texture(shader, cube, 5), texture(shader, mips, 1), texture(target, mips, 1)}) {
        CHECK(result == E_INVALIDARG);
    }
}

void transfers_that_windows_drops_change_nothing(const Gpu &gpu) {
    const Words halves(32, 0x3F000000);
    const D3D11_SUBRESOURCE_DATA initial{halves.data(), 32, 0};
    const auto source = gpu.create(plane(8, 4, D3D11_BIND_SHADER_RESOURCE, DXGI_FORMAT_R32_TYPELESS), &initial);
    const auto depth = gpu.create(plane(8, 4, D3D11_BIND_DEPTH_STENCIL, DXGI_FORMAT_R32_TYPELESS));
    const D3D11_BOX part{0, 0, 0, 7, 3, 1};
    gpu.context->CopySubresourceRegion(depth.Get(), 0, 0, 0, 0, source.Get(), 0, &part);
    const auto staging = gpu.create(as_staging(D3D11_BUFFER_DESC{4, {}, 0, 0, 0, 0}));
    gpu.context->UpdateSubresource(staging.Get(), 0, nullptr, halves.data(), 0, 0);
    CHECK(gpu.read(depth, 8, 4) == Words(32, 0) && gpu.read(staging, 1) == Words{0});
}

void level_10_0_has_the_maps_of_the_runtime() {
    const Gpu gpu(D3D_FEATURE_LEVEL_10_0);
    for (const UINT bind : {D3D11_BIND_CONSTANT_BUFFER, D3D11_BIND_SHADER_RESOURCE}) {
        const auto buffer = gpu.buffer(4, D3D11_USAGE_DYNAMIC, bind);
        write_mapped(gpu.context.Get(), buffer.Get(), D3D11_MAP_WRITE_DISCARD, 0, {1, 2, 0, 0});
        write_mapped(gpu.context.Get(), buffer.Get(), D3D11_MAP_WRITE_NO_OVERWRITE, 2, {3, 4});
        CHECK(gpu.read(buffer, 4) == count_from(1, 4));
    }
    const D3D11_BUFFER_DESC mappable{16, D3D11_USAGE_DEFAULT, D3D11_BIND_SHADER_RESOURCE, D3D11_CPU_ACCESS_WRITE, 0, 0};
    CHECK(gpu.device->CreateBuffer(&mappable, nullptr, nullptr) == E_INVALIDARG);
}

void the_last_reference_frees_the_device(Gpu gpu) {
    ComPtr<ID3D11DeviceContext3> newest;
    ComPtr<ID3D11Device> owner;
    OK(gpu.context.As(&newest));
    gpu.context.Reset();
    gpu.device.Reset();
    newest->GetDevice(&owner);
    CHECK(newest->GetType() == D3D11_DEVICE_CONTEXT_IMMEDIATE);
    newest.Reset();
    CHECK(owner.Detach()->Release() == 0);
}

} // namespace

int main() {
    std::puts("Refusals follow, on purpose:");
    std::fflush(stdout);
    Gpu gpu;
    the_examples_of_update_subresource(gpu);
    a_default_texture_is_written_and_read_while_mapped(gpu);
    initial_data_reaches_every_mip_and_boxes_are_copied(gpu);
    each_copy_sees_the_contents_of_its_time(gpu);
    a_dynamic_texture_is_filled_row_by_row(gpu);
    a_clear_reaches_its_view_and_no_more(gpu);
    CHECK(gpu.read(clear_and_resolve(gpu, gpu.context.Get()), 4, 4) == Words(16, BLUE_TEXEL));
    after_an_event_a_map_need_not_wait(gpu);
    a_deferred_list_acts_each_time_that_it_runs(gpu);
    threads_record_side_by_side(gpu);
    the_later_forms_of_the_calls_work(gpu);
    dynamic_textures_of_other_kinds_are_mapped(gpu);
    bad_calls_are_refused(gpu);
    a_view_needs_a_format_that_suits_its_texture(gpu);
    an_unordered_view_may_take_typeless_texels_as_words(gpu);
    what_lies_outside_leaves_no_stale_output(gpu);
    a_query_of_another_device_is_refused(gpu);
    private_data_may_call_back_as_it_is_released(gpu);
    a_view_keeps_its_texture_unseen(gpu);
    any_output_may_be_null(gpu);
    the_immediate_context_has_its_own_count_and_a_lock();
    unordered_access_views_are_cleared(gpu);
    questions_get_windows_answers(gpu);
    descriptions_that_windows_refuses_are_refused(gpu);
    transfers_that_windows_drops_change_nothing(gpu);
    level_10_0_has_the_maps_of_the_runtime();
    the_last_reference_frees_the_device(std::move(gpu));
    std::puts("The Direct3D 11 client got the right bytes.");
}
