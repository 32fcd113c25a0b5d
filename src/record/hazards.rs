//! Finds the commands of a batch that need a barrier between them.
//!
//! Every command says what it touches. If that collides with a touch since the last barrier, it gets a new one, which
//! forgets them all.
#![forbid(unsafe_code)]

use super::coverage::{Area, Coverage};
use super::sequence::clear_map;
use crate::layout::Blocks;
use crate::resource::{Access, Backing, Storage};
use rangemap::RangeSet;
use rustc_hash::FxHashMap;
use std::ops::Range;
use std::sync::Arc;

#[derive(Clone, Copy)]
pub(crate) struct Touch<'a> {
    pub(super) storage: &'a Arc<Storage>,
    /// A box in a subresource of plane 0, or `None` for the whole resource.
    pub(super) part: Option<(u32, Area)>,
    pub(super) access: Access,
}

impl<'a> Touch<'a> {
    pub(super) fn whole(storage: &'a Arc<Storage>, access: Access) -> Self {
        Self { storage, part: None, access }
    }

    pub(super) fn blocks(storage: &'a Arc<Storage>, subresource: u32, blocks: Blocks, access: Access) -> Self {
        Self { storage, part: Some((storage.shape.in_first_plane(subresource), blocks.into())), access }
    }

    pub fn bytes(storage: &'a Arc<Storage>, range: Range<u64>, access: Access) -> Self {
        Self { storage, part: Some((0, range.into())), access }
    }

    /// The subresources of plane 0 that it reaches.
    pub(super) fn indices(&self) -> Range<u32> {
        self.part.map_or(0..self.storage.shape.subresources_per_plane(), |(index, _)| index..index + 1)
    }
}

/// The strongest touches of one storage.
#[derive(Default)]
struct Touched {
    anywhere: Option<Access>,
    /// Of all of it at once.
    everywhere: Option<Access>,
}

/// The touches of one subresource, or of one buffer.
#[derive(Default)]
struct Boxes {
    read: Coverage,
    written: Coverage,
}

#[derive(Default)]
pub(super) struct Hazards {
    /// By id.
    storages: FxHashMap<u64, Touched>,
    boxes: FxHashMap<(u64, u32), Boxes>,
    /// The bytes of the placed storages among them, by the address of their heap.
    heaps: FxHashMap<usize, RangeSet<u64>>,
    /// One of them is reserved, and so may lie anywhere.
    has_reserved: bool,
    /// It stays set if the two ends of one command collide, since what they then hide of each other is not known.
    has_collided: bool,
}

impl Hazards {
    pub fn forget(&mut self) {
        clear_map(&mut self.storages);
        clear_map(&mut self.boxes);
        clear_map(&mut self.heaps);
        (self.has_reserved, self.has_collided) = (false, false);
    }

    /// Notes a touch, and says whether a barrier is due.
    pub fn collides(&mut self, touch: &Touch<'_>) -> bool {
        let Touch { storage, part, access } = *touch;
        if storage.may_have_aliases() && self.meets_alias(storage) {
            return true;
        }
        let touched = self.storages.entry(storage.id).or_default();
        let earlier = if part.is_some() { touched.everywhere } else { touched.anywhere };
        self.has_collided |= earlier.is_some_and(|earlier| earlier.conflicts_with(access));
        touched.anywhere = Some(access.and(touched.anywhere));
        let Some((index, area)) = &part else {
            touched.everywhere = Some(access.and(touched.everywhere));
            return self.has_collided;
        };
        let Boxes { read, written } = self.boxes.entry((storage.id, *index)).or_default();
        let whole = || Area::whole(&storage.shape, *index);
        self.has_collided |= match access {
            Access::Write => written.insert(area, whole) || read.overlaps(area),
            Access::Read => {
                read.insert(area, whole);
                written.overlaps(area)
            }
        };
        self.has_collided
    }

    /// Notes that a storage is used, and says whether a barrier is due, as it is after an alias of it.
    pub fn meets_alias(&mut self, storage: &Storage) -> bool {
        let is_first_touch = !self.storages.contains_key(&storage.id);
        match &storage.backing {
            Backing::Placed(placement) if is_first_touch => {
                let touched = self.heaps.entry(Arc::as_ptr(&placement.heap).addr()).or_default();
                self.has_collided |= self.has_reserved || touched.overlaps(&placement.bytes);
                touched.insert(placement.bytes.clone());
            }
            Backing::Reserved(_) if is_first_touch => {
                self.has_collided |= self.has_reserved || !self.heaps.is_empty();
                self.has_reserved = true;
            }
            _ => return self.has_collided,
        }
        self.storages.insert(storage.id, Touched::default());
        self.has_collided
    }
}
