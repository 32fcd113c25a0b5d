//! The ways that bytes travel between the CPU and a resource.

use std::fmt;

/// How a CPU read or write reaches a resource.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Path {
    /// Host image copy: one copy, and no submission.
    Host = 1,
    /// One copy to or from a buffer or a linear image in CPU-visible memory.
    Direct = 2,
    /// A copy to or from staging memory, and another by the GPU.
    Staged = 3,
}

/// Why a transfer is staged.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum StagingReason {
    /// An option asked for it.
    Forced,
    /// The device has no host image copy.
    NoHostImageCopy,
    /// The driver has no host copy for this format, usage or kind of image.
    UnsupportedImage,
    /// Host transfer usage would slow the GPU's access.
    SlowsGpuAccess,
    /// Host transfer usage would cost the image its device-local memory.
    LosesDeviceMemory,
    /// The buffer's memory cannot be mapped.
    NotCpuVisible,
    /// GPU work on the subresource is pending.
    GpuBusy,
    /// The driver makes no host copies in the image's layout.
    UnsupportedLayout,
    /// The caller's image has no host transfer usage.
    NoHostUsage,
    /// The caller filled the staging memory itself.
    InPlace,
    /// Host transfer usage can cost an attachment or a UAV its compression, whatever the driver says.
    KeepsCompression,
    /// The CPU would read uncached memory, which is many times slower than two copies.
    UncachedMemory,
    /// The driver's host copy of this format is known to give wrong bytes, or to corrupt memory.
    FaultyHostCopy,
    /// Staging costs the calling thread less than this driver's host copy. A resource that gives this reason may
    /// still take the host path for some transfers, such as small ones.
    Cheaper,
}

impl Path {
    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::Host => "host",
            Self::Direct => "direct",
            Self::Staged => "staged",
        }
    }
}

impl StagingReason {
    pub(crate) fn text(self) -> &'static str {
        match self {
            Self::Forced => "the staged path is forced",
            Self::NoHostImageCopy => "the device has no host image copy",
            Self::UnsupportedImage => "the driver has no host copy for this image",
            Self::FaultyHostCopy => "the driver's host copy of this format is faulty",
            Self::Cheaper => "staging is cheaper than the driver's host copy",
            Self::SlowsGpuAccess => "host transfer usage would slow the GPU",
            Self::LosesDeviceMemory => "host transfer usage would cost device-local memory",
            Self::NotCpuVisible => "the memory is not CPU-visible",
            Self::KeepsCompression => "attachments and UAVs keep their compression",
            Self::UncachedMemory => "the CPU does not cache the memory",
            Self::GpuBusy => "GPU work is pending",
            Self::UnsupportedLayout => "the driver has no host copy in this layout",
            Self::NoHostUsage => "the image has no host transfer usage",
            Self::InPlace => "the rows were written in place",
        }
    }
}

impl fmt::Display for Path {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

impl fmt::Display for StagingReason {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.text())
    }
}
