//! Clears, resolves, immediate writes and discards.

use crate::common::*;
use crate::support::*;
use subres::*;

#[test]
fn a_clear_converts_its_colour_to_the_views_format() {
    let gpu = under(Rules::Windows);
    let colour = [1.0, 0.0, 0.2, 1.0];
    let cases: [(Format, Format, [f32; 4], &[u8]); 9] = [
        (RGBA8, Format::UNKNOWN, colour, &[255, 0, 51, 255]),
        (Format::B8G8R8A8_UNORM, Format::UNKNOWN, colour, &[51, 0, 255, 255]),
        (Format::R8G8B8A8_TYPELESS, Format::R8G8B8A8_UNORM_SRGB, [1.0, 0.0, 0.2159, 0.2], &[255, 0, 128, 51]),
        (Format::R8G8B8A8_TYPELESS, Format::R8G8B8A8_SINT, [300.0, -300.0, -2.9, 7.0], &[127, 128, 254, 7]),
        (Format::R10G10B10A2_UINT, Format::UNKNOWN, [2000.0, -1.0, 0.0, 9.0], &[255, 3, 0, 192]),
        (Format::R16_TYPELESS, Format::R16_FLOAT, colour, &[0, 0x3C]),
        (Format::R32_UINT, RGBA8, colour, &[255, 0, 51, 255]),
        (Format::A8_UNORM, Format::UNKNOWN, [0.0, 0.0, 0.0, 0.2], &[51]),
        (Format::B4G4R4A4_UNORM, Format::UNKNOWN, [1.0, 0.0, 0.2, 0.4], &[0x03, 0x6F]),
    ];
    for (format, view_format, colour, texel) in cases {
        let texture = create(&gpu, VISIBLE, ResourceDesc::texture_2d(format, 3, 2));
        let view = TargetView { format: view_format, ..WHOLE_VIEW };
        draw(&gpu, |list| list.clear(&texture, &view, ClearValue::Colour(colour), &[]));
        assert_eq!(read(&texture, 0), texel.repeat(6), "{format} as {view_format}");
    }
}

#[test]
fn a_clear_reaches_only_its_mip_layers_and_rectangles() {
    let gpu = under(Rules::Windows);
    let view = TargetView { format: Format::UNKNOWN, mip: 1, layers: 1..u32::MAX };
    let rects = [Region::rect(0..1, 0..2), Region::rect(2..90, 3..90), Region::rect(9..10, 0..1)];
    let slice = |is_cleared: bool| {
        square(4, |x, y| [if is_cleared && ((x < 1 && y < 2) || (x >= 2 && y == 3)) { 7 } else { 0 }])
    };
    let array = create(&gpu, VISIBLE, target(Format::R8_UINT, 8).with_layers(3).with_mips(2));
    let volume = create(&gpu, VISIBLE, ResourceDesc::texture_3d(Format::R8_UINT, 8, 8, 6).with_mips(2));
    draw(&gpu, |list| {
        [&array, &volume].into_iter().try_for_each(|it| list.clear(it, &view, ClearValue::Colour([7.0; 4]), &rects))
    });
    assert_eq!([1, 3, 5].map(|index| read(&array, index)), [false, true, true].map(slice));
    assert_eq!(read(&volume, 1), [false, true, true].map(slice).concat());
    assert_eq!(read(&array, 2), [0; 64]);
}

#[test]
fn depth_and_stencil_are_cleared_apart() {
    let gpu = under(Rules::Windows);
    for (format, one) in [(Format::D32_FLOAT_S8X24_UINT, 1_f32.to_bits()), (Format::D24_UNORM_S8_UINT, 0xFF_FFFF)] {
        let texture = create(&gpu, VISIBLE, target(format, 4));
        let value = |depth, stencil| ClearValue::DepthStencil { depth, stencil };
        draw(&gpu, |list| {
            list.clear(&texture, &WHOLE_VIEW, value(None, Some(5)), &[])?;
            list.clear(&texture, &WHOLE_VIEW, value(Some(3.0), None), &[])?;
            list.clear(&texture, &WHOLE_VIEW, value(Some(0.0), None), &[Region::rect(0..1, 0..4)])?;
            list.clear(&texture, &WHOLE_VIEW, value(None, Some(9)), &[Region::rect(0..4, 0..1)])
        });
        assert_eq!(read(&texture, 0), square(4, |x, _| if x == 0 { [0; 4] } else { one.to_le_bytes() }));
        assert_eq!(read(&texture, 1), square(4, |_, y| [if y == 0 { 9 } else { 5 }]));
    }
}

#[test]
fn a_resolve_reads_typeless_ends_in_its_format() {
    let gpu = under(Rules::Windows);
    let (typeless, float) = (Format::R16G16_TYPELESS, Format::R16G16_FLOAT);
    for (from, to, format) in [
        (float, float, Format::UNKNOWN),
        (typeless, float, Format::UNKNOWN),
        (float, typeless, float),
        (typeless, typeless, float),
    ] {
        let src = create(&gpu, HeapType::Default, target(from, 4).with_layers(2).with_samples(4));
        let dst = create(&gpu, VISIBLE, ResourceDesc::texture_2d(to, 8, 8).with_mips(2));
        let view = TargetView { format: float, mip: 0, layers: 1..2 };
        draw(&gpu, |list| {
            list.clear(&src, &view, ClearValue::Colour([1.0, -2.0, 0.0, 0.0]), &[Region::rect(2..4, 0..4)])?;
            list.resolve_subresource(&dst, 1, &src, 1, format)?;
            list.resolve_subresource_region(
                (&dst, 0),
                Origin { x: 4, y: 6, z: 0 },
                (&src, 1),
                Some(Region::rect(1..3, 0..2)),
                format,
            )
        });
        let texel = |is_set: bool| if is_set { [0, 0x3C, 0, 0xC0] } else { [0; 4] };
        assert_eq!(read(&dst, 1), square(4, |x, _| texel(x >= 2)), "{from} to {to}");
        assert_eq!(read(&dst, 0), square(8, |x, y| texel(x == 5 && y >= 6)), "{from} to {to}");
    }
}

