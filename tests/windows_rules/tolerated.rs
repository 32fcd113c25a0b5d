//! What Direct3D 12's pages forbid and Windows lets pass.

use crate::common::*;
use crate::support::*;
use subres::*;

#[test]
fn blocks_copy_to_and_from_floats_under_every_rule_set() {
    for rules in [Rules::Documented, Rules::WindowsStrict] {
        let gpu = under(rules);
        let blocks = ResourceDesc::texture_2d(Format::BC1_UNORM, 16, 16);
        let [first, floats, last] = [blocks, ResourceDesc::texture_2d(Format::R16G16B16A16_FLOAT, 4, 4), blocks]
            .map(|desc| create(&gpu, VISIBLE, desc));
        let mut data = pattern(1, 128);
        // A signalling NaN, which a copy that converts would change.
        data[..2].copy_from_slice(&0x7C01_u16.to_le_bytes());
        first.write_to_subresource(0, None, &data, Pitch::TIGHT).unwrap();
        run(&gpu, |list| list.copy_resource(&floats, &first));
        run(&gpu, |list| list.copy_texture_region(whole(&last), Origin::ZERO, whole(&floats), None));
        assert_eq!([read(&floats, 0), read(&last, 0)], [&data[..]; 2]);
    }
}

#[test]
fn source_rows_and_slices_may_overlap_on_each_path() {
    let (gpu, documented) = (under(Rules::Windows), Gpu::new());
    let desc = ResourceDesc::texture_3d(RGBA8, 4, 4, 3);
    let (volume, refusing) = (create(&gpu, VISIBLE, desc), create(&documented, VISIBLE, desc));
    let upload = create(&gpu, HeapType::Upload, ResourceDesc::buffer(4096));
    for (seed, [row, slice]) in (0..).zip([[0, 0], [0, 16], [16, 0], [8, 64], [16, 32], [5, 3]]) {
        let (data, pitch) = (pattern(seed, 3 * row + 2 * slice + 16), Pitch::rows(row as u32).slices(slice as u32));
        let expected: Vec<_> = (0..12).flat_map(|n| &data[n / 4 * slice + n % 4 * row..][..16]).copied().collect();
        for (writing, reading) in crossings(&volume) {
            fill(&volume, 0, 99);
            volume.force_path(Some(writing)).unwrap();
            expect_path(&gpu, writing, || volume.write_to_subresource(0, None, &data, pitch));
            volume.force_path(Some(reading)).unwrap();
            assert_eq!(read(&volume, 0), expected, "{pitch:?}");
        }
        fill(&volume, 0, 99);
        run(&gpu, |list| {
            list.update_subresources(&volume, &upload, 0, 0, &[SubresourceData { data: &data, pitch }]).map(drop)
        });
        assert_eq!(read(&volume, 0), expected, "{pitch:?}");

        assert!(matches!(volume.write_to_subresource(0, None, &data[1..], pitch), Err(Error::DataTooShort { .. })));
        assert!(matches!(
            volume.read_from_subresource(0, None, &mut [0; 256], pitch),
            Err(Error::PitchTooSmall { .. })
        ));
        assert!(matches!(refusing.write_to_subresource(0, None, &data, pitch), Err(Error::PitchTooSmall { .. })));
    }
}

