//! Creates heaps and resources.

use super::states::check_state;
use super::tracked::Tracked;
use super::{Device, Heap, Resource};
use crate::error::{Error, Result, check_known};
use crate::layout::{HeapFlags, HeapType, ResourceDesc, ResourceFlags, ResourceStates, Shape};
use crate::resource::{Committed, HEAP_ALIGNMENT};
use crate::submit::Owner;
use std::sync::Arc;

/// The room that resources need when they are placed one after another.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
#[doc(alias = "D3D12_RESOURCE_ALLOCATION_INFO")]
pub struct AllocationInfo {
    /// Bytes for all of them.
    pub size: u64,
    /// The largest of their alignments.
    pub alignment: u64,
    /// Where each one starts.
    pub offsets: Vec<u64>,
}

impl Device {
    /// Creates a resource with memory of its own, which reads as zero.
    #[doc(alias = "CreateCommittedResource")]
    pub fn create_committed_resource(
        &self,
        heap: HeapType,
        desc: &ResourceDesc,
        state: ResourceStates,
    ) -> Result<Resource> {
        self.create_committed_resource_with_flags(heap, HeapFlags::empty(), desc, state)
    }

    /// Like [`Self::create_committed_resource`], with flags such as `CREATE_NOT_ZEROED`.
    pub fn create_committed_resource_with_flags(
        &self,
        heap: HeapType,
        flags: HeapFlags,
        desc: &ResourceDesc,
        state: ResourceStates,
    ) -> Result<Resource> {
        self.check_heap(heap, flags)?;
        let shape = self.check_resource(desc, Some((heap, flags)), state)?;
        let wanted = Committed { contents: flags.into(), ..Committed::zeroed(&shape, heap) };
        let storage = self.memory().create_owned(|factory, fallback| factory.committed(wanted, fallback))?;
        Ok(self.resource(storage, Some(heap), state))
    }

    /// Creates a heap, whose bytes are zero unless the flags say otherwise.
    #[doc(alias = "CreateHeap")]
    pub fn create_heap(&self, size: u64, heap_type: HeapType, flags: HeapFlags) -> Result<Heap> {
        self.check_heap(heap_type, flags)?;
        let storage = self.memory().create_owned(|factory, fallback| factory.heap(size, heap_type, flags, fallback))?;
        if !storage.undefined.is_empty() {
            // Resources in the heap cannot tell which of its bytes are still to be cleared.
            self.transfers().settle(&storage)?;
        }
        Ok(Heap { buffer: Arc::new(storage), heap_type, flags, device: self.clone() })
    }

    /// Creates a resource at `offset` in a heap. It is never cleared, since it may alias another.
    #[doc(alias = "CreatePlacedResource")]
    pub fn create_placed_resource(
        &self,
        heap: &Heap,
        offset: u64,
        desc: &ResourceDesc,
        state: ResourceStates,
    ) -> Result<Resource> {
        self.check_owns("heap", &heap.device)?;
        let shape = self.check_resource(desc, Some((heap.heap_type, heap.flags)), state)?;
        let storage = self.memory().create_owned(|factory, _| factory.placed(&shape, heap.memory(), offset))?;
        Ok(self.resource(storage, Some(heap.heap_type), state))
    }

    /// Creates a resource with no memory, for [`Queue::update_tile_mappings`](super::Queue::update_tile_mappings).
    #[doc(alias = "CreateReservedResource")]
    pub fn create_reserved_resource(&self, desc: &ResourceDesc, state: ResourceStates) -> Result<Resource> {
        let shape = self.check_resource(desc, None, state)?;
        Ok(self.resource(self.memory().create_owned(|factory, _| factory.reserved(&shape))?, None, state))
    }

    /// The room that these resources need in a heap.
    #[doc(alias = "GetResourceAllocationInfo")]
    pub fn get_resource_allocation_info(&self, descs: &[ResourceDesc]) -> Result<AllocationInfo> {
        let mut info = AllocationInfo {
            size: 0,
            alignment: if descs.is_empty() { HEAP_ALIGNMENT } else { 1 },
            offsets: Vec::new(),
        };
        for desc in descs {
            let needs = self.memory().factory.placed_requirements(&Shape::new(desc)?)?;
            let offset = info.size.next_multiple_of(needs.alignment);
            info.offsets.push(offset);
            (info.size, info.alignment) = (offset + needs.size, info.alignment.max(needs.alignment));
        }
        info.size = info.size.next_multiple_of(info.alignment);
        Ok(info)
    }

    fn check_heap(&self, heap: HeapType, flags: HeapFlags) -> Result<()> {
        check_known("heap flag", flags)?;
        self.memory_table().check_heap_type(heap)
    }

    fn check_resource(
        &self,
        desc: &ResourceDesc,
        heap: Option<(HeapType, HeapFlags)>,
        state: ResourceStates,
    ) -> Result<Shape> {
        let shape = Shape::new(desc)?;
        check_state(state).or_else(|error| self.0.rules.wrong_state(error))?;
        let Some((heap, flags)) = heap else { return Ok(shape) };
        shape
            .require(!flags.intersects(HeapFlags::denial_of(&shape)), "the heap's flags deny this kind of resource")?;
        if let Some(needed) = Tracked::fixed_state(Some(heap)) {
            let writable = ResourceFlags::ALLOW_RENDER_TARGET | ResourceFlags::ALLOW_UNORDERED_ACCESS;
            let rule = "UPLOAD and READBACK heaps hold only buffers, without render-target or unordered-access flags";
            shape.require(shape.is_buffer() && !desc.flags.intersects(writable), rule)?;
            if !needed.contains(state) {
                self.0.rules.wrong_state(Error::WrongState { subresource: 0, actual: state, needed })?;
            }
        }
        Ok(shape)
    }

    fn resource(&self, storage: Owner, heap: Option<HeapType>, state: ResourceStates) -> Resource {
        Resource {
            storage: Arc::clone(&storage),
            tracked: Arc::new(Tracked::new(storage, heap, state)),
            device: self.clone(),
        }
    }
}
