//! What Windows refuses. Each case also passes under the rules that released programs use.

use crate::common::*;
use crate::support::*;
use ResourceStates as S;
use subres::*;

const E_INVALIDARG: i32 = 0x8007_0057_u32 as i32;

#[test]
fn a_bad_alignment_has_no_size() {
    let (strict, lenient) = (under(Rules::WindowsStrict), under(Rules::Windows));
    let (buffer, texture) = (ResourceDesc::buffer(256), |side| ResourceDesc::texture_2d(RGBA8, side, side));
    for (mut desc, alignment, is_bad) in [
        (buffer, 4 << 10, true),
        (buffer, 4 << 20, true),
        (buffer, 64 << 10, false),
        (texture(1024), 4 << 10, true),
        (texture(128), 4 << 10, false),
    ] {
        desc.alignment = alignment;
        let size = |gpu: &Gpu| gpu.get_resource_allocation_info(&[desc]).unwrap().size;
        assert_eq!([size(&strict) == u64::MAX, size(&lenient) == u64::MAX], [is_bad, false], "{desc} at {alignment}");
        assert_eq!(strict.create_committed_resource(HeapType::Default, &desc, S::COMMON).is_err(), is_bad);
    }
    assert_eq!([strict, lenient].map(|gpu| gpu.get_resource_allocation_info(&[]).unwrap().alignment), [1, 64 << 10]);
}

#[test]
fn a_forbidden_first_state_is_refused() {
    let (strict, lenient) = (under(Rules::WindowsStrict), under(Rules::Windows));
    let (buffer, plain) = (ResourceDesc::buffer(32), ResourceDesc::texture_2d(RGBA8, 4, 4));
    for (heap, desc, state, is_bad) in [
        (HeapType::Readback, buffer, S::GENERIC_READ, true),
        (HeapType::Upload, buffer, S::COPY_DEST, true),
        (HeapType::Upload, buffer, S::COPY_SOURCE, false),
        (HeapType::Default, plain, S::RENDER_TARGET, true),
        (HeapType::Default, target(RGBA8, 4), S::RENDER_TARGET, false),
        (HeapType::Default, target(RGBA8, 4), S::RENDER_TARGET | S::PIXEL_SHADER_RESOURCE, true),
    ] {
        let code = |gpu: &Gpu| gpu.create_committed_resource(heap, &desc, state).err().map(|error| error.hresult());
        assert_eq!([code(&strict), code(&lenient)], [is_bad.then_some(E_INVALIDARG), None], "{desc} in {state}");
    }
}

#[test]
fn close_reports_a_bad_command() {
    for rules in [Rules::WindowsStrict, Rules::Windows] {
        let gpu = under(rules);
        let [upload, readback, plain] = [HeapType::Upload, HeapType::Readback, HeapType::Default]
            .map(|heap| create(&gpu, heap, ResourceDesc::buffer(1 << 16)));
        let blocks = create(&gpu, HeapType::Default, ResourceDesc::texture_2d(Format::BC3_UNORM, 64, 64).with_mips(6));
        let transition = |list: &mut CommandList, resource, before, after| {
            list.resource_barrier(&[Barrier::Transition { resource, subresource: None, before, after }])
        };
        let rows = |buffer, size| footprint(buffer, 0, Format::BC3_UNORM, size);
        let (last_mip, corner) = (CopyLocation::Subresource(&blocks, 5), Some(Region::rect(0..2, 0..2)));
        for case in 0..6 {
            let mut list = gpu.create_command_list(QueueType::Direct);
            _ = match case {
                0 => transition(&mut list, &plain, S::COMMON, S::UNORDERED_ACCESS | S::COPY_SOURCE),
                1 => transition(&mut list, &upload, S::GENERIC_READ, S::COMMON),
                2 => transition(&mut list, &readback, S::COPY_DEST, S::COPY_SOURCE),
                3 => list.copy_texture_region(whole(&blocks), Origin::ZERO, rows(&upload, [64, 63, 256]), None),
                4 => list.copy_texture_region(whole(&blocks), Origin::ZERO, rows(&upload, [4, 4, 257]), None),
                _ => list.copy_texture_region(rows(&readback, [4, 4, 256]), Origin::ZERO, last_mip, corner),
            };
            let expected = (rules == Rules::WindowsStrict).then_some(E_INVALIDARG);
            assert_eq!(list.close().err().map(|error| error.hresult()), expected, "case {case}");
            assert_eq!(
                gpu.create_command_queue(QueueType::Direct).execute_command_lists(&[&list]).is_err(),
                expected.is_some()
            );
            list.reset().and_then(|()| list.close()).unwrap();
        }
    }
}

#[test]
fn executing_an_open_list_removes_the_device() {
    for (rules, reason) in [(Rules::WindowsStrict, Err(Error::DeviceRemoved)), (Rules::Windows, Ok(()))] {
        let gpu = under(rules);
        let list = gpu.create_command_list(QueueType::Copy);
        assert!(gpu.create_command_queue(QueueType::Copy).execute_command_lists(&[&list]).is_err());
        assert_eq!(gpu.get_device_removed_reason(), reason);
    }
}

#[test]
fn a_copy_between_unlike_resources_is_dropped_and_the_list_runs() {
    let gpu = under(Rules::WindowsStrict);
    let [floats, bytes, other] = [Format::R16G16B16A16_FLOAT, RGBA8, RGBA8]
        .map(|format| create(&gpu, VISIBLE, ResourceDesc::texture_2d(format, 4, 4)));
    fill(&floats, 0, 1);
    let data = fill(&bytes, 0, 2);
    run(&gpu, |list| list.copy_resource(&bytes, &floats).and_then(|()| list.copy_resource(&other, &bytes)));
    assert_eq!(read(&other, 0), data);
}
