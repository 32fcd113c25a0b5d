//! Every format that the driver has.

use crate::common::formats::{self, Plane, planes_of};
use crate::common::renderer::{Image, Renderer, image_info};
use crate::common::{BY_GPU, Gpu, assert_eq_via, blit, pattern, skip};
use crate::{BUSY, IDLE, NEW, SAMPLED, open, sample};
use subres::ash::vk::{self, Format as F};
use subres::*;

/// Whole blocks of every ASTC size.
const SIDE: u32 = 120;

fn has(gpu: &Gpu, format: F) -> bool {
    let vulkan = gpu.vulkan();
    // SAFETY: the formats are core in the device's version.
    let offered = unsafe { vulkan.instance.get_physical_device_format_properties(vulkan.physical_device, format) };
    offered
        .optimal_tiling_features
        .contains(vk::FormatFeatureFlags::TRANSFER_SRC | vk::FormatFeatureFlags::TRANSFER_DST)
}

/// Fills each plane, changes a box of it at a padded pitch, and reads it on the other path.
fn cross(renderer: &Renderer, image: &Image, writes_staged: bool) {
    let (write_path, read_path) = if writes_staged { (Path::Staged, image.path) } else { (image.path, Path::Staged) };
    let mut expected = Vec::new();
    for (index, Plane { size, block, bytes, mask }) in (0..).zip(planes_of(image.info.format, [SIDE; 2])) {
        let noise = |seed, len| {
            pattern(seed, len)
                .into_iter()
                .zip(mask.into_iter().cycle())
                .map(|(byte, mask)| byte & mask)
                .collect::<Vec<_>>()
        };
        let (row, rows) = ((size[0] / block[0]) as usize * bytes, (size[1] / block[1]) as usize);
        let (mut whole, patch) =
            (noise(u64::from(index) + u64::from(writes_staged) * 9, row * rows), noise(5, bytes * 11));
        let mut states = [if index == 0 { NEW } else { IDLE }, IDLE];
        states.iter_mut().for_each(|state| state.busy = writes_staged);
        assert_eq!(renderer.fill(image, index, &whole, states[0]), write_path);
        let region = Region::rect(block[0]..4 * block[0], 2 * block[1]..5 * block[1]);
        let path = renderer.write(image, (index, Some(region)), &patch, Pitch::rows(4 * bytes as u32), states[1]);
        assert_eq!(path, Ok(Some(write_path)));
        blit(&mut whole[2 * row + bytes..], row, &patch, 4 * bytes, 3 * bytes, 3);
        expected.push(whole);
    }
    renderer.finish();
    for (index, whole) in (0..).zip(&expected) {
        renderer.expect(image, index, if writes_staged { IDLE } else { BUSY }, read_path, whole);
    }
}

#[test]
fn every_format_crosses_the_paths() {
    let gpu = open();
    let renderer = Renderer::new(&gpu);
    let mut paths = Vec::new();
    for format in formats::all(&gpu).filter(|&format| has(&gpu, format)) {
        println!("{format:?}");
        for writes_staged in [false, true] {
            let image = renderer.image(image_info(format, SIDE, SIDE).usage(vk::ImageUsageFlags::TRANSFER_SRC));
            cross(&renderer, &image, writes_staged);
            paths.push(image.path);
        }
        renderer.free_objects();
        assert_eq!(gpu.take_messages(), [""; 0]);
    }
    assert!(paths.len() > 2 * 50 && paths.contains(&Path::Host) == gpu.host_image_copy(), "{paths:?}");
}

/// Writes blocks of one colour each, in an image whose edges cut them, and samples every texel.
fn sample_flat_blocks(format: F, block: [u32; 2], encode: fn([bool; 3]) -> Vec<u8>, levels: [u8; 2]) {
    let gpu = open();
    if !has(&gpu, format) {
        return skip(&format!("{format:?}, which the driver lacks"));
    }
    let renderer = Renderer::new(&gpu);
    let [width, height] = [3 * block[0] - 1, 2 * block[1] - 2];
    let colour = |index: u32| [1, 2, 4].map(|bit| (index + 1) & bit != 0);
    let data: Vec<_> = (0..6).flat_map(|index| encode(colour(index))).collect();
    let texel = |index: u32| {
        let [red, green, blue] =
            colour(index / width / block[1] * 3 + index % width / block[0]).map(|lit| levels[usize::from(lit)]);
        [red, green, blue, 255]
    };
    let expected: Vec<_> = (0..width * height).flat_map(texel).collect();
    for busy in [true, false] {
        let (image, mut state) = (renderer.image(image_info(format, width, height)), NEW.then(SAMPLED));
        state.busy = busy;
        assert_eq!(renderer.fill(&image, 0, &data, state), if busy { Path::Staged } else { image.path });
        renderer.finish();
        assert_eq_via!(BY_GPU, sample(&gpu, &renderer, &image, SAMPLED), expected, "{format:?}, busy: {busy}");
    }
}

#[test]
fn a_shader_sees_bc1_blocks() {
    let encode = |[red, green, blue]: [bool; 3]| {
        let colour = u64::from(red) * 0xF800 + u64::from(green) * 0x7E0 + u64::from(blue) * 0x1F;
        colour.to_le_bytes().to_vec()
    };
    sample_flat_blocks(F::BC1_RGB_UNORM_BLOCK, [4, 4], encode, [0, 255]);
}

#[test]
fn a_shader_sees_etc2_blocks() {
    // Both halves have the same four bits of each channel, to which the first modifier adds 2.
    let encode = |colour: [bool; 3]| [&colour.map(|lit| if lit { 0xAA } else { 0x11 })[..], &[0; 5]].concat();
    sample_flat_blocks(F::ETC2_R8G8B8_UNORM_BLOCK, [4, 4], encode, [0x13, 0xAC]);
}

#[test]
fn a_shader_sees_astc_blocks() {
    // A void-extent block: a header, and four channels of 16 bits.
    let encode = |colour: [bool; 3]| {
        [&[0xFC, 0xFD][..], &[0xFF; 6], colour.map(|lit| [u8::from(lit) * 0xFF; 2]).as_flattened(), &[0xFF; 2]].concat()
    };
    for (format, block) in
        [(F::ASTC_4X4_UNORM_BLOCK, [4, 4]), (F::ASTC_10X6_UNORM_BLOCK, [10, 6]), (F::ASTC_12X12_UNORM_BLOCK, [12, 12])]
    {
        sample_flat_blocks(format, block, encode, [0, 255]);
    }
}

#[test]
fn a_shader_sees_depth_and_not_the_stencil_beside_it() {
    let gpu = open();
    let renderer = Renderer::new(&gpu);
    let levels = [0, 51, 102, 255];
    let unorm = levels.map(|level| [level, level, level, 0xAB]);
    let float = levels.map(|level| (f32::from(level) / 255.0).to_le_bytes());
    let cases = [(F::D24_UNORM_S8_UINT, unorm), (F::D32_SFLOAT_S8_UINT, float)];
    for (format, depth) in cases.into_iter().filter(|(format, _)| has(&gpu, *format)) {
        let image = renderer.image(image_info(format, 2, 2));
        assert_eq!(renderer.fill(&image, 0, depth.as_flattened(), NEW), image.path);
        assert_eq!(renderer.fill(&image, 1, &[9; 4], BUSY.then(SAMPLED)), Path::Staged);
        renderer.finish();
        let red: Vec<_> = sample(&gpu, &renderer, &image, SAMPLED).into_iter().step_by(4).collect();
        assert_eq_via!(BY_GPU, red, levels, "{format:?}");
    }
}