#[test]
fn copies_are_clipped_to_both_ends() {
    let gpu = under(Rules::Windows);
    // In blocks: the sides of the source and the destination, the source's box and where it goes, and what arrives.
    let cases = [
        (18, 10, None, 0, 10),
        (18, 10, None, 7, 3),
        (6, 10, Some(2..100), 1, 4),
        (6, 10, Some(1..u32::MAX / 4), 8, 2),
        (6, 10, Some(6..9), 0, 0),
        (6, 10, None, 10, 0),
        (6, 10, None, u32::MAX / 4, 0),
    ];
    for (format, block, bytes) in [(RGBA8, 1, 4), (Format::BC1_UNORM, 4, 8)] {
        for (from, to, span, at, arrives) in cases.clone() {
            let [src, dst] = [from, to]
                .map(|side| create(&gpu, VISIBLE, ResourceDesc::texture_2d(format, side * block, side * block)));
            let (data, before) = (fill(&src, 0, 1), fill(&dst, 0, 2));
            let mut expected = before.clone();
            let (start, [from_pitch, to_pitch]) =
                (span.clone().map_or(0, |span| span.start), [from, to].map(|side| side as usize * bytes));
            if arrives > 0 {
                let (target, source) =
                    (&mut expected[at as usize * (to_pitch + bytes)..], &data[start as usize * (from_pitch + bytes)..]);
                blit(target, to_pitch, source, from_pitch, arrives * bytes, arrives);
            }
            let region =
                span.map(|span| span.start * block..span.end * block).map(|span| Region::rect(span.clone(), span));
            let at = Origin { x: at * block, y: at * block, z: 0 };
            run(&gpu, |list| list.copy_texture_region(whole(&dst), at, whole(&src), region));
            assert_eq!(read(&dst, 0), expected, "{format} {region:?} to {at:?}");

            let buffer = create(&gpu, VISIBLE, ResourceDesc::buffer(before.len() as u64));
            buffer.map(None).unwrap().write(0, &before).unwrap();
            let rows = footprint(&buffer, 0, format, [to * block, to * block, to_pitch as u32]);
            run(&gpu, |list| list.copy_texture_region(rows, at, whole(&src), region));
            assert_eq!(mapped_bytes(&buffer), expected, "{format} {region:?} to {at:?} in a footprint");
        }
    }
}

#[test]
fn buffer_copies_are_clipped_too() {
    let gpu = under(Rules::Windows);
    let [src, dst] = [16, 8].map(|size| create(&gpu, VISIBLE, ResourceDesc::buffer(size)));
    src.map(None).unwrap().write(0, &Vec::from_iter(1..=16)).unwrap();
    run(&gpu, |list| {
        list.copy_buffer_region(&dst, 5, &src, 0, 16)?;
        list.copy_buffer_region(&dst, 0, &src, 14, u64::MAX)?;
        list.copy_buffer_region(&dst, u64::MAX, &src, 0, 4)
    });
    assert_eq!(mapped_bytes(&dst), [15, 16, 0, 0, 0, 1, 2, 3]);
}

#[test]
fn a_footprint_is_clipped_to_its_buffer() {
    let (gpu, documented) = (under(Rules::Windows), Gpu::new());
    let footprint = Footprint { format: RGBA8, width: 4, height: 3, depth: 3, row_pitch: 256 };
    let placed = PlacedFootprint { offset: 512, footprint };
    let place_of = |texel: usize| 512 + texel / 4 * 256 + texel % 4 * 4;
    let pair = |gpu: &Gpu, size: usize| {
        [ResourceDesc::texture_3d(RGBA8, 4, 3, 3), ResourceDesc::buffer(size as u64)].map(|it| create(gpu, VISIBLE, it))
    };
    let copy = |gpu: &Gpu, to, from| {
        run_on(gpu, QueueType::Copy, |list| list.copy_texture_region(to, Origin::ZERO, from, None))
    };
    let pairs = [100, 515, place_of(3), place_of(8), place_of(12), place_of(18) + 3, place_of(35)].map(|size| {
        let [texture, buffer] = pair(&gpu, size);
        (size, texture, buffer)
    });
    for (size, texture, buffer) in &pairs {
        let (rows, fitting) =
            (CopyLocation::Footprint(buffer, placed), (0..36).filter(|&at| place_of(at) + 4 <= *size));
        let (mut texels, mut bytes) = (fill(texture, 0, 1), pattern(2, *size));
        buffer.map(None).unwrap().write(0, &bytes).unwrap();
        copy(&gpu, whole(texture), rows).unwrap();
        fitting.clone().for_each(|at| texels[4 * at..][..4].copy_from_slice(&bytes[place_of(at)..][..4]));
        assert_eq!(read(texture, 0), texels, "from {size} bytes");

        let texels = fill(texture, 0, 3);
        copy(&gpu, rows, whole(texture)).unwrap();
        fitting.for_each(|at| bytes[place_of(at)..][..4].copy_from_slice(&texels[4 * at..][..4]));
        assert_eq!(mapped_bytes(buffer), bytes, "to {size} bytes");
    }
    let [texture, buffer] = pair(&documented, place_of(35));
    let refused = copy(&documented, whole(&texture), CopyLocation::Footprint(&buffer, placed));
    assert!(matches!(refused, Err(Error::RangeOutOfBounds { .. })));
}

