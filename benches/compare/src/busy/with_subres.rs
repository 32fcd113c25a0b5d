//! The busy workloads through the Direct3D 11 context, with one call for each map, update and binding.

use super::Contender;
use super::graphics::Graphics;
use super::scene::*;
use crate::Result;
use std::collections::VecDeque;
use std::sync::Arc;
use subres::ash::vk;
use subres::d3d11::*;
use subres::{Access, Device, DeviceOptions, Format, Origin, Pitch, Region, ResourceDesc, TimelinePoint};

const WAITING: MapFlags = MapFlags::empty();

/// A context that keeps at most [`IN_FLIGHT`] frames on the GPU.
pub struct Paced {
    pub context: Context,
    pub device: Device,
    in_flight: VecDeque<TimelinePoint>,
}

impl Paced {
    pub fn new() -> Result<Self> {
        let device = Device::new(&DeviceOptions::default())?;
        Ok(Self { context: Context::new(&device, ApiVersion::V11_1)?, device, in_flight: VecDeque::new() })
    }

    pub fn create(&self, resource: ResourceDesc, usage: Usage, bind: BindFlags) -> Result<Resource> {
        let access = match usage {
            Usage::Dynamic => CpuAccess::WRITE,
            Usage::Staging => CpuAccess::READ,
            _ => CpuAccess::empty(),
        };
        Ok(Resource::new(&self.device, &Desc::new(resource, usage, bind).with_cpu_access(access), &[])?)
    }

    /// The resource that each frame of this work changes.
    pub fn create_source(&self, work: Work) -> Result<Resource> {
        let (constants, [width, height]) = (ResourceDesc::buffer(DRAW_BYTES as u64), SCREEN);
        let (desc, usage, bind) = match work {
            Work::Draws(Feed::Discard) => (constants, Usage::Dynamic, BindFlags::CONSTANT_BUFFER),
            Work::Draws(Feed::Update) => (constants, Usage::Default, BindFlags::CONSTANT_BUFFER),
            Work::Draws(Feed::Append) => {
                (ResourceDesc::buffer(VERTEX_BYTES as u64), Usage::Dynamic, BindFlags::VERTEX_BUFFER)
            }
            Work::Glyphs => {
                (ResourceDesc::texture_2d(Format::R8_UNORM, ATLAS, ATLAS), Usage::Default, BindFlags::SHADER_RESOURCE)
            }
            Work::Video => (
                ResourceDesc::texture_2d(Format::B8G8R8A8_UNORM, width, height),
                Usage::Dynamic,
                BindFlags::SHADER_RESOURCE,
            ),
            Work::Capture => {
                (ResourceDesc::texture_2d(Format::R32_UINT, width, height), Usage::Default, BindFlags::RENDER_TARGET)
            }
        };
        self.create(desc, usage, bind)
    }

    pub fn begin_frame(&mut self) -> Result<()> {
        if self.in_flight.len() == IN_FLIGHT as usize
            && let Some(TimelinePoint { semaphore, value }) = self.in_flight.pop_front()
        {
            // SAFETY: the point has been submitted.
            unsafe {
                self.device.vulkan().device.wait_semaphores(
                    &vk::SemaphoreWaitInfo::default().semaphores(&[semaphore]).values(&[value]),
                    u64::MAX,
                )
            }?;
        }
        Ok(())
    }

    pub fn end_frame(&mut self) -> Result<()> {
        self.in_flight.push_back(self.context.flush()?);
        Ok(())
    }

    /// Gives the source one draw's bytes, and returns where they start in it.
    #[inline]
    pub fn feed(&mut self, source: &Resource, feed: Feed, frame: u32, draw: u32) -> Result<u32> {
        let bytes = draw_bytes(frame, draw);
        let offset = if feed == Feed::Append { (frame * DRAWS + draw) as usize * DRAW_BYTES % VERTEX_BYTES } else { 0 };
        if feed == Feed::Update {
            self.context.update_subresource(source, 0, None, &bytes, Pitch::TIGHT)?;
        } else {
            let kind = if offset == 0 { MapType::WriteDiscard } else { MapType::WriteNoOverwrite };
            self.context.map(source, 0, kind, WAITING)?.write(offset as u64, &bytes)?;
        }
        Ok(offset as u32)
    }

