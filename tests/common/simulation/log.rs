//! What has been recorded, for the tests that ask to see it.

use super::Simulation;
use std::ops::Range;
use subres::ash::vk;

#[derive(Clone, Copy, Debug)]
pub struct ImageBarrier {
    pub image: vk::Image,
    pub range: vk::ImageSubresourceRange,
    pub layouts: [vk::ImageLayout; 2],
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Handed {
    /// With its mips, its layers and its layouts.
    Image(vk::Image, Range<u32>, Range<u32>, [vk::ImageLayout; 2]),
    Bytes(vk::Buffer, Range<u64>),
}

#[derive(Default)]
pub struct Log {
    /// But for those between families.
    pub image_barriers: Vec<ImageBarrier>,
    /// The regions of each copy command with an image.
    pub copies: Vec<Vec<vk::BufferImageCopy>>,
    pub released: Vec<Handed>,
    pub acquired: Vec<Handed>,
}

impl Simulation {
    /// What `work` records.
    pub fn log(&self, work: impl FnOnce()) -> Log {
        self.state().log = Some(Log::default());
        work();
        self.state().log.take().unwrap()
    }
}
