//! What only `WindowsExact` refuses, and programs written for `WindowsStrict` may do.

use crate::common::*;
use crate::contexts::{make, read_at};
use crate::support::*;
use subres::d3d11::{ApiVersion, BindFlags, Context, Desc, Usage};
use subres::*;

fn under_both(test: impl Fn(&Gpu, bool)) {
    test(&under(Rules::WindowsExact), true);
    test(&under(Rules::WindowsStrict), false);
}

#[test]
fn a_resolve_needs_a_typed_format_and_a_watch_a_fence() {
    under_both(|gpu, is_exact| {
        let code = |error: Error| error.hresult() as u32;
        let [dst, src] = [1, 4].map(|samples| create(gpu, HeapType::Default, target(RGBA8, 4).with_samples(samples)));
        for format in [Format::UNKNOWN, Format::R8G8B8A8_TYPELESS, RGBA8] {
            let mut list = gpu.create_command_list(QueueType::Direct);
            _ = list.resolve_subresource(&dst, 0, &src, 0, format);
            assert_eq!(list.close().err().map(code), (is_exact && format != RGBA8).then_some(0x8007_0057));
        }
        for until in [WaitFor::All, WaitFor::Any] {
            assert_eq!(gpu.watch_fences(&[], until).err().map(code), is_exact.then_some(0x8007_0057));
        }
    });
}

#[test]
fn a_staging_buffer_is_not_updated() {
    under_both(|gpu, is_exact| {
        let mut context = Context::new(gpu, ApiVersion::V11_1).unwrap();
        for (desc, is_refused) in [(ResourceDesc::buffer(4), is_exact), (ResourceDesc::texture_2d(RGBA8, 1, 1), false)]
        {
            let staging = make(gpu, desc, Usage::Staging, &[1; 4]);
            assert_eq!(context.update_subresource(&staging, 0, None, &[2; 4], Pitch::TIGHT).is_err(), is_refused);
            assert_eq!(read_at(gpu, &mut context, &staging, 0, 4), [if is_refused { 1 } else { 2 }; 4]);
        }
    });
}

#[test]
fn what_is_bound_as_depth_stencil_is_copied_only_whole() {
    under_both(|gpu, is_exact| {
        let mut context = Context::new(gpu, ApiVersion::V11_1).unwrap();
        let (depth, plain) = (BindFlags::DEPTH_STENCIL, BindFlags::SHADER_RESOURCE);
        let texture = |bind, byte| {
            let desc = Desc::new(ResourceDesc::texture_2d(Format::R16_TYPELESS, 8, 4), Usage::Default, bind);
            d3d11::Resource::new(gpu, &desc, &[SubresourceData { data: &[byte; 64], pitch: Pitch::TIGHT }]).unwrap()
        };
        for (to, from, [width, height], is_refused) in [
            (depth, plain, [7, 3], is_exact),
            (plain, depth, [7, 3], is_exact),
            (plain, plain, [7, 3], false),
            (depth, depth, [8, 4], false),
        ] {
            let (dst, src, region) = (texture(to, 1), texture(from, 2), Some(Region::rect(0..width, 0..height)));
            assert_eq!(context.copy_subresource_region(&dst, 0, Origin::ZERO, &src, 0, region).is_err(), is_refused);
            let byte = |index: u32| if !is_refused && index % 16 < 2 * width && index / 16 < height { 2 } else { 1 };
            assert_eq!(read_at(gpu, &mut context, &dst, 0, 64), Vec::from_iter((0..64).map(byte)));
        }
    });
}
