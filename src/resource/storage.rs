//! One Vulkan buffer or image, with its memory.
#![allow(unsafe_code)]

use super::tracker::Tracker;
use super::undefined::{BUFFER_UNIT, Undefined};
use super::uses::FEW_MARKS;
use super::{Extent, HeapMemory, OpenUse, Path, Reservation, StagingReason, WHOLE};
use crate::error::{Error, Result};
use crate::layout::{HeapFlags, HeapType, Shape};
use crate::memory::Memory;
use crate::vulkan::{Extras, Gpu, ImageSpec, LinearRows, Object, OwnedObject, Residency};
use ash::vk;
use std::ops::Range;
use std::sync::atomic::{AtomicBool, AtomicU8, AtomicU32, AtomicU64, Ordering};
use std::sync::{Arc, OnceLock};

pub(crate) enum Backing {
    Committed(Memory),
    Placed(Placement),
    Reserved(Box<Reservation>),
    /// The caller's buffer, in memory that it keeps mapped.
    ImportedMapped(Memory),
    /// Any other object of the caller's, with its memory type if that is known.
    Imported(Option<u32>),
}

pub(crate) struct Placement {
    pub heap: Arc<HeapMemory>,
    pub bytes: Range<u64>,
}

impl Backing {
    /// For a buffer that spans a new heap.
    pub(super) fn spanning(heap: HeapMemory) -> Self {
        Self::Placed(Placement { bytes: 0..heap.size, heap: Arc::new(heap) })
    }
}

/// What every transfer reads comes first, so that it takes few cache lines.
#[repr(C)]
pub(crate) struct Storage {
    /// No other storage has had it.
    pub id: u64,
    /// Its index in the open batch's claims, hazards and layouts, if it is in those.
    pub places: [AtomicU32; 3],
    pub shape: Shape,
    pub undefined: Undefined,
    /// Its heap type lets the caller map it.
    pub mappable: bool,
    /// It was created for CPU access, so no price keeps it from the host path.
    pub is_for_the_cpu: bool,
    has_one_queue: bool,
    /// Why even an idle transfer is staged.
    pub(super) obstacle: Option<StagingReason>,
    pub(super) reads_uncached: bool,
    forced: AtomicU8,
    /// Whether its prices favour the host path for every write. It is settled once, since `Resource::path` promises it.
    pub always_favours_host: OnceLock<bool>,
    /// An image that is still in `UNDEFINED`, and that no batch takes out of it.
    needs_layout: AtomicBool,
    // Before the memory, so that it is destroyed first.
    pub object: OwnedObject,
    pub(super) tracker: Tracker,
    pub image: Option<ImageSpec>,
    /// For each subresource of a linear image, and else empty.
    pub linear_rows: Box<[LinearRows]>,
    pub backing: Backing,
    /// The bytes of memory that it keeps from others.
    pub size: u64,
    pub open_use: OpenUse,
}

/// What a new resource reads as.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Contents {
    Zeros,
    Anything,
}

impl From<HeapFlags> for Contents {
    fn from(flags: HeapFlags) -> Self {
        if flags.contains(HeapFlags::CREATE_NOT_ZEROED) { Self::Anything } else { Self::Zeros }
    }
}

/// All of a new storage but its memory.
#[derive(Clone, Copy)]
pub(crate) struct Blueprint<'a> {
    pub shape: &'a Shape,
    pub residency: Residency,
    pub heap: HeapType,
    pub contents: Contents,
    /// Even if its heap type has no CPU access.
    pub is_for_the_cpu: bool,
    /// It comes and goes in numbers, so it must not hold on to a large block.
    pub short_lived: bool,
    /// Only the main queue ever uses it, as with all of Direct3D 11.
    pub has_one_queue: bool,
    /// Its memory is known to refuse an image with host transfer usage.
    pub refuses_host_usage: bool,
    pub extras: &'a Extras,
}

impl<'a> Blueprint<'a> {
    pub fn new(shape: &'a Shape, residency: Residency) -> Self {
        let (heap, contents, extras) = (HeapType::Default, Contents::Anything, Extras::NONE);
        Self {
            shape,
            residency,
            heap,
            contents,
            is_for_the_cpu: false,
            short_lived: false,
            has_one_queue: false,
            refuses_host_usage: false,
            extras,
        }
    }
}

