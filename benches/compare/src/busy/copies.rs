//! Busy frames with a small copy in place of each draw, which needs none of the calls for a render pass.

use super::scene::*;
use super::with_subres::Paced;
use crate::report::CopyFrame;
use crate::{Args, Result, checks_bytes, median};
use std::time::Instant;
use subres::d3d11::{BindFlags, Resource, Usage};
use subres::{Format, Origin, Region, ResourceDesc};

struct Copier {
    scene: Scene,
    source: Resource,
    /// A word for each draw of a round, or a texel for each frame.
    seen: Resource,
    paced: Paced,
}

impl Copier {
    fn new(name: &str) -> Result<Self> {
        let (scene, paced) = (Scene::named(name), Paced::new()?);
        let seen = match scene.work {
            Work::Video => ResourceDesc::texture_2d(Format::B8G8R8A8_UNORM, FRAMES, 1),
            _ => ResourceDesc::buffer(u64::from(4 * DRAWS * FRAMES)),
        };
        Ok(Self {
            source: paced.create_source(scene.work)?,
            seen: paced.create(seen, Usage::Default, BindFlags::SHADER_RESOURCE)?,
            scene,
            paced,
        })
    }

    fn copy(&mut self, x: u32, from: Region) -> Result<()> {
        Ok(self.paced.context.copy_subresource_region(
            &self.seen,
            0,
            Origin { x, y: 0, z: 0 },
            &self.source,
            0,
            Some(from),
        )?)
    }

    /// The milliseconds of a frame.
    fn round(&mut self, first: u32) -> Result<f64> {
        let (frames, start) = (first..first + FRAMES, Instant::now());
        for frame in frames.clone() {
            self.paced.begin_frame()?;
            if let Work::Draws(feed) = self.scene.work {
                for draw in 0..DRAWS {
                    let value = self.paced.feed(&self.source, feed, frame, draw)? + 4;
                    self.copy(4 * ((frame - first) * DRAWS + draw), Region::line(value..value + 4))?;
                }
            } else {
                self.paced.fill_screen(&self.source, self.scene.screen(frame))?;
                self.copy(frame - first, Region::rect(SCREEN[0] - 1..SCREEN[0], SCREEN[1] - 1..SCREEN[1]))?;
            }
            self.paced.end_frame()?;
        }
        self.paced.device.wait_idle()?;
        let elapsed = start.elapsed();
        let expected: Vec<_> = match self.scene.work {
            Work::Video => frames.flat_map(|frame| words(&self.scene.screen(frame)[SCREEN_BYTES - 4..])).collect(),
            _ => (first * DRAWS + 1..=frames.end * DRAWS).collect(),
        };
        if checks_bytes() && words(&self.paced.read_back(&self.seen, 4 * expected.len())?) != expected {
            return Err("a copy saw other bytes".into());
        }
        Ok(elapsed.as_secs_f64() * 1e3 / f64::from(FRAMES))
    }
}

pub fn time_copies(args: &Args) -> Result<Vec<CopyFrame>> {
    let names = ["draws_discard", "draws_update", "draws_append", "video"];
    let mut copiers = names.iter().map(|name| Ok((Copier::new(name)?, Vec::new()))).collect::<Result<Vec<_>>>()?;
    for round in 0..=u32::from(args.rounds) {
        for (copier, times) in &mut copiers {
            // The first round only warms up.
            times.extend(Some(copier.round(round * FRAMES)?).filter(|_| round > 0));
        }
    }
    let row = |(workload, (copier, times)): (_, (Copier, _))| CopyFrame {
        workload,
        subres_ms: median(times),
        memcpy_ms: copier.scene.time_memcpy(),
    };
    Ok(names.into_iter().zip(copiers).map(row).collect())
}
