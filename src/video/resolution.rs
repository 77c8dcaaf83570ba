//! Files whose resolution changes part way. OpenCV freezes or garbles their frames, so ffmpeg decodes them instead.

use super::child;
use super::probe::{self, Probe};
use anyhow::{Context, Result};
use opencv::core::{self, Mat, Size};
use opencv::prelude::*;
use std::io::Read;
use std::path::Path;
use std::process::{Child, Stdio};

const PROBED_BYTES: usize = 1000;
/// A probe has changed if it differs by more than this, and a picture if more than this share of them have.
const CHANGED: (u8, f64) = (30, 0.02);

/// Looks for a cheap reason to ask ffprobe: a smaller frame lands in the top of the last, and garbles it at a stroke.
#[derive(Default)]
pub(super) struct AbruptChange {
    probes: Vec<u8>,
    last_row: Vec<u8>,
    usual_change: f64,
}

impl AbruptChange {
    pub fn is_in(&mut self, image: &Mat) -> Result<bool> {
        let bytes = image.data_bytes()?;
        let probes: Vec<u8> = bytes.iter().step_by((bytes.len() / PROBED_BYTES) | 1).copied().collect();
        let change = probes.iter().zip(&self.probes).filter(|(a, b)| a.abs_diff(**b) > CHANGED.0).count() as f64
            / probes.len() as f64;
        let last_row = &bytes[bytes.len() - bytes.len() / image.rows() as usize..];
        let is_abrupt =
            change > CHANGED.1 && (last_row == self.last_row || change > CHANGED.1 + 4.0 * self.usual_change);
        self.usual_change = if self.probes.is_empty() { 1.0 } else { change.max(self.usual_change / 2.0) };
        self.probes = probes;
        last_row.clone_into(&mut self.last_row);
        Ok(is_abrupt)
    }
}

/// How much of a file is decoded to look for another size.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Search {
    /// Only what is known already.
    Nothing,
    KeyFrames,
    /// VP9 and AV1 may change size at any frame.
    AllFrames,
}

/// The first size, such as `640x480`, that is not the first frame's.
pub(super) fn other_size(file: Probe, search: Search) -> Option<String> {
    static KNOWN: probe::Answers<(Search, Option<String>)> = probe::Answers::new();
    let (searched, size) = KNOWN.get(file.path).unwrap_or((Search::Nothing, None));
    if size.is_some() || search <= searched {
        return size;
    }
    let sizes = probe::frame_sizes(file, search == Search::KeyFrames);
    let size = sizes.and_then(|sizes| sizes.iter().find(|size| **size != sizes[0]).cloned());
    if !file.is_stopped() {
        KNOWN.set(file.path, (search, size.clone()));
    }
    size
}

/// An ffmpeg child process that gives every frame of a file at one size, in order.
pub(super) struct Rescaler {
    child: Child,
    size: Size,
    frames_read: u64,
}

impl Rescaler {
    pub fn start(path: &Path, size: Size) -> Result<Self> {
        // OpenCV converts all colours by this matrix, and the encoder converts them back by it.
        let filter = format!("scale={}:{}:in_color_matrix=bt601", size.width, size.height);
        let mut command = child::command("ffmpeg");
        command.arg("-noautorotate").args(child::input(path)).args(["-map", "0:v:0", "-vf", &filter]);
        command.args([child::timing_flag()?, "passthrough", "-f", "rawvideo", "-pix_fmt", "bgr24", "pipe:1"]);
        Ok(Self { child: command.stdout(Stdio::piped()).stderr(Stdio::null()).spawn()?, size, frames_read: 0 })
    }

    /// `index` must be beyond that of the last call.
    pub fn read(&mut self, index: u64, image: &mut Mat) -> Result<()> {
        if image.size()? != self.size {
            *image = Mat::new_size_with_default(self.size, core::CV_8UC3, core::Scalar::default())?;
        }
        let pipe = self.child.stdout.as_mut().context("the decoder is closed")?;
        while self.frames_read <= index {
            pipe.read_exact(image.data_bytes_mut()?).with_context(|| {
                format!("the resolution changes, and ffmpeg cannot decode frame {index}; re-encode at one size")
            })?;
            self.frames_read += 1;
        }
        Ok(())
    }
}

impl Drop for Rescaler {
    fn drop(&mut self) {
        child::end(&mut self.child);
    }
}
