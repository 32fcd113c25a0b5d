//! Renders with no window.

use super::painter::{Canvas, Painter};
use super::source::Source;
use crate::d3d12::Resource;
use crate::error::Result;
use crate::layout::{Format, HeapType, Pitch, Plan, ResourceDesc, ResourceFlags, ResourceStates};
use crate::transfer::{Data, Order, Place};
use ash::vk;

/// A picture with one pixel for each texel.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Screenshot {
    /// Pixels in a row.
    pub width: u32,
    /// Rows.
    pub height: u32,
    /// Red, green, blue and alpha of each pixel, from the top left.
    pub rgba: Vec<u8>,
}

/// Renders one slice of a subresource. Only a 3D texture has a slice other than 0.
pub fn screenshot(texture: &Resource, subresource: u32, slice: u32) -> Result<Screenshot> {
    let (device, source) = (&texture.device, Source::new(texture, subresource, slice)?);
    let [width, height] = source.size;
    let desc =
        ResourceDesc::texture_2d(Format::R8G8B8A8_UNORM, width, height).with_flags(ResourceFlags::ALLOW_RENDER_TARGET);
    let target = device.create_committed_resource(HeapType::Default, &desc, ResourceStates::COMMON)?;
    target.set_name("subres screenshot");
    let canvas = Canvas {
        image: target.storage().image_handle(),
        format: vk::Format::R8G8B8A8_UNORM,
        extent: vk::Extent2D { width, height },
        resource: Some(&target),
    };
    // SAFETY: the target is a render target that only this function has.
    unsafe { Painter::new(device)?.paint(&source, &canvas) }?;
    let mut rgba = vec![0; 4 * width as usize * height as usize];
    // The Windows rules keep the CPU out of DEFAULT textures, so this goes below them.
    if let Some(plan) = Plan::new(&target.storage().shape.subresource(0)?, None, Pitch::TIGHT)? {
        device.core().transfer(
            target.storage(),
            &[Place::Texels(plan).into()],
            Data::Target(&mut rgba),
            Order::Natural,
        )?;
    }
    Ok(Screenshot { width, height, rgba })
}
