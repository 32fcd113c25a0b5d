//! A device's memory for renaming, under its bounds.
//!
//! What a resource is renamed away from is *retired*. It later gets a value of the main timeline by which all work so
//! far has finished, so that a draw costs no tracking, and is free from then on. A slot then serves any buffer. A whole
//! buffer or image only ever goes back to its own resource. Nothing here waits or allocates: where nothing is free, the
//! context is told the [`Remedy`].

use super::slots::{Slot, Slots, Tenant, slot_bytes};
use crate::device::Cache;
use crate::resource::Storage;
use crate::submit::Submitter;
use crate::vulkan::MAIN_QUEUE;
use parking_lot::Mutex;
use rustc_hash::FxHashMap;
use std::collections::{BTreeMap, VecDeque};
use std::ops::RangeInclusive;
use std::sync::Arc;
use std::time::{Duration, Instant};

/// The slots that buffers are in count too, since dropping those buffers may free no page.
const MAX_PAGE_BYTES: u64 = 64 << 20;
/// Beyond this no further buffer moves into slots, so that those in them have room to be renamed.
const MAX_OCCUPIED_BYTES: u64 = MAX_PAGE_BYTES / 2;
const MAX_WHOLE_BYTES: u64 = 128 << 20;
/// A Vulkan buffer costs more than its bytes.
const LEAST_WHOLE_COST: u64 = 4 << 10;

/// What brings free memory.
pub(super) enum Remedy {
    AskAgain,
    Allocate,
    /// For this value of the main timeline.
    Wait(u64),
    SealCommands,
}

enum Retired {
    Slot(Slot),
    Whole(Tenant, Arc<Storage>),
}

struct FreeWhole {
    storage: Arc<Storage>,
    /// When a trim first found it.
    idle_since: Option<Instant>,
}

#[derive(Default)]
struct State {
    /// In the order of their values. The last have none yet.
    retired: VecDeque<(Retired, Option<u64>)>,

    slots: Slots,
    occupied_bytes: u64,
    retired_slot_bytes: u64,

    /// How many retired wholes each live resource has.
    retired_counts: FxHashMap<Tenant, usize>,
    /// By resource, and then by storage.
    free_wholes: BTreeMap<(Tenant, u64), FreeWhole>,
    /// The cost of the retired wholes and the free ones.
    whole_bytes: u64,
}

fn cost(storage: &Storage) -> u64 {
    storage.size.max(LEAST_WHOLE_COST)
}

fn keys_of(tenant: Tenant) -> RangeInclusive<(Tenant, u64)> {
    (tenant, 0)..=(tenant, u64::MAX)
}

impl State {
    fn retire_slot(&mut self, slot: Slot) {
        self.retired.push_back((Retired::Slot(slot), None));
        self.occupied_bytes -= slot.bytes();
        self.retired_slot_bytes += slot.bytes();
    }

    fn admits(&self, slot_bytes: u64, old: Option<Slot>) -> bool {
        old.is_some() || self.occupied_bytes + slot_bytes <= MAX_OCCUPIED_BYTES
    }

    /// Gives a value to what has none, unless commands are open, which may use it and have no value yet.
    fn stamp(&mut self, submitter: &Submitter) {
        if matches!(self.retired.back(), Some((_, None))) && submitter.open_commands().is_none() {
            let now = Some(submitter.last_main_value());
            for (_, value) in self.retired.iter_mut().rev().take_while(|(_, value)| value.is_none()) {
                *value = now;
            }
        }
    }

    /// What frees the oldest retired memory, if there is any.
    fn remedy_for_oldest(&self) -> Option<Remedy> {
        self.retired.front().map(|(_, value)| value.map_or(Remedy::SealCommands, Remedy::Wait))
    }

    /// Frees what the GPU is known to be done with.
    fn reclaim(&mut self, submitter: &Submitter) {
        self.stamp(submitter);
        let done = submitter.timelines.known_done().0[MAIN_QUEUE];
        let count = self.retired.partition_point(|(_, value)| value.is_some_and(|value| value <= done));
        // In reverse, so that slots are taken in rising order again.
        for (memory, _) in self.retired.drain(..count).rev() {
            match memory {
                Retired::Slot(slot) => {
                    self.retired_slot_bytes -= slot.bytes();
                    self.slots.free(slot);
                }
                Retired::Whole(tenant, storage) => match self.retired_counts.get_mut(&tenant) {
                    Some(count) => {
                        *count -= 1;
                        self.free_wholes.insert((tenant, storage.id), FreeWhole { storage, idle_since: None });
                    }
                    None => self.whole_bytes -= cost(&storage),
                },
            }
        }
    }

    fn take_free_whole(&mut self, keys: RangeInclusive<(Tenant, u64)>) -> Option<Arc<Storage>> {
        let key = *self.free_wholes.range(keys).next()?.0;
        let FreeWhole { storage, .. } = self.free_wholes.remove(&key)?;
        self.whole_bytes -= cost(&storage);
        Some(storage)
    }
}

#[derive(Default)]
pub(super) struct Renamer(Mutex<State>);

impl Renamer {
    pub fn stamp(&self, submitter: &Submitter) {
        self.0.lock().stamp(submitter);
    }

