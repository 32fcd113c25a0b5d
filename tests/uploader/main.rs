//! The uploader, writes in place, and Direct3D resources with extras or made of the caller's objects.

mod advice;
mod bare;
mod buffers;
mod cancel;
#[path = "../common/mod.rs"]
mod common;
mod d3d11_resources;
mod families;
mod formats;
mod frames;
mod in_place;
mod layouts;
mod no_thread;
mod paint;
mod planes;
mod refusals;
mod resources;
mod shares;
mod uploads;
mod vulkan_1_1;

use common::renderer::UNLISTED;
use common::{BY_GPU, Gpu, assert_eq_via, assert_via};
use paint::sample;
use subres::TargetState;
use subres::ash::vk::{self, ImageLayout};

const RGBA: vk::Format = vk::Format::R8G8B8A8_UNORM;
const SAMPLED: ImageLayout = ImageLayout::SHADER_READ_ONLY_OPTIMAL;
/// A new image, which goes to `GENERAL`.
const NEW: TargetState = TargetState::idle(ImageLayout::UNDEFINED);
const IDLE: TargetState = TargetState::IDLE;
const BUSY: TargetState = TargetState::BUSY;
const WHOLE: (u32, Option<subres::Region>) = (0, None);

fn open() -> Gpu {
    Gpu::with(common::renderer::passive)
}

/// Two cubes of 8×8 with four mips, and the bytes of each of their subresources.
fn two_cubes() -> (vk::ImageCreateInfo<'static>, Vec<Vec<u8>>) {
    let info = common::renderer::image_info(RGBA, 8, 8).mip_levels(4).array_layers(12);
    let data = (0..48).map(|index| common::pattern(index, 256 >> (index % 4 * 2))).collect();
    (info.flags(vk::ImageCreateFlags::CUBE_COMPATIBLE), data)
}

/// What a shader reads of RGBA8 texels, as bytes again.
fn bytes_of(texels: Vec<[f32; 4]>) -> Vec<u8> {
    texels.into_flattened().into_iter().map(|value| (value * 255.0).round() as u8).collect()
}

const SLOW: &[&str] = &[
    "formats::",
    "families::",
    "planes::",
    "in_bulk",
    "no_thread::",
    "vulkan_1_1::",
    "refusals::",
    "resources::",
    "shares::",
];

#[test]
fn simulated_gpus_pass_these_tests() {
    common::rerun_on_every_simulated_gpu(SLOW);
}

#[test]
fn simulated_drivers_pass_these_tests() {
    common::rerun_on_every_simulated_driver(SLOW);
}
