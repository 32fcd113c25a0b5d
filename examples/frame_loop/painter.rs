//! The caller's side of a frame: one pipeline, its descriptor sets, and the render pass.

use std::collections::HashMap;
use std::sync::Arc;
use subres::ash::{self, vk};
use subres::d3d11::{BindFlags, Context, Desc, EndPass, Resource, Usage};
use subres::{Access, Device, Format, ResourceDesc, Result};

/// The target's width, which the shader knows too.
pub const WIDTH: u32 = 256;
pub const CONSTANT_BYTES: u64 = 256;
const TARGET_FORMAT: vk::Format = vk::Format::R32G32B32A32_UINT;
const GRAPHICS: vk::PipelineBindPoint = vk::PipelineBindPoint::GRAPHICS;
const TYPES: [vk::DescriptorType; 2] = [vk::DescriptorType::UNIFORM_BUFFER_DYNAMIC, vk::DescriptorType::SAMPLED_IMAGE];
/// A real renderer would free the sets of objects that are gone.
const MAX_SETS: u32 = 4096;

/// Draws single pixels, each of which shows a word of a constant buffer, a vertex buffer and an R32_UINT texture.
/// The GPU must have finished before it is dropped.
pub struct Painter {
    pub target: Resource,
    pub passes: u64,
    pub end_pass: EndPass,
    commands: vk::CommandBuffer,
    /// By the `id` of a binding.
    sets: HashMap<u64, vk::DescriptorSet>,
    /// The first is the target's.
    views: Vec<vk::ImageView>,
    set_layouts: [vk::DescriptorSetLayout; 2],
    pool: vk::DescriptorPool,
    layout: vk::PipelineLayout,
    pipeline: vk::Pipeline,
    raw: ash::Device,
}

impl Painter {
    pub fn new(device: &Device, pixels: u32) -> Result<Self> {
        let desc = ResourceDesc::texture_2d(Format::R32G32B32A32_UINT, WIDTH, pixels.div_ceil(WIDTH));
        let target = Resource::new(device, &Desc::new(desc, Usage::Default, BindFlags::RENDER_TARGET), &[])?;
        let (raw, ender) = (device.vulkan().device.clone(), device.vulkan().device.clone());
        // SAFETY: each object is made from those before it. The library ends only a pass that is open.
        unsafe {
            let set_layouts = TYPES.map(|kind| {
                let binding = vk::DescriptorSetLayoutBinding::default().descriptor_type(kind).descriptor_count(1);
                let bindings = [binding.stage_flags(vk::ShaderStageFlags::FRAGMENT)];
                let info = vk::DescriptorSetLayoutCreateInfo::default().bindings(&bindings);
                raw.create_descriptor_set_layout(&info, None).unwrap()
            });
            let info = vk::PipelineLayoutCreateInfo::default().set_layouts(&set_layouts);
            let layout = raw.create_pipeline_layout(&info, None).unwrap();
            let sizes = TYPES.map(|ty| vk::DescriptorPoolSize { ty, descriptor_count: MAX_SETS });
            let info = vk::DescriptorPoolCreateInfo::default().max_sets(2 * MAX_SETS).pool_sizes(&sizes);
            Ok(Self {
                passes: 0,
                end_pass: Arc::new(move |commands| ender.cmd_end_rendering(commands)),
                commands: vk::CommandBuffer::null(),
                sets: HashMap::new(),
                views: vec![create_view(&raw, target.vulkan()?.image, TARGET_FORMAT)],
                set_layouts,
                pool: raw.create_descriptor_pool(&info, None).unwrap(),
                layout,
                pipeline: create_pipeline(&raw, layout),
                target,
                raw,
            })
        }
    }

