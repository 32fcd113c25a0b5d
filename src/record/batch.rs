//! The work of one submission, with all that must live until it has finished.
#![forbid(unsafe_code)]

use super::command::Transition;
use super::hazards::{Hazards, Target};
use super::layouts::Layouts;
use super::sequence::Sequence;
use super::{CallerCommands, Command, Touch};
use crate::resource::{Access, Backing, Extent, FEW_MARKS, Locked, Point, Points, StagingReason, Storage};
use crate::staging::Slice;
use crate::vulkan::CommandPool;
use ash::vk;
use rustc_hash::FxHashSet;
use std::fmt::Write;
use std::sync::Arc;

/// Why a batch holds commands, for its label in a capture.
#[derive(Clone, PartialEq, Eq)]
pub(crate) enum Cause {
    Write(StagingReason),
    Read(StagingReason),
    /// With its name, which may be empty.
    CommandList(Arc<str>),
    Context,
    FirstUse,
    PassBreak(PassBreak),
}

/// Why the context had its caller end a render pass.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum PassBreak {
    Update,
    Copy,
    Map,
    Memory,
}

impl PassBreak {
    fn text(self) -> &'static str {
        match self {
            Self::Update => "an update of what it had used",
            Self::Copy => "a copy of what it had used",
            Self::Map => "a map",
            Self::Memory => "the bound on staging or renamed memory",
        }
    }
}

/// A claim met a large CPU copy. Wait for that with no lock held, and claim everything again.
pub(crate) struct CopyUnderWay(Arc<Storage>, Extent);

impl CopyUnderWay {
    pub fn wait(self) {
        drop(Locked::after_copies(&self.0, &self.1));
    }
}

/// Staging memory for one small write.
pub(crate) struct SharedRoom<'a> {
    pub buffer: vk::Buffer,
    pub offset: u64,
    pub bytes: &'a mut [u8],
}

/// A division would cost as much as the rest of a small write.
#[inline]
fn align(offset: u64, alignment: u64) -> u64 {
    if alignment.is_power_of_two() {
        (offset + alignment - 1) & !(alignment - 1)
    } else {
        offset.next_multiple_of(alignment)
    }
}

pub(crate) struct Batch {
    /// When it will have finished.
    pub point: Point,
    /// The work on other queues that it follows.
    pub after: Points,
    /// What had finished when it was opened.
    pub done: Points,
    pub sequence: Sequence,
    pub staged_bytes: u64,
    /// Sends images back to rest. It is filled when the batch closes.
    pub closing_transitions: Vec<Transition>,
    pub caller_commands: Vec<Arc<CallerCommands>>,
    /// Holds its command buffers, once the library has submitted it.
    pub pool: Option<CommandPool>,
    hazards: Hazards,
    layouts: Layouts,
    causes: Vec<Cause>,
    slices: Vec<Slice>,
    /// The slice that small writes share, and how far they have filled it.
    shared_slice: Option<(Slice, u64)>,
    kept: Vec<Arc<dyn Send + Sync>>,
}

impl Batch {
    pub fn new(point: Point, done: Points) -> Self {
        Self {
            point,
            after: Points::default(),
            done,
            sequence: Sequence::new(),
            staged_bytes: 0,
            closing_transitions: Vec::new(),
            caller_commands: Vec::new(),
            pool: None,
            hazards: Hazards::default(),
            layouts: Layouts::default(),
            causes: Vec::new(),
            slices: Vec::new(),
            shared_slice: None,
            kept: Vec::new(),
        }
    }

    pub fn is_empty(&self) -> bool {
        self.causes.is_empty() && self.hazards.targets.is_empty() && self.shared_slice.is_none()
    }

    /// Takes no more work.
    pub fn close(&mut self) {
        self.end_shared_slice();
        for target in self.hazards.targets.iter().filter(|target| target.is_written && target.storage.is_managed()) {
            self.layouts.restate_general(&target.storage, &mut self.closing_transitions);
        }
        self.layouts.restore(&mut self.closing_transitions);
    }

    /// Lets go of all that a finished batch kept. It is then as new.
    pub fn clear(&mut self, done: Points) {
        for target in self.hazards.targets.iter().filter(|target| target.claims > FEW_MARKS) {
            Locked::new(&target.storage, &Extent::Whole).forget(done);
        }
        (self.after, self.staged_bytes) = (Points::default(), 0);
        self.sequence.clear();
        self.closing_transitions.clear();
        self.hazards.clear();
        self.causes.clear();
        self.slices.clear();
        self.kept.clear();
        self.caller_commands.clear();
    }

