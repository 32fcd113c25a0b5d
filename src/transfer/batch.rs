//! The commands of the next submission.
//!
//! Every command declares the bytes that it touches, and a barrier goes in where they collide with
//! an earlier command's. Between barriers order is free, so regions join into few commands.

use super::coverage::{Area, Coverage};
use crate::resource::{Access, StagingReason, Storage};
use crate::vulkan::{Command, Points};
use ash::vk::{self, Handle};
use rustc_hash::FxHashMap;
use std::sync::Arc;

/// Why a batch holds commands, for its label in a capture.
#[derive(Clone, PartialEq, Eq)]
pub(crate) enum Cause {
    Write(StagingReason),
    Read(StagingReason),
    /// With its name, which may be empty.
    CommandList(Arc<str>),
    Context,
    FirstUse,
}

pub(super) struct Touch<'a> {
    pub storage: &'a Arc<Storage>,
    pub subresource: u32,
    pub area: Area,
    pub access: Access,
}

/// A subresource that the batch uses.
struct Target {
    claimed: Access,
    /// The barrier since which the coverage counts.
    since: usize,
    read: Coverage,
    written: Coverage,
}

impl Target {
    #[inline(always)]
    fn write_collides(&mut self, area: &Area) -> bool {
        self.written.insert(area) || (!self.read.is_empty() && self.read.overlaps(area))
    }
}

fn buffers_key(from: vk::Buffer, to: vk::Buffer) -> (u8, u64, u64) {
    (0, from.as_raw(), to.as_raw())
}

/// A map whose last answer costs one comparison, since transfers come in runs.
struct Index<K> {
    all: FxHashMap<K, usize>,
    last: Option<(K, usize)>,
}

impl<K: Copy + Eq + std::hash::Hash> Index<K> {
    fn new() -> Self {
        Self { all: FxHashMap::default(), last: None }
    }

    #[inline]
    fn if_last(&self, key: K) -> Option<usize> {
        self.last.and_then(|(last, index)| (last == key).then_some(index))
    }

    #[inline]
    fn get_or(&mut self, key: K, next: usize) -> usize {
        self.if_last(key).unwrap_or_else(|| self.look_up(key, next))
    }

    #[inline(never)]
    fn look_up(&mut self, key: K, next: usize) -> usize {
        self.last.insert((key, *self.all.entry(key).or_insert(next))).1
    }
}

pub(super) struct Batch {
    pub lane: usize,
    /// The timeline value that this batch will signal.
    pub value: u64,
    pub after: Points,
    pub commands: Vec<Command>,
    /// All that must live until the GPU has finished.
    pub keep: Vec<Arc<dyn Send + Sync>>,
    causes: Vec<Cause>,
    last_barrier: usize,
    targets: Vec<Target>,
    target_index: Index<(usize, u32)>,
    /// The copy commands since the last barrier, by kind, source and destination.
    open_copies: Index<(u8, u64, u64)>,
    last_aliasable: usize,
}

impl Batch {
    pub fn new(lane: usize, value: u64) -> Self {
        Self {
            lane,
            value,
            after: Points::default(),
            commands: vec![Command::Barrier { new_images: Vec::new() }],
            keep: Vec::new(),
            causes: Vec::new(),
            last_barrier: 0,
            targets: Vec::new(),
            target_index: Index::new(),
            open_copies: Index::new(),
            last_aliasable: 0,
        }
    }

    pub fn is_empty(&self) -> bool {
        self.causes.is_empty() && self.targets.is_empty()
    }

    #[inline(always)]
    pub fn note(&mut self, cause: &Cause) {
        if self.causes.last() != Some(cause) && !self.causes.contains(cause) {
            self.causes.push(cause.clone());
        }
    }

    pub fn label(&self) -> String {
        let describe = |cause: &Cause| match cause {
            Cause::Write(reason) => format!("staged writes ({reason})"),
            Cause::Read(reason) => format!("staged reads ({reason})"),
            Cause::CommandList(name) => format!("command list {name}").trim_end().to_owned(),
            Cause::Context => "immediate context".to_owned(),
            Cause::FirstUse => "first-use layouts and clears".to_owned(),
        };
        format!("subres: {}", self.causes.iter().map(describe).collect::<Vec<_>>().join(", "))
    }

    pub fn barrier(&mut self) {
        if self.last_barrier + 1 < self.commands.len() {
            self.last_barrier = self.commands.len();
            self.commands.push(Command::Barrier { new_images: Vec::new() });
            self.open_copies = Index::new();
        }
    }

    /// Orders staged transfers to different resources that may share memory.
    pub fn separate_alias(&mut self, storage: &Arc<Storage>) {
        if std::mem::replace(&mut self.last_aliasable, Arc::as_ptr(storage).addr()) != self.last_aliasable {
            self.barrier();
        }
    }

