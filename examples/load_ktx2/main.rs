//! Loads a KTX2 file on a worker thread while frames go on, and checks it. With no file, it makes one.
//!
//! `cargo run --example load_ktx2 [FILE]`

mod file;
mod renderer;

use file::TextureFile;
use renderer::{Image, Renderer};
use std::process::ExitCode;
use subres::ash::vk::ImageLayout;
use subres::{Device, DeviceOptions, Path, Pitch, Target, TargetState, Upload, Uploader, UploaderOptions};

type Result<T> = std::result::Result<T, Box<dyn std::error::Error + Send + Sync>>;

const SAMPLED: ImageLayout = ImageLayout::SHADER_READ_ONLY_OPTIMAL;

/// What the worker does. The frames need know nothing of it, since each records whatever is staged.
fn load<'a>(device: &'a Device, uploader: &Uploader, file: &TextureFile<'_>) -> Result<(Image<'a>, Target, Path)> {
    renderer::check_support(device, &file.info)?;
    // SAFETY: the driver has such an image, which is made with this info, and which nothing else knows of yet.
    unsafe {
        let advice = uploader.advise_in(&file.info, SAMPLED)?;
        let info = file.info.usage(file.info.usage | advice.usage);
        let image = Image::new(device, &info, &advice.memory_types)?;
        let target = uploader.import_image(image.handle, &info)?;

        let mut upload = Upload::new(0, &file.subresources, TargetState::idle(ImageLayout::UNDEFINED).then(SAMPLED));
        // An engine would give a budget, and call again in each frame until nothing is left.
        let taken = uploader.upload(&target, &mut upload, u64::MAX)?;
        let path = taken.path.filter(|_| taken.left == 0).ok_or("staging had no room for the texture")?;
        Ok((image, target, path))
    }
}

/// Has the GPU copy each subresource back.
fn check(renderer: &mut Renderer<'_>, target: &Target, file: &TextureFile<'_>) -> Result<()> {
    for (index, expected) in (0..).zip(&file.subresources) {
        let mut seen = vec![0; expected.data.len()];
        // SAFETY: the texture rests in that layout, and outlives the frame.
        let read = unsafe {
            renderer.uploader.read(target, index, None, &mut seen, Pitch::TIGHT, TargetState::busy(SAMPLED))
        }?;
        renderer.run_frame()?;
        read.ok_or("a read of a busy texture was not staged")?.collect(&mut seen)?;
        if seen != expected.data {
            return Err(format!("subresource {index} came back with other bytes").into());
        }
    }
    Ok(())
}

fn run() -> Result<()> {
    let bytes = match std::env::args_os().nth(1) {
        Some(path) => std::fs::read(&path).map_err(|cause| format!("cannot read {}: {cause}", path.display()))?,
        None => file::make_cube()?,
    };
    let reader = ktx2::Reader::new(&bytes[..]).map_err(|cause| format!("this is no KTX2 file: {cause}"))?;
    let file = TextureFile::new(&reader)?;

    // This only stands in for the engine's own Vulkan device.
    let device = Device::new(&DeviceOptions::default())?;
    let mut options = UploaderOptions::default();
    options.features = device.features();
    options.stages_by_price = true;
    options.staging_cap = options.staging_cap.max(2 * bytes.len() as u64);
    // SAFETY: the device has these features, and outlives the uploader.
    let uploader = unsafe { Uploader::new(&device.vulkan(), &options) }?;
    let mut renderer = Renderer::new(&device, uploader.clone())?;

    let (_image, target, path) = std::thread::scope(|scope| {
        let worker = scope.spawn(|| load(&device, &uploader, &file));
        while !worker.is_finished() {
            renderer.run_frame()?;
        }
        worker.join().map_err(|_| "the worker panicked")?
    })?;
    let frames = renderer.frame;
    check(&mut renderer, &target, &file)?;
    let (count, format) = (file.subresources.len(), file.info.format);
    println!("{count} subresources of {format:?} took the {path} path in one call, beside {frames} frames.");
    Ok(())
}

fn main() -> ExitCode {
    let Err(error) = run() else { return ExitCode::SUCCESS };
    eprintln!("load_ktx2: {error}");
    ExitCode::FAILURE
}
