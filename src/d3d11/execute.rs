//! Runs a deferred context's list on the immediate context.

use super::deferred::Deferred;
use super::{Context, DeferredList, MapFlags, MapType, Resource};
use crate::error::Result;
use crate::layout::Strides;

impl Context {
    /// Makes the list's transfers in order, and calls `at_mark` at each of its marks, which may use this context.
    ///
    /// A list that uses a mapped subresource is refused whole. Running out of memory, or an error of `at_mark`, stops
    /// it where it is.
    #[doc(alias = "ExecuteCommandList")]
    pub fn execute_command_list(
        &mut self,
        list: &DeferredList,
        mut at_mark: impl FnMut(&mut Self, u64) -> Result<()>,
    ) -> Result<()> {
        self.check_list(list)?;
        let mut next = 0;
        while let Some(mark) = self.execute_to_mark(list, &mut next)? {
            at_mark(self, mark)?;
        }
        Ok(())
    }

    pub(crate) fn check_list(&self, list: &DeferredList) -> Result<()> {
        self.device().check_owns("command list", &list.device)?;
        list.commands.iter().try_for_each(|command| match command {
            Deferred::Update { dst, subresource, region, flags, .. } => {
                self.checks.update(&dst.0, *subresource, region.as_ref(), *flags)?;
                dst.0.check_unmapped(Some(*subresource))
            }
            Deferred::Copy { dst, src, call } => {
                let indices = call.check(&self.checks, &dst.0, &src.0)?;
                [dst, src]
                    .iter()
                    .zip(indices)
                    .try_for_each(|(resource, index)| resource.0.check_unmapped(call.only(index)))
            }
            Deferred::Discard { dst, .. } | Deferred::Clear { dst, .. } => dst.0.check_unmapped(None),
            Deferred::Mark(_) => Ok(()),
        })
    }

    /// Runs the commands from `*next` on, until it has passed a mark, which it returns.
    pub(crate) fn execute_to_mark(&mut self, list: &DeferredList, next: &mut usize) -> Result<Option<u64>> {
        while let Some(command) = list.commands.get(*next) {
            *next += 1;
            match command {
                Deferred::Update { dst, subresource, region, data, pitch, flags } => {
                    self.update_subresource1(dst, *subresource, *region, data, *pitch, *flags)?
                }
                Deferred::Copy { dst, src, call } => self.copy(&dst.0, &src.0, call)?,
                Deferred::Discard { dst, bytes } => self.discard_with(dst, &bytes.bytes.lock())?,
                Deferred::Clear { dst, clear, rects } => self.make_clear(&dst.0, clear, rects)?,
                Deferred::Mark(mark) => return Ok(Some(*mark)),
            }
        }
        Ok(None)
    }

    fn discard_with(&mut self, dst: &Resource, tight: &[u8]) -> Result<()> {
        let mut mapped = self.map(dst, 0, MapType::WriteDiscard, MapFlags::empty())?;
        if !dst.is_linear() {
            return mapped.write(0, tight).and_then(|()| mapped.unmap());
        }
        let subresource = dst.0.shape.locate(0);
        let (size, ours) = (subresource.whole().size, subresource.tight_strides());
        let theirs = Strides { row: mapped.layout.row_pitch, slice: mapped.layout.depth_pitch, ..ours };
        ours.contiguous_runs(&theirs, size).try_for_each(|run| {
            let bytes = &tight[ours.offset_of(run.origin) as usize..][..(run.count() * ours.block) as usize];
            mapped.write(theirs.offset_of(run.origin), bytes)
        })
    }
}
