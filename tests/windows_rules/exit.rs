//! A program that exits with a live device.
#![cfg(unix)]

use crate::common::busy::{Busy, drain};
use crate::common::simulation::{Profile, Simulation};
use crate::common::*;
use crate::support::*;
use std::sync::OnceLock;
use std::time::Duration;
use std::{env, process, thread};
use subres::*;

const IS_CHILD: &str = "SUBRES_TEST_EXITS";
static SIMULATION: OnceLock<Simulation> = OnceLock::new();

/// Runs after the destructors of the driver and the layer, for as long as several of the background thread's rounds.
extern "C" fn linger() {
    let calls = || ["vkGetSemaphoreCounterValue", "vkDestroyImage"].map(|name| SIMULATION.wait().calls(name));
    let before = calls();
    thread::sleep(Duration::from_millis(800));
    if calls() != before {
        process::abort();
    }
}

fn exit_with_work_to_free() -> ! {
    // SAFETY: the function is part of this program.
    assert_eq!(unsafe { libc::atexit(linger) }, 0);
    let simulation = SIMULATION.get_or_init(|| Simulation::new(Profile::of("nvidia-gtx1660s-bar214")));
    let gpu = Gpu::open(Some(simulation.clone()), |options| options.rules = Rules::Windows).unwrap();
    let (busy, queue) = (Busy::new(&gpu), gpu.create_command_queue(QueueType::Direct));
    let (mut list, fence) = (gpu.create_command_list(QueueType::Direct), gpu.create_fence(0));
    let texture = create(&gpu, HeapType::Default, target(RGBA8, 4));
    list.clear(&texture, &WHOLE_VIEW, ClearValue::Colour([1.0; 4]), &[]).and_then(|()| list.close()).unwrap();
    queue.execute_command_lists(&[&list]).and_then(|()| queue.signal(&fence, 1)).unwrap();
    drop((list, texture, busy));
    drain(&gpu, QueueType::Direct);
    process::exit(42)
}

#[test]
fn the_background_thread_leaves_vulkan_alone_once_the_program_exits() {
    if env::var_os(IS_CHILD).is_some() {
        exit_with_work_to_free();
    }
    if can_simulate() {
        let mut child = process::Command::new(env::current_exe().unwrap());
        let output = child.args(["--exact", thread::current().name().unwrap()]).env(IS_CHILD, "1").output().unwrap();
        assert_eq!(output.status.code(), Some(42), "{output:?}");
    }
}
