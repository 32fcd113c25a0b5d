//! Command lists: their life cycle, barriers and the caller's own commands.
#![allow(unsafe_code)]

use super::jobs::Recording;
use super::states::{Event, Phase, States, check_state};
use super::tracked::Tracked;
use super::{Device, Resource};
use crate::error::{Error, Result, check_call};
use crate::layout::ResourceStates;
use crate::record::{CallerCommands, Op, discards_before, lower_discard};
use crate::resource::Access;
use crate::vulkan::QueueType;
use ash::vk;
use rustc_hash::FxHashSet;
use std::sync::Arc;

/// Orders GPU work, and changes what a resource is ready for.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
#[doc(alias = "D3D12_RESOURCE_BARRIER")]
pub enum Barrier<'a> {
    /// Moves subresources from one state to another.
    Transition {
        /// The resource.
        resource: &'a Resource,
        /// One subresource, or `None` for all.
        subresource: Option<u32>,
        /// The state that they are in.
        before: ResourceStates,
        /// The state that they move to.
        after: ResourceStates,
    },
    /// Hands shared memory from one placed or reserved resource to another.
    Aliasing {
        /// The resource that stops using it, or `None` for any.
        before: Option<&'a Resource>,
        /// The resource that starts, or `None` for any. A render target, a depth-stencil texture, or one that rests in
        /// another layout than `GENERAL`, must be placed and named here, so that its layout is set up anew. It loses its contents.
        /// Under the Windows rules it keeps them, until [`CommandList::discard_resource`] or a command
        /// that writes whole subresources sets it up.
        after: Option<&'a Resource>,
    },
    /// Finishes shader writes before later accesses.
    UnorderedAccess,
}

#[derive(Default)]
struct Recorder {
    ops: Vec<Op<'static>>,
    events: Vec<Event>,
    states: States,
    caller: Option<Arc<CallerCommands>>,
    /// What those have declared, by storage.
    declared: FxHashSet<(u64, Access)>,
    /// Why the list is incomplete, and cannot be closed.
    failure: Option<Error>,
}

/// Copies and barriers for a queue. A refused command changes nothing, and the list stays usable.
/// Under [`Rules::WindowsStrict`](crate::Rules::WindowsStrict), it must be reset, and until then gives that error.
///
/// ```
/// # use subres::*;
/// # let device = Device::new(&DeviceOptions::default())?;
/// let desc = ResourceDesc::texture_2d(Format::R8_UNORM, 64, 64);
/// let texture = device.create_committed_resource(HeapType::Default, &desc, ResourceStates::COPY_DEST)?;
/// let room = ResourceDesc::buffer(get_required_intermediate_size(&desc, 0, 1)?);
/// let upload = device.create_committed_resource(HeapType::Upload, &room, ResourceStates::GENERIC_READ)?;
///
/// let mut list = device.create_command_list(QueueType::Direct);
/// let texels = SubresourceData { data: &[7; 64 * 64], pitch: Pitch::TIGHT };
/// list.update_subresources(&texture, &upload, 0, 0, &[texels])?;
/// let (before, after) = (ResourceStates::COPY_DEST, ResourceStates::COMMON);
/// list.resource_barrier(&[Barrier::Transition { resource: &texture, subresource: None, before, after }])?;
/// list.close()?;
/// device.create_command_queue(QueueType::Direct).execute_command_lists(&[&list])?;
/// # Ok::<(), subres::Error>(())
/// ```
#[doc(alias = "ID3D12GraphicsCommandList")]
pub struct CommandList {
    recorder: Recorder,
    closed: Option<Recording>,
    name: Arc<str>,
    kind: QueueType,
    pub(super) device: Device,
}

impl Device {
    /// Creates a command list, open for recording. It needs no allocator.
    #[doc(alias = "CreateCommandList")]
    pub fn create_command_list(&self, kind: QueueType) -> CommandList {
        CommandList { recorder: Recorder::default(), closed: None, name: Arc::default(), kind, device: self.clone() }
    }
}

impl Recorder {
    fn end_caller_commands(&mut self) -> Result<()> {
        match self.caller.take().map(|mut commands| CallerCommands::unshared(&mut commands).end().map(|()| commands)) {
            Some(Ok(commands)) => self.ops.push(Op::Caller(commands)),
            Some(Err(error)) => self.failure = Some(error),
            None => {}
        }
        self.failure.clone().map_or(Ok(()), Err)
    }
}

