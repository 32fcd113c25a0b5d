//! Makes Vulkan calls fail.

use subres::ash::vk;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Fault {
    /// One call runs out of memory.
    Once,
    /// Every call does from then on, until `heal`.
    Lasting,
    /// The device is lost for good.
    Loss,
}

#[derive(Default)]
pub struct Faults {
    /// The calls so far that could have failed.
    pub calls: u64,
    /// The first call that did.
    pub struck: Option<&'static str>,
    planned: Option<(u64, Fault)>,
    lost: bool,
}

const REPORT_LOSS: [&str; 4] = ["vkQueueSubmit", "vkQueueBindSparse", "vkWaitSemaphores", "vkGetSemaphoreCounterValue"];

impl Faults {
    /// Starts at the call that has `calls` before it, counted from now.
    pub fn plan(&mut self, calls: u64, fault: Fault) {
        self.planned = Some((self.calls + calls, fault));
    }

    pub fn heal(&mut self) {
        self.planned = None;
    }

    pub(super) fn check(&mut self, call: &'static str) -> Option<vk::Result> {
        let mut result = None;
        // Queries and waits allocate nothing, and how often they are called depends on timing.
        if !["vkGet", "vkEnumerate", "vkWait", "vkQueueWait"].iter().any(|prefix| call.starts_with(prefix)) {
            match self.planned.filter(|(first, _)| self.calls >= *first) {
                Some((_, Fault::Loss)) => self.lost = true,
                Some((first, Fault::Once)) if self.calls > first => {}
                Some(_) if call == "vkMapMemory" => result = Some(vk::Result::ERROR_MEMORY_MAP_FAILED),
                Some(_) => result = Some(vk::Result::ERROR_OUT_OF_DEVICE_MEMORY),
                None => {}
            }
            self.calls += 1;
        }
        let result = result.or((self.lost && REPORT_LOSS.contains(&call)).then_some(vk::Result::ERROR_DEVICE_LOST));
        self.struck = self.struck.or(result.map(|_| call));
        result
    }
}
