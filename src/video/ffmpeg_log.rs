//! Keeps FFmpeg's messages off the terminal, and counts its errors: OpenCV reports damage in no other way.

use crate::platform::{avutil_function, vsnprintf};
use std::cell::Cell;
use std::collections::BTreeSet;
use std::ffi::{CStr, c_char, c_int, c_void};
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Mutex, Once, OnceLock};

const AV_LOG_ERROR: c_int = 16;
const AV_LOG_WARNING: c_int = 24;
/// How the H.264 decoder starts the line that gives its pictures' size, at first and at every change.
pub(super) const H264_SIZE: &str = "Reinit context to ";
static H264_FORMATS: Mutex<BTreeSet<String>> = Mutex::new(BTreeSet::new());
/// The line in which most decoders name their pixel format, at first and at every change.
const PIXEL_FORMAT: &[u8] = b"Format %s chosen by get_format()";
/// The last such line, and how often one has differed from the one before.
static PIXEL_FORMATS: Mutex<(String, u64)> = Mutex::new((String::new(), 0));
static ERRORS: AtomicU64 = AtomicU64::new(0);
static LISTENER: OnceLock<Listener> = OnceLock::new();

thread_local! {
    static ERRORS_OF_THREAD: Cell<u64> = const { Cell::new(0) };
}

/// It is told whether a line is a warning or worse, and the start of its text.
type Listener = Box<dyn Fn(bool, &str) + Send + Sync>;

type Callback = extern "C" fn(*mut c_void, c_int, *const c_char, *mut c_void);

extern "C" fn count(_context: *mut c_void, level: c_int, format: *const c_char, arguments: *mut c_void) {
    // The upper bits hold a colour.
    if level >= 0 && level & 0xff <= AV_LOG_ERROR {
        ERRORS.fetch_add(1, Ordering::Relaxed);
        ERRORS_OF_THREAD.set(ERRORS_OF_THREAD.get() + 1);
    }
    // SAFETY: a format is a text that ends in a zero.
    let pattern = if format.is_null() { &[] } else { unsafe { CStr::from_ptr(format) }.to_bytes() };
    let (tells_size, tells_pixels) = (pattern.starts_with(H264_SIZE.as_bytes()), pattern.starts_with(PIXEL_FORMAT));
    if tells_size || tells_pixels || LISTENER.get().is_some() {
        let mut text = [0; 256];
        // SAFETY: these are a format and its own argument list, used once, and the text always ends in a zero.
        let line = unsafe {
            vsnprintf(text.as_mut_ptr(), text.len() - 1, format, arguments);
            CStr::from_ptr(text.as_ptr()).to_string_lossy()
        };
        if tells_size && let Ok(mut formats) = H264_FORMATS.lock() {
            formats.insert(line.to_string());
        }
        if tells_pixels
            && let Ok(mut last) = PIXEL_FORMATS.lock()
            && last.0 != line
        {
            *last = (line.to_string(), last.1 + u64::from(!last.0.is_empty()));
        }
        LISTENER.get().inspect(|listener| listener(level & 0xff <= AV_LOG_WARNING, &line));
    }
}

/// Shows the listener every line that FFmpeg logs, before FFmpeg goes on. A process has only one.
pub(super) fn listen(listener: Listener) {
    let _ = LISTENER.set(listener);
}

pub(super) fn silence() {
    static ONCE: Once = Once::new();
    ONCE.call_once(|| {
        for name in ["OPENCV_FFMPEG_DEBUG", "OPENCV_FFMPEG_LOGLEVEL"] {
            // With these, OpenCV takes over FFmpeg's log and prints it on standard output, URLs and all.
            if std::env::var_os(name).is_some() {
                // SAFETY: this comes before any decoder is opened, and those are what reads the environment.
                unsafe { std::env::remove_var(name) };
            }
        }
        let _ = opencv::core::set_log_level(opencv::core::LogLevel::LOG_LEVEL_SILENT);
        // SAFETY: the symbol, if OpenCV has loaded it, is libavutil's, which takes a callback of this signature.
        unsafe {
            let symbol = avutil_function(c"av_log_set_callback");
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

/// So far in the whole process, so a rise is only a reason to look closer at a file.
pub(super) fn pixel_format_changes() -> u64 {
    PIXEL_FORMATS.lock().map_or(0, |last| last.1)
}

/// Whether all the H.264 that this process has decoded is known to be of one size.
pub(super) fn h264_has_one_size() -> bool {
    H264_FORMATS.lock().is_ok_and(|formats| formats.len() == 1)
}
