//! A device's CPU transfers, and the choice of their path.

use super::part::total_bytes;
use super::{
    Counters, Data, HostImage, IdleWrite, MemoryManager, Part, StagedWrite, Stats, copy_parts, reach, readback, staged,
};
use crate::error::{Error, Result};
use crate::record::{Cause, Needs, PassBreak, needs_zeros, prepare};
use crate::resource::{Access, CpuCopy, Extent, Factory, Locked, MappedBuffer, Path, Points, StagingReason, Storage};
use crate::submit::Timelines;
use crate::vulkan::{Gpu, MAIN_QUEUE};
use std::ptr::NonNull;
use std::sync::Arc;
use std::time::Duration;

/// Up to this, zeros cost the caller about what a submission does.
const LARGEST_CPU_CLEAR: u64 = 256 << 10;

/// The GPU work on a buffer that a CPU transfer must follow.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Order {
    /// A read follows writes, and a write follows everything.
    Natural,
    AfterWrites,
    /// None if the resource maps with a pointer, since the caller synchronises those. Else the natural one.
    Direct3D12,
}

enum Route<'a> {
    OneCopy(CpuCopy<'a>),
    Staged(StagingReason),
}

pub(crate) struct Transfers {
    pub memory: MemoryManager,
    pub(super) counters: Counters,
    host_copy_threads: u32,
}

impl Transfers {
    pub fn new(factory: Factory, staging_cap: u64, host_copy_threads: u32) -> Result<Self> {
        Ok(Self { memory: MemoryManager::new(factory, staging_cap)?, counters: Counters::default(), host_copy_threads })
    }

    pub fn gpu(&self) -> &Arc<Gpu> {
        self.memory.factory.gpu()
    }

    fn timelines(&self) -> &Timelines {
        &self.memory.submitter.timelines
    }

    #[inline(always)]
    pub fn idle_write<'a>(&'a self, storage: &'a Storage) -> IdleWrite<'a> {
        let (layout, done) = (storage.resting_layout(), self.timelines().known_done());
        IdleWrite { storage, layout, done, counters: &self.counters }
    }

    /// The parts, at least one, lie in one mip and layer of an image, or in rising order in a buffer.
    #[inline(always)]
    pub fn transfer(&self, storage: &Arc<Storage>, parts: &[Part], data: Data<'_>, order: Order) -> Result<()> {
        let data = data.cut_to(parts.iter().map(Part::end).max().unwrap_or(0))?;
        let path = match (self.route(storage, parts, data.access(), order)?, data) {
            (Route::OneCopy(copy), data) => {
                copy_parts(&copy, storage.resting_layout(), parts, data, self.host_copy_threads)?;
                storage.fast_path()
            }
            (Route::Staged(reason), Data::Source(data)) => {
                let write = StagedWrite { storage, parts, reason };
                return staged::write(&self.memory, &write, data, order != Order::Direct3D12, &self.counters);
            }
            (Route::Staged(reason), Data::Target(data)) => {
                if storage.mappable_buffer() {
                    // The CPU does not wait for the GPU on such a buffer, so a GPU clear could come too late.
                    MappedBuffer::require(storage)?.zero_if_undefined()?;
                }
                readback::read(&self.memory, storage, parts, data, reason)?;
                Path::Staged
            }
        };
        self.counters.count(storage, path, total_bytes(parts));
        Ok(())
    }

