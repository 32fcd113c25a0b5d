//! `Map`.

use super::mapped::View;
use super::planes::MapLayout;
use super::resource::Inner;
use super::version::Version;
use super::{Context, CpuAccess, MapFlags, MapType, Mapped, Resource};
use crate::error::{Error, Result, check_call};
use crate::layout::{Layout, Pitch};
use crate::record::PassBreak;
use crate::resource::{Access, MappedBuffer, Path, Storage, one_subresource};
use crate::transfer::{Data, Order};
use crate::vulkan::LinearRows;
use std::sync::Arc;
use std::sync::atomic::{AtomicPtr, Ordering};

impl Context {
    /// Maps a subresource of a DYNAMIC or STAGING resource, or a DEFAULT buffer or linear texture with CPU access.
    ///
    /// Maps of DYNAMIC buffers and DYNAMIC linear textures record nothing, and leave an open pass alone.
    #[doc(alias = "Map")]
    #[inline(always)]
    pub fn map(&mut self, resource: &Resource, subresource: u32, kind: MapType, flags: MapFlags) -> Result<Mapped> {
        let inner = &*resource.0;
        let has_pointer = !inner.is_default_texture() || inner.is_linear_texture;
        check_call(has_pointer, "map", "a DEFAULT texture maps only without a pointer")?;
        self.checks.map(inner, subresource, kind, flags)?;
        self.flush_if_due_between_passes();
        match &inner.fixed {
            None => self.map_renamed(resource, kind),
            Some(storage) => self.map_fixed(resource, storage, subresource, kind, flags),
        }
    }

    #[cfg(feature = "ffi")]
    pub(crate) fn check_owns(&self, resource: &Resource) -> Result<()> {
        self.device().check_owns("resource", &resource.0.device)
    }

    /// Maps a DEFAULT texture with CPU access, for [`Resource::write_to_subresource`] and its inverse.
    pub fn map_without_pointer(
        &mut self,
        resource: &Resource,
        subresource: u32,
        kind: MapType,
        flags: MapFlags,
    ) -> Result<Mapped> {
        let inner = &*resource.0;
        let Some(storage) = inner.fixed.as_ref().filter(|_| inner.is_default_texture()) else {
            return Err(Error::InvalidCall { call: "map", rule: "only a DEFAULT texture maps without a pointer" });
        };
        self.checks.map(inner, subresource, kind, flags)?;
        self.flush_if_due_between_passes();
        inner.check_unmapped(Some(subresource))?;
        self.wait_for_map(inner, storage, subresource, kind, flags)?;
        Ok(count_map(resource, subresource, kind, View::NoPointer, inner.shape.packed_layout(subresource)?))
    }

    #[inline(always)]
    fn map_renamed(&mut self, resource: &Resource, kind: MapType) -> Result<Mapped> {
        let (inner, access) = (&*resource.0, CpuAccess::WRITE);
        inner.check_unmapped(None)?;
        let mut state = inner.state.lock();
        if kind == MapType::WriteDiscard {
            self.discard(inner, &mut state)?;
            state.has_lent_pointer |= inner.is_pointer_lent.load(Ordering::Relaxed);
            inner.is_pointer_lent.store(false, Ordering::Relaxed);
            if state.has_lent_pointer && state.version.slot.is_some() {
                state.version.stale_from = Some(0);
            }
        }
        let Version { storage, offset, .. } = &state.version;
        let (start, layout) = match storage.linear_rows.first() {
            Some(rows) => (rows.offset, linear_layout(storage, 0, rows)),
            None => (*offset, MapLayout::of_buffer(inner.shape.desc.width)),
        };
        let bytes = MappedBuffer::require(storage)?;
        let (first, zeroed) = (bytes.base.as_ptr().wrapping_add(start as usize), bytes.zero_if_undefined());
        *state.mapped_at.get_mut() = first;
        zeroed?;
        let view = View::Dynamic(AtomicPtr::new(first));
        inner.set_has_maps(true);
        Ok(Mapped { view, layout, subresource: 0, access, resource: resource.clone() })
    }

