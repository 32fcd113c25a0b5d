// The methods that lie outside copying. Each says so once, and fails if it can.
#pragma once

#include "com.h"

class DeviceOutsideCopying : public Object<ID3D12Device> {
  public:
    NOT_IMPLEMENTED(CreateGraphicsPipelineState, const D3D12_GRAPHICS_PIPELINE_STATE_DESC *, REFIID, void **)
    NOT_IMPLEMENTED(CreateComputePipelineState, const D3D12_COMPUTE_PIPELINE_STATE_DESC *, REFIID, void **)
    NOT_IMPLEMENTED(CreateDescriptorHeap, const D3D12_DESCRIPTOR_HEAP_DESC *, REFIID, void **)
    ZERO(UINT, GetDescriptorHandleIncrementSize, D3D12_DESCRIPTOR_HEAP_TYPE)
    NOT_IMPLEMENTED(CreateRootSignature, UINT, const void *, SIZE_T, REFIID, void **)
    IGNORED(CreateConstantBufferView, const D3D12_CONSTANT_BUFFER_VIEW_DESC *, D3D12_CPU_DESCRIPTOR_HANDLE)
    IGNORED(CreateShaderResourceView, ID3D12Resource *, const D3D12_SHADER_RESOURCE_VIEW_DESC *,
            D3D12_CPU_DESCRIPTOR_HANDLE)
    IGNORED(CreateUnorderedAccessView, ID3D12Resource *, ID3D12Resource *, const D3D12_UNORDERED_ACCESS_VIEW_DESC *,
            D3D12_CPU_DESCRIPTOR_HANDLE)
    IGNORED(CreateRenderTargetView, ID3D12Resource *, const D3D12_RENDER_TARGET_VIEW_DESC *,
            D3D12_CPU_DESCRIPTOR_HANDLE)
    IGNORED(CreateDepthStencilView, ID3D12Resource *, const D3D12_DEPTH_STENCIL_VIEW_DESC *,
            D3D12_CPU_DESCRIPTOR_HANDLE)
    IGNORED(CreateSampler, const D3D12_SAMPLER_DESC *, D3D12_CPU_DESCRIPTOR_HANDLE)
    IGNORED(CopyDescriptors, UINT, const D3D12_CPU_DESCRIPTOR_HANDLE *, const UINT *, UINT,
            const D3D12_CPU_DESCRIPTOR_HANDLE *, const UINT *, D3D12_DESCRIPTOR_HEAP_TYPE)
    IGNORED(CopyDescriptorsSimple, UINT, D3D12_CPU_DESCRIPTOR_HANDLE, D3D12_CPU_DESCRIPTOR_HANDLE,
            D3D12_DESCRIPTOR_HEAP_TYPE)
    NOT_IMPLEMENTED(CreateSharedHandle, ID3D12DeviceChild *, const SECURITY_ATTRIBUTES *, DWORD, LPCWSTR, HANDLE *)
    NOT_IMPLEMENTED(OpenSharedHandle, HANDLE, REFIID, void **)
    NOT_IMPLEMENTED(OpenSharedHandleByName, LPCWSTR, DWORD, HANDLE *)
    NOT_IMPLEMENTED(MakeResident, UINT, ID3D12Pageable *const *)
    NOT_IMPLEMENTED(Evict, UINT, ID3D12Pageable *const *)
    NOT_IMPLEMENTED(CreateQueryHeap, const D3D12_QUERY_HEAP_DESC *, REFIID, void **)
    NOT_IMPLEMENTED(SetStablePowerState, BOOL)
    NOT_IMPLEMENTED(CreateCommandSignature, const D3D12_COMMAND_SIGNATURE_DESC *, ID3D12RootSignature *, REFIID,
                    void **)
    ZERO(LUID, GetAdapterLuid)
};

class ResourceOutsideCopying : public Child<ID3D12Resource> {
  public:
    using Child::Child;
    ZERO(D3D12_GPU_VIRTUAL_ADDRESS, GetGPUVirtualAddress)
};

class QueueOutsideCopying : public Child<ID3D12CommandQueue> {
  public:
    using Child::Child;
    IGNORED(CopyTileMappings, ID3D12Resource *, const D3D12_TILED_RESOURCE_COORDINATE *, ID3D12Resource *,
            const D3D12_TILED_RESOURCE_COORDINATE *, const D3D12_TILE_REGION_SIZE *, D3D12_TILE_MAPPING_FLAGS)
    IGNORED(SetMarker, UINT, const void *, UINT)
    IGNORED(BeginEvent, UINT, const void *, UINT)
    IGNORED(EndEvent)
    NOT_IMPLEMENTED(GetTimestampFrequency, UINT64 *)
    NOT_IMPLEMENTED(GetClockCalibration, UINT64 *, UINT64 *)
};

