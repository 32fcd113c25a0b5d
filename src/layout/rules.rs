//! All that the rule sets decide, for both APIs.
//!
//! The checks elsewhere follow Microsoft's pages. Where Windows lets something pass, the check hands its error to
//! [`RuleBook::tolerate`], and goes on if that returns. What only Windows refuses is checked here.

use super::{Dimension, Format, Pitch, Region, ResourceDesc, ResourceFlags, ResourceStates, Shape};
use crate::error::{Error, Result, check_aligned, check_call, check_range};
use std::sync::atomic::{AtomicU32, Ordering};

const SMALL_ALIGNMENT: u64 = 4 << 10;
const DEFAULT_ALIGNMENT: u64 = 64 << 10;
const MULTISAMPLE_ALIGNMENT: u64 = 4 << 20;
/// The full chain of the largest texture.
const MAX_MIPS: u16 = 15;

/// Which authority decides where Microsoft's pages and Windows differ.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Rules {
    /// The pages, extended so that the CPU can also read and write DEFAULT resources.
    #[default]
    Documented,
    /// The runtime, for translation layers. What it tolerates works, and each kind of fault is logged once.
    Windows,
    /// [`Self::Windows`], and what the runtime refuses is refused in the same way, but for four things.
    WindowsStrict,
    /// [`Self::WindowsStrict`], and those four: a Direct3D 12 resolve without a typed format, a watch of no fences, and in
    /// Direct3D 10 and 11 an update of a STAGING buffer, and a copy of part of a texture that is bound as depth-stencil.
    WindowsExact,
}

/// What the pages forbid and programs do on Windows.
#[derive(Clone, Copy)]
pub(crate) enum Fault {
    WrongState,
    OverlappingSource,
    CopyOutOfBounds,
    UnalignedFootprint,
    PartOfMultisampled,
    UnequalTileCounts,
    TooManyMips,
    MismatchedResources,
    Mapped,
}

impl Fault {
    fn outcome(self) -> &'static str {
        match self {
            Self::WrongState | Self::Mapped => "The call goes on",
            Self::OverlappingSource => "The source's rows or slices overlap",
            Self::CopyOutOfBounds => "What fits is copied",
            Self::UnalignedFootprint | Self::PartOfMultisampled => "It is copied all the same",
            Self::UnequalTileCounts => "The smaller number of tiles is mapped",
            Self::TooManyMips => "Only the full chain is stored",
            Self::MismatchedResources => "The copy is dropped",
        }
    }
}

pub(crate) struct RuleBook {
    rules: Rules,
    /// A bit for each fault that has been logged.
    logged: AtomicU32,
}

impl RuleBook {
    pub const fn new(rules: Rules) -> Self {
        Self { rules, logged: AtomicU32::new(0) }
    }

    #[inline]
    pub fn is_windows(&self) -> bool {
        self.rules != Rules::Documented
    }

    pub fn is_strict(&self) -> bool {
        matches!(self.rules, Rules::WindowsStrict | Rules::WindowsExact)
    }

    #[inline]
    pub fn refuse_if_exact(&self, is_so: bool, call: &'static str, rule: &'static str) -> Result<()> {
        check_call(!(is_so && self.rules == Rules::WindowsExact), call, rule)
    }

    /// Gives the error back, unless the rules are Windows'.
    #[cold]
    pub fn tolerate(&self, fault: Fault, error: Error) -> Result<()> {
        if !self.is_windows() {
            return Err(error);
        }
        let bit = 1 << fault as u32;
        if self.logged.fetch_or(bit, Ordering::Relaxed) & bit == 0 {
            log::warn!("{error}. {}, as on Windows. Further faults of this kind are not reported", fault.outcome());
        }
        Ok(())
    }

    /// As [`Self::tolerate`], for the outcome of a check.
    #[inline]
    pub fn excuse(&self, fault: Fault, checked: Result<()>) -> Result<()> {
        checked.or_else(|error| self.tolerate(fault, error))
    }

    pub fn wrong_state(&self, error: Error) -> Result<()> {
        self.tolerate(Fault::WrongState, error)
    }

    /// For the wrong states that Windows' runtime can see by itself.
    pub fn impossible_state(&self, error: Error) -> Result<()> {
        if self.is_strict() { Err(error) } else { self.wrong_state(error) }
    }

    /// Windows drops a `CopyResource` between resources that do not match, and the list can still be closed.
    pub fn mismatched_resources(&self, error: Error) -> Result<()> {
        if self.is_strict() { self.tolerate(Fault::MismatchedResources, error) } else { Err(error) }
    }

    /// Runs `attempt`, which reads the caller's data, again with overlapping rows if the pitch is too small.
    #[inline]
    pub fn with_source_pitch<T>(&self, pitch: Pitch, mut attempt: impl FnMut(Pitch) -> Result<T>) -> Result<T> {
        match attempt(pitch) {
            Err(error @ Error::PitchTooSmall { .. }) => {
                self.tolerate(Fault::OverlappingSource, error)?;
                attempt(pitch.overlapping())
            }
            outcome => outcome,
        }
    }

