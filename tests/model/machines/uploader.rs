//! The uploader's writes, rows, uploads, reads and frames, with layouts that keep changing.

use super::grid::{Grid, Part, Rows};
use super::{Kind, Step};
use crate::common::Gpu;
use crate::common::formats::planes_of;
use crate::common::renderer::{Image, Renderer, UNLISTED, image_info, queue_of};
use crate::common::simulation::log::Handed;
use crate::common::simulation::queues::GRANULARITY;
use std::collections::{BTreeSet, VecDeque};
use subres::ash::vk::{self, Handle, ImageLayout};
use subres::*;

const LAYOUTS: [ImageLayout; 4] = [
    ImageLayout::GENERAL,
    ImageLayout::GENERAL,
    ImageLayout::SHADER_READ_ONLY_OPTIMAL,
    ImageLayout::TRANSFER_DST_OPTIMAL,
];

const DEPTH_STENCIL: vk::Format = vk::Format::D32_SFLOAT_S8_UINT;
/// For depth alone, and for stencil alone.
const PLANE_LAYOUTS: [[ImageLayout; 2]; 2] = [
    [ImageLayout::DEPTH_READ_ONLY_OPTIMAL, ImageLayout::DEPTH_ATTACHMENT_OPTIMAL],
    [ImageLayout::STENCIL_READ_ONLY_OPTIMAL, ImageLayout::STENCIL_ATTACHMENT_OPTIMAL],
];

/// What the renderer was made for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Mode {
    Plain,
    /// It stages everything for the simulation's transfer family, whose granularity it was given.
    TransferFamily,
    /// Its images have depth and stencil. Without the option, only a layout for one of them leaves the other alone.
    Planes {
        has_option: bool,
    },
}

/// What a handover moves: an object's handle, the index of a subresource or a byte, and an image's new layout.
type Unit = (u64, u64, Option<ImageLayout>);

struct Subresource {
    /// They start out different, so they agree on just the bytes that have been written.
    grids: [Grid; 2],
    layout: ImageLayout,
}

struct Slot {
    target: Target,
    handle: u64,
    /// The target again, if it is an image.
    image: Option<Image>,
    subresources: Vec<Subresource>,
}

/// A read, and what each grid held at the time.
struct Read {
    slot: usize,
    seen: Vec<u8>,
    expected: [Vec<u8>; 2],
}

impl Read {
    fn check(&self) {
        let known =
            self.seen.iter().zip(&self.expected[0]).zip(&self.expected[1]).filter(|((_, one), other)| one == other);
        assert!(known.into_iter().all(|((seen, expected), _)| seen == expected), "a read differs from the model");
    }
}

pub struct Uploads<'a> {
    gpu: &'a Gpu,
    kind: Kind,
    mode: Mode,
    renderer: &'a Renderer,
    slots: [Slot; 2],
    /// Every transfer since the last frame, by target and subresource. An upload counts with its last bytes.
    unrecorded: Vec<(usize, usize, Part)>,
    /// Every write so far, by target and subresource.
    written: Vec<(usize, usize, Part)>,
    /// With the frame that records each, once that is submitted.
    reads: VecDeque<(Option<u64>, Readback, Read)>,
    in_flight: VecDeque<u64>,
}

/// Depth and stencil, in the size of `kind`.
fn with_planes(kind: Kind) -> Kind {
    let desc = ResourceDesc::texture_2d(Format::D32_FLOAT_S8X24_UINT, kind.desc.width.min(48) as u32, kind.desc.height);
    let desc = desc.with_layers(kind.desc.depth_or_array_size).with_mips(kind.desc.mip_levels);
    Kind { desc, block: [1, 1], ..kind }
}

fn has_planes(kind: Kind) -> bool {
    kind.desc.format == Format::D32_FLOAT_S8X24_UINT
}

/// Stencil comes after all of depth.
fn grids_of(kind: Kind) -> Vec<Grid> {
    if !has_planes(kind) {
        return kind.grids();
    }
    let mut grids = Vec::new();
    for plane in planes_of(DEPTH_STENCIL, [1, 1]) {
        for mut grid in (Kind { block_bytes: plane.bytes, ..kind }).grids() {
            grid.mask = Some(plane.mask);
            grids.push(grid);
        }
    }
    grids
}

