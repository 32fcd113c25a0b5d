//! Another GPU, simulated on top of a software driver by wrapping `vkGetInstanceProcAddr`.
//!
//! Every simulated memory type is the real type 0, and every queue is the real queue. The validation
//! layer runs below, so what it cannot see there is checked here.

mod dispatch;
pub mod faults;
mod hooks;
mod memory;
pub mod pause;
pub mod queues;
mod watch;

use super::tables::Table;
use faults::Faults;
use memory::Memory;
use parking_lot::{Mutex, MutexGuard};
use std::collections::{HashMap, HashSet};
use std::sync::Arc;
use subres::ash::{self, vk};
use watch::{Object, Watch};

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
    pub barriers_from_undefined: usize,
    pub labels: Vec<String>,
    /// How many queue families the latest device uses.
    families: usize,
    calls: HashMap<&'static str, u64>,
    /// The semaphores of sparse binds since the queue was last known to be idle.
    binding: HashSet<vk::Semaphore>,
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
            barriers_from_undefined: 0,
            labels: Vec::new(),
            families: 0,
            calls: HashMap::new(),
            binding: HashSet::new(),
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

    /// How often a function that the simulation wraps has been called, whether or not it failed.
    pub fn calls(&self, name: &str) -> u64 {
        self.state().calls.get(name).copied().unwrap_or(0)
    }

    /// The size of all live buffers, the library's own among them.
    pub fn buffer_bytes(&self) -> u64 {
        let state = self.state();
        let buffers = state.watch.objects.iter().filter(|(object, _)| matches!(object, Object::Buffer(_)));
        buffers.map(|(_, facts)| u64::from(facts.size[0])).sum()
    }

    /// The live buffers and images that are this many bytes or texels wide.
    pub fn live_with_width(&self, width: u64) -> usize {
        self.state().watch.objects.values().filter(|facts| u64::from(facts.size[0]) == width).count()
    }

    /// The live allocations, buffers and images, and command buffers.
    pub fn live_objects(&self) -> [usize; 3] {
        let state = self.state();
        [state.memory.allocations(), state.watch.objects.len(), state.watch.recordings.len()]
    }
}
