//! The part of a texture that is shown.

use crate::failure::{Result, fail};
use subres::{Dimension, ResourceDesc};

const FACES: [&str; 6] = ["+X", "-X", "+Y", "-Y", "+Z", "-Z"];

#[derive(Clone, Copy, clap::Args)]
pub struct Cursor {
    /// The mip to show first
    #[arg(long, default_value = "0")]
    mip: u32,
    /// The array layer. Each cube has six, one for each face
    #[arg(long, default_value = "0")]
    layer: u32,
    /// The slice of a 3D texture
    #[arg(long, default_value = "0")]
    pub slice: u32,
    /// The plane: 1 is stencil or chroma
    #[arg(long, default_value = "0")]
    plane: u32,
}

#[derive(Clone, Copy)]
pub enum Axis {
    Mip,
    /// Slices of a volume, or else layers and faces.
    Depth,
    Plane,
}

impl Cursor {
    fn slices(&self, desc: &ResourceDesc) -> u32 {
        if desc.dimension == Dimension::Texture3D {
            (u32::from(desc.depth_or_array_size) >> self.mip).max(1)
        } else {
            1
        }
    }

    pub fn subresource(&self, desc: &ResourceDesc) -> Result<u32> {
        let index = desc.subresource_index(self.mip, self.layer, self.plane)?;
        if self.slice >= self.slices(desc) {
            fail!("the slice is {}; it must be from 0 to {}", self.slice, self.slices(desc) - 1);
        }
        Ok(index)
    }

    /// Moves by `step`, and wraps around.
    pub fn step(&mut self, desc: &ResourceDesc, axis: Axis, step: i32) {
        let slices = self.slices(desc);
        let (position, count) = match axis {
            Axis::Mip => (&mut self.mip, desc.mip_levels.into()),
            Axis::Depth if desc.dimension == Dimension::Texture3D => (&mut self.slice, slices),
            Axis::Depth => (&mut self.layer, desc.depth_or_array_size.into()),
            Axis::Plane => (&mut self.plane, desc.format.plane_count()),
        };
        *position = (*position + count).wrapping_add_signed(step) % count;
        self.slice = self.slice.min(self.slices(desc) - 1);
    }

    /// The mip's size, and the position along each axis that has more than one.
    pub fn describe(&self, desc: &ResourceDesc, is_cube: bool) -> String {
        let [width, height] = [desc.width as u32, desc.height].map(|side| (side >> self.mip).max(1));
        let layers = if desc.dimension == Dimension::Texture3D { 1 } else { desc.depth_or_array_size.into() };
        let layer = if is_cube { ("cube", self.layer / 6, layers / 6) } else { ("layer", self.layer, layers) };
        let axes = [
            ("mip", self.mip, desc.mip_levels.into()),
            layer,
            ("slice", self.slice, self.slices(desc)),
            ("plane", self.plane, desc.format.plane_count()),
        ];
        let mut parts = vec![format!("{width}x{height}")];
        parts.extend(
            axes.iter()
                .filter(|(.., count)| *count > 1)
                .map(|(name, at, count)| format!("{name} {at} of 0-{}", count - 1)),
        );
        parts.extend(is_cube.then(|| format!("face {}", FACES[self.layer as usize % 6])));
        parts.join(", ")
    }
}
