//! Tracks resource states through command lists: transitions, promotion and decay.
//!
//! A list records what it expects. Those events are checked against what the list itself has
//! established when they are recorded, and against the resources' states when it runs.

use super::tracked::Tracked;
use crate::error::{Error, Result, check_known};
use crate::layout::{ResourceStates, RuleBook};
use crate::vulkan::QueueType;
use rangemap::RangeMap;
use rustc_hash::FxHashMap;
use std::ops::Range;
use std::sync::Arc;

pub(super) fn check_state(state: ResourceStates, rules: &RuleBook) -> Result<()> {
    check_known("resource state", state).or_else(|error| rules.wrong_state(error))?;
    if state.is_valid() {
        return Ok(());
    }
    let rule = "a state that writes cannot be combined with another";
    rules.impossible_state(Error::InvalidValue { what: "resource state", value: state.bits().into(), rule })
}

/// Subresources must be in `needed`. If `after` is given, they then move there.
pub(super) struct Event {
    pub resource: Arc<Tracked>,
    pub subresources: Range<u32>,
    pub needed: ResourceStates,
    pub after: Option<ResourceStates>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
struct Known {
    state: ResourceStates,
    promoted: bool,
}

impl Event {
    fn key(&self) -> usize {
        Arc::as_ptr(&self.resource).addr()
    }

    /// What is known of the subresources from `subresource` on after the event, given what was before.
    fn outcome(
        &self,
        subresource: u32,
        before: Option<Known>,
        wrong: impl Fn(Error) -> Result<()>,
    ) -> Result<Option<Known>> {
        let Self { ref resource, needed, after, .. } = *self;
        let moved = after.map(|state| Known { state, promoted: false });
        let Some(Known { state: actual, promoted }) = before else { return Ok(moved) };
        let satisfied = if after.is_some() { actual == needed } else { actual.contains(needed) };
        let adds_a_read =
            promoted && actual.is_read_only() && needed.is_read_only() && needed != ResourceStates::COMMON;
        if !satisfied && (actual == ResourceStates::COMMON || adds_a_read) && resource.promotes_to(needed) {
            return Ok(moved.or(Some(Known { state: actual | needed, promoted: true })));
        }
        if !satisfied {
            wrong(Error::WrongState { subresource, actual, needed })?;
        } else if let Some(needed) = after.filter(|_| Tracked::fixed_state(resource.heap).is_some()) {
            wrong(Error::WrongState { subresource, actual, needed })?;
        }
        Ok(moved.or(before))
    }
}

/// While a list is recorded, the resources' own states are not known yet.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Phase {
    Recording,
    Running,
}

/// The states that a run of events has left.
#[derive(Default)]
pub(super) struct States(FxHashMap<usize, (Arc<Tracked>, RangeMap<u32, Known>)>);

/// What a run of a resource's subresources was before a change.
type Undo = (usize, Range<u32>, Option<Known>);

impl States {
    /// Applies all of `events`, or none if `wrong` makes an error of a wrong state.
    pub fn apply(&mut self, events: &[Event], phase: Phase, wrong: impl Fn(Error) -> Result<()>) -> Result<()> {
        let mut undo = Vec::new();
        let outcome = events.iter().try_for_each(|event| self.apply_one(event, phase, &wrong, &mut undo));
        for (key, run, before) in undo.into_iter().rev().filter(|_| outcome.is_err()) {
            match (self.0.get_mut(&key), before) {
                (Some((_, runs)), Some(known)) => runs.insert(run, known),
                (Some((_, runs)), None) => runs.remove(run),
                (None, _) => {}
            }
        }
        outcome
    }

    fn apply_one(
        &mut self,
        event: &Event,
        phase: Phase,
        wrong: impl Fn(Error) -> Result<()>,
        undo: &mut Vec<Undo>,
    ) -> Result<()> {
        let is_fixed = Tracked::fixed_state(event.resource.heap).is_some();
        let mut start = event.subresources.start;
        while start < event.subresources.end {
            let (mut end, noted) = self.run_at(event.key(), start..event.subresources.end);
            let mut before = noted;
            if noted.is_none() && (phase == Phase::Running || is_fixed) {
                let (own_end, state) = event.resource.run_at(start);
                (end, before) = (end.min(own_end), Some(Known { state, promoted: false }));
            }
            if let Some(known) =
                event.outcome(start, before, &wrong)?.filter(|&known| !is_fixed && Some(known) != noted)
            {
                let (_, runs) = self.0.entry(event.key()).or_insert_with(|| (event.resource.clone(), RangeMap::new()));
                runs.insert(start..end, known);
                undo.push((event.key(), start..end, noted));
            }
            start = end;
        }
        Ok(())
    }

    /// What is noted for the first of `subresources`, and the end of the run that shares that.
    fn run_at(&self, key: usize, subresources: Range<u32>) -> (u32, Option<Known>) {
        match self.0.get(&key).and_then(|(_, runs)| runs.overlapping(&subresources).next()) {
            Some((run, known)) if run.start <= subresources.start => (run.end.min(subresources.end), Some(*known)),
            Some((run, _)) => (run.start, None),
            None => (subresources.end, None),
        }
    }

    /// Ends a submission: stores each state in its resource, after decay.
    pub fn commit(self, queue: QueueType) {
        for (resource, runs) in self.0.into_values() {
            for (run, Known { state, promoted }) in runs {
                let decays =
                    queue == QueueType::Copy || resource.acts_like_buffer() || (promoted && state.is_read_only());
                resource.set_state(run, if decays { ResourceStates::COMMON } else { state });
            }
        }
    }
}
