//! Direct3D 12's resource states.

use std::fmt;

bitflags::bitflags! {
    /// What a subresource is ready for. States that only read may be combined.
    #[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
    #[doc(alias = "D3D12_RESOURCE_STATES")]
    pub struct ResourceStates: u32 {
        /// Read as a vertex or constant buffer.
        const VERTEX_AND_CONSTANT_BUFFER = 0x1;
        /// Read as an index buffer.
        const INDEX_BUFFER = 0x2;
        /// Drawn to.
        const RENDER_TARGET = 0x4;
        /// Read and written by shaders.
        const UNORDERED_ACCESS = 0x8;
        /// Written by depth tests.
        const DEPTH_WRITE = 0x10;
        /// Read by depth tests.
        const DEPTH_READ = 0x20;
        /// Read by shaders other than the pixel shader.
        const NON_PIXEL_SHADER_RESOURCE = 0x40;
        /// Read by the pixel shader.
        const PIXEL_SHADER_RESOURCE = 0x80;
        /// Written by stream output.
        const STREAM_OUT = 0x100;
        /// Read as indirect arguments.
        const INDIRECT_ARGUMENT = 0x200;
        /// Written by copies.
        const COPY_DEST = 0x400;
        /// Read by copies.
        const COPY_SOURCE = 0x800;
        /// Written by a resolve.
        const RESOLVE_DEST = 0x1000;
        /// Read by a resolve.
        const RESOLVE_SOURCE = 0x2000;
    }
}

impl ResourceStates {
    /// The state for CPU access and for passing between kinds of queue.
    pub const COMMON: Self = Self::empty();
    /// The fixed state of buffers in an UPLOAD heap.
    pub const GENERIC_READ: Self = Self::from_bits_retain(0xAC3);

    const WRITES: Self = Self::RENDER_TARGET
        .union(Self::UNORDERED_ACCESS)
        .union(Self::DEPTH_WRITE)
        .union(Self::STREAM_OUT)
        .union(Self::COPY_DEST)
        .union(Self::RESOLVE_DEST);

    pub(crate) fn is_read_only(self) -> bool {
        !self.intersects(Self::WRITES)
    }

    /// A state that writes stands alone.
    pub(crate) fn is_valid(self) -> bool {
        self.is_read_only() || self.bits().is_power_of_two()
    }
}

impl fmt::Display for ResourceStates {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match *self {
            Self::COMMON => f.write_str("COMMON"),
            Self::GENERIC_READ => f.write_str("GENERIC_READ"),
            _ => bitflags::parser::to_writer(self, f),
        }
    }
}
