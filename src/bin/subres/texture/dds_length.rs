//! Settles a DDS header by the file's length.
//!
//! Writers miscount mips, and mark a cube or a volume in only some of the fields for it. Each way to take the marks
//! is a reading of the header.

use super::dds_file::Stored;
use crate::failure::{Result, fail};
use dds::header::{Caps2, DdsFlags, Header, MiscFlags, RawHeader, ResourceDimension};

const WHOLE_CUBE: Caps2 = Caps2::CUBE_MAP.union(Caps2::CUBE_MAP_ALL_FACES);
/// That of a texture with the longest side that Direct3D allows.
const LONGEST_CHAIN: u32 = 15;

/// The header that describes the `data_len` bytes after it. `declared` is what `raw` says when it is believed.
pub fn settle(declared: Header, raw: &RawHeader, data_len: u64, notes: &mut Vec<String>) -> Result<Header> {
    let readings = readings_of(&declared, raw);
    let Some(header) = exact_fit(&readings, data_len).or_else(|| loose_fit(&readings, data_len)) else {
        return refuse(&declared, raw, data_len);
    };
    let (claimed_mips, mips) = (raw.mipmap_count.max(1), header.mipmap_count().get());
    if header != declared.with_mipmap_count(mips) {
        let kind = if header.is_volume() { "a volume" } else { "whole cubes" };
        notes.push(format!("taken as {kind}, as the file's length shows"));
    }
    if mips != claimed_mips {
        notes.push(format!("mip count corrected from {claimed_mips} to {mips}"));
    }
    let spare = data_len - Stored::of(&header)?.data_len();
    if spare > 0 {
        notes.push(format!("ignored {spare} bytes after the last mip"));
    }
    Ok(header)
}

/// The declared one comes first.
fn readings_of(declared: &Header, raw: &RawHeader) -> Vec<Header> {
    let mut readings = vec![declared.clone()];
    if declared.is_cube_map() || has_old_cube_mark(raw) {
        let count = declared.array_size();
        readings.push(as_cubes(declared.clone(), count));
        // Some writers count faces, where the array size counts cubes.
        if count.is_multiple_of(6) {
            readings.push(as_cubes(declared.clone(), count / 6));
        }
    }
    if !declared.is_volume() && has_old_volume_mark(raw) {
        readings.push(as_volume(declared.clone(), raw.depth));
    }
    readings.dedup();
    readings
}

fn has_old_cube_mark(raw: &RawHeader) -> bool {
    raw.caps2.intersects(WHOLE_CUBE)
}

fn has_old_volume_mark(raw: &RawHeader) -> bool {
    raw.depth > 1 && (raw.flags.contains(DdsFlags::DEPTH) || raw.caps2.contains(Caps2::VOLUME))
}

fn as_cubes(mut header: Header, count: u32) -> Header {
    match &mut header {
        Header::Dx9(dx9) => {
            dx9.caps2 = (dx9.caps2 - Caps2::VOLUME) | WHOLE_CUBE;
            dx9.depth = None;
        }
        Header::Dx10(dx10) => {
            dx10.resource_dimension = ResourceDimension::Texture2D;
            dx10.misc_flag |= MiscFlags::TEXTURE_CUBE;
            dx10.array_size = count;
            dx10.depth = None;
        }
    }
    header
}

fn as_volume(mut header: Header, depth: u32) -> Header {
    match &mut header {
        Header::Dx9(dx9) => {
            dx9.caps2 = (dx9.caps2 - WHOLE_CUBE) | Caps2::VOLUME;
            dx9.depth = Some(depth);
        }
        Header::Dx10(dx10) => {
            dx10.resource_dimension = ResourceDimension::Texture3D;
            dx10.misc_flag -= MiscFlags::TEXTURE_CUBE;
            dx10.array_size = 1;
            dx10.depth = Some(depth);
        }
    }
    header
}

/// The reading that takes every byte. The count of mips is doubted only if none does.
fn exact_fit(readings: &[Header], data_len: u64) -> Option<Header> {
    let recounted =
        readings.iter().flat_map(|header| (1..=LONGEST_CHAIN).map(|mips| header.clone().with_mipmap_count(mips)));
    let fits = |header: &Header| Stored::of(header).is_ok_and(|stored| stored.data_len() == data_len);
    readings.iter().cloned().chain(recounted).find(fits)
}

/// The reading that leaves too few bytes for a face, layer or slice of any reading.
fn loose_fit(readings: &[Header], data_len: u64) -> Option<Header> {
    let smallest_part = readings.iter().flat_map(Stored::of).map(|stored| stored.part_len()).min()?;
    // Less than a word is padding, unless a mark hints at more faces or slices.
    let too_many = if readings.len() == 1 { smallest_part.max(4) } else { smallest_part };
    let leaves_few = |stored: Stored| data_len.checked_sub(stored.data_len()).is_some_and(|spare| spare < too_many);
    readings.iter().find(|header| Stored::of(header).is_ok_and(leaves_few)).cloned()
}

/// Says why no reading fits.
fn refuse(declared: &Header, raw: &RawHeader, data_len: u64) -> Result<Header> {
    // An unknown format or a bad size is the better answer.
    let needed = Stored::of(declared)?.data_len();
    let neither = format!("the file's {data_len} bytes of data fit neither");
    if !declared.is_volume() && has_old_volume_mark(raw) {
        fail!(
            "conflict: one field of the header says a volume of {} slices, another does not, and {neither}",
            raw.depth
        )
    }
    if raw.dx10.is_some() && !declared.is_cube_map() && has_old_cube_mark(raw) {
        fail!("conflict: the old header says cubes, the DX10 header does not, and {neither}")
    }
    let lengths = format!("the header describes {needed} bytes of data and the file holds {data_len}");
    if data_len < needed {
        fail!("truncated: {lengths}")
    }
    fail!("conflict: {lengths}, which is a whole face, layer or slice more")
}
