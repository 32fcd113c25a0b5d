//! A wrapper around a real driver that presents another GPU's memory table and a transfer family.
//!
//! Every simulated type is the real type 0, and both families are the real family 0. The CPU sees
//! non-coherent memory through a cache that only flush and invalidate synchronise, in whole atoms.

use std::collections::HashMap;
use std::ffi::{CStr, c_char, c_void};
use std::mem::transmute;
use std::sync::{LazyLock, Mutex, MutexGuard, PoisonError};
use subres::ash::{self, vk};
use vk::MemoryPropertyFlags as Flags;

pub const TRANSFER_FAMILY: u32 = 1;
pub const GRANULARITY: u32 = 8;

#[derive(Clone, Default)]
pub struct Table {
    pub device_type: vk::PhysicalDeviceType,
    pub atom: u64,
    pub heaps: Vec<vk::MemoryHeap>,
    pub types: Vec<vk::MemoryType>,
}

struct Allocation {
    flags: Flags,
    size: usize,
    /// The real mapping's address, what the CPU sees, and what it saw after the last synchronisation.
    cache: Option<(usize, Vec<u8>, Vec<u8>)>,
}

#[derive(Default)]
pub struct State {
    table: Table,
    real: HashMap<Vec<u8>, unsafe extern "system" fn()>,
    allocations: HashMap<vk::DeviceMemory, Allocation>,
    /// The family of each command pool so far.
    pub pool_families: Vec<u32>,
    pub objections: Vec<String>,
}

static LOADER: LazyLock<ash::Entry> = LazyLock::new(|| {
    // SAFETY: this is the system's Vulkan loader.
    unsafe { ash::Entry::load() }.expect("install a Vulkan loader and driver")
});
static STATE: LazyLock<Mutex<State>> = LazyLock::new(Mutex::default);
static TURN: Mutex<()> = Mutex::new(());

pub fn state() -> MutexGuard<'static, State> {
    STATE.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Starts to simulate `table`. Only one simulation runs at a time, until its guard is dropped.
pub fn simulate(table: &Table) -> (MutexGuard<'static, ()>, ash::Entry) {
    let turn = TURN.lock().unwrap_or_else(PoisonError::into_inner);
    *state() = State { table: table.clone(), ..State::default() };
    // SAFETY: the function behaves as `vkGetInstanceProcAddr` does.
    (turn, unsafe { ash::Entry::from_static_fn(ash::StaticFn { get_instance_proc_addr }) })
}

impl State {
    pub fn live_allocations(&self) -> usize {
        self.allocations.len()
    }
}

unsafe extern "system" fn get_instance_proc_addr(
    instance: vk::Instance,
    name: *const c_char,
) -> vk::PFN_vkVoidFunction {
    // SAFETY: the arguments are passed on as they came.
    unsafe { intercept(CStr::from_ptr(name), LOADER.get_instance_proc_addr(instance, name)) }
}

/// Defines wrappers, in whose bodies `$real` is the driver's own function.
macro_rules! hooks {
    ($real:ident; $(fn $name:ident($($argument:ident: $type:ty),*) $(-> $result:ty)? $body:block)*) => {
        $(#[allow(non_snake_case)]
        unsafe extern "system" fn $name($($argument: $type),*) $(-> $result)? {
            let function = state().real[stringify!($name).as_bytes()];
            // SAFETY: the function has this signature, and Vulkan's rules make the pointers valid.
            unsafe {
                let $real = transmute::<unsafe extern "system" fn(), unsafe extern "system" fn($($type),*) $(-> $result)?>(function);
                $body
            }
        })*

        fn intercept(name: &CStr, function: vk::PFN_vkVoidFunction) -> vk::PFN_vkVoidFunction {
            let hook = match name.to_str() {
                $(Ok(stringify!($name)) => $name as *const (),)*
                _ => return function,
            };
            state().real.insert(name.to_bytes().to_vec(), function?);
            // SAFETY: callers cast the pointer back to the type that its name implies.
            Some(unsafe { transmute::<*const (), unsafe extern "system" fn()>(hook) })
        }
    };
}

type Callbacks = *const c_void;

