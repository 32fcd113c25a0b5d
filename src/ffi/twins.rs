//! Structs with the memory layout of their twins in `d3d12.h`. Enumerations and flags are `u32`,
//! since a caller can put any number in them.

use std::ffi::c_void;

/// `D3D12_BOX`, `D3D11_BOX` and `D3D10_BOX`.
#[repr(C)]
pub struct subres_box {
    pub left: u32,
    pub top: u32,
    pub front: u32,
    pub right: u32,
    pub bottom: u32,
    pub back: u32,
}

/// `D3D12_RANGE`.
#[repr(C)]
pub struct subres_range {
    pub begin: usize,
    pub end: usize,
}

/// `DXGI_SAMPLE_DESC`.
#[repr(C)]
#[derive(Clone, Copy)]
pub struct subres_sample_desc {
    pub count: u32,
    pub quality: u32,
}

/// `D3D12_RESOURCE_DESC`. The layout is ROW_MAJOR (1) for a buffer, and UNKNOWN (0) or
/// 64KB_UNDEFINED_SWIZZLE (2) for a texture.
#[repr(C)]
#[derive(Clone, Copy)]
pub struct subres_resource_desc {
    pub dimension: u32,
    pub alignment: u64,
    pub width: u64,
    pub height: u32,
    pub depth_or_array_size: u16,
    pub mip_levels: u16,
    pub format: u32,
    pub sample_desc: subres_sample_desc,
    pub layout: u32,
    pub flags: u32,
}

/// `D3D12_HEAP_PROPERTIES`.
#[repr(C)]
pub struct subres_heap_properties {
    pub heap_type: u32,
    pub cpu_page_property: u32,
    pub memory_pool_preference: u32,
    pub creation_node_mask: u32,
    pub visible_node_mask: u32,
}

/// `D3D12_HEAP_DESC`.
#[repr(C)]
pub struct subres_heap_desc {
    pub size_in_bytes: u64,
    pub properties: subres_heap_properties,
    pub alignment: u64,
    pub flags: u32,
}

/// `D3D12_RESOURCE_ALLOCATION_INFO`.
#[repr(C)]
pub struct subres_allocation_info {
    pub size_in_bytes: u64,
    pub alignment: u64,
}

/// `D3D12_SUBRESOURCE_FOOTPRINT`.
#[repr(C)]
#[derive(Clone, Copy)]
pub struct subres_footprint {
    pub format: u32,
    pub width: u32,
    pub height: u32,
    pub depth: u32,
    pub row_pitch: u32,
}

/// `D3D12_PLACED_SUBRESOURCE_FOOTPRINT`.
#[repr(C)]
#[derive(Clone, Copy)]
pub struct subres_placed_footprint {
    pub offset: u64,
    pub footprint: subres_footprint,
}

/// `D3D12_SUBRESOURCE_DATA`.
#[repr(C)]
pub struct subres_subresource_data {
    pub data: *const c_void,
    pub row_pitch: isize,
    pub slice_pitch: isize,
}

/// `D3D12_TILED_RESOURCE_COORDINATE`.
#[repr(C)]
#[derive(Clone, Copy, Default)]
pub struct subres_tile_coordinate {
    pub x: u32,
    pub y: u32,
    pub z: u32,
    pub subresource: u32,
}

/// `D3D12_TILE_REGION_SIZE`.
#[repr(C)]
pub struct subres_tile_region_size {
    pub num_tiles: u32,
    pub use_box: u32,
    pub width: u32,
    pub height: u16,
    pub depth: u16,
}

/// `D3D12_PACKED_MIP_INFO`.
#[repr(C)]
pub struct subres_packed_mip_info {
    pub num_standard_mips: u8,
    pub num_packed_mips: u8,
    pub num_tiles_for_packed_mips: u32,
    pub start_tile_index_in_overall_resource: u32,
}

/// `D3D12_TILE_SHAPE`.
#[repr(C)]
pub struct subres_tile_shape {
    pub width_in_texels: u32,
    pub height_in_texels: u32,
    pub depth_in_texels: u32,
}

/// `D3D12_SUBRESOURCE_TILING`.
#[repr(C)]
pub struct subres_subresource_tiling {
    pub width_in_tiles: u32,
    pub height_in_tiles: u16,
    pub depth_in_tiles: u16,
    pub start_tile_index_in_overall_resource: u32,
}

/// `D3D11_SUBRESOURCE_DATA`.
#[repr(C)]
pub struct subres_d3d11_subresource_data {
    pub data: *const c_void,
    pub row_pitch: u32,
    pub slice_pitch: u32,
}

/// `D3D11_MAPPED_SUBRESOURCE`.
#[repr(C)]
pub struct subres_d3d11_mapped_subresource {
    pub data: *mut c_void,
    pub row_pitch: u32,
    pub depth_pitch: u32,
}
