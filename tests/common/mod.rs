//! A device under the validation layer, and helpers for all GPU tests.
#![allow(dead_code, reason = "each test binary uses a part")]

pub mod busy;
pub mod counting;
pub mod formats;
pub mod guarded;
mod noop;
pub mod renderer;
pub mod sample;
pub mod scene;
pub mod shader;
pub mod simulation;
pub mod tables;

pub use noop::*;
use simulation::{Profile, Simulation};
use std::io::Write;
use std::sync::{Arc, LazyLock, Mutex};
use std::time::Duration;
use std::{env, process};
use subres::ash::{self, vk};
use subres::*;

/// Names a driver or a memory table, on whose simulation every test then runs.
const SIMULATED_GPU: &str = "SUBRES_TEST_GPU";

/// Turns a hang into a failure. No test that passes waits for this long.
pub const HANG: Duration = Duration::from_secs(20);

/// Fails the test when it is dropped if the layer or the simulation has objected, so declare it first.
pub struct Gpu {
    device: Option<Device>,
    messages: Arc<Mutex<Vec<String>>>,
    simulation: Option<Simulation>,
}

impl Gpu {
    pub fn new() -> Self {
        Self::with(|_| {})
    }

    pub fn with(configure: impl FnOnce(&mut DeviceOptions)) -> Self {
        let simulation = env::var(SIMULATED_GPU).ok().map(|name| Simulation::new(Profile::of(&name)));
        Self::open(simulation, configure).unwrap_or_else(|error| panic!("{error}"))
    }

    /// Gives `None`, and skips, on a real GPU.
    pub fn simulated(profile: Profile, configure: impl FnOnce(&mut DeviceOptions)) -> Option<Self> {
        can_simulate().then(|| Self::open(Some(Simulation::new(profile)), configure).unwrap())
    }

    pub fn open(simulation: Option<Simulation>, configure: impl FnOnce(&mut DeviceOptions)) -> Result<Self> {
        let mut gpu = Self { device: None, messages: Arc::default(), simulation };
        let mut options = DeviceOptions::default();
        // Measured prices would make a test's paths depend on timing.
        options.pricing = Pricing::PreferHost;
        options.entry = gpu.simulation.as_ref().map(Simulation::entry);
        if has_validation() {
            let messages = gpu.messages.clone();
            options.validation = Some(Arc::new(move |message| messages.lock().unwrap().push(message.to_owned())));
        }
        configure(&mut options);
        if options.path == Some(Path::Host) {
            gpu.allow_forced_host_reads();
        }
        gpu.device = Some(Device::new(&options)?);
        Ok(gpu)
    }

    /// For a test that forces the host path, which then reads even uncached memory.
    pub fn allow_forced_host_reads(&self) {
        self.simulation.iter().for_each(|simulation| simulation.state().profile.forces_host_reads = true);
    }

    /// What the layer has reported since the last call.
    pub fn take_messages(&self) -> Vec<String> {
        std::mem::take(&mut self.messages.lock().unwrap())
    }

    pub fn simulation(&self) -> &Simulation {
        self.simulation.as_ref().unwrap()
    }
}

/// A simulated driver, or `None` and a skip if the real one has no host image copy to show it with.
pub fn with_host_copy(profile: &str) -> Option<Gpu> {
    Gpu::simulated(Profile::of(profile), |_| {}).filter(has_host_copy)
}

/// Skips if it has not.
pub fn has_host_copy(gpu: &Gpu) -> bool {
    if !gpu.host_image_copy() {
        skip("host image copy");
    }
    gpu.host_image_copy()
}

pub fn is_software_driver() -> bool {
    static ANSWER: LazyLock<bool> = LazyLock::new(|| {
        Device::new(&DeviceOptions::default()).unwrap().adapter().device_type == vk::PhysicalDeviceType::CPU
    });
    *ANSWER
}

pub fn can_simulate() -> bool {
    if !is_software_driver() {
        skip("simulation, which needs a software driver's one memory type");
    }
    is_software_driver()
}

