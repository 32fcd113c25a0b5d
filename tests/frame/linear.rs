//! Linear textures, in both APIs.

use crate::common::busy::Busy;
use crate::common::sample::sample;
use crate::common::scene::*;
use crate::common::*;
use subres::d3d11::{self, BindFlags, CpuAccess, Desc, MapFlags, MapType, Usage};
use subres::*;

const CACHED: HeapType = HeapType::Custom { page: CpuPageProperty::WriteBack, pool: MemoryPool::L0 };

fn ask(gpu: &Gpu, desc: Desc) -> d3d11::Resource {
    // SAFETY: a linear image adds no usage.
    unsafe { d3d11::Resource::with_extras(gpu, &desc, &[], &linear_extras()) }.unwrap()
}

fn linear_11(gpu: &Gpu, usage: Usage, access: CpuAccess, [width, height]: [u32; 2]) -> Option<d3d11::Resource> {
    let desc = ResourceDesc::texture_2d(Format::R32_UINT, width, height);
    let texture = ask(gpu, Desc::new(desc, usage, BindFlags::SHADER_RESOURCE).with_cpu_access(access));
    if !texture.is_linear() {
        skip("linear textures");
    }
    texture.is_linear().then_some(texture)
}

#[test]
fn four_small_discards_in_one_pass_move_nothing() {
    let gpu = Gpu::new();
    let mut scene = Scene::new(&gpu, 4);
    let Some(texture) = linear_11(&gpu, Usage::Dynamic, CpuAccess::WRITE, [1024; 2]) else { return };
    let [constants, vertices, _] = scene.inputs();
    for word in 1..5 {
        let mapped = scene.context.map(&texture, 0, MapType::WriteDiscard, MapFlags::empty());
        mapped.unwrap().write(0, &bytes_of(&[word; 4])).unwrap();
        scene.draw([&constants, &vertices, &texture], 3, [0, 0, word]);
    }
    assert_eq!(scene.painter.passes, 1);
    scene.check();
    assert_eq!((gpu.stats().copies(), gpu.stats().peak_staging_bytes), (0, 0));
}

#[test]
fn a_dynamic_one_has_the_drivers_pitch_and_never_waits() {
    let gpu = Gpu::new();
    let mut scene = Scene::new(&gpu, 3 * 63);
    let Some(texture) = linear_11(&gpu, Usage::Dynamic, CpuAccess::WRITE, [7, 9]) else { return };
    let [constants, vertices, _] = scene.inputs();
    let busy = Busy::new(&gpu);
    for frame in 0..3 {
        let data = pattern(frame, 4 * 63);
        scene.replace(&texture, &data);
        for (word, texel) in (0..).zip(words_of(&data)) {
            scene.draw([&constants, &vertices, &texture], word, [0, 0, texel]);
        }
        scene.context.flush().unwrap();
    }
    drop(busy);
    scene.check();
    assert_eq_via!(BY_GPU, scene.read(&texture, 4 * 63), pattern(2, 4 * 63));
}

#[test]
fn a_default_one_is_direct_when_idle_staged_when_busy_and_maps_with_a_pointer() {
    let gpu = Gpu::new();
    let mut scene = Scene::new(&gpu, 8);
    let Some(texture) = linear_11(&gpu, Usage::Default, CpuAccess::all(), [7, 9]) else { return };
    let [constants, vertices, _] = scene.inputs();
    for (path, x) in [(Path::Direct, 1), (Path::Staged, 2)] {
        let (region, data) = (Some(Region::rect(x..x + 1, 2..3)), x.to_le_bytes());
        expect_path(&gpu, path, || scene.context.update_subresource(&texture, 0, region, &data, Pitch::TIGHT));
        scene.draw([&constants, &vertices, &texture], 16, [0, 0, x / 2 * 2]);
    }
    let mut mapped = scene.context.map(&texture, 0, MapType::ReadWrite, MapFlags::empty()).unwrap();
    let (third_row, mut row) = (2 * u64::from(mapped.row_pitch()), [0xCD; 28]);
    mapped.read(third_row, &mut row).unwrap();
    assert_eq_via!(BY_GPU, words_of(&row), [0, 1, 2, 0, 0, 0, 0]);
    mapped.write(third_row + 8, &[3]).unwrap();
    mapped.unmap().unwrap();
    scene.draw([&constants, &vertices, &texture], 16, [0, 0, 3]);
    scene.check();
}

