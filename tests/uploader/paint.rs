//! Reads an image as a fragment shader does.

use crate::common::renderer::{Image, Renderer};
use crate::common::shader::{Shader, first_mip};
use crate::common::{Gpu, create, read, run_on};
use subres::ash::vk;
use subres::*;

/// The first mip of an idle image of the renderer's, in RGBA8.
pub fn sample(gpu: &Gpu, renderer: &Renderer, image: &Image, layout: vk::ImageLayout) -> Vec<u8> {
    renderer.apart(|| {
        let stand_in = create(gpu, HeapType::Default, ResourceDesc::texture_2d(Format::R8_UNORM, 1, 1));
        let mut view = stand_in.vulkan().unwrap();
        (view.image, view.format, view.extent, view.layout) =
            (image.handle, image.info.format, image.info.extent, layout);
        paint(gpu, &stand_in, view)
    })
}

/// Declares `texture`, and gives the first mip of what `image` describes, in RGBA8.
pub fn paint(gpu: &Gpu, texture: &Resource, image: VulkanResource) -> Vec<u8> {
    let vk::Extent3D { width, height, .. } = image.extent;
    let desc = ResourceDesc::texture_2d(Format::R8G8B8A8_UNORM, width, height);
    let target = create(gpu, HeapType::Default, desc.with_flags(ResourceFlags::ALLOW_RENDER_TARGET));
    let unused = create(gpu, HeapType::Default, ResourceDesc::buffer(4));
    let is_depth = (vk::Format::D16_UNORM..=vk::Format::D32_SFLOAT_S8_UINT).contains(&image.format);
    let range = first_mip(if is_depth { vk::ImageAspectFlags::DEPTH } else { vk::ImageAspectFlags::COLOR });
    let buffer = (unused.vulkan().unwrap().buffer, vk::DescriptorType::STORAGE_BUFFER);
    let mut shader = Shader::new(gpu, include_bytes!(concat!(env!("OUT_DIR"), "/paint.spv")), &image, range, buffer);
    let area = vk::Rect2D::default().extent(vk::Extent2D { width, height });
    shader.pipeline = pipeline(&shader, area);
    let view = shader.view(&target.vulkan().unwrap(), first_mip(vk::ImageAspectFlags::COLOR));
    let attachments = [vk::RenderingAttachmentInfo::default().image_view(view).image_layout(vk::ImageLayout::GENERAL)];
    let pass = vk::RenderingInfo::default().render_area(area).layer_count(1).color_attachments(&attachments);
    let (raw, graphics) = (&shader.raw, vk::PipelineBindPoint::GRAPHICS);
    run_on(gpu, QueueType::Direct, |list| {
        // SAFETY: both resources are declared, the pass ends, and the shader outlives the wait.
        unsafe {
            let commands = list.vulkan_commands(&[(texture, Access::Read), (&target, Access::Write)])?;
            raw.cmd_begin_rendering(commands, &pass);
            raw.cmd_bind_pipeline(commands, graphics, shader.pipeline);
            raw.cmd_bind_descriptor_sets(commands, graphics, shader.layout, 0, &[shader.set], &[]);
            raw.cmd_draw(commands, 3, 1, 0, 0);
            raw.cmd_end_rendering(commands);
        }
        Ok(())
    })
    .unwrap();
    read(&target, 0)
}

fn pipeline(shader: &Shader, area: vk::Rect2D) -> vk::Pipeline {
    let stage =
        |stage, name| vk::PipelineShaderStageCreateInfo::default().stage(stage).module(shader.module).name(name);
    let stages = [stage(vk::ShaderStageFlags::VERTEX, c"vertex"), stage(vk::ShaderStageFlags::FRAGMENT, c"fragment")];
    let (input, scissors) = (vk::PipelineVertexInputStateCreateInfo::default(), [area]);
    let assembly = vk::PipelineInputAssemblyStateCreateInfo::default().topology(vk::PrimitiveTopology::TRIANGLE_LIST);
    let viewports = [vk::Viewport::default().width(area.extent.width as f32).height(area.extent.height as f32)];
    let viewport = vk::PipelineViewportStateCreateInfo::default().viewports(&viewports).scissors(&scissors);
    let raster = vk::PipelineRasterizationStateCreateInfo::default().line_width(1.0);
    let samples = vk::PipelineMultisampleStateCreateInfo::default().rasterization_samples(vk::SampleCountFlags::TYPE_1);
    let masks = [vk::PipelineColorBlendAttachmentState::default().color_write_mask(vk::ColorComponentFlags::RGBA)];
    let blend = vk::PipelineColorBlendStateCreateInfo::default().attachments(&masks);
    let mut rendering = vk::PipelineRenderingCreateInfo::default().color_attachment_formats(&[crate::RGBA]);
    let info = vk::GraphicsPipelineCreateInfo::default()
        .stages(&stages)
        .vertex_input_state(&input)
        .input_assembly_state(&assembly)
        .viewport_state(&viewport)
        .rasterization_state(&raster)
        .multisample_state(&samples)
        .color_blend_state(&blend)
        .layout(shader.layout)
        .push_next(&mut rendering);
    // SAFETY: the state matches the shader, and outlives the call.
    unsafe { shader.raw.create_graphics_pipelines(vk::PipelineCache::null(), &[info], None) }.unwrap()[0]
}
