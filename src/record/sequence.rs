//! The commands of a batch. Between two barriers their order is free, so regions join into few commands.

use super::Command;
use super::command::Transition;
use crate::resource::Access;
use crate::vulkan::{ImageIn, Object};
use ash::vk::{self, Handle};
use rustc_hash::FxHashMap;
use std::hash::Hash;
use std::ops::Range;

/// Keeps no more room than was just needed, since clearing costs as much as the room.
pub(super) fn clear_map<K: Eq + Hash, V>(map: &mut FxHashMap<K, V>) {
    let needed = map.len();
    map.clear();
    map.shrink_to(4 * needed.max(16));
}

/// The emptied lists of regions from a batch's last use. Growing a long one anew would fault its pages in each time.
#[derive(Default)]
struct SpareLists<T>(Vec<Vec<T>>);

impl<T> SpareLists<T> {
    /// One that was mostly unused is not kept, so that they stay in proportion to the batch.
    fn keep(&mut self, mut list: Vec<T>) {
        if list.capacity() <= 4 * list.len().max(4) {
            list.clear();
            self.0.push(list);
        }
    }

    fn take(&mut self) -> Vec<T> {
        self.0.pop().unwrap_or_default()
    }
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum CopyKey {
    Buffers(u64, u64),
    Image(u64, u64, Access, vk::ImageLayout),
}

pub(crate) struct Sequence {
    commands: Vec<Command>,
    /// Its index, which changes with each barrier.
    pub(super) last_barrier: usize,
    /// The copy commands since the last barrier.
    open_copies: FxHashMap<CopyKey, usize>,
    /// The one that was added to last, since copies come in runs.
    last_copy: Option<(CopyKey, usize)>,
    spare_for_buffers: SpareLists<vk::BufferCopy>,
    spare_for_images: SpareLists<vk::BufferImageCopy>,
}

impl Default for Sequence {
    /// Starts with a barrier, which orders it after all earlier work on its queue.
    fn default() -> Self {
        Self {
            commands: vec![Command::Barrier(Vec::new())],
            last_barrier: 0,
            open_copies: FxHashMap::default(),
            last_copy: None,
            spare_for_buffers: SpareLists::default(),
            spare_for_images: SpareLists::default(),
        }
    }
}

impl Sequence {
    pub(super) fn clear(&mut self) {
        self.spare_for_buffers.0.clear();
        self.spare_for_images.0.clear();
        // In reverse, so that a batch like this one gives each command the same list again.
        for command in self.commands.drain(..).rev() {
            match command {
                Command::CopyBuffer { regions, .. } => self.spare_for_buffers.keep(regions),
                Command::CopyWithImage { regions, .. } => self.spare_for_images.keep(regions),
                _ => {}
            }
        }
        self.add_barrier();
    }

    fn add_barrier(&mut self) {
        self.last_barrier = self.commands.len();
        self.commands.push(Command::Barrier(Vec::new()));
        clear_map(&mut self.open_copies);
        self.last_copy = None;
    }

    pub fn commands(&self) -> &[Command] {
        &self.commands
    }

    pub(super) fn barrier(&mut self) {
        let has_work = self.last_barrier + 1 < self.commands.len();
        if has_work {
            self.add_barrier();
        }
    }

    /// The layout changes of the last barrier.
    pub(super) fn transitions(&mut self) -> &mut Vec<Transition> {
        match &mut self.commands[self.last_barrier] {
            Command::Barrier(transitions) => transitions,
            _ => unreachable!("`last_barrier` is the index of a barrier"),
        }
    }

    /// Takes out all that a staged transfer has added for one object. Its copy commands stay, with no regions.
    pub(super) fn cancel(&mut self, object: Object) {
        for command in &mut self.commands {
            match command {
                Command::Barrier(transitions) => transitions.retain(|it| Object::Image(it.image) != object),
                Command::CopyBuffer { from, to, regions } if [*from, *to].map(Object::Buffer).contains(&object) => {
                    regions.clear()
                }
                Command::CopyWithImage { image, regions, .. } if Object::Image(image.0) == object => regions.clear(),
                _ => {}
            }
        }
    }

    pub(super) fn push(&mut self, command: Command) {
        self.commands.push(command);
    }

    #[inline(always)]
    fn open_copy(&mut self, key: CopyKey, new: impl FnOnce(&mut Self) -> Command) -> &mut Command {
        let index = match self.last_copy {
            Some((last, index)) if last == key => index,
            _ => self.last_copy.insert((key, *self.open_copies.entry(key).or_insert(self.commands.len()))).1,
        };
        if index == self.commands.len() {
            let command = new(self);
            self.commands.push(command);
        }
        &mut self.commands[index]
    }

    /// A region that continues the last one merges with it.
    #[inline(always)]
    pub fn copy_buffer(&mut self, from: vk::Buffer, to: vk::Buffer, region: vk::BufferCopy) {
        let new = |this: &mut Self| Command::CopyBuffer { from, to, regions: this.spare_for_buffers.take() };
        let Command::CopyBuffer { regions, .. } = self.open_copy(CopyKey::Buffers(from.as_raw(), to.as_raw()), new)
        else {
            return;
        };
        let start = (region.dst_offset, region.src_offset);
        match regions.last_mut() {
            Some(last) if (last.dst_offset + last.size, last.src_offset + last.size) == start => {
                last.size += region.size
            }
            _ => regions.push(region),
        }
    }

    /// A range that continues the last command's merges with it.
    pub(super) fn fill_buffer(&mut self, buffer: vk::Buffer, bytes: Range<u64>, word: u32) {
        match self.commands.last_mut() {
            Some(Command::FillBuffer(last, filled, value))
                if (*last, filled.end, *value) == (buffer, bytes.start, word) =>
            {
                filled.end = bytes.end
            }
            _ => self.push(Command::FillBuffer(buffer, bytes, word)),
        }
    }

    /// Copies into the image if `access` is a write, and else out of it.
    pub(super) fn copy_image(
        &mut self,
        image: ImageIn,
        access: Access,
        buffer: vk::Buffer,
        region: vk::BufferImageCopy,
    ) {
        let new =
            |this: &mut Self| Command::CopyWithImage { access, buffer, image, regions: this.spare_for_images.take() };
        let key = CopyKey::Image(image.0.as_raw(), buffer.as_raw(), access, image.1);
        if let Command::CopyWithImage { regions, .. } = self.open_copy(key, new) {
            regions.push(region);
        }
    }
}
