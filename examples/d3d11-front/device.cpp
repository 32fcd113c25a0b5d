// The device, and the functions that the DLL exports.

#include "deferred.h"
#include "descriptions.h"
#include "immediate.h"

const char *const front_name = "d3d11-front";

namespace {

// The calls of 11.1 came with the runtime, so only the limits of level 10.0 remain.
uint32_t api_version(D3D_FEATURE_LEVEL level) {
    return level == D3D_FEATURE_LEVEL_10_0 ? SUBRES_API_11_1_AT_LEVEL_10_0 : SUBRES_API_11_1;
}

bool has_unified_memory(const subres_device *device) {
    subres_device_info info{};
    info.size = sizeof info;
    checked(subres_device_get_info(device, &info));
    return info.uma != 0;
}

class Device final : public DeviceOutsideCopying {
  public:
    Device(Owned<subres_device> opened, subres_context *context, D3D_FEATURE_LEVEL level, UINT flags)
        : device(std::move(opened)), immediate(this, device.get(), context), level(level), flags(flags) {}

    D3D_FEATURE_LEVEL STDMETHODCALLTYPE GetFeatureLevel() override { return level; }
    UINT STDMETHODCALLTYPE GetCreationFlags() override { return flags; }
    HRESULT STDMETHODCALLTYPE GetDeviceRemovedReason() override {
        return subres_device_get_removed_reason(device.get());
    }

    void STDMETHODCALLTYPE GetImmediateContext(ID3D11DeviceContext **out) override { lend(out, &immediate); }
    void STDMETHODCALLTYPE GetImmediateContext1(ID3D11DeviceContext1 **out) override { lend(out, &immediate); }
    void STDMETHODCALLTYPE GetImmediateContext2(ID3D11DeviceContext2 **out) override { lend(out, &immediate); }
    void STDMETHODCALLTYPE GetImmediateContext3(ID3D11DeviceContext3 **out) override { lend(out, &immediate); }

    HRESULT STDMETHODCALLTYPE CreateDeferredContext(UINT, ID3D11DeviceContext **out) override {
        return create_deferred(out);
    }
    HRESULT STDMETHODCALLTYPE CreateDeferredContext1(UINT, ID3D11DeviceContext1 **out) override {
        return create_deferred(out);
    }
    HRESULT STDMETHODCALLTYPE CreateDeferredContext2(UINT, ID3D11DeviceContext2 **out) override {
        return create_deferred(out);
    }
    HRESULT STDMETHODCALLTYPE CreateDeferredContext3(UINT, ID3D11DeviceContext3 **out) override {
        return create_deferred(out);
    }

    HRESULT STDMETHODCALLTYPE CreateBuffer(const D3D11_BUFFER_DESC *desc, const D3D11_SUBRESOURCE_DATA *initial,
                                           ID3D11Buffer **out) override {
        return create_resource<Buffer>(desc, initial, out);
    }
    HRESULT STDMETHODCALLTYPE CreateTexture1D(const D3D11_TEXTURE1D_DESC *desc, const D3D11_SUBRESOURCE_DATA *initial,
                                              ID3D11Texture1D **out) override {
        return create_resource<Texture1D>(desc, initial, out);
    }
    HRESULT STDMETHODCALLTYPE CreateTexture2D(const D3D11_TEXTURE2D_DESC *desc, const D3D11_SUBRESOURCE_DATA *initial,
                                              ID3D11Texture2D **out) override {
        return create_resource<Texture2D>(desc, initial, out);
    }
    HRESULT STDMETHODCALLTYPE CreateTexture3D(const D3D11_TEXTURE3D_DESC *desc, const D3D11_SUBRESOURCE_DATA *initial,
                                              ID3D11Texture3D **out) override {
        return create_resource<Texture3D>(desc, initial, out);
    }
    HRESULT STDMETHODCALLTYPE CreateTexture2D1(const D3D11_TEXTURE2D_DESC1 *desc, const D3D11_SUBRESOURCE_DATA *initial,
                                               ID3D11Texture2D1 **out) override {
        return create_with_layout<Texture2D, D3D11_TEXTURE2D_DESC>(desc, initial, out);
    }
    HRESULT STDMETHODCALLTYPE CreateTexture3D1(const D3D11_TEXTURE3D_DESC1 *desc, const D3D11_SUBRESOURCE_DATA *initial,
                                               ID3D11Texture3D1 **out) override {
        return create_with_layout<Texture3D, D3D11_TEXTURE3D_DESC>(desc, initial, out);
    }

