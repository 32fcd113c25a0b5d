//! The slots that small buffers are renamed among.
//!
//! A page is one large buffer, cut into equal slots whose size is a power of two. A slot that was replaced is retired.
//! Later it gets a stamp: the value of the main timeline by which all that can use it has finished. Once that is
//! reached, it is free. So a draw costs no tracking, and a buffer that is never discarded again holds only its slot.
#![forbid(unsafe_code)]

use crate::resource::{LEAST_OFFSET_ALIGNMENT, Storage};
use crate::submit::Submitter;
use crate::vulkan::MAIN_QUEUE;
use parking_lot::Mutex;
use std::collections::VecDeque;
use std::sync::Arc;
use std::time::{Duration, Instant};

pub(crate) const PAGE_BYTES: u64 = 2 << 20;
pub(crate) const LARGEST_SLOT: u64 = 256 << 10;
const CLASSES: usize = (LARGEST_SLOT / LEAST_OFFSET_ALIGNMENT).ilog2() as usize + 1;
const MAX_SPARE_BYTES: u64 = 64 << 20;

#[derive(Clone, Copy)]
pub(crate) struct Slot {
    class: u16,
    index: u16,
    page: u32,
}

fn class_of(size: u64) -> usize {
    size.div_ceil(LEAST_OFFSET_ALIGNMENT).next_power_of_two().ilog2() as usize
}

fn slot_bytes(class: usize) -> u64 {
    LEAST_OFFSET_ALIGNMENT << class
}

impl Slot {
    fn bytes(&self) -> u64 {
        slot_bytes(self.class.into())
    }

    pub fn offset(&self) -> u64 {
        u64::from(self.index) * self.bytes()
    }
}

struct Page {
    buffer: Arc<Storage>,
    free: Vec<u16>,
    /// When a trim first found every slot free.
    idle_since: Option<Instant>,
}

#[derive(Default)]
struct Class {
    /// A slot knows its page by index, so a freed page leaves a gap.
    pages: Vec<Option<Page>>,
    /// No page before this one has a free slot. Filling the first lets the last ones empty.
    first_with_room: usize,
}

impl Class {
    #[inline]
    fn page_with_room(&mut self) -> Option<&mut Page> {
        while self.pages.get(self.first_with_room)?.as_ref().is_none_or(|page| page.free.is_empty()) {
            self.first_with_room += 1;
        }
        self.pages[self.first_with_room].as_mut()
    }
}

#[derive(Default)]
struct State {
    classes: [Class; CLASSES],
    retired: VecDeque<Slot>,
    /// A value for each run of retired slots, with the length of the run.
    stamps: VecDeque<(u64, usize)>,
    unstamped: usize,
    /// The caller is recording commands that have no value yet.
    has_open_commands: bool,
    retired_bytes: u64,
    /// The bytes of the pages, less those of the slots that buffers are in.
    spare_bytes: u64,
}

impl State {
    #[inline]
    fn retire(&mut self, slot: Slot) {
        self.retired.push_back(slot);
        self.unstamped += 1;
        self.retired_bytes += slot.bytes();
        self.spare_bytes += slot.bytes();
    }

    fn stamp(&mut self, submitter: &Submitter) {
        if self.unstamped > 0 && !self.has_open_commands {
            self.stamps.push_back((submitter.last_main_value(), std::mem::take(&mut self.unstamped)));
        }
    }

    fn reclaim(&mut self, submitter: &Submitter) {
        self.stamp(submitter);
        let done = submitter.timelines.known_done().0[MAIN_QUEUE];
        let finished = self.stamps.partition_point(|(value, _)| *value <= done);
        let count: usize = self.stamps.drain(..finished).map(|(_, count)| count).sum();
        // In reverse, so that they are taken in rising order again.
        for slot in self.retired.drain(..count).rev() {
            let class = &mut self.classes[usize::from(slot.class)];
            class.first_with_room = class.first_with_room.min(slot.page as usize);
            class.pages[slot.page as usize].iter_mut().for_each(|page| page.free.push(slot.index));
            self.retired_bytes -= slot.bytes();
        }
    }

