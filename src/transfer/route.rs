//! The route that every transfer takes. It makes one copy unless its resource, its layouts or pending GPU work forbid
//! that, or staging is cheaper.

use super::estimate::Room;
use super::{Data, Order, Patience, Runner, Transfer, one_copy};
use crate::error::{Error, Result};
use crate::resource::{Access, CpuCopy, Extent, Locked, Path, StagingReason};

pub(crate) enum Way<'a> {
    /// The CPU has all that the transfer reaches to itself.
    OneCopy(CpuCopy<'a>),
    Staged(StagingReason),
}

/// Says which path it took. The staged one is left to `stage`, since only a runner knows when the bytes of a read arrive.
#[inline(always)]
pub(crate) fn carry_out<R: Runner>(
    runner: &R,
    transfer: &Transfer<'_>,
    data: Data<'_>,
    mut stage: impl FnMut(StagingReason, Patience, Data<'_>) -> Result<()>,
) -> Result<Path> {
    let mut data = data.cut_to(transfer.span())?;
    route(
        runner,
        transfer,
        data.access(),
        #[inline(always)]
        |way, patience| match way {
            Way::OneCopy(copy) => one_copy::run(copy, transfer, data.skip(0), runner.host_copy_threads()),
            Way::Staged(reason) => stage(reason, patience, data.skip(0)),
        },
    )
}

/// Has `attempt` move the bytes, and says which path that took.
#[inline(always)]
pub(crate) fn route<R: Runner>(
    runner: &R,
    transfer: &Transfer<'_>,
    access: Access,
    mut attempt: impl FnMut(Way<'_>, Patience) -> Result<()>,
) -> Result<Path> {
    let counters = &runner.transfers().counters;
    // The uploader's staged read has its bytes only frames later, so no price is reason enough.
    let mut room = if R::SUBMITS || access == Access::Write { Room::Likely } else { Room::None };
    loop {
        let reason = match choose(runner, transfer, access, room)? {
            Way::Staged(reason) => reason,
            one_copy => return attempt(one_copy, Patience::Wait).map(|()| counters.count(transfer, None)),
        };
        // What is staged only for its price is weighed again if it finds no staging.
        let is_by_choice = reason == StagingReason::Cheaper && transfer.ceiling().is_none();
        let patience = if is_by_choice && room == Room::Likely { Patience::OnlyAsk } else { Patience::Wait };
        match attempt(Way::Staged(reason), patience) {
            Err(error) if is_by_choice && error.is_lack_of_staging() => {
                room = if R::SUBMITS && room == Room::Likely { Room::AfterWait } else { Room::None };
            }
            outcome => return outcome.map(|()| counters.count(transfer, Some(reason))),
        }
    }
}

#[inline(always)]
fn choose<'a, R: Runner>(runner: &R, transfer: &Transfer<'a>, access: Access, room: Room) -> Result<Way<'a>> {
    let storage = &**transfer.storage;
    runner.transfers().gpu().check_alive()?;
    let staged = |reason| transfer.check_can_stage(reason).map(|()| Way::Staged(reason));
    let is_forced = R::SUBMITS && storage.is_forced(storage.fast_path());
    if let Some(reason) = obstacle(transfer, access) {
        if is_forced {
            return Err(Error::PathUnavailable { path: storage.fast_path().name(), why: reason.text() });
        }
        return staged(reason);
    }
    if runner.transfers().is_cheaper_to_stage(transfer, access, room) {
        return Ok(Way::Staged(StagingReason::Cheaper));
    }
    let (extent, bytes) = one_copy::reach(transfer);
    if transfer.order == Order::Direct3D12 && storage.maps_with_pointer() {
        return Ok(Way::OneCopy(Locked::after_copies(storage, &extent).into_copy(bytes)));
    }
    // A read must wait for the GPU on any path, and after that it needs only one copy.
    let mut patience = if access == Access::Read || is_forced { Patience::Wait } else { Patience::OnlyAsk };
    loop {
        let mut locked = Locked::after_copies(storage, &extent);
        if locked.is_held() && !is_forced {
            return staged(StagingReason::GpuBusy);
        }
        let done = runner.transfers().batches.progress.done();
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
        if patience == Patience::OnlyAsk || !runner.catch_up(pending, Patience::Wait)? {
            return staged(StagingReason::GpuBusy);
        }
        if !is_forced {
            // Other threads could keep the resource busy for ever.
            patience = Patience::OnlyAsk;
        }
    }
}

/// Why the transfer is staged whatever the library's own batches are doing.
#[inline(always)]
fn obstacle(transfer: &Transfer<'_>, access: Access) -> Option<StagingReason> {
    let of_resource = match access {
        Access::Read => transfer.storage.read_staging_reason(transfer.bytes(), transfer.first_layout()),
        Access::Write => transfer.storage.staging_reason(),
    };
    if of_resource.is_some() {
        return of_resource;
    }
    if transfer.order == Order::AfterUnknownWork {
        return Some(StagingReason::GpuBusy);
    }
    let is_allowed = transfer.storage.gpu().host_can_follow(transfer.layouts()?, access == Access::Write);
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
