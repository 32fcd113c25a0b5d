//! The resources of Direct3D 10 and 11.

use super::adopt::subres_vulkan_resource;
use super::boundary::*;
use super::convert::{self, pick};
use super::device::{device_of, subres_device};
use super::twins::*;
use crate::d3d11::{BindFlags, Context, CpuAccess, Desc, Mapped, Resource, Usage};
use crate::error::{Result, check_range};
use crate::layout::{Dimension, Format, Pitch, Region, ResourceDesc, SubresourceData};
use crate::vulkan::Extras;
use std::cell::UnsafeCell;
use std::ffi::{c_char, c_void};
use std::mem::MaybeUninit;

/// A buffer or a texture of Direct3D 10 or 11. Its planes are packed together.
pub struct subres_d3d11_resource {
    pub(super) resource: Resource,
    /// The device's one context guards them. A lock of their own would add a tenth to the cost of a discard.
    maps: UnsafeCell<Vec<(u32, Mapped)>>,
}

impl subres_d3d11_resource {
    #[inline]
    pub(super) fn maps<'a>(&'a self, context: &'a mut Context) -> Result<&'a mut Vec<(u32, Mapped)>> {
        context.check_owns(&self.resource)?;
        // SAFETY: nothing else reaches them but the release, and the context that owns them is borrowed meanwhile.
        Ok(unsafe { &mut *self.maps.get() })
    }
}

/// One description for `D3D11_BUFFER_DESC` and the three `D3D11_TEXTURE*_DESC`s. A buffer ignores
/// the fields from `height` to `sample_desc`, and a 1D texture ignores `height`. Only a 2D texture
/// reads `sample_desc`.
#[repr(C)]
pub struct subres_d3d11_desc {
    pub size: u32,
    /// A `D3D11_RESOURCE_DIMENSION`.
    pub dimension: u32,
    /// Texels, or bytes of a buffer.
    pub width: u32,
    pub height: u32,
    pub depth_or_array_size: u32,
    pub mip_levels: u32,
    pub format: u32,
    pub sample_desc: subres_sample_desc,
    pub usage: u32,
    pub bind_flags: u32,
    pub cpu_access_flags: u32,
}

growable!(subres_d3d11_desc);

impl subres_d3d11_desc {
    pub(super) fn convert(&self) -> Result<Desc> {
        let narrow = |what, count: u32| check_range(what, count.into(), 0, u16::MAX.into()).map(|()| count as u16);
        let resource = match convert::dimension(self.dimension)? {
            Dimension::Buffer => ResourceDesc::buffer(self.width.into()),
            dimension => ResourceDesc {
                dimension,
                height: if dimension == Dimension::Texture1D { 1 } else { self.height },
                depth_or_array_size: narrow("the depth or array size", self.depth_or_array_size)?,
                mip_levels: narrow("the mip count", self.mip_levels)?,
                sample_count: if dimension == Dimension::Texture2D {
                    convert::sample_count(self.sample_desc)?
                } else {
                    1
                },
                ..ResourceDesc::texture_1d(Format(self.format), self.width)
            },
        };
        let usages =
            [Usage::Default, Usage::Immutable, Usage::Dynamic, Usage::Staging].map(|usage| (usage as u32, usage));
        let desc =
            Desc::new(resource, pick("usage", self.usage, &usages)?, BindFlags::from_bits_retain(self.bind_flags));
        Ok(desc.with_cpu_access(CpuAccess::from_bits_retain(self.cpu_access_flags)))
    }
}

#[inline]
pub(super) fn resource_of<'a>(what: &'static str, handle: Option<&'a subres_d3d11_resource>) -> Result<&'a Resource> {
    required(what, handle).map(|handle| &handle.resource)
}

/// How much of the caller's data a write reads.
#[inline]
pub(super) fn source_span(dst: &Resource, subresource: u32, region: Option<Region>, pitch: Pitch) -> Result<u64> {
    dst.rules().with_source_pitch(pitch, |pitch| dst.shape().packed_span(subresource, region, pitch))
}

/// `CreateBuffer` and `CreateTexture*`. `initial` has one entry for each subresource, or is null, and
/// then the resource reads as zero.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn subres_device_create_d3d11_resource(
    device: Option<&subres_device>,
    desc: *const subres_d3d11_desc,
    initial: *const subres_d3d11_subresource_data,
    out: Option<&mut MaybeUninit<*mut subres_d3d11_resource>>,
) -> subres_hresult {
    // SAFETY: the header's contract.
    give_new(out, || unsafe { create_d3d11_resource(device, desc, initial, Extras::NONE) })
}

