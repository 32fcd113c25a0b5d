//! The Vulkan functions that the simulation wraps.

use super::drivers::{ImageKind, Traits};
use super::{HostCopy, State, dispatch, pause};
use std::ffi::{CStr, c_void};
use subres::ash::vk;
use vk::Result as Outcome;

type Opaque = *const c_void;

/// In a body, `$real` is the driver's function and `$state` is the simulation, locked.
macro_rules! hooks {
    ($real:ident, $state:ident; $(
        fn $name:ident($handle:ident: $owner:ty $(, $argument:ident: $type:ty)* $(,)?) $(-> $result:ty)? $body:block
    )*) => {
        $(#[allow(non_snake_case, unused_mut, unused_variables)]
        unsafe extern "system" fn $name($handle: $owner $(, $argument: $type)*) $(-> $result)? {
            type Real = unsafe extern "system" fn();
            // SAFETY: the function has this signature, and Vulkan's rules make the pointers valid.
            unsafe {
                let (simulation, function) = dispatch::find($handle, stringify!($name));
                let $real =
                    std::mem::transmute::<Real, unsafe extern "system" fn($owner $(, $type)*) $(-> $result)?>(function);
                pause::enter(stringify!($name));
                let mut $state = simulation.state();
                *$state.calls.entry(stringify!($name)).or_default() += 1;
                if let Some(failure) = Fallible::injected(|| $state.faults.check(stringify!($name))) {
                    return failure;
                }
                $body
            }
        })*

        pub fn named(name: &str) -> Option<(&'static str, *const ())> {
            [$((stringify!($name), $name as *const ())),*].into_iter().find(|(known, _)| *known == name)
        }
    };
}

mod adapter;
mod commands;
mod resources;
mod submissions;

pub fn named(name: &CStr) -> Option<(&'static str, *const ())> {
    let name = name.to_str().ok()?.trim_end_matches("KHR");
    [adapter::named, commands::named, resources::named, submissions::named].iter().find_map(|named| named(name))
}

/// Only a function that returns a `VkResult` can be made to fail.
trait Fallible: Sized {
    fn injected(_: impl FnOnce() -> Option<Outcome>) -> Option<Self> {
        None
    }
}

impl Fallible for () {}
impl Fallible for vk::PFN_vkVoidFunction {}
impl Fallible for Outcome {
    fn injected(fault: impl FnOnce() -> Option<Outcome>) -> Option<Self> {
        fault()
    }
}

impl State {
    fn object(&mut self, verdict: Result<(), String>) {
        self.objections.extend(verdict.err());
    }

    fn require(&mut self, holds: bool, objection: &str) {
        self.object(if holds { Ok(()) } else { Err(objection.to_owned()) });
    }
}

/// # Safety
/// `first` must point to `count` values.
unsafe fn array<'a, T>(first: *const T, count: u32) -> &'a [T] {
    // SAFETY: the caller vouches for the pointer.
    if count == 0 { &[] } else { unsafe { std::slice::from_raw_parts(first, count as usize) } }
}

/// # Safety
/// `next` must be a chain of Vulkan structs.
unsafe fn chained<'a, T: vk::TaggedStructure>(next: Opaque) -> Option<&'a mut T> {
    // SAFETY: each link starts with a type and a pointer.
    unsafe {
        let link = next.cast::<vk::BaseInStructure<'_>>().as_ref()?;
        if link.s_type == T::STRUCTURE_TYPE {
            next.cast::<T>().cast_mut().as_mut()
        } else {
            chained(link.p_next.cast())
        }
    }
}
