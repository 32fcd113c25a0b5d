//! The CPU's access to Direct3D 12 resources.

use super::adopt::subres_vulkan_resource;
use super::boundary::*;
use super::convert;
use super::device::forced_path;
use super::twins::{subres_box, subres_range};
use crate::d3d12::{Mapping, Resource};
use crate::error::{Error, Result};
use parking_lot::Mutex;
use std::ffi::{c_char, c_void};
use std::mem::MaybeUninit;

/// A buffer or a texture of Direct3D 12.
pub struct subres_resource {
    resource: Resource,
    mappings: Mutex<Vec<(u32, Mapping)>>,
}

/// Bytes from one row of blocks to the next, and from one slice to the next.
#[repr(C)]
pub struct subres_pitches {
    pub row_pitch: u64,
    pub depth_pitch: u64,
}

impl From<Resource> for subres_resource {
    fn from(resource: Resource) -> Self {
        Self { resource, mappings: Mutex::default() }
    }
}

#[inline]
pub(super) fn resource_of<'a>(what: &'static str, handle: Option<&'a subres_resource>) -> Result<&'a Resource> {
    required(what, handle).map(|handle| &handle.resource)
}

/// Takes one of the maps that a handle keeps for its caller.
pub(super) fn take_map<T>(maps: &mut Vec<(u32, T)>, subresource: u32) -> Result<T> {
    let position = maps.iter().rposition(|(mapped, _)| *mapped == subresource);
    Ok(maps.swap_remove(position.ok_or_else(|| Error::NotMapped { subresource, access: "" })?).1)
}

/// Gives up the handle and its maps. The GPU may still be using the resource.
#[unsafe(no_mangle)]
pub extern "C" fn subres_resource_release(resource: Option<Box<subres_resource>>) -> subres_hresult {
    release(resource)
}

/// Names the resource for debuggers.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn subres_resource_set_name(
    resource: Option<&subres_resource>,
    name: *const c_char,
) -> subres_hresult {
    // SAFETY: the header's contract.
    unsafe { set_name(resource, name, |handle, name| handle.resource.set_name(name)) }
}

/// The number of mips, which a description may have left to the library.
#[unsafe(no_mangle)]
pub extern "C" fn subres_resource_get_mip_levels(
    resource: Option<&subres_resource>,
    out: Option<&mut MaybeUninit<u16>>,
) -> subres_hresult {
    give(out, || Ok(resource_of("resource", resource)?.desc().mip_levels))
}

/// The `SUBRES_PATH_` value that a CPU write takes while no GPU work is pending.
#[unsafe(no_mangle)]
pub extern "C" fn subres_resource_get_path(
    resource: Option<&subres_resource>,
    out: Option<&mut MaybeUninit<u32>>,
) -> subres_hresult {
    give(out, || Ok(resource_of("resource", resource)?.path() as u32))
}

/// The `SUBRES_PATH_` value that a CPU read of more than 256 bytes takes.
#[unsafe(no_mangle)]
pub extern "C" fn subres_resource_get_read_path(
    resource: Option<&subres_resource>,
    out: Option<&mut MaybeUninit<u32>>,
) -> subres_hresult {
    give(out, || Ok(resource_of("resource", resource)?.read_path() as u32))
}

/// Makes CPU transfers take one `SUBRES_PATH_` value. If that path cannot serve, the error says why.
#[unsafe(no_mangle)]
pub extern "C" fn subres_resource_force_path(resource: Option<&subres_resource>, path: u32) -> subres_hresult {
    guard(|| resource_of("resource", resource)?.force_path(forced_path(path)?))
}

/// `WriteToSubresource`. A null box means the whole subresource.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn subres_resource_write_to_subresource(
    resource: Option<&subres_resource>,
    subresource: u32,
    region: Option<&subres_box>,
    data: *const c_void,
    row_pitch: u32,
    depth_pitch: u32,
) -> subres_hresult {
    guard(|| {
        let (resource, region, pitch) =
            (resource_of("resource", resource)?, convert::region(region), convert::pitch(row_pitch, depth_pitch));
        let span = |pitch| resource.storage().shape.span(subresource, region, pitch);
        // SAFETY: the header's contract.
        let data = unsafe { source(data, resource.device.rules().with_source_pitch(pitch, span)?) }?;
        resource.write_to_subresource(subresource, region, data, pitch)
    })
}

/// `ReadFromSubresource`. A null box means the whole subresource.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn subres_resource_read_from_subresource(
    resource: Option<&subres_resource>,
    data: *mut c_void,
    row_pitch: u32,
    depth_pitch: u32,
    subresource: u32,
    region: Option<&subres_box>,
) -> subres_hresult {
    guard(|| {
        let (resource, region, pitch) =
            (resource_of("resource", resource)?, convert::region(region), convert::pitch(row_pitch, depth_pitch));
        // SAFETY: the header's contract.
        let data = unsafe { target(data, resource.storage().shape.span(subresource, region, pitch)?) }?;
        resource.read_from_subresource(subresource, region, data, pitch)
    })
}

/// `Map`. A null range means all. `data` may be null, and must be for a texture that is not linear. A failure leaves it alone.
#[unsafe(no_mangle)]
pub extern "C" fn subres_resource_map(
    resource: Option<&subres_resource>,
    subresource: u32,
    read: Option<&subres_range>,
    data: Option<&mut MaybeUninit<*mut c_void>>,
) -> subres_hresult {
    guard(|| {
        let subres_resource { resource, mappings } = required("resource", resource)?;
        resource.storage().shape.as_declared().subresource(subresource)?;
        let mapping = if resource.storage().shape.is_buffer() {
            resource.map(convert::range(read))
        } else if data.is_some() {
            resource.map_texture(subresource)
        } else {
            resource.map_without_pointer(subresource)
        }?;
        if let Some(data) = data {
            data.write(mapping.as_ptr().cast());
        }
        mappings.lock().push((subresource, mapping));
        Ok(())
    })
}

/// The row and depth pitch of a subresource of a linear texture.
#[unsafe(no_mangle)]
pub extern "C" fn subres_resource_get_pitches(
    resource: Option<&subres_resource>,
    subresource: u32,
    out: Option<&mut MaybeUninit<subres_pitches>>,
) -> subres_hresult {
    give(out, || {
        let mapping = resource_of("resource", resource)?.map_texture(subresource)?;
        Ok(subres_pitches { row_pitch: mapping.row_pitch(), depth_pitch: mapping.depth_pitch() })
    })
}

/// `Unmap`. A null range means all. One outside the buffer is an error, but still unmaps, and counts as all.
#[unsafe(no_mangle)]
pub extern "C" fn subres_resource_unmap(
    resource: Option<&subres_resource>,
    subresource: u32,
    written: Option<&subres_range>,
) -> subres_hresult {
    guard(|| {
        let mapping = take_map(&mut required("resource", resource)?.mappings.lock(), subresource)?;
        mapping.unmap(convert::range(written))
    })
}

/// Settles the resource's clears and layout, and hands out its Vulkan object. From then on, either
/// declare each use to `subres_list_vulkan_commands`, or synchronise it and keep the resource alive yourself.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn subres_resource_get_vulkan(
    resource: Option<&subres_resource>,
    out: *mut subres_vulkan_resource,
) -> subres_hresult {
    // SAFETY: the header's contract.
    unsafe { Growable::give(out, || Ok(resource_of("resource", resource)?.vulkan()?.into())) }
}