    HRESULT STDMETHODCALLTYPE CreateRenderTargetView(ID3D11Resource *resource,
                                                     const D3D11_RENDER_TARGET_VIEW_DESC *desc,
                                                     ID3D11RenderTargetView **out) override {
        return create_view<RenderTargetView>(this, resource, desc, out);
    }
    HRESULT STDMETHODCALLTYPE CreateRenderTargetView1(ID3D11Resource *resource,
                                                      const D3D11_RENDER_TARGET_VIEW_DESC1 *desc,
                                                      ID3D11RenderTargetView1 **out) override {
        return create_view_with_plane<RenderTargetView, D3D11_RENDER_TARGET_VIEW_DESC>(this, resource, desc, out);
    }
    HRESULT STDMETHODCALLTYPE CreateUnorderedAccessView(ID3D11Resource *resource,
                                                        const D3D11_UNORDERED_ACCESS_VIEW_DESC *desc,
                                                        ID3D11UnorderedAccessView **out) override {
        return create_view<UnorderedAccessView>(this, resource, desc, out);
    }
    HRESULT STDMETHODCALLTYPE CreateUnorderedAccessView1(ID3D11Resource *resource,
                                                         const D3D11_UNORDERED_ACCESS_VIEW_DESC1 *desc,
                                                         ID3D11UnorderedAccessView1 **out) override {
        return create_view_with_plane<UnorderedAccessView, D3D11_UNORDERED_ACCESS_VIEW_DESC>(this, resource, desc, out);
    }
    HRESULT STDMETHODCALLTYPE CreateDepthStencilView(ID3D11Resource *resource,
                                                     const D3D11_DEPTH_STENCIL_VIEW_DESC *desc,
                                                     ID3D11DepthStencilView **out) override {
        return create_view<DepthStencilView>(this, resource, desc, out);
    }

    HRESULT STDMETHODCALLTYPE CreateQuery(const D3D11_QUERY_DESC *desc, ID3D11Query **out) override {
        return create_query(desc, D3D11_CONTEXT_TYPE_ALL, out);
    }
    HRESULT STDMETHODCALLTYPE CreateQuery1(const D3D11_QUERY_DESC1 *desc, ID3D11Query1 **out) override {
        return create_query(desc, desc != nullptr ? desc->ContextType : D3D11_CONTEXT_TYPE_ALL, out);
    }

    void STDMETHODCALLTYPE WriteToSubresource(ID3D11Resource *dst, UINT subresource, const D3D11_BOX *box,
                                              const void *data, UINT row_pitch, UINT depth_pitch) override {
        checked(subres_d3d11_resource_write_to_subresource(handle(dst), subresource, twin<const subres_box>(box), data,
                                                           row_pitch, depth_pitch));
    }
    void STDMETHODCALLTYPE ReadFromSubresource(void *data, UINT row_pitch, UINT depth_pitch, ID3D11Resource *src,
                                               UINT subresource, const D3D11_BOX *box) override {
        checked(subres_d3d11_resource_read_from_subresource(handle(src), data, row_pitch, depth_pitch, subresource,
                                                            twin<const subres_box>(box)));
    }

    HRESULT STDMETHODCALLTYPE CheckFormatSupport(DXGI_FORMAT format, UINT *out) override {
        if (out == nullptr) {
            return E_INVALIDARG;
        }
        *out = format_support(device.get(), format).support1;
        return *out != 0 ? S_OK : E_FAIL;
    }

