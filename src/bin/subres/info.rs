//! `subres info`: what the library makes of a GPU, or of a recorded memory table.

use crate::failure::{Failure, Result};
use crate::gpu::Gpu;
use crate::prices::{self, PriceReport};
use crate::{output, tables};
use serde::Serialize;
use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use subres::ash::vk;
use subres::{
    Device, Error, Format, HeapType, MemoryTable, ResourceDesc, ResourceFlags, ResourceKind, ResourceStates,
    StagingReason,
};

/// Drivers do not compress small images, and so may treat those otherwise.
const fn texture(format: Format, flags: ResourceFlags) -> ResourceDesc {
    ResourceDesc::texture_2d(format, 1024, 1024).with_flags(flags)
}

/// The resources whose paths are shown, with their keys in JSON and their names.
const SAMPLES: [(&str, &str, ResourceDesc); 5] = [
    ("rgba8_texture", "RGBA8 texture", texture(Format::R8G8B8A8_UNORM, ResourceFlags::empty())),
    ("bc7_texture", "BC7 texture", texture(Format::BC7_UNORM, ResourceFlags::empty())),
    ("render_target", "Render target", texture(Format::R8G8B8A8_UNORM, ResourceFlags::ALLOW_RENDER_TARGET)),
    ("depth_buffer", "Depth buffer", texture(Format::D32_FLOAT, ResourceFlags::ALLOW_DEPTH_STENCIL)),
    ("default_buffer", "DEFAULT buffer", ResourceDesc::buffer(1 << 20)),
];

#[derive(clap::Args)]
pub struct Args {
    /// Rank the memory tables in this file, which is JSON or the text of vulkaninfo; needs no GPU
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
    paths: BTreeMap<&'static str, Paths>,
    prices: Vec<PriceReport>,
    adapters: Vec<String>,
    /// For each adapter, why it cannot be opened, if it cannot.
    adapter_obstacles: Vec<Option<String>>,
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

/// The paths of an idle resource in a DEFAULT heap.
#[derive(Serialize)]
struct Paths {
    write: Route,
    read: Route,
}

#[derive(Serialize)]
struct Route {
    path: String,
    reason: String,
}

impl Route {
    fn new(path: subres::Path, staging_reason: Option<StagingReason>) -> Self {
        let reason = match (staging_reason, path) {
            (Some(reason), _) => reason.to_string(),
            (None, subres::Path::Host) => "the image takes host transfer usage".to_owned(),
            (None, _) => "the memory is CPU-visible".to_owned(),
        };
        Self { path: path.to_string(), reason }
    }
}

impl Paths {
    /// Creates the resource, since only then does the driver say which memory it may have.
    fn of(device: &Device, desc: &ResourceDesc) -> Result<Self> {
        match device.create_committed_resource(HeapType::Default, desc, ResourceStates::COMMON) {
            Err(error @ Error::UnsupportedTexture(_)) => {
                let none = || Route { path: "unsupported".to_owned(), reason: error.to_string() };
                Ok(Self { write: none(), read: none() })
            }
            resource => {
                let resource = resource?;
                Ok(Self {
                    write: Route::new(resource.path(), resource.staging_reason()),
                    read: Route::new(resource.read_path(), resource.read_staging_reason()),
                })
            }
        }
    }
}

pub fn run(args: &Args, gpu: &Gpu, json: bool) -> Result<()> {
    match &args.memory_table {
        Some(file) => show_records(file, json),
        None => show_device(gpu, json),
    }
}

fn show_records(file: &Path, json: bool) -> Result<()> {
    let tables = tables::read(file).map_err(|cause| Failure::Error(format!("{}: {cause}", file.display())))?;
    let report = |(name, table)| RecordReport { name, memory: MemoryReport::new(&table) };
    let reports: Vec<_> = tables.into_iter().map(report).collect();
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
    let prices = prices::measure(&device)?;
    let paths = SAMPLES.iter().map(|(key, _, desc)| Ok((*key, Paths::of(&device, desc)?))).collect::<Result<_>>()?;
    let (adapters, adapter_obstacles) =
        gpu.adapters()?.into_iter().map(|adapter| (adapter.name, adapter.obstacle)).unzip();
    let version = device.adapter().api_version;
    let report = DeviceReport {
        adapter: device.adapter().name.clone(),
        driver: device.adapter().driver.clone(),
        vulkan: format!("{}.{}", vk::api_version_major(version), vk::api_version_minor(version)),
        host_image_copy: device.host_image_copy(),
        memory: MemoryReport::new(device.memory_table()),
        paths,
        prices,
        adapters,
        adapter_obstacles,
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

    let routes = SAMPLES.iter().flat_map(|(key, name, _)| {
        let Paths { write, read } = &report.paths[key];
        [(*name, "write", write), ("", "read", read)]
            .map(|(name, access, route)| [name, access, &route.path, &route.reason].map(String::from))
    });
    output::table(["Resource", "Access", "Path", "Reason"], routes)?;
    prices::print(&report.prices)?;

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

    let adapters =
        report.adapters.iter().zip(&report.adapter_obstacles).enumerate().map(|(index, (name, obstacle))| {
            let note = obstacle.as_ref().map(|obstacle| format!(" (cannot be used: {obstacle})")).unwrap_or_default();
            [index.to_string(), format!("{name}{note}")]
        });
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
