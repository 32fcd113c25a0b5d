//! Drivers compress render targets, depth, and whatever rests in another layout than `GENERAL`, and keep metadata that
//! an alias overwrites. Such a texture must then leave `UNDEFINED` anew, which also loses its contents.

use super::Op;
use crate::layout::HeapFlags;
use crate::resource::{Backing, Storage};
use ash::vk::ImageLayout;
use rangemap::RangeSet;
use std::ops::Range;
use std::sync::Arc;

fn may_lose_metadata(storage: &Storage) -> bool {
    let is_target = HeapFlags::denial_of(&storage.shape) == HeapFlags::DENY_RT_DS_TEXTURES;
    matches!(storage.backing, Backing::Placed(_)) && (is_target || storage.resting_layout() != ImageLayout::GENERAL)
}

/// Discards each mip of a layer whose planes are all among `subresources`.
pub(crate) fn lower_discard(storage: &Arc<Storage>, subresources: &RangeSet<u32>) -> Vec<Op<'static>> {
    if !may_lose_metadata(storage) {
        return Vec::new();
    }
    let per_plane = storage.shape.subresources_per_plane();
    let mut runs = RangeSet::new();
    runs.insert(0..per_plane);
    for first in (0..storage.shape.layout.plane_count()).map(|plane| plane * per_plane) {
        for Range { start, end } in subresources.gaps(&(first..first + per_plane)) {
            runs.remove(start - first..end - first);
        }
    }
    runs.into_iter().map(|run| Op::Discard(storage.clone(), run)).collect()
}

/// The discards that can precede the operations of one command, since those overwrite the subresources.
pub(crate) fn discards_before(ops: &[Op<'_>]) -> Vec<Op<'static>> {
    // A command has one destination.
    let (mut target, mut subresources) = (None, RangeSet::new());
    for op in ops {
        op.for_each_use(|used| {
            if used.overwrites && may_lose_metadata(used.storage) {
                target = Some(used.storage);
                subresources.insert(used.storage.indices(&used.extent));
            }
        });
    }
    target.map_or(Vec::new(), |storage| lower_discard(storage, &subresources))
}
