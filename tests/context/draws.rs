//! The reference page's story, with real draws.

use crate::common::shader::{Shader, first_mip};
use crate::common::{BY_GPU, Gpu, assert_eq_via, create, expect_path};
use crate::{make, read_back};
use subres::ash::vk;
use subres::d3d11::*;
use subres::{Access, Format, Path, Pitch, ResourceDesc};

const PIXEL: ResourceDesc = ResourceDesc::texture_2d(Format::R8G8B8A8_UNORM, 1, 1);
const AREA: vk::Rect2D =
    vk::Rect2D { offset: vk::Offset2D { x: 0, y: 0 }, extent: vk::Extent2D { width: 1, height: 1 } };

fn shader(gpu: &Gpu, [_, texture, constants]: &[Resource; 3]) -> Shader {
    let spirv = include_bytes!(concat!(env!("OUT_DIR"), "/draw.spv"));
    let buffer = (constants.vulkan().unwrap().buffer, vk::DescriptorType::UNIFORM_BUFFER);
    let mut shader =
        Shader::new(gpu, spirv, &texture.vulkan().unwrap(), first_mip(vk::ImageAspectFlags::COLOR), buffer);
    let stage =
        |stage, name| vk::PipelineShaderStageCreateInfo::default().stage(stage).module(shader.module).name(name);
    let stages = [stage(vk::ShaderStageFlags::VERTEX, c"vertex"), stage(vk::ShaderStageFlags::FRAGMENT, c"fragment")];
    let formats = [vk::Format::R8G8B8A8_UNORM];
    let bindings = [vk::VertexInputBindingDescription::default().stride(4)];
    let attributes = [vk::VertexInputAttributeDescription::default().format(formats[0])];
    let input = vk::PipelineVertexInputStateCreateInfo::default()
        .vertex_binding_descriptions(&bindings)
        .vertex_attribute_descriptions(&attributes);
    let assembly = vk::PipelineInputAssemblyStateCreateInfo::default().topology(vk::PrimitiveTopology::TRIANGLE_LIST);
    let viewports = [vk::Viewport::default().width(1.0).height(1.0)];
    let viewport = vk::PipelineViewportStateCreateInfo::default().viewports(&viewports).scissors(&[AREA]);
    let raster = vk::PipelineRasterizationStateCreateInfo::default().line_width(1.0);
    let samples = vk::PipelineMultisampleStateCreateInfo::default().rasterization_samples(vk::SampleCountFlags::TYPE_1);
    let masks = [vk::PipelineColorBlendAttachmentState::default().color_write_mask(vk::ColorComponentFlags::RGBA)];
    let blend = vk::PipelineColorBlendStateCreateInfo::default().attachments(&masks);
    let mut rendering = vk::PipelineRenderingCreateInfo::default().color_attachment_formats(&formats);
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
    shader.pipeline =
        unsafe { shader.raw.create_graphics_pipelines(vk::PipelineCache::null(), &[info], None) }.unwrap()[0];
    shader
}

fn draw(gpu: &Gpu, context: &mut Context, shader: &mut Shader, inputs: &[Resource; 3]) -> Resource {
    let target = make(gpu, PIXEL, BindFlags::RENDER_TARGET);
    let view = shader.view(&target.vulkan().unwrap(), first_mip(vk::ImageAspectFlags::COLOR));
    let attachments = [vk::RenderingAttachmentInfo::default().image_view(view).image_layout(vk::ImageLayout::GENERAL)];
    let (raw, graphics) = (&shader.raw, vk::PipelineBindPoint::GRAPHICS);
    let uses: Vec<_> = inputs.iter().map(|input| (input, Access::Read)).chain([(&target, Access::Write)]).collect();
    // SAFETY: every resource is declared, the pass ends, and the test waits before it drops the shader.
    unsafe {
        let commands = context.vulkan_commands(&uses).unwrap();
        raw.cmd_begin_rendering(
            commands,
            &vk::RenderingInfo::default().render_area(AREA).layer_count(1).color_attachments(&attachments),
        );
        raw.cmd_bind_pipeline(commands, graphics, shader.pipeline);
        raw.cmd_bind_descriptor_sets(commands, graphics, shader.layout, 0, &[shader.set], &[]);
        raw.cmd_bind_vertex_buffers(commands, 0, &[inputs[0].vulkan().unwrap().buffer], &[0]);
        raw.cmd_draw(commands, 3, 1, 0, 0);
        raw.cmd_end_rendering(commands);
    }
    target
}

#[test]
fn an_update_between_two_draws_takes_two_copies_and_an_idle_one_takes_one() {
    let gpu = Gpu::new();
    let mut context = Context::new(&gpu, ApiVersion::V10_0).unwrap();
    let buffer = ResourceDesc::buffer(16);
    let inputs =
        [(buffer, BindFlags::VERTEX_BUFFER), (PIXEL, BindFlags::SHADER_RESOURCE), (buffer, BindFlags::CONSTANT_BUFFER)]
            .map(|(desc, bind)| make(&gpu, desc, bind));
    let mut shader = shader(&gpu, &inputs);
    let direct = if gpu.architecture().uma { Path::Direct } else { Path::Staged };
    let idle_paths = [direct, create(&gpu, subres::HeapType::Default, PIXEL).path(), direct];
    let mut pixel = [0, 0, 0, 255];
    for (channel, (input, idle_path)) in inputs.iter().zip(idle_paths).enumerate() {
        let mut source = [0; 16];
        let steps = [(100, idle_path), (200, Path::Staged)].map(|(value, path)| {
            source.fill(value);
            let before = gpu.stats().copies();
            expect_path(&gpu, path, || context.update_subresource(input, 0, None, &source, Pitch::TIGHT));
            assert_eq!(gpu.stats().copies() - before, if path == Path::Staged { 2 } else { 1 });
            source.fill(7);
            pixel[channel] = value;
            (draw(&gpu, &mut context, &mut shader, &inputs), pixel)
        });
        for (image, expected) in steps {
            assert_eq_via!(BY_GPU, read_back(&gpu, &mut context, &image), expected);
        }
    }
}

#[test]
fn a_draw_decodes_a_block_that_the_cpu_wrote() {
    let gpu = Gpu::new();
    let mut context = Context::new(&gpu, ApiVersion::V11_0).unwrap();
    let (buffer, block) = (ResourceDesc::buffer(16), ResourceDesc::texture_2d(Format::BC1_UNORM, 4, 4));
    let inputs =
        [(buffer, BindFlags::VERTEX_BUFFER), (block, BindFlags::SHADER_RESOURCE), (buffer, BindFlags::CONSTANT_BUFFER)]
            .map(|(desc, bind)| make(&gpu, desc, bind));
    let mut shader = shader(&gpu, &inputs);
    let path = create(&gpu, subres::HeapType::Default, block).path();
    for (high_byte, red) in [(0xF8, 255), (0x07, 0)] {
        expect_path(&gpu, path, || {
            context.update_subresource(&inputs[1], 0, None, &[0, high_byte, 0, 0, 0, 0, 0, 0], Pitch::TIGHT)
        });
        let image = draw(&gpu, &mut context, &mut shader, &inputs);
        assert_eq_via!(BY_GPU, read_back(&gpu, &mut context, &image), [0, red, 0, 255]);
    }
}
