//! The choice between a host copy and staging, by given prices.

use crate::common::busy::Busy;
use crate::common::renderer::{self, Renderer, image_info};
use crate::common::*;
use subres::ash::vk;
use subres::*;

const SIDE: u32 = 512;
const TEXTURE: ResourceDesc = ResourceDesc::texture_2d(Format::BC1_UNORM, SIDE, SIDE);
const ROW_BYTES: usize = 2 * SIDE as usize;

/// A host copy wins up to 1,000 bytes: 500 + 2 × 1,000 is 1.25 × (1,000 + 1,000).
fn prices() -> Prices {
    let mut prices = Prices::default();
    (prices.host_call, prices.host_byte) = (500.0, 2.0);
    (prices.staged_call, prices.staged_byte) = (1000.0, 1.0);
    prices
}

/// Gives `None`, and skips, where such a texture has no choice.
fn priced(prices: Prices, configure: impl FnOnce(&mut DeviceOptions)) -> Option<(Gpu, Resource)> {
    let gpu = Gpu::with(|options| {
        options.pricing = Pricing::Given(prices);
        configure(options);
    });
    if !gpu.format_support(TEXTURE.format).unwrap().texture {
        skip("BC1");
        return None;
    }
    let texture = create(&gpu, HeapType::Default, TEXTURE);
    match texture.staging_reason() {
        None | Some(StagingReason::Cheaper) => Some((gpu, texture)),
        Some(reason) => {
            skip(&format!("a choice of paths, since {reason}"));
            None
        }
    }
}

/// Writes `blocks` × `rows` blocks at the start of block row `y`, to the texture and to `expected`.
fn write_blocks(
    texture: &Resource,
    expected: &mut [u8],
    y: u32,
    [blocks, rows]: [u32; 2],
    padding: usize,
) -> Result<()> {
    let (row, count) = (8 * blocks as usize, rows as usize);
    let data = pattern((y + blocks).into(), (row + padding) * count);
    blit(&mut expected[y as usize * ROW_BYTES..], ROW_BYTES, &data, row + padding, row, count);
    let region = Region::rect(0..4 * blocks, 4 * y..4 * (y + rows));
    texture.write_to_subresource(0, Some(region), &data, Pitch::rows((row + padding) as u32))
}

#[test]
fn each_write_takes_the_path_that_its_whole_job_makes_cheaper() {
    let Some((gpu, texture)) = priced(prices(), |_| {}) else { return };
    assert_eq!(gpu.prices(TEXTURE.format).unwrap().map(|prices| prices.largest_host_write()), Some(1000));
    assert_eq!((texture.path(), texture.staging_reason()), (Path::Staged, Some(StagingReason::Cheaper)));
    let mut expected = vec![0; len_of(&texture, 0)];
    let cases = [
        ("a first box, which brings a clear", [1, 1], 0, Path::Staged),
        ("one block", [1, 1], 0, Path::Host),
        ("1,000 bytes", [25, 5], 0, Path::Host),
        ("1,008 bytes", [63, 2], 0, Path::Staged),
        ("1,000 bytes that must be packed", [25, 5], 2, Path::Staged),
        ("16 bytes that must be packed", [1, 2], 2, Path::Host),
    ];
    for (y, (case, size, padding, path)) in (0..).step_by(8).zip(cases) {
        println!("{case}");
        expect_path(&gpu, path, || write_blocks(&texture, &mut expected, y, size, padding));
        gpu.wait_idle().unwrap();
    }
    assert_eq!(gpu.stats().staged_as_cheaper, 3);
    assert_via!(BY_GPU, read_as_reported(&gpu, &texture, 0) == expected);
}

