// The objects that a program makes on its way to a draw. They can be created, and do nothing.
#pragma once

#include "descriptors.h"
#include "outside.h"

// A serialised root signature, which is a few bytes that nothing reads.
class Blob final : public ID3DBlob {
  public:
    HRESULT STDMETHODCALLTYPE QueryInterface(REFIID id, void **out) override {
        constexpr GUID blob_id{0x8ba5fb08, 0x5195, 0x40e2, {0xac, 0x58, 0x0d, 0x98, 0x9c, 0x3a, 0x01, 0x02}};
        if (out == nullptr) {
            return E_POINTER;
        }
        const bool known = InlineIsEqualGUID(id, blob_id) || InlineIsEqualGUID(id, __uuidof(IUnknown));
        *out = known ? this : nullptr;
        references += known ? 1 : 0;
        return known ? S_OK : E_NOINTERFACE;
    }
    ULONG STDMETHODCALLTYPE AddRef() override { return ++references; }
    ULONG STDMETHODCALLTYPE Release() override {
        const ULONG left = --references;
        if (left == 0) {
            delete this;
        }
        return left;
    }
    void *STDMETHODCALLTYPE GetBufferPointer() override { return &bytes; }
    SIZE_T STDMETHODCALLTYPE GetBufferSize() override { return sizeof bytes; }

  private:
    std::atomic<ULONG> references{1};
    uint32_t bytes = 0;
};

class Pipeline final : public Pageable<ID3D12PipelineState> {
  public:
    using Child::Child;
    NOT_CREATED(GetCachedBlob, ID3DBlob **out)
};

// The device's methods that need nothing of the library.
class DeviceWithInertObjects : public DeviceOutsideCopying {
  public:
    HRESULT STDMETHODCALLTYPE CreateRootSignature(UINT, const void *blob, SIZE_T, REFIID id, void **out) override {
        return create<Child<ID3D12RootSignature>>(blob, id, out);
    }
    HRESULT STDMETHODCALLTYPE CreateGraphicsPipelineState(const D3D12_GRAPHICS_PIPELINE_STATE_DESC *desc, REFIID id,
                                                          void **out) override {
        return create<Pipeline>(desc, id, out);
    }
    HRESULT STDMETHODCALLTYPE CreateComputePipelineState(const D3D12_COMPUTE_PIPELINE_STATE_DESC *desc, REFIID id,
                                                         void **out) override {
        return create<Pipeline>(desc, id, out);
    }
    HRESULT STDMETHODCALLTYPE CreatePipelineState(const D3D12_PIPELINE_STATE_STREAM_DESC *desc, REFIID id,
                                                  void **out) override {
        return create<Pipeline>(desc, id, out);
    }
    HRESULT STDMETHODCALLTYPE CreateQueryHeap(const D3D12_QUERY_HEAP_DESC *desc, REFIID id, void **out) override {
        return create<Pageable<ID3D12QueryHeap>>(desc, id, out);
    }

    HRESULT STDMETHODCALLTYPE CreateCommandSignature(const D3D12_COMMAND_SIGNATURE_DESC *desc, ID3D12RootSignature *,
                                                     REFIID id, void **out) override {
        for (UINT index = 0; desc != nullptr && desc->pArgumentDescs != nullptr && index + 1 < desc->NumArgumentDescs;
             ++index) {
            if (desc->pArgumentDescs[index].Type <= D3D12_INDIRECT_ARGUMENT_TYPE_DISPATCH) {
                return fail_creation(refuse(E_INVALIDARG, "a draw or dispatch must end its command signature"), out);
            }
        }
        return create<Pageable<ID3D12CommandSignature>>(desc, id, out);
    }

    HRESULT STDMETHODCALLTYPE CreateDescriptorHeap(const D3D12_DESCRIPTOR_HEAP_DESC *desc, REFIID id,
                                                   void **out) override {
        if (desc == nullptr || static_cast<UINT>(desc->Type) >= D3D12_DESCRIPTOR_HEAP_TYPE_NUM_TYPES ||
            (desc->Type >= D3D12_DESCRIPTOR_HEAP_TYPE_RTV && desc->Flags != 0)) {
            return fail_creation(
                refuse(E_INVALIDARG, "a descriptor heap needs a known type, and shaders cannot see one of targets"),
                out);
        }
        try {
            return hand_over(new DescriptorHeap(this, *desc), id, out);
        } catch (const std::exception &) {
            return fail_creation(refuse(E_OUTOFMEMORY, "there is no memory for so many descriptors"), out);
        }
    }

