//! Fills wgpu's textures through the uploader, checks every texel with a shader, and times that against
//! `write_texture`. `adopter.rs` is the part to copy.

mod adopter;
mod painter;
mod workloads;

use adopter::{Gpu, Result, Texture};
use clap::Parser;
use painter::{Painter, checks_texels};
use std::process::ExitCode;
use std::time::Instant;
use subres::Region;
use wgpu::TextureUsages;
use workloads::{Piece, Workload, describe};

const WARM_UP_ROUNDS: usize = 2;
const TIMED_ROUNDS: usize = 15;

/// Fills wgpu's textures through the uploader, checks every texel, and times that against `write_texture`.
#[derive(Parser)]
#[command(name = "examples/wgpu/run", after_help = "The script also takes --gpu <NAME>, as scripts/bench does.")]
struct Args {
    /// Print JSON instead of a table
    #[arg(long)]
    json: bool,
    /// Only check the texels, of smaller textures
    #[arg(long, conflicts_with = "json")]
    check: bool,
}

#[derive(serde::Serialize)]
struct Row {
    workload: &'static str,
    subres_ms: f64,
    wgpu_ms: f64,
    bytes_checked: bool,
}

fn open() -> Result<(Gpu, String)> {
    let instance = wgpu::Instance::new(wgpu::InstanceDescriptor {
        backends: wgpu::Backends::VULKAN,
        flags: wgpu::InstanceFlags::ALLOW_UNDERLYING_NONCOMPLIANT_ADAPTER,
        ..wgpu::InstanceDescriptor::new_without_display_handle()
    });
    // The library's own choice heeds SUBRES_ADAPTER.
    let name = subres::Device::new(&Default::default())?.adapter().name.clone();
    let adapters = pollster::block_on(instance.enumerate_adapters(wgpu::Backends::VULKAN));
    let adapter = adapters.into_iter().find(|adapter| adapter.get_info().name == name);
    let adapter = adapter.ok_or_else(|| format!("wgpu does not offer {name}"))?;
    let desc = wgpu::DeviceDescriptor {
        required_features: adapter.features() & wgpu::Features::TEXTURE_COMPRESSION_BC,
        required_limits: adapter.limits(),
        ..Default::default()
    };
    Ok((Gpu::open(&adapter, &desc)?, name))
}

/// Creates the textures if there are none, writes every piece, and waits until the GPU could use them.
fn with_subres(gpu: &mut Gpu, workload: &Workload, textures: &mut Vec<Texture>) -> Result {
    let Workload { format, side, mips, .. } = *workload;
    let data_of = |piece: &Piece| &workload.data[piece.bytes.clone()];
    if workload.creates {
        for pieces in workload.pieces.chunks(mips as usize) {
            textures.push(gpu.create_texture(format, [side; 2], &pieces.iter().map(data_of).collect::<Vec<_>>())?);
        }
        return gpu.finish();
    }
    while textures.len() < workload.textures {
        textures.push(gpu.create_texture(format, [side; 2], &[&vec![0; (side * side * 4) as usize]])?);
        gpu.finish()?;
    }
    for piece in &workload.pieces {
        gpu.write(&mut textures[piece.texture], piece.mip, piece.region, data_of(piece))?;
    }
    gpu.finish()
}

/// The same with `write_texture`.
fn with_wgpu(gpu: &mut Gpu, workload: &Workload, textures: &mut Vec<wgpu::Texture>) -> Result {
    let (format, usage) = (workload.format, TextureUsages::TEXTURE_BINDING | TextureUsages::COPY_DST);
    let desc = describe(format, workload.side, workload.mips, usage);
    textures.resize_with(workload.textures, || gpu.device().create_texture(&desc));
    for piece in &workload.pieces {
        let Region { left: x, top: y, right, bottom, .. } = piece.region;
        let size =
            wgpu::Extent3d { width: right - x, height: bottom - y, depth_or_array_layers: 1 }.physical_size(format);
        let origin = wgpu::Origin3d { x, y, z: 0 };
        let place =
            wgpu::TexelCopyTextureInfo { mip_level: piece.mip, origin, ..textures[piece.texture].as_image_copy() };
        let bytes_per_row = Some(piece.bytes.len() as u32 / (size.height / format.block_dimensions().1));
        let layout = wgpu::TexelCopyBufferLayout { bytes_per_row, ..Default::default() };
        gpu.queue().write_texture(place, &workload.data[piece.bytes.clone()], layout, size);
    }
    gpu.queue().submit([]);
    gpu.finish()
}

fn check(gpu: &mut Gpu, painter: &Painter, workload: &Workload, textures: &mut [Texture]) -> Result {
    for (index, texture) in textures.iter_mut().enumerate() {
        let texture = &gpu.share(texture)?;
        for mip in 0..workload.mips {
            painter.expect(painter.paint(texture, mip), &workload.expected(index, mip), workload.name)?;
        }
    }
    Ok(())
}

