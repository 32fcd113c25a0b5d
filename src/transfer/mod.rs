//! Moves bytes between the CPU and a resource: chooses a path, and carries out each of the three.

mod data;
mod exit;
mod host;
mod idle_write;
mod in_place;
mod janitor;
mod linear;
mod load;
mod manager;
mod one_copy;
mod part;
mod readback;
mod rows;
mod slots;
mod staged;
mod stats;
mod transfers;
mod versions;

pub(crate) use data::Data;
pub(crate) use host::HostImage;
pub(crate) use idle_write::IdleWrite;
pub use in_place::StagingRows;
pub(crate) use janitor::Janitor;
pub(crate) use load::{Cutter, Load};
pub(crate) use manager::MemoryManager;
pub(crate) use one_copy::{copy_parts, reach};
pub(crate) use part::{Part, Place};
pub(crate) use readback::add_read;
pub(crate) use slots::{LARGEST_SLOT, PAGE_BYTES, Slot, SlotNeed, Slots};
pub(crate) use staged::StagedWrite;
pub(crate) use stats::Counters;
pub use stats::{PassBreaks, PathStats, Stats};
pub(crate) use transfers::{Order, Transfers};
pub(crate) use versions::{Renaming, VersionsId};