/// Runs this binary's tests again on each of the 21 simulated GPUs, but for the slow ones that it names.
pub fn rerun_on_every_simulated_gpu(slow: &[&str]) {
    rerun_on(tables::Table::all().iter().map(|table| table.name.as_str()), slow);
}

/// Likewise on each driver that can only be simulated. Only a real driver that has every feature can show all their traits.
pub fn rerun_on_every_simulated_driver(slow: &[&str]) {
    let features = Device::new(&DeviceOptions::default()).unwrap().features();
    if !features.contains(Features::HOST_IMAGE_COPY | Features::RESERVED_TEXTURES_2D) {
        return skip("the simulated drivers, which need host image copy and sparse binding");
    }
    rerun_on(simulation::drivers::ONLY_SIMULATED.into_iter(), slow);
}

fn rerun_on<'a>(profiles: impl Iterator<Item = &'a str>, slow: &[&str]) {
    if !can_simulate() {
        return;
    }
    let failure = |name: &str| {
        let skips = slow.iter().chain(&["simulated_"]).flat_map(|name| ["--skip", name]);
        let mut command = process::Command::new(env::current_exe().unwrap());
        let output = command.arg("--quiet").args(skips).env(SIMULATED_GPU, name).output().unwrap();
        let report = String::from_utf8_lossy(&output.stdout) + String::from_utf8_lossy(&output.stderr);
        (!output.status.success() || report.contains(" 0 passed")).then(|| format!("{SIMULATED_GPU}={name}\n{report}"))
    };
    let failures: Vec<_> = profiles.filter_map(failure).collect();
    assert!(failures.is_empty(), "{}", failures.concat());
}

/// Skips if it has not.
pub fn has_validation() -> bool {
    let has = env::var_os("SUBRES_TEST_REQUIRE_VALIDATION").is_some() || has_current_layer();
    if !has {
        skip("validation, since no layer that knows host image copy is installed");
    }
    has
}

fn has_current_layer() -> bool {
    // SAFETY: this loads the system's Vulkan loader, and makes a query with no preconditions.
    let layers = unsafe { ash::Entry::load().ok().and_then(|entry| entry.enumerate_instance_layer_properties().ok()) };
    layers.unwrap_or_default().iter().any(|layer| {
        layer.layer_name_as_c_str() == Ok(c"VK_LAYER_KHRONOS_validation")
            && layer.spec_version >= vk::make_api_version(0, 1, 3, 258)
    })
}

impl std::ops::Deref for Gpu {
    type Target = Device;

    fn deref(&self) -> &Device {
        self.device.as_ref().unwrap()
    }
}

impl Drop for Gpu {
    fn drop(&mut self) {
        self.device = None;
        let mut messages = self.messages.lock().unwrap();
        if let Some(simulation) = &self.simulation {
            messages.append(&mut simulation.state().objections);
            let leaked = simulation.live_objects();
            messages.extend((leaked != [0; 3]).then(|| format!("leaked Vulkan objects: {leaked:?}")));
        }
        messages.iter().take(3).for_each(|message| eprintln!("{message}"));
        assert!(messages.is_empty() || std::thread::panicking(), "{} objections", messages.len());
    }
}

pub fn skip(what: &str) {
    announce("SKIP", what);
}

/// Prints past the test harness's capture.
fn announce(verdict: &str, what: &str) {
    let line = format!("{verdict} {}: {what}\n", std::thread::current().name().unwrap_or_default());
    std::io::stderr().write_all(line.as_bytes()).unwrap();
}

pub fn pattern(seed: u64, len: usize) -> Vec<u8> {
    let mut state = seed;
    let next = |_| {
        state = state.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1_442_695_040_888_963_407);
        (state >> 56) as u8
    };
    (0..len).map(next).collect()
}

pub fn create(device: &Device, heap: HeapType, desc: ResourceDesc) -> Resource {
    device.create_committed_resource(heap, &desc, ResourceStates::COMMON).unwrap()
}

