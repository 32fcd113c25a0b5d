//! Opens the device that the global flags ask for.

use crate::failure::{Result, fail};
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};
use subres::{AdapterInfo, Device, DeviceOptions, Path};

pub struct Gpu {
    options: DeviceOptions,
    validation_messages: Arc<AtomicUsize>,
}

impl Gpu {
    pub fn new(adapter: Option<&str>, validate: bool) -> Self {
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
        Self { options, validation_messages }
    }

    pub fn open(&self, path: Option<Path>) -> Result<Device> {
        let mut options = self.options.clone();
        options.path = path;
        Ok(Device::new(&options)?)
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
