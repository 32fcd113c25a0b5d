//! Times subres against `memcpy`, hand-written Vulkan and wgpu, interleaved in one run.

mod busy;
mod chart;
mod clock;
mod idle;
mod raw;
mod report;
mod sweep;

use clap::Parser;
use report::Row;
use std::path::{Path, PathBuf};
use subres::{Device, DeviceOptions};

type Result<T> = std::result::Result<T, Box<dyn std::error::Error>>;

/// Rounds that fault pages in and grow pools before the timed ones.
const WARM_UP: usize = 2;

const SCRIPT_OPTIONS: &str = "\
The script itself takes:
      --dxvk        Time our d3d11.dll against DXVK's instead, under Wine
      --gpu <NAME>  Run on a real GPU's driver with no GPU behind it, as scripts/gpu does";

/// Times subres against memcpy, hand-written Vulkan and wgpu.
#[derive(Parser)]
#[command(name = "scripts/bench", after_help = SCRIPT_OPTIONS)]
struct Args {
    /// The workloads to run [default: all]
    #[arg(value_parser = clap::builder::PossibleValuesParser::new(idle::NAMES.into_iter().chain(busy::NAMES)))]
    workloads: Vec<String>,
    /// Print JSON instead of a table
    #[arg(long)]
    json: bool,
    /// Also draw a chart
    #[arg(long, value_name = "FILE.svg")]
    chart: Option<PathBuf>,
    /// Put the output of `--dxvk --json` in the chart too
    #[arg(long, value_name = "FILE.json", requires = "chart")]
    beside: Option<PathBuf>,
    /// Open the chart with the output of `--dxvk --gpu NAME --json`. Each file's stem names its column
    #[arg(long, value_name = "NAME.json", requires = "chart", num_args = 1..)]
    lead_with: Vec<PathBuf>,
    /// Measure how the cost of a call grows at ten times the calls, and the live resources
    #[arg(long, conflicts_with_all = ["workloads", "chart"])]
    scaling: bool,
    /// Time busy frames with a small copy in place of each draw
    #[arg(long, conflicts_with_all = ["workloads", "chart", "scaling"])]
    copies: bool,
    /// Time one write of each size and format, on the automatic, host and staged paths
    #[arg(long, conflicts_with_all = ["workloads", "chart", "scaling", "copies"])]
    sweep: bool,
    /// Time `try_host_write` beside one hand-written host copy
    #[arg(long, conflicts_with_all = ["workloads", "chart", "scaling", "copies", "sweep"])]
    bare: bool,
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

/// False under `scripts/gpu`, where commands do nothing.
fn checks_bytes() -> bool {
    std::env::var_os("SUBRES_NOOP_GPU").is_none_or(|name| name.is_empty())
}

fn median(mut values: Vec<f64>) -> f64 {
    let middle = values.len() / 2;
    *values.select_nth_unstable_by(middle, f64::total_cmp).1
}

/// With its validation layers and debug labels off.
fn open_wgpu(adapter_name: &str) -> Result<(wgpu::Device, wgpu::Queue)> {
    let instance = wgpu::Instance::new(wgpu::InstanceDescriptor {
        backends: wgpu::Backends::VULKAN,
        flags: wgpu::InstanceFlags::ALLOW_UNDERLYING_NONCOMPLIANT_ADAPTER,
        ..wgpu::InstanceDescriptor::new_without_display_handle()
    });
    let adapters = pollster::block_on(instance.enumerate_adapters(wgpu::Backends::VULKAN));
    let adapter = adapters
        .into_iter()
        .find(|adapter| adapter.get_info().name == adapter_name)
        .ok_or("wgpu does not offer this adapter")?;
    let wanted = wgpu::DeviceDescriptor {
        required_features: wgpu::Features::TEXTURE_COMPRESSION_BC,
        required_limits: adapter.limits(),
        ..Default::default()
    };
    Ok(pollster::block_on(adapter.request_device(&wanted))?)
}

fn compare(device: &Device, args: &Args) -> Result<Vec<Row>> {
    let is_wanted = |name: &&str| args.workloads.is_empty() || args.workloads.iter().any(|wanted| wanted == name);
    let mut rows = Vec::new();
    for name in idle::NAMES.into_iter().filter(is_wanted) {
        rows.extend(idle::compare(device, name, args)?);
    }
    for name in busy::NAMES.into_iter().filter(is_wanted) {
        rows.push(busy::compare(device, name, args)?);
    }
    Ok(rows)
}

fn read_dxvk_rows(file: &Path) -> Result<Vec<chart::DxvkRow>> {
    let read = || -> Result<_> { Ok(serde_json::from_slice(&std::fs::read(file)?)?) };
    read().map_err(|cause| format!("cannot read {}: {cause}", file.display()).into())
}

fn run(args: &Args) -> Result<String> {
    let device = Device::new(&DeviceOptions::default())?;
    eprintln!("{}, {}", device.adapter().name, device.adapter().driver);
    if !checks_bytes() {
        eprintln!("This GPU runs no commands, so bytes were not checked, and every time is the CPU's alone.");
    }
    if args.sweep {
        let rows = sweep::run(&device, args)?;
        return Ok(if args.json { serde_json::to_string_pretty(&rows)? } else { report::price_table(&rows) });
    }
    if args.bare {
        let rows = idle::time_bare_writes(&device, args)?;
        return Ok(if args.json { serde_json::to_string_pretty(&rows)? } else { report::bare_table(&rows) });
    }
    if args.scaling {
        let rows = idle::scaling(&device, args)?;
        return Ok(if args.json { serde_json::to_string_pretty(&rows)? } else { report::growth_table(&rows) });
    }
    if args.copies {
        let rows = busy::time_copies(args)?;
        return Ok(if args.json { serde_json::to_string_pretty(&rows)? } else { report::copy_table(&rows) });
    }
    let dxvk = args.beside.as_deref().map_or(Ok(Vec::new()), read_dxvk_rows)?;
    let name_of = |file: &Path| file.file_stem().unwrap_or_default().to_string_lossy().into_owned();
    let real: Vec<_> =
        args.lead_with.iter().map(|file| Ok((name_of(file), read_dxvk_rows(file)?))).collect::<Result<_>>()?;
    let rows = compare(&device, args)?;
    if let Some(file) = &args.chart {
        let title = device.adapter().name.split(" (").next().unwrap_or_default();
        std::fs::write(file, chart::draw(&real, title, &rows, &dxvk))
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
