// Proves that our structs have the layout of their twins in Microsoft's header, and that our handles are
// Vulkan's. It only needs to compile.

#include <wsl/winadapter.h>

#include <directx/d3d12.h>
#include <subres.h>
#include <vulkan/vulkan.h>

#include <cstddef>
#include <type_traits>

#define FIELD(ours, theirs)                                                                                            \
    static_assert(offsetof(Ours, ours) == offsetof(Theirs, theirs) && sizeof(Ours::ours) == sizeof(Theirs::theirs));
#define TWINS(ours, theirs, fields)                                                                                    \
    namespace check_##ours {                                                                                           \
        using Ours = ours;                                                                                             \
        using Theirs = theirs;                                                                                         \
        static_assert(sizeof(Ours) == sizeof(Theirs) && alignof(Ours) == alignof(Theirs));                             \
        fields                                                                                                         \
    }

// clang-format off
TWINS(subres_box, D3D12_BOX,
      FIELD(left, left) FIELD(top, top) FIELD(front, front) FIELD(right, right) FIELD(bottom, bottom) FIELD(back, back))
TWINS(subres_range, D3D12_RANGE, FIELD(begin, Begin) FIELD(end, End))
TWINS(subres_sample_desc, DXGI_SAMPLE_DESC, FIELD(count, Count) FIELD(quality, Quality))
TWINS(subres_resource_desc, D3D12_RESOURCE_DESC,
      FIELD(dimension, Dimension) FIELD(alignment, Alignment) FIELD(width, Width) FIELD(height, Height)
      FIELD(depth_or_array_size, DepthOrArraySize) FIELD(mip_levels, MipLevels) FIELD(format, Format)
      FIELD(sample_desc, SampleDesc) FIELD(layout, Layout) FIELD(flags, Flags))
TWINS(subres_heap_properties, D3D12_HEAP_PROPERTIES,
      FIELD(heap_type, Type) FIELD(cpu_page_property, CPUPageProperty)
      FIELD(memory_pool_preference, MemoryPoolPreference)
      FIELD(creation_node_mask, CreationNodeMask) FIELD(visible_node_mask, VisibleNodeMask))
TWINS(subres_heap_desc, D3D12_HEAP_DESC,
      FIELD(size_in_bytes, SizeInBytes) FIELD(properties, Properties) FIELD(alignment, Alignment) FIELD(flags, Flags))
TWINS(subres_allocation_info, D3D12_RESOURCE_ALLOCATION_INFO,
      FIELD(size_in_bytes, SizeInBytes) FIELD(alignment, Alignment))
TWINS(subres_footprint, D3D12_SUBRESOURCE_FOOTPRINT,
      FIELD(format, Format) FIELD(width, Width) FIELD(height, Height) FIELD(depth, Depth) FIELD(row_pitch, RowPitch))
TWINS(subres_placed_footprint, D3D12_PLACED_SUBRESOURCE_FOOTPRINT, FIELD(offset, Offset) FIELD(footprint, Footprint))
TWINS(subres_subresource_data, D3D12_SUBRESOURCE_DATA,
      FIELD(data, pData) FIELD(row_pitch, RowPitch) FIELD(slice_pitch, SlicePitch))
TWINS(subres_tile_coordinate, D3D12_TILED_RESOURCE_COORDINATE,
      FIELD(x, X) FIELD(y, Y) FIELD(z, Z) FIELD(subresource, Subresource))
TWINS(subres_tile_region_size, D3D12_TILE_REGION_SIZE,
      FIELD(num_tiles, NumTiles) FIELD(use_box, UseBox) FIELD(width, Width) FIELD(height, Height) FIELD(depth, Depth))
TWINS(subres_packed_mip_info, D3D12_PACKED_MIP_INFO,
      FIELD(num_standard_mips, NumStandardMips) FIELD(num_packed_mips, NumPackedMips)
      FIELD(num_tiles_for_packed_mips, NumTilesForPackedMips)
      FIELD(start_tile_index_in_overall_resource, StartTileIndexInOverallResource))
TWINS(subres_tile_shape, D3D12_TILE_SHAPE,
      FIELD(width_in_texels, WidthInTexels) FIELD(height_in_texels, HeightInTexels)
      FIELD(depth_in_texels, DepthInTexels))
TWINS(subres_subresource_tiling, D3D12_SUBRESOURCE_TILING,
      FIELD(width_in_tiles, WidthInTiles) FIELD(height_in_tiles, HeightInTiles) FIELD(depth_in_tiles, DepthInTiles)
      FIELD(start_tile_index_in_overall_resource, StartTileIndexInOverallResource))
TWINS(subres_rect, D3D12_RECT, FIELD(left, left) FIELD(top, top) FIELD(right, right) FIELD(bottom, bottom))
// clang-format on

static_assert(SUBRES_E_INVALIDARG == E_INVALIDARG && SUBRES_E_POINTER == E_POINTER && SUBRES_E_FAIL == E_FAIL);
static_assert(SUBRES_E_OUTOFMEMORY == E_OUTOFMEMORY && SUBRES_E_UNEXPECTED == E_UNEXPECTED);
static_assert(SUBRES_DXGI_ERROR_NOT_FOUND == DXGI_ERROR_NOT_FOUND);
static_assert(SUBRES_DXGI_ERROR_UNSUPPORTED == DXGI_ERROR_UNSUPPORTED);
static_assert(SUBRES_DXGI_ERROR_DEVICE_REMOVED == DXGI_ERROR_DEVICE_REMOVED);
static_assert(SUBRES_API_10_0 == D3D_FEATURE_LEVEL_10_0 && SUBRES_API_10_1 == D3D_FEATURE_LEVEL_10_1);
static_assert(SUBRES_API_11_0 == D3D_FEATURE_LEVEL_11_0 && SUBRES_API_11_1 == D3D_FEATURE_LEVEL_11_1);

static_assert(std::is_same_v<decltype(subres_vulkan_device::device), VkDevice>);
