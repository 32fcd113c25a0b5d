//! Arbitrary numbers through the C API, declared here as a C compiler would see it.

use crate::arbitrary::number;
use crate::common::has_validation;
use crate::runner;
use parking_lot::Mutex;
use proptest::prelude::*;
use std::ffi::{CStr, c_char, c_void};
use std::ptr::{null, null_mut};

type Handle = *mut c_void;
const E_UNEXPECTED: i32 = 0x8000_FFFF_u32 as i32;

#[repr(C)]
struct Options {
    size_rules_path_uma: [u32; 4],
    staging_cap: u64,
    adapter_and_loader: [usize; 2],
    validation: Option<unsafe extern "C" fn(Handle, u32, *const c_char)>,
}

#[repr(C)]
struct Desc {
    dimension: u32,
    alignment_and_width: [u64; 2],
    height: u32,
    layers_and_mips: [u16; 2],
    format_samples_quality_layout_flags: [u32; 5],
}

unsafe extern "C" {
    fn subres_device_create(options: &Options, out: &mut Handle) -> i32;
    fn subres_device_release(device: Handle) -> i32;
    fn subres_device_create_committed_resource(
        device: Handle,
        heap: &[u32; 5],
        flags: u32,
        desc: &Desc,
        state: u32,
        out: &mut Handle,
    ) -> i32;
    fn subres_get_copyable_footprints(
        desc: &Desc,
        first: u32,
        count: u32,
        base: u64,
        layouts: Handle,
        rows: Handle,
        sizes: Handle,
        total: &mut u64,
    ) -> i32;
    fn subres_resource_write_to_subresource(
        resource: Handle,
        index: u32,
        region: &[u32; 6],
        data: *const u8,
        row: u32,
        slice: u32,
    ) -> i32;
    fn subres_resource_read_from_subresource(
        resource: Handle,
        data: *mut u8,
        row: u32,
        slice: u32,
        index: u32,
        region: &[u32; 6],
    ) -> i32;
    fn subres_resource_map(resource: Handle, index: u32, range: &[usize; 2], out: &mut Handle) -> i32;
    fn subres_resource_release(resource: Handle) -> i32;
    fn subres_device_create_context(device: Handle, version: u32, out: &mut Handle) -> i32;
    fn subres_context_release(context: Handle) -> i32;
    fn subres_device_create_d3d11_resource(
        device: Handle,
        desc: &[u32; 12],
        initial: *const c_void,
        out: &mut Handle,
    ) -> i32;
    fn subres_context_update_subresource(
        context: Handle,
        resource: Handle,
        index: u32,
        region: &[u32; 6],
        data: *const u8,
        row: u32,
        slice: u32,
        flags: u32,
    ) -> i32;
    fn subres_d3d11_resource_release(resource: Handle) -> i32;
}

static MESSAGES: Mutex<Vec<String>> = Mutex::new(Vec::new());

unsafe extern "C" fn keep_message(_: Handle, _: u32, message: *const c_char) {
    // SAFETY: the library passes a string.
    MESSAGES.lock().push(unsafe { CStr::from_ptr(message) }.to_string_lossy().into_owned());
}

#[test]
fn model_arbitrary_numbers_never_panic_through_the_c_api() {
    let options = Options {
        size_rules_path_uma: [size_of::<Options>() as u32, 0, 0, 0],
        staging_cap: 0,
        adapter_and_loader: [0; 2],
        validation: has_validation().then_some(keep_message),
    };
    let (mut device, mut context, accepted) = (null_mut(), null_mut(), std::cell::Cell::new(0));
    // SAFETY: each pointer is live. No resource has a side beyond 9, and a pitch is either below 400 or refused.
    unsafe {
        assert_eq!(
            [subres_device_create(&options, &mut device), subres_device_create_context(device, 0xB100, &mut context)],
            [0, 0]
        );
        let outcome = runner(4000).run(&(0..135_u32, [(); 18].map(|()| number())), |(format, numbers)| {
            let [
                dimension,
                width,
                height,
                layers,
                mips,
                odd,
                rare,
                heap,
                index,
                row,
                slice,
                flags,
                left,
                top,
                front,
                right,
                bottom,
                back,
            ] = numbers;
            let (dimension, odd, rare, index) =
                (dimension / 3 + 2, odd.saturating_sub(7), rare.saturating_sub(8), index / 4);
            let [row, slice] = [row, slice].map(|pitch| pitch.saturating_mul(40));
            let (region, mut data) = ([left / 4, top / 4, front / 8, right, bottom, back / 4 + 1], [0; 1 << 14]);
            let desc = Desc {
                dimension: dimension.wrapping_sub(rare),
                alignment_and_width: [rare.into(), width.into()],
                height,
                layers_and_mips: [layers as u16, mips as u16 / 3],
                format_samples_quality_layout_flags: [format, odd.max(1), rare, odd, flags / 8],
            };
            let older =
                [48, dimension, width, height, layers, mips / 3, format, 1, rare, odd, flags / 8 * 8, rare << 16];
            let (mut resource, mut other, mut total) = (null_mut(), null_mut(), 0);
            let results = [
                subres_device_create_committed_resource(
                    device,
                    &[heap / 5 + 1, rare, rare, odd, 0],
                    rare,
                    &desc,
                    odd,
                    &mut resource,
                ),
                subres_resource_write_to_subresource(resource, index, &region, data.as_ptr(), row, slice),
                subres_resource_read_from_subresource(resource, data.as_mut_ptr(), row, slice, index, &region),
                subres_resource_map(resource, index, &[left as usize, right as usize], &mut null_mut()),
                subres_resource_release(resource),
                subres_get_copyable_footprints(
                    &desc,
                    index,
                    layers,
                    u64::from(row) << 32,
                    null_mut(),
                    null_mut(),
                    null_mut(),
                    &mut total,
                ),
                subres_device_create_d3d11_resource(device, &older, null(), &mut other),
                subres_context_update_subresource(context, other, index, &region, data.as_ptr(), row, slice, odd),
                subres_d3d11_resource_release(other),
            ];
            prop_assert!(
                !results.contains(&E_UNEXPECTED)
                    && results[1] == results[2]
                    && (results[5] == 0) == (total != u64::MAX),
                "{results:x?}"
            );
            accepted.set(accepted.get() + u32::from(results[1] == 0) + u32::from(results[7] == 0));
            Ok(())
        });
        assert_eq!([subres_context_release(context), subres_device_release(device)], [0, 0]);
        outcome.unwrap();
    }
    assert!(accepted.get() > 100, "only {} transfers were accepted", accepted.get());
    assert_eq!(*MESSAGES.lock(), [""; 0]);
}
