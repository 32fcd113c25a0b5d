//! The same in the contexts of Direct3D 10 and 11.

use crate::common::{Gpu, expect_path, pattern};
use crate::support::{RGBA8, WHOLE_VIEW, square, under};
use subres::d3d11::*;
use subres::{Access, ClearValue, Device, Error, Extras, Format, Origin, Path, Pitch, Region, ResourceDesc};
use subres::{Rules, SubresourceData, TargetView, UnorderedValue, UnorderedView};

const NO_FLAGS: MapFlags = MapFlags::empty();

/// Makes the same calls on the immediate context, or on a deferred one whose list is then executed.
macro_rules! on_either {
    ($gpu:expr, $immediate:expr, $is_deferred:expr, |$context:ident| $calls:expr) => {
        if $is_deferred {
            let mut $context = DeferredContext::new(&$gpu, $immediate.version());
            $calls.and_then(|()| $immediate.execute_command_list(&$context.finish()?, |_, _| Ok(())))
        } else {
            let $context = &mut $immediate;
            $calls
        }
    };
}

fn desc_of(resource: ResourceDesc, usage: Usage) -> Desc {
    match usage {
        Usage::Staging => Desc::new(resource, usage, BindFlags::empty()).with_cpu_access(CpuAccess::all()),
        Usage::Dynamic => Desc::new(resource, usage, BindFlags::SHADER_RESOURCE).with_cpu_access(CpuAccess::WRITE),
        _ => Desc::new(resource, usage, BindFlags::SHADER_RESOURCE),
    }
}

pub fn make(gpu: &Device, resource: ResourceDesc, usage: Usage, data: &[u8]) -> Resource {
    let initial = [SubresourceData { data, pitch: Pitch::TIGHT }];
    Resource::new(gpu, &desc_of(resource, usage), if data.is_empty() { &[] } else { &initial }).unwrap()
}

pub fn read_at(gpu: &Device, context: &mut Context, resource: &Resource, index: u32, len: usize) -> Vec<u8> {
    let (copy, mut data) = (make(gpu, resource.desc().resource, Usage::Staging, &[]), vec![0; len]);
    context.copy_resource(&copy, resource).unwrap();
    context.map(&copy, index, MapType::Read, NO_FLAGS).unwrap().read(0, &mut data).unwrap();
    data
}

#[test]
fn copies_cross_dimensions_and_reinterpret_floats_under_the_pages_rules() {
    let gpu = Gpu::new();
    let mut immediate = Context::new(&gpu, ApiVersion::V10_1).unwrap();
    for (usage, is_deferred) in [(Usage::Default, false), (Usage::Staging, false), (Usage::Default, true)] {
        let data = pattern(1, 128);
        let [flat, back] =
            [&data[..64], &[]].map(|data| make(&gpu, ResourceDesc::texture_2d(RGBA8, 4, 4), Usage::Default, data));
        let volume = make(&gpu, ResourceDesc::texture_3d(RGBA8, 4, 4, 3), usage, &[]);
        let blocks = make(&gpu, ResourceDesc::texture_2d(Format::BC1_UNORM, 16, 16), Usage::Default, &data);
        let floats = make(&gpu, ResourceDesc::texture_2d(Format::R16G16B16A16_FLOAT, 4, 4), usage, &[]);
        on_either!(gpu, immediate, is_deferred, |context| context
            .copy_subresource_region(&volume, 0, Origin { x: 0, y: 0, z: 1 }, &flat, 0, None)
            .and(context.copy_subresource_region(
                &back,
                0,
                Origin::ZERO,
                &volume,
                0,
                Some(Region::volume(0..4, 0..4, 1..2))
            ))
            .and(context.copy_resource(&floats, &blocks)))
        .unwrap();
        assert_eq!(read_at(&gpu, &mut immediate, &volume, 0, 192), [&[0; 64], &data[..64], &[0; 64]].concat());
        assert_eq!(read_at(&gpu, &mut immediate, &back, 0, 64), data[..64]);
        assert_eq!(read_at(&gpu, &mut immediate, &floats, 0, 128), data);
    }
}

