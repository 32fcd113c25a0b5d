//! The images of a batch that are away from their resting layouts.
//!
//! A subresource in `GENERAL` is copied there. Any other moves to a transfer layout in the barrier before its copy,
//! and stays until the caller's commands or the batch's end. One in a heap stays only until the next barrier.
//!
//! The planes of a mip move together, until a transfer gives depth or stencil a layout of its own. From then on each
//! plane of that image has its own entries.

use super::Touch;
use super::by_storage::ByStorage;
use super::command::Transition;
use super::sequence::Sequence;
use crate::resource::{Access, Storage};
use crate::vulkan::LayoutChange;
use ash::vk::{ImageLayout, ImageSubresourceRange};
use rangemap::RangeMap;
use std::ops::Range;
use std::sync::Arc;

#[derive(Clone, Copy, PartialEq, Eq)]
struct Entry {
    current: ImageLayout,
    resting: ImageLayout,
    /// The barrier after which a command last used it.
    used_at: Option<usize>,
    /// A handover would give it to another family.
    is_handed: bool,
}

struct Image {
    storage: Arc<Storage>,
    /// By subresource. Unless the image is split, plane 0 stands for all.
    entries: RangeMap<u32, Entry>,
    is_split: bool,
}

impl Image {
    /// The entries in `indices`, cut to fit.
    fn entries_in(&self, indices: Range<u32>) -> Vec<(Range<u32>, Entry)> {
        let cut = |(range, entry): (&Range<u32>, &Entry)| {
            (range.start.max(indices.start)..range.end.min(indices.end), *entry)
        };
        self.entries.overlapping(&indices).map(cut).collect()
    }

    fn split(&mut self) {
        if !std::mem::replace(&mut self.is_split, true) {
            let per_plane = self.storage.shape.subresources_per_plane();
            for (indices, entry) in self.entries_in(0..per_plane) {
                self.entries.insert(indices.start + per_plane..indices.end + per_plane, entry);
            }
        }
    }

    fn indices_of(&self, touch: &Touch<'_>) -> Range<u32> {
        if self.is_split { touch.subresource..touch.subresource + 1 } else { touch.indices() }
    }

    fn change(&self, indices: Range<u32>, from: ImageLayout, to: ImageLayout, transitions: &mut Vec<Transition>) {
        if from != to {
            self.add_barriers(indices, from, to, transitions);
        }
    }

    fn add_barriers(&self, indices: Range<u32>, from: ImageLayout, to: ImageLayout, transitions: &mut Vec<Transition>) {
        let Some(spec) = &self.storage.image else { return };
        let image = self.storage.image_handle();
        let add = |range| add_transition(transitions, Transition { image, range, from, to });
        if self.is_split { spec.plane_ranges_of(indices).for_each(add) } else { spec.ranges_of(indices).for_each(add) }
    }

    /// An entry that exists keeps its current layout, and takes the new resting one.
    fn expect(&mut self, indices: Range<u32>, new: Entry) {
        let renew = |old: Entry| Entry { current: old.current, used_at: old.used_at, ..new };
        match self.entries.get_key_value(&indices.start) {
            Some((run, &old)) if run.end >= indices.end && renew(old) == old => {}
            _ => {
                let known = self.entries_in(indices.clone());
                self.entries.insert(indices, new);
                for (indices, old) in known {
                    self.entries.insert(indices, renew(old));
                }
            }
        }
    }
}

/// Mips that follow the last transition's join it, and so do layers that follow with the same mips.
fn add_transition(transitions: &mut Vec<Transition>, mut next: Transition) {
    let key = |it: &Transition| (it.image, it.from, it.to, it.range.aspect_mask);
    while let Some(range) =
        transitions.last().filter(|last| key(last) == key(&next)).and_then(|last| join(last.range, next.range))
    {
        next.range = range;
        transitions.pop();
    }
    transitions.push(next);
}

fn join(first: ImageSubresourceRange, second: ImageSubresourceRange) -> Option<ImageSubresourceRange> {
    let mips = |range: ImageSubresourceRange| range.base_mip_level..range.base_mip_level + range.level_count;
    let layers = |range: ImageSubresourceRange| range.base_array_layer..range.base_array_layer + range.layer_count;
    if layers(first) == layers(second) && mips(first).end == mips(second).start {
        Some(first.level_count(first.level_count + second.level_count))
    } else if mips(first) == mips(second) && layers(first).end == layers(second).start {
        Some(first.layer_count(first.layer_count + second.layer_count))
    } else {
        None
    }
}

