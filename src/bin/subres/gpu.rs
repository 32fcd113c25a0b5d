//! Opens the device that the global flags ask for.

use crate::capture::Capture;
use crate::failure::{Result, fail};
use std::cell::Cell;
use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};
use subres::{AdapterInfo, Device, DeviceOptions, Path};

/// False under `scripts/gpu`, whose kernel does nothing.
pub fn runs_commands() -> bool {
    std::env::var_os("SUBRES_NOOP_GPU").is_none_or(|name| name.is_empty())
}

pub struct Gpu {
    options: DeviceOptions,
    validation_messages: Arc<AtomicUsize>,
    capture_file: Option<PathBuf>,
    capture: Cell<Option<Capture>>,
}

impl Gpu {
    pub fn new(adapter: Option<&str>, validate: bool, capture_file: Option<PathBuf>) -> Self {
        let mut options = DeviceOptions::default();
        if let Some(adapter) = adapter {
            options.adapter = adapter.into();
        }
        let validation_messages = Arc::new(AtomicUsize::new(0));
        if validate {
            let count = Arc::clone(&validation_messages);
            options.validation = Some(Arc::new(move |message| {
                count.fetch_add(1, Ordering::Relaxed);
                eprintln!("validation: {message}");
            }));
        }
        Self { options, validation_messages, capture_file, capture: Cell::new(None) }
    }

    pub fn open(&self, path: Option<Path>) -> Result<Device> {
        let mut options = self.options.clone();
        options.path = path;
        let device = Device::new(&options)?;
        self.capture.set(self.capture_file.as_ref().map(|file| Capture::start(&device, file)).transpose()?);
        Ok(device)
    }

    pub fn finish_capture(&self) -> Result<()> {
        match self.capture.take() {
            None if self.capture_file.is_some() => {
                fail!("there is nothing to capture, since this command opens no device")
            }
            capture => capture.map_or(Ok(()), Capture::finish),
        }
    }

    pub fn adapters(&self) -> Result<Vec<AdapterInfo>> {
        Ok(Device::adapters(&self.options)?)
    }

    pub fn check_validation(&self) -> Result<()> {
        match self.validation_messages.load(Ordering::Relaxed) {
            0 => Ok(()),
            count => fail!("the validation layer reported {count} message(s)"),
        }
    }
}
