//! The layouts of subresources whose owner keeps track of them.

use super::ImageSpec;
use crate::error::{Error, Result};
use crate::layout::Layout;
use ash::vk::{self, ImageAspectFlags as Aspect, ImageLayout};
use std::ops::Range;

/// The layouts in which a transfer finds and leaves its subresources.
#[derive(Clone, Copy)]
pub(crate) struct LayoutChange {
    pub from: ImageLayout,
    pub to: ImageLayout,
    /// Depth and stencil each have a layout of their own. Else all planes of a mip move together.
    pub is_per_plane: bool,
}

/// The one aspect that may be in a layout, if it is only for depth or only for stencil.
fn only_aspect_of(layout: ImageLayout) -> Option<Aspect> {
    match layout {
        ImageLayout::DEPTH_ATTACHMENT_OPTIMAL | ImageLayout::DEPTH_READ_ONLY_OPTIMAL => Some(Aspect::DEPTH),
        ImageLayout::STENCIL_ATTACHMENT_OPTIMAL | ImageLayout::STENCIL_READ_ONLY_OPTIMAL => Some(Aspect::STENCIL),
        _ => None,
    }
}

impl ImageSpec {
    /// Checks that these subresources can take the layouts. `are_separate` says that every layout is one plane's.
    #[inline(always)]
    pub fn layout_change(
        &self,
        subresources: Range<u32>,
        [from, to]: [ImageLayout; 2],
        are_separate: bool,
    ) -> Result<LayoutChange> {
        if !matches!(self.shape.layout, Layout::DepthStencil(_)) {
            return Ok(LayoutChange { from, to, is_per_plane: false });
        }
        self.check_aspects(subresources.clone(), from)?;
        self.check_aspects(subresources, to)?;
        let is_per_plane = are_separate || only_aspect_of(from).or(only_aspect_of(to)).is_some();
        Ok(LayoutChange { from, to, is_per_plane })
    }

    /// Refuses depth in a layout for stencil alone, and the other way round.
    pub(super) fn check_aspects(&self, subresources: Range<u32>, layout: ImageLayout) -> Result<()> {
        let aspect_of = |index| self.aspects[self.shape.locate(index).plane as usize];
        let ends = [subresources.start, subresources.end - 1].map(aspect_of);
        match only_aspect_of(layout) {
            Some(aspect) if ends != [aspect; 2] => {
                let rule = "it is for depth alone or for stencil alone, and another plane would be in it";
                Err(Error::InvalidValue { what: "image layout", value: layout.as_raw() as u64, rule })
            }
            _ => Ok(()),
        }
    }

    /// A run of subresources of any planes, as barriers name it that leave the other planes alone.
    pub fn plane_ranges_of(&self, run: Range<u32>) -> impl Iterator<Item = vk::ImageSubresourceRange> {
        let per_plane = self.shape.subresources_per_plane();
        (run.start / per_plane..run.end.div_ceil(per_plane)).flat_map(move |plane| {
            let first = plane * per_plane;
            let in_plane = run.start.max(first) - first..run.end.min(first + per_plane) - first;
            self.ranges_of(in_plane).map(move |range| range.aspect_mask(self.aspects[plane as usize]))
        })
    }
}
