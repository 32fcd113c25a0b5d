//! Opening a device, and what it reports.

use super::boundary::*;
use super::constants::*;
use super::convert::{self, pick};
use super::loader::{entry, subres_get_instance_proc_addr};
use super::logging::{Listener, subres_log_callback};
use super::twins::subres_heap_properties;
use crate::d3d12::{Device, DeviceOptions};
use crate::error::{Result, check_call};
use crate::layout::{Format, HeapType, Rules};
use crate::resource::Path;
use crate::transfer::{Prices, Pricing, Stats};
use std::ffi::{CString, c_char, c_void};
use std::mem::MaybeUninit;
use std::sync::Arc;

/// A Vulkan device that follows Direct3D 12's rules.
pub struct subres_device {
    pub(super) device: Device,
    adapter: CString,
    driver: CString,
}

/// How to open or adopt a device. Zero is the default in every field but `size`.
#[repr(C)]
pub struct subres_device_options {
    pub size: u32,
    /// A `SUBRES_RULES_` value.
    pub rules: u32,
    /// `SUBRES_PATH_HOST` or `SUBRES_PATH_STAGED` forces that path. `SUBRES_PATH_AUTO` reads the variable `SUBRES_PATH`.
    pub path: u32,
    /// A `SUBRES_UMA_` value.
    pub uma: u32,
    /// The most staging memory to hold. The default is 64 MiB.
    pub staging_cap: u64,
    /// An adapter's index in digits, or part of its name. The default is the variable `SUBRES_ADAPTER`, else the best.
    pub adapter: *const c_char,
    /// The Vulkan loader to use in place of the system's.
    pub get_instance_proc_addr: subres_get_instance_proc_addr,
    /// Turns on the validation layer, and receives its errors.
    pub validation: subres_log_callback,
    pub validation_user: *mut c_void,
    /// Nonzero gives every buffer a device address.
    pub buffer_device_address: u32,
    /// How many threads, the caller's among them, may share one host copy of 32 MiB or more. The default is 1.
    pub host_copy_threads: u32,
    /// Must be zero. Programs of the first release count on a refusal if it is not.
    pub reserved: u64,
    /// Nonzero runs every queue on one queue family, so that no resource is shared.
    pub single_queue_family: u32,
    /// Nonzero keeps blocks of memory small and images unmapped, as a 32-bit process always does.
    pub conserve_address_space: u32,
    /// Nonzero starts no thread, which leaves it to `subres_device_tidy` to free idle memory. A Windows DLL needs
    /// this, since a thread cannot be joined while a DLL is being unloaded.
    pub no_background_thread: u64,
    /// The prices by which a transfer chooses between a host copy and staging. Null measures them.
    pub prices: *const subres_prices,
    /// Nonzero takes a host copy at any price, which takes the least memory.
    pub prefer_host: u64,
}

/// What the paths cost the calling thread, in nanoseconds, as `subres info` shows them.
#[repr(C)]
pub struct subres_prices {
    pub host_call: f64,
    pub host_byte: f64,
    /// On top of `host_byte`, for the first to touch an image's memory.
    pub first_touch_byte: f64,
    pub staged_call: f64,
    pub staged_byte: f64,
}

/// What a device says about itself. The texts live as long as its handle.
#[repr(C)]
pub struct subres_device_info {
    pub size: u32,
    /// The `SUBRES_FEATURE_` flags in use.
    pub features: u32,
    pub adapter: *const c_char,
    pub driver: *const c_char,
    pub uma: u32,
    pub cache_coherent_uma: u32,
    pub large_bar: u32,
    pub vulkan_api_version: u32,
    /// `D3D12_TILED_RESOURCES_TIER`.
    pub tiled_resources_tier: u32,
    /// Nonzero if there can be GPU_UPLOAD heaps.
    pub gpu_upload_heaps: u32,
}

