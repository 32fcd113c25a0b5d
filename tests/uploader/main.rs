//! The uploader, writes in place, and Direct3D resources with extras or made of the caller's objects.

mod advice;
mod buffers;
#[path = "../common/mod.rs"]
mod common;
mod d3d11_resources;
mod formats;
mod frames;
mod in_place;
mod layouts;
mod no_thread;
mod paint;
mod refusals;
mod resources;
mod vulkan_1_1;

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

/// What a shader reads of RGBA8 texels, as bytes again.
fn bytes_of(texels: Vec<[f32; 4]>) -> Vec<u8> {
    texels.into_flattened().into_iter().map(|value| (value * 255.0).round() as u8).collect()
}

const SLOW: &[&str] = &["formats::", "in_bulk", "no_thread::", "vulkan_1_1::", "refusals::", "resources::"];

#[test]
fn simulated_gpus_pass_these_tests() {
    common::rerun_on_every_simulated_gpu(SLOW);
}

#[test]
fn simulated_drivers_pass_these_tests() {
    common::rerun_on_every_simulated_driver(SLOW);
}
