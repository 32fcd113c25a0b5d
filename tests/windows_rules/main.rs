//! What programs do on Windows, and the calls that only they need.

#[path = "../common/mod.rs"]
mod common;
mod contexts;
mod logged;
mod queues;
mod strict;
mod support;
mod targets;
mod tolerated;
