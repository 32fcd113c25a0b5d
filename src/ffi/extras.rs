//! Resources with more Vulkan properties than Direct3D describes, and resources made of the caller's objects.

use super::boundary::*;
use super::convert;
use super::create::{allocation_info, subres_heap};
use super::d3d11_resource::{create_d3d11_resource, subres_d3d11_desc, subres_d3d11_resource};
use super::device::{device_of, subres_device};
use super::resource::subres_resource;
use super::twins::*;
use crate::d3d12::ResourceMemory;
use crate::error::Result;
use crate::layout::ResourceStates;
use crate::vulkan::{Extras, Import};
use ash::vk::{self, Handle};
use std::mem::MaybeUninit;

/// Vulkan properties that a resource gets besides those that its description implies. They must be valid for
/// it, with the features that the device has enabled. Zero adds nothing.
#[repr(C)]
pub struct subres_extras {
    pub size: u32,
    /// `VkBufferUsageFlags`.
    pub buffer_usage: u32,
    /// `VkImageUsageFlags`.
    pub image_usage: u32,
    /// `VkImageCreateFlags`.
    pub image_flags: u32,
    /// The `VkImageLayout` in which a texture rests. Copies change it and change it back. Zero is GENERAL.
    pub layout: i32,
    pub view_format_count: u32,
    /// More `VkFormat`s that views may have.
    pub view_formats: *const i32,
    /// Nonzero asks for a linear image, which maps with a pointer and takes the direct path. The texture must be
    /// committed and CPU-visible, or in Direct3D 11 have CPU access, and rest in GENERAL. Where that or the driver does
    /// not allow it, it is an ordinary one.
    pub linear: u64,
}

/// An image or a buffer of the caller's, bound to its memory, with both transfer usages. It must match its
/// description, and live until its resource is released and the GPU has finished with it.
#[repr(C)]
pub struct subres_import {
    pub size: u32,
    /// Its `VkImageUsageFlags` or `VkBufferUsageFlags`.
    pub usage: u32,
    /// A `VkImage`, or zero.
    pub image: u64,
    /// A `VkBuffer`, if `image` is zero.
    pub buffer: u64,
    /// The image's `VkFormat`.
    pub format: i32,
    /// The `VkImageLayout` in which the image rests.
    pub layout: i32,
    /// Nonzero if the image is still in UNDEFINED, and its first use is to move it to `layout`.
    pub undefined: u64,
}

growable!(subres_extras, subres_import);

/// # Safety
/// The header's contract.
unsafe fn read_extras(given: *const subres_extras) -> Result<Extras> {
    // SAFETY: the caller vouches for the struct and its array.
    let (given, view_formats) = unsafe {
        let given = Growable::read(given)?;
        let view_formats = array("view_formats", given.view_formats, given.view_format_count)?;
        (given, view_formats)
    };
    Ok(Extras {
        buffer_usage: vk::BufferUsageFlags::from_raw(given.buffer_usage),
        image_usage: vk::ImageUsageFlags::from_raw(given.image_usage),
        image_flags: vk::ImageCreateFlags::from_raw(given.image_flags),
        view_formats: view_formats.iter().copied().map(vk::Format::from_raw).collect(),
        linear: given.linear != 0,
        layout: if given.layout == 0 { vk::ImageLayout::GENERAL } else { vk::ImageLayout::from_raw(given.layout) },
    })
}

impl From<subres_import> for Import {
    fn from(given: subres_import) -> Self {
        if given.image == 0 {
            return Self::Buffer {
                buffer: vk::Buffer::from_raw(given.buffer),
                usage: vk::BufferUsageFlags::from_raw(given.usage),
            };
        }
        Self::Image {
            image: vk::Image::from_raw(given.image),
            format: vk::Format::from_raw(given.format),
            usage: vk::ImageUsageFlags::from_raw(given.usage),
            layout: vk::ImageLayout::from_raw(given.layout),
            undefined: given.undefined != 0,
        }
    }
}

