// The methods that lie outside copying. Each says so once, and fails if it can.
#pragma once

#include "com.h"
#include "newer_devices.h"

class DeviceOutsideCopying : public Object<ID3D12Device13, ID3D12Device12, ID3D12Device11, ID3D12Device10,
                                           ID3D12Device9, ID3D12Device8, ID3D12Device7, ID3D12Device6, ID3D12Device5,
                                           ID3D12Device4, ID3D12Device3, ID3D12Device2, ID3D12Device1, ID3D12Device> {
  public:
    IGNORED(CreateConstantBufferView, const D3D12_CONSTANT_BUFFER_VIEW_DESC *, D3D12_CPU_DESCRIPTOR_HANDLE)
    IGNORED(CreateShaderResourceView, ID3D12Resource *, const D3D12_SHADER_RESOURCE_VIEW_DESC *,
            D3D12_CPU_DESCRIPTOR_HANDLE)
    IGNORED(CreateSampler2, const D3D12_SAMPLER_DESC2 *, D3D12_CPU_DESCRIPTOR_HANDLE)
    IGNORED(CreateSampler, const D3D12_SAMPLER_DESC *, D3D12_CPU_DESCRIPTOR_HANDLE)
    NOT_CREATED(CreateSharedHandle, ID3D12DeviceChild *, const SECURITY_ATTRIBUTES *, DWORD, LPCWSTR, HANDLE *out)
    NOT_CREATED(OpenSharedHandle, HANDLE, REFIID, void **out)
    NOT_CREATED(OpenSharedHandleByName, LPCWSTR, DWORD, HANDLE *out)
    NOT_IMPLEMENTED(SetStablePowerState, BOOL)
    NOT_CREATED(CreatePipelineLibrary, const void *, SIZE_T, REFIID, void **out)
    NOT_CREATED(OpenExistingHeapFromFileMapping, HANDLE, REFIID, void **out)
    NOT_CREATED(CreateProtectedResourceSession, const D3D12_PROTECTED_RESOURCE_SESSION_DESC *, REFIID, void **out)
    NOT_CREATED(CreateProtectedResourceSession1, const D3D12_PROTECTED_RESOURCE_SESSION_DESC1 *, REFIID, void **out)
    NOT_CREATED(CreateLifetimeTracker, ID3D12LifetimeOwner *, REFIID, void **out)
    HRESULT STDMETHODCALLTYPE EnumerateMetaCommands(UINT *count, D3D12_META_COMMAND_DESC *) override {
        if (count == nullptr) {
            return E_INVALIDARG;
        }
        *count = 0;
        return S_OK;
    }
    NOT_IMPLEMENTED(EnumerateMetaCommandParameters, REFGUID, D3D12_META_COMMAND_PARAMETER_STAGE, UINT *, UINT *,
                    D3D12_META_COMMAND_PARAMETER_DESC *)
    NOT_CREATED(CreateMetaCommand, REFGUID, UINT, const void *, SIZE_T, REFIID, void **out)
    NOT_CREATED(CreateStateObject, const D3D12_STATE_OBJECT_DESC *, REFIID, void **out)
    NOT_CREATED(AddToStateObject, const D3D12_STATE_OBJECT_DESC *, ID3D12StateObject *, REFIID, void **out)
    IGNORED(GetRaytracingAccelerationStructurePrebuildInfo,
            const D3D12_BUILD_RAYTRACING_ACCELERATION_STRUCTURE_INPUTS *,
            D3D12_RAYTRACING_ACCELERATION_STRUCTURE_PREBUILD_INFO *)
    NOT_IMPLEMENTED(SetBackgroundProcessingMode, D3D12_BACKGROUND_PROCESSING_MODE, D3D12_MEASUREMENTS_ACTION, HANDLE,
                    BOOL *)
    IGNORED(CreateSamplerFeedbackUnorderedAccessView, ID3D12Resource *, ID3D12Resource *, D3D12_CPU_DESCRIPTOR_HANDLE)
    NOT_CREATED(CreateShaderCacheSession, const D3D12_SHADER_CACHE_SESSION_DESC *, REFIID, void **out)
    NOT_IMPLEMENTED(ShaderCacheControl, D3D12_SHADER_CACHE_KIND_FLAGS, D3D12_SHADER_CACHE_CONTROL_FLAGS)
    RETURNS_STRUCT(LUID, GetAdapterLuid, LUID{})
    D3D12_DRIVER_MATCHING_IDENTIFIER_STATUS STDMETHODCALLTYPE CheckDriverMatchingIdentifier(
        D3D12_SERIALIZED_DATA_TYPE, const D3D12_SERIALIZED_DATA_DRIVER_MATCHING_IDENTIFIER *) override {
        return D3D12_DRIVER_MATCHING_IDENTIFIER_UNSUPPORTED_TYPE;
    }
};

