//! One thread writes a new resource while others copy it on the GPU.

use crate::common::simulation::Profile;
use crate::common::{Gpu, create, read, run_on};
use crate::{STAGING_CAP, runner};
use proptest::prelude::*;
use std::ops::Range;
use std::sync::Barrier;
use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};
use std::thread;
use subres::*;

/// Rows are as long as a footprint's pitch, and together several times the staging cap.
const ROW: u32 = 256;
const ROWS: u32 = 96;
const BYTES: usize = (ROW * ROWS) as usize;
/// What the dropped resource held. Write number `n`, counted from 1, stores `n`.
const RECYCLED: u8 = 0xEE;
const COPIES: usize = 3;

#[derive(Debug)]
struct Race {
    is_texture: bool,
    is_staged: bool,
    writes: Vec<Range<u32>>,
    copiers: [QueueType; 2],
}

fn any_race() -> impl Strategy<Value = Race> {
    let rows = prop_oneof![Just(0..ROWS), (0..ROWS, 0..ROWS).prop_map(|(a, b)| a.min(b)..a.max(b) + 1)];
    let kind = || prop::sample::select(&[QueueType::Direct, QueueType::Compute, QueueType::Copy][..]);
    (any::<[bool; 2]>(), prop::collection::vec(rows, 1..5), [kind(), kind()])
        .prop_map(|([is_texture, is_staged], writes, copiers)| Race { is_texture, is_staged, writes, copiers })
}

impl Race {
    fn create(&self, device: &Device) -> Resource {
        // Such a texture decays to COMMON after each submission, on any queue.
        let texture =
            ResourceDesc::texture_2d(Format::R8_UINT, ROW, ROWS).with_flags(ResourceFlags::ALLOW_SIMULTANEOUS_ACCESS);
        let resource = create(
            device,
            HeapType::Default,
            if self.is_texture { texture } else { ResourceDesc::buffer(BYTES as u64) },
        );
        resource.force_path(self.is_staged.then_some(Path::Staged)).unwrap();
        resource
    }

    fn write(&self, resource: &Resource, rows: Range<u32>, byte: u8) {
        let bytes = rows.start * ROW..rows.end * ROW;
        let data = vec![byte; bytes.len()];
        let region = if self.is_texture { Region::rect(0..ROW, rows) } else { Region::line(bytes) };
        resource.write_to_subresource(0, Some(region), &data, Pitch::TIGHT).unwrap();
    }

    fn copy(&self, list: &mut CommandList, target: &Resource, resource: &Resource) -> Result<()> {
        if !self.is_texture {
            return list.copy_resource(target, resource);
        }
        let placed = get_copyable_footprints(&resource.desc(), 0, 1, 0)?.subresources[0].placed;
        list.copy_texture_region(
            CopyLocation::Footprint(target, placed),
            Origin::ZERO,
            CopyLocation::Subresource(resource, 0),
            None,
        )
    }

    /// Each byte must be what the first `finished` writes left, or come from one up to number `started`.
    fn check(&self, seen: &[u8], finished: usize, started: usize) {
        for (row, bytes) in (0..).zip(seen.chunks(ROW as usize)) {
            let covers = |number: &usize| self.writes[number - 1].contains(&row);
            let old = (1..=finished).rfind(covers).unwrap_or(0);
            let mut allowed = [false; 256];
            (finished + 1..=started).filter(covers).chain([old]).for_each(|number| allowed[number] = true);
            let wrong = bytes.iter().find(|&&byte| !allowed[usize::from(byte)]);
            assert_eq!(wrong, None, "in row {row}, with {finished} writes finished and {started} started");
        }
    }

    fn run(&self, device: &Device) {
        let dropped = self.create(device);
        self.write(&dropped, 0..ROWS, RECYCLED);
        drop(dropped);
        device.wait_idle().unwrap();

        let (resource, start) = (self.create(device), Barrier::new(3));
        let (started, finished) = (AtomicUsize::new(0), AtomicUsize::new(0));
        let copy_and_check = |kind| {
            let target = create(device, HeapType::Readback, ResourceDesc::buffer(BYTES as u64));
            start.wait();
            for _ in 0..COPIES {
                let finished = finished.load(SeqCst);
                run_on(device, kind, |list| self.copy(list, &target, &resource)).unwrap();
                self.check(&read(&target, 0), finished, started.load(SeqCst));
            }
        };
        thread::scope(|scope| {
            self.copiers.into_iter().for_each(|kind| _ = scope.spawn(move || copy_and_check(kind)));
            start.wait();
            for (number, rows) in (1..).zip(&self.writes) {
                started.store(number, SeqCst);
                self.write(&resource, rows.clone(), number as u8);
                finished.store(number, SeqCst);
            }
        });
        self.check(&read(&resource, 0), self.writes.len(), self.writes.len());
    }
}

/// On the driver itself, and on a discrete GPU with three queue families.
#[test]
fn model_of_writes_that_race_with_gpu_copies() {
    let tiny_ring = |options: &mut DeviceOptions| options.staging_cap = STAGING_CAP;
    let discrete = Gpu::simulated(Profile { lags: true, ..Profile::of("nvidia-gtx1660s-bar214") }, tiny_ring);
    for gpu in [Some(Gpu::with(tiny_ring)), discrete].into_iter().flatten() {
        let outcome = runner(40).run(&any_race().no_shrink(), |race| {
            race.run(&gpu);
            prop_assert_eq!(gpu.take_messages(), [""; 0]);
            Ok(())
        });
        outcome.unwrap();
        assert!(gpu.stats().staged.bytes > 10 * STAGING_CAP, "{:?}", gpu.stats());
    }
}
