//! Pictures from an ffmpeg child process, for the files that OpenCV misreads. OpenCV still counts and times the frames.

use super::{backend, child};
use anyhow::{Context, Result};
use opencv::core::{self, Mat, Size};
use opencv::prelude::*;
use std::io::Read;
use std::path::Path;
use std::process::{Child, Stdio};

/// FFmpeg's name for a layout of pixels, and OpenCV's.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Layout(pub &'static str, pub i32);

pub(super) const BGR: Layout = Layout("bgr24", core::CV_8UC3);

/// Which frames are wanted.
#[derive(Clone, Copy)]
pub(super) struct Selection {
    /// Seconds into the file.
    pub from_s: f64,
    /// One in so many.
    pub stride: u64,
}

/// It gives its frames in order, and all at one size.
pub(super) struct Redecoder {
    child: Child,
    size: Size,
    layout: Layout,
}

impl Redecoder {
    pub fn start(path: &Path, size: Size, layout: Layout, Selection { from_s, stride }: Selection) -> Result<Self> {
        // Its colours have to be wrong in OpenCV's way, since that is what is put right later.
        let matrix = if backend::ignores_matrix() { "bt601" } else { "auto" };
        let filter =
            format!("select='not(mod(n,{stride}))',scale={}:{}:in_color_matrix={matrix}", size.width, size.height);
        let start = || {
            let mut command = child::command("ffmpeg");
            command.args((from_s > 0.0).then(|| ["-ss".into(), format!("{from_s:.6}")]).into_iter().flatten());
            command.arg("-noautorotate").args(child::input(path)).args(["-map", "0:v:0", "-vf", &filter]);
            command.args([child::timing_flag()?, "passthrough", "-f", "rawvideo", "-pix_fmt", layout.0, "pipe:1"]);
            command.stdout(Stdio::piped()).stderr(Stdio::null()).spawn()
        };
        Ok(Self { child: start().context("only ffmpeg can decode this video; install it")?, size, layout })
    }

    /// False at the end.
    pub fn read(&mut self, image: &mut Mat) -> Result<bool> {
        if image.size()? != self.size || image.typ() != self.layout.1 {
            *image = Mat::new_size_with_default(self.size, self.layout.1, core::Scalar::default())?;
        }
        let pipe = self.child.stdout.as_mut().context("the decoder is closed")?;
        Ok(pipe.read_exact(image.data_bytes_mut()?).is_ok())
    }
}

impl Drop for Redecoder {
    fn drop(&mut self) {
        child::end(&mut self.child);
    }
}
