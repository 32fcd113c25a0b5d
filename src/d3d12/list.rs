//! Command lists: their life cycle, barriers and the caller's own commands.

use super::jobs::Recording;
use super::states::{Event, Phase, States, check_state};
use super::{Device, Resource};
use crate::error::{Error, Result, check_call};
use crate::layout::{HeapFlags, ResourceStates};
use crate::record::{CallerCommands, Op};
use crate::resource::{Access, Backing};
use crate::vulkan::QueueType;
use ash::vk;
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
        /// The resource that starts, or `None` for any. A render target or depth-stencil texture
        /// must be placed and named here, so that its layout is set up anew. It loses its contents.
        after: Option<&'a Resource>,
    },
    /// Finishes shader writes before later accesses.
    UnorderedAccess,
}

#[derive(Default)]
struct Recorder {
    ops: Vec<Op>,
    events: Vec<Event>,
    states: States,
    caller: Option<CallerCommands>,
    /// The caller's commands could not be ended, so the list is incomplete.
    failure: Option<Error>,
}

/// Copies and barriers for a queue. A refused command changes nothing, and the list stays usable.
#[doc(alias = "ID3D12GraphicsCommandList")]
pub struct CommandList {
    recorder: Recorder,
    pub(super) closed: Option<Recording>,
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
        match self.caller.take().map(CallerCommands::finish) {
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

    fn check_open(&self, call: &'static str) -> Result<()> {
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

    /// For one subresource, or with `None` for all.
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
        lower: impl FnOnce(&mut Vec<Op>) -> Result<()>,
    ) -> Result<()> {
        self.check_open(call)?;
        let recorder = &mut self.recorder;
        recorder.end_caller_commands()?;
        let ops_before = recorder.ops.len();
        let wrong_state = |error| self.device.0.rules.wrong_state(error);
        let outcome =
            lower(&mut recorder.ops).and_then(|()| recorder.states.apply(&events, Phase::Recording, wrong_state));
        match outcome {
            Ok(()) => recorder.events.extend(events),
            Err(_) => recorder.ops.truncate(ops_before),
        }
        outcome
    }

    /// Records barriers. Copies that touch the same bytes of one resource are ordered without them.
    #[doc(alias = "ResourceBarrier")]
    pub fn resource_barrier(&mut self, barriers: &[Barrier<'_>]) -> Result<()> {
        let (mut events, mut ops) = (Vec::new(), vec![Op::Barrier]);
        for barrier in barriers {
            match *barrier {
                Barrier::Transition { resource, subresource, before, after } => {
                    self.check_states_suit_queue(before, after)
                        .or_else(|error| self.device.0.rules.wrong_state(error))?;
                    events.push(Event { after: Some(after), ..self.event(resource, subresource, before)? });
                }
                Barrier::Aliasing { before, after } => {
                    for resource in before.iter().chain(&after) {
                        self.device.check_owns("resource", &resource.device)?;
                    }
                    // Drivers compress attachments, and keep metadata that the alias has overwritten.
                    let attachment = after.map(Resource::storage).filter(|storage| {
                        HeapFlags::denial_of(&storage.shape) == HeapFlags::DENY_RT_DS_TEXTURES
                            && matches!(storage.backing, Backing::Placed(_))
                    });
                    ops.extend(attachment.cloned().map(Op::Discard));
                }
                Barrier::UnorderedAccess => {}
            }
        }
        self.record("resource_barrier", events, |recorded| {
            recorded.extend(ops);
            Ok(())
        })
    }

    fn check_states_suit_queue(&self, before: ResourceStates, after: ResourceStates) -> Result<()> {
        use ResourceStates as S;
        check_state(before).and(check_state(after))?;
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
        let gpu = self.device.gpu();
        let commands = CallerCommands::resume(&mut self.recorder.caller, gpu, gpu.queue_for(self.kind))?;
        uses.iter().for_each(|(resource, access)| commands.declare(resource.storage(), *access));
        Ok(commands.buffer)
    }
}
