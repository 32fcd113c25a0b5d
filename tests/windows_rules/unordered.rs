//! Clears of unordered-access views.

use crate::common::*;
use crate::support::*;
use subres::*;

const UAV: ResourceFlags = ResourceFlags::ALLOW_UNORDERED_ACCESS;
const WORDS: UnorderedValue = UnorderedValue::Uint([0x0403_0201, 0x0807_0605, 0x0C0B_0A09, 0x100F_0E0D]);

fn elements(format: Format, elements: std::ops::Range<u64>) -> UnorderedView {
    UnorderedView::Buffer { format, elements }
}

#[test]
fn each_element_of_a_range_holds_the_value() {
    let gpu = Gpu::new();
    let sixteen: Vec<u8> = (1..=16).collect();
    let cases: [(_, _, &[u8], _); 7] = [
        (Format::R32_UINT, WORDS, &[1, 2, 3, 4], 3..1000),
        (Format::R8_UINT, WORDS, &[1], 3..70_002),
        (Format::R16_FLOAT, UnorderedValue::Float([1.0; 4]), &[0, 0x3C], 2..8),
        (Format::R16G16B16A16_UNORM, WORDS, &[1, 2, 5, 6, 9, 10, 13, 14], 1..4100),
        (Format::R32G32_UINT, UnorderedValue::Uint([7; 4]), &[7, 0, 0, 0, 7, 0, 0, 0], 1..2),
        (Format::R32G32B32A32_FLOAT, WORDS, &sixteen, 5..(1 << 20) + 1031),
        (RGBA8, WORDS, &[1, 5, 9, 13], 4..4),
    ];
    for (kind, (format, value, element, range)) in [QueueType::Direct, QueueType::Compute].iter().cycle().zip(cases) {
        let [start, end] = [range.start, range.end].map(|index| index as usize * element.len());
        let buffer = create(&gpu, VISIBLE, ResourceDesc::buffer(end as u64 + 7).with_flags(UAV));
        let mut expected = fill(&buffer, 0, 1);
        run_on(&gpu, *kind, |list| list.clear_unordered(&buffer, &elements(format, range), value, &[])).unwrap();
        expected[start..end].copy_from_slice(&element.repeat((end - start) / element.len()));
        assert!(mapped_bytes(&buffer) == expected, "{format}");
    }
}

#[test]
fn a_rectangle_counts_elements_of_the_view() {
    let gpu = Gpu::new();
    let buffer = create(&gpu, VISIBLE, ResourceDesc::buffer(8).with_flags(UAV));
    let rects =
        [Region::rect(0..1, 0..1), Region::rect(3..99, 0..1), Region::rect(50..60, 0..1), Region::rect(1..2, 0..0)];
    draw(&gpu, |list| list.clear_unordered(&buffer, &elements(Format::R8_UINT, 1..6), WORDS, &rects));
    assert_eq!(mapped_bytes(&buffer), [0, 1, 0, 0, 1, 1, 0, 0]);
}

#[test]
fn a_texture_takes_the_low_bits_whatever_they_mean() {
    let gpu = under(Rules::Windows);
    for (own, view, words, bits) in [
        (Format::R32_FLOAT, Format::UNKNOWN, [0x7F80_0001, 0, 0, 0], 0x7F80_0001_u32),
        (Format::R32_TYPELESS, Format::R32_UINT, [5, 0, 0, 0], 5),
        (Format::R8G8B8A8_SNORM, Format::UNKNOWN, [0x80, 0x1FF, 0, 0x7F], 0x7F00_FF80),
        (Format::R16G16_FLOAT, Format::UNKNOWN, [0x1_0001, 0xFFFF, 0, 0], 0xFFFF_0001),
        (Format::R11G11B10_FLOAT, Format::UNKNOWN, [0x3C0, 0, 0x5E0, 0], 0x1E0 << 22 | 0x3C0),
        (Format::B8G8R8A8_UNORM, Format::UNKNOWN, [1, 2, 3, 4], 0x0401_0203),
    ] {
        let texture = create(&gpu, VISIBLE, ResourceDesc::texture_3d(own, 2, 1, 3));
        let [view, all] =
            [1..2, 0..9].map(|layers| UnorderedView::Texture(TargetView { format: view, mip: 0, layers }));
        let whole = create(&gpu, VISIBLE, ResourceDesc::texture_3d(own, 2, 1, 2));
        run_on(&gpu, QueueType::Compute, |list| {
            list.clear_unordered(&texture, &view, UnorderedValue::Uint(words), &[])?;
            list.clear_unordered(&whole, &all, UnorderedValue::Uint(words), &[])
        })
        .unwrap();
        assert_eq!(read(&texture, 0), [0, 0, bits, bits, 0, 0].map(u32::to_le_bytes).concat(), "{own}");
        assert_eq!(read(&whole, 0), bits.to_le_bytes().repeat(4), "{own}");
    }
}

