//! `write_to_subresource`, `read_from_subresource`, heaps and mapping.

mod boxes;
#[path = "../common/mod.rs"]
mod common;
mod heaps;
mod paths;
