// The methods that lie outside copying. Each says so once, and fails if it can.
#pragma once

#include "com.h"

template <class... Outputs> void zero(UINT count, Outputs *...outputs) {
    (std::fill_n(outputs, outputs != nullptr ? count : 0, Outputs{}), ...);
}

#define UNBOUND(method, parameters, ...)                                                                               \
    void STDMETHODCALLTYPE method parameters override {                                                                \
        OUTSIDE(method);                                                                                               \
        __VA_ARGS__;                                                                                                   \
    }

class DeviceOutsideCopying : public WithPrivateData<ID3D11Device3, ID3D11Device2, ID3D11Device1, ID3D11Device> {
  public:
    NOT_CREATED(CreateShaderResourceView, ID3D11Resource *, const D3D11_SHADER_RESOURCE_VIEW_DESC *,
                ID3D11ShaderResourceView **out)
    NOT_CREATED(CreateInputLayout, const D3D11_INPUT_ELEMENT_DESC *, UINT, const void *, SIZE_T,
                ID3D11InputLayout **out)
    NOT_CREATED(CreateVertexShader, const void *, SIZE_T, ID3D11ClassLinkage *, ID3D11VertexShader **out)
    NOT_CREATED(CreateGeometryShader, const void *, SIZE_T, ID3D11ClassLinkage *, ID3D11GeometryShader **out)
    NOT_CREATED(CreateGeometryShaderWithStreamOutput, const void *, SIZE_T, const D3D11_SO_DECLARATION_ENTRY *, UINT,
                const UINT *, UINT, UINT, ID3D11ClassLinkage *, ID3D11GeometryShader **out)
    NOT_CREATED(CreatePixelShader, const void *, SIZE_T, ID3D11ClassLinkage *, ID3D11PixelShader **out)
    NOT_CREATED(CreateHullShader, const void *, SIZE_T, ID3D11ClassLinkage *, ID3D11HullShader **out)
    NOT_CREATED(CreateDomainShader, const void *, SIZE_T, ID3D11ClassLinkage *, ID3D11DomainShader **out)
    NOT_CREATED(CreateComputeShader, const void *, SIZE_T, ID3D11ClassLinkage *, ID3D11ComputeShader **out)
    NOT_CREATED(CreateClassLinkage, ID3D11ClassLinkage **out)
    NOT_CREATED(CreateBlendState, const D3D11_BLEND_DESC *, ID3D11BlendState **out)
    NOT_CREATED(CreateDepthStencilState, const D3D11_DEPTH_STENCIL_DESC *, ID3D11DepthStencilState **out)
    NOT_CREATED(CreateRasterizerState, const D3D11_RASTERIZER_DESC *, ID3D11RasterizerState **out)
    NOT_CREATED(CreateSamplerState, const D3D11_SAMPLER_DESC *, ID3D11SamplerState **out)
    NOT_CREATED(CreatePredicate, const D3D11_QUERY_DESC *, ID3D11Predicate **out)
    NOT_CREATED(CreateCounter, const D3D11_COUNTER_DESC *, ID3D11Counter **out)
    NOT_CREATED(OpenSharedResource, HANDLE, REFIID, void **out)
    UNBOUND(CheckCounterInfo, (D3D11_COUNTER_INFO * out), zero(1, out))
    NOT_IMPLEMENTED(CheckCounter, const D3D11_COUNTER_DESC *, D3D11_COUNTER_TYPE *, UINT *, LPSTR, UINT *, LPSTR,
                    UINT *, LPSTR, UINT *)
    NOT_IMPLEMENTED(SetExceptionMode, UINT)
    ZERO(UINT, GetExceptionMode)
    NOT_CREATED(CreateBlendState1, const D3D11_BLEND_DESC1 *, ID3D11BlendState1 **out)
    NOT_CREATED(CreateRasterizerState1, const D3D11_RASTERIZER_DESC1 *, ID3D11RasterizerState1 **out)
    NOT_CREATED(CreateDeviceContextState, UINT, const D3D_FEATURE_LEVEL *, UINT, UINT, REFIID, D3D_FEATURE_LEVEL *,
                ID3DDeviceContextState **out)
    NOT_CREATED(OpenSharedResource1, HANDLE, REFIID, void **out)
    NOT_CREATED(OpenSharedResourceByName, LPCWSTR, DWORD, REFIID, void **out)
    UNBOUND(GetResourceTiling,
            (ID3D11Resource *, UINT *tiles, D3D11_PACKED_MIP_DESC *mips, D3D11_TILE_SHAPE *shape, UINT *count, UINT,
             D3D11_SUBRESOURCE_TILING *),
            zero(1, tiles, mips, shape, count))
    NOT_CREATED(CreateRasterizerState2, const D3D11_RASTERIZER_DESC2 *, ID3D11RasterizerState2 **out)
    NOT_CREATED(CreateShaderResourceView1, ID3D11Resource *, const D3D11_SHADER_RESOURCE_VIEW_DESC1 *,
                ID3D11ShaderResourceView1 **out)
};

