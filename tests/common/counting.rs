//! A global allocator that counts. A test binary opts in with `#[global_allocator]`.

use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;
use std::sync::atomic::{AtomicUsize, Ordering};

pub struct Counting;

static LIVE_BYTES: AtomicUsize = AtomicUsize::new(0);

thread_local! {
    static ALLOCATIONS: Cell<u64> = const { Cell::new(0) };
    static ALLOCATED_BYTES: Cell<usize> = const { Cell::new(0) };
    /// Below zero on a thread that frees what others allocated.
    static BALANCE: Cell<isize> = const { Cell::new(0) };
    static PEAK_BALANCE: Cell<isize> = const { Cell::new(0) };
}

/// In the whole process.
pub fn live_bytes() -> usize {
    LIVE_BYTES.load(Ordering::Relaxed)
}

/// On this thread.
pub fn allocations() -> u64 {
    ALLOCATIONS.get()
}

/// All that `work` allocates on this thread, whether or not it frees it again.
pub fn allocated_bytes(work: impl FnOnce()) -> usize {
    let before = ALLOCATED_BYTES.get();
    work();
    ALLOCATED_BYTES.get().wrapping_sub(before)
}

/// The most that `work` adds to the heap at any moment, on this thread.
pub fn peak_bytes(work: impl FnOnce()) -> usize {
    let before = BALANCE.get();
    PEAK_BALANCE.set(before);
    work();
    PEAK_BALANCE.get().abs_diff(before)
}

// SAFETY: the system's allocator does the work.
unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        ALLOCATIONS.set(ALLOCATIONS.get() + 1);
        ALLOCATED_BYTES.set(ALLOCATED_BYTES.get().wrapping_add(layout.size()));
        BALANCE.set(BALANCE.get().wrapping_add_unsigned(layout.size()));
        PEAK_BALANCE.set(PEAK_BALANCE.get().max(BALANCE.get()));
        LIVE_BYTES.fetch_add(layout.size(), Ordering::Relaxed);
        // SAFETY: the caller's promises are passed on.
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, pointer: *mut u8, layout: Layout) {
        BALANCE.set(BALANCE.get().wrapping_sub_unsigned(layout.size()));
        LIVE_BYTES.fetch_sub(layout.size(), Ordering::Relaxed);
        // SAFETY: the caller's promises are passed on.
        unsafe { System.dealloc(pointer, layout) }
    }
}