/// Pairs of a path to write on and one to read on, which differ where the resource has two. Where the GPU does
/// nothing, such pairs show no bytes, so one more keeps to the CPU.
pub fn crossings(resource: &Resource) -> Vec<(Path, Path)> {
    match resource.path() {
        Path::Staged => vec![(Path::Staged, Path::Staged)],
        fast => {
            let crossed = [(fast, Path::Staged), (Path::Staged, resource.read_path())];
            crossed.into_iter().chain(noop_gpu().map(|_| (fast, fast))).collect()
        }
    }
}

/// Runs one transfer, and asserts that it took `path` and no other.
pub fn expect_path<T>(device: &Device, path: Path, transfer: impl FnOnce() -> Result<T>) -> T {
    let calls = |stats: Stats| [stats.host.calls, stats.direct.calls, stats.staged.calls];
    let before = calls(device.stats());
    let result = transfer().unwrap();
    let after = calls(device.stats());
    let taken: [bool; 3] = std::array::from_fn(|index| after[index] > before[index]);
    assert_eq!(taken, [Path::Host, Path::Direct, Path::Staged].map(|other| other == path), "expected the {path} path");
    result
}

/// The tight size of a subresource.
pub fn len_of(resource: &Resource, subresource: u32) -> usize {
    let entry = get_copyable_footprints(&resource.desc(), subresource, 1, 0).unwrap().subresources[0];
    entry.row_bytes as usize * (entry.rows * entry.placed.footprint.depth) as usize
}

pub fn read(resource: &Resource, subresource: u32) -> Vec<u8> {
    let mut data = vec![0xCD; len_of(resource, subresource)];
    resource.read_from_subresource(subresource, None, &mut data, Pitch::TIGHT).unwrap();
    data
}

/// The Windows rules read a buffer only through a map.
pub fn mapped_bytes(buffer: &Resource) -> Vec<u8> {
    let mut data = vec![0; buffer.desc().width as usize];
    buffer.map(None).unwrap().read(0, &mut data).unwrap();
    data
}

/// The path that a read of so many bytes must take.
pub fn read_path(resource: &Resource, bytes: usize) -> Path {
    match resource.staging_reason() {
        _ if bytes > 256 => resource.read_path(),
        Some(StagingReason::Cheaper) => Path::Host,
        _ => resource.path(),
    }
}

/// The ways of an idle write of a whole subresource, and of a read of it.
pub fn there_and_back(resource: &Resource, subresource: u32) -> [Path; 2] {
    [resource.path(), read_path(resource, len_of(resource, subresource))]
}

/// Reads a subresource, and asserts that this took the path that the resource reports.
pub fn read_as_reported(device: &Device, resource: &Resource, subresource: u32) -> Vec<u8> {
    expect_path(device, read_path(resource, len_of(resource, subresource)), || Ok(read(resource, subresource)))
}

/// Fills a subresource with a pattern, and returns that.
pub fn fill(resource: &Resource, subresource: u32, seed: u64) -> Vec<u8> {
    let data = pattern(seed, len_of(resource, subresource));
    resource.write_to_subresource(subresource, None, &data, Pitch::TIGHT).unwrap();
    data
}

/// Copies `rows` rows of `row_bytes` between two slices that start at the first, given their pitches.
pub fn blit(to: &mut [u8], to_pitch: usize, from: &[u8], from_pitch: usize, row_bytes: usize, rows: usize) {
    (0..rows).for_each(|y| to[y * to_pitch..][..row_bytes].copy_from_slice(&from[y * from_pitch..][..row_bytes]));
}

/// Records a list, runs it on a copy queue, after which all states are COMMON, and waits.
pub fn run(device: &Device, record: impl FnOnce(&mut CommandList) -> Result<()>) {
    run_on(device, QueueType::Copy, record).unwrap();
}

pub fn run_on(device: &Device, kind: QueueType, record: impl FnOnce(&mut CommandList) -> Result<()>) -> Result<()> {
    let (queue, fence, mut list) =
        (device.create_command_queue(kind), device.create_fence(0), device.create_command_list(kind));
    record(&mut list)?;
    list.close()?;
    queue.execute_command_lists(&[&list])?;
    queue.signal(&fence, 1)?;
    fence.wait(1, None)
}
