//! The queue families, and what each cannot do.

use super::watch::{Object, Watch};
use subres::ash::vk::{self, QueueFlags};

pub const MAIN_FAMILY: u32 = 0;
pub const TRANSFER_FAMILY: u32 = 1;
pub const COMPUTE_FAMILY: u32 = 2;
/// Only on a driver that binds nowhere else.
pub const BINDING_FAMILY: u32 = 3;
/// The transfer family copies whole cubes of this many blocks.
pub const GRANULARITY: u32 = 8;

pub fn families(real: vk::QueueFamilyProperties, binds_apart: bool) -> Vec<vk::QueueFamilyProperties> {
    let coarse = vk::Extent3D { width: GRANULARITY, height: GRANULARITY, depth: GRANULARITY };
    // As on many GPUs, only the main family binds sparse memory.
    let mut families = vec![
        real,
        vk::QueueFamilyProperties { queue_flags: QueueFlags::TRANSFER, min_image_transfer_granularity: coarse, ..real },
        vk::QueueFamilyProperties { queue_flags: QueueFlags::COMPUTE | QueueFlags::TRANSFER, ..real },
    ];
    if binds_apart {
        families[MAIN_FAMILY as usize].queue_flags &= !QueueFlags::SPARSE_BINDING;
        families.push(vk::QueueFamilyProperties { queue_flags: QueueFlags::SPARSE_BINDING, ..real });
    }
    families
}

/// One image's side of a copy.
pub struct ImageRegion {
    pub image: vk::Image,
    pub layers: vk::ImageSubresourceLayers,
    pub offset: vk::Offset3D,
    /// In texels of the image `counted_in`, which is the copy's source.
    pub extent: vk::Extent3D,
    pub counted_in: vk::Image,
    pub buffer_offset: u64,
}

impl Watch {
    pub(super) fn check_family(&self, commands: vk::CommandBuffer, region: &ImageRegion) -> Result<(), String> {
        let family = self.recordings[&commands].family;
        if family != MAIN_FAMILY
            && region.layers.aspect_mask.intersects(vk::ImageAspectFlags::DEPTH | vk::ImageAspectFlags::STENCIL)
        {
            return Err(format!("family {family} has no graphics, and copies depth or stencil"));
        }
        if family != TRANSFER_FAMILY {
            return Ok(());
        }
        let [image, source] = [region.image, region.counted_in].map(|image| &self.objects[&Object::Image(image)]);
        let (start, size) = (
            [region.offset.x, region.offset.y, region.offset.z],
            [region.extent.width, region.extent.height, region.extent.depth],
        );
        let on_grain = |axis: usize| {
            let (start, blocks) = (start[axis] as u32 / image.block[axis], size[axis].div_ceil(source.block[axis]));
            let edge = (image.size[axis] >> region.layers.mip_level).max(1).div_ceil(image.block[axis]);
            start.is_multiple_of(GRANULARITY) && (blocks.is_multiple_of(GRANULARITY) || start + blocks == edge)
        };
        if (0..3).all(on_grain) && region.buffer_offset.is_multiple_of(4) {
            return Ok(());
        }
        Err(format!("the transfer family cannot copy {size:?} at {start:?} and buffer offset {}", region.buffer_offset))
    }
}
