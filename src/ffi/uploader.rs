//! The uploader, for a renderer that owns its images, command buffers and queues.

use super::adopt::{VkCommandBuffer_T, subres_vulkan_device, to_handle};
use super::boundary::*;
use super::convert;
use super::device::{forced_path, pricing, subres_prices, subres_stats};
use super::rows::{lend, subres_rows, subres_rows_layout};
use super::twins::subres_box;
use crate::error::Result;
use crate::resource::StagingReason;
use crate::staging::DEFAULT_STAGING_CAP;
use crate::uploader::{MappedMemory, Readback, Target, TargetState, Uploader, UploaderOptions};
use crate::vulkan::{Features, VulkanDevice};
use ash::vk::{self, Handle};
use std::ffi::{CString, c_char, c_void};
use std::mem::MaybeUninit;
use std::sync::OnceLock;

/// Writes and reads the caller's own images and buffers. It has no queue and no thread, never submits, and never
/// waits for the GPU.
///
/// A user of host copies alone needs only `subres_uploader_create`, `_advise_in`, `_try_host_write` and `_release`.
/// It imports nothing, and never calls `_record`, `_retire` or `_trim`.
pub struct subres_uploader(Uploader);

/// An image or buffer that an uploader can write and read.
pub struct subres_target(pub(super) Target);

/// A staged read.
pub struct subres_readback(Readback);

/// How to make an uploader. Zero is the default in every field after `vulkan`.
#[repr(C)]
pub struct subres_uploader_options {
    pub size: u32,
    /// The `SUBRES_FEATURE_` flags that the caller enabled. None is needed.
    pub features: u32,
    /// A device of Vulkan 1.1 or later, which must outlive every object of the uploader.
    pub vulkan: subres_vulkan_device,
    /// `SUBRES_PATH_STAGED` stages everything, and `SUBRES_PATH_HOST` advises host transfer usage even where it
    /// slows the GPU. `SUBRES_PATH_AUTO` reads the variable `SUBRES_PATH`.
    pub path: u64,
    /// The most staging memory to hold. The default is 64 MiB.
    pub staging_cap: u64,
    /// As in `subres_device_options`. Advice heeds the two, and writes do with `stages_by_price`.
    pub prices: *const subres_prices,
    pub prefer_host: u64,
    /// Nonzero lets an idle write be staged where that is cheaper. Any write may then need `subres_uploader_record`.
    pub stages_by_price: u64,
    /// Null, or the three numbers of the `minImageTransferGranularity` of the family that runs what is recorded. Staged
    /// boxes are cut only on it, and one that is off it is refused. By default they are cut at multiples of 64 blocks.
    pub granularity: *const u32,
    /// Nonzero if every layout that is given for depth or for stencil is that plane's alone, whatever its name.
    pub separate_depth_stencil_layouts: u64,
}

/// What an image needs for the cheapest writes that do not slow the GPU.
#[repr(C)]
pub struct subres_advice {
    pub size: u32,
    /// The `VkImageUsageFlags` to add. Staged reads also need TRANSFER_SRC.
    pub usage: u32,
    pub memory_type_count: u32,
    /// The memory types that the image can then have, best first.
    pub memory_types: [u32; 32],
    /// Why host transfer usage is not advised, as a static text, or null if it is.
    pub staging_reason: *const c_char,
    /// The `VkMemoryPropertyFlags` of the best memory type.
    pub memory_flags: u64,
}

/// The memory of a buffer that the caller keeps mapped, all of it.
#[repr(C)]
pub struct subres_mapped_memory {
    /// A `VkDeviceMemory`.
    pub memory: u64,
    pub memory_size: u64,
    /// Where the buffer is bound in the memory.
    pub offset: u64,
    /// The buffer's first byte.
    pub data: *mut c_void,
    pub memory_type: u32,
}

/// What the caller knows of the mip and layer, or the bytes, that a transfer reaches. A buffer ignores the layouts.
/// If either is for depth alone or for stencil alone, both are those of the transfer's plane.
#[repr(C)]
pub struct subres_target_state {
    /// The `VkImageLayout` that it is in: now if it is idle, and else where the transfer will be recorded. While an
    /// earlier transfer with it is still to be recorded, that one's counts.
    pub layout: i32,
    /// The `VkImageLayout` to leave it in. Zero keeps `layout`, or leads from UNDEFINED to GENERAL.
    pub final_layout: i32,
    /// Nonzero if the caller's commands may be using it, or have been recorded and must come first.
    pub busy: u32,
}

