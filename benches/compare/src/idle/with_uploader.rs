//! The texture workloads through the uploader, on the images and command buffers of the hand-written code.
//!
//! Like that code, it cuts what is staged into bands, and submits after each chunk's worth.

use super::by_hand::{CHUNK, CHUNKS};
use super::contender::Contender;
use super::images::{Images, describe};
use super::workloads::{Action, Piece, Workload};
use crate::Result;
use crate::raw::Ring;
use std::collections::VecDeque;
use subres::ash::vk::ImageLayout;
use subres::{Device, Path, Pitch, Readback, Target, TargetState, Uploader, UploaderOptions};

pub struct WithUploader<'a> {
    uploader: Uploader,
    path: Path,
    targets: Vec<Target>,
    ring: Ring<'a>,
    images: Images<'a>,
}

impl<'a> WithUploader<'a> {
    pub fn new(device: &'a Device, path: Path) -> Result<Self> {
        let mut options = UploaderOptions::default();
        options.features = device.features();
        options.path = (path == Path::Staged).then_some(path);
        options.pricing = subres::Pricing::PreferHost;
        // SAFETY: the device has these features, and outlives the uploader.
        let uploader = unsafe { Uploader::new(&device.vulkan(), &options) }?;
        Ok(Self { uploader, path, targets: Vec::new(), ring: Ring::new(device, CHUNKS)?, images: Images::new(device) })
    }

    /// The uploader's frames are the ring's submissions.
    fn submit(&mut self) -> Result<()> {
        let frame = self.ring.count as u64;
        // SAFETY: the submission before the next one in the same slot has finished, and so have all before it.
        unsafe {
            self.ring.submit(|commands| Ok(self.uploader.record(commands, frame).map(drop)?))?;
            self.ring.next_slot()?;
            (frame + 1).checked_sub(CHUNKS as u64).into_iter().for_each(|finished| self.uploader.retire(finished));
        }
        Ok(())
    }

    /// Waits for a submission, and retires it.
    fn finish(&self, submission: usize) -> Result<()> {
        self.ring.wait_for(submission)?;
        // SAFETY: a queue's submissions finish in order.
        unsafe { self.uploader.retire(submission as u64) };
        Ok(())
    }

    fn band_bytes(&self) -> usize {
        if self.path == Path::Staged { CHUNK } else { usize::MAX }
    }

    fn write_band(&self, band: &Piece, bytes: Option<&[u8]>, layout: ImageLayout) -> Result<()> {
        let (target, state) = (&self.targets[band.texture as usize], TargetState::idle(layout));
        // SAFETY: only the uploader uses the images.
        unsafe {
            match bytes {
                Some(bytes) => {
                    _ = self.uploader.write(
                        target,
                        band.mip,
                        band.region(),
                        bytes,
                        Pitch::rows(band.row_bytes),
                        state,
                    )?
                }
                None => band.generate_into(self.uploader.write_in_place(target, band.mip, band.region(), state)?)?,
            }
        }
        Ok(())
    }
}

impl Contender for WithUploader<'_> {
    fn create(&mut self, workload: &Workload) -> Result<()> {
        let Some((mut info, count)) = describe(workload.target).filter(|_| self.targets.is_empty()) else {
            return Ok(());
        };
        // SAFETY: the images are made with `info`, and outlive their transfers.
        unsafe {
            info.usage |= self.uploader.advise(&info)?.usage;
            self.images.create(&info, count)?;
            for &image in &self.images.handles {
                self.targets.push(self.uploader.import_image(image, &info)?);
            }
        }
        Ok(())
    }

    fn write(&mut self, workload: &Workload, data: &mut [u8]) -> Result<()> {
        // Only the first write to each subresource finds it in UNDEFINED.
        let mut is_new = std::mem::take(&mut self.images.fresh).then(|| vec![true; self.targets.len() * 16]);
        let mut staged = 0;
        for piece in &workload.pieces {
            let source = (workload.action != Action::GenerateInPlace).then(|| workload.source(piece, data));
            for band in piece.bands(self.band_bytes()) {
                if self.path == Path::Staged && staged + band.len as usize > CHUNK {
                    self.submit()?;
                    staged = 0;
                }
                staged += band.len as usize;
                let is_new = is_new
                    .as_mut()
                    .is_some_and(|is_new| std::mem::take(&mut is_new[(band.texture * 16 + band.mip) as usize]));
                let bytes = source.map(|bytes| &bytes[(band.start - piece.start) as usize..]);
                self.write_band(&band, bytes, if is_new { ImageLayout::UNDEFINED } else { ImageLayout::GENERAL })?;
            }
        }
        if self.path == Path::Staged {
            self.submit()?;
            self.finish(self.ring.count - 1)?;
        }
        Ok(())
    }

    fn read(&mut self, workload: &Workload, data: &mut [u8]) -> Result<()> {
        let (chunks, mut requested) = (workload.chunks(self.band_bytes()), VecDeque::new());
        for (index, bands) in chunks.iter().enumerate() {
            let mut reads: Vec<(&Piece, Readback)> = Vec::new();
            for band in bands {
                let (target, pitch) = (&self.targets[band.texture as usize], Pitch::rows(band.row_bytes));
                // SAFETY: only the uploader uses the images, which rest in GENERAL.
                let read = unsafe {
                    self.uploader.read(
                        target,
                        band.mip,
                        band.region(),
                        &mut data[band.bytes()],
                        pitch,
                        TargetState::IDLE,
                    )
                }?;
                reads.extend(read.map(|read| (band, read)));
            }
            if !reads.is_empty() {
                requested.push_back((self.ring.count, reads));
                self.submit()?;
            }
            while (requested.len() + 1 >= CHUNKS || index + 1 == chunks.len())
                && let Some((submission, reads)) = requested.pop_front()
            {
                self.finish(submission)?;
                reads.iter().try_for_each(|(band, read)| read.collect(&mut data[band.bytes()]))?;
            }
        }
        Ok(())
    }

    fn destroy(&mut self) -> Result<()> {
        self.targets.clear();
        self.images.destroy();
        Ok(())
    }

    fn check_path(&self) -> Result<()> {
        let stats = self.uploader.stats();
        let strays = if self.path == Path::Staged { stats.host.calls } else { stats.staged.calls };
        if strays > 0 { Err(format!("not the {} path: {stats:?}", self.path).into()) } else { Ok(()) }
    }
}
