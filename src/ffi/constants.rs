//! The numbers that the header names.
#![allow(dead_code, reason = "some are there only for C")]

/// An `HRESULT`: 0 for success, and negative for a failure.
pub type subres_hresult = i32;

/// Success.
pub const SUBRES_S_OK: subres_hresult = 0;
/// The call declined, which is no failure.
pub const SUBRES_S_FALSE: subres_hresult = 1;
/// The input breaks a rule.
pub const SUBRES_E_INVALIDARG: subres_hresult = -2147024809;
/// A required pointer is null.
pub const SUBRES_E_POINTER: subres_hresult = -2147467261;
/// No suitable memory has room.
pub const SUBRES_E_OUTOFMEMORY: subres_hresult = -2147024882;
/// `E_NOT_SUFFICIENT_BUFFER`: the transfer needs more staging memory than is free under the cap.
pub const SUBRES_E_STAGING_FULL: subres_hresult = -2147024774;
/// A Vulkan call failed.
pub const SUBRES_E_FAIL: subres_hresult = -2147467259;
/// A bug in the library.
pub const SUBRES_E_UNEXPECTED: subres_hresult = -2147418113;
/// No adapter matches.
pub const SUBRES_DXGI_ERROR_NOT_FOUND: subres_hresult = -2005270526;
/// The driver or the forced path cannot do this.
pub const SUBRES_DXGI_ERROR_UNSUPPORTED: subres_hresult = -2005270524;
/// The device is lost.
pub const SUBRES_DXGI_ERROR_DEVICE_REMOVED: subres_hresult = -2005270523;
/// A map was told not to wait, and the GPU still uses the resource.
pub const SUBRES_DXGI_ERROR_WAS_STILL_DRAWING: subres_hresult = -2005270518;
/// A deferred context mapped with WRITE_NO_OVERWRITE before WRITE_DISCARD.
pub const SUBRES_D3D11_ERROR_DEFERRED_CONTEXT_MAP_WITHOUT_INITIAL_DISCARD: subres_hresult = -2005139452;
/// A fence did not reach its value in time.
pub const SUBRES_DXGI_ERROR_WAIT_TIMEOUT: subres_hresult = -2005270489;

/// Follow Microsoft's pages where they differ from Windows.
pub const SUBRES_RULES_DOCUMENTED: u32 = 0;
/// Follow the Windows runtime.
pub const SUBRES_RULES_WINDOWS: u32 = 1;
/// Follow the Windows runtime, also in what it refuses.
pub const SUBRES_RULES_WINDOWS_STRICT: u32 = 2;
/// STRICT, and four more of Windows' refusals: a Direct3D 12 resolve without a typed format, a watch of no fences, and in
/// Direct3D 10 and 11 an update of a STAGING buffer, and a copy of part of a texture that is bound as depth-stencil.
pub const SUBRES_RULES_WINDOWS_EXACT: u32 = 3;

/// No path is forced.
pub const SUBRES_PATH_AUTO: u32 = 0;
/// Host image copy.
pub const SUBRES_PATH_HOST: u32 = 1;
/// One copy to or from a CPU-visible buffer.
pub const SUBRES_PATH_DIRECT: u32 = 2;
/// Through staging.
pub const SUBRES_PATH_STAGED: u32 = 3;

/// Detect unified memory.
pub const SUBRES_UMA_DETECT: u32 = 0;
/// Treat the memory as unified.
pub const SUBRES_UMA_YES: u32 = 1;
/// Treat the memory as discrete.
pub const SUBRES_UMA_NO: u32 = 2;

/// `timelineSemaphore`, the one feature that is required.
pub const SUBRES_FEATURE_TIMELINE_SEMAPHORE: u32 = 0x1;
/// `hostImageCopy`, from `VK_EXT_host_image_copy` or Vulkan 1.4.
pub const SUBRES_FEATURE_HOST_IMAGE_COPY: u32 = 0x2;
/// `VK_EXT_memory_budget`.
pub const SUBRES_FEATURE_MEMORY_BUDGET: u32 = 0x4;
/// `textureCompressionBC`.
pub const SUBRES_FEATURE_TEXTURE_COMPRESSION_BC: u32 = 0x8;
/// `samplerYcbcrConversion`.
pub const SUBRES_FEATURE_PLANAR_VIDEO: u32 = 0x10;
/// `ycbcrImageArrays`, from `VK_EXT_ycbcr_image_arrays`.
pub const SUBRES_FEATURE_PLANAR_VIDEO_ARRAYS: u32 = 0x20;
/// `sparseBinding`, `sparseResidencyAliased` and `sparseResidencyBuffer`.
pub const SUBRES_FEATURE_RESERVED_BUFFERS: u32 = 0x40;
/// `sparseBinding`, `sparseResidencyAliased` and `sparseResidencyImage2D`.
pub const SUBRES_FEATURE_RESERVED_TEXTURES_2D: u32 = 0x80;
/// `sparseBinding`, `sparseResidencyAliased` and `sparseResidencyImage3D`.
pub const SUBRES_FEATURE_RESERVED_TEXTURES_3D: u32 = 0x100;
/// `VK_EXT_depth_range_unrestricted`.
pub const SUBRES_FEATURE_UNRESTRICTED_DEPTH: u32 = 0x200;
/// `bufferDeviceAddress`.
pub const SUBRES_FEATURE_BUFFER_DEVICE_ADDRESS: u32 = 0x400;
/// `VK_EXT_debug_utils`, enabled on the instance.
pub const SUBRES_FEATURE_DEBUG_UTILS: u32 = 0x800;
/// The device or its instance has only Vulkan 1.1, so extensions stand in for what later versions have.
pub const SUBRES_FEATURE_ONLY_VULKAN_1_1: u32 = 0x1000;
/// Likewise for Vulkan 1.2.
pub const SUBRES_FEATURE_ONLY_VULKAN_1_2: u32 = 0x2000;
/// `VK_EXT_external_memory_host`.
pub const SUBRES_FEATURE_HOST_MEMORY_IMPORT: u32 = 0x4000;
/// `transformFeedback`, from `VK_EXT_transform_feedback`.
pub const SUBRES_FEATURE_TRANSFORM_FEEDBACK: u32 = 0x8000;

/// Direct3D 10.0. These four have the numbers of `D3D_FEATURE_LEVEL`.
pub const SUBRES_API_10_0: u32 = 0xA000;
/// Direct3D 10.1, which can transfer depth-stencil resources.
pub const SUBRES_API_10_1: u32 = 0xA100;
/// Direct3D 11.0.
pub const SUBRES_API_11_0: u32 = 0xB000;
/// Direct3D 11.1 and later: boxes on constant buffers, copy flags, and maps of DEFAULT resources.
pub const SUBRES_API_11_1: u32 = 0xB100;
/// The calls of 11.1, with the limits of feature level 10.0.
pub const SUBRES_API_11_1_AT_LEVEL_10_0: u32 = 0xB1A0;

#[cfg(test)]
mod tests {
    use crate::Features;

    #[test]
    fn the_header_names_every_feature() {
        let header = include_str!("../../include/subres.h");
        for (name, feature) in Features::all().iter_names() {
            assert!(header.contains(&format!("#define SUBRES_FEATURE_{name} {}\n", feature.bits())), "{name}");
        }
    }
}
