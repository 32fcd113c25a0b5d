//! The workloads that keep the GPU busy. A round is several frames with a flush after each, until the GPU has finished.

mod by_hand;
mod copies;
mod graphics;
mod scene;
mod with_subres;
mod with_wgpu;

pub use copies::time_copies;
pub use scene::NAMES;

use crate::clock::{Stopwatch, take_turns};
use crate::report::Row;
use crate::{Args, Result, checks_bytes};
use scene::{FRAMES, Scene, Work};
use subres::Device;

trait Contender {
    /// Makes and submits a frame, once the third before it has finished. It draws to the target `frame % FRAMES`.
    fn frame(&mut self, scene: &Scene, frame: u32) -> Result<()>;
    /// Returns once the GPU has finished.
    fn finish(&mut self, scene: &Scene) -> Result<()>;
    /// What one of the last round's frames drew, or captured.
    fn seen(&mut self, scene: &Scene, frame: u32) -> Result<Vec<u32>>;
}

pub fn compare(device: &Device, name: &'static str, args: &Args) -> Result<Row> {
    let mut scene = Scene::named(name);
    let mut contenders: [Box<dyn Contender>; 3] = [
        Box::new(with_subres::WithSubres::new(&scene)?),
        Box::new(by_hand::ByHand::new(device, &scene)?),
        Box::new(with_wgpu::WithWgpu::new(&device.adapter().name, &scene)?),
    ];
    // The draws take so long that fewer rounds give as steady a median.
    let rounds = usize::from(if matches!(scene.work, Work::Draws(_)) { args.rounds.div_ceil(2) } else { args.rounds });
    // What each round must show. The scene works that out once, in the order of the frames.
    let mut expected: Vec<(u32, Vec<u32>)> = Vec::new();
    let times = take_turns(contenders.len(), 1, rounds, |index, round| {
        let frames = round as u32 * FRAMES..(round as u32 + 1) * FRAMES;
        if expected.last().is_none_or(|(frame, _)| *frame < frames.start) {
            expected = frames.clone().map(|frame| (frame, scene.expect(frame))).collect();
        }
        let (contender, stopwatch) = (&mut contenders[index], Stopwatch::start());
        frames.clone().try_for_each(|frame| contender.frame(&scene, frame))?;
        contender.finish(&scene)?;
        let times = stopwatch.stop().per(FRAMES);
        for (frame, expected) in &expected {
            if checks_bytes() && contender.seen(&scene, *frame)? != *expected {
                return Err(format!("contender {index} of `{name}` saw other bytes in frame {frame}").into());
            }
        }
        Ok(times)
    })?;
    let [subres, vulkan, wgpu] = [times[0], times[1], times[2]];
    Ok(Row {
        workload: name,
        path: "busy".to_owned(),
        subres_ms: subres.wall,
        vulkan_ms: vulkan.wall,
        wgpu_ms: wgpu.wall,
        memcpy_ms: scene.time_memcpy(),
        subres_cpu_ms: subres.process,
        vulkan_cpu_ms: vulkan.process,
        bytes_checked: checks_bytes(),
        subres_thread_ms: Some(subres.thread),
        vulkan_thread_ms: Some(vulkan.thread),
        ..Row::default()
    })
}
