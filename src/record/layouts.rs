//! The images of a batch that are away from their resting layouts.
//!
//! A subresource in `GENERAL` is copied there. Any other moves to a transfer layout in the barrier before its copy,
//! and stays until the caller's commands or the batch's end. One in a heap stays only until the next barrier.
#![forbid(unsafe_code)]

use super::Touch;
use super::command::Transition;
use super::sequence::Sequence;
use crate::resource::{Access, Storage};
use ash::vk::ImageLayout;
use rangemap::RangeMap;
use rustc_hash::FxHashMap;
use std::ops::Range;
use std::sync::Arc;

#[derive(Clone, Copy, PartialEq, Eq)]
struct Entry {
    current: ImageLayout,
    resting: ImageLayout,
    /// The barrier after which a command last used it.
    used_at: Option<usize>,
}

/// By subresource of plane 0.
struct Image {
    storage: Arc<Storage>,
    entries: RangeMap<u32, Entry>,
}

impl Image {
    /// The entries in `indices`, cut to fit.
    fn entries_in(&self, indices: Range<u32>) -> Vec<(Range<u32>, Entry)> {
        let cut = |(range, entry): (&Range<u32>, &Entry)| {
            (range.start.max(indices.start)..range.end.min(indices.end), *entry)
        };
        self.entries.overlapping(&indices).map(cut).collect()
    }

    fn change(&self, indices: Range<u32>, from: ImageLayout, to: ImageLayout, transitions: &mut Vec<Transition>) {
        let image = self.storage.image_handle();
        if let Some(spec) = self.storage.image.as_ref().filter(|_| from != to) {
            spec.ranges_of(indices)
                .for_each(|range| add_transition(transitions, Transition { image, range, from, to }));
        }
    }
}

/// A mip that follows the last one joins its barrier.
fn add_transition(transitions: &mut Vec<Transition>, next: Transition) {
    let key = |Transition { image, range, from, to }: Transition| {
        (image, from, to, range.base_array_layer, range.layer_count)
    };
    match transitions.last_mut() {
        Some(last)
            if key(*last) == key(next)
                && last.range.base_mip_level + last.range.level_count == next.range.base_mip_level =>
        {
            last.range.level_count += next.range.level_count
        }
        _ => transitions.push(next),
    }
}

impl Entry {
    fn layout_for(&self, access: Access) -> ImageLayout {
        match access {
            _ if self.current == ImageLayout::GENERAL => self.current,
            _ if (self.current, self.resting) == (ImageLayout::UNDEFINED, ImageLayout::GENERAL) => self.resting,
            Access::Read => ImageLayout::TRANSFER_SRC_OPTIMAL,
            Access::Write => ImageLayout::TRANSFER_DST_OPTIMAL,
        }
    }
}

#[derive(Default)]
pub(super) struct Layouts {
    images: FxHashMap<usize, Image>,
    has_aliases: bool,
    /// The image, subresource and entry of the last copy, since copies come in runs.
    last: Option<(usize, u32, Entry)>,
}

impl Layouts {
    /// Whether an image is away whose memory another resource may share.
    pub fn has_aliases(&self) -> bool {
        self.has_aliases
    }

    #[inline]
    fn last_of(&self, storage: &Storage, indices: Range<u32>) -> Option<Entry> {
        let (address, index, entry) = self.last?;
        (address == storage.address() && indices == (index..index + 1)).then_some(entry)
    }

    fn image(&mut self, storage: &Arc<Storage>) -> &mut Image {
        self.last = None;
        self.has_aliases |= storage.may_have_aliases();
        self.images
            .entry(storage.address())
            .or_insert_with(|| Image { storage: storage.clone(), entries: RangeMap::new() })
    }

    pub fn holds(&self, storage: &Storage) -> bool {
        self.images.contains_key(&storage.address())
    }

    pub fn remove(&mut self, storage: &Storage) {
        self.last = None;
        self.images.remove(&storage.address());
    }

    /// Gives up the contents of an image that does not rest in `GENERAL`.
    pub fn discard(&mut self, storage: &Arc<Storage>, resting: ImageLayout) {
        let entry = Entry { current: ImageLayout::UNDEFINED, resting, used_at: None };
        self.image(storage).entries.insert(0..storage.shape.subresources_per_plane(), entry);
    }