#define SHADER_STAGE(stage, Shader)                                                                                    \
    IGNORED(stage##SetConstantBuffers, UINT, UINT, ID3D11Buffer *const *)                                              \
    IGNORED(stage##SetShader, struct Shader *, ID3D11ClassInstance *const *, UINT)                                     \
    IGNORED(stage##SetShaderResources, UINT, UINT, ID3D11ShaderResourceView *const *)                                  \
    IGNORED(stage##SetSamplers, UINT, UINT, ID3D11SamplerState *const *)                                               \
    IGNORED(stage##SetConstantBuffers1, UINT, UINT, ID3D11Buffer *const *, const UINT *, const UINT *)                 \
    UNBOUND(stage##GetConstantBuffers, (UINT, UINT count, ID3D11Buffer * *out), zero(count, out))                      \
    UNBOUND(stage##GetShader, (struct Shader * *out, ID3D11ClassInstance **, UINT * count), zero(1, out, count))       \
    UNBOUND(stage##GetShaderResources, (UINT, UINT count, ID3D11ShaderResourceView * *out), zero(count, out))          \
    UNBOUND(stage##GetSamplers, (UINT, UINT count, ID3D11SamplerState * *out), zero(count, out))                       \
    UNBOUND(stage##GetConstantBuffers1, (UINT, UINT count, ID3D11Buffer * *out, UINT * firsts, UINT * sizes),          \
            zero(count, out, firsts, sizes))

class ContextOutsideCopying
    : public Child<ID3D11DeviceContext3, ID3D11DeviceContext2, ID3D11DeviceContext1, ID3D11DeviceContext> {
  public:
    using Child::Child;
    SHADER_STAGE(VS, ID3D11VertexShader)
    SHADER_STAGE(HS, ID3D11HullShader)
    SHADER_STAGE(DS, ID3D11DomainShader)
    SHADER_STAGE(GS, ID3D11GeometryShader)
    SHADER_STAGE(PS, ID3D11PixelShader)
    SHADER_STAGE(CS, ID3D11ComputeShader)
    IGNORED(BeginEventInt, const WCHAR *, int)
    UNBOUND(CSGetUnorderedAccessViews, (UINT, UINT count, ID3D11UnorderedAccessView **out), zero(count, out))
    IGNORED(CSSetUnorderedAccessViews, UINT, UINT, ID3D11UnorderedAccessView *const *, const UINT *)
    IGNORED(CopyStructureCount, ID3D11Buffer *, UINT, ID3D11UnorderedAccessView *)
    NOT_IMPLEMENTED(CopyTileMappings, ID3D11Resource *, const D3D11_TILED_RESOURCE_COORDINATE *, ID3D11Resource *,
                    const D3D11_TILED_RESOURCE_COORDINATE *, const D3D11_TILE_REGION_SIZE *, UINT)
    IGNORED(CopyTiles, ID3D11Resource *, const D3D11_TILED_RESOURCE_COORDINATE *, const D3D11_TILE_REGION_SIZE *,
            ID3D11Buffer *, UINT64, UINT)
    IGNORED(Dispatch, UINT, UINT, UINT)
    IGNORED(DispatchIndirect, ID3D11Buffer *, UINT)
    IGNORED(Draw, UINT, UINT)
    IGNORED(DrawAuto)
    IGNORED(DrawIndexed, UINT, UINT, INT)
    IGNORED(DrawIndexedInstanced, UINT, UINT, UINT, INT, UINT)
    IGNORED(DrawIndexedInstancedIndirect, ID3D11Buffer *, UINT)
    IGNORED(DrawInstanced, UINT, UINT, UINT, UINT)
    IGNORED(DrawInstancedIndirect, ID3D11Buffer *, UINT)
    IGNORED(EndEvent)
    IGNORED(GenerateMips, ID3D11ShaderResourceView *)
    UNBOUND(GetHardwareProtectionState, (BOOL * out), zero(1, out))
    UNBOUND(GetPredication, (ID3D11Predicate * *out, BOOL *value), zero(1, out, value))
    ZERO(FLOAT, GetResourceMinLOD, ID3D11Resource *)
    UNBOUND(IAGetIndexBuffer, (ID3D11Buffer * *out, DXGI_FORMAT *format, UINT *offset), zero(1, out, format, offset))
    UNBOUND(IAGetInputLayout, (ID3D11InputLayout * *out), zero(1, out))
    UNBOUND(IAGetPrimitiveTopology, (D3D11_PRIMITIVE_TOPOLOGY * out), zero(1, out))
    UNBOUND(IAGetVertexBuffers, (UINT, UINT count, ID3D11Buffer **out, UINT *strides, UINT *offsets),
            zero(count, out, strides, offsets))
    IGNORED(IASetIndexBuffer, ID3D11Buffer *, DXGI_FORMAT, UINT)
    IGNORED(IASetInputLayout, ID3D11InputLayout *)
    IGNORED(IASetPrimitiveTopology, D3D11_PRIMITIVE_TOPOLOGY)
    IGNORED(IASetVertexBuffers, UINT, UINT, ID3D11Buffer *const *, const UINT *, const UINT *)
    ZERO(BOOL, IsAnnotationEnabled)
    UNBOUND(OMGetBlendState, (ID3D11BlendState * *out, FLOAT *factor, UINT *mask), zero(1, out, mask), zero(4, factor))
    UNBOUND(OMGetDepthStencilState, (ID3D11DepthStencilState * *out, UINT *reference), zero(1, out, reference))
    UNBOUND(OMGetRenderTargets, (UINT count, ID3D11RenderTargetView **out, ID3D11DepthStencilView **depth),
            zero(count, out), zero(1, depth))
    UNBOUND(OMGetRenderTargetsAndUnorderedAccessViews,
            (UINT count, ID3D11RenderTargetView **out, ID3D11DepthStencilView **depth, UINT, UINT view_count,
             ID3D11UnorderedAccessView **views),
            zero(count, out), zero(1, depth), zero(view_count, views))
    IGNORED(OMSetBlendState, ID3D11BlendState *, const FLOAT *, UINT)
    IGNORED(OMSetDepthStencilState, ID3D11DepthStencilState *, UINT)
    IGNORED(OMSetRenderTargets, UINT, ID3D11RenderTargetView *const *, ID3D11DepthStencilView *)
    IGNORED(OMSetRenderTargetsAndUnorderedAccessViews, UINT, ID3D11RenderTargetView *const *, ID3D11DepthStencilView *,
            UINT, UINT, ID3D11UnorderedAccessView *const *, const UINT *)
    UNBOUND(RSGetScissorRects, (UINT * count, D3D11_RECT *), zero(1, count))
    UNBOUND(RSGetState, (ID3D11RasterizerState * *out), zero(1, out))
    UNBOUND(RSGetViewports, (UINT * count, D3D11_VIEWPORT *), zero(1, count))
    IGNORED(RSSetScissorRects, UINT, const D3D11_RECT *)
    IGNORED(RSSetState, ID3D11RasterizerState *)
    IGNORED(RSSetViewports, UINT, const D3D11_VIEWPORT *)
    NOT_IMPLEMENTED(ResizeTilePool, ID3D11Buffer *, UINT64)
    UNBOUND(SOGetTargets, (UINT count, ID3D11Buffer **out), zero(count, out))
    IGNORED(SOSetTargets, UINT, ID3D11Buffer *const *, const UINT *)
    IGNORED(SetHardwareProtectionState, BOOL)
    IGNORED(SetMarkerInt, const WCHAR *, int)
    IGNORED(SetPredication, ID3D11Predicate *, BOOL)
    IGNORED(SetResourceMinLOD, ID3D11Resource *, FLOAT)
    UNBOUND(SwapDeviceContextState, (ID3DDeviceContextState *, ID3DDeviceContextState **out), zero(1, out))
    IGNORED(TiledResourceBarrier, ID3D11DeviceChild *, ID3D11DeviceChild *)
    NOT_IMPLEMENTED(UpdateTileMappings, ID3D11Resource *, UINT, const D3D11_TILED_RESOURCE_COORDINATE *,
                    const D3D11_TILE_REGION_SIZE *, ID3D11Buffer *, UINT, const UINT *, const UINT *, const UINT *,
                    UINT)
    IGNORED(UpdateTiles, ID3D11Resource *, const D3D11_TILED_RESOURCE_COORDINATE *, const D3D11_TILE_REGION_SIZE *,
            const void *, UINT)
};
