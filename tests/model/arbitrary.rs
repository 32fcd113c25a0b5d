//! Any description, box or pitch gives a result, and what is accepted passes the validation layer.

use crate::common::{Gpu, create, run};
use crate::{drop_false_hazards, runner};
use proptest::prelude::*;
use subres::d3d11::{self, ApiVersion, BindFlags, Context, CpuAccess, Desc, Usage};
use subres::*;

/// Mostly small, so that many calls get past the first check.
pub fn number() -> impl Strategy<Value = u32> {
    prop_oneof![12 => 0..3_u32, 12 => 0..10_u32, 1 => u32::MAX - 4..=u32::MAX, 1 => Just(1 << 31)]
}

fn desc() -> impl Strategy<Value = ResourceDesc> {
    let dimensions =
        [Dimension::Buffer, Dimension::Texture1D, Dimension::Texture2D, Dimension::Texture2D, Dimension::Texture3D];
    // Every plain texel is like another, so the odd layouts get extra weight.
    let odd = &[
        Format::BC1_UNORM,
        Format::R32G32_UINT,
        Format::NV12,
        Format::YUY2,
        Format::D24_UNORM_S8_UINT,
        Format::D16_UNORM,
    ][..];
    let format = prop_oneof![prop::sample::select(Format::ALL), prop::sample::select(odd)];
    (format, prop::sample::select(dimensions.to_vec()), [(); 6].map(|()| number())).prop_map(
        |(format, dimension, [width, height, layers, mips, samples, flags])| {
            let mut desc =
                ResourceDesc::texture_2d(format, width.wrapping_mul(2).wrapping_add(2), height.wrapping_add(1))
                    .with_layers((layers as u16 / 3).max(u16::from(layers != 5)))
                    .with_mips(mips as u16 % 3);
            (desc.dimension, desc.sample_count, desc.flags) =
                (dimension, samples.saturating_sub(5).max(1), ResourceFlags::from_bits_retain(flags.saturating_sub(5)));
            match dimension {
                Dimension::Buffer if mips > 0 => {
                    ResourceDesc::buffer(u64::from(width) << (height % 40 / 8 * 20).min(32))
                }
                Dimension::Texture1D if mips > 0 => ResourceDesc::texture_1d(format, width),
                _ => desc,
            }
        },
    )
}

fn region() -> impl Strategy<Value = Option<Region>> {
    let region = [(); 6].map(|()| number()).prop_map(|[left, top, front, right, bottom, back]| Region {
        left: left / 4,
        top: top / 4,
        front: front / 8,
        right: right / 2 + 1,
        bottom: bottom / 3 + 1,
        back: back / 8 + 1,
    });
    prop::option::weighted(0.8, region)
}

#[test]
fn model_arbitrary_descriptions_boxes_and_pitches_never_panic() {
    let gpus = [Gpu::new(), Gpu::new()];
    let buffers = gpus.each_ref().map(|gpu| create(gpu, HeapType::Default, ResourceDesc::buffer(1 << 14)));
    let heaps = gpus.each_ref().map(|gpu| gpu.create_heap(1 << 20, HeapType::Default, HeapFlags::empty()).unwrap());
    let outcome = runner(2000).run(
        &(desc(), region(), [(); 8].map(|()| number())),
        |(desc, region, [index, other, row, slice, x, y, width, height])| {
            let compressed = usize::from(desc.format.to_string().starts_with("BC"));
            let (gpu, buffer, heap) = (&gpus[compressed], &buffers[compressed], &heaps[compressed]);
            let (mut data, pitch) = ([0; 4096], Pitch::rows(row.saturating_mul(40)).slices(slice.saturating_mul(400)));
            let (index, other, at) = (index / 5, other / 3, Origin { x: x / 2, y: y / 2, z: 0 });
            _ = get_copyable_footprints(&desc, index, other, u64::from(row) << 32);
            _ = pieces(&desc, index, region, row as usize * 100).map(Iterator::count);
            _ = gpu.create_placed_resource(heap, u64::from(x) << 16, &desc, ResourceStates::COMMON);
            _ = gpu.create_reserved_resource(&desc, ResourceStates::COMMON);
            if desc.width > 1 << 20 && desc.width < 1 << 40 {
                // It may be valid, and take the machine's memory.
                return Ok(());
            }
            if let Ok(texture) = gpu.create_committed_resource(HeapType::Default, &desc, ResourceStates::COMMON) {
                let written = texture.write_to_subresource(index, region, &data, pitch);
                prop_assert_eq!(texture.read_from_subresource(index, region, &mut data, pitch), written);
                let footprint =
                    Footprint { format: desc.format, width, height, depth: 1, row_pitch: row.wrapping_mul(256) };
                let linear = CopyLocation::Footprint(
                    buffer,
                    PlacedFootprint {
                        offset: u64::from(slice).wrapping_mul(1 << 32 | 512) * u64::from(slice > 8),
                        footprint,
                    },
                );
                let [first, second] = [index, other].map(|index| CopyLocation::Subresource(&texture, index));
                for (to, from) in [(first, linear), (linear, first), (first, second)] {
                    run(gpu, |list| list.copy_texture_region(to, at, from, region).or(Ok(())));
                }
            }
            let mut context = Context::new(gpu, ApiVersion::V11_1)?;
            let make = |usage, access| {
                d3d11::Resource::new(gpu, &Desc::new(desc, usage, BindFlags::empty()).with_cpu_access(access), &[])
            };
            if let (Ok(default), Ok(staging)) =
                (make(Usage::Default, CpuAccess::empty()), make(Usage::Staging, CpuAccess::all()))
            {
                let updated = context.update_subresource(&default, index, region, &data, pitch);
                prop_assert_eq!(context.update_subresource(&staging, index, region, &data, pitch), updated);
                let copied = context.copy_subresource_region(&staging, index, at, &default, other, region);
                prop_assert_eq!(context.copy_subresource_region(&default, index, at, &default, other, region), copied);
            }
            Ok(())
        },
    );
    outcome.unwrap();
    assert_eq!(drop_false_hazards(&gpus[1]), [""; 0]);
    let stats = gpus[0].stats();
    assert!(stats.copies() > 200 && stats.submissions > 50, "too little was accepted: {stats:?}");
}