    #[inline]
    pub fn expect(&mut self, storage: &Arc<Storage>, index: u32, current: ImageLayout, resting: ImageLayout) {
        if self.last_of(storage, index..index + 1).is_some_and(|entry| entry.resting == resting) {
            return;
        }
        let entries = &mut self.image(storage).entries;
        match entries.get(&index) {
            Some(entry) if entry.resting == resting => {}
            Some(&entry) => entries.insert(index..index + 1, Entry { resting, ..entry }),
            None => entries.insert(index..index + 1, Entry { current, resting, used_at: None }),
        }
    }

    #[inline]
    fn tracked(&self, touch: &Touch<'_>) -> Option<&Image> {
        if self.images.is_empty() { None } else { self.images.get(&touch.storage.address()) }
    }

    /// Whether the touch needs another layout than a command since `barrier` does.
    #[inline(always)]
    pub fn conflicts(&self, touch: &Touch<'_>, barrier: usize) -> bool {
        !self.images.is_empty() && self.conflicts_while_away(touch, barrier)
    }

    fn conflicts_while_away(&self, touch: &Touch<'_>, barrier: usize) -> bool {
        let differs = |entry: &Entry| entry.used_at == Some(barrier) && entry.current != entry.layout_for(touch.access);
        if let Some(entry) = self.last_of(touch.storage, touch.indices()) {
            return differs(&entry);
        }
        self.tracked(touch)
            .is_some_and(|image| image.entries.overlapping(touch.indices()).any(|(_, entry)| differs(entry)))
    }

    /// Moves what is touched to the layout for its copy, and returns that.
    #[inline]
    pub fn enter(&mut self, touch: &Touch<'_>, sequence: &mut Sequence) -> ImageLayout {
        let resting = touch.storage.resting_layout();
        let indices = touch.indices();
        let is_in_place = |entry: &Entry| entry.used_at == Some(sequence.last_barrier());
        if let Some(entry) = self.last_of(touch.storage, indices.clone()).filter(is_in_place) {
            return entry.current;
        }
        match self.tracked(touch).and_then(|image| image.entries.get_key_value(&indices.start)) {
            None if resting == ImageLayout::GENERAL => resting,
            Some((run, &entry)) if run.end >= indices.end && is_in_place(&entry) => {
                self.last = Some((touch.storage.address(), indices.start, entry));
                entry.current
            }
            _ => self.move_for_copy(touch, resting, sequence),
        }
    }

    fn move_for_copy(&mut self, touch: &Touch<'_>, resting: ImageLayout, sequence: &mut Sequence) -> ImageLayout {
        let (image, mut wanted) = (self.image(touch.storage), resting);
        let mut entries = image.entries_in(touch.indices());
        let at_rest = Entry { current: resting, resting, used_at: None };
        entries.extend(image.entries.gaps(&touch.indices()).map(|gap| (gap, at_rest)));
        for (indices, entry) in entries {
            wanted = entry.layout_for(touch.access);
            image.change(indices.clone(), entry.current, wanted, sequence.transitions());
            image.entries.insert(indices, Entry { current: wanted, used_at: Some(sequence.last_barrier()), ..entry });
        }
        wanted
    }

    /// Adds a barrier that changes nothing for what stays in `GENERAL`, and so gets none from [`Self::restore`].
    pub fn restate_general(&self, storage: &Storage, transitions: &mut Vec<Transition>) {
        let Some(spec) = &storage.image else { return };
        let (image, general) = (storage.image_handle(), ImageLayout::GENERAL);
        let barrier = |range| Transition { image, range, from: general, to: general };
        let Some(tracked) = self.images.get(&storage.address()) else {
            return transitions.extend((spec.layout == general).then(|| barrier(spec.full_range())));
        };
        let staying = tracked.entries.iter().filter(|(_, entry)| [entry.current, entry.resting] == [general; 2]);
        transitions.extend(staying.flat_map(|(indices, _)| spec.ranges_of(indices.clone())).map(barrier));
    }

    /// Sends every image back to rest.
    pub fn restore(&mut self, transitions: &mut Vec<Transition>) {
        (self.has_aliases, self.last) = (false, None);
        for image in std::mem::take(&mut self.images).into_values() {
            for (indices, entry) in image.entries.iter() {
                image.change(indices.clone(), entry.current, entry.resting, transitions);
            }
        }
    }
}
