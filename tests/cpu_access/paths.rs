//! The choice of path, order across paths, rule sets and devices.

use crate::common::*;
use subres::ash::{self, vk};
use subres::*;

const SMALL: ResourceDesc = ResourceDesc::texture_2d(Format::R8_UINT, 64, 64);

#[test]
fn the_host_path_takes_no_staging_and_no_submission() {
    let gpu = Gpu::new();
    let texture = create(&gpu, HeapType::Default, SMALL);
    if texture.path() != Path::Host {
        assert!(matches!(texture.force_path(Some(Path::Host)), Err(Error::PathUnavailable { .. })));
        return skip("host image copy");
    }
    texture.write_to_subresource(0, Some(Region::line(0..1)), &[5], Pitch::TIGHT).unwrap();
    // Even uncached memory is read so, if it is only a few cache lines.
    let (mut seen, rows) = ([9; 4096], if texture.read_path() == Path::Host { 64 } else { 4 });
    texture.read_from_subresource(0, Some(Region::rect(0..64, 0..rows)), &mut seen, Pitch::TIGHT).unwrap();
    assert_eq!(seen[..3], [5, 0, 0]);
    let stats = gpu.stats();
    assert_eq!(
        (stats.host.calls, stats.host.bytes, stats.submissions, stats.peak_staging_bytes),
        (2, 1 + 64 * u64::from(rows), 0, 0)
    );
}

#[test]
fn staged_writes_share_a_submission_and_the_last_wins_across_paths() {
    let gpu = Gpu::new();
    let (texture, mut expected) = (create(&gpu, HeapType::Default, SMALL), vec![0; 4096]);
    texture.force_path(Some(Path::Staged)).unwrap();
    for step in 0..300 {
        let (x, y, data) = (step * 7 % 56, step * 13 % 56, pattern(step.into(), 64));
        if step == 290 {
            // The earlier writes are still pending, so these must not overtake them.
            texture.force_path(None).unwrap();
        }
        expect_path(&gpu, Path::Staged, || {
            texture.write_to_subresource(0, Some(Region::rect(x..x + 8, y..y + 8)), &data, Pitch::TIGHT)
        });
        blit(&mut expected[(y * 64 + x) as usize..], 64, &data, 8, 8, 8);
    }
    assert_via!(BY_GPU, read_as_reported(&gpu, &texture, 0) == expected);
    assert_eq!(gpu.stats().submissions, 1);
}

#[test]
fn runs_of_small_staged_writes_land_in_order_across_chunks_and_buffers() {
    let gpu = Gpu::with(|options| options.staging_cap = 16 << 10);
    let buffers = [(); 2].map(|()| create(&gpu, HeapType::Default, ResourceDesc::buffer(20_001)));
    buffers.iter().for_each(|buffer| buffer.force_path(Some(Path::Staged)).unwrap());
    let (mut expected, mut bytes) = ([vec![0; 20_001], vec![0; 20_001]], 0);
    for (step, choice) in pattern(1, 3 * 2000).chunks(3).enumerate() {
        // Short sizes at scattered offsets: most writes join the last copy, and some overlap an earlier one.
        let (which, len) = (step / 37 % 2, 1 + u32::from(choice[0] % 61));
        let start = u32::from(u16::from_le_bytes([choice[1], choice[2]])) % (20_002 - len);
        let data = pattern(step as u64, len as usize);
        expect_path(&gpu, Path::Staged, || {
            buffers[which].write_to_subresource(0, Some(Region::line(start..start + len)), &data, Pitch::TIGHT)
        });
        expected[which][start as usize..][..data.len()].copy_from_slice(&data);
        bytes += u64::from(len);
    }
    assert_eq!((gpu.stats().staged.calls, gpu.stats().staged.bytes), (2000, bytes));
    for (buffer, expected) in buffers.iter().zip(expected) {
        let copy = create(&gpu, HeapType::Readback, buffer.desc());
        run(&gpu, |list| list.copy_resource(&copy, buffer));
        assert_via!(BY_GPU, expect_path(&gpu, Path::Direct, || Ok(read(&copy, 0))) == expected);
    }
}

