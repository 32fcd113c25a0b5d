//! Large buffers in upload memory, in which small buffers live at offsets.

use super::storage::Placement;
use super::tracker::Tracker;
use super::{Backing, Contents, Factory, HeapMemory, MappedBuffer, Storage};
use crate::error::{Result, check_fits};
use crate::layout::{HeapType, ResourceDesc, Shape};
use crate::memory::{Fallback, Request, ResourceKind};
use crate::vulkan::{Extras, OwnedObject, Residency};
use std::sync::Arc;

impl Factory {
    /// Its memory is a heap, so that a part of it can get a Vulkan buffer of its own.
    pub fn page(&self, size: u64, fallback: Fallback) -> Result<Arc<Storage>> {
        let shape = Shape::new(&ResourceDesc::buffer(size))?;
        let object = OwnedObject::buffer(self.gpu(), size, shape.desc.flags, Residency::Placed, Extras::NONE)?;
        let (mut requirements, _) = object.requirements();
        requirements.alignment = requirements.alignment.max(LEAST_OFFSET_ALIGNMENT);
        let ranking = self.allocator.table.rank(HeapType::Upload, ResourceKind::Buffer);
        let request = Request {
            requirements,
            ranking: &ranking,
            dedicated: None,
            linear: true,
            opaque: false,
            small_blocks: true,
            fallback,
        };
        let memory = self.allocator.allocate(&request)?;
        // Only the context has pointers into it, and the context follows hazards.
        let heap = HeapMemory {
            size: memory.size(),
            memory,
            tracker: Tracker::default(),
            mappable: false,
            host: None,
            takes_host_images: false,
        };
        // SAFETY: no other thread has the new object.
        unsafe { object.set_name("subres renamed buffers") };
        let page = self.place(object, &shape, &Arc::new(heap), 0, Contents::Zeros)?;
        MappedBuffer::require(&page)?.zero_if_undefined()?;
        Ok(page)
    }

    /// A buffer of `shape` that is the bytes of a page from `offset` on.
    pub fn part_of_page(&self, page: &Storage, offset: u64, shape: &Shape) -> Result<Arc<Storage>> {
        let heap = &page.placement().expect("a page is placed in its memory").heap;
        let object =
            OwnedObject::buffer(self.gpu(), shape.desc.width, shape.desc.flags, Residency::Placed, Extras::NONE)?;
        let (needs, _) = object.requirements();
        check_fits("bytes of the page", offset, needs.size, heap.size)?;
        heap.check_binding(&needs, offset)?;
        self.place(object, shape, heap, offset, Contents::Anything)
    }

    fn place(
        &self,
        object: OwnedObject,
        shape: &Shape,
        heap: &Arc<HeapMemory>,
        offset: u64,
        contents: Contents,
    ) -> Result<Arc<Storage>> {
        // SAFETY: the object is new, the memory meets its requirements there, and the storage owns both.
        unsafe { object.bind(heap.memory.at(offset)) }?;
        let placement = Placement { heap: heap.clone(), bytes: offset..offset + shape.desc.width, author: None };
        Ok(self.finish(Storage::new(object, Backing::Placed(placement), shape, None, contents), None))
    }
}

/// Every limit on the offset of a binding divides this.
pub(crate) const LEAST_OFFSET_ALIGNMENT: u64 = 256;
