//! Multisampled textures whose samples or planes differ.

use crate::common::*;
use crate::support::*;
use subres::ash::{util, vk};
use subres::*;

/// Colours x % 5 of the four samples in each column x of a square texture, seen as `format`.
fn cover_samples(gpu: &Device, texture: &Resource, format: vk::Format) {
    let (raw, layout, side) = (gpu.vulkan().device, vk::ImageLayout::GENERAL, texture.desc().height);
    let (samples, area) = (vk::SampleCountFlags::TYPE_4, vk::Extent2D { width: side, height: side }.into());
    let code = util::read_spv(&mut std::io::Cursor::new(include_bytes!("../../spirv/samples.spv"))).unwrap();
    let attachment = vk::AttachmentDescription::default().format(format).samples(samples);
    let (attachments, colour) =
        ([attachment.initial_layout(layout).final_layout(layout)], [vk::AttachmentReference { attachment: 0, layout }]);
    let subpasses = [vk::SubpassDescription::default().color_attachments(&colour)];
    let viewports = [vk::Viewport::default().width(side as f32).height(side as f32)];
    let (scissors, inputs) = ([area], Default::default());
    let viewport = vk::PipelineViewportStateCreateInfo::default().viewports(&viewports).scissors(&scissors);
    let assembly = vk::PipelineInputAssemblyStateCreateInfo::default().topology(vk::PrimitiveTopology::TRIANGLE_LIST);
    let raster = vk::PipelineRasterizationStateCreateInfo::default().line_width(1.0);
    let multisample = vk::PipelineMultisampleStateCreateInfo::default().rasterization_samples(samples);
    let masks = [&[1], &[2], &[4], &[8]].map(|mask| multisample.sample_mask(mask));
    let writes = [vk::PipelineColorBlendAttachmentState::default().color_write_mask(vk::ColorComponentFlags::RGBA)];
    let blend = vk::PipelineColorBlendStateCreateInfo::default().attachments(&writes);
    // SAFETY: the image is declared, and the objects outlive the wait.
    unsafe {
        let info = vk::ImageViewCreateInfo::default()
            .image(texture.vulkan().unwrap().image)
            .view_type(vk::ImageViewType::TYPE_2D)
            .format(format)
            .subresource_range(shader::first_mip(vk::ImageAspectFlags::COLOR));
        let views = [raw.create_image_view(&info, None).unwrap()];
        let info = vk::RenderPassCreateInfo::default().attachments(&attachments).subpasses(&subpasses);
        let pass = raw.create_render_pass(&info, None).unwrap();
        let info = vk::FramebufferCreateInfo::default().render_pass(pass).attachments(&views);
        let framebuffer = raw.create_framebuffer(&info.width(side).height(side).layers(1), None).unwrap();
        let module = raw.create_shader_module(&vk::ShaderModuleCreateInfo::default().code(&code), None).unwrap();
        let bindings = raw.create_pipeline_layout(&Default::default(), None).unwrap();
        let stages = [(vk::ShaderStageFlags::VERTEX, c"vertex"), (vk::ShaderStageFlags::FRAGMENT, c"fragment")]
            .map(|(stage, name)| vk::PipelineShaderStageCreateInfo::default().module(module).stage(stage).name(name));
        let info = vk::GraphicsPipelineCreateInfo::default()
            .stages(&stages)
            .vertex_input_state(&inputs)
            .input_assembly_state(&assembly)
            .viewport_state(&viewport)
            .rasterization_state(&raster)
            .color_blend_state(&blend)
            .layout(bindings)
            .render_pass(pass);
        let infos = masks.each_ref().map(|mask| info.multisample_state(mask));
        let pipelines = raw.create_graphics_pipelines(vk::PipelineCache::null(), &infos, None).unwrap();
        draw(gpu, |list| {
            let commands = list.vulkan_commands(&[(texture, Access::Write)])?;
            let begin = vk::RenderPassBeginInfo::default().render_pass(pass).framebuffer(framebuffer).render_area(area);
            raw.cmd_begin_render_pass(commands, &begin, vk::SubpassContents::INLINE);
            for (sample, &pipeline) in (0..).zip(&pipelines) {
                raw.cmd_bind_pipeline(commands, vk::PipelineBindPoint::GRAPHICS, pipeline);
                raw.cmd_draw(commands, 3, 1, 0, sample);
            }
            raw.cmd_end_render_pass(commands);
            Ok(())
        });
        pipelines.into_iter().for_each(|pipeline| raw.destroy_pipeline(pipeline, None));
        raw.destroy_pipeline_layout(bindings, None);
        raw.destroy_shader_module(module, None);
        raw.destroy_framebuffer(framebuffer, None);
        raw.destroy_render_pass(pass, None);
        raw.destroy_image_view(views[0], None);
    }
}

