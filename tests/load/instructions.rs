//! Counts the instructions of one call by single-stepping it, which no other load on the machine can upset.

/// The instructions that `call` runs on this thread, up to `limit`. It must not start a thread, since
/// that blocks signals for a moment. Gives `None`, and skips, where nothing can count them.
#[cfg(not(all(target_os = "linux", target_arch = "x86_64")))]
pub fn count(_limit: u64, _call: impl FnOnce()) -> Option<u64> {
    crate::common::skip("counting instructions, which needs Linux on x86-64");
    None
}

#[cfg(all(target_os = "linux", target_arch = "x86_64"))]
pub use trap_flag::count;

#[cfg(all(target_os = "linux", target_arch = "x86_64"))]
mod trap_flag {
    use std::cell::Cell;
    use std::ffi::{c_int, c_void};
    use std::sync::Once;

    const TRAP_FLAG: i64 = 1 << 8;

    thread_local! {
        static STEPS_LEFT: Cell<u64> = const { Cell::new(0) };
    }

    extern "C" fn on_step(_: c_int, _: *mut libc::siginfo_t, context: *mut c_void) {
        if STEPS_LEFT.get() > 0 {
            return STEPS_LEFT.set(STEPS_LEFT.get() - 1);
        }
        // SAFETY: with `SA_SIGINFO` this is the thread's context, which the kernel restores on return.
        unsafe { (*context.cast::<libc::ucontext_t>()).uc_mcontext.gregs[libc::REG_EFL as usize] &= !TRAP_FLAG };
    }

    fn install_handler() {
        // SAFETY: zeros are a valid `sigaction`, and the handler touches only a plain thread-local.
        let result = unsafe {
            let mut action: libc::sigaction = std::mem::zeroed();
            (action.sa_sigaction, action.sa_flags) = (on_step as *const () as usize, libc::SA_SIGINFO);
            libc::sigaction(libc::SIGTRAP, &action, std::ptr::null_mut())
        };
        assert_eq!(result, 0);
    }

    /// The handler clears the flag at the next step, also when `call` unwinds.
    struct Stop;

    impl Drop for Stop {
        fn drop(&mut self) {
            STEPS_LEFT.set(0);
        }
    }

    pub fn count(limit: u64, call: impl FnOnce()) -> Option<u64> {
        static HANDLER: Once = Once::new();
        HANDLER.call_once(install_handler);
        let _stop = Stop;
        STEPS_LEFT.set(limit);
        // SAFETY: this changes only the trap flag, whose signal has a handler.
        unsafe { std::arch::asm!("pushfq", "or qword ptr [rsp], {flag}", "popfq", flag = const TRAP_FLAG) };
        call();
        // SAFETY: it does nothing, but the compiler must assume that it changes the count, as the handler does.
        unsafe { std::arch::asm!("/* {} */", in(reg) STEPS_LEFT.with(Cell::as_ptr)) };
        Some(limit - STEPS_LEFT.get())
    }
}

#[test]
fn the_count_follows_a_loop_and_stops_at_its_limit() {
    let spin = |limit, turns| count(limit, || (0..turns).for_each(|turn| _ = std::hint::black_box(turn)));
    let Some((short, long)) = spin(u64::MAX, 50).zip(spin(u64::MAX, 500)) else { return };
    assert!(short >= 50 && long > 4 * short, "{short} and {long}");
    assert_eq!(spin(100, 500), Some(100));
}
