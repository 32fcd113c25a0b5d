//! `subres info`: what the library makes of a GPU, or of a recorded memory table.

use crate::failure::{Failure, Result, fail};
use crate::gpu::Gpu;
use crate::output;
use serde::{Deserialize, Serialize};
use std::fs::File;
use std::io::BufReader;
use std::path::{Path, PathBuf};
use subres::ash::vk;
use subres::{Format, HeapType, MemoryTable, ResourceKind};

#[derive(clap::Args)]
pub struct Args {
    /// Rank the memory tables in this JSON file instead of a GPU's; needs no GPU
    #[arg(long, value_name = "FILE")]
    memory_table: Option<PathBuf>,
}

#[derive(Serialize)]
struct DeviceReport {
    adapter: String,
    driver: String,
    vulkan: String,
    host_image_copy: bool,
    #[serde(flatten)]
    memory: MemoryReport,
    adapters: Vec<String>,
    unsupported_formats: Vec<String>,
}

#[derive(Serialize)]
struct RecordReport {
    name: String,
    #[serde(flatten)]
    memory: MemoryReport,
}

#[derive(Serialize)]
struct MemoryReport {
    uma: bool,
    cache_coherent_uma: bool,
    large_bar: bool,
    heap_types: HeapTypes,
}

/// Memory type indices, best first.
#[derive(Serialize)]
struct HeapTypes {
    default: Vec<u32>,
    upload: Vec<u32>,
    readback: Vec<u32>,
    gpu_upload: Vec<u32>,
}

impl MemoryReport {
    fn new(table: &MemoryTable) -> Self {
        let architecture = table.architecture();
        Self {
            uma: architecture.uma,
            cache_coherent_uma: architecture.cache_coherent_uma,
            large_bar: architecture.large_bar,
            heap_types: HeapTypes {
                default: table.rank(HeapType::Default, ResourceKind::Texture),
                upload: table.rank(HeapType::Upload, ResourceKind::Buffer),
                readback: table.rank(HeapType::Readback, ResourceKind::Buffer),
                gpu_upload: table.rank(HeapType::GpuUpload, ResourceKind::Buffer),
            },
        }
    }
}

/// One entry of a `--memory-table` file.
#[derive(Deserialize)]
struct Record {
    name: String,
    device_type: String,
    heaps: Vec<RecordedHeap>,
    types: Vec<RecordedType>,
}

#[derive(Deserialize)]
struct RecordedHeap {
    size: u64,
    flags: u32,
}

#[derive(Deserialize)]
struct RecordedType {
    heap: u32,
    flags: u32,
}

impl Record {
    fn report(&self) -> Result<RecordReport> {
        let name = self.name.clone();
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
            Ok(table) => Ok(RecordReport { name, memory: MemoryReport::new(&table) }),
            Err(error) => fail!("{name}: {error}"),
        }
    }
}

pub fn run(args: &Args, gpu: &Gpu, json: bool) -> Result<()> {
    match &args.memory_table {
        Some(file) => show_records(file, json),
        None => show_device(gpu, json),
    }
}

fn read_records(file: &Path) -> Result<Vec<RecordReport>> {
    let records: Vec<Record> = serde_json::from_reader(BufReader::new(File::open(file)?))?;
    records.iter().map(Record::report).collect()
}

fn show_records(file: &Path, json: bool) -> Result<()> {
    let reports = read_records(file).map_err(|cause| Failure::Error(format!("{}: {cause}", file.display())))?;
    if json {
        return output::json(&reports);
    }
    let rows = reports.into_iter().map(|RecordReport { name, memory }| {
        let HeapTypes { default, upload, readback, gpu_upload } = &memory.heap_types;
        [name, yes_no(memory.uma), list(default), list(upload), list(readback), list(gpu_upload)]
    });
    output::table(["Name", "UMA", "DEFAULT", "UPLOAD", "READBACK", "GPU_UPLOAD"], rows)
}

fn show_device(gpu: &Gpu, json: bool) -> Result<()> {
    let device = gpu.open(None)?;
    let mut unsupported_formats = Vec::new();
    for &format in Format::ALL {
        if !device.format_support(format)?.texture {
            unsupported_formats.push(format.to_string());
        }
    }
    let version = device.adapter().api_version;
    let report = DeviceReport {
        adapter: device.adapter().name.clone(),
        driver: device.adapter().driver.clone(),
        vulkan: format!("{}.{}", vk::api_version_major(version), vk::api_version_minor(version)),
        host_image_copy: device.host_image_copy(),
        memory: MemoryReport::new(device.memory_table()),
        adapters: gpu.adapters()?.into_iter().map(|adapter| adapter.name).collect(),
        unsupported_formats,
    };
    if json { output::json(&report) } else { print_device(&report, device.memory_table()) }
}

fn print_device(report: &DeviceReport, table: &MemoryTable) -> Result<()> {
    let labelled = |(label, value): (&str, String)| [label.to_owned(), value];
    let properties = [
        ("Driver", report.driver.clone()),
        ("Vulkan", report.vulkan.clone()),
        ("UMA", yes_no(report.memory.uma)),
        ("Cache-coherent UMA", yes_no(report.memory.cache_coherent_uma)),
        ("Large BAR", yes_no(report.memory.large_bar)),
        ("Host image copy", yes_no(report.host_image_copy)),
        ("Unsupported formats", list(&report.unsupported_formats)),
    ];
    output::table(["Adapter", &report.adapter], properties.map(labelled))?;

    let HeapTypes { default, upload, readback, gpu_upload } = &report.memory.heap_types;
    let rankings = [("DEFAULT", default), ("UPLOAD", upload), ("READBACK", readback), ("GPU_UPLOAD", gpu_upload)];
    output::table(
        ["Heap type", "Memory types, best first"],
        rankings.map(|(name, types)| labelled((name, list(types)))),
    )?;

    let types = table.types().iter().enumerate().map(|(index, memory)| {
        let mebibytes = table.heaps()[memory.heap_index as usize].size >> 20;
        [
            index.to_string(),
            memory.heap_index.to_string(),
            mebibytes.to_string(),
            format!("{:?}", memory.property_flags),
        ]
    });
    output::table(["Memory type", "Heap", "MiB", "Properties"], types)?;

    let adapters = report.adapters.iter().enumerate().map(|(index, name)| [index.to_string(), name.clone()]);
    output::table(["--adapter", "Name"], adapters)
}

fn yes_no(value: bool) -> String {
    if value { "yes" } else { "no" }.to_owned()
}

fn list(items: &[impl ToString]) -> String {
    if items.is_empty() {
        "none".to_owned()
    } else {
        items.iter().map(ToString::to_string).collect::<Vec<_>>().join(", ")
    }
}
