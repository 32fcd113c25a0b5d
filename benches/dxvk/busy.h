// The workloads that keep the GPU busy. A small copy stands for each draw, and keeps what the draw would have seen.
#pragma once

#include "workload.h"

constexpr UINT FRAMES = 8;

class Busy : public Workload {
  public:
    using Workload::Workload;
    UINT frames() const final { return FRAMES; }
    void run(const uint8_t *data) final {
        for (UINT index = 0; index < FRAMES; ++index) {
            frame(index, data);
            context->Flush();
        }
    }

  protected:
    virtual void frame(UINT index, const uint8_t *data) = 0;

    // Whether the words of `seen` are those that lie `stride` bytes apart in the data.
    static bool saw(const Bytes &seen, const uint8_t *data, size_t stride) {
        for (size_t word = 0; word < seen.size() / 4; ++word) {
            if (std::memcmp(&seen[word * 4], data + word * stride, 4) != 0) {
                return false;
            }
        }
        return true;
    }
};

enum class Change { Discard, Update, Append };

template <Change change> class Draws final : public Busy {
  public:
    using Busy::Busy;
    bool moved_the_right_bytes(const uint8_t *data) override {
        return saw(layer.read(seen.Get(), FRAMES * DRAWS * 4), data, SIZE);
    }

  private:
    static constexpr UINT DRAWS = 5000, SIZE = 256, CAPACITY = change == Change::Append ? 256 << 10 : SIZE;

    void frame(UINT index, const uint8_t *data) override {
        for (UINT draw = index * DRAWS; draw < (index + 1) * DRAWS; ++draw) {
            const uint8_t *constants = data + size_t{draw} * SIZE;
            const UINT offset = draw * SIZE % CAPACITY;
            if (change == Change::Update) {
                context->UpdateSubresource(buffer.Get(), 0, nullptr, constants, 0, 0);
            } else {
                const D3D11_MAP type = offset == 0 ? D3D11_MAP_WRITE_DISCARD : D3D11_MAP_WRITE_NO_OVERWRITE;
                std::memcpy(static_cast<uint8_t *>(layer.map(buffer.Get(), 0, type).pData) + offset, constants, SIZE);
                context->Unmap(buffer.Get(), 0);
            }
            const D3D11_BOX word{offset, 0, 0, offset + 4, 1, 1};
            context->CopySubresourceRegion(seen.Get(), 0, draw * 4, 0, 0, buffer.Get(), 0, &word);
        }
    }

    ComPtr<ID3D11Buffer> buffer =
        layer.buffer(CAPACITY, change == Change::Update ? D3D11_USAGE_DEFAULT : D3D11_USAGE_DYNAMIC,
                     change == Change::Append ? D3D11_BIND_VERTEX_BUFFER : D3D11_BIND_CONSTANT_BUFFER);
    ComPtr<ID3D11Buffer> seen = layer.buffer(FRAMES * DRAWS * 4, D3D11_USAGE_DEFAULT, D3D11_BIND_VERTEX_BUFFER);
};

class Glyphs final : public Busy {
  public:
    using Busy::Busy;
    bool moved_the_right_bytes(const uint8_t *data) override {
        return saw(layer.read(seen.Get(), 1), data, COUNT * 32 * 32) && atlas.holds(layer, data, FRAMES * COUNT);
    }

  private:
    static constexpr size_t COUNT = 500;

    void frame(UINT index, const uint8_t *data) override {
        for (size_t glyph = 0; glyph < COUNT; ++glyph) {
            atlas.write(context, data, index * COUNT + glyph);
        }
        const D3D11_BOX &first = atlas.boxes[index * COUNT];
        const D3D11_BOX word{first.left, first.top, 0, first.left + 4, first.top + 1, 1};
        context->CopySubresourceRegion(seen.Get(), 0, index * 4, 0, 0, atlas.texture.Get(), 0, &word);
    }

    Atlas atlas{layer, DXGI_FORMAT_R8_UNORM, 1, 32};
    ComPtr<ID3D11Texture2D> seen = layer.texture(Layer::plane(FRAMES * 4, 1, DXGI_FORMAT_R8_UNORM));
};

