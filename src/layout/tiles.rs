//! How a reserved resource divides into 64 KiB tiles.
//!
//! Tiles are numbered through the whole resource: each layer's standard mips in order, then that
//! layer's packed mips.

use super::{Blocks, Dimension, Fault, RuleBook, Shape};
use crate::error::{Error, Result, check_call, check_fits, check_range};

/// The size of a tile.
pub const TILE_BYTES: u64 = 64 << 10;

/// A tile's position. In a buffer or in packed mips, `x` counts tiles and `y` and `z` are 0.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[doc(alias = "D3D12_TILED_RESOURCE_COORDINATE")]
pub struct TileCoordinate {
    /// The column of tiles.
    pub x: u32,
    /// The row of tiles.
    pub y: u32,
    /// The slice of tiles.
    pub z: u32,
    /// The subresource. Any packed mip stands for all the packed mips of its layer.
    pub subresource: u32,
}

/// How many tiles a region holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[doc(alias = "D3D12_TILE_REGION_SIZE")]
pub enum TileRegionSize {
    /// Consecutive tiles, running on across rows, mips and layers.
    Run(u32),
    /// A box of tiles in one mip.
    Box {
        /// Columns of tiles.
        width: u32,
        /// Rows of tiles.
        height: u32,
        /// Slices of tiles in a volume, or layers of an array.
        depth: u32,
    },
}

/// Tiles of a resource.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct TileRegion {
    /// The first tile.
    pub start: TileCoordinate,
    /// The tiles from there on.
    pub size: TileRegionSize,
}

/// What happens to the next `count` tiles in an update of tile mappings.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[doc(alias = "D3D12_TILE_RANGE_FLAGS")]
pub enum TileRange {
    /// They map to consecutive tiles of the heap.
    Heap {
        /// The first tile of the heap.
        first: u32,
        /// The number of tiles.
        count: u32,
    },
    /// They all map to one tile of the heap.
    ReuseSingleTile {
        /// The tile of the heap.
        tile: u32,
        /// The number of tiles.
        count: u32,
    },
    /// They lose their memory.
    Null {
        /// The number of tiles.
        count: u32,
    },
    /// They stay as they are.
    Skip {
        /// The number of tiles.
        count: u32,
    },
}

/// The tiles of one subresource. A packed mip has a size of zero and no `start_tile`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
#[doc(alias = "D3D12_SUBRESOURCE_TILING")]
pub struct SubresourceTiling {
    /// Columns, rows and slices of tiles.
    pub size: [u32; 3],
    /// The number of its first tile in the whole resource.
    pub start_tile: Option<u32>,
}

/// How a reserved resource divides into tiles.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
#[doc(alias = "D3D12_PACKED_MIP_INFO", alias = "D3D12_TILE_SHAPE")]
pub struct ResourceTiling {
    /// Tiles in the whole resource.
    pub total_tiles: u32,
    /// A tile's width, height and depth in texels, or in bytes for a buffer.
    pub tile_shape: [u32; 3],
    /// Mips that have tiles of the standard shape.
    pub standard_mips: u32,
    /// The smaller mips, which share tiles in a layout that only the driver knows.
    pub packed_mips: u32,
    /// Tiles for the packed mips of one layer.
    pub packed_tiles: u32,
    /// The number of the first packed tile of layer 0.
    pub packed_start_tile: u32,
    /// One entry for each subresource.
    pub subresources: Vec<SubresourceTiling>,
    tiles_per_layer: u32,
    is_volume: bool,
}

