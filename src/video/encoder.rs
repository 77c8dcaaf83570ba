//! H.264 output through an ffmpeg child process, or through OpenCV where there is none.

use super::capture::{Capture, Decode};
use super::ffmpeg::Ffmpeg;
use super::playback::Playback;
use crate::files::Destination;
use anyhow::{Context, Result, anyhow, ensure};
use opencv::core::{self, Mat, Size};
use opencv::prelude::*;
use opencv::videoio::{self, VideoWriter};
use std::sync::atomic::AtomicBool;
use tempfile::TempPath;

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
                let never = AtomicBool::new(false);
                let frames = Capture::open(&name, Decode::Everything, &never)?;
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
