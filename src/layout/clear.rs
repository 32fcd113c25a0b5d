//! What a clear reaches, and the value that it writes.

use super::{Blocks, Format, Layout, Region, Shape, Subresource};
use crate::error::{Error, Result, check_call, check_fits, check_range};
use std::ops::Range;

/// What a view of a texture covers.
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
    /// Red, green, blue and alpha, as a shader would write them. Every driver gives the same bits.
    Colour([f32; 4]),
    /// A plane that has no value stays as it is.
    DepthStencil {
        /// It is clamped to the range 0 to 1.
        depth: Option<f32>,
        /// A format without stencil ignores it.
        stencil: Option<u8>,
    },
}

/// What an unordered-access view covers.
#[derive(Clone, Debug, PartialEq, Eq)]
#[doc(alias = "D3D12_UNORDERED_ACCESS_VIEW_DESC")]
pub enum UnorderedView {
    /// Of a texture.
    Texture(TargetView),
    /// Of a buffer. A raw or structured view is one of `R32_UINT`.
    Buffer {
        /// That of an element.
        format: Format,
        /// Counted in that format.
        elements: Range<u64>,
    },
}

/// What a clear of an unordered-access view writes, in red, green, blue and alpha.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum UnorderedValue {
    /// Converted as [`ClearValue::Colour`] is.
    Float([f32; 4]),
    /// Each channel takes as many low bits as it has, whatever they mean there.
    Uint([u32; 4]),
}

/// A clear as the caller asked for it.
#[derive(Clone)]
pub(crate) enum Clear {
    Target(TargetView, ClearValue),
    Unordered(UnorderedView, UnorderedValue),
}

/// What a checked clear writes.
#[derive(Clone, Copy)]
pub(crate) enum Written {
    /// Bits, with a typed format of their size.
    Texel(Format, u128),
    DepthStencil(f32, u8),
}

/// What a checked clear reaches.
pub(crate) enum Cleared {
    Boxes(Vec<(Subresource, Blocks)>),
    /// With the size of an element.
    Bytes(Vec<Range<u64>>, u32),
}

impl Clear {
    pub fn check(&self, shape: &Shape, rects: &[Region]) -> Result<(Written, Cleared)> {
        let (view, value) = match *self {
            Self::Target(ref view, ClearValue::DepthStencil { depth, stencil }) => {
                check_call(shape.is_depth(), "clear", "depth and stencil need a depth texture")?;
                let boxes = view.boxes(shape, [depth.is_some(), stencil.is_some()], rects)?;
                let depth = depth.filter(|depth| *depth > 0.0).map_or(0.0, |depth| depth.min(1.0));
                return Ok((Written::DepthStencil(depth, stencil.unwrap_or(0)), boxes));
            }
            Self::Target(ref view, ClearValue::Colour(colour)) => (view, UnorderedValue::Float(colour)),
            Self::Unordered(UnorderedView::Texture(ref view), value) => (view, value),
            Self::Unordered(UnorderedView::Buffer { format, ref elements }, value) => {
                return Ok((value.in_format(format)?, bytes_of(shape, format, elements, rects)?));
            }
        };
        Ok((value.in_format(view.format_in(shape)?)?, view.boxes(shape, [true, false], rects)?))
    }
}

impl UnorderedValue {
    fn in_format(self, format: Format) -> Result<Written> {
        check_call(!format.is_typeless(), "clear", "the view's format is typeless")?;
        let texel = match self {
            Self::Float(colour) => format.texel_of(colour),
            Self::Uint(words) => format.texel_of_bits(words),
        };
        Ok(Written::Texel(format, texel))
    }
}

/// A rectangle counts the view's elements from `left` to `right`.
fn bytes_of(shape: &Shape, format: Format, elements: &Range<u64>, rects: &[Region]) -> Result<Cleared> {
    check_call(shape.is_buffer(), "clear", "the view is of a buffer, and the resource is a texture")?;
    let Layout::Texel(element_bytes) = format.layout()? else {
        return Err(Error::InvalidCall {
            call: "clear",
            rule: "a buffer's view needs a format of plain colour texels",
        });
    };
    let (count, size) = (elements.end.saturating_sub(elements.start), u64::from(element_bytes));
    check_fits("elements of the buffer", elements.start, count, shape.desc.width / size)?;
    let offset_of = |element: u64| (elements.start + element.min(count)) * size;
    let mut ranges: Vec<_> = rects.iter().map(|it| offset_of(it.left.into())..offset_of(it.right.into())).collect();
    ranges.extend(rects.is_empty().then(|| offset_of(0)..offset_of(count)));
    ranges.retain(|range| !range.is_empty());
    Ok(Cleared::Bytes(ranges, element_bytes))
}

impl TargetView {
    /// The real format of a view of colour.
    fn format_in(&self, shape: &Shape) -> Result<Format> {
        let is_colour = matches!(shape.layout, Layout::Texel(_)) && !shape.is_buffer() && !shape.is_depth();
        check_call(is_colour, "clear", "a colour needs a texture of plain colour texels")?;
        let own = shape.desc.format;
        let format = if self.format == Format::UNKNOWN { own } else { self.format };
        if format.layout()? != shape.layout {
            return Err(Error::IncompatibleFormats { from: format, to: own });
        }
        Ok(format)
    }

    /// The boxes to clear in these planes. No rectangles mean all, and the others are clipped.
    fn boxes(&self, shape: &Shape, planes: [bool; 2], rects: &[Region]) -> Result<Cleared> {
        check_range("the view's mip", self.mip.into(), 0, (shape.as_declared().mips() - 1).into())?;
        if self.mip >= shape.mips() {
            return Ok(Cleared::Boxes(Vec::new()));
        }
        let [width, height, depth] = shape.locate(self.mip).size;
        let count = depth.max(shape.layers());
        check_fits("the view's layers", self.layers.start.into(), 1, count.into())?;
        let reached = self.layers.start..self.layers.end.min(count);
        let (layers, slices) = if shape.is_volume() { (0..1, reached) } else { (reached, 0..1) };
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
        Ok(Cleared::Boxes(parts))
    }
}
