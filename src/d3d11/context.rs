//! The context's order of work.
//!
//! Copies and staged writes join the device's open batch as they come. The caller's own commands stay open beside it,
//! and are *sealed* into it only when something must follow them. Whatever does not touch their resources thus goes in
//! front of them, and leaves their render pass alone.

use super::ApiVersion;
use super::checks::Checks;
use super::renamer::Renamer;
use super::resource::Inner;
use crate::d3d12::Device;
use crate::error::{Error, Result, check_call};
use crate::record::{CallerCommands, Cause, Op, PassBreak, Supplies};
use crate::resource::{Access, OpenUse, Points, Storage};
use crate::submit::TimelinePoint;
use crate::vulkan::MAIN_QUEUE;
use ash::vk;
use std::borrow::Cow;
use std::num::NonZeroU64;
use std::sync::Arc;
use std::sync::atomic::Ordering;
use std::time::Duration;

/// Ends the caller's render pass in the command buffer that it is given. It must not call the library.
pub type EndPass = Arc<dyn Fn(vk::CommandBuffer) + Send + Sync>;

pub(super) struct OpenCommands {
    /// Nothing else holds them until they are sealed.
    pub commands: Arc<CallerCommands>,
    pub serial: NonZeroU64,
    /// What the first uses among them need.
    pub supplies: Supplies,
}

pub(super) struct Pass {
    pub end: EndPass,
    /// At least the staging that the context has taken since it began.
    pub staged_bytes: u64,
}

pub(super) struct Located<'a> {
    pub storage: Cow<'a, Arc<Storage>>,
    /// Where a buffer starts in the storage.
    pub offset: u64,
    pub must_follow: bool,
}

/// A device's one immediate context. Each call acts as if all earlier ones had finished.
///
/// ```
/// use subres::d3d11::*;
/// use subres::{Device, DeviceOptions, Pitch, ResourceDesc};
///
/// let device = Device::new(&DeviceOptions::default())?;
/// let mut context = Context::new(&device, ApiVersion::V11_1)?;
/// let desc = Desc::new(ResourceDesc::buffer(4), Usage::Default, BindFlags::VERTEX_BUFFER);
/// let buffer = Resource::new(&device, &desc, &[])?;
/// context.update_subresource(&buffer, 0, None, &[1, 2, 3, 4], Pitch::TIGHT)?;
///
/// let desc = Desc::new(desc.resource, Usage::Staging, BindFlags::empty()).with_cpu_access(CpuAccess::READ);
/// let (staging, mut bytes) = (Resource::new(&device, &desc, &[])?, [0; 4]);
/// context.copy_resource(&staging, &buffer)?;
/// context.map(&staging, 0, MapType::Read, MapFlags::empty())?.read(0, &mut bytes)?;
/// assert_eq!(bytes, [1, 2, 3, 4]);
/// # Ok::<(), subres::Error>(())
/// ```
#[doc(alias = "ID3D11DeviceContext", alias = "ID3D10Device")]
pub struct Context {
    pub(super) open: Option<OpenCommands>,
    /// Only while commands are open.
    pub(super) pass: Option<Pass>,
    /// Why some of the caller's commands were lost, until a flush has told that.
    loss: Option<Error>,
    pub(super) checks: Checks,
}

impl Context {
    /// Creates the context. A device has at most one at a time.
    pub fn new(device: &Device, version: ApiVersion) -> Result<Self> {
        check_call(!device.swap_has_context(true), "Context::new", "the device already has an immediate context")?;
        Ok(Self { open: None, pass: None, loss: None, checks: Checks { version, device: device.clone() } })
    }

    /// The version whose rules it follows.
    #[inline]
    pub fn version(&self) -> ApiVersion {
        self.checks.version
    }

    #[inline]
    pub(super) fn device(&self) -> &Device {
        &self.checks.device
    }

    /// Ends the pass if one is open, submits all work so far, and returns the point at which it is done.
    ///
    /// If Vulkan has failed to end the caller's commands since the last flush, they are lost, and this gives that error.
    #[doc(alias = "Flush")]
    pub fn flush(&mut self) -> Result<TimelinePoint> {
        self.end_pass();
        // Its failure is the loss below.
        _ = self.seal();
        let submitted = self.device().flush_uploads();
        self.loss.take().map_or(submitted, Err)
    }

    /// Has the caller end the pass of [`Self::begin_draws`], if it is still open.
    pub fn end_draws(&mut self) {
        self.end_pass();
        // The next flush tells of a failure.
        _ = self.flush_if_due();
    }

    pub(super) fn end_pass(&mut self) {
        if let Some((pass, open)) = self.pass.take().zip(self.open.as_ref()) {
            (pass.end)(open.commands.buffer);
            self.device().submitter().defer_flushes(false);
        }
    }

    /// Makes the flush that a pass put off, or one that frees what the open commands keep alive. The pass must have ended.
    pub(super) fn flush_if_due(&mut self) -> Result<()> {
        if self.device().submitter().is_flush_due() {
            self.seal()?;
            self.device().submitter().flush_quietly();
        }
        Ok(())
    }

    /// Resources may be dropped after their pass has ended, and only the context can then seal its commands.
    #[inline]
    pub(super) fn flush_if_due_between_passes(&mut self) {
        if self.open.is_some() && self.pass.is_none() {
            self.end_draws();
        }
    }

