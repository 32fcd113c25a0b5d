//! Real draws through the immediate context, with what each must show.

#[path = "../../examples/frame_loop/painter.rs"]
mod painter;

use super::{BY_GPU, assert_eq_via};
use painter::Painter;
use subres::d3d11::*;
use subres::{Access, Device, Extras, Format, Pitch, ResourceDesc};

/// The words of a constant buffer.
pub const WORDS: usize = painter::CONSTANT_BYTES as usize / 4;

pub fn bytes_of(words: &[u32]) -> Vec<u8> {
    words.iter().flat_map(|word| word.to_le_bytes()).collect()
}

pub fn words_of(bytes: &[u8]) -> Vec<u32> {
    bytes.as_chunks().0.iter().copied().map(u32::from_le_bytes).collect()
}

pub fn linear_extras() -> Extras {
    let mut extras = Extras::default();
    extras.linear = true;
    extras
}

/// With the CPU access that the usage needs.
pub fn describe(desc: ResourceDesc, usage: Usage, bind: BindFlags) -> Desc {
    Desc::new(desc, usage, bind).with_cpu_access(match usage {
        Usage::Dynamic => CpuAccess::WRITE,
        Usage::Staging => CpuAccess::all(),
        _ => CpuAccess::empty(),
    })
}

pub struct Scene {
    pub context: Context,
    pub painter: Painter,
    /// The words of the three inputs, for each draw since the last check.
    expected: Vec<[u32; 3]>,
    pub device: Device,
}

impl Scene {
    pub fn new(device: &Device, draws: u32) -> Self {
        Self {
            context: Context::new(device, ApiVersion::V11_1).unwrap(),
            painter: Painter::new(device, draws).unwrap(),
            expected: Vec::with_capacity(draws as usize),
            device: device.clone(),
        }
    }

    pub fn create(&self, desc: ResourceDesc, usage: Usage, bind: BindFlags) -> Resource {
        Resource::new(&self.device, &describe(desc, usage, bind), &[]).unwrap()
    }

    pub fn constants(&self, usage: Usage) -> Resource {
        self.create(ResourceDesc::buffer(painter::CONSTANT_BYTES), usage, BindFlags::CONSTANT_BUFFER)
    }

    pub fn vertices(&self, usage: Usage, bytes: u64) -> Resource {
        self.create(ResourceDesc::buffer(bytes), usage, BindFlags::VERTEX_BUFFER)
    }

    pub fn texture(&self, usage: Usage, side: u32) -> Resource {
        self.create(ResourceDesc::texture_2d(Format::R32_UINT, side, side), usage, BindFlags::SHADER_RESOURCE)
    }

    /// DEFAULT constants, vertices and a texture, each of [`WORDS`] zeros.
    pub fn inputs(&self) -> [Resource; 3] {
        [self.constants(Usage::Default), self.vertices(Usage::Default, 256), self.texture(Usage::Default, 8)]
    }

    pub fn staging_for(&self, resource: &Resource) -> Resource {
        self.create(resource.desc().resource, Usage::Staging, BindFlags::empty())
    }

    /// Replaces all of a resource in the way that its usage allows.
    pub fn replace(&mut self, resource: &Resource, data: &[u8]) {
        if resource.desc().usage != Usage::Dynamic {
            return self.context.update_subresource(resource, 0, None, data, Pitch::TIGHT).unwrap();
        }
        let mut mapped = self.context.map(resource, 0, MapType::WriteDiscard, MapFlags::empty()).unwrap();
        let pitch = mapped.row_pitch() as usize;
        let row = if resource.is_linear() { data.len() / resource.desc().resource.height as usize } else { pitch };
        data.chunks(row).enumerate().for_each(|(y, row)| mapped.write((y * pitch) as u64, row).unwrap());
        mapped.unmap().unwrap();
    }

    /// Sets every word of a buffer or an R32_UINT texture.
    pub fn fill(&mut self, resource: &Resource, word: u32) {
        let desc = resource.desc().resource;
        let words = if desc.format == Format::R32_UINT { desc.width * u64::from(desc.height) } else { desc.width / 4 };
        self.replace(resource, &word.to_le_bytes().repeat(words as usize));
    }

    /// Notes what the next draw must show, and gives its pixel.
    pub fn expect(&mut self, words: [u32; 3]) -> u32 {
        self.expected.push(words);
        self.expected.len() as u32 - 1
    }

    pub fn draw(&mut self, inputs: [&Resource; 3], word: u32, expected: [u32; 3]) {
        let pixel = self.expect(expected);
        self.painter.draw(&mut self.context, inputs, pixel, word).unwrap();
    }

    /// Draws with whole Vulkan objects, in a pass of its own.
    pub fn draw_whole(&mut self, inputs: [&Resource; 3], word: u32, expected: [u32; 3]) {
        let (pixel, painter) = (self.expect(expected), &mut self.painter);
        let uses = inputs.map(|input| (input, Access::Read));
        // SAFETY: all that the draw uses is declared, and its pass ends.
        unsafe {
            let uses = [&uses[..], &[(&painter.target, Access::Write)]].concat();
            let commands = self.context.vulkan_commands(&uses).unwrap();
            let [constants, vertices, texture] = inputs.map(|input| input.vulkan().unwrap());
            let sets = [painter.set_for_buffer(constants.buffer), painter.set_for_image(texture.image)];
            painter.begin(commands);
            painter.record((sets, 0), (vertices.buffer, 0), pixel, word);
            (painter.end_pass)(commands);
        }
    }

    /// The first bytes of a resource, through a STAGING copy.
    pub fn read(&mut self, resource: &Resource, len: usize) -> Vec<u8> {
        let (copy, mut data) = (self.staging_for(resource), vec![0xCD; len]);
        self.context.copy_resource(&copy, resource).unwrap();
        self.context.map(&copy, 0, MapType::Read, MapFlags::empty()).unwrap().read(0, &mut data).unwrap();
        data
    }

    /// Waits for the draws so far, and compares their pixels. The next draw is of the first pixel again.
    #[track_caller]
    pub fn check(&mut self) {
        self.context.end_draws();
        let seen = words_of(&self.read(&self.painter.target.clone(), 16 * self.expected.len()));
        for (draw, (pixel, [constant, vertex, texel])) in seen.chunks(4).zip(self.expected.drain(..)).enumerate() {
            assert_eq_via!(BY_GPU, pixel, [constant, vertex, texel, 1], "draw {draw}");
        }
    }

    /// For updates, copies, maps and memory.
    pub fn breaks(&self) -> [u64; 4] {
        let breaks = self.device.stats().pass_breaks;
        [breaks.updates, breaks.copies, breaks.maps, breaks.memory]
    }
}

impl Drop for Scene {
    fn drop(&mut self) {
        _ = self.context.flush();
        _ = self.device.wait_idle();
        assert!(self.expected.is_empty() || std::thread::panicking(), "some draws were never checked");
    }
}
