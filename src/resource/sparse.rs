//! The tiles of a reserved resource, as Vulkan's sparse binds.

use super::uses::Mark;
use super::{Access, HeapMemory, Point, Points};
use crate::error::{Error, Result};
use crate::layout::{
    Dimension, Layout, MipTail, ResourceTiling, Shape, TILE_BYTES, Tile, TileMappings, standard_tile_shape,
};
use crate::vulkan::{Features, Gpu, ImageSpec, OwnedObject, Quirks};
use ash::vk;
use parking_lot::Mutex;
use rustc_hash::FxHashMap;
use std::sync::Arc;

pub(crate) struct Reservation {
    pub tiling: ResourceTiling,
    pub tile_blocks: [u32; 3],
    needs: vk::MemoryRequirements,
    tail: vk::SparseImageMemoryRequirements,
    /// The heap tile behind each mapped tile. The heap must live as long as the mapping.
    tiles: Mutex<FxHashMap<u32, (Arc<HeapMemory>, u32)>>,
}

/// New mappings, with the heap that they refer to.
pub(crate) type HeapMappings = (TileMappings, Option<Arc<HeapMemory>>);

/// New memory for parts of one sparse resource.
#[derive(Default)]
pub(crate) struct SparseBinds {
    /// Ranges of a buffer, or of an image's mip tail.
    pub opaque: Vec<vk::SparseMemoryBind>,
    pub tiles: Vec<vk::SparseImageMemoryBind>,
}

impl Reservation {
    pub(super) fn check_support(gpu: &Gpu, shape: &Shape) -> Result<()> {
        let (feature, what) = match shape.desc.dimension {
            Dimension::Buffer => (Features::RESERVED_BUFFERS, "reserved buffers, which need sparse binding"),
            Dimension::Texture3D => (Features::RESERVED_TEXTURES_3D, "reserved 3D textures, which need sparse binding"),
            _ => (Features::RESERVED_TEXTURES_2D, "reserved textures, which need sparse binding"),
        };
        if !gpu.features.contains(feature) {
            return Err(Error::MissingFeature { what });
        }
        shape.require(
            standard_tile_shape(shape).is_some() && !matches!(shape.layout, Layout::Packed(..)),
            "a reserved texture is 2D or 3D, with one sample, one plane, and unpacked texels of a power of two bytes",
        )
    }

    pub(super) fn new(object: &OwnedObject, shape: &Shape) -> Result<Self> {
        let unsupported = Error::MissingFeature { what: "Direct3D's standard tile shape for this resource" };
        let tile_blocks = standard_tile_shape(shape).ok_or(unsupported.clone())?;
        let (needs, _) = object.requirements();
        let aspects = object.sparse_requirements();
        let tail = aspects.first().copied().unwrap_or_default();
        let first_mip = if shape.is_buffer() { 1 } else { tail.image_mip_tail_first_lod };
        let tiles = tail.image_mip_tail_size.div_ceil(TILE_BYTES) as u32;
        let tiling = ResourceTiling::new(shape, tile_blocks, MipTail { first_mip, tiles });

        let vk::SparseImageFormatProperties { image_granularity: grain, flags, .. } = tail.format_properties;
        let layers_share_tail =
            flags.contains(vk::SparseImageFormatFlags::SINGLE_MIPTAIL) && shape.layers() > 1 && tiling.packed_mips > 0;
        let grain = [grain.width, grain.height, grain.depth];
        let in_blocks = object.gpu.caps.quirks.contains(Quirks::TILE_SHAPE_IN_BLOCKS) && grain == tile_blocks;
        let standard = aspects.len() == 1 && (grain == tiling.tile_shape || in_blocks) && !layers_share_tail;
        if !TILE_BYTES.is_multiple_of(needs.alignment) || !(shape.is_buffer() || standard) {
            return Err(unsupported);
        }
        Ok(Self { tiling, tile_blocks, needs, tail, tiles: Mutex::default() })
    }

