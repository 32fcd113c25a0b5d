// The methods that lie outside copying. Each says so once, and fails if it can.
#pragma once

#include "com.h"

class DeviceOutsideCopying : public WithPrivateData<ID3D11Device3, ID3D11Device2, ID3D11Device1, ID3D11Device> {
  public:
    NOT_IMPLEMENTED(CreateShaderResourceView, ID3D11Resource *, const D3D11_SHADER_RESOURCE_VIEW_DESC *,
                    ID3D11ShaderResourceView **)
    NOT_IMPLEMENTED(CreateUnorderedAccessView, ID3D11Resource *, const D3D11_UNORDERED_ACCESS_VIEW_DESC *,
                    ID3D11UnorderedAccessView **)
    NOT_IMPLEMENTED(CreateInputLayout, const D3D11_INPUT_ELEMENT_DESC *, UINT, const void *, SIZE_T,
                    ID3D11InputLayout **)
    NOT_IMPLEMENTED(CreateVertexShader, const void *, SIZE_T, ID3D11ClassLinkage *, ID3D11VertexShader **)
    NOT_IMPLEMENTED(CreateGeometryShader, const void *, SIZE_T, ID3D11ClassLinkage *, ID3D11GeometryShader **)
    NOT_IMPLEMENTED(CreateGeometryShaderWithStreamOutput, const void *, SIZE_T, const D3D11_SO_DECLARATION_ENTRY *,
                    UINT, const UINT *, UINT, UINT, ID3D11ClassLinkage *, ID3D11GeometryShader **)
    NOT_IMPLEMENTED(CreatePixelShader, const void *, SIZE_T, ID3D11ClassLinkage *, ID3D11PixelShader **)
    NOT_IMPLEMENTED(CreateHullShader, const void *, SIZE_T, ID3D11ClassLinkage *, ID3D11HullShader **)
    NOT_IMPLEMENTED(CreateDomainShader, const void *, SIZE_T, ID3D11ClassLinkage *, ID3D11DomainShader **)
    NOT_IMPLEMENTED(CreateComputeShader, const void *, SIZE_T, ID3D11ClassLinkage *, ID3D11ComputeShader **)
    NOT_IMPLEMENTED(CreateClassLinkage, ID3D11ClassLinkage **)
    NOT_IMPLEMENTED(CreateBlendState, const D3D11_BLEND_DESC *, ID3D11BlendState **)
    NOT_IMPLEMENTED(CreateDepthStencilState, const D3D11_DEPTH_STENCIL_DESC *, ID3D11DepthStencilState **)
    NOT_IMPLEMENTED(CreateRasterizerState, const D3D11_RASTERIZER_DESC *, ID3D11RasterizerState **)
    NOT_IMPLEMENTED(CreateSamplerState, const D3D11_SAMPLER_DESC *, ID3D11SamplerState **)
    NOT_IMPLEMENTED(CreatePredicate, const D3D11_QUERY_DESC *, ID3D11Predicate **)
    NOT_IMPLEMENTED(CreateCounter, const D3D11_COUNTER_DESC *, ID3D11Counter **)
    NOT_IMPLEMENTED(OpenSharedResource, HANDLE, REFIID, void **)
    IGNORED(CheckCounterInfo, D3D11_COUNTER_INFO *)
    NOT_IMPLEMENTED(CheckCounter, const D3D11_COUNTER_DESC *, D3D11_COUNTER_TYPE *, UINT *, LPSTR, UINT *, LPSTR,
                    UINT *, LPSTR, UINT *)
    NOT_IMPLEMENTED(SetExceptionMode, UINT)
    ZERO(UINT, GetExceptionMode)
    NOT_IMPLEMENTED(CreateBlendState1, const D3D11_BLEND_DESC1 *, ID3D11BlendState1 **)
    NOT_IMPLEMENTED(CreateRasterizerState1, const D3D11_RASTERIZER_DESC1 *, ID3D11RasterizerState1 **)
    NOT_IMPLEMENTED(CreateDeviceContextState, UINT, const D3D_FEATURE_LEVEL *, UINT, UINT, REFIID, D3D_FEATURE_LEVEL *,
                    ID3DDeviceContextState **)
    NOT_IMPLEMENTED(OpenSharedResource1, HANDLE, REFIID, void **)
    NOT_IMPLEMENTED(OpenSharedResourceByName, LPCWSTR, DWORD, REFIID, void **)
    IGNORED(GetResourceTiling, ID3D11Resource *, UINT *, D3D11_PACKED_MIP_DESC *, D3D11_TILE_SHAPE *, UINT *, UINT,
            D3D11_SUBRESOURCE_TILING *)
    NOT_IMPLEMENTED(CheckMultisampleQualityLevels1, DXGI_FORMAT, UINT, UINT, UINT *)
    NOT_IMPLEMENTED(CreateTexture2D1, const D3D11_TEXTURE2D_DESC1 *, const D3D11_SUBRESOURCE_DATA *,
                    ID3D11Texture2D1 **)
    NOT_IMPLEMENTED(CreateTexture3D1, const D3D11_TEXTURE3D_DESC1 *, const D3D11_SUBRESOURCE_DATA *,
                    ID3D11Texture3D1 **)
    NOT_IMPLEMENTED(CreateRasterizerState2, const D3D11_RASTERIZER_DESC2 *, ID3D11RasterizerState2 **)
    NOT_IMPLEMENTED(CreateShaderResourceView1, ID3D11Resource *, const D3D11_SHADER_RESOURCE_VIEW_DESC1 *,
                    ID3D11ShaderResourceView1 **)
    NOT_IMPLEMENTED(CreateUnorderedAccessView1, ID3D11Resource *, const D3D11_UNORDERED_ACCESS_VIEW_DESC1 *,
                    ID3D11UnorderedAccessView1 **)
    NOT_IMPLEMENTED(CreateRenderTargetView1, ID3D11Resource *, const D3D11_RENDER_TARGET_VIEW_DESC1 *,
                    ID3D11RenderTargetView1 **)
    NOT_IMPLEMENTED(CreateQuery1, const D3D11_QUERY_DESC1 *, ID3D11Query1 **)
};

