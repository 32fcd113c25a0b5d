//! The pipeline, views and descriptor sets with which subres's contender and the hand-written one both draw.

use super::scene::{DRAW_BYTES, Feed, SHADER, Scene, Work};
use crate::Result;
use crate::raw::{ALL_MIPS, GENERAL};
use std::ffi::CString;
use subres::ash::{self, vk};
use subres::{Device, VulkanResource};
use wgpu::naga;

const GRAPHICS: vk::PipelineBindPoint = vk::PipelineBindPoint::GRAPHICS;
const MOST_SETS: u32 = 256;

pub struct Graphics {
    pub raw: ash::Device,
    module: vk::ShaderModule,
    set_layout: vk::DescriptorSetLayout,
    layout: vk::PipelineLayout,
    pipeline: vk::Pipeline,
    pool: vk::DescriptorPool,
    views: Vec<vk::ImageView>,
}

fn compile() -> Result<Vec<u32>> {
    use naga::back::spv::{Options, WriterFlags, write_vec};
    let module = naga::front::wgsl::parse_str(SHADER)?;
    let info =
        naga::valid::Validator::new(naga::valid::ValidationFlags::all(), Default::default()).validate(&module)?;
    let flags = WriterFlags::ADJUST_COORDINATE_SPACE | WriterFlags::FORCE_POINT_SIZE;
    Ok(write_vec(&module, &info, &Options { flags, fake_missing_bindings: true, ..Default::default() }, None)?)
}

impl Graphics {
    pub fn new(device: &Device, scene: &Scene) -> Result<Self> {
        let (raw, code) = (device.vulkan().device.clone(), compile()?);
        let (binding, kind, topology) = match scene.work {
            Work::Draws(_) => (0, vk::DescriptorType::UNIFORM_BUFFER_DYNAMIC, vk::PrimitiveTopology::POINT_LIST),
            _ => (1, vk::DescriptorType::SAMPLED_IMAGE, vk::PrimitiveTopology::TRIANGLE_LIST),
        };
        let bindings = [vk::DescriptorSetLayoutBinding::default()
            .binding(binding)
            .descriptor_type(kind)
            .descriptor_count(1)
            .stage_flags(vk::ShaderStageFlags::ALL_GRAPHICS)];
        let sizes = [vk::DescriptorPoolSize { ty: kind, descriptor_count: MOST_SETS }];
        // SAFETY: each object is made from those before it, and each info outlives its call.
        let mut graphics = unsafe {
            let set_layout = raw.create_descriptor_set_layout(
                &vk::DescriptorSetLayoutCreateInfo::default().bindings(&bindings),
                None,
            )?;
            Self {
                module: raw.create_shader_module(&vk::ShaderModuleCreateInfo::default().code(&code), None)?,
                set_layout,
                layout: raw.create_pipeline_layout(
                    &vk::PipelineLayoutCreateInfo::default().set_layouts(&[set_layout]),
                    None,
                )?,
                pipeline: vk::Pipeline::null(),
                pool: raw.create_descriptor_pool(
                    &vk::DescriptorPoolCreateInfo::default().max_sets(MOST_SETS).pool_sizes(&sizes),
                    None,
                )?,
                views: Vec::new(),
                raw,
            }
        };
        graphics.pipeline = graphics.create_pipeline(scene, topology)?;
        Ok(graphics)
    }

    fn create_pipeline(&self, scene: &Scene, topology: vk::PrimitiveTopology) -> Result<vk::Pipeline> {
        let [vertex, fragment] = scene.entry_points().map(|name| CString::new(name).unwrap_or_default());
        let stage =
            |stage, name| vk::PipelineShaderStageCreateInfo::default().stage(stage).module(self.module).name(name);
        let stages = [stage(vk::ShaderStageFlags::VERTEX, &vertex), stage(vk::ShaderStageFlags::FRAGMENT, &fragment)];
        let bindings = [vk::VertexInputBindingDescription::default().stride(DRAW_BYTES as u32)];
        let attributes = [vk::VertexInputAttributeDescription::default().format(vk::Format::R32G32_UINT)];
        let mut input = vk::PipelineVertexInputStateCreateInfo::default();
        if scene.work == Work::Draws(Feed::Append) {
            input = input.vertex_binding_descriptions(&bindings).vertex_attribute_descriptions(&attributes);
        }
        let assembly = vk::PipelineInputAssemblyStateCreateInfo::default().topology(topology);
        let viewport = vk::PipelineViewportStateCreateInfo::default().viewport_count(1).scissor_count(1);
        let dynamic = vk::PipelineDynamicStateCreateInfo::default()
            .dynamic_states(&[vk::DynamicState::VIEWPORT, vk::DynamicState::SCISSOR]);
        let raster = vk::PipelineRasterizationStateCreateInfo::default().line_width(1.0);
        let samples =
            vk::PipelineMultisampleStateCreateInfo::default().rasterization_samples(vk::SampleCountFlags::TYPE_1);
        let masks = [vk::PipelineColorBlendAttachmentState::default().color_write_mask(vk::ColorComponentFlags::RGBA)];
        let blend = vk::PipelineColorBlendStateCreateInfo::default().attachments(&masks);
        let mut rendering =
            vk::PipelineRenderingCreateInfo::default().color_attachment_formats(&[vk::Format::R32_UINT]);
        let info = vk::GraphicsPipelineCreateInfo::default()
            .stages(&stages)
            .vertex_input_state(&input)
            .input_assembly_state(&assembly)
            .viewport_state(&viewport)
            .dynamic_state(&dynamic)
            .rasterization_state(&raster)
            .multisample_state(&samples)
            .color_blend_state(&blend)
            .layout(self.layout)
            .push_next(&mut rendering);
        // SAFETY: the state matches the shader, and outlives the call.
        Ok(unsafe { self.raw.create_graphics_pipelines(vk::PipelineCache::null(), &[info], None) }
            .map_err(|(_, error)| error)?[0])
    }

