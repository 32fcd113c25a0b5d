//! Copies rows between two layouts in CPU memory, converting depth on the way.
#![forbid(unsafe_code)]

use crate::layout::Strides;
use crate::vulkan::DepthCoding;

const DEPTH_MAX: u32 = (1 << 24) - 1;

/// Changes one 32-bit word.
pub(super) type Convert = fn(u32) -> u32;

impl DepthCoding {
    pub(super) fn encoder(self) -> Convert {
        match self {
            Self::Unorm24 => |word| word & DEPTH_MAX,
            Self::Float => |word| ((f64::from(word & DEPTH_MAX) / f64::from(DEPTH_MAX)) as f32).to_bits(),
        }
    }

    pub(super) fn decoder(self) -> Convert {
        match self {
            Self::Unorm24 => self.encoder(),
            Self::Float => {
                |bits| ((f64::from(f32::from_bits(bits)) * f64::from(DEPTH_MAX) + 0.5) as u32).min(DEPTH_MAX)
            }
        }
    }
}

/// Copies a box of `size` blocks from the start of `from` to the start of `to`, and no padding.
#[inline]
pub(super) fn copy_rows(
    size: [u32; 3],
    (from, source): (&[u8], &Strides),
    (to, target): (&mut [u8], &Strides),
    convert: Option<Convert>,
) {
    let tight = Strides::tight(size, source.block as u32);
    let (run, rows) =
        if source.row == tight.row && target.row == tight.row { (tight.slice, 1) } else { (tight.row, size[1]) };
    for z in 0..size[2] {
        for y in 0..rows {
            let from = &from[source.offset_of([0, y, z]) as usize..][..run as usize];
            let to = &mut to[target.offset_of([0, y, z]) as usize..][..run as usize];
            match convert {
                None => to.copy_from_slice(from),
                Some(convert) => {
                    for (to, from) in to.as_chunks_mut().0.iter_mut().zip(from.as_chunks().0) {
                        *to = convert(u32::from_le_bytes(*from)).to_le_bytes();
                    }
                }
            }
        }
    }
}
