//! A timeline semaphore for each Vulkan queue, which counts its submissions.
//!
//! A submission only ever waits for earlier submissions, so waiting for one always ends.
#![allow(unsafe_code)]

use crate::error::Result;
use crate::resource::{Point, Points, Progress, SparseBinds, Storage};
use crate::vulkan::{Gpu, MAIN_QUEUE, MAX_QUEUES};
use ash::vk;
use smallvec::SmallVec;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};
use std::time::Duration;

/// A value of a timeline semaphore, for a caller's own submission to wait on.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct TimelinePoint {
    /// The library's semaphore. Only wait on it.
    pub semaphore: vk::Semaphore,
    /// The value that it reaches when the work is done.
    pub value: u64,
}

#[derive(Default)]
struct Timeline {
    semaphore: vk::Semaphore,
    submitted: AtomicU64,
    /// Sparse binds ignore submission order, so later work waits for the last one by value.
    last_bind: AtomicU64,
    /// Its queue has bound memory or waited for a timeline. Mesa may then still be using a semaphore after it has
    /// signalled the last value.
    needs_idle_queue: AtomicBool,
}

pub(crate) struct Timelines {
    timelines: [Timeline; MAX_QUEUES],
    progress: Arc<Progress>,
    pub gpu: Arc<Gpu>,
}

impl Timelines {
    pub(super) fn new(gpu: &Arc<Gpu>, progress: Arc<Progress>) -> Result<Self> {
        let mut this = Self { timelines: Default::default(), progress, gpu: gpu.clone() };
        for (timeline, queue) in this.timelines.iter_mut().zip(&gpu.queues) {
            let mut kind = vk::SemaphoreTypeCreateInfo::default().semaphore_type(vk::SemaphoreType::TIMELINE);
            let info = vk::SemaphoreCreateInfo::default().push_next(&mut kind);
            // SAFETY: timeline semaphores are enabled, and no other thread has the new one.
            unsafe {
                timeline.semaphore = gpu.check("vkCreateSemaphore", gpu.device.create_semaphore(&info, None))?;
                gpu.set_name(timeline.semaphore, &format!("subres timeline of queue family {}", queue.family));
            }
        }
        Ok(this)
    }

    pub fn main_point(&self, value: u64) -> TimelinePoint {
        TimelinePoint { semaphore: self.timelines[MAIN_QUEUE].semaphore, value }
    }

    pub fn submitted(&self) -> Points {
        Points(self.timelines.each_ref().map(|timeline| timeline.submitted.load(Ordering::Acquire)))
    }

    /// How far the GPU had come when the driver was last asked.
    pub fn known_done(&self) -> Points {
        self.progress.done()
    }

    /// Asks the driver how far each busy queue has come.
    pub fn poll(&self) -> Result<Points> {
        let done = self.known_done();
        for (queue, timeline) in self.timelines.iter().enumerate() {
            if done.0[queue] < timeline.submitted.load(Ordering::Acquire) {
                // SAFETY: a query on our own timeline semaphore.
                let value = match unsafe { self.gpu.device.get_semaphore_counter_value(timeline.semaphore) } {
                    // Some drivers report the largest value once the device is lost.
                    Ok(u64::MAX) => Err(vk::Result::ERROR_DEVICE_LOST),
                    value => value,
                };
                self.progress.advance(Point { queue, value: self.gpu.check("vkGetSemaphoreCounterValue", value)? });
            }
        }
        Ok(self.known_done())
    }

    /// Whether the GPU has passed `points`. It asks the driver only if that can change the answer.
    pub fn has_reached(&self, points: Points) -> Result<bool> {
        Ok(self.known_done().covers(points) || (self.submitted().covers(points) && self.poll()?.covers(points)))
    }

    /// The semaphores and values of the points that are not zero.
    fn waits(&self, points: Points) -> (SmallVec<[vk::Semaphore; MAX_QUEUES]>, SmallVec<[u64; MAX_QUEUES]>) {
        let semaphores = self.timelines.iter().map(|timeline| timeline.semaphore);
        semaphores.zip(points.0).filter(|&(_, value)| value > 0).unzip()
    }

    /// Waits for submitted work, for at most `timeout`.
    pub(super) fn wait(&self, points: Points, timeout: Duration) -> Result<()> {
        self.gpu.check_alive()?;
        if self.known_done().covers(points) {
            return Ok(());
        }
        let (semaphores, values) = self.waits(points);
        let info = vk::SemaphoreWaitInfo::default().semaphores(&semaphores).values(&values);
        // SAFETY: the semaphores are our own timelines.
        match unsafe { self.gpu.device.wait_semaphores(&info, timeout.as_nanos().try_into().unwrap_or(u64::MAX)) } {
            Err(vk::Result::TIMEOUT) => return Ok(()),
            result => self.gpu.check("vkWaitSemaphores", result)?,
        }
        for (queue, value) in points.0.into_iter().enumerate() {
            self.progress.advance(Point { queue, value });
        }
        Ok(())
    }