/// The CPU reads and writes on one path, and the bytes that they moved.
#[repr(C)]
pub struct subres_path_stats {
    pub calls: u64,
    pub bytes: u64,
}

/// Totals since the device was created.
#[repr(C)]
pub struct subres_stats {
    pub size: u32,
    pub host: subres_path_stats,
    pub direct: subres_path_stats,
    pub staged: subres_path_stats,
    pub submissions: u64,
    pub staging_bytes: u64,
    pub peak_staging_bytes: u64,
    /// Always zero, as programs of the first release expect.
    pub reserved: u64,
    /// The memory of the buffer through which the GPU makes the copies that Vulkan cannot make in one step.
    pub scratch_bytes: u64,
    /// The memory of the earlier versions of discarded buffers.
    pub renamed_bytes: u64,
    /// The render passes that the context ended unasked: for an update or a copy of what the pass had used, for a map,
    /// and at the bound on staging or renamed memory.
    pub pass_breaks_for_updates: u64,
    pub pass_breaks_for_copies: u64,
    pub pass_breaks_for_maps: u64,
    pub pass_breaks_for_memory: u64,
    /// The staged calls that could have been host copies, at a higher price.
    pub staged_as_cheaper: u64,
}

/// The bytes of one Vulkan memory heap that the process may use and does use, and that this device holds.
#[repr(C)]
pub struct subres_memory_budget {
    pub budget: u64,
    pub usage: u64,
    pub allocated: u64,
}

/// What a device can do with a plain 2D texture of one format.
#[repr(C)]
pub struct subres_format_support {
    pub size: u32,
    /// Planes, as Direct3D 12 counts them.
    pub plane_count: u32,
    /// It can be created, copied and sampled.
    pub texture: u32,
    /// It can take the host path.
    pub host_copy: u32,
    /// `D3D12_FORMAT_SUPPORT1`, whose bits are also those of `D3D11_FORMAT_SUPPORT`.
    pub support1: u32,
    /// `D3D12_FORMAT_SUPPORT2`.
    pub support2: u32,
    /// The sum of the sample counts that a texture can have.
    pub sample_counts: u32,
}

growable!(subres_device_options, subres_device_info, subres_stats, subres_format_support);

pub(super) fn forced_path(number: u32) -> Result<Option<Path>> {
    let paths = [
        (SUBRES_PATH_AUTO, None),
        (SUBRES_PATH_HOST, Some(Path::Host)),
        (SUBRES_PATH_DIRECT, Some(Path::Direct)),
        (SUBRES_PATH_STAGED, Some(Path::Staged)),
    ];
    pick("path", number, &paths)
}

pub(super) fn pricing(prices: Option<&subres_prices>, prefers_host: bool) -> Result<Pricing> {
    check_call(prices.is_none() || !prefers_host, "the options", "they give prices, and also prefer the host path")?;
    Ok(match prices {
        Some(&subres_prices { host_call, host_byte, first_touch_byte, staged_call, staged_byte }) => {
            Pricing::Given(Prices { host_call, host_byte, first_touch_byte, staged_call, staged_byte })
        }
        None if prefers_host => Pricing::PreferHost,
        None => Pricing::Measured,
    })
}