/// What the driver says about packed mips.
#[derive(Clone, Copy, Debug)]
pub(crate) struct MipTail {
    pub first_mip: u32,
    pub tiles: u32,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Tile {
    Standard { subresource: u32, position: [u32; 3] },
    Packed { layer: u32, index: u32 },
}

/// The number of a resource's tile, and the heap's tile that backs it from now on.
pub(crate) type TileMappings = Vec<(u32, Option<u32>)>;

/// A tile's size in blocks, or `None` where Direct3D defines no standard shape.
pub(crate) fn standard_tile_shape(shape: &Shape) -> Option<[u32; 3]> {
    if shape.layout.plane_count() > 1 || shape.desc.sample_count > 1 {
        return None;
    }
    Some(match (shape.desc.dimension, shape.layout.plane(0).1) {
        (Dimension::Buffer, _) => [TILE_BYTES as u32, 1, 1],
        (Dimension::Texture2D, 1) => [256, 256, 1],
        (Dimension::Texture2D, 2) => [256, 128, 1],
        (Dimension::Texture2D, 4) => [128, 128, 1],
        (Dimension::Texture2D, 8) => [128, 64, 1],
        (Dimension::Texture2D, 16) => [64, 64, 1],
        (Dimension::Texture3D, 1) => [64, 32, 32],
        (Dimension::Texture3D, 2) => [32, 32, 32],
        (Dimension::Texture3D, 4) => [32, 32, 16],
        (Dimension::Texture3D, 8) => [32, 16, 16],
        (Dimension::Texture3D, 16) => [16, 16, 16],
        _ => return None,
    })
}

impl ResourceTiling {
    /// `tile_blocks` is the resource's [`standard_tile_shape`].
    pub(crate) fn new(shape: &Shape, tile_blocks: [u32; 3], tail: MipTail) -> Self {
        let standard_mips = tail.first_mip.min(shape.mips());
        let packed_mips = shape.mips() - standard_mips;
        let packed_tiles = if packed_mips > 0 { tail.tiles } else { 0 };
        let mut next = 0;
        let subresources = shape.subresources().map(|subresource| {
            let mut tiling = SubresourceTiling { size: [0; 3], start_tile: None };
            if subresource.mip < standard_mips {
                let size = if shape.is_buffer() {
                    [shape.desc.width.div_ceil(TILE_BYTES) as u32, 1, 1]
                } else {
                    std::array::from_fn(|axis| subresource.whole().size[axis].div_ceil(tile_blocks[axis]))
                };
                tiling = SubresourceTiling { size, start_tile: Some(next) };
                next += size.iter().product::<u32>();
            } else if subresource.mip == standard_mips {
                next += packed_tiles;
            }
            tiling
        });
        let subresources = subresources.collect();
        let [block_width, block_height] = shape.layout.block();
        let tiles_per_layer = next / shape.layers();
        Self {
            total_tiles: next,
            tile_shape: [tile_blocks[0] * block_width, tile_blocks[1] * block_height, tile_blocks[2]],
            standard_mips,
            packed_mips,
            packed_tiles,
            packed_start_tile: if packed_mips > 0 { tiles_per_layer - packed_tiles } else { 0 },
            subresources,
            tiles_per_layer,
            is_volume: shape.is_volume(),
        }
    }

    fn mips(&self) -> u32 {
        self.standard_mips + self.packed_mips
    }

    pub(crate) fn tile(&self, number: u32) -> Tile {
        let layer = number / self.tiles_per_layer;
        let standard = (0..self.standard_mips).find_map(|mip| {
            let subresource = layer * self.mips() + mip;
            let SubresourceTiling { size: [width, height, depth], start_tile } =
                self.subresources[subresource as usize];
            let index = number.checked_sub(start_tile?).filter(|&index| index < width * height * depth)?;
            Some(Tile::Standard {
                subresource,
                position: [index % width, index / width % height, index / (width * height)],
            })
        });
        standard
            .unwrap_or_else(|| Tile::Packed { layer, index: number % self.tiles_per_layer - self.packed_start_tile })
    }

