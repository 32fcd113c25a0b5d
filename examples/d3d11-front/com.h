// What every Direct3D 11 object shares.
#pragma once

#include "../front-common/object.h"

#include <d3d11_4.h>

// It has two counts. The one that a program sees keeps the device alive. The hidden one keeps the object alive.
template <class Interface, class... Bases>
class Child : public WithPrivateData<Interface, ID3D11DeviceChild, Bases...> {
    using Hidden = WithPrivateData<Interface, ID3D11DeviceChild, Bases...>;

  public:
    explicit Child(ID3D11Device *device) : device(device) { device->AddRef(); }

    ULONG STDMETHODCALLTYPE AddRef() override {
        const ULONG count = ++visible;
        if (count == 1) {
            Hidden::AddRef();
            device->AddRef();
        }
        return count;
    }
    ULONG STDMETHODCALLTYPE Release() override {
        const ULONG left = --visible;
        if (left == 0) {
            ID3D11Device *last = device;
            Hidden::Release();
            last->Release();
        }
        return left;
    }
    void STDMETHODCALLTYPE GetDevice(ID3D11Device **out) override { lend(out, device); }

    // A reference that the program does not see. Its holder must keep the device alive.
    std::shared_ptr<void> keep() {
        Hidden::AddRef();
        return {this, [](Child *self) { self->Hidden::Release(); }};
    }
    bool belongs_to(const ID3D11Device *given) const { return device == given; }

  protected:
    // For an object that is a member of its device: the program has no reference yet, and the last one deletes nothing.
    void become_member() {
        visible = 0;
        device->Release();
    }

    ID3D11Device *const device;

  private:
    std::atomic<ULONG> visible{1};
};

// A creation's output, as `hand_over` and `fail_creation` take it.
template <class Interface> HRESULT hand_over(Interface *created, Interface **out) {
    return hand_over(created, __uuidof(Interface), reinterpret_cast<void **>(out));
}
template <class Interface> HRESULT fail_creation(HRESULT result, Interface **out) {
    return fail_creation(result, reinterpret_cast<void **>(out));
}
