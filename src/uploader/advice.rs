//! How the caller should create an image.
#![allow(unsafe_code)]

use super::Uploader;
use crate::error::{Error, Result};
use crate::layout::HeapType;
use crate::memory::ResourceKind;
use crate::resource::StagingReason;
use crate::vulkan::ImageSpec;
use ash::vk;

/// What an image needs for the cheapest writes that do not slow the GPU.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Advice {
    /// The usage to add: `TRANSFER_DST`, and host transfer where that pays. Staged reads also need `TRANSFER_SRC`.
    pub usage: vk::ImageUsageFlags,
    /// The memory types that the image can then have, best first.
    pub memory_types: Vec<u32>,
    /// Why host transfer usage is not advised, if it is not.
    pub staging_reason: Option<StagingReason>,
}

impl Uploader {
    /// Advises on an image that the caller is about to create.
    ///
    /// # Safety
    /// `info` must be valid for `vkCreateImage` on this device, with `TRANSFER_DST` usage too.
    pub unsafe fn advise(&self, info: &vk::ImageCreateInfo<'_>) -> Result<Advice> {
        use vk::ImageUsageFlags as Usage;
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
        let is_priced = reason.is_none() && factory.forced.is_none();
        if is_priced && !self.0.transfers.is_host_usage_worth_it(&ImageSpec::of_foreign(&staged)?) {
            reason = Some(StagingReason::Cheaper);
        }
        if reason.is_none() {
            let mut memory_types = types_of(&staged.usage(staged.usage | Usage::HOST_TRANSFER_EXT))?;
            memory_types.retain(|&index| factory.allocator.table.is_device_local(index) || factory.forced.is_some());
            if !memory_types.is_empty() {
                return Ok(Advice {
                    usage: Usage::TRANSFER_DST | Usage::HOST_TRANSFER_EXT,
                    memory_types,
                    staging_reason: None,
                });
            }
            reason = Some(StagingReason::LosesDeviceMemory);
        }
        Ok(Advice { usage: Usage::TRANSFER_DST, memory_types: types_of(&staged)?, staging_reason: reason })
    }
}
