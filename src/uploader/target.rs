//! The caller's images and buffers, and what it knows of them.
#![allow(unsafe_code)]

use super::Uploader;
use crate::error::{Error, Result, check_fits, check_range};
use crate::layout::{Pitch, Region, ResourceDesc, Shape};
use crate::resource::{Access, Storage, check_handle};
use crate::transfer::{LayoutChange, Order, Part, Place, Transfer};
use crate::vulkan::{ImageSpec, check_resting_layout, is_initial_layout, stencil_usage_of};
use ash::vk::{self, ImageUsageFlags as Usage};
use std::ptr::NonNull;
use std::sync::Arc;

/// An image or buffer that an uploader can write and read. Dropping it destroys nothing.
#[derive(Clone)]
pub struct Target {
    pub(crate) storage: Arc<Storage>,
    /// A buffer has only the two transfer usages here.
    usage: Usage,
    stencil_usage: Usage,
}

/// The memory of a buffer that the caller keeps mapped.
#[derive(Clone, Copy, Debug)]
pub struct MappedMemory {
    /// The memory, all of which must be mapped.
    pub memory: vk::DeviceMemory,
    /// The index of its type.
    pub memory_type: u32,
    /// Its size.
    pub size: u64,
    /// Where the buffer is bound in it.
    pub offset: u64,
    /// The buffer's first byte.
    pub pointer: *mut u8,
}

/// What the caller knows of the subresource or bytes that a transfer reaches.
///
/// A layout is that of one mip of one layer, with all its planes. A buffer ignores it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct TargetState {
    /// The layout that it is in: now if it is idle, and else where `record` will be called. While an earlier
    /// transfer with it is still to be recorded, that one's counts.
    pub layout: vk::ImageLayout,
    /// The layout to leave it in. A staged transfer gets there when its commands run.
    pub final_layout: vk::ImageLayout,
    /// The caller's commands may be using it, or have been recorded and must come first.
    pub busy: bool,
}

impl TargetState {
    /// Idle bytes of a buffer, or an idle subresource in `GENERAL`.
    pub const IDLE: Self = Self::idle(vk::ImageLayout::GENERAL);
    /// Busy bytes of a buffer, or a busy subresource in `GENERAL`.
    pub const BUSY: Self = Self::busy(vk::ImageLayout::GENERAL);

    /// The GPU is not using it. It stays in `layout`, or goes from `UNDEFINED` or `PREINITIALIZED` to `GENERAL`.
    pub const fn idle(layout: vk::ImageLayout) -> Self {
        let final_layout = if is_initial_layout(layout) { vk::ImageLayout::GENERAL } else { layout };
        Self { layout, final_layout, busy: false }
    }

    /// As [`Self::idle`], but the GPU may be using it.
    pub const fn busy(layout: vk::ImageLayout) -> Self {
        Self { busy: true, ..Self::idle(layout) }
    }

    /// Leaves it in another layout.
    pub const fn then(self, final_layout: vk::ImageLayout) -> Self {
        Self { final_layout, ..self }
    }
}

impl std::fmt::Debug for Target {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_tuple("Target").field(&self.storage.object.handle).finish()
    }
}

impl Target {
    pub(super) fn transfer<'a>(&'a self, part: &'a Part, access: Access, state: TargetState) -> Transfer<'a> {
        let usage = match (&part.place, &self.storage.image) {
            (Place::Texels(plan), Some(spec)) if spec.is_stencil(&plan.subresource) => self.stencil_usage,
            _ => self.usage,
        };
        let change = LayoutChange { from: state.layout, to: state.final_layout };
        Transfer {
            storage: &self.storage,
            parts: std::slice::from_ref(part),
            order: if state.busy { Order::AfterUnknownWork } else { Order::Natural },
            layouts: self.storage.image.is_some().then_some(change),
            missing_usage: match access {
                Access::Read => (!usage.contains(Usage::TRANSFER_SRC)).then_some("TRANSFER_SRC"),
                Access::Write => (!usage.contains(Usage::TRANSFER_DST)).then_some("TRANSFER_DST"),
            },
        }
    }
}

