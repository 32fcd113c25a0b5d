// What the objects of every front share: reference counts, interfaces and private data.
#pragma once

#include "log.h"
#include "private_data.h"

#include <atomic>
#include <memory>

template <class Handle> using Owned = std::unique_ptr<Handle, subres_hresult (*)(Handle *)>;

// The C API's struct that has the layout of a Direct3D one. tests/c/layout.cpp proves each pair.
template <class Twin, class Given> Twin *twin(Given *given) {
    static_assert(sizeof(Twin) == sizeof(Given));
    return reinterpret_cast<Twin *>(given);
}

// A program may pass null for any output.
template <class Output, class Value> void put(Output *out, const Value &value) {
    if (out != nullptr) {
        *out = value;
    }
}

// Gives out a reference.
template <class Interface, class Object> void lend(Interface **out, Object *object) {
    if (out != nullptr) {
        object->AddRef();
        *out = object;
    }
}

// Implements `Interface`, and also answers to its `Bases`.
template <class Interface, class... Bases> class Unknown : public Interface {
  public:
    virtual ~Unknown() = default;

    HRESULT STDMETHODCALLTYPE QueryInterface(REFIID id, void **out) override {
        if (out == nullptr) {
            return E_POINTER;
        }
        *out = is_any<IUnknown, Interface, Bases...>(id) ? static_cast<Interface *>(this) : other_interface(id);
        if (*out == nullptr) {
            return E_NOINTERFACE;
        }
        AddRef();
        return S_OK;
    }
    ULONG STDMETHODCALLTYPE AddRef() override { return ++references; }
    ULONG STDMETHODCALLTYPE Release() override {
        const ULONG left = --references;
        if (left == 0) {
            delete this;
        }
        return left;
    }

  protected:
    // An interface that a member implements, on this object's reference count.
    virtual void *other_interface(REFIID) { return nullptr; }

  private:
    template <class... Interfaces> static bool is_any(REFIID id) {
        return (InlineIsEqualGUID(id, __uuidof(Interfaces)) || ...);
    }

    std::atomic<ULONG> references{1};
};

// Adds the three methods for private data, which all versions of Direct3D declare alike.
template <class Interface, class... Bases> class WithPrivateData : public Unknown<Interface, Bases...> {
  public:
    HRESULT STDMETHODCALLTYPE GetPrivateData(REFGUID key, UINT *size, void *data) override {
        return private_data.get(key, size, data);
    }
    HRESULT STDMETHODCALLTYPE SetPrivateData(REFGUID key, UINT size, const void *data) override {
        return private_data.set(key, size, data, nullptr);
    }
    HRESULT STDMETHODCALLTYPE SetPrivateDataInterface(REFGUID key, const IUnknown *object) override {
        return private_data.set(key, sizeof(void *), &object, const_cast<IUnknown *>(object));
    }

  private:
    PrivateData private_data;
};

// Ends a creation. With no output, Direct3D only says that it would have worked.
inline HRESULT hand_over(IUnknown *created, REFIID id, void **out) {
    const HRESULT result = out != nullptr ? created->QueryInterface(id, out) : S_FALSE;
    created->Release();
    return result;
}

inline HRESULT fail_creation(HRESULT result, void **out) {
    put(out, nullptr);
    return result;
}

// A method outside the front whose parameter `out` is an output. A program releases whatever it finds there.
#define NOT_CREATED(method, ...)                                                                                       \
    HRESULT STDMETHODCALLTYPE method(__VA_ARGS__) override {                                                           \
        OUTSIDE(method);                                                                                               \
        put(out, nullptr);                                                                                             \
        return E_NOTIMPL;                                                                                              \
    }
