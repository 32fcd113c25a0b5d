//! Moments of the GPU's work. Each Vulkan queue has a timeline that counts its batches.

use crate::vulkan::MAX_QUEUES;
use std::sync::atomic::{AtomicU64, Ordering};

/// When one batch has finished.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Point {
    pub queue: usize,
    pub value: u64,
}

/// A value on each queue's timeline.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Points(pub [u64; MAX_QUEUES]);

impl From<Point> for Points {
    fn from(point: Point) -> Self {
        let mut points = Self::default();
        points.0[point.queue] = point.value;
        points
    }
}

impl Points {
    pub fn include(&mut self, other: Self) {
        self.0 = std::array::from_fn(|queue| self.0[queue].max(other.0[queue]));
    }

    pub fn covers(&self, other: Self) -> bool {
        self.0.iter().zip(other.0).all(|(&own, other)| own >= other)
    }
}

/// How far the GPU is known to have come.
#[derive(Default)]
pub(crate) struct Progress([AtomicU64; MAX_QUEUES]);

impl Progress {
    pub fn done(&self) -> Points {
        Points(self.0.each_ref().map(|value| value.load(Ordering::Acquire)))
    }

    pub fn advance(&self, point: Point) {
        self.0[point.queue].fetch_max(point.value, Ordering::AcqRel);
    }
}