/// 500 + 2 × 2,666 is 1.25 × (2 × 1,000 + 2,666), and these textures have 2,560 and 2,688 bytes.
#[test]
fn the_barrier_of_a_staged_first_use_counts_as_a_call() {
    let Some((gpu, _)) = priced(prices(), |_| {}) else { return };
    for (width, path) in [(80, Path::Host), (84, Path::Staged)] {
        let texture = create(&gpu, HeapType::Default, ResourceDesc::texture_2d(Format::BC1_UNORM, width, 64));
        let data = expect_path(&gpu, path, || Ok(fill(&texture, 0, 1)));
        gpu.wait_idle().unwrap();
        assert_eq_via!(BY_GPU, read_as_reported(&gpu, &texture, 0), data);
    }
}

/// A layer has 1,536 bytes, for which the host copy wins only with a barrier's price on its side.
#[test]
fn new_layers_share_the_price_of_one_barrier() {
    let Some((gpu, _)) = priced(prices(), renderer::passive) else { return };
    let renderer =
        Renderer::with(&gpu, |options| (options.pricing, options.stages_by_price) = (Pricing::Given(prices()), true));
    let info = image_info(vk::Format::BC1_RGBA_UNORM_BLOCK, 48, 64).array_layers(48);
    let data: Vec<_> = (0..48).map(|layer| pattern(layer, 1536)).collect();
    let entries = renderer::tight(&data);
    for (layers, declined, path) in [(1, None, Path::Host), (48, Some(StagingReason::Cheaper), Path::Staged)] {
        let [bare, imported] = [(); 2].map(|()| renderer.host_image(&gpu, info).unwrap());
        let mut upload = Upload::new(0, &entries[..layers], TargetState::idle(vk::ImageLayout::UNDEFINED));
        assert_eq!(renderer.try_host_write(&bare, &upload).unwrap(), declined);
        assert_eq!(renderer.upload(&imported, &mut upload, u64::MAX).unwrap().path, Some(path));
        renderer.expect(&imported, layers as u32 - 1, TargetState::BUSY, Path::Staged, &data[layers - 1]);
    }
}

#[test]
fn a_cheap_first_use_does_not_settle_the_path_of_later_writes() {
    let mut prices = prices();
    (prices.host_call, prices.host_byte) = (1800.0, 0.0);
    let Some((gpu, _)) = priced(prices, |_| {}) else { return };
    let texture = create(&gpu, HeapType::Default, ResourceDesc::texture_2d(Format::BC1_UNORM, SIDE, 16));
    let mut expected = expect_path(&gpu, Path::Host, || Ok(fill(&texture, 0, 1)));
    expect_path(&gpu, Path::Staged, || write_blocks(&texture, &mut expected, 1, [1, 1], 0));
    gpu.wait_idle().unwrap();
    assert_via!(BY_GPU, read_as_reported(&gpu, &texture, 0) == expected);
}

#[test]
fn the_first_touch_of_an_image_counts() {
    for (first_touch_byte, path) in [(0.0, Path::Host), (100.0, Path::Staged)] {
        let mut prices = prices();
        prices.first_touch_byte = first_touch_byte;
        let Some((gpu, _in_other_memory)) = priced(prices, |_| {}) else { return };
        let texture = create(&gpu, HeapType::Default, ResourceDesc::texture_2d(Format::BC1_UNORM, 16, 16));
        assert_eq!(texture.path(), path);
        expect_path(&gpu, path, || Ok(fill(&texture, 0, 1)));
        gpu.wait_idle().unwrap();
        let data = expect_path(&gpu, Path::Host, || Ok(fill(&texture, 0, 2)));
        assert_eq_via!(there_and_back(&texture, 0), read_as_reported(&gpu, &texture, 0), data);

        let desc = texture.desc();
        drop(texture);
        let in_the_same_memory = create(&gpu, HeapType::Default, desc);
        let is_mapped_anew = gpu.adapter().driver.starts_with("Intel open-source");
        expect_path(&gpu, if is_mapped_anew { path } else { Path::Host }, || Ok(fill(&in_the_same_memory, 0, 3)));
    }
}

