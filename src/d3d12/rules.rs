//! Every difference between Microsoft's pages and the Windows runtime.

use crate::error::{Error, Result, check_call};
use crate::layout::Region;
use crate::resource::Storage;
use std::sync::atomic::{AtomicBool, Ordering};

/// Which authority decides where Microsoft's pages and Windows differ.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Rules {
    /// The pages, extended so that the CPU can also read and write DEFAULT resources.
    #[default]
    Documented,
    /// The runtime, for translation layers. A wrong state is only a warning, logged once.
    Windows,
}

pub(super) struct RuleBook {
    rules: Rules,
    warned: AtomicBool,
}

impl RuleBook {
    pub fn new(rules: Rules) -> Self {
        Self { rules, warned: AtomicBool::new(false) }
    }

    pub fn wrong_state(&self, error: Error) -> Result<()> {
        if self.rules == Rules::Documented {
            return Err(error);
        }
        if !self.warned.swap(true, Ordering::Relaxed) {
            log::warn!("{error}. Further wrong states are not reported");
        }
        Ok(())
    }

    #[inline]
    pub fn check_cpu_transfer(&self, storage: &Storage, subresource: u32, region: Option<Region>) -> Result<()> {
        if self.rules == Rules::Documented {
            return Ok(());
        }
        let call = "a CPU transfer under the Windows rules";
        check_call(!storage.shape.is_buffer(), call, "the resource is a buffer; map it instead")?;
        check_call(storage.mappable, call, "the texture's heap is not CPU-visible")?;
        match region.filter(Region::is_empty) {
            Some(empty) => empty.check_within(storage.shape.subresource(subresource)?.padded_size().map(u64::from)),
            None => Ok(()),
        }
    }
}
