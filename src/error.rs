//! The one error type, and its `HRESULT`s.

use crate::layout::{Format, Region, ResourceDesc, ResourceStates};
use ash::vk;

/// The result of a call that can fail.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Why a call was refused or failed. A call refused for bad input changes nothing.
///
/// Fields named `what` and `rule` are prose for people, and their wording may change.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "each variant's message explains its fields")]
pub enum Error {
    /// The Vulkan loader is missing, or has no usable driver.
    #[error(
        "no usable Vulkan driver was found ({cause}). Install your GPU's driver or a software one: \
         `libvulkan1 mesa-vulkan-drivers` on Debian and Ubuntu, `vulkan-loader mesa-vulkan-drivers` \
         on Fedora, `vulkan-icd-loader vulkan-swrast` on Arch"
    )]
    NoDriver { cause: String },
    /// No adapter has that index or name.
    #[error("no adapter matches `{wanted}`; the adapters are: {}", available.join(", "))]
    NoSuchAdapter { wanted: String, available: Vec<String> },
    /// An option or environment variable has a value that means nothing.
    #[error("{what} is `{value}`; it must be {expected}")]
    InvalidOption { what: &'static str, value: String, expected: &'static str },
    /// The device lacks a feature that the call needs.
    #[error("this device does not offer {what}")]
    MissingFeature { what: &'static str },
    /// The number is not in the format table.
    #[error("DXGI format {} is not a texture format with a known layout", .0.0)]
    UnknownFormat(Format),
    /// The description is legal in Direct3D, but the driver cannot make such an image.
    #[error("this driver cannot hold a {0}")]
    UnsupportedTexture(ResourceDesc),
    /// The description breaks a rule of Direct3D.
    #[error("invalid {desc}: {rule}")]
    InvalidDesc { desc: ResourceDesc, rule: &'static str },
    /// An enumeration or a set of flags has a value that is not allowed here.
    #[error("{what} {value:#x} is invalid: {rule}")]
    InvalidValue { what: &'static str, value: u64, rule: &'static str },
    /// A number is outside its limits.
    #[error("{what} is {value}; it must be from {min} to {max}")]
    OutOfRange { what: &'static str, value: u64, min: u64, max: u64 },
    /// A number is not a multiple of its alignment.
    #[error("{what} is {value}; it must be a multiple of {alignment}")]
    Misaligned { what: &'static str, value: u64, alignment: u64 },
    /// The resource has no such subresource.
    #[error("subresource {index} does not exist; the resource has {count}")]
    NoSuchSubresource { index: u32, count: u32 },
    /// The box reaches outside the subresource.
    #[error("box {region} does not fit in {}x{}x{}", size[0], size[1], size[2])]
    RegionOutOfBounds { region: Region, size: [u64; 3] },
    /// The box cuts through blocks.
    #[error("box {region} is off the {}x{} block grid of {}", block[0], block[1], name_or_image(*format))]
    RegionOffGrid { region: Region, format: Format, block: [u32; 2] },
    /// The box must be staged, and the caller's queue family cannot copy it.
    #[error("box {region} must be staged, and is off the transfer granularity of {granularity:?} blocks")]
    RegionOffGranularity { region: Region, granularity: [u32; 3] },
    /// Rows or slices would overlap.
    #[error("the {what} pitch is {pitch}; it must be at least {needed}")]
    PitchTooSmall { what: &'static str, pitch: u64, needed: u64 },
    /// The caller's slice is shorter than the box and pitches span.
    #[error("the data is {len} bytes long; the box and pitches span {needed}")]
    DataTooShort { len: usize, needed: u64 },
    /// A range of bytes or tiles reaches outside its resource or heap.
    #[error("{what}: {len} at offset {offset} do not fit in {size}")]
    RangeOutOfBounds { what: &'static str, offset: u64, len: u64, size: u64 },
    /// The two formats cannot be copied to each other.
    #[error(
        "{from} cannot be copied to {to}: formats must share a typeless family, or be a block \
         format and one whose texels have the block's size"
    )]
    IncompatibleFormats { from: Format, to: Format },
    /// The two resources differ in something that the copy needs to be equal.
    #[error("the source's {what} is {from} and the destination's is {to}; they must be equal")]
    CopyMismatch { what: &'static str, from: u64, to: u64 },
    /// The subresource is not in the state that the call needs.
    #[error("subresource {subresource} is in state {actual}; it must be in {needed}")]
    WrongState { subresource: u32, actual: ResourceStates, needed: ResourceStates },
    /// The call does not apply to this object, or not now.
    #[error("{call} was refused: {rule}")]
    InvalidCall { call: &'static str, rule: &'static str },
    /// Two objects in one call come from different devices.
    #[error("the {what} belongs to another device")]
    ForeignObject { what: &'static str },
    /// A required pointer of the C API is null.
    #[error("`{what}` is null")]
    NullPointer { what: &'static str },
    /// A path was forced that cannot serve this resource.
    #[error("the {path} path was forced, but {why}")]
    PathUnavailable { path: &'static str, why: &'static str },
    /// The destination has IMMUTABLE usage.
    #[error("an IMMUTABLE resource takes data only when it is created")]
    ImmutableDestination,
    /// The destination has DYNAMIC usage.
    #[error("a DYNAMIC resource cannot be updated; map it with WRITE_DISCARD")]
    DynamicDestination,
    /// The CPU and buffers cannot exchange data with a multisampled texture.
    #[error("a texture with {samples} samples can only be copied whole, to another like it")]
    Multisampled { samples: u32 },
    /// Direct3D 10.0 has no transfers of depth-stencil resources.
    #[error("Direct3D 10.0 cannot transfer a depth-stencil resource; 10.1 and later can")]
    DepthStencilNeeds10_1,
    /// Only Direct3D 11.1 and later update part of a constant buffer.
    #[error("box {region} on a constant buffer needs Direct3D 11.1; pass no box")]
    ConstantBufferBox { region: Region },
    /// The subresource is not mapped, or not with the access that the call needs.
    #[error("subresource {subresource} is not mapped{access}")]
    NotMapped { subresource: u32, access: &'static str },
    /// The subresource is mapped, and the call needs it unmapped.
    #[error("subresource {subresource} is mapped; unmap it first")]
    StillMapped { subresource: u32 },
    /// A deferred context maps a resource without overwriting only after it has discarded it.
    #[error("a deferred context must map with WRITE_DISCARD before WRITE_NO_OVERWRITE")]
    MapWithoutInitialDiscard,
    /// `DO_NOT_WAIT` was given, and the GPU still uses the resource.
    #[error("the GPU still uses subresource {subresource}")]
    WasStillDrawing { subresource: u32 },
    /// A fence did not reach a value in time.
    #[error("timed out waiting for fence value {value}; the fence is at {completed}")]
    Timeout { value: u64, completed: u64 },
    /// An upload allocator has no room, and no fence that would free some.
    #[error("{size} bytes do not fit in the upload buffer: {unretired} of {capacity} are not retired")]
    UploadBufferFull { size: u64, unretired: u64, capacity: u64 },
    /// A transfer needs more staging memory than is free under the cap, and waiting is not the library's to do.
    #[error("{needed} bytes of staging are needed; {in_use} of the cap of {cap} are in use")]
    StagingFull { needed: u64, in_use: u64, cap: u64 },
    /// A transfer must be staged, and the caller's object lacks the usage for that.
    #[error("the transfer must be staged, since {why}; that needs {usage} usage")]
    MissingUsage { usage: &'static str, why: &'static str },
    /// No memory type that suits the heap had room.
    #[error("out of memory: no suitable memory type has room for {size} bytes")]
    OutOfMemory { size: u64 },
    /// The Vulkan device is lost. Every later transfer fails the same way.
    #[error("the device was lost")]
    DeviceRemoved,
    /// A Vulkan call failed.
    #[error("{call} failed with {result:?}")]
    Vulkan { call: &'static str, result: vk::Result },
}

/// An imported image may have a format that Direct3D lacks.
fn name_or_image(format: Format) -> String {
    if format == Format::UNKNOWN { "the image's format".to_owned() } else { format.to_string() }
}

impl Error {
    /// The `HRESULT` that the C API returns for this error.
    pub fn hresult(&self) -> i32 {
        let code: u32 = match self {
            _ if self.is_out_of_memory() => 0x8007_000E, // E_OUTOFMEMORY
            Self::UploadBufferFull { .. } => 0x8007_000E,
            Self::StagingFull { .. } => 0x8007_007A, // E_NOT_SUFFICIENT_BUFFER
            Self::DeviceRemoved => 0x887A_0005,      // DXGI_ERROR_DEVICE_REMOVED
            Self::WasStillDrawing { .. } => 0x887A_000A, // DXGI_ERROR_WAS_STILL_DRAWING
            Self::MapWithoutInitialDiscard => 0x887C_0004, // D3D11_ERROR_DEFERRED_CONTEXT_MAP_WITHOUT_INITIAL_DISCARD
            Self::Timeout { .. } => 0x887A_0027,     // DXGI_ERROR_WAIT_TIMEOUT
            Self::NoSuchAdapter { .. } => 0x887A_0002, // DXGI_ERROR_NOT_FOUND
            Self::NoDriver { .. }
            | Self::MissingFeature { .. }
            | Self::UnsupportedTexture(_)
            | Self::PathUnavailable { .. } => 0x887A_0004, // DXGI_ERROR_UNSUPPORTED
            Self::NullPointer { .. } => 0x8000_4003, // E_POINTER
            Self::Vulkan { .. } => 0x8000_4005,      // E_FAIL
            _ => 0x8007_0057,                        // E_INVALIDARG
        };
        code as i32
    }

    pub(crate) fn is_lack_of_staging(&self) -> bool {
        self.is_out_of_memory() || matches!(self, Self::StagingFull { .. })
    }

    pub(crate) fn is_out_of_memory(&self) -> bool {
        use vk::Result as R;
        matches!(
            self,
            Self::OutOfMemory { .. }
                | Self::Vulkan {
                    result: R::ERROR_OUT_OF_HOST_MEMORY | R::ERROR_OUT_OF_DEVICE_MEMORY | R::ERROR_MEMORY_MAP_FAILED,
                    ..
                }
        )
    }
}

pub(crate) trait Retry: Sized {
    fn or_if_out_of_memory(self, retry: impl FnOnce() -> Self) -> Self;
}

impl<T> Retry for Result<T> {
    fn or_if_out_of_memory(self, retry: impl FnOnce() -> Self) -> Self {
        if self.as_ref().is_err_and(Error::is_out_of_memory) { retry() } else { self }
    }
}

#[inline]
pub(crate) fn check_range(what: &'static str, value: u64, min: u64, max: u64) -> Result<()> {
    if (min..=max).contains(&value) { Ok(()) } else { Err(Error::OutOfRange { what, value, min, max }) }
}

/// Refuses a copy whose two ends differ in `what`.
pub(crate) fn check_equal(what: &'static str, from: u64, to: u64) -> Result<()> {
    if from == to { Ok(()) } else { Err(Error::CopyMismatch { what, from, to }) }
}

#[inline]
pub(crate) fn check_aligned(what: &'static str, value: u64, alignment: u64) -> Result<()> {
    if value.is_multiple_of(alignment) { Ok(()) } else { Err(Error::Misaligned { what, value, alignment }) }
}

#[inline]
pub(crate) fn check_fits(what: &'static str, offset: u64, len: u64, size: u64) -> Result<()> {
    match offset.checked_add(len) {
        Some(end) if end <= size => Ok(()),
        _ => Err(Error::RangeOutOfBounds { what, offset, len, size }),
    }
}

#[inline]
pub(crate) fn check_call(allowed: bool, call: &'static str, rule: &'static str) -> Result<()> {
    if allowed { Ok(()) } else { Err(Error::InvalidCall { call, rule }) }
}

/// Refuses bits that the flags type does not name.
#[inline]
pub(crate) fn check_known<F: bitflags::Flags<Bits = u32>>(what: &'static str, flags: F) -> Result<()> {
    match flags.bits() & !F::all().bits() {
        0 => Ok(()),
        unknown => Err(Error::InvalidValue { what, value: unknown.into(), rule: "it is not supported" }),
    }
}