    /// Translates mappings that [`ResourceTiling::pair`] has checked.
    pub fn binds(&self, image: Option<&ImageSpec>, groups: &[HeapMappings]) -> Result<SparseBinds> {
        let mut binds = SparseBinds::default();
        for (mappings, heap) in groups {
            if let Some(heap) = heap {
                if heap.host.is_some() {
                    return Err(Error::MissingFeature { what: "tiles in a heap at an address" });
                }
                heap.check_binding(&self.needs, 0)?;
            }
            for &(tile, heap_tile) in mappings {
                let memory =
                    heap.as_ref().zip(heap_tile).map(|(heap, tile)| heap.memory.at(u64::from(tile) * TILE_BYTES));
                self.add_bind(&mut binds, image, tile, memory.unwrap_or_default());
            }
        }
        Ok(binds)
    }

    fn add_bind(&self, binds: &mut SparseBinds, image: Option<&ImageSpec>, tile: u32, at: (vk::DeviceMemory, u64)) {
        let opaque = vk::SparseMemoryBind::default().memory(at.0).memory_offset(at.1);
        match (image, self.tiling.tile(tile)) {
            (None, _) => binds.opaque.push(opaque.resource_offset(u64::from(tile) * TILE_BYTES).size(TILE_BYTES)),
            (Some(_), Tile::Packed { layer, index }) => {
                let start = self.tail.image_mip_tail_offset + u64::from(layer) * self.tail.image_mip_tail_stride;
                let within = u64::from(index) * TILE_BYTES;
                let size = TILE_BYTES.min(self.tail.image_mip_tail_size - within);
                binds.opaque.push(opaque.resource_offset(start + within).size(size));
            }
            (Some(spec), Tile::Standard { subresource, position }) => {
                let subresource = spec.shape.locate(subresource);
                let (layers, offset, extent) =
                    spec.locate(&subresource, subresource.whole().tile(position, self.tile_blocks));
                let vk::ImageSubresourceLayers { aspect_mask, mip_level, base_array_layer: array_layer, .. } = layers;
                let bind = vk::SparseImageMemoryBind::default().memory(at.0).memory_offset(at.1);
                let subresource = vk::ImageSubresource { aspect_mask, mip_level, array_layer };
                binds.tiles.push(bind.subresource(subresource).offset(offset).extent(extent));
            }
        }
    }

    /// Notes the heap behind each tile, and returns those that it replaces.
    pub fn remember(&self, mappings: &TileMappings, heap: Option<&Arc<HeapMemory>>) -> Vec<Arc<HeapMemory>> {
        let mut tiles = self.tiles.lock();
        let replace = |&(tile, heap_tile): &(u32, Option<u32>)| match heap.zip(heap_tile) {
            Some((heap, heap_tile)) => tiles.insert(tile, (heap.clone(), heap_tile)),
            None => tiles.remove(&tile),
        };
        mappings.iter().filter_map(replace).map(|(heap, _)| heap).collect()
    }

    /// Takes pairs of a tile here and one of another resource, and gives the mappings that copy the first to the second.
    pub fn copy_mappings(&self, pairs: &[(u32, u32)]) -> Vec<HeapMappings> {
        let tiles = self.tiles.lock();
        let mut groups = FxHashMap::default();
        for (from, to) in pairs {
            let (heap, heap_tile) = tiles.get(from).map(|(heap, tile)| (heap, *tile)).unzip();
            let group = groups.entry(heap.map(Arc::as_ptr)).or_insert_with(|| (TileMappings::new(), heap.cloned()));
            group.0.push((*to, heap_tile));
        }
        groups.into_values().collect()
    }

    /// Notes a staged write to the blocks or bytes from `first` to `last` in the heaps behind them. The caller
    /// believes that it is done, and may turn to an alias. Says whether one of those heaps can be mapped.
    pub fn mark_heaps(&self, subresource: u32, [first, last]: [[u64; 3]; 2], point: Point, done: Points) -> bool {
        let tile_of = |at: [u64; 3]| std::array::from_fn(|axis| (at[axis] / u64::from(self.tile_blocks[axis])) as u32);
        let numbers = self.tiling.tiles_between(subresource, tile_of(first), tile_of(last));
        let tiles = self.tiles.lock();
        let mut mappable = false;
        for (heap, tile) in numbers.iter().filter_map(|number| tiles.get(number)) {
            let start = u64::from(*tile) * TILE_BYTES;
            let mark = Mark { range: start..start + TILE_BYTES, access: Access::Write, point, author: None };
            heap.tracker.ranges.lock().uses.mark(mark, done);
            mappable |= heap.heap_type.is_cpu_visible();
        }
        mappable
    }
}
