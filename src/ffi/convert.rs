//! Checks Direct3D's numbers on their way into the library's types.

use super::boundary::{required, source};
use super::twins::*;
use crate::error::{Error, Result, check_range};
use crate::layout::{
    CpuPageProperty, Dimension, Footprint, Format, HeapFlags, HeapType, MemoryPool, Pitch, PlacedFootprint, Region,
    ResourceDesc, ResourceFlags, SubresourceData,
};
use crate::vulkan::QueueType;
use std::ops::Range;

const LAYOUT_ROW_MAJOR: u32 = 1;
const HEAP_TYPE_CUSTOM: u32 = 4;
/// ALLOW_DISPLAY, ALLOW_SHADER_ATOMICS and CREATE_NOT_RESIDENT, which change no transfer.
const IGNORED_HEAP_FLAGS: u32 = 0x8 | 0x400 | 0x800;

/// The choice that has this number.
pub(super) fn pick<T: Copy>(what: &'static str, number: u32, choices: &[(u32, T)]) -> Result<T> {
    match choices.iter().find(|(known, _)| *known == number) {
        Some(&(_, choice)) => Ok(choice),
        None => Err(Error::InvalidValue { what, value: number.into(), rule: "it has no meaning here" }),
    }
}

pub(super) fn queue_type(number: u32) -> Result<QueueType> {
    pick(
        "command list type",
        number,
        &[QueueType::Direct, QueueType::Compute, QueueType::Copy].map(|kind| (kind as u32, kind)),
    )
}

#[inline]
pub(super) fn region(area: Option<&subres_box>) -> Option<Region> {
    area.map(|&subres_box { left, top, front, right, bottom, back }| Region { left, top, front, right, bottom, back })
}

#[inline]
pub(super) fn pitch(row: u32, slice: u32) -> Pitch {
    Pitch::rows(row).slices(slice)
}

pub(super) fn range(bytes: Option<&subres_range>) -> Option<Range<u64>> {
    bytes.map(|bytes| bytes.begin as u64..bytes.end as u64)
}

pub(super) fn dimension(number: u32) -> Result<Dimension> {
    let all = [Dimension::Buffer, Dimension::Texture1D, Dimension::Texture2D, Dimension::Texture3D];
    pick("resource dimension", number, &all.map(|dimension| (dimension as u32, dimension)))
}

pub(super) fn sample_count(samples: subres_sample_desc) -> Result<u32> {
    // The quality picks a sample pattern, which no transfer sees.
    if samples.count == 1 {
        check_range("the quality of one sample", samples.quality.into(), 0, 0)?;
    }
    Ok(samples.count)
}

pub(super) fn desc(desc: Option<&subres_resource_desc>) -> Result<ResourceDesc> {
    let desc = required("desc", desc)?;
    let dimension = dimension(desc.dimension)?;
    match dimension {
        Dimension::Buffer => pick("the layout of a buffer", desc.layout, &[(LAYOUT_ROW_MAJOR, ())]),
        _ => pick("the layout of a texture", desc.layout, &[(0, ()), (2, ())]),
    }?;
    Ok(ResourceDesc {
        dimension,
        alignment: desc.alignment,
        width: desc.width,
        height: desc.height,
        depth_or_array_size: desc.depth_or_array_size,
        mip_levels: desc.mip_levels,
        format: Format(desc.format),
        sample_count: sample_count(desc.sample_desc)?,
        flags: ResourceFlags::from_bits_retain(desc.flags),
    })
}

pub(super) fn named_heap_type(number: u32) -> Result<HeapType> {
    pick(
        "heap type",
        number,
        &[(1, HeapType::Default), (2, HeapType::Upload), (3, HeapType::Readback), (5, HeapType::GpuUpload)],
    )
}

pub(super) fn heap_type(properties: Option<&subres_heap_properties>) -> Result<HeapType> {
    let properties = required("properties", properties)?;
    check_range("the node mask", (properties.creation_node_mask | properties.visible_node_mask).into(), 0, 1)?;
    let (page, pool) = (properties.cpu_page_property, properties.memory_pool_preference);
    if properties.heap_type != HEAP_TYPE_CUSTOM {
        check_range("the page property or pool of a heap that is not CUSTOM", page.max(pool).into(), 0, 0)?;
        return named_heap_type(properties.heap_type);
    }
    let pages = [CpuPageProperty::NotAvailable, CpuPageProperty::WriteCombine, CpuPageProperty::WriteBack];
    Ok(HeapType::Custom {
        page: pick("CPU page property", page, &pages.map(|page| (page as u32, page)))?,
        pool: pick("memory pool", pool, &[MemoryPool::L0, MemoryPool::L1].map(|pool| (pool as u32, pool)))?,
    })
}

pub(super) fn custom_properties(page: CpuPageProperty, pool: MemoryPool) -> subres_heap_properties {
    subres_heap_properties {
        heap_type: HEAP_TYPE_CUSTOM,
        cpu_page_property: page as u32,
        memory_pool_preference: pool as u32,
        creation_node_mask: 1,
        visible_node_mask: 1,
    }
}

pub(super) fn heap_flags(bits: u32) -> HeapFlags {
    HeapFlags::from_bits_retain(bits & !IGNORED_HEAP_FLAGS)
}

impl From<subres_placed_footprint> for PlacedFootprint {
    fn from(placed: subres_placed_footprint) -> Self {
        let subres_footprint { format, width, height, depth, row_pitch } = placed.footprint;
        Self { offset: placed.offset, footprint: Footprint { format: Format(format), width, height, depth, row_pitch } }
    }
}

impl From<PlacedFootprint> for subres_placed_footprint {
    fn from(placed: PlacedFootprint) -> Self {
        let Footprint { format, width, height, depth, row_pitch } = placed.footprint;
        Self {
            offset: placed.offset,
            footprint: subres_footprint { format: format.0, width, height, depth, row_pitch },
        }
    }
}

impl subres_subresource_data {
    /// `span` says how far the data reaches at a pitch.
    ///
    /// # Safety
    /// The data must be null, or reach so far and outlive the result.
    #[inline]
    pub(super) unsafe fn convert<'a>(&self, span: impl FnOnce(Pitch) -> Result<u64>) -> Result<SubresourceData<'a>> {
        // A pitch that does not fit is refused if it is needed.
        let [row, slice] = [self.row_pitch, self.slice_pitch].map(|bytes| bytes.try_into().unwrap_or(u32::MAX));
        let pitch = pitch(row, slice);
        // SAFETY: the caller vouches for the data.
        Ok(SubresourceData { data: unsafe { source(self.data, span(pitch)?) }?, pitch })
    }
}
