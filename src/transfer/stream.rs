//! The one open batch of a device, and the submissions that the GPU has yet to finish.

use super::PathStats;
use super::batch::Batch;
use super::ring::Ring;
use crate::Result;
use crate::error::Retry;
use crate::layout::TileMappings;
use crate::resource::{Access, Storage};
use crate::vulkan::{self, CommandPool, Gpu, LANES, MAIN_LANE, Points};
use std::collections::VecDeque;
use std::sync::Arc;

const SPARE_POOLS: usize = 8;

struct InFlight {
    value: u64,
    pool: Option<CommandPool>,
    _keep: Box<dyn Send>,
}

pub(super) struct Stream {
    pub batch: Batch,
    pub ring: Ring,
    pub staged: PathStats,
    /// The main lane's value after which every staged transfer so far is done.
    pub last_staged: u64,
    /// The source of clears by copy.
    pub zeros: Option<Arc<Storage>>,
    in_flight: [VecDeque<InFlight>; LANES],
    spare_pools: [Vec<CommandPool>; LANES],
    pub gpu: Arc<Gpu>,
}

impl Stream {
    pub fn new(gpu: Arc<Gpu>, staging_cap: u64) -> Self {
        Self {
            batch: Batch::new(MAIN_LANE, 1),
            ring: Ring::new(staging_cap),
            staged: PathStats::default(),
            last_staged: 0,
            zeros: None,
            in_flight: Default::default(),
            spare_pools: Default::default(),
            gpu,
        }
    }

    fn restart(&mut self, lane: usize) -> Batch {
        std::mem::replace(&mut self.batch, Batch::new(lane, self.gpu.submitted().0[lane] + 1))
    }

    /// Makes the open batch one of `lane`. With only one open, no batch waits for an unsubmitted one.
    #[inline]
    pub fn switch_to(&mut self, lane: usize) -> Result<()> {
        if self.batch.lane != lane {
            self.flush()?;
            self.restart(lane);
        }
        Ok(())
    }

    /// Submits the open batch. After a failure it stays open, whole, for the next try.
    pub fn flush(&mut self) -> Result<()> {
        if self.batch.is_empty() {
            return self.gpu.check_alive();
        }
        self.retire()?;
        let pool = self.submit().or_if_out_of_memory(|| self.release_idle().and_then(|()| self.submit()))?;
        let Batch { lane, value, keep, .. } = self.restart(self.batch.lane);
        self.in_flight[lane].push_back(InFlight { value, pool: Some(pool), _keep: Box::new(keep) });
        Ok(())
    }

    fn submit(&mut self) -> Result<CommandPool> {
        let batch = &self.batch;
        let mut pool =
            self.spare_pools[batch.lane].pop().map_or_else(|| CommandPool::new(&self.gpu, batch.lane), Ok)?;
        // SAFETY: each command was validated for this lane when it joined the batch, whose `keep`
        // and ring chunks hold what it uses until its value is reached.
        unsafe {
            let buffers = vulkan::record(&mut pool, &batch.commands, || batch.label())?;
            self.gpu.submit(batch.lane, batch.after, &buffers)?;
        }
        Ok(pool)
    }

    /// Changes a reserved resource's memory after all earlier work.
    pub fn bind_tiles(
        &mut self,
        storage: &Arc<Storage>,
        mappings: &TileMappings,
        heap: Option<&Arc<Storage>>,
    ) -> Result<Points> {
        let reservation = storage.reservation("update_tile_mappings")?;
        let binds = reservation.binds(storage, mappings, heap)?;
        let lane = self.gpu.sparse_lane().unwrap_or(MAIN_LANE);
        self.flush()?;
        // SAFETY: `pair` kept the binds inside the resource and the heap, and `remember` keeps the heap.
        let value = unsafe { self.gpu.bind_sparse(lane, &binds) }?;
        self.restart(lane);
        storage
            .subresources()
            .for_each(|subresource| storage.activity(subresource.index).mark(lane, value, Access::Write));
        let keep = (storage.clone(), reservation.remember(mappings, heap));
        self.in_flight[lane].push_back(InFlight { value, pool: None, _keep: Box::new(keep) });
        Ok(Points::on(lane, value))
    }

    /// Lets go of what finished submissions kept alive.
    pub fn retire(&mut self) -> Result<()> {
        let completed = self.gpu.poll()?;
        for ((in_flight, spare), completed) in self.in_flight.iter_mut().zip(&mut self.spare_pools).zip(completed.0) {
            let finished = in_flight.partition_point(|work| work.value <= completed);
            for mut pool in in_flight.drain(..finished).filter_map(|work| work.pool) {
                // SAFETY: its submission has finished.
                if spare.len() < SPARE_POOLS && unsafe { pool.reset() }.is_ok() {
                    spare.push(pool);
                }
            }
        }
        Ok(())
    }

    /// Waits for submitted work, and frees all that it held.
    pub fn release_idle(&mut self) -> Result<()> {
        self.gpu.wait(self.gpu.submitted(), std::time::Duration::MAX)?;
        self.retire()?;
        self.spare_pools = Default::default();
        self.ring.trim(self.gpu.submitted().0[MAIN_LANE], std::time::Duration::ZERO);
        Ok(())
    }
}

impl Drop for Stream {
    fn drop(&mut self) {
        self.gpu.drain();
    }
}