growable!(subres_uploader_options, subres_advice);

pub(super) fn uploader_of(handle: Option<&subres_uploader>) -> Result<&Uploader> {
    required("uploader", handle).map(|handle| &handle.0)
}

pub(super) fn target_state(given: Option<&subres_target_state>) -> Result<TargetState> {
    let given = required("state", given)?;
    let state = TargetState { busy: given.busy != 0, ..TargetState::idle(vk::ImageLayout::from_raw(given.layout)) };
    Ok(if given.final_layout == 0 { state } else { state.then(vk::ImageLayout::from_raw(given.final_layout)) })
}

pub(super) fn static_text(reason: StagingReason) -> *const c_char {
    static TEXTS: [OnceLock<CString>; 32] = [const { OnceLock::new() }; 32];
    TEXTS[reason as usize].get_or_init(|| c_text(reason.text())).as_ptr()
}

/// Makes an uploader on the caller's device.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn subres_uploader_create(
    options: *const subres_uploader_options,
    out: Option<&mut MaybeUninit<*mut subres_uploader>>,
) -> subres_hresult {
    // SAFETY: the header's contract.
    give_new(out, || unsafe {
        let given = Growable::read(options)?;
        let (entry, instance, physical_device) = given.vulkan.load()?;
        let device = ash::Device::load(instance.fp_v1_0(), to_handle("device", given.vulkan.device)?);
        let options = UploaderOptions {
            features: Features::from_bits_retain(given.features),
            staging_cap: if given.staging_cap == 0 { DEFAULT_STAGING_CAP } else { given.staging_cap },
            path: forced_path(given.path.try_into().unwrap_or(u32::MAX))?,
            pricing: pricing(given.prices.as_ref(), given.prefer_host != 0)?,
            stages_by_price: given.stages_by_price != 0,
            granularity: given.granularity.cast::<vk::Extent3D>().as_ref().copied(),
            separate_depth_stencil_layouts: given.separate_depth_stencil_layouts != 0,
        };
        Uploader::new(&VulkanDevice::new(&entry, &instance, physical_device, &device), &options).map(subres_uploader)
    })
}

/// Gives up the handle. The GPU must have finished with all that was recorded.
#[unsafe(no_mangle)]
pub extern "C" fn subres_uploader_release(uploader: Option<Box<subres_uploader>>) -> subres_hresult {
    release(uploader)
}

/// As `subres_uploader_advise_in`, for an image that will rest in GENERAL.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn subres_uploader_advise(
    uploader: Option<&subres_uploader>,
    info: *const c_void,
    out: *mut subres_advice,
) -> subres_hresult {
    // SAFETY: the header's contract.
    unsafe { subres_uploader_advise_in(uploader, info, vk::ImageLayout::GENERAL.as_raw(), out) }
}

