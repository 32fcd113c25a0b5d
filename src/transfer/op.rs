//! GPU operations that map one to one onto Vulkan commands, and how they join a batch.

use super::batch::{Cause, Touch};
use super::stream::Stream;
use super::{CallerCommands, Engine};
use crate::Result;
use crate::layout::{Blocks, Subresource};
use crate::resource::{Access, Storage};
use crate::vulkan::{Command, DepthPass, Lane, MAIN_LANE, Points, QueueType};
use ash::vk;
use std::ops::Range;
use std::sync::Arc;

/// Bounds what a caller that never flushes can pile up.
const MAX_OPEN_COMMANDS: usize = 1024;

#[derive(Clone)]
pub(crate) struct ImagePart {
    pub storage: Arc<Storage>,
    pub subresource: Subresource,
    pub blocks: Blocks,
}

pub(crate) enum Op {
    Buffers {
        from: Arc<Storage>,
        to: Arc<Storage>,
        regions: Vec<vk::BufferCopy>,
    },
    /// `access` is what happens to the image.
    BufferImage {
        image: ImagePart,
        access: Access,
        buffer: Arc<Storage>,
        bytes: Range<u64>,
        pitches: [u32; 2],
    },
    Images {
        from: ImagePart,
        to: ImagePart,
    },
    ConvertDepth {
        buffer: Arc<Storage>,
        pass: Arc<DepthPass>,
        words: u32,
        to_float: bool,
    },
    Barrier,
    /// The image takes over aliased memory, whose contents mean nothing to it.
    Discard(Arc<Storage>),
    Caller(Arc<CallerCommands>),
}

impl ImagePart {
    fn touch(&self, access: Access) -> Touch<'_> {
        Touch { storage: &self.storage, subresource: self.subresource.index, area: self.blocks.into(), access }
    }

    fn is_whole(&self) -> bool {
        self.blocks == self.subresource.whole()
    }

    /// Whether a lane without graphics can copy this part.
    fn suits(&self, lane: &Lane) -> bool {
        let shape = &self.storage.shape;
        let vk::Extent3D { width, height, depth } = lane.properties.min_image_transfer_granularity;
        let (grain, whole) = ([width, height, depth], self.subresource.whole());
        let on_grain = |axis: usize| {
            let end = self.blocks.end(axis);
            self.blocks.origin[axis].is_multiple_of(grain[axis])
                && (end.is_multiple_of(grain[axis]) || end == whole.size[axis])
        };
        let plain = shape.layout.plane_count() == 1
            && self.storage.image.as_ref().is_some_and(|spec| !spec.stores_blocks_as_texels());
        !shape.is_depth() && shape.desc.sample_count == 1 && (grain == [1; 3] || (plain && (0..3).all(on_grain)))
    }
}

fn bytes(storage: &Arc<Storage>, range: Range<u64>, access: Access) -> Touch<'_> {
    Touch { storage, subresource: 0, area: range.into(), access }
}

impl Op {
    /// Each subresource that the operation uses, with whether it writes every byte of it.
    pub fn uses(&self) -> Vec<(&Arc<Storage>, u32, bool)> {
        fn all(storage: &Arc<Storage>) -> impl Iterator<Item = (&Arc<Storage>, u32, bool)> {
            storage.subresources().map(move |subresource| (storage, subresource.index, false))
        }
        match self {
            Self::Buffers { from, to, regions } => {
                vec![(from, 0, false), (to, 0, regions.iter().any(|region| region.size == to.shape.desc.width))]
            }
            Self::BufferImage { image, access, buffer, .. } => {
                vec![
                    (buffer, 0, false),
                    (&image.storage, image.subresource.index, *access == Access::Write && image.is_whole()),
                ]
            }
            Self::Images { from, to } => {
                vec![(&from.storage, from.subresource.index, false), (&to.storage, to.subresource.index, to.is_whole())]
            }
            Self::ConvertDepth { buffer: storage, .. } | Self::Discard(storage) => all(storage).collect(),
            Self::Barrier => Vec::new(),
            Self::Caller(commands) => commands.uses.iter().flat_map(|(storage, _)| all(storage)).collect(),
        }
    }

