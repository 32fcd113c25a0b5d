//! GPU operations that have been validated, and what each uses and needs.
#![forbid(unsafe_code)]

use super::{CallerCommands, Needs, needs_zeros};
use crate::layout::{Blocks, Layout, Strides, Subresource};
use crate::resource::{Access, Extent, Storage};
use crate::vulkan::{DepthCoding, DeviceQueue, Fill, ImageSpec, QueueType};
use ash::vk;
use std::ops::Range;
use std::sync::Arc;

#[derive(Clone)]
pub(crate) struct ImagePart {
    pub storage: Arc<Storage>,
    pub subresource: Subresource,
    pub blocks: Blocks,
}

/// Rows in a buffer.
#[derive(Clone)]
pub(crate) struct Linear {
    pub buffer: Arc<Storage>,
    pub offset: u64,
    pub strides: Strides,
}

/// One end of a copy of texels.
#[derive(Clone)]
pub(crate) enum End {
    Image(ImagePart),
    Linear(Linear),
}

pub(crate) struct TexelCopy {
    pub from: End,
    pub to: End,
    /// In blocks.
    pub size: [u32; 3],
    /// Vulkan cannot do it in one step. In the scratch buffer rows are tight, and depth can be converted.
    pub via_scratch: bool,
}

pub(crate) enum Op {
    /// The ranges may overlap.
    Bytes {
        from: Arc<Storage>,
        to: Arc<Storage>,
        region: vk::BufferCopy,
    },
    Texels(Box<TexelCopy>),
    /// Every subresource, which Vulkan can copy as they are.
    Images {
        from: Arc<Storage>,
        to: Arc<Storage>,
    },
    Barrier,
    /// These subresources of plane 0, with their other planes, take over memory whose contents mean nothing to them.
    Discard(Arc<Storage>, Range<u32>),
    /// A whole subresource.
    Fill(Fill, Box<ImagePart>),
    /// The source and the destination, which have one Vulkan format.
    Resolve(Box<[ImagePart; 2]>),
    Word {
        to: Arc<Storage>,
        offset: u64,
        word: u32,
    },
    Caller(Arc<CallerCommands>),
    /// Operations that pass data through a temporary texture. They join a batch at once, so that no other
    /// thread's use of that texture comes between them.
    Steps(Box<[Op]>),
}

/// What an operation does to one resource.
pub(crate) struct Use<'a> {
    pub storage: &'a Arc<Storage>,
    pub extent: Extent,
    pub access: Access,
    /// It writes every byte of the subresources that it reaches.
    pub overwrites: bool,
}

impl<'a> Use<'a> {
    fn whole(storage: &'a Arc<Storage>, access: Access) -> Self {
        Self { storage, extent: Extent::Whole, access, overwrites: false }
    }

    #[inline(always)]
    fn of_copy(from: &'a Arc<Storage>, to: &'a Arc<Storage>, region: &vk::BufferCopy) -> [Self; 2] {
        let vk::BufferCopy { src_offset, dst_offset, size } = *region;
        [Self::bytes(from, src_offset, size, Access::Read), Self::bytes(to, dst_offset, size, Access::Write)]
    }

    #[inline(always)]
    fn bytes(storage: &'a Arc<Storage>, start: u64, len: u64, access: Access) -> Self {
        let overwrites = access == Access::Write && len == storage.shape.desc.width;
        Self { storage, extent: Extent::Bytes(start..start + len), access, overwrites }
    }
}

impl ImagePart {
    pub(super) fn whole(storage: &Arc<Storage>, subresource: Subresource) -> Self {
        Self { storage: storage.clone(), subresource, blocks: subresource.whole() }
    }

    fn as_use(&self, access: Access) -> Use<'_> {
        Use {
            storage: &self.storage,
            extent: Extent::Subresource(self.subresource.index),
            access: self.storage.access_of_copy(access),
            overwrites: access == Access::Write && self.blocks == self.subresource.whole(),
        }
    }

    pub(super) fn spec(&self) -> &ImageSpec {
        self.storage.image.as_ref().expect("an image part is made only of an image")
    }

    /// Whether a queue without graphics can copy this part.
    fn suits(&self, queue: &DeviceQueue) -> bool {
        let grain = granularity(queue);
        let whole = self.subresource.whole();
        let on_grain = |axis: usize| {
            let end = self.blocks.end(axis);
            self.blocks.origin[axis].is_multiple_of(grain[axis])
                && (end.is_multiple_of(grain[axis]) || end == whole.size[axis])
        };
        image_suits(&self.storage, queue) && (grain == [1; 3] || (0..3).all(on_grain))
    }
}

fn granularity(queue: &DeviceQueue) -> [u32; 3] {
    let vk::Extent3D { width, height, depth } = queue.properties.min_image_transfer_granularity;
    [width, height, depth]
}

/// Whether a queue without graphics can copy whole subresources of this image.
fn image_suits(storage: &Storage, queue: &DeviceQueue) -> bool {
    let shape = &storage.shape;
    let plain = shape.layout.plane_count() == 1 && !matches!(shape.layout, Layout::Packed(..));
    !shape.is_depth() && shape.desc.sample_count == 1 && (plain || granularity(queue) == [1; 3])
}

impl Linear {
    pub(super) fn bytes(&self, size: [u32; 3]) -> Range<u64> {
        self.offset..self.offset + self.strides.span(size)
    }
}

