//! Reserved resources, with the defaults that Direct3D gives to absent arrays.

use super::boundary::*;
use super::convert::pick;
use super::create::subres_heap;
use super::list::{list_of, subres_list};
use super::queue::subres_queue;
use super::resource::{resource_of, subres_resource};
use super::twins::*;
use crate::d3d12::TileCopy;
use crate::error::Result;
use crate::layout::{TileCoordinate, TileRange, TileRegion, TileRegionSize};
use std::mem::MaybeUninit;

const COPY_FLAG_NO_HAZARD: u32 = 1;
const PACKED_TILE: u32 = u32::MAX;

fn region(subres_tile_coordinate { x, y, z, subresource }: subres_tile_coordinate, size: TileRegionSize) -> TileRegion {
    TileRegion { start: TileCoordinate { x, y, z, subresource }, size }
}

impl From<&subres_tile_region_size> for TileRegionSize {
    fn from(size: &subres_tile_region_size) -> Self {
        match size.use_box {
            0 => Self::Run(size.num_tiles),
            _ => Self::Box { width: size.width, height: size.height.into(), depth: size.depth.into() },
        }
    }
}

/// `GetResourceTiling`. Any output may be null. `*count` limits `tilings`, and receives how many were filled.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn subres_resource_get_tiling(
    resource: Option<&subres_resource>,
    total_tiles: Option<&mut MaybeUninit<u32>>,
    packed_mips: Option<&mut MaybeUninit<subres_packed_mip_info>>,
    tile_shape: Option<&mut MaybeUninit<subres_tile_shape>>,
    count: Option<&mut u32>,
    first: u32,
    tilings: *mut subres_subresource_tiling,
) -> subres_hresult {
    guard(|| {
        let resource = resource_of("resource", resource)?;
        let tiling = resource.get_resource_tiling()?;
        if let Some(out) = total_tiles {
            out.write(tiling.total_tiles);
        }
        if let Some(out) = packed_mips {
            out.write(subres_packed_mip_info {
                num_standard_mips: tiling.standard_mips as u8,
                num_packed_mips: tiling.packed_mips as u8,
                num_tiles_for_packed_mips: tiling.packed_tiles,
                start_tile_index_in_overall_resource: tiling.packed_start_tile,
            });
        }
        if let Some(out) = tile_shape {
            let [width_in_texels, height_in_texels, depth_in_texels] = tiling.tile_shape;
            out.write(subres_tile_shape { width_in_texels, height_in_texels, depth_in_texels });
        }
        let entries = tiling.subresources.iter().skip(first as usize).map(|entry| subres_subresource_tiling {
            width_in_tiles: entry.size[0],
            height_in_tiles: entry.size[1] as u16,
            depth_in_tiles: entry.size[2] as u16,
            start_tile_index_in_overall_resource: entry.start_tile.unwrap_or(PACKED_TILE),
        });
        let Some(count) = count else { return Ok(()) };
        // On Windows the count is a limit even without an array.
        let entries = entries.take(if resource.device.rules().is_strict() { *count as usize } else { usize::MAX });
        // SAFETY: the header's contract.
        unsafe { fill_array(Some(count), tilings, entries) }
    })
}

/// `CopyTiles`.
#[unsafe(no_mangle)]
pub extern "C" fn subres_list_copy_tiles(
    list: Option<&mut subres_list>,
    resource: Option<&subres_resource>,
    start: Option<&subres_tile_coordinate>,
    size: Option<&subres_tile_region_size>,
    buffer: Option<&subres_resource>,
    offset: u64,
    flags: u32,
) -> subres_hresult {
    guard(|| {
        let region = region(*required("start", start)?, required("size", size)?.into());
        let directions = [(0, TileCopy::ToBuffer), (2, TileCopy::FromBuffer), (4, TileCopy::ToBuffer)];
        let direction = pick("tile copy flag", flags & !COPY_FLAG_NO_HAZARD, &directions)?;
        list_of(list)?.copy_tiles(
            resource_of("resource", resource)?,
            &region,
            resource_of("buffer", buffer)?,
            offset,
            direction,
        )
    })
}

/// `UpdateTileMappings`. Null `sizes` mean one tile each, or with null `starts` too, the whole
/// resource. Null `tile_counts` mean one tile each, or for a single range, all the regions' tiles.
/// `range_flags` may be null, and so may `heap` and `heap_offsets` if no range needs them.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn subres_queue_update_tile_mappings(
    queue: Option<&subres_queue>,
    resource: Option<&subres_resource>,
    region_count: u32,
    starts: *const subres_tile_coordinate,
    sizes: *const subres_tile_region_size,
    heap: Option<&subres_heap>,
    range_count: u32,
    range_flags: *const u32,
    heap_offsets: *const u32,
    tile_counts: *const u32,
) -> subres_hresult {
    guard(|| {
        let resource = resource_of("resource", resource)?;
        let tiling = resource.get_resource_tiling()?;
        // SAFETY: the header's contract.
        let (starts, sizes, [flags, offsets, counts]) = unsafe {
            let ranges =
                [range_flags, heap_offsets, tile_counts].map(|first| array("heap_offsets", first, range_count));
            (array("starts", starts, region_count), array("sizes", sizes, region_count).ok(), ranges)
        };
        let whole = starts.is_err() && region_count == 1;
        let starts = if whole { &[subres_tile_coordinate::default()] } else { starts? };
        let default_size = TileRegionSize::Run(if whole { tiling.total_tiles } else { 1 });
        let size = |index: usize| sizes.map_or(default_size, |sizes| (&sizes[index]).into());
        let regions: Vec<_> = starts.iter().enumerate().map(|(index, &start)| region(start, size(index))).collect();

        let range = |index: usize| {
            let count = match &counts {
                Ok(counts) => counts[index],
                Err(_) if range_count > 1 => 1,
                Err(_) => regions.iter().try_fold(0_u32, |sum, region| {
                    tiling.tiles_in(region).map(|tiles| sum.saturating_add(tiles.len() as u32))
                })?,
            };
            let offset = || offsets.clone().map(|offsets| offsets[index]);
            match flags.as_ref().map_or(0, |flags| flags[index]) {
                0 => Ok(TileRange::Heap { first: offset()?, count }),
                4 => Ok(TileRange::ReuseSingleTile { tile: offset()?, count }),
                other => {
                    pick("tile range flag", other, &[(1, TileRange::Null { count }), (2, TileRange::Skip { count })])
                }
            }
        };
        let ranges = (0..range_count as usize).map(range).collect::<Result<Vec<_>>>()?;
        required("queue", queue)?.0.update_tile_mappings(resource, &regions, heap.map(|heap| &heap.heap), &ranges)
    })
}

/// `CopyTileMappings`.
#[unsafe(no_mangle)]
pub extern "C" fn subres_queue_copy_tile_mappings(
    queue: Option<&subres_queue>,
    dst: Option<&subres_resource>,
    dst_start: Option<&subres_tile_coordinate>,
    src: Option<&subres_resource>,
    src_start: Option<&subres_tile_coordinate>,
    size: Option<&subres_tile_region_size>,
) -> subres_hresult {
    guard(|| {
        let size = required("size", size)?.into();
        let (to, from) =
            (region(*required("dst_start", dst_start)?, size), region(*required("src_start", src_start)?, size));
        required("queue", queue)?.0.copy_tile_mappings(
            resource_of("dst", dst)?,
            to.start,
            resource_of("src", src)?,
            &from,
        )
    })
}
