//! Large buffers in upload memory, in which small buffers live at offsets.
#![allow(unsafe_code)]

use super::storage::Placement;
use super::{Backing, Blueprint, Contents, Factory, HeapMemory, MappedBuffer, Storage};
use crate::error::{Result, check_fits};
use crate::layout::{HeapType, ResourceDesc, Shape};
use crate::memory::{Fallback, Request, ResourceKind};
use crate::vulkan::Residency;
use std::sync::Arc;

/// Every limit on the offset of a binding divides this.
pub(crate) const LEAST_OFFSET_ALIGNMENT: u64 = 256;

impl Factory {
    /// Its memory is a heap, so that a part of it can get a Vulkan buffer of its own. It does not count as mappable,
    /// since only the context has pointers into it, and the context follows hazards.
    pub fn page(&self, size: u64, fallback: Fallback) -> Result<Arc<Storage>> {
        let shape = Shape::new(&ResourceDesc::buffer(size))?;
        let ranking = self.allocator.table.rank(HeapType::Upload, ResourceKind::Buffer);
        let blueprint =
            Blueprint { contents: Contents::Zeros, has_one_queue: true, ..Blueprint::new(&shape, Residency::Placed) };
        let page = self.build(&blueprint, |object, _| {
            // SAFETY: no other thread has the new object.
            unsafe { object.set_name("subres renamed buffers") };
            let (mut requirements, _) = object.requirements();
            requirements.alignment = requirements.alignment.max(LEAST_OFFSET_ALIGNMENT);
            let request = Request { small_blocks: true, ..Request::new(requirements, &ranking, fallback) };
            Ok(Backing::spanning(HeapMemory::new(
                self.allocator.allocate(&request)?,
                requirements.size,
                blueprint.heap,
            )))
        })?;
        MappedBuffer::require(&page)?.zero_if_undefined()?;
        Ok(page)
    }

    /// A buffer of `shape` that is the bytes of a page from `offset` on.
    pub fn part_of_page(&self, page: &Storage, offset: u64, shape: &Shape) -> Result<Arc<Storage>> {
        let heap = &page.placement().expect("a page is placed in its memory").heap;
        self.build(&Blueprint::new(shape, Residency::Placed), |object, _| {
            let (needs, _) = object.requirements();
            check_fits("bytes of the page", offset, needs.size, heap.size)?;
            heap.check_binding(&needs, offset)?;
            Ok(Backing::Placed(Placement { heap: heap.clone(), bytes: offset..offset + shape.desc.width }))
        })
    }
}
