//! What `update_subresource` accepts, and its order with copies.

use crate::common::{BY_GPU, Gpu, assert_eq_via, assert_via, blit, expect_path, pattern, skip};
use crate::{keep_busy, make, read_back, read_mapped, staging};
use subres::d3d11::{ApiVersion::*, *};
use subres::{Error, Format, Origin, Path, Pitch, Region, ResourceDesc, SubresourceData};

#[test]
fn each_usage_bind_version_and_box_has_its_result() {
    use BindFlags as Bind;
    let gpu = Gpu::new();
    let (buffer, line) = (ResourceDesc::buffer(64), |format| ResourceDesc::texture_2d(format, 64, 1));
    let kinds = [
        (buffer, Bind::empty(), 1),
        (buffer, Bind::VERTEX_BUFFER, 1),
        (buffer, Bind::CONSTANT_BUFFER, 1),
        (line(Format::R8_UNORM), Bind::empty(), 1),
        (line(Format::R8_UNORM), Bind::SHADER_RESOURCE, 1),
        (line(Format::R8_UNORM), Bind::RENDER_TARGET, 1),
        (line(Format::D16_UNORM), Bind::DEPTH_STENCIL, 2),
        (line(Format::R8G8B8A8_UNORM).with_samples(4), Bind::RENDER_TARGET, 4),
    ];
    let usages = [
        (Usage::Default, CpuAccess::empty()),
        (Usage::Immutable, CpuAccess::empty()),
        (Usage::Dynamic, CpuAccess::WRITE),
        (Usage::Staging, CpuAccess::READ),
    ];
    let boxes = [
        None,
        Some(Region::line(16..48)),
        Some(Region::line(4..16)),
        Some(Region::line(48..80)),
        Some(Region::default()),
    ];
    let (old, new) = (pattern(1, 256), pattern(2, 256));
    for version in [V10_0, V10_1, V11_0, V11_1] {
        let mut context = Context::new(&gpu, version).unwrap();
        for ((usage, access), (desc, bind, texel)) in
            usages.into_iter().flat_map(|usage| kinds.map(|kind| (usage, kind)))
        {
            let is_output = bind.intersects(Bind::RENDER_TARGET | Bind::DEPTH_STENCIL);
            let creatable = usage == Usage::Default || (!is_output && bind.is_empty() == (usage == Usage::Staging));
            for region in boxes {
                let case = format!("{version:?} {usage:?} {bind:?} {desc} {region:?}");
                let initial = [SubresourceData { data: &old, pitch: Pitch::TIGHT }];
                let created = Resource::new(
                    &gpu,
                    &Desc::new(desc, usage, bind).with_cpu_access(access),
                    &initial[..usize::from(desc.sample_count == 1)],
                );
                assert_eq!(created.is_ok(), creatable, "{case}");
                let Ok(resource) = created else { continue };
                let is_constant = bind == Bind::CONSTANT_BUFFER;
                let expected = match region {
                    _ if usage == Usage::Immutable => Err(Error::ImmutableDestination),
                    _ if usage == Usage::Dynamic => Err(Error::DynamicDestination),
                    _ if desc.sample_count > 1 => Err(Error::Multisampled { samples: 4 }),
                    _ if bind == Bind::DEPTH_STENCIL && version == V10_0 => Err(Error::DepthStencilNeeds10_1),
                    Some(region) if is_constant && version < V11_1 => Err(Error::ConstantBufferBox { region }),
                    Some(Region { left: 4, .. }) if is_constant => Err(Error::Misaligned {
                        what: "the left edge of a box on a constant buffer",
                        value: 4,
                        alignment: 16,
                    }),
                    Some(region @ Region { right: 80, .. }) => {
                        Err(Error::RegionOutOfBounds { region, size: [64, 1, 1] })
                    }
                    _ => Ok(()),
                };
                assert_eq!(context.update_subresource(&resource, 0, region, &new, Pitch::TIGHT), expected, "{case}");
                if !matches!(expected, Err(Error::Multisampled { .. } | Error::DepthStencilNeeds10_1)) {
                    let (mut bytes, Region { left, right, .. }) =
                        (old[..64 * texel].to_vec(), region.unwrap_or(Region::line(0..64)));
                    let len = if expected.is_ok() { (right - left) as usize * texel } else { 0 };
                    bytes[left as usize * texel..][..len].copy_from_slice(&new[..len]);
                    assert_eq_via!(BY_GPU, read_back(&gpu, &mut context, &resource), bytes, "{case}");
                }
            }
        }
    }
}