    fn map_fixed(
        &mut self,
        resource: &Resource,
        storage: &Arc<Storage>,
        index: u32,
        kind: MapType,
        flags: MapFlags,
    ) -> Result<Mapped> {
        let inner = &*resource.0;
        inner.check_unmapped(Some(index))?;
        let mut layout = inner.shape.packed_layout(index)?;
        if kind == MapType::WriteDiscard {
            return Ok(count_map(resource, index, kind, self.stage_discard(resource, storage, layout.size)?, layout));
        }
        self.wait_for_map(inner, storage, index, kind, flags)?;
        let view = if let Layout::DepthStencil(_) = inner.shape.layout {
            let mut shadow = vec![0; layout.size as usize];
            inner.transfer((storage, 0), index, None, Data::Target(&mut shadow), Pitch::TIGHT, Order::Natural)?;
            View::Shadow(shadow)
        } else {
            let mut start = inner.plane_offset(index).unwrap_or(0);
            if let Some(rows) = storage.linear_rows.get(index as usize) {
                (start, layout) = (rows.offset, linear_layout(storage, index, rows));
            }
            MappedBuffer::require(storage)?.map(start..start + layout.size)?;
            View::Direct(storage.clone(), start)
        };
        Ok(count_map(resource, index, kind, view, layout))
    }

    /// The view of a DYNAMIC texture that is not linear, whose unmap is a staged write.
    fn stage_discard(&mut self, resource: &Resource, storage: &Arc<Storage>, size: u64) -> Result<View> {
        let inner = &*resource.0;
        self.make_staging_room(size, |_| true);
        let view = match inner.shape.tight_planes()?.filter(|_| !storage.is_forced(Path::Host)) {
            Some(parts) => {
                let (device, target) = (inner.device.clone(), storage.clone());
                let commit = move |load| device.core().commit_rows(&target, load, Order::Natural);
                match inner.device.core().lend_rows(storage, &parts, Box::new(commit)) {
                    Err(Error::StagingFull { .. }) => None,
                    // Other transfers must go on however much is mapped.
                    Ok(_) if !inner.device.core().transfers.staging.has_unpinned_chunk() => None,
                    rows => Some(View::Staged(Box::new(rows?))),
                }
            }
            None => None,
        };
        self.follow_open(inner, Access::Write, PassBreak::Map)?;
        Ok(view.unwrap_or_else(|| View::Shadow(vec![0; size as usize])))
    }

    fn wait_for_map(
        &mut self,
        resource: &Inner,
        storage: &Storage,
        index: u32,
        kind: MapType,
        flags: MapFlags,
    ) -> Result<()> {
        let access = if kind == MapType::Read { Access::Read } else { Access::Write };
        resource.idle_bytes.store(std::ptr::null_mut(), Ordering::Relaxed);
        self.follow_open(resource, access, PassBreak::Map)?;
        let extent = match storage.image {
            Some(_) => one_subresource(index),
            None => resource.bytes_of(storage, index),
        };
        let pending = self.device().core().blockers(storage, &extent, access);
        let timelines = &self.device().submitter().timelines;
        if !flags.contains(MapFlags::DO_NOT_WAIT) || timelines.has_reached(pending)? {
            return self.wait_for(pending, PassBreak::Map);
        }
        if self.pass.is_none() || !timelines.submitted().covers(pending) {
            self.close_commands(PassBreak::Map)?;
            self.device().flush_uploads()?;
        }
        Err(Error::WasStillDrawing { subresource: index })
    }
}

fn linear_layout(storage: &Storage, index: u32, LinearRows { strides, .. }: &LinearRows) -> MapLayout {
    MapLayout {
        row_pitch: strides.row,
        depth_pitch: strides.slice,
        size: strides.span(storage.shape.locate(index).whole().size),
    }
}

fn count_map(resource: &Resource, subresource: u32, kind: MapType, view: View, layout: MapLayout) -> Mapped {
    resource.0.add_map(subresource, kind.access());
    Mapped { view, layout, subresource, access: kind.access(), resource: resource.clone() }
}
