//! The workloads in bare Vulkan, with no checks and one command for all of an image's regions.
//!
//! Staging is a small ring that stays in the cache: the GPU empties one chunk while the CPU fills the next.

use super::contender::Contender;
use super::images::{Images, describe};
use super::workloads::{Action, Piece, Target, Workload, generate};
use crate::Result;
use crate::raw::{ALL_MIPS, Buffer, GENERAL, Ring, barrier, image_region};
use subres::ash::{self, ext, vk};
use subres::{Device, HeapType, Path};

/// All the chunks together fit in the last-level cache.
pub const CHUNK: usize = 2 << 20;
pub const CHUNKS: usize = 4;

pub struct ByHand<'a> {
    raw: &'a ash::Device,
    host: ext::host_image_copy::Device,
    path: Path,
    ring: Ring<'a>,
    upload: Buffer<'a>,
    readback: Buffer<'a>,
    buffer: Option<Buffer<'a>>,
    images: Images<'a>,
    /// For each image. They keep their room between rounds.
    staged_regions: Vec<Vec<vk::BufferImageCopy>>,
    host_regions: Vec<Vec<vk::MemoryToImageCopyEXT<'static>>>,
    buffer_regions: Vec<vk::BufferCopy>,
}

fn region(piece: &Piece, buffer_offset: usize) -> vk::BufferImageCopy {
    image_region(buffer_offset, piece.mip, [piece.x, piece.y], [piece.width, piece.height])
}

impl<'a> ByHand<'a> {
    pub fn new(device: &'a Device, workload: &Workload, path: Path) -> Result<Self> {
        let (raw, plain) = (device.vulkan().device, vk::BufferUsageFlags::empty());
        let (buffer, images) = match workload.target {
            Target::Buffer(size) => {
                (Some(Buffer::new(device, size as usize, plain, HeapType::Default, path == Path::Direct)?), 0)
            }
            Target::Textures { count, .. } => (None, count),
        };
        Ok(Self {
            raw,
            host: ext::host_image_copy::Device::new(device.vulkan().instance, raw),
            path,
            ring: Ring::new(device, CHUNKS)?,
            upload: Buffer::new(device, CHUNK * CHUNKS, plain, HeapType::Upload, true)?,
            readback: Buffer::new(device, CHUNK * CHUNKS, plain, HeapType::Readback, true)?,
            buffer,
            images: Images::new(device),
            staged_regions: vec![Vec::new(); images],
            host_regions: vec![Vec::new(); images],
            buffer_regions: Vec::new(),
        })
    }

    fn write_host(&mut self, workload: &Workload, data: &mut [u8]) -> Result<()> {
        let (images, mut outcome) = (&self.images.handles, Ok(()));
        let transition = |&image| {
            vk::HostImageLayoutTransitionInfoEXT::default().image(image).new_layout(GENERAL).subresource_range(ALL_MIPS)
        };
        // SAFETY: the images are idle, and each region lies in its image and in bytes that are still there.
        unsafe {
            if std::mem::take(&mut self.images.fresh) {
                self.host.transition_image_layout(&images.iter().map(transition).collect::<Vec<_>>())?;
            }
            let mut copy = |image, regions: &[_]| {
                let info = vk::CopyMemoryToImageInfoEXT::default().dst_image(image).dst_image_layout(GENERAL);
                outcome = outcome.and(self.host.copy_memory_to_image(&info.regions(regions)))
            };
            self.host_regions.iter_mut().for_each(Vec::clear);
            workload.for_each(data, |piece, bytes| {
                let vk::BufferImageCopy { image_subresource, image_offset, image_extent, .. } = region(piece, 0);
                let p_host_pointer = bytes.as_ptr().cast();
                let region = vk::MemoryToImageCopyEXT {
                    p_host_pointer,
                    image_subresource,
                    image_offset,
                    image_extent,
                    ..Default::default()
                };
                match workload.action {
                    Action::GenerateAndWrite => copy(images[piece.texture as usize], &[region]),
                    _ => self.host_regions[piece.texture as usize].push(region),
                }
            });
            for (&image, regions) in images.iter().zip(&self.host_regions).filter(|(_, regions)| !regions.is_empty()) {
                copy(image, regions);
            }
        }
        Ok(outcome?)
    }

    fn write_staged(&mut self, workload: &Workload, data: &mut [u8]) -> Result<()> {
        let mut start = self.ring.next_slot()? * CHUNK;
        let mut filled = 0;
        for piece in &workload.pieces {
            let source = (workload.action != Action::GenerateInPlace).then(|| workload.source(piece, data));
            for band in piece.bands(CHUNK) {
                let len = band.len as usize;
                if filled + len > CHUNK {
                    self.submit_writes(false)?;
                    (start, filled) = (self.ring.next_slot()? * CHUNK, 0);
                }
                // SAFETY: the band fits in the chunk, which the GPU has finished with.
                let staging = unsafe { self.upload.slice(start + filled, len) };
                match source {
                    Some(bytes) => staging.copy_from_slice(&bytes[(band.start - piece.start) as usize..][..len]),
                    None => generate(band.start, staging),
                }
                match self.buffer {
                    Some(_) => self.buffer_regions.push(vk::BufferCopy {
                        src_offset: (start + filled) as u64,
                        dst_offset: band.x.into(),
                        size: len as u64,
                    }),
                    None => self.staged_regions[band.texture as usize].push(region(&band, start + filled)),
                }
                filled += len.next_multiple_of(16);
            }
        }
        self.submit_writes(true)?;
        self.ring.wait_idle()
    }

