//! Creates heaps and resources.
#![allow(unsafe_code)]

use super::states::check_state;
use super::tracked::Tracked;
use super::{Device, Heap, Resource};
use crate::error::{Error, Result, check_known};
use crate::layout::{
    Footprints, HeapFlags, HeapType, ResourceDesc, ResourceFlags, ResourceStates, Shape, default_alignment,
    footprints_of,
};
use crate::resource::{Blueprint, HEAP_ALIGNMENT};
use crate::submit::Owner;
use crate::vulkan::{Extras, Import, Residency};
use std::ptr::NonNull;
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

/// Where a new resource gets its memory.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub enum ResourceMemory<'a> {
    /// It has its own.
    Committed(HeapType, HeapFlags),
    /// At an offset in a heap.
    Placed(&'a Heap, u64),
    /// Later, in tiles.
    Reserved,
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
        self.create(ResourceMemory::Committed(heap, flags), desc, state, Extras::NONE)
    }

    /// Creates a committed, placed or reserved resource with more Vulkan properties than its description implies.
    ///
    /// # Safety
    /// The extras must be valid for such an object, with the features that the device has enabled.
    pub unsafe fn create_resource(
        &self,
        memory: ResourceMemory<'_>,
        desc: &ResourceDesc,
        state: ResourceStates,
        extras: &Extras,
    ) -> Result<Resource> {
        self.create(memory, desc, state, extras)
    }

    fn create(
        &self,
        memory: ResourceMemory<'_>,
        desc: &ResourceDesc,
        state: ResourceStates,
        extras: &Extras,
    ) -> Result<Resource> {
        let heap = match memory {
            ResourceMemory::Committed(heap, flags) => self.check_heap(heap, flags).map(|()| Some((heap, flags)))?,
            ResourceMemory::Placed(heap, _) => {
                self.check_owns("heap", &heap.device).map(|()| Some((heap.heap_type, heap.flags)))?
            }
            ResourceMemory::Reserved => None,
        };
        let shape = &self.check_resource(desc, heap, state)?;
        let storage = self.core().create_owned(|factory, fallback| match memory {
            ResourceMemory::Committed(heap, flags) => factory.committed(
                &Blueprint { heap, contents: flags.into(), extras, ..Blueprint::new(shape, Residency::Committed) },
                fallback,
            ),
            ResourceMemory::Placed(heap, offset) => factory.placed(shape, heap.memory(), offset, extras),
            ResourceMemory::Reserved => factory.reserved(shape, extras),
        })?;
        let storage =
            if let ResourceMemory::Placed(heap, _) = memory { storage.placed_in(&heap.buffer) } else { storage };
        Ok(self.resource(storage, heap.map(|(heap, _)| heap), state))
    }

    /// Makes a resource in a DEFAULT heap of the caller's object, such as a swapchain's image. It is never cleared
    /// or destroyed. The caller's own uses follow the rules of [`Resource::vulkan`].
    ///
    /// # Safety
    /// `import` must be truthful, match `desc`, and be shared with every queue family that uses it. The object must
    /// live until the resource is dropped and the GPU has finished with it, and share its memory with no other resource.
    pub unsafe fn import_resource(
        &self,
        import: &Import,
        desc: &ResourceDesc,
        state: ResourceStates,
    ) -> Result<Resource> {
        let shape = self.check_resource(desc, Some((HeapType::Default, HeapFlags::empty())), state)?;
        let storage = self.core().create_owned(|factory, _| factory.import(import, &shape))?;
        Ok(self.resource(storage, Some(HeapType::Default), state))
    }

    /// Creates a heap, whose bytes are zero unless the flags say otherwise.
    #[doc(alias = "CreateHeap")]
    pub fn create_heap(&self, size: u64, heap_type: HeapType, flags: HeapFlags) -> Result<Heap> {
        self.check_heap(heap_type, flags)?;
        let storage = self.core().create_owned(|factory, fallback| factory.heap(size, heap_type, flags, fallback))?;
        if !storage.undefined.is_empty() {
            // Resources in the heap cannot tell which of its bytes are still to be cleared.
            self.core().settle(&storage)?;
        }
        Ok(Heap { buffer: Arc::new(storage), heap_type, flags, device: self.clone() })
    }

    /// Makes a heap for buffers of the caller's own memory, so that the GPU copies straight from and to it.
    /// `size` is a multiple of 64 KiB, and `address` of the driver's alignment, which is usually a page.
    ///
    /// # Safety
    /// The bytes must stay readable and writable until the heap, its buffers and the lists that use them are
    /// dropped, and [`Self::wait_idle`] has then returned. The caller synchronises them as a mapped buffer's.
    #[doc(alias = "OpenExistingHeapFromAddress")]
    pub unsafe fn open_existing_heap_from_address(&self, address: NonNull<u8>, size: u64) -> Result<Heap> {
        // SAFETY: the caller makes the same promise.
        let storage = self.core().create_owned(|factory, _| unsafe { factory.host_heap(address, size) })?;
        let heap_type = self.get_custom_heap_properties(HeapType::Readback);
        let flags = HeapFlags::DENY_RT_DS_TEXTURES | HeapFlags::DENY_NON_RT_DS_TEXTURES;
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
        self.create(ResourceMemory::Placed(heap, offset), desc, state, Extras::NONE)
    }

    /// Creates a resource with no memory, for [`Queue::update_tile_mappings`](super::Queue::update_tile_mappings).
    #[doc(alias = "CreateReservedResource")]
    pub fn create_reserved_resource(&self, desc: &ResourceDesc, state: ResourceStates) -> Result<Resource> {
        self.create(ResourceMemory::Reserved, desc, state, Extras::NONE)
    }

    /// As the free function [`get_copyable_footprints`](crate::get_copyable_footprints), under this device's rules.
    #[doc(alias = "GetCopyableFootprints")]
    pub fn get_copyable_footprints(
        &self,
        desc: &ResourceDesc,
        first: u32,
        count: u32,
        base_offset: u64,
    ) -> Result<Footprints> {
        footprints_of(&self.rules().shape(desc)?, first, count, base_offset)
    }

    /// The room that these resources need in a heap. Under [`Rules::WindowsStrict`](crate::Rules::WindowsStrict),
    /// a bad description gives a size of `u64::MAX`, and no offsets.
    #[doc(alias = "GetResourceAllocationInfo")]
    pub fn get_resource_allocation_info(&self, descs: &[ResourceDesc]) -> Result<AllocationInfo> {
        // SAFETY: there are no extras.
        unsafe { self.get_resource_allocation_info_with_extras(descs, Extras::NONE) }
    }

    /// The room that these resources need in a heap if each has these extras.
    ///
    /// # Safety
    /// As for [`Self::create_resource`].
    pub unsafe fn get_resource_allocation_info_with_extras(
        &self,
        descs: &[ResourceDesc],
        extras: &Extras,
    ) -> Result<AllocationInfo> {
        let mut info = AllocationInfo {
            size: 0,
            alignment: if descs.is_empty() && !self.rules().is_strict() { HEAP_ALIGNMENT } else { 1 },
            offsets: Vec::new(),
        };
        for desc in descs {
            let shape = match self.rules().shape(desc) {
                Err(error) if self.rules().is_strict() => {
                    log::warn!("a resource has no size: {error}");
                    return Ok(AllocationInfo {
                        size: u64::MAX,
                        alignment: default_alignment(desc),
                        offsets: Vec::new(),
                    });
                }
                shape => shape?,
            };
            let needs = self.core().factory().placed_requirements(&shape, extras)?;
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
        // A reserved resource's tiles are numbered by its mips, so it has no spare ones.
        let shape = if heap.is_some() { self.rules().shape(desc) } else { Shape::new(desc) }?;
        check_state(state, self.rules())?;
        self.rules().check_first_state(&shape, state)?;
        let Some((heap, flags)) = heap else { return Ok(shape) };
        shape
            .require(!flags.intersects(HeapFlags::denial_of(&shape)), "the heap's flags deny this kind of resource")?;
        if let Some(needed) = Tracked::fixed_state(Some(heap)) {
            let writable = ResourceFlags::ALLOW_RENDER_TARGET | ResourceFlags::ALLOW_UNORDERED_ACCESS;
            let rule = "UPLOAD and READBACK heaps hold only buffers, without render-target or unordered-access flags";
            shape.require(shape.is_buffer() && !desc.flags.intersects(writable), rule)?;
            if !needed.contains(state) {
                self.rules().impossible_state(Error::WrongState { subresource: 0, actual: state, needed })?;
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
