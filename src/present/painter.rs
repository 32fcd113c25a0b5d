//! Draws a source onto an image, and waits for that.

use super::pipeline::Pipelines;
use super::source::{OVER_CHECKERS, Source, one_subresource};
use crate::d3d12::{Device, Resource};
use crate::error::{Error, Result};
use crate::resource::Access;
use crate::vulkan::{BoundSet, Gpu, QueueType};
use ash::vk;
use vk::ImageLayout as Layout;

const BACKGROUND: [f32; 4] = [0.125, 0.125, 0.125, 1.0];

pub(super) struct Canvas<'a> {
    pub image: vk::Image,
    pub format: vk::Format,
    pub extent: vk::Extent2D,
    /// The resource behind the image. An image of a swapchain has none.
    pub resource: Option<&'a Resource>,
}

struct View<'a>(vk::ImageView, &'a Gpu);

impl<'a> View<'a> {
    /// # Safety
    /// `info` must be valid, and its image must outlive the view.
    unsafe fn new(gpu: &'a Gpu, info: &vk::ImageViewCreateInfo<'_>, usage: vk::ImageUsageFlags) -> Result<Self> {
        // The view's format need not have the image's other usages.
        let mut usage = vk::ImageViewUsageCreateInfo::default().usage(usage);
        // SAFETY: the caller vouches for the info.
        Ok(Self(
            gpu.check("vkCreateImageView", unsafe { gpu.device.create_image_view(&info.push_next(&mut usage), None) })?,
            gpu,
        ))
    }
}

impl Drop for View<'_> {
    fn drop(&mut self) {
        // SAFETY: the painter waits for each draw.
        unsafe { self.1.device.destroy_image_view(self.0, None) };
    }
}

pub(super) struct Painter {
    pipelines: Pipelines,
    set: BoundSet,
    pub device: Device,
}

impl Painter {
    pub fn new(device: &Device) -> Result<Self> {
        if !device.gpu().has_dynamic_rendering {
            return Err(Error::MissingFeature {
                what: "showing textures, which needs dynamic rendering and a device that was not adopted",
            });
        }
        let pipelines = Pipelines::new(device.gpu())?;
        Ok(Self { set: BoundSet::new(pipelines.shader.clone())?, pipelines, device: device.clone() })
    }

    /// Fits the source into the canvas. On a swapchain's image, checkers show through its alpha.
    ///
    /// # Safety
    /// The canvas must be a live colour attachment that nothing else uses.
    pub unsafe fn paint(&mut self, source: &Source<'_>, canvas: &Canvas<'_>) -> Result<()> {
        let uses: Vec<_> = canvas
            .resource
            .map(|target| (target, Access::Write))
            .into_iter()
            .chain([(source.texture, Access::Read)])
            .collect();
        let pipeline = self.pipelines.get(&source.entry_point, canvas.format)?;
        let (gpu, mut list) = (self.device.gpu(), self.device.create_command_list(QueueType::Direct));
        list.set_name("that shows a texture");
        let target = vk::ImageViewCreateInfo::default()
            .image(canvas.image)
            .view_type(vk::ImageViewType::TYPE_2D)
            .format(canvas.format)
            .subresource_range(one_subresource(vk::ImageAspectFlags::COLOR));
        // SAFETY: the list has checked that the texture is this device's before it gets a view. The
        // views, the set and the pipeline outlive the wait below.
        let _views = unsafe {
            let commands = list.vulkan_commands(&uses)?;
            let views = [
                View::new(gpu, &source.view, vk::ImageUsageFlags::SAMPLED)?,
                View::new(gpu, &target, vk::ImageUsageFlags::COLOR_ATTACHMENT)?,
            ];
            let images = [vk::DescriptorImageInfo::default()
                .image_view(views[0].0)
                .image_layout(source.texture.storage().resting_layout())];
            self.set.write(vk::WriteDescriptorSet::default().image_info(&images));
            self.record(commands, pipeline, source, canvas, views[1].0);
            views
        };
        list.close()?;
        let outcome = self.device.create_command_queue(QueueType::Direct).execute_command_lists(&[&list]);
        // A failed submission stays queued, and must not run once the views are gone.
        self.device
            .wait_idle()
            .inspect_err(|_| {
                gpu.lose("showing a texture");
                self.device.submitter().timelines.drain();
            })
            .and(outcome)
    }

