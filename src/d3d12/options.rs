//! Options for opening a device, and their environment variables.

use super::Rules;
use crate::error::{Error, Result};
use crate::resource::Path;
use crate::vulkan::{AdapterChoice, ValidationHandler};
use std::env;

/// How to open or adopt a device. Start from `DeviceOptions::default()`.
#[derive(Clone)]
#[non_exhaustive]
pub struct DeviceOptions {
    /// Which adapter to open.
    pub adapter: AdapterChoice,
    /// The Vulkan loader to use in place of the system's.
    pub entry: Option<ash::Entry>,
    /// Whether Microsoft's pages or Windows decide, where they differ.
    pub rules: Rules,
    /// Forces [`Path::Host`] for textures, or [`Path::Staged`] for all that cannot be mapped.
    /// `None` reads `SUBRES_PATH`.
    pub path: Option<Path>,
    /// Overrides the detection of unified memory.
    pub uma: Option<bool>,
    /// The most staging memory to hold, at least 4 KiB. The default is 64 MiB.
    pub staging_cap: u64,
    /// How many threads, the caller's among them, may share one host copy of 32 MiB or more. The default is 1.
    pub host_copy_threads: u32,
    /// Gives every buffer a device address.
    pub buffer_device_address: bool,
    /// Runs every queue on one queue family, so that no resource is shared. Some drivers compress only such images.
    pub single_queue_family: bool,
    /// Keeps blocks of memory small, and does not map those that hold only images. The default in a 32-bit process.
    pub conserve_address_space: bool,
    /// Turns on the validation layer with its synchronisation checks, and receives its errors.
    pub validation: Option<ValidationHandler>,
}

impl Default for DeviceOptions {
    fn default() -> Self {
        Self {
            adapter: AdapterChoice::Best,
            entry: None,
            rules: Rules::Documented,
            path: None,
            uma: None,
            staging_cap: 64 << 20,
            host_copy_threads: 1,
            buffer_device_address: false,
            single_queue_family: false,
            conserve_address_space: usize::BITS < 64,
            validation: None,
        }
    }
}

fn variable(name: &str) -> String {
    env::var_os(name).unwrap_or_default().to_string_lossy().into_owned()
}

impl DeviceOptions {
    pub(super) fn adapter_choice(&self) -> AdapterChoice {
        match &self.adapter {
            AdapterChoice::Best => variable("SUBRES_ADAPTER").as_str().into(),
            choice => choice.clone(),
        }
    }

    pub(super) fn forced_path(&self) -> Result<Option<Path>> {
        let (what, value) = match self.path {
            Some(path) => ("the forced path", path.to_string()),
            None => ("SUBRES_PATH", variable("SUBRES_PATH")),
        };
        match value.trim().to_ascii_lowercase().as_str() {
            "" | "auto" => Ok(None),
            "host" => Ok(Some(Path::Host)),
            "staged" => Ok(Some(Path::Staged)),
            _ => Err(Error::InvalidOption { what, value, expected: "auto, host or staged" }),
        }
    }
}
