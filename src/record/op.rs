//! GPU operations that have been validated, and what each uses and needs.

use super::{CallerCommands, Needs};
use crate::layout::{Blocks, Layout, Strides, Subresource};
use crate::resource::{Access, Extent, Storage, WHOLE, one_subresource};
use crate::vulkan::{DepthCoding, DeviceQueue, Fill, ImageSpec, QueueType};
use ash::vk;
use std::borrow::Cow;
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
pub(crate) struct BufferRows {
    pub buffer: Arc<Storage>,
    pub offset: u64,
    pub strides: Strides,
}

/// One end of a copy of texels.
#[derive(Clone)]
pub(crate) enum End {
    Image(ImagePart),
    Linear(BufferRows),
}

pub(crate) struct TexelCopy {
    pub from: End,
    pub to: End,
    /// In blocks.
    pub size: [u32; 3],
    /// Vulkan cannot do it in one step. In the scratch buffer rows are tight, and depth can be converted.
    pub via_scratch: bool,
}

pub(crate) enum Op<'a> {
    /// The ranges do not overlap in memory. One that joins a batch at once only borrows its buffers.
    Bytes {
        from: Cow<'a, Arc<Storage>>,
        to: Cow<'a, Arc<Storage>>,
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
    /// Sets whole words of a buffer.
    FillBytes(Arc<Storage>, Range<u64>, u32),
    Caller(Arc<CallerCommands>),
    /// Operations that pass data through the supplies. They join a batch at once, so that no other thread's use of those
    /// comes between them.
    Steps(Box<[Self]>),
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
    pub fn whole(storage: &'a Arc<Storage>, access: Access) -> Self {
        Self { storage, extent: WHOLE, access, overwrites: false }
    }

    fn bytes(storage: &'a Arc<Storage>, start: u64, len: u64, access: Access) -> Self {
        let overwrites = access == Access::Write && len == storage.shape.desc.width;
        Self { storage, extent: start..start + len, access, overwrites }
    }
}

impl ImagePart {
    pub(super) fn whole(storage: &Arc<Storage>, subresource: Subresource) -> Self {
        Self { storage: storage.clone(), subresource, blocks: subresource.whole() }
    }

    /// `piece` is relative to this part.
    pub(super) fn piece(&self, piece: Blocks) -> Self {
        Self { blocks: self.blocks.part(piece), ..self.clone() }
    }

    fn as_use(&self, access: Access) -> Use<'_> {
        Use {
            storage: &self.storage,
            extent: one_subresource(self.subresource.index),
            access: access.of_copy_in(self.storage.resting_layout()),
            overwrites: access == Access::Write && self.blocks == self.subresource.whole(),
        }
    }

    pub(super) fn spec(&self) -> &ImageSpec {
        self.storage.image.as_ref().expect("an image part is made only of an image")
    }

    /// Whether a queue without graphics can copy this part.
    fn suits(&self, queue: &DeviceQueue) -> bool {
        image_suits(&self.storage, queue) && self.blocks.is_on_grain(granularity(queue), self.subresource.whole().size)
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

impl BufferRows {
    pub(super) fn bytes(&self, size: [u32; 3]) -> Range<u64> {
        self.offset..self.offset + self.strides.span(size)
    }

    /// Where it starts in its heap, or else in its buffer.
    pub(super) fn position(&self) -> u64 {
        self.offset + self.buffer.placement().map_or(0, |placement| placement.bytes.start)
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

impl Op<'_> {
    fn steps(&self) -> &[Self] {
        if let Self::Steps(steps) = self { steps } else { std::slice::from_ref(self) }
    }

    /// Sources come first.
    #[inline(always)]
    pub fn for_each_use<'a>(&'a self, mut visit: impl FnMut(Use<'a>)) {
        use Access::{Read, Write};
        for step in self.steps() {
            match step {
                Self::Bytes { from, to, region } => {
                    visit(Use::bytes(from, region.src_offset, region.size, Read));
                    visit(Use::bytes(to, region.dst_offset, region.size, Write));
                }
                Self::Texels(copy) => {
                    visit(copy.from.as_use(copy.size, Read));
                    visit(copy.to.as_use(copy.size, Write));
                }
                Self::Images { from, to } => {
                    visit(Use::whole(from, Read.of_copy_in(from.resting_layout())));
                    visit(Use { overwrites: true, ..Use::whole(to, Write) });
                }
                Self::Resolve(ends) => {
                    visit(ends[0].as_use(Read));
                    visit(ends[1].as_use(Write));
                }
                Self::Discard(storage, _) => visit(Use::whole(storage, Write)),
                Self::Fill(_, part) => visit(part.as_use(Write)),
                Self::FillBytes(to, bytes, _) => visit(Use::bytes(to, bytes.start, bytes.end - bytes.start, Write)),
                Self::Caller(commands) => commands.uses.iter().for_each(|(used, how)| visit(Use::whole(used, *how))),
                Self::Barrier | Self::Steps(_) => {}
            }
        }
    }

    pub fn add_scratch_needs(&self, needs: &mut Needs) {
        for step in self.steps() {
            if let Self::Texels(copy) = step
                && copy.via_scratch
            {
                let bytes = Blocks::at_zero(copy.size).count() * u64::from(copy.from.block_bytes());
                needs.scratch_bytes = needs.scratch_bytes.max(bytes);
                needs.depth_pass |= copy.converts_depth();
            }
        }
    }

    /// Whether a clear is due before it, which only the main queue is sure to manage.
    pub fn needs_clear(&self) -> bool {
        let mut is_due = false;
        self.for_each_use(|used| is_due |= !used.overwrites && used.storage.needs_clear(&used.extent));
        is_due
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
