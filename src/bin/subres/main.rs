//! The `subres` command: inspects a GPU, lays out footprints, and round-trips and shows textures.

mod capture;
mod failure;
mod footprints;
mod gpu;
mod info;
mod output;
mod prices;
mod roundtrip;
mod tables;
mod technique;
mod texture;
mod view;

use clap::{Parser, Subcommand};
use failure::Result;
use gpu::Gpu;
use std::path::PathBuf;
use std::process::ExitCode;

/// Direct3D's uploads and readbacks on Vulkan.
#[derive(Parser)]
#[command(name = "subres", version, after_help = "Set RUST_LOG=debug to see what the library decides.")]
struct Cli {
    /// The adapter's index, or part of its name [default: SUBRES_ADAPTER, else the best]
    #[arg(long, global = true, value_name = "INDEX|NAME")]
    adapter: Option<String>,
    /// Run under the Vulkan validation layer, and fail on any message
    #[arg(long, global = true)]
    validate: bool,
    /// Record the run with RenderDoc
    #[arg(long, global = true, value_name = "FILE.rdc")]
    capture: Option<PathBuf>,
    /// Print JSON instead of tables
    #[arg(long, global = true)]
    json: bool,
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    /// Show the adapter, its architecture and the memory types behind each heap type
    Info(info::Args),
    /// Lay out subresources in a buffer, as GetCopyableFootprints does; needs no GPU
    Footprints(footprints::Args),
    /// Upload every subresource of each texture, read it back and compare
    Roundtrip(roundtrip::Args),
    /// Upload a texture, and show it as the GPU samples it
    View(view::Args),
}

fn run(cli: Cli) -> Result<()> {
    if cli.capture.is_some() {
        // SAFETY: nothing has started a thread yet.
        unsafe { capture::enable_layer() };
    }
    let gpu = Gpu::new(cli.adapter.as_deref(), cli.validate, cli.capture);
    let outcome = match cli.command {
        Command::Info(args) => info::run(&args, &gpu, cli.json),
        Command::Footprints(args) => footprints::run(&args, cli.json),
        Command::Roundtrip(args) => roundtrip::run(&args, &gpu, cli.json),
        Command::View(args) => view::run(&args, &gpu, cli.json),
    };
    // A failed run is captured too, since that is the one worth looking at.
    let outcome = outcome.and(gpu.finish_capture());
    // The device is gone by now, so messages about its destruction count too.
    gpu.check_validation().and(outcome)
}

fn main() -> ExitCode {
    env_logger::Builder::from_env(env_logger::Env::default().default_filter_or("warn")).init();
    match run(Cli::parse()) {
        Ok(()) => ExitCode::SUCCESS,
        Err(failure) => {
            eprintln!("error: {failure}");
            ExitCode::FAILURE
        }
    }
}
