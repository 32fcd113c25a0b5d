//! The largest things.

mod common;

use common::*;
use subres::*;

#[test]
fn direct3ds_size_limits_are_refused_before_any_memory_is_taken() {
    let (gpu, format) = (Gpu::new(), Format::R8_UINT);
    type Sized = fn(Format, u32) -> ResourceDesc;
    let limits: [(Sized, u32, &str); 7] = [
        (ResourceDesc::texture_1d, 16_384, "width"),
        (|format, side| ResourceDesc::texture_2d(format, side, 1), 16_384, "width"),
        (|format, side| ResourceDesc::texture_2d(format, 1, side), 16_384, "height"),
        (|format, side| ResourceDesc::texture_2d(format, 1, 1).with_layers(side as u16), 2_048, "array size"),
        (|format, side| ResourceDesc::texture_3d(format, side, 1, 1), 2_048, "width"),
        (|format, side| ResourceDesc::texture_3d(format, 1, 1, side as u16), 2_048, "depth"),
        (|format, mips| ResourceDesc::texture_1d(format, 16_384).with_mips(mips as u16), 15, "mip count"),
    ];
    for (desc, limit, name) in limits {
        let refusal = gpu
            .create_committed_resource(HeapType::Default, &desc(format, limit + 1), ResourceStates::COMMON)
            .unwrap_err()
            .to_string();
        assert!(
            refusal.contains(&format!("{name} is {}", limit + 1)) && refusal.ends_with(&format!("to {limit}")),
            "{refusal}"
        );
        assert!(desc(format, limit).resolve().is_ok());
    }
    let huge =
        |size| gpu.create_committed_resource(HeapType::Default, &ResourceDesc::buffer(size), ResourceStates::COMMON);
    assert!(matches!([huge(1 << 45), huge(u64::MAX)], [Err(Error::OutOfMemory { .. }), Err(Error::OutOfRange { .. })]));
    assert!(gpu.memory_budgets().iter().all(|heap| heap.allocated == 0));
}

#[test]
fn a_640_mib_texture_goes_through_the_64_mib_ring_both_ways() {
    const ROW: usize = 8192 * 16;
    let gpu = Gpu::new();
    let texture = create(&gpu, HeapType::Default, ResourceDesc::texture_2d(Format::R32G32B32A32_UINT, 8192, 5120));
    // Each row is another window on the same noise.
    let (noise, mut data) = (pattern(1, ROW + 2 * 5120), vec![0; 640 << 20]);
    for (pass, (write, read_on)) in crossings(&texture).into_iter().enumerate() {
        let row = |y: usize| &noise[2 * y + pass..][..ROW];
        data.chunks_mut(ROW).enumerate().for_each(|(y, target)| target.copy_from_slice(row(y)));
        expect_path(&gpu, write, || {
            texture.force_path(Some(write)).and_then(|()| texture.write_to_subresource(0, None, &data, Pitch::TIGHT))
        });
        data.fill(0);
        expect_path(&gpu, read_on, || {
            texture
                .force_path(Some(read_on))
                .and_then(|()| texture.read_from_subresource(0, None, &mut data, Pitch::TIGHT))
        });
        assert!(data.chunks(ROW).enumerate().all(|(y, seen)| seen == row(y)), "written on the {write} path");
    }
    let stats = gpu.stats();
    assert!(stats.staged.bytes == 1280 << 20 && stats.peak_staging_bytes <= 64 << 20, "{stats:?}");
}
