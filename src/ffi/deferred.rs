//! Deferred contexts.

use super::boundary::*;
use super::context::{api_version, context_of, describe_failed_map, describe_map, map_type, subres_context};
use super::convert;
use super::d3d11_resource::{resource_of, source_span, subres_d3d11_resource};
use super::device::{device_of, subres_device};
use super::targets::{regions, subres_clear, subres_rect, subres_unordered_clear};
use super::twins::*;
use crate::d3d11::{CopyFlags, DeferredContext, DeferredList, MapFlags, Mapped};
use crate::error::{Error, Result};
use crate::layout::{Fault, Format, Origin};
use std::ffi::c_void;
use std::mem::MaybeUninit;

/// Records updates, copies, maps and marks, which stay invisible until their list is executed. Only one thread at a
/// time may use it.
pub struct subres_deferred_context {
    context: DeferredContext,
    /// With the address of each resource's handle.
    maps: Vec<(usize, Mapped)>,
}

/// What a deferred context has recorded. It can be executed any number of times.
pub struct subres_deferred_list(DeferredList);

/// Does the caller's work at a mark. Unlike other callbacks it may call this library, also on `context`. A failure
/// stops the list, and becomes its result.
pub type subres_mark_callback =
    Option<unsafe extern "C" fn(user: *mut c_void, context: *mut subres_context, mark: u64) -> subres_hresult>;

fn deferred_of(handle: Option<&mut subres_deferred_context>) -> Result<&mut DeferredContext> {
    required("context", handle).map(|handle| &mut handle.context)
}

/// `CreateDeferredContext`, for a `SUBRES_API_` version.
#[unsafe(no_mangle)]
pub extern "C" fn subres_device_create_deferred_context(
    device: Option<&subres_device>,
    version: u32,
    out: Option<&mut MaybeUninit<*mut subres_deferred_context>>,
) -> subres_hresult {
    give_new(out, || {
        Ok(subres_deferred_context {
            context: DeferredContext::new(device_of(device)?, api_version(version)?),
            maps: Vec::new(),
        })
    })
}

/// Gives up the handle, with all that it has recorded and mapped.
#[unsafe(no_mangle)]
pub extern "C" fn subres_deferred_context_release(context: Option<Box<subres_deferred_context>>) -> subres_hresult {
    release(context)
}

/// `UpdateSubresource1`, and with no flags, `UpdateSubresource`. The data is copied now.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn subres_deferred_context_update_subresource(
    context: Option<&mut subres_deferred_context>,
    dst: Option<&subres_d3d11_resource>,
    subresource: u32,
    region: Option<&subres_box>,
    data: *const c_void,
    row_pitch: u32,
    depth_pitch: u32,
    copy_flags: u32,
) -> subres_hresult {
    guard(|| {
        let (dst, region, pitch) =
            (resource_of("dst", dst)?, convert::region(region), convert::pitch(row_pitch, depth_pitch));
        // SAFETY: the header's contract.
        let data = unsafe { source(data, source_span(dst, subresource, region, pitch)?) }?;
        deferred_of(context)?.update_subresource1(
            dst,
            subresource,
            region,
            data,
            pitch,
            CopyFlags::from_bits_retain(copy_flags),
        )
    })
}

/// `CopyResource`.
#[unsafe(no_mangle)]
pub extern "C" fn subres_deferred_context_copy_resource(
    context: Option<&mut subres_deferred_context>,
    dst: Option<&subres_d3d11_resource>,
    src: Option<&subres_d3d11_resource>,
) -> subres_hresult {
    guard(|| deferred_of(context)?.copy_resource(resource_of("dst", dst)?, resource_of("src", src)?))
}

/// `CopySubresourceRegion`. A null box means all of the source.
#[unsafe(no_mangle)]
pub extern "C" fn subres_deferred_context_copy_subresource_region(
    context: Option<&mut subres_deferred_context>,
    dst: Option<&subres_d3d11_resource>,
    dst_subresource: u32,
    x: u32,
    y: u32,
    z: u32,
    src: Option<&subres_d3d11_resource>,
    src_subresource: u32,
    region: Option<&subres_box>,
) -> subres_hresult {
    subres_deferred_context_copy_subresource_region1(
        context,
        dst,
        dst_subresource,
        x,
        y,
        z,
        src,
        src_subresource,
        region,
        0,
    )
}

/// `CopySubresourceRegion1`. The flags are checked, and change no result.
#[unsafe(no_mangle)]
pub extern "C" fn subres_deferred_context_copy_subresource_region1(
    context: Option<&mut subres_deferred_context>,
    dst: Option<&subres_d3d11_resource>,
    dst_subresource: u32,
    x: u32,
    y: u32,
    z: u32,
    src: Option<&subres_d3d11_resource>,
    src_subresource: u32,
    region: Option<&subres_box>,
    copy_flags: u32,
) -> subres_hresult {
    guard(|| {
        let (dst, src) = ((resource_of("dst", dst)?, dst_subresource), (resource_of("src", src)?, src_subresource));
        let (region, flags) = (convert::region(region), CopyFlags::from_bits_retain(copy_flags));
        deferred_of(context)?.copy_subresource_region1(dst, Origin { x, y, z }, src, region, flags)
    })
}

/// `ResolveSubresource`, for colour.
#[unsafe(no_mangle)]
pub extern "C" fn subres_deferred_context_resolve_subresource(
    context: Option<&mut subres_deferred_context>,
    dst: Option<&subres_d3d11_resource>,
    dst_subresource: u32,
    src: Option<&subres_d3d11_resource>,
    src_subresource: u32,
    format: u32,
) -> subres_hresult {
    guard(|| {
        let (dst, src) = (resource_of("dst", dst)?, resource_of("src", src)?);
        deferred_of(context)?.resolve_subresource(dst, dst_subresource, src, src_subresource, Format(format))
    })
}

