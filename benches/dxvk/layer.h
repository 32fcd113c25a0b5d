// A device on one d3d11.dll, and the few calls that the workloads share.
#pragma once

#include <d3d11.h>
#include <wrl/client.h>

#include <cstdint>
#include <cstring>
#include <stdexcept>
#include <string>
#include <vector>

using Microsoft::WRL::ComPtr;
using Bytes = std::vector<uint8_t>;

inline void require(bool holds, const std::string &otherwise) {
    if (!holds) {
        throw std::runtime_error(otherwise);
    }
}

class Layer {
  public:
    explicit Layer(const std::string &dll) {
        const HMODULE module = LoadLibraryExA(dll.c_str(), nullptr, LOAD_WITH_ALTERED_SEARCH_PATH);
        require(module != nullptr, "cannot load " + dll);
        const auto address = reinterpret_cast<void (*)()>(GetProcAddress(module, "D3D11CreateDevice"));
        const auto create = reinterpret_cast<PFN_D3D11_CREATE_DEVICE>(address);
        require(create != nullptr && create(nullptr, D3D_DRIVER_TYPE_HARDWARE, nullptr, 0, nullptr, 0,
                                            D3D11_SDK_VERSION, &device, nullptr, &context) == S_OK,
                "no device opens on " + dll);
        marker = buffer(4, D3D11_USAGE_DEFAULT, D3D11_BIND_VERTEX_BUFFER);
        marker_copy = buffer(4, D3D11_USAGE_STAGING, 0);
    }

    ComPtr<ID3D11Buffer> buffer(UINT size, D3D11_USAGE usage, UINT bind) const {
        const D3D11_BUFFER_DESC desc{size, usage, bind, cpu_access(usage), 0, 0};
        ComPtr<ID3D11Buffer> buffer;
        require(device->CreateBuffer(&desc, nullptr, &buffer) == S_OK, "a buffer was refused");
        return buffer;
    }

    static D3D11_TEXTURE2D_DESC plane(UINT width, UINT height, DXGI_FORMAT format,
                                      D3D11_USAGE usage = D3D11_USAGE_DEFAULT) {
        const UINT bind = usage == D3D11_USAGE_STAGING ? 0 : D3D11_BIND_SHADER_RESOURCE;
        return {width, height, 1, 1, format, {1, 0}, usage, bind, cpu_access(usage), 0};
    }

    ComPtr<ID3D11Texture2D> texture(const D3D11_TEXTURE2D_DESC &desc,
                                    const D3D11_SUBRESOURCE_DATA *initial = nullptr) const {
        ComPtr<ID3D11Texture2D> texture;
        require(device->CreateTexture2D(&desc, initial, &texture) == S_OK, "a texture was refused");
        return texture;
    }

    D3D11_MAPPED_SUBRESOURCE map(ID3D11Resource *resource, UINT subresource, D3D11_MAP type) const {
        D3D11_MAPPED_SUBRESOURCE mapped{};
        if (context->Map(resource, subresource, type, 0, &mapped) != S_OK) {
            throw std::runtime_error("a map was refused");
        }
        return mapped;
    }

    void read_staging(ID3D11Resource *staging, UINT subresource, size_t row_bytes, size_t rows, uint8_t *to) const {
        const D3D11_MAPPED_SUBRESOURCE mapped = map(staging, subresource, D3D11_MAP_READ);
        for (size_t y = 0; y < rows; ++y) {
            std::memcpy(to + y * row_bytes, static_cast<uint8_t *>(mapped.pData) + y * mapped.RowPitch, row_bytes);
        }
        context->Unmap(staging, subresource);
    }

    Bytes read(ID3D11Buffer *source, UINT size) const {
        return read_through(buffer(size, D3D11_USAGE_STAGING, 0).Get(), source, size, 1);
    }

    Bytes read(ID3D11Texture2D *source, size_t texel_bytes) const {
        D3D11_TEXTURE2D_DESC desc{};
        source->GetDesc(&desc);
        const auto staging = texture(plane(desc.Width, desc.Height, desc.Format, D3D11_USAGE_STAGING));
        return read_through(staging.Get(), source, desc.Width * texel_bytes, desc.Height);
    }

    // Waits for the GPU. A map sleeps, where polling an event would take a core from a software driver.
    void finish() const {
        context->CopyResource(marker_copy.Get(), marker.Get());
        map(marker_copy.Get(), 0, D3D11_MAP_READ);
        context->Unmap(marker_copy.Get(), 0);
    }

    ComPtr<ID3D11Device> device;
    ComPtr<ID3D11DeviceContext> context;

  private:
    static UINT cpu_access(D3D11_USAGE usage) {
        if (usage == D3D11_USAGE_STAGING) {
            return D3D11_CPU_ACCESS_READ;
        }
        return usage == D3D11_USAGE_DYNAMIC ? D3D11_CPU_ACCESS_WRITE : 0;
    }

    Bytes read_through(ID3D11Resource *staging, ID3D11Resource *source, size_t row_bytes, size_t rows) const {
        Bytes bytes(row_bytes * rows);
        context->CopyResource(staging, source);
        read_staging(staging, 0, row_bytes, rows, bytes.data());
        return bytes;
    }

    ComPtr<ID3D11Buffer> marker, marker_copy;
};
