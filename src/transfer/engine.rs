//! Chooses the path of each CPU transfer.
//!
//! Locks are taken in one order: the stream, then a storage. The host and direct paths take only
//! the storage's.

use super::stats::Counters;
use super::stream::Stream;
use super::{Data, Stats, host};
use crate::error::Retry;
use crate::layout::{Plan, TileMappings};
use crate::memory::Effort;
use crate::resource::{Access, CpuAccess, Factory, Path, StagingReason, Storage};
use crate::vulkan::{DepthPipeline, Gpu, MAIN_LANE, Points};
use crate::{Error, Result};
use parking_lot::{Condvar, Mutex, MutexGuard};
use std::sync::Arc;
use std::time::Duration;

/// The GPU work on a buffer that a CPU transfer must follow.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Order {
    AfterAll,
    AfterWrites,
    /// None if the buffer can be mapped, since the caller synchronises those. Else all.
    Direct3D12,
}

enum Route<'a> {
    /// The subresource is idle, and stays so while the lock is held.
    OneCopy(MutexGuard<'a, CpuAccess>),
    Staged(StagingReason),
}

pub(crate) struct Engine {
    pub(super) stream: Mutex<Stream>,
    pub(super) chunk_returned: Condvar,
    pub(super) depth_pipeline: Mutex<Option<Arc<DepthPipeline>>>,
    pub(super) counters: Counters,
    host_copy_threads: u32,
    pub factory: Factory,
}

impl Engine {
    pub fn new(factory: Factory, staging_cap: u64, host_copy_threads: u32) -> Self {
        let stream = Mutex::new(Stream::new(factory.gpu().clone(), staging_cap));
        Self {
            stream,
            chunk_returned: Condvar::new(),
            depth_pipeline: Mutex::default(),
            counters: Counters::default(),
            host_copy_threads,
            factory,
        }
    }

    #[inline]
    pub fn gpu(&self) -> &Arc<Gpu> {
        self.factory.gpu()
    }

    #[inline]
    pub fn transfer_texture(&self, storage: &Arc<Storage>, plan: &Plan, data: Data<'_>) -> Result<()> {
        let data = data.cut_to(plan.span())?;
        match self.route(storage, plan.subresource.index, data.access(), Order::AfterAll)? {
            Route::OneCopy(mut cpu) => host::transfer(storage, &mut cpu, plan, data, self.host_copy_threads)?,
            Route::Staged(reason) => return self.stage_texture(storage, plan, data, reason),
        }
        self.counters.count(storage, Path::Host, plan.bytes());
        Ok(())
    }

    #[inline]
    pub fn transfer_buffer(
        &self,
        storage: &Arc<Storage>,
        range: std::ops::Range<u64>,
        data: Data<'_>,
        order: Order,
    ) -> Result<()> {
        if range.is_empty() {
            return Ok(());
        }
        let (offset, len) = (range.start, range.end - range.start);
        let data = data.cut_to(len)?;
        match (self.route(storage, 0, data.access(), order)?, data) {
            (Route::OneCopy(mut cpu), Data::Source(data)) => storage.write_direct(&mut cpu, offset, data)?,
            (Route::OneCopy(mut cpu), Data::Target(data)) => storage.read_direct(&mut cpu, offset, data)?,
            (Route::Staged(reason), data) => return self.stage_buffer(storage, range, data, reason),
        }
        self.counters.count(storage, Path::Direct, len);
        Ok(())
    }

    #[inline]
    fn route<'a>(&self, storage: &'a Storage, subresource: u32, access: Access, order: Order) -> Result<Route<'a>> {
        self.gpu().check_alive()?;
        let forced = storage.is_forced(storage.fast_path());
        match storage.staging_reason() {
            Some(reason) if forced => {
                return Err(Error::PathUnavailable { path: storage.fast_path().name(), why: reason.text() });
            }
            Some(reason) => return Ok(Route::Staged(reason)),
            None if order == Order::Direct3D12 && storage.mappable_buffer() => {
                return Ok(Route::OneCopy(storage.lock()));
            }
            None => {}
        }
        // A read must wait for the GPU on any path, and after that it needs only one copy.
        let mut may_wait = access == Access::Read;
        loop {
            let cpu = storage.lock();
            if storage.activity(subresource).is_held() && !forced {
                return Ok(Route::Staged(StagingReason::GpuBusy));
            }
            let pending =
                storage.blockers(subresource, if order == Order::AfterWrites { Access::Read } else { Access::Write });
            if self.gpu().has_reached(pending)? {
                return Ok(Route::OneCopy(cpu));
            }
            drop(cpu);
            if !std::mem::take(&mut may_wait) && !forced {
                return Ok(Route::Staged(StagingReason::GpuBusy));
            }
            self.wait_for(pending)?;
        }
    }

    pub fn wait_for(&self, points: Points) -> Result<()> {
        if !self.gpu().submitted().covers(points) {
            self.flush()?;
        }
        self.gpu().wait(points, Duration::MAX).map(drop)
    }

    /// Submits the open batch, and returns the points of all submitted work.
    pub fn flush(&self) -> Result<Points> {
        self.stream.lock().flush()?;
        Ok(self.gpu().submitted())
    }

    pub fn wait_idle(&self) -> Result<()> {
        self.wait_for(self.flush()?)?;
        self.stream.lock().retire()
    }

    pub fn bind_tiles(
        &self,
        storage: &Arc<Storage>,
        mappings: &TileMappings,
        heap: Option<&Arc<Storage>>,
    ) -> Result<Points> {
        self.stream.lock().bind_tiles(storage, mappings, heap)
    }

    /// Finishes pending work, and frees idle staging and empty blocks.
    pub fn trim(&self) -> Result<()> {
        self.reclaim(&mut self.stream.lock())
    }

    pub(super) fn reclaim(&self, stream: &mut Stream) -> Result<()> {
        stream.flush()?;
        stream.release_idle()?;
        self.factory.allocator.trim(Duration::ZERO);
        Ok(())
    }

    /// Frees finished work, and memory that has been idle for `age`. It never waits.
    pub(super) fn tidy(&self, age: Duration) -> Result<()> {
        if let Some(mut stream) = self.stream.try_lock() {
            stream.retire()?;
            stream.ring.trim(self.gpu().poll()?.0[MAIN_LANE], age);
        }
        self.factory.allocator.trim(age);
        Ok(())
    }

    /// Creates in the best memory. If that is full, it frees what is idle before settling for less,
    /// and only as a last resort waits for the GPU.
    pub fn create<T>(&self, create: impl Fn(&Factory, Effort) -> Result<T>) -> Result<T> {
        self.gpu().check_alive()?;
        create(&self.factory, Effort::BestOnly)
            .or_if_out_of_memory(|| {
                self.tidy(Duration::ZERO)?;
                create(&self.factory, Effort::WithinBudget)
            })
            .or_if_out_of_memory(|| self.trim().and_then(|()| create(&self.factory, Effort::Any)))
    }

    pub fn set_name(&self, storage: &Storage, name: &str) {
        let _locks = (self.stream.lock(), storage.lock());
        // SAFETY: the library passes an object to Vulkan only under one of these locks.
        unsafe { storage.object.set_name(name) };
    }

    pub fn stats(&self) -> Stats {
        let stream = self.stream.lock();
        Stats {
            host: self.counters.read(Path::Host),
            direct: self.counters.read(Path::Direct),
            staged: stream.staged,
            submissions: self.gpu().submitted().0.iter().sum(),
            staging_bytes: stream.ring.bytes,
            peak_staging_bytes: stream.ring.peak_bytes,
        }
    }
}
