//! Command lists.

use super::adopt::{VkCommandBuffer_T, to_pointer};
use super::boundary::*;
use super::convert::{self, pick};
use super::device::{device_of, subres_device};
use super::resource::{resource_of, subres_resource};
use super::twins::*;
use crate::d3d12::{Barrier, CommandList, CopyLocation};
use crate::error::Result;
use crate::layout::{Origin, ResourceStates};
use crate::resource::Access;
use std::ffi::c_char;
use std::mem::MaybeUninit;

const ALL_SUBRESOURCES: u32 = u32::MAX;

/// Copies and barriers for a queue. A refused command changes nothing, and the list stays usable.
pub struct subres_list(pub(super) CommandList);

/// A `D3D12_TEXTURE_COPY_LOCATION`, with our handle and no union.
#[repr(C)]
pub struct subres_copy_location {
    pub resource: *const subres_resource,
    /// SUBRESOURCE_INDEX (0) or PLACED_FOOTPRINT (1).
    pub copy_type: u32,
    pub subresource: u32,
    pub placed_footprint: subres_placed_footprint,
}

/// A `D3D12_RESOURCE_BARRIER`, with our handles and no union.
#[repr(C)]
pub struct subres_barrier {
    /// TRANSITION (0), ALIASING (1) or UAV (2).
    pub barrier_type: u32,
    /// NONE (0), BEGIN_ONLY (1) or END_ONLY (2). A split barrier acts at its end.
    pub flags: u32,
    /// The resource in transition, or the one that starts to use aliased memory, which may be null.
    pub resource: *const subres_resource,
    /// The resource that stops using aliased memory, or null.
    pub resource_before: *const subres_resource,
    /// `UINT32_MAX` means all.
    pub subresource: u32,
    pub state_before: u32,
    pub state_after: u32,
}

/// A resource that the caller's commands touch.
#[repr(C)]
pub struct subres_use {
    pub resource: *const subres_resource,
    /// Nonzero if they may write it.
    pub writes: u32,
}

pub(super) fn access(writes: u32) -> Access {
    if writes == 0 { Access::Read } else { Access::Write }
}

pub(super) fn list_of(handle: Option<&mut subres_list>) -> Result<&mut CommandList> {
    required("list", handle).map(|handle| &mut handle.0)
}

impl subres_copy_location {
    /// # Safety
    /// The resource must be null or live.
    unsafe fn convert(&self) -> Result<CopyLocation<'_>> {
        // SAFETY: the caller vouches for the handle.
        let resource = resource_of("a copy location's resource", unsafe { self.resource.as_ref() })?;
        let ends = [
            (0, CopyLocation::Subresource(resource, self.subresource)),
            (1, CopyLocation::Footprint(resource, self.placed_footprint.into())),
        ];
        pick("texture copy type", self.copy_type, &ends)
    }
}

impl subres_barrier {
    /// Gives `None` for the beginning of a split barrier.
    ///
    /// # Safety
    /// The resources must be null or live.
    unsafe fn convert(&self) -> Result<Option<Barrier<'_>>> {
        // SAFETY: the caller vouches for the handles.
        let [resource, before] = [self.resource, self.resource_before]
            .map(|handle| resource_of("a barrier's resource", unsafe { handle.as_ref() }));
        let barrier = match self.barrier_type {
            0 => Barrier::Transition {
                resource: resource?,
                subresource: Some(self.subresource).filter(|&index| index != ALL_SUBRESOURCES),
                before: ResourceStates::from_bits_retain(self.state_before),
                after: ResourceStates::from_bits_retain(self.state_after),
            },
            other => pick(
                "barrier type",
                other,
                &[(1, Barrier::Aliasing { before: before.ok(), after: resource.ok() }), (2, Barrier::UnorderedAccess)],
            )?,
        };
        pick("barrier flag", self.flags, &[(0, Some(barrier)), (1, None), (2, Some(barrier))])
    }
}

/// `CreateCommandList`, for a `D3D12_COMMAND_LIST_TYPE`. The list is open, and needs no allocator.
#[unsafe(no_mangle)]
pub extern "C" fn subres_device_create_list(
    device: Option<&subres_device>,
    list_type: u32,
    out: Option<&mut MaybeUninit<*mut subres_list>>,
) -> subres_hresult {
    give_new(out, || Ok(subres_list(device_of(device)?.create_command_list(convert::queue_type(list_type)?))))
}

/// Gives up the handle. The list may still be executing.
#[unsafe(no_mangle)]
pub extern "C" fn subres_list_release(list: Option<Box<subres_list>>) -> subres_hresult {
    release(list)
}

/// Names the list in the label that surrounds its commands in a capture.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn subres_list_set_name(list: Option<&mut subres_list>, name: *const c_char) -> subres_hresult {
    // SAFETY: the header's contract.
    unsafe { set_name(list, name, |list, name| list.0.set_name(name)) }
}

