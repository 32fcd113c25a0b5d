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
    failing_call: Option<(&'static str, vk::Result)>,
    failing_family: Option<u32>,
    lost: bool,
}

const REPORT_LOSS: [&str; 4] = ["vkQueueSubmit", "vkQueueBindSparse", "vkWaitSemaphores", "vkGetSemaphoreCounterValue"];

impl Faults {
    /// Starts at the call that has `calls` before it, counted from now.
    pub fn plan(&mut self, calls: u64, fault: Fault) {
        self.planned = Some((self.calls + calls, fault));
    }

    /// Every call of this name runs out of memory, until `heal`.
    pub fn fail_call(&mut self, call: &'static str) {
        self.failing_call = Some((call, vk::Result::ERROR_OUT_OF_DEVICE_MEMORY));
    }

    /// Every call of this name reports a lost device, until `heal`.
    pub fn report_loss_in(&mut self, call: &'static str) {
        self.failing_call = Some((call, vk::Result::ERROR_DEVICE_LOST));
    }

    /// Every submission of this family's commands runs out of memory, until `heal`.
    pub fn fail_family(&mut self, family: u32) {
        self.failing_family = Some(family);
    }

    /// The next call that can report a lost device does.
    pub fn lose_device(&mut self) {
        self.lost = true;
    }

    pub fn heal(&mut self) {
        (self.planned, self.failing_call, self.failing_family) = (None, None, None);
    }

    pub(super) fn check_family(&mut self, family: u32) -> Option<vk::Result> {
        if self.failing_family != Some(family) {
            return None;
        }
        self.struck.get_or_insert("vkQueueSubmit");
        Some(vk::Result::ERROR_OUT_OF_DEVICE_MEMORY)
    }

    pub(super) fn check(&mut self, call: &'static str) -> Option<vk::Result> {
        let mut result = self.failing_call.filter(|(name, _)| *name == call).map(|(_, result)| result);
        // Queries and waits allocate nothing, and how often they are called depends on timing. Names are optional.
        if !["vkGet", "vkEnumerate", "vkWait", "vkQueueWait", "vkSetDebug"]
            .iter()
            .any(|prefix| call.starts_with(prefix))
        {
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