fn info_of(kind: Kind) -> vk::ImageCreateInfo<'static> {
    let format = match kind.block_bytes {
        _ if has_planes(kind) => DEPTH_STENCIL,
        8 => vk::Format::BC1_RGBA_UNORM_BLOCK,
        16 if kind.block[1] > 1 => vk::Format::BC7_UNORM_BLOCK,
        1 => vk::Format::R8_UINT,
        2 => vk::Format::R5G6B5_UNORM_PACK16,
        4 => vk::Format::R8G8B8A8_UNORM,
        12 => vk::Format::R32G32B32_UINT,
        _ => vk::Format::R32G32B32A32_UINT,
    };
    let (desc, count) = (kind.desc, kind.desc.depth_or_array_size.into());
    let info = image_info(format, desc.width as u32, desc.height).mip_levels(desc.mip_levels.into());
    match desc.dimension {
        _ if has_planes(kind) => {
            info.array_layers(count).usage(info.usage | vk::ImageUsageFlags::DEPTH_STENCIL_ATTACHMENT)
        }
        Dimension::Texture1D => info.image_type(vk::ImageType::TYPE_1D).array_layers(count),
        Dimension::Texture3D => info.image_type(vk::ImageType::TYPE_3D).extent(info.extent.depth(count)),
        _ => info.array_layers(count),
    }
}

/// Makes an image as advised for a resting layout. Only one that the host cannot write in changes the advice.
fn advised_image(renderer: &Renderer, info: vk::ImageCreateInfo<'static>, choice: usize) -> Image {
    let layout = LAYOUTS.get(choice % 5).copied().unwrap_or(UNLISTED);
    // SAFETY: the driver has such an image.
    let advice = unsafe { renderer.uploader.advise_in(&info, layout) }.unwrap();
    if layout == UNLISTED {
        assert_eq!(advice.usage, vk::ImageUsageFlags::TRANSFER_DST);
    } else {
        assert_eq!(advice, renderer.advise(&info).unwrap(), "in {layout:?}");
    }
    renderer.image_exactly(info.usage(info.usage | advice.usage), advice.memory_types[0])
}

fn fresh(gpu: &Gpu, renderer: &Renderer, kind: Kind, choice: usize) -> Slot {
    let (target, handle, image) = if kind.is_buffer() {
        let cached = gpu.memory_table().rank(HeapType::Readback, ResourceKind::Buffer)[0];
        let [_, (buffer, unaligned)] = renderer.buffers(kind.desc.width, cached, true);
        (unaligned, buffer.as_raw(), None)
    } else {
        let image = advised_image(renderer, info_of(kind), choice);
        (Target::clone(&image), image.handle.as_raw(), Some(image))
    };
    let subresource = |zeros: Grid| {
        let mut ones = zeros.clone();
        ones.bytes.fill(0xFF);
        Subresource { grids: [zeros, ones], layout: ImageLayout::UNDEFINED }
    };
    Slot { target, handle, image, subresources: grids_of(kind).into_iter().map(subresource).collect() }
}

impl<'a> Uploads<'a> {
    pub fn play(gpu: &'a Gpu, renderer: &'a Renderer, mode: Mode, kind: Kind, steps: &[Step]) {
        let kind = match mode {
            Mode::Planes { .. } => with_planes(kind),
            // Vulkan has no mips or odd widths of YUY2.
            _ if kind.desc.format == Format::YUY2 => Kind::BUFFER,
            _ => kind.on(gpu),
        };
        let mut machine = Self {
            gpu,
            kind,
            mode,
            renderer,
            slots: steps[0].resources.map(|choice| fresh(gpu, renderer, kind, choice)),
            unrecorded: Vec::new(),
            written: Vec::new(),
            reads: VecDeque::new(),
            in_flight: VecDeque::new(),
        };
        steps.iter().for_each(|step| machine.apply(step));
        for (step, (slot, index, part)) in steps.iter().zip(std::mem::take(&mut machine.written)) {
            machine.retrying(|machine| machine.read(step, slot, index, part));
        }
        machine.finish();
        renderer.free_objects();
    }

