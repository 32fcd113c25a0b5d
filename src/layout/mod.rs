//! Direct3D's arithmetic and vocabulary. Nothing here needs a device.
#![forbid(unsafe_code)]

mod blocks;
mod clear;
mod copy;
mod desc;
mod footprint;
mod format;
mod format_lookup;
mod format_table;
mod heap;
mod loop_tiling;
mod plan;
mod region;
mod region_checks;
mod rules;
mod shape;
mod spare_mips;
mod states;
mod texel;
mod tiles;

pub(crate) use blocks::{Blocks, Strides};
pub(crate) use clear::{Clear, Cleared, Written};
pub use clear::{ClearValue, TargetView, UnorderedValue, UnorderedView};
pub(crate) use copy::{CopyPlan, check_same_shape, clip_bytes, clip_rows};
pub use desc::{Dimension, ResourceDesc, ResourceFlags};
pub use footprint::{CopyableFootprint, Footprint, Footprints, PlacedFootprint, get_copyable_footprints};
pub(crate) use footprint::{PLACEMENT_ALIGNMENT, footprints_of};
pub use format::Format;
pub(crate) use format::Layout;
pub(crate) use format_table::format_table;
pub use heap::{CpuPageProperty, HeapFlags, HeapType, MemoryPool};
pub use loop_tiling::{DEFAULT_PIECE_BYTES, Piece, pieces};
pub use plan::{Pitch, SubresourceData};
pub(crate) use plan::{Plan, buffer_range, check_len};
pub use region::{Origin, Region};
pub use rules::Rules;
pub(crate) use rules::{Fault, RuleBook, default_alignment};
pub(crate) use shape::{Shape, Subresource};
pub use states::ResourceStates;
pub(crate) use tiles::{MipTail, Tile, TileMappings, standard_tile_shape};
pub use tiles::{ResourceTiling, SubresourceTiling, TILE_BYTES, TileCoordinate, TileRange, TileRegion, TileRegionSize};