    fn suits(&self, lane: &Lane) -> bool {
        match self {
            Self::BufferImage { image, bytes, .. } => {
                image.suits(lane) && (lane.queue_type() != QueueType::Copy || bytes.start.is_multiple_of(4))
            }
            Self::Images { from, to } => from.suits(lane) && to.suits(lane),
            Self::ConvertDepth { .. } => false,
            _ => true,
        }
    }
}

impl Engine {
    /// Adds `ops` to the open batch from `*done` on, in order and after `*after`, which then includes them. What
    /// `lane` cannot do runs on the main lane. After a failure, the same call resumes.
    pub fn append(&self, ops: &[Op], done: &mut usize, lane: usize, after: &mut Points, cause: &Cause) -> Result<()> {
        let mut stream = self.stream.lock();
        let mut current = lane;
        if let Cause::CommandList(_) = cause {
            // Staged writes may be to aliases of the list's resources, or to some that it does not declare.
            stream.batch.barrier();
            after.include(Points::on(MAIN_LANE, stream.last_staged));
        }
        for op in &ops[*done..] {
            let uses = op.uses();
            let needs_clear = uses.iter().any(|&(storage, index, overwritten)| {
                !overwritten && !storage.mappable_buffer() && !storage.is_defined(index)
            });
            if needs_clear || !op.suits(&self.gpu().lanes[lane]) {
                // Staying there saves a submission for each way back.
                current = MAIN_LANE;
            }
            stream.switch_to(current)?;
            stream.batch.after.include(*after);
            for (storage, index, overwritten) in uses {
                self.prepare(&mut stream, storage, index, overwritten)?;
            }
            if matches!(op, Op::Caller(_)) {
                current = lane;
                stream.switch_to(lane)?;
            }
            stream.batch.note(cause);
            stream.batch.after.include(*after);
            self.add(&mut stream, op)?;
            after.include(Points::on(current, stream.batch.value));
            *done += 1;
        }
        if stream.batch.commands.len() > MAX_OPEN_COMMANDS { stream.flush() } else { Ok(()) }
    }

    fn add(&self, stream: &mut Stream, op: &Op) -> Result<()> {
        let batch = &mut stream.batch;
        match op {
            Op::Buffers { from, to, regions } => {
                for &region @ vk::BufferCopy { src_offset, dst_offset, size } in regions {
                    batch.declare(&[
                        bytes(from, src_offset..src_offset + size, Access::Read),
                        bytes(to, dst_offset..dst_offset + size, Access::Write),
                    ]);
                    batch.copy_buffer(from.buffer(), to.buffer(), region);
                }
            }
            Op::BufferImage { image, access, buffer, bytes: range, pitches } => {
                let region =
                    image.storage.spec("a copy")?.buffer_copy(&image.subresource, image.blocks, range.start, *pitches);
                let opposite = if *access == Access::Write { Access::Read } else { Access::Write };
                batch.declare(&[image.touch(*access), bytes(buffer, range.clone(), opposite)]);
                batch.copy_image(image.storage.image_handle(), *access, buffer.buffer(), region);
            }
            Op::Images { from, to } => {
                let (src_subresource, src_offset, extent) =
                    from.storage.spec("a copy")?.locate(&from.subresource, from.blocks);
                let (dst_subresource, dst_offset, _) = to.storage.spec("a copy")?.locate(&to.subresource, to.blocks);
                batch.declare(&[from.touch(Access::Read), to.touch(Access::Write)]);
                let region = vk::ImageCopy { src_subresource, src_offset, dst_subresource, dst_offset, extent };
                batch.commands.push(Command::CopyImage {
                    from: from.storage.image_handle(),
                    to: to.storage.image_handle(),
                    region,
                });
            }
            Op::ConvertDepth { buffer, pass, words, to_float } => {
                batch.declare(&[bytes(buffer, 0..buffer.shape.desc.width, Access::Write)]);
                batch.keep.push(pass.clone());
                batch.commands.push(Command::ConvertDepth { pass: pass.clone(), words: *words, to_float: *to_float });
            }
            Op::Barrier => batch.barrier(),
            Op::Discard(storage) => {
                batch.barrier();
                self.discard_layout(stream, storage);
            }
            Op::Caller(commands) => {
                commands.uses.iter().for_each(|(storage, access)| batch.claim_all(storage, *access));
                batch.keep.push(commands.clone());
                batch.barrier();
                batch.commands.push(Command::Caller(commands.buffer));
                batch.barrier();
            }
        }
        Ok(())
    }
}
