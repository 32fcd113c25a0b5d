//! Clears of textures and buffers.

use super::resource::Inner;
use super::{Context, Resource};
use crate::error::Result;
use crate::layout::{Clear, ClearValue, Region, TargetView, UnorderedValue, UnorderedView};
use crate::record::lower_clear;
use crate::resource::Access;
use std::sync::atomic::Ordering;

impl Context {
    /// As [`CommandList::clear`](crate::CommandList::clear), for a DEFAULT texture.
    #[doc(alias = "ClearRenderTargetView", alias = "ClearDepthStencilView", alias = "ClearView")]
    pub fn clear(&mut self, texture: &Resource, view: &TargetView, value: ClearValue, rects: &[Region]) -> Result<()> {
        self.make_clear(&texture.0, &Clear::Target(view.clone(), value), rects)
    }

    /// As [`CommandList::clear_unordered`](crate::CommandList::clear_unordered), for a DEFAULT texture or buffer.
    #[doc(alias = "ClearUnorderedAccessViewUint", alias = "ClearUnorderedAccessViewFloat")]
    pub fn clear_unordered(
        &mut self,
        resource: &Resource,
        view: &UnorderedView,
        value: UnorderedValue,
        rects: &[Region],
    ) -> Result<()> {
        self.make_clear(&resource.0, &Clear::Unordered(view.clone(), value), rects)
    }

    pub(super) fn make_clear(&mut self, resource: &Inner, clear: &Clear, rects: &[Region]) -> Result<()> {
        self.checks.clear(resource)?;
        resource.check_unmapped(None)?;
        let (written, cleared) = clear.check(&resource.shape, rects)?;
        resource.idle_bytes.store(std::ptr::null_mut(), Ordering::Relaxed);
        self.record(|context, ops| {
            let state = resource.state.lock();
            let (storage, offset) = (state.version.storage.clone(), state.version.offset);
            let must_follow = context.conflicts_with_open(&state.version, Access::Write);
            drop(state);
            let temporary = &|desc: &_| context.device().core().temporary_texture(desc);
            ops.extend(lower_clear((&storage, offset), written, &cleared, temporary)?);
            Ok(must_follow)
        })
    }
}