    /// The numbers of a region's tiles, in the order in which ranges and buffers meet them.
    pub(crate) fn tiles_in(&self, region: &TileRegion) -> Result<Vec<u32>> {
        let TileCoordinate { x, y, z, subresource } = region.start;
        let missing = Error::NoSuchSubresource { index: subresource, count: self.subresources.len() as u32 };
        let tiling = self.subresources.get(subresource as usize).ok_or(missing)?;
        let layer = subresource / self.mips();
        let (base, [columns, rows, slices]) = match tiling.start_tile {
            Some(start) => (start, tiling.size),
            None => (layer * self.tiles_per_layer + self.packed_start_tile, [self.packed_tiles, 1, 1]),
        };
        check_fits("columns of tiles", x.into(), 1, columns.into())?;
        check_fits("rows of tiles", y.into(), 1, rows.into())?;
        check_fits("slices of tiles", z.into(), 1, slices.into())?;
        let first = base + x + columns * (y + rows * z);
        match region.size {
            TileRegionSize::Run(count) => {
                check_fits("tiles of the resource", first.into(), count.into(), self.total_tiles.into())?;
                Ok((first..first + count).collect())
            }
            TileRegionSize::Box { width, height, depth } => {
                check_call(tiling.start_tile.is_some(), "a box of tiles", "packed mips have no shape; use a run")?;
                check_fits("columns of tiles", x.into(), width.into(), columns.into())?;
                check_fits("rows of tiles", y.into(), height.into(), rows.into())?;
                let (start, count, step) = if self.is_volume {
                    (z, slices, columns * rows)
                } else {
                    (layer, self.total_tiles / self.tiles_per_layer, self.tiles_per_layer)
                };
                check_fits("slices or layers of tiles", start.into(), depth.into(), count.into())?;
                let row_starts = (0..depth).flat_map(|z| (0..height).map(move |y| first + z * step + y * columns));
                Ok(row_starts.flat_map(|start| start..start + width).collect())
            }
        }
    }

    /// The numbers of the tiles that hold a box of a subresource, given its first and last tile.
    pub(crate) fn tiles_between(&self, subresource: u32, [x, y, z]: [u32; 3], last: [u32; 3]) -> Vec<u32> {
        let region = if self.subresources[subresource as usize].start_tile.is_some() {
            let size = TileRegionSize::Box { width: last[0] - x + 1, height: last[1] - y + 1, depth: last[2] - z + 1 };
            TileRegion { start: TileCoordinate { x, y, z, subresource }, size }
        } else {
            let start = TileCoordinate { subresource, ..TileCoordinate::default() };
            TileRegion { start, size: TileRegionSize::Run(self.packed_tiles) }
        };
        self.tiles_in(&region).unwrap_or_default()
    }

