// Deferred contexts.
#pragma once

#include "context.h"

#include <utility>

struct DeferredCalls {
    using Handle = subres_deferred_context;
    static constexpr auto release = subres_deferred_context_release;
    static constexpr auto update = subres_deferred_context_update_subresource;
    static constexpr auto map = subres_deferred_context_map;
    static constexpr auto unmap = subres_deferred_context_unmap;
    static constexpr auto copy_resource = subres_deferred_context_copy_resource;
    static constexpr auto copy_region = subres_deferred_context_copy_subresource_region1;
    static constexpr auto resolve = subres_deferred_context_resolve_subresource;
    static constexpr auto clear = subres_deferred_context_clear;
    static constexpr auto clear_unordered = subres_deferred_context_clear_unordered;
};

class Deferred final : public Context<DeferredCalls> {
  public:
    using Context::Context;

    D3D11_DEVICE_CONTEXT_TYPE STDMETHODCALLTYPE GetType() override { return D3D11_DEVICE_CONTEXT_DEFERRED; }

    void STDMETHODCALLTYPE Flush() override {}
    void STDMETHODCALLTYPE Flush1(D3D11_CONTEXT_TYPE, HANDLE) override {}

    HRESULT STDMETHODCALLTYPE GetData(ID3D11Asynchronous *, void *, UINT, UINT) override {
        return refuse(DXGI_ERROR_INVALID_CALL, "only the immediate context can read a query");
    }

    void STDMETHODCALLTYPE ExecuteCommandList(ID3D11CommandList *list, BOOL) override {
        if (SUCCEEDED(checked(subres_deferred_context_execute_command_list(context(), CommandList::handle(list))))) {
            const Queries &added = static_cast<CommandList *>(list)->queries;
            queries.insert(queries.end(), added.begin(), added.end());
        }
    }

    HRESULT STDMETHODCALLTYPE FinishCommandList(BOOL, ID3D11CommandList **out) override {
        subres_deferred_list *list = nullptr;
        if (const HRESULT result = checked(subres_deferred_context_finish(context(), &list)); FAILED(result)) {
            return fail_creation(result, out);
        }
        return hand_over<ID3D11CommandList>(new CommandList(device, list, std::exchange(queries, {})), out);
    }

  private:
    void end(EventQuery *query) override {
        queries.emplace_back(query);
        checked(subres_deferred_context_mark(context(), mark_of(query)));
    }

    Queries queries;
};
