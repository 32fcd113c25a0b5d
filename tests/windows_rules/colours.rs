//! A clear gives Direct3D's bits on every driver.

use crate::common::*;
use crate::support::*;
use subres::*;

const NAN: f32 = f32::NAN;
const INF: f32 = f32::INFINITY;

/// Clears a texture whole, and the middle of another, and compares both.
fn expect(gpu: &Device, own: Format, view: Format, colour: [f32; 4], texel: &[u8]) {
    let [all, middle] = [(); 2].map(|()| create(gpu, VISIBLE, ResourceDesc::texture_2d(own, 3, 1)));
    let (view, value) = (TargetView { format: view, ..WHOLE_VIEW }, ClearValue::Colour(colour));
    draw(gpu, |list| {
        list.clear(&all, &view, value, &[])?;
        list.clear(&middle, &view, value, &[Region::rect(1..2, 0..1)])
    });
    let (zero, what) = (vec![0; texel.len()], format!("{own} as {} to {colour:?}", view.format));
    assert_eq!(read(&all, 0), texel.repeat(3), "{what}");
    assert_eq!(read(&middle, 0), [&zero, texel, &zero].concat(), "{what}");
}

#[test]
fn edge_values_follow_direct3ds_rules() {
    use Format as F;
    let gpu = under(Rules::Windows);
    let cases: &[(Format, [f32; 4], u64, usize)] = &[
        (F::R8G8B8A8_UNORM, [NAN, -1.0, 0.5, INF], 0xFF80_0000, 4),
        (F::R8G8B8A8_SNORM, [NAN, -INF, -0.5, 2.0], 0x7FC0_8100, 4),
        (F::B8G8R8A8_UNORM_SRGB, [0.5, 0.002, NAN, 0.5], 0x80BC_0700, 4),
        (F::R16G16_UNORM, [NAN, 0.5, 0.0, 0.0], 0x8000_0000, 4),
        (F::R16G16_SNORM, [-2.0, NAN, 0.0, 0.0], 0x0000_8001, 4),
        (F::R10G10B10A2_UNORM, [1.0, NAN, 0.5, 0.5], 0xA000_03FF, 4),
        (F::R10G10B10_XR_BIAS_A2_UNORM, [0.0, 1.0, -9.0, 1.0], 3 << 30 | 894 << 10 | 384, 4),
        (F::B5G6R5_UNORM, [NAN, 0.5, 7.0, 0.0], 0x041F, 2),
        (F::B5G5R5A1_UNORM, [1.0, NAN, 0.0, 0.5], 0xFC00, 2),
        (F::A8_UNORM, [1.0, 1.0, 1.0, NAN], 0, 1),
        (F::R16G16_FLOAT, [f32::MAX, f32::MIN, 0.0, 0.0], 0xFBFF_7BFF, 4),
        (F::R16G16_FLOAT, [INF, -INF, 0.0, 0.0], 0xFC00_7C00, 4),
        // Towards zero, into a denormal, and below the least.
        (F::R16G16B16A16_FLOAT, [0.3, 65535.0, 6e-8, -1e-9], 0x8000_0001_7BFF_34CC, 8),
        (F::R16_FLOAT, [NAN; 4], 0x7E00, 2),
        (F::R11G11B10_FLOAT, [1.0, -1.0, f32::MAX, 0.0], 0x3DF << 22 | 0x3C0, 4),
        (F::R11G11B10_FLOAT, [INF, -INF, 2e-6, 0.0], 1 << 22 | 0x7C0, 4),
        (F::R9G9B9E5_SHAREDEXP, [1.0, 0.5, NAN, 0.0], 16 << 27 | 128 << 9 | 256, 4),
        (F::R9G9B9E5_SHAREDEXP, [INF, -1.0, 128.0, 0.0], 31 << 27 | 1 << 18 | 511, 4),
        (F::R32G32_FLOAT, [f32::from_bits(5), -INF, 0.0, 0.0], 0xFF80_0000_0000_0005, 8),
        (F::R32G32_SINT, [NAN, -INF, 0.0, 0.0], 0x8000_0000_0000_0000, 8),
        (F::R32G32_UINT, [INF, -3.0, 0.0, 0.0], 0xFFFF_FFFF, 8),
    ];
    for &(format, colour, bits, len) in cases {
        let texel = &bits.to_le_bytes()[..len];
        let other = [Format::R8_SNORM, Format::R16_FLOAT, Format::R11G11B10_FLOAT, Format::R16G16B16A16_SNORM];
        expect(&gpu, format, Format::UNKNOWN, colour, texel);
        expect(&gpu, other[len.ilog2() as usize], format, colour, texel);
    }
}

