//! Where drivers depart from the specification, or make a legal use slow.

use ash::vk::DriverId;

bitflags::bitflags! {
    #[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
    pub(crate) struct Quirks: u32 {
        /// `vkCmdCopyImage` of depth alone overwrites stencil, and the other way round.
        const IMAGE_COPY_IGNORES_ASPECT = 0x1;
        /// A sparse bind of imported host memory has no effect.
        const SPARSE_IGNORES_IMPORTED_MEMORY = 0x2;
    }
}

impl Quirks {
    pub(super) fn of(driver: DriverId, _vendor: u32) -> Self {
        match driver {
            DriverId::MESA_LLVMPIPE => Self::IMAGE_COPY_IGNORES_ASPECT | Self::SPARSE_IGNORES_IMPORTED_MEMORY,
            _ => Self::empty(),
        }
    }
}
