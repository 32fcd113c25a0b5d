//! Submission. A lane is a `VkQueue` with a timeline semaphore that counts its submissions.
//!
//! A submission only ever waits for earlier submissions, so waiting for one always ends.

use super::{AdoptedQueue, Features, Gpu, Object, QueueLock};
use crate::error::check_range;
use crate::{Error, Result};
use ash::vk;
use parking_lot::Mutex;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::Duration;
use vk::QueueFlags;

/// At most one lane each for graphics, compute and transfer.
pub(crate) const LANES: usize = 3;
/// The lane that can do everything. Staged transfers run on it.
pub(crate) const MAIN_LANE: usize = 0;

/// The kind of a queue, and of the command lists that it runs.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
#[doc(alias = "D3D12_COMMAND_LIST_TYPE")]
pub enum QueueType {
    /// Graphics, compute and copies.
    Direct = 0,
    /// Compute and copies.
    Compute = 2,
    /// Copies.
    Copy = 3,
}

/// A value of a timeline semaphore, for a caller's own submission to wait on.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct TimelinePoint {
    /// The library's semaphore. Only wait on it.
    pub semaphore: vk::Semaphore,
    /// The value that it reaches when the work is done.
    pub value: u64,
}

/// A timeline value for each lane.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Points(pub [u64; LANES]);

impl Points {
    pub fn on(lane: usize, value: u64) -> Self {
        Self(std::array::from_fn(|index| if index == lane { value } else { 0 }))
    }

    #[inline]
    pub fn include(&mut self, other: Self) {
        self.0 = std::array::from_fn(|lane| self.0[lane].max(other.0[lane]));
    }

    #[inline]
    pub fn covers(&self, other: Self) -> bool {
        self.0.iter().zip(other.0).all(|(&own, other)| own >= other)
    }
}

pub(crate) struct Lane {
    pub family: u32,
    pub properties: vk::QueueFamilyProperties,
    pub timeline: vk::Semaphore,
    queue: Mutex<vk::Queue>,
    submitted: AtomicU64,
    completed: AtomicU64,
    /// Sparse binds ignore submission order, so later work waits for the last one by value.
    last_bind: AtomicU64,
}

/// New memory for parts of one sparse resource.
pub(crate) struct SparseBinds {
    pub object: Object,
    /// Ranges of a buffer, or of an image's mip tail.
    pub opaque: Vec<vk::SparseMemoryBind>,
    pub tiles: Vec<vk::SparseImageMemoryBind>,
}

impl Lane {
    pub fn queue_type(&self) -> QueueType {
        family_type(self.properties.queue_flags).unwrap_or(QueueType::Copy)
    }
}

fn family_type(flags: QueueFlags) -> Option<QueueType> {
    match (flags.contains(QueueFlags::GRAPHICS), flags.contains(QueueFlags::COMPUTE)) {
        (true, true) => Some(QueueType::Direct),
        (false, true) => Some(QueueType::Compute),
        (false, false) if flags.contains(QueueFlags::TRANSFER) => Some(QueueType::Copy),
        _ => None,
    }
}

/// The first of `candidates` for each queue type that has one, the main lane's first.
pub(super) fn pick_families(
    families: &[vk::QueueFamilyProperties],
    candidates: impl Iterator<Item = u32> + Clone,
) -> Result<Vec<u32>> {
    let first =
        |kind| candidates.clone().find(|&index| family_type(families[index as usize].queue_flags) == Some(kind));
    let main = first(QueueType::Direct).ok_or(Error::MissingFeature { what: "a queue with graphics and compute" })?;
    Ok([Some(main), first(QueueType::Compute), first(QueueType::Copy)].into_iter().flatten().collect())
}

