//! Another GPU, simulated on top of a software driver by wrapping `vkGetInstanceProcAddr`.
//!
//! Every simulated memory type is the real type 0, and every queue is the real queue. The validation
//! layer runs below, so what it cannot see there is checked here.

mod dispatch;
pub mod faults;
mod hooks;
mod memory;
pub mod queues;
mod watch;

use super::tables::Table;
use faults::Faults;
use memory::Memory;
use parking_lot::{Mutex, MutexGuard};
use std::sync::Arc;
use subres::ash;
use watch::Watch;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum HostCopy {
    /// As the real driver has it.
    Unchanged,
    Hidden,
    /// `optimalDeviceAccess` is false.
    Suboptimal,
    /// Images with host transfer usage take only these memory types.
    OnlyInTypes(u32),
}

#[derive(Clone, Debug)]
pub struct Profile {
    pub table: Table,
    pub host_copy: HostCopy,
    /// The budget of each heap that has one below its size.
    pub budgets: Vec<(usize, u64)>,
    /// Work finishes only when it is waited for, so that what is busy does not depend on timing.
    pub lags: bool,
}

impl Profile {
    pub fn of(name: &str) -> Self {
        Self { table: Table::named(name), host_copy: HostCopy::Unchanged, budgets: Vec::new(), lags: false }
    }
}

pub struct State {
    pub profile: Profile,
    pub memory: Memory,
    pub watch: Watch,
    pub faults: Faults,
    pub objections: Vec<String>,
    /// How many queue families the latest device uses.
    families: usize,
}

#[derive(Clone)]
pub struct Simulation(Arc<Mutex<State>>);

impl Simulation {
    pub fn new(profile: Profile) -> Self {
        let state = State {
            profile,
            memory: Memory::default(),
            watch: Watch::default(),
            faults: Faults::default(),
            objections: Vec::new(),
            families: 0,
        };
        Self(Arc::new(Mutex::new(state)))
    }

    /// A loader whose next instance on this thread is this simulation.
    pub fn entry(&self) -> ash::Entry {
        dispatch::entry(self)
    }

    pub fn state(&self) -> MutexGuard<'_, State> {
        self.0.lock()
    }

    /// The live allocations, buffers and images, and command buffers.
    pub fn live_objects(&self) -> [usize; 3] {
        let state = self.state();
        [state.memory.allocations(), state.watch.objects.len(), state.watch.recordings.len()]
    }
}
