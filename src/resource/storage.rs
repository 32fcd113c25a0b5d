//! One buffer or image.
//!
//! The CPU touches it only under its lock, and GPU work is marked on it only under that lock. So a
//! transfer that finds a subresource idle has it to itself until it lets go.

use super::activity::Activity;
use super::{Access, Path, Reservation, StagingReason};
use crate::layout::{Shape, Subresource};
use crate::memory::Memory;
use crate::vulkan::{Gpu, ImageSpec, MAIN_LANE, Object, OwnedObject, Points};
use crate::{Error, Result};
use ash::vk;
use parking_lot::{Mutex, MutexGuard};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU8, AtomicU64, Ordering};

pub(crate) enum Backing {
    Committed(Memory),
    /// A heap is a buffer that spans its memory.
    Placed {
        heap: Arc<Storage>,
        offset: u64,
    },
    Reserved(Box<Reservation>),
}

/// What the lock of a storage guards, besides its bytes.
#[derive(Default)]
pub(crate) struct CpuAccess {
    pub maps: u32,
}

struct Part {
    subresource: Subresource,
    /// It holds data, or needs no clear.
    defined: AtomicBool,
}

/// What every transfer reads comes first, so that it takes few cache lines.
#[repr(C)]
pub(crate) struct Storage {
    parts: Box<[Part]>,
    activity: Box<[Activity]>,
    cpu: Mutex<CpuAccess>,
    /// Its heap type lets the caller map it.
    pub mappable: bool,
    /// Why even an idle transfer is staged.
    pub(super) obstacle: Option<StagingReason>,
    forced: AtomicU8,
    /// The image has left `UNDEFINED`, or a batch will take it out.
    laid_out: AtomicBool,
    // Before the memory, so that it is destroyed first.
    pub object: OwnedObject,
    pub shape: Shape,
    pub image: Option<ImageSpec>,
    pub backing: Backing,
    /// For a heap: the last staged transfer to any resource in it, which its aliases must follow.
    staged_until: AtomicU64,
}

impl Storage {
    pub(super) fn new(
        object: OwnedObject,
        backing: Backing,
        shape: &Shape,
        image: Option<ImageSpec>,
        zeroed: bool,
    ) -> Self {
        let per_plane = shape.subresources_per_plane();
        let part = |subresource: Subresource| Part { subresource, defined: AtomicBool::new(!zeroed) };
        Self {
            object,
            backing,
            shape: *shape,
            image,
            mappable: false,
            obstacle: None,
            forced: AtomicU8::new(0),
            laid_out: AtomicBool::new(false),
            staged_until: AtomicU64::new(0),
            parts: shape.subresources().map(part).collect(),
            activity: (0..per_plane).map(|_| Activity::default()).collect(),
            cpu: Mutex::default(),
        }
    }

    #[inline]
    pub fn gpu(&self) -> &Arc<Gpu> {
        &self.object.gpu
    }

    /// Null for an image.
    #[inline]
    pub fn buffer(&self) -> vk::Buffer {
        if let Object::Buffer(buffer) = self.object.handle { buffer } else { vk::Buffer::null() }
    }

    /// Null for a buffer.
    #[inline]
    pub fn image_handle(&self) -> vk::Image {
        if let Object::Image(image) = self.object.handle { image } else { vk::Image::null() }
    }

    /// The image's spec, or an error that names `call` if this is a buffer.
    #[inline]
    pub fn spec(&self, call: &'static str) -> Result<&ImageSpec> {
        self.image.as_ref().ok_or(Error::InvalidCall { call, rule: "it needs a texture here, and got a buffer" })
    }

    /// The allocation, and this resource's offset in it.
    #[inline]
    pub fn memory(&self) -> Option<(&Memory, u64)> {
        match &self.backing {
            Backing::Committed(memory) => Some((memory, 0)),
            Backing::Placed { heap, offset } => heap.memory().map(|(memory, _)| (memory, *offset)),
            Backing::Reserved(_) => None,
        }
    }

