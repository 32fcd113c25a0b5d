//! Stops a thread inside a Vulkan call, to force an interleaving.

use crate::common::HANG;
use std::cell::RefCell;
use std::panic::resume_unwind;
use std::sync::mpsc::{self, RecvTimeoutError};
use std::thread;

type Callback = (&'static str, Box<dyn FnOnce()>);

thread_local! {
    static NEXT: RefCell<Option<Callback>> = const { RefCell::new(None) };
}

/// Runs `callback` at the start of this thread's next `call` on a simulated GPU, with the state unlocked.
pub fn on_next(call: &'static str, callback: impl FnOnce() + 'static) {
    NEXT.set(Some((call, Box::new(callback))));
}

pub(super) fn enter(call: &str) {
    if let Some((_, callback)) = NEXT.with_borrow_mut(|next| next.take_if(|(wanted, _)| *wanted == call)) {
        callback();
    }
}

/// Runs `paused` on another thread, which stands in its first `call` for as long as `meanwhile` runs.
/// Fails if it makes no such call, or if `meanwhile` cannot finish without it.
#[track_caller]
pub fn interleave<T>(call: &'static str, paused: impl FnOnce() + Send, meanwhile: impl FnOnce() -> T) -> T {
    thread::scope(|scope| {
        let (report, reports) = mpsc::channel();
        let (resume, resumed) = mpsc::channel::<()>();
        let thread = scope.spawn(move || {
            on_next(call, move || {
                _ = report.send("paused");
                if resumed.recv_timeout(HANG) == Err(RecvTimeoutError::Timeout) {
                    _ = report.send("gave up");
                }
            });
            paused();
            NEXT.take();
        });
        assert!(reports.recv().is_ok(), "the thread ended without calling {call}");
        let result = meanwhile();
        drop(resume);
        thread.join().unwrap_or_else(|panic| resume_unwind(panic));
        assert!(reports.try_recv().is_err(), "a call waited for the thread that stood in {call}");
        result
    })
}
