//! Deferred contexts. They hold transfers and the caller's marks as plain data, since where a buffer will be is known
//! only when its list runs.

use super::checks::Checks;
use super::copies::{CopyCall, Side};
use super::mapped::{DeferredBytes, View};
use super::{ApiVersion, CopyFlags, MapFlags, MapType, Mapped, Resource};
use crate::d3d12::Device;
use crate::error::{Error, Result, check_call};
use crate::layout::{
    Clear, ClearValue, Fault, Format, Origin, Pitch, Region, TargetView, UnorderedValue, UnorderedView,
};
use parking_lot::Mutex;
use rustc_hash::FxHashMap;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

#[derive(Clone)]
pub(super) enum Deferred {
    Update {
        dst: Resource,
        subresource: u32,
        region: Option<Region>,
        data: Arc<[u8]>,
        pitch: Pitch,
        flags: CopyFlags,
    },
    Copy {
        dst: Resource,
        src: Resource,
        call: CopyCall,
    },
    /// The bytes include what later maps without overwriting have added.
    Discard {
        dst: Resource,
        bytes: Arc<DeferredBytes>,
    },
    Clear {
        dst: Resource,
        clear: Clear,
        rects: Arc<[Region]>,
    },
    Mark(u64),
}

/// What a deferred context has recorded. It keeps its resources alive, and can be executed any number of times.
#[derive(Clone)]
#[doc(alias = "ID3D11CommandList")]
pub struct DeferredList {
    pub(super) commands: Arc<[Deferred]>,
    pub(super) device: Device,
}

impl DeferredList {
    pub(super) fn len(&self) -> usize {
        self.commands.len()
    }
}

/// Records updates, copies, maps and marks on any thread. They stay invisible until their list is executed.
///
/// A mark stands for the caller's own work, such as a draw: executing the list calls back at each.
///
/// ```
/// # use subres::{d3d11::*, Device, DeviceOptions, Pitch, ResourceDesc};
/// # let device = Device::new(&DeviceOptions::default())?;
/// # let mut context = Context::new(&device, ApiVersion::V11_1)?;
/// # let desc = Desc::new(ResourceDesc::buffer(16), Usage::Default, BindFlags::CONSTANT_BUFFER);
/// # let constants = Resource::new(&device, &desc, &[])?;
/// let mut deferred = DeferredContext::new(&device, ApiVersion::V11_1);
/// deferred.update_subresource(&constants, 0, None, &[7; 16], Pitch::TIGHT)?;
/// deferred.mark(42);
/// let list = deferred.finish()?;
///
/// context.execute_command_list(&list, |_context, mark| {
///     assert_eq!(mark, 42); // Bind and draw here.
///     Ok(())
/// })?;
/// # Ok::<(), subres::Error>(())
/// ```
pub struct DeferredContext {
    commands: Vec<Deferred>,
    /// The last discard of each resource, which the commands keep alive.
    discards: FxHashMap<usize, Arc<DeferredBytes>>,
    checks: Checks,
}

fn key(resource: &Resource) -> usize {
    Arc::as_ptr(&resource.0).addr()
}

impl DeferredContext {
    /// Creates a deferred context. A device may have any number.
    #[doc(alias = "CreateDeferredContext")]
    pub fn new(device: &Device, version: ApiVersion) -> Self {
        Self {
            commands: Vec::new(),
            discards: FxHashMap::default(),
            checks: Checks { version, device: device.clone() },
        }
    }

    /// The version whose rules it follows.
    pub fn version(&self) -> ApiVersion {
        self.checks.version
    }

    fn check_unmapped(&self, resource: &Resource) -> Result<()> {
        let is_mapped = self.discards.get(&key(resource)).is_some_and(|bytes| bytes.is_mapped.load(Ordering::Acquire));
        if is_mapped { self.still_mapped() } else { Ok(()) }
    }

    fn still_mapped(&self) -> Result<()> {
        self.checks.device.rules().tolerate(Fault::Mapped, Error::StillMapped { subresource: 0 })
    }

    /// As [`Context::update_subresource`](super::Context::update_subresource). The data is copied now.
    pub fn update_subresource(
        &mut self,
        dst: &Resource,
        subresource: u32,
        region: Option<Region>,
        data: &[u8],
        pitch: Pitch,
    ) -> Result<()> {
        self.update_subresource1(dst, subresource, region, data, pitch, CopyFlags::empty())
    }

    /// [`Self::update_subresource`] with the flags of Direct3D 11.1.
    pub fn update_subresource1(
        &mut self,
        dst: &Resource,
        subresource: u32,
        region: Option<Region>,
        data: &[u8],
        pitch: Pitch,
        flags: CopyFlags,
    ) -> Result<()> {
        self.checks.update(&dst.0, subresource, region.as_ref(), flags)?;
        let snapshot = |pitch| dst.0.shape.snapshot(subresource, region, data, pitch);
        let (data, pitch) = self.checks.device.rules().with_source_pitch(pitch, snapshot)?;
        if !data.is_empty() {
            self.commands.push(Deferred::Update { dst: dst.clone(), subresource, region, data, pitch, flags });
        }
        Ok(())
    }

    /// As [`Context::copy_resource`](super::Context::copy_resource).
    pub fn copy_resource(&mut self, dst: &Resource, src: &Resource) -> Result<()> {
        self.copy(dst, src, CopyCall::Resource)
    }

