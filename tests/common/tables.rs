//! The memory tables of 21 real GPUs.

use serde_json::Value;
use subres::ash::vk;

#[derive(Clone, Debug)]
pub struct Table {
    pub name: String,
    pub unified: bool,
    pub device_type: vk::PhysicalDeviceType,
    pub atom: u64,
    pub heaps: Vec<vk::MemoryHeap>,
    pub types: Vec<vk::MemoryType>,
}

impl Table {
    pub fn all() -> Vec<Self> {
        let entries: Vec<Value> = serde_json::from_str(include_str!("../data/memory-tables.json")).unwrap();
        assert_eq!(entries.len(), 21);
        entries.iter().map(Self::parse).collect()
    }

    pub fn named(name: &str) -> Self {
        Self::all().into_iter().find(|table| table.name == name).unwrap_or_else(|| panic!("no table is named {name}"))
    }

    fn parse(entry: &Value) -> Self {
        let number = |value: &Value| value.as_u64().unwrap();
        let list = |key: &str| entry[key].as_array().unwrap().iter();
        let heap = |heap: &Value| vk::MemoryHeap {
            size: number(&heap["size"]),
            flags: vk::MemoryHeapFlags::from_raw(number(&heap["flags"]) as u32),
        };
        let kind = |kind: &Value| vk::MemoryType {
            heap_index: number(&kind["heap"]) as u32,
            property_flags: vk::MemoryPropertyFlags::from_raw(number(&kind["flags"]) as u32),
        };
        Self {
            name: entry["name"].as_str().unwrap().to_owned(),
            unified: entry["unified"].as_bool().unwrap(),
            device_type: match entry["device_type"].as_str().unwrap() {
                "INTEGRATED_GPU" => vk::PhysicalDeviceType::INTEGRATED_GPU,
                "DISCRETE_GPU" => vk::PhysicalDeviceType::DISCRETE_GPU,
                other => panic!("unknown device type {other}"),
            },
            // Where a report lacks it, the largest that Vulkan allows.
            atom: entry["non_coherent_atom_size"].as_u64().unwrap_or(256),
            heaps: list("heaps").map(heap).collect(),
            types: list("types").map(kind).collect(),
        }
    }
}
