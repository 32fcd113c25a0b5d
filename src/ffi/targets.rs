//! Clears, resolves, immediate writes and discards.

use super::boundary::*;
use super::convert;
use super::list::{list_of, subres_list};
use super::resource::{resource_of, subres_resource};
use super::twins::subres_box;
use crate::error::{Error, Result};
use crate::layout::{
    ClearValue, Dimension, Format, Origin, Region, ResourceDesc, TargetView, UnorderedValue, UnorderedView,
};

/// A render target or depth-stencil view, and the value that a clear gives it.
#[repr(C)]
pub struct subres_clear {
    /// The view's `DXGI_FORMAT`: any whose texels are as large as the texture's, or UNKNOWN for its own.
    pub format: u32,
    pub mip: u32,
    /// Layers of an array, or slices of a volume. A count beyond the last means up to the last.
    pub first_layer: u32,
    pub layer_count: u32,
    /// 0 clears colour. Else DEPTH (1), STENCIL (2) or both.
    pub flags: u32,
    pub colour: [f32; 4],
    pub depth: f32,
    pub stencil: u32,
}

/// An unordered-access view, and the value that a clear gives it.
#[repr(C)]
pub struct subres_unordered_clear {
    /// The view's `DXGI_FORMAT`. A texture's may be UNKNOWN for its own. A raw or structured view is one of R32_UINT.
    pub format: u32,
    /// A buffer ignores it.
    pub mip: u32,
    /// Elements of a buffer. Else layers or slices, as in `subres_clear`.
    pub first: u64,
    pub count: u64,
    /// 0: each channel takes the low bits of its value. Else the values are the bits of floats, and are converted.
    pub is_float: u32,
    pub values: [u32; 4],
    /// Ignored.
    pub padding: u32,
}

/// A `D3D12_RECT`.
#[repr(C)]
pub struct subres_rect {
    pub left: i32,
    pub top: i32,
    pub right: i32,
    pub bottom: i32,
}

/// A `D3D12_WRITEBUFFERIMMEDIATE_PARAMETER`, with a buffer and an offset for the address.
#[repr(C)]
pub struct subres_immediate_write {
    pub buffer: *const subres_resource,
    pub offset: u64,
    pub value: u32,
}

/// # Safety
/// `rects` must be null, or point to `count` of them.
pub(super) unsafe fn regions(count: u32, rects: *const subres_rect) -> Result<Vec<Region>> {
    let region = |rect: &subres_rect| {
        let [left, top, right, bottom] = [rect.left, rect.top, rect.right, rect.bottom].map(|edge| edge.max(0) as u32);
        Region::rect(left..right, top..bottom)
    };
    // SAFETY: the caller makes the same promise.
    Ok(unsafe { array("rects", rects, count) }?.iter().map(region).collect())
}

impl subres_unordered_clear {
    pub(super) fn convert(&self, resource: &ResourceDesc) -> (UnorderedView, UnorderedValue) {
        let (format, end) = (Format(self.format), self.first.saturating_add(self.count));
        let layer = |index: u64| index.try_into().unwrap_or(u32::MAX);
        let view = match resource.dimension {
            Dimension::Buffer => UnorderedView::Buffer { format, elements: self.first..end },
            _ => UnorderedView::Texture(TargetView { format, mip: self.mip, layers: layer(self.first)..layer(end) }),
        };
        match self.is_float {
            0 => (view, UnorderedValue::Uint(self.values)),
            _ => (view, UnorderedValue::Float(self.values.map(f32::from_bits))),
        }
    }
}