impl CommandList {
    /// The type of queue that can execute the list.
    pub fn queue_type(&self) -> QueueType {
        self.kind
    }

    /// Names the list in the label that surrounds its commands in a capture.
    #[doc(alias = "SetName")]
    pub fn set_name(&mut self, name: &str) {
        self.name = name.into();
        if let Some(recording) = &mut self.closed {
            recording.name = self.name.clone();
        }
    }

    pub(super) fn check_open(&self, call: &'static str) -> Result<()> {
        check_call(self.closed.is_none(), call, "the command list is closed; reset it first")
    }

    /// Ends recording. The list can then be executed any number of times.
    #[doc(alias = "Close")]
    pub fn close(&mut self) -> Result<()> {
        self.check_open("close")?;
        self.recorder.end_caller_commands()?;
        let Recorder { ops, events, .. } = std::mem::take(&mut self.recorder);
        self.closed = Some(Recording { ops: ops.into(), events: events.into(), name: self.name.clone() });
        Ok(())
    }

    /// Empties a closed list and opens it again, even while it is executing.
    #[doc(alias = "Reset")]
    pub fn reset(&mut self) -> Result<()> {
        check_call(
            self.closed.is_some() || self.recorder.failure.is_some(),
            "reset",
            "the command list is open; close it first",
        )?;
        (self.recorder, self.closed) = (Recorder::default(), None);
        Ok(())
    }

    /// What a queue runs.
    pub(super) fn recording(&self) -> Result<Recording> {
        match (&self.closed, &self.recorder.failure) {
            (Some(recording), _) => Ok(recording.clone()),
            (None, Some(failure)) => Err(failure.clone()),
            (None, None) if self.device.rules().is_strict() => {
                self.device.gpu().lose("an execution of a list that is open");
                Err(Error::DeviceRemoved)
            }
            (None, None) => {
                Err(Error::InvalidCall { call: "execute_command_lists", rule: "a list is still open; close it first" })
            }
        }
    }

    /// Runs the body of a command. Windows leaves it to `Close` to report a bad one.
    pub(super) fn command<T>(&mut self, body: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        body(self).inspect_err(|error| {
            if self.device.rules().is_strict() && self.closed.is_none() {
                self.recorder.failure.get_or_insert_with(|| error.clone());
            }
        })
    }

    /// For one stored subresource, or with `None` for all.
    pub(super) fn event(&self, resource: &Resource, subresource: Option<u32>, needed: ResourceStates) -> Result<Event> {
        self.device.check_owns("resource", &resource.device)?;
        let shape = &resource.storage().shape;
        let subresources = match subresource {
            Some(index) => shape.subresource(index).map(|_| index..index + 1)?,
            None => 0..shape.subresource_count(),
        };
        Ok(Event { resource: resource.tracked.clone(), subresources, needed, after: None })
    }

