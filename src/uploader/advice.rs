//! How the caller should create an image.
#![allow(unsafe_code)]

use super::Uploader;
use crate::error::{Error, Result};
use crate::layout::HeapType;
use crate::memory::ResourceKind;
use crate::resource::StagingReason;
use crate::vulkan::{ImageSpec, check_resting_layout};
use ash::vk::{self, ImageUsageFlags as Usage};

/// What an image needs for the cheapest writes that do not slow the GPU.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Advice {
    /// The usage to add: `TRANSFER_DST`, and host transfer where that pays. Staged reads also need `TRANSFER_SRC`.
    pub usage: vk::ImageUsageFlags,
    /// The memory types that the image can then have, best first.
    pub memory_types: Vec<u32>,
    /// The properties of the best of those, for an allocator that takes no indices.
    pub memory_flags: vk::MemoryPropertyFlags,
    /// Why host transfer usage is not advised, if it is not.
    pub staging_reason: Option<StagingReason>,
}

impl Uploader {
    /// As [`Self::advise_in`], for an image that will rest in `GENERAL`.
    ///
    /// # Safety
    /// As for [`Self::advise_in`].
    pub unsafe fn advise(&self, info: &vk::ImageCreateInfo<'_>) -> Result<Advice> {
        // SAFETY: the caller makes the same promise.
        unsafe { self.advise_in(info, vk::ImageLayout::GENERAL) }
    }

    /// Advises on an image that the caller is about to create, and that will rest in `layout`.
    ///
    /// Of `p_next` it reads a list of view formats. Beside any other struct it advises no host transfer usage. It
    /// creates an image of its own only for such a chain, and when it first gives some advice for a kind of image.
    ///
    /// # Safety
    /// `info` must be valid for `vkCreateImage` on this device, with `TRANSFER_DST` usage too.
    pub unsafe fn advise_in(&self, info: &vk::ImageCreateInfo<'_>, layout: vk::ImageLayout) -> Result<Advice> {
        check_resting_layout(layout)?;
        let (gpu, factory) = (self.gpu(), self.factory());
        let staged = info.usage((info.usage | Usage::TRANSFER_DST) & !Usage::HOST_TRANSFER_EXT);
        let types_of = |info: &vk::ImageCreateInfo<'_>| {
            // SAFETY: the caller vouches for `info`, and the driver for host transfer usage where that is added.
            let allowed = unsafe { gpu.memory_types_of(info) }?;
            let mut types = if info.usage.contains(Usage::HOST_TRANSFER_EXT) {
                factory.allocator.table.rank_for_host_copy(HeapType::Default)
            } else {
                factory.allocator.table.rank(HeapType::Default, ResourceKind::Texture)
            };
            types.retain(|index| allowed & (1 << index) != 0);
            Ok::<_, Error>(types)
        };
        // SAFETY: the caller vouches for `info`.
        let support = unsafe { gpu.host_copy_support_of(&staged) }?;
        let mut reason = factory.host_obstacle_of(support, staged.usage, false);
        if reason.is_none() && !gpu.host_layouts().allow(vk::ImageLayout::UNDEFINED, layout, true) {
            reason = Some(StagingReason::UnsupportedLayout);
        }
        let is_priced = reason.is_none() && factory.forced.is_none();
        if is_priced && !self.0.transfers.is_host_usage_worth_it(&ImageSpec::of_foreign(&staged)?) {
            reason = Some(StagingReason::Cheaper);
        }
        if reason.is_none() {
            let mut memory_types = types_of(&staged.usage(staged.usage | Usage::HOST_TRANSFER_EXT))?;
            memory_types.retain(|&index| factory.allocator.table.is_device_local(index) || factory.forced.is_some());
            if !memory_types.is_empty() {
                return Ok(self.advice(memory_types, None));
            }
            reason = Some(StagingReason::LosesDeviceMemory);
        }
        // The caller may have asked for host transfer usage itself.
        Ok(self.advice(types_of(&info.usage(info.usage | Usage::TRANSFER_DST))?, reason))
    }

    fn advice(&self, memory_types: Vec<u32>, staging_reason: Option<StagingReason>) -> Advice {
        let mut usage = Usage::TRANSFER_DST;
        if staging_reason.is_none() {
            usage |= Usage::HOST_TRANSFER_EXT;
        }
        let best = memory_types.first().map(|&index| self.factory().allocator.table.types()[index as usize]);
        Advice { usage, memory_types, memory_flags: best.unwrap_or_default().property_flags, staging_reason }
    }
}
