//! H.264 output through an ffmpeg child process, or through OpenCV where there is none.

use super::clock::is_steady;
use super::{Info, child, probe};
use crate::files::{Destination, has_extension};
use anyhow::{Context, Result, anyhow, ensure};
use opencv::core::{self, Mat, Size};
use opencv::imgproc;
use opencv::prelude::*;
use opencv::videoio::{self, VideoWriter};
use std::io::{Read, Write};
use std::path::Path;
use std::process::{Child, Stdio};
use std::thread::JoinHandle;
use tempfile::TempPath;

/// Ticks a second where the rate varies.
const FINE_CLOCK: u32 = 90_000;

/// How the source plays, which its annotated copy keeps.
pub(crate) struct Playback<'a> {
    pub info: &'a Info,
    /// The time of each frame to be written, from the start of the source.
    pub times: &'a [f64],
    /// The file to take sound and colour tags from.
    pub container: Option<&'a Path>,
}

impl Playback<'_> {
    fn fps(&self) -> f64 {
        match *self.times {
            [first, .., last] => (self.times.len() - 1) as f64 / (last - first),
            _ => self.info.fps,
        }
    }

    /// yuv420p needs even sides.
    fn even_size(&self) -> Size {
        Size::new(self.info.width + self.info.width % 2, self.info.height + self.info.height % 2)
    }

    /// Ticks per second as a fraction. At a steady rate a tick is a frame, so that players see that rate.
    fn clock(&self) -> (u32, u32) {
        let fps = self.fps();
        if !is_steady(self.times) || fps < 0.1 {
            return (if fps < 0.1 { 100 } else { FINE_CLOCK }, 1);
        }
        let drift_s = |rate: f64| (fps / rate - 1.0).abs() * self.times.len() as f64 / fps;
        let (whole, ntsc) = (fps.round(), (fps * 1.001).round());
        if drift_s(whole) < 1e-3 {
            (whole as u32, 1)
        } else if drift_s(ntsc / 1.001) < 1e-3 {
            (ntsc as u32 * 1000, 1001)
        } else {
            (FINE_CLOCK, 1)
        }
    }
}

enum Backend {
    Ffmpeg(Ffmpeg),
    OpenCv { writer: VideoWriter, name: TempPath },
}

pub(crate) struct Encoder {
    backend: Backend,
    size: Size,
    padded: Mat,
    written: u64,
    /// What this output lacks.
    pub warning: Option<String>,
}

impl Encoder {
    pub fn start(destination: &Destination, playback: &Playback) -> Result<Self> {
        let size = playback.even_size();
        let (backend, warning) = match Ffmpeg::start(destination, playback) {
            Ok(ffmpeg) => (Backend::Ffmpeg(ffmpeg), None),
            Err(error) if error.kind() == std::io::ErrorKind::NotFound => {
                let (backend, lost) = start_opencv(destination, playback)?;
                (backend, Some(format!("ffmpeg is not installed, so the annotated video loses {lost}; install ffmpeg")))
            }
            Err(error) => return Err(error).context("cannot run ffmpeg"),
        };
        Ok(Self { backend, size, padded: Mat::default(), written: 0, warning })
    }

    /// Adds a BGR frame, to be shown `seconds` after the first.
    pub fn write(&mut self, image: &Mat, seconds: f64) -> Result<()> {
        let mut image = image;
        if image.size()? != self.size {
            let (below, right) = (self.size.height - image.rows(), self.size.width - image.cols());
            core::copy_make_border_def(image, &mut self.padded, 0, below, 0, right, core::BORDER_REPLICATE)?;
            image = &self.padded;
        }
        self.written += 1;
        match &mut self.backend {
            Backend::Ffmpeg(ffmpeg) => ffmpeg.write(image, seconds),
            // OpenCV 4 returns nothing here, and OpenCV 5 a flag. `finish` checks the file instead.
            Backend::OpenCv { writer, .. } => Ok(writer.write(image).map(|_| ())?),
        }
    }

    pub fn finish(self) -> Result<()> {
        match self.backend {
            Backend::Ffmpeg(mut ffmpeg) => ffmpeg.finish(),
            Backend::OpenCv { mut writer, name } => {
                writer.release()?;
                let frames = super::capture::Capture::open(&name, super::capture::Decode::Everything)?;
                ensure!(
                    frames.and_then(|capture| capture.frame_count()) >= Some(self.written),
                    "frames were lost; is the disk full?"
                );
                Ok(())
            }
        }
    }
}

fn start_opencv(destination: &Destination, playback: &Playback) -> Result<(Backend, &'static str)> {
    let name = destination.alias("mp4")?;
    let choices = [
        (*b"avc1", "its sound, uneven timing, pixel shape and quick start"),
        (*b"mp4v", "its sound, uneven timing and pixel shape, and will not play in a browser"),
    ];
    for (codec, lost) in choices {
        let codec = i32::from_le_bytes(codec);
        let writer = VideoWriter::new_with_backend(
            &name,
            videoio::CAP_FFMPEG,
            codec,
            playback.fps(),
            playback.even_size(),
            true,
        )?;
        if writer.is_opened()? {
            return Ok((Backend::OpenCv { writer, name }, lost));
        }
    }
    Err(anyhow!("ffmpeg is not installed and OpenCV has no encoder; install ffmpeg, or ask for --json only"))
}

/// Frames reach ffmpeg in IVF, the simplest container that carries a time with each.
struct Ffmpeg {
    child: Child,
    errors: Option<JoinHandle<String>>,
    ticks_per_second: f64,
    next_tick: u64,
    planes: Mat,
}

