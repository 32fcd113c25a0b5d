//! Keeps the GPU busy for as long as a test likes.

use super::HANG;
use std::sync::mpsc::{self, RecvTimeoutError, Sender};
use std::thread::{self, JoinHandle};
use subres::ash::vk;
use subres::{Device, QueueType};

/// Holds a `VkQueue` on a semaphore until it is dropped, so that nothing submitted meanwhile finishes.
///
/// If a call waits for that work, the queue is let go after [`HANG`], and the drop fails the test.
/// All simulated families share one queue, so there it holds them all.
pub struct Busy {
    device: Device,
    kind: QueueType,
    semaphore: vk::Semaphore,
    /// The thread that signals the semaphore, and says whether it had to give up on the test.
    watchdog: Option<(Sender<()>, JoinHandle<bool>)>,
}

impl Busy {
    /// Holds the queue of direct lists and staged transfers.
    pub fn new(device: &Device) -> Self {
        Self::on(device, QueueType::Direct)
    }

    pub fn on(device: &Device, kind: QueueType) -> Self {
        let raw = device.vulkan().device.clone();
        let mut timeline = vk::SemaphoreTypeCreateInfo::default().semaphore_type(vk::SemaphoreType::TIMELINE);
        let info = vk::SemaphoreCreateInfo::default().push_next(&mut timeline);
        // SAFETY: every device has timeline semaphores.
        let semaphore = unsafe { raw.create_semaphore(&info, None) }.unwrap();

        let (waits, stages) = ([semaphore], [vk::PipelineStageFlags::ALL_COMMANDS]);
        let mut values = vk::TimelineSemaphoreSubmitInfo::default().wait_semaphore_values(&[1]);
        let info =
            vk::SubmitInfo::default().wait_semaphores(&waits).wait_dst_stage_mask(&stages).push_next(&mut values);
        // SAFETY: the queue is locked, and the watchdog signals the semaphore in the end.
        device.with_queue(kind, |queue| unsafe { raw.queue_submit(queue, &[info], vk::Fence::null()) }).unwrap();

        let (release, released) = mpsc::channel();
        let watchdog = thread::spawn(move || {
            let gave_up = released.recv_timeout(HANG) == Err(RecvTimeoutError::Timeout);
            // SAFETY: the semaphore is at 0, and lives until this thread is joined.
            unsafe { raw.signal_semaphore(&vk::SemaphoreSignalInfo::default().semaphore(semaphore).value(1)) }.unwrap();
            gave_up
        });
        Self { device: device.clone(), kind, semaphore, watchdog: Some((release, watchdog)) }
    }
}

impl Drop for Busy {
    fn drop(&mut self) {
        let (release, watchdog) = self.watchdog.take().unwrap();
        drop(release);
        let gave_up = watchdog.join().unwrap();
        drain(&self.device, self.kind);
        // SAFETY: the one submission that used it has finished.
        unsafe { self.device.vulkan().device.destroy_semaphore(self.semaphore, None) };
        assert!(!gave_up || thread::panicking(), "a call waited for the busy GPU");
    }
}

/// Lets submitted work finish behind the library's back: it submits nothing, and learns nothing.
pub fn drain(device: &Device, kind: QueueType) {
    // SAFETY: the queue is locked.
    device.with_queue(kind, |queue| unsafe { device.vulkan().device.queue_wait_idle(queue) }).unwrap();
}
