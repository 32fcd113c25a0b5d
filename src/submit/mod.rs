//! Gets a device's batches to the GPU, and learns when they have finished.
//!
//! The [`Submitter`] writes closed batches to command buffers and submits them. Each signals the next value of its
//! Vulkan queue's timeline. Direct3D 12's queues and fences sit in front of that: the [`Scheduler`] holds a queue's
//! work back while it waits for a fence, since an open-ended wait in Vulkan would block all that shares the `VkQueue`.

mod append;
mod bind;
mod dropped;
mod fence_state;
mod owner;
mod pools;
mod schedule;
mod scheduler;
mod sender;
mod submitter;
mod timelines;

pub(crate) use append::MAX_UNSENT_OPS;
pub(crate) use fence_state::{FenceId, QueueId, Wait};
pub(crate) use owner::Owner;
pub(crate) use schedule::Job;
pub(crate) use scheduler::Scheduler;
pub(crate) use submitter::Submitter;
pub use timelines::TimelinePoint;
use timelines::Timelines;
