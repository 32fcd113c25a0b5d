//! Images and buffers with their memory, their last GPU use, and which parts hold data yet.

mod activity;
mod create;
mod mapped;
mod path;
mod sparse;
mod storage;

pub use activity::Access;
pub(crate) use activity::Hold;
pub(crate) use create::{Factory, HEAP_ALIGNMENT};
pub use path::{Path, StagingReason};
pub(crate) use sparse::Reservation;
pub(crate) use storage::{Backing, CpuAccess, Storage};