    pub fn fill_screen(&mut self, texture: &Resource, screen: &[u8]) -> Result<()> {
        let mut mapped = self.context.map(texture, 0, MapType::WriteDiscard, WAITING)?;
        for (y, row) in (0..).zip(screen.chunks(SCREEN_ROW)) {
            mapped.write(y * u64::from(mapped.row_pitch()), row)?;
        }
        Ok(mapped.unmap()?)
    }

    /// The first `len` bytes of a resource.
    pub fn read_back(&mut self, resource: &Resource, len: usize) -> Result<Vec<u8>> {
        let (staging, mut bytes) =
            (self.create(resource.desc().resource, Usage::Staging, BindFlags::empty())?, vec![0; len]);
        self.context.copy_resource(&staging, resource)?;
        self.context.map(&staging, 0, MapType::Read, WAITING)?.read(0, &mut bytes)?;
        Ok(bytes)
    }
}

pub struct WithSubres {
    graphics: Graphics,
    paced: Paced,
    end_pass: EndPass,
    targets: Vec<(Resource, vk::ImageView)>,
    source: Resource,
    /// By the id of what they bind, the last one used first.
    sets: Vec<(u64, vk::DescriptorSet)>,
    /// For a capture: the source's view, and the STAGING array.
    capture: Option<(vk::ImageView, Resource)>,
    captures: Captures,
    frames: u32,
}

impl WithSubres {
    pub fn new(scene: &Scene) -> Result<Self> {
        let paced = Paced::new()?;
        let (mut graphics, source) = (Graphics::new(&paced.device, scene)?, paced.create_source(scene.work)?);
        let mut target = |_| -> Result<_> {
            let target = paced.create(
                ResourceDesc::texture_2d(Format::R32_UINT, SIDE, SIDE),
                Usage::Default,
                BindFlags::RENDER_TARGET,
            )?;
            graphics.view(&target.vulkan()?).map(|view| (target, view))
        };
        let targets = (0..FRAMES).map(&mut target).collect::<Result<_>>()?;
        let (mut sets, mut capture) = (Vec::new(), None);
        match scene.work {
            Work::Draws(_) => {}
            Work::Glyphs | Work::Video => sets.push((0, graphics.set_for_image(&source.vulkan()?)?)),
            Work::Capture => {
                let array = paced.create(
                    source.desc().resource.with_layers(IN_FLIGHT as u16),
                    Usage::Staging,
                    BindFlags::empty(),
                )?;
                capture = Some((graphics.view(&source.vulkan()?)?, array));
            }
        }
        let raw = graphics.raw.clone();
        // SAFETY: each pass is begun right after `begin_draws`.
        let end_pass = Arc::new(move |commands| unsafe { raw.cmd_end_rendering(commands) });
        Ok(Self { graphics, paced, end_pass, targets, source, sets, capture, captures: Captures::default(), frames: 0 })
    }

    fn begin_pass(&mut self, frame: u32) -> Result<vk::CommandBuffer> {
        let (target, view) = &self.targets[(frame % FRAMES) as usize];
        let (target, view, size, value) = match &self.capture {
            Some((view, _)) => (&self.source, view, SCREEN, frame + 1),
            None => (target, view, [SIDE; 2], 0),
        };
        // SAFETY: the target is declared, and `end_pass` ends the pass.
        unsafe {
            let commands = self.paced.context.begin_draws(&[(target, Access::Write)], &self.end_pass)?;
            self.graphics.begin_pass(commands, *view, size, value);
            Ok(commands)
        }
    }

