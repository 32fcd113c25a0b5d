//! The caller's images and buffers, and what it knows of them.
#![allow(unsafe_code)]

use super::Uploader;
use crate::error::{Error, Result, check_call, check_fits, check_range};
use crate::layout::{Plan, ResourceDesc, Shape};
use crate::resource::{Access, Extent, Storage, check_handle};
use crate::transfer::{Foreign, Order, Part, Place, Runner, Transfer, Unstageable};
use crate::vulkan::{ImageSpec, check_resting_layout, is_initial_layout, stencil_usage_of};
use ash::vk::{self, ImageUsageFlags as Usage};
use std::ptr::NonNull;
use std::sync::{Arc, OnceLock};

/// An image or buffer that an uploader can write and read. Dropping it destroys nothing.
#[derive(Clone)]
pub struct Target {
    pub(crate) storage: Arc<Storage>,
    /// A buffer has only the two transfer usages here.
    usage: Usage,
    stencil_usage: Usage,
    is_exclusive: bool,
    /// The value of the batch that was open when it was given up.
    pub(super) cancelled_in: Arc<OnceLock<u64>>,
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
/// A layout is that of one mip of one layer, with all its planes. If either is for depth alone or for stencil alone,
/// both are those of the transfer's plane, and the other plane is left as it is. A buffer ignores them.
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

    pub(super) fn order(self) -> Order {
        if self.busy { Order::AfterUnknownWork } else { Order::Natural }
    }
}

impl std::fmt::Debug for Target {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_tuple("Target").field(&self.storage.object.handle).finish()
    }
}

impl Target {
    pub(super) fn transfer<'a>(&'a self, parts: &'a [Part], foreign: &'a Foreign, state: TargetState) -> Transfer<'a> {
        Transfer { storage: &self.storage, parts, order: state.order(), foreign: Some(foreign) }
    }

    /// The usage that all of an extent has.
    fn usage_of(&self, extent: &Extent) -> Usage {
        let Some(spec) = self.storage.image.as_ref().filter(|_| self.usage != self.stencil_usage) else {
            return self.usage;
        };
        let usage_at = |index: u64| match spec.is_stencil(&spec.shape.locate(index as u32)) {
            true => self.stencil_usage,
            false => self.usage,
        };
        usage_at(extent.start) & usage_at(extent.end - 1)
    }
}

/// An image has host transfer usage only if its stencil has that too.
#[inline(always)]
pub(super) fn limit_host_usage(spec: &mut ImageSpec, stencil_usage: Usage) {
    spec.usage &= stencil_usage | !Usage::HOST_TRANSFER_EXT;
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
        let mut spec = ImageSpec::of_foreign(info)?;
        // SAFETY: the caller vouches for `info`.
        let stencil_usage = unsafe { stencil_usage_of(info) };
        limit_host_usage(&mut spec, stencil_usage);
        let storage = self.factory().import_image(image, spec, false, memory_type);
        let is_exclusive = info.sharing_mode == vk::SharingMode::EXCLUSIVE;
        Ok(Target { storage, usage: info.usage, stencil_usage, is_exclusive, cancelled_in: Arc::default() })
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
        let is_exclusive = info.sharing_mode == vk::SharingMode::EXCLUSIVE;
        Ok(Target { storage, usage, stencil_usage: usage, is_exclusive, cancelled_in: Arc::default() })
    }

    /// Gives a target up. Its transfers that are not yet recorded never happen, so it can be destroyed as soon as
    /// what is recorded has run. Their staging comes back with the next frame that is recorded.
    ///
    /// Any later transfer with it is refused, and so are the commit of its rows and the collection of a cancelled read.
    /// A transfer that another thread is making with it meanwhile may still be staged, and what another thread is
    /// recording meanwhile counts as recorded.
    pub fn cancel(&self, target: &Target) -> Result<()> {
        self.check_owns(target)?;
        let mut open = self.transfers().batches.open();
        // By a second time, its handle may be another object's.
        if target.cancelled_in.set(open.point.value).is_ok() {
            open.cancel(&target.storage);
        }
        Ok(())
    }

    fn check_owns(&self, target: &Target) -> Result<()> {
        if Arc::ptr_eq(target.storage.gpu(), self.gpu()) {
            Ok(())
        } else {
            Err(Error::ForeignObject { what: "target" })
        }
    }

    #[inline(always)]
    pub(super) fn check_target(&self, target: &Target, state: TargetState) -> Result<()> {
        self.check_owns(target)?;
        self.gpu().check_alive()?;
        check_call(target.cancelled_in.get().is_none(), "a transfer", "its target was cancelled")?;
        if target.storage.image.is_some() {
            check_resting_layout(state.final_layout)?;
        }
        Ok(())
    }

    /// `parts` are all of a transfer, even if it is made in several calls.
    #[inline(always)]
    pub(super) fn foreign(
        &self,
        target: &Target,
        parts: &[Part],
        access: Access,
        state: TargetState,
    ) -> Result<Foreign> {
        let extent = parts[0].extent().start..parts[parts.len() - 1].extent().end;
        let (run, layouts) = (extent.start as u32..extent.end as u32, [state.layout, state.final_layout]);
        let change = |spec: &ImageSpec| spec.layout_change(run, layouts, self.0.has_separate_layouts);
        let (needed, name) = match access {
            Access::Read => (Usage::TRANSFER_SRC, "TRANSFER_SRC"),
            Access::Write => (Usage::TRANSFER_DST, "TRANSFER_DST"),
        };
        // Only a single part can be less than a whole subresource.
        let unstageable = match (&parts[0].place, self.0.granularity) {
            _ if !target.usage_of(&extent).contains(needed) => Some(Unstageable::MissingUsage(name)),
            (Place::Texels(Plan { subresource, blocks, .. }), Some(granularity))
                if !blocks.is_on_grain(granularity, subresource.whole().size) =>
            {
                Some(Unstageable::OffGranularity(subresource.texels_in(*blocks), granularity))
            }
            _ => None,
        };
        let layouts = target.storage.image.as_ref().map(change).transpose()?;
        Ok(Foreign { extent, layouts, is_handed: target.is_exclusive, ceiling: None, unstageable })
    }
}