    UINT STDMETHODCALLTYPE GetDescriptorHandleIncrementSize(D3D12_DESCRIPTOR_HEAP_TYPE type) override {
        return descriptor_size(type);
    }

    void STDMETHODCALLTYPE CreateRenderTargetView(ID3D12Resource *texture, const D3D12_RENDER_TARGET_VIEW_DESC *desc,
                                                  D3D12_CPU_DESCRIPTOR_HANDLE handle) override {
        View::create(texture, desc, handle);
    }
    void STDMETHODCALLTYPE CreateDepthStencilView(ID3D12Resource *texture, const D3D12_DEPTH_STENCIL_VIEW_DESC *desc,
                                                  D3D12_CPU_DESCRIPTOR_HANDLE handle) override {
        View::create(texture, desc, handle);
    }

    void STDMETHODCALLTYPE CreateUnorderedAccessView(ID3D12Resource *resource, ID3D12Resource *,
                                                     const D3D12_UNORDERED_ACCESS_VIEW_DESC *desc,
                                                     D3D12_CPU_DESCRIPTOR_HANDLE handle) override {
        View::create(resource, desc, handle);
    }

    void STDMETHODCALLTYPE CopyDescriptorsSimple(UINT count, D3D12_CPU_DESCRIPTOR_HANDLE dst,
                                                 D3D12_CPU_DESCRIPTOR_HANDLE src,
                                                 D3D12_DESCRIPTOR_HEAP_TYPE type) override {
        CopyDescriptors(1, &dst, &count, 1, &src, &count, type);
    }

    void STDMETHODCALLTYPE CopyDescriptors(UINT dst_count, const D3D12_CPU_DESCRIPTOR_HANDLE *dst,
                                           const UINT *dst_sizes, UINT src_count,
                                           const D3D12_CPU_DESCRIPTOR_HANDLE *src, const UINT *src_sizes,
                                           D3D12_DESCRIPTOR_HEAP_TYPE type) override {
        const auto views = [&](UINT count, const D3D12_CPU_DESCRIPTOR_HANDLE *starts, const UINT *sizes) {
            std::vector<View *> found;
            for (UINT range = 0; holds_views(type) && starts != nullptr && range < count; ++range) {
                for (UINT index = 0; starts[range].ptr != 0 && index < (sizes != nullptr ? sizes[range] : 1); ++index) {
                    found.push_back(View::at(starts[range]) + index);
                }
            }
            return found;
        };
        const std::vector<View *> to = views(dst_count, dst, dst_sizes);
        const std::vector<View *> from = views(src_count, src, src_sizes);
        for (size_t index = 0; index < std::min(to.size(), from.size()); ++index) {
            *to[index] = *from[index];
        }
    }

    // Everything is always resident.
    HRESULT STDMETHODCALLTYPE MakeResident(UINT, ID3D12Pageable *const *) override { return S_OK; }
    HRESULT STDMETHODCALLTYPE Evict(UINT, ID3D12Pageable *const *) override { return S_OK; }
    HRESULT STDMETHODCALLTYPE SetResidencyPriority(UINT, ID3D12Pageable *const *,
                                                   const D3D12_RESIDENCY_PRIORITY *) override {
        return S_OK;
    }
    HRESULT STDMETHODCALLTYPE EnqueueMakeResident(D3D12_RESIDENCY_FLAGS, UINT, ID3D12Pageable *const *,
                                                  ID3D12Fence *fence, UINT64 value) override {
        return fence != nullptr ? fence->Signal(value) : E_INVALIDARG;
    }

  private:
    template <class Inert> HRESULT create(const void *desc, REFIID id, void **out) {
        return desc != nullptr ? hand_over(new Inert(this), id, out)
                               : fail_creation(refuse(E_INVALIDARG, "the description is null"), out);
    }
};