#[test]
fn samples_are_copied_within_their_subresource_unless_the_boxes_overlap() {
    let flat = ResourceDesc::texture_2d(RGBA8, 4, 4);
    let desc = Desc::new(flat.with_samples(4), Usage::Default, BindFlags::RENDER_TARGET);
    let (column, half) = (Region::rect(0..1, 0..4), Region::rect(0..2, 0..4));
    let at = |x| Origin { x, y: 0, z: 0 };
    for (rules, is_deferred) in [(Rules::Windows, true), (Rules::WindowsExact, false), (Rules::Documented, false)] {
        let gpu = under(rules);
        let mut immediate = Context::new(&gpu, ApiVersion::V11_1).unwrap();
        let (samples, resolved) = (Resource::new(&gpu, &desc, &[]).unwrap(), make(&gpu, flat, Usage::Default, &[]));
        immediate.clear(&samples, &WHOLE_VIEW, ClearValue::Colour([1.0; 4]), &[column]).unwrap();
        let mut copy = |x| -> Result<(), Error> {
            on_either!(gpu, immediate, is_deferred, |context| context.copy_subresource_region(
                &samples,
                0,
                at(x),
                &samples,
                0,
                Some(half)
            ))
        };
        let is_allowed = rules != Rules::Documented;
        assert_eq!([copy(1).is_ok(), copy(2).is_ok()], [false, is_allowed], "{rules:?}");
        immediate.resolve_subresource(&resolved, 0, &samples, 0, RGBA8).unwrap();
        let expected = square(4, |x, _| [if x == 0 || (x == 2 && is_allowed) { 255 } else { 0 }; 4]);
        assert_eq!(read_at(&gpu, &mut immediate, &resolved, 0, 64), expected, "{rules:?}");
    }
}

#[test]
fn a_row_pitch_of_zero_repeats_the_first_row_in_every_kind_of_write() {
    for path in [None, Some(Path::Staged)] {
        let gpu = Gpu::with(|options| (options.rules, options.path) = (Rules::Windows, path));
        let mut immediate = Context::new(&gpu, ApiVersion::V11_1).unwrap();
        let (data, pitch) = (pattern(1, 16), Pitch::rows(0).slices(0));
        // With the bytes of a row and the number of rows.
        let mut kinds = vec![
            (ResourceDesc::texture_2d(RGBA8, 4, 4), 16, 4),
            (ResourceDesc::texture_3d(RGBA8, 4, 2, 3), 16, 6),
            (ResourceDesc::texture_2d(Format::R24G8_TYPELESS, 4, 4), 16, 4),
            (ResourceDesc::texture_2d(Format::NV12, 4, 4), 4, 6),
        ];
        kinds.retain(|(desc, ..)| gpu.format_support(desc.format).unwrap().texture);
        for (desc, row, rows) in kinds {
            let (data, expected) = (&data[..row], data[..row].repeat(rows));
            let created =
                Resource::new(&gpu, &desc_of(desc, Usage::Immutable), &[SubresourceData { data, pitch }]).unwrap();
            assert_eq!(read_at(&gpu, &mut immediate, &created, 0, row * rows), expected, "{desc}");
            for (usage, is_deferred) in [(Usage::Default, false), (Usage::Staging, false), (Usage::Default, true)] {
                let texture = make(&gpu, desc, usage, &[]);
                on_either!(gpu, immediate, is_deferred, |context| context
                    .update_subresource(&texture, 0, None, data, pitch))
                .unwrap();
                assert_eq!(read_at(&gpu, &mut immediate, &texture, 0, row * rows), expected, "{desc} {usage:?}");
            }
        }
        for linear in [false, true] {
            let desc = desc_of(ResourceDesc::texture_2d(RGBA8, 4, 4), Usage::Default).with_cpu_access(CpuAccess::WRITE);
            let mut extras = Extras::default();
            extras.linear = linear;
            // SAFETY: any texture may ask to be linear.
            let texture = unsafe { Resource::with_extras(&gpu, &desc, &[], &extras) }.unwrap();
            let mapped = immediate.map_without_pointer(&texture, 0, MapType::Write, NO_FLAGS).unwrap();
            let own = if gpu.host_image_copy() { Path::Host } else { Path::Staged };
            let taken = if texture.is_linear() { Path::Direct } else { path.unwrap_or(own) };
            expect_path(&gpu, taken, || texture.write_to_subresource(0, None, &data, pitch));
            drop(mapped);
            assert_eq!(read_at(&gpu, &mut immediate, &texture, 0, 64), data.repeat(4));
        }
    }
}

