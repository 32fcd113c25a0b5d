//! One GPU's memory table, as a file has it.

use crate::failure::{Result, fail};
use serde::Deserialize;
use subres::MemoryTable;
use subres::ash::vk;

/// In JSON, the flags are Vulkan's numbers.
#[derive(Deserialize)]
pub struct Record {
    pub name: String,
    pub device_type: String,
    pub heaps: Vec<RecordedHeap>,
    pub types: Vec<RecordedType>,
}

#[derive(Deserialize)]
pub struct RecordedHeap {
    pub size: u64,
    pub flags: u32,
}

#[derive(Deserialize)]
pub struct RecordedType {
    pub heap: u32,
    pub flags: u32,
}

impl Record {
    pub fn into_table(self) -> Result<(String, MemoryTable)> {
        let name = self.name;
        if name.contains(char::REPLACEMENT_CHARACTER) {
            fail!("the name `{name}` is not in UTF-8 or UTF-16; save the file in one of those");
        }
        let device_type = match self.device_type.as_str() {
            "INTEGRATED_GPU" => vk::PhysicalDeviceType::INTEGRATED_GPU,
            "DISCRETE_GPU" => vk::PhysicalDeviceType::DISCRETE_GPU,
            "VIRTUAL_GPU" => vk::PhysicalDeviceType::VIRTUAL_GPU,
            "CPU" => vk::PhysicalDeviceType::CPU,
            "OTHER" => vk::PhysicalDeviceType::OTHER,
            other => fail!(
                "{name}: device_type is `{other}`; it must be INTEGRATED_GPU, DISCRETE_GPU, VIRTUAL_GPU, CPU or OTHER"
            ),
        };
        let heap =
            |heap: &RecordedHeap| vk::MemoryHeap { size: heap.size, flags: vk::MemoryHeapFlags::from_raw(heap.flags) };
        let memory_type = |recorded: &RecordedType| vk::MemoryType {
            property_flags: vk::MemoryPropertyFlags::from_raw(recorded.flags),
            heap_index: recorded.heap,
        };
        let heaps: Vec<_> = self.heaps.iter().map(heap).collect();
        let types: Vec<_> = self.types.iter().map(memory_type).collect();
        match MemoryTable::new(device_type, &heaps, &types) {
            Ok(table) => Ok((name, table)),
            Err(error) => fail!("{name}: {error}"),
        }
    }
}
