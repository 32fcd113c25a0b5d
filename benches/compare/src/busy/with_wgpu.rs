//! The busy workloads through wgpu. It cannot write between draws, so a frame's draws share one write and one pass.

use super::Contender;
use super::scene::*;
use crate::{Result, open_wgpu};
use std::collections::VecDeque;
use wgpu::{BufferUsages, TextureFormat, TextureUsages};

pub struct WithWgpu {
    device: wgpu::Device,
    queue: wgpu::Queue,
    pipeline: wgpu::RenderPipeline,
    group: wgpu::BindGroup,
    buffer: wgpu::Buffer,
    /// The texture that is sampled or captured.
    texture: wgpu::Texture,
    targets: Vec<wgpu::Texture>,
    readbacks: Vec<wgpu::Buffer>,
    draws: Vec<[u8; DRAW_BYTES]>,
    in_flight: VecDeque<wgpu::SubmissionIndex>,
    captures: Captures,
    frames: u32,
}

fn extent([width, height]: [u32; 2]) -> wgpu::Extent3d {
    wgpu::Extent3d { width, height, depth_or_array_layers: 1 }
}

fn rows(pitch: usize) -> wgpu::TexelCopyBufferLayout {
    wgpu::TexelCopyBufferLayout { offset: 0, bytes_per_row: Some(pitch as u32), rows_per_image: None }
}

fn create_pipeline(device: &wgpu::Device, scene: &Scene, layout: &wgpu::BindGroupLayout) -> wgpu::RenderPipeline {
    let module = &device.create_shader_module(wgpu::ShaderModuleDescriptor {
        label: None,
        source: wgpu::ShaderSource::Wgsl(SHADER.into()),
    });
    let layout = device.create_pipeline_layout(&wgpu::PipelineLayoutDescriptor {
        bind_group_layouts: &[Some(layout)],
        ..Default::default()
    });
    let [vertex, fragment] = scene.entry_points().map(Some);
    let vertices = [Some(wgpu::VertexBufferLayout {
        array_stride: DRAW_BYTES as u64,
        step_mode: Default::default(),
        attributes: &wgpu::vertex_attr_array![0 => Uint32x2],
    })];
    let buffers = if scene.work == Work::Draws(Feed::Append) { &vertices[..] } else { &[] };
    let topology =
        if let Work::Draws(_) = scene.work { wgpu::PrimitiveTopology::PointList } else { Default::default() };
    device.create_render_pipeline(&wgpu::RenderPipelineDescriptor {
        label: None,
        layout: Some(&layout),
        vertex: wgpu::VertexState { module, entry_point: vertex, compilation_options: Default::default(), buffers },
        fragment: Some(wgpu::FragmentState {
            module,
            entry_point: fragment,
            compilation_options: Default::default(),
            targets: &[Some(TextureFormat::R32Uint.into())],
        }),
        primitive: wgpu::PrimitiveState { topology, ..Default::default() },
        depth_stencil: None,
        multisample: Default::default(),
        multiview_mask: None,
        cache: None,
    })
}

impl WithWgpu {
    pub fn new(adapter_name: &str, scene: &Scene) -> Result<Self> {
        let (device, queue) = open_wgpu(adapter_name)?;
        let create_buffer = |size: usize, usage| {
            device.create_buffer(&wgpu::BufferDescriptor {
                label: None,
                size: size as u64,
                usage: usage | BufferUsages::COPY_DST,
                mapped_at_creation: false,
            })
        };
        let create_texture = |format, size, usage| {
            device.create_texture(&wgpu::TextureDescriptor {
                label: None,
                size: extent(size),
                mip_level_count: 1,
                sample_count: 1,
                dimension: wgpu::TextureDimension::D2,
                format,
                usage,
                view_formats: &[],
                texture_binding_view_dimension: None,
            })
        };
        let (sampled, drawn) = (
            TextureUsages::TEXTURE_BINDING | TextureUsages::COPY_DST,
            TextureUsages::RENDER_ATTACHMENT | TextureUsages::COPY_SRC,
        );
        let image = match scene.work {
            Work::Video => create_texture(TextureFormat::Bgra8Unorm, SCREEN, sampled),
            _ => create_texture(TextureFormat::R8Unorm, [ATLAS; 2], sampled),
        };
        let buffer = create_buffer(DRAWS as usize * DRAW_BYTES, BufferUsages::UNIFORM | BufferUsages::VERTEX);
        let view = image.create_view(&Default::default());
        let (binding, ty, resource) = if let Work::Draws(_) = scene.work {
            let ty =
                wgpu::BindingType::Buffer { ty: Default::default(), has_dynamic_offset: true, min_binding_size: None };
            let size = wgpu::BufferSize::new(DRAW_BYTES as u64);
            (0, ty, wgpu::BindingResource::Buffer(wgpu::BufferBinding { buffer: &buffer, offset: 0, size }))
        } else {
            let ty = wgpu::BindingType::Texture {
                sample_type: Default::default(),
                view_dimension: Default::default(),
                multisampled: false,
            };
            (1, ty, wgpu::BindingResource::TextureView(&view))
        };
        let entries =
            &[wgpu::BindGroupLayoutEntry { binding, visibility: wgpu::ShaderStages::VERTEX_FRAGMENT, ty, count: None }];
        let layout = &device.create_bind_group_layout(&wgpu::BindGroupLayoutDescriptor { label: None, entries });
        Ok(Self {
            pipeline: create_pipeline(&device, scene, layout),
            group: device.create_bind_group(&wgpu::BindGroupDescriptor {
                label: None,
                layout,
                entries: &[wgpu::BindGroupEntry { binding, resource }],
            }),
            texture: if scene.work == Work::Capture {
                create_texture(TextureFormat::R32Uint, SCREEN, drawn)
            } else {
                image
            },
            targets: (0..FRAMES).map(|_| create_texture(TextureFormat::R32Uint, [SIDE; 2], drawn)).collect(),
            readbacks: (0..IN_FLIGHT).map(|_| create_buffer(SCREEN_BYTES, BufferUsages::MAP_READ)).collect(),
            buffer,
            draws: Vec::new(),
            in_flight: VecDeque::new(),
            captures: Captures::default(),
            frames: 0,
            device,
            queue,
        })
    }

