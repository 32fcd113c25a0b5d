//! What kind of memory a device has, which type suits which heap, and allocation.

mod allocator;
mod pool;
mod rank;
mod table;

pub use allocator::MemoryBudget;
pub(crate) use allocator::{Allocator, Effort, Memory, Request};
pub use rank::ResourceKind;
pub use table::{Architecture, MemoryTable};
