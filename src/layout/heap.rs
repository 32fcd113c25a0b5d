//! Direct3D 12's heap types.

use super::{ResourceFlags, Shape};

/// Where a resource lives, and how the CPU reaches it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
#[doc(alias = "D3D12_HEAP_TYPE", alias = "D3D12_HEAP_PROPERTIES")]
pub enum HeapType {
    /// The GPU's fastest memory. It cannot be mapped.
    Default,
    /// Coherent memory that the CPU writes and the GPU reads. Buffers only.
    Upload,
    /// Cached memory that the GPU writes and the CPU reads. Buffers only.
    Readback,
    /// Device-local memory that the CPU can write. It needs UMA or a large BAR.
    GpuUpload,
    /// Memory chosen by its properties.
    Custom {
        /// How the CPU's cache treats the memory.
        page: CpuPageProperty,
        /// System or video memory.
        pool: MemoryPool,
    },
}

/// How the CPU sees a heap.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[doc(alias = "D3D12_CPU_PAGE_PROPERTY")]
pub enum CpuPageProperty {
    /// Not at all.
    NotAvailable = 1,
    /// Uncached: fast to write in order, and very slow to read.
    WriteCombine = 2,
    /// Cached.
    WriteBack = 3,
}

/// The physical memory behind a heap.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[doc(alias = "D3D12_MEMORY_POOL")]
pub enum MemoryPool {
    /// System memory, which on UMA is all there is.
    L0 = 1,
    /// A discrete GPU's video memory.
    L1 = 2,
}

impl HeapType {
    /// Whether resources in such a heap can be mapped.
    pub fn is_cpu_visible(self) -> bool {
        !matches!(self, Self::Default | Self::Custom { page: CpuPageProperty::NotAvailable, .. })
    }
}

bitflags::bitflags! {
    /// What a heap may hold, and whether it starts as zeros.
    #[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
    #[doc(alias = "D3D12_HEAP_FLAGS")]
    pub struct HeapFlags: u32 {
        /// No buffers.
        const DENY_BUFFERS = 0x4;
        /// No render targets or depth-stencil textures.
        const DENY_RT_DS_TEXTURES = 0x40;
        /// No other textures.
        const DENY_NON_RT_DS_TEXTURES = 0x80;
        /// Skips the clear, so the first contents are undefined.
        const CREATE_NOT_ZEROED = 0x1000;
    }
}

impl HeapFlags {
    /// The flag that keeps such a resource out.
    pub(crate) fn denial_of(shape: &Shape) -> Self {
        if shape.is_buffer() {
            Self::DENY_BUFFERS
        } else if shape.desc.flags.intersects(ResourceFlags::ALLOW_RENDER_TARGET | ResourceFlags::ALLOW_DEPTH_STENCIL) {
            Self::DENY_RT_DS_TEXTURES
        } else {
            Self::DENY_NON_RT_DS_TEXTURES
        }
    }
}