impl End {
    pub(super) fn block_bytes(&self) -> u32 {
        match self {
            Self::Image(image) => image.subresource.block_bytes,
            Self::Linear(linear) => linear.strides.block as u32,
        }
    }

    pub(super) fn holds_float_depth(&self) -> bool {
        matches!(self, Self::Image(image) if image.spec().depth_coding(&image.subresource) == Some(DepthCoding::Float))
    }

    fn as_use(&self, size: [u32; 3], access: Access) -> Use<'_> {
        match self {
            Self::Image(image) => image.as_use(access),
            Self::Linear(linear) => Use {
                overwrites: false,
                ..Use::bytes(&linear.buffer, linear.offset, linear.strides.span(size), access)
            },
        }
    }

    fn suits(&self, queue: &DeviceQueue) -> bool {
        match self {
            Self::Image(image) => image.suits(queue),
            Self::Linear(linear) => queue.queue_type() != QueueType::Copy || linear.offset.is_multiple_of(4),
        }
    }
}

impl TexelCopy {
    pub(super) fn converts_depth(&self) -> bool {
        self.from.holds_float_depth() != self.to.holds_float_depth()
    }
}

/// How far the bytes of one buffer lie after those of another, if the two share their memory.
fn distance(from: &Arc<Storage>, to: &Arc<Storage>) -> Option<i64> {
    match (from.placement(), to.placement()) {
        (Some(from), Some(to)) if Arc::ptr_eq(&from.heap, &to.heap) => {
            Some(to.bytes.start as i64 - from.bytes.start as i64)
        }
        _ => Arc::ptr_eq(from, to).then_some(0),
    }
}

/// How far a copy moves its bytes in memory, if its source and destination overlap there.
#[inline]
pub(super) fn overlapping_shift(from: &Arc<Storage>, to: &Arc<Storage>, region: &vk::BufferCopy) -> Option<i64> {
    let shift = distance(from, to)? + region.dst_offset as i64 - region.src_offset as i64;
    (shift.unsigned_abs() < region.size).then_some(shift)
}

impl Op {
    /// Sources come first.
    pub fn uses(&self) -> impl Iterator<Item = Use<'_>> {
        let (declared, steps) = match self {
            Self::Caller(commands) => (commands.uses(), &[][..]),
            Self::Steps(steps) => (&[][..], &**steps),
            _ => (&[][..], &[][..]),
        };
        let declared = declared.iter().map(|(storage, access)| Use::whole(storage, *access));
        self.ends().into_iter().flatten().chain(declared).chain(steps.iter().flat_map(Self::ends).flatten())
    }

    fn ends(&self) -> [Option<Use<'_>>; 2] {
        match self {
            Self::Bytes { from, to, region } => Use::of_copy(from, to, region).map(Some),
            Self::Texels(copy) => {
                let source = copy.from.as_use(copy.size, Access::Read);
                [Some(source), Some(copy.to.as_use(copy.size, Access::Write))]
            }
            Self::Images { from, to } => {
                let source = Use::whole(from, from.access_of_copy(Access::Read));
                [Some(source), Some(Use { overwrites: true, ..Use::whole(to, Access::Write) })]
            }
            Self::Barrier | Self::Caller(_) | Self::Steps(_) => [None, None],
            Self::Discard(storage, _) => [Some(Use::whole(storage, Access::Write)), None],
            Self::Fill(_, part) => [Some(part.as_use(Access::Write)), None],
            Self::Resolve(ends) => [Some(ends[0].as_use(Access::Read)), Some(ends[1].as_use(Access::Write))],
            Self::Word { to, offset, .. } => [Some(Use::bytes(to, *offset, 4, Access::Write)), None],
        }
    }

    /// The source and destination of the commonest copy: between buffers that hold data, with no overlap.
    /// It needs no supplies and no preparing.
    #[inline(always)]
    pub fn plain_ends(&self) -> Option<[Use<'_>; 2]> {
        let Self::Bytes { from, to, region } = self else { return None };
        let is_plain =
            from.undefined.is_empty() && to.undefined.is_empty() && overlapping_shift(from, to, region).is_none();
        is_plain.then(|| Use::of_copy(from, to, region))
    }

    pub fn add_needs(&self, needs: &mut Needs) {
        needs.zeros |= self.uses().any(|used| !used.overwrites && needs_zeros(used.storage, &used.extent));
        let scratch_bytes = match self {
            Self::Bytes { from, to, region } if overlapping_shift(from, to, region).is_some() => region.size,
            Self::Texels(copy) if copy.via_scratch => {
                needs.depth_pass |= copy.converts_depth();
                Blocks::at_zero(copy.size).count() * u64::from(copy.from.block_bytes())
            }
            Self::Steps(steps) => return steps.iter().for_each(|step| step.add_needs(needs)),
            _ => 0,
        };
        needs.scratch_bytes = needs.scratch_bytes.max(scratch_bytes);
    }

    /// Whether a clear is due before it, which only the main queue is sure to manage.
    pub fn needs_clear(&self) -> bool {
        self.uses().any(|used| !used.overwrites && used.storage.needs_clear(&used.extent))
    }

    /// Whether a queue without graphics can run it.
    pub fn suits(&self, queue: &DeviceQueue) -> bool {
        match self {
            Self::Texels(copy) => !copy.via_scratch && copy.from.suits(queue) && copy.to.suits(queue),
            Self::Images { from, to } => image_suits(from, queue) && image_suits(to, queue),
            Self::Fill(..) | Self::Resolve(_) | Self::Steps(_) => false,
            _ => true,
        }
    }
}