#[test]
fn being_mapped_locks_nothing() {
    let gpu = under(Rules::Windows);
    let mut context = Context::new(&gpu, ApiVersion::V11_1).unwrap();
    let (desc, mut seen) = (ResourceDesc::texture_2d(RGBA8, 4, 4), [0; 64]);
    let (staging, source) = (make(&gpu, desc, Usage::Staging, &[]), make(&gpu, desc, Usage::Default, &[7; 64]));
    let mut first = context.map(&staging, 0, MapType::ReadWrite, NO_FLAGS).unwrap();
    context.copy_resource(&staging, &source).unwrap();
    let mut second = context.map(&staging, 0, MapType::Read, NO_FLAGS).unwrap();
    assert_eq!(first.as_mut_ptr(), second.as_mut_ptr());
    context.update_subresource(&staging, 0, Some(Region::rect(0..4, 3..4)), &[8; 16], Pitch::TIGHT).unwrap();
    first.write(0, &[9; 16]).and_then(|()| second.read(0, &mut seen)).unwrap();
    assert_eq!(seen[..], [[9; 16], [7; 16], [7; 16], [8; 16]].concat());
    assert_eq!(read_at(&gpu, &mut context, &staging, 0, 64), seen);
}

#[test]
fn a_discard_of_a_mapped_buffer_spares_the_work_that_uses_it() {
    let gpu = under(Rules::Windows);
    let mut context = Context::new(&gpu, ApiVersion::V11_1).unwrap();
    let [buffer, copy] = [Usage::Dynamic, Usage::Staging].map(|usage| make(&gpu, ResourceDesc::buffer(4), usage, &[]));
    let mut first = context.map(&buffer, 0, MapType::WriteDiscard, NO_FLAGS).unwrap();
    first.write(0, &[1; 4]).and_then(|()| context.copy_resource(&copy, &buffer)).unwrap();
    let mut second = context.map(&buffer, 0, MapType::WriteDiscard, NO_FLAGS).unwrap();
    second.write(0, &[2; 4]).and_then(|()| first.write(3, &[3])).unwrap();
    // SAFETY: nothing is recorded.
    unsafe { context.vulkan_commands(&[(&buffer, Access::Read)]) }.unwrap();
    assert_eq!([&copy, &buffer].map(|it| read_at(&gpu, &mut context, it, 0, 4)), [[1; 4], [2, 2, 2, 3]]);

    let mut deferred = DeferredContext::new(&gpu, ApiVersion::V11_1);
    let mut maps = [MapType::WriteDiscard, MapType::WriteNoOverwrite]
        .map(|kind| deferred.map(&buffer, 0, kind, NO_FLAGS).unwrap());
    maps[0].write(0, &[4; 4]).and(maps[1].write(0, &[5])).and(deferred.copy_resource(&copy, &buffer)).unwrap();
    context.execute_command_list(&deferred.finish().unwrap(), |_, _| Ok(())).unwrap();
    assert_eq!(read_at(&gpu, &mut context, &copy, 0, 4), [5, 4, 4, 4]);
}

