//! The objects around a shader that has one binding and push constants.

use super::Gpu;
use crate::error::Result;
use ash::vk;
use std::sync::Arc;

pub(crate) struct OneBinding {
    pub module: vk::ShaderModule,
    pub layout: vk::PipelineLayout,
    set_layout: vk::DescriptorSetLayout,
    stage: vk::ShaderStageFlags,
    kind: vk::DescriptorType,
    pub gpu: Arc<Gpu>,
}

/// A descriptor set for such a shader.
pub(crate) struct BoundSet {
    pool: vk::DescriptorPool,
    set: vk::DescriptorSet,
    shader: Arc<OneBinding>,
}

impl OneBinding {
    /// # Safety
    /// `spirv` must come from `build.rs`, and the rest must be what it declares.
    pub unsafe fn new(
        gpu: &Arc<Gpu>,
        spirv: &[u8],
        stage: vk::ShaderStageFlags,
        kind: vk::DescriptorType,
        constant_bytes: u32,
    ) -> Result<Self> {
        let device = &gpu.device;
        let code: Vec<_> = spirv.as_chunks().0.iter().copied().map(u32::from_le_bytes).collect();
        let bindings =
            [vk::DescriptorSetLayoutBinding::default().descriptor_type(kind).descriptor_count(1).stage_flags(stage)];
        let constants = [vk::PushConstantRange::default().stage_flags(stage).size(constant_bytes)];
        // Filled in one by one, so that a failure drops what exists.
        let mut this = Self {
            module: Default::default(),
            layout: Default::default(),
            set_layout: Default::default(),
            stage,
            kind,
            gpu: gpu.clone(),
        };
        // SAFETY: the caller vouches for the code, and each info outlives its call.
        unsafe {
            let info = vk::ShaderModuleCreateInfo::default().code(&code);
            this.module = gpu.check("vkCreateShaderModule", device.create_shader_module(&info, None))?;
            let info = vk::DescriptorSetLayoutCreateInfo::default().bindings(&bindings);
            this.set_layout =
                gpu.check("vkCreateDescriptorSetLayout", device.create_descriptor_set_layout(&info, None))?;
            let sets = [this.set_layout];
            let info = vk::PipelineLayoutCreateInfo::default().set_layouts(&sets).push_constant_ranges(&constants);
            this.layout = gpu.check("vkCreatePipelineLayout", device.create_pipeline_layout(&info, None))?;
        }
        Ok(this)
    }
}

impl BoundSet {
    pub fn new(shader: Arc<OneBinding>) -> Result<Self> {
        let (gpu, layouts) = (shader.gpu.clone(), [shader.set_layout]);
        let sizes = [vk::DescriptorPoolSize { ty: shader.kind, descriptor_count: 1 }];
        // SAFETY: the pool fits the one set.
        unsafe {
            let info = vk::DescriptorPoolCreateInfo::default().max_sets(1).pool_sizes(&sizes);
            let pool = gpu.check("vkCreateDescriptorPool", gpu.device.create_descriptor_pool(&info, None))?;
            let mut this = Self { pool, set: Default::default(), shader };
            let info = vk::DescriptorSetAllocateInfo::default().descriptor_pool(pool).set_layouts(&layouts);
            this.set = gpu.check("vkAllocateDescriptorSets", gpu.device.allocate_descriptor_sets(&info))?[0];
            Ok(this)
        }
    }

    /// # Safety
    /// `write` must name one live object of the binding's type, and no pending work may use the set.
    pub unsafe fn write(&self, write: vk::WriteDescriptorSet<'_>) {
        // SAFETY: the caller vouches for both.
        unsafe {
            self.shader
                .gpu
                .device
                .update_descriptor_sets(&[write.dst_set(self.set).descriptor_type(self.shader.kind)], &[])
        };
    }

    /// # Safety
    /// `commands` must be recording, and `pipeline` and `constants` must be this shader's.
    pub unsafe fn bind(
        &self,
        commands: vk::CommandBuffer,
        point: vk::PipelineBindPoint,
        pipeline: vk::Pipeline,
        constants: &[u8],
    ) {
        let OneBinding { gpu, layout, stage, .. } = &*self.shader;
        // SAFETY: the caller vouches for all three.
        unsafe {
            gpu.device.cmd_bind_pipeline(commands, point, pipeline);
            gpu.device.cmd_bind_descriptor_sets(commands, point, *layout, 0, &[self.set], &[]);
            gpu.device.cmd_push_constants(commands, *layout, *stage, 0, constants);
        }
    }
}

impl Drop for BoundSet {
    fn drop(&mut self) {
        // SAFETY: its owner outlives the work that uses it.
        unsafe { self.shader.gpu.device.destroy_descriptor_pool(self.pool, None) };
    }
}

impl Drop for OneBinding {
    fn drop(&mut self) {
        let device = &self.gpu.device;
        // SAFETY: every set is gone. Destroying a null handle does nothing.
        unsafe {
            device.destroy_pipeline_layout(self.layout, None);
            device.destroy_descriptor_set_layout(self.set_layout, None);
            device.destroy_shader_module(self.module, None);
        }
    }
}
