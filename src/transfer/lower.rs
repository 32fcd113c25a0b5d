//! Turns a valid Direct3D copy into operations that Vulkan allows. What Vulkan cannot copy in one
//! step goes through a scratch buffer, in which rows are tight and depth can be converted.

use super::{Engine, ImagePart, Op};
use crate::error::check_fits;
use crate::layout::{Blocks, HeapType, ResourceDesc, Shape, Strides};
use crate::resource::{Access, Storage};
use crate::vulkan::{DepthCoding, DepthPass, DepthPipeline};
use crate::{Error, Result};
use ash::vk;
use std::sync::Arc;

/// Larger copies go in pieces. This also keeps a conversion within one dispatch.
const MAX_SCRATCH_BYTES: u64 = 16 << 20;

/// Rows in a buffer.
pub(crate) struct Linear<'a> {
    pub buffer: &'a Arc<Storage>,
    pub offset: u64,
    pub strides: Strides,
}

struct Scratch {
    buffer: Arc<Storage>,
    depth_pass: Option<Arc<DepthPass>>,
}

/// The operations of a command list so far.
#[derive(Default)]
pub(crate) struct Lowering {
    pub ops: Vec<Op>,
    scratch: Option<Scratch>,
}

impl ImagePart {
    fn piece(&self, piece: Blocks) -> Self {
        Self { blocks: self.blocks.part(piece), ..self.clone() }
    }

    fn holds_float_depth(&self) -> bool {
        self.storage.image.as_ref().and_then(|spec| spec.depth_coding(&self.subresource)) == Some(DepthCoding::Float)
    }

    fn is_cut_by_edge(&self) -> bool {
        (0..2).any(|axis| self.blocks.end(axis) * self.subresource.block[axis] > self.subresource.size[axis])
    }
}

impl Engine {
    pub fn scratch_buffer(&self, size: u64) -> Result<Arc<Storage>> {
        let shape = Shape::new(&ResourceDesc::buffer(size))?;
        let buffer = self.create(|factory, effort| factory.committed(&shape, HeapType::Default, false, effort))?;
        self.set_name(&buffer, "subres scratch");
        Ok(buffer)
    }
}

impl Lowering {
    /// Copies into the image if `access` is a write, and else out of it.
    pub fn buffer_image(
        &mut self,
        engine: &Engine,
        image: ImagePart,
        access: Access,
        linear: &Linear<'_>,
    ) -> Result<()> {
        let Linear { buffer, offset, strides } = *linear;
        let size = image.blocks.size;
        image.storage.shape.require_single_sample()?;
        check_fits("bytes of the buffer", offset, strides.span(size), buffer.shape.desc.width)?;
        let aligned =
            offset.is_multiple_of(strides.block) && (offset.is_multiple_of(4) || !image.storage.shape.is_depth());
        let pitches = image.storage.spec("a copy")?.texel_pitches(size, &strides);
        if let Some(pitches) = pitches.filter(|_| aligned && !image.holds_float_depth()) {
            self.ops.push(Op::BufferImage {
                image,
                access,
                buffer: buffer.clone(),
                bytes: offset..offset + strides.span(size),
                pitches,
            });
            return Ok(());
        }

        let scratch = self.scratch(engine, &image, image.holds_float_depth())?;
        for piece in image.blocks.split_to_fit(image.subresource.block_bytes, MAX_SCRATCH_BYTES) {
            let tight = Strides::tight(piece.size, image.subresource.block_bytes);
            let rows = strides.contiguous_runs(&tight, piece.size).map(|run| {
                let (theirs, ours) = (offset + strides.offset_of(piece.part(run).origin), tight.offset_of(run.origin));
                let (src_offset, dst_offset) = if access == Access::Write { (theirs, ours) } else { (ours, theirs) };
                vk::BufferCopy { src_offset, dst_offset, size: run.count() * tight.block }
            });
            if access == Access::Write {
                self.ops.push(Op::Buffers { from: buffer.clone(), to: scratch.clone(), regions: rows.collect() });
                self.with_scratch(&scratch, image.piece(piece), access);
            } else {
                self.with_scratch(&scratch, image.piece(piece), access);
                self.ops.push(Op::Buffers { from: scratch.clone(), to: buffer.clone(), regions: rows.collect() });
            }
        }
        Ok(())
    }

