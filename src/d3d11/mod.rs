//! The immediate context of Direct3D 10 and 11, which finds hazards for the caller.
//!
//! Deferred contexts are not offered.

mod context;
mod copies;
mod desc;
mod map;
mod planes;
mod resource;
mod update;

pub use context::{ApiVersion, Context};
pub use desc::{BindFlags, CpuAccess, Desc, Usage};
pub use map::{MapFlags, MapType, Mapped};
pub use resource::Resource;
pub use update::CopyFlags;

use crate::d3d12::debug_as;
debug_as!(Context, version);
debug_as!(Resource, desc);
debug_as!(Mapped, row_pitch);
