// What a program attaches to an object, by GUID.
#pragma once

#include "platform.h"

#include <algorithm>
#include <mutex>
#include <vector>

class PrivateData {
  public:
    HRESULT get(REFGUID key, UINT *size, void *data);
    // Null data removes the entry. `object` is kept alive with it.
    HRESULT set(REFGUID key, UINT size, const void *data, IUnknown *object);

  private:
    struct Entry {
        GUID key;
        std::vector<char> bytes;
        ComPtr<IUnknown> object;
    };
    std::mutex lock;
    std::vector<Entry> entries;
};

inline HRESULT PrivateData::get(REFGUID key, UINT *size, void *data) {
    if (size == nullptr) {
        return E_INVALIDARG;
    }
    const std::lock_guard guard(lock);
    for (const Entry &entry : entries) {
        if (!InlineIsEqualGUID(entry.key, key)) {
            continue;
        }
        const UINT room = *size;
        *size = static_cast<UINT>(entry.bytes.size());
        if (data == nullptr) {
            return S_OK;
        }
        if (room < *size) {
            return DXGI_ERROR_MORE_DATA;
        }
        std::copy(entry.bytes.begin(), entry.bytes.end(), static_cast<char *>(data));
        if (entry.object) {
            entry.object->AddRef();
        }
        return S_OK;
    }
    *size = 0;
    return DXGI_ERROR_NOT_FOUND;
}

inline HRESULT PrivateData::set(REFGUID key, UINT size, const void *data, IUnknown *object) {
    // It is released after the lock, since its destructor may come back here.
    ComPtr<IUnknown> replaced;
    const std::lock_guard guard(lock);
    const auto has_key = [&](const Entry &entry) { return InlineIsEqualGUID(entry.key, key); };
    const auto old = std::find_if(entries.begin(), entries.end(), has_key);
    const bool existed = old != entries.end();
    if (existed) {
        replaced = old->object;
        entries.erase(old);
    }
    if (data == nullptr) {
        return existed ? S_OK : S_FALSE;
    }
    const auto *bytes = static_cast<const char *>(data);
    entries.push_back({key, {bytes, bytes + size}, object});
    return S_OK;
}
