//! Data that starts or ends at a page whose touch kills the process.

use region::{Allocation, Protection};

/// Bytes with a guard page right after their end, or right before their start.
pub struct Guarded {
    pages: Allocation,
    start: usize,
    len: usize,
}

impl Guarded {
    pub fn new(bytes: &[u8], at_end: bool) -> Self {
        let (page, len) = (region::page::size(), bytes.len());
        let room = len.next_multiple_of(page);
        let pages = region::alloc(room + 2 * page, Protection::NONE).unwrap();
        // SAFETY: these pages are ours, and nothing refers to them yet.
        unsafe { region::protect(pages.as_ptr::<u8>().add(page), room, Protection::READ_WRITE) }.unwrap();
        let mut guarded = Self { pages, start: page + if at_end { room - len } else { 0 }, len };
        guarded.bytes().copy_from_slice(bytes);
        guarded
    }

    pub fn bytes(&mut self) -> &mut [u8] {
        // SAFETY: the range lies in the pages that were made writable.
        unsafe { std::slice::from_raw_parts_mut(self.pages.as_mut_ptr::<u8>().add(self.start), self.len) }
    }
}
