//! What kind of memory a device has, which type suits which heap, and allocation.

mod allocator;
mod arena;
mod pool;
mod rank;
mod slabs;
mod table;

pub use allocator::MemoryBudget;
pub(crate) use allocator::{Allocator, Fallback, Memory, Request};
pub use rank::ResourceKind;
pub use table::{Architecture, MemoryTable};
