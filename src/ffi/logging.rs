//! Passes the library's log to a C function.

use super::boundary::{c_text, guard, subres_hresult};
use super::convert::pick;
use crate::error::check_call;
use log::LevelFilter;
use parking_lot::RwLock;
use std::ffi::{c_char, c_void};
use std::sync::LazyLock;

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

struct Logger(RwLock<Option<Listener>>);

impl log::Log for Logger {
    fn enabled(&self, _: &log::Metadata<'_>) -> bool {
        true
    }

    fn log(&self, record: &log::Record<'_>) {
        self.0.read().iter().for_each(|listener| listener.tell(record.level(), &record.args().to_string()));
    }

    fn flush(&self) {}
}

/// Sends the process's messages up to `max_level` to `callback`, or with null, nowhere, as at the
/// start. Once this returns, the callback before it is no longer called.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn subres_set_log_callback(
    callback: subres_log_callback,
    user: *mut c_void,
    max_level: u32,
) -> subres_hresult {
    static LOGGER: Logger = Logger(RwLock::new(None));
    static INSTALLED: LazyLock<bool> = LazyLock::new(|| log::set_logger(&LOGGER).is_ok());
    guard(|| {
        let levels = [LevelFilter::Error, LevelFilter::Warn, LevelFilter::Info, LevelFilter::Debug];
        let level = pick("log level", max_level, &levels.map(|level| (level as u32, level)))?;
        check_call(*INSTALLED, "subres_set_log_callback", "the process already has a Rust logger")?;
        // SAFETY: the header's contract.
        *LOGGER.0.write() = unsafe { Listener::new(callback, user) };
        log::set_max_level(level);
        Ok(())
    })
}
