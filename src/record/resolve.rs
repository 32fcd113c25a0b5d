//! Turns resolves into operations.
//!
//! Vulkan resolves in the images' own format. An end that has another goes through a temporary texture, piece by piece.

use super::temporary::{Temporary, copy, corner_like, desc_like, fill_before_pieces, piece_size};
use super::{ImagePart, Op};
use crate::error::{Error, Result, check_call, check_equal};
use crate::layout::{CopyPlan, Dimension, Format, Layout, Origin, Region, RuleBook};
use crate::resource::Storage;
use crate::vulkan::can_render_to;
use std::sync::Arc;

/// The arguments of a resolve.
pub(crate) struct Resolve<'a> {
    pub to: (&'a Arc<Storage>, u32),
    pub at: Origin,
    pub from: (&'a Arc<Storage>, u32),
    pub region: Option<Region>,
    /// `UNKNOWN` means that of a typed end.
    pub format: Format,
}

impl Resolve<'_> {
    fn checked_format(&self) -> Result<Format> {
        let (call, target, source) = ("resolve_subresource", &self.to.0.shape, &self.from.0.shape);
        for shape in [target, source] {
            check_call(shape.desc.dimension == Dimension::Texture2D, call, "both ends must be 2D textures")?;
            if shape.is_depth() || !matches!(shape.layout, Layout::Texel(_)) {
                return Err(Error::MissingFeature { what: "resolves of anything but colour" });
            }
        }
        check_call(source.desc.sample_count > 1, call, "the source is not multisampled")?;
        check_equal("sample count after the resolve", 1, target.desc.sample_count.into())?;
        let ends = [source.desc.format, target.desc.format];
        let typed = [self.format, ends[0], ends[1]].into_iter().find(|&it| it != Format::UNKNOWN && !it.is_typeless());
        let format = typed.ok_or(Error::InvalidCall { call, rule: "typeless textures need a typed format" })?;
        if let Some(other) = ends.into_iter().find(|end| end.family() != format.family()) {
            return Err(Error::IncompatibleFormats { from: format, to: other });
        }
        check_call(!format.is_integer() && format.layout()? == source.layout, call, "only colours are averaged")?;
        if !can_render_to(self.to.0.gpu(), format) {
            return Err(Error::MissingFeature { what: "resolves in this format" });
        }
        Ok(format)
    }

    pub fn lower(&self, ops: &mut Vec<Op<'static>>, rules: &RuleBook, temporary: Temporary<'_>) -> Result<()> {
        let format = self.checked_format()?;
        let (target, source) = (self.to.0.shape.subresource(self.to.1)?, self.from.0.shape.subresource(self.from.1)?);
        let Some(plan) = CopyPlan::new(&target, self.at, &source, self.region, rules)? else { return Ok(()) };
        let from = ImagePart { storage: self.from.0.clone(), subresource: source, blocks: plan.from };
        let to = ImagePart { storage: self.to.0.clone(), subresource: target, blocks: plan.to };
        if from.spec().stores(format) && to.spec().stores(format) {
            ops.push(Op::Resolve(Box::new([from, to])));
            return Ok(());
        }
        let size = piece_size(&from.storage, plan.from.size);
        let in_format = |part: &ImagePart| {
            (!part.spec().stores(format)).then(|| temporary(&desc_like(&part.storage, format, size))).transpose()
        };
        let typed = [in_format(&from)?, in_format(&to)?];
        let mut steps = Vec::from_iter(fill_before_pieces(&to, size));
        for piece in plan.from.split(size) {
            let [from, to] = [&from, &to].map(|part| part.piece(piece));
            let [typed_from, typed_to] =
                [(&typed[0], &from), (&typed[1], &to)].map(|(typed, part)| Some(corner_like(typed.as_ref()?, part)));
            if let Some(typed) = &typed_from {
                steps.push(copy(from.clone(), typed.clone())?);
            }
            steps.push(Op::Resolve(Box::new([typed_from.unwrap_or(from), typed_to.clone().unwrap_or(to.clone())])));
            if let Some(typed) = typed_to {
                steps.push(copy(typed, to)?);
            }
        }
        ops.push(Op::Steps(steps.into()));
        Ok(())
    }
}
