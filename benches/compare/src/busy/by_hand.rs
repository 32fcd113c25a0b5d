//! The busy workloads in bare Vulkan: one command buffer, one pass and one part of one buffer for each frame.
//!
//! subres makes its images, and reads its targets back, off the clock.

use super::Contender;
use super::graphics::Graphics;
use super::scene::*;
use crate::Result;
use crate::raw::{Buffer, GENERAL, Ring, barrier, image_region};
use subres::ash::vk;
use subres::{Device, Format, HeapType, Pitch, Resource, ResourceDesc, ResourceFlags, ResourceStates};

pub struct ByHand<'a> {
    graphics: Graphics,
    ring: Ring<'a>,
    /// A part for each frame in flight.
    buffer: Buffer<'a>,
    part_bytes: usize,
    targets: Vec<(Resource, vk::ImageView)>,
    /// The image that is sampled or captured.
    image: Option<(Resource, vk::Image, vk::ImageView)>,
    set: vk::DescriptorSet,
    regions: Vec<vk::BufferImageCopy>,
    captures: Captures,
}

impl<'a> ByHand<'a> {
    pub fn new(device: &'a Device, scene: &Scene) -> Result<Self> {
        let mut graphics = Graphics::new(device, scene)?;
        let mut create = |format, [width, height]: [u32; 2], flags| -> Result<_> {
            let desc = ResourceDesc::texture_2d(format, width, height).with_flags(flags);
            let resource = device.create_committed_resource(HeapType::Default, &desc, ResourceStates::COMMON)?;
            let vulkan = resource.vulkan()?;
            Ok((resource, vulkan.image, graphics.view(&vulkan)?))
        };
        let (attachment, plain) = (ResourceFlags::ALLOW_RENDER_TARGET, ResourceFlags::empty());
        let targets = (0..FRAMES)
            .map(|_| create(Format::R32_UINT, [SIDE; 2], attachment).map(|(target, _, view)| (target, view)))
            .collect::<Result<_>>()?;
        let shader_usage = vk::BufferUsageFlags::UNIFORM_BUFFER | vk::BufferUsageFlags::VERTEX_BUFFER;
        let (image, part_bytes, heap) = match scene.work {
            Work::Draws(_) => (None, DRAWS as usize * DRAW_BYTES, HeapType::Upload),
            Work::Glyphs => {
                (Some(create(Format::R8_UNORM, [ATLAS; 2], plain)?), GLYPHS as usize * GLYPH_BYTES, HeapType::Upload)
            }
            Work::Video => (Some(create(Format::B8G8R8A8_UNORM, SCREEN, plain)?), SCREEN_BYTES, HeapType::Upload),
            Work::Capture => (Some(create(Format::R32_UINT, SCREEN, attachment)?), SCREEN_BYTES, HeapType::Readback),
        };
        let usage = if image.is_none() { shader_usage } else { vk::BufferUsageFlags::empty() };
        let buffer = Buffer::new(device, part_bytes * IN_FLIGHT as usize, usage, heap, true)?;
        let set = match &image {
            Some((image, ..)) => graphics.set_for_image(&image.vulkan()?)?,
            None => graphics.set_for_constants(buffer.handle)?,
        };
        device.wait_idle()?;
        let ring = Ring::new(device, IN_FLIGHT as usize)?;
        Ok(Self {
            graphics,
            ring,
            buffer,
            part_bytes,
            targets,
            image,
            set,
            regions: Vec::new(),
            captures: Captures::default(),
        })
    }

    /// Reads the captures until only `pending` are left.
    fn read_captures(&mut self, pending: u32) -> Result<()> {
        while let Some(frame) = self.captures.next(self.ring.count as u32, pending) {
            self.ring.wait_for(frame as usize)?;
            // SAFETY: that frame has finished, and its part is not used again yet.
            let part = unsafe { self.buffer.slice((frame % IN_FLIGHT) as usize * SCREEN_BYTES, SCREEN_BYTES) };
            self.captures.keep(frame, |screen| {
                screen.copy_from_slice(part);
                Ok(())
            })?;
        }
        Ok(())
    }
}

