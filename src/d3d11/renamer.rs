//! A device's memory for renaming, under its bounds.
//!
//! What a resource is renamed away from is retired, and is free again once the GPU is done with it. A slot then serves
//! any buffer. A whole buffer or image only ever goes back to its own resource. Nothing here waits or allocates: where
//! there is nothing free, the context is told what is [`Missing`].
#![forbid(unsafe_code)]

use super::retired::{Release, Retired};
use super::slots::{PAGE_BYTES, Slot, Slots, Tenant, slot_bytes};
use crate::device::Cache;
use crate::resource::Storage;
use crate::submit::{Owner, Submitter};
use crate::vulkan::MAIN_QUEUE;
use parking_lot::Mutex;
use rustc_hash::FxHashMap;
use std::collections::BTreeMap;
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

/// What it takes to get free memory.
pub(super) enum Missing {
    NewMemory,
    /// A bound is reached. Wait for this, and ask again.
    Wait(Release),
}

pub(super) enum SlotSupply {
    Free,
    Short(Missing),
    /// The pages are full of other buffers.
    None,
}

/// A buffer's new slot.
pub(super) struct Move {
    pub slot: Slot,
    pub holds_foreign_bytes: bool,
}

struct FreeWhole {
    storage: Owner,
    /// When a trim first found it.
    idle_since: Option<Instant>,
}

#[derive(Default)]
struct State {
    slots: Slots,
    retired_slots: Retired<Slot>,
    occupied_bytes: u64,
    retired_slot_bytes: u64,

    retired_wholes: Retired<(Tenant, Owner)>,
    /// How many of those each live resource has.
    retired_counts: FxHashMap<Tenant, usize>,
    /// By resource, and then by storage.
    free_wholes: BTreeMap<(Tenant, u64), FreeWhole>,
    /// The cost of the retired ones and the free ones.
    whole_bytes: u64,

    /// The caller is recording commands that have no value yet.
    has_open_commands: bool,
}

fn cost(storage: &Storage) -> u64 {
    storage.size.max(LEAST_WHOLE_COST)
}

fn keys_of(tenant: Tenant) -> RangeInclusive<(Tenant, u64)> {
    (tenant, 0)..=(tenant, u64::MAX)
}

impl State {
    #[inline]
    fn retire_slot(&mut self, slot: Slot) {
        self.retired_slots.push(slot);
        self.occupied_bytes -= slot.bytes();
        self.retired_slot_bytes += slot.bytes();
    }

    #[inline]
    fn admits(&self, slot_bytes: u64, old: Option<Slot>) -> bool {
        old.is_some() || self.occupied_bytes + slot_bytes <= MAX_OCCUPIED_BYTES
    }

    fn stamp(&mut self, submitter: &Submitter) {
        let has_open_entries = self.retired_slots.has_open_entries() || self.retired_wholes.has_open_entries();
        if has_open_entries && !self.has_open_commands {
            let value = submitter.last_main_value();
            self.retired_slots.stamp(value);
            self.retired_wholes.stamp(value);
        }
    }

    /// Frees what the GPU is known to be done with.
    fn reclaim(&mut self, submitter: &Submitter) {
        self.stamp(submitter);
        let done = submitter.timelines.known_done().0[MAIN_QUEUE];
        // In reverse, so that they are taken in rising order again.
        for slot in self.retired_slots.take_free(done).rev() {
            self.retired_slot_bytes -= slot.bytes();
            self.slots.free(slot);
        }
        for (tenant, storage) in self.retired_wholes.take_free(done) {
            match self.retired_counts.get_mut(&tenant) {
                Some(count) => {
                    *count -= 1;
                    self.free_wholes.insert((tenant, storage.id), FreeWhole { storage, idle_since: None });
                }
                None => self.whole_bytes -= cost(&storage),
            }
        }
    }

    fn take_free_whole(&mut self, keys: RangeInclusive<(Tenant, u64)>) -> Option<Owner> {
        let key = *self.free_wholes.range(keys).next()?.0;
        let FreeWhole { storage, .. } = self.free_wholes.remove(&key)?;
        self.whole_bytes -= cost(&storage);
        Some(storage)
    }
}

#[derive(Default)]
pub(super) struct Renamer(Mutex<State>);

impl Renamer {
    /// While commands are open, they may use all that is retired.
    pub fn note_open_commands(&self, submitter: &Submitter) {
        let mut state = self.0.lock();
        state.stamp(submitter);
        state.has_open_commands = true;
    }