impl Ffmpeg {
    fn start(destination: &Destination, playback: &Playback) -> std::io::Result<Self> {
        let (streams, timing_flag) =
            rayon::join(|| playback.container.and_then(probe::streams).unwrap_or_default(), timing_flag);
        let (ticks, per_seconds) = playback.clock();
        let mut command = child::command("ffmpeg");
        command.args(["-y", "-f", "ivf", "-i", "pipe:0"]);
        if let (Some(source), Some(codec), [first, .., last]) =
            (playback.container, &streams.sound_codec, playback.times)
        {
            let skip = streams.picture_delay_s + first;
            // Copied sound can only be cut between its packets.
            let copy = codec == "aac" && skip == 0.0;
            if skip > 0.0 {
                command.args(["-ss", &format!("{skip:.6}")]);
            }
            command.args(["-t", &format!("{:.6}", last - first + 1.0 / playback.fps())]).args(child::input(source));
            command.args(["-map", "0:v", "-map", "1:a:0", "-c:a", if copy { "copy" } else { "aac" }]);
        }
        let (width, height) = playback.info.pixel_shape;
        command.args(["-vf", &format!("setsar={width}/{height}:max=65535")]).args(&streams.colour_flags);
        command.args([timing_flag?, "passthrough", "-enc_time_base:v", &format!("{per_seconds}:{ticks}")]);
        command.args(["-c:v", "libx264", "-preset", "veryfast", "-crf", "23", "-pix_fmt", "yuv420p"]);
        match destination.name() {
            name if has_extension(name, &["mkv"]) => command.args(["-f", "matroska"]),
            name if has_extension(name, &["mov"]) => command.args(["-movflags", "+faststart", "-f", "mov"]),
            _ => command.args(["-movflags", "+faststart", "-f", "mp4"]),
        };
        command.arg(child::local(destination.draft_path()));
        let mut child = command.stdin(Stdio::piped()).stdout(Stdio::null()).stderr(Stdio::piped()).spawn()?;
        let errors = child.stderr.take().map(|mut stderr| {
            std::thread::spawn(move || {
                let mut bytes = Vec::new();
                let _ = stderr.read_to_end(&mut bytes);
                String::from_utf8_lossy(&bytes).into_owned()
            })
        });
        let size = playback.even_size();
        let header: [&[u8]; 6] = [
            b"DKIF\0\0\x20\0I420",
            &(size.width as u16).to_le_bytes(),
            &(size.height as u16).to_le_bytes(),
            &ticks.to_le_bytes(),
            &per_seconds.to_le_bytes(),
            &[0; 8],
        ];
        let ticks_per_second = f64::from(ticks) / f64::from(per_seconds);
        let mut ffmpeg = Self { child, errors, ticks_per_second, next_tick: 0, planes: Mat::default() };
        if let Some(pipe) = &mut ffmpeg.child.stdin {
            widen(pipe);
            // If ffmpeg has died already, the first frame finds out why.
            let _ = pipe.write_all(&header.concat());
        }
        Ok(ffmpeg)
    }

    fn write(&mut self, image: &Mat, seconds: f64) -> Result<()> {
        imgproc::cvt_color_def(image, &mut self.planes, imgproc::COLOR_BGR2YUV_I420)?;
        let tick = ((seconds * self.ticks_per_second).round() as u64).max(self.next_tick);
        self.next_tick = tick + 1;
        let bytes = self.planes.data_bytes()?;
        let header = [&(bytes.len() as u32).to_le_bytes()[..], &tick.to_le_bytes()].concat();
        let pipe = self.child.stdin.as_mut().context("the encoder is closed")?;
        if pipe.write_all(&header).and_then(|()| pipe.write_all(bytes)).is_err() {
            return Err(self.finish().err().unwrap_or_else(|| anyhow!("the encoder (ffmpeg) stopped early")));
        }
        Ok(())
    }

    fn finish(&mut self) -> Result<()> {
        drop(self.child.stdin.take());
        let status = self.child.wait()?;
        let errors = self.errors.take().and_then(|thread| thread.join().ok()).unwrap_or_default();
        // Some versions exit with 0 after failing to write the end of the file.
        let write_error = errors.lines().find(|line| line.contains("Error writing") || line.contains("Error closing"));
        let reason = write_error.or(errors.lines().next_back()).unwrap_or("no message");
        ensure!(status.success() && write_error.is_none(), "the encoder (ffmpeg) failed with {status}: {reason}");
        Ok(())
    }
}

impl Drop for Ffmpeg {
    fn drop(&mut self) {
        let _ = self.child.kill();
        let _ = self.child.wait();
    }
}

/// ffmpeg 5.1 renamed the flag that keeps timestamps as they are.
fn timing_flag() -> std::io::Result<&'static str> {
    static FLAG: std::sync::OnceLock<&str> = std::sync::OnceLock::new();
    if let Some(flag) = FLAG.get() {
        return Ok(flag);
    }
    let help = child::command("ffmpeg").args(["-h", "long"]).output()?.stdout;
    Ok(FLAG.get_or_init(|| if String::from_utf8_lossy(&help).contains("-fps_mode") { "-fps_mode" } else { "-vsync" }))
}

/// A frame of 1080p would take 50 hand-overs through a pipe of the usual size.
fn widen(pipe: &std::process::ChildStdin) {
    #[cfg(target_os = "linux")]
    // SAFETY: the descriptor is an open pipe, and a refusal leaves it as it was.
    unsafe {
        libc::fcntl(std::os::fd::AsRawFd::as_raw_fd(pipe), libc::F_SETPIPE_SZ, 1 << 20);
    }
}
