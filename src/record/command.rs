//! Transfer commands as plain data, and their translation into a command buffer.
#![allow(unsafe_code)]

use crate::resource::Access;
use crate::vulkan::{DepthPass, Fill, Gpu, ImageIn};
use ash::vk;
use std::ops::Range;
use std::sync::Arc;
use vk::{AccessFlags, ImageLayout, PipelineStageFlags};

#[derive(Clone, Copy)]
pub(crate) struct Transition {
    pub image: vk::Image,
    pub range: vk::ImageSubresourceRange,
    pub from: ImageLayout,
    pub to: ImageLayout,
}

pub(super) const ANY_ACCESS: AccessFlags =
    AccessFlags::from_raw(AccessFlags::MEMORY_READ.as_raw() | AccessFlags::MEMORY_WRITE.as_raw());

impl Transition {
    /// From every write, to `next`.
    pub(super) fn barrier(&self, next: AccessFlags) -> vk::ImageMemoryBarrier<'static> {
        vk::ImageMemoryBarrier::default()
            .src_access_mask(AccessFlags::MEMORY_WRITE)
            .dst_access_mask(next)
            .old_layout(self.from)
            .new_layout(self.to)
            .src_queue_family_index(vk::QUEUE_FAMILY_IGNORED)
            .dst_queue_family_index(vk::QUEUE_FAMILY_IGNORED)
            .image(self.image)
            .subresource_range(self.range)
    }
}

pub(crate) enum Command {
    /// Orders all before it against all after it.
    Barrier(Vec<Transition>),
    CopyBuffer {
        from: vk::Buffer,
        to: vk::Buffer,
        regions: Vec<vk::BufferCopy>,
    },
    /// Into the image if `access` is a write, and else out of it.
    CopyWithImage {
        access: Access,
        buffer: vk::Buffer,
        image: ImageIn,
        regions: Vec<vk::BufferImageCopy>,
    },
    CopyImage {
        from: ImageIn,
        to: ImageIn,
        region: vk::ImageCopy,
    },
    /// Sets whole words.
    FillBuffer(vk::Buffer, Range<u64>, u32),
    Fill(ImageIn, vk::ImageSubresourceRange, Fill),
    Resolve {
        from: ImageIn,
        to: ImageIn,
        region: vk::ImageResolve,
    },
    ConvertDepth {
        pass: Arc<DepthPass>,
        words: u32,
        to_float: bool,
    },
    /// A command buffer that the caller recorded, which is submitted between two of ours.
    Caller(vk::CommandBuffer),
}

/// # Safety
/// `buffer` must be recording outside a render pass, and `command` must be valid in it.
pub(super) unsafe fn record_command(gpu: &Gpu, buffer: vk::CommandBuffer, command: &Command) {
    let device = &gpu.device;
    // SAFETY: the caller vouches for both.
    unsafe {
        match command {
            Command::Barrier(transitions) => record_barrier(gpu, buffer, Default::default(), transitions),
            // These were cancelled.
            Command::CopyBuffer { regions, .. } if regions.is_empty() => {}
            Command::CopyWithImage { regions, .. } if regions.is_empty() => {}
            Command::CopyBuffer { from, to, regions } => device.cmd_copy_buffer(buffer, *from, *to, regions),
            Command::CopyWithImage { access, buffer: rows, image: (image, layout), regions } => match access {
                Access::Write => device.cmd_copy_buffer_to_image(buffer, *rows, *image, *layout, regions),
                Access::Read => device.cmd_copy_image_to_buffer(buffer, *image, *layout, *rows, regions),
            },
            Command::CopyImage { from, to, region } => {
                device.cmd_copy_image(buffer, from.0, from.1, to.0, to.1, &[*region])
            }
            Command::FillBuffer(target, bytes, word) => {
                device.cmd_fill_buffer(buffer, *target, bytes.start, bytes.end - bytes.start, *word)
            }
            Command::Fill((image, layout), range, Fill::Colour(words)) => {
                let value = vk::ClearColorValue { uint32: *words };
                device.cmd_clear_color_image(buffer, *image, *layout, &value, &[*range]);
            }
            Command::Fill((image, layout), range, Fill::DepthStencil(depth, stencil)) => {
                let value = vk::ClearDepthStencilValue { depth: *depth, stencil: (*stencil).into() };
                device.cmd_clear_depth_stencil_image(buffer, *image, *layout, &value, &[*range]);
            }
            Command::Resolve { from, to, region } => {
                device.cmd_resolve_image(buffer, from.0, from.1, to.0, to.1, &[*region])
            }
            Command::ConvertDepth { pass, words, to_float } => pass.record(buffer, *words, *to_float),
            Command::Caller(_) => {}
        }
    }
}

/// What the barrier that ends a batch adds, since a semaphore alone does not show the GPU's writes to the CPU.
pub(super) const TO_HOST: (PipelineStageFlags, AccessFlags) = (
    PipelineStageFlags::HOST,
    AccessFlags::from_raw(AccessFlags::HOST_READ.as_raw() | AccessFlags::HOST_WRITE.as_raw()),
);

/// # Safety
/// As for [`record_command`].
pub(super) unsafe fn record_barrier(
    gpu: &Gpu,
    buffer: vk::CommandBuffer,
    (more_stages, more_access): (PipelineStageFlags, AccessFlags),
    transitions: &[Transition],
) {
    let any = ANY_ACCESS | more_access;
    let memory = vk::MemoryBarrier::default().src_access_mask(AccessFlags::MEMORY_WRITE).dst_access_mask(any);
    let images: Vec<_> = transitions.iter().map(|transition| transition.barrier(any)).collect();
    let all = PipelineStageFlags::ALL_COMMANDS;
    // SAFETY: the caller vouches for the buffer and the images.
    unsafe {
        gpu.device.cmd_pipeline_barrier(buffer, all, all | more_stages, Default::default(), &[memory], &[], &images)
    };
}