    #[inline]
    fn set_for(&mut self, binding: &Binding) -> Result<vk::DescriptorSet> {
        if self.sets.first().is_none_or(|(id, _)| *id != binding.id) {
            match self.sets.iter().position(|(id, _)| *id == binding.id) {
                Some(position) => self.sets.swap(0, position),
                None => self.sets.insert(0, (binding.id, self.graphics.set_for_constants(binding.buffer)?)),
            }
        }
        Ok(self.sets[0].1)
    }

    fn draws(&mut self, feed: Feed, frame: u32) -> Result<()> {
        let (commands, mut bound) = (self.begin_pass(frame)?, None);
        for draw in 0..DRAWS {
            let offset = self.paced.feed(&self.source, feed, frame, draw)?;
            // It fails if the pass has ended.
            let binding = self.paced.context.bind(&self.source, Access::Read)?;
            // SAFETY: the pass is open, and the binding holds the draw's bytes.
            unsafe {
                if feed != Feed::Append {
                    let set = self.set_for(&binding)?;
                    self.graphics.draw(commands, set, Some(binding.offset as u32));
                    continue;
                }
                if bound != Some(binding) {
                    self.graphics.raw.cmd_bind_vertex_buffers(commands, 0, &[binding.buffer], &[binding.offset]);
                    bound = Some(binding);
                }
                self.graphics.raw.cmd_draw(commands, 1, 1, offset / DRAW_BYTES as u32, 0);
            }
        }
        Ok(())
    }

    fn sample(&mut self, frame: u32) -> Result<()> {
        let commands = self.begin_pass(frame)?;
        self.paced.context.bind(&self.source, Access::Read)?;
        // SAFETY: the pass is open, and the set shows the source.
        unsafe { self.graphics.draw(commands, self.sets[0].1, None) };
        Ok(())
    }

    /// Reads the captures until only `pending` are left.
    fn read_captures(&mut self, pending: u32) -> Result<()> {
        let Some((_, array)) = &self.capture else { return Ok(()) };
        while let Some(frame) = self.captures.next(self.frames, pending) {
            let mapped = self.paced.context.map(array, frame % IN_FLIGHT, MapType::Read, WAITING)?;
            self.captures.keep(frame, |screen| Ok(mapped.read(0, screen)?))?;
        }
        Ok(())
    }
}

impl Contender for WithSubres {
    fn frame(&mut self, scene: &Scene, frame: u32) -> Result<()> {
        self.paced.begin_frame()?;
        match scene.work {
            Work::Draws(feed) => self.draws(feed, frame)?,
            Work::Glyphs => {
                for ([x, y], bytes) in scene.glyphs(frame) {
                    let region = Some(Region::rect(x..x + GLYPH, y..y + GLYPH));
                    self.paced.context.update_subresource(&self.source, 0, region, bytes, Pitch::rows(GLYPH))?;
                }
                self.sample(frame)?;
            }
            Work::Video => {
                self.paced.fill_screen(&self.source, scene.screen(frame))?;
                self.sample(frame)?;
            }
            Work::Capture => {
                self.begin_pass(frame)?;
                let context = &mut self.paced.context;
                context.end_draws();
                if let Some((_, array)) = &self.capture {
                    context.copy_subresource_region(array, frame % IN_FLIGHT, Origin::ZERO, &self.source, 0, None)?;
                }
            }
        }
        self.paced.end_frame()?;
        self.frames = frame + 1;
        self.read_captures(IN_FLIGHT - 1)
    }

    fn finish(&mut self, _: &Scene) -> Result<()> {
        self.read_captures(0)?;
        Ok(self.paced.device.wait_idle()?)
    }

    fn seen(&mut self, scene: &Scene, frame: u32) -> Result<Vec<u32>> {
        if scene.work == Work::Capture {
            return Ok(self.captures.seen(frame));
        }
        Ok(words(&self.paced.read_back(&self.targets[(frame % FRAMES) as usize].0, TARGET_BYTES)?))
    }
}
