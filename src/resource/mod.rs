//! Images and buffers, each of which is a [`Storage`]: its Vulkan object, its memory, and which parts hold data yet.
//!
//! Whether a part is busy is known in one place, the tracker of its storage or heap, and is asked through [`Locked`].
//! Commands that have joined no batch yet leave only an [`OpenUse`].

mod create;
mod extent;
mod forced;
mod heap;
mod holds;
mod host_heap;
mod import;
mod locked;
mod mapped;
mod open_use;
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

pub(crate) use create::Factory;
pub(crate) use extent::{Extent, WHOLE, one_subresource};
pub(crate) use forced::forced_path;
pub(crate) use heap::HeapMemory;
pub(crate) use holds::Holds;
pub(crate) use import::check_handle;
pub(crate) use locked::{CpuCopy, Locked, UNLOCKED_COPY_BYTES};
pub(crate) use mapped::MappedBuffer;
pub(crate) use open_use::OpenUse;
pub(crate) use page::LEAST_OFFSET_ALIGNMENT;
pub use path::{Path, StagingReason};
pub(crate) use placed::HEAP_ALIGNMENT;
pub(crate) use points::{Point, Points, Progress};
pub(crate) use sparse::{HeapMappings, Reservation, SparseBinds};
pub(crate) use storage::{Backing, Blueprint, Contents, Storage};
pub(crate) use undefined::Undefined;
pub use uses::Access;
pub(crate) use uses::FEW_MARKS;
