//! Windows creates textures with more mips than the full chain, and Vulkan does not.
//!
//! The spare mips count in Direct3D 12's subresource indices, and are not stored. A write to one is dropped, and
//! a read gives the last stored mip, which has the same size.

use super::Shape;
use crate::error::{Error, Result};

impl Shape {
    /// The shape as the caller counts its subresources.
    pub fn as_declared(&self) -> Self {
        Self { desc: self.desc.with_mips(self.desc.mip_levels + self.spare_mips), spare_mips: 0, ..*self }
    }

    /// The stored subresource that a read of the caller's `index` reaches.
    #[inline]
    pub fn index_to_read(&self, index: u32) -> Result<u32> {
        if self.spare_mips == 0 {
            return Ok(index);
        }
        let (declared, count) = (self.as_declared().mips(), self.as_declared().subresource_count());
        if index >= count {
            return Err(Error::NoSuchSubresource { index, count });
        }
        Ok(index / declared * self.mips() + (index % declared).min(self.mips() - 1))
    }

    #[inline]
    pub fn is_spare(&self, index: u32) -> bool {
        self.spare_mips > 0 && index % self.as_declared().mips() >= self.mips()
    }
}
