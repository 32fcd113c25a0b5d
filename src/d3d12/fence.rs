//! Fences.
//!
//! A fence may go backwards and a timeline semaphore may not, so its value lives here. A queue's
//! signal is pending until the lanes have passed the work before it.

use super::Device;
use crate::vulkan::{Gpu, Points};
use crate::{Error, Result};
use parking_lot::{Condvar, Mutex, MutexGuard};
use std::sync::{Arc, OnceLock};
use std::time::{Duration, Instant};

/// How long a wait for the GPU goes without looking for a signal from elsewhere.
const GPU_SLICE: Duration = Duration::from_millis(2);
/// How long a wait for a signal goes without looking for a lost device.
const IDLE_SLICE: Duration = Duration::from_millis(100);

/// Opens when a signal reaches `value`, even if the next one takes it back.
pub(super) struct Gate {
    value: u64,
    /// The work that the signal follows.
    pub opened: OnceLock<Points>,
}

fn open_gates(gates: &mut Vec<Arc<Gate>>, value: u64, after: Points) {
    gates.retain(|gate| gate.value > value || gate.opened.set(after).is_err());
}

#[derive(Default)]
struct State {
    value: u64,
    pending: Vec<(u64, Points)>,
    /// The CPU signalled after the last pending signal was queued.
    cpu_signalled_last: bool,
    /// Queues go on once a signal is submitted, and threads once it has happened.
    queue_gates: Vec<Arc<Gate>>,
    thread_gates: Vec<Arc<Gate>>,
}

#[derive(Default)]
pub(super) struct FenceCore {
    state: Mutex<State>,
    changed: Condvar,
}

impl FenceCore {
    fn current(&self, gpu: &Gpu) -> Result<MutexGuard<'_, State>> {
        gpu.check_alive()?;
        let mut state = self.state.lock();
        let completed = gpu.poll()?;
        let State { value, pending, thread_gates, .. } = &mut *state;
        for (signalled, after) in pending.extract_if(.., |(_, after)| completed.covers(*after)) {
            *value = signalled;
            open_gates(thread_gates, signalled, after);
        }
        Ok(state)
    }

    /// Signals once the submitted work `after` has finished.
    pub fn signal_after(&self, gpu: &Gpu, value: u64, after: Points) -> Result<()> {
        let mut state = self.current(gpu)?;
        state.pending.push((value, after));
        state.cpu_signalled_last = false;
        open_gates(&mut state.queue_gates, value, after);
        self.changed.notify_all();
        Ok(())
    }

    /// A gate for a queue, which sees the fence as if all submitted work had finished.
    pub fn queue_gate(&self, gpu: &Gpu, value: u64) -> Result<Arc<Gate>> {
        let mut state = self.current(gpu)?;
        let mut gates = vec![Arc::new(Gate { value, opened: OnceLock::new() })];
        let gate = gates[0].clone();
        let holding = state.pending.iter().rev().take_while(|(signalled, _)| *signalled >= value).count();
        if holding == state.pending.len() || state.cpu_signalled_last {
            open_gates(&mut gates, state.value, Points::default());
        }
        if let Some(&(signalled, after)) = state.pending.get(state.pending.len() - holding) {
            open_gates(&mut gates, signalled, after);
        }
        state.queue_gates.append(&mut gates);
        Ok(gate)
    }
}

/// A 64-bit value that the CPU and queues signal and wait for. It may go backwards.
#[derive(Clone)]
#[doc(alias = "ID3D12Fence")]
pub struct Fence {
    pub(super) core: Arc<FenceCore>,
    pub(super) device: Device,
}

impl Device {
    /// Creates a fence.
    #[doc(alias = "CreateFence")]
    pub fn create_fence(&self, initial: u64) -> Fence {
        let core = FenceCore::default();
        core.state.lock().value = initial;
        Fence { core: Arc::new(core), device: self.clone() }
    }
}

impl Fence {
    /// The value now, or `u64::MAX` once the device is lost.
    #[doc(alias = "GetCompletedValue")]
    pub fn completed_value(&self) -> u64 {
        match self.core.current(self.device.gpu()) {
            Ok(state) => state.value,
            Err(Error::DeviceRemoved) => u64::MAX,
            Err(_) => self.core.state.lock().value,
        }
    }

    /// Sets the value from the CPU, and submits the work that was waiting for it.
    #[doc(alias = "Signal")]
    pub fn signal(&self, value: u64) -> Result<()> {
        let mut state = self.core.current(self.device.gpu())?;
        (state.value, state.cpu_signalled_last) = (value, true);
        open_gates(&mut state.queue_gates, value, Points::default());
        open_gates(&mut state.thread_gates, value, Points::default());
        self.core.changed.notify_all();
        drop(state);
        self.device.0.scheduler.advance(&self.device.0)
    }

    /// Blocks until the value is at least `value`. No timeout means for as long as it takes.
    pub fn wait(&self, value: u64, timeout: Option<Duration>) -> Result<()> {
        self.watch(value)?.wait(timeout)
    }

    /// Starts to look out for `value` now, for a wait that comes later or on another thread.
    #[doc(alias = "SetEventOnCompletion")]
    pub fn watch(&self, value: u64) -> Result<FenceWatch> {
        let gate = Arc::new(Gate { value, opened: OnceLock::new() });
        let state = &mut *self.core.current(self.device.gpu())?;
        state.thread_gates.push(gate.clone());
        open_gates(&mut state.thread_gates, state.value, Points::default());
        Ok(FenceWatch { gate, core: self.core.clone(), device: self.device.clone() })
    }
}

/// Remembers that a fence reached a value, even if it has gone back since.
pub struct FenceWatch {
    gate: Arc<Gate>,
    core: Arc<FenceCore>,
    device: Device,
}

impl Drop for FenceWatch {
    fn drop(&mut self) {
        self.core.state.lock().thread_gates.retain(|other| !Arc::ptr_eq(other, &self.gate));
    }
}

impl FenceWatch {
    /// The value that it looks out for.
    pub fn value(&self) -> u64 {
        self.gate.value
    }

    /// Blocks until the fence has reached the value. No timeout means for as long as it takes.
    pub fn wait(&self, timeout: Option<Duration>) -> Result<()> {
        let (gate, deadline) = (&self.gate, timeout.and_then(|timeout| Instant::now().checked_add(timeout)));
        if gate.opened.get().is_some() {
            return Ok(());
        }
        let gpu = self.device.gpu();
        // A failed submission may have left the signal queued.
        self.device.0.scheduler.advance(&self.device.0)?;
        loop {
            let mut state = self.core.current(gpu)?;
            if gate.opened.get().is_some() {
                return Ok(());
            }
            let left = deadline.map_or(Duration::MAX, |deadline| deadline.saturating_duration_since(Instant::now()));
            if left.is_zero() {
                return Err(Error::Timeout { value: gate.value, completed: state.value });
            }
            match state.pending.iter().find(|(signalled, _)| *signalled >= gate.value) {
                Some(&(_, after)) => _ = MutexGuard::unlocked(&mut state, || gpu.wait(after, left.min(GPU_SLICE)))?,
                None => _ = self.core.changed.wait_for(&mut state, left.min(IDLE_SLICE)),
            }
        }
    }
}
