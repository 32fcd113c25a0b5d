//! Random boxes and pitches on the host path, in every format and kind of texture.

use crate::common::formats::{self, Plane, planes_of};
use crate::common::renderer::{self, Image, Renderer, image_info};
use crate::common::*;
use crate::model::{Model, Subresource, Texture};
use fastrand::Rng;
use subres::ash::vk;
use subres::*;

#[derive(Clone, Copy, Debug)]
struct Kind {
    dimension: Dimension,
    size: [u32; 3],
    layers: u32,
    mips: u32,
}

/// A large image, a small array, a volume and a line.
fn random_kinds(random: &mut Rng) -> [Kind; 4] {
    let kinds = [
        (Dimension::Texture2D, [700, 400, 1], 1),
        (Dimension::Texture2D, [150, 150, 1], 3),
        (Dimension::Texture3D, [70, 70, 20], 1),
        (Dimension::Texture1D, [3000, 1, 1], 2),
    ];
    kinds.map(|(dimension, most, most_layers): (_, [u32; 3], u32)| {
        let size = most.map(|most| match random.u32(1..=most) {
            side if random.u8(0..4) == 0 => 1 << side.ilog2(),
            side => side,
        });
        let chain = size.into_iter().max().unwrap().ilog2() + 1;
        let mips = random.choice([1, chain, chain, chain.div_ceil(2)]).unwrap();
        Kind { dimension, size, layers: random.u32(1..=most_layers), mips }
    })
}

/// Vulkan has video only in 2D, with even sides and one mip.
fn random_video_kinds(random: &mut Rng, gpu: &Gpu) -> [Kind; 4] {
    let most_layers = if gpu.features().contains(Features::PLANAR_VIDEO_ARRAYS) { 3 } else { 1 };
    [(350, 1), (350, 1), (75, most_layers), (20, most_layers)].map(|(most, most_layers)| {
        let size = [2 * random.u32(1..=most), 2 * random.u32(1..=most), 1];
        Kind { dimension: Dimension::Texture2D, size, layers: random.u32(1..=most_layers), mips: 1 }
    })
}

/// `SUBRES_TEST_SEEDS` lengthens the run.
fn seeds() -> std::ops::Range<u64> {
    0..std::env::var("SUBRES_TEST_SEEDS").map_or(1, |count| count.parse().unwrap())
}

/// In the order of their indices. `planes` describes a mip of that size.
fn subresources_of(kind: Kind, planes: impl Fn([u32; 2]) -> Vec<Plane>) -> Vec<Subresource> {
    let mut subresources = Vec::new();
    for plane in 0..planes([2, 2]).len() {
        for mip in (0..kind.layers).flat_map(|_| 0..kind.mips) {
            let [width, height, depth] = kind.size.map(|side| (side >> mip).max(1));
            subresources.push(Subresource::new(planes([width, height]).swap_remove(plane), depth));
        }
    }
    subresources
}

/// Gathers what went wrong, so that one run names every format that a driver mishandles.
#[derive(Default)]
struct Verdicts {
    checked: usize,
    failures: Vec<String>,
}

impl Verdicts {
    fn add(&mut self, case: &str, verdict: Result<(), String>) {
        self.checked += 1;
        self.failures.extend(verdict.err().map(|failure| format!("{case}: {failure}")));
    }

    fn assert_good(&self) {
        assert!(self.failures.is_empty(), "{}", self.failures.join("\n"));
        assert!(self.checked > 200, "only {} textures took the host path", self.checked);
    }
}

struct OfDevice<'a>(&'a Device, Resource);

impl Texture for OfDevice<'_> {
    fn write(&self, index: u32, region: Region, data: &[u8], pitch: Pitch) {
        expect_path(self.0, Path::Host, || self.1.write_to_subresource(index, Some(region), data, pitch));
    }

    fn read(&self, index: u32, region: Region, data: &mut [u8], pitch: Pitch) {
        expect_path(self.0, Path::Host, || self.1.read_from_subresource(index, Some(region), data, pitch));
    }
}

/// From footprints, which a table of Microsoft's results checks.
fn direct3d_planes(format: Format, [width, height]: [u32; 2]) -> Vec<Plane> {
    let footprints = |width, height| {
        let desc = ResourceDesc::texture_2d(format, width, height);
        get_copyable_footprints(&desc, 0, format.plane_count(), 0).unwrap().subresources
    };
    let plane = |(index, entry): (usize, CopyableFootprint)| {
        let Footprint { width: across, height: down, .. } = entry.placed.footprint;
        let (size, block) = if format.plane_count() == 1 {
            let block = footprints(1, 1)[0].placed.footprint;
            ([width, height], [block.width, block.height])
        } else {
            ([across, down], [1, 1])
        };
        let mask = match format.0 {
            // Floats from 0 to 1.
            19..=22 | 39 | 40 if index == 0 => [0xFF, 0xFF, 0x7F, 0x3F],
            44..=47 if index == 0 => [0xFF, 0xFF, 0xFF, 0],
            _ => [0xFF; 4],
        };
        Plane { size, block, bytes: entry.row_bytes as usize / (across / block[0]) as usize, mask }
    };
    footprints(width, height).into_iter().enumerate().map(plane).collect()
}