#[test]
fn blocks_and_planes_are_cleared_through_a_view_of_their_size() {
    let gpu = under(Rules::Windows);
    let cases: [(_, _, u32, &[u8], usize); 4] = [
        (Format::BC1_UNORM, Format::R32G32_UINT, 0, &[1, 2, 3, 4, 5, 6, 7, 8], 2),
        (Format::YUY2, Format::R8G8B8A8_UINT, 0, &[1, 5, 9, 13], 3),
        (Format::NV12, Format::R8_UINT, 0, &[1], 6),
        (Format::NV12, Format::R8G8_UINT, 1, &[1, 5], 3),
    ];
    for (own, format, plane, texel, across) in cases {
        if !gpu.format_support(own).unwrap().texture {
            skip("a format of video");
            continue;
        }
        let texture = create(&gpu, VISIBLE, ResourceDesc::texture_2d(own, 6, 6));
        let view = UnorderedView::Texture(TargetView { format, ..WHOLE_VIEW });
        let mut expected = fill(&texture, plane, 1);
        draw(&gpu, |list| list.clear_unordered(&texture, &view, WORDS, &[Region::rect(1..99, 0..99)]));
        for row in expected.chunks_mut(across * texel.len()) {
            row[texel.len()..].copy_from_slice(&texel.repeat(across - 1));
        }
        assert_eq!(read(&texture, plane), expected, "{own} as {format}");
    }
}

#[test]
fn bad_clears_name_their_cause() {
    let gpu = Gpu::new();
    let [buffer, upload] =
        [HeapType::Default, HeapType::Upload].map(|heap| create(&gpu, heap, ResourceDesc::buffer(10)));
    let texture = create(&gpu, HeapType::Default, target(RGBA8, 4));
    let (mut list, word) = (gpu.create_command_list(QueueType::Compute), elements(Format::R32_UINT, 0..1));
    let mut clear = |resource, view: &_| list.clear_unordered(resource, view, WORDS, &[]);
    for (outcome, cause) in [
        (clear(&buffer, &elements(Format::R32_UINT, 1..3)), "elements of the buffer"),
        (clear(&buffer, &elements(Format::R32_UINT, 1..u64::MAX)), "elements of the buffer"),
        (clear(&buffer, &elements(Format::R32_TYPELESS, 0..1)), "typeless"),
        (clear(&buffer, &elements(Format::BC1_UNORM, 0..1)), "plain colour"),
        (clear(&buffer, &elements(Format::R32G32B32_UINT, 0..0)), "8 or 16 bytes"),
        (clear(&buffer, &elements(Format::UNKNOWN, 0..1)), "format 0"),
        (clear(&buffer, &UnorderedView::Texture(WHOLE_VIEW)), "needs a texture"),
        (clear(&texture, &word), "is a texture"),
        (clear(&upload, &word), "UNORDERED_ACCESS"),
        (gpu.create_command_list(QueueType::Copy).clear_unordered(&buffer, &word, WORDS, &[]), "compute"),
    ] {
        let message = outcome.unwrap_err().to_string();
        assert!(message.contains(cause), "{message}");
    }
}