/// Each draw must see the write before it, though nothing waits in between.
fn update_a_texture_in_use(gpu: &mut Gpu, painter: &Painter) -> Result {
    let (versions, mut textures) = ([(); 4].map(|()| Workload::large(256)), Vec::new());
    with_subres(gpu, &versions[0], &mut textures)?;
    let shared = gpu.share(&mut textures[0])?;
    let (mut pictures, staged) = (vec![painter.paint(&shared, 0)], gpu.stats().staged.calls);
    for version in &versions[1..] {
        gpu.write(&mut textures[0], 0, version.pieces[0].region, &version.data)?;
        gpu.flush()?;
        pictures.push(painter.paint(&shared, 0));
    }
    if gpu.stats().staged.calls != staged + 3 {
        Err("a write to a busy texture was not staged")?;
    }
    pictures
        .into_iter()
        .zip(versions)
        .try_for_each(|(picture, version)| painter.expect(picture, &version.data, "in use"))
}

/// The copy must still find its image.
fn destroy_a_texture_with_a_staged_write(gpu: &mut Gpu) -> Result {
    let (workload, mut textures) = (Workload::large(1024), Vec::new());
    with_subres(gpu, &workload, &mut textures)?;
    let shared = gpu.share(&mut textures[0])?;
    gpu.write(&mut textures[0], 0, workload.pieces[0].region, &workload.data)?;
    drop(textures);
    shared.destroy();
    gpu.finish()
}

fn milliseconds<T>(
    gpu: &mut Gpu,
    workload: &Workload,
    textures: &mut Vec<T>,
    run: fn(&mut Gpu, &Workload, &mut Vec<T>) -> Result,
) -> Result<f64> {
    if workload.creates {
        textures.clear();
        gpu.finish()?;
    }
    let start = Instant::now();
    run(gpu, workload, textures)?;
    Ok(start.elapsed().as_secs_f64() * 1e3)
}

/// The median times of the uploader and of wgpu, which take turns.
fn race(gpu: &mut Gpu, workload: &Workload, ours: &mut Vec<Texture>) -> Result<[f64; 2]> {
    // On one device, Apple's driver would give each the other's command memory, with pages still to fault in.
    let (mut their_gpu, _) = open()?;
    let (mut theirs, mut times) = (Vec::new(), [Vec::new(), Vec::new()]);
    for _ in 0..WARM_UP_ROUNDS + TIMED_ROUNDS {
        times[0].push(milliseconds(gpu, workload, ours, with_subres)?);
        times[1].push(milliseconds(&mut their_gpu, workload, &mut theirs, with_wgpu)?);
    }
    Ok(times.map(|mut times| *times[WARM_UP_ROUNDS..].select_nth_unstable_by(TIMED_ROUNDS / 2, f64::total_cmp).1))
}

fn run() -> Result {
    let Args { json, check: checks_only } = Args::parse();
    let (mut gpu, adapter) = open()?;
    let (painter, mut rows) = (Painter::new(gpu.device(), gpu.queue()), Vec::new());
    let workloads = if checks_only {
        [Workload::large(512), Workload::tiles(256, 200), Workload::load(64, 4)]
    } else {
        [Workload::large(4096), Workload::tiles(2048, 10_000), Workload::load(512, 256)]
    };
    for workload in workloads {
        if !gpu.device().features().contains(workload.format.required_features()) {
            eprintln!("SKIP wgpu: {}, since the driver has no BC formats", workload.name);
            continue;
        }
        let mut textures = Vec::new();
        with_subres(&mut gpu, &workload, &mut textures)?;
        if !checks_only {
            let [subres_ms, wgpu_ms] = race(&mut gpu, &workload, &mut textures)?;
            rows.push(Row { workload: workload.name, subres_ms, wgpu_ms, bytes_checked: checks_texels() });
        }
        check(&mut gpu, &painter, &workload, &mut textures)?;
    }
    update_a_texture_in_use(&mut gpu, &painter)?;
    destroy_a_texture_with_a_staged_write(&mut gpu)?;

    if json {
        println!("{}", serde_json::to_string_pretty(&rows)?);
        return Ok(());
    }
    let (host, staged) = (gpu.stats().host.calls, gpu.stats().staged.calls);
    if checks_texels() {
        println!("wgpu on {adapter} saw every texel of {host} host writes and {staged} staged ones.");
    } else {
        println!(
            "{adapter} took {host} host writes and {staged} staged ones. It runs no commands, so no texel was checked."
        );
    }
    for Row { workload, subres_ms, wgpu_ms, .. } in rows {
        let ratio = wgpu_ms / subres_ms;
        println!("{workload:6} subres {subres_ms:7.2} ms   write_texture {wgpu_ms:7.2} ms   {ratio:.1} times faster");
    }
    Ok(())
}

fn main() -> ExitCode {
    run().map_or_else(
        |error| {
            eprintln!("subres-wgpu: {error}");
            ExitCode::FAILURE
        },
        |()| ExitCode::SUCCESS,
    )
}
