//! What the topics share.

use crate::common::simulation::Profile;
use crate::common::*;
use std::thread::{self, ScopedJoinHandle};
use std::time::{Duration, Instant};
use subres::d3d11::{self, BindFlags, Context, CpuAccess, Desc, MapFlags, MapType, Usage};
use subres::*;

pub const MIB: u64 = 1 << 20;
pub const SMALL: ResourceDesc = ResourceDesc::buffer(256);
/// A heap whose buffers can be mapped, and that holds textures too.
pub const CACHED: HeapType = HeapType::Custom { page: CpuPageProperty::WriteBack, pool: MemoryPool::L0 };

/// A GPU with three queue families, on which work finishes only when it is waited for, and on which
/// all that cannot be mapped is staged.
pub fn lagging(configure: impl FnOnce(&mut DeviceOptions)) -> Option<Gpu> {
    Gpu::simulated(Profile { lags: true, ..Profile::of("nvidia-gtx1660s-bar214") }, |options| {
        options.path = Some(Path::Staged);
        configure(options);
    })
}

pub fn all_staged() -> Gpu {
    Gpu::with(|options| options.path = Some(Path::Staged))
}

/// Skips if the resource has no path of one copy.
pub fn has_one_copy_path(resource: &Resource) -> bool {
    if let Some(reason) = resource.staging_reason() {
        skip(&format!("one-copy transfers of a {:?}, since {reason}", resource.desc().dimension));
    }
    resource.path() != Path::Staged
}

/// Skips if it has not.
pub fn has_reserved_buffers(device: &Device) -> bool {
    let has = device.features().contains(Features::RESERVED_BUFFERS);
    if !has {
        skip("reserved buffers");
    }
    has
}

pub fn reserve(device: &Device, tiles: u64) -> Resource {
    device.create_reserved_resource(&ResourceDesc::buffer(tiles * TILE_BYTES), ResourceStates::COMMON).unwrap()
}

/// Backs one tile with the first of `heap`.
pub fn map_tile(queue: &Queue, reserved: &Resource, x: u32, heap: &Heap) -> Result<()> {
    let tile = TileRegion { start: TileCoordinate { x, ..Default::default() }, size: TileRegionSize::Run(1) };
    queue.update_tile_mappings(reserved, &[tile], Some(heap), &[TileRange::Heap { first: 0, count: 1 }])
}

pub fn place(device: &Device, heap: &Heap, offset: u64, desc: ResourceDesc) -> Resource {
    device.create_placed_resource(heap, offset, &desc, ResourceStates::COMMON).unwrap()
}

pub fn write(resource: &Resource, region: Option<Region>, data: &[u8]) -> Result<()> {
    resource.write_to_subresource(0, region, data, Pitch::TIGHT)
}

#[track_caller]
pub fn read_on(device: &Device, path: Path, resource: &Resource) -> Vec<u8> {
    expect_path(device, path, || Ok(read(resource, 0)))
}

pub fn closed_list(
    device: &Device,
    kind: QueueType,
    record: impl FnOnce(&mut CommandList) -> Result<()>,
) -> CommandList {
    let mut list = device.create_command_list(kind);
    record(&mut list).unwrap();
    list.close().unwrap();
    list
}

/// GPU work whose effect the CPU can look at without submitting or waiting.
pub struct Errand {
    pub list: CommandList,
    target: Resource,
    device: Device,
}

impl Errand {
    pub fn new(device: &Device, kind: QueueType) -> Self {
        let [source, target] = [HeapType::Upload, HeapType::Readback].map(|heap| create(device, heap, SMALL));
        write(&source, None, &pattern(1, 256)).unwrap();
        let list = closed_list(device, kind, |list| list.copy_resource(&target, &source));
        Self { list, target, device: device.clone() }
    }

    pub fn execute(&self, queue: &Queue) -> Result<()> {
        queue.execute_command_lists(&[&self.list])
    }

    /// Executes on a new queue, which it returns.
    pub fn start(&self) -> Queue {
        let queue = self.device.create_command_queue(self.list.queue_type());
        self.execute(&queue).unwrap();
        queue
    }

    pub fn has_run(&self) -> bool {
        read_on(&self.device, Path::Direct, &self.target) == pattern(1, 256)
    }
}

pub fn context(device: &Device) -> Context {
    Context::new(device, d3d11::ApiVersion::V11_1).unwrap()
}

/// A DEFAULT resource of Direct3D 11, with the bytes of each subresource, or of none.
pub fn default_11(device: &Device, desc: ResourceDesc, initial: &[&[u8]]) -> d3d11::Resource {
    let initial: Vec<_> = initial.iter().map(|data| SubresourceData { data, pitch: Pitch::TIGHT }).collect();
    d3d11::Resource::new(device, &Desc::new(desc, Usage::Default, BindFlags::SHADER_RESOURCE), &initial).unwrap()
}

pub fn staging_11(device: &Device, desc: ResourceDesc) -> d3d11::Resource {
    let desc = Desc::new(desc, Usage::Staging, BindFlags::empty()).with_cpu_access(CpuAccess::all());
    d3d11::Resource::new(device, &desc, &[]).unwrap()
}

pub fn read_mapped(context: &mut Context, staging: &d3d11::Resource, index: u32, flags: MapFlags) -> Result<Vec<u8>> {
    let mapped = context.map(staging, index, MapType::Read, flags)?;
    let mut data = vec![0xCD; mapped.depth_pitch() as usize];
    mapped.read(0, &mut data)?;
    Ok(data)
}

/// Reads subresource 0 through a STAGING copy.
pub fn read_back(device: &Device, context: &mut Context, resource: &d3d11::Resource) -> Vec<u8> {
    let copy = staging_11(device, resource.desc().resource);
    context.copy_resource(&copy, resource).unwrap();
    read_mapped(context, &copy, 0, MapFlags::empty()).unwrap()
}

fn holds_within(limit: Duration, mut condition: impl FnMut() -> bool) -> bool {
    let start = Instant::now();
    while !condition() {
        if start.elapsed() > limit {
            return false;
        }
        thread::sleep(Duration::from_millis(1));
    }
    true
}

pub fn eventually(condition: impl FnMut() -> bool) -> bool {
    holds_within(HANG, condition)
}

/// Gives a thread the chance to finish or block, and says whether it finished. Nothing shows that a
/// thread is blocked, so a slow machine can hide a fault here, but cannot invent one.
pub fn runs_through<T>(thread: &ScopedJoinHandle<'_, T>) -> bool {
    holds_within(Duration::from_millis(100), || thread.is_finished())
}

pub fn dynamic(device: &Device, size: u64) -> d3d11::Resource {
    let desc = Desc::new(ResourceDesc::buffer(size), Usage::Dynamic, BindFlags::VERTEX_BUFFER);
    d3d11::Resource::new(device, &desc.with_cpu_access(CpuAccess::WRITE), &[]).unwrap()
}

pub fn discard(context: &mut d3d11::Context, buffer: &d3d11::Resource, data: &[u8]) {
    context.map(buffer, 0, MapType::WriteDiscard, MapFlags::empty()).unwrap().write(0, data).unwrap();
}

pub fn copy_word(context: &mut d3d11::Context, to: &d3d11::Resource, x: u32, from: &d3d11::Resource) {
    context.copy_subresource_region(to, 0, Origin { x, y: 0, z: 0 }, from, 0, Some(Region::line(0..4))).unwrap();
}
