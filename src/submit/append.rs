//! Adds operations to the open batch, each on a queue that can run it.

use super::Submitter;
use crate::record::{Cause, Op, OpenBatch, Supplies, emit, prepare};
use crate::resource::Points;
use crate::vulkan::MAIN_QUEUE;

/// These bound what a caller that never flushes can pile up.
const MAX_OPEN_COMMANDS: usize = 1024;
pub(crate) const MAX_UNSENT_OPS: usize = 16 << 10;

/// Claims and prepares all that `op` uses, in a batch of `queue` that follows `*after`, which then includes it.
#[inline(always)]
fn admit(open: &mut OpenBatch<'_>, op: &Op<'_>, queue: usize, after: &mut Points, supplies: &Supplies) {
    let mut has_first_uses = false;
    open.claim_on(
        queue,
        #[inline(always)]
        |batch| {
            op.for_each_use(
                #[inline(always)]
                |used| {
                    has_first_uses |= used.storage.awaits_first_use();
                    batch.claim(used.storage, used.extent, used.access);
                },
            )
        },
    );
    if has_first_uses {
        op.for_each_use(|used| prepare(open, used.storage, &used.extent, used.overwrites, supplies));
    }
    open.after.include(*after);
    after.0[queue] = open.point.value;
}

impl Submitter {
    /// Adds `ops` in order and after `*after`, which then includes them. What `queue` cannot do runs on the
    /// main queue. Says whether so much has piled up that it is time to flush.
    #[inline(always)]
    pub fn append(&self, ops: &[Op<'_>], supplies: &Supplies, queue: usize, after: &mut Points, cause: &Cause) -> bool {
        let mut open = self.batches.open();
        if let Cause::CommandList(_) = cause {
            // Staged writes may be to resources that the list does not declare.
            open.barrier();
            after.include(open.last_staged().into());
        }
        let mut current = queue;
        for op in ops {
            if current != MAIN_QUEUE && (op.needs_clear() || !op.suits(&self.timelines.gpu.queues[queue])) {
                // Staying there saves a submission for each way back.
                current = MAIN_QUEUE;
            }
            if matches!(op, Op::Caller(_)) && current != queue {
                // Its commands are for their own queue, so only its clears stay here.
                if op.needs_clear() {
                    admit(&mut open, op, current, after, supplies);
                }
                current = queue;
            }
            admit(&mut open, op, current, after, supplies);
            open.note(cause);
            emit(&mut open, op, supplies);
        }
        open.add_ops(ops.len()) > MAX_UNSENT_OPS || open.sequence.commands().len() > MAX_OPEN_COMMANDS
    }
}
