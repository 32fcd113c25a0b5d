//! A description that has passed Direct3D's rules, and the subresources that it implies.

use super::{Blocks, Dimension, Format, Layout, ResourceDesc, ResourceFlags, Strides};
use crate::error::{Error, Result, check_aligned, check_known, check_range};
use std::ops::Range;

const MAX_SIDE: u64 = 16_384;
const MAX_VOLUME_SIDE: u64 = 2_048;
const MAX_LAYERS: u64 = 2_048;
/// Beyond any device, and small enough that sums of sizes cannot overflow.
const MAX_BUFFER_BYTES: u64 = 1 << 46;

#[derive(Clone, Copy, Debug)]
pub(crate) struct Shape {
    /// The caller's description, with the real mip count.
    pub desc: ResourceDesc,
    pub layout: Layout,
    /// The mips that the caller asked for beyond the full chain.
    pub spare_mips: u16,
}

/// One plane of one mip of one layer of a texture, or a footprint that stands for one.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Subresource {
    pub index: u32,
    pub mip: u32,
    pub layer: u32,
    pub plane: u32,
    pub format: Format,
    /// The true size in the plane's texels, which need not be whole blocks.
    pub size: [u32; 3],
    pub block: [u32; 2],
    pub block_bytes: u32,
}

impl ResourceDesc {
    /// Checks the description against Direct3D's rules, and returns it with a mip count of 0
    /// replaced by the length of the full chain.
    pub fn resolve(&self) -> Result<Self> {
        Ok(Shape::new(self)?.desc)
    }

    /// Mips times layers times planes, as Direct3D 12 counts them.
    pub fn subresource_count(&self) -> Result<u32> {
        Ok(Shape::new(self)?.subresource_count())
    }

    /// The index of a subresource.
    #[doc(alias = "D3D12CalcSubresource")]
    pub fn subresource_index(&self, mip: u32, layer: u32, plane: u32) -> Result<u32> {
        Shape::new(self)?.index_of(mip, layer, plane)
    }
}

impl Shape {
    pub fn new(desc: &ResourceDesc) -> Result<Self> {
        check_known("resource flag", desc.flags)?;
        if ![0, 4 << 10, 64 << 10, 4 << 20].contains(&desc.alignment) {
            let rule = "it must be 0, 4 KiB, 64 KiB or 4 MiB";
            return Err(Error::InvalidValue { what: "resource alignment", value: desc.alignment, rule });
        }
        match desc.dimension {
            Dimension::Buffer => Self::buffer(desc),
            _ => Self::texture(desc),
        }
    }

    fn buffer(desc: &ResourceDesc) -> Result<Self> {
        check_range("the buffer's size", desc.width, 1, MAX_BUFFER_BYTES)?;
        let plain = ResourceDesc { alignment: desc.alignment, flags: desc.flags, ..ResourceDesc::buffer(desc.width) };
        let shape = Self { desc: *desc, layout: Layout::Texel(1), spare_mips: 0 };
        shape.require(*desc == plain, "a buffer has format UNKNOWN, and height, depth, mips and samples of 1")?;
        let texture_only = ResourceFlags::ALLOW_DEPTH_STENCIL | ResourceFlags::ALLOW_SIMULTANEOUS_ACCESS;
        shape
            .require(!desc.flags.intersects(texture_only), "depth-stencil and simultaneous access are for textures")?;
        Ok(shape)
    }

    fn texture(desc: &ResourceDesc) -> Result<Self> {
        let mut shape = Self { desc: *desc, layout: desc.format.layout()?, spare_mips: 0 };
        let count = u64::from(desc.depth_or_array_size);
        let side = if shape.is_volume() { MAX_VOLUME_SIDE } else { MAX_SIDE };
        let max_height = if desc.dimension == Dimension::Texture1D { 1 } else { side };
        check_range("the texture's width", desc.width, 1, side)?;
        check_range("the texture's height", desc.height.into(), 1, max_height)?;
        if shape.is_volume() {
            check_range("the texture's depth", count, 1, side)?;
        } else {
            check_range("the texture's array size", count, 1, MAX_LAYERS)?;
        }
        let full_chain = shape.size().into_iter().fold(1, u32::max).ilog2() as u16 + 1;
        check_range("the mip count", desc.mip_levels.into(), 0, full_chain.into())?;
        if desc.mip_levels == 0 {
            shape.desc.mip_levels = full_chain;
        }
        shape.check_format()?;
        shape.check_samples()?;
        shape.check_flags()?;
        Ok(shape)
    }

