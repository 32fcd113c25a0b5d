// The workloads that start on an idle GPU. docs/performance.md defines them.
#pragma once

#include "workload.h"

#include <array>

class Large final : public Workload {
  public:
    using Workload::Workload;
    void run(const uint8_t *data) override { context->UpdateSubresource(texture.Get(), 0, nullptr, data, 4096 * 4, 0); }
    bool moved_the_right_bytes(const uint8_t *data) override { return same(layer.read(texture.Get(), 4), data); }

  private:
    ComPtr<ID3D11Texture2D> texture = layer.texture(Layer::plane(4096, 4096, DXGI_FORMAT_R8G8B8A8_UNORM));
};

class Tiles final : public Workload {
  public:
    using Workload::Workload;
    void run(const uint8_t *data) override {
        for (size_t index = 0; index < COUNT; ++index) {
            atlas.write(context, data, index);
        }
    }
    bool moved_the_right_bytes(const uint8_t *data) override { return atlas.holds(layer, data, COUNT); }

  private:
    static constexpr size_t COUNT = 10'000;
    Atlas atlas{layer, DXGI_FORMAT_R8G8B8A8_UNORM, 4, 16};
};

class Load final : public Workload {
  public:
    using Workload::Workload;
    void prepare(const uint8_t *) override { textures.clear(); }

    void run(const uint8_t *data) override {
        while (textures.size() < 256) {
            std::array<D3D11_SUBRESOURCE_DATA, MIPS> mips{};
            for (UINT mip = 0; mip < MIPS; ++mip) {
                mips[mip] = {data, blocks(mip) * 8, 0};
                data += size_of(mip);
            }
            textures.push_back(layer.texture(describe(D3D11_USAGE_DEFAULT), mips.data()));
        }
    }

    bool moved_the_right_bytes(const uint8_t *data) override {
        const auto staging = layer.texture(describe(D3D11_USAGE_STAGING));
        for (const auto &texture : textures) {
            context->CopyResource(staging.Get(), texture.Get());
            for (UINT mip = 0; mip < MIPS; ++mip) {
                Bytes bytes(size_of(mip));
                layer.read_staging(staging.Get(), mip, size_t{blocks(mip)} * 8, blocks(mip), bytes.data());
                if (!same(bytes, data)) {
                    return false;
                }
                data += bytes.size();
            }
        }
        return true;
    }

  private:
    static constexpr UINT MIPS = 10;
    static UINT blocks(UINT mip) { return std::max(128U >> mip, 1U); }
    static size_t size_of(UINT mip) { return size_t{8} * blocks(mip) * blocks(mip); }
    static D3D11_TEXTURE2D_DESC describe(D3D11_USAGE usage) {
        D3D11_TEXTURE2D_DESC desc = Layer::plane(512, 512, DXGI_FORMAT_BC1_UNORM, usage);
        desc.MipLevels = MIPS;
        return desc;
    }

    std::vector<ComPtr<ID3D11Texture2D>> textures;
};

// Direct3D 11's usual way: a copy to a STAGING texture, and a map of that.
class Readback final : public Workload {
  public:
    using Workload::Workload;
    void prepare(const uint8_t *data) override {
        context->UpdateSubresource(texture.Get(), 0, nullptr, data, ROW_BYTES, 0);
    }
    void run(const uint8_t *) override {
        context->CopyResource(staging.Get(), texture.Get());
        layer.read_staging(staging.Get(), 0, ROW_BYTES, SIDE, read.data());
    }
    bool moved_the_right_bytes(const uint8_t *data) override { return same(read, data); }

  private:
    static constexpr UINT SIDE = 2048, ROW_BYTES = SIDE * 4;
    ComPtr<ID3D11Texture2D> texture = layer.texture(Layer::plane(SIDE, SIDE, DXGI_FORMAT_R8G8B8A8_UNORM));
    ComPtr<ID3D11Texture2D> staging =
        layer.texture(Layer::plane(SIDE, SIDE, DXGI_FORMAT_R8G8B8A8_UNORM, D3D11_USAGE_STAGING));
    Bytes read = Bytes(size_t{ROW_BYTES} * SIDE);
};

class Buffers final : public Workload {
  public:
    using Workload::Workload;
    void run(const uint8_t *data) override {
        for (const UINT slot : slots) {
            const D3D11_BOX box{slot * SIZE, 0, 0, (slot + 1) * SIZE, 1, 1};
            context->UpdateSubresource(buffer.Get(), 0, &box, data, 0, 0);
            data += SIZE;
        }
    }
    bool moved_the_right_bytes(const uint8_t *data) override {
        Bytes expected(size_t{COUNT} * SIZE);
        for (size_t index = 0; index < COUNT; ++index) {
            std::copy_n(data + index * SIZE, SIZE, &expected[size_t{slots[index]} * SIZE]);
        }
        return layer.read(buffer.Get(), COUNT * SIZE) == expected;
    }

  private:
    static constexpr UINT COUNT = 100'000, SIZE = 256;
    ComPtr<ID3D11Buffer> buffer = layer.buffer(COUNT * SIZE, D3D11_USAGE_DEFAULT, D3D11_BIND_VERTEX_BUFFER);
    std::vector<UINT> slots = shuffled(COUNT);
};
