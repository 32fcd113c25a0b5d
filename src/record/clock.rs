//! Learns what recording a staged box costs on this driver, from the first that are really recorded.
//!
//! A trial of our own would need a queue family, and could make the driver compile a shader.

use super::Command;
use crate::resource::Access;
use parking_lot::Mutex;
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};
use std::time::Instant;

/// In nanoseconds, as the cheapest driver has it. A guess that is too low stages some writes, which then correct it.
const FIRST_GUESS: u32 = 300;
/// What the library adds, for each box, to the driver's time.
const OWN_COST: u32 = 100;
/// A command may be slow since it is the first, so the quickest counts, and only once there have been enough.
const FEWEST_COMMANDS: u32 = 2;
const FEWEST_REGIONS: usize = 64;
const MOST_COMMANDS: u32 = 256;

#[derive(Default)]
struct Samples {
    commands: u32,
    regions: usize,
    quickest: Option<u32>,
}

#[derive(Default)]
pub(crate) struct RecordingClock {
    /// Zero until it is known.
    per_region: AtomicU32,
    samples: Mutex<Samples>,
}

impl RecordingClock {
    /// In nanoseconds.
    pub fn per_region(&self) -> f64 {
        match self.per_region.load(Relaxed) {
            0 => FIRST_GUESS.into(),
            known => known.into(),
        }
    }

    /// Runs `record`, which records `command`.
    pub(super) fn time(&self, command: &Command, record: impl FnOnce()) {
        let Command::CopyWithImage { access: Access::Write, regions, .. } = command else { return record() };
        let mut samples = self.samples.lock();
        if samples.commands >= MOST_COMMANDS || regions.is_empty() {
            return record();
        }
        let start = Instant::now();
        record();
        let each = u32::try_from(start.elapsed().as_nanos() / regions.len() as u128).unwrap_or(u32::MAX);
        samples.commands += 1;
        samples.regions += regions.len();
        let quickest = samples.quickest.map_or(each, |quickest| quickest.min(each));
        samples.quickest = Some(quickest);
        if samples.commands >= FEWEST_COMMANDS && samples.regions >= FEWEST_REGIONS {
            self.per_region.store(quickest.saturating_add(OWN_COST), Relaxed);
        }
    }
}