    fn remove_empty_pages(&mut self, age: Duration) -> Vec<Page> {
        let mut removed = Vec::new();
        for (index, class) in self.classes.iter_mut().enumerate() {
            let has_aged = |page: &mut Page| {
                let is_empty = page.free.len() as u64 * slot_bytes(index) == PAGE_BYTES;
                is_empty && page.idle_since.get_or_insert_with(Instant::now).elapsed() >= age
            };
            removed.extend(class.pages.iter_mut().filter_map(|page| page.take_if(has_aged)));
        }
        self.spare_bytes -= removed.len() as u64 * PAGE_BYTES;
        removed
    }
}

/// What it takes to get a slot.
pub(crate) enum SlotNeed {
    Nothing,
    Page,
    /// The bound is reached. The oldest retired slots are free at this value, or else wait for the open commands.
    Wait(Option<u64>),
}

#[derive(Default)]
pub(crate) struct Slots(Mutex<State>);

impl Slots {
    /// Takes a free slot in exchange for `old`, and makes `buffer` its page.
    #[inline]
    pub fn exchange(&self, size: u64, old: Option<Slot>, buffer: &mut Arc<Storage>) -> Option<Slot> {
        let (state, class) = (&mut *self.0.lock(), class_of(size));
        let page = state.classes[class].page_with_room()?;
        let index = page.free.pop()?;
        page.idle_since = None;
        if !Arc::ptr_eq(buffer, &page.buffer) {
            *buffer = page.buffer.clone();
        }
        state.spare_bytes -= slot_bytes(class);
        old.into_iter().for_each(|old| state.retire(old));
        Some(Slot { class: class as u16, index, page: state.classes[class].first_with_room as u32 })
    }

    pub fn retire(&self, slot: Slot) {
        self.0.lock().retire(slot);
    }

    /// While commands are open, they may use any slot that is retired.
    pub fn set_open_commands(&self, are_open: bool, submitter: &Submitter) {
        let mut state = self.0.lock();
        state.stamp(submitter);
        state.has_open_commands = are_open;
        state.stamp(submitter);
    }

    /// Frees the slots that the GPU is known to be done with, and says what is still missing for `size` bytes.
    pub fn need(&self, size: u64, submitter: &Submitter) -> SlotNeed {
        let mut state = self.0.lock();
        state.reclaim(submitter);
        if state.classes[class_of(size)].page_with_room().is_some() {
            return SlotNeed::Nothing;
        }
        if state.retired_bytes + PAGE_BYTES > MAX_SPARE_BYTES {
            return SlotNeed::Wait(state.stamps.front().map(|(value, _)| *value));
        }
        if state.spare_bytes + PAGE_BYTES > MAX_SPARE_BYTES {
            let removed = state.remove_empty_pages(Duration::ZERO);
            drop((state, removed));
        }
        SlotNeed::Page
    }

    pub fn add_page(&self, size: u64, buffer: Arc<Storage>) {
        let (state, class) = (&mut *self.0.lock(), class_of(size));
        let free = (0..(PAGE_BYTES / slot_bytes(class)) as u16).rev().collect();
        let Class { pages, first_with_room } = &mut state.classes[class];
        let index = pages.iter().position(Option::is_none).unwrap_or(pages.len());
        pages.resize_with(pages.len().max(index + 1), || None);
        pages[index] = Some(Page { buffer, free, idle_since: None });
        *first_with_room = index.min(*first_with_room);
        state.spare_bytes += PAGE_BYTES;
    }

    /// Frees the pages that have been empty for `age`.
    pub(super) fn trim(&self, age: Duration, submitter: &Submitter) {
        let mut state = self.0.lock();
        state.reclaim(submitter);
        let removed = state.remove_empty_pages(age);
        drop((state, removed));
    }

    pub(super) fn bytes(&self) -> u64 {
        self.0.lock().spare_bytes
    }
}
