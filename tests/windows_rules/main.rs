//! What programs do on Windows, and the calls that only they need.

mod colours;
#[path = "../common/mod.rs"]
mod common;
mod contexts;
mod exact;
mod exit;
mod logged;
mod queues;
mod samples;
mod strict;
mod support;
mod targets;
mod temporaries;
mod tolerated;
mod unordered;