    fn check_format(&self) -> Result<()> {
        let desc = &self.desc;
        if let Some([across, down]) = self.layout.chroma_subsampling() {
            let flat = desc.dimension == Dimension::Texture2D && desc.mip_levels == 1;
            self.require(flat, "planar video is 2D and has one mip")?;
            check_aligned("the width of subsampled video", desc.width, across.into())?;
            check_aligned("the height of subsampled video", desc.height.into(), down.into())?;
        }
        let compressed = matches!(self.layout, Layout::Compressed(_));
        self.require(!compressed || desc.dimension != Dimension::Texture1D, "block compression needs 2D or 3D")?;
        self.require(!self.is_depth() || !self.is_volume(), "depth textures cannot be 3D")
    }

    fn check_samples(&self) -> Result<()> {
        let desc = &self.desc;
        let valid = desc.sample_count.is_power_of_two() && desc.sample_count <= 32;
        self.require(valid, "the sample count must be 1, 2, 4, 8, 16 or 32")?;
        let plain = desc.dimension == Dimension::Texture2D
            && desc.mip_levels == 1
            && matches!(self.layout, Layout::Texel(_) | Layout::Depth(_) | Layout::DepthStencil(_))
            && !desc.flags.contains(ResourceFlags::ALLOW_UNORDERED_ACCESS);
        self.require(
            desc.sample_count == 1 || plain,
            "a multisampled texture is 2D, has one mip and plain texels, and has no unordered access",
        )
    }

    fn check_flags(&self) -> Result<()> {
        let flags = self.desc.flags;
        let colour_output = ResourceFlags::ALLOW_RENDER_TARGET | ResourceFlags::ALLOW_UNORDERED_ACCESS;
        if flags.contains(ResourceFlags::ALLOW_DEPTH_STENCIL) {
            self.require(self.is_depth(), "ALLOW_DEPTH_STENCIL needs a depth format")?;
            self.require(
                !flags.contains(ResourceFlags::ALLOW_SIMULTANEOUS_ACCESS),
                "depth-stencil excludes simultaneous access",
            )?;
        }
        self.require(
            !(flags.intersects(colour_output) && (self.is_depth() || matches!(self.layout, Layout::Compressed(_)))),
            "depth and compressed textures cannot be render targets or have unordered access",
        )
    }

    pub fn require(&self, holds: bool, rule: &'static str) -> Result<()> {
        if holds { Ok(()) } else { Err(Error::InvalidDesc { desc: self.desc, rule }) }
    }

    /// Refuses a multisampled texture, whose texels have no layout in CPU memory or a buffer.
    #[inline]
    pub fn require_single_sample(&self) -> Result<()> {
        match self.desc.sample_count {
            1 => Ok(()),
            samples => Err(Error::Multisampled { samples }),
        }
    }

    #[inline]
    pub fn is_buffer(&self) -> bool {
        self.desc.dimension == Dimension::Buffer
    }

    pub fn is_volume(&self) -> bool {
        self.desc.dimension == Dimension::Texture3D
    }

    /// Includes the typeless formats that the depth-stencil flag turns into depth.
    pub fn is_depth(&self) -> bool {
        matches!(self.layout, Layout::Depth(_) | Layout::DepthStencil(_))
            || self.desc.flags.contains(ResourceFlags::ALLOW_DEPTH_STENCIL)
                && [Format::R32_TYPELESS, Format::R16_TYPELESS].contains(&self.desc.format)
    }

    /// The size of a texture's mip 0.
    pub fn size(&self) -> [u32; 3] {
        let depth = if self.is_volume() { self.desc.depth_or_array_size.into() } else { 1 };
        [self.desc.width as u32, self.desc.height, depth]
    }

    pub fn mips(&self) -> u32 {
        self.desc.mip_levels.into()
    }

    pub fn layers(&self) -> u32 {
        if self.is_volume() { 1 } else { self.desc.depth_or_array_size.into() }
    }

    /// Subresources in one plane, which is also how many Direct3D 11 counts.
    pub fn subresources_per_plane(&self) -> u32 {
        self.mips() * self.layers()
    }