impl Entry {
    fn new(current: ImageLayout, resting: ImageLayout) -> Self {
        Self { current, resting, used_at: None, is_handed: false }
    }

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
        self.images.get_or_insert(storage, || Image {
            storage: storage.clone(),
            entries: RangeMap::new(),
            is_split: false,
        })
    }

    /// Gives up the contents of an image that does not rest in `GENERAL`.
    pub(super) fn discard(&mut self, storage: &Arc<Storage>, resting: ImageLayout) {
        let entry = Entry::new(ImageLayout::UNDEFINED, resting);
        self.image(storage).entries.insert(0..storage.shape.subresources_per_plane(), entry);
    }

    /// Says where a run of the caller's subresources starts out, and where the batch is to leave it.
    pub fn expect(&mut self, storage: &Arc<Storage>, run: Range<u32>, change: LayoutChange, is_handed: bool) {
        let entry = Entry { is_handed, ..Entry::new(change.from, change.to) };
        let image = self.image(storage);
        if change.is_per_plane {
            image.split();
            return image.expect(run, entry);
        }
        let per_plane = storage.shape.subresources_per_plane();
        for run in storage.shape.runs_in_first_plane(run) {
            if image.is_split {
                image.expect(run.start + per_plane..run.end + per_plane, entry);
            }
            image.expect(run, entry);
        }
    }

    pub(super) fn forget(&mut self, storage: &Storage) {
        if let Some(image) = self.images.get(storage) {
            image.entries.clear();
        }
    }

    /// The transitions to rest of what is handed over, even where no layout changes. [`Self::restore`] leaves them out.
    pub(super) fn take_handed(&mut self) -> Vec<Transition> {
        let mut transitions = Vec::new();
        for image in self.images.values_mut() {
            for (indices, entry) in image.entries_in(0..u32::MAX).into_iter().filter(|(_, entry)| entry.is_handed) {
                image.add_barriers(indices.clone(), entry.current, entry.resting, &mut transitions);
                image.entries.remove(indices);
            }
        }
        transitions
    }

    /// False for a buffer, and for an image that stays in `GENERAL`.
    pub(super) fn may_change(&mut self, storage: &Storage) -> bool {
        storage
            .image
            .as_ref()
            .is_some_and(|spec| spec.layout != ImageLayout::GENERAL || self.images.get(storage).is_some())
    }

    /// Whether the touch needs another layout than a command since `barrier` does.
    pub(super) fn conflicts(&mut self, touch: &Touch<'_>, barrier: usize) -> bool {
        let Some(image) = self.images.get(touch.storage) else { return false };
        let differs = |entry: &Entry| entry.used_at == Some(barrier) && entry.current != entry.layout_for(touch.access);
        image.entries.overlapping(image.indices_of(touch)).any(|(_, entry)| differs(entry))
    }

    /// Moves what is touched to the layout for its copy, and returns that.
    pub(super) fn enter(&mut self, touch: &Touch<'_>, sequence: &mut Sequence) -> ImageLayout {
        let (resting, used_at) = (touch.storage.resting_layout(), Some(sequence.last_barrier));
        let image = self.image(touch.storage);
        let indices = image.indices_of(touch);
        if let Some((run, entry)) = image.entries.get_key_value(&indices.start)
            && run.end >= indices.end
            && entry.used_at == used_at
        {
            return entry.current;
        }
        let mut entries = image.entries_in(indices.clone());
        entries.extend(image.entries.gaps(&indices).map(|gap| (gap, Entry::new(resting, resting))));
        // Only a touch of a whole image spans several entries. That image is never foreign, so all want one layout.
        let mut wanted = resting;
        for (indices, entry) in entries {
            wanted = entry.layout_for(touch.access);
            image.change(indices.clone(), entry.current, wanted, sequence.transitions());
            image.entries.insert(indices, Entry { current: wanted, used_at, ..entry });
        }
        wanted
    }

    /// Some drivers show the CPU the GPU's writes only after an image barrier. This adds one for what stays in `GENERAL`,
    /// and so gets none from [`Self::restore`].
    pub(super) fn restate_general(&mut self, storage: &Storage, transitions: &mut Vec<Transition>) {
        let Some(spec) = &storage.image else { return };
        let (image, general) = (storage.image_handle(), ImageLayout::GENERAL);
        let Some(tracked) = self.images.get(storage) else {
            if spec.layout == general {
                transitions.push(Transition { image, range: spec.full_range(), from: general, to: general });
            }
            return;
        };
        for (indices, entry) in tracked.entries.iter() {
            if [entry.current, entry.resting] == [general; 2] {
                tracked.add_barriers(indices.clone(), general, general, transitions);
            }
        }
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