    #[inline(always)]
    fn route<'a>(&self, storage: &'a Storage, parts: &[Part], access: Access, order: Order) -> Result<Route<'a>> {
        self.gpu().check_alive()?;
        let forced = storage.is_forced(storage.fast_path());
        let reason = match access {
            Access::Read => storage.read_staging_reason(total_bytes(parts), storage.resting_layout()),
            Access::Write => storage.staging_reason(),
        };
        match reason {
            Some(reason) if forced => {
                return Err(Error::PathUnavailable { path: storage.fast_path().name(), why: reason.text() });
            }
            Some(reason) => return Ok(Route::Staged(reason)),
            None => {}
        }
        let (extent, bytes) = reach(storage, parts);
        if order == Order::Direct3D12 && storage.maps_with_pointer() {
            return Ok(Route::OneCopy(Locked::after_copies(storage, &extent).into_copy(bytes)));
        }
        // A read must wait for the GPU on any path, and after that it needs only one copy.
        let mut may_wait = access == Access::Read;
        loop {
            let mut locked = Locked::after_copies(storage, &extent);
            if locked.is_held() && !forced {
                return Ok(Route::Staged(StagingReason::GpuBusy));
            }
            let writes = storage.needs_layout()
                || storage.needs_clear(&extent)
                || (access == Access::Write && order != Order::AfterWrites);
            let done = self.timelines().known_done();
            let pending = locked.blockers(if writes { Access::Write } else { Access::Read }, done);
            if done.covers(pending) || self.timelines().has_reached(pending)? {
                storage.lay_out_on_host()?;
                return Ok(Route::OneCopy(locked.into_copy(bytes)));
            }
            drop(locked);
            if !may_wait && !forced {
                return Ok(Route::Staged(StagingReason::GpuBusy));
            }
            may_wait = false;
            self.memory.submitter.wait(pending, Duration::MAX)?;
        }
    }

    /// The GPU work that the CPU's `access` to an extent must follow.
    pub fn blockers(&self, storage: &Storage, extent: &Extent, access: Access) -> Points {
        Locked::new(storage, extent).blockers(access, self.timelines().known_done())
    }

    /// Settles every clear and the layout. Returns the main queue's value from which the resource is ready.
    pub fn settle(&self, storage: &Arc<Storage>) -> Result<u64> {
        if self.cpu_should_clear(storage) {
            self.clear_by_cpu(storage)?;
        }
        let whole = Extent::Whole;
        let supplies = self.memory.fetch(Needs { zeros: needs_zeros(storage, &whole), ..Needs::default() })?;
        let mut elsewhere = self.blockers(storage, &whole, Access::Read);
        elsewhere.0[MAIN_QUEUE] = 0;
        if storage.needs_layout() || storage.needs_clear(&whole) || !self.timelines().has_reached(elsewhere)? {
            let mut open = self.memory.submitter.open();
            open.claim_on(MAIN_QUEUE, |batch| batch.claim(storage, Extent::Whole, Access::Read));
            prepare(&mut open, storage, &whole, false, &supplies);
        }
        self.memory.submitter.flush_main()
    }

    /// A large clear is the GPU's, unless the CPU would have to wait for that, or to do the GPU's work.
    fn cpu_should_clear(&self, storage: &Storage) -> bool {
        // A forced transfer waits instead of being staged, and a heap is cleared for the textures to come in it.
        let is_forced = storage.is_forced(storage.fast_path()) || self.memory.factory.forced == Some(Path::Host);
        let gains_nothing = storage.mappable || is_forced || self.gpu().caps.info.is_software();
        storage.staging_reason().is_none() && (gains_nothing || storage.undefined_bytes() <= LARGEST_CPU_CLEAR)
    }

    fn clear_by_cpu(&self, storage: &Storage) -> Result<()> {
        for index in storage.undefined.among(storage.indices(&Extent::Whole)) {
            let extent = if storage.image.is_some() { Extent::Subresource(index) } else { Extent::Whole };
            let mut locked = Locked::after_copies(storage, &extent);
            let pending = locked.blockers(Access::Write, self.timelines().known_done());
            if storage.undefined.contains(index) && self.timelines().has_reached(pending)? {
                storage.lay_out_on_host()?;
                let copy = locked.into_copy(u64::MAX);
                match MappedBuffer::of(storage) {
                    Some(buffer) => buffer.define_all(&copy)?,
                    None => HostImage::new(&copy, storage.resting_layout())?.clear(&storage.shape.locate(index))?,
                }
            }
        }
        Ok(())
    }

    /// A buffer's first byte, if a write anywhere needs no wait, no clear and no cache maintenance.
    pub fn plain_pointer(&self, storage: &Storage) -> Option<NonNull<u8>> {
        if storage.staging_reason().is_some() || !storage.undefined.is_empty() {
            return None;
        }
        let buffer = MappedBuffer::of(storage).filter(MappedBuffer::is_coherent)?;
        self.timelines().known_done().covers(Locked::new(storage, &Extent::Whole).latest()).then_some(buffer.base)
    }

    /// A direct write with no lock, for a buffer that has one user.
    ///
    /// Small scattered writes run at the speed at which their cache misses overlap. A lock, or any other
    /// atomic read-modify-write, would wait for the misses of the write before.
    ///
    /// # Safety
    /// `target` must have room, in a buffer that nothing else has used since [`Self::plain_pointer`]
    /// gave it. No other thread may be in this function for this device.
    #[inline(always)]
    pub unsafe fn write_unshared(&self, target: *mut u8, data: &[u8]) {
        self.counters.count_alone(Path::Direct, data.len() as u64);
        // SAFETY: the caller vouches for the target.
        unsafe { target.copy_from(data.as_ptr(), data.len()) };
    }

    /// Counts that the context had its caller end a pass, and says why in the open batch's label.
    pub fn note_pass_break(&self, why: PassBreak) {
        self.counters.count_pass_break(why);
        self.memory.submitter.open().note(&Cause::PassBreak(why));
    }

    pub fn stats(&self) -> Stats {
        Stats {
            submissions: self.timelines().submitted().0.iter().sum(),
            scratch_bytes: self.memory.supplies.scratch_bytes(),
            renamed_bytes: self.memory.versions.bytes() + self.memory.slots.bytes(),
            ..self.counters.stats(&self.memory.staging)
        }
    }
}
