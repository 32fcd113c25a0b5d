//! A write and a read, from the choice of their path to their count.
#![forbid(unsafe_code)]

use super::estimate::Room;
use super::route::{Route, choose};
use super::staged::stage_write;
use super::{Data, Patience, Runner, Transfer, one_copy};
use crate::error::Result;
use crate::layout::check_len;
use crate::resource::{Access, Path, StagingReason};

/// Says which path it took.
#[inline(always)]
pub(crate) fn write<R: Runner>(runner: &R, transfer: &Transfer<'_>, data: &[u8]) -> Result<Path> {
    let data = &data[..check_len(data.len(), transfer.span())?];
    let mut room = Room::Likely;
    loop {
        let reason = match choose(runner, transfer, Access::Write, room)? {
            Route::OneCopy(copy) => {
                one_copy::run(runner.transfers(), copy, transfer, Data::Source(data))?;
                return Ok(transfer.storage.fast_path());
            }
            Route::Staged(reason) => reason,
        };
        // A write that is staged only for its price is weighed again if it finds no staging.
        let is_by_choice = reason == StagingReason::Cheaper;
        let patience = if is_by_choice && room == Room::Likely { Patience::OnlyAsk } else { Patience::Wait };
        match stage_write(runner, transfer, reason, patience, data) {
            Err(error) if is_by_choice && error.is_lack_of_staging() => {
                room = if R::SUBMITS && room == Room::Likely { Room::AfterWait } else { Room::None };
            }
            outcome => return outcome.map(|()| Path::Staged),
        }
    }
}

/// Fills `data`, or else says why the read must be staged. Its bytes then arrive later, which is the runner's business.
#[inline(always)]
pub(crate) fn read_in_one_copy(
    runner: &impl Runner,
    transfer: &Transfer<'_>,
    data: &mut [u8],
    room: Room,
) -> Result<Option<StagingReason>> {
    let data = Data::Target(data).cut_to(transfer.span())?;
    match choose(runner, transfer, Access::Read, room)? {
        Route::OneCopy(copy) => one_copy::run(runner.transfers(), copy, transfer, data).map(|()| None),
        Route::Staged(reason) => Ok(Some(reason)),
    }
}