#[test]
fn ten_thousand_busy_updates_stay_under_the_cap_and_the_last_wins() {
    let gpu = Gpu::new();
    let mut context = Context::new(&gpu, V11_0).unwrap();
    let (buffer, source) =
        (make(&gpu, ResourceDesc::buffer(65_536), BindFlags::VERTEX_BUFFER), pattern(1, 65_536 + 9_999));
    for data in source.windows(65_536) {
        keep_busy(&mut context, &buffer);
        context.update_subresource(&buffer, 0, None, data, Pitch::TIGHT).unwrap();
    }
    assert!(gpu.stats().staged.calls >= 9_800 && gpu.stats().peak_staging_bytes <= 64 << 20, "{:?}", gpu.stats());
    assert_via!(BY_GPU, read_back(&gpu, &mut context, &buffer) == source[9_999..]);
}

#[test]
fn no_overwrite_skips_the_snapshot_but_never_overtakes_one() {
    let gpu = Gpu::new();
    let mut context = Context::new(&gpu, V11_1).unwrap();
    let buffer = make(&gpu, ResourceDesc::buffer(32), BindFlags::CONSTANT_BUFFER);
    context
        .update_subresource(&buffer, 0, None, &[9; 32], Pitch::TIGHT)
        .and(context.flush())
        .and(gpu.wait_idle())
        .unwrap();
    keep_busy(&mut context, &buffer);
    let direct = if gpu.architecture().uma { Path::Direct } else { Path::Staged };
    for (value, flags, path) in [
        (1, CopyFlags::NO_OVERWRITE, direct),
        (2, CopyFlags::DISCARD, Path::Staged),
        (3, CopyFlags::NO_OVERWRITE, Path::Staged),
    ] {
        expect_path(&gpu, path, || {
            context.update_subresource1(&buffer, 0, Some(Region::line(16..32)), &[value; 16], Pitch::TIGHT, flags)
        });
    }
    assert_eq_via!(BY_GPU, read_back(&gpu, &mut context, &buffer)[16..], [3; 16]);
}

#[test]
fn depth_and_stencil_are_packed() {
    let gpu = Gpu::new();
    let mut context = Context::new(&gpu, V10_1).unwrap();
    for (format, texel) in
        [(Format::D24_UNORM_S8_UINT, &[1, 2, 3, 4][..]), (Format::D32_FLOAT_S8X24_UINT, &[1, 2, 3, 0x3E, 5, 0, 0, 0])]
    {
        let texture = make(&gpu, ResourceDesc::texture_2d(format, 3, 2), BindFlags::DEPTH_STENCIL);
        context
            .update_subresource(&texture, 0, Some(Region::rect(1..3, 1..2)), &texel.repeat(2), Pitch::TIGHT)
            .unwrap();
        assert_eq_via!(
            BY_GPU,
            read_back(&gpu, &mut context, &texture),
            [vec![0; texel.len() * 4], texel.repeat(2)].concat()
        );
    }
}

#[test]
fn chroma_rows_follow_luma_rows() {
    let gpu = Gpu::new();
    if !gpu.format_support(Format::NV12).unwrap().texture {
        return skip("NV12");
    }
    let mut context = Context::new(&gpu, V11_1).unwrap();
    let (texture, data, mut expected) = (
        make(&gpu, ResourceDesc::texture_2d(Format::NV12, 8, 6), BindFlags::SHADER_RESOURCE),
        pattern(1, 39),
        vec![0; 72],
    );
    context.update_subresource(&texture, 0, Some(Region::rect(2..6, 2..6)), &data, Pitch::rows(7)).unwrap();
    blit(&mut expected[18..], 8, &data, 7, 4, 4);
    blit(&mut expected[58..], 8, &data[28..], 7, 4, 2);
    assert_eq_via!(BY_GPU, read_back(&gpu, &mut context, &texture), expected);
}

