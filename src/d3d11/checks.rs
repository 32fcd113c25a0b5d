//! What each version of Direct3D lets a context do, whether it is the immediate one or a deferred one.

use super::desc::CONSTANT_BYTES;
use super::resource::Inner;
use super::{BindFlags, CpuAccess, Usage};
use crate::d3d12::Device;
use crate::error::{Error, Result, check_aligned, check_call, check_equal, check_known};
use crate::layout::Region;
use crate::resource::Access;

/// The version of Direct3D whose rules a context follows.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub enum ApiVersion {
    /// Direct3D 10.0.
    V10_0,
    /// Direct3D 10.1, which can transfer depth-stencil resources.
    V10_1,
    /// Direct3D 11.0.
    V11_0,
    /// Direct3D 11.1 and later: boxes on constant buffers, copy flags, and maps of DEFAULT resources.
    V11_1,
    /// The calls of 11.1 at feature level 10.0, which transfers no depth-stencil, samples or reinterpreted blocks.
    V11_1AtLevel10_0,
}

impl ApiVersion {
    fn is_level_10_0(self) -> bool {
        matches!(self, Self::V10_0 | Self::V11_1AtLevel10_0)
    }
}

bitflags::bitflags! {
    /// Promises that let an update skip work. At most one may be given.
    #[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
    #[doc(alias = "D3D11_COPY_FLAGS")]
    pub struct CopyFlags: u32 {
        /// Pending work does not read the box, so a CPU-visible buffer is written at once.
        const NO_OVERWRITE = 0x1;
        /// The bytes outside the box no longer matter.
        const DISCARD = 0x2;
    }
}

/// What a map is for.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[doc(alias = "D3D11_MAP")]
pub enum MapType {
    /// Reading, once the GPU has finished writing.
    Read = 1,
    /// Writing, once the GPU has finished.
    Write = 2,
    /// Both, once the GPU has finished.
    ReadWrite = 3,
    /// Writing a DYNAMIC resource anew. Pending work keeps the old contents.
    WriteDiscard = 4,
    /// Writing bytes of a DYNAMIC buffer that pending work does not use.
    WriteNoOverwrite = 5,
}

bitflags::bitflags! {
    /// How a map behaves when the GPU is busy.
    #[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
    #[doc(alias = "D3D11_MAP_FLAG")]
    pub struct MapFlags: u32 {
        /// Submit pending work and return [`Error::WasStillDrawing`] instead of waiting.
        const DO_NOT_WAIT = 0x10_0000;
    }
}

impl MapType {
    pub(super) fn access(self) -> CpuAccess {
        match self {
            Self::Read => CpuAccess::READ,
            Self::ReadWrite => CpuAccess::all(),
            _ => CpuAccess::WRITE,
        }
    }
}

/// A device, with the version whose rules apply to it.
pub(super) struct Checks {
    pub version: ApiVersion,
    pub device: Device,
}

impl Checks {
    #[inline]
    pub fn subresource(&self, resource: &Inner, index: u32) -> Result<()> {
        self.device.check_owns("resource", &resource.device)?;
        resource.check_subresource(index)
    }

    #[inline]
    pub fn depth_stencil(&self, resource: &Inner) -> Result<()> {
        if self.version.is_level_10_0() && resource.desc.bind.contains(BindFlags::DEPTH_STENCIL) {
            return Err(Error::DepthStencilNeeds10_1);
        }
        Ok(())
    }

    /// All of an update but its box, pitches and data.
    #[inline]
    pub fn update(&self, dst: &Inner, index: u32, region: Option<&Region>, flags: CopyFlags) -> Result<()> {
        match dst.desc.usage {
            Usage::Immutable => return Err(Error::ImmutableDestination),
            Usage::Dynamic => return Err(Error::DynamicDestination),
            Usage::Staging => {
                let rule = "Windows updates no STAGING buffer";
                self.device.rules().refuse_if_exact(dst.shape.is_buffer(), "update_subresource", rule)?;
            }
            Usage::Default => {}
        }
        dst.shape.require_single_sample()?;
        self.depth_stencil(dst)?;
        self.box_and_flags(dst, region, flags)?;
        self.subresource(dst, index)
    }

