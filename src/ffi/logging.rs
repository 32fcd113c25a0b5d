//! Passes the library's log to a C function.

use super::boundary::{c_text, guard, required, subres_hresult};
use super::convert::pick;
use crate::error::check_call;
use log::LevelFilter;
use std::ffi::{c_char, c_void};
use std::sync::OnceLock;

/// Receives a message on any thread. The level runs from 1 (error) through warning and info to 4 (debug).
pub type subres_log_callback = Option<unsafe extern "C" fn(user: *mut c_void, level: u32, message: *const c_char)>;

/// A callback with its argument.
pub(super) struct Listener {
    callback: unsafe extern "C" fn(*mut c_void, u32, *const c_char),
    user: usize,
}

impl Listener {
    /// # Safety
    /// The callback must take `user` on any thread, for as long as the listener lives.
    pub unsafe fn new(callback: subres_log_callback, user: *mut c_void) -> Option<Self> {
        callback.map(|callback| Self { callback, user: user.expose_provenance() })
    }

    pub fn tell(&self, level: log::Level, message: &str) {
        // SAFETY: `new` was promised that this is allowed.
        unsafe {
            (self.callback)(std::ptr::with_exposed_provenance_mut(self.user), level as u32, c_text(message).as_ptr())
        }
    }
}

impl log::Log for Listener {
    fn enabled(&self, _: &log::Metadata<'_>) -> bool {
        true
    }

    fn log(&self, record: &log::Record<'_>) {
        self.tell(record.level(), &record.args().to_string());
    }

    fn flush(&self) {}
}

/// Sends the messages up to `max_level` to `callback` for the rest of the process. It can be set
/// once. Without it the library is silent.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn subres_set_log_callback(
    callback: subres_log_callback,
    user: *mut c_void,
    max_level: u32,
) -> subres_hresult {
    static LOGGER: OnceLock<Listener> = OnceLock::new();
    guard(|| {
        let levels = [LevelFilter::Error, LevelFilter::Warn, LevelFilter::Info, LevelFilter::Debug];
        let level = pick("log level", max_level, &levels.map(|level| (level as u32, level)))?;
        // SAFETY: the header's contract.
        let listener = required("callback", unsafe { Listener::new(callback, user) })?;
        let first = log::set_logger(LOGGER.get_or_init(|| listener)).is_ok();
        check_call(first, "subres_set_log_callback", "the process already has a logger")?;
        log::set_max_level(level);
        Ok(())
    })
}