    /// Waits until only `pending` frames are in flight.
    fn wait(&mut self, pending: u32) -> Result<()> {
        while self.in_flight.len() > pending as usize {
            self.device.poll(wgpu::PollType::Wait { submission_index: self.in_flight.pop_front(), timeout: None })?;
        }
        Ok(())
    }

    fn submit_with_copy(&mut self, mut encoder: wgpu::CommandEncoder, texture: &wgpu::Texture, slot: u32) {
        let buffer = &self.readbacks[slot as usize];
        let target = wgpu::TexelCopyBufferInfo { buffer, layout: rows(4 * texture.width() as usize) };
        encoder.copy_texture_to_buffer(texture.as_image_copy(), target, texture.size());
        self.in_flight.extend(self.queue.submit([encoder.finish()]));
        buffer.map_async(wgpu::MapMode::Read, .., drop);
    }

    fn read_captures(&mut self, pending: u32) -> Result<()> {
        self.wait(pending)?;
        while let Some(frame) = self.captures.next(self.frames, pending) {
            let buffer = &self.readbacks[(frame % IN_FLIGHT) as usize];
            self.captures.keep(frame, |screen| {
                screen.copy_from_slice(&buffer.get_mapped_range(..)?);
                Ok(())
            })?;
            buffer.unmap();
        }
        Ok(())
    }

    fn upload(&mut self, scene: &Scene, frame: u32) {
        let whole = self.texture.as_image_copy();
        match scene.work {
            Work::Draws(_) => {
                self.draws.clear();
                self.draws.extend((0..DRAWS).map(|draw| draw_bytes(frame, draw)));
                self.queue.write_buffer(&self.buffer, 0, self.draws.as_flattened());
            }
            Work::Glyphs => {
                for ([x, y], bytes) in scene.glyphs(frame) {
                    let place = wgpu::TexelCopyTextureInfo { origin: wgpu::Origin3d { x, y, z: 0 }, ..whole };
                    self.queue.write_texture(place, bytes, rows(GLYPH as usize), extent([GLYPH; 2]));
                }
            }
            Work::Video => self.queue.write_texture(whole, scene.screen(frame), rows(SCREEN_ROW), extent(SCREEN)),
            Work::Capture => {}
        }
    }

    fn render(&self, encoder: &mut wgpu::CommandEncoder, work: Work, frame: u32) {
        let (target, value) = if work == Work::Capture {
            (&self.texture, frame + 1)
        } else {
            (&self.targets[(frame % FRAMES) as usize], 0)
        };
        let load = wgpu::LoadOp::Clear(wgpu::Color { r: value.into(), ..Default::default() });
        let attachment = wgpu::RenderPassColorAttachment {
            view: &target.create_view(&Default::default()),
            depth_slice: None,
            resolve_target: None,
            ops: wgpu::Operations { load, store: wgpu::StoreOp::Store },
        };
        let mut pass = encoder.begin_render_pass(&wgpu::RenderPassDescriptor {
            color_attachments: &[Some(attachment)],
            ..Default::default()
        });
        pass.set_pipeline(&self.pipeline);
        match work {
            Work::Draws(Feed::Append) => {
                pass.set_bind_group(0, &self.group, &[0]);
                pass.set_vertex_buffer(0, self.buffer.slice(..));
                (0..DRAWS).for_each(|draw| pass.draw(draw..draw + 1, 0..1));
            }
            Work::Draws(_) => {
                for draw in 0..DRAWS {
                    pass.set_bind_group(0, &self.group, &[draw * DRAW_BYTES as u32]);
                    pass.draw(0..1, 0..1);
                }
            }
            Work::Glyphs | Work::Video => {
                pass.set_bind_group(0, &self.group, &[]);
                pass.draw(0..3, 0..1);
            }
            Work::Capture => {}
        }
    }
}

impl Contender for WithWgpu {
    fn frame(&mut self, scene: &Scene, frame: u32) -> Result<()> {
        self.wait(IN_FLIGHT - 1)?;
        self.upload(scene, frame);
        let mut encoder = self.device.create_command_encoder(&Default::default());
        self.render(&mut encoder, scene.work, frame);
        if scene.work != Work::Capture {
            self.in_flight.extend(self.queue.submit([encoder.finish()]));
            return Ok(());
        }
        self.submit_with_copy(encoder, &self.texture.clone(), frame % IN_FLIGHT);
        self.frames = frame + 1;
        self.read_captures(IN_FLIGHT - 1)
    }

    fn finish(&mut self, _: &Scene) -> Result<()> {
        self.read_captures(0)
    }

    fn seen(&mut self, scene: &Scene, frame: u32) -> Result<Vec<u32>> {
        if scene.work == Work::Capture {
            return Ok(self.captures.seen(frame));
        }
        let target = self.targets[(frame % FRAMES) as usize].clone();
        self.submit_with_copy(self.device.create_command_encoder(&Default::default()), &target, 0);
        self.wait(0)?;
        let seen = words(&self.readbacks[0].get_mapped_range(..TARGET_BYTES as u64)?);
        self.readbacks[0].unmap();
        Ok(seen)
    }
}
