//! The work that a queue hands to the scheduler.

use super::states::{Event, Phase, States};
use crate::device::Core;
use crate::error::{Error, Result};
use crate::layout::RuleBook;
use crate::record::{Cause, Op, Supplies};
use crate::resource::{HeapMappings, Holds, Points, Storage};
use crate::submit::{Job, Submitter};
use crate::vulkan::QueueType;
use std::sync::Arc;

/// What a closed list holds. Executions share it, so a reset does not disturb them.
#[derive(Clone)]
pub(super) struct Recording {
    pub ops: Arc<[Op<'static>]>,
    pub events: Arc<[Event]>,
    pub name: Arc<str>,
}

/// The lists of one `ExecuteCommandLists`.
pub(super) struct Lists {
    lists: Vec<(Recording, Supplies)>,
    kind: QueueType,
    /// Once they wait behind a fence.
    holds: Option<Holds>,
    submitter: Arc<Submitter>,
    rules: Arc<RuleBook>,
}

impl Lists {
    /// Takes all that the lists need, so that only a wrong state can still refuse them.
    pub fn new(lists: Vec<Recording>, kind: QueueType, core: &Core, rules: &Arc<RuleBook>) -> Result<Self> {
        let supply = |list: Recording| core.supplies_for(&list.ops).map(|supplies| (list, supplies));
        let lists = lists.into_iter().map(supply).collect::<Result<_>>()?;
        Ok(Self { lists, kind, holds: None, submitter: core.submitter.clone(), rules: rules.clone() })
    }

    fn wrong_state(&self, error: Error) -> Result<()> {
        match self.rules.wrong_state(error) {
            // The call that could have taken an error has long returned.
            Err(error) if self.holds.is_some() => log::warn!("in a command list that a fence held: {error}"),
            outcome => outcome?,
        }
        Ok(())
    }
}

impl Job for Lists {
    fn run(&mut self, after: &mut Points) -> Result<()> {
        let mut states = States::default();
        for (list, _) in &self.lists {
            states.apply(&list.events, Phase::Running, |error| self.wrong_state(error))?;
        }
        states.commit(self.kind);
        let queue = self.submitter.timelines.gpu.queue_for(self.kind);
        for (list, supplies) in &self.lists {
            if self.submitter.append(&list.ops, supplies, queue, after, &Cause::CommandList(list.name.clone())) {
                self.submitter.flush_quietly();
            }
        }
        Ok(())
    }

    fn hold(&mut self) {
        let mut uses = Vec::new();
        for op in self.lists.iter().flat_map(|(list, _)| &*list.ops) {
            op.for_each_use(|used| uses.push((used.storage, used.extent, used.access)));
        }
        self.holds = Some(Holds::new(uses));
    }
}

pub(super) enum TileSource {
    Given(HeapMappings),
    /// Pairs of a tile in this resource and one in the destination. Its mappings are read when the job runs.
    Copied(Arc<Storage>, Vec<(u32, u32)>),
}

pub(super) struct TileUpdate {
    pub storage: Arc<Storage>,
    pub source: TileSource,
    pub submitter: Arc<Submitter>,
    pub is_held: bool,
}

impl Job for TileUpdate {
    fn run(&mut self, after: &mut Points) -> Result<()> {
        self.submitter.flush_through(*after)?;
        let bound = match &self.source {
            TileSource::Given(mappings) => self.submitter.bind_tiles(&self.storage, std::slice::from_ref(mappings)),
            TileSource::Copied(from, pairs) => {
                self.submitter.bind_tiles(&self.storage, &from.reservation("copy_tile_mappings")?.copy_mappings(pairs))
            }
        };
        match bound {
            // A copied heap does not suit the destination. Trying again would stall the queue for ever.
            Err(error @ (Error::MissingFeature { .. } | Error::Misaligned { .. })) if self.is_held => {
                log::warn!("in a copy of tile mappings that a fence held: {error}");
            }
            point => after.include(point?.into()),
        }
        Ok(())
    }

    fn hold(&mut self) {
        self.is_held = true;
    }
}