hooks! { real;
    fn vkGetDeviceProcAddr(device: vk::Device, name: *const c_char) -> vk::PFN_vkVoidFunction {
        intercept(CStr::from_ptr(name), real(device, name))
    }
    fn vkGetPhysicalDeviceProperties(adapter: vk::PhysicalDevice, out: &mut vk::PhysicalDeviceProperties) {
        real(adapter, out);
        let table = &state().table;
        (out.device_type, out.limits.non_coherent_atom_size) = (table.device_type, table.atom);
    }
    fn vkGetPhysicalDeviceMemoryProperties(adapter: vk::PhysicalDevice, out: &mut vk::PhysicalDeviceMemoryProperties) {
        real(adapter, out);
        let table = &state().table;
        *out = out.memory_heaps(&table.heaps).memory_types(&table.types);
    }
    fn vkGetPhysicalDeviceQueueFamilyProperties(adapter: vk::PhysicalDevice, count: &mut u32, out: *mut vk::QueueFamilyProperties) {
        if !out.is_null() {
            real(adapter, &mut 1, out);
            let min_image_transfer_granularity = vk::Extent3D { width: GRANULARITY, height: GRANULARITY, depth: GRANULARITY };
            *out.add(1) = vk::QueueFamilyProperties { queue_flags: vk::QueueFlags::TRANSFER, min_image_transfer_granularity, ..*out };
        }
        *count = 2;
    }
    fn vkCreateDevice(adapter: vk::PhysicalDevice, info: &vk::DeviceCreateInfo<'_>, callbacks: Callbacks, out: *mut vk::Device) -> vk::Result {
        real(adapter, &vk::DeviceCreateInfo { queue_create_info_count: 1, ..*info }, callbacks, out)
    }
    fn vkGetDeviceQueue(device: vk::Device, _family: u32, index: u32, out: *mut vk::Queue) {
        real(device, 0, index, out)
    }
    fn vkCreateCommandPool(device: vk::Device, info: &vk::CommandPoolCreateInfo<'_>, callbacks: Callbacks, out: *mut vk::CommandPool) -> vk::Result {
        state().pool_families.push(info.queue_family_index);
        real(device, &info.queue_family_index(0), callbacks, out)
    }
    fn vkCreateBuffer(device: vk::Device, info: &vk::BufferCreateInfo<'_>, callbacks: Callbacks, out: *mut vk::Buffer) -> vk::Result {
        expect_sharing(info.sharing_mode);
        real(device, &info.sharing_mode(vk::SharingMode::EXCLUSIVE).queue_family_indices(&[]), callbacks, out)
    }
    fn vkCreateImage(device: vk::Device, info: &vk::ImageCreateInfo<'_>, callbacks: Callbacks, out: *mut vk::Image) -> vk::Result {
        expect_sharing(info.sharing_mode);
        real(device, &info.sharing_mode(vk::SharingMode::EXCLUSIVE).queue_family_indices(&[]), callbacks, out)
    }
    fn vkGetBufferMemoryRequirements2(device: vk::Device, info: *const c_void, out: &mut vk::MemoryRequirements2<'_>) {
        real(device, info, out);
        out.memory_requirements.memory_type_bits = u32::MAX;
    }
    fn vkGetImageMemoryRequirements2(device: vk::Device, info: *const c_void, out: &mut vk::MemoryRequirements2<'_>) {
        real(device, info, out);
        out.memory_requirements.memory_type_bits = u32::MAX;
    }
    fn vkAllocateMemory(device: vk::Device, info: &vk::MemoryAllocateInfo<'_>, callbacks: Callbacks, out: &mut vk::DeviceMemory) -> vk::Result {
        let result = real(device, &info.memory_type_index(0), callbacks, out);
        let mut state = state();
        let flags = state.table.types[info.memory_type_index as usize].property_flags;
        state.allocations.insert(*out, Allocation { flags, size: info.allocation_size as usize, cache: None });
        result
    }
    fn vkFreeMemory(device: vk::Device, memory: vk::DeviceMemory, callbacks: Callbacks) {
        state().allocations.remove(&memory);
        real(device, memory, callbacks)
    }
    fn vkMapMemory(device: vk::Device, memory: vk::DeviceMemory, offset: u64, size: u64, flags: u32, out: &mut *mut u8) -> vk::Result {
        let mut state = state();
        let Some(allocation) = state.allocations.get_mut(&memory).filter(|allocation| allocation.flags.contains(Flags::HOST_VISIBLE)) else {
            return vk::Result::ERROR_MEMORY_MAP_FAILED;
        };
        let result = real(device, memory, offset, size, flags, out);
        if !allocation.flags.contains(Flags::HOST_COHERENT) {
            let cache = (out.expose_provenance(), vec![0; allocation.size], vec![0; allocation.size]);
            *out = allocation.cache.insert(cache).1.as_mut_ptr();
        }
        result
    }
    fn vkFlushMappedMemoryRanges(device: vk::Device, count: u32, range: &vk::MappedMemoryRange<'_>) -> vk::Result {
        synchronise(range, |memory, cached, clean| {
            if cached != clean {
                memory.copy_from_slice(cached);
            }
        });
        real(device, count, &range.offset(0).size(vk::WHOLE_SIZE))
    }
    fn vkInvalidateMappedMemoryRanges(device: vk::Device, count: u32, range: &vk::MappedMemoryRange<'_>) -> vk::Result {
        synchronise(range, |memory, cached, _| cached.copy_from_slice(memory));
        real(device, count, &range.offset(0).size(vk::WHOLE_SIZE))
    }
}

fn expect_sharing(mode: vk::SharingMode) {
    if mode != vk::SharingMode::CONCURRENT {
        state().objections.push("a resource is exclusive to one of two queue families".to_owned());
    }
}

/// Passes each atom of the range to `step`: the memory, the cache, and the cache when it was last clean.
fn synchronise(range: &vk::MappedMemoryRange<'_>, step: impl Fn(&mut [u8], &mut [u8], &[u8])) {
    let State { table, allocations, objections, .. } = &mut *state();
    let Some(Allocation { size, cache: Some((address, cached, clean)), .. }) = allocations.get_mut(&range.memory)
    else {
        return;
    };
    let (atom, start, end) = (table.atom as usize, range.offset as usize, (range.offset + range.size) as usize);
    if !start.is_multiple_of(atom) || end > *size || (!end.is_multiple_of(atom) && end != *size) {
        return objections.push(format!("{start}..{end} is not whole atoms of {atom} in {size} bytes"));
    }
    // SAFETY: the real mapping covers the whole allocation.
    let memory =
        unsafe { std::slice::from_raw_parts_mut(std::ptr::with_exposed_provenance_mut::<u8>(*address), *size) };
    for first in (start..end).step_by(atom) {
        let bytes = first..(first + atom).min(end);
        step(&mut memory[bytes.clone()], &mut cached[bytes.clone()], &clean[bytes.clone()]);
        clean[bytes.clone()].copy_from_slice(&cached[bytes]);
    }
}
