//! The Vulkan queues that the library uses: at most one each for graphics, compute, transfer and sparse binds.

use crate::error::{Error, Result};
use ash::vk;
use parking_lot::Mutex;
use std::sync::Arc;
use vk::QueueFlags;

pub(crate) const MAX_QUEUES: usize = 4;
/// The index of the queue that can do everything. Staged transfers run on it.
pub(crate) const MAIN_QUEUE: usize = 0;

/// The kind of a queue, and of the command lists that it runs.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
#[doc(alias = "D3D12_COMMAND_LIST_TYPE")]
pub enum QueueType {
    /// Graphics, compute and copies.
    Direct = 0,
    /// Compute and copies.
    Compute = 2,
    /// Copies.
    Copy = 3,
}

/// Which queue families run commands, and so share every resource.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Sharing {
    AllFamilies,
    /// Resources are then exclusive, which some drivers need for compression.
    MainFamily,
}

/// A queue of an adopted device.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct AdoptedQueue {
    /// The queue.
    pub queue: vk::Queue,
    /// The index of its family.
    pub family: u32,
}

/// The caller's lock on its queues. The library holds it around each use of one.
///
/// Do not call the library, or drop its objects, while holding it, since most calls can submit.
pub trait QueueLock: Send + Sync {
    /// Blocks until this thread alone may use `queue`.
    fn lock(&self, queue: vk::Queue);
    /// Ends the use that `lock` began, on the same thread.
    fn unlock(&self, queue: vk::Queue);
}

pub(crate) struct DeviceQueue {
    pub family: u32,
    pub properties: vk::QueueFamilyProperties,
    handle: Mutex<vk::Queue>,
    callers_lock: Option<Arc<dyn QueueLock>>,
}

impl DeviceQueue {
    pub(super) fn new(
        queue: AdoptedQueue,
        properties: vk::QueueFamilyProperties,
        callers_lock: Option<Arc<dyn QueueLock>>,
    ) -> Self {
        Self { family: queue.family, properties, handle: Mutex::new(queue.queue), callers_lock }
    }

    pub fn queue_type(&self) -> QueueType {
        family_type(self.properties.queue_flags).unwrap_or(QueueType::Copy)
    }

    /// Runs `use_queue` while no other thread, ours or the caller's, uses the queue.
    pub fn with<T>(&self, use_queue: impl FnOnce(vk::Queue) -> T) -> T {
        struct Unlock<'a>(&'a dyn QueueLock, vk::Queue);
        impl Drop for Unlock<'_> {
            fn drop(&mut self) {
                self.0.unlock(self.1);
            }
        }
        let queue = self.handle.lock();
        let _unlock = self.callers_lock.as_deref().map(|lock| {
            lock.lock(*queue);
            Unlock(lock, *queue)
        });
        use_queue(*queue)
    }
}

fn family_type(flags: QueueFlags) -> Option<QueueType> {
    match (flags.contains(QueueFlags::GRAPHICS), flags.contains(QueueFlags::COMPUTE)) {
        (true, true) => Some(QueueType::Direct),
        (false, true) => Some(QueueType::Compute),
        (false, false) if flags.contains(QueueFlags::TRANSFER) => Some(QueueType::Copy),
        _ => None,
    }
}

pub(super) fn only_binds(family: &vk::QueueFamilyProperties) -> bool {
    family.queue_flags & !QueueFlags::PROTECTED == QueueFlags::SPARSE_BINDING
}

/// The first of `candidates` for each queue type that has one, the main queue's first. If none of those can
/// bind sparse memory, one that can comes last.
pub(super) fn pick_families(
    families: &[vk::QueueFamilyProperties],
    candidates: impl Iterator<Item = u32> + Clone,
    sharing: Sharing,
) -> Result<Vec<u32>> {
    let first =
        |kind| candidates.clone().find(|&index| family_type(families[index as usize].queue_flags) == Some(kind));
    let main = first(QueueType::Direct).ok_or(Error::MissingFeature { what: "a queue with graphics and compute" })?;
    let mut picked = vec![main];
    if sharing == Sharing::AllFamilies {
        picked.extend([QueueType::Compute, QueueType::Copy].into_iter().filter_map(first));
    }
    let binds = |&index: &u32| families[index as usize].queue_flags.contains(QueueFlags::SPARSE_BINDING);
    if !picked.iter().any(binds) {
        picked.extend(candidates.clone().find(binds));
    }
    Ok(picked)
}