#[test]
fn the_rule_sets_differ_in_four_cases() {
    let visible = HeapType::Custom { page: CpuPageProperty::WriteBack, pool: MemoryPool::L0 };
    let cases = [
        (visible, SMALL, ResourceStates::COPY_DEST, Region::line(0..1), Rules::Windows),
        (visible, SMALL, ResourceStates::COMMON, Region::line(99..99), Rules::Documented),
        (visible, ResourceDesc::buffer(8), ResourceStates::COMMON, Region::line(0..1), Rules::Documented),
        (HeapType::Default, SMALL, ResourceStates::COMMON, Region::line(0..1), Rules::Documented),
    ];
    for rules in [Rules::Documented, Rules::Windows] {
        let gpu = Gpu::with(|options| options.rules = rules);
        for (heap, desc, state, region, allowed_by) in cases {
            let (resource, mut byte) = (gpu.create_committed_resource(heap, &desc, state).unwrap(), [0]);
            let wanted = if rules == allowed_by { Ok(()) } else { Err(0x8007_0057_u32 as i32) };
            assert_eq!(
                resource.write_to_subresource(0, Some(region), &[9], Pitch::TIGHT).map_err(|error| error.hresult()),
                wanted
            );
            assert_eq!(
                resource
                    .read_from_subresource(0, Some(region), &mut byte, Pitch::TIGHT)
                    .map_err(|error| error.hresult()),
                wanted
            );
            if wanted.is_ok() && !region.is_empty() {
                assert_eq_via!([resource.path()], byte, [9]);
            } else {
                assert_eq!(byte, [0]);
            }
        }
    }
}

#[test]
fn adapters_are_chosen_by_index_or_name() {
    let name = Device::adapters(&DeviceOptions::default()).unwrap().remove(0).name;
    for choice in ["0", &name.to_uppercase()] {
        assert_eq!(Gpu::with(|options| options.adapter = choice.into()).adapter().name, name);
    }
    let mut options = DeviceOptions::default();
    options.adapter = "no such GPU".into();
    assert!(Device::new(&options).unwrap_err().to_string().contains(&name));
}

#[test]
fn buffers_have_device_addresses_when_that_is_asked_for() {
    let gpu = Gpu::with(|options| options.buffer_device_address = true);
    let buffers = [HeapType::Default, HeapType::Upload].map(|heap| create(&gpu, heap, ResourceDesc::buffer(64)));
    let info =
        buffers.each_ref().map(|buffer| vk::BufferDeviceAddressInfo::default().buffer(buffer.vulkan().unwrap().buffer));
    // SAFETY: the buffers are live, and the layer checks their usage and memory.
    let [first, second] = info.map(|info| unsafe { gpu.vulkan().device.get_buffer_device_address(&info) });
    assert!(first != 0 && second != 0 && first != second);
}

#[test]
fn a_device_can_go_with_writes_pending() {
    let gpu = Gpu::with(|options| options.path = Some(Path::Staged));
    let texture = create(&gpu, HeapType::Default, SMALL);
    fill(&texture, 0, 1);
    gpu.flush_uploads().unwrap();
    expect_path(&gpu, Path::Staged, || Ok(fill(&texture, 0, 2)));
    // The layer objects to anything that is destroyed too soon, or not at all.
    assert_eq!(gpu.stats().submissions, 1);
}

#[test]
fn an_adopted_device_works_with_one_feature_and_is_left_alive() {
    let gpu = Gpu::new();
    let VulkanDevice { entry, instance, physical_device, .. } = gpu.vulkan();
    let features = Features::TIMELINE_SEMAPHORE | (gpu.features() & Features::ONLY_VULKAN_1_1);
    let extensions: Vec<_> = features.extensions().map(|name| name.as_ptr()).collect();
    let family = gpu.queue_family(QueueType::Direct);
    let queues = [vk::DeviceQueueCreateInfo::default().queue_family_index(family).queue_priorities(&[1.0])];
    // SAFETY: the description is truthful, and the device is destroyed after all that uses it.
    unsafe {
        let info = vk::DeviceCreateInfo::default().queue_create_infos(&queues).enabled_extension_names(&extensions);
        let own: ash::Device =
            features.with_chain(|chain| instance.create_device(physical_device, &info.push_next(chain), None)).unwrap();
        let queues = [AdoptedQueue { queue: own.get_device_queue(family, 0), family }];
        let device = Device::adopt(
            AdoptedDevice::new(entry, instance, physical_device, &own, features, &queues),
            &DeviceOptions::default(),
        )
        .unwrap();
        let texture = create(&device, HeapType::Default, SMALL);
        assert_eq!(texture.staging_reason(), Some(StagingReason::NoHostImageCopy));
        drop(device);
        assert_via!(BY_GPU, fill(&texture, 0, 1) == read(&texture, 0));
        drop(texture);
        own.destroy_device(None);
    }
}
