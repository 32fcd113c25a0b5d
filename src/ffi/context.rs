//! The immediate context of Direct3D 10 and 11.

use super::adopt::subres_timeline_point;
use super::boundary::*;
use super::constants::*;
use super::convert::{self, pick};
use super::d3d11_resource::{resource_of, source_span, subres_d3d11_resource};
use super::device::{device_of, subres_device};
use super::resource::take_map;
use super::targets::{regions, subres_clear, subres_rect, subres_unordered_clear};
use super::twins::*;
use crate::d3d11::{ApiVersion, Context, CopyFlags, MapFlags, MapType, Mapped, Resource};
use crate::error::Result;
use crate::layout::{Fault, Format, Origin};
use std::ffi::c_void;
use std::mem::MaybeUninit;

/// A device's one immediate context. Each call acts as if all earlier ones had finished.
pub struct subres_context(Context);

#[inline]
pub(super) fn context_of(handle: Option<&mut subres_context>) -> Result<&mut Context> {
    required("context", handle).map(|handle| &mut handle.0)
}

pub(super) fn api_version(number: u32) -> Result<ApiVersion> {
    let versions = [
        (SUBRES_API_10_0, ApiVersion::V10_0),
        (SUBRES_API_10_1, ApiVersion::V10_1),
        (SUBRES_API_11_0, ApiVersion::V11_0),
        (SUBRES_API_11_1, ApiVersion::V11_1),
        (SUBRES_API_11_1_AT_LEVEL_10_0, ApiVersion::V11_1AtLevel10_0),
    ];
    pick("API version", number, &versions)
}

#[inline]
pub(super) fn map_type(number: u32) -> Result<MapType> {
    let kinds = [MapType::Read, MapType::Write, MapType::ReadWrite, MapType::WriteDiscard, MapType::WriteNoOverwrite];
    pick("map type", number, &kinds.map(|kind| (kind as u32, kind)))
}

#[inline]
pub(super) fn describe_map(mapped: &mut Mapped) -> subres_d3d11_mapped_subresource {
    subres_d3d11_mapped_subresource {
        data: mapped.as_mut_ptr().cast(),
        row_pitch: mapped.row_pitch(),
        depth_pitch: mapped.depth_pitch(),
    }
}

/// Windows nulls the pointer, and leaves the pitches alone.
pub(super) fn describe_failed_map(resource: &Resource, out: Option<&mut MaybeUninit<subres_d3d11_mapped_subresource>>) {
    if let Some(out) = out.filter(|_| resource.rules().is_strict()) {
        // SAFETY: a write to one field, through a reference to the whole.
        unsafe { (&raw mut (*out.as_mut_ptr()).data).write(std::ptr::null_mut()) };
    }
}

/// Creates the context for a `SUBRES_API_` version. A device has at most one at a time.
#[unsafe(no_mangle)]
pub extern "C" fn subres_device_create_context(
    device: Option<&subres_device>,
    version: u32,
    out: Option<&mut MaybeUninit<*mut subres_context>>,
) -> subres_hresult {
    give_new(out, || Context::new(device_of(device)?, api_version(version)?).map(subres_context))
}

/// Submits the context's work, and gives up the handle.
#[unsafe(no_mangle)]
pub extern "C" fn subres_context_release(context: Option<Box<subres_context>>) -> subres_hresult {
    release(context)
}

/// `Flush`, which ends the open pass first. `done` is null, or receives the point at which the work so far is done.
#[unsafe(no_mangle)]
pub extern "C" fn subres_context_flush(
    context: Option<&mut subres_context>,
    done: Option<&mut MaybeUninit<subres_timeline_point>>,
) -> subres_hresult {
    give(done.or(Some(&mut MaybeUninit::uninit())), || Ok(context_of(context)?.flush()?.into()))
}

/// `UpdateSubresource1`, and with no flags, `UpdateSubresource`. A null box means the whole subresource.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn subres_context_update_subresource(
    context: Option<&mut subres_context>,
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
        context_of(context)?.update_subresource1(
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
pub extern "C" fn subres_context_copy_resource(
    context: Option<&mut subres_context>,
    dst: Option<&subres_d3d11_resource>,
    src: Option<&subres_d3d11_resource>,
) -> subres_hresult {
    guard(|| context_of(context)?.copy_resource(resource_of("dst", dst)?, resource_of("src", src)?))
}

/// `CopySubresourceRegion`. A null box means all of the source.
#[unsafe(no_mangle)]
pub extern "C" fn subres_context_copy_subresource_region(
    context: Option<&mut subres_context>,
    dst: Option<&subres_d3d11_resource>,
    dst_subresource: u32,
    x: u32,
    y: u32,
    z: u32,
    src: Option<&subres_d3d11_resource>,
    src_subresource: u32,
    region: Option<&subres_box>,
) -> subres_hresult {
    subres_context_copy_subresource_region1(context, dst, dst_subresource, x, y, z, src, src_subresource, region, 0)
}

/// `CopySubresourceRegion1`. The flags are checked, and change no result.
#[unsafe(no_mangle)]
pub extern "C" fn subres_context_copy_subresource_region1(
    context: Option<&mut subres_context>,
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
        context_of(context)?.copy_subresource_region1(dst, Origin { x, y, z }, src, region, flags)
    })
}

