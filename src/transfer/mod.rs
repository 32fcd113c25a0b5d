//! Moves bytes: chooses a path for each CPU transfer, and turns GPU copies into submissions.

mod batch;
mod caller;
mod coverage;
mod data;
mod engine;
mod host;
mod janitor;
mod lower;
mod op;
mod prepare;
mod ring;
mod rows;
mod staged;
mod stats;
mod stream;
mod unshared;

pub(crate) use batch::Cause;
pub(crate) use caller::CallerCommands;
pub(crate) use data::Data;
pub(crate) use engine::{Engine, Order};
pub(crate) use janitor::Janitor;
pub(crate) use lower::{Linear, Lowering};
pub(crate) use op::{ImagePart, Op};
pub use stats::{PathStats, Stats};
