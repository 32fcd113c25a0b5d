//! Turns clears and resolves into operations.
//!
//! Vulkan's transfer commands work in the image's own format, and clear only whole subresources. Anything else is
//! done in a temporary texture, and copied piece by piece. So neither needs a render pass or attachment usage.

use super::lower::copies_both_planes;
use super::{End, ImagePart, Op, lower_texels};
use crate::error::{Error, Result, check_call, check_equal};
use crate::layout::{
    Blocks, ClearValue, CopyPlan, Dimension, Format, Layout, Origin, Region, ResourceDesc, ResourceFlags, RuleBook,
    TargetView,
};
use crate::resource::Storage;
use crate::vulkan::{Fill, can_render_to};
use std::sync::Arc;

/// The sides of temporary textures are powers of two in this range, so that few serve every size.
const SIDES: [u32; 2] = [64, 2048];
const LARGEST_TEMPORARY: u64 = 16 << 20;

/// Gives a texture whose contents do not matter, and which other commands share.
pub(crate) type Temporary<'a> = &'a dyn Fn(&ResourceDesc) -> Result<Arc<Storage>>;

/// The corner of a temporary texture that is as large as `part`, in the same plane.
fn corner_like(storage: &Arc<Storage>, part: &ImagePart) -> ImagePart {
    let subresource = storage.shape.locate(part.subresource.plane);
    ImagePart { storage: storage.clone(), subresource, blocks: Blocks::at_zero(part.blocks.size) }
}

fn copy(from: ImagePart, to: ImagePart) -> Result<Op> {
    let size = from.blocks.size;
    lower_texels(End::Image(from), End::Image(to), size)
}

/// The size of the pieces in which a box of `storage` goes through a temporary texture.
fn piece_size(storage: &Storage, [width, height, _]: [u32; 3]) -> [u32; 3] {
    let shape = &storage.shape;
    let block_bytes: u32 = (0..shape.layout.plane_count()).map(|plane| shape.layout.plane(plane).1).sum();
    let texels = LARGEST_TEMPORARY / u64::from(block_bytes * shape.desc.sample_count);
    let side = width.min(height).next_power_of_two().clamp(SIDES[0], SIDES[1]).min(1 << (texels.ilog2() / 2));
    if shape.desc.dimension == Dimension::Texture1D { [SIDES[1], 1, 1] } else { [side, side, 1] }
}

/// A texture like `storage` in `format`, with one subresource of a piece's size in each plane.
fn desc_like(storage: &Storage, format: Format, [width, height, _]: [u32; 3]) -> ResourceDesc {
    let desc = storage.shape.desc;
    ResourceDesc {
        alignment: 0,
        width: width.into(),
        height,
        depth_or_array_size: 1,
        mip_levels: 1,
        format,
        flags: desc.flags & ResourceFlags::ALLOW_DEPTH_STENCIL,
        ..desc
    }
}

/// A fill that goes before pieces of `size`, if only together they overwrite a colour subresource. `discards_before`
/// sees that as an overwrite, and sets a placed target up anew.
fn overwrite(part: &ImagePart, size: [u32; 3]) -> Option<Op> {
    let is_cut = (0..3).any(|axis| part.blocks.size[axis] > size[axis]);
    (is_cut && part.blocks == part.subresource.whole()).then(|| Op::Fill(Fill::Colour([0; 4]), Box::new(part.clone())))
}

/// Returns the subresources that the operations write.
pub(crate) fn lower_clear(
    ops: &mut Vec<Op>,
    (storage, view): (&Arc<Storage>, &TargetView),
    value: ClearValue,
    rects: &[Region],
    temporary: Temporary<'_>,
) -> Result<Vec<u32>> {
    let format = view.format_in(&storage.shape, value)?;
    let parts = view.parts(&storage.shape, value, rects)?;
    let has_format = storage.spec("clear")?.stores(format);
    let fill = |part: ImagePart| Op::Fill(Fill::new(part.spec(), format, value), Box::new(part));
    let largest = std::array::from_fn(|axis| parts.iter().map(|(_, blocks)| blocks.size[axis]).fold(1, u32::max));
    let size = piece_size(storage, largest);
    // No buffer holds samples, so the other plane has to make the trip too.
    let carries_other_plane = storage.shape.desc.sample_count > 1 && copies_both_planes(storage);
    let (mut steps, mut filled) = (Vec::new(), None);
    for &(subresource, blocks) in &parts {
        let part = ImagePart { storage: storage.clone(), subresource, blocks };
        if has_format && blocks == subresource.whole() {
            steps.push(fill(part));
            continue;
        }
        let source = match &filled {
            Some(source) => source,
            None => {
                let source = temporary(&desc_like(storage, format, size))?;
                steps.extend(source.shape.subresources().map(|plane| fill(ImagePart::whole(&source, plane))));
                &*filled.insert(source)
            }
        };
        steps.extend(overwrite(&part, size));
        for piece in blocks.split(size).map(|piece| part.piece(piece)) {
            if carries_other_plane {
                let other = storage.shape.index_of(subresource.mip, subresource.layer, 1 - subresource.plane)?;
                let other = ImagePart { subresource: storage.shape.locate(other), ..piece.clone() };
                steps.push(copy(other.clone(), corner_like(source, &other))?);
                steps.push(fill(ImagePart::whole(source, source.shape.locate(subresource.plane))));
            }
            steps.push(copy(corner_like(source, &piece), piece)?);
        }
    }
    ops.extend((!steps.is_empty()).then(|| Op::Steps(steps.into())));
    Ok(parts.iter().map(|(subresource, _)| subresource.index).collect())
}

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

    pub fn lower(&self, ops: &mut Vec<Op>, rules: &RuleBook, temporary: Temporary<'_>) -> Result<()> {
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
        let mut steps = Vec::from_iter(overwrite(&to, size));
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