/// # Safety
/// The header's contract.
pub(super) unsafe fn device_options(given: *const subres_device_options) -> Result<DeviceOptions> {
    let defaults = DeviceOptions::default();
    if given.is_null() {
        return Ok(defaults);
    }
    // SAFETY: the caller vouches for the struct and all that it points to.
    let (given, adapter, entry, validation) = unsafe {
        let given = Growable::read(given)?;
        let (adapter, loader) = (text(given.adapter), entry(given.get_instance_proc_addr));
        let validation = Listener::new(given.validation, given.validation_user);
        (given, adapter, loader, validation)
    };
    check_call(given.reserved == 0, "subres_device_options", "its field `reserved` is not zero")?;
    Ok(DeviceOptions {
        adapter: adapter.unwrap_or_default().as_str().into(),
        entry,
        rules: pick(
            "rule set",
            given.rules,
            &[
                (SUBRES_RULES_DOCUMENTED, Rules::Documented),
                (SUBRES_RULES_WINDOWS, Rules::Windows),
                (SUBRES_RULES_WINDOWS_STRICT, Rules::WindowsStrict),
                (SUBRES_RULES_WINDOWS_EXACT, Rules::WindowsExact),
            ],
        )?,
        path: forced_path(given.path)?,
        // SAFETY: as above.
        pricing: pricing(unsafe { given.prices.as_ref() }, given.prefer_host != 0)?,
        uma: pick(
            "UMA option",
            given.uma,
            &[(SUBRES_UMA_DETECT, None), (SUBRES_UMA_YES, Some(true)), (SUBRES_UMA_NO, Some(false))],
        )?,
        staging_cap: if given.staging_cap == 0 { defaults.staging_cap } else { given.staging_cap },
        host_copy_threads: given.host_copy_threads.max(1),
        background_thread: given.no_background_thread == 0,
        buffer_device_address: given.buffer_device_address != 0,
        single_queue_family: given.single_queue_family != 0,
        conserve_address_space: defaults.conserve_address_space || given.conserve_address_space != 0,
        validation: validation
            .map(|listener| Arc::new(move |message: &str| listener.tell(log::Level::Error, message)) as _),
    })
}

impl From<Stats> for subres_stats {
    fn from(stats: Stats) -> Self {
        let Stats { submissions, staging_bytes, peak_staging_bytes, scratch_bytes, renamed_bytes, .. } = stats;
        let [host, direct, staged] = [stats.host, stats.direct, stats.staged]
            .map(|path| subres_path_stats { calls: path.calls, bytes: path.bytes });
        Self {
            size: 0,
            host,
            direct,
            staged,
            submissions,
            staging_bytes,
            peak_staging_bytes,
            reserved: 0,
            scratch_bytes,
            renamed_bytes,
            pass_breaks_for_updates: stats.pass_breaks.updates,
            pass_breaks_for_copies: stats.pass_breaks.copies,
            pass_breaks_for_maps: stats.pass_breaks.maps,
            pass_breaks_for_memory: stats.pass_breaks.memory,
            staged_as_cheaper: stats.staged_as_cheaper,
        }
    }
}

impl From<Device> for subres_device {
    fn from(device: Device) -> Self {
        Self { adapter: c_text(&device.adapter().name), driver: c_text(&device.adapter().driver), device }
    }
}

pub(super) fn device_of(handle: Option<&subres_device>) -> Result<&Device> {
    required("device", handle).map(|handle| &handle.device)
}

/// `D3D12CreateDevice`. `options` may be null.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn subres_device_create(
    options: *const subres_device_options,
    out: Option<&mut MaybeUninit<*mut subres_device>>,
) -> subres_hresult {
    // SAFETY: the header's contract.
    give_new(out, || Ok(Device::new(&unsafe { device_options(options) }?)?.into()))
}

/// Gives up the handle. The device lives until all that was made from it is released too.
#[unsafe(no_mangle)]
pub extern "C" fn subres_device_release(device: Option<Box<subres_device>>) -> subres_hresult {
    release(device)
}

/// The adapter, its architecture, and the features in use.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn subres_device_get_info(
    device: Option<&subres_device>,
    out: *mut subres_device_info,
) -> subres_hresult {
    let info = || {
        let subres_device { device, adapter, driver } = required("device", device)?;
        let architecture = device.architecture();
        Ok(subres_device_info {
            size: 0,
            features: device.features().bits(),
            adapter: adapter.as_ptr(),
            driver: driver.as_ptr(),
            uma: architecture.uma.into(),
            cache_coherent_uma: architecture.cache_coherent_uma.into(),
            large_bar: architecture.large_bar.into(),
            vulkan_api_version: device.adapter().api_version,
            tiled_resources_tier: device.tiled_resources_tier(),
            gpu_upload_heaps: device.memory_table().check_heap_type(HeapType::GpuUpload).is_ok().into(),
        })
    };
    // SAFETY: the header's contract.
    unsafe { Growable::give(out, info) }
}

