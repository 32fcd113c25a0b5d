//! Fences.

use super::Device;
use crate::error::Result;
use crate::submit::{FenceId, Wait};
use std::sync::Arc;
use std::time::Duration;

/// A 64-bit value that the CPU and queues signal and wait for. It may go backwards.
///
/// Dropping its last clone ends every wait for it that no queue can end any more.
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
        let device = self.0.device.clone();
        Ok(FenceWatch { wait: device.scheduler().watch(self.0.id, value)?, device })
    }
}

/// Remembers that a fence reached a value, even if it has gone back since.
pub struct FenceWatch {
    wait: Arc<Wait>,
    device: Device,
}

impl Drop for FenceWatch {
    fn drop(&mut self) {
        self.device.scheduler().cancel(&self.wait);
    }
}

impl FenceWatch {
    /// The value that it looks out for.
    pub fn value(&self) -> u64 {
        self.wait.value()
    }

    /// Blocks until the fence has reached the value. No timeout means for as long as it takes.
    pub fn wait(&self, timeout: Option<Duration>) -> Result<()> {
        self.device.scheduler().block_on(&self.wait, timeout)
    }
}
