// The many versions of the device's calls for resources, each turned into one of four.
#pragma once

#include "barriers.h"
#include "inert.h"

// What every way to create a resource is given.
struct Creation {
    template <class Desc>
    Creation(const Desc *given, D3D12_RESOURCE_STATES state, const D3D12_CLEAR_VALUE *clear,
             ID3D12ProtectedResourceSession *session)
        : state(state) {
        if (given != nullptr) {
            desc = convert_desc<D3D12_RESOURCE_DESC>(*given);
        }
        if (is_buffer() && clear != nullptr) {
            fault = "a buffer has no clear value";
        } else if (session != nullptr) {
            fault = "there are no protected sessions";
        }
    }

    template <class Desc>
    Creation(const Desc *given, D3D12_BARRIER_LAYOUT layout, const D3D12_CLEAR_VALUE *clear,
             ID3D12ProtectedResourceSession *session, UINT32 count, const DXGI_FORMAT *formats)
        : Creation(given, state_of(layout), clear, session) {
        castable.assign(formats, formats != nullptr ? formats + count : formats);
        if (is_buffer() && layout != D3D12_BARRIER_LAYOUT_UNDEFINED) {
            fault = "a buffer's layout is UNDEFINED";
        }
    }

    bool is_buffer() const { return desc.Dimension == D3D12_RESOURCE_DIMENSION_BUFFER; }

    // No description leaves this empty, which the library refuses.
    D3D12_RESOURCE_DESC desc{};
    D3D12_RESOURCE_STATES state;
    std::vector<DXGI_FORMAT> castable;
    const char *fault = nullptr;
};

class DeviceOfEveryVersion : public DeviceWithInertObjects {
    using Clear = const D3D12_CLEAR_VALUE *;
    using Properties = const D3D12_HEAP_PROPERTIES *;
    using Session = ID3D12ProtectedResourceSession *;
    using Info = D3D12_RESOURCE_ALLOCATION_INFO;

    virtual HRESULT committed(Properties properties, D3D12_HEAP_FLAGS flags, const Creation &creation, REFIID id,
                              void **out) = 0;
    virtual HRESULT placed(ID3D12Heap *heap, UINT64 offset, const Creation &creation, REFIID id, void **out) = 0;
    virtual HRESULT reserved(const Creation &creation, REFIID id, void **out) = 0;
    virtual Info allocation_info(UINT count, const D3D12_RESOURCE_DESC *descs,
                                 D3D12_RESOURCE_ALLOCATION_INFO1 *each) = 0;
    // Changes `desc` to what is stored for these castable formats. Says why they do not suit it, or gives null.
    virtual const char *cast(const std::vector<DXGI_FORMAT> &formats, D3D12_RESOURCE_DESC &desc) = 0;

    Info allocation_info_with_casts(std::vector<D3D12_RESOURCE_DESC> descs, const UINT32 *counts,
                                    const DXGI_FORMAT *const *formats, D3D12_RESOURCE_ALLOCATION_INFO1 *each) {
        for (size_t index = 0; counts != nullptr && formats != nullptr && index < descs.size(); ++index) {
            const char *fault = formats[index] != nullptr
                                    ? cast({formats[index], formats[index] + counts[index]}, descs[index])
                                    : nullptr;
            if (fault != nullptr) {
                refuse(E_INVALIDARG, fault);
                return {UINT64_MAX, D3D12_DEFAULT_RESOURCE_PLACEMENT_ALIGNMENT};
            }
        }
        return allocation_info(static_cast<UINT>(descs.size()), descs.data(), each);
    }

    static std::vector<D3D12_RESOURCE_DESC> first_version(UINT count, const D3D12_RESOURCE_DESC1 *descs) {
        std::vector<D3D12_RESOURCE_DESC> converted(count);
        if (descs != nullptr) {
            std::transform(descs, descs + count, converted.begin(),
                           convert_desc<D3D12_RESOURCE_DESC, D3D12_RESOURCE_DESC1>);
        }
        return converted;
    }

  public:
    HRESULT STDMETHODCALLTYPE CreateCommittedResource(Properties properties, D3D12_HEAP_FLAGS flags,
                                                      const D3D12_RESOURCE_DESC *desc, D3D12_RESOURCE_STATES state,
                                                      Clear clear, REFIID id, void **out) override {
        return committed(properties, flags, {desc, state, clear, nullptr}, id, out);
    }
    HRESULT STDMETHODCALLTYPE CreateCommittedResource1(Properties properties, D3D12_HEAP_FLAGS flags,
                                                       const D3D12_RESOURCE_DESC *desc, D3D12_RESOURCE_STATES state,
                                                       Clear clear, Session session, REFIID id, void **out) override {
        return committed(properties, flags, {desc, state, clear, session}, id, out);
    }
    HRESULT STDMETHODCALLTYPE CreateCommittedResource2(Properties properties, D3D12_HEAP_FLAGS flags,
                                                       const D3D12_RESOURCE_DESC1 *desc, D3D12_RESOURCE_STATES state,
                                                       Clear clear, Session session, REFIID id, void **out) override {
        return committed(properties, flags, {desc, state, clear, session}, id, out);
    }
    HRESULT STDMETHODCALLTYPE CreateCommittedResource3(Properties properties, D3D12_HEAP_FLAGS flags,
                                                       const D3D12_RESOURCE_DESC1 *desc, D3D12_BARRIER_LAYOUT layout,
                                                       Clear clear, Session session, UINT32 count,
                                                       DXGI_FORMAT *castable, REFIID id, void **out) override {
        return committed(properties, flags, {desc, layout, clear, session, count, castable}, id, out);
    }

