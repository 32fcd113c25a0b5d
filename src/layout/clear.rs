//! What a clear reaches, and the value that it writes.

use super::{Blocks, Format, Layout, Region, Shape, Subresource};
use crate::error::{Error, Result, check_call, check_fits, check_range};
use std::ops::Range;

/// What a view of a texture covers.
#[derive(Clone, Debug, PartialEq, Eq)]
#[doc(alias = "D3D12_RENDER_TARGET_VIEW_DESC", alias = "D3D12_DEPTH_STENCIL_VIEW_DESC")]
pub struct TargetView {
    /// The format that the value is converted to: any whose texels are as large as the texture's. A view of
    /// blocks has a texel for each block, and one of video is of the plane whose texels are as large.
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
        /// It is clamped to the range 0 to 1. UNORM depth takes the nearest value that it has.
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
                let depth = nearest_depth(shape.layout, depth.unwrap_or(0.0));
                return Ok((Written::DepthStencil(depth, stencil.unwrap_or(0)), boxes));
            }
            Self::Target(ref view, ClearValue::Colour(colour)) => (view, UnorderedValue::Float(colour)),
            Self::Unordered(UnorderedView::Texture(ref view), value) => (view, value),
            Self::Unordered(UnorderedView::Buffer { format, ref elements }, value) => {
                return Ok((value.in_format(format)?, bytes_of(shape, format, elements, rects)?));
            }
        };
        let (format, plane) = view.format_and_plane_in(shape)?;
        Ok((value.in_format(format)?, view.boxes(shape, [plane == 0, plane == 1], rects)?))
    }
}

/// Drivers round UNORM depth differently, and floats that stand in for it are not rounded at all.
fn nearest_depth(layout: Layout, depth: f32) -> f32 {
    let clamped = if depth > 0.0 { depth.min(1.0) } else { 0.0 };
    let largest_code = match layout {
        // The texel is that of R16_TYPELESS.
        Layout::Depth(2) | Layout::Texel(2) => f64::from(0xFFFF),
        Layout::DepthStencil(4) => f64::from(0xFF_FFFF),
        _ => return clamped,
    };
    let code = (f64::from(clamped) * largest_code).round();
    (code / largest_code) as f32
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
    let Layout::Texel(element_bytes @ (1 | 2 | 4 | 8 | 16)) = format.layout()? else {
        return Err(Error::InvalidCall {
            call: "clear",
            rule: "a buffer's view needs plain colour texels of 1, 2, 4, 8 or 16 bytes",
        });
    };
    let (count, size) = (elements.end.saturating_sub(elements.start), u64::from(element_bytes));
    check_fits("elements of the buffer", elements.start, count, shape.desc.width / size)?;
    let offset_of = |element: u64| (elements.start + element.min(count)) * size;
    let mut ranges: Vec<_> = rects
        .iter()
        .filter(|it| it.top < it.bottom)
        .map(|it| offset_of(it.left.into())..offset_of(it.right.into()))
        .collect();
    ranges.extend(rects.is_empty().then(|| offset_of(0)..offset_of(count)));
    ranges.retain(|range| !range.is_empty());
    Ok(Cleared::Bytes(ranges, element_bytes))
}

impl TargetView {
    /// Of a view of colour.
    fn format_and_plane_in(&self, shape: &Shape) -> Result<(Format, u32)> {
        let own = shape.desc.format;
        let format = if self.format == Format::UNKNOWN { own } else { self.format };
        let is_colour = !shape.is_buffer() && !shape.is_depth() && shape.layout.plane_count() <= 2;
        let has_texels = format != own || matches!(shape.layout, Layout::Texel(_));
        check_call(is_colour && has_texels, "clear", "a colour needs a texture of plain colour texels")?;
        let layout = format.layout()?;
        let plane = (0..shape.layout.plane_count()).find(|&plane| layout == Layout::Texel(shape.layout.plane(plane).1));
        Ok((format, plane.ok_or(Error::IncompatibleFormats { from: format, to: own })?))
    }

    /// The boxes to clear in these planes. No rectangles mean all, and the others are clipped.
    fn boxes(&self, shape: &Shape, planes: [bool; 2], rects: &[Region]) -> Result<Cleared> {
        check_range("the view's mip", self.mip.into(), 0, (shape.as_declared().mips() - 1).into())?;
        if self.mip >= shape.mips() {
            return Ok(Cleared::Boxes(Vec::new()));
        }
        let count = shape.locate(self.mip).size[2].max(shape.layers());
        check_fits("the view's layers", self.layers.start.into(), 1, count.into())?;
        let reached = self.layers.start..self.layers.end.min(count);
        let (layers, slices) = if shape.is_volume() { (0..1, reached) } else { (reached, 0..1) };
        let all = [Region::rect(0..u32::MAX, 0..u32::MAX)];
        let mut parts = Vec::new();
        for plane in (0..shape.layout.plane_count()).filter(|&plane| planes[plane as usize]) {
            for layer in layers.clone() {
                let subresource = shape.locate(shape.index_of(self.mip, layer, plane)?);
                let [width, height, _] = subresource.whole().size;
                for rect in if rects.is_empty() { &all } else { rects } {
                    let origin = [rect.left, rect.top, slices.start];
                    let end = [rect.right.min(width), rect.bottom.min(height), slices.end];
                    let size = std::array::from_fn(|axis| end[axis].saturating_sub(origin[axis]));
                    parts.extend((!size.contains(&0)).then_some((subresource, Blocks { origin, size })));
                }
            }
        }
        Ok(Cleared::Boxes(parts))
    }
}
