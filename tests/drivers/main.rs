//! What differs between real drivers: their tilings, their bugs, and the images that they lack.
//!
//! Each test asks the driver what it offers, and so runs on any. `scripts/gpu` has those that they were written for.

#[path = "../common/mod.rs"]
mod common;
mod faults;
mod manual;
mod model;
mod profiles;
mod random_boxes;

/// The version whose answers the manual and the simulation's profiles give.
const KNOWN_MESA: &str = "Mesa 26.1.";

/// The name of this run's GPU, or `None` and a skip if it is no real driver of that version.
fn known_gpu(gpu: &common::Gpu) -> Option<&'static str> {
    let name = common::noop_gpu().filter(|_| gpu.adapter().driver.contains(KNOWN_MESA));
    if name.is_none() {
        common::skip(&format!("the answers of a real driver of {KNOWN_MESA}x"));
    }
    name
}
