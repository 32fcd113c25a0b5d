//! Where drivers depart from the specification.

use ash::vk;

bitflags::bitflags! {
    #[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
    pub(crate) struct Quirks: u32 {
        /// `vkCmdCopyImage` of depth alone overwrites stencil, and the other way round.
        const IMAGE_COPY_IGNORES_ASPECT = 0x1;
    }
}

const TABLE: [(vk::DriverId, Quirks); 1] = [(vk::DriverId::MESA_LLVMPIPE, Quirks::IMAGE_COPY_IGNORES_ASPECT)];

impl Quirks {
    pub(super) fn of(driver: vk::DriverId) -> Self {
        TABLE.into_iter().filter(|(id, _)| *id == driver).map(|(_, quirks)| quirks).collect()
    }
}