    fn apply(&mut self, step: &Step) {
        let slot = step.resources[0] % 2;
        let index = step.subresources[0] % self.slots[slot].subresources.len();
        let grid = &self.slots[slot].subresources[index].grids[0];
        let mut part = grid.part(step);
        if self.mode == Mode::TransferFamily && !self.kind.is_buffer() {
            let legal = grid.widen(part, GRANULARITY);
            if part != legal {
                self.expect_refusal(step, slot, index, part);
            }
            part = legal;
        }
        match step.action % 16 {
            0..5 => self.retrying(|machine| machine.write(step, slot, index, part)),
            5 => self.upload(step, slot, index, Some(part)),
            6 => self.upload(step, slot, index, None),
            7 if step.seed.is_multiple_of(4) => self.replace(step, slot),
            7 => self.write_bare(step, slot, index, part),
            8..11 => self.retrying(|machine| machine.read(step, slot, index, part)),
            11 | 12 => self.end_frame(step),
            13 | 14 => self.retire_one(),
            _ => self.renderer.uploader.trim(),
        }
    }

    /// A box off the granularity is refused, and changes nothing.
    fn expect_refusal(&mut self, step: &Step, slot: usize, index: usize, part: Part) {
        let outcome =
            if step.action % 16 < 8 { self.write(step, slot, index, part) } else { self.read(step, slot, index, part) };
        let region = self.slots[slot].subresources[index].grids[0].region(part).unwrap();
        assert_eq!(outcome, Err(Error::RegionOffGranularity { region, granularity: [GRANULARITY; 3] }));
    }

    /// A refusal changes nothing, and only what is larger than the cap is refused once all is retired.
    fn retrying(&mut self, transfer: impl Fn(&mut Self) -> Result<()>) {
        match transfer(self) {
            Err(Error::StagingFull { needed, cap, .. }) if needed > cap => {}
            Err(Error::StagingFull { .. }) => {
                self.finish();
                transfer(self).unwrap();
            }
            outcome => outcome.unwrap(),
        }
    }

    fn per_plane(&self) -> usize {
        self.slots[0].subresources.len() / if has_planes(self.kind) { 2 } else { 1 }
    }

    fn final_layout(&self, step: &Step, index: usize) -> ImageLayout {
        let choice = step.subresources[1];
        match self.mode {
            Mode::Planes { has_option } if !has_option || choice < 64 => {
                PLANE_LAYOUTS[index / self.per_plane()][choice % 2]
            }
            _ => LAYOUTS[choice % 4],
        }
    }

    fn state(&self, step: &Step, slot: usize, index: usize) -> TargetState {
        let mut state =
            TargetState::idle(self.slots[slot].subresources[index].layout).then(self.final_layout(step, index));
        state.busy = step.resources[1].is_multiple_of(3);
        state
    }

    fn write(&mut self, step: &Step, slot: usize, index: usize, part: Part) -> Result<()> {
        let state = self.state(step, slot, index);
        let Slot { target, subresources, .. } = &self.slots[slot];
        let grids = &subresources[index].grids;
        let place = (index as u32, grids[0].region(part));
        let rows = if step.action % 16 < 2 {
            let (rows, mut lent) =
                (grids[0].noise(part, &Step { padding: 0, ..*step }), self.renderer.rows(target, place, state)?);
            lent.get_mut(0..lent.count())?.copy_from_slice(&rows.data);
            lent.commit().map(|()| rows)?
        } else {
            let rows = grids[0].noise(part, step);
            self.renderer.write(target, place, &rows.data, rows.pitch, state).map(|_| rows)?
        };
        self.note_write((slot, index, part), &rows, state);
        Ok(())
    }

    /// All of each subresource from `first` on that shares its layout.
    fn run_from(&self, step: &Step, slot: usize, first: usize) -> Vec<Part> {
        let mut subresources = &self.slots[slot].subresources[first..];
        if PLANE_LAYOUTS[0].contains(&self.final_layout(step, first)) {
            // Stencil cannot follow depth there.
            subresources = &subresources[..self.per_plane() - first];
        }
        // The mips of one layer shrink, and the layers of one mip are alike.
        let mips = usize::from(self.kind.desc.mip_levels);
        let most = if first.is_multiple_of(mips) { 1 + step.padding } else { mips - first % mips };
        let run = subresources.iter().take(most).take_while(|it| it.layout == subresources[0].layout);
        run.map(|it| it.grids[0].whole()).collect()
    }

