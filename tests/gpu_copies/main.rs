//! Direct3D 12's copy model.

#[path = "../common/mod.rs"]
mod common;
mod copies;
mod planes;
mod queues;
mod shared_memory;
