//! The work of one submission, with all that must live until it has finished.
//!
//! It follows two kinds of order. A *claim* orders it against the CPU and against other queues, through the tracker of
//! each storage. A *declared* touch orders one of its commands against the others, with barriers and layout changes.
#![allow(unsafe_code)]

use super::by_storage::ByStorage;
use super::cause::label_of;
use super::command::{TO_HOST, Transition, record_barrier, record_command};
use super::handover::Handover;
use super::hazards::Hazards;
use super::layouts::Layouts;
use super::sequence::Sequence;
use super::{CallerCommands, Cause, Command, RecordingClock, Touch};
use crate::resource::{Access, Extent, FEW_MARKS, Locked, Point, Points, Storage, WHOLE};
use crate::staging::Slice;
use crate::vulkan::{CommandPool, Gpu};
use ash::vk::{self, CommandBuffer, ImageLayout};
use std::cell::RefCell;
use std::ops::Range;
use std::sync::Arc;

/// A storage that the batch uses, and keeps alive.
struct Claimed {
    storage: Arc<Storage>,
    /// A claim within the last need not be made again.
    last: Option<(Extent, Access)>,
    count: usize,
    is_written: bool,
}

#[derive(Default)]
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
    closing_transitions: Vec<Transition>,
    pub caller_commands: Vec<Arc<CallerCommands>>,
    /// Holds its command buffers, once the library has submitted it.
    pub pool: Option<CommandPool>,
    /// Where a claim has met a large CPU copy, which the batch must not overtake.
    pub(super) met_copy: Option<(Arc<Storage>, Extent)>,
    pub layouts: Layouts,
    /// The bytes that a handover would give to another family.
    pub handed_bytes: Vec<(vk::Buffer, Range<u64>)>,
    hazards: Hazards,
    claimed: ByStorage<Claimed, 0>,
    causes: Vec<Cause>,
    label: RefCell<String>,
    slices: Vec<Slice>,
    /// The slice that small writes share, and how far they have filled it.
    shared_slice: Option<(Slice, u64)>,
    pub kept: Vec<Arc<dyn Send + Sync>>,
}

impl Batch {
    pub fn is_empty(&self) -> bool {
        self.causes.is_empty() && self.claimed.is_empty() && self.shared_slice.is_none()
    }

    /// Takes no more work.
    pub fn close(&mut self) {
        self.end_shared_slice();
        for claimed in
            self.claimed.values().filter(|claimed| claimed.is_written && claimed.storage.needs_barrier_for_host_reads())
        {
            self.layouts.restate_general(&claimed.storage, &mut self.closing_transitions);
        }
        self.layouts.restore(&mut self.closing_transitions);
    }

    /// Takes over the last transitions of what goes from the first family to the second. The batch must close next.
    pub fn hand_over(&mut self, families: [u32; 2]) -> Handover {
        Handover::new(families, &self.layouts.take_handed(), &self.handed_bytes)
    }

    /// Forgets the staged transfers of an open batch with one storage, so that no command names it.
    pub fn cancel(&mut self, storage: &Storage) {
        let Some(claimed) = self.claimed.get(storage) else { return };
        claimed.is_written = false;
        self.sequence.cancel(storage.object.handle);
        self.layouts.forget(storage);
        self.handed_bytes.retain(|(buffer, _)| *buffer != storage.buffer());
    }

    /// Lets go of all that a finished batch kept. It is then as new.
    pub fn clear(&mut self, done: Points) {
        // A tracker would keep so many marks until its storage is next used.
        for claimed in self.claimed.values().filter(|claimed| claimed.count > FEW_MARKS) {
            Locked::new(&claimed.storage, &WHOLE).forget(done);
        }
        (self.after, self.staged_bytes) = (Points::default(), 0);
        self.sequence.clear();
        self.closing_transitions.clear();
        self.handed_bytes.clear();
        self.hazards.forget();
        self.claimed.clear();
        self.causes.clear();
        self.slices.clear();
        self.kept.clear();
        self.caller_commands.clear();
    }

    #[inline(always)]
    pub fn note(&mut self, cause: &Cause) {
        if self.causes.last() != Some(cause) && !self.causes.contains(cause) {
            self.causes.push(cause.clone());
        }
    }