    /// Uploads a box, or else a run of subresources, under a budget.
    fn upload(&mut self, step: &Step, slot: usize, first: usize, only: Option<Part>) {
        if self.mode == Mode::TransferFamily {
            // No earlier transfer may hand its subresources over while it goes on.
            self.end_frame(step);
        }
        let state = self.state(step, slot, first);
        let Slot { target, subresources, .. } = &self.slots[slot];
        let parts = only.map_or_else(|| self.run_from(step, slot, first), |part| vec![part]);
        let rows: Vec<_> =
            subresources[first..].iter().zip(&parts).map(|(it, part)| it.grids[0].noise(*part, step)).collect();
        let entries: Vec<_> = rows.iter().map(|rows| SubresourceData { data: &rows.data, pitch: rows.pitch }).collect();
        let (target, mut upload) = (target.clone(), Upload::new(first as u32, &entries, state));
        upload.region = only.and_then(|part| subresources[first].grids[0].region(part));
        let (mut budget, mut was_free) = (step.seed * 40, false);
        loop {
            let taken = match self.renderer.upload(&target, &mut upload, budget) {
                // The first cell is the largest, so nothing has changed.
                Err(Error::StagingFull { needed, cap, .. }) if needed > cap && upload.done == 0 => return,
                // A piece that leaves no chunk to others needs all staging to be free.
                Err(Error::StagingFull { needed, cap, .. }) if needed > cap / 4 * 3 && !was_free => {
                    self.finish();
                    was_free = true;
                    continue;
                }
                taken => taken.unwrap(),
            };
            assert!(taken.bytes <= budget);
            if taken.left == 0 {
                break;
            }
            assert!(taken.bytes > 0 || taken.least > budget || !was_free, "the upload starves: {taken:?}");
            // A buffer at one byte a frame would take thousands of them.
            budget = budget.max(taken.least).max(taken.left / 64);
            was_free = taken.bytes == 0;
            if was_free { self.finish() } else { self.end_frame(step) }
        }
        for (offset, part) in parts.into_iter().enumerate() {
            self.note_write((slot, first + offset, part), &rows[offset], state);
        }
    }

    fn write_bare(&mut self, step: &Step, slot: usize, index: usize, part: Part) {
        let state = self.state(step, slot, index);
        if !state.busy {
            self.finish();
        }
        let (Some(image), grid) = (&self.slots[slot].image, &self.slots[slot].subresources[index].grids[0]) else {
            return;
        };
        let rows = grid.noise(part, step);
        let entry = [SubresourceData { data: &rows.data, pitch: rows.pitch }];
        let mut upload = Upload::new(index as u32, &entry, state);
        upload.region = grid.region(part);
        match self.renderer.try_host_write(image, &upload).unwrap() {
            None => self.note_write((slot, index, part), &rows, state),
            Some(reason) => assert!(state.busy || image.path == Path::Staged, "{reason}"),
        }
    }

    /// Gives a target up with all that is not recorded, and makes a new one.
    fn replace(&mut self, step: &Step, slot: usize) {
        while !self.in_flight.is_empty() {
            self.retire_one();
        }
        match &self.slots[slot].image {
            Some(image) => self.renderer.give_up(image),
            None => self.renderer.uploader.cancel(&self.slots[slot].target).unwrap(),
        }
        let is_kept = |(_, readback, read): &mut (_, Readback, Read)| {
            let is_cancelled = matches!(readback.collect(&mut read.seen), Err(Error::InvalidCall { .. }));
            assert_eq!(is_cancelled, read.slot == slot);
            !is_cancelled
        };
        self.reads.retain_mut(is_kept);
        self.written.retain(|written| written.0 != slot);
        self.unrecorded.retain(|transfer| transfer.0 != slot);
        self.slots[slot] = fresh(self.gpu, self.renderer, self.kind, step.resources[1]);
    }

