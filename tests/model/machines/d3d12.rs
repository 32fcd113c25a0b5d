//! CPU transfers, copies on three queues, maps, held fences and drops.

use super::grid::{Grid, Part};
use super::{Kind, Machine, Step};
use crate::common::{mapped_bytes, read};
use std::cell::RefCell;
use std::rc::Rc;
use subres::*;

const CACHED: HeapType = HeapType::Custom { page: CpuPageProperty::WriteBack, pool: MemoryPool::L0 };
const HEAPS: [HeapType; 3] = [HeapType::Default, HeapType::Default, CACHED];
const QUEUES: [QueueType; 3] = [QueueType::Copy, QueueType::Compute, QueueType::Direct];

/// A held copy keeps the arrays of a dropped resource, as the library keeps its memory.
type Arrays = Rc<RefCell<Vec<Grid>>>;
type End = (Arrays, usize, Part);

pub struct Direct3D12 {
    kind: Kind,
    resources: Vec<(Resource, Arrays)>,
    queues: [Queue; 3],
    gate: Fence,
    /// While the first queue waits at the gate: the copies behind it.
    held: Option<Vec<(End, End)>>,
    device: Device,
}

/// Windows' rules let the CPU reach no DEFAULT heap.
fn heap_of(kind: Kind, slot: usize) -> HeapType {
    if kind.on_windows { CACHED } else { HEAPS[slot] }
}

fn fresh(device: &Device, kind: Kind, slot: usize) -> (Resource, Arrays) {
    // Such textures decay to COMMON after each submission, on any queue.
    let flags = if kind.is_buffer() { ResourceFlags::empty() } else { ResourceFlags::ALLOW_SIMULTANEOUS_ACCESS };
    let (memory, mut extras) = (ResourceMemory::Committed(heap_of(kind, slot), HeapFlags::empty()), Extras::default());
    if slot == 1 {
        extras.layout = ash::vk::ImageLayout::SHADER_READ_ONLY_OPTIMAL;
    }
    // SAFETY: every texture here can be sampled.
    let resource =
        unsafe { device.create_resource(memory, &kind.desc.with_flags(flags), ResourceStates::COMMON, &extras) };
    (resource.unwrap(), Rc::new(RefCell::new(kind.grids())))
}

fn copy_arrays(((target, index, to), (source, from_index, from)): (End, End)) {
    let source = source.borrow()[from_index].clone();
    target.borrow_mut()[index].copy(to, &source, from);
}

impl Direct3D12 {
    fn release(&mut self) -> Result<()> {
        self.held.take().into_iter().flatten().for_each(copy_arrays);
        self.gate.signal(1).and_then(|()| self.gate.signal(0))
    }

    fn copy(&mut self, step: &Step, slot: usize, index: usize) -> Result<()> {
        let ((source, source_arrays), (target, arrays)) =
            (&self.resources[slot], &self.resources[(slot + 1 + step.resources[1] % 2) % 3]);
        let to_index = step.subresources[1] % arrays.borrow().len();
        let (from_grid, to_grid) = (source_arrays.borrow()[index].clone(), arrays.borrow()[to_index].clone());
        let (from, to) = from_grid.copy_parts(&to_grid, step);
        let queue = step.padding % 3;
        let mut list = self.device.create_command_list(QUEUES[queue]);
        let region = from_grid.copy_region(from, (&to_grid, to), step);
        if let Some(Region { left, right, .. }) = region.filter(|_| self.kind.is_buffer()) {
            list.copy_buffer_region(target, to.start[0].into(), source, left.into(), (right - left).into())?;
        } else {
            let ends = [(target, to_index), (source, index)]
                .map(|(texture, index)| CopyLocation::Subresource(texture, index as u32));
            list.copy_texture_region(ends[0], to_grid.origin(to), ends[1], region)?;
        }
        list.close().and_then(|()| self.queues[queue].execute_command_lists(&[&list]))?;
        let ends = ((arrays.clone(), to_index, to), (source_arrays.clone(), index, from));
        match self.held.as_mut().filter(|_| queue == 0) {
            Some(held) => held.push(ends),
            None => copy_arrays(ends),
        }
        Ok(())
    }

    fn transfer(&self, step: &Step, slot: usize, index: usize, writes: bool) -> Result<()> {
        let (resource, arrays) = &self.resources[slot];
        let grid = &mut arrays.borrow_mut()[index];
        let (part, mappable) = (grid.part(step), self.kind.is_buffer() && heap_of(self.kind, slot) == CACHED);
        let mut rows = if writes { grid.source(part, step) } else { grid.noise(part, step) };
        if mappable {
            // In Direct3D 12 the caller synchronises these.
            self.device.wait_idle()?;
        }
        let mapping =
            (mappable && (step.padding < 10 || self.kind.on_windows)).then(|| resource.map(Some(0..0))).transpose()?;
        if writes {
            grid.write(part, &rows);
            return match mapping {
                Some(mapping) => mapping.write(part.start[0].into(), &rows.data),
                None => resource.write_to_subresource(index as u32, grid.region(part), &rows.data, rows.pitch),
            };
        }
        let mut seen = rows.data.clone();
        match mapping {
            Some(mapping) => mapping.read(part.start[0].into(), &mut seen),
            None => resource.read_from_subresource(index as u32, grid.region(part), &mut seen, rows.pitch),
        }?;
        grid.read(part, &mut rows);
        assert!(seen == rows.data, "a read differs from the model");
        Ok(())
    }
}

impl Machine for Direct3D12 {
    fn new(device: &Device, kind: Kind) -> Self {
        let kind = kind.on(device);
        Self {
            kind,
            resources: (0..3).map(|slot| fresh(device, kind, slot)).collect(),
            queues: QUEUES.map(|kind| device.create_command_queue(kind)),
            gate: device.create_fence(0),
            held: None,
            device: device.clone(),
        }
    }

    fn apply(&mut self, step: &Step) {
        let slot = step.resources[0] % 3;
        let index = step.subresources[0] % self.resources[slot].1.borrow().len();
        let outcome = match step.action % 20 {
            0..6 => self.transfer(step, slot, index, true),
            6..9 => self.transfer(step, slot, index, false),
            9..14 => self.copy(step, slot, index),
            14 | 15 if slot < 2 && !(self.kind.on_windows && self.kind.is_buffer()) => {
                self.resources[slot].0.force_path((step.action % 20 == 14).then_some(Path::Staged))
            }
            16 if self.held.is_none() => {
                self.held = Some(Vec::new());
                self.queues[0].wait(&self.gate, 1)
            }
            16 | 17 => self.release(),
            18 => {
                self.resources[slot] = fresh(&self.device, self.kind, slot);
                Ok(())
            }
            _ => self.device.flush_uploads().map(drop),
        };
        outcome.unwrap();
    }

    fn check_all(&mut self) {
        self.release().and_then(|()| self.device.wait_idle()).unwrap();
        for (resource, arrays) in &self.resources {
            let read = |resource, index| {
                if self.kind.on_windows && self.kind.is_buffer() {
                    mapped_bytes(resource)
                } else {
                    read(resource, index)
                }
            };
            assert!(
                (0..).zip(&*arrays.borrow()).all(|(index, grid)| read(resource, index) == grid.bytes),
                "the final bytes differ from the model"
            );
        }
    }
}
