//! Reads textures through a wgpu shader.

use crate::adopter::Result;
use wgpu::{BufferUsages, TextureFormat, TextureUsages};

/// False under `scripts/gpu`, where commands do nothing.
pub fn checks_texels() -> bool {
    std::env::var_os("SUBRES_NOOP_GPU").is_none_or(|name| name.is_empty())
}

pub struct Painter {
    device: wgpu::Device,
    queue: wgpu::Queue,

    pipeline: wgpu::RenderPipeline,
}

/// A mip as the shader saw it, on its way to the CPU.
pub struct Picture {
    buffer: wgpu::Buffer,
    row_bytes: usize,
    pitch: usize,
}

impl Painter {
    pub fn new(device: &wgpu::Device, queue: &wgpu::Queue) -> Self {
        let module = &device.create_shader_module(wgpu::include_wgsl!("../../../spirv/paint.wgsl"));
        let pipeline = device.create_render_pipeline(&wgpu::RenderPipelineDescriptor {
            label: None,
            layout: None,
            vertex: wgpu::VertexState {
                module,
                entry_point: Some("vertex"),
                compilation_options: Default::default(),
                buffers: &[],
            },
            fragment: Some(wgpu::FragmentState {
                module,
                entry_point: Some("fragment"),
                compilation_options: Default::default(),
                targets: &[Some(TextureFormat::Rgba8Unorm.into())],
            }),
            primitive: Default::default(),
            depth_stencil: None,
            multisample: Default::default(),
            multiview_mask: None,
            cache: None,
        });
        Self { device: device.clone(), queue: queue.clone(), pipeline }
    }

    /// Submits a draw that samples every texel of a mip, and does not wait for it.
    pub fn paint(&self, texture: &wgpu::Texture, mip: u32) -> Picture {
        let side = texture.width() >> mip;
        let usage = TextureUsages::RENDER_ATTACHMENT | TextureUsages::COPY_SRC;
        let target = self.device.create_texture(&crate::workloads::describe(TextureFormat::Rgba8Unorm, side, 1, usage));
        let pitch = (side * 4).next_multiple_of(wgpu::COPY_BYTES_PER_ROW_ALIGNMENT);
        let (size, usage) = (u64::from(pitch * side), BufferUsages::MAP_READ | BufferUsages::COPY_DST);
        let buffer =
            self.device.create_buffer(&wgpu::BufferDescriptor { label: None, size, usage, mapped_at_creation: false });
        let view = wgpu::TextureViewDescriptor { base_mip_level: mip, mip_level_count: Some(1), ..Default::default() };
        let entries = &[wgpu::BindGroupEntry {
            binding: 0,
            resource: wgpu::BindingResource::TextureView(&texture.create_view(&view)),
        }];
        let layout = &self.pipeline.get_bind_group_layout(0);
        let group = self.device.create_bind_group(&wgpu::BindGroupDescriptor { label: None, layout, entries });

        let (mut encoder, view) =
            (self.device.create_command_encoder(&Default::default()), &target.create_view(&Default::default()));
        let attachment =
            wgpu::RenderPassColorAttachment { view, depth_slice: None, resolve_target: None, ops: Default::default() };
        let mut pass = encoder.begin_render_pass(&wgpu::RenderPassDescriptor {
            color_attachments: &[Some(attachment)],
            ..Default::default()
        });
        pass.set_pipeline(&self.pipeline);
        pass.set_bind_group(0, &group, &[]);
        pass.draw(0..3, 0..1);
        drop(pass);
        let layout = wgpu::TexelCopyBufferLayout { bytes_per_row: Some(pitch), ..Default::default() };
        encoder.copy_texture_to_buffer(
            target.as_image_copy(),
            wgpu::TexelCopyBufferInfo { buffer: &buffer, layout },
            target.size(),
        );
        self.queue.submit([encoder.finish()]);
        Picture { buffer, row_bytes: side as usize * 4, pitch: pitch as usize }
    }

    /// Waits for a picture, and compares it with tight rows of RGBA8.
    pub fn expect(&self, picture: Picture, expected: &[u8], what: &str) -> Result {
        picture.buffer.map_async(wgpu::MapMode::Read, .., drop);
        self.device.poll(wgpu::PollType::wait_indefinitely())?;
        let seen = picture.buffer.get_mapped_range(..)?;
        if checks_texels()
            && !seen.chunks(picture.pitch).map(|row| &row[..picture.row_bytes]).eq(expected.chunks(picture.row_bytes))
        {
            Err(format!("{what}: the shader saw other texels than were written"))?;
        }
        Ok(())
    }
}
