//! Keeps background threads out of Vulkan while the program exits, since drivers and layers then destroy their globals.
//!
//! Windows needs none of this: it ends other threads before it unloads any DLL.
#![allow(unsafe_code)]

use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::SeqCst};

static IS_EXITING: AtomicBool = AtomicBool::new(false);
/// How many threads are in [`unless_exiting`].
static WORKING: AtomicUsize = AtomicUsize::new(0);

/// Call it for each device. Hooks run in reverse order, so this one precedes those of all that is loaded by now.
pub(super) fn watch_for_exit() {
    #[cfg(unix)]
    {
        unsafe extern "C" {
            fn atexit(hook: extern "C" fn()) -> std::ffi::c_int;
        }
        // SAFETY: the C library runs a shared object's hooks when it unloads that, so the function outlives its entry.
        unsafe { atexit(stop_work) };
    }
}

/// It joins no thread, and gives up after a second, since the child of a fork has the count but not the threads.
#[cfg(unix)]
extern "C" fn stop_work() {
    if !IS_EXITING.swap(true, SeqCst) {
        for _ in (0..1000).take_while(|_| WORKING.load(SeqCst) > 0) {
            std::thread::sleep(std::time::Duration::from_millis(1));
        }
    }
}

pub(super) fn unless_exiting<T>(work: impl FnOnce() -> T) -> Option<T> {
    WORKING.fetch_add(1, SeqCst);
    let outcome = (!IS_EXITING.load(SeqCst)).then(work);
    WORKING.fetch_sub(1, SeqCst);
    outcome
}
