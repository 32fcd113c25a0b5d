//! `--capture`: records a run through RenderDoc's in-application API.

use crate::failure::{Result, fail};
use renderdoc::{RenderDoc, V110};
use std::path::{Path, PathBuf};
use std::{fs, ptr};
use subres::Device;

pub struct Capture {
    renderdoc: RenderDoc<V110>,
    file: PathBuf,
    /// RenderDoc writes the file when the capture ends, and needs the device for that.
    _device: Device,
}

/// Asks the Vulkan loader for RenderDoc's layer.
///
/// # Safety
/// No other thread may be running.
pub unsafe fn enable_layer() {
    // SAFETY: the caller vouches that nobody else reads the environment.
    unsafe { std::env::set_var("ENABLE_VULKAN_RENDERDOC_CAPTURE", "1") };
}

impl Capture {
    pub fn start(device: &Device, file: &Path) -> Result<Self> {
        let Ok(mut renderdoc) = RenderDoc::<V110>::new() else {
            fail!(
                "--capture needs RenderDoc, and its Vulkan layer did not load. Install it (`apt-get install renderdoc` \
                 on Debian), or register your own copy with `renderdoccmd vulkanlayer --register --user`"
            );
        };
        let file = std::path::absolute(file)?;
        // RenderDoc would create the folder, or say nothing if it cannot.
        if !file.parent().is_some_and(Path::is_dir) || file.is_dir() {
            fail!("cannot write {}: it must be a file in a folder that exists", file.display());
        }
        // RenderDoc adds a suffix of its own, so the file gets its name afterwards.
        renderdoc.set_log_file_path_template(format!("{}.{}", file.display(), std::process::id()));
        renderdoc.start_frame_capture(ptr::null(), ptr::null());
        Ok(Self { renderdoc, file, _device: device.clone() })
    }

    pub fn finish(mut self) -> Result<()> {
        self.renderdoc.end_frame_capture(ptr::null(), ptr::null());
        let Some((written, _)) = self.renderdoc.get_capture(self.renderdoc.get_num_captures().wrapping_sub(1)) else {
            fail!("RenderDoc wrote no capture for {}", self.file.display());
        };
        if let Err(cause) = fs::rename(&written, &self.file) {
            fail!("cannot move {} to {}: {cause}", written.display(), self.file.display());
        }
        eprintln!("captured to {}", self.file.display());
        Ok(())
    }
}