    HRESULT STDMETHODCALLTYPE CheckMultisampleQualityLevels(DXGI_FORMAT format, UINT samples, UINT *out) override {
        return CheckMultisampleQualityLevels1(format, samples, 0, out);
    }
    HRESULT STDMETHODCALLTYPE CheckMultisampleQualityLevels1(DXGI_FORMAT format, UINT samples, UINT tiled,
                                                             UINT *out) override {
        if (out == nullptr || !is_listed(format)) {
            return E_INVALIDARG;
        }
        const bool is_power_of_two = (samples & (samples - 1)) == 0;
        *out = tiled == 0 && is_power_of_two && (format_support(device.get(), format).sample_counts & samples) != 0 ? 1
                                                                                                                    : 0;
        return samples != 0 && samples <= D3D11_MAX_MULTISAMPLE_SAMPLE_COUNT ? S_OK : E_FAIL;
    }

    HRESULT STDMETHODCALLTYPE CheckFeatureSupport(D3D11_FEATURE feature, void *data, UINT size) override {
        switch (feature) {
        case D3D11_FEATURE_THREADING:
            return answer<D3D11_FEATURE_DATA_THREADING>(data, size, [](auto &has) { has = {TRUE, TRUE}; });
        case D3D11_FEATURE_FORMAT_SUPPORT:
            return answer_for_format(data, size, &subres_format_support::support1);
        case D3D11_FEATURE_FORMAT_SUPPORT2:
            return answer_for_format(data, size, &subres_format_support::support2);
        case D3D11_FEATURE_D3D10_X_HARDWARE_OPTIONS:
            return answer<D3D11_FEATURE_DATA_D3D10_X_HARDWARE_OPTIONS>(data, size, [](auto &has) { has = {TRUE}; });
        case D3D11_FEATURE_ARCHITECTURE_INFO:
            return answer<D3D11_FEATURE_DATA_ARCHITECTURE_INFO>(data, size, [](auto &) {});
        case D3D11_FEATURE_D3D11_OPTIONS:
            return answer<D3D11_FEATURE_DATA_D3D11_OPTIONS>(data, size, [](auto &has) {
                has.ClearView = TRUE;
                has.CopyWithOverlap = TRUE;
                has.ConstantBufferPartialUpdate = TRUE;
                has.MapNoOverwriteOnDynamicConstantBuffer = TRUE;
                has.MapNoOverwriteOnDynamicBufferSRV = TRUE;
            });
        case D3D11_FEATURE_D3D11_OPTIONS1:
            return answer<D3D11_FEATURE_DATA_D3D11_OPTIONS1>(
                data, size, [this](auto &has) { has.MapOnDefaultBuffers = level >= D3D_FEATURE_LEVEL_11_0; });
        case D3D11_FEATURE_D3D11_OPTIONS2:
            return answer<D3D11_FEATURE_DATA_D3D11_OPTIONS2>(data, size, [this](auto &has) {
                has.MapOnDefaultTextures = TRUE;
                has.UnifiedMemoryArchitecture = is_uma;
            });
        default:
            LOG_ONCE("features that copying does not depend on are outside this front");
            return E_NOTIMPL;
        }
    }

  private:
    template <class Data, class Fill> static HRESULT answer(void *data, UINT size, Fill fill) {
        if (data == nullptr || size != sizeof(Data)) {
            return refuse(E_INVALIDARG, "the data must have the size of the feature's struct");
        }
        fill(*static_cast<Data *>(data) = {});
        return S_OK;
    }

    // The structs of the two features are alike.
    HRESULT answer_for_format(void *data, UINT size, uint32_t subres_format_support::*bits) const {
        if (data == nullptr || size != sizeof(D3D11_FEATURE_DATA_FORMAT_SUPPORT)) {
            return refuse(E_INVALIDARG, "the data must have the size of the feature's struct");
        }
        auto *asked = static_cast<D3D11_FEATURE_DATA_FORMAT_SUPPORT *>(data);
        const subres_format_support support = format_support(device.get(), asked->InFormat);
        asked->OutFormatSupport = support.*bits;
        return support.support1 != 0 ? S_OK : E_FAIL;
    }

