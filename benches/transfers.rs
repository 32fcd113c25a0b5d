//! Times transfers on each path beside a `memcpy` of the same bytes. Arguments select workloads by name.

use std::hint::black_box;
use std::time::Instant;
use subres::{
    Device, DeviceOptions, Format, HeapType, Path, Pitch, Region, Resource, ResourceDesc, ResourceStates, Result,
};

/// Rounds that fault pages in and grow the ring before the timed ones.
const WARM_UP: usize = 2;
const ROUNDS: usize = 15;
const MIB: f64 = (1 << 20) as f64;

/// One round of work, from the first slice or into the second. What it returns is dropped off the clock.
type Round = Box<dyn Fn(&[u8], &mut [u8]) -> Result<Vec<Resource>>>;

struct Workload {
    name: &'static str,
    bytes: usize,
    prepare: fn(&Device, &[u8]) -> Result<Round>,
}

const TILES: usize = 10_000;
const TILE_BYTES: usize = 16 * 16 * 4;
const TEXTURES: usize = 256;
/// The ten mips of 512² BC1: 8 bytes for each block.
const CHAIN_BYTES: usize = 8 * (128 * 128 + 64 * 64 + 32 * 32 + 16 * 16 + 8 * 8 + 4 * 4 + 2 * 2 + 3);

const WORKLOADS: [Workload; 4] = [
    Workload { name: "large", bytes: 4096 * 4096 * 4, prepare: large },
    Workload { name: "tiles", bytes: TILES * TILE_BYTES, prepare: tiles },
    Workload { name: "load", bytes: TEXTURES * CHAIN_BYTES, prepare: load },
    Workload { name: "readback", bytes: 2048 * 2048 * 4, prepare: readback },
];

fn create(device: &Device, desc: &ResourceDesc) -> Result<Resource> {
    device.create_committed_resource(HeapType::Default, desc, ResourceStates::COMMON)
}

fn rgba(device: &Device, size: u32) -> Result<Resource> {
    create(device, &ResourceDesc::texture_2d(Format::R8G8B8A8_UNORM, size, size))
}

/// A well-mixed function of `index` (SplitMix64).
fn hash(index: u64) -> u64 {
    let x = index.wrapping_add(1).wrapping_mul(0x9e37_79b9_7f4a_7c15);
    let x = (x ^ (x >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    let x = (x ^ (x >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
    x ^ (x >> 31)
}

fn large(device: &Device, _: &[u8]) -> Result<Round> {
    let texture = rgba(device, 4096)?;
    Ok(Box::new(move |source, _| {
        texture.write_to_subresource(0, None, source, Pitch::rows(4096 * 4))?;
        Ok(Vec::new())
    }))
}

fn tiles(device: &Device, _: &[u8]) -> Result<Round> {
    let texture = rgba(device, 2048)?;
    let mut cells: Vec<u32> = (0..128 * 128).collect();
    cells.sort_by_key(|&cell| hash(cell.into()));
    Ok(Box::new(move |source, _| {
        for (cell, tile) in cells.iter().zip(source.chunks(TILE_BYTES)) {
            let (x, y) = (cell % 128 * 16, cell / 128 * 16);
            texture.write_to_subresource(0, Some(Region::rect(x..x + 16, y..y + 16)), tile, Pitch::rows(16 * 4))?;
        }
        Ok(Vec::new())
    }))
}

fn load(device: &Device, _: &[u8]) -> Result<Round> {
    let device = device.clone();
    let desc = ResourceDesc::texture_2d(Format::BC1_UNORM, 512, 512).with_mips(10);
    let load_one = move |mut chain: &[u8]| {
        let texture = create(&device, &desc)?;
        for mip in 0..10 {
            let blocks = (512u32 >> mip).div_ceil(4);
            let (data, rest) = chain.split_at((blocks * blocks * 8) as usize);
            texture.write_to_subresource(mip, None, data, Pitch::rows(blocks * 8))?;
            chain = rest;
        }
        Ok(texture)
    };
    Ok(Box::new(move |source, _| source.chunks(CHAIN_BYTES).map(&load_one).collect()))
}

fn readback(device: &Device, source: &[u8]) -> Result<Round> {
    let texture = rgba(device, 2048)?;
    let pitch = Pitch::rows(2048 * 4);
    texture.write_to_subresource(0, None, source, pitch)?;
    Ok(Box::new(move |_, target| {
        texture.read_from_subresource(0, None, target, pitch)?;
        Ok(Vec::new())
    }))
}

fn median(mut values: Vec<f64>) -> f64 {
    values.sort_by(f64::total_cmp);
    values[values.len() / 2]
}

/// Prints one row. Each has a device of its own, so that its stats are its own.
fn measure(workload: &Workload, path: Path) -> Result<()> {
    let mut options = DeviceOptions::default();
    options.path = Some(path);
    let device = Device::new(&options)?;
    let source: Vec<u8> = (0..workload.bytes as u64 / 8).flat_map(|index| hash(index).to_le_bytes()).collect();
    let (mut target, mut copy) = (vec![1; source.len()], vec![1; source.len()]);
    let copy_source = source.clone();
    let round = (workload.prepare)(&device, &source)?;
    device.wait_idle()?;

    let (mut copies, mut transfers, mut submissions) = (Vec::new(), Vec::new(), 0);
    for index in 0..WARM_UP + ROUNDS {
        // The two take turns and share no buffer, so drift and the cache treat them alike.
        let start = Instant::now();
        black_box(&mut copy).copy_from_slice(black_box(&copy_source));
        let copy_time = start.elapsed();

        let before = device.stats().submissions;
        let start = Instant::now();
        let _created = round(&source, &mut target)?;
        device.wait_idle()?;
        let transfer_time = start.elapsed();
        if index >= WARM_UP {
            copies.push(copy_time.as_secs_f64() * 1e3);
            transfers.push(transfer_time.as_secs_f64() * 1e3);
            submissions = submissions.max(device.stats().submissions - before);
        }
    }

    let (copy, transfer) = (median(copies), median(transfers));
    let staging = device.stats().peak_staging_bytes as f64 / MIB;
    let (name, ratio) = (workload.name, transfer / copy);
    println!("| {name:8} | {path:6} | {transfer:7.2} | {copy:9.2} | {ratio:8.2} | {staging:16.1} | {submissions:11} |");
    Ok(())
}

fn main() -> Result<()> {
    let names: Vec<String> = std::env::args().skip(1).filter(|argument| !argument.starts_with('-')).collect();
    let device = Device::new(&DeviceOptions::default())?;
    println!("{}, {}\n", device.adapter().name, device.adapter().driver);
    let mut paths = vec![Path::Staged];
    if device.host_image_copy() {
        paths.insert(0, Path::Host);
    } else {
        println!("This device has no host image copy.\n");
    }

    println!("| Workload | Path   |      ms | memcpy ms | × memcpy | Peak staging MiB | Submissions |");
    println!("| -------- | ------ | ------: | --------: | -------: | ---------------: | ----------: |");
    for workload in WORKLOADS.iter().filter(|workload| names.is_empty() || names.iter().any(|n| n == workload.name)) {
        for &path in &paths {
            measure(workload, path)?;
        }
    }
    Ok(())
}