    /// Takes an image out of `UNDEFINED` as part of the last barrier.
    pub fn lay_out(&mut self, image: vk::Image, range: vk::ImageSubresourceRange) {
        if let Command::Barrier { new_images } = &mut self.commands[self.last_barrier]
            && new_images.iter().all(|(other, _)| *other != image)
        {
            new_images.push((image, range));
        }
    }

    /// Marks a subresource busy until this batch ends, and waits for other lanes that use it.
    #[inline(always)]
    pub fn claim(&mut self, storage: &Arc<Storage>, subresource: u32, access: Access) -> usize {
        let index = self
            .target_index
            .get_or((Arc::as_ptr(storage).addr(), storage.shared(subresource).index), self.targets.len());
        if !self.targets.get(index).is_some_and(|target| access == Access::Read || target.claimed == access) {
            self.claim_anew(index, storage, subresource, access);
        }
        index
    }

    #[inline(never)]
    fn claim_anew(&mut self, index: usize, storage: &Arc<Storage>, subresource: u32, access: Access) {
        if index == self.targets.len() {
            let whole = if storage.shape.is_buffer() {
                (0..storage.shape.desc.width).into()
            } else {
                storage.shared(subresource).whole().into()
            };
            self.targets.push(Target {
                claimed: access,
                since: self.last_barrier,
                read: Coverage::new(whole),
                written: Coverage::new(whole),
            });
            self.keep.push(storage.clone());
        }
        self.targets[index].claimed = access;
        let _no_cpu_transfer = storage.lock();
        self.after.include(storage.blockers(subresource, access));
        storage.activity(subresource).mark(self.lane, self.value, access);
    }

    pub fn claim_all(&mut self, storage: &Arc<Storage>, access: Access) {
        storage.subresources().for_each(|subresource| _ = self.claim(storage, subresource.index, access));
    }

    #[inline]
    fn target(&mut self, touch: &Touch<'_>) -> &mut Target {
        let index = self.claim(touch.storage, touch.subresource, touch.access);
        let target = &mut self.targets[index];
        if std::mem::replace(&mut target.since, self.last_barrier) != self.last_barrier {
            target.read.clear();
            target.written.clear();
        }
        target
    }

    /// Notes a touch, and says whether it collides with one since the last barrier.
    #[inline]
    fn collides(&mut self, touch: &Touch<'_>) -> bool {
        let target = self.target(touch);
        if touch.access == Access::Write {
            return target.write_collides(&touch.area);
        }
        target.read.insert(&touch.area);
        target.written.overlaps(&touch.area)
    }

    /// Announces all that the next command touches.
    #[inline]
    pub fn declare(&mut self, touches: &[Touch<'_>]) {
        if touches.iter().any(|touch| self.collides(touch)) {
            // The barrier forgets every touch, so these are noted again.
            self.barrier();
            touches.iter().for_each(|touch| _ = self.collides(touch));
        }
    }

    #[inline]
    fn open_copy(&mut self, key: (u8, u64, u64), new: impl FnOnce() -> Command) -> &mut Command {
        let index = self.open_copies.get_or(key, self.commands.len());
        if index == self.commands.len() {
            self.commands.push(new());
        }
        &mut self.commands[index]
    }

    pub fn copy_buffer(&mut self, from: vk::Buffer, to: vk::Buffer, region: vk::BufferCopy) {
        let new = || Command::CopyBuffer { from, to, regions: Vec::new() };
        self.open_copy(buffers_key(from, to), new).add_buffer_region(region);
    }

    /// Adds a write to the last copy, if that is between the same buffers and nothing collides.
    /// The target has then been prepared and claimed already.
    #[inline(always)]
    pub fn continue_copy(&mut self, from: vk::Buffer, to: &Arc<Storage>, region: vk::BufferCopy) -> bool {
        let command = self.open_copies.if_last(buffers_key(from, to.buffer()));
        let Some((command, target)) = command.zip(self.target_index.if_last((Arc::as_ptr(to).addr(), 0))) else {
            return false;
        };
        let collides =
            self.targets[target].write_collides(&(region.dst_offset..region.dst_offset + region.size).into());
        if !collides {
            self.commands[command].add_buffer_region(region);
        }
        !collides
    }

    /// Copies into the image if `access` is a write, and else out of it.
    #[inline]
    pub fn copy_image(&mut self, image: vk::Image, access: Access, buffer: vk::Buffer, region: vk::BufferImageCopy) {
        let new = || match access {
            Access::Write => Command::Upload { from: buffer, to: image, regions: Vec::new() },
            Access::Read => Command::Download { from: image, to: buffer, regions: Vec::new() },
        };
        let key = (1 + access as u8, image.as_raw(), buffer.as_raw());
        if let Command::Upload { regions, .. } | Command::Download { regions, .. } = self.open_copy(key, new) {
            regions.push(region);
        }
    }
}
