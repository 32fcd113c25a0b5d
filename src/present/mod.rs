//! Shows a texture as the GPU samples it, in a window or as pixels. It needs the feature `present`,
//! and a device from [`Device::new`](crate::Device::new).
//!
//! Values are clamped to the range 0 to 1, in which integers count 255ths. A format with one channel
//! is grey, and sRGB is encoded again, so that it looks as it is stored.
#![allow(unsafe_code)]

mod painter;
mod pipeline;
mod screenshot;
mod source;
mod swapchain;
mod window;

pub use screenshot::{Screenshot, screenshot};
pub use window::Presenter;
