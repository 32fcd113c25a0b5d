//! Maps of every type.

use crate::common::{BY_GPU, Gpu, assert_eq_via, create, pattern};
use crate::{keep_busy, make, read_back, read_mapped, staging};
use std::collections::HashSet;
use subres::d3d11::*;
use subres::{Error, Format, Pitch, Region, ResourceDesc};

const TEXTURE: ResourceDesc = ResourceDesc::texture_2d(Format::R16_UINT, 3, 2);

#[test]
fn discard_renames_without_waiting_and_earlier_work_keeps_its_bytes() {
    let gpu = Gpu::new();
    let mut context = Context::new(&gpu, ApiVersion::V11_0).unwrap();
    for (desc, bind, versions) in
        [(ResourceDesc::buffer(12), BindFlags::VERTEX_BUFFER, 64), (TEXTURE, BindFlags::SHADER_RESOURCE, 1)]
    {
        let dynamic =
            Resource::new(&gpu, &Desc::new(desc, Usage::Dynamic, bind).with_cpu_access(CpuAccess::WRITE), &[]).unwrap();
        let mut handles = HashSet::new();
        let mut snapshot = |seed| {
            context
                .map(&dynamic, 0, MapType::WriteDiscard, MapFlags::empty())
                .and_then(|mut mapped| mapped.write(0, &pattern(seed, 12)))
                .unwrap();
            handles.insert(dynamic.vulkan().unwrap().buffer);
            let copy = staging(&gpu, desc);
            context.copy_resource(&copy, &dynamic).unwrap();
            (seed, copy)
        };
        for (seed, copy) in (0..150).map(&mut snapshot).collect::<Vec<_>>() {
            assert_eq_via!(BY_GPU, read_mapped(&mut context, &copy), pattern(seed, 12));
        }
        assert_eq!(handles.len(), versions);

        keep_busy(&mut context, &dynamic);
        let submissions = gpu.stats().submissions;
        let appended = context
            .map(&dynamic, 0, MapType::WriteNoOverwrite, MapFlags::empty())
            .and_then(|mut mapped| mapped.write(11, &[0]));
        assert_eq!((appended.is_ok(), gpu.stats().submissions), (versions > 1, submissions));
        assert_eq_via!(BY_GPU, read_back(&gpu, &mut context, &dynamic)[..11], pattern(149, 11));
    }
}

#[test]
fn do_not_wait_submits_and_returns() {
    let gpu = Gpu::new();
    let mut context = Context::new(&gpu, ApiVersion::V10_0).unwrap();
    let (texture, copy) = (make(&gpu, TEXTURE, BindFlags::empty()), staging(&gpu, TEXTURE));
    context.copy_resource(&copy, &texture).unwrap();
    // This update must land after the pending copy.
    context.update_subresource(&copy, 0, Some(Region::rect(1..2, 0..2)), &[1, 2, 3, 4], Pitch::TIGHT).unwrap();
    assert_eq!(
        context.map(&copy, 0, MapType::Read, MapFlags::DO_NOT_WAIT).err(),
        Some(Error::WasStillDrawing { subresource: 0 })
    );
    assert_eq!(gpu.stats().submissions, 1);
    gpu.wait_idle().unwrap();
    let mut mapped = context.map(&copy, 0, MapType::ReadWrite, MapFlags::DO_NOT_WAIT).unwrap();
    assert_eq!((mapped.row_pitch(), mapped.depth_pitch()), (6, 12));
    assert_eq!(context.copy_resource(&texture, &copy), Err(Error::StillMapped { subresource: 0 }));
    mapped.write(0, &[9]).and(mapped.unmap()).unwrap();
    assert_eq_via!(BY_GPU, read_mapped(&mut context, &copy), [9, 0, 1, 2, 0, 0, 0, 0, 3, 4, 0, 0]);
}

#[test]
fn a_default_texture_takes_cpu_transfers_only_while_mapped_for_them() {
    let gpu = Gpu::new();
    let mut context = Context::new(&gpu, ApiVersion::V11_1).unwrap();
    let desc = Desc::new(TEXTURE, Usage::Default, BindFlags::SHADER_RESOURCE).with_cpu_access(CpuAccess::all());
    let (texture, data, mut back) = (Resource::new(&gpu, &desc, &[]).unwrap(), pattern(1, 12), vec![0; 12]);
    for (kind, writes, reads) in
        [(None, false, false), (Some(MapType::Write), true, false), (Some(MapType::Read), false, true)]
    {
        let _mapped = kind.map(|kind| context.map_without_pointer(&texture, 0, kind, MapFlags::empty()).unwrap());
        let results = [
            texture.write_to_subresource(0, None, &data, Pitch::TIGHT),
            texture.read_from_subresource(0, None, &mut back, Pitch::TIGHT),
        ];
        assert_eq!(results.map(|result| !matches!(result, Err(Error::NotMapped { .. }))), [writes, reads]);
    }
    let path = create(&gpu, subres::HeapType::Default, TEXTURE).path();
    assert_eq!(gpu.stats().host.calls, if path == subres::Path::Host { 2 } else { 0 });
    assert_eq_via!([path], back, data);
    assert_eq_via!(BY_GPU, read_back(&gpu, &mut context, &texture), data);
}
