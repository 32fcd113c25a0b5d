//! DXGI formats, and how their bytes are laid out.

use super::format_table;
use std::fmt;

/// A `DXGI_FORMAT`, by its number.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[doc(alias = "DXGI_FORMAT")]
pub struct Format(pub u32);

/// It fits in a register, which spares a small write a trip through memory.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Layout {
    /// Bytes in a texel.
    Texel(u32),
    /// Bytes in a 4x4 block.
    Compressed(u32),
    /// A block's width and height, and its bytes, in a Vulkan format that Direct3D lacks.
    Blocks([u8; 2], u32),
    /// Texels of one row that share a block, and the block's bytes.
    Packed(u8, u32),
    /// Bytes in a texel.
    Depth(u32),
    /// Bytes in a texel when Direct3D 11 packs both planes together.
    DepthStencil(u32),
    /// Bytes in a luma sample, and the subsampling of the interleaved chroma plane.
    TwoPlanes(u32, [u8; 2]),
    /// Bytes in a sample, and the subsampling of the two chroma planes.
    ThreePlanes(u32, [u8; 2]),
}

struct Row {
    name: &'static str,
    family: Format,
    layout: Layout,
}

macro_rules! define_formats {
    ($($name:ident = $number:literal, $family:ident, $layout:ident $arguments:tt, $vulkan:ident;)*) => {
        impl Format {
            $(#[doc = concat!("`DXGI_FORMAT_", stringify!($name), "`")]
            pub const $name: Self = Self($number);)*

            /// Every texture format that the library knows, in the order of their numbers.
            pub const ALL: &[Self] = &[$(Self::$name),*];

            fn row(self) -> Option<&'static Row> {
                match self.0 {
                    $($number => Some(&Row {
                        name: stringify!($name),
                        family: Self::$family,
                        layout: Layout::$layout $arguments,
                    }),)*
                    _ => None,
                }
            }
        }
    };
}
format_table!(define_formats);

impl Format {
    /// `DXGI_FORMAT_UNKNOWN`, the format of buffers.
    pub const UNKNOWN: Self = Self(0);

    /// The number of planes in Direct3D 12: two for depth-stencil, two or three for planar video.
    pub fn plane_count(self) -> u32 {
        self.known_layout().map_or(1, Layout::plane_count)
    }

    pub(super) fn known_layout(self) -> Option<Layout> {
        self.row().map(|row| row.layout)
    }

    pub(super) fn name(self) -> Option<&'static str> {
        self.row().map(|row| row.name)
    }

    /// The typeless format of this one's family, or itself if it has none.
    pub(crate) fn family(self) -> Self {
        self.row().map_or(self, |row| row.family)
    }

    pub(crate) fn is_typeless(self) -> bool {
        self.name_ends_with("_TYPELESS")
    }

    /// Whether Direct3D copies the raw blocks of this format to and from `other`.
    pub(crate) fn copies_with(self, other: Self) -> bool {
        self.family() == other.family() || self.is_block_of(other) || other.is_block_of(self)
    }

    fn is_block_of(self, texel: Self) -> bool {
        let families: &[Self] = match self.known_layout() {
            Some(Layout::Compressed(8)) => &[Self::R16G16B16A16_TYPELESS, Self::R32G32_TYPELESS],
            Some(Layout::Compressed(_)) => &[Self::R32G32B32A32_TYPELESS],
            _ if self == Self::R9G9B9E5_SHAREDEXP => &[Self::R32_TYPELESS],
            _ => &[],
        };
        families.contains(&texel.family())
    }

    pub(crate) fn is_integer(self) -> bool {
        self.name_ends_with("INT")
    }

    /// Whether it is one of the four formats of depth-stencil views.
    pub(crate) fn is_depth_view(self) -> bool {
        self.name().is_some_and(|name| name.starts_with('D'))
    }

    fn name_ends_with(self, suffix: &str) -> bool {
        self.row().is_some_and(|row| row.name.ends_with(suffix))
    }
}

impl Layout {
    pub fn plane_count(self) -> u32 {
        match self {
            Self::DepthStencil(_) | Self::TwoPlanes(..) => 2,
            Self::ThreePlanes(..) => 3,
            _ => 1,
        }
    }

    /// The width and height in texels of the unit that boxes cannot split.
    pub fn block(self) -> [u32; 2] {
        match self {
            Self::Compressed(_) => [4, 4],
            Self::Blocks(block, _) => block.map(u32::from),
            Self::Packed(texels, _) => [texels.into(), 1],
            _ => [1, 1],
        }
    }

    pub fn is_compressed(self) -> bool {
        matches!(self, Self::Compressed(_) | Self::Blocks(..))
    }

    /// How many luma samples share a chroma sample, for planar video.
    pub fn chroma_subsampling(self) -> Option<[u32; 2]> {
        match self {
            Self::TwoPlanes(_, subsampling) | Self::ThreePlanes(_, subsampling) => Some(subsampling.map(u32::from)),
            _ => None,
        }
    }

    /// A plane's own format, where that differs from the resource's, and the bytes in its blocks.
    #[inline(always)]
    pub fn plane(self, plane: u32) -> (Option<Format>, u32) {
        match (self, plane) {
            (
                Self::Texel(bytes)
                | Self::Compressed(bytes)
                | Self::Blocks(_, bytes)
                | Self::Packed(_, bytes)
                | Self::Depth(bytes),
                _,
            ) => (None, bytes),
            (Self::DepthStencil(3), 0) => (Some(Format::R16_TYPELESS), 2),
            (Self::DepthStencil(_), 0) => (Some(Format::R32_TYPELESS), 4),
            (Self::DepthStencil(_) | Self::ThreePlanes(1, _), _) | (Self::TwoPlanes(1, _), 0) => {
                (Some(Format::R8_TYPELESS), 1)
            }
            (Self::TwoPlanes(1, _), _) => (Some(Format::R8G8_TYPELESS), 2),
            (Self::TwoPlanes(..), 0) | (Self::ThreePlanes(..), _) => (Some(Format::R16_TYPELESS), 2),
            (Self::TwoPlanes(..), _) => (Some(Format::R16G16_TYPELESS), 4),
        }
    }
}

impl fmt::Display for Format {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.row() {
            Some(row) => f.pad(row.name),
            None if *self == Self::UNKNOWN => f.pad("UNKNOWN"),
            None => f.pad(&format!("format {}", self.0)),
        }
    }
}

impl fmt::Debug for Format {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}
