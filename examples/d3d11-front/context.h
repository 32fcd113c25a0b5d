// What the immediate context and deferred ones share. Boxes, pitches and flags go straight through.
#pragma once

#include "command_list.h"
#include "outside.h"
#include "view.h"

// `Calls` names the C API's functions for this kind of context.
template <class Calls> class Context : public ContextOutsideCopying {
  public:
    explicit Context(typename Calls::Handle *context) : context(context, Calls::release) {}

    UINT STDMETHODCALLTYPE GetContextFlags() override { return 0; }

    void STDMETHODCALLTYPE UpdateSubresource(ID3D11Resource *dst, UINT subresource, const D3D11_BOX *box,
                                             const void *data, UINT row_pitch, UINT depth_pitch) override {
        UpdateSubresource1(dst, subresource, box, data, row_pitch, depth_pitch, 0);
    }

    void STDMETHODCALLTYPE UpdateSubresource1(ID3D11Resource *dst, UINT subresource, const D3D11_BOX *box,
                                              const void *data, UINT row_pitch, UINT depth_pitch, UINT flags) final {
        checked(Calls::update(context.get(), handle(dst), subresource, twin<const subres_box>(box), data, row_pitch,
                              depth_pitch, flags));
    }

    HRESULT STDMETHODCALLTYPE Map(ID3D11Resource *resource, UINT subresource, D3D11_MAP type, UINT flags,
                                  D3D11_MAPPED_SUBRESOURCE *mapped) override {
        const HRESULT result = Calls::map(context.get(), handle(resource), subresource, type, flags,
                                          twin<subres_d3d11_mapped_subresource>(mapped));
        if (FAILED(result) && mapped != nullptr) {
            mapped->pData = nullptr;
        }
        // That is an answer, and programs ask for it again and again.
        return result == DXGI_ERROR_WAS_STILL_DRAWING ? result : checked(result);
    }

    void STDMETHODCALLTYPE Unmap(ID3D11Resource *resource, UINT subresource) override {
        checked(Calls::unmap(context.get(), handle(resource), subresource));
    }

    void STDMETHODCALLTYPE CopyResource(ID3D11Resource *dst, ID3D11Resource *src) override {
        checked(Calls::copy_resource(context.get(), handle(dst), handle(src)));
    }

    void STDMETHODCALLTYPE CopySubresourceRegion(ID3D11Resource *dst, UINT dst_subresource, UINT x, UINT y, UINT z,
                                                 ID3D11Resource *src, UINT src_subresource,
                                                 const D3D11_BOX *box) override {
        CopySubresourceRegion1(dst, dst_subresource, x, y, z, src, src_subresource, box, 0);
    }

    void STDMETHODCALLTYPE CopySubresourceRegion1(ID3D11Resource *dst, UINT dst_subresource, UINT x, UINT y, UINT z,
                                                  ID3D11Resource *src, UINT src_subresource, const D3D11_BOX *box,
                                                  UINT flags) final {
        checked(Calls::copy_region(context.get(), handle(dst), dst_subresource, x, y, z, handle(src), src_subresource,
                                   twin<const subres_box>(box), flags));
    }

    void STDMETHODCALLTYPE ResolveSubresource(ID3D11Resource *dst, UINT dst_subresource, ID3D11Resource *src,
                                              UINT src_subresource, DXGI_FORMAT format) override {
        checked(Calls::resolve(context.get(), handle(dst), dst_subresource, handle(src), src_subresource, format));
    }

    void STDMETHODCALLTYPE ClearRenderTargetView(ID3D11RenderTargetView *given, const FLOAT *colour) override {
        if (given == nullptr || colour == nullptr) {
            refuse(E_INVALIDARG, "a clear needs a view and a colour");
            return;
        }
        const auto *view = static_cast<RenderTargetView *>(given);
        subres_clear clear = view->clear();
        std::copy_n(colour, 4, clear.colour);
        checked(Calls::clear(context.get(), handle(view->resource.Get()), &clear, 0, nullptr));
    }

    void STDMETHODCALLTYPE ClearDepthStencilView(ID3D11DepthStencilView *given, UINT flags, FLOAT depth,
                                                 UINT8 stencil) override {
        if (given == nullptr) {
            refuse(E_INVALIDARG, "a clear needs a view");
            return;
        }
        auto *view = static_cast<DepthStencilView *>(given);
        D3D11_DEPTH_STENCIL_VIEW_DESC desc{};
        view->GetDesc(&desc);
        static_assert(int{D3D11_DSV_READ_ONLY_DEPTH} == D3D11_CLEAR_DEPTH &&
                      int{D3D11_DSV_READ_ONLY_STENCIL} == D3D11_CLEAR_STENCIL);
        subres_clear clear = view->clear();
        clear.flags = flags & ~desc.Flags;
        clear.depth = depth > 0 ? std::min(depth, 1.0F) : 0;
        clear.stencil = stencil;
        if (clear.flags != 0) {
            checked(Calls::clear(context.get(), handle(view->resource.Get()), &clear, 0, nullptr));
        }
    }

    void STDMETHODCALLTYPE End(ID3D11Asynchronous *query) override {
        if (query == nullptr) {
            refuse(E_INVALIDARG, "End needs a query");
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
    virtual void end(EventQuery *query) = 0;

    Owned<typename Calls::Handle> context;
};
