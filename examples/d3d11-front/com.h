// What every Direct3D 11 object shares.
#pragma once

#include "../front-common/object.h"

#include <d3d11_3.h>

template <class Interface, class... Bases>
class Child : public WithPrivateData<Interface, ID3D11DeviceChild, Bases...> {
  public:
    explicit Child(ID3D11Device *device) : device(device) {}
    void STDMETHODCALLTYPE GetDevice(ID3D11Device **out) override { device.CopyTo(out); }
    bool belongs_to(const ID3D11Device *given) const { return device.Get() == given; }

  private:
    ComPtr<ID3D11Device> device;
};

// A creation's output, as `hand_over` and `fail_creation` take it.
template <class Interface> HRESULT hand_over(Interface *created, Interface **out) {
    return hand_over(created, __uuidof(Interface), reinterpret_cast<void **>(out));
}
template <class Interface> HRESULT fail_creation(HRESULT result, Interface **out) {
    return fail_creation(result, reinterpret_cast<void **>(out));
}