#[test]
fn footprints_have_any_pitch_and_offset() {
    let gpu = under(Rules::Windows);
    for (offset, pitch) in [(4, 28), (3, 29), (512, 32), (8, 0), (0, 12)] {
        let texture = create(&gpu, VISIBLE, ResourceDesc::texture_2d(RGBA8, 7, 3));
        let data = pattern(1, offset + 2 * pitch + 28);
        let [upload, readback] = [(); 2].map(|()| create(&gpu, VISIBLE, ResourceDesc::buffer(data.len() as u64)));
        let rows = |buffer| footprint(buffer, offset as u64, RGBA8, [7, 3, pitch as u32]);
        upload.map(None).unwrap().write(0, &data).unwrap();
        run(&gpu, |list| list.copy_texture_region(whole(&texture), Origin::ZERO, rows(&upload), None));
        let mut tight = vec![0; 84];
        blit(&mut tight, 28, &data[offset..], pitch, 28, 3);
        assert_eq!(read(&texture, 0), tight);

        let back = run_on(&gpu, QueueType::Copy, |list| {
            list.copy_texture_region(rows(&readback), Origin::ZERO, whole(&texture), None)
        });
        if pitch < 28 {
            assert!(matches!(back, Err(Error::PitchTooSmall { .. })));
        } else {
            let mut expected = vec![0; data.len()];
            blit(&mut expected[offset..], pitch, &tight, 28, 28, 3);
            assert_eq!((back, mapped_bytes(&readback)), (Ok(()), expected));
        }
    }
}

#[test]
fn a_box_of_a_multisampled_texture_arrives() {
    let gpu = under(Rules::Windows);
    let depth = |depth| ClearValue::DepthStencil { depth: Some(depth), stencil: None };
    for (format, values, texels) in [
        (
            RGBA8,
            [[1.0, 0.0, 0.0, 1.0], [0.0, 1.0, 0.0, 0.0]].map(ClearValue::Colour),
            [[255, 0, 0, 255], [0, 255, 0, 0]],
        ),
        (Format::D32_FLOAT, [0.25, 0.5].map(depth), [0.25, 0.5].map(f32::to_le_bytes)),
    ] {
        let [src, dst] = [(); 2].map(|()| create(&gpu, HeapType::Default, target(format, 8).with_samples(4)));
        draw(&gpu, |list| {
            list.clear(&src, &WHOLE_VIEW, values[0], &[])?;
            list.clear(&dst, &WHOLE_VIEW, values[1], &[])?;
            list.copy_texture_region(
                whole(&dst),
                Origin { x: 1, y: 1, z: 0 },
                whole(&src),
                Some(Region::rect(2..6, 3..7)),
            )
        });
        let seen = if format == RGBA8 {
            let resolved = create(&gpu, VISIBLE, target(format, 8));
            draw(&gpu, |list| list.resolve_subresource(&resolved, 0, &dst, 0, format));
            read(&resolved, 0)
        } else {
            read(&resolve_depth(&gpu, &dst), 0)
        };
        assert_eq!(seen, square(8, |x, y| texels[usize::from(!(1..5).contains(&x) || !(1..5).contains(&y))]));
    }
}

