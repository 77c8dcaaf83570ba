//! Running ffmpeg and ffprobe.

use crate::platform::{detach, end_with_parent};
use std::ffi::OsString;
use std::io::Read;
use std::path::Path;
use std::process::{Child, Command, Stdio};
use std::sync::atomic::{AtomicBool, Ordering};
use std::thread::JoinHandle;
use std::time::Duration;

/// A command that prints only errors, ignores the terminal's Ctrl-C, and does not outlive this process.
pub(super) fn command(program: &str) -> Command {
    let mut command = Command::new(program);
    end_with_parent(detach(&mut command)).args(["-v", "error"]).stdin(Stdio::null());
    command
}

/// A name that FFmpeg can only take for a local file.
pub(super) fn local(path: &Path) -> OsString {
    let mut name = OsString::from("file:");
    name.push(std::path::absolute(path).unwrap_or_else(|_| path.into()));
    name
}

pub(super) fn input(path: &Path) -> [OsString; 4] {
    ["-protocol_whitelist".into(), "file".into(), "-i".into(), local(path)]
}

/// What a command prints on its two streams. None if it cannot be run, or if `stop` is set before it ends.
pub(super) fn output(command: &mut Command, stop: &AtomicBool) -> Option<(Vec<u8>, Vec<u8>)> {
    let mut child = command.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().ok()?;
    let (answer, errors) = (drain(child.stdout.take()?), drain(child.stderr.take()?));
    while child.try_wait().ok()?.is_none() {
        if stop.load(Ordering::Relaxed) {
            end(&mut child);
            return None;
        }
        std::thread::sleep(Duration::from_millis(5));
    }
    answer.join().ok().zip(errors.join().ok())
}

/// Reads a pipe on a thread of its own, so that its writer never waits.
pub(super) fn drain(mut pipe: impl Read + Send + 'static) -> JoinHandle<Vec<u8>> {
    std::thread::spawn(move || {
        let mut bytes = Vec::new();
        let _ = pipe.read_to_end(&mut bytes);
        bytes
    })
}

pub(super) fn end(child: &mut Child) {
    let _ = child.kill();
    let _ = child.wait();
}

/// ffmpeg 5.1 renamed the flag that keeps timestamps as they are.
pub(super) fn timing_flag() -> std::io::Result<&'static str> {
    static FLAG: std::sync::OnceLock<&str> = std::sync::OnceLock::new();
    if let Some(flag) = FLAG.get() {
        return Ok(flag);
    }
    let help = command("ffmpeg").args(["-h", "long"]).output()?.stdout;
    Ok(FLAG.get_or_init(|| if String::from_utf8_lossy(&help).contains("-fps_mode") { "-fps_mode" } else { "-vsync" }))
}