    /// Draws in the open pass, or in a new one if the context has had that ended.
    pub fn draw(&mut self, context: &mut Context, inputs: [&Resource; 3], pixel: u32, word: u32) -> Result<()> {
        // SAFETY: the target is declared to the pass, and each input is bound.
        unsafe {
            if !context.is_drawing() {
                self.begin(context.begin_draws(&[(&self.target, Access::Write)], &self.end_pass)?);
            }
            let constants = context.bind(inputs[0], Access::Read)?;
            let vertices = context.bind(inputs[1], Access::Read)?;
            let texture = context.bind(inputs[2], Access::Read)?;
            if !self.sets.contains_key(&constants.id) {
                let set = self.set_for_buffer(constants.buffer);
                self.sets.insert(constants.id, set);
            }
            if !self.sets.contains_key(&texture.id) {
                let set = self.set_for_image(texture.image);
                self.sets.insert(texture.id, set);
            }
            let sets = [self.sets[&constants.id], self.sets[&texture.id]];
            self.record((sets, constants.offset), (vertices.buffer, vertices.offset), pixel, word);
        }
        Ok(())
    }

    /// # Safety
    /// The commands must be outside a pass, and have the target declared.
    pub unsafe fn begin(&mut self, commands: vk::CommandBuffer) {
        (self.commands, self.passes) = (commands, self.passes + 1);
        let area = vk::Rect2D::from(vk::Extent2D { width: WIDTH, height: self.target.desc().resource.height });
        let attachment = vk::RenderingAttachmentInfo::default().image_view(self.views[0]);
        let attachments = [attachment.image_layout(vk::ImageLayout::GENERAL)];
        let info = vk::RenderingInfo::default().render_area(area).layer_count(1).color_attachments(&attachments);
        // SAFETY: the caller vouches for the commands.
        unsafe {
            self.raw.cmd_begin_rendering(commands, &info);
            self.raw.cmd_bind_pipeline(commands, GRAPHICS, self.pipeline);
            self.raw.cmd_set_scissor(commands, 0, &[area]);
        }
    }

    /// # Safety
    /// The pass must be open, and have the inputs declared.
    pub unsafe fn record(
        &self,
        (sets, constants_offset): ([vk::DescriptorSet; 2], u64),
        (vertices, vertices_offset): (vk::Buffer, u64),
        pixel: u32,
        word: u32,
    ) {
        let (raw, commands) = (&self.raw, self.commands);
        // SAFETY: the caller vouches for the pass.
        unsafe {
            raw.cmd_bind_descriptor_sets(commands, GRAPHICS, self.layout, 0, &sets, &[constants_offset as u32]);
            raw.cmd_bind_vertex_buffers(commands, 0, &[vertices], &[vertices_offset]);
            raw.cmd_draw(commands, 3, 1, 3 * pixel, word);
        }
    }

    pub fn set_for_buffer(&mut self, buffer: vk::Buffer) -> vk::DescriptorSet {
        let buffers = [vk::DescriptorBufferInfo { buffer, offset: 0, range: CONSTANT_BYTES }];
        self.create_set(0, vk::WriteDescriptorSet::default().buffer_info(&buffers))
    }

    pub fn set_for_image(&mut self, image: vk::Image) -> vk::DescriptorSet {
        let view = create_view(&self.raw, image, vk::Format::R32_UINT);
        self.views.push(view);
        let images = [vk::DescriptorImageInfo::default().image_view(view).image_layout(vk::ImageLayout::GENERAL)];
        self.create_set(1, vk::WriteDescriptorSet::default().image_info(&images))
    }

    fn create_set(&mut self, index: usize, write: vk::WriteDescriptorSet<'_>) -> vk::DescriptorSet {
        let layouts = [self.set_layouts[index]];
        let info = vk::DescriptorSetAllocateInfo::default().descriptor_pool(self.pool).set_layouts(&layouts);
        // SAFETY: the set is new, and the write has its type.
        unsafe {
            let set = self.raw.allocate_descriptor_sets(&info).unwrap()[0];
            self.raw.update_descriptor_sets(&[write.dst_set(set).descriptor_type(TYPES[index])], &[]);
            set
        }
    }
}