#define SHADER_STAGE(stage, Shader)                                                                                    \
    IGNORED(stage##SetConstantBuffers, UINT, UINT, ID3D11Buffer *const *)                                              \
    IGNORED(stage##SetShader, struct Shader *, ID3D11ClassInstance *const *, UINT)                                     \
    IGNORED(stage##SetShaderResources, UINT, UINT, ID3D11ShaderResourceView *const *)                                  \
    IGNORED(stage##SetSamplers, UINT, UINT, ID3D11SamplerState *const *)                                               \
    IGNORED(stage##GetConstantBuffers, UINT, UINT, ID3D11Buffer **)                                                    \
    IGNORED(stage##GetShader, struct Shader **, ID3D11ClassInstance **, UINT *)                                        \
    IGNORED(stage##GetShaderResources, UINT, UINT, ID3D11ShaderResourceView **)                                        \
    IGNORED(stage##GetSamplers, UINT, UINT, ID3D11SamplerState **)                                                     \
    IGNORED(stage##SetConstantBuffers1, UINT, UINT, ID3D11Buffer *const *, const UINT *, const UINT *)                 \
    IGNORED(stage##GetConstantBuffers1, UINT, UINT, ID3D11Buffer **, UINT *, UINT *)

class ContextOutsideCopying : public WithPrivateData<ID3D11DeviceContext3, ID3D11DeviceContext2, ID3D11DeviceContext1,
                                                     ID3D11DeviceContext, ID3D11DeviceChild> {
  public:
    SHADER_STAGE(VS, ID3D11VertexShader)
    SHADER_STAGE(HS, ID3D11HullShader)
    SHADER_STAGE(DS, ID3D11DomainShader)
    SHADER_STAGE(GS, ID3D11GeometryShader)
    SHADER_STAGE(PS, ID3D11PixelShader)
    SHADER_STAGE(CS, ID3D11ComputeShader)
    IGNORED(BeginEventInt, const WCHAR *, int)
    IGNORED(CSGetUnorderedAccessViews, UINT, UINT, ID3D11UnorderedAccessView **)
    IGNORED(CSSetUnorderedAccessViews, UINT, UINT, ID3D11UnorderedAccessView *const *, const UINT *)
    IGNORED(ClearUnorderedAccessViewFloat, ID3D11UnorderedAccessView *, const FLOAT *)
    IGNORED(ClearUnorderedAccessViewUint, ID3D11UnorderedAccessView *, const UINT *)
    IGNORED(ClearView, ID3D11View *, const FLOAT *, const D3D11_RECT *, UINT)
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
    IGNORED(Flush1, D3D11_CONTEXT_TYPE, HANDLE)
    IGNORED(GenerateMips, ID3D11ShaderResourceView *)
    IGNORED(GetHardwareProtectionState, BOOL *)
    IGNORED(GetPredication, ID3D11Predicate **, BOOL *)
    ZERO(FLOAT, GetResourceMinLOD, ID3D11Resource *)
    IGNORED(IAGetIndexBuffer, ID3D11Buffer **, DXGI_FORMAT *, UINT *)
    IGNORED(IAGetInputLayout, ID3D11InputLayout **)
    IGNORED(IAGetPrimitiveTopology, D3D11_PRIMITIVE_TOPOLOGY *)
    IGNORED(IAGetVertexBuffers, UINT, UINT, ID3D11Buffer **, UINT *, UINT *)
    IGNORED(IASetIndexBuffer, ID3D11Buffer *, DXGI_FORMAT, UINT)
    IGNORED(IASetInputLayout, ID3D11InputLayout *)
    IGNORED(IASetPrimitiveTopology, D3D11_PRIMITIVE_TOPOLOGY)
    IGNORED(IASetVertexBuffers, UINT, UINT, ID3D11Buffer *const *, const UINT *, const UINT *)
    ZERO(BOOL, IsAnnotationEnabled)
    IGNORED(OMGetBlendState, ID3D11BlendState **, FLOAT *, UINT *)
    IGNORED(OMGetDepthStencilState, ID3D11DepthStencilState **, UINT *)
    IGNORED(OMGetRenderTargets, UINT, ID3D11RenderTargetView **, ID3D11DepthStencilView **)
    IGNORED(OMGetRenderTargetsAndUnorderedAccessViews, UINT, ID3D11RenderTargetView **, ID3D11DepthStencilView **, UINT,
            UINT, ID3D11UnorderedAccessView **)
    IGNORED(OMSetBlendState, ID3D11BlendState *, const FLOAT *, UINT)
    IGNORED(OMSetDepthStencilState, ID3D11DepthStencilState *, UINT)
    IGNORED(OMSetRenderTargets, UINT, ID3D11RenderTargetView *const *, ID3D11DepthStencilView *)
    IGNORED(OMSetRenderTargetsAndUnorderedAccessViews, UINT, ID3D11RenderTargetView *const *, ID3D11DepthStencilView *,
            UINT, UINT, ID3D11UnorderedAccessView *const *, const UINT *)
    IGNORED(RSGetScissorRects, UINT *, D3D11_RECT *)
    IGNORED(RSGetState, ID3D11RasterizerState **)
    IGNORED(RSGetViewports, UINT *, D3D11_VIEWPORT *)
    IGNORED(RSSetScissorRects, UINT, const D3D11_RECT *)
    IGNORED(RSSetState, ID3D11RasterizerState *)
    IGNORED(RSSetViewports, UINT, const D3D11_VIEWPORT *)
    NOT_IMPLEMENTED(ResizeTilePool, ID3D11Buffer *, UINT64)
    IGNORED(SOGetTargets, UINT, ID3D11Buffer **)
    IGNORED(SOSetTargets, UINT, ID3D11Buffer *const *, const UINT *)
    IGNORED(SetHardwareProtectionState, BOOL)
    IGNORED(SetMarkerInt, const WCHAR *, int)
    IGNORED(SetPredication, ID3D11Predicate *, BOOL)
    IGNORED(SetResourceMinLOD, ID3D11Resource *, FLOAT)
    IGNORED(SwapDeviceContextState, ID3DDeviceContextState *, ID3DDeviceContextState **)
    IGNORED(TiledResourceBarrier, ID3D11DeviceChild *, ID3D11DeviceChild *)
    NOT_IMPLEMENTED(UpdateTileMappings, ID3D11Resource *, UINT, const D3D11_TILED_RESOURCE_COORDINATE *,
                    const D3D11_TILE_REGION_SIZE *, ID3D11Buffer *, UINT, const UINT *, const UINT *, const UINT *,
                    UINT)
    IGNORED(UpdateTiles, ID3D11Resource *, const D3D11_TILED_RESOURCE_COORDINATE *, const D3D11_TILE_REGION_SIZE *,
            const void *, UINT)
};
