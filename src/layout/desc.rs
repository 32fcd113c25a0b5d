//! Resource descriptions, as the caller writes them.

use super::Format;
use std::fmt;

/// Whether a resource is a buffer or a texture, and of how many dimensions.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[doc(alias = "D3D12_RESOURCE_DIMENSION")]
pub enum Dimension {
    /// Plain bytes.
    Buffer = 1,
    /// A row of texels, or an array of rows.
    Texture1D = 2,
    /// An image or an array of images. Six square layers can be viewed as a cube.
    Texture2D = 3,
    /// A volume.
    Texture3D = 4,
}

bitflags::bitflags! {
    /// What a renderer may do with a resource. These decide its Vulkan usage.
    #[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
    #[doc(alias = "D3D12_RESOURCE_FLAGS")]
    pub struct ResourceFlags: u32 {
        /// Usable as a colour attachment.
        const ALLOW_RENDER_TARGET = 0x1;
        /// Usable as a depth-stencil attachment.
        const ALLOW_DEPTH_STENCIL = 0x2;
        /// Usable as a storage image or storage texel buffer.
        const ALLOW_UNORDERED_ACCESS = 0x4;
        /// Never sampled.
        const DENY_SHADER_RESOURCE = 0x8;
        /// The texture's state is promoted and decays as a buffer's does.
        const ALLOW_SIMULTANEOUS_ACCESS = 0x20;
    }
}

/// The size, format and flags of a resource.
///
/// Direct3D's limits apply: 16,384 texels along a side of a 1D or 2D texture, 2,048 along a side
/// of a 3D texture, and 2,048 array layers.
///
/// ```
/// # use subres::*;
/// // Zero asks for all mips.
/// let desc = ResourceDesc::texture_2d(Format::BC7_UNORM, 1024, 512).with_mips(0).with_layers(4);
/// assert_eq!(get_copyable_footprints(&desc, 0, 1, 0)?.total, 1024 * 512);
/// # Ok::<(), subres::Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
#[doc(alias = "D3D12_RESOURCE_DESC")]
pub struct ResourceDesc {
    /// Buffer or texture.
    pub dimension: Dimension,
    /// The alignment wanted in a heap: 4 KiB, 64 KiB, 4 MiB, or 0 for the default.
    pub alignment: u64,
    /// Texels in a row of mip 0, or bytes in a buffer.
    pub width: u64,
    /// Rows of texels in mip 0.
    pub height: u32,
    /// Slices of a 3D texture, or layers of any other.
    pub depth_or_array_size: u16,
    /// The number of mips. 0 asks for the full chain.
    pub mip_levels: u16,
    /// [`Format::UNKNOWN`] for a buffer.
    pub format: Format,
    /// Samples in each texel.
    pub sample_count: u32,
    /// What a renderer may do with the resource.
    pub flags: ResourceFlags,
}

impl ResourceDesc {
    /// A buffer of `size` bytes.
    pub const fn buffer(size: u64) -> Self {
        Self {
            dimension: Dimension::Buffer,
            alignment: 0,
            width: size,
            height: 1,
            depth_or_array_size: 1,
            mip_levels: 1,
            format: Format::UNKNOWN,
            sample_count: 1,
            flags: ResourceFlags::empty(),
        }
    }

    /// A 1D texture with one mip and one layer.
    pub const fn texture_1d(format: Format, width: u32) -> Self {
        Self { dimension: Dimension::Texture1D, format, ..Self::buffer(width as u64) }
    }

    /// A 2D texture with one mip and one layer.
    pub const fn texture_2d(format: Format, width: u32, height: u32) -> Self {
        Self { dimension: Dimension::Texture2D, height, ..Self::texture_1d(format, width) }
    }

    /// A 3D texture with one mip.
    pub const fn texture_3d(format: Format, width: u32, height: u32, depth: u16) -> Self {
        Self { dimension: Dimension::Texture3D, depth_or_array_size: depth, ..Self::texture_2d(format, width, height) }
    }

    /// Six square layers with one mip.
    pub const fn cube(format: Format, size: u32) -> Self {
        Self::texture_2d(format, size, size).with_layers(6)
    }

    /// Sets the number of mips. 0 asks for the full chain.
    pub const fn with_mips(self, mip_levels: u16) -> Self {
        Self { mip_levels, ..self }
    }

    /// Sets the number of array layers.
    pub const fn with_layers(self, layers: u16) -> Self {
        Self { depth_or_array_size: layers, ..self }
    }

    /// Sets the number of samples in each texel.
    pub const fn with_samples(self, sample_count: u32) -> Self {
        Self { sample_count, ..self }
    }

    /// Sets the flags.
    pub const fn with_flags(self, flags: ResourceFlags) -> Self {
        Self { flags, ..self }
    }
}

impl fmt::Display for ResourceDesc {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { width, height, depth_or_array_size: count, format, .. } = *self;
        match self.dimension {
            Dimension::Buffer => write!(f, "buffer of {width} bytes")?,
            Dimension::Texture1D => write!(f, "1D {format} texture of {width}")?,
            Dimension::Texture2D => write!(f, "2D {format} texture of {width}x{height}")?,
            Dimension::Texture3D => write!(f, "3D {format} texture of {width}x{height}x{count}")?,
        }
        if count != 1 && self.dimension != Dimension::Texture3D {
            write!(f, ", {count} layers")?;
        }
        match self.mip_levels {
            0 => write!(f, ", all mips")?,
            1 => {}
            mips => write!(f, ", {mips} mips")?,
        }
        if self.sample_count != 1 {
            write!(f, ", {} samples", self.sample_count)?;
        }
        self.flags.iter_names().try_for_each(|(name, _)| write!(f, ", {name}"))
    }
}