impl Gpu {
    pub(super) fn start_lanes(&mut self, queues: &[AdoptedQueue], lock: Option<Arc<dyn QueueLock>>) -> Result<()> {
        for queue in queues {
            check_range("a queue's family", queue.family.into(), 0, self.caps.families.len() as u64 - 1)?;
            if !self.families.contains(&queue.family) {
                self.families.push(queue.family);
            }
        }
        self.queue_lock = lock;
        let picked = pick_families(&self.caps.families, self.families.iter().copied())?;
        for &AdoptedQueue { queue, family } in
            picked.iter().filter_map(|&family| queues.iter().find(|queue| queue.family == family))
        {
            let mut kind = vk::SemaphoreTypeCreateInfo::default().semaphore_type(vk::SemaphoreType::TIMELINE);
            let info = vk::SemaphoreCreateInfo::default().push_next(&mut kind);
            // SAFETY: timeline semaphores are enabled.
            let timeline = self.check("vkCreateSemaphore", unsafe { self.device.create_semaphore(&info, None) })?;
            // SAFETY: no other thread has the semaphore yet.
            unsafe { self.set_name(timeline, &format!("subres timeline of queue family {family}")) };
            self.lanes.push(Lane {
                family,
                properties: self.caps.families[family as usize],
                timeline,
                queue: Mutex::new(queue),
                submitted: AtomicU64::new(0),
                completed: AtomicU64::new(0),
                last_bind: AtomicU64::new(0),
            });
        }
        if self.sparse_lane().is_none() {
            self.features -= Features::RESERVED;
        }
        Ok(())
    }

    /// The lane made for this type of queue, or else the main one.
    pub fn lane_for(&self, kind: QueueType) -> usize {
        self.lanes.iter().position(|lane| lane.queue_type() == kind).unwrap_or(MAIN_LANE)
    }

    pub fn sparse_lane(&self) -> Option<usize> {
        self.lanes.iter().position(|lane| lane.properties.queue_flags.contains(QueueFlags::SPARSE_BINDING))
    }

