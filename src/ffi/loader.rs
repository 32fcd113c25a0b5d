//! The caller's Vulkan loader.

use ash::vk;
use std::mem::transmute;

/// A `PFN_vkGetInstanceProcAddr`. Cast it both ways, since its calling convention differs between platforms.
pub type subres_get_instance_proc_addr = Option<unsafe extern "C" fn()>;

/// # Safety
/// The function must be Vulkan's.
pub(super) unsafe fn entry(function: subres_get_instance_proc_addr) -> Option<ash::Entry> {
    // SAFETY: the caller vouches for the function, which therefore has this type.
    unsafe {
        let get_instance_proc_addr =
            transmute::<subres_get_instance_proc_addr, Option<vk::PFN_vkGetInstanceProcAddr>>(function)?;
        Some(ash::Entry::from_static_fn(ash::StaticFn { get_instance_proc_addr }))
    }
}
