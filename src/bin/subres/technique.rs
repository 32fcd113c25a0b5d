//! The ways to take a texture to the GPU and back.

use crate::failure::Result;
use crate::gpu::runs_commands;
use crate::texture::{Planes, Texture, all_footprints, tight_len};
use subres::d3d11::{self, ApiVersion, BindFlags, Context, CpuAccess, Desc, MapFlags, MapType, Usage};
use subres::{
    CopyLocation, Device, HeapType, Origin, Path, Pitch, QueueType, Resource, ResourceDesc, ResourceStates,
    SubresourceData,
};

#[derive(Clone, Copy, clap::ValueEnum)]
pub enum Technique {
    /// WriteToSubresource and ReadFromSubresource
    Write,
    /// GPU copies from an UPLOAD buffer and to a READBACK buffer
    Copy,
    /// UpdateSubresource on a Direct3D 11 context, and back through a STAGING texture
    Update,
}

pub struct Trip {
    /// The path that the writes took.
    pub path: Path,
    /// Each subresource as it came back, unless that took a GPU that runs no commands.
    pub returned: Option<Vec<Vec<u8>>>,
}

impl Trip {
    fn through_gpu(path: Path, returned: Vec<Vec<u8>>) -> Self {
        Self { path, returned: runs_commands().then_some(returned) }
    }
}

impl Technique {
    pub fn round_trip(self, device: &Device, texture: &Texture, name: &str) -> Result<Trip> {
        let create = || {
            device
                .create_committed_resource(HeapType::Default, &texture.desc, ResourceStates::COMMON)
                .inspect(|resource| resource.set_name(name))
        };
        match self {
            Self::Write => write_and_read(device, &create()?, &texture.subresources),
            Self::Copy => {
                Ok(Trip::through_gpu(Path::Staged, copy_through_buffers(device, &create()?, &texture.subresources)?))
            }
            Self::Update => update_and_map(device, texture, name),
        }
    }
}

/// Writes to a texture count as staged if any of them was.
fn path_since(device: &Device, before: &subres::Stats) -> Path {
    if device.stats().staged.calls > before.staged.calls { Path::Staged } else { Path::Host }
}

fn write_and_read(device: &Device, resource: &Resource, subresources: &[Vec<u8>]) -> Result<Trip> {
    let before = device.stats();
    // All writes come first, so that one which spills into a neighbour is caught.
    for (index, data) in (0..).zip(subresources) {
        resource.write_to_subresource(index, None, data, Pitch::TIGHT)?;
    }
    let path = path_since(device, &before);
    if path != Path::Staged && !runs_commands() {
        // Only the CPU can bring the bytes back, even from memory that it would rather not read.
        resource.force_path(Some(path))?;
    }
    let mut returned: Vec<_> = subresources.iter().map(|data| vec![0; data.len()]).collect();
    for (index, data) in (0..).zip(&mut returned) {
        resource.read_from_subresource(index, None, data, Pitch::TIGHT)?;
    }
    Ok(if path == Path::Staged { Trip::through_gpu(path, returned) } else { Trip { path, returned: Some(returned) } })
}

fn copy_through_buffers(device: &Device, resource: &Resource, subresources: &[Vec<u8>]) -> Result<Vec<Vec<u8>>> {
    let footprints = all_footprints(&resource.desc())?;
    let buffer = ResourceDesc::buffer(footprints.total);
    let upload = device.create_committed_resource(HeapType::Upload, &buffer, ResourceStates::GENERIC_READ)?;
    let readback = device.create_committed_resource(HeapType::Readback, &buffer, ResourceStates::COPY_DEST)?;
    upload.set_name("upload buffer");
    readback.set_name("readback buffer");

    let mut there = device.create_command_list(QueueType::Copy);
    there.set_name("upload");
    let sources: Vec<_> = subresources.iter().map(|data| SubresourceData { data, pitch: Pitch::TIGHT }).collect();
    there.update_subresources(resource, &upload, 0, 0, &sources)?;
    there.close()?;

    let mut back = device.create_command_list(QueueType::Copy);
    back.set_name("readback");
    for (index, footprint) in (0..).zip(&footprints.subresources) {
        let destination = CopyLocation::Footprint(&readback, footprint.placed);
        back.copy_texture_region(destination, Origin::ZERO, CopyLocation::Subresource(resource, index), None)?;
    }
    back.close()?;

    // On a copy queue the texture decays to COMMON between the two calls, so it needs no barrier.
    let queue = device.create_command_queue(QueueType::Copy);
    queue.execute_command_lists(&[&there])?;
    queue.execute_command_lists(&[&back])?;
    let fence = device.create_fence(0);
    queue.signal(&fence, 1)?;
    fence.wait(1, None)?;

    let mapping = readback.map(None)?;
    let mut returned = Vec::new();
    for footprint in &footprints.subresources {
        let mut data = vec![0; tight_len(footprint) as usize];
        let row_pitch = u64::from(footprint.placed.footprint.row_pitch);
        for (y, row) in (0..).zip(data.chunks_exact_mut(footprint.row_bytes as usize)) {
            mapping.read(footprint.placed.offset + y * row_pitch, row)?;
        }
        returned.push(data);
    }
    mapping.unmap(Some(0..0))?;
    Ok(returned)
}

fn update_and_map(device: &Device, texture: &Texture, name: &str) -> Result<Trip> {
    let mut context = Context::new(device, ApiVersion::V11_1)?;
    let resource =
        d3d11::Resource::new(device, &Desc::new(texture.desc, Usage::Default, BindFlags::SHADER_RESOURCE), &[])?;
    let readable = Desc::new(texture.desc, Usage::Staging, BindFlags::empty()).with_cpu_access(CpuAccess::READ);
    let staging = d3d11::Resource::new(device, &readable, &[])?;
    resource.set_name(name);
    staging.set_name("STAGING texture");

    // Direct3D 11 packs planes as a DDS file does.
    let planes = Planes::new(&texture.desc)?;
    let before = device.stats();
    for (index, data) in (0..).zip(planes.join(&texture.subresources)) {
        context.update_subresource(&resource, index, None, &data, Pitch::TIGHT)?;
    }
    let path = path_since(device, &before);

    context.copy_resource(&staging, &resource)?;
    let mut returned: Vec<_> = planes.surface_lens().into_iter().map(|len| vec![0; len as usize]).collect();
    for (index, data) in (0..).zip(&mut returned) {
        context.map(&staging, index, MapType::Read, MapFlags::empty())?.read(0, data)?;
    }
    Ok(Trip::through_gpu(path, planes.split(returned)))
}