    /// Writes a run of a closed batch's commands to `buffer`. The last run ends the batch.
    ///
    /// # Safety
    /// `buffer` must be recording outside a render pass, for a queue that can run the batch.
    pub unsafe fn record(&self, gpu: &Gpu, buffer: CommandBuffer, run: &[Command], clock: &RecordingClock) {
        // SAFETY: each command was validated when it joined the batch, which keeps all that it uses.
        unsafe {
            gpu.begin_label(buffer, label_of(&self.causes, &mut self.label.borrow_mut()));
            for command in run {
                clock.time(command, || record_command(gpu, buffer, command));
            }
            if run.as_ptr_range().end == self.sequence.commands().as_ptr_range().end {
                record_barrier(gpu, buffer, TO_HOST, &self.closing_transitions);
            }
            gpu.end_label(buffer);
        }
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

    /// Where a small write would lie in the buffer of the shared slice, if that has room.
    pub fn shared_room(&self, len: u64, alignment: u64) -> Option<Range<u64>> {
        let (slice, filled) = self.shared_slice.as_ref()?;
        let start = filled.next_multiple_of(alignment);
        (start + len <= slice.range().end).then_some(start..start + len)
    }

    /// Takes what [`Self::shared_room`] offered, and gives the slice that it lies in.
    pub fn take_shared_room(&mut self, room: &Range<u64>) -> &mut Slice {
        let (slice, filled) = self.shared_slice.as_mut().expect("the room is in a slice");
        self.staged_bytes += room.end - *filled;
        *filled = room.end;
        slice
    }

    /// Makes an extent busy until this batch has finished, and makes the batch follow its uses on other queues.
    /// Unless the CPU never copies to the storage, call it within [`OpenBatch::claim_on`](super::OpenBatch::claim_on).
    #[inline(always)]
    pub fn claim(&mut self, storage: &Arc<Storage>, extent: Extent, access: Access) {
        let (extent, access) =
            if storage.awaits_first_use() { widen(storage, extent, access) } else { (extent, access) };
        let covers =
            |(last, how): &(Extent, Access)| last.start <= extent.start && extent.end <= last.end && how.covers(access);
        if !self.claimed.get(storage).and_then(|claimed| claimed.last.as_ref()).is_some_and(covers) {
            self.claim_anew(storage, extent, access);
        }
    }

    #[inline(never)]
    fn claim_anew(&mut self, storage: &Arc<Storage>, extent: Extent, access: Access) {
        let new = || Claimed { storage: storage.clone(), last: None, count: 0, is_written: false };
        let claimed = self.claimed.get_or_insert(storage, new);
        let extent = if storage.is_claimed_whole(claimed.count) { WHOLE } else { extent };
        let mut locked = Locked::new(storage, &extent);
        // Marked even if a copy is under way, so that no further one starts.
        locked.mark(access, self.point, self.done, &mut self.after);
        claimed.count += 1;
        claimed.is_written |= access == Access::Write;
        if locked.has_copy() {
            self.met_copy = Some((storage.clone(), extent));
        } else {
            claimed.last = Some((extent, access));
        }
    }

    /// Announces all that the next command touches, which must be claimed. Returns the layout of each.
    #[inline(always)]
    pub fn declare<const N: usize>(&mut self, touches: [Touch<'_>; N]) -> [ImageLayout; N] {
        let barrier = self.sequence.last_barrier;
        let mut is_due = false;
        for touch in &touches {
            is_due |= self.hazards.note_touch(touch);
            is_due |= self.layouts.may_change(touch.storage) && self.layouts.conflicts(touch, barrier);
        }
        if is_due {
            self.barrier_before(&touches);
        }
        touches.each_ref().map(|touch| match self.layouts.may_change(touch.storage) {
            true => self.layouts.enter(touch, &mut self.sequence),
            false => ImageLayout::GENERAL,
        })
    }

    #[inline(never)]
    fn barrier_before(&mut self, touches: &[Touch<'_>]) {
        self.barrier();
        // The barrier has forgotten them.
        for touch in touches {
            self.hazards.note_touch(touch);
        }
    }

    pub fn barrier(&mut self) {
        if self.layouts.has_aliases {
            // An alias may be used next, whose bytes a later transition would disturb.
            let mut transitions = Vec::new();
            self.layouts.restore(&mut transitions);
            self.sequence.push(Command::Barrier(transitions));
        }
        self.sequence.barrier();
        self.hazards.forget();
    }

    /// A barrier after which every image is in its resting layout.
    pub(super) fn barrier_to_rest(&mut self) {
        self.sequence.barrier();
        self.hazards.forget();
        self.layouts.restore(self.sequence.transitions());
    }

    /// Takes a whole image from `UNDEFINED` to its resting layout. No command since the last barrier may use it.
    pub(super) fn lay_out(&mut self, storage: &Arc<Storage>) {
        let Some(spec) = &storage.image else { return };
        self.note(&Cause::FirstUse);
        if self.hazards.note_storage(storage) {
            self.barrier();
            self.hazards.note_storage(storage);
        }
        if spec.layout == ImageLayout::GENERAL {
            let (image, range) = (storage.image_handle(), spec.full_range());
            self.sequence.transitions().push(Transition { image, range, from: spec.initial_layout(), to: spec.layout });
        } else {
            self.layouts.discard(storage, spec.layout);
        }
        storage.set_laid_out();
    }
}

/// A claim reaches as far as the layout change or the clear that it brings, and then writes.
#[inline(never)]
fn widen(storage: &Storage, extent: Extent, access: Access) -> (Extent, Access) {
    // An alias's transition may write memory that the GPU is still using.
    if storage.needs_layout() && !storage.may_have_aliases() {
        let _locked = Locked::new(storage, &WHOLE);
        // The other subresources then stay free for host copies. After a failure the GPU does it.
        _ = storage.lay_out_on_host();
    }
    if storage.needs_layout() || (storage.image.is_none() && storage.needs_clear(&extent)) {
        (WHOLE, Access::Write)
    } else if storage.needs_clear(&extent) {
        (extent, Access::Write)
    } else {
        (extent, access)
    }
}
