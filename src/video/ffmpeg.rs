//! The ffmpeg child process that encodes the annotated video.

use super::playback::Playback;
use super::{child, colour, probe, sound};
use crate::files::{Destination, has_extension};
use anyhow::{Context, Result, anyhow, ensure};
use opencv::core::Mat;
use opencv::imgproc;
use opencv::prelude::*;
use std::io::Write;
use std::process::{Child, Stdio};
use std::thread::JoinHandle;

/// Up to about 800 × 600, a mark is no wider than one sample of colour.
const SMALL_PIXELS: i32 = 500_000;

/// Frames reach ffmpeg in IVF, the simplest container that carries a time with each.
pub(super) struct Ffmpeg {
    child: Child,
    errors: Option<JoinHandle<Vec<u8>>>,
    ticks_per_second: f64,
    next_tick: u64,
    planes: Mat,
}

impl Ffmpeg {
    pub fn start(destination: &Destination, playback: &Playback) -> std::io::Result<Self> {
        let (streams, timing_flag): (Vec<_>, _) = rayon::join(
            || playback.container.iter().map(|part| probe::streams(part).unwrap_or_default()).collect(),
            child::timing_flag,
        );
        let (ticks, per_seconds) = playback.clock();
        let mut command = child::command("ffmpeg");
        command.args(["-y", "-f", "ivf", "-i", "pipe:0"]);
        if let [first, .., last] = playback.times {
            let stretch = *first..last + 1.0 / playback.fps();
            command.args(sound::arguments(playback.container, &streams, stretch).map_err(std::io::Error::other)?);
        }
        let (width, height) = playback.info.pixel_shape;
        // From FFmpeg 7.1, frames that lack the output's tags are converted to them.
        let tags = colour::tags_of_copy(playback.container.first().map(|path| path.as_path()));
        let on_frames: String = tags.iter().map(|(name, value)| format!(":{name}={value}")).collect();
        command.args(["-vf", &format!("setsar={width}/{height}:max=65535,setparams=range=tv{on_frames}")]);
        command.args(tags.into_iter().flat_map(|(name, value)| [format!("-{name}"), value]));
        command.args([timing_flag?, "passthrough", "-enc_time_base:v", &format!("{per_seconds}:{ticks}")]);
        command.args(["-c:v", "libx264", "-crf", "23", "-pix_fmt", "yuv420p"]);
        command.args(if playback.even_size().area() < SMALL_PIXELS {
            // Thin marks leave stains on a still background unless colour is coded finely.
            ["-preset", "veryfast", "-chromaoffset", "-8"]
        } else {
            // With the look-ahead put back, this is about as small and as sharp as `veryfast`, in 60 % of the time.
            ["-preset", "superfast", "-x264-params", "mbtree=1:rc-lookahead=10"]
        });
        match destination.name() {
            name if has_extension(name, &["mkv"]) => command.args(["-f", "matroska"]),
            name if has_extension(name, &["mov"]) => command.args(["-movflags", "+faststart", "-f", "mov"]),
            _ => command.args(["-movflags", "+faststart", "-f", "mp4"]),
        };
        command.arg(child::local(destination.draft_path()));
        let mut child = command.stdin(Stdio::piped()).stdout(Stdio::null()).stderr(Stdio::piped()).spawn()?;
        let errors = child.stderr.take().map(child::drain);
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
            crate::platform::widen(pipe);
            // If ffmpeg has died already, the first frame finds out why.
            let _ = pipe.write_all(&header.concat());
        }
        Ok(ffmpeg)
    }

    pub fn write(&mut self, image: &Mat, seconds: f64) -> Result<()> {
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

    pub fn finish(&mut self) -> Result<()> {
        drop(self.child.stdin.take());
        let status = self.child.wait()?;
        let errors = self.errors.take().and_then(|thread| thread.join().ok()).unwrap_or_default();
        let errors = String::from_utf8_lossy(&errors);
        // Some versions exit with 0 after failing to write the end of the file.
        let write_error = errors.lines().find(|line| line.contains("Error writing") || line.contains("Error closing"));
        let reason = write_error.or(errors.lines().next_back()).unwrap_or("no message");
        ensure!(status.success() && write_error.is_none(), "the encoder (ffmpeg) failed with {status}: {reason}");
        Ok(())
    }
}

impl Drop for Ffmpeg {
    fn drop(&mut self) {
        child::end(&mut self.child);
    }
}
