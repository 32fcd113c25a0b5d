// What every Direct3D 12 object shares.
#pragma once

#include "../front-common/object.h"

#include <directx/d3d12.h>
#include <dxguids/dxguids.h>

#include <codecvt>
#include <cstring>
#include <cwchar>
#include <locale>
#include <optional>
#include <string>

// A method that returns a struct. On Windows, COM passes it in a way that only MSVC does by itself.
#if defined(_MSC_VER) || !defined(_WIN32)
#define RETURNS_STRUCT(type, method, value, ...)                                                                       \
    type STDMETHODCALLTYPE method(__VA_ARGS__) override { return value; }
#else
#define RETURNS_STRUCT(type, method, value, ...)                                                                       \
    type *STDMETHODCALLTYPE method(type *returned, ##__VA_ARGS__) override {                                           \
        put(returned, value);                                                                                          \
        return returned;                                                                                               \
    }
#endif

// The headers declare these, and leave it to a library to define them.
constexpr GUID name_key{0x4cca5fd8, 0x921f, 0x42c8, {0x85, 0x66, 0x70, 0xca, 0xf2, 0xa9, 0xb7, 0x41}};
constexpr GUID notifier_id{0xa06eb39a, 0x50da, 0x425b, {0x8c, 0x31, 0x4e, 0xec, 0xd6, 0xc2, 0x70, 0xf3}};

inline std::string to_utf8(LPCWSTR text) {
    return std::wstring_convert<std::codecvt_utf8<wchar_t>>("(invalid name)").to_bytes(text);
}

// Calls back when its owner is destroyed.
class Notifier final : public ID3DDestructionNotifier {
  public:
    explicit Notifier(IUnknown *owner) : owner(owner) {}
    ~Notifier() {
        for (const Callback &callback : callbacks) {
            callback.function(callback.data);
        }
    }

    HRESULT STDMETHODCALLTYPE QueryInterface(REFIID id, void **out) override { return owner->QueryInterface(id, out); }
    ULONG STDMETHODCALLTYPE AddRef() override { return owner->AddRef(); }
    ULONG STDMETHODCALLTYPE Release() override { return owner->Release(); }

    HRESULT STDMETHODCALLTYPE RegisterDestructionCallback(PFN_DESTRUCTION_CALLBACK callback, void *data,
                                                          UINT *id) override {
        if (callback == nullptr) {
            return refuse(DXGI_ERROR_INVALID_CALL, "a destruction callback cannot be null");
        }
        const std::lock_guard guard(lock);
        callbacks.push_back({callback, data, id != nullptr ? std::optional(++last_id) : std::nullopt});
        put(id, last_id);
        return S_OK;
    }

    HRESULT STDMETHODCALLTYPE UnregisterDestructionCallback(UINT id) override {
        const std::lock_guard guard(lock);
        const auto found = std::find_if(callbacks.begin(), callbacks.end(), [&](auto &it) { return it.id == id; });
        if (found == callbacks.end()) {
            return DXGI_ERROR_NOT_FOUND;
        }
        callbacks.erase(found);
        return S_OK;
    }

  private:
    struct Callback {
        PFN_DESTRUCTION_CALLBACK function;
        void *data;
        std::optional<UINT> id;
    };

    IUnknown *owner;
    std::mutex lock;
    std::vector<Callback> callbacks;
    UINT last_id = 0;
};

template <class Interface, class... Bases> class Object : public WithPrivateData<Interface, ID3D12Object, Bases...> {
  public:
    HRESULT STDMETHODCALLTYPE SetName(LPCWSTR name) override {
        if (name == nullptr) {
            return E_INVALIDARG;
        }
        this->SetPrivateData(name_key, static_cast<UINT>((std::wcslen(name) + 1) * sizeof(WCHAR)), name);
        return set_name(to_utf8(name).c_str());
    }

  protected:
    // Only what has a Vulkan object or a label behind it can show a name.
    virtual HRESULT set_name(const char *) { return S_OK; }

  private:
    void *other_interface(REFIID id) override { return InlineIsEqualGUID(id, notifier_id) ? &notifier : nullptr; }

    Notifier notifier{this};
};

template <class Interface, class... Bases> class Child : public Object<Interface, ID3D12DeviceChild, Bases...> {
  public:
    explicit Child(ID3D12Device *device) : device(device) {}
    HRESULT STDMETHODCALLTYPE GetDevice(REFIID id, void **out) override { return device->QueryInterface(id, out); }

  private:
    ComPtr<ID3D12Device> device;
};

template <class Interface, class... Bases> using Pageable = Child<Interface, ID3D12Pageable, Bases...>;
