// What every Direct3D 12 object shares.
#pragma once

#include "../front-common/object.h"

#include <directx/d3d12.h>
#include <dxguids/dxguids.h>

#include <codecvt>
#include <cstring>
#include <locale>
#include <string>

inline std::string to_utf8(LPCWSTR text) {
    return std::wstring_convert<std::codecvt_utf8<wchar_t>>("(invalid name)").to_bytes(text);
}

template <class Interface, class... Bases> class Object : public WithPrivateData<Interface, ID3D12Object, Bases...> {
  public:
    HRESULT SetName(LPCWSTR name) override { return name != nullptr ? set_name(to_utf8(name).c_str()) : E_INVALIDARG; }

  protected:
    // Only what has a Vulkan object or a label behind it can show a name.
    virtual HRESULT set_name(const char *) { return S_OK; }
};

template <class Interface, class Base = ID3D12Pageable>
class Child : public Object<Interface, ID3D12DeviceChild, Base> {
  public:
    explicit Child(ID3D12Device *device) : device(device) {}
    HRESULT GetDevice(REFIID id, void **out) override { return device->QueryInterface(id, out); }

  private:
    ComPtr<ID3D12Device> device;
};