    void *other_interface(REFIID id) override { return multithread.if_named_by(id); }

    template <class Interface> HRESULT create_deferred(Interface **out) {
        if ((flags & D3D11_CREATE_DEVICE_SINGLETHREADED) != 0) {
            return fail_creation(refuse(DXGI_ERROR_INVALID_CALL, "a SINGLETHREADED device has no deferred context"),
                                 out);
        }
        subres_deferred_context *context = nullptr;
        const HRESULT result =
            checked(subres_device_create_deferred_context(device.get(), api_version(level), &context));
        return FAILED(result) ? fail_creation(result, out) : hand_over<Interface>(new Deferred(this, context), out);
    }

    template <class Interface, class Desc>
    HRESULT create_query(const Desc *desc, D3D11_CONTEXT_TYPE type, Interface **out) {
        if (desc == nullptr) {
            return fail_creation(refuse(E_INVALIDARG, "a query needs a description"), out);
        }
        if (desc->Query != D3D11_QUERY_EVENT) {
            LOG_ONCE("queries other than events are outside this front");
            return fail_creation(E_NOTIMPL, out);
        }
        return hand_over<Interface>(new EventQuery(this, type), out);
    }

    template <class Object, class Desc, class Interface, class Desc1>
    HRESULT create_with_layout(const Desc1 *given, const D3D11_SUBRESOURCE_DATA *initial, Interface **out) {
        if (given == nullptr || given->TextureLayout != D3D11_TEXTURE_LAYOUT_UNDEFINED) {
            return fail_creation(refuse(E_INVALIDARG, "a texture needs a description with the layout UNDEFINED"), out);
        }
        Desc desc{};
        std::memcpy(&desc, given, sizeof desc);
        return create_resource<Object>(&desc, initial, out);
    }

    template <class Object, class Interface, class Desc>
    HRESULT create_resource(const Desc *given, const D3D11_SUBRESOURCE_DATA *initial, Interface **out) {
        // These change only how a resource may be bound.
        const UINT harmless = D3D11_RESOURCE_MISC_GENERATE_MIPS | D3D11_RESOURCE_MISC_TEXTURECUBE |
                              D3D11_RESOURCE_MISC_DRAWINDIRECT_ARGS | D3D11_RESOURCE_MISC_BUFFER_ALLOW_RAW_VIEWS |
                              D3D11_RESOURCE_MISC_BUFFER_STRUCTURED | D3D11_RESOURCE_MISC_RESOURCE_CLAMP;
        if (given == nullptr) {
            return fail_creation(refuse(E_INVALIDARG, "a resource needs a description"), out);
        }
        if ((given->MiscFlags & ~harmless) != 0) {
            return fail_creation(refuse(E_NOTIMPL, "shared, tiled and protected resources are outside this front"),
                                 out);
        }
        Desc reported = *given;
        const subres_d3d11_desc desc = describe(reported);
        if (const char *fault = fault_of(reported, desc, level)) {
            return fail_creation(refuse(E_INVALIDARG, fault), out);
        }
        subres_extras extras{};
        extras.size = sizeof extras;
        // With no bus between, the GPU can read a DYNAMIC texture where the program wrote it.
        extras.linear =
            is_uma && desc.usage == D3D11_USAGE_DYNAMIC && desc.dimension != D3D11_RESOURCE_DIMENSION_BUFFER;
        subres_d3d11_resource *created = nullptr;
        const HRESULT result = checked(subres_device_create_d3d11_resource_with_extras(
            device.get(), &desc, twin<const subres_d3d11_subresource_data>(initial), &extras, &created));
        if (FAILED(result)) {
            return fail_creation(result == E_OUTOFMEMORY || result == DXGI_ERROR_DEVICE_REMOVED ? result : E_INVALIDARG,
                                 out);
        }
        Contents contents{{created, subres_d3d11_resource_release}, desc};
        return hand_over<Interface>(new Object(this, std::move(contents), reported), out);
    }

