//! Why a batch holds commands, for its label in a capture.

use crate::resource::StagingReason;
use std::ffi::CStr;
use std::fmt::Write;
use std::sync::Arc;

#[derive(Clone, PartialEq, Eq)]
pub(crate) enum Cause {
    Write(StagingReason),
    Read(StagingReason),
    /// With its name, which may be empty.
    CommandList(Arc<str>),
    Context,
    FirstUse,
    /// It shows that a submission can be made.
    Trial,
    PassBreak(PassBreak),
}

/// Why the context had its caller end a render pass.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum PassBreak {
    Update,
    Copy,
    Map,
    Memory,
}

/// Writes it into `room`, which a steady frame need not allocate again.
pub(super) fn label_of<'a>(causes: &[Cause], room: &'a mut String) -> &'a CStr {
    room.clear();
    for (index, cause) in causes.iter().enumerate() {
        room.push_str(if index == 0 { "subres: " } else { ", " });
        _ = match cause {
            Cause::Write(reason) => write!(room, "staged writes ({reason})"),
            Cause::Read(reason) => write!(room, "staged reads ({reason})"),
            Cause::CommandList(name) if name.is_empty() => write!(room, "command list"),
            Cause::CommandList(name) => write!(room, "command list {name}"),
            Cause::Context => write!(room, "immediate context"),
            Cause::FirstUse => write!(room, "first-use layouts and clears"),
            Cause::Trial => write!(room, "trial before a write in pieces"),
            Cause::PassBreak(PassBreak::Update) => write!(room, "pass ended for an update of what it had used"),
            Cause::PassBreak(PassBreak::Copy) => write!(room, "pass ended for a copy of what it had used"),
            Cause::PassBreak(PassBreak::Map) => write!(room, "pass ended for a map"),
            Cause::PassBreak(PassBreak::Memory) => {
                write!(room, "pass ended for the bound on staging or renamed memory")
            }
        };
    }
    room.retain(|character| character != '\0');
    room.push('\0');
    CStr::from_bytes_with_nul(room.as_bytes()).unwrap_or_default()
}