#[test]
fn regions_copy_through_staging_and_within_one_subresource() {
    let gpu = Gpu::new();
    let mut context = Context::new(&gpu, V11_1).unwrap();
    let desc = ResourceDesc::texture_2d(Format::R8_UINT, 7, 7);
    let (linear, texture, data) = (staging(&gpu, desc), make(&gpu, desc, BindFlags::empty()), pattern(1, 49));
    context.map(&linear, 0, MapType::Write, MapFlags::empty()).and_then(|mut mapped| mapped.write(0, &data)).unwrap();
    context.copy_resource(&texture, &linear).unwrap();
    for resource in [&texture, &linear] {
        context
            .copy_subresource_region(
                resource,
                0,
                Origin { x: 2, y: 1, z: 0 },
                resource,
                0,
                Some(Region::rect(1..6, 0..5)),
            )
            .unwrap();
    }
    let mut expected = data.clone();
    blit(&mut expected[9..], 7, &data[1..], 7, 5, 5);
    assert_eq_via!(
        BY_GPU,
        [read_back(&gpu, &mut context, &texture), read_mapped(&mut context, &linear)],
        [expected.clone(), expected]
    );
}

#[test]
fn every_other_use_of_a_buffer_ends_a_run_of_direct_updates() {
    let gpu = Gpu::new();
    let mut context = Context::new(&gpu, V11_1).unwrap();
    assert!(Context::new(&gpu, V11_1).unwrap_err().to_string().contains("already has"));
    let (buffer, copy) = (staging(&gpu, ResourceDesc::buffer(2)), staging(&gpu, ResourceDesc::buffer(2)));
    let update = |context: &mut Context, value| {
        context.update_subresource(&buffer, 0, Some(Region::line(1..2)), &[value], Pitch::TIGHT)
    };
    (1..4).for_each(|value| expect_path(&gpu, Path::Direct, || update(&mut context, value)));
    let mapped = context.map(&buffer, 0, MapType::Read, MapFlags::empty()).unwrap();
    assert_eq!(update(&mut context, 4), Err(Error::StillMapped { subresource: 0 }));
    drop(mapped);
    (5..7).for_each(|value| expect_path(&gpu, Path::Direct, || update(&mut context, value)));
    context.copy_resource(&copy, &buffer).unwrap();
    expect_path(&gpu, Path::Staged, || update(&mut context, 7));
    assert_eq_via!(BY_GPU, [read_mapped(&mut context, &copy), read_mapped(&mut context, &buffer)], [[0, 6], [0, 7]]);
    assert_eq!(gpu.stats().direct.bytes, 5);
}

#[test]
fn a_run_of_updates_to_one_buffer_keeps_every_check() {
    let (gpu, other_gpu) = (Gpu::new(), Gpu::new());
    let (mut context, mut foreign) = (Context::new(&gpu, V11_0).unwrap(), Context::new(&other_gpu, V11_0).unwrap());
    let (plain, constants) =
        (staging(&gpu, ResourceDesc::buffer(32)), make(&gpu, ResourceDesc::buffer(32), BindFlags::CONSTANT_BUFFER));
    let (old, new, none) = (pattern(1, 32), pattern(2, 48), CopyFlags::empty());
    let cases = [
        (&plain, 1, None, 32, none, "subresource 1"),
        (&plain, 0, Some(Region::line(16..48)), 32, none, "48"),
        (&plain, 0, Some(Region::rect(0..4, 0..2)), 32, none, "box"),
        (&plain, 0, None, 31, none, "31"),
        (&plain, 0, None, 32, CopyFlags::DISCARD, "11.1"),
        (&plain, 0, None, 32, CopyFlags::from_bits_retain(8), "copy flag"),
        (&constants, 0, Some(Region::line(0..16)), 32, none, "constant buffer"),
    ];
    for (buffer, subresource, region, len, flags, cause) in cases {
        gpu.wait_idle().unwrap();
        (0..2).for_each(|_| context.update_subresource(buffer, 0, None, &old, Pitch::TIGHT).unwrap());
        let refused = context.update_subresource1(buffer, subresource, region, &new[..len], Pitch::TIGHT, flags);
        assert!(refused.as_ref().is_err_and(|error| error.to_string().contains(cause)), "{cause}: {refused:?}");
        let refused = foreign.update_subresource(buffer, 0, None, &new, Pitch::TIGHT);
        assert_eq!(refused, Err(Error::ForeignObject { what: "resource" }));
        assert_eq_via!(BY_GPU, read_back(&gpu, &mut context, buffer), old, "{cause}");
    }
}
