//! Lends slices of capped CPU-visible memory. It knows nothing of commands or queues.
//!
//! A slice comes back when it is dropped. A batch keeps the slices that its commands use, so they come
//! back when whoever ran that batch learns that it has finished.

mod chunks;
mod pool;

pub(crate) use chunks::SliceRequest;
pub(crate) use pool::{DEFAULT_STAGING_CAP, IDLE_TIME, Shortage, Slice, Staging};