#[test]
fn in_direct3d_12_it_is_direct_and_a_shader_sees_the_pointers_writes() {
    let gpu = Gpu::new();
    let desc = ResourceDesc::texture_2d(Format::R8_UNORM, 7, 9);
    let texture = linear_12(&gpu, CACHED, desc);
    if texture.path() != Path::Direct {
        return skip("linear textures");
    }
    assert_eq!(read(&texture, 0), [0; 63]);
    let mut data = expect_path(&gpu, Path::Direct, || Ok(fill(&texture, 0, 1)));
    let mapping = texture.map_texture(0).unwrap();
    for y in [8, 3] {
        data[7 * y + 6] = y as u8;
        mapping.write(y as u64 * mapping.row_pitch() + 6, &[y as u8]).unwrap();
        let seen: Vec<_> = sample(&gpu, &texture, 0, 0).iter().map(|texel| (texel[0] * 255.0).round() as u8).collect();
        assert_eq_via!(BY_GPU, seen, data);
    }
    mapping.write(8 * mapping.row_pitch() + 7, &[0]).unwrap_err();
    texture.map_texture(1).err().unwrap();

    let other = create(&gpu, HeapType::Default, desc);
    let (data, mut row) = (fill(&other, 0, 2), [0; 7]);
    run(&gpu, |list| list.copy_resource(&texture, &other));
    mapping.read(8 * mapping.row_pitch(), &mut row).unwrap();
    assert_eq_via!(BY_GPU, row, data[56..]);
    assert_eq_via!(BY_GPU, expect_path(&gpu, Path::Direct, || Ok(read(&texture, 0))), data);
}

fn linear_12(gpu: &Gpu, heap: HeapType, desc: ResourceDesc) -> Resource {
    let place = ResourceMemory::Committed(heap, HeapFlags::empty());
    // SAFETY: a linear image adds no usage.
    unsafe { gpu.create_resource(place, &desc, ResourceStates::COMMON, &linear_extras()) }.unwrap()
}

#[test]
fn a_texture_that_cannot_be_linear_is_an_ordinary_one() {
    let gpu = Gpu::new();
    let desc = ResourceDesc::texture_2d(Format::R8_UNORM, 7, 9);
    assert!(!ask(&gpu, Desc::new(desc, Usage::Default, BindFlags::SHADER_RESOURCE)).is_linear());
    for (heap, desc) in [(HeapType::Default, desc), (CACHED, ResourceDesc::texture_2d(Format::D16_UNORM, 7, 9))] {
        let texture = linear_12(&gpu, heap, desc);
        assert!(matches!(texture.map_texture(0), Err(Error::InvalidCall { .. })));
        assert_eq_via!(there_and_back(&texture, 0), fill(&texture, 0, 1), read(&texture, 0));
    }
}

#[test]
fn mips_layers_volumes_and_blocks_lie_where_the_gpu_finds_them() {
    let gpu = Gpu::new();
    for (desc, count) in [
        (ResourceDesc::texture_2d(Format::R8G8B8A8_UNORM, 13, 9).with_mips(3).with_layers(2), 6),
        (ResourceDesc::texture_3d(Format::R16_UINT, 5, 3, 4).with_mips(2), 2),
        (ResourceDesc::texture_2d(Format::BC1_UNORM, 20, 12), 1),
    ] {
        let (texture, copy) = (linear_12(&gpu, CACHED, desc), create(&gpu, HeapType::Default, desc));
        if texture.path() != Path::Direct {
            skip(&format!("a linear {desc}"));
            continue;
        }
        let data: Vec<_> = (0..count).map(|index| fill(&texture, index, index.into())).collect();
        run(&gpu, |list| list.copy_resource(&copy, &texture));
        assert_eq_via!(BY_GPU, (0..count).map(|index| read(&copy, index)).collect::<Vec<_>>(), data, "{desc}");
    }
}
