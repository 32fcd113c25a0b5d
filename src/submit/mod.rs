//! Timelines, the batches on their way to the GPU, and the work that fences hold back.

mod fence_state;
mod owner;
mod schedule;
mod scheduler;
mod sender;
mod submitter;
mod timelines;

pub(crate) use fence_state::{FenceId, QueueId, Wait};
pub(crate) use owner::Owner;
pub(crate) use schedule::Job;
pub(crate) use scheduler::Scheduler;
pub(crate) use submitter::{OpenBatch, Submitter};
pub use timelines::TimelinePoint;
pub(crate) use timelines::Timelines;
