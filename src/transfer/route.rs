//! The route that every transfer takes. It makes one copy unless its resource, its layouts or pending GPU work forbid
//! that, or staging is cheaper.
//!
//! What is staged only for its price first just asks for staging. If there is none, it is priced again with a wait
//! counted in, and if even a wait would bring none, it takes one copy after all.

use super::estimate::Outlook;
use super::staged::stage_write;
use super::{Order, Part, Patience, Runner, Source, Transfer, Transfers, one_copy};
use crate::error::{Error, Result};
use crate::layout::check_len;
use crate::resource::{Access, CpuCopy, Extent, Locked, Path, StagingReason};
use crate::vulkan::{Gpu, ImageSpec, LayoutChange};

enum Way<'a> {
    /// The CPU has all that the transfer reaches to itself.
    OneCopy(CpuCopy<'a>),
    Staged(StagingReason, Patience),
}

/// Says which path it took.
#[inline(always)]
pub(crate) fn write(runner: &impl Runner, transfer: &Transfer<'_>, source: Source<'_>) -> Result<Path> {
    route(
        runner,
        transfer,
        Access::Write,
        #[inline(always)]
        |way| match way {
            Way::OneCopy(copy) => one_copy::write(runner, copy, transfer, source),
            Way::Staged(reason, patience) => stage_write(runner, transfer, reason, patience, source),
        },
    )
}

/// The staged path is left to `stage`, since only a runner knows when the bytes arrive.
pub(crate) fn read(
    runner: &impl Runner,
    transfer: &Transfer<'_>,
    data: &mut [u8],
    mut stage: impl FnMut(StagingReason, Patience, &mut [u8]) -> Result<()>,
) -> Result<Path> {
    check_len(data.len(), transfer.span())?;
    route(runner, transfer, Access::Read, |way| match way {
        Way::OneCopy(copy) => one_copy::read(runner, copy, transfer, data),
        Way::Staged(reason, patience) => stage(reason, patience, data),
    })
}

/// Has `attempt` move the bytes.
#[inline(always)]
fn route<R: Runner>(
    runner: &R,
    transfer: &Transfer<'_>,
    access: Access,
    mut attempt: impl FnMut(Way<'_>) -> Result<()>,
) -> Result<Path> {
    // The uploader's staged read has its bytes only frames later, so no price is reason enough.
    let mut outlook = if R::SUBMITS || access == Access::Write { Outlook::Likely } else { Outlook::None };
    loop {
        let way = choose(runner, transfer, access, outlook)?;
        let reason = if let Way::Staged(reason, _) = way { Some(reason) } else { None };
        // An upload under a ceiling comes back for what finds no room, so it takes no dearer path.
        let is_by_choice = reason == Some(StagingReason::Cheaper) && transfer.ceiling().is_none();
        match attempt(way) {
            Err(error) if is_by_choice && error.is_lack_of_staging() => {
                outlook = if R::SUBMITS && outlook == Outlook::Likely { Outlook::AfterWait } else { Outlook::None };
            }
            outcome => return outcome.map(|()| runner.transfers().counters.count(transfer, reason)),
        }
    }
}

#[inline(always)]
fn choose<'a, R: Runner>(runner: &R, transfer: &Transfer<'a>, access: Access, outlook: Outlook) -> Result<Way<'a>> {
    let (storage, transfers) = (&**transfer.storage, runner.transfers());
    transfers.gpu().check_alive()?;
    let staged = |reason| transfer.check_can_stage(reason).map(|()| Way::Staged(reason, Patience::Wait));
    // Holding to a forced path takes waits, which the uploader cannot make.
    let is_forced = R::SUBMITS && storage.is_forced(storage.fast_path());
    let of_resource = match access {
        Access::Read => storage.read_staging_reason(transfer.bytes(), transfer.first_layout()),
        Access::Write => storage.staging_reason(),
    };
    if let Some(reason) = obstacle(storage.gpu(), of_resource, transfer.order, transfer.layouts(), access) {
        if is_forced {
            return Err(Error::PathUnavailable { path: storage.fast_path().name(), why: reason.text() });
        }
        return staged(reason);
    }
    if transfers.is_cheaper_to_stage(transfer, access, outlook) {
        let patience = if outlook == Outlook::Likely { Patience::OnlyAsk } else { Patience::Wait };
        return Ok(Way::Staged(StagingReason::Cheaper, patience));
    }
    let (extent, bytes) = one_copy::reach(transfer);
    if transfer.order == Order::Direct3D12 && storage.maps_with_pointer() {
        return Ok(Way::OneCopy(Locked::after_copies(storage, &extent).into_copy(bytes)));
    }
    // A read must wait for the GPU on any path, and after that it needs only one copy.
    let mut may_wait = access == Access::Read || is_forced;
    loop {
        let mut locked = Locked::after_copies(storage, &extent);
        if !is_forced && locked.is_held(access) {
            return staged(StagingReason::GpuBusy);
        }
        let done = transfers.batches.progress.done();
        // Mostly all of the storage is idle, and then no range need be looked up.
        let mut pending = locked.latest();
        if !done.covers(pending) {
            pending = locked.blockers(cpu_access(transfer, &extent, access), done);
        }
        if done.covers(pending) || runner.catch_up(pending, Patience::OnlyAsk)? {
            storage.lay_out_on_host()?;
            return Ok(Way::OneCopy(locked.into_copy(bytes)));
        }
        drop(locked);
        if !may_wait || !runner.catch_up(pending, Patience::Wait)? {
            return staged(StagingReason::GpuBusy);
        }
        // Only once unless it is forced, since other threads could keep the resource busy for ever.
        may_wait = is_forced;
    }
}

impl Transfers {
    /// The same choice for a write to an image that has no storage, so that no batch can be using it.
    #[inline(always)]
    pub fn bare_staging_reason(
        &self,
        spec: &ImageSpec,
        parts: &[Part],
        order: Order,
        layouts: LayoutChange,
    ) -> Option<StagingReason> {
        let of_resource = match self.factory.forced {
            Some(Path::Staged) => Some(StagingReason::Forced),
            _ => self.factory.obstacle_of_foreign(spec),
        };
        let reason = obstacle(self.gpu(), of_resource, order, Some(layouts), Access::Write);
        if reason.is_none() && self.is_cheaper_to_stage_bare(spec, parts, layouts.from) {
            return Some(StagingReason::Cheaper);
        }
        reason
    }
}

/// Why a transfer is staged whatever its price, and whatever the library's own batches are doing.
#[inline(always)]
fn obstacle(
    gpu: &Gpu,
    of_resource: Option<StagingReason>,
    order: Order,
    layouts: Option<LayoutChange>,
    access: Access,
) -> Option<StagingReason> {
    if of_resource.is_some() {
        return of_resource;
    }
    if order == Order::AfterUnknownWork {
        return Some(StagingReason::GpuBusy);
    }
    let is_allowed = gpu.host_can_follow(layouts?, access == Access::Write);
    (!is_allowed).then_some(StagingReason::UnsupportedLayout)
}

/// What a CPU copy counts as against GPU work. A change of layout, or a clear that is due, makes even a read a write.
fn cpu_access(transfer: &Transfer<'_>, extent: &Extent, access: Access) -> Access {
    let writes = (access == Access::Write && transfer.order != Order::AfterWrites)
        || transfer.changes_layout()
        || transfer.storage.needs_layout()
        || transfer.storage.needs_clear(extent);
    if writes { Access::Write } else { Access::Read }
}