impl Contender for ByHand<'_> {
    fn frame(&mut self, scene: &Scene, frame: u32) -> Result<()> {
        let start = self.ring.next_slot()? * self.part_bytes;
        let (graphics, buffer, set) = (&self.graphics, self.buffer.handle, self.set);
        let (raw, target) = (&graphics.raw, self.targets[(frame % FRAMES) as usize].1);
        let (image, image_view) = self.image.as_ref().map(|(_, image, view)| (*image, *view)).unwrap_or_default();
        // SAFETY: the GPU has finished with this part of the buffer, and all that is recorded fits its objects.
        unsafe {
            let part = self.buffer.slice(start, self.part_bytes);
            self.regions.clear();
            match scene.work {
                Work::Glyphs => {
                    for (index, (corner, bytes)) in scene.glyphs(frame).enumerate() {
                        part[index * GLYPH_BYTES..][..GLYPH_BYTES].copy_from_slice(bytes);
                        self.regions.push(image_region(start + index * GLYPH_BYTES, 0, corner, [GLYPH; 2]));
                    }
                }
                Work::Video => {
                    part.chunks_mut(SCREEN_ROW)
                        .zip(scene.screen(frame).chunks(SCREEN_ROW))
                        .for_each(|(to, from)| to.copy_from_slice(from));
                    self.regions.push(image_region(start, 0, [0, 0], SCREEN));
                }
                Work::Draws(_) | Work::Capture => {}
            }
            self.ring.submit(|commands| {
                match scene.work {
                    Work::Draws(feed) => {
                        graphics.begin_pass(commands, target, [SIDE; 2], 0);
                        raw.cmd_bind_vertex_buffers(commands, 0, &[buffer], &[start as u64]);
                        for (draw, bytes) in (0..).zip(part.as_chunks_mut().0) {
                            *bytes = draw_bytes(frame, draw);
                            match feed {
                                Feed::Append => raw.cmd_draw(commands, 1, 1, draw, 0),
                                _ => graphics.draw(commands, set, Some(start as u32 + draw * DRAW_BYTES as u32)),
                            }
                        }
                        raw.cmd_end_rendering(commands);
                    }
                    Work::Glyphs | Work::Video => {
                        raw.cmd_copy_buffer_to_image(commands, buffer, image, GENERAL, &self.regions);
                        barrier(raw, commands);
                        graphics.begin_pass(commands, target, [SIDE; 2], 0);
                        graphics.draw(commands, set, None);
                        raw.cmd_end_rendering(commands);
                    }
                    Work::Capture => {
                        graphics.begin_pass(commands, image_view, SCREEN, frame + 1);
                        raw.cmd_end_rendering(commands);
                        barrier(raw, commands);
                        raw.cmd_copy_image_to_buffer(
                            commands,
                            image,
                            GENERAL,
                            buffer,
                            &[image_region(start, 0, [0, 0], SCREEN)],
                        );
                    }
                }
                barrier(raw, commands);
                Ok(())
            })?;
        }
        if scene.work == Work::Capture { self.read_captures(IN_FLIGHT - 1) } else { Ok(()) }
    }

    fn finish(&mut self, scene: &Scene) -> Result<()> {
        if scene.work == Work::Capture { self.read_captures(0) } else { self.ring.wait_idle() }
    }

    fn seen(&mut self, scene: &Scene, frame: u32) -> Result<Vec<u32>> {
        if scene.work == Work::Capture {
            return Ok(self.captures.seen(frame));
        }
        let mut bytes = vec![0; TARGET_BYTES];
        self.targets[(frame % FRAMES) as usize].0.read_from_subresource(0, None, &mut bytes, Pitch::TIGHT)?;
        Ok(words(&bytes))
    }
}
