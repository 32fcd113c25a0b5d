// What every Direct3D object shares: reference counts, interfaces, private data and names.
#pragma once

#include <wsl/winadapter.h>

#include <directx/d3d12.h>
#include <dxguids/dxguids.h>
#include <subres.h>
#include <wsl/wrladapter.h>

#include <algorithm>
#include <atomic>
#include <cstdio>
#include <cstring>
#include <memory>
#include <mutex>
#include <string>
#include <vector>

using Microsoft::WRL::ComPtr;

// Passes a result on, and says why if it is a failure.
inline HRESULT checked(subres_hresult result) {
    if (FAILED(result)) {
        std::fprintf(stderr, "d3d12-front: %s\n", subres_last_error());
    }
    return result;
}

inline HRESULT refuse(HRESULT result, const char *why) {
    std::fprintf(stderr, "d3d12-front: %s\n", why);
    return result;
}

template <class Handle> using Owned = std::unique_ptr<Handle, subres_hresult (*)(Handle *)>;

// The C API's struct that has the layout of a Direct3D one. tests/c/layout.cpp proves each pair.
template <class Twin, class Given> Twin *twin(Given *given) {
    static_assert(sizeof(Twin) == sizeof(Given));
    return reinterpret_cast<Twin *>(given);
}

std::string to_utf8(LPCWSTR text);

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

// Implements `Interface`, and also answers to its `Bases`.
template <class Interface, class... Bases> class Object : public Interface {
  public:
    virtual ~Object() = default;

    HRESULT QueryInterface(REFIID id, void **out) override {
        if (out == nullptr) {
            return E_POINTER;
        }
        const bool known = is_any<IUnknown, ID3D12Object, Interface, Bases...>(id);
        *out = known ? static_cast<Interface *>(this) : nullptr;
        references += known ? 1 : 0;
        return known ? S_OK : E_NOINTERFACE;
    }
    ULONG AddRef() override { return ++references; }
    ULONG Release() override {
        const ULONG left = --references;
        if (left == 0) {
            delete this;
        }
        return left;
    }

    HRESULT GetPrivateData(REFGUID key, UINT *size, void *data) override { return private_data.get(key, size, data); }
    HRESULT SetPrivateData(REFGUID key, UINT size, const void *data) override {
        return private_data.set(key, size, data, nullptr);
    }
    HRESULT SetPrivateDataInterface(REFGUID key, const IUnknown *object) override {
        return private_data.set(key, sizeof(void *), &object, const_cast<IUnknown *>(object));
    }
    HRESULT SetName(LPCWSTR name) override { return name != nullptr ? set_name(to_utf8(name).c_str()) : E_INVALIDARG; }

  protected:
    // Only what has a Vulkan object or a label behind it can show a name.
    virtual HRESULT set_name(const char *) { return S_OK; }

  private:
    template <class... Interfaces> static bool is_any(REFIID id) {
        return (InlineIsEqualGUID(id, __uuidof(Interfaces)) || ...);
    }

    std::atomic<ULONG> references{1};
    PrivateData private_data;
};

template <class Interface, class Base = ID3D12Pageable>
class Child : public Object<Interface, ID3D12DeviceChild, Base> {
  public:
    explicit Child(ID3D12Device *device) : device(device) {}
    HRESULT GetDevice(REFIID id, void **out) override { return device->QueryInterface(id, out); }

  private:
    ComPtr<ID3D12Device> device;
};

// Ends a creation. With no output, Direct3D only says that it would have worked.
inline HRESULT hand_over(IUnknown *created, REFIID id, void **out) {
    const HRESULT result = out != nullptr ? created->QueryInterface(id, out) : S_FALSE;
    created->Release();
    return result;
}

inline HRESULT fail_creation(HRESULT result, void **out) {
    if (out != nullptr) {
        *out = nullptr;
    }
    return result;
}
