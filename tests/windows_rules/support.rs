//! Devices under each rule set, and multisampled textures with known contents.

use crate::common::*;
use subres::ash::vk;
use subres::*;

pub const RGBA8: Format = Format::R8G8B8A8_UNORM;
pub const VISIBLE: HeapType = HeapType::Custom { page: CpuPageProperty::WriteBack, pool: MemoryPool::L0 };
pub const WHOLE_VIEW: TargetView = TargetView { format: Format::UNKNOWN, mip: 0, layers: 0..u32::MAX };

pub fn under(rules: Rules) -> Gpu {
    Gpu::with(|options| options.rules = rules)
}

pub fn target(format: Format, side: u32) -> ResourceDesc {
    let is_depth = format.to_string().starts_with('D');
    let flags = if is_depth { ResourceFlags::ALLOW_DEPTH_STENCIL } else { ResourceFlags::ALLOW_RENDER_TARGET };
    ResourceDesc::texture_2d(format, side, side).with_flags(flags)
}

pub fn draw(gpu: &Device, record: impl FnOnce(&mut CommandList) -> Result<()>) {
    run_on(gpu, QueueType::Direct, record).unwrap();
}

pub fn whole(texture: &Resource) -> CopyLocation<'_> {
    CopyLocation::Subresource(texture, 0)
}

pub fn footprint(
    buffer: &Resource,
    offset: u64,
    format: Format,
    [width, height, row_pitch]: [u32; 3],
) -> CopyLocation<'_> {
    let footprint = Footprint { format, width, height, depth: 1, row_pitch };
    CopyLocation::Footprint(buffer, PlacedFootprint { offset, footprint })
}

/// The texels of a square, row by row.
pub fn square<const N: usize>(side: u32, texel: impl Fn(u32, u32) -> [u8; N]) -> Vec<u8> {
    (0..side * side).flat_map(|index| texel(index % side, index / side)).collect()
}

/// The first sample of each texel of a depth texture, which only a render pass can resolve.
pub fn resolve_depth(gpu: &Device, texture: &Resource) -> Resource {
    let (side, format) = (texture.desc().height, texture.vulkan().unwrap().format);
    let resolved = create(gpu, VISIBLE, target(texture.desc().format, side));
    let (raw, layout) = (gpu.vulkan().device, vk::ImageLayout::GENERAL);
    let stencil = if format == vk::Format::D32_SFLOAT { Default::default() } else { vk::ImageAspectFlags::STENCIL };
    let aspects = vk::ImageAspectFlags::DEPTH | stencil;
    let attachments = [vk::SampleCountFlags::TYPE_4, vk::SampleCountFlags::TYPE_1].map(|samples| {
        let attachment = vk::AttachmentDescription2::default().format(format);
        attachment.samples(samples).initial_layout(layout).final_layout(layout)
    });
    let [from, to] = [0, 1].map(|index| vk::AttachmentReference2::default().attachment(index).layout(layout));
    let mut resolve = vk::SubpassDescriptionDepthStencilResolve::default()
        .depth_resolve_mode(vk::ResolveModeFlags::SAMPLE_ZERO)
        .stencil_resolve_mode(vk::ResolveModeFlags::SAMPLE_ZERO)
        .depth_stencil_resolve_attachment(&to);
    let subpasses = [vk::SubpassDescription2::default().depth_stencil_attachment(&from).push_next(&mut resolve)];
    // SAFETY: both images are declared, and the objects outlive the wait.
    unsafe {
        let views = [texture, &resolved].map(|resource| {
            let info = vk::ImageViewCreateInfo::default()
                .image(resource.vulkan().unwrap().image)
                .view_type(vk::ImageViewType::TYPE_2D)
                .format(format)
                .subresource_range(shader::first_mip(aspects));
            raw.create_image_view(&info, None).unwrap()
        });
        let info = vk::RenderPassCreateInfo2::default().attachments(&attachments).subpasses(&subpasses);
        let pass = raw.create_render_pass2(&info, None).unwrap();
        let info = vk::FramebufferCreateInfo::default().render_pass(pass).attachments(&views);
        let framebuffer = raw.create_framebuffer(&info.width(side).height(side).layers(1), None).unwrap();
        draw(gpu, |list| {
            let commands = list.vulkan_commands(&[(texture, Access::Write), (&resolved, Access::Write)])?;
            let area = vk::Extent2D { width: side, height: side }.into();
            let begin = vk::RenderPassBeginInfo::default().render_pass(pass).framebuffer(framebuffer).render_area(area);
            raw.cmd_begin_render_pass(commands, &begin, vk::SubpassContents::INLINE);
            raw.cmd_end_render_pass(commands);
            Ok(())
        });
        raw.destroy_framebuffer(framebuffer, None);
        raw.destroy_render_pass(pass, None);
        views.into_iter().for_each(|view| raw.destroy_image_view(view, None));
    }
    resolved
}