#[test]
fn copies_are_clipped_in_both_contexts() {
    let gpu = under(Rules::Windows);
    let mut immediate = Context::new(&gpu, ApiVersion::V11_0).unwrap();
    let texel = |x: u32, y: u32| [x as u8, y as u8, (x >> 8) as u8, (y >> 8) as u8];
    let large = make(&gpu, ResourceDesc::texture_2d(RGBA8, 1840, 1840), Usage::Default, &square(1840, texel));
    let (bytes, expected) = (make(&gpu, ResourceDesc::buffer(4), Usage::Default, &[1, 2, 3, 4]), square(1024, texel));
    for (usage, is_deferred) in [(Usage::Default, false), (Usage::Staging, true)] {
        let [small, buffer] = [ResourceDesc::texture_2d(RGBA8, 1024, 1024), ResourceDesc::buffer(6)]
            .map(|desc| make(&gpu, desc, usage, &[]));
        let at = |x, y| Origin { x, y, z: 0 };
        on_either!(gpu, immediate, is_deferred, |context| context
            .copy_subresource_region(&small, 0, Origin::ZERO, &large, 0, None)
            .and(context.copy_subresource_region(&buffer, 0, at(4, 0), &bytes, 0, None))
            .and(context.copy_subresource_region(&buffer, 0, at(0, 0), &bytes, 0, Some(Region::rect(2..99, 0..5))))
            .and(context.copy_subresource_region(&buffer, 0, at(2, 0), &bytes, 0, Some(Region::line(9..99))))
            .and(context.copy_subresource_region(&buffer, 0, at(2, 1), &bytes, 0, None)))
        .unwrap();
        assert!(read_at(&gpu, &mut immediate, &small, 0, 4 << 20) == expected);
        assert_eq!(read_at(&gpu, &mut immediate, &buffer, 0, 6), [3, 4, 0, 0, 1, 2]);
    }
}

#[test]
fn targets_are_cleared_copied_in_part_and_resolved() {
    let gpu = under(Rules::Windows);
    let mut immediate = Context::new(&gpu, ApiVersion::V11_1).unwrap();
    let (format, typeless) = (Format::R8G8B8A8_UNORM_SRGB, Format::R8G8B8A8_TYPELESS);
    let view = TargetView { format, ..WHOLE_VIEW };
    for is_deferred in [false, true] {
        let target = Desc::new(
            ResourceDesc::texture_2d(typeless, 8, 8).with_samples(4),
            Usage::Default,
            BindFlags::RENDER_TARGET,
        );
        let [src, dst] = [(); 2].map(|()| Resource::new(&gpu, &target, &[]).unwrap());
        let [resolved, staging] = [Usage::Default, Usage::Staging]
            .map(|usage| make(&gpu, ResourceDesc::texture_2d(format, 8, 8), usage, &[]));
        let (at, region) = (Origin { x: 1, y: 1, z: 0 }, Some(Region::rect(0..4, 0..4)));
        on_either!(gpu, immediate, is_deferred, |context| {
            let refused = [
                context.resolve_subresource(&staging, 0, &dst, 0, format),
                context.clear(&dst, &WHOLE_VIEW, ClearValue::Colour([0.0; 4]), &[]),
                context.copy_subresource_region1((&dst, 0), at, (&src, 0), region, CopyFlags::all()),
            ];
            assert!(refused.iter().all(|outcome| matches!(outcome, Err(Error::InvalidCall { .. }))), "{refused:?}");
            context
                .clear(&src, &view, ClearValue::Colour([1.0, 0.0, 0.0, 1.0]), &[])
                .and(context.copy_subresource_region1((&dst, 0), at, (&src, 0), region, CopyFlags::NO_OVERWRITE))
                .and(context.resolve_subresource(&resolved, 0, &dst, 0, format))
        })
        .unwrap();
        let expected =
            square(8, |x, y| if (1..5).contains(&x) && (1..5).contains(&y) { [255, 0, 0, 255] } else { [0; 4] });
        assert_eq!(read_at(&gpu, &mut immediate, &resolved, 0, 256), expected);
    }
}

#[test]
fn too_many_mips_become_the_full_chain() {
    let gpu = under(Rules::Windows);
    let mut context = Context::new(&gpu, ApiVersion::V11_0).unwrap();
    let desc = desc_of(ResourceDesc::texture_2d(Format::R8_UINT, 32, 32).with_mips(10).with_layers(2), Usage::Default);
    for (count, second_layer) in [(20, 10), (12, 6)] {
        let sent: Vec<_> = (0..count).map(|index| [index; 1024]).collect();
        let initial: Vec<_> = sent.iter().map(|data| SubresourceData { data, pitch: Pitch::TIGHT }).collect();
        let texture = Resource::new(&gpu, &desc, &initial).unwrap();
        assert_eq!(texture.desc().resource.mip_levels, 6);
        assert_eq!(read_at(&gpu, &mut context, &texture, 6, 1024), [second_layer; 1024]);
    }
}

