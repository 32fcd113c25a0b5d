//! Follows what commands touch, to find hazards with the CPU and between queues.
//!
//! Work counts as pending until the program has *learnt* that it finished, so no verdict depends on timing.

use std::collections::{HashMap, HashSet};
use subres::Access;
use subres::ash::vk;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Object {
    Buffer(vk::Buffer),
    Image(vk::Image),
}

/// An object, a mip and a layer.
pub type Part = (Object, u32, u32);

#[derive(Default)]
pub struct Facts {
    pub size: [u32; 3],
    pub block: [u32; 3],
    pub has_host_usage: bool,
    pub is_mappable: bool,
    pub is_attachment: bool,
    pub is_sparse: bool,
    pub is_shared: bool,
    pub layout: vk::ImageLayout,
    /// What it was told to need.
    pub needs: vk::MemoryRequirements,
    /// The properties of the memory that an image is bound to.
    pub memory: vk::MemoryPropertyFlags,
}

#[derive(Clone, Copy)]
pub enum Event {
    Touch(Part, Access),
    /// Which bytes of a buffer a touch reaches, from the first up to the second.
    Bytes(vk::Buffer, [u64; 2], Access),
    HostBarrier,
    /// An image barrier that brings the CPU's copy of a managed image up to date.
    Synchronise(vk::Image),
}

pub struct Recording {
    pub pool: vk::CommandPool,
    pub family: u32,
    pub events: Vec<Event>,
}

/// The values that timelines have reached.
type Clock = HashMap<vk::Semaphore, u64>;

struct Submission {
    timeline: vk::Semaphore,
    value: u64,
    /// All that it follows, directly or not.
    after: Clock,
    touched: HashMap<Part, Access>,
    bytes: HashMap<vk::Buffer, Vec<([u64; 2], Access)>>,
}

impl Submission {
    fn race_with(&self, other: &Self) -> Option<Part> {
        let overlap = |buffer: vk::Buffer| {
            self.bytes[&buffer].iter().any(|&([start, end], ours)| {
                other.bytes[&buffer]
                    .iter()
                    .any(|&([from, to], theirs)| start < to && from < end && conflict(ours, theirs))
            })
        };
        let races = |part: &Part, ours| {
            other.touched.get(part).is_some_and(|&theirs| conflict(ours, theirs))
                && if let Object::Buffer(buffer) = part.0 { overlap(buffer) } else { true }
        };
        self.touched.iter().find(|(part, ours)| races(part, **ours)).map(|(part, _)| *part)
    }
}

#[derive(Default)]
pub struct Watch {
    pub objects: HashMap<Object, Facts>,
    pub pools: HashMap<vk::CommandPool, u32>,
    pub recordings: HashMap<vk::CommandBuffer, Recording>,
    /// Submissions so far, by family.
    pub submitted: [usize; 3],
    pending: Vec<Submission>,
    known: Clock,
    /// What the GPU has written with no barrier to the host since.
    unpublished: HashSet<Part>,
    /// What the GPU has written with no such image barrier since.
    pub(super) unsynchronised: HashSet<Object>,
}

fn conflict(first: Access, second: Access) -> bool {
    first == Access::Write || second == Access::Write
}

impl Watch {
    pub(super) fn note(&mut self, commands: vk::CommandBuffer, event: Event) {
        self.recordings.get_mut(&commands).unwrap().events.push(event);
    }

    pub(super) fn touch_range(
        &mut self,
        commands: vk::CommandBuffer,
        image: vk::Image,
        range: &vk::ImageSubresourceRange,
    ) {
        for mip in (range.base_mip_level..).take(range.level_count as usize) {
            // Only volumes are named with REMAINING.
            let layers = if range.layer_count == vk::REMAINING_ARRAY_LAYERS { 1 } else { range.layer_count };
            for layer in (range.base_array_layer..).take(layers as usize) {
                self.note(commands, Event::Touch((Object::Image(image), mip, layer), Access::Write));
            }
        }
    }

