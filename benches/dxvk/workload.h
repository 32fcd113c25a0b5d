// What a workload is. Each round brings other bytes, so that none passes on what an earlier one left.
#pragma once

#include "layer.h"

#include <algorithm>
#include <numeric>
#include <random>

// A round's data has at least this many bytes.
constexpr size_t DATA_BYTES = size_t{64} << 20;

class Workload {
  public:
    explicit Workload(const Layer &layer) : layer(layer), context(layer.context.Get()) {}
    virtual ~Workload() = default;

    // Off the clock.
    virtual void prepare(const uint8_t *) {}
    // On the clock, which then runs until the GPU has finished.
    virtual void run(const uint8_t *data) = 0;
    virtual bool moved_the_right_bytes(const uint8_t *data) = 0;
    // A busy workload's time is for one of its frames.
    virtual UINT frames() const { return 1; }

  protected:
    const Layer &layer;
    ID3D11DeviceContext *context;
};

inline bool same(const Bytes &bytes, const uint8_t *data) { return std::equal(bytes.begin(), bytes.end(), data); }

inline std::vector<UINT> shuffled(UINT count) {
    std::vector<UINT> numbers(count);
    std::iota(numbers.begin(), numbers.end(), 0);
    std::shuffle(numbers.begin(), numbers.end(), std::minstd_rand());
    return numbers;
}

// Square boxes of a 2048² texture, in shuffled order. Box `index` takes that piece of the data.
class Atlas {
  public:
    static constexpr UINT SIDE = 2048;

    Atlas(const Layer &layer, DXGI_FORMAT format, UINT texel_bytes, UINT box_side)
        : texture(layer.texture(Layer::plane(SIDE, SIDE, format))), texel_bytes(texel_bytes), box_side(box_side) {
        const UINT across = SIDE / box_side;
        for (const UINT cell : shuffled(across * across)) {
            const UINT x = cell % across * box_side, y = cell / across * box_side;
            boxes.push_back({x, y, 0, x + box_side, y + box_side, 1});
        }
    }

    const uint8_t *piece(const uint8_t *data, size_t index) const { return data + index * box_side * row_bytes(); }

    void write(ID3D11DeviceContext *context, const uint8_t *data, size_t index) const {
        context->UpdateSubresource(texture.Get(), 0, &boxes[index], piece(data, index), row_bytes(), 0);
    }

    bool holds(const Layer &layer, const uint8_t *data, size_t count) const {
        Bytes expected(size_t{SIDE} * SIDE * texel_bytes);
        for (size_t index = 0; index < count; ++index) {
            for (size_t y = 0; y < box_side; ++y) {
                const size_t start = ((boxes[index].top + y) * SIDE + boxes[index].left) * texel_bytes;
                std::copy_n(piece(data, index) + y * row_bytes(), row_bytes(), &expected[start]);
            }
        }
        return layer.read(texture.Get(), texel_bytes) == expected;
    }

    ComPtr<ID3D11Texture2D> texture;
    std::vector<D3D11_BOX> boxes;

  private:
    UINT row_bytes() const { return box_side * texel_bytes; }

    UINT texel_bytes, box_side;
};
