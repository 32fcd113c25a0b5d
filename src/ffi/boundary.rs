//! What crosses the boundary in every call: results, panics, pointers and structs that grow.

pub(super) use super::constants::subres_hresult;
use super::constants::*;
use crate::error::{Error, Result, check_call, check_range};
use std::cell::RefCell;
use std::ffi::{CStr, CString, c_char, c_void};
use std::mem::MaybeUninit;
use std::panic::{AssertUnwindSafe, catch_unwind};

thread_local! {
    static LAST_ERROR: RefCell<CString> = RefCell::default();
}

/// Says why this thread's last failed call failed. The text is never null, and is valid until the
/// thread's next failure.
#[unsafe(no_mangle)]
pub extern "C" fn subres_last_error() -> *const c_char {
    LAST_ERROR.try_with(|text| text.borrow().as_ptr()).unwrap_or(c"".as_ptr())
}

pub(super) fn c_text(text: &str) -> CString {
    CString::new(text.replace('\0', " ")).unwrap_or_default()
}

/// Runs the body of a C function.
#[inline]
pub(super) fn guard(body: impl FnOnce() -> Result<()>) -> subres_hresult {
    let (code, text) = match catch_unwind(AssertUnwindSafe(body)) {
        Ok(Ok(())) => return SUBRES_S_OK,
        Ok(Err(error)) => (error.hresult(), error.to_string()),
        Err(panic) => {
            let text = panic.downcast_ref::<String>().map(String::as_str).or(panic.downcast_ref::<&str>().copied());
            (SUBRES_E_UNEXPECTED, format!("a bug in subres: {}", text.unwrap_or("unknown")))
        }
    };
    // The text is gone once the thread has begun to exit.
    _ = LAST_ERROR.try_with(|last| last.replace(c_text(&text)));
    code
}

#[inline]
pub(super) fn required<T>(what: &'static str, pointer: Option<T>) -> Result<T> {
    pointer.ok_or_else(|| Error::NullPointer { what })
}

/// Writes an output once `value` has succeeded.
pub(super) fn give<T>(out: Option<&mut MaybeUninit<T>>, value: impl FnOnce() -> Result<T>) -> subres_hresult {
    guard(|| {
        required("out", out)?.write(value()?);
        Ok(())
    })
}

/// Gives out a new object, or null after a failure.
pub(super) fn give_new<T>(out: Option<&mut MaybeUninit<*mut T>>, create: impl FnOnce() -> Result<T>) -> subres_hresult {
    guard(|| {
        let out = required("out", out)?.write(std::ptr::null_mut());
        *out = Box::into_raw(Box::new(create()?));
        Ok(())
    })
}

pub(super) fn release<T>(object: Option<Box<T>>) -> subres_hresult {
    guard(|| required("the object to release", object).map(drop))
}

/// # Safety
/// `first` must be null, or point to `count` values that outlive the result.
pub(super) unsafe fn array<'a, T>(what: &'static str, first: *const T, count: u32) -> Result<&'a [T]> {
    if count == 0 {
        return Ok(&[]);
    }
    // SAFETY: the caller vouches for the pointer.
    required(what, (!first.is_null()).then(|| unsafe { std::slice::from_raw_parts(first, count as usize) }))
}

/// Stores how many `values` there are in `count`, or with an array, fills at most `count` entries.
///
/// # Safety
/// `first` must be null, or have room for `count` values.
pub(super) unsafe fn fill_array<T>(
    count: Option<&mut u32>,
    first: *mut T,
    values: impl Iterator<Item = T>,
) -> Result<()> {
    let count = required("count", count)?;
    *count = if first.is_null() {
        values.count()
    } else {
        // SAFETY: the caller vouches for the room.
        values.take(*count as usize).enumerate().map(|(index, value)| unsafe { first.add(index).write(value) }).count()
    } as u32;
    Ok(())
}

fn checked_span(data: *const c_void, span: u64) -> Result<usize> {
    check_range("the span of the data", span, 0, isize::MAX as u64)?;
    required("data", (!data.is_null()).then_some(span as usize))
}

/// # Safety
/// `data` must be null, or point to `span` bytes that outlive the result.
#[inline]
pub(super) unsafe fn source<'a>(data: *const c_void, span: u64) -> Result<&'a [u8]> {
    // SAFETY: the caller vouches for the pointer.
    checked_span(data, span).map(|len| unsafe { std::slice::from_raw_parts(data.cast(), len) })
}

/// # Safety
/// As for [`source`], and nothing else may use the bytes of the box's rows.
pub(super) unsafe fn target<'a>(data: *mut c_void, span: u64) -> Result<&'a mut [u8]> {
    // SAFETY: the caller vouches for the pointer.
    checked_span(data, span).map(|len| unsafe { std::slice::from_raw_parts_mut(data.cast(), len) })
}

