//! The pipelines of `spirv/show.wgsl`, made as they are needed.

use crate::error::Result;
use crate::vulkan::{Gpu, OneBinding};
use ash::vk;
use rustc_hash::FxHashMap;
use std::ffi::{CStr, CString};
use std::sync::Arc;

const SHADER: &[u8] = include_bytes!(concat!(env!("OUT_DIR"), "/show.spv"));
const JOB_BYTES: u32 = 16;

pub(super) struct Pipelines {
    made: FxHashMap<(CString, vk::Format), vk::Pipeline>,
    pub shader: Arc<OneBinding>,
}

impl Pipelines {
    pub fn new(gpu: &Arc<Gpu>) -> Result<Self> {
        // SAFETY: this is what the shader declares.
        let shader = unsafe {
            OneBinding::new(gpu, SHADER, vk::ShaderStageFlags::FRAGMENT, vk::DescriptorType::SAMPLED_IMAGE, JOB_BYTES)
        }?;
        Ok(Self { made: FxHashMap::default(), shader: Arc::new(shader) })
    }

    pub fn get(&mut self, entry_point: &CStr, target: vk::Format) -> Result<vk::Pipeline> {
        let key = (entry_point.to_owned(), target);
        if !self.made.contains_key(&key) {
            self.made.insert(key.clone(), self.create(entry_point, target)?);
        }
        Ok(self.made[&key])
    }

    fn create(&self, entry_point: &CStr, target: vk::Format) -> Result<vk::Pipeline> {
        let OneBinding { gpu, module, layout, .. } = &*self.shader;
        let stage = |stage, name| vk::PipelineShaderStageCreateInfo::default().stage(stage).module(*module).name(name);
        let stages =
            [stage(vk::ShaderStageFlags::VERTEX, c"vertex"), stage(vk::ShaderStageFlags::FRAGMENT, entry_point)];
        let input = vk::PipelineVertexInputStateCreateInfo::default();
        let assembly =
            vk::PipelineInputAssemblyStateCreateInfo::default().topology(vk::PrimitiveTopology::TRIANGLE_LIST);
        let viewport = vk::PipelineViewportStateCreateInfo::default().viewport_count(1).scissor_count(1);
        let raster = vk::PipelineRasterizationStateCreateInfo::default().line_width(1.0);
        let samples =
            vk::PipelineMultisampleStateCreateInfo::default().rasterization_samples(vk::SampleCountFlags::TYPE_1);
        let masks = [vk::PipelineColorBlendAttachmentState::default().color_write_mask(vk::ColorComponentFlags::RGBA)];
        let blend = vk::PipelineColorBlendStateCreateInfo::default().attachments(&masks);
        let dynamic = vk::PipelineDynamicStateCreateInfo::default()
            .dynamic_states(&[vk::DynamicState::VIEWPORT, vk::DynamicState::SCISSOR]);
        let formats = [target];
        let mut rendering = vk::PipelineRenderingCreateInfo::default().color_attachment_formats(&formats);
        let info = vk::GraphicsPipelineCreateInfo::default()
            .stages(&stages)
            .vertex_input_state(&input)
            .input_assembly_state(&assembly)
            .viewport_state(&viewport)
            .rasterization_state(&raster)
            .multisample_state(&samples)
            .color_blend_state(&blend)
            .dynamic_state(&dynamic)
            .layout(*layout)
            .push_next(&mut rendering);
        // SAFETY: the state matches the shader, and outlives the call.
        let pipelines = unsafe { gpu.device.create_graphics_pipelines(vk::PipelineCache::null(), &[info], None) };
        Ok(gpu.check("vkCreateGraphicsPipelines", pipelines.map_err(|(_, result)| result))?[0])
    }
}

impl Drop for Pipelines {
    fn drop(&mut self) {
        // SAFETY: the painter waits for each draw.
        self.made.values().for_each(|&pipeline| unsafe { self.shader.gpu.device.destroy_pipeline(pipeline, None) });
    }
}
