//! Finds the commands of a batch that need a barrier between them.
//!
//! Every command says what it touches. Only touches since the last barrier count, and each record
//! carries the barrier that it belongs to, so a barrier need not visit the records to forget them.
#![forbid(unsafe_code)]

use super::coverage::{Area, Coverage};
use super::index::Index;
use crate::layout::{Blocks, Shape};
use crate::resource::{Access, Backing, Extent, Storage};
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

#[derive(Clone, Copy, Default)]
struct Touched {
    read: bool,
    written: bool,
}

impl Touched {
    fn conflicts_with(self, access: Access) -> bool {
        self.written || (self.read && access == Access::Write)
    }

    fn add(&mut self, access: Access) {
        self.read |= access == Access::Read;
        self.written |= access == Access::Write;
    }
}

/// A storage that the batch uses, and keeps alive.
pub(super) struct Target {
    pub storage: Arc<Storage>,
    pub last_claim: Option<(Extent, Access)>,
    pub claims: usize,
    pub is_written: bool,
    /// The barrier that took the image out of `UNDEFINED`.
    pub laid_out_at: Option<usize>,
    barrier: Option<usize>,
    anywhere: Touched,
    everywhere: Touched,
}

struct Part {
    barrier: usize,
    read: Coverage,
    written: Coverage,
}

/// The heap memory that has been touched, through any resource.
#[derive(Default)]
struct Aliases {
    barrier: usize,
    heaps: FxHashMap<usize, RangeSet<u64>>,
    /// A reserved resource may lie anywhere.
    has_reserved: bool,
    /// Aliases have met with no barrier between them, which lasts only if they are the two ends of one command.
    /// Only first touches are compared, so each further touch must collide.
    is_tangled: bool,
}

impl Aliases {
    /// Notes a resource's first touch since `barrier`, and says whether an alias was there before it.
    fn enter(&mut self, backing: &Backing, barrier: usize) -> bool {
        if self.barrier != barrier {
            *self = Self { barrier, ..Self::default() };
        }
        let mut collides = self.has_reserved;
        match backing {
            Backing::Placed(placement) => {
                let touched = self.heaps.entry(Arc::as_ptr(&placement.heap).addr()).or_default();
                collides |= touched.overlaps(&placement.bytes);
                touched.insert(placement.bytes.clone());
            }
            Backing::Reserved(_) => {
                collides |= !self.heaps.is_empty();
                self.has_reserved = true;
            }
            _ => return false,
        }
        self.is_tangled |= collides;
        collides
    }
}

#[derive(Default)]
pub(super) struct Hazards {
    pub targets: Vec<Target>,
    target_index: Index<u64>,
    parts: Vec<Part>,
    part_index: Index<(u64, u32)>,
    aliases: Aliases,
}

impl Hazards {
    pub fn clear(&mut self) {
        self.targets.clear();
        self.target_index.clear();
        self.parts.clear();
        self.part_index.clear();
        self.aliases = Aliases::default();
    }

    /// Lets go of the storages that `is_gone` picks. Their parts stay, but no other storage has their keys.
    pub fn remove_targets(&mut self, is_gone: impl Fn(&Storage) -> bool) -> Vec<Arc<Storage>> {
        let removed =
            self.targets.extract_if(.., |target| is_gone(&target.storage)).map(|target| target.storage).collect();
        self.target_index.clear();
        for (index, target) in self.targets.iter().enumerate() {
            self.target_index.get_or(target.storage.id, index);
        }
        removed
    }

    #[inline(always)]
    fn index_of(&mut self, storage: &Arc<Storage>) -> usize {
        let index = self.target_index.get_or(storage.id, self.targets.len());
        if index == self.targets.len() {
            self.add_target(storage);
        }
        index
    }

    #[inline(never)]
    fn add_target(&mut self, storage: &Arc<Storage>) {
        self.targets.push(Target {
            storage: storage.clone(),
            last_claim: None,
            claims: 0,
            is_written: false,
            laid_out_at: None,
            barrier: None,
            anywhere: Touched::default(),
            everywhere: Touched::default(),
        });
    }

    #[inline(always)]
    pub fn target(&mut self, storage: &Arc<Storage>) -> &mut Target {
        let index = self.index_of(storage);
        &mut self.targets[index]
    }

    /// Notes that a storage is used after `barrier`, and says whether an alias of it was before.
    pub fn meets_alias(&mut self, storage: &Arc<Storage>, barrier: usize) -> bool {
        let target = self.target(storage);
        if target.barrier == Some(barrier) {
            return false;
        }
        (target.barrier, target.anywhere, target.everywhere) = (Some(barrier), Touched::default(), Touched::default());
        self.aliases.enter(&storage.backing, barrier)
    }

    /// Notes a touch, and says whether it collides with one since `barrier`.
    #[inline(always)]
    pub fn collides(&mut self, touch: &Touch<'_>, barrier: usize) -> bool {
        let Touch { storage, part, access } = touch;
        let index = self.index_of(storage);
        let is_tangled = self.aliases.is_tangled && self.aliases.barrier == barrier && storage.may_have_aliases();
        let meets_alias = self.targets[index].barrier != Some(barrier) && self.meets_alias(storage, barrier);
        let target = &mut self.targets[index];
        let earlier = if part.is_some() { target.everywhere } else { target.anywhere };
        target.anywhere.add(*access);
        let overlaps = match part {
            Some((index, area)) => self.part(storage, *index, barrier).add(area, *access),
            None => {
                target.everywhere.add(*access);
                false
            }
        };
        is_tangled || meets_alias || earlier.conflicts_with(*access) || overlaps
    }

    #[inline(always)]
    fn part(&mut self, storage: &Storage, subresource: u32, barrier: usize) -> &mut Part {
        let index = self.part_index.get_or((storage.id, subresource), self.parts.len());
        if index == self.parts.len() {
            self.parts.push(Part::new(&storage.shape, subresource, barrier));
        }
        let part = &mut self.parts[index];
        if part.barrier != barrier {
            part.barrier = barrier;
            part.read.clear();
            part.written.clear();
        }
        part
    }
}

impl Part {
    #[inline(never)]
    fn new(shape: &Shape, subresource: u32, barrier: usize) -> Self {
        let whole =
            if shape.is_buffer() { (0..shape.desc.width).into() } else { shape.locate(subresource).whole().into() };
        Self { barrier, read: Coverage::new(whole), written: Coverage::new(whole) }
    }

    /// Says whether the area collides.
    #[inline(always)]
    fn add(&mut self, area: &Area, access: Access) -> bool {
        if access == Access::Write {
            return self.written.insert(area) || (!self.read.is_empty() && self.read.overlaps(area));
        }
        self.read.insert(area);
        self.written.overlaps(area)
    }
}
