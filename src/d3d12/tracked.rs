//! A resource without its device, which work that the device holds can own without a cycle.

use crate::layout::{HeapType, ResourceFlags, ResourceStates};
use crate::submit::Owner;
use parking_lot::Mutex;
use rangemap::RangeMap;
use std::ops::Range;
use std::sync::atomic::{AtomicU64, Ordering};

/// No state has this number.
const MIXED: u64 = u64::MAX;

pub(super) struct Tracked {
    /// The state that every subresource is in, or `MIXED`.
    uniform: AtomicU64,
    mixed: Mutex<RangeMap<u32, ResourceStates>>,
    pub storage: Owner,
    pub heap: Option<HeapType>,
}

impl Tracked {
    pub fn new(storage: Owner, heap: Option<HeapType>, state: ResourceStates) -> Self {
        // Direct3D ignores the first state of a buffer.
        let state =
            Self::fixed_state(heap).unwrap_or(if storage.shape.is_buffer() { ResourceStates::COMMON } else { state });
        Self { uniform: AtomicU64::new(state.bits().into()), mixed: Mutex::default(), storage, heap }
    }

    /// The state that resources in such a heap never leave.
    pub fn fixed_state(heap: Option<HeapType>) -> Option<ResourceStates> {
        match heap? {
            HeapType::Upload => Some(ResourceStates::GENERIC_READ),
            HeapType::Readback => Some(ResourceStates::COPY_DEST),
            _ => None,
        }
    }

    #[inline]
    fn uniform(&self) -> Option<ResourceStates> {
        self.uniform.load(Ordering::Relaxed).try_into().ok().map(ResourceStates::from_bits_retain)
    }

    #[inline]
    pub fn state(&self, subresource: u32) -> ResourceStates {
        self.uniform().unwrap_or_else(|| self.run_at(subresource).1)
    }

    /// The state of a subresource, and the end of the run of those that share it.
    pub fn run_at(&self, subresource: u32) -> (u32, ResourceStates) {
        let mixed = self.mixed.lock();
        match (self.uniform(), mixed.get_key_value(&subresource)) {
            (None, Some((run, state))) => (run.end, *state),
            (uniform, _) => (u32::MAX, uniform.unwrap_or_default()),
        }
    }

    pub fn set_state(&self, subresources: Range<u32>, state: ResourceStates) {
        let (mut mixed, all) = (self.mixed.lock(), 0..self.storage.shape.subresource_count());
        if subresources != all && self.uniform() != Some(state) {
            self.uniform().into_iter().for_each(|before| mixed.insert(all.clone(), before));
            mixed.insert(subresources, state);
        } else {
            mixed.clear();
        }
        self.uniform.store(if mixed.len() > 1 { MIXED } else { state.bits().into() }, Ordering::Relaxed);
    }

    pub fn acts_like_buffer(&self) -> bool {
        self.storage.shape.is_buffer()
            || self.storage.shape.desc.flags.contains(ResourceFlags::ALLOW_SIMULTANEOUS_ACCESS)
    }

    pub fn promotes_to(&self, state: ResourceStates) -> bool {
        use ResourceStates as S;
        self.acts_like_buffer()
            || (S::COPY_DEST | S::COPY_SOURCE | S::PIXEL_SHADER_RESOURCE | S::NON_PIXEL_SHADER_RESOURCE).contains(state)
    }
}
