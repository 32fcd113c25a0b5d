//! The slots that small buffers live in.
//!
//! A *page* is one large buffer. It is cut into *runs*, and a run into equal slots whose size is a power of two. An
//! empty run can take any size, so a buffer that stays in its slot keeps little from the others.

use crate::resource::{LEAST_OFFSET_ALIGNMENT, Storage};
use std::sync::Arc;
use std::time::{Duration, Instant};

pub(super) const PAGE_BYTES: u64 = 2 << 20;
pub(super) const LARGEST_SLOT: u64 = 256 << 10;
const RUN_BYTES: u64 = LARGEST_SLOT;
const RUNS_IN_PAGE: usize = (PAGE_BYTES / RUN_BYTES) as usize;
const SLOT_SIZES: usize = (LARGEST_SLOT / LEAST_OFFSET_ALIGNMENT).ilog2() as usize + 1;

/// Stands for one resource. Zero stands for none.
pub(super) type Tenant = u64;

#[derive(Clone, Copy)]
pub(super) struct Slot {
    /// Counted through all pages.
    run: u16,
    index: u16,
    bytes: u32,
}

impl Slot {
    pub fn bytes(&self) -> u64 {
        self.bytes.into()
    }

    /// In its page.
    pub fn offset(&self) -> u64 {
        u64::from(self.run) % RUNS_IN_PAGE as u64 * RUN_BYTES + u64::from(self.index) * self.bytes()
    }
}

pub(super) fn slot_bytes(size: u64) -> u64 {
    size.next_power_of_two().max(LEAST_OFFSET_ALIGNMENT)
}

fn size_index(slot_bytes: u64) -> usize {
    (slot_bytes / LEAST_OFFSET_ALIGNMENT).ilog2() as usize
}

#[derive(Default)]
struct Run {
    slot_bytes: u64,
    free: Vec<u16>,
    /// The last of each slot.
    tenants: Vec<Tenant>,
}

impl Run {
    fn is_empty(&self) -> bool {
        self.free.len() == self.tenants.len()
    }

    fn has_room_for(&self, slot_bytes: u64) -> bool {
        if self.slot_bytes == slot_bytes { !self.free.is_empty() } else { self.is_empty() }
    }

    #[cold]
    fn cut_into(&mut self, slot_bytes: u64) {
        let count = (RUN_BYTES / slot_bytes) as u16;
        *self = Self { slot_bytes, free: (0..count).rev().collect(), tenants: vec![0; count.into()] };
    }
}

struct Page {
    buffer: Arc<Storage>,
    runs: [Run; RUNS_IN_PAGE],
    /// When a trim first found every slot free.
    idle_since: Option<Instant>,
}

#[derive(Default)]
pub(super) struct Slots {
    /// A slot knows its page by index, so a freed page leaves a gap.
    pages: Vec<Option<Page>>,
    /// For each size, no run before this one has room. Filling the first lets the last pages empty.
    first_with_room: [usize; SLOT_SIZES],
}

impl Slots {
    #[inline]
    pub fn run_with_room(&mut self, slot_bytes: u64) -> Option<usize> {
        let run = &mut self.first_with_room[size_index(slot_bytes)];
        loop {
            match self.pages.get(*run / RUNS_IN_PAGE)? {
                Some(page) if page.runs[*run % RUNS_IN_PAGE].has_room_for(slot_bytes) => return Some(*run),
                _ => *run += 1,
            }
        }
    }

    /// Gives a slot with its last tenant, as far as that is known, and makes `buffer` its page.
    #[inline]
    pub fn take(&mut self, slot_bytes: u64, tenant: Tenant, buffer: &mut Arc<Storage>) -> Option<(Slot, Tenant)> {
        let number = self.run_with_room(slot_bytes)?;
        let page = self.pages[number / RUNS_IN_PAGE].as_mut()?;
        page.idle_since = None;
        let run = &mut page.runs[number % RUNS_IN_PAGE];
        if run.slot_bytes != slot_bytes {
            run.cut_into(slot_bytes);
        }
        let index = run.free.pop()?;
        let last_tenant = std::mem::replace(&mut run.tenants[usize::from(index)], tenant);
        if !Arc::ptr_eq(buffer, &page.buffer) {
            *buffer = page.buffer.clone();
        }
        Some((Slot { run: number as u16, index, bytes: slot_bytes as u32 }, last_tenant))
    }

    pub fn free(&mut self, slot: Slot) {
        let number = usize::from(slot.run);
        let Some(page) = &mut self.pages[number / RUNS_IN_PAGE] else { return };
        let run = &mut page.runs[number % RUNS_IN_PAGE];
        run.free.push(slot.index);
        if run.is_empty() {
            self.note_room_for_all(number);
        } else {
            let first = &mut self.first_with_room[size_index(slot.bytes())];
            *first = number.min(*first);
        }
    }

    fn note_room_for_all(&mut self, run: usize) {
        for first in &mut self.first_with_room {
            *first = run.min(*first);
        }
    }

    pub fn add_page(&mut self, buffer: Arc<Storage>) {
        let index = self.pages.iter().position(Option::is_none).unwrap_or(self.pages.len());
        if index == self.pages.len() {
            self.pages.push(None);
        }
        self.pages[index] = Some(Page { buffer, runs: Default::default(), idle_since: None });
        self.note_room_for_all(index * RUNS_IN_PAGE);
    }

    /// Takes out the pages that have been empty for `age`.
    pub fn remove_empty_pages(&mut self, age: Duration) -> Vec<Arc<Storage>> {
        let has_aged = |page: &mut Page| {
            page.runs.iter().all(Run::is_empty) && page.idle_since.get_or_insert_with(Instant::now).elapsed() >= age
        };
        self.pages.iter_mut().filter_map(|page| page.take_if(has_aged)).map(|page| page.buffer).collect()
    }

    /// Of all pages.
    pub fn bytes(&self) -> u64 {
        self.pages.iter().flatten().count() as u64 * PAGE_BYTES
    }
}
