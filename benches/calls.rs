//! The fixed cost of single calls, on data that stays in the cache.
#![allow(missing_docs, reason = "criterion's macros make public functions")]

use criterion::{Criterion, criterion_group, criterion_main};
use std::hint::black_box;
use subres::d3d11::{self, ApiVersion, BindFlags, Context, CpuAccess, Desc, MapFlags, MapType, Usage};
use subres::*;

const TEXTURE: ResourceDesc = ResourceDesc::texture_2d(Format::R8G8B8A8_UNORM, 512, 512);
const BUFFER: ResourceDesc = ResourceDesc::buffer(1 << 16);

fn open(path: Option<Path>) -> Device {
    let mut options = DeviceOptions::default();
    options.path = path;
    Device::new(&options).unwrap()
}

fn create(device: &Device, heap: HeapType, desc: &ResourceDesc) -> Resource {
    device.create_committed_resource(heap, desc, ResourceStates::COMMON).unwrap()
}

fn transfers(criterion: &mut Criterion) {
    for (forced, choice) in [(None, "chosen"), (Some(Path::Staged), "forced")] {
        let (device, mut data, mut step) = (open(forced), [7; 256], 0);
        let texture = create(&device, HeapType::Default, &TEXTURE);
        let mut next = move || {
            step = (step + 1) % 16_384;
            step
        };
        criterion.bench_function(&format!("write 4x4, {choice} {}", texture.path()), |bencher| {
            bencher.iter(|| {
                let cell = next();
                let (x, y) = (cell % 128 * 4, cell / 128 * 4);
                texture
                    .write_to_subresource(0, Some(Region::rect(x..x + 4, y..y + 4)), &data, Pitch::rows(16))
                    .unwrap();
            })
        });
        criterion.bench_function(&format!("read 4x4, {choice} {}", texture.path()), |bencher| {
            bencher.iter(|| {
                texture.read_from_subresource(0, Some(Region::rect(0..4, 0..4)), &mut data, Pitch::rows(16)).unwrap()
            })
        });

        let (mut context, path) =
            (Context::new(&device, ApiVersion::V11_0).unwrap(), create(&device, HeapType::Default, &BUFFER).path());
        let buffer = d3d11::Resource::new(
            &device,
            &Desc::new(ResourceDesc::buffer(1 << 20), Usage::Default, BindFlags::VERTEX_BUFFER),
            &[],
        )
        .unwrap();
        criterion.bench_function(&format!("update 64 bytes, {choice} {path}"), |bencher| {
            bencher.iter(|| {
                let start = next() * 64;
                context
                    .update_subresource(&buffer, 0, Some(Region::line(start..start + 64)), &data, Pitch::TIGHT)
                    .unwrap();
            })
        });
    }
}

fn objects(criterion: &mut Criterion) {
    let device = open(None);
    let (upload, target) = (create(&device, HeapType::Upload, &BUFFER), create(&device, HeapType::Default, &BUFFER));
    criterion.bench_function("map and unmap", |bencher| {
        bencher.iter(|| upload.map(Some(0..0)).and_then(|mapping| mapping.unmap(None)).unwrap())
    });
    criterion.bench_function("create and drop a texture", |bencher| {
        bencher.iter(|| create(&device, HeapType::Default, &TEXTURE))
    });
    criterion.bench_function("footprints of 10 mips", |bencher| {
        bencher.iter(|| get_copyable_footprints(black_box(&TEXTURE.with_mips(10)), 0, 10, 0).unwrap())
    });
    criterion.bench_function("record a list of one copy", |bencher| {
        bencher.iter(|| {
            let mut list = device.create_command_list(QueueType::Copy);
            list.copy_resource(&target, &upload).and_then(|()| list.close()).unwrap();
        })
    });

    let mut context = Context::new(&device, ApiVersion::V11_0).unwrap();
    let desc = Desc::new(BUFFER, Usage::Dynamic, BindFlags::VERTEX_BUFFER).with_cpu_access(CpuAccess::WRITE);
    let dynamic = d3d11::Resource::new(&device, &desc, &[]).unwrap();
    criterion.bench_function("map with discard", |bencher| {
        bencher.iter(|| context.map(&dynamic, 0, MapType::WriteDiscard, MapFlags::empty()).unwrap())
    });
}

criterion_group!(calls, transfers, objects);
criterion_main!(calls);
