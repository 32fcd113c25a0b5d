//! What only a simulated GPU can show. The other suites also run on all 21, from their own binaries.

mod allocations;
#[path = "../common/mod.rs"]
mod common;
mod drivers;
mod families;
mod faults;
mod floor;
mod full_heaps;
mod objections;
mod placed;
mod placement;
mod prices;
mod reads;
mod uploader;
mod uploader_faults;