class ListOutsideCopying : public Child<ID3D12GraphicsCommandList, ID3D12CommandList> {
  public:
    using Child::Child;
    IGNORED(ClearState, ID3D12PipelineState *)
    IGNORED(DrawInstanced, UINT, UINT, UINT, UINT)
    IGNORED(DrawIndexedInstanced, UINT, UINT, UINT, INT, UINT)
    IGNORED(Dispatch, UINT, UINT, UINT)
    IGNORED(ResolveSubresource, ID3D12Resource *, UINT, ID3D12Resource *, UINT, DXGI_FORMAT)
    IGNORED(IASetPrimitiveTopology, D3D12_PRIMITIVE_TOPOLOGY)
    IGNORED(RSSetViewports, UINT, const D3D12_VIEWPORT *)
    IGNORED(RSSetScissorRects, UINT, const D3D12_RECT *)
    IGNORED(OMSetBlendFactor, const FLOAT *)
    IGNORED(OMSetStencilRef, UINT)
    IGNORED(SetPipelineState, ID3D12PipelineState *)
    IGNORED(ExecuteBundle, ID3D12GraphicsCommandList *)
    IGNORED(SetDescriptorHeaps, UINT, ID3D12DescriptorHeap *const *)
    IGNORED(SetComputeRootSignature, ID3D12RootSignature *)
    IGNORED(SetGraphicsRootSignature, ID3D12RootSignature *)
    IGNORED(SetComputeRootDescriptorTable, UINT, D3D12_GPU_DESCRIPTOR_HANDLE)
    IGNORED(SetGraphicsRootDescriptorTable, UINT, D3D12_GPU_DESCRIPTOR_HANDLE)
    IGNORED(SetComputeRoot32BitConstant, UINT, UINT, UINT)
    IGNORED(SetGraphicsRoot32BitConstant, UINT, UINT, UINT)
    IGNORED(SetComputeRoot32BitConstants, UINT, UINT, const void *, UINT)
    IGNORED(SetGraphicsRoot32BitConstants, UINT, UINT, const void *, UINT)
    IGNORED(SetComputeRootConstantBufferView, UINT, D3D12_GPU_VIRTUAL_ADDRESS)
    IGNORED(SetGraphicsRootConstantBufferView, UINT, D3D12_GPU_VIRTUAL_ADDRESS)
    IGNORED(SetComputeRootShaderResourceView, UINT, D3D12_GPU_VIRTUAL_ADDRESS)
    IGNORED(SetGraphicsRootShaderResourceView, UINT, D3D12_GPU_VIRTUAL_ADDRESS)
    IGNORED(SetComputeRootUnorderedAccessView, UINT, D3D12_GPU_VIRTUAL_ADDRESS)
    IGNORED(SetGraphicsRootUnorderedAccessView, UINT, D3D12_GPU_VIRTUAL_ADDRESS)
    IGNORED(IASetIndexBuffer, const D3D12_INDEX_BUFFER_VIEW *)
    IGNORED(IASetVertexBuffers, UINT, UINT, const D3D12_VERTEX_BUFFER_VIEW *)
    IGNORED(SOSetTargets, UINT, UINT, const D3D12_STREAM_OUTPUT_BUFFER_VIEW *)
    IGNORED(OMSetRenderTargets, UINT, const D3D12_CPU_DESCRIPTOR_HANDLE *, BOOL, const D3D12_CPU_DESCRIPTOR_HANDLE *)
    IGNORED(ClearDepthStencilView, D3D12_CPU_DESCRIPTOR_HANDLE, D3D12_CLEAR_FLAGS, FLOAT, UINT8, UINT,
            const D3D12_RECT *)
    IGNORED(ClearRenderTargetView, D3D12_CPU_DESCRIPTOR_HANDLE, const FLOAT *, UINT, const D3D12_RECT *)
    IGNORED(ClearUnorderedAccessViewUint, D3D12_GPU_DESCRIPTOR_HANDLE, D3D12_CPU_DESCRIPTOR_HANDLE, ID3D12Resource *,
            const UINT *, UINT, const D3D12_RECT *)
    IGNORED(ClearUnorderedAccessViewFloat, D3D12_GPU_DESCRIPTOR_HANDLE, D3D12_CPU_DESCRIPTOR_HANDLE, ID3D12Resource *,
            const FLOAT *, UINT, const D3D12_RECT *)
    IGNORED(DiscardResource, ID3D12Resource *, const D3D12_DISCARD_REGION *)
    IGNORED(BeginQuery, ID3D12QueryHeap *, D3D12_QUERY_TYPE, UINT)
    IGNORED(EndQuery, ID3D12QueryHeap *, D3D12_QUERY_TYPE, UINT)
    IGNORED(ResolveQueryData, ID3D12QueryHeap *, D3D12_QUERY_TYPE, UINT, UINT, ID3D12Resource *, UINT64)
    IGNORED(SetPredication, ID3D12Resource *, UINT64, D3D12_PREDICATION_OP)
    IGNORED(SetMarker, UINT, const void *, UINT)
    IGNORED(BeginEvent, UINT, const void *, UINT)
    IGNORED(EndEvent)
    IGNORED(ExecuteIndirect, ID3D12CommandSignature *, UINT, ID3D12Resource *, UINT64, ID3D12Resource *, UINT64)
};
