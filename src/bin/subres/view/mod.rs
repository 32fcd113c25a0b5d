//! `subres view`: shows a texture as the GPU samples it.

mod cursor;
mod julia;
mod scene;
mod window;
mod xcb;

use crate::failure::{Result, fail};
use crate::gpu::{Gpu, runs_commands};
use crate::output;
use cursor::Cursor;
use scene::Scene;
use std::fs::File;
use std::io::BufWriter;
use std::path::{Path, PathBuf};
use subres::present::{Screenshot, screenshot};

#[derive(clap::Args)]
#[command(after_help = window::KEYS)]
pub struct Args {
    /// A DDS or PNG file [default: a generated texture, updated live]
    file: Option<PathBuf>,
    /// Render to this PNG file, with one pixel for each texel, and open no window
    #[arg(long, value_name = "OUT.png")]
    screenshot: Option<PathBuf>,
    #[command(flatten)]
    start: Cursor,
}

pub fn run(args: &Args, gpu: &Gpu, json: bool) -> Result<()> {
    if !runs_commands() {
        fail!("there is nothing to show, since this GPU runs no commands");
    }
    let device = gpu.open(None)?;
    let scene = Scene::new(&device, args.file.as_deref())?;
    let subresource = args.start.subresource(&scene.texture.desc())?;
    let Some(file) = &args.screenshot else { return window::run(&device, scene, args.start) };
    if file
        .canonicalize()
        .is_ok_and(|out| args.file.iter().flat_map(|input| input.canonicalize()).any(|input| input == out))
    {
        fail!("not saved: {} is the input", file.display());
    }
    let picture = screenshot(&scene.texture, subresource, args.start.slice)?;
    if let Err(cause) = save(&picture, file) {
        fail!("cannot write {}: {cause}", file.display());
    }
    if json {
        let (format, path) = (scene.texture.desc().format.to_string(), scene.texture.path().to_string());
        output::json(
            &serde_json::json!({ "format": format, "width": picture.width, "height": picture.height, "path": path }),
        )
    } else {
        output::line(&scene.title(&args.start))
    }
}

fn save(picture: &Screenshot, file: &Path) -> std::result::Result<(), png::EncodingError> {
    let mut encoder = png::Encoder::new(BufWriter::new(File::create(file)?), picture.width, picture.height);
    encoder.set_color(png::ColorType::Rgba);
    let mut writer = encoder.write_header()?;
    writer.write_image_data(&picture.rgba)?;
    writer.finish()
}