#[test]
fn every_code_of_a_byte_is_reached_from_just_inside_its_interval() {
    let gpu = under(Rules::Windows);
    let linear = |coded: f32| if coded <= 0.04045 { coded / 12.92 } else { ((coded + 0.055) / 1.055).powf(2.4) };
    for format in [RGBA8, Format::R8G8B8A8_UNORM_SRGB] {
        let texture = create(&gpu, VISIBLE, target(format, 1).with_layers(256));
        draw(&gpu, |list| {
            (0..256).try_for_each(|code| {
                let [red, green, blue, alpha] = [-0.49, 0.0, 0.49, 0.49].map(|off| (code as f32 + off) / 255.0);
                let [red, green, blue] = [red, green, blue].map(|it| if format == RGBA8 { it } else { linear(it) });
                let view = TargetView { layers: code..code + 1, ..WHOLE_VIEW };
                list.clear(&texture, &view, ClearValue::Colour([red, green, blue, alpha]), &[])
            })
        });
        (0..=255).for_each(|code| assert_eq!(read(&texture, code.into()), [code; 4], "{format}"));
    }
}

#[test]
fn samples_are_cleared_by_the_same_rules() {
    let gpu = under(Rules::Windows);
    for (format, colour, bits) in
        [(Format::R16G16_FLOAT, [0.3, -0.3, 0.0, 0.0], 0xB4CC_34CC_u32), (RGBA8, [NAN, 2.0, 0.5, -1.0], 0x0080_FF00)]
    {
        let samples = create(&gpu, HeapType::Default, target(format, 2).with_samples(4));
        let resolved = create(&gpu, VISIBLE, target(format, 2));
        draw(&gpu, |list| {
            list.clear(&samples, &WHOLE_VIEW, ClearValue::Colour(colour), &[])?;
            list.resolve_subresource(&resolved, 0, &samples, 0, format)
        });
        assert_eq!(read(&resolved, 0), bits.to_le_bytes().repeat(4), "{format}");
    }
}

#[test]
fn unorm_depth_is_cleared_to_the_nearest_code() {
    let gpu = under(Rules::Windows);
    let hundredths = (0..=100).map(|step| step as f32 / 100.0);
    let depths: Vec<_> = hundredths.chain([NAN, -1.0, INF, 1e-7, 1e-5, 0.999_999_94]).collect();
    for (format, largest_code) in
        [(Format::D16_UNORM, 0xFFFF), (Format::R16_TYPELESS, 0xFFFF), (Format::D24_UNORM_S8_UINT, 0xFF_FFFF)]
    {
        let desc = ResourceDesc::texture_2d(format, 2, 1).with_flags(ResourceFlags::ALLOW_DEPTH_STENCIL);
        let texture = create(&gpu, VISIBLE, desc.with_layers(depths.len() as u16));
        for rects in [&[Region::rect(0..1, 0..1)][..], &[]] {
            draw(&gpu, |list| {
                (0..).zip(&depths).try_for_each(|(layer, &depth)| {
                    let value = ClearValue::DepthStencil { depth: Some(depth), stencil: None };
                    list.clear(&texture, &TargetView { layers: layer..layer + 1, ..WHOLE_VIEW }, value, rects)
                })
            });
            for (layer, &depth) in (0..).zip(&depths) {
                let code = (f64::from(depth.clamp(0.0, 1.0)) * f64::from(largest_code)).round() as u32;
                let texels = read(&texture, layer);
                let first = &texels[..texels.len() / 2];
                assert_eq!(first, &code.to_le_bytes()[..first.len()], "{format} to {depth} in {rects:?}");
            }
        }
    }
}
