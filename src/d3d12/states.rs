//! Tracks resource states through command lists: transitions, promotion and decay.
//!
//! A list records what it expects. Those events are checked against what the list itself has
//! established when they are recorded, and against the resources' states when it runs.

use crate::error::check_known;
use crate::resource::Storage;
use crate::{Error, HeapType, QueueType, ResourceFlags, ResourceStates, Result};
use rustc_hash::FxHashMap;
use std::sync::Arc;
use std::sync::atomic::{AtomicU32, Ordering};

/// A resource without its device, which work that the device holds can own without a cycle.
pub(super) struct Tracked {
    pub storage: Arc<Storage>,
    pub heap: Option<HeapType>,
    states: Box<[AtomicU32]>,
}

pub(super) fn check_state(state: ResourceStates) -> Result<()> {
    check_known("resource state", state)?;
    let rule = "a state that writes cannot be combined with another";
    if state.is_valid() {
        Ok(())
    } else {
        Err(Error::InvalidValue { what: "resource state", value: state.bits().into(), rule })
    }
}

impl Tracked {
    pub fn new(storage: Arc<Storage>, heap: Option<HeapType>, state: ResourceStates) -> Self {
        // Direct3D ignores the first state of a buffer.
        let state =
            Self::fixed_state(heap).unwrap_or(if storage.shape.is_buffer() { ResourceStates::COMMON } else { state });
        Self { states: storage.subresources().map(|_| AtomicU32::new(state.bits())).collect(), storage, heap }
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
    pub fn state(&self, subresource: u32) -> ResourceStates {
        ResourceStates::from_bits_retain(self.states[subresource as usize].load(Ordering::Relaxed))
    }

    fn acts_like_buffer(&self) -> bool {
        self.storage.shape.is_buffer()
            || self.storage.shape.desc.flags.contains(ResourceFlags::ALLOW_SIMULTANEOUS_ACCESS)
    }

    fn promotes_to(&self, state: ResourceStates) -> bool {
        use ResourceStates as S;
        self.acts_like_buffer()
            || (S::COPY_DEST | S::COPY_SOURCE | S::PIXEL_SHADER_RESOURCE | S::NON_PIXEL_SHADER_RESOURCE).contains(state)
    }
}

/// A subresource must be in `needed`. If `after` is given, it then moves there.
pub(super) struct Event {
    pub resource: Arc<Tracked>,
    pub subresource: u32,
    pub needed: ResourceStates,
    pub after: Option<ResourceStates>,
}

#[derive(Clone)]
struct Known {
    resource: Arc<Tracked>,
    state: ResourceStates,
    promoted: bool,
}

/// The states that a run of events has left.
#[derive(Default)]
pub(super) struct Timeline(FxHashMap<(usize, u32), Known>);

impl Timeline {
    /// Applies all of `events`, or none if `wrong` makes an error of a wrong state. While a list is
    /// recorded (`running` is false), the resources' own states are not known yet.
    pub fn apply(&mut self, events: &[Event], running: bool, wrong: impl Fn(Error) -> Result<()>) -> Result<()> {
        let mut changes = FxHashMap::default();
        for &Event { ref resource, subresource, needed, after } in events {
            let key = (Arc::as_ptr(resource).addr(), subresource);
            let fixed = Tracked::fixed_state(resource.heap);
            let known = changes.get(&key).or(self.0.get(&key)).map(|known: &Known| (known.state, known.promoted));
            let current = known.or((running || fixed.is_some()).then(|| (resource.state(subresource), false)));
            let mut next = after.map(|state| (state, false)).or(current);
            if let Some((actual, promoted)) = current {
                let satisfied = if after.is_some() { actual == needed } else { actual.contains(needed) };
                let adds_a_read =
                    promoted && actual.is_read_only() && needed.is_read_only() && needed != ResourceStates::COMMON;
                if !satisfied && (actual == ResourceStates::COMMON || adds_a_read) && resource.promotes_to(needed) {
                    next = after.map(|state| (state, false)).or(Some((actual | needed, true)));
                } else if !satisfied || (fixed.is_some() && after.is_some()) {
                    wrong(Error::WrongState {
                        subresource,
                        actual,
                        needed: if satisfied { after.unwrap_or(needed) } else { needed },
                    })?;
                }
            }
            if let Some((state, promoted)) = next.filter(|_| fixed.is_none()) {
                changes.insert(key, Known { resource: resource.clone(), state, promoted });
            }
        }
        self.0.extend(changes);
        Ok(())
    }

    /// Ends a submission: stores each state in its resource, after decay.
    pub fn commit(self, queue: QueueType) {
        for ((_, subresource), Known { resource, state, promoted }) in self.0 {
            let decays = queue == QueueType::Copy || resource.acts_like_buffer() || (promoted && state.is_read_only());
            resource.states[subresource as usize].store(if decays { 0 } else { state.bits() }, Ordering::Relaxed);
        }
    }
}
