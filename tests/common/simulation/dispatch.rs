//! Finds the simulation that a handle belongs to, and the real function behind each hook.

use super::drivers::Traits;
use super::{Simulation, hooks};
use parking_lot::RwLock;
use std::cell::RefCell;
use std::collections::HashMap;
use std::ffi::{CStr, c_char, c_void};
use std::mem::transmute;
use std::sync::LazyLock;
use subres::ash::{self, vk};

type Function = unsafe extern "system" fn();

#[derive(Clone)]
struct Dispatch {
    simulation: Simulation,
    real: HashMap<&'static str, Function>,
}

pub static LOADER: LazyLock<ash::Entry> = LazyLock::new(|| {
    // SAFETY: this is the system's Vulkan loader.
    unsafe { ash::Entry::load() }.expect("install a Vulkan loader and driver")
});
static DISPATCHES: LazyLock<RwLock<HashMap<usize, Dispatch>>> = LazyLock::new(RwLock::default);

thread_local! {
    static NEXT: RefCell<Option<Simulation>> = const { RefCell::new(None) };
}

pub fn entry(simulation: &Simulation) -> ash::Entry {
    NEXT.set(Some(simulation.clone()));
    // SAFETY: the function behaves as `vkGetInstanceProcAddr` does.
    unsafe { ash::Entry::from_static_fn(ash::StaticFn { get_instance_proc_addr }) }
}

/// A dispatchable object starts with a pointer that it shares with its children.
///
/// # Safety
/// The handle must be live and dispatchable.
unsafe fn key(handle: impl vk::Handle) -> usize {
    // SAFETY: the loader's interface guarantees that pointer.
    unsafe { *std::ptr::with_exposed_provenance(handle.as_raw() as usize) }
}

/// Makes a new device part of its adapter's simulation.
///
/// # Safety
/// As for [`key`].
pub unsafe fn register(device: vk::Device, adapter: vk::PhysicalDevice) {
    // SAFETY: the caller vouches for the handles.
    let (device, adapter) = unsafe { (key(device), key(adapter)) };
    let mut dispatches = DISPATCHES.write();
    let inherited = dispatches[&adapter].clone();
    dispatches.insert(device, inherited);
}

/// # Safety
/// As for [`key`].
pub unsafe fn find(handle: impl vk::Handle, name: &str) -> (Simulation, Function) {
    // SAFETY: the caller vouches for the handle.
    let dispatch = &DISPATCHES.read()[&unsafe { key(handle) }];
    (dispatch.simulation.clone(), dispatch.real[name])
}

/// Gives the hook for `name` if there is one, and else the real function.
///
/// # Safety
/// As for [`key`], and `name` must be a string.
pub unsafe fn intercept(handle: impl vk::Handle, name: *const c_char, real: Option<Function>) -> Option<Function> {
    // SAFETY: the caller vouches for both, and casts the result back to the type that its name implies.
    unsafe {
        let Some((name, hook)) = hooks::named(CStr::from_ptr(name)) else { return real };
        DISPATCHES.write().get_mut(&key(handle)).unwrap().real.insert(name, real?);
        Some(transmute::<*const (), Function>(hook))
    }
}

unsafe extern "system" fn get_instance_proc_addr(instance: vk::Instance, name: *const c_char) -> Option<Function> {
    // SAFETY: the arguments are passed on as they came.
    unsafe {
        let real = LOADER.get_instance_proc_addr(instance, name);
        match CStr::from_ptr(name).to_bytes() {
            b"vkCreateInstance" => Some(transmute::<*const (), Function>(create_instance as _)),
            _ if instance == vk::Instance::null() => real,
            _ => intercept(instance, name, real),
        }
    }
}

unsafe extern "system" fn create_instance(
    info: &vk::InstanceCreateInfo<'_>,
    callbacks: *const c_void,
    out: &mut vk::Instance,
) -> vk::Result {
    // SAFETY: the arguments are passed on as they came.
    unsafe {
        let simulation = NEXT.with_borrow(Clone::clone).expect("each instance needs a call to `Simulation::entry`");
        let driver = simulation.state().profile.driver.clone();
        let name = |index| CStr::from_ptr(*info.pp_enabled_extension_names.add(index)).to_bytes();
        let has_surface = (0..info.enabled_extension_count as usize).any(|index| name(index).ends_with(b"_surface"));
        if has_surface && driver.traits.contains(Traits::NO_DISPLAY) {
            return vk::Result::ERROR_EXTENSION_NOT_PRESENT;
        }
        // The layer and the driver then hold the program to that version.
        let application = *info.p_application_info;
        let application = application.api_version(application.api_version.min(driver.version));
        let result = (LOADER.fp_v1_0().create_instance)(&info.application_info(&application), callbacks.cast(), out);
        if result == vk::Result::SUCCESS {
            NEXT.take();
            DISPATCHES.write().insert(key(*out), Dispatch { simulation, real: HashMap::new() });
        }
        result
    }
}
