//! Storage for objects that the caller owns. They are never cleared, bound or destroyed.

use super::{Backing, Blueprint, Factory, StagingReason, Storage};
use crate::error::{Error, Result};
use crate::layout::Shape;
use crate::memory::Memory;
use crate::vulkan::{Features, ImageSpec, Import, Object, OwnedObject, Residency};
use ash::vk;
use std::sync::Arc;
use std::sync::atomic::Ordering;

impl Factory {
    /// `memory` is the buffer's, if the caller keeps that mapped.
    pub fn import_buffer(&self, buffer: vk::Buffer, shape: &Shape, memory: Option<Memory>) -> Arc<Storage> {
        let obstacle = memory.is_none().then_some(StagingReason::NotCpuVisible);
        let object = OwnedObject::borrowed(self.gpu(), Object::Buffer(buffer));
        let backing = memory.map_or(Backing::Imported(None), Backing::ImportedMapped);
        let storage = Storage::new(&Blueprint::new(shape, Residency::Committed), object, None, backing);
        // The caller has a pointer of its own.
        storage.tracker.maps.store(1, Ordering::Relaxed);
        self.finish(storage, obstacle)
    }

    /// Why the caller's image can take no host copy, if it cannot.
    #[inline(always)]
    pub fn obstacle_of_foreign(&self, spec: &ImageSpec) -> Option<StagingReason> {
        if !self.gpu().features.contains(Features::HOST_IMAGE_COPY) {
            Some(StagingReason::NoHostImageCopy)
        } else if !spec.has_host_usage() {
            Some(StagingReason::NoHostUsage)
        } else if spec.has_faulty_host_copy(self.gpu()) {
            Some(StagingReason::FaultyHostCopy)
        } else {
            (!self.gpu().host_layouts().allow_all_in(spec.layout)).then_some(StagingReason::UnsupportedLayout)
        }
    }

    /// `undefined` leaves it to the first use to take the image to its resting layout.
    pub fn import_image(
        &self,
        image: vk::Image,
        spec: ImageSpec,
        undefined: bool,
        memory_type: Option<u32>,
    ) -> Arc<Storage> {
        let obstacle = self.obstacle_of_foreign(&spec);
        let (object, shape) = (OwnedObject::borrowed(self.gpu(), Object::Image(image)), spec.shape);
        let storage = Storage::new(
            &Blueprint::new(&shape, Residency::Committed),
            object,
            Some(spec),
            Backing::Imported(memory_type),
        );
        if !undefined {
            storage.set_laid_out();
        }
        self.finish(storage, obstacle)
    }

    /// Imports an object as a Direct3D resource of `shape`.
    pub fn import(&self, import: &Import, shape: &Shape) -> Result<Arc<Storage>> {
        let usage_rule = "an imported object needs TRANSFER_SRC and TRANSFER_DST usage";
        match *import {
            Import::Buffer { buffer, usage } => {
                shape.require(shape.is_buffer(), "the imported object is a buffer")?;
                check_handle("the imported buffer", buffer)?;
                shape.require(
                    usage.contains(vk::BufferUsageFlags::TRANSFER_SRC | vk::BufferUsageFlags::TRANSFER_DST),
                    usage_rule,
                )?;
                Ok(self.import_buffer(buffer, shape, None))
            }
            Import::Image { image, format, usage, layout, undefined } => {
                shape.require(!shape.is_buffer(), "the imported object is an image")?;
                check_handle("the imported image", image)?;
                shape.require(
                    usage.contains(vk::ImageUsageFlags::TRANSFER_SRC | vk::ImageUsageFlags::TRANSFER_DST),
                    usage_rule,
                )?;
                let spec = ImageSpec::of_import(self.gpu(), shape, format, usage, layout)?;
                Ok(self.import_image(image, spec, undefined, None))
            }
        }
    }
}

pub(crate) fn check_handle(what: &'static str, handle: impl vk::Handle) -> Result<()> {
    if handle.is_null() { Err(Error::NullPointer { what }) } else { Ok(()) }
}
