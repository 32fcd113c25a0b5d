//! Queues that copy, signal and wait in any order, while the CPU signals, watches and drops their fences.

mod rules;

use crate::common::simulation::Profile;
use crate::common::{Gpu, create, read};
use proptest::prelude::*;
use rules::{QUEUES, View, Work, World, futures};
use std::collections::BTreeSet;
use std::time::Duration;
use subres::*;

const KINDS: [QueueType; QUEUES] = [QueueType::Direct, QueueType::Compute, QueueType::Copy];
const FENCES: usize = 3;
const MAX_CALLS: usize = 40;

/// A queue comes first, then the slot of a fence, then a value.
#[derive(Clone, Copy, Debug)]
enum Call {
    Copy(usize),
    Signal(usize, usize, u64),
    Wait(usize, usize, u64),
    CpuSignal(usize, u64),
    Watch(usize, u64),
    ReplaceFence(usize, u64),
    Poll(usize),
    Rest,
}

fn any_call() -> impl Strategy<Value = Call> {
    (0..20, 0..QUEUES, 0..FENCES, 0..4_u64).prop_map(|(choice, queue, slot, value)| match choice {
        0..4 => Call::Copy(queue),
        4..9 => Call::Signal(queue, slot, value),
        9..13 => Call::Wait(queue, slot, value),
        13 | 14 => Call::CpuSignal(slot, value),
        15 => Call::Watch(slot, value),
        16 => Call::ReplaceFence(slot, value),
        17 => Call::Poll(slot),
        _ => Call::Rest,
    })
}

struct Program<'a> {
    device: &'a Device,
    queues: [Queue; QUEUES],
    /// Each copy of a queue sets the next word of that queue's buffer to ones.
    ones: Resource,
    targets: [(Resource, u64); QUEUES],
    fences: Vec<Option<Fence>>,
    /// The number of the fence in each slot.
    slots: [usize; FENCES],
    watches: Vec<FenceWatch>,
    worlds: BTreeSet<World>,
}

impl<'a> Program<'a> {
    fn new(device: &'a Device) -> Self {
        let ones = create(device, HeapType::Upload, ResourceDesc::buffer(4));
        ones.write_to_subresource(0, None, &[1; 4], Pitch::TIGHT).unwrap();
        let mut world = World::default();
        (0..FENCES).for_each(|_| world.create_fence(0));
        Self {
            device,
            queues: KINDS.map(|kind| device.create_command_queue(kind)),
            ones,
            targets: KINDS.map(|_| (create(device, HeapType::Readback, ResourceDesc::buffer(4 * MAX_CALLS as u64)), 0)),
            fences: (0..FENCES).map(|_| Some(device.create_fence(0))).collect(),
            slots: std::array::from_fn(|slot| slot),
            watches: Vec::new(),
            worlds: [world].into(),
        }
    }

    fn fence(&self, slot: usize) -> &Fence {
        self.fences[self.slots[slot]].as_ref().unwrap()
    }

    fn change(&mut self, change: impl Fn(&mut World)) {
        let mut worlds = Vec::from_iter(std::mem::take(&mut self.worlds));
        worlds.iter_mut().for_each(change);
        self.worlds = futures(worlds);
    }

    fn observe(&mut self, seen: impl std::fmt::Debug, agrees: impl Fn(&World) -> bool) {
        let (kept, struck): (Vec<_>, Vec<_>) = std::mem::take(&mut self.worlds).into_iter().partition(agrees);
        assert!(!kept.is_empty(), "saw {seen:?}, but expected such as {:?}", struck.iter().find(|it| it.is_at_rest()));
        self.worlds = futures(kept);
    }

    fn view(&self) -> Result<View> {
        self.device.wait_idle()?;
        Ok(View {
            copies: self
                .targets
                .each_ref()
                .map(|(target, _)| read(target, 0).iter().take_while(|&&byte| byte == 1).count() / 4),
            fences: self.fences.iter().map(|fence| fence.as_ref().map(Fence::completed_value)).collect(),
            ended_watches: self.watches.iter().map(|watch| watch.wait(Some(Duration::ZERO)).is_ok()).collect(),
        })
    }

    fn apply(&mut self, call: Call) -> Result<()> {
        let slots = self.slots;
        match call {
            Call::Copy(queue) => {
                let (mut list, (target, copies)) =
                    (self.device.create_command_list(KINDS[queue]), &mut self.targets[queue]);
                list.copy_buffer_region(target, *copies * 4, &self.ones, 0, 4)?;
                list.close()?;
                *copies += 1;
                self.queues[queue].execute_command_lists(&[&list])?;
                self.change(|world| world.enqueue(queue, Work::Copy));
            }
            Call::Signal(queue, slot, value) => {
                self.queues[queue].signal(self.fence(slot), value)?;
                self.change(|world| world.enqueue(queue, Work::Signal((slots[slot], value))));
            }
            Call::Wait(queue, slot, value) => {
                self.queues[queue].wait(self.fence(slot), value)?;
                self.change(|world| world.enqueue(queue, Work::Wait((slots[slot], value))));
            }
            Call::CpuSignal(slot, value) => {
                self.fence(slot).signal(value)?;
                self.change(|world| world.signal((slots[slot], value)));
            }
            Call::Watch(slot, value) => {
                self.watches.push(self.fence(slot).watch(value)?);
                self.change(|world| world.watch((slots[slot], value)));
            }
            Call::ReplaceFence(slot, value) => {
                self.fences[slots[slot]] = None;
                self.slots[slot] = self.fences.len();
                self.fences.push(Some(self.device.create_fence(value)));
                self.change(|world| {
                    world.drop_fence(slots[slot]);
                    world.create_fence(value);
                });
            }
            Call::Poll(slot) => {
                let value = self.fence(slot).completed_value();
                self.observe(value, |world| world.value(slots[slot]) == Some(value));
            }
            Call::Rest => {
                let view = self.view()?;
                self.observe(&view, |world| world.is_at_rest() && world.view() == view);
            }
        }
        Ok(())
    }
}

/// On the driver itself, and on three queue families whose work finishes only when it is waited for.
#[test]
fn model_of_queues_and_fences_in_any_order() {
    let lagging = Gpu::simulated(Profile { lags: true, ..Profile::of("nvidia-ga102-nvk") }, |_| {});
    for gpu in [Some(Gpu::new()), lagging].into_iter().flatten() {
        let outcome = crate::runner(200).run(&prop::collection::vec(any_call(), 1..MAX_CALLS), |calls| {
            let mut program = Program::new(&gpu);
            // Once every fence is gone, no queue may be left waiting.
            let drop_all = (0..FENCES).map(|slot| Call::ReplaceFence(slot, 0));
            for call in calls.into_iter().chain([Call::Rest]).chain(drop_all).chain([Call::Rest]) {
                program.apply(call).unwrap();
            }
            prop_assert_eq!(gpu.take_messages(), [""; 0]);
            Ok(())
        });
        outcome.unwrap();
    }
}