impl Uploader {
    /// Takes an image of any uncompressed, BC, ETC2 or ASTC format. Its subresources are numbered as in Direct3D 12:
    /// mip + layer × mips + plane × mips × layers, where stencil is the plane after depth.
    ///
    /// # Safety
    /// The image must have been created on this device with `info`, and be bound to memory. It must live until
    /// its last transfer has run, and no other target may share its memory meanwhile.
    pub unsafe fn import_image(&self, image: vk::Image, info: &vk::ImageCreateInfo<'_>) -> Result<Target> {
        self.target_of(image, info, None)
    }

    /// As [`Self::import_image`], for an image whose memory type is known. The CPU reads only cached memory, so
    /// without the type it reads an image only if every type that the image allows is cached.
    ///
    /// # Safety
    /// As for [`Self::import_image`].
    pub unsafe fn import_image_in(
        &self,
        image: vk::Image,
        info: &vk::ImageCreateInfo<'_>,
        memory_type: u32,
    ) -> Result<Target> {
        let last = self.factory().allocator.table.types().len() as u64 - 1;
        check_range("the memory type", memory_type.into(), 0, last)?;
        self.target_of(image, info, Some(memory_type))
    }

    fn target_of(&self, image: vk::Image, info: &vk::ImageCreateInfo<'_>, memory_type: Option<u32>) -> Result<Target> {
        check_handle("the image", image)?;
        // SAFETY: the caller vouches for `info`.
        let (mut spec, stencil_usage) = (ImageSpec::of_foreign(info)?, unsafe { stencil_usage_of(info) });
        spec.usage &= stencil_usage | !Usage::HOST_TRANSFER_EXT;
        let storage = self.factory().import_image(image, spec, false, memory_type);
        Ok(Target { storage, usage: info.usage, stencil_usage })
    }

    /// Takes a buffer, whose boxes count bytes. With `mapped`, its idle bytes take the direct path. In non-coherent
    /// memory, bytes are idle only if nothing else is writing the atoms that they lie in.
    ///
    /// # Safety
    /// As for [`Self::import_image`], and `mapped` must stay true for as long as the target is used.
    pub unsafe fn import_buffer(
        &self,
        buffer: vk::Buffer,
        info: &vk::BufferCreateInfo<'_>,
        mapped: Option<MappedMemory>,
    ) -> Result<Target> {
        check_handle("the buffer", buffer)?;
        let shape = Shape::new(&ResourceDesc::buffer(info.size))?;
        let borrow = |mapped: MappedMemory| {
            check_handle("the buffer's memory", mapped.memory)?;
            check_fits("bytes of the buffer's memory", mapped.offset, info.size, mapped.size)?;
            let pointer = NonNull::new(mapped.pointer).ok_or(Error::NullPointer { what: "the buffer's pointer" })?;
            self.factory().allocator.borrow(mapped.memory, mapped.memory_type, mapped.offset..mapped.size, pointer)
        };
        let memory = mapped.map(borrow).transpose()?;
        let storage = self.factory().import_buffer(buffer, &shape, memory);
        // Those two have the same bits for buffers and images.
        let usage = Usage::from_raw(info.usage.as_raw()) & (Usage::TRANSFER_SRC | Usage::TRANSFER_DST);
        Ok(Target { storage, usage, stencil_usage: usage })
    }

    /// Checks a transfer as `write_to_subresource` does. Gives `None` for an empty box.
    pub(super) fn part(
        &self,
        target: &Target,
        subresource: u32,
        region: Option<Region>,
        pitch: Pitch,
        state: TargetState,
    ) -> Result<Option<Part>> {
        if !Arc::ptr_eq(target.storage.gpu(), self.gpu()) {
            return Err(Error::ForeignObject { what: "target" });
        }
        self.gpu().check_alive()?;
        if target.storage.image.is_some() {
            check_resting_layout(state.final_layout)?;
        }
        Part::of_box(&target.storage.shape, subresource, region, pitch)
    }
}
