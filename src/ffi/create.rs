//! Creating heaps and resources.

use super::boundary::*;
use super::convert::{self, pick};
use super::device::{device_of, subres_device};
use super::resource::subres_resource;
use super::twins::*;
use crate::d3d12::Heap;
use crate::error::Result;
use crate::layout::ResourceStates;
use crate::vulkan::Extras;
use std::ffi::{c_char, c_void};
use std::mem::MaybeUninit;
use std::ptr::NonNull;

/// Memory that placed resources and tiles share.
pub struct subres_heap {
    pub(super) heap: Heap,
    pub(super) alignment: u64,
}

/// `CreateCommittedResource`.
#[unsafe(no_mangle)]
pub extern "C" fn subres_device_create_committed_resource(
    device: Option<&subres_device>,
    properties: Option<&subres_heap_properties>,
    heap_flags: u32,
    desc: Option<&subres_resource_desc>,
    state: u32,
    out: Option<&mut MaybeUninit<*mut subres_resource>>,
) -> subres_hresult {
    give_new(out, || {
        let (heap, flags, state) =
            (convert::heap_type(properties)?, convert::heap_flags(heap_flags), ResourceStates::from_bits_retain(state));
        Ok(device_of(device)?.create_committed_resource_with_flags(heap, flags, &convert::desc(desc)?, state)?.into())
    })
}

/// `CreatePlacedResource`.
#[unsafe(no_mangle)]
pub extern "C" fn subres_device_create_placed_resource(
    device: Option<&subres_device>,
    heap: Option<&subres_heap>,
    offset: u64,
    desc: Option<&subres_resource_desc>,
    state: u32,
    out: Option<&mut MaybeUninit<*mut subres_resource>>,
) -> subres_hresult {
    give_new(out, || {
        let (subres_heap { heap, alignment }, device, desc) =
            (required("heap", heap)?, device_of(device)?, convert::desc(desc)?);
        device.rules().check_heap_alignment(*alignment, &desc)?;
        Ok(device.create_placed_resource(heap, offset, &desc, ResourceStates::from_bits_retain(state))?.into())
    })
}

/// `CreateReservedResource`.
#[unsafe(no_mangle)]
pub extern "C" fn subres_device_create_reserved_resource(
    device: Option<&subres_device>,
    desc: Option<&subres_resource_desc>,
    state: u32,
    out: Option<&mut MaybeUninit<*mut subres_resource>>,
) -> subres_hresult {
    give_new(out, || {
        let (device, layout, desc) = (device_of(device)?, required("desc", desc)?.layout, convert::desc(desc)?);
        device.rules().check_reserved_layout(&desc, layout)?;
        Ok(device.create_reserved_resource(&desc, ResourceStates::from_bits_retain(state))?.into())
    })
}

/// `CreateHeap`.
#[unsafe(no_mangle)]
pub extern "C" fn subres_device_create_heap(
    device: Option<&subres_device>,
    desc: Option<&subres_heap_desc>,
    out: Option<&mut MaybeUninit<*mut subres_heap>>,
) -> subres_hresult {
    give_new(out, || {
        let desc = required("desc", desc)?;
        // A heap that is large enough for a multisampled texture is always aligned for one.
        pick(
            "heap alignment",
            desc.alignment.try_into().unwrap_or(u32::MAX),
            &[(0, ()), (64 << 10, ()), (4 << 20, ())],
        )?;
        let heap = convert::heap_type(Some(&desc.properties))?;
        let heap = device_of(device)?.create_heap(desc.size_in_bytes, heap, convert::heap_flags(desc.flags))?;
        Ok(subres_heap { heap, alignment: desc.alignment })
    })
}

/// `OpenExistingHeapFromAddress1`: a heap for buffers in the caller's own memory. `size` is a multiple of 64 KiB, and
/// `address` of the driver's alignment, which is usually a page. The bytes must live until the heap, its buffers and
/// the lists that use them are released, and `subres_device_wait_idle` has then returned.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn subres_device_open_heap_from_address(
    device: Option<&subres_device>,
    address: *mut c_void,
    size: u64,
    out: Option<&mut MaybeUninit<*mut subres_heap>>,
) -> subres_hresult {
    give_new(out, || {
        let address = required("address", NonNull::new(address.cast()))?;
        // SAFETY: the header's contract.
        let heap = unsafe { device_of(device)?.open_existing_heap_from_address(address, size) }?;
        Ok(subres_heap { heap, alignment: 0 })
    })
}

/// `GetResourceAllocationInfo`. `offsets` is null, or receives where each of the `count` resources starts.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn subres_device_get_resource_allocation_info(
    device: Option<&subres_device>,
    count: u32,
    descs: *const subres_resource_desc,
    out: Option<&mut MaybeUninit<subres_allocation_info>>,
    offsets: *mut u64,
) -> subres_hresult {
    // SAFETY: the header's contract.
    give(out, || unsafe { allocation_info(device, count, descs, Extras::NONE, offsets) })
}

/// # Safety
/// The header's contract.
pub(super) unsafe fn allocation_info(
    device: Option<&subres_device>,
    mut count: u32,
    descs: *const subres_resource_desc,
    extras: &Extras,
    offsets: *mut u64,
) -> Result<subres_allocation_info> {
    // SAFETY: the caller vouches for both arrays, and for the extras.
    unsafe {
        let descs = array("descs", descs, count)?.iter().map(Some).map(convert::desc).collect::<Result<Vec<_>>>()?;
        let info = device_of(device)?.get_resource_allocation_info_with_extras(&descs, extras)?;
        fill_array(Some(&mut count), offsets, info.offsets.into_iter())?;
        Ok(subres_allocation_info { size_in_bytes: info.size, alignment: info.alignment })
    }
}

/// Names the heap for debuggers.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn subres_heap_set_name(heap: Option<&subres_heap>, name: *const c_char) -> subres_hresult {
    // SAFETY: the header's contract.
    unsafe { set_name(heap, name, |heap, name| heap.heap.set_name(name)) }
}

/// Gives up the handle. The memory lives as long as any resource uses it.
#[unsafe(no_mangle)]
pub extern "C" fn subres_heap_release(heap: Option<Box<subres_heap>>) -> subres_hresult {
    release(heap)
}
