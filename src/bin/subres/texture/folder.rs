//! Finds the textures in a folder.

use crate::failure::{Result, fail};
use std::fs::{self, File};
use std::io::Read;
use std::path::{Path, PathBuf};

/// By its name, so that a broken one is reported, or else by its content.
fn is_texture(file: &Path) -> bool {
    let is_named = file.extension().is_some_and(|it| it.eq_ignore_ascii_case("dds") || it.eq_ignore_ascii_case("png"));
    let mut start = [0; 4];
    is_named
        || (File::open(file).and_then(|mut file| file.read_exact(&mut start)).is_ok()
            && [*b"DDS ", *b"\x89PNG"].contains(&start))
}

/// The textures in `folder` and below it, in the order of their names. It follows no link to a folder, and stays
/// out of `skipped`, which is canonical.
pub fn textures_in(folder: &Path, skipped: Option<&Path>) -> Result<Vec<PathBuf>> {
    let mut entries = match fs::read_dir(folder).and_then(Iterator::collect::<std::io::Result<Vec<_>>>) {
        Ok(entries) => entries,
        Err(cause) => fail!("cannot list {}: {cause}", folder.display()),
    };
    entries.sort_by_key(fs::DirEntry::file_name);
    let mut found = Vec::new();
    for entry in entries {
        let path = entry.path();
        if !entry.file_type()?.is_dir() {
            found.extend((path.is_file() && is_texture(&path)).then_some(path));
        } else if skipped.is_none() || path.canonicalize().ok().as_deref() != skipped {
            found.extend(textures_in(&path, skipped)?);
        }
    }
    Ok(found)
}
