// Command lists. The library holds the commands, but for the end of a query, which is a mark there.
#pragma once

#include "query.h"

using Queries = std::vector<ComPtr<EventQuery>>;

// A mark is the address of its query, so it stays valid when its list is executed inside another.
inline uint64_t mark_of(EventQuery *query) { return reinterpret_cast<uintptr_t>(query); }
inline EventQuery *query_at(uint64_t mark) {
    return reinterpret_cast<EventQuery *>(static_cast<uintptr_t>(mark)); // NOLINT(performance-no-int-to-ptr)
}

class CommandList final : public Child<ID3D11CommandList> {
  public:
    CommandList(ID3D11Device *device, subres_deferred_list *list, Queries queries)
        : Child(device), queries(std::move(queries)), list(list, subres_deferred_list_release) {}
    static subres_deferred_list *handle(ID3D11CommandList *list) {
        return list != nullptr ? static_cast<CommandList *>(list)->list.get() : nullptr;
    }

    UINT STDMETHODCALLTYPE GetContextFlags() override { return 0; }

    const Queries queries;

  private:
    Owned<subres_deferred_list> list;
};