    Owned<subres_device> device;
    bool is_uma = has_unified_memory(device.get());
    Immediate immediate;
    Multithread multithread{this, immediate.lock};
    D3D_FEATURE_LEVEL level;
    UINT flags;
};

HRESULT open_device(D3D_FEATURE_LEVEL level, UINT flags, ID3D11Device **out) {
    subres_device_options options{};
    options.size = sizeof options;
    options.rules = SUBRES_RULES_WINDOWS_EXACT;
    options.no_background_thread = 1;
    subres_device *opened = nullptr;
    if (const HRESULT result = checked(subres_device_create(&options, &opened)); FAILED(result)) {
        return result;
    }
    Owned<subres_device> device(opened, subres_device_release);
    subres_context *context = nullptr;
    if (const HRESULT result = checked(subres_device_create_context(opened, api_version(level), &context));
        FAILED(result)) {
        return result;
    }
    *out = new Device(std::move(device), context, level, flags);
    return S_OK;
}

} // namespace

// There is no DXGI here, so the variable SUBRES_ADAPTER picks the adapter.
extern "C" __declspec(dllexport) HRESULT WINAPI
    D3D11CreateDevice(IDXGIAdapter *, D3D_DRIVER_TYPE, HMODULE, UINT flags, const D3D_FEATURE_LEVEL *levels,
                      UINT level_count, UINT, ID3D11Device **device_out, D3D_FEATURE_LEVEL *level_out,
                      ID3D11DeviceContext **context_out) {
    print_library_warnings();
    const D3D_FEATURE_LEVEL usual = D3D_FEATURE_LEVEL_11_0;
    if (levels == nullptr || level_count == 0) {
        levels = &usual;
        level_count = 1;
    }
    const auto is_offered = [](auto level) {
        return level >= D3D_FEATURE_LEVEL_10_0 && level <= D3D_FEATURE_LEVEL_11_1;
    };
    const D3D_FEATURE_LEVEL *level = std::find_if(levels, levels + level_count, is_offered);
    ComPtr<ID3D11Device> device;
    const HRESULT result = level != levels + level_count
                               ? open_device(*level, flags, device.GetAddressOf())
                               : refuse(DXGI_ERROR_UNSUPPORTED, "the feature levels are 10.0 to 11.1");
    if (level_out != nullptr) {
        *level_out = SUCCEEDED(result) ? *level : D3D_FEATURE_LEVEL{};
    }
    if (FAILED(result)) {
        fail_creation(result, context_out);
        return fail_creation(result, device_out);
    }
    if (context_out != nullptr) {
        device->GetImmediateContext(context_out);
    }
    if (device_out != nullptr) {
        *device_out = device.Detach();
    }
    return device_out != nullptr || context_out != nullptr ? S_OK : S_FALSE;
}

// A program that imports this would not load without it.
extern "C" __declspec(dllexport) HRESULT WINAPI
    D3D11CreateDeviceAndSwapChain(IDXGIAdapter *adapter, D3D_DRIVER_TYPE type, HMODULE software, UINT flags,
                                  const D3D_FEATURE_LEVEL *levels, UINT level_count, UINT version,
                                  const DXGI_SWAP_CHAIN_DESC *, IDXGISwapChain **chain_out, ID3D11Device **device_out,
                                  D3D_FEATURE_LEVEL *level_out, ID3D11DeviceContext **context_out) {
    if (chain_out == nullptr) {
        return D3D11CreateDevice(adapter, type, software, flags, levels, level_count, version, device_out, level_out,
                                 context_out);
    }
    zero(1, chain_out, device_out, level_out, context_out);
    return refuse(E_NOTIMPL, "swap chains are outside this front");
}
