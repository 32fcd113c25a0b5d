//! Transfer commands as plain data, and their translation into command buffers.
//!
//! Work stays in this form until it is submitted, so a failed submission loses nothing.

use super::gpu::debug_text;
use super::{CommandPool, DepthPass, Gpu};
use crate::Result;
use ash::vk;
use std::sync::Arc;
use vk::{AccessFlags, ImageLayout, PipelineStageFlags};

pub(crate) enum Command {
    /// Orders all before it against all after it, and takes images from `UNDEFINED` to `GENERAL`.
    Barrier {
        new_images: Vec<(vk::Image, vk::ImageSubresourceRange)>,
    },
    CopyBuffer {
        from: vk::Buffer,
        to: vk::Buffer,
        regions: Vec<vk::BufferCopy>,
    },
    Upload {
        from: vk::Buffer,
        to: vk::Image,
        regions: Vec<vk::BufferImageCopy>,
    },
    Download {
        from: vk::Image,
        to: vk::Buffer,
        regions: Vec<vk::BufferImageCopy>,
    },
    CopyImage {
        from: vk::Image,
        to: vk::Image,
        region: vk::ImageCopy,
    },
    ZeroBuffer(vk::Buffer),
    ZeroImage(vk::Image, vk::ImageSubresourceRange),
    ConvertDepth {
        pass: Arc<DepthPass>,
        words: u32,
        to_float: bool,
    },
    /// A command buffer that the caller recorded.
    Caller(vk::CommandBuffer),
}

impl Command {
    /// Adds to a [`Self::CopyBuffer`], and merges a region that continues the last.
    #[inline(always)]
    pub fn add_buffer_region(&mut self, region: vk::BufferCopy) {
        let Self::CopyBuffer { regions, .. } = self else { return };
        match regions.last_mut() {
            Some(last)
                if (last.dst_offset + last.size, last.src_offset + last.size)
                    == (region.dst_offset, region.src_offset) =>
            {
                last.size += region.size
            }
            _ => regions.push(region),
        }
    }
}

/// Records `commands` under `label`, and returns the buffers to submit, the caller's among them.
///
/// # Safety
/// Each command must be valid on the pool's queue family, with live handles.
pub(crate) unsafe fn record(
    pool: &mut CommandPool,
    commands: &[Command],
    label: impl Fn() -> String,
) -> Result<Vec<vk::CommandBuffer>> {
    let gpu = pool.gpu.clone();
    let label = gpu.debug.as_ref().map(|debug| (debug, debug_text(&label())));
    let mut buffers = Vec::new();
    let mut runs = commands.split_inclusive(|command| matches!(command, Command::Caller(_))).peekable();
    while let Some(run) = runs.next() {
        let buffer = pool.begin(vk::CommandBufferUsageFlags::ONE_TIME_SUBMIT)?;
        // SAFETY: the buffer is recording, and the caller vouches for the commands.
        unsafe {
            if let Some((debug, text)) = &label {
                debug.cmd_begin_debug_utils_label(buffer, &vk::DebugUtilsLabelEXT::default().label_name(text));
            }
            run.iter().for_each(|command| record_one(&gpu, buffer, command));
            if runs.peek().is_none() {
                record_host_barrier(&gpu, buffer);
            }
            if let Some((debug, _)) = &label {
                debug.cmd_end_debug_utils_label(buffer);
            }
            pool.end()?;
        }
        buffers.push(buffer);
        if let Some(&Command::Caller(theirs)) = run.last() {
            buffers.push(theirs);
        }
    }
    Ok(buffers)
}

/// # Safety
/// `buffer` must be recording, and `command` valid in it.
unsafe fn record_one(gpu: &Gpu, buffer: vk::CommandBuffer, command: &Command) {
    let (device, general) = (&gpu.device, ImageLayout::GENERAL);
    // SAFETY: the caller vouches for both. Images rest in `GENERAL`.
    unsafe {
        match command {
            Command::Barrier { new_images } => record_barrier(gpu, buffer, new_images),
            Command::CopyBuffer { from, to, regions } => device.cmd_copy_buffer(buffer, *from, *to, regions),
            Command::Upload { from, to, regions } => {
                device.cmd_copy_buffer_to_image(buffer, *from, *to, general, regions)
            }
            Command::Download { from, to, regions } => {
                device.cmd_copy_image_to_buffer(buffer, *from, general, *to, regions)
            }
            Command::CopyImage { from, to, region } => {
                device.cmd_copy_image(buffer, *from, general, *to, general, &[*region])
            }
            Command::ZeroBuffer(target) => device.cmd_fill_buffer(buffer, *target, 0, vk::WHOLE_SIZE, 0),
            Command::ZeroImage(image, range) if range.aspect_mask == vk::ImageAspectFlags::COLOR => {
                device.cmd_clear_color_image(buffer, *image, general, &Default::default(), &[*range]);
            }
            Command::ZeroImage(image, range) => {
                device.cmd_clear_depth_stencil_image(buffer, *image, general, &Default::default(), &[*range])
            }
            Command::ConvertDepth { pass, words, to_float } => pass.record(buffer, *words, *to_float),
            Command::Caller(_) => {}
        }
    }
}

/// Records [`Command::Barrier`].
///
/// # Safety
/// `buffer` must be recording, outside a render pass, and the images must be live.
pub(crate) unsafe fn record_barrier(
    gpu: &Gpu,
    buffer: vk::CommandBuffer,
    new_images: &[(vk::Image, vk::ImageSubresourceRange)],
) {
    let (written, any) = (AccessFlags::MEMORY_WRITE, AccessFlags::MEMORY_READ | AccessFlags::MEMORY_WRITE);
    let memory = vk::MemoryBarrier::default().src_access_mask(written).dst_access_mask(any);
    let transition = |&(image, range)| {
        vk::ImageMemoryBarrier::default()
            .src_access_mask(written)
            .dst_access_mask(any)
            .new_layout(ImageLayout::GENERAL)
            .src_queue_family_index(vk::QUEUE_FAMILY_IGNORED)
            .dst_queue_family_index(vk::QUEUE_FAMILY_IGNORED)
            .image(image)
            .subresource_range(range)
    };
    let images: Vec<_> = new_images.iter().map(transition).collect();
    let all = PipelineStageFlags::ALL_COMMANDS;
    // SAFETY: the caller vouches for the buffer and the images.
    unsafe { gpu.device.cmd_pipeline_barrier(buffer, all, all, Default::default(), &[memory], &[], &images) };
}

/// A semaphore alone does not make the GPU's writes visible to the CPU.
///
/// # Safety
/// `buffer` must be recording, outside a render pass.
unsafe fn record_host_barrier(gpu: &Gpu, buffer: vk::CommandBuffer) {
    let memory = vk::MemoryBarrier::default()
        .src_access_mask(AccessFlags::MEMORY_WRITE)
        .dst_access_mask(AccessFlags::HOST_READ | AccessFlags::HOST_WRITE);
    let (all, host) = (PipelineStageFlags::ALL_COMMANDS, PipelineStageFlags::HOST);
    // SAFETY: the caller vouches for the buffer.
    unsafe { gpu.device.cmd_pipeline_barrier(buffer, all, host, Default::default(), &[memory], &[], &[]) };
}