/// # Safety
/// `first` must be null, or point to a string that ends in a zero.
pub(super) unsafe fn text(first: *const c_char) -> Option<String> {
    // SAFETY: the caller vouches for the pointer.
    (!first.is_null()).then(|| unsafe { CStr::from_ptr(first) }.to_string_lossy().into_owned())
}

/// # Safety
/// As for [`text`].
pub(super) unsafe fn set_name<T>(object: Option<T>, name: *const c_char, set: impl FnOnce(T, &str)) -> subres_hresult {
    guard(|| {
        // SAFETY: the caller vouches for the pointer.
        set(required("the object to name", object)?, &required("name", unsafe { text(name) })?);
        Ok(())
    })
}

/// A struct whose first field is the size that the caller's header gave it.
///
/// # Safety
/// That field must be a `u32`, and all zeros must be a valid value. No padding may follow the last
/// field, or a field added there would read an old caller's padding.
pub(super) unsafe trait Growable: Sized {
    /// # Safety
    /// `given` must be null, or point to as many bytes as its size says.
    unsafe fn given_size(given: *const Self) -> Result<usize> {
        // SAFETY: the caller vouches for the pointer, and the trait for the field.
        let size = *required("a struct with a size field", unsafe { given.cast::<u32>().as_ref() })?;
        check_range("the struct's size field", size.into(), 8, 4096).map(|()| size as usize)
    }

    /// Fields that the caller's header lacks are zero.
    ///
    /// # Safety
    /// As for [`Self::given_size`].
    unsafe fn read(given: *const Self) -> Result<Self> {
        let mut value = MaybeUninit::<Self>::zeroed();
        // SAFETY: the copy stays within both structs, and the trait vouches for the zeros.
        unsafe {
            let size = Self::given_size(given)?;
            let known = size.min(size_of::<Self>());
            let newer = std::slice::from_raw_parts(given.cast::<u8>().add(known), size - known);
            check_call(newer.iter().all(|&byte| byte == 0), "a struct", "it sets a field of a later version")?;
            value.as_mut_ptr().cast::<u8>().copy_from(given.cast(), known);
            Ok(value.assume_init())
        }
    }

    /// Fills the fields that the caller's header has, and zeroes those that only it has.
    ///
    /// # Safety
    /// As for [`Self::given_size`].
    unsafe fn give(out: *mut Self, value: impl FnOnce() -> Result<Self>) -> subres_hresult {
        // SAFETY: the writes stay within both structs.
        guard(|| unsafe {
            let size = Self::given_size(out)?;
            let (value, known) = (value()?, size.min(size_of::<Self>()));
            out.cast::<u8>().copy_from(std::ptr::from_ref(&value).cast(), known);
            out.cast::<u8>().add(known).write_bytes(0, size - known);
            out.cast::<u32>().write(size as u32);
            Ok(())
        })
    }
}

macro_rules! growable {
    ($($name:ty),*) => {$(
        // SAFETY: it starts with its size, holds only numbers and nullable pointers, and ends without padding.
        unsafe impl Growable for $name {}
    )*};
}
pub(super) use growable;

#[cfg(test)]
mod tests {
    use super::*;
    use ash::vk;
    use std::time::Duration;

    #[test]
    fn a_panic_becomes_an_error_with_its_text() {
        assert_eq!(guard(|| panic!("in {:?}", Duration::ZERO)), SUBRES_E_UNEXPECTED);
        assert_eq!(LAST_ERROR.take().to_str(), Ok("a bug in subres: in 0ns"));
    }

    #[test]
    fn the_header_names_the_codes_that_errors_have() {
        for (error, code) in [
            (Error::ImmutableDestination, SUBRES_E_INVALIDARG),
            (Error::NullPointer { what: "" }, SUBRES_E_POINTER),
            (Error::OutOfMemory { size: 1 }, SUBRES_E_OUTOFMEMORY),
            (Error::Vulkan { call: "", result: vk::Result::ERROR_UNKNOWN }, SUBRES_E_FAIL),
            (Error::NoSuchAdapter { wanted: String::new(), available: Vec::new() }, SUBRES_DXGI_ERROR_NOT_FOUND),
            (Error::MissingFeature { what: "" }, SUBRES_DXGI_ERROR_UNSUPPORTED),
            (Error::StagingFull { needed: 1, in_use: 0, cap: 0 }, SUBRES_E_STAGING_FULL),
            (Error::MapWithoutInitialDiscard, SUBRES_D3D11_ERROR_DEFERRED_CONTEXT_MAP_WITHOUT_INITIAL_DISCARD),
            (Error::DeviceRemoved, SUBRES_DXGI_ERROR_DEVICE_REMOVED),
            (Error::WasStillDrawing { subresource: 0 }, SUBRES_DXGI_ERROR_WAS_STILL_DRAWING),
            (Error::Timeout { value: 1, completed: 0 }, SUBRES_DXGI_ERROR_WAIT_TIMEOUT),
        ] {
            assert_eq!(guard(|| Err(error)), code);
        }
    }
}