/// Creates a resource with extras: a committed one if `properties` is given, else a placed one at `offset` if `heap`
/// is, else a reserved one. Both may be null.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn subres_device_create_resource(
    device: Option<&subres_device>,
    properties: Option<&subres_heap_properties>,
    heap_flags: u32,
    heap: Option<&subres_heap>,
    offset: u64,
    desc: Option<&subres_resource_desc>,
    state: u32,
    extras: *const subres_extras,
    out: Option<&mut MaybeUninit<*mut subres_resource>>,
) -> subres_hresult {
    give_new(out, || {
        let (rules, layout, desc) = (device_of(device)?.rules(), required("desc", desc)?.layout, convert::desc(desc)?);
        let memory = match (properties, heap) {
            (Some(_), _) => ResourceMemory::Committed(convert::heap_type(properties)?, convert::heap_flags(heap_flags)),
            (None, Some(heap)) => rules
                .check_heap_alignment(heap.alignment, &desc)
                .map(|()| ResourceMemory::Placed(&heap.heap, offset))?,
            (None, None) => rules.check_reserved_layout(&desc, layout).map(|()| ResourceMemory::Reserved)?,
        };
        let state = ResourceStates::from_bits_retain(state);
        // SAFETY: the header's contract.
        Ok(unsafe { device_of(device)?.create_resource(memory, &desc, state, &read_extras(extras)?) }?.into())
    })
}

/// As `subres_device_get_resource_allocation_info`, for resources that all have these extras.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn subres_device_get_resource_allocation_info_with_extras(
    device: Option<&subres_device>,
    count: u32,
    descs: *const subres_resource_desc,
    extras: *const subres_extras,
    out: Option<&mut MaybeUninit<subres_allocation_info>>,
    offsets: *mut u64,
) -> subres_hresult {
    // SAFETY: the header's contract.
    give(out, || unsafe { allocation_info(device, count, descs, &read_extras(extras)?, offsets) })
}

/// As `subres_device_create_d3d11_resource`, with extras.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn subres_device_create_d3d11_resource_with_extras(
    device: Option<&subres_device>,
    desc: *const subres_d3d11_desc,
    initial: *const subres_d3d11_subresource_data,
    extras: *const subres_extras,
    out: Option<&mut MaybeUninit<*mut subres_d3d11_resource>>,
) -> subres_hresult {
    // SAFETY: the header's contract.
    give_new(out, || unsafe { create_d3d11_resource(device, desc, initial, &read_extras(extras)?) })
}

/// Makes a resource in a DEFAULT heap of the caller's object, such as a swapchain's image, without owning it.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn subres_device_import_resource(
    device: Option<&subres_device>,
    object: *const subres_import,
    desc: Option<&subres_resource_desc>,
    state: u32,
    out: Option<&mut MaybeUninit<*mut subres_resource>>,
) -> subres_hresult {
    // SAFETY: the header's contract.
    give_new(out, || unsafe {
        let (import, state) = (Growable::read(object)?.into(), ResourceStates::from_bits_retain(state));
        Ok(device_of(device)?.import_resource(&import, &convert::desc(desc)?, state)?.into())
    })
}

/// The same for Direct3D 10 and 11. The description has DEFAULT usage and no CPU access.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn subres_device_import_d3d11_resource(
    device: Option<&subres_device>,
    object: *const subres_import,
    desc: *const subres_d3d11_desc,
    out: Option<&mut MaybeUninit<*mut subres_d3d11_resource>>,
) -> subres_hresult {
    // SAFETY: the header's contract.
    give_new(out, || unsafe {
        let (import, desc) = (Growable::read(object)?.into(), Growable::read(desc)?.convert()?);
        Ok(crate::d3d11::Resource::import(device_of(device)?, &import, &desc)?.into())
    })
}