    /// # Safety
    /// `commands` must be recording, and `target` must be a view of the canvas.
    unsafe fn record(
        &self,
        commands: vk::CommandBuffer,
        pipeline: vk::Pipeline,
        source: &Source<'_>,
        canvas: &Canvas<'_>,
        target: vk::ImageView,
    ) {
        let (device, in_window) = (&self.device.gpu().device, canvas.resource.is_none());
        let clear = vk::ClearValue { color: vk::ClearColorValue { float32: BACKGROUND } };
        let attachments = [vk::RenderingAttachmentInfo::default()
            .image_view(target)
            .image_layout(Layout::GENERAL)
            .load_op(vk::AttachmentLoadOp::CLEAR)
            .clear_value(clear)];
        let rendering = vk::RenderingInfo::default()
            .render_area(canvas.extent.into())
            .layer_count(1)
            .color_attachments(&attachments);
        let area = fit(source.size, canvas.extent);
        let viewport = vk::Viewport::default()
            .x(area.offset.x as f32)
            .y(area.offset.y as f32)
            .width(area.extent.width as f32)
            .height(area.extent.height as f32);
        let job =
            [source.size[0], source.size[1], source.slice, source.flags | if in_window { OVER_CHECKERS } else { 0 }];
        let (any, all) =
            (vk::AccessFlags::MEMORY_READ | vk::AccessFlags::MEMORY_WRITE, vk::PipelineStageFlags::ALL_COMMANDS);
        let transitions =
            [(Layout::UNDEFINED, Layout::GENERAL), (Layout::GENERAL, Layout::PRESENT_SRC_KHR)].map(|(old, new)| {
                vk::ImageMemoryBarrier::default()
                    .src_access_mask(any)
                    .dst_access_mask(any)
                    .old_layout(old)
                    .new_layout(new)
                    .src_queue_family_index(vk::QUEUE_FAMILY_IGNORED)
                    .dst_queue_family_index(vk::QUEUE_FAMILY_IGNORED)
                    .image(canvas.image)
                    .subresource_range(one_subresource(vk::ImageAspectFlags::COLOR))
            });
        // SAFETY: the caller vouches for the buffer and the view.
        unsafe {
            let transition = |step: usize| {
                if in_window {
                    device.cmd_pipeline_barrier(commands, all, all, Default::default(), &[], &[], &[transitions[step]]);
                }
            };
            transition(0);
            device.cmd_begin_rendering(commands, &rendering);
            self.set.bind(
                commands,
                vk::PipelineBindPoint::GRAPHICS,
                pipeline,
                job.map(u32::to_ne_bytes).as_flattened(),
            );
            device.cmd_set_viewport(commands, 0, &[viewport]);
            device.cmd_set_scissor(commands, 0, &[area]);
            device.cmd_draw(commands, 3, 1, 0, 0);
            device.cmd_end_rendering(commands);
            transition(1);
        }
    }
}

/// The largest centred rectangle with the shape of `size`.
fn fit(size: [u32; 2], canvas: vk::Extent2D) -> vk::Rect2D {
    let scale = (f64::from(canvas.width) / f64::from(size[0])).min(f64::from(canvas.height) / f64::from(size[1]));
    let [width, height] = size.map(|side| ((f64::from(side) * scale).round() as u32).max(1));
    let offset = vk::Offset2D { x: ((canvas.width - width) / 2) as i32, y: ((canvas.height - height) / 2) as i32 };
    vk::Rect2D { offset, extent: vk::Extent2D { width, height } }
}
