//! The commands of a list that fill or give up contents: clears, resolves, immediate writes and discards.

use super::{CommandList, Resource};
use crate::error::{Result, check_aligned, check_call, check_fits};
use crate::layout::{
    Clear, ClearValue, Cleared, Format, Origin, Region, ResourceStates, TargetView, UnorderedValue, UnorderedView,
};
use crate::record::{Op, Resolve, lower_clear, lower_discard};
use crate::vulkan::QueueType;
use std::ops::Range;

impl CommandList {
    fn check_direct(&self, call: &'static str) -> Result<()> {
        check_call(self.queue_type() == QueueType::Direct, call, "it needs a direct command list")
    }

    /// Sets the texels of a view to a value. No `rects` mean all of them. A rectangle is clipped, and its
    /// `front` and `back` are ignored.
    #[doc(alias = "ClearRenderTargetView", alias = "ClearDepthStencilView")]
    pub fn clear(&mut self, texture: &Resource, view: &TargetView, value: ClearValue, rects: &[Region]) -> Result<()> {
        let needed = match value {
            ClearValue::Colour(_) => ResourceStates::RENDER_TARGET,
            ClearValue::DepthStencil { .. } => ResourceStates::DEPTH_WRITE,
        };
        self.command(|list| {
            list.check_direct("clear")?;
            list.record_clear(texture, needed, &Clear::Target(view.clone(), value), rects)
        })
    }

    /// As [`Self::clear`], for a texture or buffer in the state `UNORDERED_ACCESS`, and in a compute list too. In a
    /// buffer, a rectangle counts the view's elements from `left` to `right`.
    #[doc(alias = "ClearUnorderedAccessViewUint", alias = "ClearUnorderedAccessViewFloat")]
    pub fn clear_unordered(
        &mut self,
        resource: &Resource,
        view: &UnorderedView,
        value: UnorderedValue,
        rects: &[Region],
    ) -> Result<()> {
        self.command(|list| {
            check_call(list.queue_type() != QueueType::Copy, "clear", "it needs a direct or compute command list")?;
            list.record_clear(resource, ResourceStates::UNORDERED_ACCESS, &Clear::Unordered(view.clone(), value), rects)
        })
    }

    fn record_clear(
        &mut self,
        resource: &Resource,
        needed: ResourceStates,
        clear: &Clear,
        rects: &[Region],
    ) -> Result<()> {
        self.device.check_owns("resource", &resource.device)?;
        let (written, cleared) = clear.check(&resource.storage().shape, rects)?;
        let temporary = &|desc: &_| self.device.core().temporary_texture(desc);
        let ops = lower_clear((resource.storage(), 0), written, &cleared, temporary)?;
        let indices = match cleared {
            Cleared::Boxes(boxes) => boxes.iter().map(|(subresource, _)| subresource.index).collect(),
            Cleared::Bytes(..) => vec![0],
        };
        let events = indices.into_iter().map(|index| self.event(resource, Some(index), needed));
        self.record_ops("clear", events.collect::<Result<_>>()?, ops)
    }

    /// Averages the samples of a colour texture, read as `format`. That may be `UNKNOWN` if one end is typed,
    /// unless the rules are [`WindowsExact`](crate::Rules::WindowsExact).
    #[doc(alias = "ResolveSubresource")]
    pub fn resolve_subresource(
        &mut self,
        dst: &Resource,
        dst_subresource: u32,
        src: &Resource,
        src_subresource: u32,
        format: Format,
    ) -> Result<()> {
        self.resolve_subresource_region((dst, dst_subresource), Origin::ZERO, (src, src_subresource), None, format)
    }

    /// As [`Self::resolve_subresource`], from a box of the source to `at`.
    #[doc(alias = "ResolveSubresourceRegion")]
    pub fn resolve_subresource_region(
        &mut self,
        (dst, dst_subresource): (&Resource, u32),
        at: Origin,
        (src, src_subresource): (&Resource, u32),
        region: Option<Region>,
        format: Format,
    ) -> Result<()> {
        let call = "resolve_subresource";
        self.command(|list| {
            list.check_direct(call)?;
            let is_untyped = format == Format::UNKNOWN || format.is_typeless();
            list.device.rules().refuse_if_exact(is_untyped, call, "Windows needs a typed format")?;
            let index = dst.storage().shape.index_to_read(dst_subresource)?;
            let events = vec![
                list.event(src, Some(src_subresource), ResourceStates::RESOLVE_SOURCE)?,
                list.event(dst, Some(index), ResourceStates::RESOLVE_DEST)?,
            ];
            if dst.storage().shape.is_spare(dst_subresource) {
                return list.check_open(call);
            }
            let resolve =
                Resolve { to: (dst.storage(), index), at, from: (src.storage(), src_subresource), region, format };
            let mut ops = Vec::new();
            let temporary = &|desc: &_| list.device.core().temporary_texture(desc);
            resolve.lower(&mut ops, list.device.rules(), temporary)?;
            list.record_ops(call, events, ops)
        })
    }

    /// Writes each word to its offset in its buffer, after all earlier commands. An offset is a multiple of 4.
    #[doc(alias = "WriteBufferImmediate")]
    pub fn write_buffer_immediate(&mut self, writes: &[(&Resource, u64, u32)]) -> Result<()> {
        let call = "write_buffer_immediate";
        self.command(|list| {
            let (mut events, mut ops) = (Vec::new(), vec![Op::Barrier]);
            for &(buffer, offset, word) in writes {
                buffer.check_buffer(call)?;
                check_aligned("the offset of an immediate write", offset, 4)?;
                check_fits("bytes of the buffer", offset, 4, buffer.desc().width)?;
                events.push(list.event(buffer, Some(0), ResourceStates::COPY_DEST)?);
                ops.push(Op::FillBytes(buffer.storage().clone(), offset..offset + 4, word));
            }
            list.record_ops(call, events, ops)
        })
    }

    /// Gives up the contents of some subresources, or of all. This readies a placed texture whose memory an alias has
    /// written, if it is a render target, has depth, or rests in another layout than `GENERAL`.
    /// Other resources need nothing, and keep their bytes.
    #[doc(alias = "DiscardResource")]
    pub fn discard_resource(&mut self, resource: &Resource, subresources: Option<Range<u32>>) -> Result<()> {
        self.command(|list| {
            list.device.check_owns("resource", &resource.device)?;
            let shape = &resource.storage().shape;
            let count = shape.as_declared().subresource_count();
            let range = subresources.unwrap_or(0..count);
            check_fits("subresources", range.start.into(), range.len() as u64, count.into())?;
            let stored = range.filter(|&index| !shape.is_spare(index)).map(|index| shape.index_to_read(index));
            let ops = lower_discard(
                resource.storage(),
                &stored.map(|index| index.map(|at| at..at + 1)).collect::<Result<_>>()?,
            );
            list.record_ops("discard_resource", Vec::new(), ops)
        })
    }
}
