//! Moves bytes between the CPU and a resource, for a device and for the uploader alike.
//!
//! A [`Transfer`] says what moves. `route.rs` chooses its path. On the host and direct paths the CPU copies at once. A
//! staged transfer joins the open batch, and ends there: submitting and waiting are the job of a [`Runner`].

mod data;
mod estimate;
mod host;
mod in_place;
mod linear;
mod load;
mod one_copy;
mod part;
mod price_list;
mod prices;
mod probe;
mod request;
mod route;
mod rows;
mod runner;
mod staged;
mod stats;

pub(crate) use data::Data;
pub(crate) use host::HostImage;
pub(crate) use in_place::Commit;
pub use in_place::StagingRows;
pub(crate) use load::{Cutter, Load};
pub(crate) use part::{Part, Place, Source, total_bytes};
pub use prices::{Prices, Pricing};
pub(crate) use request::{Foreign, Order, Transfer, Unstageable};
pub(crate) use route::{read, write};
pub(crate) use runner::{Patience, Runner, Transfers};
pub(crate) use staged::{stage_filled, stage_read};
pub(crate) use stats::Counters;
pub use stats::{PassBreaks, PathStats, Stats};