fn unit_count(shape: &Shape) -> u32 {
    if shape.is_buffer() { shape.desc.width.div_ceil(BUFFER_UNIT) as u32 } else { shape.subresource_count() }
}

impl Storage {
    pub(super) fn new(
        blueprint: &Blueprint<'_>,
        object: OwnedObject,
        image: Option<ImageSpec>,
        backing: Backing,
    ) -> Self {
        static CREATED: AtomicU64 = AtomicU64::new(1);
        let Blueprint { shape, heap, contents, is_for_the_cpu, .. } = *blueprint;
        Self {
            id: CREATED.fetch_add(1, Ordering::Relaxed),
            places: Default::default(),
            shape: *shape,
            undefined: Undefined::new(if contents == Contents::Zeros { unit_count(shape) } else { 0 }),
            mappable: heap.is_cpu_visible(),
            is_for_the_cpu: is_for_the_cpu || heap.is_cpu_visible(),
            has_one_queue: blueprint.has_one_queue,
            obstacle: None,
            reads_uncached: false,
            forced: AtomicU8::new(0),
            always_favours_host: OnceLock::new(),
            needs_layout: AtomicBool::new(image.is_some()),
            linear_rows: image.as_ref().map(|spec| object.linear_rows(spec)).unwrap_or_default(),
            object,
            tracker: Tracker::default(),
            image,
            size: match &backing {
                Backing::Committed(memory) => memory.size(),
                Backing::Placed(placement) => placement.bytes.end - placement.bytes.start,
                Backing::Reserved(_) | Backing::ImportedMapped(_) | Backing::Imported(_) => 0,
            },
            backing,
            open_use: OpenUse::default(),
        }
    }

    /// Binds a new object to memory that meets its requirements.
    pub(super) fn bound(self) -> Result<Self> {
        if let Some((memory, offset)) = self.memory() {
            // SAFETY: the object is unbound, the memory meets its requirements, and the storage owns both.
            unsafe { self.object.bind(memory.at(offset)) }?;
        }
        Ok(self)
    }

    pub fn gpu(&self) -> &Arc<Gpu> {
        &self.object.gpu
    }

    /// Null for an image.
    pub fn buffer(&self) -> vk::Buffer {
        if let Object::Buffer(buffer) = self.object.handle { buffer } else { vk::Buffer::null() }
    }

    /// Null for a buffer.
    pub fn image_handle(&self) -> vk::Image {
        if let Object::Image(image) = self.object.handle { image } else { vk::Image::null() }
    }

    /// The image's spec, or an error that names `call` if this is a buffer.
    pub fn spec(&self, call: &'static str) -> Result<&ImageSpec> {
        self.image
            .as_ref()
            .ok_or_else(|| Error::InvalidCall { call, rule: "it needs a texture here, and got a buffer" })
    }

    /// The allocation, and this resource's offset in it.
    pub fn memory(&self) -> Option<(&Memory, u64)> {
        match &self.backing {
            Backing::Committed(memory) | Backing::ImportedMapped(memory) => Some((memory, 0)),
            Backing::Placed(placement) => Some((&placement.heap.memory, placement.bytes.start)),
            Backing::Reserved(_) | Backing::Imported(_) => None,
        }
    }

    pub fn placement(&self) -> Option<&Placement> {
        if let Backing::Placed(placement) = &self.backing { Some(placement) } else { None }
    }

    pub fn may_have_aliases(&self) -> bool {
        matches!(self.backing, Backing::Placed(_) | Backing::Reserved(_))
    }

    pub fn reservation(&self, call: &'static str) -> Result<&Reservation> {
        match &self.backing {
            Backing::Reserved(reservation) => Ok(reservation),
            _ => Err(Error::InvalidCall { call, rule: "the resource is not reserved" }),
        }
    }

    /// The units of [`Undefined`] in `extent`. For a buffer that is all of them, since the GPU clears it whole.
    pub fn indices(&self, extent: &Extent) -> Range<u32> {
        let count = unit_count(&self.shape);
        if self.shape.is_buffer() { 0..count } else { extent.start as u32..extent.end.min(count.into()) as u32 }
    }

    /// The bytes of one of a buffer's units.
    pub fn bytes_of_unit(&self, index: u32) -> Range<u64> {
        let start = u64::from(index) * BUFFER_UNIT;
        start..self.shape.desc.width.min(start + BUFFER_UNIT)
    }