    pub fn note_sealed_commands(&self, submitter: &Submitter) {
        let mut state = self.0.lock();
        state.has_open_commands = false;
        state.stamp(submitter);
    }

    /// Takes a free slot in exchange for `old`, and makes `buffer` its page.
    #[inline]
    pub fn exchange_slot(
        &self,
        tenant: Tenant,
        size: u64,
        old: Option<Slot>,
        buffer: &mut Arc<Storage>,
    ) -> Option<Move> {
        let mut state = self.0.lock();
        if !state.admits(slot_bytes(size), old) {
            return None;
        }
        let vacancy = state.slots.take(slot_bytes(size), tenant)?;
        let moved = Move { slot: vacancy.slot, holds_foreign_bytes: vacancy.last_tenant != tenant };
        if !Arc::ptr_eq(buffer, vacancy.page) {
            *buffer = vacancy.page.clone();
        }
        state.occupied_bytes += moved.slot.bytes();
        if let Some(old) = old {
            state.retire_slot(old);
        }
        Some(moved)
    }

    /// For a buffer that [`Self::exchange_slot`] had nothing for.
    pub fn slot_supply(&self, size: u64, old: Option<Slot>, submitter: &Submitter) -> SlotSupply {
        let mut state = self.0.lock();
        if !state.admits(slot_bytes(size), old) {
            return SlotSupply::None;
        }
        state.reclaim(submitter);
        if state.slots.has_room(slot_bytes(size)) {
            return SlotSupply::Free;
        }
        if state.slots.bytes() < MAX_PAGE_BYTES {
            return SlotSupply::Short(Missing::NewMemory);
        }
        // Waiting for a few slots, which may well be of other sizes, would stall every discard.
        let is_worth_a_wait = state.retired_slot_bytes >= MAX_PAGE_BYTES / 4;
        match state.retired_slots.next_release() {
            Some(release) if is_worth_a_wait => SlotSupply::Short(Missing::Wait(release)),
            _ => SlotSupply::None,
        }
    }

    pub fn add_page(&self, buffer: Arc<Storage>) {
        debug_assert_eq!(buffer.shape.desc.width, PAGE_BYTES);
        self.0.lock().slots.add_page(buffer);
    }

    pub fn retire_slot(&self, slot: Slot) {
        self.0.lock().retire_slot(slot);
    }

    /// Finds a successor for a resource whose storage costs as much as `like`, and that may have `most_retired`.
    /// Whatever its size, it may have one.
    pub fn take_whole(
        &self,
        tenant: Tenant,
        like: &Storage,
        most_retired: usize,
        submitter: &Submitter,
    ) -> Result<Owner, Missing> {
        let mut state = self.0.lock();
        state.reclaim(submitter);
        if let Some(own) = state.take_free_whole(keys_of(tenant)) {
            return Ok(own);
        }
        let is_over_bytes = |state: &State| state.whole_bytes + cost(like) > MAX_WHOLE_BYTES;
        while is_over_bytes(&state) && state.take_free_whole((0, 0)..=(Tenant::MAX, u64::MAX)).is_some() {}
        let has_most = state.retired_counts.get(&tenant).is_some_and(|count| *count >= most_retired);
        match state.retired_wholes.next_release() {
            Some(release) if has_most || is_over_bytes(&state) => Err(Missing::Wait(release)),
            _ => Err(Missing::NewMemory),
        }
    }

    /// `last_use` is its value on the main timeline, unless the open commands use it.
    pub fn retire_whole(&self, tenant: Tenant, storage: Owner, last_use: Option<u64>) {
        let state = &mut *self.0.lock();
        state.whole_bytes += cost(&storage);
        *state.retired_counts.entry(tenant).or_default() += 1;
        let is_behind_open_entries = state.retired_wholes.has_open_entries();
        state.retired_wholes.push((tenant, storage));
        if let Some(value) = last_use.filter(|_| !is_behind_open_entries) {
            state.retired_wholes.stamp(value);
        }
    }

    /// A resource's whole storages, but for its current one.
    pub fn wholes_of(&self, tenant: Tenant) -> Vec<Arc<Storage>> {
        let state = self.0.lock();
        let count = state.retired_counts.get(&tenant).copied().unwrap_or(0);
        let retired = state.retired_wholes.iter().filter(|(owner, _)| *owner == tenant).take(count);
        let free = state.free_wholes.range(keys_of(tenant)).map(|(_, free)| &free.storage);
        retired.map(|(_, storage)| storage).chain(free).map(|storage| Arc::clone(storage)).collect()
    }

    /// The resource is gone.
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