    /// Records one command whole, or not at all.
    pub(super) fn record(
        &mut self,
        call: &'static str,
        events: Vec<Event>,
        lower: impl FnOnce(&mut Vec<Op<'static>>) -> Result<()>,
    ) -> Result<()> {
        self.check_open(call)?;
        let (recorder, rules) = (&mut self.recorder, self.device.rules());
        recorder.end_caller_commands()?;
        let start = recorder.ops.len();
        let outcome = lower(&mut recorder.ops)
            .and_then(|()| recorder.states.apply(&events, Phase::Recording, |error| rules.wrong_state(error)));
        if outcome.is_err() {
            recorder.ops.truncate(start);
            return outcome;
        }
        recorder.events.extend(events);
        if rules.is_windows() {
            let discards = discards_before(&recorder.ops[start..]);
            recorder.ops.splice(start..start, discards);
        }
        Ok(())
    }

    pub(super) fn record_ops(&mut self, call: &'static str, events: Vec<Event>, ops: Vec<Op<'static>>) -> Result<()> {
        self.record(call, events, |recorded| {
            recorded.extend(ops);
            Ok(())
        })
    }

    /// Records barriers. Copies that touch the same bytes of one resource are ordered without them.
    #[doc(alias = "ResourceBarrier")]
    pub fn resource_barrier(&mut self, barriers: &[Barrier<'_>]) -> Result<()> {
        self.command(|list| {
            let (mut events, mut ops) = (Vec::new(), vec![Op::Barrier]);
            for barrier in barriers {
                match *barrier {
                    Barrier::Transition { resource, subresource, before, after } => {
                        events.extend(list.transition(resource, subresource, [before, after])?);
                    }
                    Barrier::Aliasing { before, after } => {
                        for resource in before.iter().chain(&after) {
                            list.device.check_owns("resource", &resource.device)?;
                        }
                        if let Some(storage) =
                            after.map(Resource::storage).filter(|_| !list.device.rules().is_windows())
                        {
                            let all = std::iter::once(0..storage.shape.subresource_count());
                            ops.extend(lower_discard(storage, &all.collect()));
                        }
                    }
                    Barrier::UnorderedAccess => {}
                }
            }
            list.record_ops("resource_barrier", events, ops)
        })
    }

    /// Gives `None` for a spare mip.
    fn transition(
        &self,
        resource: &Resource,
        subresource: Option<u32>,
        [before, after]: [ResourceStates; 2],
    ) -> Result<Option<Event>> {
        let (rules, shape) = (self.device.rules(), &resource.storage().shape);
        check_state(before, rules)?;
        check_state(after, rules)?;
        self.check_states_suit_queue(before, after).or_else(|error| rules.wrong_state(error))?;
        let index = subresource.map(|index| shape.index_to_read(index)).transpose()?;
        let event = self.event(resource, index, before)?;
        let leaves = |fixed: &ResourceStates| after != before && (after.is_empty() || !fixed.contains(after));
        if let Some(actual) = Tracked::fixed_state(resource.heap_type()).filter(leaves) {
            rules.impossible_state(Error::WrongState { subresource: 0, actual, needed: after })?;
        }
        let is_spare = subresource.is_some_and(|index| shape.is_spare(index));
        Ok((!is_spare).then_some(Event { after: Some(after), ..event }))
    }

    fn check_states_suit_queue(&self, before: ResourceStates, after: ResourceStates) -> Result<()> {
        use ResourceStates as S;
        let copies = S::COPY_DEST | S::COPY_SOURCE;
        let allowed = match self.kind {
            QueueType::Direct => S::all(),
            QueueType::Compute => {
                copies
                    | S::VERTEX_AND_CONSTANT_BUFFER
                    | S::UNORDERED_ACCESS
                    | S::NON_PIXEL_SHADER_RESOURCE
                    | S::INDIRECT_ARGUMENT
            }
            QueueType::Copy => copies,
        };
        match ((before | after) - allowed).bits() {
            0 => Ok(()),
            value => Err(Error::InvalidValue {
                what: "resource state",
                value: value.into(),
                rule: "this type of command list cannot use it",
            }),
        }
    }

    /// Gives a command buffer for the caller's own commands, ordered after all that came before in
    /// the list. `uses` declares the resources that they touch, so that clears, hazards and lifetimes
    /// follow. Images are in their resting layouts.
    ///
    /// # Safety
    /// The buffer may be recorded into until the next call on this list, by when any render pass
    /// must have ended. The commands must be valid for [`Device::queue_family`] of this list's type,
    /// leave layouts as they are, and keep undeclared objects alive and synchronised.
    pub unsafe fn vulkan_commands(&mut self, uses: &[(&Resource, Access)]) -> Result<vk::CommandBuffer> {
        self.check_open("vulkan_commands")?;
        uses.iter().try_for_each(|(resource, _)| self.device.check_owns("resource", &resource.device))?;
        let commands = match self.recorder.caller.take() {
            Some(commands) => {
                commands.barrier();
                commands
            }
            None => {
                self.recorder.declared.clear();
                // A list may be executed again while it is still running.
                let usage = vk::CommandBufferUsageFlags::SIMULTANEOUS_USE;
                self.device.submitter().begin_caller_commands(self.device.gpu().queue_for(self.kind), usage)?
            }
        };
        let commands = CallerCommands::unshared(self.recorder.caller.insert(commands));
        for (resource, access) in uses {
            if self.recorder.declared.insert((resource.storage().id, *access)) {
                commands.uses.push((resource.storage().clone(), *access));
            }
        }
        Ok(commands.buffer)
    }
}
