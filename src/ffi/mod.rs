//! The C API. cbindgen turns these files, with their comments, into `include/subres.h`.
//!
//! Every `unsafe fn` here has the contract at the top of that header. A pointer to one value arrives
//! as an `Option` of a reference, so only arrays, strings and caller's data need `unsafe`.
#![allow(unsafe_code)]
#![allow(non_camel_case_types, reason = "the types have their C names")]

mod adopt;
mod boundary;
mod constants;
mod context;
mod convert;
mod create;
mod d3d11_resource;
mod deferred;
mod device;
mod draws;
mod extras;
mod footprints;
mod list;
mod loader;
mod logging;
mod queue;
mod resource;
mod rows;
mod targets;
mod tiles;
mod twins;
mod upload;
mod uploader;
