//! Reads text however it was saved.

use crate::failure::{Result, fail};
use std::fs::File;
use std::io::Read;
use std::path::Path;

/// `vulkaninfo --show-formats` prints a few mebibytes for each GPU.
const MOST_BYTES: u64 = 256 << 20;

/// Gives the text with `\n` at each line's end. What is not Unicode becomes the replacement character.
pub fn read(file: &Path) -> Result<String> {
    let mut bytes = Vec::new();
    if File::open(file)?.take(MOST_BYTES + 1).read_to_end(&mut bytes)? as u64 > MOST_BYTES {
        fail!("the file is larger than {} MiB", MOST_BYTES >> 20);
    }
    let text = match bytes[..] {
        [0x1F, 0x8B, ..] | [b'P', b'K', 3, 4, ..] => fail!("the file is compressed; unpack it first"),
        // With no byte-order mark, a first character from ASCII shows the encoding by its zeros.
        [0xFF, 0xFE, 0, 0, ..] | [_, 0, 0, 0, ..] => utf32(&bytes, u32::from_le_bytes),
        [0, 0, 0xFE, 0xFF, ..] | [0, 0, 0, ..] => utf32(&bytes, u32::from_be_bytes),
        [0xFF, 0xFE, ..] | [_, 0, ..] => utf16(&bytes, u16::from_le_bytes),
        [0xFE, 0xFF, ..] | [0, ..] => utf16(&bytes, u16::from_be_bytes),
        _ => String::from_utf8_lossy(&bytes).into_owned(),
    };
    // Files that were joined have marks in the middle, and DOS ends a file with Ctrl-Z. Zeros are left where
    // PowerShell has added UTF-16 to another encoding, and without them its ASCII reads as such.
    let text = text.replace(['\u{FEFF}', '\u{1A}', '\0'], "");
    Ok(text.replace("\r\n", "\n").replace(['\r', '\u{85}', '\u{2028}'], "\n"))
}

fn utf16(bytes: &[u8], unit: fn([u8; 2]) -> u16) -> String {
    String::from_utf16_lossy(&bytes.as_chunks().0.iter().copied().map(unit).collect::<Vec<_>>())
}

fn utf32(bytes: &[u8], unit: fn([u8; 4]) -> u32) -> String {
    let character = |&bytes| char::from_u32(unit(bytes)).unwrap_or(char::REPLACEMENT_CHARACTER);
    bytes.as_chunks().0.iter().map(character).collect()
}
