//! Direct3D 12's copy model.

#[path = "../common/mod.rs"]
mod common;
mod copies;
mod planes;
mod queues;
mod shared_memory;

const SLOW: &[&str] = &["all_24_bit_depths"];

#[test]
fn simulated_gpus_pass_these_tests() {
    common::rerun_on_every_simulated_gpu(SLOW);
}

#[test]
fn simulated_drivers_pass_these_tests() {
    common::rerun_on_every_simulated_driver(SLOW);
}