fn random_desc(format: Format, kind: Kind, random: &mut Rng) -> ResourceDesc {
    let mut desc = ResourceDesc::texture_2d(format, kind.size[0], kind.size[1]).with_mips(kind.mips as u16);
    desc.dimension = kind.dimension;
    desc.depth_or_array_size = (kind.size[2] * kind.layers) as u16;
    let flags = [ResourceFlags::ALLOW_RENDER_TARGET, ResourceFlags::ALLOW_DEPTH_STENCIL];
    desc.with_flags(flags.get(random.usize(0..6)).copied().unwrap_or_default())
}

#[test]
fn a_devices_textures_keep_every_byte() {
    if !has_host_copy(&Gpu::new()) {
        return;
    }
    let gpu = Gpu::with(|options| options.path = Some(Path::Host));
    let create = |desc| gpu.create_committed_resource(HeapType::Default, &desc, ResourceStates::COMMON);
    let mut verdicts = Verdicts::default();
    for (seed, &format) in seeds().flat_map(|seed| Format::ALL.iter().map(move |format| (seed, format))) {
        let mut random = Rng::with_seed(seed << 32 | u64::from(format.0));
        let mut models = Vec::new();
        let is_video = format.plane_count() > 1 && format >= Format::NV12;
        for kind in if is_video { random_video_kinds(&mut random, &gpu) } else { random_kinds(&mut random) } {
            let desc = random_desc(format, kind, &mut random);
            let Ok(texture) = create(desc).or_else(|_| create(desc.with_flags(ResourceFlags::empty()))) else {
                continue;
            };
            if texture.path() != Path::Host {
                continue;
            }
            let case = format!("seed {seed}, {}", texture.desc());
            println!("{case}");
            let subresources = subresources_of(kind, |size| direct3d_planes(format, size));
            let mut model = Model { texture: OfDevice(&gpu, texture), subresources };
            if random.bool() {
                model.fill(&mut random);
            }
            verdicts.add(&case, model.exercise(&mut random));
            models.push((case, model));
        }
        // They are neighbours in memory, so a write past the end of one shows in another.
        for (case, model) in models {
            verdicts.add(&case, model.check_all(&mut random));
        }
    }
    verdicts.assert_good();
}

struct OfUploader<'a>(&'a Renderer, Image);

impl Texture for OfUploader<'_> {
    fn write(&self, index: u32, region: Region, data: &[u8], pitch: Pitch) {
        assert_eq!(self.0.write(&self.1, (index, Some(region)), data, pitch, TargetState::IDLE), Ok(Some(Path::Host)));
    }

    fn read(&self, index: u32, region: Region, data: &mut [u8], pitch: Pitch) {
        assert!(!self.0.read_into(&self.1, (index, Some(region)), data, pitch, TargetState::IDLE), "it was staged");
    }
}

/// Whether the uploader stages an idle write to an image with host usage, since it knows the driver to be at fault.
fn is_distrusted(renderer: &Renderer, image: &Image) -> bool {
    let plane = &planes_of(image.info.format, [2, 2])[0];
    let vk::Extent3D { width, height, .. } = image.info.extent;
    let first_block = Region::rect(0..plane.block[0].min(width), 0..plane.block[1].min(height));
    let path = renderer.write(image, (0, Some(first_block)), &[0; 32], Pitch::TIGHT, TargetState::IDLE).unwrap();
    path == Some(Path::Staged)
}

fn vulkan_info(format: vk::Format, kind: Kind, tiling: vk::ImageTiling) -> vk::ImageCreateInfo<'static> {
    let image_type = match kind.dimension {
        Dimension::Texture1D => vk::ImageType::TYPE_1D,
        Dimension::Texture2D => vk::ImageType::TYPE_2D,
        _ => vk::ImageType::TYPE_3D,
    };
    let [width, height, depth] = kind.size;
    image_info(format, width, height)
        .image_type(image_type)
        .extent(vk::Extent3D { width, height, depth })
        .mip_levels(kind.mips)
        .array_layers(kind.layers)
        .tiling(tiling)
}

#[test]
fn the_uploaders_images_keep_every_byte() {
    let gpu = Gpu::with(renderer::passive);
    if !has_host_copy(&gpu) {
        return;
    }
    let renderer = Renderer::with(&gpu, |options| options.path = Some(Path::Host));
    let mut verdicts = Verdicts::default();
    for (seed, format) in seeds().flat_map(|seed| formats::all(&gpu).map(move |format| (seed, format))) {
        let mut random = Rng::with_seed(seed << 32 | format.as_raw() as u64);
        let is_video = format > vk::Format::ASTC_12X12_SRGB_BLOCK;
        for kind in if is_video { random_video_kinds(&mut random, &gpu) } else { random_kinds(&mut random) } {
            let tiling = if random.u8(0..4) == 0 { vk::ImageTiling::LINEAR } else { vk::ImageTiling::OPTIMAL };
            // A renderer may give an image host usage without asking for advice.
            let Some(image) = renderer.host_image(&gpu, vulkan_info(format, kind, tiling)) else { continue };
            let case = format!("seed {seed}, {format:?} {tiling:?} {kind:?}");
            println!("{case}");
            let subresources = subresources_of(kind, |size| planes_of(format, size));
            if is_distrusted(&renderer, &image) {
                continue;
            }
            let mut model = Model { texture: OfUploader(&renderer, image), subresources };
            model.fill(&mut random);
            verdicts.add(&case, model.exercise(&mut random));
        }
        renderer.free_objects();
    }
    verdicts.assert_good();
}
