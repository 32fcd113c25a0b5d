//! The uploader keeps the same rules on real drivers.

use crate::common::renderer::{self, Renderer, image_info};
use crate::common::simulation::Profile;
use crate::common::*;
use subres::ash::vk::{self, ImageLayout, ImageUsageFlags as Usage};
use subres::*;

const RGBA: vk::Format = vk::Format::R8G8B8A8_UNORM;
const NEW: TargetState = TargetState::idle(ImageLayout::UNDEFINED);

fn with_host_copy(name: &str) -> Option<Gpu> {
    renderer::simulated(Profile::of(name)).filter(has_host_copy)
}

/// Asserts what the target holds, and says whether the read was staged.
fn is_staged(renderer: &Renderer, target: &Target, state: TargetState, expected: &[u8]) -> bool {
    let mut seen = vec![0; expected.len()];
    let is_staged = renderer.read_into(target, (0, None), &mut seen, Pitch::TIGHT, state);
    assert!(seen == expected);
    is_staged
}

#[test]
fn simulated_advice_keeps_the_compression_of_attachments_and_storage_images() {
    let Some(gpu) = with_host_copy("nvk") else { return };
    let renderer = Renderer::new(&gpu);
    for usage in [Usage::SAMPLED, Usage::COLOR_ATTACHMENT, Usage::STORAGE] {
        let advice = renderer.advise(&image_info(RGBA, 64, 64).usage(usage)).unwrap();
        assert_eq!(advice.staging_reason, (usage != Usage::SAMPLED).then_some(StagingReason::KeepsCompression));
        assert_eq!(advice.usage.contains(Usage::HOST_TRANSFER_EXT), usage == Usage::SAMPLED);
    }
}

#[test]
fn simulated_uploader_reads_only_memory_that_it_knows_to_be_cached() {
    // Types 3 and 5 are visible. The first is in video memory and uncached, and the second is neither.
    let Some(gpu) = with_host_copy("radv") else { return };
    let (renderer, data) = (Renderer::new(&gpu), pattern(1, 4096));
    let info = image_info(RGBA, 32, 32).usage(Usage::TRANSFER_SRC | Usage::HOST_TRANSFER_EXT);
    for (memory_type, is_uncached) in [(3, true), (5, false)] {
        let image = renderer.image_exactly(info, memory_type);
        assert_eq!(renderer.fill(&image, 0, &data, NEW), Path::Host);
        assert_eq!(is_staged(&renderer, &image, TargetState::IDLE, &data), is_uncached);
        // SAFETY: the image is bound, and its other target is idle.
        let of_unknown_type = unsafe { renderer.uploader.import_image(image.handle, &info) }.unwrap();
        assert!(is_staged(&renderer, &of_unknown_type, TargetState::IDLE, &data));

        let [(_, buffer)] = renderer.buffers(4096, memory_type, true);
        assert_eq!(renderer.fill(&buffer, 0, &data, TargetState::IDLE), Path::Direct);
        assert_eq!(is_staged(&renderer, &buffer, TargetState::IDLE, &data), is_uncached);
    }
}

#[test]
fn simulated_uploader_gives_a_managed_image_its_barrier_or_stages_the_read() {
    let Some(gpu) = with_host_copy("moltenvk-discrete") else { return };
    let renderer = Renderer::new(&gpu);
    let image = renderer.image(image_info(RGBA, 32, 32));
    let (mut layout, general, sampled) =
        (ImageLayout::UNDEFINED, ImageLayout::GENERAL, ImageLayout::SHADER_READ_ONLY_OPTIMAL);
    for (seed, next) in (0..).zip([general, general, sampled, general]) {
        let data = pattern(seed, 4096);
        assert_eq!(renderer.fill(&image, 0, &data, TargetState::busy(layout).then(next)), Path::Staged);
        renderer.finish();
        assert_eq!(is_staged(&renderer, &image, TargetState::idle(next), &data), next == sampled);
        layout = next;
    }
}
