//! Turns clears and resolves into operations.
//!
//! Vulkan's transfer commands work in the image's own format, and clear only whole subresources. Anything else is
//! done in a temporary texture, and copied. So neither needs a render pass or attachment usage.
#![forbid(unsafe_code)]

use super::{End, ImagePart, Op, lower_texels};
use crate::error::{Error, Result, check_call, check_equal};
use crate::layout::{
    Blocks, ClearValue, CopyPlan, Dimension, Format, Layout, Origin, Region, ResourceDesc, ResourceFlags, RuleBook,
    TargetView,
};
use crate::resource::Storage;
use crate::vulkan::{Fill, can_render_to};
use std::sync::Arc;

/// Creates a texture whose contents do not matter.
pub(crate) type Temporary<'a> = &'a mut dyn FnMut(&ResourceDesc) -> Result<Arc<Storage>>;

/// The corner of a temporary texture that is as large as `part`, in the same plane.
fn corner_like(storage: &Arc<Storage>, part: &ImagePart) -> ImagePart {
    let subresource = storage.shape.locate(part.subresource.plane);
    ImagePart { storage: storage.clone(), subresource, blocks: Blocks::at_zero(part.blocks.size) }
}

fn copy(from: ImagePart, to: ImagePart) -> Result<Op> {
    let size = from.blocks.size;
    lower_texels(End::Image(from), End::Image(to), size)
}

/// A texture like `storage` in `format`, with one subresource of `size` in each plane.
fn desc_like(storage: &Storage, format: Format, [width, height, depth]: [u32; 3]) -> ResourceDesc {
    let desc = storage.shape.desc;
    ResourceDesc {
        alignment: 0,
        width: width.into(),
        height,
        depth_or_array_size: depth as u16,
        mip_levels: 1,
        format,
        flags: desc.flags & ResourceFlags::ALLOW_DEPTH_STENCIL,
        ..desc
    }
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
    let mut filled = None;
    for &(subresource, blocks) in &parts {
        let part = ImagePart { storage: storage.clone(), subresource, blocks };
        if has_format && blocks == subresource.whole() {
            ops.push(fill(part));
            continue;
        }
        let source = match &filled {
            Some(source) => source,
            None => {
                let source = temporary(&desc_like(storage, format, largest))?;
                ops.extend(source.shape.subresources().map(|plane| fill(ImagePart::whole(&source, plane))));
                &*filled.insert(source)
            }
        };
        ops.push(copy(corner_like(source, &part), part)?);
    }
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
        let mut in_format = |part: &ImagePart| {
            if part.spec().stores(format) {
                return Ok(None);
            }
            let storage = temporary(&desc_like(&part.storage, format, part.blocks.size))?;
            Ok::<_, Error>(Some(corner_like(&storage, part)))
        };
        let (typed_from, typed_to) = (in_format(&from)?, in_format(&to)?);
        if let Some(typed) = &typed_from {
            ops.push(copy(from.clone(), typed.clone())?);
        }
        ops.push(Op::Resolve(Box::new([typed_from.unwrap_or(from), typed_to.clone().unwrap_or(to.clone())])));
        if let Some(typed) = typed_to {
            ops.push(copy(typed, to)?);
        }
        Ok(())
    }
}