#[test]
fn only_the_strict_rules_refuse_what_windows_cannot_bind() {
    let depth = |format| {
        Desc::new(
            ResourceDesc::texture_2d(format, 4, 4),
            Usage::Default,
            BindFlags::SHADER_RESOURCE | BindFlags::DEPTH_STENCIL,
        )
    };
    let buffer = Desc::new(ResourceDesc::buffer(16), Usage::Default, BindFlags::RENDER_TARGET);
    for rules in [Rules::Windows, Rules::WindowsStrict] {
        let gpu = under(rules);
        for (desc, is_bad) in [
            (depth(Format::D24_UNORM_S8_UINT), true),
            (depth(Format::D32_FLOAT), true),
            (depth(Format::R32_TYPELESS), false),
            (buffer.with_cpu_access(CpuAccess::WRITE), true),
            (buffer, false),
        ] {
            let outcome = Resource::new(&gpu, &desc, &[]);
            assert_eq!(
                matches!(outcome, Err(Error::InvalidDesc { .. })),
                is_bad && rules == Rules::WindowsStrict,
                "{outcome:?}"
            );
        }
    }
}

#[test]
fn a_clear_of_a_buffer_keeps_its_place_among_updates_and_spares_its_neighbours() {
    let gpu = Gpu::new();
    let mut immediate = Context::new(&gpu, ApiVersion::V11_1).unwrap();
    for (is_deferred, format) in [(false, Format::R32_UINT), (true, Format::R32_UINT), (false, Format::R8_UINT)] {
        let buffers = [(); 3].map(|()| make(&gpu, ResourceDesc::buffer(16), Usage::Default, &[1; 16]));
        let (view, nines) = (UnorderedView::Buffer { format, elements: 1..3 }, UnorderedValue::Uint([0x0909_0909; 4]));
        let size = if format == Format::R8_UINT { 1 } else { 4 };
        let byte = Some(Region::rect(size..size + 1, 0..1));
        on_either!(gpu, immediate, is_deferred, |context| context
            .update_subresource(&buffers[1], 0, None, &[2; 16], Pitch::TIGHT)
            .and(context.clear_unordered(&buffers[1], &view, nines, &[]))
            .and(context.update_subresource(&buffers[1], 0, byte, &[3], Pitch::TIGHT)))
        .unwrap();
        let mut expected = vec![2; 16];
        expected[size as usize..3 * size as usize].fill(9);
        expected[size as usize] = 3;
        let seen = buffers.each_ref().map(|buffer| read_at(&gpu, &mut immediate, buffer, 0, 16));
        assert_eq!(seen, [vec![1; 16], expected, vec![1; 16]]);
    }
}

#[test]
fn level_10_0_on_the_later_runtime_has_its_maps_and_keeps_its_limits() {
    let gpu = Gpu::new();
    let mut context = Context::new(&gpu, ApiVersion::V11_1AtLevel10_0).unwrap();
    for bind in [BindFlags::CONSTANT_BUFFER, BindFlags::SHADER_RESOURCE] {
        let desc = Desc::new(ResourceDesc::buffer(32), Usage::Dynamic, bind).with_cpu_access(CpuAccess::WRITE);
        let buffer = Resource::new(&gpu, &desc, &[]).unwrap();
        context.map(&buffer, 0, MapType::WriteDiscard, NO_FLAGS).unwrap().write(0, &[1; 32]).unwrap();
        context.map(&buffer, 0, MapType::WriteNoOverwrite, NO_FLAGS).unwrap().write(16, &[2; 16]).unwrap();
        assert_eq!(read_at(&gpu, &mut context, &buffer, 0, 32), [[1; 16], [2; 16]].concat());
    }
    let depth = Desc::new(ResourceDesc::texture_2d(Format::D16_UNORM, 1, 1), Usage::Default, BindFlags::DEPTH_STENCIL);
    let outcome =
        context.update_subresource(&Resource::new(&gpu, &depth, &[]).unwrap(), 0, None, &[0; 2], Pitch::TIGHT);
    assert_eq!(outcome, Err(Error::DepthStencilNeeds10_1));
}