#[test]
fn a_write_takes_the_host_path_where_it_would_wait_for_staging() {
    let Some((gpu, texture)) = priced(prices(), |options| options.staging_cap = 128 << 10) else { return };
    let other = create(&gpu, HeapType::Default, TEXTURE);
    let busy = Busy::new(&gpu);
    expect_path(&gpu, Path::Staged, || Ok(fill(&other, 0, 1)));
    let data = expect_path(&gpu, Path::Host, || Ok(fill(&texture, 0, 2)));
    drop(busy);
    assert_via!([texture.read_path()], read_as_reported(&gpu, &texture, 0) == data);
}

#[test]
fn a_read_is_staged_only_if_its_host_copy_takes_longer_than_a_frame() {
    let mut prices = prices();
    prices.host_byte = 1000.0;
    let Some((gpu, texture)) = priced(prices, |_| {}) else { return };
    let data = fill(&texture, 0, 1);
    assert_eq!(texture.read_path(), Path::Staged);
    assert_via!(BY_GPU, read_as_reported(&gpu, &texture, 0) == data);
    let (mut seen, region) = ([0; 256], Some(Region::rect(0..128, 0..4)));
    expect_path(&gpu, Path::Host, || texture.read_from_subresource(0, region, &mut seen, Pitch::TIGHT));
    assert_via!(BY_GPU, seen == data[..256]);

    if texture.read_staging_reason() == Some(StagingReason::Cheaper) {
        let mut context = d3d11::Context::new(&gpu, d3d11::ApiVersion::V11_1).unwrap();
        let desc = d3d11::Desc::new(TEXTURE, d3d11::Usage::Default, d3d11::BindFlags::SHADER_RESOURCE);
        let for_the_cpu = d3d11::Resource::new(&gpu, &desc.with_cpu_access(d3d11::CpuAccess::READ), &[]).unwrap();
        let _mapped =
            context.map_without_pointer(&for_the_cpu, 0, d3d11::MapType::Read, d3d11::MapFlags::empty()).unwrap();
        expect_path(&gpu, Path::Host, || for_the_cpu.read_from_subresource(0, None, &mut data.clone(), Pitch::TIGHT));
    }
}

#[test]
fn a_texture_for_the_cpu_or_with_a_forced_path_takes_the_host_path_at_any_price() {
    let Some((gpu, forced)) = priced(prices(), |_| {}) else { return };
    gpu.allow_forced_host_reads();
    forced.force_path(Some(Path::Host)).unwrap();
    let visible = create(&gpu, gpu.get_custom_heap_properties(HeapType::Readback), TEXTURE);
    for texture in [forced, visible] {
        assert_eq!(texture.path(), Path::Host);
        let data = expect_path(&gpu, Path::Host, || Ok(fill(&texture, 0, 1)));
        assert_via!([texture.read_path()], read_as_reported(&gpu, &texture, 0) == data);
    }

    let mut context = d3d11::Context::new(&gpu, d3d11::ApiVersion::V11_1).unwrap();
    for (access, path) in [(d3d11::CpuAccess::WRITE, Path::Host), (d3d11::CpuAccess::empty(), Path::Staged)] {
        let desc = d3d11::Desc::new(TEXTURE, d3d11::Usage::Default, d3d11::BindFlags::SHADER_RESOURCE);
        let texture = d3d11::Resource::new(&gpu, &desc.with_cpu_access(access), &[]).unwrap();
        expect_path(&gpu, path, || context.update_subresource(&texture, 0, None, &[0; 128 << 10], Pitch::TIGHT));
    }
}

