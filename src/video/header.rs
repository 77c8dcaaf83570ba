//! What a file's header says and OpenCV does not pass on.

use super::orientation::Orientation;
use super::{mp4, probe};
use std::fs::File;
use std::io::Read;
use std::path::Path;

/// Where Android phones name the rate at which slow motion was filmed.
const CAPTURE_RATE_TAG: &str = "com.android.capture.fps";

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Container {
    /// Also MOV and 3GP.
    Mp4,
    /// Also WebM.
    Matroska,
    Avi,
    /// WMV.
    Asf,
    /// H.264 or HEVC in no container.
    Bare,
    /// A transport stream, or anything else.
    Other,
}

impl Container {
    fn of(path: &Path) -> Self {
        let mut start = [0; 8];
        let _ = File::open(path).and_then(|mut file| file.read_exact(&mut start));
        match start.split_at(4) {
            (b"RIFF", _) => Self::Avi,
            (b"\x1a\x45\xdf\xa3", _) => Self::Matroska,
            (b"\x30\x26\xb2\x75", _) => Self::Asf,
            (_, b"ftyp" | b"moov" | b"mdat" | b"free" | b"wide" | b"skip") => Self::Mp4,
            (b"\0\0\0\x01", _) => Self::Bare,
            _ => Self::Other,
        }
    }

    /// In the others a seek may land between key frames.
    pub fn seeks_to_key_frames(self) -> bool {
        !matches!(self, Self::Bare | Self::Other)
    }
}

pub(super) struct Header {
    pub container: Container,
    /// None if the header does not say.
    pub orientation: Option<Orientation>,
    pub capture_fps: Option<f64>,
    pub bare_stream_fps: Option<f64>,
    /// It is stored as broadcasts and browsers' recordings are, whose resolution follows the bandwidth.
    pub may_change_size: bool,
}

impl Header {
    pub fn read(path: &Path) -> Self {
        let container = Container::of(path);
        // Starting ffprobe takes as long as decoding 30 frames of 1080p, so the commonest files are read here.
        let movie = (container == Container::Mp4).then(|| mp4::Movie::read(path)).flatten();
        let may_change_size = !matches!(container, Container::Avi | Container::Asf)
            && movie.as_ref().and_then(mp4::Movie::has_one_configuration) != Some(true);
        let (matrix, capture_fps) = match container {
            Container::Mp4 => movie.map(|movie| (movie.matrix(), movie.number(CAPTURE_RATE_TAG))),
            Container::Matroska => probe::matrix_and_tag(path, CAPTURE_RATE_TAG),
            _ => None,
        }
        .unwrap_or_default();
        let capture_fps = capture_fps.filter(|fps| fps.is_finite() && *fps > 0.0);
        let bare_stream_fps = (container == Container::Bare).then(|| probe::first_packet_rate(path)).flatten();
        Self {
            container,
            orientation: matrix.map(Orientation::from_matrix),
            capture_fps,
            bare_stream_fps,
            may_change_size,
        }
    }
}