    HRESULT STDMETHODCALLTYPE CreatePlacedResource(ID3D12Heap *heap, UINT64 offset, const D3D12_RESOURCE_DESC *desc,
                                                   D3D12_RESOURCE_STATES state, Clear clear, REFIID id,
                                                   void **out) override {
        return placed(heap, offset, {desc, state, clear, nullptr}, id, out);
    }
    HRESULT STDMETHODCALLTYPE CreatePlacedResource1(ID3D12Heap *heap, UINT64 offset, const D3D12_RESOURCE_DESC1 *desc,
                                                    D3D12_RESOURCE_STATES state, Clear clear, REFIID id,
                                                    void **out) override {
        return placed(heap, offset, {desc, state, clear, nullptr}, id, out);
    }
    HRESULT STDMETHODCALLTYPE CreatePlacedResource2(ID3D12Heap *heap, UINT64 offset, const D3D12_RESOURCE_DESC1 *desc,
                                                    D3D12_BARRIER_LAYOUT layout, Clear clear, UINT32 count,
                                                    DXGI_FORMAT *castable, REFIID id, void **out) override {
        return placed(heap, offset, {desc, layout, clear, nullptr, count, castable}, id, out);
    }

    HRESULT STDMETHODCALLTYPE CreateReservedResource(const D3D12_RESOURCE_DESC *desc, D3D12_RESOURCE_STATES state,
                                                     Clear clear, REFIID id, void **out) override {
        return reserved({desc, state, clear, nullptr}, id, out);
    }
    HRESULT STDMETHODCALLTYPE CreateReservedResource1(const D3D12_RESOURCE_DESC *desc, D3D12_RESOURCE_STATES state,
                                                      Clear clear, Session session, REFIID id, void **out) override {
        return reserved({desc, state, clear, session}, id, out);
    }
    HRESULT STDMETHODCALLTYPE CreateReservedResource2(const D3D12_RESOURCE_DESC *desc, D3D12_BARRIER_LAYOUT layout,
                                                      Clear clear, Session session, UINT32 count, DXGI_FORMAT *castable,
                                                      REFIID id, void **out) override {
        return reserved({desc, layout, clear, session, count, castable}, id, out);
    }

    RETURNS_STRUCT(Info, GetResourceAllocationInfo, allocation_info(count, descs, nullptr), UINT, UINT count,
                   const D3D12_RESOURCE_DESC *descs)
    RETURNS_STRUCT(Info, GetResourceAllocationInfo1, allocation_info(count, descs, each), UINT, UINT count,
                   const D3D12_RESOURCE_DESC *descs, D3D12_RESOURCE_ALLOCATION_INFO1 *each)
    RETURNS_STRUCT(Info, GetResourceAllocationInfo2, allocation_info(count, first_version(count, descs).data(), each),
                   UINT, UINT count, const D3D12_RESOURCE_DESC1 *descs, D3D12_RESOURCE_ALLOCATION_INFO1 *each)
    RETURNS_STRUCT(Info, GetResourceAllocationInfo3,
                   allocation_info_with_casts(first_version(count, descs), counts, formats, each), UINT, UINT count,
                   const D3D12_RESOURCE_DESC1 *descs, const UINT32 *counts, const DXGI_FORMAT *const *formats,
                   D3D12_RESOURCE_ALLOCATION_INFO1 *each)

    void STDMETHODCALLTYPE GetCopyableFootprints1(const D3D12_RESOURCE_DESC1 *desc, UINT first, UINT count,
                                                  UINT64 base_offset, D3D12_PLACED_SUBRESOURCE_FOOTPRINT *layouts,
                                                  UINT *rows, UINT64 *row_sizes, UINT64 *total) override {
        GetCopyableFootprints(first_version(1, desc).data(), first, count, base_offset, layouts, rows, row_sizes,
                              total);
    }

    HRESULT STDMETHODCALLTYPE CreateHeap1(const D3D12_HEAP_DESC *desc, Session session, REFIID id,
                                          void **out) override {
        return session == nullptr ? CreateHeap(desc, id, out)
                                  : fail_creation(refuse(E_INVALIDARG, "there are no protected sessions"), out);
    }

    HRESULT STDMETHODCALLTYPE CreateCommandQueue1(const D3D12_COMMAND_QUEUE_DESC *desc, REFIID, REFIID id,
                                                  void **out) override {
        return CreateCommandQueue(desc, id, out);
    }
};