    /// How much a clear of all that is undefined would write.
    pub fn undefined_bytes(&self) -> u64 {
        let bytes_of = |index| match self.image {
            Some(_) => self.shape.locate(index).bytes(),
            None => BUFFER_UNIT,
        };
        self.undefined.among(self.indices(&WHOLE)).map(bytes_of).sum()
    }

    pub fn needs_layout(&self) -> bool {
        self.needs_layout.load(Ordering::Acquire)
    }

    /// Whether a use of some part may still bring a layout change or a clear.
    pub fn awaits_first_use(&self) -> bool {
        self.needs_layout() || !self.undefined.is_empty()
    }

    /// Only for whoever has the image to itself.
    pub fn set_laid_out(&self) {
        self.needs_layout.store(false, Ordering::Release);
    }

    /// Takes an image with host transfer usage out of `UNDEFINED`, if it is still there. Its lock must be held.
    pub fn lay_out_on_host(&self) -> Result<()> {
        let is_due = self.needs_layout() && self.obstacle.is_none();
        let Some(spec) = self.image.as_ref().filter(|spec| is_due && spec.has_host_usage()) else { return Ok(()) };
        let image = (self.image_handle(), spec.layout);
        // SAFETY: nothing can have used the image yet, and the lock keeps other threads from starting to.
        unsafe { self.gpu().host_transition(image, spec.initial_layout(), spec.full_range()) }?;
        self.set_laid_out();
        Ok(())
    }

    /// `GENERAL` for a buffer, which never needs a transition either.
    pub fn resting_layout(&self) -> vk::ImageLayout {
        self.image.as_ref().map_or(vk::ImageLayout::GENERAL, |spec| spec.layout)
    }

    pub fn needs_clear(&self, extent: &Extent) -> bool {
        if self.undefined.is_empty() {
            return false;
        }
        self.shape.is_buffer() || self.undefined.among(self.indices(extent)).next().is_some()
    }

    /// The caller synchronises such a buffer, so the CPU never waits for it.
    pub fn mappable_buffer(&self) -> bool {
        self.mappable && self.shape.is_buffer()
    }

    /// A buffer or a linear image, whose bytes the CPU can address if its memory is visible.
    pub fn is_linear(&self) -> bool {
        self.shape.is_buffer() || !self.linear_rows.is_empty()
    }

    /// Direct3D 12 leaves it to the caller to keep the CPU and the GPU apart on what maps with a pointer.
    pub fn maps_with_pointer(&self) -> bool {
        self.mappable && self.is_linear()
    }

    /// The path that takes one copy.
    pub fn fast_path(&self) -> Path {
        if self.is_linear() { Path::Direct } else { Path::Host }
    }

    pub fn is_forced(&self, path: Path) -> bool {
        self.forced.load(Ordering::Relaxed) == path as u8
    }

    /// Whether a batch that has made `claims` of it claims all of it. Ranges are not worth tracking in a buffer that the
    /// CPU never copies to, nor in a page of slots that one batch uses often.
    pub fn is_claimed_whole(&self, claims: usize) -> bool {
        // With several queues, ranges also let those overlap. With one, only a page has aliases.
        let is_busy_page = self.may_have_aliases() && claims >= FEW_MARKS;
        self.has_one_queue && self.image.is_none() && (is_busy_page || self.staging_reason().is_some())
    }

    pub fn staging_reason(&self) -> Option<StagingReason> {
        if self.is_forced(Path::Staged) { Some(StagingReason::Forced) } else { self.obstacle }
    }

    pub(super) fn set_forced(&self, path: Option<Path>) {
        self.forced.store(path.map_or(0, |path| path as u8), Ordering::Relaxed);
    }

    pub fn force_path(&self, path: Option<Path>) -> Result<()> {
        if let Some(path) = path {
            let why = match path {
                Path::Staged => {
                    self.maps_with_pointer().then_some("what can be mapped with a pointer is always direct")
                }
                _ if path == self.fast_path() => self.obstacle.map(StagingReason::text),
                _ => Some("the host path is for textures and the direct path for buffers and linear textures"),
            };
            if let Some(why) = why {
                return Err(Error::PathUnavailable { path: path.name(), why });
            }
        }
        self.set_forced(path);
        Ok(())
    }
}