#[test]
fn mips_beyond_the_full_chain_count_and_are_not_stored() {
    let (gpu, desc) = (under(Rules::Windows), ResourceDesc::texture_2d(RGBA8, 32, 32).with_layers(2).with_mips(10));
    assert!(matches!(
        Gpu::new().create_committed_resource(VISIBLE, &desc, ResourceStates::COMMON),
        Err(Error::OutOfRange { .. })
    ));
    let [texture, copy] = [(); 2].map(|()| create(&gpu, VISIBLE, desc));
    assert_eq!(texture.desc().mip_levels, 10);
    let sent: Vec<_> = (0..20).map(|index| pattern(index, 4 * (32_usize >> (index % 10)).max(1).pow(2))).collect();
    let data: Vec<_> = sent.iter().map(|data| SubresourceData { data, pitch: Pitch::TIGHT }).collect();
    let total = gpu.get_copyable_footprints(&desc, 0, 20, 0).unwrap().total;
    let upload = create(&gpu, HeapType::Upload, ResourceDesc::buffer(total));
    run(&gpu, |list| {
        assert_eq!(list.update_subresources(&texture, &upload, 0, 0, &data), Ok(total));
        let (before, after) = (ResourceStates::COPY_DEST, ResourceStates::COPY_SOURCE);
        list.resource_barrier(&[Barrier::Transition { resource: &texture, subresource: Some(19), before, after }])?;
        list.copy_resource(&copy, &texture)?;
        list.copy_texture_region(
            CopyLocation::Subresource(&copy, 7),
            Origin::ZERO,
            CopyLocation::Subresource(&texture, 15),
            None,
        )
    });
    copy.write_to_subresource(18, None, &[9; 4], Pitch::TIGHT).unwrap();
    for (index, sent_there) in sent.iter().enumerate() {
        let mut seen = vec![0; sent_there.len()];
        copy.read_from_subresource(index as u32, None, &mut seen, Pitch::TIGHT).unwrap();
        assert_eq!(seen, sent[index / 10 * 10 + (index % 10).min(5)], "subresource {index}");
    }
    assert_eq!(copy.state(20), Err(Error::NoSuchSubresource { index: 20, count: 20 }));
}

#[test]
fn a_target_keeps_its_contents_through_aliasing_until_it_is_discarded_or_overwritten() {
    let profile = simulation::Profile::of("nvidia-gtx1660s-bar214");
    let Some(gpu) = Gpu::simulated(profile, |options| options.rules = Rules::Windows) else { return };
    let heap = gpu.create_heap(1 << 20, HeapType::Default, HeapFlags::empty()).unwrap();
    let [texture, alias] = [target(RGBA8, 4).with_layers(2), target(Format::R16_FLOAT, 8)]
        .map(|desc| gpu.create_placed_resource(&heap, 0, &desc, ResourceStates::RENDER_TARGET).unwrap());
    let clear = |list: &mut CommandList, rects: &[Region]| {
        list.clear(&texture, &WHOLE_VIEW, ClearValue::Colour([1.0; 4]), rects)
    };
    // Software drivers keep the bytes anyway, so the layout changes are counted.
    let discards = |record: &dyn Fn(&mut CommandList) -> Result<()>| {
        let before = gpu.simulation().state().barriers_from_undefined;
        draw(&gpu, record);
        gpu.simulation().state().barriers_from_undefined - before
    };
    draw(&gpu, |list| clear(list, &[]));
    let copy = create(&gpu, VISIBLE, texture.desc());
    let there_and_back = [(&texture, &alias), (&alias, &texture)]
        .map(|(before, after)| Barrier::Aliasing { before: Some(before), after: Some(after) });
    draw(&gpu, |list| list.copy_resource(&copy, &texture));
    assert_eq!(
        discards(&|list| list.resource_barrier(&there_and_back).and_then(|()| list.copy_resource(&copy, &texture))),
        0
    );
    assert_eq!(read(&copy, 1), [255; 64]);
    assert_eq!(discards(&|list| list.discard_resource(&texture, None)), 1);
    assert_eq!(discards(&|list| list.discard_resource(&texture, Some(1..2))), 1);
    assert_eq!(discards(&|list| list.discard_resource(&copy, None)), 0);
    assert_eq!(discards(&|list| clear(list, &[])), 1);
    assert_eq!(discards(&|list| list.copy_resource(&texture, &copy)), 1);
    let wide = ResourceDesc::texture_2d(Format::R8G8B8A8_TYPELESS, 200, 4).with_flags(texture.desc().flags);
    let wide = gpu.create_placed_resource(&heap, 0, &wide, ResourceStates::RENDER_TARGET).unwrap();
    let view = TargetView { format: Format::R8G8B8A8_UINT, ..WHOLE_VIEW };
    let in_pieces = |list: &mut CommandList| list.clear(&wide, &view, ClearValue::Colour([1.0; 4]), &[]);
    draw(&gpu, in_pieces);
    assert_eq!(discards(&in_pieces), 1);
    let corner = Some(Region::rect(0..2, 0..2));
    assert_eq!(discards(&|list| list.copy_texture_region(whole(&texture), Origin::ZERO, whole(&copy), corner)), 0);
}
