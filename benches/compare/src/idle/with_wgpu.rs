//! The workloads through wgpu's queue.

use super::contender::Contender;
use super::workloads::{Piece, Target, Workload};
use crate::{Result, open_wgpu};
use wgpu::{BufferUsages, TextureUsages};

/// Apple's driver maps memory for each of wgpu's writes, and Linux allows a process 65,530 mappings.
const MOST_PENDING_WRITES: usize = 16_384;

pub struct WithWgpu {
    device: wgpu::Device,
    queue: wgpu::Queue,
    textures: Vec<wgpu::Texture>,
    buffer: Option<wgpu::Buffer>,
    readback: Option<wgpu::Buffer>,
}

impl WithWgpu {
    pub fn new(adapter_name: &str) -> Result<Self> {
        let (device, queue) = open_wgpu(adapter_name)?;
        Ok(Self { device, queue, textures: Vec::new(), buffer: None, readback: None })
    }

    fn buffer(&self, size: u64, usage: BufferUsages) -> wgpu::Buffer {
        self.device.create_buffer(&wgpu::BufferDescriptor { label: None, size, usage, mapped_at_creation: false })
    }

    fn locate(&self, piece: &Piece) -> (wgpu::TexelCopyTextureInfo<'_>, wgpu::Extent3d) {
        let texture = &self.textures[piece.texture as usize];
        let place = wgpu::TexelCopyTextureInfo {
            mip_level: piece.mip,
            origin: wgpu::Origin3d { x: piece.x, y: piece.y, z: 0 },
            ..texture.as_image_copy()
        };
        (
            place,
            wgpu::Extent3d { width: piece.width, height: piece.height, depth_or_array_layers: 1 }
                .physical_size(texture.format()),
        )
    }

    fn finish(&self) -> Result<()> {
        self.queue.submit([]);
        self.wait()
    }

    fn wait(&self) -> Result<()> {
        self.device.poll(wgpu::PollType::wait_indefinitely())?;
        Ok(())
    }
}

fn layout(offset: u64, pitch: u32) -> wgpu::TexelCopyBufferLayout {
    wgpu::TexelCopyBufferLayout { offset, bytes_per_row: Some(pitch), rows_per_image: None }
}

impl Contender for WithWgpu {
    fn create(&mut self, workload: &Workload) -> Result<()> {
        match workload.target {
            Target::Buffer(size) if self.buffer.is_none() => {
                self.buffer = Some(
                    self.buffer(size.into(), BufferUsages::VERTEX | BufferUsages::COPY_DST | BufferUsages::COPY_SRC),
                )
            }
            Target::Buffer(_) => {}
            Target::Textures { side, count, compressed } => {
                let (format, mip_level_count) = if compressed {
                    (wgpu::TextureFormat::Bc1RgbaUnorm, side.ilog2() + 1)
                } else {
                    (wgpu::TextureFormat::Rgba8Unorm, 1)
                };
                let desc = wgpu::TextureDescriptor {
                    label: None,
                    size: wgpu::Extent3d { width: side, height: side, depth_or_array_layers: 1 },
                    mip_level_count,
                    sample_count: 1,
                    dimension: wgpu::TextureDimension::D2,
                    format,
                    usage: TextureUsages::TEXTURE_BINDING | TextureUsages::COPY_DST | TextureUsages::COPY_SRC,
                    view_formats: &[],
                    texture_binding_view_dimension: None,
                };
                self.textures.resize_with(count, || self.device.create_texture(&desc));
            }
        }
        Ok(())
    }

    fn write(&mut self, workload: &Workload, data: &mut [u8]) -> Result<()> {
        let (mut written, mut outcome) = (0, Ok(()));
        workload.for_each(data, |piece, bytes| {
            match &self.buffer {
                Some(buffer) => self.queue.write_buffer(buffer, piece.x.into(), bytes),
                None => {
                    let (place, size) = self.locate(piece);
                    self.queue.write_texture(place, bytes, layout(0, piece.row_bytes), size);
                }
            }
            written += 1;
            if written % MOST_PENDING_WRITES == 0 && outcome.is_ok() {
                outcome = self.finish();
            }
        });
        outcome?;
        self.finish()
    }

    fn read(&mut self, workload: &Workload, data: &mut [u8]) -> Result<()> {
        let pitch = |piece: &Piece| piece.row_bytes.next_multiple_of(wgpu::COPY_BYTES_PER_ROW_ALIGNMENT);
        let room = |piece: &Piece| u64::from(piece.len / piece.row_bytes * pitch(piece));
        let starts = || {
            workload.pieces.iter().scan(0, |next, piece| Some((piece, std::mem::replace(next, *next + room(piece)))))
        };
        let readback = self.readback.take().unwrap_or_else(|| {
            self.buffer(workload.pieces.iter().map(room).sum(), BufferUsages::MAP_READ | BufferUsages::COPY_DST)
        });
        let mut encoder = self.device.create_command_encoder(&Default::default());
        for (piece, start) in starts() {
            if let Some(buffer) = &self.buffer {
                encoder.copy_buffer_to_buffer(buffer, piece.x.into(), &readback, start, room(piece));
            } else {
                let (place, size) = self.locate(piece);
                encoder.copy_texture_to_buffer(
                    place,
                    wgpu::TexelCopyBufferInfo { buffer: &readback, layout: layout(start, pitch(piece)) },
                    size,
                );
            }
        }
        self.queue.submit([encoder.finish()]);
        readback.map_async(wgpu::MapMode::Read, .., drop);
        self.wait()?;
        let mapped = readback.get_mapped_range(..)?;
        for (piece, start) in starts() {
            let run = if pitch(piece) == piece.row_bytes { [piece.len; 2] } else { [piece.row_bytes, pitch(piece)] };
            for (to, from) in
                data[piece.bytes()].chunks_mut(run[0] as usize).zip(mapped[start as usize..].chunks(run[1] as usize))
            {
                to.copy_from_slice(&from[..to.len()]);
            }
        }
        drop(mapped);
        self.readback.insert(readback).unmap();
        Ok(())
    }

    fn destroy(&mut self) -> Result<()> {
        (self.textures, self.buffer) = Default::default();
        self.wait()
    }
}
