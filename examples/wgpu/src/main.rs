//! Fills wgpu's textures through the uploader, checks every texel with a shader, and times that against
//! `write_texture`. `adopter.rs` is the part to copy.

mod adopter;
mod painter;
mod workloads;

use adopter::{Gpu, SAMPLED, Texture};
use clap::Parser;
use painter::Painter;
use std::process::ExitCode;
use std::time::Instant;
use subres::ash::vk;
use subres::{Region, TargetState};
use wgpu::TextureUsages;
use workloads::{Workload, describe};

type Result<T = ()> = std::result::Result<T, Box<dyn std::error::Error>>;

const NEW: TargetState = TargetState::idle(vk::ImageLayout::UNDEFINED).then(SAMPLED);
const WARM_UP_ROUNDS: usize = 2;
const TIMED_ROUNDS: usize = 15;

/// Fills wgpu's textures through the uploader, checks every texel, and times that against `write_texture`.
#[derive(Parser)]
#[command(name = "examples/wgpu/run")]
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
}

fn open() -> Result<(Gpu, String)> {
    let instance = wgpu::Instance::new(wgpu::InstanceDescriptor {
        backends: wgpu::Backends::VULKAN,
        flags: wgpu::InstanceFlags::ALLOW_UNDERLYING_NONCOMPLIANT_ADAPTER,
        ..wgpu::InstanceDescriptor::new_without_display_handle()
    });
    let wanted =
        wgpu::RequestAdapterOptions { power_preference: wgpu::PowerPreference::HighPerformance, ..Default::default() };
    let adapter = pollster::block_on(instance.request_adapter(&wanted))?;
    let desc = wgpu::DeviceDescriptor {
        required_features: adapter.features() & wgpu::Features::TEXTURE_COMPRESSION_BC,
        required_limits: adapter.limits(),
        ..Default::default()
    };
    // SAFETY: the adapter has these features and limits.
    Ok((unsafe { Gpu::open(&adapter, &desc) }?, adapter.get_info().name))
}

fn wait(gpu: &Gpu) -> Result {
    gpu.device.poll(wgpu::PollType::wait_indefinitely())?;
    Ok(())
}

/// Creates the textures if there are none, writes every piece, and waits until the GPU could use them.
fn with_subres(gpu: &mut Gpu, workload: &Workload, textures: &mut Vec<Texture>) -> Result {
    let Workload { formats, side, mips, .. } = *workload;
    // SAFETY: the GPU is idle, and the first write of each mip starts from UNDEFINED.
    unsafe {
        while textures.len() < workload.textures {
            let texture = gpu.create(&describe(formats.0, side, mips, TextureUsages::TEXTURE_BINDING), formats.1)?;
            if !workload.creates {
                gpu.write(&texture, (0, Region::rect(0..side, 0..side)), &vec![0; (side * side * 4) as usize], NEW)?;
            }
            textures.push(texture);
        }
        let state = if workload.creates { NEW } else { TargetState::idle(SAMPLED) };
        for piece in &workload.pieces {
            gpu.write(&textures[piece.texture], (piece.mip, piece.region), &workload.data[piece.bytes.clone()], state)?;
        }
        gpu.flush()?;
    }
    wait(gpu)
}

/// The same with `write_texture`.
fn with_wgpu(gpu: &mut Gpu, workload: &Workload, textures: &mut Vec<wgpu::Texture>) -> Result {
    let (format, usage) = (workload.formats.0, TextureUsages::TEXTURE_BINDING | TextureUsages::COPY_DST);
    let desc = describe(format, workload.side, workload.mips, usage);
    textures.resize_with(workload.textures, || gpu.device.create_texture(&desc));
    for piece in &workload.pieces {
        let Region { left: x, top: y, right, bottom, .. } = piece.region;
        let size =
            wgpu::Extent3d { width: right - x, height: bottom - y, depth_or_array_layers: 1 }.physical_size(format);
        let origin = wgpu::Origin3d { x, y, z: 0 };
        let place =
            wgpu::TexelCopyTextureInfo { mip_level: piece.mip, origin, ..textures[piece.texture].as_image_copy() };
        let bytes_per_row = Some(piece.bytes.len() as u32 / (size.height / format.block_dimensions().1));
        let layout = wgpu::TexelCopyBufferLayout { bytes_per_row, ..Default::default() };
        gpu.queue.write_texture(place, &workload.data[piece.bytes.clone()], layout, size);
    }
    gpu.queue.submit([]);
    wait(gpu)
}

