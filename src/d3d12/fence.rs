//! Fences.

use super::Device;
use crate::error::{Result, check_range};
use crate::submit::{FenceId, Wait};
use std::sync::Arc;
use std::time::Duration;

/// A 64-bit value that the CPU and queues signal and wait for. It may go backwards.
///
/// Dropping its last clone ends every wait for it that no queue can end any more.
///
/// ```
/// # use subres::*;
/// # let device = Device::new(&DeviceOptions::default())?;
/// # let queue = device.create_command_queue(QueueType::Direct);
/// let fence = device.create_fence(0);
/// queue.signal(&fence, 1)?;
/// fence.wait(1, None)?;
/// assert_eq!(fence.completed_value(), 1);
/// # Ok::<(), subres::Error>(())
/// ```
#[derive(Clone)]
#[doc(alias = "ID3D12Fence")]
pub struct Fence(pub(super) Arc<FenceHandle>);

pub(super) struct FenceHandle {
    pub id: FenceId,
    pub device: Device,
}

impl Drop for FenceHandle {
    fn drop(&mut self) {
        self.device.scheduler().release_fence(self.id);
    }
}

impl Device {
    /// Creates a fence.
    #[doc(alias = "CreateFence")]
    pub fn create_fence(&self, initial: u64) -> Fence {
        Fence(Arc::new(FenceHandle { id: self.scheduler().create_fence(initial), device: self.clone() }))
    }

    /// Starts to look out for a value in each fence. A watch of no fences has ended, or under
    /// [`WindowsExact`](crate::Rules::WindowsExact) is refused.
    #[doc(alias = "SetEventOnMultipleFenceCompletion")]
    pub fn watch_fences(&self, values: &[(&Fence, u64)], until: WaitFor) -> Result<FenceWatch> {
        self.rules().refuse_if_exact(values.is_empty(), "watch_fences", "Windows needs at least one fence")?;
        let mut watch = FenceWatch { waits: Vec::with_capacity(values.len()), until, device: self.clone() };
        for (fence, value) in values {
            self.check_owns("fence", &fence.0.device)?;
            watch.waits.push(self.scheduler().watch(fence.0.id, *value)?);
        }
        Ok(watch)
    }
}

impl Fence {
    /// The value now, or `u64::MAX` once the device is lost.
    #[doc(alias = "GetCompletedValue")]
    pub fn completed_value(&self) -> u64 {
        self.0.device.scheduler().completed_value(self.0.id)
    }

    /// Sets the value from the CPU, and submits the work that was waiting for it.
    #[doc(alias = "Signal")]
    pub fn signal(&self, value: u64) -> Result<()> {
        self.0.device.scheduler().signal(self.0.id, value)
    }

    /// Blocks until the value is at least `value`. No timeout means for as long as it takes.
    pub fn wait(&self, value: u64, timeout: Option<Duration>) -> Result<()> {
        self.watch(value)?.wait(timeout)
    }

    /// Starts to look out for `value` now, for a wait that comes later or on another thread.
    #[doc(alias = "SetEventOnCompletion")]
    pub fn watch(&self, value: u64) -> Result<FenceWatch> {
        self.0.device.watch_fences(&[(self, value)], WaitFor::All)
    }
}

/// When a watch of several fences ends.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[doc(alias = "D3D12_MULTIPLE_FENCE_WAIT_FLAGS")]
pub enum WaitFor {
    /// Once each fence has reached its value, though not necessarily at the same time.
    All = 0,
    /// Once one has.
    Any = 1,
}

/// Remembers that fences reached their values, even if they have gone back since.
pub struct FenceWatch {
    waits: Vec<Arc<Wait>>,
    until: WaitFor,
    device: Device,
}

impl Drop for FenceWatch {
    fn drop(&mut self) {
        self.waits.iter().for_each(|wait| self.device.scheduler().cancel(wait));
    }
}

impl FenceWatch {
    /// The value that it looks out for in its first fence.
    pub fn value(&self) -> u64 {
        self.waits.first().map_or(0, |wait| wait.value())
    }

    fn is_over(&self) -> bool {
        match self.until {
            WaitFor::Any if !self.waits.is_empty() => self.waits.iter().any(|wait| wait.is_over()),
            _ => self.waits.iter().all(|wait| wait.is_over()),
        }
    }

    /// Blocks until the watch has ended. No timeout means for as long as it takes.
    pub fn wait(&self, timeout: Option<Duration>) -> Result<()> {
        Self::wait_any(&[self], timeout)
    }

    /// Blocks until one of the watches has ended, so that one thread can serve any number of events.
    pub fn wait_any(watches: &[&Self], timeout: Option<Duration>) -> Result<()> {
        check_range("the number of watches", watches.len() as u64, 1, u32::MAX.into())?;
        let device = &watches[0].device;
        watches.iter().try_for_each(|watch| device.check_owns("watch", &watch.device))?;
        let waits = watches.iter().flat_map(|watch| &watch.waits).map(Arc::as_ref);
        device.scheduler().block_on(waits, || watches.iter().any(|watch| watch.is_over()), timeout)
    }
}
