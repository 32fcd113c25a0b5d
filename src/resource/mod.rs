//! Images and buffers with their memory, their last GPU use, and which parts hold data yet.

mod create;
mod forced;
mod heap;
mod holds;
mod host_heap;
mod import;
mod locked;
mod mapped;
mod page;
mod path;
mod placed;
mod points;
mod reads;
mod sparse;
mod storage;
mod tracker;
mod undefined;
mod uses;

pub(crate) use create::{Committed, Factory};
pub(crate) use forced::forced_path;
pub(crate) use heap::HeapMemory;
pub(crate) use holds::Holds;
pub(crate) use import::check_handle;
pub(crate) use locked::{CpuCopy, Locked, UNLOCKED_COPY_BYTES};
pub(crate) use mapped::MappedBuffer;
pub(crate) use page::LEAST_OFFSET_ALIGNMENT;
pub(crate) use path::Verdict;
pub use path::{Path, StagingReason};
pub(crate) use placed::HEAP_ALIGNMENT;
pub(crate) use points::{Point, Points, Progress};
pub(crate) use sparse::{HeapMappings, Reservation, SparseBinds};
pub(crate) use storage::{Backing, Contents, Extent, Storage};
pub use uses::Access;
pub(crate) use uses::FEW_MARKS;
