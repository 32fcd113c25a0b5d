//! `write_to_subresource`, `read_from_subresource`, heaps and mapping.

mod boxes;
#[path = "../common/mod.rs"]
mod common;
mod heaps;
mod paths;
mod prices;
mod spans;
mod threads;

const SLOW: &[&str] = &["every_format", "large_host_copy"];

#[test]
fn simulated_gpus_pass_these_tests() {
    common::rerun_on_every_simulated_gpu(SLOW);
}

#[test]
fn simulated_drivers_pass_these_tests() {
    common::rerun_on_every_simulated_driver(SLOW);
}
