//! DYNAMIC textures that map into staging memory.

use crate::common::busy::Busy;
use crate::common::scene::*;
use crate::common::{BY_GPU, Gpu, assert_via, counting, expect_path, pattern, skip};
use crate::{KIB, MIB};
use subres::d3d11::*;
use subres::{Error, Format, Path, ResourceDesc};

fn discard(scene: &mut Scene, texture: &Resource) -> Mapped {
    scene.context.map(texture, 0, MapType::WriteDiscard, MapFlags::empty()).unwrap()
}

#[test]
fn a_discard_has_tight_rows_in_staging_and_no_copy_on_the_heap() {
    let gpu = Gpu::new();
    let mut scene = Scene::new(&gpu, 1);
    for (format, pitch, size) in [
        (Format::B8G8R8A8_UNORM, 2008, 2008 * 500),
        (Format::R32G32B32_FLOAT, 6024, 6024 * 500),
        (Format::BC1_UNORM, 1008, 1008 * 125),
        (Format::NV12, 502, 502 * 750),
        (Format::P010, 1004, 1004 * 750),
    ] {
        let desc = describe(ResourceDesc::texture_2d(format, 502, 500), Usage::Dynamic, BindFlags::SHADER_RESOURCE);
        let texture = match Resource::new(&gpu, &desc, &[]) {
            Err(Error::UnsupportedTexture(_)) => {
                skip(&format!("{format:?}"));
                continue;
            }
            texture => texture.unwrap(),
        };
        let data = pattern(pitch.into(), size);
        let peak = counting::peak_bytes(|| {
            let mut mapped = discard(&mut scene, &texture);
            assert_eq!([mapped.row_pitch(), mapped.depth_pitch()], [pitch, size as u32]);
            // SAFETY: that is the size of the subresource.
            unsafe { mapped.as_mut_ptr().copy_from(data.as_ptr(), size) };
            expect_path(&gpu, Path::Staged, || mapped.unmap());
        });
        // A simulation has its own copy of some memory.
        assert!(peak < size / 2 || std::env::var_os("SUBRES_TEST_GPU").is_some(), "{peak} bytes for {format:?}");
        assert_via!(BY_GPU, scene.read(&texture, size) == data, "{format:?}");
    }
}

#[test]
fn each_frame_of_a_video_is_drawn_though_the_gpu_is_behind() {
    let gpu = Gpu::new();
    let mut scene = Scene::new(&gpu, 10);
    let ([constants, vertices, _], video) = (scene.inputs(), scene.texture(Usage::Dynamic, 100));
    let busy = Busy::new(&gpu);
    for frame in 0..10 {
        scene.fill(&video, frame);
        scene.draw([&constants, &vertices, &video], 63, [0, 0, frame]);
        scene.context.flush().unwrap();
    }
    drop(busy);
    assert_eq!((gpu.stats().staged.bytes, scene.breaks()), (10 * 40_000, [0; 4]));
    scene.check();
}

#[test]
fn more_may_be_mapped_than_staging_holds() {
    for sides in [&[256; 6][..], &[512, 8], &[600], &[8, 512]] {
        let gpu = Gpu::with(|options| options.staging_cap = MIB);
        let mut scene = Scene::new(&gpu, 16);
        let [constants, _, other] = scene.inputs();
        let vertices = scene.vertices(Usage::Default, 100 * KIB);
        let textures: Vec<_> = sides.iter().map(|&side| scene.texture(Usage::Dynamic, side)).collect();
        let maps: Vec<_> = textures.iter().map(|texture| discard(&mut scene, texture)).collect();
        scene.draw([&constants, &vertices, &other], 0, [0; 3]);
        scene.fill(&vertices, 9);
        for (index, mut mapped) in maps.into_iter().enumerate().rev() {
            mapped.write(0, &bytes_of(&[index as u32 + 1]).repeat(mapped.depth_pitch() as usize / 4)).unwrap();
            mapped.unmap().unwrap();
        }
        (1..).zip(&textures).for_each(|(word, texture)| scene.draw([&constants, &vertices, texture], 63, [0, 9, word]));
        scene.check();
        assert!(gpu.stats().peak_staging_bytes <= MIB);
    }
}

#[test]
fn a_forced_host_path_holds_for_a_discard() {
    if !Gpu::new().host_image_copy() {
        return skip("host image copy");
    }
    let gpu = Gpu::with(|options| options.path = Some(Path::Host));
    let mut scene = Scene::new(&gpu, 1);
    let ([constants, vertices, _], texture) = (scene.inputs(), scene.texture(Usage::Dynamic, 8));
    let mut mapped = discard(&mut scene, &texture);
    mapped.write(0, &bytes_of(&[7; WORDS])).unwrap();
    expect_path(&gpu, Path::Host, || mapped.unmap());
    scene.draw([&constants, &vertices, &texture], 63, [0, 0, 7]);
    scene.check();
}
