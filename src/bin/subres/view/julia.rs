//! The generated texture: a Julia set that changes a few small boxes at a time.

use subres::{Format, Pitch, Region, Resource, ResourceDesc, Result};

const SIZE: [u32; 2] = [640, 384];
const BOX: u32 = 32;
const COLUMNS: u32 = SIZE[0] / BOX;
pub const BOXES: u32 = COLUMNS * (SIZE[1] / BOX);
/// It has no factor in common with `BOXES`, so each sweep visits every box, in a scattered order.
const STRIDE: u32 = 97;
const ITERATIONS: u32 = 160;

pub const DESC: ResourceDesc = ResourceDesc::texture_2d(Format::R8G8B8A8_UNORM, SIZE[0], SIZE[1]);

#[derive(Default)]
pub struct Julia {
    written: u64,
}

impl Julia {
    pub fn write_boxes(&mut self, texture: &Resource, count: u32) -> Result<()> {
        for _ in 0..count {
            let (sweep, index) =
                (self.written / u64::from(BOXES), (self.written % u64::from(BOXES)) as u32 * STRIDE % BOXES);
            let (left, top) = (index % COLUMNS * BOX, index / COLUMNS * BOX);
            let texels: Vec<_> =
                (0..BOX * BOX).map(|at| colour(left + at % BOX, top + at / BOX, sweep as f32 * 0.15)).collect();
            texture.write_to_subresource(
                0,
                Some(Region::rect(left..left + BOX, top..top + BOX)),
                texels.as_flattened(),
                Pitch::TIGHT,
            )?;
            self.written += 1;
        }
        Ok(())
    }
}

fn colour(x: u32, y: u32, time: f32) -> [u8; 4] {
    let seed = [-0.8 + 0.01 * time.sin(), 0.166 - 0.01 * time.cos()];
    let [mut re, mut im] = [(x, SIZE[0]), (y, SIZE[1])].map(|(at, side)| (at as f32 - side as f32 / 2.0) / 195.0);
    for step in 0..ITERATIONS {
        (re, im) = (re * re - im * im + seed[0], 2.0 * re * im + seed[1]);
        let distance = re * re + im * im;
        if distance > 256.0 {
            let depth = ((step as f32 + 3.0 - distance.ln().log2()).max(0.0) / ITERATIONS as f32).sqrt();
            let channel = |phase: f32| {
                (255.0 * (2.2 * depth).min(1.0) * (0.55 + 0.45 * (7.0 * depth + phase + time).cos())) as u8
            };
            return [channel(2.4), channel(3.2), channel(4.4), 255];
        }
    }
    [12, 10, 32, 255]
}