class QueueOutsideCopying : public Pageable<ID3D12CommandQueue> {
  public:
    using Child::Child;
    IGNORED(SetMarker, UINT, const void *, UINT)
    IGNORED(BeginEvent, UINT, const void *, UINT)
    IGNORED(EndEvent)
    NOT_IMPLEMENTED(GetTimestampFrequency, UINT64 *)
    NOT_IMPLEMENTED(GetClockCalibration, UINT64 *, UINT64 *)
};

class ListOutsideCopying
    : public Child<ID3D12GraphicsCommandList7, ID3D12GraphicsCommandList6, ID3D12GraphicsCommandList5,
                   ID3D12GraphicsCommandList4, ID3D12GraphicsCommandList3, ID3D12GraphicsCommandList2,
                   ID3D12GraphicsCommandList1, ID3D12GraphicsCommandList, ID3D12CommandList> {
  public:
    using Child::Child;
    IGNORED(ClearState, ID3D12PipelineState *)
    IGNORED(DrawInstanced, UINT, UINT, UINT, UINT)
    IGNORED(DrawIndexedInstanced, UINT, UINT, UINT, INT, UINT)
    IGNORED(Dispatch, UINT, UINT, UINT)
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
    IGNORED(BeginQuery, ID3D12QueryHeap *, D3D12_QUERY_TYPE, UINT)
    IGNORED(EndQuery, ID3D12QueryHeap *, D3D12_QUERY_TYPE, UINT)
    IGNORED(ResolveQueryData, ID3D12QueryHeap *, D3D12_QUERY_TYPE, UINT, UINT, ID3D12Resource *, UINT64)
    IGNORED(SetPredication, ID3D12Resource *, UINT64, D3D12_PREDICATION_OP)
    IGNORED(SetMarker, UINT, const void *, UINT)
    IGNORED(BeginEvent, UINT, const void *, UINT)
    IGNORED(EndEvent)
    IGNORED(ExecuteIndirect, ID3D12CommandSignature *, UINT, ID3D12Resource *, UINT64, ID3D12Resource *, UINT64)
    IGNORED(AtomicCopyBufferUINT, ID3D12Resource *, UINT64, ID3D12Resource *, UINT64, UINT, ID3D12Resource *const *,
            const D3D12_SUBRESOURCE_RANGE_UINT64 *)
    IGNORED(AtomicCopyBufferUINT64, ID3D12Resource *, UINT64, ID3D12Resource *, UINT64, UINT, ID3D12Resource *const *,
            const D3D12_SUBRESOURCE_RANGE_UINT64 *)
    IGNORED(OMSetDepthBounds, FLOAT, FLOAT)
    IGNORED(SetSamplePositions, UINT, UINT, D3D12_SAMPLE_POSITION *)
    IGNORED(SetViewInstanceMask, UINT)
    IGNORED(SetProtectedResourceSession, ID3D12ProtectedResourceSession *)
    IGNORED(BeginRenderPass, UINT, const D3D12_RENDER_PASS_RENDER_TARGET_DESC *,
            const D3D12_RENDER_PASS_DEPTH_STENCIL_DESC *, D3D12_RENDER_PASS_FLAGS)
    IGNORED(EndRenderPass)
    IGNORED(InitializeMetaCommand, ID3D12MetaCommand *, const void *, SIZE_T)
    IGNORED(ExecuteMetaCommand, ID3D12MetaCommand *, const void *, SIZE_T)
    IGNORED(BuildRaytracingAccelerationStructure, const D3D12_BUILD_RAYTRACING_ACCELERATION_STRUCTURE_DESC *, UINT,
            const D3D12_RAYTRACING_ACCELERATION_STRUCTURE_POSTBUILD_INFO_DESC *)
    IGNORED(EmitRaytracingAccelerationStructurePostbuildInfo,
            const D3D12_RAYTRACING_ACCELERATION_STRUCTURE_POSTBUILD_INFO_DESC *, UINT,
            const D3D12_GPU_VIRTUAL_ADDRESS *)
    IGNORED(CopyRaytracingAccelerationStructure, D3D12_GPU_VIRTUAL_ADDRESS, D3D12_GPU_VIRTUAL_ADDRESS,
            D3D12_RAYTRACING_ACCELERATION_STRUCTURE_COPY_MODE)
    IGNORED(SetPipelineState1, ID3D12StateObject *)
    IGNORED(DispatchRays, const D3D12_DISPATCH_RAYS_DESC *)
    IGNORED(RSSetShadingRate, D3D12_SHADING_RATE, const D3D12_SHADING_RATE_COMBINER *)
    IGNORED(RSSetShadingRateImage, ID3D12Resource *)
    IGNORED(DispatchMesh, UINT, UINT, UINT)
};