/// `ResolveSubresource`, for colour.
#[unsafe(no_mangle)]
pub extern "C" fn subres_context_resolve_subresource(
    context: Option<&mut subres_context>,
    dst: Option<&subres_d3d11_resource>,
    dst_subresource: u32,
    src: Option<&subres_d3d11_resource>,
    src_subresource: u32,
    format: u32,
) -> subres_hresult {
    guard(|| {
        let (dst, src) = (resource_of("dst", dst)?, resource_of("src", src)?);
        context_of(context)?.resolve_subresource(dst, dst_subresource, src, src_subresource, Format(format))
    })
}

/// `ClearRenderTargetView` and `ClearDepthStencilView`. No rectangles mean the whole view.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn subres_context_clear(
    context: Option<&mut subres_context>,
    texture: Option<&subres_d3d11_resource>,
    clear: Option<&subres_clear>,
    rect_count: u32,
    rects: *const subres_rect,
) -> subres_hresult {
    guard(|| {
        // SAFETY: the header's contract.
        let (view, value, rects) = unsafe { required("clear", clear)?.convert(rect_count, rects) }?;
        context_of(context)?.clear(resource_of("texture", texture)?, &view, value, &rects)
    })
}

/// As `subres_list_clear_unordered`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn subres_context_clear_unordered(
    context: Option<&mut subres_context>,
    resource: Option<&subres_d3d11_resource>,
    clear: Option<&subres_unordered_clear>,
    rect_count: u32,
    rects: *const subres_rect,
) -> subres_hresult {
    guard(|| {
        let resource = resource_of("resource", resource)?;
        let (view, value) = required("clear", clear)?.convert(&resource.desc().resource);
        // SAFETY: the header's contract.
        context_of(context)?.clear_unordered(resource, &view, value, &unsafe { regions(rect_count, rects) }?)
    })
}

/// `Map`. `out` is null for a DEFAULT texture, and for nothing else. A linear one maps either way.
/// Under Windows' rules, a second map takes the place of the first.
#[unsafe(no_mangle)]
pub extern "C" fn subres_context_map(
    mut context: Option<&mut subres_context>,
    resource: Option<&subres_d3d11_resource>,
    subresource: u32,
    map_type: u32,
    map_flags: u32,
    mut out: Option<&mut MaybeUninit<subres_d3d11_mapped_subresource>>,
) -> subres_hresult {
    guard(|| {
        let handle = required("resource", resource)?;
        let flags = MapFlags::from_bits_retain(map_flags);
        let outcome = self::map_type(map_type).and_then(|kind| match context_of(context.as_deref_mut())? {
            context if out.is_some() => context.map(&handle.resource, subresource, kind, flags),
            context => context.map_without_pointer(&handle.resource, subresource, kind, flags),
        });
        let mut mapped = outcome.inspect_err(|_| describe_failed_map(&handle.resource, out.as_deref_mut()))?;
        let maps = handle.maps(context_of(context)?)?;
        // On Windows maps are not counted, so a program that never unmaps piles nothing up.
        if let Some(position) = maps.iter().position(|(index, _)| *index == subresource) {
            mapped.replace(maps.swap_remove(position).1)?;
        }
        if let Some(out) = out {
            out.write(describe_map(&mut mapped));
        }
        maps.push((subresource, mapped));
        Ok(())
    })
}

/// `Unmap`.
#[unsafe(no_mangle)]
pub extern "C" fn subres_context_unmap(
    context: Option<&mut subres_context>,
    resource: Option<&subres_d3d11_resource>,
    subresource: u32,
) -> subres_hresult {
    guard(|| {
        let (context, handle) = (context_of(context)?, required("resource", resource)?);
        match take_map(handle.maps(context)?, subresource) {
            Ok(mapped) => mapped.unmap(),
            Err(error) => handle.resource.rules().tolerate(Fault::Mapped, error),
        }
    })
}