impl subres_clear {
    /// # Safety
    /// `rects` must be null, or point to `count` of them.
    pub(super) unsafe fn convert(
        &self,
        count: u32,
        rects: *const subres_rect,
    ) -> Result<(TargetView, ClearValue, Vec<Region>)> {
        let (depth, stencil) = (self.flags & 1 != 0, self.flags & 2 != 0);
        let value = match self.flags {
            0 => ClearValue::Colour(self.colour),
            1..=3 => ClearValue::DepthStencil {
                depth: depth.then_some(self.depth),
                stencil: stencil.then_some(self.stencil as u8),
            },
            other => {
                return Err(Error::InvalidValue {
                    what: "clear flag",
                    value: other.into(),
                    rule: "it has no meaning here",
                });
            }
        };
        // SAFETY: the caller vouches for the array.
        let rects = unsafe { regions(count, rects) }?;
        let layers = self.first_layer..self.first_layer.saturating_add(self.layer_count);
        Ok((TargetView { format: Format(self.format), mip: self.mip, layers }, value, rects))
    }
}

/// `ClearRenderTargetView` and `ClearDepthStencilView`. No rectangles mean the whole view.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn subres_list_clear(
    list: Option<&mut subres_list>,
    texture: Option<&subres_resource>,
    clear: Option<&subres_clear>,
    rect_count: u32,
    rects: *const subres_rect,
) -> subres_hresult {
    guard(|| {
        // SAFETY: the header's contract.
        let (view, value, rects) = unsafe { required("clear", clear)?.convert(rect_count, rects) }?;
        list_of(list)?.clear(resource_of("texture", texture)?, &view, value, &rects)
    })
}

/// `ClearUnorderedAccessViewUint` and `ClearUnorderedAccessViewFloat`. No rectangles mean the whole view. In a buffer, one
/// counts the view's elements from `left` to `right`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn subres_list_clear_unordered(
    list: Option<&mut subres_list>,
    resource: Option<&subres_resource>,
    clear: Option<&subres_unordered_clear>,
    rect_count: u32,
    rects: *const subres_rect,
) -> subres_hresult {
    guard(|| {
        let resource = resource_of("resource", resource)?;
        let (view, value) = required("clear", clear)?.convert(&resource.storage().shape.desc);
        // SAFETY: the header's contract.
        list_of(list)?.clear_unordered(resource, &view, value, &unsafe { regions(rect_count, rects) }?)
    })
}

/// `ResolveSubresource`, and `ResolveSubresourceRegion` in mode AVERAGE, for colour. A null box means all of the source.
#[unsafe(no_mangle)]
pub extern "C" fn subres_list_resolve_subresource(
    list: Option<&mut subres_list>,
    dst: Option<&subres_resource>,
    dst_subresource: u32,
    x: u32,
    y: u32,
    src: Option<&subres_resource>,
    src_subresource: u32,
    region: Option<&subres_box>,
    format: u32,
) -> subres_hresult {
    guard(|| {
        let (dst, src) = ((resource_of("dst", dst)?, dst_subresource), (resource_of("src", src)?, src_subresource));
        list_of(list)?.resolve_subresource_region(
            dst,
            Origin { x, y, z: 0 },
            src,
            convert::region(region),
            Format(format),
        )
    })
}

/// `WriteBufferImmediate`. The writes follow all earlier commands, which serves each of Direct3D's modes.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn subres_list_write_buffer_immediate(
    list: Option<&mut subres_list>,
    count: u32,
    writes: *const subres_immediate_write,
) -> subres_hresult {
    // SAFETY: the header's contract.
    guard(|| unsafe {
        let convert = |write: &subres_immediate_write| {
            Ok((resource_of("a write's buffer", write.buffer.as_ref())?, write.offset, write.value))
        };
        let writes = array("writes", writes, count)?.iter().map(convert).collect::<Result<Vec<_>>>()?;
        list_of(list)?.write_buffer_immediate(&writes)
    })
}

/// `DiscardResource`, for whole subresources. A `count` of `UINT32_MAX` means all from `first` on.
#[unsafe(no_mangle)]
pub extern "C" fn subres_list_discard_resource(
    list: Option<&mut subres_list>,
    resource: Option<&subres_resource>,
    first: u32,
    count: u32,
) -> subres_hresult {
    guard(|| {
        let resource = resource_of("resource", resource)?;
        let all = resource.storage().shape.as_declared().subresource_count();
        let end = if count == u32::MAX { all } else { first.saturating_add(count) };
        list_of(list)?.discard_resource(resource, Some(first..end))
    })
}
