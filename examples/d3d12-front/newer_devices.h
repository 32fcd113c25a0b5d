// The versions of the device that are newer than Debian's headers. It follows those.
#pragma once

#ifndef __ID3D12Device13_INTERFACE_DEFINED__
struct ID3D12Device12 : ID3D12Device11 {
#if defined(_MSC_VER) || !defined(_WIN32)
    virtual D3D12_RESOURCE_ALLOCATION_INFO STDMETHODCALLTYPE
    GetResourceAllocationInfo3(UINT, UINT, const D3D12_RESOURCE_DESC1 *, const UINT32 *, const DXGI_FORMAT *const *,
                               D3D12_RESOURCE_ALLOCATION_INFO1 *) = 0;
#else
    virtual D3D12_RESOURCE_ALLOCATION_INFO *STDMETHODCALLTYPE
    GetResourceAllocationInfo3(D3D12_RESOURCE_ALLOCATION_INFO *, UINT, UINT, const D3D12_RESOURCE_DESC1 *,
                               const UINT32 *, const DXGI_FORMAT *const *, D3D12_RESOURCE_ALLOCATION_INFO1 *) = 0;
#endif
};
WINADAPTER_IID(ID3D12Device12, 0x5af5c532, 0x4c91, 0x4cd0, 0xb5, 0x41, 0x15, 0xa4, 0x05, 0x39, 0x5f, 0xc5);

struct ID3D12Device13 : ID3D12Device12 {
    virtual HRESULT STDMETHODCALLTYPE OpenExistingHeapFromAddress1(const void *, SIZE_T, REFIID, void **) = 0;
};
WINADAPTER_IID(ID3D12Device13, 0x14eecffc, 0x4df8, 0x40f7, 0xa1, 0x18, 0x5c, 0x81, 0x6f, 0x45, 0x69, 0x5e);
#endif