    /// Cancels the writes that nothing can ever see, since only this batch still has their resource and reads none
    /// of it. Returns those resources.
    pub fn cancel_unseen_writes(&mut self) -> Vec<Arc<Storage>> {
        let mut unseen = FxHashSet::default();
        for Target { storage, .. } in &self.hazards.targets {
            // All that could still use a storage holds a reference to it, and only a holder can make another.
            let own_references = 1 + usize::from(self.layouts.holds(storage));
            if matches!(storage.backing, Backing::Committed(_)) && Arc::strong_count(storage) == own_references {
                unseen.insert(storage.object.handle);
            }
        }
        for source in self.sequence.commands().iter().filter_map(Command::source) {
            unseen.remove(&source);
        }
        if unseen.is_empty() {
            return Vec::new();
        }
        self.sequence.cancel_writes(&unseen);
        let removed = self.hazards.remove_targets(|storage| unseen.contains(&storage.object.handle));
        for storage in &removed {
            self.layouts.remove(storage);
        }
        removed
    }

    #[inline]
    pub fn note(&mut self, cause: &Cause) {
        if self.causes.last() != Some(cause) && !self.causes.contains(cause) {
            self.causes.push(cause.clone());
        }
    }

    pub fn write_label(&self, label: &mut String) {
        for (index, cause) in self.causes.iter().enumerate() {
            label.push_str(if index == 0 { "subres: " } else { ", " });
            _ = match cause {
                Cause::Write(reason) => write!(label, "staged writes ({reason})"),
                Cause::Read(reason) => write!(label, "staged reads ({reason})"),
                Cause::CommandList(name) if name.is_empty() => write!(label, "command list"),
                Cause::CommandList(name) => write!(label, "command list {name}"),
                Cause::Context => write!(label, "immediate context"),
                Cause::PassBreak(why) => write!(label, "pass ended for {}", why.text()),
                Cause::FirstUse => write!(label, "first-use layouts and clears"),
            };
        }
    }

    pub fn keep(&mut self, object: Arc<dyn Send + Sync>) {
        self.kept.push(object);
    }

    pub fn keep_slice(&mut self, mut slice: Slice) {
        slice.unpin();
        self.staged_bytes += slice.range().end - slice.range().start;
        self.slices.push(slice);
    }

    /// Gives small writes a new slice to fill.
    pub fn share_slice(&mut self, slice: Slice) {
        self.end_shared_slice();
        let start = slice.range().start;
        self.shared_slice = Some((slice, start));
    }

    /// Gives back what small writes have not filled.
    pub fn end_shared_slice(&mut self) {
        if let Some((mut slice, filled)) = self.shared_slice.take() {
            slice.end_at(filled);
            self.slices.push(slice);
        }
    }

    /// Whether a small write fits in the shared slice.
    #[inline]
    pub fn has_shared_room(&self, len: u64, alignment: u64) -> bool {
        self.shared_slice.as_ref().is_some_and(|(slice, filled)| align(*filled, alignment) + len <= slice.range().end)
    }

