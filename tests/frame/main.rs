//! A Direct3D 11 frame: passes, renaming, DYNAMIC and linear textures, and deferred contexts, with real draws.

mod bounds;
mod breaks;
#[path = "../common/mod.rs"]
mod common;
mod deferred;
mod draws;
mod failures;
mod linear;
mod textures;
mod whole_buffers;

use common::Gpu;
use common::simulation::Profile;
use subres::DeviceOptions;

#[global_allocator]
static ALLOCATOR: common::counting::Counting = common::counting::Counting;

const KIB: u64 = 1 << 10;
const MIB: u64 = 1 << 20;

/// A discrete GPU whose calls are counted, and on which work finishes only when it is waited for.
fn lagging(configure: impl FnOnce(&mut DeviceOptions)) -> Option<Gpu> {
    Gpu::simulated(Profile { lags: true, ..Profile::of("nvidia-gtx1660s-bar214") }, configure)
}

const SLOW: &[&str] = &["draws::", "bounds::", "breaks::", "deferred::", "failures::", "whole_buffers::"];

#[test]
fn simulated_gpus_pass_these_tests() {
    common::rerun_on_every_simulated_gpu(SLOW);
}

#[test]
fn simulated_drivers_pass_these_tests() {
    common::rerun_on_every_simulated_driver(&["draws::", "bounds::"]);
}
