// The immediate context.
#pragma once

#include "context.h"

struct ImmediateCalls {
    using Handle = subres_context;
    static constexpr auto release = subres_context_release;
    static constexpr auto update = subres_context_update_subresource;
    static constexpr auto map = subres_context_map;
    static constexpr auto unmap = subres_context_unmap;
    static constexpr auto copy_resource = subres_context_copy_resource;
    static constexpr auto copy_region = subres_context_copy_subresource_region1;
    static constexpr auto resolve = subres_context_resolve_subresource;
    static constexpr auto clear = subres_context_clear;
    static constexpr auto clear_unordered = subres_context_clear_unordered;
};

// It is a member of its device.
class Immediate final : public Context<ImmediateCalls> {
  public:
    Immediate(ID3D11Device *device, const subres_device *library, subres_context *context)
        : Context(device, context), library(library), timelines(library) {
        become_member();
    }

    D3D11_DEVICE_CONTEXT_TYPE STDMETHODCALLTYPE GetType() override { return D3D11_DEVICE_CONTEXT_IMMEDIATE; }

    void STDMETHODCALLTYPE Flush() override { flush(); }

    // With no thread to set the event later, this waits.
    void STDMETHODCALLTYPE Flush1(D3D11_CONTEXT_TYPE, HANDLE event) override {
        flush();
        if (event != nullptr) {
            checked(subres_device_wait_idle(library));
            SetEvent(event);
        }
    }

    HRESULT STDMETHODCALLTYPE GetData(ID3D11Asynchronous *query, void *data, UINT size, UINT) override {
        if (!is_own(query) || (size != 0 && (data == nullptr || size != sizeof(BOOL)))) {
            return refuse(E_INVALIDARG, "GetData needs a query of this device, and room for one BOOL or for nothing");
        }
        const auto guard = lock.guard();
        const std::optional<subres_timeline_point> &point = static_cast<EventQuery *>(query)->point;
        if (!point) {
            return refuse(DXGI_ERROR_INVALID_CALL, "the query was not ended, or its work could not be submitted");
        }
        const HRESULT result = timelines.poll(*point);
        if (size != 0) {
            *static_cast<BOOL *>(data) = result == S_OK ? TRUE : FALSE;
        }
        return result;
    }

    void STDMETHODCALLTYPE ExecuteCommandList(ID3D11CommandList *given, BOOL) override {
        const auto at_mark = [](void *self, subres_context *, uint64_t mark) {
            static_cast<Immediate *>(self)->end(query_at(mark));
            return subres_hresult{S_OK};
        };
        checked(subres_context_execute_command_list(context(), CommandList::handle(given), at_mark, this));
    }

    HRESULT STDMETHODCALLTYPE FinishCommandList(BOOL, ID3D11CommandList **out) override {
        return fail_creation(refuse(DXGI_ERROR_INVALID_CALL, "only a deferred context has a command list"), out);
    }

  private:
    // An event is ended so as to be waited for, so its work goes out now, and GetData never has to flush.
    void end(EventQuery *query) override {
        const auto guard = lock.guard();
        query->point = flush();
    }

    void *other_interface(REFIID id) override { return multithread.if_named_by(id); }

    std::optional<subres_timeline_point> flush() {
        subres_timeline_point point{};
        const HRESULT result = checked(subres_context_flush(context(), &point));
        checked(subres_device_tidy(library));
        return SUCCEEDED(result) ? std::optional(point) : std::nullopt;
    }

    const subres_device *library;
    Timelines timelines;
    Multithread multithread{this, lock};
};
