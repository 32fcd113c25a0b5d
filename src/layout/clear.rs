//! What a clear reaches, and the value that it writes.

use super::{Blocks, Format, Layout, Region, Shape, Subresource};
use crate::error::{Error, Result, check_call, check_fits, check_range};
use std::ops::Range;

/// What a render target or depth-stencil view covers.
#[derive(Clone, Debug, PartialEq, Eq)]
#[doc(alias = "D3D12_RENDER_TARGET_VIEW_DESC", alias = "D3D12_DEPTH_STENCIL_VIEW_DESC")]
pub struct TargetView {
    /// The format that the value is converted to: any whose texels are as large as the texture's.
    /// [`Format::UNKNOWN`] means the texture's own. Depth and stencil ignore it.
    pub format: Format,
    /// The mip.
    pub mip: u32,
    /// Layers of an array, or slices of a volume. An end beyond the last means up to the last.
    pub layers: Range<u32>,
}

/// What a clear writes.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum ClearValue {
    /// Red, green, blue and alpha, as a shader would write them.
    Colour([f32; 4]),
    /// A plane that has no value stays as it is.
    DepthStencil {
        /// It is clamped to the range 0 to 1.
        depth: Option<f32>,
        /// A format without stencil ignores it.
        stencil: Option<u8>,
    },
}

impl TargetView {
    /// The view's real format, checked for a clear to `value`.
    pub(crate) fn format_in(&self, shape: &Shape, value: ClearValue) -> Result<Format> {
        let (call, own) = ("clear", shape.desc.format);
        if let ClearValue::DepthStencil { .. } = value {
            return check_call(shape.is_depth(), call, "depth and stencil need a depth texture").map(|()| own);
        }
        let is_colour = matches!(shape.layout, Layout::Texel(_)) && !shape.is_buffer() && !shape.is_depth();
        check_call(is_colour, call, "a colour needs a texture of plain colour texels")?;
        let format = if self.format == Format::UNKNOWN { own } else { self.format };
        check_call(!format.is_typeless(), call, "the view's format is typeless")?;
        if format.layout()? != shape.layout {
            return Err(Error::IncompatibleFormats { from: format, to: own });
        }
        Ok(format)
    }

    /// The boxes to clear, in each plane that has a value. No rectangles mean all, and the others are clipped.
    pub(crate) fn parts(
        &self,
        shape: &Shape,
        value: ClearValue,
        rects: &[Region],
    ) -> Result<Vec<(Subresource, Blocks)>> {
        check_range("the view's mip", self.mip.into(), 0, (shape.as_declared().mips() - 1).into())?;
        if self.mip >= shape.mips() {
            return Ok(Vec::new());
        }
        let [width, height, depth] = shape.locate(self.mip).size;
        let count = depth.max(shape.layers());
        check_fits("the view's layers", self.layers.start.into(), 1, count.into())?;
        let reached = self.layers.start..self.layers.end.min(count);
        let (layers, slices) = if shape.is_volume() { (0..1, reached) } else { (reached, 0..1) };
        let planes = match value {
            ClearValue::Colour(_) => [true, false],
            ClearValue::DepthStencil { depth, stencil } => [depth.is_some(), stencil.is_some()],
        };
        let all = [Region::rect(0..width, 0..height)];
        let mut parts = Vec::new();
        for plane in (0..shape.layout.plane_count()).filter(|&plane| planes[plane as usize]) {
            for layer in layers.clone() {
                let subresource = shape.locate(shape.index_of(self.mip, layer, plane)?);
                for rect in if rects.is_empty() { &all } else { rects } {
                    let (across, down) = (rect.left..rect.right.min(width), rect.top..rect.bottom.min(height));
                    let blocks = subresource.blocks_in(Some(Region::volume(across, down, slices.clone())))?;
                    parts.extend(blocks.map(|blocks| (subresource, blocks)));
                }
            }
        }
        Ok(parts)
    }
}

impl Format {
    /// The words of a clear: the floats' bits, or for an integer format the nearest values that it holds.
    pub(crate) fn clear_words(self, colour: [f32; 4]) -> [u32; 4] {
        if !self.is_integer() {
            return colour.map(f32::to_bits);
        }
        let name = self.name().unwrap_or_default();
        let mut widths = name.split(|letter: char| !letter.is_ascii_digit()).filter_map(|digits| digits.parse().ok());
        colour.map(|value| {
            let bits: u32 = widths.next().unwrap_or(32);
            let least = if name.ends_with("SINT") { -(1_i64 << (bits - 1)) } else { 0 };
            (value as i64).clamp(least, least + (1 << bits) - 1) as u32
        })
    }
}