fn create_view(raw: &ash::Device, image: vk::Image, format: vk::Format) -> vk::ImageView {
    let range = vk::ImageSubresourceRange::default().aspect_mask(vk::ImageAspectFlags::COLOR);
    let info = vk::ImageViewCreateInfo::default().image(image).view_type(vk::ImageViewType::TYPE_2D).format(format);
    // SAFETY: the image is live, and has that format.
    unsafe { raw.create_image_view(&info.subresource_range(range.level_count(1).layer_count(1)), None) }.unwrap()
}

fn create_pipeline(raw: &ash::Device, layout: vk::PipelineLayout) -> vk::Pipeline {
    let spirv = include_bytes!(concat!(env!("OUT_DIR"), "/frame.spv"));
    let code = ash::util::read_spv(&mut std::io::Cursor::new(spirv)).unwrap();
    // SAFETY: the code is valid.
    let module = unsafe { raw.create_shader_module(&vk::ShaderModuleCreateInfo::default().code(&code), None) }.unwrap();
    let stage = |stage, name| vk::PipelineShaderStageCreateInfo::default().stage(stage).module(module).name(name);
    let stages = [stage(vk::ShaderStageFlags::VERTEX, c"vertex"), stage(vk::ShaderStageFlags::FRAGMENT, c"fragment")];
    let bindings = [vk::VertexInputBindingDescription::default().stride(4).input_rate(vk::VertexInputRate::INSTANCE)];
    let attributes = [vk::VertexInputAttributeDescription::default().format(vk::Format::R32_UINT)];
    let input = vk::PipelineVertexInputStateCreateInfo::default()
        .vertex_binding_descriptions(&bindings)
        .vertex_attribute_descriptions(&attributes);
    let assembly = vk::PipelineInputAssemblyStateCreateInfo::default().topology(vk::PrimitiveTopology::TRIANGLE_LIST);
    let viewports = [vk::Viewport::default().width(WIDTH as f32).height(WIDTH as f32)];
    let viewport = vk::PipelineViewportStateCreateInfo::default().viewports(&viewports).scissor_count(1);
    let dynamic = vk::PipelineDynamicStateCreateInfo::default().dynamic_states(&[vk::DynamicState::SCISSOR]);
    let raster = vk::PipelineRasterizationStateCreateInfo::default().line_width(1.0);
    let samples = vk::PipelineMultisampleStateCreateInfo::default().rasterization_samples(vk::SampleCountFlags::TYPE_1);
    let masks = [vk::PipelineColorBlendAttachmentState::default().color_write_mask(vk::ColorComponentFlags::RGBA)];
    let blend = vk::PipelineColorBlendStateCreateInfo::default().attachments(&masks);
    let mut rendering = vk::PipelineRenderingCreateInfo::default().color_attachment_formats(&[TARGET_FORMAT]);
    let info = vk::GraphicsPipelineCreateInfo::default()
        .stages(&stages)
        .vertex_input_state(&input)
        .input_assembly_state(&assembly)
        .viewport_state(&viewport)
        .dynamic_state(&dynamic)
        .rasterization_state(&raster)
        .multisample_state(&samples)
        .color_blend_state(&blend)
        .layout(layout)
        .push_next(&mut rendering);
    // SAFETY: the state matches the shader, and a pipeline does not need its module.
    unsafe {
        let pipeline = raw.create_graphics_pipelines(vk::PipelineCache::null(), &[info], None).unwrap()[0];
        raw.destroy_shader_module(module, None);
        pipeline
    }
}

impl Drop for Painter {
    fn drop(&mut self) {
        // Commands that a panic leaves behind may still use these.
        if std::thread::panicking() {
            return;
        }
        // SAFETY: the GPU has finished.
        unsafe {
            self.views.iter().for_each(|&view| self.raw.destroy_image_view(view, None));
            self.raw.destroy_pipeline(self.pipeline, None);
            self.raw.destroy_descriptor_pool(self.pool, None);
            self.raw.destroy_pipeline_layout(self.layout, None);
            self.set_layouts.iter().for_each(|&layout| self.raw.destroy_descriptor_set_layout(layout, None));
        }
    }
}