    fn note_write(&mut self, (slot, index, part): (usize, usize, Part), rows: &Rows, state: TargetState) {
        let Subresource { grids, layout } = &mut self.slots[slot].subresources[index];
        grids.iter_mut().for_each(|grid| grid.write(part, rows));
        *layout = state.final_layout;
        self.written.push((slot, index, part));
        self.unrecorded.push((slot, index, part));
    }

    fn read(&mut self, step: &Step, slot: usize, index: usize, part: Part) -> Result<()> {
        let state = self.state(step, slot, index);
        let Slot { target, subresources, .. } = &mut self.slots[slot];
        let Subresource { grids, layout } = &mut subresources[index];
        let (Rows { data: mut seen, pitch, .. }, place) =
            (grids[0].noise(part, step), (index as u32, grids[0].region(part)));
        let readback = self.renderer.begin_read(target, place, &mut seen, pitch, state)?;
        *layout = state.final_layout;
        self.unrecorded.push((slot, index, part));
        let expected = grids.each_ref().map(|grid| {
            let mut rows = grid.noise(part, step);
            grid.read(part, &mut rows);
            rows.data
        });
        match readback {
            Some(readback) => self.reads.push_back((None, readback, Read { slot, seen, expected })),
            None => Read { slot, seen, expected }.check(),
        }
        Ok(())
    }

    fn end_frame(&mut self, step: &Step) {
        if self.mode == Mode::TransferFamily && step.place[8] < 192 { self.hand_over() } else { self.submit() }
    }

    /// Exactly what the frame transfers goes over, once. The simulation has one real family, so nothing is given back.
    fn hand_over(&mut self) {
        let graphics = queue_of(self.gpu, QueueType::Direct);
        let log = self.gpu.simulation().log(|| self.renderer.hand_over(graphics));
        assert_eq!(log.released, log.acquired);
        let mut released: Vec<_> = log.released.iter().flat_map(|handed| self.units_handed(handed)).collect();
        released.sort();
        let transferred: BTreeSet<_> = self.unrecorded.iter().flat_map(|transfer| self.units_of(*transfer)).collect();
        assert!(released.iter().eq(&transferred), "the handover differs from the model: {:?}", log.released);

        // That frame has finished, and so have all before it.
        self.unrecorded.clear();
        self.in_flight.clear();
        for (_, readback, mut read) in self.reads.drain(..) {
            readback.collect(&mut read.seen).unwrap();
            read.check();
        }
    }

    fn units_handed(&self, handed: &Handed) -> Vec<Unit> {
        match handed.clone() {
            Handed::Bytes(buffer, bytes) => bytes.map(|byte| (buffer.as_raw(), byte, None)).collect(),
            Handed::Image(image, mips, layers, [_, layout]) => {
                let per_layer = u32::from(self.kind.desc.mip_levels);
                let indices = layers.flat_map(|layer| mips.clone().map(move |mip| layer * per_layer + mip));
                indices.map(|index| (image.as_raw(), index.into(), Some(layout))).collect()
            }
        }
    }

    fn units_of(&self, (slot, index, part): (usize, usize, Part)) -> Vec<Unit> {
        let Slot { handle, subresources, .. } = &self.slots[slot];
        if self.kind.is_buffer() {
            let bytes = part.start[0]..part.start[0] + part.size[0];
            bytes.map(|byte| (*handle, byte.into(), None)).collect()
        } else {
            vec![(*handle, index as u64, Some(subresources[index].layout))]
        }
    }

    fn submit(&mut self) {
        let frame = self.renderer.submit();
        self.unrecorded.clear();
        self.in_flight.push_back(frame);
        self.reads.iter_mut().for_each(|(recorded, ..)| _ = recorded.get_or_insert(frame));
    }

    fn retire_one(&mut self) {
        let Some(frame) = self.in_flight.pop_front() else { return };
        self.renderer.retire(frame);
        self.reads.retain_mut(|(recorded, readback, read)| {
            let has_arrived = readback.collect(&mut read.seen).is_ok();
            assert_eq!(has_arrived, *recorded == Some(frame));
            if has_arrived {
                read.check();
            }
            !has_arrived
        });
    }

    fn finish(&mut self) {
        self.submit();
        while !self.in_flight.is_empty() {
            self.retire_one();
        }
    }
}