    /// The regions never overlap, so only the last submission needs a barrier.
    fn submit_writes(&mut self, is_last: bool) -> Result<()> {
        let (raw, upload, images) = (self.raw, self.upload.handle, &self.images.handles);
        let transition = |&image| {
            let barrier =
                vk::ImageMemoryBarrier::default().image(image).new_layout(GENERAL).subresource_range(ALL_MIPS);
            barrier.dst_access_mask(vk::AccessFlags::TRANSFER_WRITE)
        };
        // SAFETY: each region lies in its target and in the chunk.
        unsafe {
            self.ring.submit(|commands| {
                if std::mem::take(&mut self.images.fresh) {
                    let (first, then) = (vk::PipelineStageFlags::TOP_OF_PIPE, vk::PipelineStageFlags::TRANSFER);
                    let transitions: Vec<_> = images.iter().map(transition).collect();
                    raw.cmd_pipeline_barrier(commands, first, then, Default::default(), &[], &[], &transitions);
                }
                if let Some(buffer) = &self.buffer {
                    raw.cmd_copy_buffer(commands, upload, buffer.handle, &self.buffer_regions);
                    self.buffer_regions.clear();
                }
                for (&image, regions) in
                    images.iter().zip(&mut self.staged_regions).filter(|(_, regions)| !regions.is_empty())
                {
                    raw.cmd_copy_buffer_to_image(commands, upload, image, GENERAL, regions);
                    regions.clear();
                }
                if is_last {
                    barrier(raw, commands);
                }
                Ok(())
            })
        }
    }

    fn read_host(&self, workload: &Workload, data: &mut [u8]) -> Result<()> {
        for piece in &workload.pieces {
            let vk::BufferImageCopy { image_subresource, image_offset, image_extent, .. } = region(piece, 0);
            let p_host_pointer = data[piece.bytes()].as_mut_ptr().cast();
            let regions = [vk::ImageToMemoryCopyEXT {
                p_host_pointer,
                image_subresource,
                image_offset,
                image_extent,
                ..Default::default()
            }];
            let info = vk::CopyImageToMemoryInfoEXT::default()
                .src_image(self.images.handles[piece.texture as usize])
                .src_image_layout(GENERAL);
            // SAFETY: the image is idle, and the piece lies in it and in `data`.
            unsafe { self.host.copy_image_to_memory(&info.regions(&regions)) }?;
        }
        Ok(())
    }

    /// The GPU fills the next chunks while the CPU empties the oldest.
    fn read_staged(&mut self, workload: &Workload, data: &mut [u8]) -> Result<()> {
        let (raw, readback, chunks) = (self.raw, self.readback.handle, workload.chunks(CHUNK));
        let first = self.ring.count;
        for step in 0..chunks.len() + CHUNKS - 1 {
            if let Some(bands) = chunks.get(step) {
                let start = self.ring.next_slot()? * CHUNK;
                // SAFETY: each band lies in its target and in the chunk.
                unsafe {
                    self.ring.submit(|commands| {
                        for band in bands {
                            let offset = start + (band.start - bands[0].start) as usize;
                            let bytes = vk::BufferCopy {
                                src_offset: band.x.into(),
                                dst_offset: offset as u64,
                                size: band.len.into(),
                            };
                            match (&self.buffer, self.images.handles.get(band.texture as usize)) {
                                (Some(buffer), _) => raw.cmd_copy_buffer(commands, buffer.handle, readback, &[bytes]),
                                (None, Some(&image)) => raw.cmd_copy_image_to_buffer(
                                    commands,
                                    image,
                                    GENERAL,
                                    readback,
                                    &[region(band, offset)],
                                ),
                                (None, None) => return Err("there is no target".into()),
                            }
                        }
                        barrier(raw, commands);
                        Ok(())
                    })
                }?;
            }
            if let Some(oldest) = step.checked_sub(CHUNKS - 1) {
                let bytes = chunks[oldest][0].bytes().start..chunks[oldest][chunks[oldest].len() - 1].bytes().end;
                self.ring.wait_for(first + oldest)?;
                // SAFETY: the GPU has finished filling that chunk.
                data[bytes.clone()]
                    .copy_from_slice(unsafe { self.readback.slice((first + oldest) % CHUNKS * CHUNK, bytes.len()) });
            }
        }
        Ok(())
    }
}

impl Contender for ByHand<'_> {
    fn create(&mut self, workload: &Workload) -> Result<()> {
        let Some((mut info, count)) = describe(workload.target) else { return Ok(()) };
        if self.path == Path::Host {
            info.usage |= vk::ImageUsageFlags::HOST_TRANSFER_EXT;
        }
        self.images.create(&info, count)
    }

    fn write(&mut self, workload: &Workload, data: &mut [u8]) -> Result<()> {
        match (self.path, &self.buffer) {
            (Path::Direct, Some(buffer)) => {
                workload.for_each(data, |piece, bytes| {
                    // SAFETY: the buffer is mapped, idle, and has room for every piece.
                    unsafe { buffer.slice(piece.x as usize, bytes.len()) }.copy_from_slice(bytes)
                });
                Ok(())
            }
            (Path::Host, _) => self.write_host(workload, data),
            _ => self.write_staged(workload, data),
        }
    }

    fn read(&mut self, workload: &Workload, data: &mut [u8]) -> Result<()> {
        if self.path == Path::Host { self.read_host(workload, data) } else { self.read_staged(workload, data) }
    }

    fn destroy(&mut self) -> Result<()> {
        self.images.destroy();
        Ok(())
    }
}
