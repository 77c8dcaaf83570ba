//! Keeps FFmpeg's messages off the terminal, and counts its errors: OpenCV reports damage in no other way.

use std::cell::Cell;
use std::ffi::{c_char, c_int, c_void};
use std::sync::Once;
use std::sync::atomic::{AtomicU64, Ordering};

const AV_LOG_ERROR: c_int = 16;
static ERRORS: AtomicU64 = AtomicU64::new(0);

thread_local! {
    static ERRORS_OF_THREAD: Cell<u64> = const { Cell::new(0) };
}

type Callback = extern "C" fn(*mut c_void, c_int, *const c_char, *mut c_void);

extern "C" fn count(_context: *mut c_void, level: c_int, _format: *const c_char, _arguments: *mut c_void) {
    // The upper bits hold a colour.
    if level >= 0 && level & 0xff <= AV_LOG_ERROR {
        ERRORS.fetch_add(1, Ordering::Relaxed);
        ERRORS_OF_THREAD.set(ERRORS_OF_THREAD.get() + 1);
    }
}

pub(super) fn silence() {
    static ONCE: Once = Once::new();
    ONCE.call_once(|| {
        let _ = opencv::core::set_log_level(opencv::core::LogLevel::LOG_LEVEL_SILENT);
        // SAFETY: the symbol, if OpenCV has loaded it, is libavutil's, which takes a callback of this signature.
        unsafe {
            let symbol = libc::dlsym(libc::RTLD_DEFAULT, c"av_log_set_callback".as_ptr());
            if !symbol.is_null() {
                std::mem::transmute::<*mut c_void, extern "C" fn(Callback)>(symbol)(count);
            }
        }
    });
}

/// Errors so far in the whole process, so a rise is only a reason to look closer at a file.
pub(super) fn errors() -> u64 {
    ERRORS.load(Ordering::Relaxed)
}

/// Decoders have threads of their own, but a picture is converted on the thread that asks for it.
pub(super) fn errors_of_this_thread() -> u64 {
    ERRORS_OF_THREAD.get()
}