    /// The two parts must be different subresources.
    pub fn images(&mut self, engine: &Engine, from: ImagePart, to: ImagePart) -> Result<()> {
        let (source, target) = (from.storage.spec("a copy")?, to.storage.spec("a copy")?);
        let same_extent =
            source.locate(&from.subresource, from.blocks).2 == target.locate(&to.subresource, to.blocks).2;
        let extents_agree = if from.subresource.block == to.subresource.block {
            same_extent
        } else {
            !from.is_cut_by_edge() && !to.is_cut_by_edge()
        };
        let is_colour = |shape: &Shape| !shape.is_depth() && shape.layout.plane_count() == 1;
        let same_plane = source.format == target.format && from.subresource.plane == to.subresource.plane;
        let formats_agree = (is_colour(&source.shape) && is_colour(&target.shape)) || same_plane;
        let same_coding = source.depth_coding(&from.subresource) == target.depth_coding(&to.subresource);
        if source.image_type() == target.image_type() && extents_agree && formats_agree && same_coding {
            self.ops.push(Op::Images { from, to });
            return Ok(());
        }
        if source.shape.desc.sample_count > 1 {
            return Err(Error::MissingFeature { what: "multisampled copies between depth and colour" });
        }
        let scratch = self.scratch(engine, &from, from.holds_float_depth() || to.holds_float_depth())?;
        for piece in from.blocks.split_to_fit(from.subresource.block_bytes, MAX_SCRATCH_BYTES) {
            self.with_scratch(&scratch, from.piece(piece), Access::Read);
            self.with_scratch(&scratch, to.piece(piece), Access::Write);
        }
        Ok(())
    }

    /// Copies between an image and Direct3D's bytes for it at the start of the scratch buffer.
    fn with_scratch(&mut self, scratch: &Arc<Storage>, image: ImagePart, access: Access) {
        let (count, to_float) = (image.blocks.count(), access == Access::Write);
        let pass =
            self.scratch.as_ref().and_then(|scratch| scratch.depth_pass.clone()).filter(|_| image.holds_float_depth());
        let convert =
            pass.map(|pass| Op::ConvertDepth { buffer: scratch.clone(), pass, words: count as u32, to_float });
        let bytes = 0..count * u64::from(image.subresource.block_bytes);
        let copy = Some(Op::BufferImage { image, access, buffer: scratch.clone(), bytes, pitches: [0, 0] });
        self.ops.extend(if to_float { [convert, copy] } else { [copy, convert] }.into_iter().flatten());
    }

    fn scratch(&mut self, engine: &Engine, image: &ImagePart, converts_depth: bool) -> Result<Arc<Storage>> {
        let size = (image.blocks.count() * u64::from(image.subresource.block_bytes))
            .min(MAX_SCRATCH_BYTES)
            .next_power_of_two();
        let scratch = match self.scratch.take().filter(|scratch| scratch.buffer.shape.desc.width >= size) {
            Some(scratch) => scratch,
            None => Scratch { buffer: engine.scratch_buffer(size)?, depth_pass: None },
        };
        let Scratch { buffer, depth_pass } = self.scratch.insert(scratch);
        if converts_depth && depth_pass.is_none() {
            let mut cached = engine.depth_pipeline.lock();
            let pipeline = cached.clone().map_or_else(|| DepthPipeline::new(engine.gpu()).map(Arc::new), Ok)?;
            *cached = Some(pipeline.clone());
            // SAFETY: every buffer has storage usage, and each operation holds the pass with its buffer.
            *depth_pass =
                Some(Arc::new(unsafe { DepthPass::new(pipeline, buffer.buffer(), buffer.shape.desc.width) }?));
        }
        Ok(buffer.clone())
    }
}
