//! The library while the GPU is busy, threads race, objects are many and submissions fail.
//!
//! These tests count, and never time. A deadline only turns a hang into a failure.

mod bytes;
#[path = "../common/mod.rs"]
mod common;
mod dropped;
mod failures;
mod fences;
mod growth;
mod handles;
mod instructions;
mod memory;
mod races;
mod support;
mod waits;

#[global_allocator]
static ALLOCATOR: common::counting::Counting = common::counting::Counting;