    /// Checks a description. Mips beyond the full chain become the shape's spare ones.
    pub fn shape(&self, desc: &ResourceDesc) -> Result<Shape> {
        let shape = Shape::new(desc).or_else(|error| {
            let mut full = Shape::new(&desc.with_mips(0)).map_err(|_| error.clone())?;
            if !(full.desc.mip_levels + 1..=MAX_MIPS).contains(&desc.mip_levels) || desc.sample_count > 1 {
                return Err(error);
            }
            self.tolerate(Fault::TooManyMips, error)?;
            full.spare_mips = desc.mip_levels - full.desc.mip_levels;
            Ok(full)
        })?;
        if self.is_strict() {
            check_alignment(&shape)?;
        }
        Ok(shape)
    }

    /// `mappable` says whether the resource's heap is CPU-visible.
    #[inline(always)]
    pub fn check_cpu_transfer(&self, shape: &Shape, mappable: bool, index: u32, region: Option<Region>) -> Result<()> {
        if !self.is_windows() {
            return Ok(());
        }
        let call = "a CPU transfer under the Windows rules";
        check_call(!shape.is_buffer(), call, "the resource is a buffer; map it instead")?;
        check_call(mappable, call, "the texture's heap is not CPU-visible")?;
        match region.filter(Region::is_empty) {
            Some(empty) => empty.check_within(shape.subresource(index)?.padded_size().map(u64::from)),
            None => Ok(()),
        }
    }

    /// Direct3D ignores the first state of a buffer.
    pub fn check_first_state(&self, shape: &Shape, state: ResourceStates) -> Result<()> {
        let needs = [
            (ResourceStates::RENDER_TARGET, ResourceFlags::ALLOW_RENDER_TARGET),
            (ResourceStates::DEPTH_WRITE, ResourceFlags::ALLOW_DEPTH_STENCIL),
            (ResourceStates::UNORDERED_ACCESS, ResourceFlags::ALLOW_UNORDERED_ACCESS),
        ];
        let forbidden = needs.iter().any(|&(used, flag)| state.contains(used) && !shape.desc.flags.contains(flag));
        if self.is_strict() && forbidden && !shape.is_buffer() {
            let rule = "the resource's flags do not allow it";
            return Err(Error::InvalidValue { what: "first state", value: state.bits().into(), rule });
        }
        Ok(())
    }

    /// Windows wants the boxes and footprints of Direct3D 12's copies in whole blocks, even at a mip's edge.
    pub fn check_whole_blocks(&self, region: Region, format: Format, block: [u32; 2]) -> Result<()> {
        let is_whole = region.right.is_multiple_of(block[0]) && region.bottom.is_multiple_of(block[1]);
        if self.is_strict() && !is_whole && !region.is_empty() {
            return Err(Error::RegionOffGrid { region, format, block });
        }
        Ok(())
    }

    /// For Direct3D 10 and 11, with what a description has besides its shape.
    pub fn check_bindings(&self, shape: &Shape, is_shader_resource: bool, has_cpu_access: bool) -> Result<()> {
        if !self.is_strict() {
            return Ok(());
        }
        let is_target = shape.desc.flags.contains(ResourceFlags::ALLOW_RENDER_TARGET);
        shape.require(
            !(is_shader_resource && shape.desc.format.is_depth_view()),
            "shaders read depth only from a typeless format",
        )?;
        shape.require(
            !(shape.is_buffer() && has_cpu_access && is_target),
            "a buffer with CPU access cannot be a render target",
        )
    }

    /// Even without the pages' alignments, Windows wants a footprint's offset and pitch in whole blocks.
    pub fn check_unrestricted_pitch(&self, what: &'static str, value: u64, block_bytes: u32) -> Result<()> {
        // Blocks of 12 bytes need whole words.
        if self.is_strict() { check_aligned(what, value, 1 << block_bytes.trailing_zeros()) } else { Ok(()) }
    }

    /// Only the C API's heaps have an alignment, where 0 is the default.
    #[cfg(feature = "ffi")]
    pub fn check_heap_alignment(&self, heap_alignment: u64, desc: &ResourceDesc) -> Result<()> {
        if !self.is_strict() {
            return Ok(());
        }
        let needed = if desc.alignment == 0 { default_alignment(desc) } else { desc.alignment };
        check_aligned("the heap's alignment", heap_alignment.max(DEFAULT_ALIGNMENT), needed)
    }

    /// Only the C API's descriptions have a layout.
    #[cfg(feature = "ffi")]
    pub fn check_reserved_layout(&self, desc: &ResourceDesc, layout: u32) -> Result<()> {
        if self.is_strict() && desc.dimension != Dimension::Buffer && layout == 0 {
            let rule = "a reserved texture needs 64KB_UNDEFINED_SWIZZLE";
            return Err(Error::InvalidValue { what: "texture layout", value: layout.into(), rule });
        }
        Ok(())
    }
}

/// What an alignment of 0 stands for.
pub(crate) fn default_alignment(desc: &ResourceDesc) -> u64 {
    if desc.sample_count > 1 { MULTISAMPLE_ALIGNMENT } else { DEFAULT_ALIGNMENT }
}

fn check_alignment(shape: &Shape) -> Result<()> {
    let desc = &shape.desc;
    let is_small = || desc.dimension != Dimension::Buffer && shape.locate(0).tight_strides().slice <= DEFAULT_ALIGNMENT;
    let least = if desc.sample_count == 1 && is_small() { SMALL_ALIGNMENT } else { DEFAULT_ALIGNMENT };
    match desc.alignment {
        0 => Ok(()),
        alignment => check_range("the alignment of this resource", alignment, least, default_alignment(desc)),
    }
}
