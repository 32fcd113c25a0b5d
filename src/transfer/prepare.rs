//! What a resource needs before the GPU first uses it: a layout, and zeros.

use super::batch::{Cause, Touch};
use super::stream::Stream;
use super::{Engine, host};
use crate::Result;
use crate::error::Retry;
use crate::layout::{HeapType, Subresource};
use crate::resource::{Access, Backing, Storage};
use crate::vulkan::{Command, MAIN_LANE};
use ash::vk;
use std::sync::Arc;

const ZERO_BUFFER_BYTES: u64 = 1 << 20;

/// Vulkan has no clear for compressed or planar images, so a copy of zeros serves all that it can.
fn has_clear_command(image: &Storage) -> bool {
    image.shape.is_depth() || image.shape.desc.sample_count > 1
}

impl Engine {
    /// Readies a subresource for a command of the open batch, which must be on the main lane if
    /// a clear is due. `overwritten` promises that the command writes all of it.
    #[inline(always)]
    pub(super) fn prepare(
        &self,
        stream: &mut Stream,
        storage: &Arc<Storage>,
        index: u32,
        overwritten: bool,
    ) -> Result<()> {
        let ready = storage.is_defined(index) && (storage.image.is_none() || storage.is_laid_out());
        if ready { Ok(()) } else { self.prepare_first_use(stream, storage, index, overwritten) }
    }

    fn prepare_first_use(
        &self,
        stream: &mut Stream,
        storage: &Arc<Storage>,
        index: u32,
        overwritten: bool,
    ) -> Result<()> {
        if let Some(spec) = storage.image.as_ref().filter(|_| !storage.is_laid_out()) {
            // A transition may write the memory, and the GPU may still be using a placed image's.
            if spec.has_host_usage() && matches!(storage.backing, Backing::Committed(_)) {
                host::lay_out(storage, spec, &mut storage.lock())?;
            } else {
                stream.batch.claim_all(storage, Access::Write);
                // No host transfer can start now, but one may just have laid the image out.
                if !storage.is_laid_out() {
                    self.discard_layout(stream, storage);
                }
            }
        }
        if storage.is_defined(index) { Ok(()) } else { self.define(stream, storage, index, overwritten) }
    }

    /// Takes the whole image from `UNDEFINED` to `GENERAL` on the GPU.
    pub(super) fn discard_layout(&self, stream: &mut Stream, storage: &Arc<Storage>) {
        let Some(spec) = &storage.image else { return };
        stream.batch.claim_all(storage, Access::Write);
        stream.batch.note(&Cause::FirstUse);
        stream.batch.lay_out(storage.image_handle(), spec.full_range());
        storage.set_laid_out(&mut storage.lock());
    }

    fn define(&self, stream: &mut Stream, storage: &Arc<Storage>, index: u32, overwritten: bool) -> Result<()> {
        if storage.mappable_buffer() {
            // The CPU does not wait for the GPU on such a buffer, so a GPU clear could come too late.
            return storage.zero_if_undefined(&mut storage.lock());
        }
        if !overwritten && storage.image.is_some() && !has_clear_command(storage) {
            // Finding memory for them can submit the batch, so it comes before the claim.
            self.zeros(stream)?;
        }
        // From here on no host transfer can start, but one may just have defined it.
        stream.batch.claim(storage, index, Access::Write);
        if !overwritten && !storage.is_defined(index) {
            self.clear(stream, storage, storage.subresource(index)?)?;
        }
        storage.set_defined(index, true);
        Ok(())
    }

    fn clear(&self, stream: &mut Stream, storage: &Arc<Storage>, subresource: &Subresource) -> Result<()> {
        let write = |area| Touch { storage, subresource: subresource.index, area, access: Access::Write };
        stream.batch.note(&Cause::FirstUse);
        let Some(spec) = &storage.image else {
            stream.batch.declare(&[write((0..storage.shape.desc.width).into())]);
            stream.batch.commands.push(Command::ZeroBuffer(storage.buffer()));
            return Ok(());
        };
        let (image, whole) = (storage.image_handle(), subresource.whole());
        if has_clear_command(storage) {
            let aspect_mask = spec.locate(subresource, whole).0.aspect_mask;
            let range = vk::ImageSubresourceRange {
                aspect_mask,
                base_mip_level: subresource.mip,
                level_count: 1,
                base_array_layer: subresource.layer,
                layer_count: 1,
            };
            stream.batch.declare(&[write(whole.into())]);
            stream.batch.commands.push(Command::ZeroImage(image, range));
            return Ok(());
        }
        let zeros = self.zeros(stream)?;
        let read = Touch { storage: &zeros, subresource: 0, area: (0..ZERO_BUFFER_BYTES).into(), access: Access::Read };
        stream.batch.declare(&[read, write(whole.into())]);
        for piece in whole.split_to_fit(subresource.block_bytes, ZERO_BUFFER_BYTES) {
            stream.batch.copy_image(
                image,
                Access::Write,
                zeros.buffer(),
                spec.buffer_copy(subresource, piece, 0, [0, 0]),
            );
        }
        Ok(())
    }

    fn zeros(&self, stream: &mut Stream) -> Result<Arc<Storage>> {
        if let Some(zeros) = &stream.zeros {
            return Ok(zeros.clone());
        }
        let allocate = || self.factory.internal_buffer(ZERO_BUFFER_BYTES, HeapType::Default, "subres zeros");
        let zeros = allocate().or_if_out_of_memory(|| self.reclaim(stream).and_then(|()| allocate()))?;
        self.clear(stream, &zeros, zeros.subresource(0)?)?;
        Ok(stream.zeros.insert(zeros).clone())
    }

    /// Settles every clear and the layout, by the CPU where it can. Returns the main lane's value
    /// from which the resource is ready.
    pub fn settle(&self, storage: &Arc<Storage>) -> Result<u64> {
        self.clear_by_cpu(storage)?;
        let mut stream = self.stream.lock();
        stream.switch_to(MAIN_LANE)?;
        for subresource in storage.subresources() {
            self.prepare(&mut stream, storage, subresource.index, false)?;
            let mut elsewhere = storage.blockers(subresource.index, Access::Read);
            elsewhere.0[MAIN_LANE] = 0;
            if !self.gpu().has_reached(elsewhere)? {
                stream.batch.claim(storage, subresource.index, Access::Read);
            }
        }
        stream.flush()?;
        Ok(self.gpu().submitted().0[MAIN_LANE])
    }

    fn clear_by_cpu(&self, storage: &Storage) -> Result<()> {
        if storage.staging_reason().is_some() {
            return Ok(());
        }
        let mut cpu = storage.lock();
        for subresource in storage.subresources().filter(|subresource| !storage.is_defined(subresource.index)) {
            if self.gpu().has_reached(storage.blockers(subresource.index, Access::Write))? {
                match &storage.image {
                    Some(spec) => {
                        host::lay_out(storage, spec, &mut cpu).and_then(|()| host::clear(storage, spec, subresource))?
                    }
                    None => storage.zero_if_undefined(&mut cpu)?,
                }
            }
        }
        Ok(())
    }
}
