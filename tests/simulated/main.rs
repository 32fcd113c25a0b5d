//! What only a simulated GPU can show. The other suites also run on all 21, from their own binaries.

#[path = "../common/mod.rs"]
mod common;
mod families;
mod faults;
mod full_heaps;
mod objections;
mod placement;
