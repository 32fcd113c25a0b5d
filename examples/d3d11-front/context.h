// What the immediate context and deferred ones share. Boxes, pitches and flags go straight through.
#pragma once

#include "command_list.h"
#include "multithread.h"
#include "outside.h"
#include "view.h"

// `Calls` names the C API's functions for this kind of context.
template <class Calls> class Context : public ContextOutsideCopying {
  public:
    Context(ID3D11Device *device, typename Calls::Handle *context)
        : ContextOutsideCopying(device), owned(context, Calls::release) {}

    ContextLock lock;

    UINT STDMETHODCALLTYPE GetContextFlags() override { return 0; }

    void STDMETHODCALLTYPE UpdateSubresource(ID3D11Resource *dst, UINT subresource, const D3D11_BOX *box,
                                             const void *data, UINT row_pitch, UINT depth_pitch) override {
        UpdateSubresource1(dst, subresource, box, data, row_pitch, depth_pitch, 0);
    }

    void STDMETHODCALLTYPE UpdateSubresource1(ID3D11Resource *dst, UINT subresource, const D3D11_BOX *box,
                                              const void *data, UINT row_pitch, UINT depth_pitch, UINT flags) final {
        checked(Calls::update(context(), handle(dst), subresource, twin<const subres_box>(box), data, row_pitch,
                              depth_pitch, flags));
    }

    HRESULT STDMETHODCALLTYPE Map(ID3D11Resource *resource, UINT subresource, D3D11_MAP type, UINT flags,
                                  D3D11_MAPPED_SUBRESOURCE *mapped) override {
        const HRESULT result = Calls::map(context(), handle(resource), subresource, type, flags,
                                          twin<subres_d3d11_mapped_subresource>(mapped));
        if (FAILED(result) && mapped != nullptr) {
            mapped->pData = nullptr;
        }
        // That is an answer, and programs ask for it again and again.
        return result == DXGI_ERROR_WAS_STILL_DRAWING ? result : checked(result);
    }

    void STDMETHODCALLTYPE Unmap(ID3D11Resource *resource, UINT subresource) override {
        checked(Calls::unmap(context(), handle(resource), subresource));
    }

    void STDMETHODCALLTYPE CopyResource(ID3D11Resource *dst, ID3D11Resource *src) override {
        checked(Calls::copy_resource(context(), handle(dst), handle(src)));
    }

    void STDMETHODCALLTYPE CopySubresourceRegion(ID3D11Resource *dst, UINT dst_subresource, UINT x, UINT y, UINT z,
                                                 ID3D11Resource *src, UINT src_subresource,
                                                 const D3D11_BOX *box) override {
        CopySubresourceRegion1(dst, dst_subresource, x, y, z, src, src_subresource, box, 0);
    }

    void STDMETHODCALLTYPE CopySubresourceRegion1(ID3D11Resource *dst, UINT dst_subresource, UINT x, UINT y, UINT z,
                                                  ID3D11Resource *src, UINT src_subresource, const D3D11_BOX *box,
                                                  UINT flags) final {
        checked(Calls::copy_region(context(), handle(dst), dst_subresource, x, y, z, handle(src), src_subresource,
                                   twin<const subres_box>(box), flags));
    }

    void STDMETHODCALLTYPE ResolveSubresource(ID3D11Resource *dst, UINT dst_subresource, ID3D11Resource *src,
                                              UINT src_subresource, DXGI_FORMAT format) override {
        checked(Calls::resolve(context(), handle(dst), dst_subresource, handle(src), src_subresource, format));
    }

    void STDMETHODCALLTYPE ClearRenderTargetView(ID3D11RenderTargetView *given, const FLOAT *colour) override {
        clear_colour(static_cast<RenderTargetView *>(given), colour, 0, nullptr);
    }

    void STDMETHODCALLTYPE ClearUnorderedAccessViewFloat(ID3D11UnorderedAccessView *given,
                                                         const FLOAT *colour) override {
        clear_colour(static_cast<UnorderedAccessView *>(given), colour, 0, nullptr);
    }

    void STDMETHODCALLTYPE ClearUnorderedAccessViewUint(ID3D11UnorderedAccessView *given, const UINT *bits) override {
        clear_colour(static_cast<UnorderedAccessView *>(given), bits, 0, nullptr);
    }

    void STDMETHODCALLTYPE ClearView(ID3D11View *given, const FLOAT *colour, const D3D11_RECT *rects,
                                     UINT count) override {
        const UINT rect_count = rects != nullptr ? count : 0;
        if (colour != nullptr && is_a<ID3D11DepthStencilView>(given)) {
            clear_depth(static_cast<DepthStencilView *>(given), D3D11_CLEAR_DEPTH, colour[0], 0, rect_count, rects);
        } else if (is_a<ID3D11UnorderedAccessView>(given)) {
            clear_colour(static_cast<UnorderedAccessView *>(given), colour, rect_count, rects);
        } else {
            clear_colour(colour != nullptr ? static_cast<RenderTargetView *>(given) : nullptr, colour, rect_count,
                         rects);
        }
    }

    void STDMETHODCALLTYPE ClearDepthStencilView(ID3D11DepthStencilView *given, UINT flags, FLOAT depth,
                                                 UINT8 stencil) override {
        clear_depth(static_cast<DepthStencilView *>(given), flags, depth, stencil, 0, nullptr);
    }

    void STDMETHODCALLTYPE End(ID3D11Asynchronous *query) override {
        if (!is_own(query)) {
            refuse(E_INVALIDARG, "End needs a query of this device");
            return;
        }
        end(static_cast<EventQuery *>(query));
    }

    // An event has no beginning, no state is ever bound, and keeping the contents is one way to discard them.
    void STDMETHODCALLTYPE Begin(ID3D11Asynchronous *) override {}
    void STDMETHODCALLTYPE ClearState() override {}
    void STDMETHODCALLTYPE DiscardResource(ID3D11Resource *) override {}
    void STDMETHODCALLTYPE DiscardView(ID3D11View *) override {}
    void STDMETHODCALLTYPE DiscardView1(ID3D11View *, const D3D11_RECT *, UINT) override {}

  protected:
    // Another device's query would bring that device's semaphore.
    bool is_own(ID3D11Asynchronous *query) const {
        return query != nullptr && static_cast<EventQuery *>(query)->belongs_to(device);
    }

    virtual void end(EventQuery *query) = 0;

    // As an argument, it keeps other threads out until the call has returned.
    struct Guarded {
        operator typename Calls::Handle *() const { return handle; }
        std::unique_lock<std::recursive_mutex> guard;
        typename Calls::Handle *handle;
    };
    Guarded context() { return {lock.guard(), owned.get()}; }

  private:
    Owned<typename Calls::Handle> owned;

    template <class Interface> static bool is_a(ID3D11View *view) {
        ComPtr<Interface> found;
        return view != nullptr && SUCCEEDED(view->QueryInterface(found.GetAddressOf()));
    }

    // Direct3D 11 has no states, so the library's clear of an unordered-access view serves a render target too.
    template <class View, class Value>
    void clear_colour(const View *view, const Value *values, UINT count, const D3D11_RECT *rects) {
        if (view == nullptr || values == nullptr) {
            refuse(E_INVALIDARG, "a clear needs a view and a colour");
            return;
        }
        subres_unordered_clear clear = view->reach;
        clear.is_float = std::is_same_v<Value, FLOAT>;
        std::memcpy(clear.values, values, sizeof clear.values);
        checked(
            Calls::clear_unordered(context(), handle(view->resource), &clear, count, twin<const subres_rect>(rects)));
    }

    void clear_depth(DepthStencilView *view, UINT flags, FLOAT depth, UINT8 stencil, UINT count,
                     const D3D11_RECT *rects) {
        if (view == nullptr) {
            refuse(E_INVALIDARG, "a clear needs a view");
            return;
        }
        D3D11_DEPTH_STENCIL_VIEW_DESC desc{};
        view->GetDesc(&desc);
        static_assert(int{D3D11_DSV_READ_ONLY_DEPTH} == D3D11_CLEAR_DEPTH &&
                      int{D3D11_DSV_READ_ONLY_STENCIL} == D3D11_CLEAR_STENCIL);
        const auto first = static_cast<UINT>(view->reach.first), layers = static_cast<UINT>(view->reach.count);
        const subres_clear clear{desc.Format, view->reach.mip, first, layers, flags & ~desc.Flags, {}, depth, stencil};
        if (clear.flags != 0) {
            checked(Calls::clear(context(), handle(view->resource), &clear, count, twin<const subres_rect>(rects)));
        }
    }
};