/// `Close`.
#[unsafe(no_mangle)]
pub extern "C" fn subres_list_close(list: Option<&mut subres_list>) -> subres_hresult {
    guard(|| list_of(list)?.close())
}

/// `Reset`. The list may still be executing.
#[unsafe(no_mangle)]
pub extern "C" fn subres_list_reset(list: Option<&mut subres_list>) -> subres_hresult {
    guard(|| list_of(list)?.reset())
}

/// `ResourceBarrier`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn subres_list_resource_barrier(
    list: Option<&mut subres_list>,
    count: u32,
    barriers: *const subres_barrier,
) -> subres_hresult {
    guard(|| {
        // SAFETY: the header's contract.
        let barriers =
            unsafe { array("barriers", barriers, count)?.iter().filter_map(|barrier| barrier.convert().transpose()) };
        list_of(list)?.resource_barrier(&barriers.collect::<Result<Vec<_>>>()?)
    })
}

/// `CopyBufferRegion`.
#[unsafe(no_mangle)]
pub extern "C" fn subres_list_copy_buffer_region(
    list: Option<&mut subres_list>,
    dst: Option<&subres_resource>,
    dst_offset: u64,
    src: Option<&subres_resource>,
    src_offset: u64,
    size: u64,
) -> subres_hresult {
    guard(|| {
        list_of(list)?.copy_buffer_region(
            resource_of("dst", dst)?,
            dst_offset,
            resource_of("src", src)?,
            src_offset,
            size,
        )
    })
}

/// `CopyResource`.
#[unsafe(no_mangle)]
pub extern "C" fn subres_list_copy_resource(
    list: Option<&mut subres_list>,
    dst: Option<&subres_resource>,
    src: Option<&subres_resource>,
) -> subres_hresult {
    guard(|| list_of(list)?.copy_resource(resource_of("dst", dst)?, resource_of("src", src)?))
}

/// `CopyTextureRegion`. A null box means all of the source.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn subres_list_copy_texture_region(
    list: Option<&mut subres_list>,
    dst: Option<&subres_copy_location>,
    x: u32,
    y: u32,
    z: u32,
    src: Option<&subres_copy_location>,
    region: Option<&subres_box>,
) -> subres_hresult {
    guard(|| {
        // SAFETY: the header's contract.
        let (dst, src) = unsafe { (required("dst", dst)?.convert()?, required("src", src)?.convert()?) };
        list_of(list)?.copy_texture_region(dst, Origin { x, y, z }, src, convert::region(region))
    })
}

/// `UpdateSubresources` of `d3dx12.h`. `used` is null, or receives the bytes used in the intermediate buffer.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn subres_list_update_subresources(
    list: Option<&mut subres_list>,
    dst: Option<&subres_resource>,
    intermediate: Option<&subres_resource>,
    offset: u64,
    first: u32,
    count: u32,
    data: *const subres_subresource_data,
    used: Option<&mut MaybeUninit<u64>>,
) -> subres_hresult {
    guard(|| {
        let (dst, intermediate) = (resource_of("dst", dst)?, resource_of("intermediate", intermediate)?);
        let convert = |(entry, index): (&subres_subresource_data, u32)| {
            let span = |pitch| dst.storage().shape.span(index, None, pitch);
            // SAFETY: the header's contract.
            unsafe { entry.convert(|pitch| dst.device.rules().with_source_pitch(pitch, span)) }
        };
        // SAFETY: the header's contract.
        let data = unsafe { array("data", data, count) }?
            .iter()
            .zip(first..=u32::MAX)
            .map(convert)
            .collect::<Result<Vec<_>>>()?;
        let bytes = list_of(list)?.update_subresources(dst, intermediate, offset, first, &data)?;
        used.into_iter().for_each(|used| _ = used.write(bytes));
        Ok(())
    })
}

/// Gives a command buffer for the caller's own commands, ordered after all that came before in the
/// list. It may be recorded into until the next call on the list, by when any render pass must have
/// ended. Images are in layout GENERAL, and must be left so.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn subres_list_vulkan_commands(
    list: Option<&mut subres_list>,
    count: u32,
    uses: *const subres_use,
    out: Option<&mut MaybeUninit<*mut VkCommandBuffer_T>>,
) -> subres_hresult {
    // SAFETY: the header's contract.
    give(out, || unsafe {
        let convert =
            |used: &subres_use| Ok((resource_of("a used resource", used.resource.as_ref())?, access(used.writes)));
        let uses = array("uses", uses, count)?.iter().map(convert).collect::<Result<Vec<_>>>()?;
        list_of(list)?.vulkan_commands(&uses).map(to_pointer)
    })
}
