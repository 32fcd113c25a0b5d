//! Finds the commands of a batch that need a barrier between them.
//!
//! Every command says what it touches. If that collides with a touch since the last barrier, it gets a new one, which
//! forgets them all.

use super::by_storage::ByStorage;
use super::coverage::{Area, Coverage};
use super::sequence::clear_map;
use crate::layout::Blocks;
use crate::resource::{Access, Storage};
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
    /// The subresource of a box, with its plane.
    pub(super) subresource: u32,
}

impl<'a> Touch<'a> {
    pub(super) fn whole(storage: &'a Arc<Storage>, access: Access) -> Self {
        Self { storage, part: None, access, subresource: 0 }
    }

    pub(super) fn blocks(storage: &'a Arc<Storage>, subresource: u32, blocks: Blocks, access: Access) -> Self {
        Self { storage, part: Some((storage.shape.in_first_plane(subresource), blocks.into())), access, subresource }
    }

    pub fn bytes(storage: &'a Arc<Storage>, range: Range<u64>, access: Access) -> Self {
        Self { storage, part: Some((0, range.into())), access, subresource: 0 }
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
    /// Of subresource 0, which is all that most have.
    first: Boxes,
}

/// The touches of one subresource, or of one buffer.
#[derive(Default)]
struct Boxes {
    read: Coverage,
    written: Coverage,
}

#[derive(Default)]
pub(super) struct Hazards {
    storages: ByStorage<Touched, 1>,
    /// Of their other subresources.
    boxes: FxHashMap<(u64, u32), Boxes>,
    /// The bytes of the placed storages among them, by the address of their heap.
    heaps: FxHashMap<usize, RangeSet<u64>>,
    /// One of them is reserved, and so may lie anywhere.
    has_reserved: bool,
    /// A barrier is due. If the two ends of one command collide it stays set, so that the next command gets one too.
    has_collided: bool,
}

impl Hazards {
    pub fn forget(&mut self) {
        self.storages.clear();
        clear_map(&mut self.boxes);
        clear_map(&mut self.heaps);
        (self.has_reserved, self.has_collided) = (false, false);
    }

    /// Says whether a barrier is due before the touch. After that barrier it must be noted again.
    pub fn note_touch(&mut self, touch: &Touch<'_>) -> bool {
        let (storage, access) = (touch.storage, touch.access);
        if self.storages.get(storage).is_none() {
            self.note_storage(storage);
        }
        let Some(touched) = self.storages.get(storage) else { return true };
        let earlier = if touch.part.is_some() { touched.everywhere } else { touched.anywhere };
        self.has_collided |= earlier.is_some_and(|earlier| earlier.conflicts_with(access));
        let strongest = |earlier: Option<Access>| earlier.filter(|earlier| earlier.covers(access)).or(Some(access));
        touched.anywhere = strongest(touched.anywhere);
        let Some((index, area)) = &touch.part else {
            touched.everywhere = strongest(touched.everywhere);
            return self.has_collided;
        };
        let Boxes { read, written } =
            if *index == 0 { &mut touched.first } else { self.boxes.entry((storage.id, *index)).or_default() };
        let whole = || Area::whole(&storage.shape, *index);
        self.has_collided |= match access {
            Access::Read => {
                read.add(area, whole);
                written.overlaps(area)
            }
            Access::Write => read.overlaps(area) | written.add(area, whole),
        };
        self.has_collided
    }

    /// Notes that a storage is used, and says whether a barrier is due, as it is after an alias of it.
    #[inline(never)]
    pub fn note_storage(&mut self, storage: &Storage) -> bool {
        if self.storages.get(storage).is_some() {
            return self.has_collided;
        }
        self.storages.get_or_insert(storage, Touched::default);
        if let Some(placement) = storage.placement() {
            let touched = self.heaps.entry(Arc::as_ptr(&placement.heap).addr()).or_default();
            self.has_collided |= self.has_reserved || touched.overlaps(&placement.bytes);
            touched.insert(placement.bytes.clone());
        } else if storage.may_have_aliases() {
            self.has_collided |= self.has_reserved || !self.heaps.is_empty();
            self.has_reserved = true;
        }
        self.has_collided
    }
}
