//! Builds and takes apart DDS files, with no help from the command's own reader.

use subres::Format;

pub fn word(dds: &[u8], offset: usize) -> u32 {
    u32::from_le_bytes(dds[offset..offset + 4].try_into().unwrap())
}

pub const HEIGHT: usize = 12;
pub const WIDTH: usize = 16;
pub const DEPTH: usize = 24;
pub const MIPS: usize = 28;
pub const FOUR_CC: usize = 84;
pub const CAPS2: usize = 112;
pub const DXGI_FORMAT: usize = 128;
pub const DIMENSION: usize = 132;
pub const ARRAY_SIZE: usize = 140;

pub fn is_dx10(dds: &[u8]) -> bool {
    &dds[FOUR_CC..FOUR_CC + 4] == b"DX10"
}

pub fn payload(dds: &[u8]) -> &[u8] {
    &dds[if is_dx10(dds) { 148 } else { 128 }..]
}

pub fn patched(mut dds: Vec<u8>, fields: &[(usize, u32)]) -> Vec<u8> {
    for &(offset, value) in fields {
        dds[offset..offset + 4].copy_from_slice(&value.to_le_bytes());
    }
    dds
}

/// `pixels` is the flags, FourCC, bit count and four masks.
pub fn dx9([width, height]: [u32; 2], pixels: [u32; 7], data: &[u8]) -> Vec<u8> {
    let magic = u32::from_le_bytes(*b"DDS ");
    let mut fields =
        vec![(0, magic), (4, 124), (8, 0x2_1007), (HEIGHT, height), (WIDTH, width), (76, 32), (108, 0x1000)];
    fields.extend((80..).step_by(4).zip(pixels));
    [&patched(vec![0; 128], &fields), data].concat()
}

pub fn dx10(format: Format, size: [u32; 2], data: &[u8]) -> Vec<u8> {
    let extension = [format.0, 3, 0, 1, 0].map(u32::to_le_bytes).concat();
    dx9(size, [4, u32::from_le_bytes(*b"DX10"), 0, 0, 0, 0, 0], &[&extension, data].concat())
}

pub fn counting(len: usize) -> Vec<u8> {
    (0..len).map(|index| (index % 251) as u8).collect()
}