/// `ClearRenderTargetView` and `ClearDepthStencilView`. No rectangles mean the whole view.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn subres_deferred_context_clear(
    context: Option<&mut subres_deferred_context>,
    texture: Option<&subres_d3d11_resource>,
    clear: Option<&subres_clear>,
    rect_count: u32,
    rects: *const subres_rect,
) -> subres_hresult {
    guard(|| {
        // SAFETY: the header's contract.
        let (view, value, rects) = unsafe { required("clear", clear)?.convert(rect_count, rects) }?;
        deferred_of(context)?.clear(resource_of("texture", texture)?, &view, value, &rects)
    })
}

/// As `subres_list_clear_unordered`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn subres_deferred_context_clear_unordered(
    context: Option<&mut subres_deferred_context>,
    resource: Option<&subres_d3d11_resource>,
    clear: Option<&subres_unordered_clear>,
    rect_count: u32,
    rects: *const subres_rect,
) -> subres_hresult {
    guard(|| {
        let resource = resource_of("resource", resource)?;
        let (view, value) = required("clear", clear)?.convert(&resource.desc().resource);
        // SAFETY: the header's contract.
        deferred_of(context)?.clear_unordered(resource, &view, value, &unsafe { regions(rect_count, rects) }?)
    })
}

/// `Map`, with WRITE_DISCARD, or after that with WRITE_NO_OVERWRITE. Rows are tight.
#[unsafe(no_mangle)]
pub extern "C" fn subres_deferred_context_map(
    context: Option<&mut subres_deferred_context>,
    resource: Option<&subres_d3d11_resource>,
    subresource: u32,
    kind: u32,
    map_flags: u32,
    out: Option<&mut MaybeUninit<subres_d3d11_mapped_subresource>>,
) -> subres_hresult {
    guard(|| {
        let (subres_deferred_context { context, maps }, handle) =
            (required("context", context)?, required("resource", resource)?);
        let (out, flags) = (required("out", out)?, MapFlags::from_bits_retain(map_flags));
        let outcome = map_type(kind).and_then(|kind| context.map(&handle.resource, subresource, kind, flags));
        let mut mapped = outcome.inspect_err(|_| describe_failed_map(&handle.resource, Some(out)))?;
        out.write(describe_map(&mut mapped));
        let address = std::ptr::from_ref(handle).addr();
        maps.retain(|(earlier, _)| *earlier != address);
        maps.push((address, mapped));
        Ok(())
    })
}

/// `Unmap`.
#[unsafe(no_mangle)]
pub extern "C" fn subres_deferred_context_unmap(
    context: Option<&mut subres_deferred_context>,
    resource: Option<&subres_d3d11_resource>,
    subresource: u32,
) -> subres_hresult {
    guard(|| {
        let (maps, address) =
            (&mut required("context", context)?.maps, std::ptr::from_ref(required("resource", resource)?).addr());
        let position = maps.iter().rposition(|(mapped, _)| (*mapped, 0) == (address, subresource));
        match position {
            Some(position) => maps.swap_remove(position).1.unmap(),
            None => resource_of("resource", resource)?
                .rules()
                .tolerate(Fault::Mapped, Error::NotMapped { subresource, access: "" }),
        }
    })
}

/// Records a number that executing the list hands back at this place.
#[unsafe(no_mangle)]
pub extern "C" fn subres_deferred_context_mark(
    context: Option<&mut subres_deferred_context>,
    mark: u64,
) -> subres_hresult {
    guard(|| deferred_of(context).map(|context| context.mark(mark)))
}

/// `ExecuteCommandList` on a deferred context, which records all that the list holds.
#[unsafe(no_mangle)]
pub extern "C" fn subres_deferred_context_execute_command_list(
    context: Option<&mut subres_deferred_context>,
    list: Option<&subres_deferred_list>,
) -> subres_hresult {
    guard(|| deferred_of(context)?.execute_command_list(&required("list", list)?.0))
}

/// `FinishCommandList`. Nothing may still be mapped.
#[unsafe(no_mangle)]
pub extern "C" fn subres_deferred_context_finish(
    context: Option<&mut subres_deferred_context>,
    out: Option<&mut MaybeUninit<*mut subres_deferred_list>>,
) -> subres_hresult {
    give_new(out, || deferred_of(context)?.finish().map(subres_deferred_list))
}

/// Gives up the handle.
#[unsafe(no_mangle)]
pub extern "C" fn subres_deferred_list_release(list: Option<Box<subres_deferred_list>>) -> subres_hresult {
    release(list)
}

/// `ExecuteCommandList`. `at_mark` may be null, and is else called at each of the list's marks. A list that uses a
/// mapped subresource is refused whole.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn subres_context_execute_command_list(
    context: *mut subres_context,
    list: Option<&subres_deferred_list>,
    at_mark: subres_mark_callback,
    user: *mut c_void,
) -> subres_hresult {
    let (mut result, mut next) = (0, 0);
    // SAFETY: the header's contract. No reference to the context lives while the callback runs.
    let own_result = guard(|| unsafe {
        let list = required("list", list)?.0.clone();
        context_of(context.as_mut())?.check_list(&list)?;
        while result >= 0
            && let Some(mark) = context_of(context.as_mut())?.execute_to_mark(&list, &mut next)?
        {
            result = at_mark.map_or(0, |at_mark| at_mark(user, context, mark));
        }
        Ok(())
    });
    own_result.min(result).min(0)
}
