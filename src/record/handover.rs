//! Gives what a batch has used to another queue family.
//!
//! One barrier releases it, and the same barrier acquires it on the other family. It also makes the last layout change.
#![allow(unsafe_code)]

use super::command::{ANY_ACCESS, Transition};
use crate::vulkan::Gpu;
use ash::vk;
use rangemap::RangeSet;
use rustc_hash::FxHashMap;
use std::ops::Range;

pub(crate) struct Handover {
    images: Vec<vk::ImageMemoryBarrier<'static>>,
    buffers: Vec<vk::BufferMemoryBarrier<'static>>,
}

impl Handover {
    pub(super) fn new([from, to]: [u32; 2], transitions: &[Transition], bytes: &[(vk::Buffer, Range<u64>)]) -> Self {
        let images = transitions.iter().map(|transition| transition.barrier(ANY_ACCESS));
        let images = images.map(|barrier| barrier.src_queue_family_index(from).dst_queue_family_index(to)).collect();

        // No byte may be released twice.
        let mut merged = FxHashMap::<_, RangeSet<u64>>::default();
        for (buffer, range) in bytes {
            merged.entry(*buffer).or_default().insert(range.clone());
        }
        let between = vk::BufferMemoryBarrier::default()
            .src_access_mask(vk::AccessFlags::MEMORY_WRITE)
            .dst_access_mask(ANY_ACCESS)
            .src_queue_family_index(from)
            .dst_queue_family_index(to);
        let barriers_of = |(buffer, ranges): (_, RangeSet<u64>)| {
            ranges.into_iter().map(move |Range { start, end }| between.buffer(buffer).offset(start).size(end - start))
        };
        Self { images, buffers: merged.into_iter().flat_map(barriers_of).collect() }
    }

    /// # Safety
    /// `buffer` must be recording outside a render pass, for one of the two families.
    pub unsafe fn record(&self, gpu: &Gpu, buffer: vk::CommandBuffer) {
        if self.images.is_empty() && self.buffers.is_empty() {
            return;
        }
        let (all, flags) = (vk::PipelineStageFlags::ALL_COMMANDS, vk::DependencyFlags::empty());
        // SAFETY: the caller vouches for the buffer, and the batch for what it used.
        unsafe { gpu.device.cmd_pipeline_barrier(buffer, all, all, flags, &[], &self.buffers, &self.images) };
    }
}
