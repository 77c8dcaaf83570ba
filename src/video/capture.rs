//! One video open in OpenCV.

use super::backend::{self, property};
use super::codec::Codec;
use super::deep::{DeepVideo, Scaling};
use super::header::{Container, Header};
use super::memory::blank_picture;
use super::orientation::Orientation;
use super::probe::{self, Probe};
use super::resolution::{self, AbruptChange, Search};
use super::substitute::{Place, Substitute};
use super::{default_stream, ffmpeg_log};
use anyhow::{Context, Result, ensure};
use opencv::core::{Mat, Size};
use opencv::prelude::*;
use opencv::videoio::{self, VideoCapture};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use tempfile::TempPath;

/// A failed read is not the end: side streams and damage fail too. Retries past the end cost microseconds.
const RETRIES: usize = 1000;

/// What FFmpeg 7 reports for any bare stream, whatever rate that names.
const PLACEHOLDER_FPS: f64 = 25.0;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Decode {
    Everything,
    /// Those that other frames are predicted from. The rest are often half of the work.
    ReferenceFrames,
    KeyFrames,
}

pub(super) struct Capture<'a> {
    pub header: Header,
    pub codec: Codec,
    inner: VideoCapture,
    path: PathBuf,
    /// What `path` is, if the file's default stream had to be copied out.
    _copy: Option<Arc<TempPath>>,
    stop: &'a AtomicBool,
    orientation: Orientation,
    stored_size: Size,
    stored: Mat,
    decode: Decode,
    place: Place,
    /// Whether it has been asked if the size changes, and how far that was searched for on a sign.
    has_asked: bool,
    searched: Search,
    abrupt_change: AbruptChange,
    pixel_format_changes: u64,
    /// Where the pictures come from once OpenCV's cannot be trusted.
    substitute: Option<Substitute>,
}

impl<'a> Capture<'a> {
    /// None if the file has no picture that FFmpeg knows.
    pub fn open(path: &Path, decode: Decode, stop: &'a AtomicBool) -> Result<Option<Self>> {
        // The whitelist keeps a playlist that poses as a video from reaching the network.
        let options = match decode {
            Decode::Everything => "protocol_whitelist;file",
            Decode::ReferenceFrames => "protocol_whitelist;file|avdiscard;nonref",
            Decode::KeyFrames => "protocol_whitelist;file|avdiscard;nonkey",
        };
        let copy = default_stream::copy_of(Probe { path, stop })?;
        let path = copy.as_deref().map_or(path, |copy| copy);
        // An absolute path is never taken for a protocol.
        let Some(inner) = backend::open_with_options(&std::path::absolute(path)?, options)? else { return Ok(None) };
        let stored_size = backend::stored_size(&inner)?;
        let codec = Codec::of(&inner);
        let header = Header::read(path, &codec);
        Ok(Some(Self {
            orientation: header.orientation.map_or_else(|| backend::reported_orientation(&inner), Ok)?,
            header,
            codec,
            inner,
            path: path.into(),
            _copy: copy.clone(),
            stop,
            stored_size,
            stored: Mat::default(),
            decode,
            place: Place { has_skipped: decode != Decode::Everything, ..Place::default() },
            has_asked: false,
            abrupt_change: AbruptChange::default(),
            searched: Search::Nothing,
            pixel_format_changes: ffmpeg_log::pixel_format_changes(),
            substitute: None,
        }))
    }

