//! Submissions and waits. The queues are all one, which the state's lock guards.

use super::*;
use crate::common::simulation::queues::BINDING_FAMILY;

impl State {
    /// Each queue has one timeline, which tells the queues apart.
    fn check_binding_queue(&mut self, signals: &[vk::Semaphore], binds: bool) {
        if let (&[timeline], true) = (signals, self.profile.has(Traits::BINDS_ON_ITS_OWN_FAMILY)) {
            let keeps_to_its_job = *self.binds_on.entry(timeline).or_insert(binds) == binds;
            let has_queue = !binds || self.families.contains(&BINDING_FAMILY);
            self.require(keeps_to_its_job && has_queue, "one queue both binds and runs commands");
        }
    }

    /// # Safety
    /// The arrays and the chain must be those of a valid submission.
    unsafe fn submit(
        &mut self,
        chain: Opaque,
        waits: *const vk::Semaphore,
        buffers: &[vk::CommandBuffer],
        signal: *const vk::Semaphore,
    ) {
        // SAFETY: the caller vouches for all of them.
        unsafe {
            let Some(values) = chained::<vk::TimelineSemaphoreSubmitInfo<'_>>(chain)
                .filter(|values| values.signal_semaphore_value_count == 1)
            else {
                return;
            };
            let count = values.wait_semaphore_value_count;
            let waits =
                array(waits, count).iter().copied().zip(array(values.p_wait_semaphore_values, count).iter().copied());
            let verdict = self.watch.submit(waits.collect(), buffers, (*signal, *values.p_signal_semaphore_values));
            self.object(verdict);
        }
    }
}

hooks! { real, state;
    fn vkQueueSubmit(queue: vk::Queue, count: u32, info: &vk::SubmitInfo<'_>, fence: vk::Fence) -> Outcome {
        let buffers = array(info.p_command_buffers, info.command_buffer_count);
        let family = buffers.first().map(|buffer| state.watch.recordings[buffer].family);
        if let Some(failure) = family.and_then(|family| state.faults.check_family(family)) {
            return failure;
        }
        state.check_binding_queue(array(info.p_signal_semaphores, info.signal_semaphore_count), false);
        state.submit(info.p_next, info.p_wait_semaphores, buffers, info.p_signal_semaphores);
        real(queue, count, info, fence)
    }
    fn vkQueueBindSparse(queue: vk::Queue, count: u32, info: &vk::BindSparseInfo<'_>, fence: vk::Fence) -> Outcome {
        state.check_binding_queue(array(info.p_signal_semaphores, info.signal_semaphore_count), true);
        state.submit(info.p_next, info.p_wait_semaphores, &[], info.p_signal_semaphores);
        state.binding.extend(array(info.p_wait_semaphores, info.wait_semaphore_count));
        state.binding.extend(array(info.p_signal_semaphores, info.signal_semaphore_count));
        real(queue, count, info, fence)
    }
    fn vkQueueWaitIdle(queue: vk::Queue) -> Outcome {
        state.binding.clear();
        real(queue)
    }
    fn vkDeviceWaitIdle(device: vk::Device) -> Outcome {
        state.binding.clear();
        real(device)
    }
    fn vkDestroySemaphore(device: vk::Device, semaphore: vk::Semaphore, callbacks: Opaque) {
        // Lavapipe's queue thread still uses a bind's semaphores after it has signalled them.
        let is_binding = state.binding.remove(&semaphore);
        state.require(!is_binding, "a sparse bind's semaphore is destroyed with no vkQueueWaitIdle between");
        real(device, semaphore, callbacks)
    }
    fn vkGetSemaphoreCounterValue(device: vk::Device, timeline: vk::Semaphore, out: &mut u64) -> Outcome {
        if state.profile.lags {
            *out = state.watch.known_value(timeline);
            return Outcome::SUCCESS;
        }
        let result = real(device, timeline, out);
        let verdict = state.watch.learn(timeline, *out);
        state.object(verdict);
        result
    }
    fn vkWaitSemaphores(device: vk::Device, info: &vk::SemaphoreWaitInfo<'_>, timeout: u64) -> Outcome {
        let result = parking_lot::MutexGuard::unlocked(&mut state, || real(device, info, timeout));
        let count = if result == Outcome::SUCCESS { info.semaphore_count } else { 0 };
        for (&timeline, &value) in array(info.p_semaphores, count).iter().zip(array(info.p_values, count)) {
            let verdict = state.watch.learn(timeline, value);
            state.object(verdict);
        }
        result
    }
}