#[test]
fn bad_clears_and_resolves_name_their_cause() {
    let gpu = Gpu::new();
    let pair = |format| [4, 1].map(|samples| create(&gpu, HeapType::Default, target(format, 4).with_samples(samples)));
    let [colour, typeless, integer, depth] =
        [RGBA8, Format::R8G8B8A8_TYPELESS, Format::R8G8B8A8_UINT, Format::D32_FLOAT].map(pair);
    let mut list = gpu.create_command_list(QueueType::Direct);
    let black = ClearValue::Colour([0.0; 4]);
    for (outcome, cause) in [
        (list.resolve_subresource(&colour[1], 0, &typeless[1], 0, RGBA8), "not multisampled"),
        (list.resolve_subresource(&colour[0], 0, &typeless[0], 0, RGBA8), "sample count"),
        (list.resolve_subresource(&colour[1], 0, &colour[0], 0, Format::R32_FLOAT), "R32_FLOAT cannot be copied"),
        (list.resolve_subresource(&typeless[1], 0, &typeless[0], 0, Format::UNKNOWN), "typed format"),
        (list.resolve_subresource(&integer[1], 0, &integer[0], 0, Format::UNKNOWN), "averaged"),
        (list.resolve_subresource(&depth[1], 0, &depth[0], 0, Format::UNKNOWN), "anything but colour"),
        (list.clear(&typeless[1], &WHOLE_VIEW, black, &[]), "typeless"),
        (list.clear(&depth[1], &WHOLE_VIEW, black, &[]), "plain colour"),
        (list.clear(&colour[1], &TargetView { mip: 1, ..WHOLE_VIEW }, black, &[]), "mip is 1"),
        (list.clear(&colour[1], &TargetView { layers: 1..2, ..WHOLE_VIEW }, black, &[]), "layers"),
        (gpu.create_command_list(QueueType::Copy).clear(&colour[1], &WHOLE_VIEW, black, &[]), "direct"),
    ] {
        let message = outcome.unwrap_err().to_string();
        assert!(message.contains(cause), "{message}");
    }
}

#[test]
fn immediate_writes_keep_their_order_among_copies() {
    let gpu = under(Rules::Windows);
    for kind in [QueueType::Direct, QueueType::Copy] {
        let [first, second] = [(); 2].map(|()| create(&gpu, VISIBLE, ResourceDesc::buffer(10)));
        let outcome = run_on(&gpu, kind, |list| {
            list.write_buffer_immediate(&[(&first, 4, 1), (&first, 4, 0x0403_0201)])?;
            list.copy_resource(&second, &first)?;
            assert!(matches!(
                list.write_buffer_immediate(&[(&second, 4, 0), (&second, 8, 0)]),
                Err(Error::RangeOutOfBounds { .. })
            ));
            assert!(matches!(list.write_buffer_immediate(&[(&second, 2, 0)]), Err(Error::Misaligned { .. })));
            list.write_buffer_immediate(&[(&second, 0, 9), (&first, 4, 0)])
        });
        assert_eq!(
            (outcome, mapped_bytes(&first), mapped_bytes(&second)),
            (Ok(()), vec![0; 10], vec![9, 0, 0, 0, 1, 2, 3, 4, 0, 0])
        );
    }
}

#[test]
fn a_box_is_copied_within_its_subresource_unless_it_overlaps() {
    for rules in [Rules::Documented, Rules::WindowsExact] {
        let gpu = under(rules);
        for (format, block, block_bytes) in [(RGBA8, 1, 4), (Format::BC1_UNORM, 4, 8), (Format::D16_UNORM, 1, 2)] {
            let texture = create(&gpu, VISIBLE, ResourceDesc::texture_2d(format, 64, 64));
            let copy_to = |list: &mut CommandList, x, y| {
                let corner = Some(Region::rect(0..32, 0..32));
                list.copy_texture_region(whole(&texture), Origin { x, y, z: 0 }, whole(&texture), corner)
            };
            let (mut expected, half_row) = (fill(&texture, 0, 1), 32 / block * block_bytes);
            run(&gpu, |list| copy_to(list, 32, 0));
            expected.chunks_mut(2 * half_row).take(32 / block).for_each(|row| row.copy_within(..half_row, half_row));
            assert!(read(&texture, 0) == expected, "{format}");
            let refusal = copy_to(&mut gpu.create_command_list(QueueType::Copy), 28, 28).unwrap_err();
            assert!(refusal.to_string().contains("overlap"));
        }
    }
}

#[test]
fn samples_are_copied_within_their_subresource() {
    let gpu = under(Rules::Windows);
    let (samples, left) = (create(&gpu, HeapType::Default, target(RGBA8, 4).with_samples(4)), Region::rect(0..1, 0..4));
    let resolved = create(&gpu, VISIBLE, target(RGBA8, 4));
    draw(&gpu, |list| {
        list.clear(&samples, &WHOLE_VIEW, ClearValue::Colour([1.0; 4]), &[left])?;
        list.copy_texture_region(whole(&samples), Origin { x: 2, y: 0, z: 0 }, whole(&samples), Some(left))?;
        list.resolve_subresource(&resolved, 0, &samples, 0, RGBA8)
    });
    assert_eq!(read(&resolved, 0), square(4, |x, _| [if x % 2 == 0 { 255 } else { 0 }; 4]));
}