    #[inline(always)]
    pub fn box_and_flags(&self, dst: &Inner, region: Option<&Region>, flags: CopyFlags) -> Result<()> {
        let modern = self.version >= ApiVersion::V11_1;
        if let Some(region) = region.filter(|_| dst.desc.bind.contains(BindFlags::CONSTANT_BUFFER)) {
            if !modern {
                return Err(Error::ConstantBufferBox { region: *region });
            }
            if !region.is_empty() {
                check_aligned("the left edge of a box on a constant buffer", region.left.into(), CONSTANT_BYTES)?;
                check_aligned("the right edge of a box on a constant buffer", region.right.into(), CONSTANT_BYTES)?;
            }
        }
        self.copy_flags("update_subresource1", flags)
    }

    #[inline(always)]
    pub fn copy_flags(&self, call: &'static str, flags: CopyFlags) -> Result<()> {
        check_known("copy flag", flags)?;
        check_call(flags.is_empty() || self.version >= ApiVersion::V11_1, call, "copy flags need Direct3D 11.1")?;
        check_call(!flags.is_all(), call, "DISCARD and NO_OVERWRITE exclude each other")
    }

    #[inline(always)]
    pub fn map(&self, resource: &Inner, index: u32, kind: MapType, flags: MapFlags) -> Result<()> {
        let (desc, modern) = (&resource.desc, self.version >= ApiVersion::V11_1);
        let streams = matches!(kind, MapType::WriteDiscard | MapType::WriteNoOverwrite);
        let require = |allowed, rule| check_call(allowed, "map", rule);
        check_known("map flag", flags)?;
        require(desc.cpu_access.contains(kind.access()), "the resource was not created with this CPU access")?;
        require(
            streams == (desc.usage == Usage::Dynamic),
            "DYNAMIC resources, and only they, map with WRITE_DISCARD or WRITE_NO_OVERWRITE",
        )?;
        require(!streams || flags.is_empty(), "DO_NOT_WAIT does not go with WRITE_DISCARD or WRITE_NO_OVERWRITE")?;
        require(desc.usage != Usage::Default || modern, "mapping a DEFAULT resource needs Direct3D 11.1 or later")?;
        let is_geometry = desc.bind.intersects(BindFlags::VERTEX_BUFFER | BindFlags::INDEX_BUFFER);
        require(
            kind != MapType::WriteNoOverwrite || (resource.shape.is_buffer() && (modern || is_geometry)),
            "WRITE_NO_OVERWRITE is for buffers, and before Direct3D 11.1 only for vertex and index buffers",
        )?;
        self.subresource(resource, index)
    }

    /// That the caller's commands may use a resource so.
    #[inline]
    pub fn binding(&self, call: &'static str, resource: &Inner, access: Access) -> Result<()> {
        let usage = resource.desc.usage;
        check_call(usage != Usage::Staging, call, "a STAGING resource cannot be bound")?;
        check_call(access == Access::Read || usage == Usage::Default, call, "only DEFAULT resources can be drawn to")?;
        self.device.check_owns("resource", &resource.device)
    }

    /// That a resolve may use a subresource.
    pub fn target(&self, call: &'static str, resource: &Inner, index: u32) -> Result<()> {
        check_call(resource.is_default_texture(), call, "it needs a DEFAULT texture")?;
        self.subresource(resource, index)
    }

    /// All of a clear but its view.
    pub fn clear(&self, resource: &Inner) -> Result<()> {
        check_call(resource.desc.usage == Usage::Default, "clear", "it needs a DEFAULT texture or buffer")?;
        self.device.check_owns("resource", &resource.device)
    }

    /// That a subresource of one resource may be copied to one of the other.
    #[inline(always)]
    pub fn copy(&self, (dst, dst_index): (&Inner, u32), (src, src_index): (&Inner, u32)) -> Result<()> {
        if dst.desc.usage == Usage::Immutable {
            return Err(Error::ImmutableDestination);
        }
        let (to, from) = (&dst.shape.desc, &src.shape.desc);
        if dst.shape.is_buffer() || src.shape.is_buffer() {
            check_equal("resource dimension", from.dimension as u64, to.dimension as u64)?;
        } else {
            check_equal("sample count", from.sample_count.into(), to.sample_count.into())?;
            if !from.format.copies_with(to.format) {
                return Err(Error::IncompatibleFormats { from: from.format, to: to.format });
            }
            let plain = from.format.family() == to.format.family() && from.sample_count == 1;
            let rule = "multisampled textures and reinterpreted blocks need Direct3D 10.1";
            check_call(plain || !self.version.is_level_10_0(), "a copy", rule)?;
        }
        for (resource, index) in [(dst, dst_index), (src, src_index)] {
            self.depth_stencil(resource)?;
            self.subresource(resource, index)?;
        }
        Ok(())
    }
}