    /// Runs `use_queue` while no other thread, ours or the caller's, uses the lane's queue.
    pub fn with_queue<T>(&self, lane: usize, use_queue: impl FnOnce(vk::Queue) -> T) -> T {
        struct Unlock<'a>(&'a dyn QueueLock, vk::Queue);
        impl Drop for Unlock<'_> {
            fn drop(&mut self) {
                self.0.unlock(self.1);
            }
        }
        let queue = self.lanes[lane].queue.lock();
        let _unlock = self.queue_lock.as_deref().map(|lock| {
            lock.lock(*queue);
            Unlock(lock, *queue)
        });
        use_queue(*queue)
    }

    fn points(&self, value: impl Fn(&Lane) -> &AtomicU64) -> Points {
        Points(std::array::from_fn(|lane| self.lanes.get(lane).map_or(0, |lane| value(lane).load(Ordering::Acquire))))
    }

    pub fn submitted(&self) -> Points {
        self.points(|lane| &lane.submitted)
    }

    /// Asks the driver how far each busy lane has come.
    pub fn poll(&self) -> Result<Points> {
        for lane in &self.lanes {
            if lane.completed.load(Ordering::Acquire) < lane.submitted.load(Ordering::Acquire) {
                // SAFETY: a query on our own timeline semaphore.
                let value = unsafe { self.device.get_semaphore_counter_value(lane.timeline) };
                // Some drivers report the largest value once the device is lost.
                let value = value
                    .and_then(|value| if value == u64::MAX { Err(vk::Result::ERROR_DEVICE_LOST) } else { Ok(value) });
                lane.completed.fetch_max(self.check("vkGetSemaphoreCounterValue", value)?, Ordering::AcqRel);
            }
        }
        Ok(self.points(|lane| &lane.completed))
    }

    /// Whether the GPU has passed `points`. It asks the driver only if that can change the answer.
    #[inline]
    pub fn has_reached(&self, points: Points) -> Result<bool> {
        Ok(self.is_known_past(points) || (self.submitted().covers(points) && self.poll()?.covers(points)))
    }

    /// Whether the GPU had passed `points` when the driver was last asked.
    #[inline]
    pub fn is_known_past(&self, points: Points) -> bool {
        self.lanes.iter().zip(points.0).all(|(lane, value)| lane.completed.load(Ordering::Acquire) >= value)
    }

    /// The semaphores and values of `points`, without those that are zero.
    fn semaphores(&self, points: Points) -> (Vec<vk::Semaphore>, Vec<u64>) {
        self.lanes.iter().map(|lane| lane.timeline).zip(points.0).filter(|&(_, value)| value > 0).unzip()
    }

    /// Waits for submitted work, and says whether it finished in time.
    pub fn wait(&self, points: Points, timeout: Duration) -> Result<bool> {
        self.check_alive()?;
        if self.is_known_past(points) {
            return Ok(true);
        }
        let (semaphores, values) = self.semaphores(points);
        let info = vk::SemaphoreWaitInfo::default().semaphores(&semaphores).values(&values);
        // SAFETY: the semaphores are our own timelines.
        match unsafe { self.device.wait_semaphores(&info, timeout.as_nanos().try_into().unwrap_or(u64::MAX)) } {
            Err(vk::Result::TIMEOUT) => return Ok(false),
            result => self.check("vkWaitSemaphores", result)?,
        }
        for (lane, value) in self.lanes.iter().zip(points.0) {
            lane.completed.fetch_max(value, Ordering::AcqRel);
        }
        Ok(true)
    }

    /// Returns once our objects can be destroyed, also on a lost device.
    pub fn drain(&self) {
        if self.wait(self.submitted(), Duration::MAX).is_err() {
            for lane in 0..self.lanes.len() {
                // SAFETY: the queue is locked. A lost device counts as idle.
                let _ = self.with_queue(lane, |queue| unsafe { self.device.queue_wait_idle(queue) });
            }
        }
    }

    /// Submits as the lane's next value. After a failure the value stays free.
    ///
    /// # Safety
    /// `buffers` must be executable on this lane, and all that they use must live until they finish.
    pub unsafe fn submit(&self, lane: usize, mut after: Points, buffers: &[vk::CommandBuffer]) -> Result<()> {
        // Barriers order the lane's own submissions.
        after.0[lane] = self.lanes[lane].last_bind.load(Ordering::Acquire);
        self.advance(lane, after, "vkQueueSubmit", |queue, waits, signal, values| {
            let stages = [vk::PipelineStageFlags::ALL_COMMANDS; LANES];
            let info = vk::SubmitInfo::default()
                .wait_semaphores(waits)
                .wait_dst_stage_mask(&stages[..waits.len()])
                .command_buffers(buffers)
                .signal_semaphores(signal)
                .push_next(values);
            // SAFETY: the queue is locked, and the caller vouches for the buffers.
            unsafe { self.device.queue_submit(queue, &[info], vk::Fence::null()) }
        })?;
        Ok(())
    }

    /// Binds after all submitted work, as the lane's next value, which it returns.
    ///
    /// # Safety
    /// The binds must lie inside their resource and memory, which must outlive their use.
    pub unsafe fn bind_sparse(&self, lane: usize, binds: &SparseBinds) -> Result<u64> {
        let (mut buffers, mut tails, mut images) = (None, None, None);
        match binds.object {
            Object::Buffer(buffer) => {
                buffers = Some(vk::SparseBufferMemoryBindInfo::default().buffer(buffer).binds(&binds.opaque))
            }
            Object::Image(image) => {
                tails = Some(vk::SparseImageOpaqueMemoryBindInfo::default().image(image).binds(&binds.opaque))
                    .filter(|info| info.bind_count > 0);
                images = Some(vk::SparseImageMemoryBindInfo::default().image(image).binds(&binds.tiles))
                    .filter(|info| info.bind_count > 0);
            }
        }
        let value = self.advance(lane, self.submitted(), "vkQueueBindSparse", |queue, waits, signal, values| {
            let info = vk::BindSparseInfo::default()
                .wait_semaphores(waits)
                .buffer_binds(buffers.as_slice())
                .image_opaque_binds(tails.as_slice())
                .image_binds(images.as_slice())
                .signal_semaphores(signal)
                .push_next(values);
            // SAFETY: the queue is locked, and the caller vouches for the binds.
            unsafe { self.device.queue_bind_sparse(queue, &[info], vk::Fence::null()) }
        })?;
        self.lanes[lane].last_bind.store(value, Ordering::Release);
        Ok(value)
    }

    fn advance(
        &self,
        index: usize,
        after: Points,
        call: &'static str,
        enqueue: impl FnOnce(
            vk::Queue,
            &[vk::Semaphore],
            &[vk::Semaphore],
            &mut vk::TimelineSemaphoreSubmitInfo<'_>,
        ) -> ash::prelude::VkResult<()>,
    ) -> Result<u64> {
        self.check_alive()?;
        let lane = &self.lanes[index];
        let (waits, wait_values) = self.semaphores(after);
        self.with_queue(index, |queue| {
            let next = [lane.submitted.load(Ordering::Acquire) + 1];
            let mut values = vk::TimelineSemaphoreSubmitInfo::default()
                .wait_semaphore_values(&wait_values)
                .signal_semaphore_values(&next);
            self.check(call, enqueue(queue, &waits, &[lane.timeline], &mut values))?;
            lane.submitted.store(next[0], Ordering::Release);
            Ok(next[0])
        })
    }
}
