//! Clears of render targets and depth-stencil textures.

use super::checks::Checks;
use super::resource::Inner;
use super::{Context, Resource};
use crate::error::Result;
use crate::layout::{ClearValue, Region, TargetView};
use crate::record::lower_clear;
use crate::resource::Access;

/// Checks all of a clear, for a context that records it.
pub(super) fn check_clear(checks: &Checks, texture: &Inner, view: &TargetView, value: ClearValue) -> Result<()> {
    checks.target("clear", texture, 0)?;
    view.format_in(&texture.shape, value)?;
    view.parts(&texture.shape, value, &[]).map(drop)
}

impl Context {
    /// As [`CommandList::clear`](crate::CommandList::clear), for a DEFAULT texture.
    #[doc(alias = "ClearRenderTargetView", alias = "ClearDepthStencilView", alias = "ClearView")]
    pub fn clear(&mut self, texture: &Resource, view: &TargetView, value: ClearValue, rects: &[Region]) -> Result<()> {
        self.checks.target("clear", &texture.0, 0)?;
        texture.0.check_unmapped(None)?;
        self.record(|context, ops| {
            let state = texture.0.state.lock();
            let (storage, must_follow) =
                (state.version.storage.clone(), context.conflicts_with_open(&state.version, Access::Write));
            drop(state);
            let temporary = &|desc: &_| context.device().core().temporary_texture(desc);
            lower_clear(ops, (&storage, view), value, rects, temporary).map(|_| must_follow)
        })
    }
}
