//! The two ways to take a texture to the GPU and back.

use crate::failure::Result;
use crate::texture::{Texture, all_footprints, tight_len};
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
}

impl Technique {
    /// Returns the path that ran, and each subresource as it came back.
    pub fn round_trip(self, device: &Device, texture: &Texture) -> Result<(Path, Vec<Vec<u8>>)> {
        let resource = device.create_committed_resource(HeapType::Default, &texture.desc, ResourceStates::COMMON)?;
        match self {
            Self::Write => write_and_read(device, &resource, &texture.subresources),
            Self::Copy => Ok((Path::Staged, copy_through_buffers(device, &resource, &texture.subresources)?)),
        }
    }
}

fn write_and_read(device: &Device, resource: &Resource, subresources: &[Vec<u8>]) -> Result<(Path, Vec<Vec<u8>>)> {
    let staged_calls = device.stats().staged.calls;
    // All writes come first, so that one which spills into a neighbour is caught.
    for (index, data) in (0..).zip(subresources) {
        resource.write_to_subresource(index, None, data, Pitch::TIGHT)?;
    }
    let mut returned: Vec<_> = subresources.iter().map(|data| vec![0; data.len()]).collect();
    for (index, data) in (0..).zip(&mut returned) {
        resource.read_from_subresource(index, None, data, Pitch::TIGHT)?;
    }
    let path = if device.stats().staged.calls > staged_calls { Path::Staged } else { resource.path() };
    Ok((path, returned))
}

fn copy_through_buffers(device: &Device, resource: &Resource, subresources: &[Vec<u8>]) -> Result<Vec<Vec<u8>>> {
    let footprints = all_footprints(&resource.desc())?;
    let buffer = ResourceDesc::buffer(footprints.total);
    let upload = device.create_committed_resource(HeapType::Upload, &buffer, ResourceStates::GENERIC_READ)?;
    let readback = device.create_committed_resource(HeapType::Readback, &buffer, ResourceStates::COPY_DEST)?;

    let mut there = device.create_command_list(QueueType::Copy);
    let sources: Vec<_> = subresources.iter().map(|data| SubresourceData { data, pitch: Pitch::TIGHT }).collect();
    there.update_subresources(resource, &upload, 0, 0, &sources)?;
    there.close()?;

    let mut back = device.create_command_list(QueueType::Copy);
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
