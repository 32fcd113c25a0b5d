//! Heaps that fill up, and memory that the CPU cannot map or sees through a cache.

use super::Table;
use std::collections::HashMap;
use std::ops::Range;
use subres::ash::vk::{self, MemoryPropertyFlags as Flags};

/// What the CPU sees of non-coherent memory. A line that differs from `clean` is dirty.
struct Cache {
    real_address: usize,
    seen: Vec<u8>,
    clean: Vec<u8>,
}

struct Allocation {
    index: u32,
    kind: vk::MemoryType,
    size: u64,
    is_mapped: bool,
    cache: Option<Cache>,
}

#[derive(Clone, Copy)]
pub enum Maintenance {
    Flush,
    Invalidate,
    /// A real cache may drop a clean line at any time.
    EvictClean,
}

#[derive(Default)]
pub struct Memory(HashMap<vk::DeviceMemory, Allocation>);

impl Memory {
    pub fn allocations(&self) -> usize {
        self.0.len()
    }

    /// The size of each allocation, and whether it is mapped.
    pub fn sizes(&self) -> Vec<(u64, bool)> {
        self.0.values().map(|allocation| (allocation.size, allocation.is_mapped)).collect()
    }

    pub(super) fn flags(&self, memory: vk::DeviceMemory) -> Flags {
        self.0[&memory].kind.property_flags
    }

    pub(super) fn check_binding(
        &self,
        needs: &vk::MemoryRequirements,
        memory: vk::DeviceMemory,
        offset: u64,
    ) -> Result<(), String> {
        let Allocation { index, size, .. } = self.0[&memory];
        if offset.is_multiple_of(needs.alignment)
            && offset + needs.size <= size
            && needs.memory_type_bits & (1 << index) != 0
        {
            return Ok(());
        }
        Err(format!("an image that needs {needs:?} is bound at {offset} of {size} bytes of type {index}"))
    }

    pub fn usage(&self, heap: usize) -> u64 {
        self.0
            .values()
            .filter(|allocation| allocation.kind.heap_index as usize == heap)
            .map(|allocation| allocation.size)
            .sum()
    }

    pub(super) fn has_room(&self, table: &Table, info: &vk::MemoryAllocateInfo<'_>) -> bool {
        let heap = table.types[info.memory_type_index as usize].heap_index as usize;
        self.usage(heap) + info.allocation_size <= table.heaps[heap].size
    }

    pub(super) fn add(&mut self, table: &Table, info: &vk::MemoryAllocateInfo<'_>, memory: vk::DeviceMemory) {
        self.0.insert(
            memory,
            Allocation {
                index: info.memory_type_index,
                kind: table.types[info.memory_type_index as usize],
                size: info.allocation_size,
                is_mapped: false,
                cache: None,
            },
        );
    }

    pub(super) fn remove(&mut self, memory: vk::DeviceMemory) {
        self.0.remove(&memory);
    }

    pub(super) fn is_visible(&self, memory: vk::DeviceMemory) -> bool {
        self.flags(memory).contains(Flags::HOST_VISIBLE)
    }

    /// Takes the real mapping of the whole allocation, and gives what the CPU gets.
    pub(super) fn map(&mut self, memory: vk::DeviceMemory, real: *mut u8) -> *mut u8 {
        let Allocation { kind, size, is_mapped, cache, .. } = self.0.get_mut(&memory).unwrap();
        *is_mapped = true;
        if kind.property_flags.contains(Flags::HOST_COHERENT) {
            return real;
        }
        let zeros = || vec![0; *size as usize];
        cache.insert(Cache { real_address: real.expose_provenance(), seen: zeros(), clean: zeros() }).seen.as_mut_ptr()
    }

    pub(super) fn check_atoms(&self, atom: u64, range: &vk::MappedMemoryRange<'_>) -> Result<Range<u64>, String> {
        let (start, end, size) = (range.offset, range.offset + range.size, self.0[&range.memory].size);
        if start.is_multiple_of(atom) && (end == size || (end < size && end.is_multiple_of(atom))) {
            return Ok(start..end);
        }
        Err(format!("{start}..{end} is not whole atoms of {atom} in {size} bytes"))
    }

    pub(super) fn maintain(&mut self, atom: u64, memory: vk::DeviceMemory, bytes: Range<u64>, step: Maintenance) {
        let Some(Cache { real_address, seen, clean }) = &mut self.0.get_mut(&memory).unwrap().cache else { return };
        // A write of the byte that was there goes unnoticed, so a line that is too short would look clean.
        let (line, start, end) =
            (atom.max(64) as usize, (bytes.start - bytes.start % atom) as usize, bytes.end as usize);
        for first in (start - start % line..end).step_by(line) {
            let line = first..(first + line).min(seen.len());
            let dirty = seen[line.clone()] != clean[line.clone()];
            let atom = line.start.max(start)..line.end.min(end.next_multiple_of(atom as usize));
            // SAFETY: the real mapping covers the whole allocation.
            let real = unsafe {
                std::slice::from_raw_parts_mut(
                    std::ptr::with_exposed_provenance_mut(*real_address + atom.start),
                    atom.len(),
                )
            };
            let (seen, clean) = (&mut seen[atom.clone()], &mut clean[atom]);
            match (step, dirty) {
                (Maintenance::Flush, true) => real.copy_from_slice(seen),
                (Maintenance::Invalidate, _) | (Maintenance::EvictClean, false) => seen.copy_from_slice(real),
                _ => continue,
            }
            clean.copy_from_slice(seen);
        }
    }
}