/// What each path has done so far.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn subres_device_get_stats(
    device: Option<&subres_device>,
    out: *mut subres_stats,
) -> subres_hresult {
    // SAFETY: the header's contract.
    unsafe { Growable::give(out, || Ok(device_of(device)?.stats().into())) }
}

/// What the device can do with a `DXGI_FORMAT`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn subres_device_get_format_support(
    device: Option<&subres_device>,
    format: u32,
    out: *mut subres_format_support,
) -> subres_hresult {
    let support = || {
        let support = device_of(device)?.format_support(Format(format))?;
        let uses = device_of(device)?.format_uses(Format(format));
        Ok(subres_format_support {
            size: 0,
            plane_count: Format(format).plane_count(),
            texture: support.texture.into(),
            host_copy: support.host_copy.into(),
            support1: uses.support1,
            support2: uses.support2,
            sample_counts: uses.sample_counts,
        })
    };
    // SAFETY: the header's contract.
    unsafe { Growable::give(out, support) }
}

/// Fills at most `*count` budgets, one for each Vulkan memory heap. With null `budgets` it only counts.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn subres_device_get_memory_budgets(
    device: Option<&subres_device>,
    count: Option<&mut u32>,
    budgets: *mut subres_memory_budget,
) -> subres_hresult {
    guard(|| {
        let heaps = device_of(device)?.memory_budgets().into_iter();
        let heaps = heaps.map(|heap| subres_memory_budget {
            budget: heap.budget,
            usage: heap.usage,
            allocated: heap.allocated,
        });
        // SAFETY: the header's contract.
        unsafe { fill_array(count, budgets, heaps) }
    })
}

/// `GetCustomHeapProperties`, for any `D3D12_HEAP_TYPE` but CUSTOM.
#[unsafe(no_mangle)]
pub extern "C" fn subres_device_get_custom_heap_properties(
    device: Option<&subres_device>,
    heap_type: u32,
    out: Option<&mut MaybeUninit<subres_heap_properties>>,
) -> subres_hresult {
    give(out, || {
        let (page, pool) = device_of(device)?.memory_table().page_and_pool(convert::named_heap_type(heap_type)?);
        Ok(convert::custom_properties(page, pool))
    })
}

/// `GetDeviceRemovedReason`.
#[unsafe(no_mangle)]
pub extern "C" fn subres_device_get_removed_reason(device: Option<&subres_device>) -> subres_hresult {
    guard(|| device_of(device)?.get_device_removed_reason())
}

/// `RemoveDevice`.
#[unsafe(no_mangle)]
pub extern "C" fn subres_device_remove(device: Option<&subres_device>) -> subres_hresult {
    guard(|| device_of(device).map(Device::remove))
}

/// Submits staged writes, and waits for all work but what is held behind a fence.
#[unsafe(no_mangle)]
pub extern "C" fn subres_device_wait_idle(device: Option<&subres_device>) -> subres_hresult {
    guard(|| device_of(device)?.wait_idle())
}

/// Frees finished work, and memory that has been idle for a second. It neither submits nor waits. Call it about
/// once a frame on a device with no background thread.
#[unsafe(no_mangle)]
pub extern "C" fn subres_device_tidy(device: Option<&subres_device>) -> subres_hresult {
    guard(|| device_of(device)?.tidy())
}

/// Waits as `subres_device_wait_idle` does, then gives idle memory back to the driver.
#[unsafe(no_mangle)]
pub extern "C" fn subres_device_trim(device: Option<&subres_device>) -> subres_hresult {
    guard(|| device_of(device)?.trim())
}
