//! The path that an option or `SUBRES_PATH` forces.

use super::{Path, StagingReason};
use crate::error::{Error, Result};
use crate::vulkan::{Features, Gpu};

/// `None` reads the variable.
pub(crate) fn forced_path(option: Option<Path>, gpu: &Gpu) -> Result<Option<Path>> {
    let (what, value) = match option {
        Some(path) => ("the forced path", path.to_string()),
        None => ("SUBRES_PATH", std::env::var_os("SUBRES_PATH").unwrap_or_default().to_string_lossy().into_owned()),
    };
    match value.trim().to_ascii_lowercase().as_str() {
        "" | "auto" => Ok(None),
        "host" if gpu.features.contains(Features::HOST_IMAGE_COPY) => Ok(Some(Path::Host)),
        "host" => Err(Error::PathUnavailable { path: Path::Host.name(), why: StagingReason::NoHostImageCopy.text() }),
        "staged" => Ok(Some(Path::Staged)),
        _ => Err(Error::InvalidOption { what, value, expected: "auto, host or staged" }),
    }
}
