//! A device with no thread.

use crate::common::busy::Busy;
use crate::common::simulation::Profile;
use crate::common::{create, fill, renderer};
use subres::*;

#[test]
fn simulated_tidy_frees_finished_work_and_never_blocks() {
    let Some(gpu) = renderer::simulated(Profile::of("nvidia-k1100m-nobar")) else { return };
    let (buffer, simulation) = (create(&gpu, HeapType::Default, ResourceDesc::buffer(12_348)), gpu.simulation());
    let busy = Busy::new(&gpu);
    fill(&buffer, 0, 1);
    gpu.flush_uploads().unwrap();
    drop(buffer);
    gpu.tidy().unwrap();
    assert_eq!(simulation.live_with_width(12_348), 1);
    drop(busy);
    let submissions = simulation.calls("vkQueueSubmit");
    gpu.tidy().unwrap();
    assert_eq!(simulation.live_with_width(12_348), 0);
    assert_eq!(["vkQueueSubmit", "vkWaitSemaphores"].map(|name| simulation.calls(name)), [submissions, 0]);
}

/// Runs alone in a child process, where no other test's device has a thread.
#[cfg(target_os = "linux")]
#[test]
fn the_option_and_the_uploader_start_no_thread() {
    const ALONE: &str = "SUBRES_TEST_ALONE";
    if std::env::var_os(ALONE).is_none() {
        let mut child = std::process::Command::new(std::env::current_exe().unwrap());
        let output = child.arg("start_no_thread").env(ALONE, "1").output().unwrap();
        let report = String::from_utf8_lossy(&output.stdout);
        return assert!(output.status.success() && report.contains(" 1 passed"), "{report}");
    }
    let threads_with = |background_thread| {
        let gpu = crate::common::Gpu::with(|options| options.background_thread = background_thread);
        let before = std::fs::read_dir("/proc/self/task").unwrap().count();
        // SAFETY: the device outlives the uploader.
        let _uploader = unsafe { Uploader::new(&gpu.vulkan(), &UploaderOptions::default()) }.unwrap();
        assert_eq!(std::fs::read_dir("/proc/self/task").unwrap().count(), before);
        (before, gpu)
    };
    // Each device stays open, and the driver starts as many threads for one as for the next.
    let [(first, _first), (without, _without), (with, _with)] = [false, false, true].map(threads_with);
    assert_eq!(with - without, without - first + 1);
}
