//! Turns copies into Vulkan commands, with the barriers, layouts and first-use clears that they need.
//!
//! Work joins a [`Batch`] in two steps. First it claims all that it uses, which may have to wait for its turn but
//! changes no byte. Then it is added, which cannot fail. The batch stays plain data until it is written to a
//! command buffer, so a failed submission loses nothing. Nothing here submits, or waits for the GPU.

mod batch;
mod batches;
mod by_storage;
mod caller;
mod cause;
mod clear;
mod clock;
mod command;
mod coverage;
mod discard;
mod emit;
mod first_use;
mod handover;
mod hazards;
mod layouts;
mod lower;
mod op;
mod resolve;
mod sequence;
mod supplies;
mod temporary;

pub(crate) use batch::Batch;
pub(crate) use batches::{Batches, OpenBatch};
pub(crate) use caller::CallerCommands;
pub(crate) use cause::{Cause, PassBreak};
pub(crate) use clear::lower_clear;
pub(crate) use clock::RecordingClock;
pub(crate) use command::Command;
pub(crate) use discard::{discards_before, lower_discard};
pub(crate) use emit::{BufferSide, emit, emit_buffer_image};
pub(crate) use first_use::prepare;
pub(crate) use hazards::Touch;
pub(crate) use lower::{lower_buffers, lower_images, lower_texels};
pub(crate) use op::{BufferRows, End, ImagePart, Op, Use};
pub(crate) use resolve::Resolve;
pub(crate) use supplies::{Needs, STAGED_ZERO_BYTES, Supplies, SupplyCache};
pub(crate) use temporary::lower_within_samples;
