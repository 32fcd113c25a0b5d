//! The context's order of work.
//!
//! Copies and snapshots join the device's open batch as they come. The caller's own commands join
//! it only when something must follow them.

use super::resource::Inner;
use super::{BindFlags, Resource, Usage};
use crate::d3d12::Device;
use crate::error::{Error, Result, check_call};
use crate::record::{CallerCommands, Cause, Needs, Op, Supplies, needs_zeros};
use crate::resource::{Access, Extent, MappedBuffer, Points, Storage};
use crate::submit::TimelinePoint;
use crate::vulkan::MAIN_QUEUE;
use ash::vk;
use std::sync::Arc;
use std::sync::atomic::Ordering;

/// The version of Direct3D whose rules a context follows.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub enum ApiVersion {
    /// Direct3D 10.0.
    V10_0,
    /// Direct3D 10.1, which can transfer depth-stencil resources.
    V10_1,
    /// Direct3D 11.0.
    V11_0,
    /// Direct3D 11.1 and later: boxes on constant buffers, copy flags, and maps of DEFAULT resources.
    V11_1,
}

/// A device's one immediate context. Each call acts as if all earlier ones had finished.
#[doc(alias = "ID3D11DeviceContext", alias = "ID3D10Device")]
pub struct Context {
    version: ApiVersion,
    caller: Option<CallerCommands>,
    /// What the first uses among the caller's commands need.
    caller_supplies: Supplies,
    /// How much the device had seen dropped when that last made the context flush.
    dropped_mark: u64,
    /// Empty between calls. It keeps its room.
    ops: Vec<Op>,
    pub(super) device: Device,
}

impl Context {
    /// Creates the context. A device has at most one at a time.
    pub fn new(device: &Device, version: ApiVersion) -> Result<Self> {
        check_call(!device.swap_has_context(true), "Context::new", "the device already has an immediate context")?;
        Ok(Self {
            version,
            caller: None,
            caller_supplies: Supplies::default(),
            dropped_mark: 0,
            ops: Vec::new(),
            device: device.clone(),
        })
    }

    /// The version whose rules it follows.
    #[inline]
    pub fn version(&self) -> ApiVersion {
        self.version
    }

    /// Submits all work so far, and returns the point at which it is done.
    #[doc(alias = "Flush")]
    pub fn flush(&mut self) -> Result<TimelinePoint> {
        self.seal()?;
        self.device.flush_uploads()
    }

    /// Gives a command buffer for the caller's draws, ordered after all earlier calls. `uses`
    /// declares the resources that they touch. Images are in layout `GENERAL`.
    ///
    /// # Safety
    /// The buffer may be recorded into until the next call on this context, by when any render pass
    /// must have ended. Bound state does not carry over. The commands must be valid, leave layouts
    /// as they are, and keep undeclared objects alive and synchronised.
    pub unsafe fn vulkan_commands(&mut self, uses: &[(&Resource, Access)]) -> Result<vk::CommandBuffer> {
        let declare = |&(resource, access): &(&Resource, Access)| {
            let usage = resource.0.desc.usage;
            check_call(usage != Usage::Staging, "vulkan_commands", "a STAGING resource cannot be bound")?;
            check_call(
                access == Access::Read || usage == Usage::Default,
                "vulkan_commands",
                "only DEFAULT resources can be drawn to",
            )?;
            Ok((self.storage_of(&resource.0, None)?, access))
        };
        let uses = uses.iter().map(declare).collect::<Result<Vec<_>>>()?;
        if self.device.submitter().has_dropped_much_since(&mut self.dropped_mark) {
            self.seal()?;
            self.device.submitter().flush_quietly();
        }
        for (storage, _) in &uses {
            if storage.mappable_buffer() {
                MappedBuffer::require(storage)?.zero_if_undefined()?;
            } else if needs_zeros(storage, &Extent::Whole) {
                self.caller_supplies = self.device.memory().fetch(Needs { zeros: true, ..Needs::default() })?;
            }
        }
        let commands = CallerCommands::resume(&mut self.caller, self.device.gpu(), MAIN_QUEUE)?;
        uses.iter().for_each(|(storage, access)| commands.declare(storage, *access));
        Ok(commands.buffer)
    }

    /// Checks that a subresource, or every subresource, is ours and unmapped.
    #[inline]
    pub(super) fn check_usable(&self, resource: &Inner, subresource: Option<u32>) -> Result<()> {
        self.device.check_owns("resource", &resource.device)?;
        subresource.map_or(Ok(()), |index| resource.check_subresource(index))?;
        resource.check_unmapped(subresource)
    }

    /// The current storage of a resource that passes [`Self::check_usable`], for any use but an update.
    pub(super) fn storage_of(&self, resource: &Inner, subresource: Option<u32>) -> Result<Arc<Storage>> {
        self.check_usable(resource, subresource)?;
        resource.idle_bytes.store(std::ptr::null_mut(), Ordering::Relaxed);
        Ok(Arc::clone(&resource.state.lock().storage))
    }

    #[inline]
    pub(super) fn check_depth_stencil(&self, resource: &Inner) -> Result<()> {
        if self.version == ApiVersion::V10_0 && resource.desc.bind.contains(BindFlags::DEPTH_STENCIL) {
            return Err(Error::DepthStencilNeeds10_1);
        }
        Ok(())
    }

    fn append(&self, ops: &[Op], supplies: &Supplies) {
        let submitter = self.device.submitter();
        if submitter.append(ops, supplies, MAIN_QUEUE, &mut Points::default(), &Cause::Context) {
            submitter.flush_quietly();
        }
    }

    /// Moves the caller's commands into the device's batch.
    pub(super) fn seal(&mut self) -> Result<()> {
        if let Some(commands) = self.caller.take() {
            let supplies = std::mem::take(&mut self.caller_supplies);
            self.append(&[Op::Caller(commands.finish()?)], &supplies);
        }
        Ok(())
    }

    /// Whether the caller's open commands use `storage`.
    pub(super) fn has_declared(&self, storage: &Storage) -> bool {
        self.caller.as_ref().is_some_and(|commands| commands.access_to(storage).is_some())
    }

    /// Seals if a CPU transfer to `storage` must follow the caller's commands.
    pub(super) fn seal_for(&mut self, storage: &Storage) -> Result<()> {
        if self.has_declared(storage) { self.seal() } else { Ok(()) }
    }

    /// Records one copy whole, or not at all.
    pub(super) fn record(&mut self, lower: impl FnOnce(&mut Vec<Op>) -> Result<()>) -> Result<()> {
        let outcome = lower(&mut self.ops).and_then(|()| self.append_ops());
        self.ops.clear();
        outcome
    }

    fn append_ops(&mut self) -> Result<()> {
        self.device.gpu().check_alive()?;
        let supplies = self.device.memory().supplies_for(&self.ops)?;
        self.seal()?;
        self.append(&self.ops, &supplies);
        Ok(())
    }
}

impl Drop for Context {
    fn drop(&mut self) {
        if let Err(error) = self.flush() {
            log::warn!("could not submit a dropped context's work: {error}");
        }
        self.device.swap_has_context(false);
    }
}
