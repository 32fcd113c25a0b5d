//! Which queue family runs a copy.

use crate::common::simulation::Profile;
use crate::common::simulation::queues::*;
use crate::common::*;
use subres::*;

#[test]
fn simulated_copies_leave_their_family_only_for_what_it_cannot_do() {
    let Some(gpu) = Gpu::simulated(Profile::of("nvidia-ga102-nvk"), |_| {}) else { return };
    assert_eq!(
        [QueueType::Copy, QueueType::Compute].map(|kind| gpu.queue_family(kind)),
        [TRANSFER_FAMILY, COMPUTE_FAMILY]
    );
    // The format, a block's side and bytes, and the block at which the box starts in the footprint and in the texture.
    for (kind, format, side, bytes, from, to, family) in [
        (QueueType::Copy, Format::R8_UINT, 1, 1, 4, 8, TRANSFER_FAMILY),
        (QueueType::Copy, Format::R8_UINT, 1, 1, 4, 3, MAIN_FAMILY),
        (QueueType::Copy, Format::R8_UINT, 1, 1, 1, 8, MAIN_FAMILY),
        (QueueType::Copy, Format::BC1_UNORM, 4, 8, 1, 8, TRANSFER_FAMILY),
        (QueueType::Copy, Format::BC1_UNORM, 4, 8, 1, 2, MAIN_FAMILY),
        (QueueType::Copy, Format::D16_UNORM, 1, 2, 0, 8, MAIN_FAMILY),
        (QueueType::Compute, Format::R8_UINT, 1, 1, 1, 3, COMPUTE_FAMILY),
        (QueueType::Compute, Format::D16_UNORM, 1, 2, 0, 0, MAIN_FAMILY),
        // Vulkan cannot take depth from this offset at all, so the rows move to a scratch buffer first.
        (QueueType::Direct, Format::D16_UNORM, 1, 2, 1, 3, MAIN_FAMILY),
    ] {
        let desc = ResourceDesc::texture_2d(format, 16 * side, 8 * side);
        let (texture, upload) =
            (create(&gpu, HeapType::Default, desc), create(&gpu, HeapType::Upload, ResourceDesc::buffer(2048)));
        let (mut expected, data) = (fill(&texture, 0, 1), fill(&upload, 0, 2));
        gpu.wait_idle().unwrap();
        let before = gpu.simulation().state().watch.submitted;
        run_on(&gpu, kind, |list| {
            let source =
                CopyLocation::Footprint(&upload, get_copyable_footprints(&desc, 0, 1, 0)?.subresources[0].placed);
            let region = Region::rect(from * side..(from + 8) * side, 0..8 * side);
            list.copy_texture_region(
                CopyLocation::Subresource(&texture, 0),
                Origin { x: to * side, y: 0, z: 0 },
                source,
                Some(region),
            )?;
            list.resource_barrier(&[Barrier::Transition {
                resource: &texture,
                subresource: None,
                before: ResourceStates::COPY_DEST,
                after: ResourceStates::COMMON,
            }])
        })
        .unwrap();
        let after = gpu.simulation().state().watch.submitted;
        let used: Vec<_> = (0..3).filter(|&family| after[family as usize] > before[family as usize]).collect();
        assert_eq!(used, [family], "{kind:?} {format} {from} {to}");
        blit(&mut expected[to as usize * bytes..], 16 * bytes, &data[from as usize * bytes..], 256, 8 * bytes, 8);
        assert_eq!(read_as_reported(&gpu, &texture, 0), expected);
    }
}

#[test]
fn simulated_copy_queue_follows_staged_writes_to_what_it_does_not_declare() {
    let Some(gpu) = Gpu::simulated(Profile { lags: true, ..Profile::of("nvidia-ga102-nvk") }, |_| {}) else { return };
    let [source, target] =
        [HeapType::Default, HeapType::Readback].map(|heap| create(&gpu, heap, ResourceDesc::buffer(64)));
    let [from, to] = [&source, &target].map(|buffer| buffer.vulkan().unwrap().buffer);
    let data = expect_path(&gpu, Path::Staged, || Ok(fill(&source, 0, 1)));
    run(&gpu, |list| {
        // SAFETY: both buffers outlive the wait, and a list runs after every staged write so far.
        unsafe {
            gpu.vulkan().device.cmd_copy_buffer(
                list.vulkan_commands(&[])?,
                from,
                to,
                &[ash::vk::BufferCopy::default().size(64)],
            )
        };
        Ok(())
    });
    assert_eq!(read(&target, 0), data);
}
