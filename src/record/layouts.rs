//! The images of a batch that are away from their resting layouts.
//!
//! A subresource in `GENERAL` is copied there. Any other moves to a transfer layout in the barrier before its copy,
//! and stays until the caller's commands or the batch's end. One in a heap stays only until the next barrier.

use super::Touch;
use super::by_storage::ByStorage;
use super::command::Transition;
use super::sequence::Sequence;
use crate::resource::{Access, Storage};
use ash::vk::ImageLayout;
use rangemap::RangeMap;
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
pub(crate) struct Layouts {
    images: ByStorage<Image, 2>,
    /// An image is away whose memory another resource may share.
    pub(super) has_aliases: bool,
}

impl Layouts {
    fn image(&mut self, storage: &Arc<Storage>) -> &mut Image {
        self.has_aliases |= storage.may_have_aliases();
        self.images.get_or_insert(storage, || Image { storage: storage.clone(), entries: RangeMap::new() })
    }

    /// Gives up the contents of an image that does not rest in `GENERAL`.
    pub(super) fn discard(&mut self, storage: &Arc<Storage>, resting: ImageLayout) {
        let entry = Entry { current: ImageLayout::UNDEFINED, resting, used_at: None };
        self.image(storage).entries.insert(0..storage.shape.subresources_per_plane(), entry);
    }

    /// Says where a mip of a layer starts out, and where the batch is to leave it. The first start counts.
    pub fn expect(&mut self, storage: &Arc<Storage>, subresource: u32, current: ImageLayout, resting: ImageLayout) {
        let index = storage.shape.in_first_plane(subresource);
        let entries = &mut self.image(storage).entries;
        match entries.get(&index) {
            Some(entry) if entry.resting == resting => {}
            Some(&entry) => entries.insert(index..index + 1, Entry { resting, ..entry }),
            None => entries.insert(index..index + 1, Entry { current, resting, used_at: None }),
        }
    }

    /// Whether the touch needs another layout than a command since `barrier` does.
    pub(super) fn conflicts(&mut self, touch: &Touch<'_>, barrier: usize) -> bool {
        let Some(image) = self.images.get(touch.storage) else { return false };
        let differs = |entry: &Entry| entry.used_at == Some(barrier) && entry.current != entry.layout_for(touch.access);
        image.entries.overlapping(touch.indices()).any(|(_, entry)| differs(entry))
    }

    /// Moves what is touched to the layout for its copy, and returns that.
    pub(super) fn enter(&mut self, touch: &Touch<'_>, sequence: &mut Sequence) -> ImageLayout {
        let (resting, used_at) = (touch.storage.resting_layout(), Some(sequence.last_barrier));
        let indices = touch.indices();
        match self.images.get(touch.storage).and_then(|image| image.entries.get_key_value(&indices.start)) {
            None if resting == ImageLayout::GENERAL => return resting,
            Some((run, entry)) if run.end >= indices.end && entry.used_at == used_at => return entry.current,
            _ => {}
        }
        let image = self.image(touch.storage);
        let mut entries = image.entries_in(indices.clone());
        entries.extend(image.entries.gaps(&indices).map(|gap| (gap, Entry { current: resting, resting, used_at })));
        let mut wanted = resting;
        for (indices, entry) in entries {
            wanted = entry.layout_for(touch.access);
            image.change(indices.clone(), entry.current, wanted, sequence.transitions());
            image.entries.insert(indices, Entry { current: wanted, used_at, ..entry });
        }
        wanted
    }

    /// Adds a barrier that changes nothing for what stays in `GENERAL`, and so gets none from [`Self::restore`].
    pub(super) fn restate_general(&mut self, storage: &Storage, transitions: &mut Vec<Transition>) {
        let Some(spec) = &storage.image else { return };
        let (image, general) = (storage.image_handle(), ImageLayout::GENERAL);
        let barrier = |range| Transition { image, range, from: general, to: general };
        let Some(tracked) = self.images.get(storage) else {
            return transitions.extend((spec.layout == general).then(|| barrier(spec.full_range())));
        };
        let staying = tracked.entries.iter().filter(|(_, entry)| [entry.current, entry.resting] == [general; 2]);
        transitions.extend(staying.flat_map(|(indices, _)| spec.ranges_of(indices.clone())).map(barrier));
    }

    /// Sends every image back to rest.
    pub(super) fn restore(&mut self, transitions: &mut Vec<Transition>) {
        self.has_aliases = false;
        for image in self.images.values() {
            for (indices, entry) in image.entries.iter() {
                image.change(indices.clone(), entry.current, entry.resting, transitions);
            }
        }
        self.images.clear();
    }
}
