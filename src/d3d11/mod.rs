//! The contexts of Direct3D 10 and 11, which find hazards for the caller.

mod checks;
mod clear;
mod context;
mod copies;
mod deferred;
mod desc;
mod draws;
mod execute;
mod map;
mod mapped;
mod planes;
mod rename;
mod renamer;
mod resource;
mod slots;
mod update;
mod version;

pub use checks::{ApiVersion, CopyFlags, MapFlags, MapType};
pub use context::{Context, EndPass};
pub use deferred::{DeferredContext, DeferredList};
pub use desc::{BindFlags, CpuAccess, Desc, Usage};
pub use draws::Binding;
pub use mapped::Mapped;
pub use resource::Resource;

use crate::d3d12::debug_as;
debug_as!(Context, version);
debug_as!(DeferredContext, version);
debug_as!(DeferredList, len);
debug_as!(Resource, desc);
debug_as!(Mapped, row_pitch);
