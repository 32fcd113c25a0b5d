//! The compute pass that converts 24-bit depth to and from its float stand-in.

use super::{BoundSet, Gpu, OneBinding};
use crate::error::Result;
use ash::vk;
use std::sync::Arc;

const SHADER: &[u8] = include_bytes!(concat!(env!("OUT_DIR"), "/depth.spv"));
const WORKGROUP_SIZE: u32 = 128;
const JOB_BYTES: u32 = 8;
const COMPUTE: vk::ShaderStageFlags = vk::ShaderStageFlags::COMPUTE;

pub(crate) struct DepthPipeline {
    pipeline: vk::Pipeline,
    shader: Arc<OneBinding>,
}

/// The pipeline, bound to the buffer whose words it converts.
pub(crate) struct DepthPass {
    set: BoundSet,
    pipeline: Arc<DepthPipeline>,
}

impl DepthPipeline {
    pub fn new(gpu: &Arc<Gpu>) -> Result<Self> {
        // SAFETY: this is what `spirv/depth.wgsl` declares, and no other thread has the new pipeline.
        unsafe {
            let shader = OneBinding::new(gpu, SHADER, COMPUTE, vk::DescriptorType::STORAGE_BUFFER, JOB_BYTES)?;
            let stage = vk::PipelineShaderStageCreateInfo::default().stage(COMPUTE).module(shader.module).name(c"main");
            let info = vk::ComputePipelineCreateInfo::default().stage(stage).layout(shader.layout);
            let pipelines = gpu.device.create_compute_pipelines(vk::PipelineCache::null(), &[info], None);
            let pipeline = gpu.check("vkCreateComputePipelines", pipelines.map_err(|(_, result)| result))?[0];
            gpu.set_name(pipeline, "subres depth conversion");
            Ok(Self { pipeline, shader: Arc::new(shader) })
        }
    }
}

impl DepthPass {
    /// # Safety
    /// `buffer` must be a storage buffer of at least `bytes`, and outlive every use of the pass.
    pub unsafe fn new(pipeline: Arc<DepthPipeline>, buffer: vk::Buffer, bytes: u64) -> Result<Self> {
        let set = BoundSet::new(pipeline.shader.clone())?;
        let buffers = [vk::DescriptorBufferInfo { buffer, offset: 0, range: bytes }];
        // SAFETY: the set is new, and the caller vouches for the buffer.
        unsafe { set.write(vk::WriteDescriptorSet::default().buffer_info(&buffers)) };
        Ok(Self { set, pipeline })
    }

    /// # Safety
    /// `buffer` must be recording for a compute queue, and the bound buffer must hold `words`.
    pub unsafe fn record(&self, buffer: vk::CommandBuffer, words: u32, to_float: bool) {
        let job = [words, to_float.into()].map(u32::to_ne_bytes);
        // SAFETY: the caller vouches for the buffer, and the set matches the pipeline.
        unsafe {
            self.set.bind(buffer, vk::PipelineBindPoint::COMPUTE, self.pipeline.pipeline, job.as_flattened());
            self.pipeline.shader.gpu.device.cmd_dispatch(buffer, words.div_ceil(WORKGROUP_SIZE), 1, 1);
        }
    }
}

impl Drop for DepthPipeline {
    fn drop(&mut self) {
        // SAFETY: every pass is gone, and a submission keeps its passes until it has finished.
        unsafe { self.shader.gpu.device.destroy_pipeline(self.pipeline, None) };
    }
}
