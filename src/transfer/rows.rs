//! Copies rows between two layouts in CPU memory, converting depth on the way.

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
pub(super) fn copy_rows(
    size: [u32; 3],
    (from, source): (&[u8], &Strides),
    (to, target): (&mut [u8], &Strides),
    convert: Option<Convert>,
) {
    let tight = Strides::tight(size, source.block as u32);
    let (run, rows) =
        if source.row == tight.row && target.row == tight.row { (tight.slice, 1) } else { (tight.row, size[1]) };
    let slices = (0..size[2]).map(|z| (source.offset_of([0, 0, z]) as usize, target.offset_of([0, 0, z]) as usize));
    for (from_start, to_start) in slices {
        let rows = Rows {
            from: &from[from_start..],
            to: &mut to[to_start..],
            pitches: [source.row as usize, target.row as usize],
            count: rows as usize,
        };
        // A narrow row of known width takes a few moves instead of a call.
        match (convert, run) {
            (None, 16) => rows.each(16, <[u8]>::copy_from_slice),
            (None, 32) => rows.each(32, <[u8]>::copy_from_slice),
            (None, 64) => rows.each(64, <[u8]>::copy_from_slice),
            (None, _) => rows.each(run as usize, <[u8]>::copy_from_slice),
            (Some(convert), _) => rows.each(run as usize, |to, from| {
                for (to, from) in to.as_chunks_mut().0.iter_mut().zip(from.as_chunks().0) {
                    *to = convert(u32::from_le_bytes(*from)).to_le_bytes();
                }
            }),
        }
    }
}

struct Rows<'a> {
    from: &'a [u8],
    to: &'a mut [u8],
    pitches: [usize; 2],
    count: usize,
}

impl Rows<'_> {
    fn each(self, width: usize, copy: impl Fn(&mut [u8], &[u8])) {
        for y in 0..self.count {
            copy(&mut self.to[y * self.pitches[1]..][..width], &self.from[y * self.pitches[0]..][..width]);
        }
    }
}
