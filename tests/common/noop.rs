//! Runs on a real driver whose kernel does nothing, where no GPU command writes a byte.
//!
//! A comparison says which ways its bytes came. It is left out there only if one of those is the GPU.
#![allow(unused_macros, unused_imports, reason = "each test binary uses a part")]

use std::cell::Cell;
use std::sync::LazyLock;
use subres::Path;

/// The way of bytes that a copy, a clear, a draw or a dispatch has written.
pub const BY_GPU: [Path; 1] = [Path::Staged];

/// The name that `scripts/gpu` was given, if commands do nothing.
pub fn noop_gpu() -> Option<&'static str> {
    static NAME: LazyLock<Option<String>> = LazyLock::new(|| std::env::var("SUBRES_NOOP_GPU").ok());
    NAME.as_deref().filter(|name| !name.is_empty())
}

/// Whether bytes that came these ways are there to compare. A test that leaves some out is named once.
pub fn can_compare(ways: &[Path]) -> bool {
    thread_local!(static IS_NAMED: Cell<bool> = const { Cell::new(false) });
    if noop_gpu().is_none() || !ways.contains(&Path::Staged) {
        return true;
    }
    if !IS_NAMED.replace(true) {
        super::announce("UNCHECKED", "bytes that a GPU command would have written");
    }
    false
}

/// As `assert!`, for bytes that came these ways. The condition is worked out in any case.
macro_rules! assert_via {
    ($ways:expr, $holds:expr $(, $($message:tt)+)?) => {{
        let holds = $holds;
        if $crate::common::can_compare(&$ways) {
            assert!(holds $(, $($message)+)?);
        }
    }};
}

/// As `assert_eq!`, likewise.
macro_rules! assert_eq_via {
    ($ways:expr, $seen:expr, $expected:expr $(, $($message:tt)+)?) => {
        match (&$seen, &$expected) {
            (seen, expected) if $crate::common::can_compare(&$ways) => assert_eq!(*seen, *expected $(, $($message)+)?),
            _ => {}
        }
    };
}

pub(crate) use {assert_eq_via, assert_via};
