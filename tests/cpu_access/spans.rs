//! No call touches a byte beyond its data.

use crate::common::guarded::Guarded;
use crate::common::*;
use subres::d3d11::{self, ApiVersion, BindFlags, Context, CpuAccess, Desc, MapFlags, MapType, Usage};
use subres::*;

/// A resource, its bytes in a row, rows and slices, and the pitches to use.
const CASES: [(ResourceDesc, [usize; 3], [usize; 2]); 8] = [
    (ResourceDesc::buffer(4099), [4099, 1, 1], [0, 0]),
    (ResourceDesc::texture_2d(Format::R8_UINT, 3, 2), [3, 2, 1], [16, 0]),
    (ResourceDesc::texture_2d(Format::R32_UINT, 33, 40), [132, 40, 1], [256, 0]),
    (ResourceDesc::texture_2d(Format::R32_UINT, 33, 40), [132, 40, 1], [133, 0]),
    (ResourceDesc::texture_2d(Format::BC1_UNORM, 10, 6), [24, 2, 1], [4096, 0]),
    (ResourceDesc::texture_2d(Format::YUY2, 5, 3), [12, 3, 1], [17, 0]),
    (ResourceDesc::texture_3d(Format::R16_UINT, 5, 3, 4), [10, 3, 4], [12, 48]),
    (ResourceDesc::texture_2d(Format::D24_UNORM_S8_UINT, 5, 3), [20, 3, 1], [24, 0]),
];

/// Runs `check` with rows that have zeros between them, and with as many zeros to read into.
fn for_each_case(check: impl Fn(ResourceDesc, &[u8], &mut [u8], Pitch)) {
    for ((desc, [row_bytes, rows, slices], [row, slice]), at_end) in
        CASES.into_iter().flat_map(|case| [(case, true), (case, false)])
    {
        let mut data = vec![0; (slices - 1) * slice + (rows - 1) * row + row_bytes];
        let mut target = Guarded::new(&data, at_end);
        // Each fourth byte is zero, as the top of a depth word must be.
        let noise: Vec<_> = pattern(1, row_bytes * rows)
            .into_iter()
            .zip([255, 255, 255, 0].into_iter().cycle())
            .map(|(byte, mask)| byte & mask)
            .collect();
        (0..slices).for_each(|z| blit(&mut data[z * slice..], row, &noise, row_bytes, row_bytes, rows));
        check(desc, Guarded::new(&data, at_end).bytes(), target.bytes(), Pitch::rows(row as u32).slices(slice as u32));
    }
}

#[test]
fn cpu_transfers_touch_nothing_beyond_their_span() {
    let gpu = Gpu::with(|options| options.staging_cap = 4096);
    for_each_case(|desc, source, target, pitch| {
        for (write, read_on) in crossings(&create(&gpu, HeapType::Default, desc)) {
            let resource = create(&gpu, HeapType::Default, desc);
            target.fill(0);
            expect_path(&gpu, write, || {
                resource.force_path(Some(write)).and_then(|()| resource.write_to_subresource(0, None, source, pitch))
            });
            expect_path(&gpu, read_on, || {
                resource.force_path(Some(read_on)).and_then(|()| resource.read_from_subresource(0, None, target, pitch))
            });
            assert_via!([write, read_on], target == source, "{desc} {write}");
        }
    });
}

#[test]
fn update_subresources_touches_nothing_beyond_its_span() {
    let gpu = Gpu::new();
    let upload = create(&gpu, HeapType::Upload, ResourceDesc::buffer(1 << 16));
    for_each_case(|desc, data, target, pitch| {
        let resource = create(&gpu, HeapType::Default, desc);
        run(&gpu, |list| {
            list.update_subresources(&resource, &upload, 0, 0, &[SubresourceData { data, pitch }]).map(drop)
        });
        let path = read_path(&resource, len_of(&resource, 0));
        expect_path(&gpu, path, || resource.read_from_subresource(0, None, target, pitch));
        assert_via!(BY_GPU, target == data, "{desc}");
    });
}

#[test]
fn the_contexts_updates_touch_nothing_beyond_their_span() {
    let gpu = Gpu::new();
    for_each_case(|desc, data, target, pitch| {
        let mut context = Context::new(&gpu, ApiVersion::V11_1).unwrap();
        let make = |usage, initial: &[_]| {
            d3d11::Resource::new(
                &gpu,
                &Desc::new(desc, usage, BindFlags::empty()).with_cpu_access(CpuAccess::READ),
                initial,
            )
            .unwrap()
        };
        let (staging, default) = (make(Usage::Staging, &[SubresourceData { data, pitch }]), make(Usage::Default, &[]));
        // The pending copy makes this a snapshot.
        context.copy_resource(&default, &staging).unwrap();
        expect_path(&gpu, Path::Staged, || context.update_subresource(&default, 0, None, data, pitch));
        if desc.dimension == Dimension::Buffer {
            context.map(&default, 0, MapType::Read, MapFlags::empty()).unwrap().read(0, target).unwrap();
        } else {
            let _mapped = context.map_without_pointer(&default, 0, MapType::Read, MapFlags::empty()).unwrap();
            default.read_from_subresource(0, None, target, pitch).unwrap();
        }
        assert_via!(BY_GPU, target == data, "{desc}");
    });
}

#[test]
fn the_uploader_touches_nothing_beyond_its_span() {
    let gpu = Gpu::with(renderer::passive);
    let renderer = renderer::Renderer::new(&gpu);
    for_each_case(|desc, source, seen, pitch| {
        // The library's own resource says which image the driver can make of the description.
        let like = renderer.apart(|| {
            let like = create(&gpu, HeapType::Default, desc).vulkan().unwrap();
            gpu.wait_idle().map(|()| like).unwrap()
        });
        for writes_staged in [false, true] {
            let info = renderer::image_info(like.format, 1, 1).extent(like.extent);
            let target = match desc.dimension {
                Dimension::Buffer => renderer.mapped_buffer(&gpu, desc.width),
                Dimension::Texture3D => Target::clone(&renderer.image(info.image_type(ash::vk::ImageType::TYPE_3D))),
                _ => Target::clone(&renderer.image(info)),
            };
            let [mut before, mut after] = [TargetState::idle(ash::vk::ImageLayout::UNDEFINED), TargetState::IDLE];
            (before.busy, after.busy) = (writes_staged, !writes_staged);
            let path = renderer.write(&target, (0, None), source, pitch, before).unwrap();
            renderer.finish();
            seen.fill(0);
            let reads_staged = renderer.read_into(&target, (0, None), seen, pitch, after);
            assert!(if writes_staged { path == Some(Path::Staged) } else { reads_staged }, "{desc}");
            assert_via!(BY_GPU, seen == source, "{desc}");
        }
    });
}