    /// Ends the pass though the caller did not ask for that, and notes why.
    pub(super) fn break_pass(&mut self, why: PassBreak) {
        if self.pass.is_some() {
            self.end_pass();
            let transfers = &self.device().core().transfers;
            transfers.counters.count_pass_break(why);
            transfers.batches.open().note(&Cause::PassBreak(why));
        }
    }

    /// The open commands, after a barrier if they have been recorded into. The pass must have ended.
    pub(super) fn resume_commands(&mut self) -> Result<&mut OpenCommands> {
        let submitter = self.checks.device.submitter();
        let open = match self.open.take() {
            Some(open) => {
                open.commands.barrier();
                open
            }
            None => {
                let commands =
                    submitter.begin_caller_commands(MAIN_QUEUE, vk::CommandBufferUsageFlags::ONE_TIME_SUBMIT)?;
                // What was given up so far need not wait for these commands.
                self.device().core().cache::<Renamer>().stamp(submitter);
                OpenCommands { commands, serial: submitter.note_open_commands(), supplies: Supplies::default() }
            }
        };
        Ok(self.open.insert(open))
    }

    #[inline(always)]
    fn append(&self, ops: &[Op<'_>], supplies: &Supplies) {
        let submitter = self.device().submitter();
        if submitter.append(ops, supplies, MAIN_QUEUE, &mut Points::default(), &Cause::Context) {
            submitter.flush_early();
        }
    }

    /// Moves the caller's commands into the device's batch. The pass must have ended.
    pub(super) fn seal(&mut self) -> Result<()> {
        let Some(OpenCommands { mut commands, supplies, .. }) = self.open.take() else { return Ok(()) };
        let outcome = CallerCommands::unshared(&mut commands).end();
        match &outcome {
            Ok(()) => self.append(&[Op::Caller(commands)], &supplies),
            Err(error) => self.loss = Some(error.clone()),
        }
        let submitter = self.device().submitter();
        submitter.note_sealed();
        self.device().core().cache::<Renamer>().stamp(submitter);
        outcome
    }

    /// Whether `access` must follow the open commands.
    #[inline]
    pub(super) fn conflicts_with_open(&self, open_use: &OpenUse, access: Access) -> bool {
        let theirs = self.open.as_ref().and_then(|open| open_use.by(open.serial));
        theirs.is_some_and(|theirs| theirs.conflicts_with(access))
    }

    /// Puts the open commands before whatever comes next.
    pub(super) fn close_commands(&mut self, why: PassBreak) -> Result<()> {
        self.break_pass(why);
        self.seal()
    }

    /// Where a copy or clear finds a resource, and whether that must follow the open commands.
    #[inline(always)]
    pub(super) fn locate<'a>(&self, resource: &'a Inner, access: Access) -> Located<'a> {
        resource.idle_bytes.store(std::ptr::null_mut(), Ordering::Relaxed);
        if let Some(storage) = &resource.fixed {
            let must_follow = self.conflicts_with_open(&storage.open_use, access);
            return Located { storage: Cow::Borrowed(storage), offset: 0, must_follow };
        }
        let version = &resource.state.lock().version;
        let must_follow = self.conflicts_with_open(version.open_use(), access);
        Located { storage: Cow::Owned(version.storage.clone()), offset: version.offset, must_follow }
    }

    /// Seals if `access` to a resource must follow the open commands.
    #[inline]
    pub(super) fn follow_open(&mut self, resource: &Inner, access: Access, why: PassBreak) -> Result<()> {
        if self.open.is_some() && self.locate(resource, access).must_follow {
            return self.close_commands(why);
        }
        Ok(())
    }

    /// Ends a pass that would hold on to so much staging that a transfer of `bytes` would have to submit.
    /// Only near that bound does it ask whether the transfer is staged at all.
    #[inline]
    pub(super) fn make_staging_room(&mut self, bytes: u64, is_staged: impl FnOnce(&Self) -> bool) {
        let Some(pass) = &mut self.pass else { return };
        let bound = self.checks.device.core().transfers.staging.cap / 2;
        pass.staged_bytes += bytes;
        if pass.staged_bytes <= bound {
            return;
        }
        let unsubmitted = self.device().core().transfers.batches.open().staged_bytes;
        let added = if is_staged(self) { bytes } else { 0 };
        if let Some(pass) = &mut self.pass {
            pass.staged_bytes = unsubmitted + added;
        }
        if added > 0 && unsubmitted + added > bound {
            self.break_pass(PassBreak::Memory);
        }
    }

    /// Waits for work that may still have to be submitted, which does not happen in the middle of a pass.
    pub(super) fn wait_for(&mut self, points: Points, why: PassBreak) -> Result<()> {
        if !self.device().submitter().timelines.submitted().covers(points) {
            self.break_pass(why);
        }
        self.device().submitter().wait(points, Duration::MAX)
    }

    /// Records one copy or clear whole, or not at all. `must_follow` says whether it must follow the open commands.
    #[inline(always)]
    pub(super) fn record(&mut self, ops: &[Op<'_>], must_follow: bool) -> Result<()> {
        self.device().gpu().check_alive()?;
        let supplies = self.device().core().supplies_for(ops)?;
        // Outside a pass nothing is gained by going in front.
        if self.open.is_some() && !ops.is_empty() && (must_follow || self.pass.is_none()) {
            self.close_commands(PassBreak::Copy)?;
        }
        self.append(ops, &supplies);
        Ok(())
    }
}

impl Drop for Context {
    fn drop(&mut self) {
        if let Err(error) = self.flush() {
            log::warn!("could not submit a dropped context's work: {error}");
        }
        self.device().swap_has_context(false);
    }
}