constexpr UINT WIDTH = 1920, HEIGHT = 1080;
constexpr size_t SCREEN_ROW_BYTES = size_t{WIDTH} * 4;
constexpr DXGI_FORMAT BGRA8 = DXGI_FORMAT_B8G8R8A8_UNORM;

// Each frame is the last one, moved up by a row.
class Video final : public Busy {
  public:
    using Busy::Busy;
    bool moved_the_right_bytes(const uint8_t *data) override {
        return saw(layer.read(seen.Get(), 4), data, SCREEN_ROW_BYTES) &&
               same(layer.read(texture.Get(), 4), data + (FRAMES - 1) * SCREEN_ROW_BYTES);
    }

  private:
    void frame(UINT index, const uint8_t *data) override {
        const D3D11_MAPPED_SUBRESOURCE mapped = layer.map(texture.Get(), 0, D3D11_MAP_WRITE_DISCARD);
        for (size_t y = 0; y < HEIGHT; ++y) {
            std::memcpy(static_cast<uint8_t *>(mapped.pData) + y * mapped.RowPitch,
                        data + (index + y) * SCREEN_ROW_BYTES, SCREEN_ROW_BYTES);
        }
        context->Unmap(texture.Get(), 0);
        const D3D11_BOX texel{0, 0, 0, 1, 1, 1};
        context->CopySubresourceRegion(seen.Get(), 0, index, 0, 0, texture.Get(), 0, &texel);
    }

    ComPtr<ID3D11Texture2D> texture = layer.texture(Layer::plane(WIDTH, HEIGHT, BGRA8, D3D11_USAGE_DYNAMIC));
    ComPtr<ID3D11Texture2D> seen = layer.texture(Layer::plane(FRAMES, 1, BGRA8));
};

// A frame's draw gives the target's first texel that frame's word of the data.
class Capture final : public Busy {
  public:
    explicit Capture(const Layer &layer) : Busy(layer) {
        D3D11_TEXTURE2D_DESC desc = Layer::plane(WIDTH, HEIGHT, BGRA8);
        desc.BindFlags |= D3D11_BIND_RENDER_TARGET;
        target = layer.texture(desc);
        desc = Layer::plane(WIDTH, HEIGHT, BGRA8, D3D11_USAGE_STAGING);
        desc.ArraySize = LAG + 1;
        staging = layer.texture(desc);
    }

    void prepare(const uint8_t *data) override {
        context->UpdateSubresource(target.Get(), 0, nullptr, data, SCREEN_ROW_BYTES, 0);
        context->UpdateSubresource(stamps.Get(), 0, nullptr, data, FRAMES * 4, 0);
        seen.clear();
    }

    bool moved_the_right_bytes(const uint8_t *data) override {
        return seen.size() == size_t{FRAMES - LAG} * 4 && same(seen, data) &&
               std::equal(read.begin() + 4, read.end(), data + 4);
    }

  private:
    static constexpr UINT LAG = 2;

    void frame(UINT index, const uint8_t *) override {
        const D3D11_BOX texel{index, 0, 0, index + 1, 1, 1};
        context->CopySubresourceRegion(target.Get(), 0, 0, 0, 0, stamps.Get(), 0, &texel);
        context->CopySubresourceRegion(staging.Get(), index % (LAG + 1), 0, 0, 0, target.Get(), 0, nullptr);
        // The first frames read what the round before left.
        layer.read_staging(staging.Get(), (index + 1) % (LAG + 1), SCREEN_ROW_BYTES, HEIGHT, read.data());
        if (index >= LAG) {
            seen.insert(seen.end(), read.begin(), read.begin() + 4);
        }
    }

    ComPtr<ID3D11Texture2D> target, staging, stamps = layer.texture(Layer::plane(FRAMES, 1, BGRA8));
    Bytes read = Bytes(SCREEN_ROW_BYTES * HEIGHT), seen;
};