/// Advises on an image that the caller is about to create, and that will rest in the `VkImageLayout` `layout`.
///
/// `info` is its `VkImageCreateInfo`. Of its `pNext` this reads a `VkImageFormatListCreateInfo`. Beside any other
/// struct it advises no host transfer usage, and creates an image to learn the memory types. Else it does that only when
/// it first gives some advice for a kind of image.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn subres_uploader_advise_in(
    uploader: Option<&subres_uploader>,
    info: *const c_void,
    layout: i32,
    out: *mut subres_advice,
) -> subres_hresult {
    // SAFETY: the header's contract.
    unsafe {
        Growable::give(out, || {
            let info = required("info", info.cast::<vk::ImageCreateInfo<'_>>().as_ref())?;
            let advice = uploader_of(uploader)?.advise_in(info, vk::ImageLayout::from_raw(layout))?;
            Ok(subres_advice {
                size: 0,
                usage: advice.usage.as_raw(),
                memory_type_count: advice.memory_types.len() as u32,
                memory_types: std::array::from_fn(|index| advice.memory_types.get(index).copied().unwrap_or(0)),
                staging_reason: advice.staging_reason.map_or(std::ptr::null(), static_text),
                memory_flags: advice.memory_flags.as_raw().into(),
            })
        })
    }
}

/// Takes a `VkImage` with its `VkImageCreateInfo`, without owning it. It must live until its last transfer has run.
/// Subresources are numbered as in Direct3D 12.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn subres_uploader_import_image(
    uploader: Option<&subres_uploader>,
    image: u64,
    info: *const c_void,
    out: Option<&mut MaybeUninit<*mut subres_target>>,
) -> subres_hresult {
    // SAFETY: the header's contract.
    give_new(out, || unsafe {
        let info = required("info", info.cast::<vk::ImageCreateInfo<'_>>().as_ref())?;
        uploader_of(uploader)?.import_image(vk::Image::from_raw(image), info).map(subres_target)
    })
}

/// As `subres_uploader_import_image`, with the index of the image's memory type. If that is cached, the CPU can
/// read the image.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn subres_uploader_import_image_in(
    uploader: Option<&subres_uploader>,
    image: u64,
    info: *const c_void,
    memory_type: u32,
    out: Option<&mut MaybeUninit<*mut subres_target>>,
) -> subres_hresult {
    // SAFETY: the header's contract.
    give_new(out, || unsafe {
        let info = required("info", info.cast::<vk::ImageCreateInfo<'_>>().as_ref())?;
        uploader_of(uploader)?.import_image_in(vk::Image::from_raw(image), info, memory_type).map(subres_target)
    })
}

/// Takes a `VkBuffer` with its `VkBufferCreateInfo`, likewise. Its boxes count bytes. `mapped` may be null, and else
/// lets idle bytes take the direct path.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn subres_uploader_import_buffer(
    uploader: Option<&subres_uploader>,
    buffer: u64,
    info: *const c_void,
    mapped: Option<&subres_mapped_memory>,
    out: Option<&mut MaybeUninit<*mut subres_target>>,
) -> subres_hresult {
    let mapped = mapped.map(|mapped| MappedMemory {
        memory: vk::DeviceMemory::from_raw(mapped.memory),
        memory_type: mapped.memory_type,
        size: mapped.memory_size,
        offset: mapped.offset,
        pointer: mapped.data.cast(),
    });
    // SAFETY: the header's contract.
    give_new(out, || unsafe {
        let info = required("info", info.cast::<vk::BufferCreateInfo<'_>>().as_ref())?;
        uploader_of(uploader)?.import_buffer(vk::Buffer::from_raw(buffer), info, mapped).map(subres_target)
    })
}

/// Gives up the handle, and destroys nothing.
#[unsafe(no_mangle)]
pub extern "C" fn subres_target_release(target: Option<Box<subres_target>>) -> subres_hresult {
    release(target)
}

/// Gives a target up. Its transfers that are not yet recorded never happen, so it can be destroyed as soon as what is
/// recorded has run. Later transfers with it are refused. Its handle must still be released.
#[unsafe(no_mangle)]
pub extern "C" fn subres_uploader_cancel(
    uploader: Option<&subres_uploader>,
    target: Option<&subres_target>,
) -> subres_hresult {
    guard(|| uploader_of(uploader)?.cancel(&required("target", target)?.0))
}

/// Writes as `WriteToSubresource` does: at once if the target is idle and can take one copy, and else where
/// `subres_uploader_record` is next called. `path` is null, or receives the `SUBRES_PATH_` value taken, which is
/// AUTO for an empty box. If staging has no room, the result is `SUBRES_E_STAGING_FULL`, and nothing has changed.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn subres_uploader_write(
    uploader: Option<&subres_uploader>,
    target: Option<&subres_target>,
    subresource: u32,
    region: Option<&subres_box>,
    data: *const c_void,
    row_pitch: u32,
    depth_pitch: u32,
    state: Option<&subres_target_state>,
    path: Option<&mut MaybeUninit<u32>>,
) -> subres_hresult {
    // SAFETY: the header's contract.
    give(path.or(Some(&mut MaybeUninit::uninit())), || unsafe {
        let (target, region, pitch) =
            (&required("target", target)?.0, convert::region(region), convert::pitch(row_pitch, depth_pitch));
        let data = source(data, target.storage.shape.span(subresource, region, pitch)?)?;
        let path = uploader_of(uploader)?.write(target, subresource, region, data, pitch, target_state(state)?)?;
        Ok(path.map_or(0, |path| path as u32))
    })
}

/// Lends rows of staging memory for a box, whose commit is a staged write.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn subres_uploader_write_in_place(
    uploader: Option<&subres_uploader>,
    target: Option<&subres_target>,
    subresource: u32,
    region: Option<&subres_box>,
    state: Option<&subres_target_state>,
    layout: Option<&mut MaybeUninit<subres_rows_layout>>,
    out: Option<&mut MaybeUninit<*mut subres_rows>>,
) -> subres_hresult {
    // SAFETY: the header's contract.
    lend(layout, out, || unsafe {
        uploader_of(uploader)?.write_in_place(
            &required("target", target)?.0,
            subresource,
            convert::region(region),
            target_state(state)?,
        )
    })
}

