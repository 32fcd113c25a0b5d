//! Options for opening a device, and their environment variables.

use crate::layout::Rules;
use crate::resource::Path;
use crate::staging::DEFAULT_STAGING_CAP;
use crate::transfer::Pricing;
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
    /// How a transfer whose path is not forced chooses between a host copy and staging.
    pub pricing: Pricing,
    /// Overrides the detection of unified memory.
    pub uma: Option<bool>,
    /// The most staging memory to hold, at least 4 KiB. The default is 64 MiB.
    pub staging_cap: u64,
    /// How many threads, the caller's among them, may share one host copy of 32 MiB or more. The default is 1.
    pub host_copy_threads: u32,
    /// Lets a thread free finished work and idle memory. The default is true. A Windows DLL turns it off and calls
    /// [`Device::tidy`](super::Device::tidy), since a thread cannot be joined while a DLL is being unloaded.
    pub background_thread: bool,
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
            pricing: Pricing::Measured,
            uma: None,
            staging_cap: DEFAULT_STAGING_CAP,
            host_copy_threads: 1,
            background_thread: true,
            buffer_device_address: false,
            single_queue_family: false,
            conserve_address_space: usize::BITS < 64,
            validation: None,
        }
    }
}

impl DeviceOptions {
    pub(super) fn adapter_choice(&self) -> AdapterChoice {
        match &self.adapter {
            AdapterChoice::Best => env::var_os("SUBRES_ADAPTER").unwrap_or_default().to_string_lossy().as_ref().into(),
            choice => choice.clone(),
        }
    }
}
