//! Queues and fences.

use super::boundary::*;
use super::convert::{pick, queue_type};
use super::device::{device_of, subres_device};
use super::list::subres_list;
use crate::d3d12::{Fence, FenceWatch, Queue, WaitFor};
use crate::error::Result;
use std::mem::MaybeUninit;
use std::time::Duration;

/// Runs command lists in order. No call on it waits for a fence. After `E_OUTOFMEMORY` the work
/// stays queued, and goes out with the next call on a queue or fence, so do not repeat the call.
pub struct subres_queue(pub(super) Queue);

/// A 64-bit value that the CPU and queues signal and wait for. It may go backwards.
pub struct subres_fence(Fence);

/// Remembers that fences reached their values, even if they have gone back since.
pub struct subres_watch(FenceWatch);

fn timeout(nanoseconds: u64) -> Option<Duration> {
    (nanoseconds != u64::MAX).then(|| Duration::from_nanos(nanoseconds))
}

/// `CreateCommandQueue`, for a `D3D12_COMMAND_LIST_TYPE`.
#[unsafe(no_mangle)]
pub extern "C" fn subres_device_create_queue(
    device: Option<&subres_device>,
    list_type: u32,
    out: Option<&mut MaybeUninit<*mut subres_queue>>,
) -> subres_hresult {
    give_new(out, || Ok(subres_queue(device_of(device)?.create_command_queue(queue_type(list_type)?))))
}

/// Gives up the handle. The queue's work goes on.
#[unsafe(no_mangle)]
pub extern "C" fn subres_queue_release(queue: Option<Box<subres_queue>>) -> subres_hresult {
    release(queue)
}

/// `ExecuteCommandLists`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn subres_queue_execute_command_lists(
    queue: Option<&subres_queue>,
    count: u32,
    lists: *const *const subres_list,
) -> subres_hresult {
    guard(|| {
        // SAFETY: the header's contract.
        let lists =
            unsafe { array("lists", lists, count)?.iter().map(|list| Ok(&required("a list", list.as_ref())?.0)) };
        required("queue", queue)?.0.execute_command_lists(&lists.collect::<Result<Vec<_>>>()?)
    })
}

/// `ID3D12CommandQueue::Signal`.
#[unsafe(no_mangle)]
pub extern "C" fn subres_queue_signal(
    queue: Option<&subres_queue>,
    fence: Option<&subres_fence>,
    value: u64,
) -> subres_hresult {
    guard(|| required("queue", queue)?.0.signal(&required("fence", fence)?.0, value))
}

/// `ID3D12CommandQueue::Wait`. The signal may come later.
#[unsafe(no_mangle)]
pub extern "C" fn subres_queue_wait(
    queue: Option<&subres_queue>,
    fence: Option<&subres_fence>,
    value: u64,
) -> subres_hresult {
    guard(|| required("queue", queue)?.0.wait(&required("fence", fence)?.0, value))
}

/// `CreateFence`.
#[unsafe(no_mangle)]
pub extern "C" fn subres_device_create_fence(
    device: Option<&subres_device>,
    initial: u64,
    out: Option<&mut MaybeUninit<*mut subres_fence>>,
) -> subres_hresult {
    give_new(out, || Ok(subres_fence(device_of(device)?.create_fence(initial))))
}

/// Gives up the handle. Queues may still be waiting for the fence, or be about to signal it.
#[unsafe(no_mangle)]
pub extern "C" fn subres_fence_release(fence: Option<Box<subres_fence>>) -> subres_hresult {
    release(fence)
}

/// `GetCompletedValue`. It is `UINT64_MAX` once the device is lost.
#[unsafe(no_mangle)]
pub extern "C" fn subres_fence_get_completed_value(
    fence: Option<&subres_fence>,
    out: Option<&mut MaybeUninit<u64>>,
) -> subres_hresult {
    give(out, || Ok(required("fence", fence)?.0.completed_value()))
}

/// `ID3D12Fence::Signal`.
#[unsafe(no_mangle)]
pub extern "C" fn subres_fence_signal(fence: Option<&subres_fence>, value: u64) -> subres_hresult {
    guard(|| required("fence", fence)?.0.signal(value))
}

/// Blocks until the fence is at least at `value`. A timeout of `UINT64_MAX` never ends.
#[unsafe(no_mangle)]
pub extern "C" fn subres_fence_wait(fence: Option<&subres_fence>, value: u64, timeout_ns: u64) -> subres_hresult {
    guard(|| required("fence", fence)?.0.wait(value, timeout(timeout_ns)))
}

/// The first half of `SetEventOnCompletion`: starts to look out for `value` now.
#[unsafe(no_mangle)]
pub extern "C" fn subres_fence_create_watch(
    fence: Option<&subres_fence>,
    value: u64,
    out: Option<&mut MaybeUninit<*mut subres_watch>>,
) -> subres_hresult {
    give_new(out, || required("fence", fence)?.0.watch(value).map(subres_watch))
}

/// The first half of `SetEventOnMultipleFenceCompletion`. `flags` is WAIT_ALL (0) or WAIT_ANY (1).
#[unsafe(no_mangle)]
pub unsafe extern "C" fn subres_device_create_watch(
    device: Option<&subres_device>,
    count: u32,
    fences: *const *const subres_fence,
    values: *const u64,
    flags: u32,
    out: Option<&mut MaybeUninit<*mut subres_watch>>,
) -> subres_hresult {
    // SAFETY: the header's contract.
    give_new(out, || unsafe {
        let until = pick("fence wait flag", flags, &[(0, WaitFor::All), (1, WaitFor::Any)])?;
        let pairs = array("fences", fences, count)?.iter().zip(array("values", values, count)?);
        let pairs = pairs.map(|(fence, value)| Ok((&required("a fence", fence.as_ref())?.0, *value)));
        device_of(device)?.watch_fences(&pairs.collect::<Result<Vec<_>>>()?, until).map(subres_watch)
    })
}

/// Blocks until one of the watches has ended, so that one thread can serve any number of events.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn subres_watch_wait_any(
    count: u32,
    watches: *const *const subres_watch,
    timeout_ns: u64,
) -> subres_hresult {
    guard(|| {
        // SAFETY: the header's contract.
        let watches = unsafe {
            array("watches", watches, count)?.iter().map(|watch| Ok(&required("a watch", watch.as_ref())?.0))
        };
        FenceWatch::wait_any(&watches.collect::<Result<Vec<_>>>()?, timeout(timeout_ns))
    })
}

/// Blocks until the watch has ended. A timeout of `UINT64_MAX` never ends.
#[unsafe(no_mangle)]
pub extern "C" fn subres_watch_wait(watch: Option<&subres_watch>, timeout_ns: u64) -> subres_hresult {
    guard(|| required("watch", watch)?.0.wait(timeout(timeout_ns)))
}

/// Gives up the handle.
#[unsafe(no_mangle)]
pub extern "C" fn subres_watch_release(watch: Option<Box<subres_watch>>) -> subres_hresult {
    release(watch)
}
