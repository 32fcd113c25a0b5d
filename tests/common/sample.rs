//! Reads a texture as a shader does.

use super::shader::{Shader, first_mip};
use super::{create, read, run_on};
use subres::ash::vk;
use subres::*;

pub fn sample(device: &Device, texture: &Resource, mip: u32, layer: u32) -> Vec<[f32; 4]> {
    let image = texture.vulkan().unwrap();
    let [width, height] = [image.extent.width, image.extent.height].map(|side| (side >> mip).max(1));
    let texels = create(device, HeapType::Default, ResourceDesc::buffer(u64::from(width * height) * 16));
    let is_depth = (vk::Format::D16_UNORM..=vk::Format::D32_SFLOAT_S8_UINT).contains(&image.format);
    let range = first_mip(if is_depth { vk::ImageAspectFlags::DEPTH } else { vk::ImageAspectFlags::COLOR })
        .base_mip_level(mip)
        .base_array_layer(layer);
    let buffer = (texels.vulkan().unwrap().buffer, vk::DescriptorType::STORAGE_BUFFER);
    let mut shader =
        Shader::new(device, include_bytes!(concat!(env!("OUT_DIR"), "/sample.spv")), &image, range, buffer);
    let stage = vk::PipelineShaderStageCreateInfo::default()
        .stage(vk::ShaderStageFlags::COMPUTE)
        .module(shader.module)
        .name(c"main");
    let info = vk::ComputePipelineCreateInfo::default().stage(stage).layout(shader.layout);
    // SAFETY: the layout matches the shader.
    shader.pipeline =
        unsafe { shader.raw.create_compute_pipelines(vk::PipelineCache::null(), &[info], None) }.unwrap()[0];
    run_on(device, QueueType::Direct, |list| {
        // SAFETY: both resources are declared, and the shader outlives the wait.
        unsafe {
            let commands = list.vulkan_commands(&[(texture, Access::Read), (&texels, Access::Write)])?;
            shader.raw.cmd_bind_pipeline(commands, vk::PipelineBindPoint::COMPUTE, shader.pipeline);
            shader.raw.cmd_bind_descriptor_sets(
                commands,
                vk::PipelineBindPoint::COMPUTE,
                shader.layout,
                0,
                &[shader.set],
                &[],
            );
            shader.raw.cmd_dispatch(commands, width, height, 1);
        }
        Ok(())
    })
    .unwrap();
    let floats: Vec<_> = read(&texels, 0).as_chunks().0.iter().copied().map(f32::from_le_bytes).collect();
    floats.as_chunks().0.to_vec()
}
