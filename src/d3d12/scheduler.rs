//! Holds each queue's work until it can be submitted.
//!
//! Queues may share a `VkQueue`. A wait for a value that nobody has signalled would block them all,
//! and our staged copies too, so what follows such a wait stays here.

use super::device::Shared;
use super::fence::{FenceCore, Gate};
use super::list::Recording;
use super::states::Timeline;
use crate::layout::TileMappings;
use crate::resource::{Hold, Storage};
use crate::transfer::Cause;
use crate::vulkan::Points;
use crate::{Error, QueueType, Result};
use parking_lot::Mutex;
use std::collections::VecDeque;
use std::sync::Arc;

pub(super) enum Work {
    /// Lists whose states are still to be applied, with their hold on what they use.
    Lists(Vec<Recording>, Vec<Hold>),
    Ops {
        recording: Recording,
        done: usize,
        _holds: Arc<Vec<Hold>>,
    },
    Tiles {
        storage: Arc<Storage>,
        mappings: TileMappings,
        heap: Option<Arc<Storage>>,
    },
    Signal(Arc<FenceCore>, u64),
    Wait(Arc<FenceCore>, u64),
    AtGate(Arc<Gate>),
}

pub(super) struct Backlog {
    kind: QueueType,
    work: VecDeque<Work>,
    /// The submitted work that the queue's next work follows.
    after: Points,
}

pub(super) type SharedBacklog = Arc<Mutex<Backlog>>;

#[derive(Default)]
pub(super) struct Scheduler {
    /// The queues with work left. Its lock comes before every other.
    waiting: Mutex<Vec<SharedBacklog>>,
}

impl Backlog {
    pub fn new(kind: QueueType) -> SharedBacklog {
        Arc::new(Mutex::new(Self { kind, work: VecDeque::new(), after: Points::default() }))
    }

    /// Applies the lists' states, and puts their operations at the front.
    fn start(&mut self, lists: Vec<Recording>, holds: Vec<Hold>, wrong: impl Fn(Error) -> Result<()>) -> Result<()> {
        let mut states = Timeline::default();
        lists.iter().try_for_each(|list| states.apply(&list.events, true, &wrong))?;
        states.commit(self.kind);
        let holds = Arc::new(holds);
        for recording in lists.into_iter().rev() {
            self.work.push_front(Work::Ops { recording, done: 0, _holds: holds.clone() });
        }
        Ok(())
    }

    /// Does the first piece of work, and says whether it could. Work that fails stays for a retry.
    fn step(&mut self, device: &Shared) -> Result<bool> {
        let (engine, gpu) = (&device.engine, device.engine.gpu());
        let Some(work) = self.work.front_mut() else { return Ok(false) };
        match work {
            Work::Lists(lists, holds) => {
                let (lists, holds) = (std::mem::take(lists), std::mem::take(holds));
                self.work.pop_front();
                // The call that could have taken an error has long returned.
                let warn = |error| {
                    device
                        .rules
                        .wrong_state(error)
                        .unwrap_or_else(|error| log::warn!("in a command list that a fence held: {error}"));
                    Ok(())
                };
                return self.start(lists, holds, warn).map(|()| true);
            }
            Work::Ops { recording, done, .. } => {
                let cause = Cause::CommandList(recording.name.clone());
                engine.append(&recording.ops, done, gpu.lane_for(self.kind), &mut self.after, &cause)?;
                engine.flush()?;
            }
            Work::Tiles { storage, mappings, heap } => {
                self.after.include(engine.bind_tiles(storage, mappings, heap.as_ref())?)
            }
            Work::Signal(fence, value) => fence.signal_after(gpu, *value, self.after)?,
            Work::Wait(fence, value) => {
                *work = Work::AtGate(fence.queue_gate(gpu, *value)?);
                return Ok(true);
            }
            Work::AtGate(gate) => match gate.opened.get() {
                Some(&after) => self.after.include(after),
                None => return Ok(false),
            },
        }
        self.work.pop_front();
        Ok(true)
    }
}

impl Scheduler {
    /// Adds work to a queue, and submits all that can go.
    pub fn enqueue(&self, device: &Shared, queue: &SharedBacklog, work: Work) -> Result<()> {
        device.engine.gpu().check_alive()?;
        let mut waiting = self.waiting.lock();
        let mut backlog = queue.lock();
        match work {
            Work::Lists(lists, holds) if backlog.work.is_empty() => {
                backlog.start(lists, holds, |error| device.rules.wrong_state(error))?
            }
            Work::Lists(lists, _) => {
                let uses = lists.iter().flat_map(|list| &*list.ops).flat_map(|op| op.uses());
                let holds = uses.map(|(storage, subresource, _)| Hold::new(storage, subresource)).collect();
                backlog.work.push_back(Work::Lists(lists, holds));
            }
            work => backlog.work.push_back(work),
        }
        drop(backlog);
        if !waiting.iter().any(|other| Arc::ptr_eq(other, queue)) {
            waiting.push(queue.clone());
        }
        run(&mut waiting, device)
    }

    /// Submits all that can go.
    pub fn advance(&self, device: &Shared) -> Result<()> {
        run(&mut self.waiting.lock(), device)
    }
}

fn run(waiting: &mut Vec<SharedBacklog>, device: &Shared) -> Result<()> {
    // One queue's signal can release another that came earlier in the list.
    let mut progress = true;
    while std::mem::take(&mut progress) {
        for queue in waiting.iter() {
            while queue.lock().step(device)? {
                progress = true;
            }
        }
    }
    waiting.retain(|queue| !queue.lock().work.is_empty());
    Ok(())
}