    pub fn view(&mut self, image: &VulkanResource) -> Result<vk::ImageView> {
        let info = vk::ImageViewCreateInfo::default()
            .image(image.image)
            .view_type(vk::ImageViewType::TYPE_2D)
            .format(image.format)
            .subresource_range(ALL_MIPS);
        // SAFETY: the image is live, and outlives its uses.
        let view = unsafe { self.raw.create_image_view(&info, None) }?;
        self.views.push(view);
        Ok(view)
    }

    fn set(&self, write: vk::WriteDescriptorSet<'_>) -> Result<vk::DescriptorSet> {
        // SAFETY: the write matches the layout.
        unsafe {
            let set = self.raw.allocate_descriptor_sets(
                &vk::DescriptorSetAllocateInfo::default().descriptor_pool(self.pool).set_layouts(&[self.set_layout]),
            )?[0];
            self.raw.update_descriptor_sets(&[write.dst_set(set)], &[]);
            Ok(set)
        }
    }

    pub fn set_for_constants(&self, buffer: vk::Buffer) -> Result<vk::DescriptorSet> {
        let buffers = [vk::DescriptorBufferInfo { buffer, offset: 0, range: DRAW_BYTES as u64 }];
        self.set(
            vk::WriteDescriptorSet::default()
                .descriptor_type(vk::DescriptorType::UNIFORM_BUFFER_DYNAMIC)
                .buffer_info(&buffers),
        )
    }

    pub fn set_for_image(&mut self, image: &VulkanResource) -> Result<vk::DescriptorSet> {
        let images = [vk::DescriptorImageInfo::default().image_view(self.view(image)?).image_layout(GENERAL)];
        self.set(
            vk::WriteDescriptorSet::default()
                .dst_binding(1)
                .descriptor_type(vk::DescriptorType::SAMPLED_IMAGE)
                .image_info(&images),
        )
    }

    /// Begins a pass that clears its target to `value`.
    ///
    /// # Safety
    /// `commands` must be recording, and `target` must be a view of that size.
    pub unsafe fn begin_pass(
        &self,
        commands: vk::CommandBuffer,
        target: vk::ImageView,
        [width, height]: [u32; 2],
        value: u32,
    ) {
        let area = vk::Rect2D::default().extent(vk::Extent2D { width, height });
        let attachments = [vk::RenderingAttachmentInfo::default()
            .image_view(target)
            .image_layout(GENERAL)
            .load_op(vk::AttachmentLoadOp::CLEAR)
            .clear_value(vk::ClearValue { color: vk::ClearColorValue { uint32: [value; 4] } })];
        // SAFETY: the caller vouches for both.
        unsafe {
            self.raw.cmd_begin_rendering(
                commands,
                &vk::RenderingInfo::default().render_area(area).layer_count(1).color_attachments(&attachments),
            );
            self.raw.cmd_bind_pipeline(commands, GRAPHICS, self.pipeline);
            self.raw.cmd_set_viewport(
                commands,
                0,
                &[vk::Viewport::default().width(width as f32).height(height as f32)],
            );
            self.raw.cmd_set_scissor(commands, 0, &[area]);
        }
    }

    /// Draws one point with constants at `offset`, or without one, the triangle that samples an image.
    ///
    /// # Safety
    /// `commands` must be in a pass, and `set` must be for that kind of draw.
    #[inline]
    pub unsafe fn draw(&self, commands: vk::CommandBuffer, set: vk::DescriptorSet, offset: Option<u32>) {
        // SAFETY: the caller vouches for both.
        unsafe {
            self.raw.cmd_bind_descriptor_sets(commands, GRAPHICS, self.layout, 0, &[set], offset.as_slice());
            self.raw.cmd_draw(commands, if offset.is_some() { 1 } else { 3 }, 1, 0, 0);
        }
    }
}

impl Drop for Graphics {
    fn drop(&mut self) {
        // SAFETY: each round ends with the GPU idle.
        unsafe {
            self.views.iter().for_each(|&view| self.raw.destroy_image_view(view, None));
            self.raw.destroy_pipeline(self.pipeline, None);
            self.raw.destroy_descriptor_pool(self.pool, None);
            self.raw.destroy_pipeline_layout(self.layout, None);
            self.raw.destroy_descriptor_set_layout(self.set_layout, None);
            self.raw.destroy_shader_module(self.module, None);
        }
    }
}
