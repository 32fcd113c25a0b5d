//! The compute pass that converts 24-bit depth to and from its float stand-in.

use super::Gpu;
use crate::{Error, Result};
use ash::vk;
use std::io::Cursor;
use std::sync::Arc;

const SHADER: &[u8] = include_bytes!(concat!(env!("OUT_DIR"), "/depth.spv"));
const WORKGROUP_SIZE: u32 = 128;
const COMPUTE: vk::ShaderStageFlags = vk::ShaderStageFlags::COMPUTE;
const STORAGE: vk::DescriptorType = vk::DescriptorType::STORAGE_BUFFER;

pub(crate) struct DepthPipeline {
    shader: vk::ShaderModule,
    set_layout: vk::DescriptorSetLayout,
    layout: vk::PipelineLayout,
    pipeline: vk::Pipeline,
    gpu: Arc<Gpu>,
}

/// The pipeline, bound to the buffer whose words it converts.
pub(crate) struct DepthPass {
    pool: vk::DescriptorPool,
    set: vk::DescriptorSet,
    pipeline: Arc<DepthPipeline>,
}

impl DepthPipeline {
    pub fn new(gpu: &Arc<Gpu>) -> Result<Self> {
        let device = &gpu.device;
        let code = ash::util::read_spv(&mut Cursor::new(SHADER))
            .map_err(|_| Error::MissingFeature { what: "the depth shader" })?;
        let bindings = [vk::DescriptorSetLayoutBinding::default()
            .descriptor_type(STORAGE)
            .descriptor_count(1)
            .stage_flags(COMPUTE)];
        let constants = [vk::PushConstantRange::default().stage_flags(COMPUTE).size(8)];
        // Filled in one by one, so that a failure drops what exists.
        let mut this = Self {
            shader: Default::default(),
            set_layout: Default::default(),
            layout: Default::default(),
            pipeline: Default::default(),
            gpu: gpu.clone(),
        };
        // SAFETY: the layouts match `spirv/depth.wgsl`, and each info outlives its call.
        unsafe {
            let info = vk::ShaderModuleCreateInfo::default().code(&code);
            this.shader = gpu.check("vkCreateShaderModule", device.create_shader_module(&info, None))?;
            let info = vk::DescriptorSetLayoutCreateInfo::default().bindings(&bindings);
            this.set_layout =
                gpu.check("vkCreateDescriptorSetLayout", device.create_descriptor_set_layout(&info, None))?;
            let sets = [this.set_layout];
            let info = vk::PipelineLayoutCreateInfo::default().set_layouts(&sets).push_constant_ranges(&constants);
            this.layout = gpu.check("vkCreatePipelineLayout", device.create_pipeline_layout(&info, None))?;
            let stage = vk::PipelineShaderStageCreateInfo::default().stage(COMPUTE).module(this.shader).name(c"main");
            let info = vk::ComputePipelineCreateInfo::default().stage(stage).layout(this.layout);
            let pipelines = device.create_compute_pipelines(vk::PipelineCache::null(), &[info], None);
            this.pipeline = gpu.check("vkCreateComputePipelines", pipelines.map_err(|(_, result)| result))?[0];
            gpu.set_name(this.pipeline, "subres depth conversion");
        }
        Ok(this)
    }
}

impl DepthPass {
    /// # Safety
    /// `buffer` must be a storage buffer of at least `bytes`, and outlive every use of the pass.
    pub unsafe fn new(pipeline: Arc<DepthPipeline>, buffer: vk::Buffer, bytes: u64) -> Result<Self> {
        let (gpu, layouts) = (pipeline.gpu.clone(), [pipeline.set_layout]);
        let sizes = [vk::DescriptorPoolSize { ty: STORAGE, descriptor_count: 1 }];
        let buffers = [vk::DescriptorBufferInfo { buffer, offset: 0, range: bytes }];
        // SAFETY: the pool fits the one set, and the caller vouches for the buffer.
        unsafe {
            let info = vk::DescriptorPoolCreateInfo::default().max_sets(1).pool_sizes(&sizes);
            let pool = gpu.check("vkCreateDescriptorPool", gpu.device.create_descriptor_pool(&info, None))?;
            let mut pass = Self { pool, set: Default::default(), pipeline };
            let info = vk::DescriptorSetAllocateInfo::default().descriptor_pool(pool).set_layouts(&layouts);
            pass.set = gpu.check("vkAllocateDescriptorSets", gpu.device.allocate_descriptor_sets(&info))?[0];
            let write =
                vk::WriteDescriptorSet::default().dst_set(pass.set).descriptor_type(STORAGE).buffer_info(&buffers);
            gpu.device.update_descriptor_sets(&[write], &[]);
            Ok(pass)
        }
    }

    /// # Safety
    /// `buffer` must be recording for a compute queue, and the bound buffer must hold `words`.
    pub(super) unsafe fn record(&self, buffer: vk::CommandBuffer, words: u32, to_float: bool) {
        let DepthPipeline { gpu, layout, pipeline, .. } = &*self.pipeline;
        let job = [words.to_ne_bytes(), u32::from(to_float).to_ne_bytes()];
        // SAFETY: the caller vouches for the buffer, and the set matches the pipeline.
        unsafe {
            gpu.device.cmd_bind_pipeline(buffer, vk::PipelineBindPoint::COMPUTE, *pipeline);
            gpu.device.cmd_bind_descriptor_sets(buffer, vk::PipelineBindPoint::COMPUTE, *layout, 0, &[self.set], &[]);
            gpu.device.cmd_push_constants(buffer, *layout, COMPUTE, 0, job.as_flattened());
            gpu.device.cmd_dispatch(buffer, words.div_ceil(WORKGROUP_SIZE), 1, 1);
        }
    }
}

impl Drop for DepthPass {
    fn drop(&mut self) {
        // SAFETY: a submission keeps its passes until it has finished.
        unsafe { self.pipeline.gpu.device.destroy_descriptor_pool(self.pool, None) };
    }
}

impl Drop for DepthPipeline {
    fn drop(&mut self) {
        let device = &self.gpu.device;
        // SAFETY: every pass is gone. Destroying a null handle does nothing.
        unsafe {
            device.destroy_pipeline(self.pipeline, None);
            device.destroy_pipeline_layout(self.layout, None);
            device.destroy_descriptor_set_layout(self.set_layout, None);
            device.destroy_shader_module(self.shader, None);
        }
    }
}