    /// As [`Context::copy_subresource_region`](super::Context::copy_subresource_region).
    pub fn copy_subresource_region(
        &mut self,
        dst: &Resource,
        dst_subresource: u32,
        at: Origin,
        src: &Resource,
        src_subresource: u32,
        region: Option<Region>,
    ) -> Result<()> {
        self.copy_subresource_region1((dst, dst_subresource), at, (src, src_subresource), region, CopyFlags::empty())
    }

    /// As [`Context::copy_subresource_region1`](super::Context::copy_subresource_region1).
    pub fn copy_subresource_region1(
        &mut self,
        (dst, dst_subresource): (&Resource, u32),
        at: Origin,
        (src, src_subresource): (&Resource, u32),
        region: Option<Region>,
        flags: CopyFlags,
    ) -> Result<()> {
        self.copy(dst, src, CopyCall::Region { dst_subresource, at, src_subresource, region, flags })
    }

    /// As [`Context::resolve_subresource`](super::Context::resolve_subresource).
    pub fn resolve_subresource(
        &mut self,
        dst: &Resource,
        dst_subresource: u32,
        src: &Resource,
        src_subresource: u32,
        format: Format,
    ) -> Result<()> {
        self.copy(dst, src, CopyCall::Resolve { dst_subresource, src_subresource, format })
    }

    /// As [`Context::clear`](super::Context::clear).
    pub fn clear(&mut self, texture: &Resource, view: &TargetView, value: ClearValue, rects: &[Region]) -> Result<()> {
        self.add_clear(texture, Clear::Target(view.clone(), value), rects)
    }

    /// As [`Context::clear_unordered`](super::Context::clear_unordered).
    pub fn clear_unordered(
        &mut self,
        resource: &Resource,
        view: &UnorderedView,
        value: UnorderedValue,
        rects: &[Region],
    ) -> Result<()> {
        self.add_clear(resource, Clear::Unordered(view.clone(), value), rects)
    }

    fn add_clear(&mut self, dst: &Resource, clear: Clear, rects: &[Region]) -> Result<()> {
        self.checks.clear(&dst.0)?;
        clear.check(&dst.0.shape, rects)?;
        self.commands.push(Deferred::Clear { dst: dst.clone(), clear, rects: rects.into() });
        Ok(())
    }

    fn copy(&mut self, dst: &Resource, src: &Resource, call: CopyCall) -> Result<()> {
        let [dst_index, src_index] = call.check(&self.checks, &dst.0, &src.0)?;
        self.check_unmapped(dst)?;
        self.check_unmapped(src)?;
        // A trial on the present versions finds every bad box, whatever their offsets.
        let [target, source] = [dst, src].map(|end| end.0.state.lock().version.storage.clone());
        let to = Side { resource: &dst.0, storage: &target, offset: 0, index: dst_index };
        let from = Side { resource: &src.0, storage: &source, offset: 0, index: src_index };
        call.lower(to, from, |_| Ok(()))?;
        self.commands.push(Deferred::Copy { dst: dst.clone(), src: src.clone(), call });
        Ok(())
    }

    /// Maps a DYNAMIC resource with `WriteDiscard`, or after that with `WriteNoOverwrite`, which shows the same bytes.
    /// Rows are tight.
    pub fn map(&mut self, resource: &Resource, subresource: u32, kind: MapType, flags: MapFlags) -> Result<Mapped> {
        let streams = matches!(kind, MapType::WriteDiscard | MapType::WriteNoOverwrite);
        check_call(streams, "map", "a deferred context maps only with WRITE_DISCARD or WRITE_NO_OVERWRITE")?;
        self.checks.map(&resource.0, subresource, kind, flags)?;
        self.check_unmapped(resource)?;
        let layout = resource.0.shape.packed_layout(subresource)?;
        if kind == MapType::WriteDiscard {
            let zeros = vec![0; layout.size as usize].into();
            let bytes = Arc::new(DeferredBytes { bytes: Mutex::new(zeros), is_mapped: AtomicBool::new(false) });
            self.discards.insert(key(resource), bytes.clone());
            self.commands.push(Deferred::Discard { dst: resource.clone(), bytes });
        }
        let bytes = self.discards.get(&key(resource)).ok_or(Error::MapWithoutInitialDiscard)?.clone();
        bytes.is_mapped.store(true, Ordering::Release);
        Ok(Mapped {
            view: View::Deferred(bytes),
            layout,
            subresource,
            access: kind.access(),
            resource: resource.clone(),
        })
    }

    /// Records a number that executing the list hands back at this place.
    pub fn mark(&mut self, mark: u64) {
        self.commands.push(Deferred::Mark(mark));
    }

    /// Records all that another list holds. What that discards needs a new discard here before a map without one.
    #[doc(alias = "ExecuteCommandList")]
    pub fn execute_command_list(&mut self, list: &DeferredList) -> Result<()> {
        self.checks.device.check_owns("command list", &list.device)?;
        let discarded = || {
            list.commands
                .iter()
                .filter_map(|command| if let Deferred::Discard { dst, .. } = command { Some(dst) } else { None })
        };
        discarded().try_for_each(|resource| self.check_unmapped(resource))?;
        discarded().for_each(|resource| drop(self.discards.remove(&key(resource))));
        self.commands.extend_from_slice(&list.commands);
        Ok(())
    }

    /// Gives what has been recorded, and starts anew. Nothing may still be mapped.
    #[doc(alias = "FinishCommandList")]
    pub fn finish(&mut self) -> Result<DeferredList> {
        if self.discards.values().any(|bytes| bytes.is_mapped.load(Ordering::Acquire)) {
            self.still_mapped()?;
        }
        self.discards.clear();
        Ok(DeferredList { commands: self.commands.drain(..).collect(), device: self.checks.device.clone() })
    }
}