    /// Takes a free slot in exchange for `old`, and makes `page` its page. Also says whose bytes the slot holds.
    #[inline]
    pub fn exchange_slot(
        &self,
        tenant: Tenant,
        size: u64,
        old: Option<Slot>,
        page: &mut Arc<Storage>,
    ) -> Option<(Slot, Tenant)> {
        let mut state = self.0.lock();
        if !state.admits(slot_bytes(size), old) {
            return None;
        }
        let (slot, last_tenant) = state.slots.take(slot_bytes(size), tenant, page)?;
        state.occupied_bytes += slot.bytes();
        if let Some(old) = old {
            state.retire_slot(old);
        }
        Some((slot, last_tenant))
    }

    /// For a buffer that [`Self::exchange_slot`] had nothing for. There is none if the pages are full of other buffers.
    pub fn remedy_for_slot(&self, size: u64, old: Option<Slot>, submitter: &Submitter) -> Option<Remedy> {
        let mut state = self.0.lock();
        state.reclaim(submitter);
        if !state.admits(slot_bytes(size), old) {
            None
        } else if state.slots.run_with_room(slot_bytes(size)).is_some() {
            Some(Remedy::AskAgain)
        } else if state.slots.bytes() < MAX_PAGE_BYTES {
            Some(Remedy::Allocate)
        } else if state.retired_slot_bytes >= MAX_PAGE_BYTES / 4 {
            state.remedy_for_oldest()
        } else {
            // Waiting for a few slots, which may well be of other sizes, would stall every discard.
            None
        }
    }

    pub fn add_page(&self, buffer: Arc<Storage>) {
        self.0.lock().slots.add_page(buffer);
    }

    pub fn retire_slot(&self, slot: Slot) {
        self.0.lock().retire_slot(slot);
    }

    /// Gives one of the tenant's free storages. Else it says to allocate one `like` its own, or to wait if the tenant has
    /// `most_retired` or the bound is reached. The first one of all is allowed whatever its size.
    pub fn take_whole(
        &self,
        tenant: Tenant,
        like: &Storage,
        most_retired: usize,
        submitter: &Submitter,
    ) -> Result<Arc<Storage>, Remedy> {
        let mut state = self.0.lock();
        state.reclaim(submitter);
        if let Some(own) = state.take_free_whole(keys_of(tenant)) {
            return Ok(own);
        }
        let is_over_bytes = |state: &State| state.whole_bytes + cost(like) > MAX_WHOLE_BYTES;
        while is_over_bytes(&state) && state.take_free_whole((0, 0)..=(Tenant::MAX, u64::MAX)).is_some() {}
        let has_most = state.retired_counts.get(&tenant).is_some_and(|count| *count >= most_retired);
        let must_wait = has_most || (is_over_bytes(&state) && state.whole_bytes > 0);
        let remedy = if must_wait { state.remedy_for_oldest() } else { None };
        Err(remedy.unwrap_or(Remedy::Allocate))
    }

    /// `last_use` is a value of the main timeline, unless the open commands use the storage.
    pub fn retire_whole(&self, tenant: Tenant, storage: Arc<Storage>, last_use: Option<u64>) {
        let mut state = self.0.lock();
        state.whole_bytes += cost(&storage);
        *state.retired_counts.entry(tenant).or_default() += 1;
        let index =
            state.retired.partition_point(|(_, value)| value.unwrap_or(u64::MAX) <= last_use.unwrap_or(u64::MAX));
        state.retired.insert(index, (Retired::Whole(tenant, storage), last_use));
    }

    /// A resource's whole storages, but for its current one.
    pub fn wholes_of(&self, tenant: Tenant) -> Vec<Arc<Storage>> {
        let state = self.0.lock();
        let count = state.retired_counts.get(&tenant).copied().unwrap_or(0);
        let retired = state.retired.iter().filter_map(|(memory, _)| match memory {
            Retired::Whole(owner, storage) if *owner == tenant => Some(storage),
            _ => None,
        });
        let free = state.free_wholes.range(keys_of(tenant)).map(|(_, free)| &free.storage);
        retired.take(count).chain(free).cloned().collect()
    }

    /// None of its wholes is used again.
    pub fn forget(&self, tenant: Tenant) {
        let mut state = self.0.lock();
        state.retired_counts.remove(&tenant);
        let freed: Vec<_> = std::iter::from_fn(|| state.take_free_whole(keys_of(tenant))).collect();
        drop(state);
        drop(freed);
    }
}

impl Cache for Renamer {
    fn trim(&self, age: Duration, submitter: &Submitter) {
        let mut state = self.0.lock();
        state.reclaim(submitter);
        let pages = state.slots.remove_empty_pages(age);
        let mut aged = Vec::new();
        for (key, free) in &mut state.free_wholes {
            if free.idle_since.get_or_insert_with(Instant::now).elapsed() >= age {
                aged.push(*key);
            }
        }
        let wholes: Vec<_> = aged.into_iter().map(|key| state.take_free_whole(key..=key)).collect();
        // Freeing memory is slow, and the context may be waiting for the lock.
        drop(state);
        drop((pages, wholes));
    }

    fn bytes(&self) -> u64 {
        let state = self.0.lock();
        state.slots.bytes() - state.occupied_bytes + state.whole_bytes
    }
}