    /// Only after [`Self::has_shared_room`].
    #[inline]
    pub fn take_shared_room(&mut self, len: u64, alignment: u64) -> SharedRoom<'_> {
        let (slice, filled) = self.shared_slice.as_mut().expect("the room is in a slice");
        let offset = align(*filled, alignment);
        self.staged_bytes += offset + len - *filled;
        *filled = offset + len;
        SharedRoom { buffer: slice.buffer(), offset, bytes: slice.bytes_mut(offset..offset + len) }
    }

    /// Makes an extent busy until this batch has finished, and makes the batch follow its uses on other queues.
    /// It reaches as far as the layout change or the clear that a first use brings.
    #[inline(always)]
    pub fn claim(&mut self, storage: &Arc<Storage>, extent: Extent, access: Access) -> Result<(), CopyUnderWay> {
        if storage.needs_layout() || !storage.undefined.is_empty() {
            return self.claim_first_use(storage, extent, access);
        }
        self.claim_exactly(storage, extent, access)
    }

    fn claim_first_use(&mut self, storage: &Arc<Storage>, extent: Extent, access: Access) -> Result<(), CopyUnderWay> {
        // A placed image's transition may write memory that the GPU is still using.
        if storage.needs_layout() && matches!(storage.backing, Backing::Committed(_) | Backing::Imported(_)) {
            let _locked = Locked::new(storage, &Extent::Whole);
            // The other subresources then stay free for host copies. After a failure the GPU does it.
            _ = storage.lay_out_on_host();
        }
        if storage.needs_layout() || (storage.image.is_none() && storage.needs_clear(&extent)) {
            return self.claim_exactly(storage, Extent::Whole, Access::Write);
        }
        let access = if storage.needs_clear(&extent) { Access::Write } else { access };
        self.claim_exactly(storage, extent, access)
    }

    #[inline(always)]
    fn claim_exactly(&mut self, storage: &Arc<Storage>, extent: Extent, access: Access) -> Result<(), CopyUnderWay> {
        let target = self.hazards.target(storage);
        let covers = |(claimed, how): &(Extent, Access)| {
            (*claimed == extent || *claimed == Extent::Whole) && (*how == access || *how == Access::Write)
        };
        if target.last_claim.as_ref().is_some_and(covers) {
            return Ok(());
        }
        let mut locked = Locked::new(storage, &extent);
        // Marked even if a copy is under way, so that no further one starts.
        self.after.include(locked.mark(access, self.point, self.done));
        target.claims += 1;
        target.is_written |= access == Access::Write;
        if locked.has_copy() {
            return Err(CopyUnderWay(storage.clone(), extent));
        }
        target.last_claim = Some((extent, access));
        Ok(())
    }

    /// Announces all that the next command touches, which must be claimed. Returns the layout of each.
    #[inline(always)]
    pub fn declare<const N: usize>(&mut self, touches: [Touch<'_>; N]) -> [vk::ImageLayout; N] {
        let barrier = self.sequence.last_barrier();
        let mut collides = false;
        for touch in &touches {
            collides = collides || self.hazards.collides(touch, barrier) || self.layouts.conflicts(touch, barrier);
        }
        if collides {
            self.declare_after_barrier(&touches);
        }
        let mut layouts = [vk::ImageLayout::GENERAL; N];
        for (layout, touch) in layouts.iter_mut().zip(&touches).filter(|(_, touch)| touch.storage.image.is_some()) {
            *layout = self.layouts.enter(touch, &mut self.sequence);
        }
        layouts
    }

    #[inline(never)]
    fn declare_after_barrier(&mut self, touches: &[Touch<'_>]) {
        self.barrier();
        for touch in touches {
            self.hazards.collides(touch, self.sequence.last_barrier());
        }
    }

    /// Says where a mip of a layer starts out, and where the batch is to leave it. The first start counts.
    #[inline]
    pub fn expect_layouts(
        &mut self,
        storage: &Arc<Storage>,
        subresource: u32,
        first: vk::ImageLayout,
        last: vk::ImageLayout,
    ) {
        self.layouts.expect(storage, storage.shape.in_first_plane(subresource), first, last);
    }

    pub fn barrier(&mut self) {
        if self.layouts.has_aliases() {
            // An alias may be used next, whose bytes a later transition would disturb.
            let mut transitions = Vec::new();
            self.layouts.restore(&mut transitions);
            self.sequence.push(Command::Barrier(transitions));
        }
        self.sequence.barrier();
    }

    /// A barrier after which every image is in its resting layout.
    pub(super) fn barrier_to_rest(&mut self) {
        self.sequence.barrier();
        self.layouts.restore(self.sequence.transitions());
    }

    /// Takes a whole image from `UNDEFINED` to its resting layout. No command since the last barrier may use it.
    pub(super) fn lay_out(&mut self, storage: &Arc<Storage>) {
        let Some(spec) = &storage.image else { return };
        self.note(&Cause::FirstUse);
        if self.hazards.meets_alias(storage, self.sequence.last_barrier()) {
            self.barrier();
            self.hazards.meets_alias(storage, self.sequence.last_barrier());
        }
        let (barrier, target) = (Some(self.sequence.last_barrier()), self.hazards.target(storage));
        if spec.layout != vk::ImageLayout::GENERAL {
            self.layouts.discard(storage, spec.layout);
        } else if target.laid_out_at != barrier {
            target.laid_out_at = barrier;
            let (image, range) = (storage.image_handle(), spec.full_range());
            self.sequence.transitions().push(Transition { image, range, from: spec.initial_layout(), to: spec.layout });
        }
        storage.set_laid_out();
    }
}