    /// Placed buffers share their heap's lock, since the CPU may copy to the same bytes through two.
    #[inline]
    pub fn lock(&self) -> MutexGuard<'_, CpuAccess> {
        match self.object.handle {
            Object::Buffer(_) => match &self.backing {
                Backing::Placed { heap, .. } => heap.cpu.lock(),
                _ => self.cpu.lock(),
            },
            Object::Image(_) => self.cpu.lock(),
        }
    }

    #[inline]
    pub fn subresource(&self, index: u32) -> Result<&Subresource> {
        match self.parts.get(index as usize) {
            Some(part) => Ok(&part.subresource),
            None => Err(Error::NoSuchSubresource { index, count: self.parts.len() as u32 }),
        }
    }

    pub fn subresources(&self) -> impl Iterator<Item = &Subresource> {
        self.parts.iter().map(|part| &part.subresource)
    }

    /// The subresource in plane 0 that stands for this one in hazards.
    #[inline]
    pub fn shared(&self, index: u32) -> &Subresource {
        &self.parts[self.in_first_plane(index)].subresource
    }

    #[inline]
    pub fn activity(&self, index: u32) -> &Activity {
        &self.activity[self.in_first_plane(index)]
    }

    #[inline]
    fn in_first_plane(&self, index: u32) -> usize {
        let (index, per_plane) = (index as usize, self.activity.len());
        if index < per_plane { index } else { index % per_plane }
    }

    #[inline]
    pub fn is_laid_out(&self) -> bool {
        self.laid_out.load(Ordering::Acquire)
    }

    pub fn set_laid_out(&self, _: &mut CpuAccess) {
        self.laid_out.store(true, Ordering::Release);
    }

    #[inline]
    pub fn is_defined(&self, index: u32) -> bool {
        self.parts[index as usize].defined.load(Ordering::Acquire)
    }

    pub fn set_defined(&self, index: u32, defined: bool) {
        self.parts[index as usize].defined.store(defined, Ordering::Release);
    }

    /// The work that must finish before `access` to a subresource may start.
    #[inline]
    pub fn blockers(&self, index: u32, access: Access) -> Points {
        let mut points = self.activity(index).blockers(access);
        if let Backing::Placed { heap, .. } = &self.backing {
            points.include(heap.activity(0).blockers(access));
            points.include(Points::on(MAIN_LANE, heap.staged_until.load(Ordering::Acquire)));
        }
        points
    }

    /// The caller believes that a staged transfer is done, and may reuse its memory through an alias.
    /// Says whether such an alias can be mapped, in which case nothing would make it wait.
    pub fn mark_heaps_staged(&self, value: u64) -> bool {
        let mark = |heap: &Self| {
            heap.staged_until.store(value, Ordering::Release);
            heap.mappable
        };
        match &self.backing {
            Backing::Committed(_) => false,
            Backing::Placed { heap, .. } => mark(heap),
            Backing::Reserved(reservation) => reservation.heaps().iter().fold(false, |any, heap| mark(heap) | any),
        }
    }

    /// The caller synchronises such a buffer, so the CPU never waits for it.
    #[inline]
    pub fn mappable_buffer(&self) -> bool {
        self.mappable && self.shape.is_buffer()
    }

    /// The path that takes one copy.
    #[inline]
    pub fn fast_path(&self) -> Path {
        if self.shape.is_buffer() { Path::Direct } else { Path::Host }
    }

    #[inline]
    pub fn is_forced(&self, path: Path) -> bool {
        self.forced.load(Ordering::Relaxed) == path as u8
    }

    #[inline]
    pub fn staging_reason(&self) -> Option<StagingReason> {
        if self.is_forced(Path::Staged) { Some(StagingReason::Forced) } else { self.obstacle }
    }

    pub(super) fn set_forced(&self, path: Option<Path>) {
        self.forced.store(path.map_or(0, |path| path as u8), Ordering::Relaxed);
    }

    pub fn force_path(&self, path: Option<Path>) -> Result<()> {
        let why = match path {
            None => None,
            Some(Path::Staged) => self.mappable_buffer().then_some("a buffer that can be mapped is always direct"),
            Some(path) if path != self.fast_path() => {
                Some("the host path is for textures and the direct path for buffers")
            }
            Some(_) => self.obstacle.map(StagingReason::text),
        };
        if let Some((path, why)) = path.zip(why) {
            return Err(Error::PathUnavailable { path: path.name(), why });
        }
        self.set_forced(path);
        Ok(())
    }
}
