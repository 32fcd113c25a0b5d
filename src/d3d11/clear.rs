//! Clears of textures and buffers.

use super::context::Located;
use super::resource::Inner;
use super::{Context, Resource};
use crate::error::Result;
use crate::layout::{Clear, ClearValue, Region, TargetView, UnorderedValue, UnorderedView};
use crate::record::lower_clear;
use crate::resource::Access;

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
        let Located { storage, offset, must_follow } = self.locate(resource, Access::Write);
        let temporary = &|desc: &_| resource.device.core().temporary_texture(desc);
        self.record(&lower_clear((&storage, offset), written, &cleared, temporary)?, must_follow)
    }
}