fn check(painter: &Painter, workload: &Workload, textures: &[Texture]) -> Result {
    for (index, (texture, _)) in textures.iter().enumerate() {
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
    let (mut pictures, staged) = (vec![painter.paint(&textures[0].0, 0)], gpu.uploader.stats().staged.calls);
    for version in &versions[1..] {
        // SAFETY: the texture is called busy, and wgpu keeps it in that layout.
        unsafe {
            gpu.write(&textures[0], (0, version.pieces[0].region), &version.data, TargetState::busy(SAMPLED))?;
            gpu.flush()?;
        }
        pictures.push(painter.paint(&textures[0].0, 0));
    }
    if gpu.uploader.stats().staged.calls != staged + 3 {
        Err("a write to a busy texture was not staged")?;
    }
    pictures
        .into_iter()
        .zip(versions)
        .try_for_each(|(picture, version)| painter.expect(picture, &version.data, "in use"))
}

fn milliseconds<T>(
    gpu: &mut Gpu,
    workload: &Workload,
    textures: &mut Vec<T>,
    run: fn(&mut Gpu, &Workload, &mut Vec<T>) -> Result,
) -> Result<f64> {
    if workload.creates {
        textures.clear();
        wait(gpu)?;
    }
    let start = Instant::now();
    run(gpu, workload, textures)?;
    Ok(start.elapsed().as_secs_f64() * 1e3)
}

/// The median times of the uploader and of wgpu, which take turns.
fn race(gpu: &mut Gpu, workload: &Workload, ours: &mut Vec<Texture>) -> Result<[f64; 2]> {
    let (mut theirs, mut times) = (Vec::new(), [Vec::new(), Vec::new()]);
    for _ in 0..WARM_UP_ROUNDS + TIMED_ROUNDS {
        times[0].push(milliseconds(gpu, workload, ours, with_subres)?);
        times[1].push(milliseconds(gpu, workload, &mut theirs, with_wgpu)?);
    }
    Ok(times.map(|mut times| *times[WARM_UP_ROUNDS..].select_nth_unstable_by(TIMED_ROUNDS / 2, f64::total_cmp).1))
}

fn run() -> Result {
    let Args { json, check: checks_only } = Args::parse();
    let (mut gpu, adapter) = open()?;
    let (painter, mut rows) = (Painter::new(&gpu.device, &gpu.queue), Vec::new());
    let workloads = if checks_only {
        [Workload::large(512), Workload::tiles(256, 200), Workload::load(64, 4)]
    } else {
        [Workload::large(4096), Workload::tiles(2048, 10_000), Workload::load(512, 256)]
    };
    for workload in workloads {
        if !gpu.device.features().contains(workload.formats.0.required_features()) {
            eprintln!("SKIP wgpu: {}, since the driver has no BC formats", workload.name);
            continue;
        }
        let mut textures = Vec::new();
        with_subres(&mut gpu, &workload, &mut textures)?;
        if !checks_only {
            let [subres_ms, wgpu_ms] = race(&mut gpu, &workload, &mut textures)?;
            rows.push(Row { workload: workload.name, subres_ms, wgpu_ms });
        }
        check(&painter, &workload, &textures)?;
    }
    update_a_texture_in_use(&mut gpu, &painter)?;

    if json {
        println!("{}", serde_json::to_string_pretty(&rows)?);
        return Ok(());
    }
    let (host, staged) = (gpu.uploader.stats().host.calls, gpu.uploader.stats().staged.calls);
    println!("wgpu on {adapter} saw every texel of {host} host writes and {staged} staged ones.");
    for Row { workload, subres_ms, wgpu_ms } in rows {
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
