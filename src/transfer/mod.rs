//! Moves bytes between the CPU and a resource: chooses a path, and carries out each of the three.

mod data;
mod host;
mod janitor;
mod load;
mod manager;
mod one_copy;
mod part;
mod readback;
mod rows;
mod staged;
mod stats;
mod transfers;
mod versions;

pub(crate) use data::Data;
pub(crate) use janitor::Janitor;
pub(crate) use manager::MemoryManager;
pub(crate) use part::{Part, Place};
pub use stats::{PathStats, Stats};
pub(crate) use transfers::{Order, Transfers};
pub(crate) use versions::{Renaming, VersionsId};
