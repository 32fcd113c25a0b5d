//! Times subres against `memcpy`, hand-written Vulkan and wgpu, interleaved in one run.

mod by_hand;
mod contender;
mod report;
mod with_subres;
mod with_wgpu;
mod workloads;

use by_hand::ByHand;
use clap::Parser;
use contender::{Contender, Memcpy, race};
use report::{Growth, Row};
use std::path::PathBuf;
use subres::{Device, DeviceOptions, Format, HeapType, Path, ResourceDesc, ResourceStates};
use with_subres::WithSubres;
use with_wgpu::WithWgpu;
use workloads::{NAMES, Target, Workload};

type Result<T> = std::result::Result<T, Box<dyn std::error::Error>>;

/// Times subres against memcpy, hand-written Vulkan and wgpu.
#[derive(Parser)]
#[command(name = "scripts/bench")]
struct Args {
    /// The workloads to run [default: all]
    #[arg(value_parser = NAMES)]
    workloads: Vec<String>,
    /// Print JSON instead of a table
    #[arg(long)]
    json: bool,
    /// Also draw a chart
    #[arg(long, value_name = "FILE.svg")]
    chart: Option<PathBuf>,
    /// Measure how the cost of a call grows at ten times the calls, and the live resources
    #[arg(long, conflicts_with_all = ["workloads", "chart"])]
    scaling: bool,
    /// Timed rounds for each median
    #[arg(long, default_value = "31", value_parser = clap::value_parser!(u16).range(1..))]
    rounds: u16,
    /// The size of a piece in loop_pieces [default: the library's]
    #[arg(long, value_parser = clap::value_parser!(u32).range(128..))]
    piece_bytes: Option<u32>,
    /// The library's option of that name
    #[arg(long, default_value = "1")]
    host_copy_threads: u32,
}

/// The library's own choice for this kind of target, and then the staged path.
fn paths(device: &Device, workload: &Workload) -> Result<Vec<Path>> {
    let desc = match workload.target {
        Target::Buffer(_) => ResourceDesc::buffer(256),
        Target::Textures { compressed: true, .. } => ResourceDesc::texture_2d(Format::BC1_UNORM, 64, 64),
        Target::Textures { .. } => ResourceDesc::texture_2d(Format::R8G8B8A8_UNORM, 64, 64),
    };
    let mut paths =
        vec![device.create_committed_resource(HeapType::Default, &desc, ResourceStates::COMMON)?.path(), Path::Staged];
    paths.dedup();
    Ok(paths)
}

/// subres and then hand-written code, for each path.
fn pairs<'a>(
    device: &'a Device,
    workload: &Workload,
    paths: &[Path],
    args: &Args,
) -> Result<Vec<Box<dyn Contender + 'a>>> {
    let mut contenders: Vec<Box<dyn Contender>> = Vec::new();
    for &path in paths {
        contenders.push(Box::new(WithSubres::new(path, args.host_copy_threads)?));
        contenders.push(Box::new(ByHand::new(device, workload, path)?));
    }
    Ok(contenders)
}

fn compare(device: &Device, args: &Args) -> Result<Vec<Row>> {
    let mut rows = Vec::new();
    for name in
        NAMES.into_iter().filter(|name| args.workloads.is_empty() || args.workloads.iter().any(|wanted| wanted == name))
    {
        let workload = Workload::named(name, args.piece_bytes);
        let paths = paths(device, &workload)?;
        let mut contenders: Vec<Box<dyn Contender>> =
            vec![Box::new(Memcpy::default()), Box::new(WithWgpu::new(&device.adapter().name)?)];
        contenders.extend(pairs(device, &workload, &paths, args)?);
        let times = race(&workload, &mut contenders, args.rounds.into())?;
        for (path, &[subres_ms, vulkan_ms]) in paths.iter().zip(times[2..].as_chunks().0) {
            rows.push(Row {
                workload: name,
                path: path.to_string(),
                subres_ms,
                vulkan_ms,
                wgpu_ms: times[1],
                memcpy_ms: times[0],
            });
        }
    }
    Ok(rows)
}

fn scaling(device: &Device, args: &Args) -> Result<Vec<Growth>> {
    type Scaled = fn(usize) -> Workload;
    let cases: [(_, Scaled); 5] = [
        ("tile writes", |scale| Workload::tiles(10_000 * scale, 5120, 1)),
        ("buffer updates", |scale| Workload::buffers(100_000 * scale as u32)),
        ("live textures", |scale| Workload {
            target: Workload::tiles(0, 128, 400 * scale).target,
            ..Workload::tiles(20_000, 128, 400)
        }),
        ("textures written to", |scale| Workload::tiles(20_000, 128, 400 * scale)),
        ("textures being loaded", |scale| Workload::load(1000 * scale, 64)),
    ];
    let mut rows = Vec::new();
    for (case, workload) in cases {
        let paths = paths(device, &workload(1))?;
        let per_call = |workload: Workload| -> Result<Vec<f64>> {
            let times = race(&workload, &mut pairs(device, &workload, &paths, args)?, args.rounds.into())?;
            Ok(times.into_iter().map(|ms| ms / workload.pieces.len() as f64).collect())
        };
        let (small, large) = (per_call(workload(1))?, per_call(workload(10))?);
        for (index, path) in paths.iter().enumerate() {
            let [subres, vulkan] = [2 * index, 2 * index + 1].map(|contender| large[contender] / small[contender]);
            rows.push(Growth { case, path: path.to_string(), subres, vulkan });
        }
    }
    Ok(rows)
}

fn run(args: &Args) -> Result<String> {
    let device = Device::new(&DeviceOptions::default())?;
    eprintln!("{}, {}", device.adapter().name, device.adapter().driver);
    if args.scaling {
        let rows = scaling(&device, args)?;
        return Ok(if args.json { serde_json::to_string_pretty(&rows)? } else { report::growth_table(&rows) });
    }
    let rows = compare(&device, args)?;
    if let Some(file) = &args.chart {
        let title = device.adapter().name.split(" (").next().unwrap_or_default();
        std::fs::write(file, report::chart(title, &rows))
            .map_err(|cause| format!("cannot write {}: {cause}", file.display()))?;
    }
    Ok(if args.json { serde_json::to_string_pretty(&rows)? } else { report::table(&rows) })
}

fn main() -> std::process::ExitCode {
    match run(&Args::parse()) {
        Ok(text) => println!("{}", text.trim_end()),
        Err(error) => {
            eprintln!("error: {error}");
            return std::process::ExitCode::FAILURE;
        }
    }
    std::process::ExitCode::SUCCESS
}