    /// Returns once our objects can be destroyed, also on a lost device. It waits for the caller's work on
    /// an adopted queue only where it must.
    pub fn drain(&self) {
        let failed = self.wait(self.submitted(), Duration::MAX).is_err();
        for (timeline, queue) in self.timelines.iter().zip(&self.gpu.queues) {
            if failed || self.gpu.owns_device || timeline.needs_idle_queue.load(Ordering::Relaxed) {
                // SAFETY: the queue is locked. A lost device counts as idle.
                _ = queue.with(|queue| unsafe { self.gpu.device.queue_wait_idle(queue) });
            }
        }
    }

    /// Submits as `point`, which must be its queue's next value.
    ///
    /// # Safety
    /// `buffers` must be executable on that queue, and all that they use must live until they finish.
    pub(super) unsafe fn submit(&self, point: Point, mut after: Points, buffers: &[vk::CommandBuffer]) -> Result<()> {
        // Barriers order the queue's own submissions.
        after.0[point.queue] = self.timelines[point.queue].last_bind.load(Ordering::Acquire);
        self.advance(point, after, "vkQueueSubmit", |queue, waits, signal, values| {
            let stages = [vk::PipelineStageFlags::ALL_COMMANDS; MAX_QUEUES];
            let info = vk::SubmitInfo::default()
                .wait_semaphores(waits)
                .wait_dst_stage_mask(&stages[..waits.len()])
                .command_buffers(buffers)
                .signal_semaphores(signal)
                .push_next(values);
            // SAFETY: the queue is locked, and the caller vouches for the buffers.
            unsafe { self.gpu.device.queue_submit(queue, &[info], vk::Fence::null()) }
        })
    }

    /// Binds after all submitted work, as `point`, which must be its queue's next value.
    ///
    /// # Safety
    /// The binds must lie inside their resource and memory, which must outlive their use.
    pub(super) unsafe fn bind_sparse(&self, point: Point, storage: &Storage, binds: &SparseBinds) -> Result<()> {
        let (buffer, image, has_opaque) = (storage.buffer(), storage.image_handle(), !binds.opaque.is_empty());
        let buffers = storage
            .image
            .is_none()
            .then(|| vk::SparseBufferMemoryBindInfo::default().buffer(buffer).binds(&binds.opaque));
        let tails = vk::SparseImageOpaqueMemoryBindInfo::default().image(image).binds(&binds.opaque);
        let tails = (storage.image.is_some() && has_opaque).then_some(tails);
        let images = (!binds.tiles.is_empty())
            .then(|| vk::SparseImageMemoryBindInfo::default().image(image).binds(&binds.tiles));
        let timeline = &self.timelines[point.queue];
        timeline.needs_idle_queue.store(true, Ordering::Relaxed);
        self.advance(point, self.submitted(), "vkQueueBindSparse", |queue, waits, signal, values| {
            let info = vk::BindSparseInfo::default()
                .wait_semaphores(waits)
                .buffer_binds(buffers.as_slice())
                .image_opaque_binds(tails.as_slice())
                .image_binds(images.as_slice())
                .signal_semaphores(signal)
                .push_next(values);
            // SAFETY: the queue is locked, and the caller vouches for the binds.
            unsafe { self.gpu.device.queue_bind_sparse(queue, &[info], vk::Fence::null()) }
        })?;
        timeline.last_bind.store(point.value, Ordering::Release);
        Ok(())
    }

    fn advance(
        &self,
        point: Point,
        after: Points,
        call: &'static str,
        enqueue: impl FnOnce(
            vk::Queue,
            &[vk::Semaphore],
            &[vk::Semaphore],
            &mut vk::TimelineSemaphoreSubmitInfo<'_>,
        ) -> ash::prelude::VkResult<()>,
    ) -> Result<()> {
        self.gpu.check_alive()?;
        let timeline = &self.timelines[point.queue];
        let ((semaphores, values), signal) = (self.waits(after), [point.value]);
        timeline.needs_idle_queue.fetch_or(!semaphores.is_empty(), Ordering::Relaxed);
        let mut info =
            vk::TimelineSemaphoreSubmitInfo::default().wait_semaphore_values(&values).signal_semaphore_values(&signal);
        let queue = &self.gpu.queues[point.queue];
        let result = queue.with(|queue| enqueue(queue, &semaphores, &[timeline.semaphore], &mut info));
        self.gpu.check(call, result)?;
        timeline.submitted.store(point.value, Ordering::Release);
        Ok(())
    }
}

impl Drop for Timelines {
    fn drop(&mut self) {
        for timeline in &self.timelines {
            // SAFETY: the submitter has drained the queues. Destroying a null handle does nothing.
            unsafe { self.gpu.device.destroy_semaphore(timeline.semaphore, None) };
        }
    }
}