    pub fn subresource_count(&self) -> u32 {
        self.subresources_per_plane() * self.layout.plane_count()
    }

    pub fn index_of(&self, mip: u32, layer: u32, plane: u32) -> Result<u32> {
        check_range("the mip", mip.into(), 0, (self.mips() - 1).into())?;
        check_range("the layer", layer.into(), 0, (self.layers() - 1).into())?;
        check_range("the plane", plane.into(), 0, (self.layout.plane_count() - 1).into())?;
        Ok(mip + layer * self.mips() + plane * self.subresources_per_plane())
    }

    /// The subresource of the same mip and layer in plane 0.
    pub fn in_first_plane(&self, index: u32) -> u32 {
        let per_plane = self.subresources_per_plane();
        if index < per_plane { index } else { index % per_plane }
    }

    /// The same for a run, which wraps around where it enters another plane.
    pub fn runs_in_first_plane(&self, run: Range<u32>) -> impl Iterator<Item = Range<u32>> + use<> {
        let (per_plane, count) = (self.subresources_per_plane(), run.end - run.start);
        let start = if count < per_plane { self.in_first_plane(run.start) } else { 0 };
        let end = start + count.min(per_plane);
        [start..end.min(per_plane), 0..end.saturating_sub(per_plane)].into_iter().filter(|run| !run.is_empty())
    }

    #[inline]
    pub fn check_subresource(&self, index: u32) -> Result<()> {
        let count = self.subresource_count();
        if index < count { Ok(()) } else { Err(Error::NoSuchSubresource { index, count }) }
    }

    #[inline(always)]
    pub fn subresource(&self, index: u32) -> Result<Subresource> {
        self.check_subresource(index).map(|()| self.locate(index))
    }

    /// The planes of a mip of a layer, which Direct3D 11 counts as one subresource.
    pub fn planes_of(&self, index: u32) -> Result<Vec<Subresource>> {
        (0..self.layout.plane_count())
            .map(|plane| self.subresource(index + plane * self.subresources_per_plane()))
            .collect()
    }

    pub fn subresources(&self) -> impl Iterator<Item = Subresource> {
        (0..self.subresource_count()).map(|index| self.locate(index))
    }

    /// As [`Self::subresource`], for an index that is known to exist.
    #[inline(always)]
    pub fn locate(&self, index: u32) -> Subresource {
        let (mips, layers) = (self.mips(), self.layers());
        // Most writes go to the first layer, which needs no division.
        let [mip, layer, plane] =
            if index < mips { [index, 0, 0] } else { [index % mips, index / mips % layers, index / mips / layers] };
        let [mut width, mut height, depth] = self.size().map(|side| (side >> mip).max(1));
        if let Some([across, down]) = self.layout.chroma_subsampling().filter(|_| plane > 0) {
            (width, height) = (width / across, height / down);
        }
        let (plane_format, block_bytes) = self.layout.plane(plane);
        Subresource {
            index,
            mip,
            layer,
            plane,
            format: plane_format.unwrap_or(self.desc.format),
            size: [width, height, depth],
            block: self.layout.block(),
            block_bytes,
        }
    }
}

impl Subresource {
    /// Every block, including those that the edge cuts.
    #[inline(always)]
    pub fn whole(&self) -> Blocks {
        let [width, height, depth] = self.size;
        Blocks::at_zero([self.blocks_along(0, width), self.blocks_along(1, height), depth])
    }

    /// Without padding.
    pub fn bytes(&self) -> u64 {
        self.whole().count() * u64::from(self.block_bytes)
    }

    /// The strides of the whole subresource with no padding.
    pub fn tight_strides(&self) -> Strides {
        Strides::tight(self.whole().size, self.block_bytes)
    }

    /// The blocks that `texels` need along an axis. A shift keeps division off the path of most small writes.
    #[inline(always)]
    pub fn blocks_along(&self, axis: usize, texels: u32) -> u32 {
        let side = self.block[axis];
        if side.is_power_of_two() { (texels + (side - 1)) >> side.trailing_zeros() } else { texels.div_ceil(side) }
    }

    /// The size rounded up to whole blocks.
    #[inline(always)]
    pub fn padded_size(&self) -> [u32; 3] {
        let [across, down, depth] = self.whole().size;
        [across * self.block[0], down * self.block[1], depth]
    }
}