/// Reads as `ReadFromSubresource` does. If `*out` is null, `data` is filled. Else the read is staged, and `data`
/// is left alone.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn subres_uploader_read(
    uploader: Option<&subres_uploader>,
    from: Option<&subres_target>,
    subresource: u32,
    region: Option<&subres_box>,
    data: *mut c_void,
    row_pitch: u32,
    depth_pitch: u32,
    state: Option<&subres_target_state>,
    out: Option<&mut MaybeUninit<*mut subres_readback>>,
) -> subres_hresult {
    // SAFETY: the header's contract.
    guard(|| unsafe {
        let out = required("out", out)?.write(std::ptr::null_mut());
        let (from, region, pitch) =
            (&required("from", from)?.0, convert::region(region), convert::pitch(row_pitch, depth_pitch));
        let data = target(data, from.storage.shape.span(subresource, region, pitch)?)?;
        if let Some(readback) =
            uploader_of(uploader)?.read(from, subresource, region, data, pitch, target_state(state)?)?
        {
            *out = Box::into_raw(Box::new(subres_readback(readback)));
        }
        Ok(())
    })
}

/// Fills `data` at the pitches that the read was given. Until the frame that recorded the read is retired, the
/// result is `SUBRES_DXGI_ERROR_WAS_STILL_DRAWING`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn subres_readback_collect(
    readback: Option<&subres_readback>,
    data: *mut c_void,
) -> subres_hresult {
    guard(|| {
        let readback = &required("readback", readback)?.0;
        // SAFETY: the header's contract.
        readback.collect(unsafe { target(data, readback.span) }?)
    })
}

/// Gives up the handle, and its staging memory.
#[unsafe(no_mangle)]
pub extern "C" fn subres_readback_release(readback: Option<Box<subres_readback>>) -> subres_hresult {
    release(readback)
}

/// Records all that is staged, with its barriers and layout changes, outside a render pass. The command buffer must
/// run once, after those of earlier calls, on one queue family that owns the targets and can make their copies.
/// `frame` is any number that does not fall. `recorded` is null, or receives whether there was anything.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn subres_uploader_record(
    uploader: Option<&subres_uploader>,
    commands: *mut VkCommandBuffer_T,
    frame: u64,
    recorded: Option<&mut MaybeUninit<u32>>,
) -> subres_hresult {
    give(recorded.or(Some(&mut MaybeUninit::uninit())), || {
        // SAFETY: the header's contract.
        unsafe { uploader_of(uploader)?.record(to_handle("commands", commands)?, frame) }.map(u32::from)
    })
}

/// As `subres_uploader_record`, on one queue family, for targets that another will use. It releases the subresources
/// and bytes of EXCLUSIVE targets that it has transfers for, and records their acquisition into `acquiring`. That must
/// run once, after `commands` by a semaphore. An upload is handed over whole, with its last bytes.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn subres_uploader_record_handover(
    uploader: Option<&subres_uploader>,
    commands: *mut VkCommandBuffer_T,
    family: u32,
    acquiring: *mut VkCommandBuffer_T,
    acquiring_family: u32,
    frame: u64,
    recorded: Option<&mut MaybeUninit<u32>>,
) -> subres_hresult {
    give(recorded.or(Some(&mut MaybeUninit::uninit())), || {
        let (from, to) = (to_handle("commands", commands)?, to_handle("acquiring", acquiring)?);
        // SAFETY: the header's contract.
        unsafe { uploader_of(uploader)?.record_handover((from, family), (to, acquiring_family), frame) }.map(u32::from)
    })
}

/// Says that the GPU has finished what was recorded for `frame` and earlier ones, which frees their staging.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn subres_uploader_retire(uploader: Option<&subres_uploader>, frame: u64) -> subres_hresult {
    // SAFETY: the header's contract.
    guard(|| uploader_of(uploader).map(|uploader| unsafe { uploader.retire(frame) }))
}

/// Gives the staging memory that is not in use back to the driver.
#[unsafe(no_mangle)]
pub extern "C" fn subres_uploader_trim(uploader: Option<&subres_uploader>) -> subres_hresult {
    guard(|| uploader_of(uploader).map(Uploader::trim))
}

/// What each path has done so far.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn subres_uploader_get_stats(
    uploader: Option<&subres_uploader>,
    out: *mut subres_stats,
) -> subres_hresult {
    // SAFETY: the header's contract.
    unsafe { Growable::give(out, || Ok(uploader_of(uploader)?.stats().into())) }
}