#[test]
fn an_uploader_stages_for_the_price_only_if_it_is_asked_to_and_has_room() {
    let Some((gpu, _)) = priced(prices(), renderer::passive) else { return };
    let info = image_info(vk::Format::BC1_RGBA_UNORM_BLOCK, SIDE, SIDE);
    for (stages_by_price, staging_cap, path) in
        [(false, 1 << 20, Path::Host), (true, 1 << 20, Path::Staged), (true, 64 << 10, Path::Host)]
    {
        let renderer = Renderer::with(&gpu, |options| {
            options.pricing = Pricing::Given(prices());
            (options.stages_by_price, options.staging_cap) = (stages_by_price, staging_cap);
        });
        // Without the option, host usage would make every write of this image take the dearer path.
        let reason = (!stages_by_price).then_some(StagingReason::Cheaper);
        assert_eq!(renderer.advise(&info).unwrap().staging_reason, reason);
        assert_eq!(renderer.advise(&image_info(info.format, 16, 16)).unwrap().staging_reason, None);
        let (image, data) = (renderer.host_image(&gpu, info).unwrap(), pattern(1, 128 << 10));
        assert_eq!(renderer.fill(&image, 0, &data, TargetState::IDLE), path);
        if staging_cap > 128 << 10 {
            renderer.expect(&image, 0, TargetState::BUSY, Path::Staged, &data);
        }
    }
}

#[test]
fn a_price_that_is_no_number_of_nanoseconds_is_refused() {
    for bad in [-1.0, f64::NAN, f64::INFINITY] {
        let mut prices = prices();
        prices.staged_byte = bad;
        let error = Gpu::open(None, |options| options.pricing = Pricing::Given(prices)).err().unwrap();
        assert!(error.to_string().contains(&bad.to_string()), "{error}");
    }
}

/// Which path wins is the driver's business, so this holds only what is promised whatever the timing.
#[test]
fn measured_prices_keep_what_a_textures_path_promises() {
    let gpu = Gpu::with(|options| options.pricing = Pricing::Measured);
    for (format, side) in [Format::R8_UNORM, Format::BC1_UNORM, Format::D16_UNORM]
        .into_iter()
        .flat_map(|format| [(format, 8), (format, 1024)])
    {
        let support = gpu.format_support(format).unwrap();
        assert_eq!(gpu.prices(format).unwrap().is_some(), support.host_copy && !is_software_driver(), "{format}");
        if support.texture {
            let texture = create(&gpu, HeapType::Default, ResourceDesc::texture_2d(format, side, side));
            let (path, before) = (texture.path(), gpu.stats());
            let data = fill(&texture, 0, 1);
            let was_staged = gpu.stats().staged.calls > before.staged.calls;
            assert!(was_staged == (path == Path::Staged) || texture.staging_reason() == Some(StagingReason::Cheaper));
            assert_via!(BY_GPU, read(&texture, 0) == data);
        }
    }
}

#[test]
fn a_transfer_takes_the_host_path_at_any_price_where_no_staging_can_come() {
    let mut prices = prices();
    prices.host_byte = 1000.0;
    let Some((gpu, texture)) = priced(prices, |options| options.staging_cap = 1 << 20) else { return };
    gpu.allow_forced_host_reads();
    let _all_staging = create(&gpu, HeapType::Default, ResourceDesc::buffer(1 << 20)).write_in_place(0, None).unwrap();
    let data = expect_path(&gpu, Path::Host, || Ok(fill(&texture, 0, 1)));
    if texture.read_staging_reason() != Some(StagingReason::Cheaper) {
        texture.force_path(Some(Path::Host)).unwrap();
    }
    assert!(expect_path(&gpu, Path::Host, || Ok(read(&texture, 0))) == data);
}

#[test]
fn a_small_read_leaves_a_dear_clear_to_the_gpu() {
    // A clear of the texture's 128 KiB then costs more than a wait.
    let mut dear = prices();
    dear.host_byte = 1000.0;
    let Some((gpu, texture)) = priced(dear, |_| {}) else { return };
    let read_block = || {
        let mut block = [9; 8];
        texture.read_from_subresource(0, Some(Region::rect(0..4, 0..4)), &mut block, Pitch::TIGHT).unwrap();
        assert_eq_via!(BY_GPU, block, [0; 8]);
    };
    assert_eq!(texture.read_path(), Path::Staged);
    read_block();
    assert_eq!((gpu.stats().host.calls, gpu.stats().staged_as_cheaper), (0, 1));
    read_block();
    assert_eq!((gpu.stats().host.calls, gpu.stats().staged_as_cheaper), (1, 1));
}
