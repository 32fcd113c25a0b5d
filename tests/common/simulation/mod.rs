//! Another GPU, simulated on top of a software driver by wrapping `vkGetInstanceProcAddr`.
//!
//! Every simulated memory type is the real type 0, and every queue is the real queue. The validation
//! layer runs below, so what it cannot see there is checked here.

mod dispatch;
pub mod drivers;
pub mod faults;
mod hooks;
pub mod log;
mod memory;
pub mod pause;
pub mod queues;
mod watch;

use super::tables::Table;
use drivers::{Driver, Traits};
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
    pub driver: Driver,
    pub host_copy: HostCopy,
    /// The budget of each heap that has one below its size.
    pub budgets: Vec<(usize, u64)>,
    /// Work finishes only when it is waited for, so that what is busy does not depend on timing.
    pub lags: bool,
    /// The test forces the host path, and so may read uncached memory.
    pub forces_host_reads: bool,
    /// It does not own up to being a software driver, so that its prices are measured.
    pub is_disguised: bool,
}

impl Profile {
    /// Takes the name of a driver, or of a memory table.
    pub fn of(name: &str) -> Self {
        let (table, driver) = drivers::named(name).unwrap_or((name, Driver::default()));
        let (table, host_copy) = (Table::named(table), HostCopy::Unchanged);
        Self {
            table,
            driver,
            host_copy,
            budgets: Vec::new(),
            lags: false,
            forces_host_reads: false,
            is_disguised: false,
        }
    }

    pub fn has(&self, traits: Traits) -> bool {
        self.driver.traits.contains(traits)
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
    log: Option<log::Log>,
    /// By the object's handle.
    pub names: HashMap<u64, String>,
    /// The regions of all host copies so far.
    pub host_regions: u64,
    /// The queue families of the latest device.
    families: Vec<u32>,
    /// Whether each timeline belongs to a queue that binds, where that queue can do nothing else.
    binds_on: HashMap<vk::Semaphore, bool>,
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
            log: None,
            names: HashMap::new(),
            host_regions: 0,
            families: Vec::new(),
            binds_on: HashMap::new(),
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

    /// Whether the driver keeps an attachment or UAV compressed, in the layout that the last barrier gave it.
    pub fn is_compressed(&self, image: vk::Image) -> bool {
        let state = self.state();
        let facts = &state.watch.objects[&Object::Image(image)];
        let flaws = [
            (Traits::HOST_USAGE_ENDS_COMPRESSION, facts.has_host_usage),
            (Traits::SHARING_ENDS_COMPRESSION, facts.is_shared),
            (Traits::GENERAL_ENDS_COMPRESSION, facts.layout == vk::ImageLayout::GENERAL),
        ];
        !flaws.into_iter().any(|(habit, applies)| applies && state.profile.has(habit))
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
