//! What both Direct3D APIs share: it submits the batches that transfers fill, waits for them where it must, and finds
//! memory when that is short.

mod core;
mod exit;
mod janitor;
mod memory;
mod runner;
mod settle;
mod transfers;

pub(crate) use core::{Cache, Core};
pub(crate) use janitor::Janitor;
