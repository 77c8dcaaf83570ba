//! A camera, a URL or a pipe, from one opening until it ends or drops.

use super::dialogue::Dialogue;
use crate::files::Address;
use crate::settings::ASSUMED_FPS;
use crate::video::codec::Codec;
use crate::video::orientation::Orientation;
use crate::video::{backend, ffmpeg_log, memory::check_size};
use anyhow::{Context, Result, bail, ensure};
use opencv::core::Mat;
use opencv::prelude::*;
use opencv::videoio::{self, VideoCapture};
use std::path::Path;
use std::time::{Duration, Instant};

/// Formats that hold their pictures themselves. A playlist or a session description would name other URLs.
const FORMATS: &str = "mpegts,mpeg,mpegvideo,m4v,h264,hevc,obu,ivf,mjpeg,mpjpeg,jpeg_pipe,png_pipe,ppm_pipe,pgm_pipe,\
                       bmp_pipe,flv,live_flv,matroska,mov,nut,avi,asf,ogg,dv,mxf,gif,yuv4mpegpipe";
/// FFmpeg would study a stream for five seconds before it gave a frame.
const ANALYSIS: Duration = Duration::from_millis(300);
const OPENING: Duration = Duration::from_secs(15);
/// A stream that sends nothing for this long has dropped.
pub(super) const SILENCE: Duration = Duration::from_secs(5);
/// A failed read is not the end: side streams and damage fail too.
const RETRIES: usize = 1000;

/// What tells when a frame was taken.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Timing {
    Stamps,
    /// It has none, and FFmpeg makes them up.
    Assumed,
    Arrival,
}

pub(super) struct Connection {
    capture: VideoCapture,
    orientation: Orientation,
    pub timing: Timing,
    /// It is a file on a server: it waits to be read, and has an end.
    pub is_recording: bool,
    may_stall: bool,
    dialogue: Dialogue,
    /// At the first frame.
    coded_size: Option<String>,
    pixel_format_changes: Option<u64>,
}

impl Connection {
    pub fn open(address: &Address, dialogue: &Dialogue) -> Result<Self> {
        let through_ffmpeg = |name: &Path, protocols: &str, more_formats: &str, timeouts: [Duration; 2]| {
            // A proxy from the environment would be another host, and would be shown the password.
            let options = format!(
                "protocol_whitelist;{protocols}|format_whitelist;{FORMATS}{more_formats}|http_proxy;none|\
                 rtsp_flags;prefer_tcp|analyzeduration;{}",
                ANALYSIS.as_micros()
            );
            let [open, read] = timeouts.map(|timeout| timeout.as_millis() as i32);
            let limits = [videoio::CAP_PROP_OPEN_TIMEOUT_MSEC, open, videoio::CAP_PROP_READ_TIMEOUT_MSEC, read];
            // OpenCV's own error may quote the URL.
            let opened = backend::open_with_limits(name, &options, &limits).ok().flatten();
            opened.with_context(|| dialogue.why_not_open())
        };
        let camera = |opened: opencv::Result<VideoCapture>| {
            let opened = opened.ok().filter(|capture| capture.is_opened().unwrap_or(false));
            opened.context("no camera opens there; check that it is plugged in, free, and yours to use")
        };
        let for_good = [Duration::ZERO; 2];
        ffmpeg_log::silence();
        let capture = match address {
            Address::Camera(number) => camera(VideoCapture::new(*number, videoio::CAP_ANY)),
            Address::Device(path) => camera(VideoCapture::from_file(path, videoio::CAP_V4L2)),
            Address::Url { text, protocols } => {
                let own_format = if text.starts_with("rtsp") || text.starts_with("rtp") { ",rtsp,rtp" } else { "" };
                through_ffmpeg(text.as_ref(), protocols, own_format, [OPENING, SILENCE])
            }
            Address::StandardInput => through_ffmpeg("pipe:0".as_ref(), "pipe", "", for_good),
            Address::NamedPipe(path) | Address::File(path) => {
                through_ffmpeg(&std::path::absolute(path)?, "file", "", for_good)
            }
        }?;
        let (is_camera, format) = (matches!(address, Address::Camera(_) | Address::Device(_)), dialogue.format());
        let is_stills = format.contains("jpeg") || format.ends_with("_pipe");
        let timing = match () {
            () if is_camera || is_stills && !address.is_pipe() => Timing::Arrival,
            () if is_stills || ["h264", "hevc"].contains(&format.as_str()) => Timing::Assumed,
            () => Timing::Stamps,
        };
        let is_served = matches!(address, Address::Url { text, .. } if text.starts_with("http"));
        Ok(Self {
            orientation: if is_camera { Orientation::default() } else { backend::reported_orientation(&capture)? },
            is_recording: is_served && timing == Timing::Stamps && dialogue.has_length(),
            may_stall: address.is_pipe(),
            dialogue: dialogue.clone(),
            coded_size: None,
            pixel_format_changes: None,
            timing,
            capture,
        })
    }

    pub fn fps(&self) -> f64 {
        backend::fps(&self.capture).unwrap_or(ASSUMED_FPS)
    }

    pub fn is_deep(&self) -> bool {
        Codec::of(&self.capture).is_deep_grey()
    }

    pub fn pixel_shape(&self) -> (u32, u32) {
        let (width, height) = backend::pixel_shape(&self.capture);
        if self.orientation.transposed { (height, width) } else { (width, height) }
    }

    /// The next picture and its timestamp. None once no more come.
    pub fn read(&mut self) -> Result<Option<(Mat, f64)>> {
        let began = Instant::now();
        let mut tries = (0..RETRIES).take_while(|_| self.may_stall || began.elapsed() < SILENCE);
        if !tries.any(|_| self.capture.grab().unwrap_or(false)) {
            return Ok(None);
        }
        // OpenCV would convert it by the first picture's format, and read beyond its end.
        let changes = ffmpeg_log::pixel_format_changes();
        ensure!(*self.pixel_format_changes.get_or_insert(changes) == changes, "the format of its pixels changed");
        let (mut stored, errors) = (Mat::default(), ffmpeg_log::errors_of_this_thread());
        let is_converted = self.capture.retrieve(&mut stored, 0).unwrap_or(false) && !stored.empty();
        // OpenCV would repeat the last picture for a larger one, and put a smaller one into its corner.
        let coded_size = self.dialogue.coded_size();
        ensure!(*self.coded_size.get_or_insert_with(|| coded_size.clone()) == coded_size, "the picture's size changed");
        if !is_converted || ffmpeg_log::errors_of_this_thread() > errors {
            bail!("a picture cannot be converted, as happens when the size changes");
        }
        check_size(stored.cols(), stored.rows())?;
        ensure!(stored.typ() == opencv::core::CV_8UC3, "its pictures are not of 8-bit colour; pipe it through ffmpeg");
        if !self.orientation.is_upright() {
            self.orientation.apply(&std::mem::take(&mut stored), &mut stored)?;
        }
        Ok(Some((stored, backend::stamp(&self.capture))))
    }
}