#[test]
fn a_resolve_averages_differing_samples_in_its_format() {
    let gpu = under(Rules::Windows);
    let quarters = [0, 64, 128, 191, 255].map(|mean| vec![mean, mean, 0, mean]);
    // The halves 0, 0.25, 0.5, 0.75 and 1, and their doubles. Their bits would average to other values.
    let halves = [0, 0x34, 0x38, 0x3A, 0x3C].map(|mean| vec![0, mean, 0, if mean == 0 { 0 } else { mean + 4 }]);
    // The last is larger than a temporary texture.
    for (own, format, twin, side, means, slack) in [
        (RGBA8, RGBA8, vk::Format::R8G8B8A8_UNORM, 10, &quarters, 1),
        (Format::R16G16_TYPELESS, Format::R16G16_FLOAT, vk::Format::R16G16_SFLOAT, 10, &halves, 0),
        (Format::R16G16_TYPELESS, Format::R16G16_FLOAT, vk::Format::R16G16_SFLOAT, 1030, &halves, 0),
    ] {
        let src = create(&gpu, HeapType::Default, target(own, side).with_samples(4));
        let dst = create(&gpu, VISIBLE, target(own, side));
        cover_samples(&gpu, &src, twin);
        draw(&gpu, |list| list.resolve_subresource(&dst, 0, &src, 0, format));
        for (index, texel) in read(&dst, 0).chunks(4).enumerate() {
            let mean = &means[index % 5];
            assert!((0..4).all(|at| texel[at].abs_diff(mean[at]) <= slack), "{format} texel {index} is {texel:?}");
        }
    }
}

#[test]
fn a_clear_of_one_multisampled_plane_keeps_the_other() {
    let (gpu, side) = (under(Rules::Windows), 80);
    let texture = create(&gpu, HeapType::Default, target(Format::D32_FLOAT_S8X24_UINT, side).with_samples(4));
    let value = |depth, stencil| ClearValue::DepthStencil { depth, stencil };
    draw(&gpu, |list| {
        list.clear(&texture, &WHOLE_VIEW, value(None, Some(5)), &[])?;
        list.clear(&texture, &WHOLE_VIEW, value(Some(1.0), None), &[])?;
        list.clear(&texture, &WHOLE_VIEW, value(Some(0.25), None), &[Region::rect(1..3, 0..side)])?;
        list.clear(&texture, &WHOLE_VIEW, value(None, Some(9)), &[Region::rect(0..side, 2..4)])?;
        list.clear(&texture, &WHOLE_VIEW, value(Some(0.5), Some(7)), &[Region::rect(70..side, 70..side)])
    });
    let resolved = resolve_depth(&gpu, &texture);
    let depth = |x, y| match (x, y) {
        (70.., 70..) => 0.5_f32,
        (1..3, _) => 0.25,
        _ => 1.0,
    };
    let stencil = |x, y| match (x, y) {
        (70.., 70..) => [7],
        (_, 2..4) => [9],
        _ => [5],
    };
    assert!(read(&resolved, 0) == square(side, |x, y| depth(x, y).to_le_bytes()), "depth");
    assert!(read(&resolved, 1) == square(side, stencil), "stencil");
}