    /// Pairs the tiles of `regions` with `ranges`. Where a tile is named twice, the last wins.
    pub(crate) fn pair(
        &self,
        regions: &[TileRegion],
        ranges: &[TileRange],
        heap_tiles: u64,
        rules: &RuleBook,
    ) -> Result<TileMappings> {
        let tiles = regions.iter().map(|region| self.tiles_in(region)).collect::<Result<Vec<_>>>()?.concat();
        let needed = tiles.len() as u64;
        let given = ranges.iter().map(|range| u64::from(range.count())).sum();
        rules.excuse(
            Fault::UnequalTileCounts,
            check_range("the number of tiles in the ranges", given, needed, needed),
        )?;
        let mut tiles = tiles.into_iter();
        let mut mappings = std::collections::BTreeMap::new();
        for range in ranges {
            let used = range.count().min(tiles.len().try_into().unwrap_or(u32::MAX));
            if used == 0 && range.count() > 0 {
                break;
            }
            let (first, step) = match *range {
                TileRange::Heap { first, .. } => {
                    check_fits("tiles of the heap", first.into(), used.into(), heap_tiles)?;
                    (Some(first), 1)
                }
                TileRange::ReuseSingleTile { tile, .. } => {
                    check_fits("tiles of the heap", tile.into(), 1, heap_tiles)?;
                    (Some(tile), 0)
                }
                TileRange::Null { .. } | TileRange::Skip { .. } => (None, 0),
            };
            for (index, tile) in (0..used).zip(&mut tiles) {
                if !matches!(range, TileRange::Skip { .. }) {
                    mappings.insert(tile, first.map(|first| first + index * step));
                }
            }
        }
        Ok(mappings.into_iter().collect())
    }
}

impl TileRange {
    fn count(&self) -> u32 {
        let (Self::Heap { count, .. }
        | Self::ReuseSingleTile { count, .. }
        | Self::Null { count }
        | Self::Skip { count }) = *self;
        count
    }
}

impl Blocks {
    /// The part of this subresource that the tile at `position` holds.
    pub fn tile(&self, position: [u32; 3], tile_blocks: [u32; 3]) -> Self {
        let origin = std::array::from_fn(|axis| position[axis] * tile_blocks[axis]);
        Self { origin, size: std::array::from_fn(|axis| tile_blocks[axis].min(self.size[axis] - origin[axis])) }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::layout::{Format, ResourceDesc, Rules};

    /// 512x256 RGBA8 in two layers: 8 and 2 standard tiles, then 8 mips packed into 3 tiles.
    fn packed() -> ResourceTiling {
        let desc = ResourceDesc::texture_2d(Format::R8G8B8A8_UNORM, 512, 256).with_layers(2).with_mips(0);
        let shape = Shape::new(&desc).unwrap();
        ResourceTiling::new(&shape, standard_tile_shape(&shape).unwrap(), MipTail { first_mip: 2, tiles: 3 })
    }

    fn region(x: u32, y: u32, subresource: u32, size: TileRegionSize) -> TileRegion {
        TileRegion { start: TileCoordinate { x, y, z: 0, subresource }, size }
    }

    #[test]
    fn packed_mips_follow_the_standard_mips_of_each_layer() {
        let tiling = packed();
        assert_eq!((tiling.total_tiles, tiling.standard_mips, tiling.packed_mips), (26, 2, 8));
        assert_eq!((tiling.packed_start_tile, tiling.packed_tiles), (10, 3));
        assert_eq!(tiling.subresources[11], SubresourceTiling { size: [2, 1, 1], start_tile: Some(21) });
        assert_eq!(tiling.subresources[12].start_tile, None);
        assert_eq!(tiling.tile(12), Tile::Packed { layer: 0, index: 2 });
        assert_eq!(tiling.tile(18), Tile::Standard { subresource: 10, position: [1, 1, 0] });
        assert_eq!(tiling.tile(23), Tile::Packed { layer: 1, index: 0 });
    }

    #[test]
    fn regions_cross_packed_mips_and_layers() {
        let tiling = packed();
        let tiles = |region| tiling.tiles_in(&region);
        assert_eq!(tiles(region(1, 0, 1, TileRegionSize::Run(5))).unwrap(), [9, 10, 11, 12, 13]);
        assert_eq!(tiles(region(1, 0, 17, TileRegionSize::Run(2))).unwrap(), [24, 25]);
        let square = TileRegionSize::Box { width: 2, height: 1, depth: 2 };
        assert_eq!(tiles(region(2, 1, 0, square)).unwrap(), [6, 7, 19, 20]);
        for bad in [
            region(1, 0, 17, TileRegionSize::Run(3)),
            region(3, 0, 0, square),
            region(0, 0, 2, square),
            region(0, 0, 10, square),
        ] {
            assert!(tiles(bad).is_err(), "{bad:?}");
        }
    }

    #[test]
    fn ranges_pair_with_tiles_and_stay_inside_the_heap() {
        let regions = [region(0, 0, 0, TileRegionSize::Run(6))];
        let ranges = [
            TileRange::Heap { first: 70_000, count: 2 },
            TileRange::Skip { count: 1 },
            TileRange::Null { count: 1 },
            TileRange::ReuseSingleTile { tile: 5, count: 2 },
        ];
        let expected = [(0, Some(70_000)), (1, Some(70_001)), (3, None), (4, Some(5)), (5, Some(5))];
        let rules = RuleBook::new(Rules::Documented);
        assert_eq!(packed().pair(&regions, &ranges, 70_002, &rules).unwrap(), expected);
        assert!(packed().pair(&regions, &ranges, 70_001, &rules).is_err());
        assert!(packed().pair(&regions, &ranges[1..], 70_002, &rules).is_err());
    }

    #[test]
    fn every_standard_shape_holds_64_kib() {
        for &format in Format::ALL {
            for desc in [ResourceDesc::texture_2d(format, 8, 8), ResourceDesc::texture_3d(format, 8, 8, 8)] {
                let Ok(shape) = Shape::new(&desc) else { continue };
                if let Some(blocks) = standard_tile_shape(&shape) {
                    assert_eq!(Blocks::at_zero(blocks).count() * u64::from(shape.layout.plane(0).1), TILE_BYTES);
                }
            }
        }
    }
}