    pub fn file(&self) -> Probe<'_> {
        Probe { path: &self.path, stop: self.stop }
    }

    /// A bare row of JPEG pictures has no times, though FFmpeg 8 makes some up.
    fn has_times(&self) -> bool {
        self.header.container != Container::Bare || self.codec.is_h264_or_hevc()
    }

    pub fn fps(&self) -> Option<f64> {
        let reported = backend::fps(&self.inner).filter(|_| self.has_times());
        self.header.bare_stream_fps.filter(|_| reported == Some(PLACEHOLDER_FPS)).or(reported)
    }

    pub fn states_its_rate(&self) -> bool {
        self.fps().is_some_and(|fps| self.header.container != Container::Bare || fps != PLACEHOLDER_FPS)
    }

    /// The container's guess.
    pub fn frame_count(&self) -> Option<u64> {
        property(&self.inner, videoio::CAP_PROP_FRAME_COUNT).filter(|&count| count < 1e10).map(|count| count as u64)
    }

    pub fn deep(&self) -> Option<DeepVideo<'_>> {
        let (layout, size, frames) = (self.header.deep_layout?, self.stored_size, self.frame_count());
        let seeking_fps = self.fps().filter(|_| self.header.container.seeks_to_key_frames());
        Some(DeepVideo { file: self.file(), layout, size, frames, seeking_fps })
    }

    /// The picture's size, once upright.
    pub fn size(&self) -> Size {
        let Size { width, height } = self.stored_size;
        if self.orientation.transposed { Size::new(height, width) } else { self.stored_size }
    }

    /// A pixel's width and height, once upright.
    pub fn pixel_shape(&self) -> (u32, u32) {
        let (width, height) = backend::pixel_shape(&self.inner);
        if self.orientation.transposed { (height, width) } else { (width, height) }
    }

    /// The last frame's timestamp in seconds; 0 where it has none.
    pub fn stamp(&self) -> f64 {
        if self.has_times() { backend::stamp(&self.inner) } else { 0.0 }
    }

    /// Goes to about this frame. OpenCV assumes a constant rate. Only for a file that `can_seek`.
    pub fn seek(&mut self, frame: u64) -> Result<()> {
        self.inner.set(videoio::CAP_PROP_POS_FRAMES, frame as f64)?;
        self.place = Place { has_skipped: true, ..Place::default() };
        (self.substitute, self.abrupt_change) = (None, AbruptChange::default());
        Ok(())
    }

    pub fn has_skipped(&self) -> bool {
        self.place.has_skipped
    }

    /// Decodes the next frame; false at the end.
    pub fn advance(&mut self) -> bool {
        let advanced = (0..RETRIES).any(|_| self.inner.grab().unwrap_or(false));
        if advanced {
            self.place.advance(self.stamp());
        }
        advanced
    }

    /// Whether its size or pixel format changes. If that is unusual for its kind, the search is made only on a sign.
    fn changes(&self) -> bool {
        let is_likely = self.header.may_change_size && self.codec.streams() || self.codec.holds_image_files();
        resolution::change(self.file(), if is_likely { Search::KeyFrames } else { Search::Nothing }).is_some()
    }

    /// Whether pictures can be had after frames were skipped.
    pub fn can_seek(&self) -> bool {
        !self.changes() && (!self.header.is_misread || self.ffmpeg_can_follow())
    }

    /// Whether ffmpeg finds a frame by OpenCV's time for it. In an AVI that is off where frames are stored out of order.
    fn ffmpeg_can_follow(&self) -> bool {
        let is_exact = match self.header.container {
            Container::Mp4 | Container::Matroska => true,
            Container::Avi => !self.codec.streams(),
            _ => false,
        };
        is_exact && self.decode == Decode::Everything && resolution::change(self.file(), Search::Nothing).is_none()
    }

    /// False where a seek has landed on a frame that has no time, and so cannot be found again by ffmpeg.
    pub fn has_picture(&self) -> bool {
        !self.header.is_misread || !self.place.has_skipped || self.place.last_stamped.is_some()
    }

    /// The frame just decoded, in BGR, upright and at the first frame's size. Once for each frame.
    pub fn retrieve(&mut self, image: &mut Mat) -> Result<()> {
        if image.empty() {
            *image = blank_picture(self.size())?;
        }
        if self.orientation.is_upright() {
            return self.retrieve_stored(image);
        }
        let mut stored = std::mem::take(&mut self.stored);
        self.retrieve_stored(&mut stored)?;
        self.stored = stored;
        self.orientation.apply(&self.stored, image)
    }

    fn retrieve_stored(&mut self, image: &mut Mat) -> Result<()> {
        if self.substitute.is_none() {
            // The first frame alone is not worth a search.
            let is_later = !self.has_skipped() && self.place.frames > 1;
            let is_known = is_later && !std::mem::replace(&mut self.has_asked, true) && self.changes();
            let is_misread = self.header.is_misread || is_known || self.changes_pixel_format()?;
            if !is_misread && (!self.convert_and_check_size(image)? || self.has_skipped()) {
                return Ok(());
            }
            let scaling = self.deep().map(Scaling::of).transpose()?;
            let delay_s = self.ffmpeg_can_follow().then(|| probe::picture(&self.path)).flatten().map(|own| own.delay_s);
            self.substitute = Some(Substitute::new(&self.path, self.stored_size, scaling, delay_s));
        }
        self.substitute.as_mut().context("the decoder is closed")?.read(&self.place, image)
    }

    /// OpenCV would convert the frame by the first one's format, and read beyond its end, so this has to be known first.
    fn changes_pixel_format(&mut self) -> Result<bool> {
        let changes = ffmpeg_log::pixel_format_changes();
        if std::mem::replace(&mut self.pixel_format_changes, changes) == changes {
            return Ok(false);
        }
        let changes = resolution::change(self.file(), Search::KeyFrames).is_some();
        ensure!(!self.file().is_stopped(), "interrupted");
        let is_cleared = || probe::picture(&self.path).is_some();
        ensure!(changes || is_cleared(), "the format of its pixels changes, which only ffmpeg can follow; install it");
        Ok(changes)
    }

    /// True once the file is found to change its size, so that OpenCV's pictures cannot be trusted.
    fn convert_and_check_size(&mut self, image: &mut Mat) -> Result<bool> {
        let errors = ffmpeg_log::errors_of_this_thread();
        let converted = self.inner.retrieve(image, 0).unwrap_or(false) && !image.empty();
        if converted && image.size()? != self.stored_size {
            // Some versions of OpenCV do follow the change.
            opencv::imgproc::resize_def(&std::mem::take(image), image, self.stored_size)?;
        }
        let search = if !converted || ffmpeg_log::errors_of_this_thread() > errors {
            Search::AllFrames
        } else if self.abrupt_change.is_in(image)? && !(self.codec.is_h264() && ffmpeg_log::h264_has_one_size()) {
            Search::KeyFrames
        } else {
            Search::Nothing
        };
        let changes_size = search > self.searched && resolution::change(self.file(), search).is_some();
        self.searched = self.searched.max(search);
        ensure!(converted || changes_size && !self.has_skipped(), "a frame cannot be converted to colour");
        Ok(changes_size)
    }
}