impl From<Resource> for subres_d3d11_resource {
    fn from(resource: Resource) -> Self {
        Self { resource, maps: UnsafeCell::default() }
    }
}

/// # Safety
/// The header's contract.
pub(super) unsafe fn create_d3d11_resource(
    device: Option<&subres_device>,
    desc: *const subres_d3d11_desc,
    initial: *const subres_d3d11_subresource_data,
    extras: &Extras,
) -> Result<subres_d3d11_resource> {
    // SAFETY: the caller vouches for the description, the data and the extras.
    unsafe {
        let desc = Growable::read(desc)?.convert()?;
        let rules = device_of(device)?.rules();
        let shape = desc.check(!initial.is_null(), rules)?;
        let convert = |(entry, index): (&subres_d3d11_subresource_data, u32)| {
            let pitch = convert::pitch(entry.row_pitch, entry.slice_pitch);
            let span = rules.with_source_pitch(pitch, |pitch| shape.packed_span(index, None, pitch))?;
            Ok(SubresourceData { data: source(entry.data, span)?, pitch })
        };
        let initial = array("initial", initial, shape.subresources_per_plane()).unwrap_or_default();
        let initial = initial.iter().zip(0..).map(convert).collect::<Result<Vec<_>>>()?;
        Ok(Resource::with_extras(device_of(device)?, &desc, &initial, extras)?.into())
    }
}

/// Gives up the handle and its maps. The GPU may still be using the resource.
#[unsafe(no_mangle)]
pub extern "C" fn subres_d3d11_resource_release(resource: Option<Box<subres_d3d11_resource>>) -> subres_hresult {
    release(resource)
}

/// Names the resource for debuggers.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn subres_d3d11_resource_set_name(
    resource: Option<&subres_d3d11_resource>,
    name: *const c_char,
) -> subres_hresult {
    // SAFETY: the header's contract.
    unsafe { set_name(resource, name, |handle, name| handle.resource.set_name(name)) }
}

/// The Vulkan object, whose every use must be declared to the context. A map that discards a DYNAMIC buffer or a
/// linear texture can change it. From then on a buffer is always a whole Vulkan buffer, which makes discards and
/// updates slower. `subres_context_bind` avoids that.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn subres_d3d11_resource_get_vulkan(
    resource: Option<&subres_d3d11_resource>,
    out: *mut subres_vulkan_resource,
) -> subres_hresult {
    // SAFETY: the header's contract.
    unsafe { Growable::give(out, || Ok(resource_of("resource", resource)?.vulkan()?.into())) }
}

/// Whether a texture got the linear image that its extras asked for.
#[unsafe(no_mangle)]
pub extern "C" fn subres_d3d11_resource_is_linear(
    resource: Option<&subres_d3d11_resource>,
    out: Option<&mut MaybeUninit<u32>>,
) -> subres_hresult {
    give(out, || Ok(resource_of("resource", resource)?.is_linear().into()))
}

/// `ID3D11Device3::WriteToSubresource`, for a DEFAULT texture that is mapped without a pointer.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn subres_d3d11_resource_write_to_subresource(
    resource: Option<&subres_d3d11_resource>,
    subresource: u32,
    region: Option<&subres_box>,
    data: *const c_void,
    row_pitch: u32,
    depth_pitch: u32,
) -> subres_hresult {
    guard(|| {
        let (resource, region, pitch) =
            (resource_of("resource", resource)?, convert::region(region), convert::pitch(row_pitch, depth_pitch));
        // SAFETY: the header's contract.
        let data = unsafe { source(data, source_span(resource, subresource, region, pitch)?) }?;
        resource.write_to_subresource(subresource, region, data, pitch)
    })
}

/// `ID3D11Device3::ReadFromSubresource`, for a DEFAULT texture that is mapped without a pointer.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn subres_d3d11_resource_read_from_subresource(
    resource: Option<&subres_d3d11_resource>,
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
        let data = unsafe { target(data, resource.shape().packed_span(subresource, region, pitch)?) }?;
        resource.read_from_subresource(subresource, region, data, pitch)
    })
}
