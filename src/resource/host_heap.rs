//! A heap in the caller's own memory.
#![allow(unsafe_code)]

use super::{Backing, Blueprint, Factory, HEAP_ALIGNMENT, HeapMemory, Storage};
use crate::error::{Error, Result, check_aligned, check_fits};
use crate::layout::{HeapType, ResourceDesc, Shape};
use crate::memory::ResourceKind;
use crate::vulkan::{Features, HostMemory, Residency};
use std::ptr::NonNull;
use std::sync::Arc;

impl Factory {
    /// As [`Self::heap`], it gives a buffer that spans the memory.
    ///
    /// # Safety
    /// The bytes must stay readable and writable while the heap lives.
    pub unsafe fn host_heap(&self, address: NonNull<u8>, size: u64) -> Result<Arc<Storage>> {
        let (gpu, table) = (self.gpu(), &self.allocator.table);
        if !gpu.features.contains(Features::HOST_MEMORY_IMPORT) {
            return Err(Error::MissingFeature {
                what: "heaps at an address, which need VK_EXT_external_memory_host for buffers",
            });
        }
        check_aligned("the size of a heap at an address", size, HEAP_ALIGNMENT)?;
        let shape = Shape::new(&ResourceDesc::buffer(size))?;
        self.build(&Blueprint::new(&shape, Residency::InHostMemory), |object, _| {
            let (needs, _) = object.requirements();
            check_fits("bytes of the heap", 0, needs.size, size)?;
            // The caller uses its own pointer, and flushes nothing.
            let mut ranking = table.rank(HeapType::Readback, ResourceKind::Buffer);
            ranking.retain(|&index| needs.memory_type_bits & (1 << index) != 0 && table.is_coherent(index));
            // SAFETY: the feature was checked, and the caller vouches for the bytes.
            let host = unsafe { HostMemory::import(gpu, address, size, &ranking) }?;
            let memory = self.allocator.borrow(host.memory, host.memory_type, 0..size, address)?;
            Ok(Backing::spanning(HeapMemory { host: Some(host), ..HeapMemory::new(memory, size, HeapType::Readback) }))
        })
    }
}