    pub(super) fn forget(&mut self, object: Object) {
        self.objects.remove(&object);
        self.unsynchronised.remove(&object);
        self.unpublished.retain(|part| part.0 != object);
    }

    /// `clock`, with all that its values imply.
    fn closure(&self, mut clock: Clock) -> Clock {
        for work in self.pending.iter().rev() {
            if clock.get(&work.timeline).is_some_and(|&value| value >= work.value) {
                for (&timeline, &value) in &work.after {
                    clock.entry(timeline).and_modify(|old| *old = value.max(*old)).or_insert(value);
                }
            }
        }
        clock
    }

    pub(super) fn submit(
        &mut self,
        waits: Clock,
        buffers: &[vk::CommandBuffer],
        (timeline, value): (vk::Semaphore, u64),
    ) -> Result<(), String> {
        let (mut touched, mut bytes) = (HashMap::new(), HashMap::<_, Vec<_>>::new());
        for &event in buffers.iter().flat_map(|buffer| &self.recordings[buffer].events) {
            match event {
                Event::Touch(part, Access::Write) => {
                    touched.insert(part, Access::Write);
                    self.unpublished.insert(part);
                    self.unsynchronised.insert(part.0);
                }
                Event::Touch(part, read) => _ = touched.entry(part).or_insert(read),
                Event::Synchronise(image) => _ = self.unsynchronised.remove(&Object::Image(image)),
                Event::Bytes(buffer, range, access) => bytes.entry(buffer).or_default().push((range, access)),
                // The library ends each submission with one, so earlier submissions are not credited.
                Event::HostBarrier => self.unpublished.retain(|part| !touched.contains_key(part)),
            }
        }
        buffers.iter().take(1).for_each(|buffer| self.submitted[self.recordings[buffer].family as usize] += 1);
        // Barriers order a queue's own work, and the validation layer checks those.
        let after = self.closure(waits.into_iter().chain([(timeline, value - 1)]).collect());
        let new = Submission { timeline, value, after, touched, bytes };
        let mut unordered =
            self.pending.iter().filter(|work| new.after.get(&work.timeline).is_none_or(|&value| value < work.value));
        let race = unordered.find_map(|work| work.race_with(&new));
        let verdict =
            race.map_or(Ok(()), |part| Err(format!("two queues use {part:?} with no semaphore between them")));
        self.pending.push(new);
        verdict
    }

    pub(super) fn known_value(&self, timeline: vk::Semaphore) -> u64 {
        self.known.get(&timeline).copied().unwrap_or(0)
    }

    /// The program has been told that a timeline is at `value`.
    pub(super) fn learn(&mut self, timeline: vk::Semaphore, value: u64) -> Result<(), String> {
        self.known.insert(timeline, value.max(self.known_value(timeline)));
        self.known = self.closure(self.known.clone());
        let finished: Vec<_> = self
            .pending
            .extract_if(.., |work| self.known.get(&work.timeline).is_some_and(|&value| value >= work.value))
            .collect();
        // Reads through a pointer cannot be seen, so the chance of one is enough.
        let is_readable = |part: &&Part| {
            self.unpublished.contains(part) && self.objects.get(&part.0).is_some_and(|facts| facts.is_mappable)
        };
        match finished.iter().flat_map(|work| work.touched.keys()).find(is_readable) {
            Some(part) => Err(format!("the CPU may now read {part:?}, which the GPU wrote with no HOST_READ barrier")),
            None => Ok(()),
        }
    }

    pub(super) fn host_access(&self, image: vk::Image, mip: u32, layer: u32, access: Access) -> Result<(), String> {
        let part = (Object::Image(image), mip, layer);
        if self.pending.iter().any(|work| work.touched.get(&part).is_some_and(|&theirs| conflict(access, theirs))) {
            return Err(format!("a host {access:?} of {part:?} while GPU work on it is pending"));
        }
        if access == Access::Read && self.unpublished.contains(&part) {
            return Err(format!("a host read of {part:?}, which the GPU wrote with no HOST_READ barrier"));
        }
        Ok(())
    }
}
