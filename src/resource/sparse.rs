//! The tiles of a reserved resource, as Vulkan's sparse binds.

use super::Storage;
use crate::layout::{MipTail, ResourceTiling, Shape, TILE_BYTES, Tile, TileMappings, standard_tile_shape};
use crate::vulkan::{Features, Gpu, OwnedObject, SparseBinds};
use crate::{Dimension, Error, Result};
use ash::vk;
use parking_lot::Mutex;
use rustc_hash::FxHashMap;
use std::sync::{Arc, Weak};

pub(crate) struct Reservation {
    pub tiling: ResourceTiling,
    pub tile_blocks: [u32; 3],
    needs: vk::MemoryRequirements,
    tail: vk::SparseImageMemoryRequirements,
    /// The heap behind each mapped tile, which must live as long as the mapping.
    tiles: Mutex<FxHashMap<u32, Arc<Storage>>>,
    /// Each heap that has backed a tile, once.
    heaps: Mutex<Vec<Weak<Storage>>>,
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
            standard_tile_shape(shape).is_some() && !matches!(shape.layout, crate::layout::Layout::Packed(..)),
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
        let standard =
            aspects.len() == 1 && [grain.width, grain.height, grain.depth] == tiling.tile_shape && !layers_share_tail;
        if !TILE_BYTES.is_multiple_of(needs.alignment) || !(shape.is_buffer() || standard) {
            return Err(unsupported);
        }
        Ok(Self { tiling, tile_blocks, needs, tail, tiles: Mutex::default(), heaps: Mutex::default() })
    }

    /// Translates mappings that [`ResourceTiling::pair`] has checked.
    pub fn binds(
        &self,
        storage: &Storage,
        mappings: &TileMappings,
        heap: Option<&Arc<Storage>>,
    ) -> Result<SparseBinds> {
        let heap = heap.map(|heap| heap.memory_for(&self.needs, 0)).transpose()?;
        let mut binds = SparseBinds { object: storage.object.handle, opaque: Vec::new(), tiles: Vec::new() };
        for &(tile, heap_tile) in mappings {
            let (memory, memory_offset) =
                heap.zip(heap_tile).map(|(heap, tile)| heap.at(u64::from(tile) * TILE_BYTES)).unwrap_or_default();
            let opaque = |resource_offset, size| vk::SparseMemoryBind {
                resource_offset,
                size,
                memory,
                memory_offset,
                ..Default::default()
            };
            match (&storage.image, self.tiling.tile(tile)) {
                (None, _) => binds.opaque.push(opaque(u64::from(tile) * TILE_BYTES, TILE_BYTES)),
                (Some(_), Tile::Packed { layer, index }) => {
                    let start = self.tail.image_mip_tail_offset + u64::from(layer) * self.tail.image_mip_tail_stride;
                    let within = u64::from(index) * TILE_BYTES;
                    binds.opaque.push(opaque(start + within, TILE_BYTES.min(self.tail.image_mip_tail_size - within)));
                }
                (Some(spec), Tile::Standard { subresource, position }) => {
                    let subresource = storage.subresource(subresource)?;
                    let (layers, offset, extent) =
                        spec.locate(subresource, subresource.whole().tile(position, self.tile_blocks));
                    let subresource = vk::ImageSubresource {
                        aspect_mask: layers.aspect_mask,
                        mip_level: layers.mip_level,
                        array_layer: layers.base_array_layer,
                    };
                    binds.tiles.push(vk::SparseImageMemoryBind {
                        subresource,
                        offset,
                        extent,
                        memory,
                        memory_offset,
                        ..Default::default()
                    });
                }
            }
        }
        Ok(binds)
    }

    pub(super) fn heaps(&self) -> Vec<Arc<Storage>> {
        self.heaps.lock().iter().filter_map(Weak::upgrade).collect()
    }

    /// Notes the heap behind each tile, and returns those that it replaces.
    pub fn remember(&self, mappings: &TileMappings, heap: Option<&Arc<Storage>>) -> Vec<Arc<Storage>> {
        if let Some(heap) = heap.map(Arc::downgrade) {
            let mut heaps = self.heaps.lock();
            heaps.retain(|other| other.strong_count() > 0 && !other.ptr_eq(&heap));
            heaps.push(heap);
        }
        let mut tiles = self.tiles.lock();
        let replace = |&(tile, heap_tile): &(u32, Option<u32>)| match heap_tile.and(heap) {
            Some(heap) => tiles.insert(tile, heap.clone()),
            None => tiles.remove(&tile),
        };
        mappings.iter().filter_map(replace).collect()
    }
}

impl Storage {
    pub fn reservation(&self, call: &'static str) -> Result<&Reservation> {
        match &self.backing {
            super::Backing::Reserved(reservation) => Ok(reservation),
            _ => Err(Error::InvalidCall { call, rule: "the resource is not reserved" }),
        }
    }
}
