//! A long run of mixed operations ends with memory and Vulkan objects where they were.

mod common;
#[path = "model/machines/mod.rs"]
mod machines;

use common::simulation::Profile;
use common::{Gpu, counting, pattern};
use machines::{Direct3D11, Direct3D12, Kind, Machine, Step};

#[global_allocator]
static ALLOCATOR: counting::Counting = counting::Counting;

const PHASES: u64 = 10;
/// Maps and queues keep the room that their busiest moment needed.
const HEAP_SLACK: usize = 256 << 10;

fn soak(operations: u64) {
    // The heap is counted for the whole process.
    static ALONE: parking_lot::Mutex<()> = parking_lot::Mutex::new(());
    let _alone = ALONE.lock();
    let Some(gpu) = Gpu::simulated(Profile::of("amd-navi10-radv-bar256"), |options| options.staging_cap = 16 << 10)
    else {
        return;
    };
    let texture = Kind::new([6, 3, 40, 30, 1, 2, 0, 0]);
    let (mut textures, mut buffers, mut context) =
        (Direct3D12::new(&gpu, texture), Direct3D12::new(&gpu, Kind::BUFFER), Direct3D11::new(&gpu, texture));
    let mut phase = |phase: u64| {
        for index in 0..operations / PHASES {
            let step =
                Step::new(pattern((phase << 32 | index).wrapping_mul(0x9E37_79B9_7F4A_7C15), 16).try_into().unwrap());
            match index % 3 {
                0 => textures.apply(&step),
                1 => buffers.apply(&step),
                _ => context.apply(&step),
            }
        }
        textures.check_all();
        buffers.check_all();
        context.check_all();
        gpu.wait_idle().unwrap();
        let untrimmed = gpu.simulation().live_objects();
        gpu.trim().unwrap();
        // The simulation's own logs are on the same heap.
        gpu.simulation().state().labels = Vec::new();
        gpu.simulation().state().names = Default::default();
        let held: u64 = gpu.memory_budgets().iter().map(|heap| heap.allocated).sum();
        println!(
            "phase {phase}: {untrimmed:?} objects, trimmed to {:?}, {} bytes of heap",
            gpu.simulation().live_objects(),
            counting::live_bytes()
        );
        assert!(untrimmed.iter().all(|&count| count < 64), "{untrimmed:?}");
        (gpu.simulation().live_objects(), held, counting::live_bytes())
    };
    let (objects, held, heap) = phase(0);
    for index in 1..PHASES {
        let now = phase(index);
        assert!(
            (now.0, now.1) == (objects, held) && now.2 < heap + HEAP_SLACK,
            "{now:?} after {:?}",
            (objects, held, heap)
        );
    }
}

#[test]
fn a_short_soak_ends_flat() {
    soak(10_000);
}

#[test]
#[ignore = "it takes minutes"]
fn a_million_operations_end_flat() {
    soak(1_000_000);
}
