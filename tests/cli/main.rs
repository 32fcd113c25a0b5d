//! The `subres` command, run as a user runs it.
#![cfg(feature = "cli")]

mod capture;
#[path = "../common/mod.rs"]
mod common;
mod dds_files;
mod dds_headers;
mod memory_tables;
mod reports;
mod roundtrip;
mod run;
mod screenshots;
mod window;
