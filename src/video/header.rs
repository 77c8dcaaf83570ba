//! What a file's header says and OpenCV does not pass on.

use super::codec::Codec;
use super::orientation::Orientation;
use super::redecoder::Layout;
use super::tone_map::ToneMap;
use super::{backend, deep, mp4, probe, sei};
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
    /// H.264, HEVC or JPEG in no container.
    Bare,
    /// A transport stream, or anything else.
    Other,
}

impl Container {
    pub fn of(path: &Path) -> Self {
        let mut start = [0; 8];
        let _ = File::open(path).and_then(|mut file| file.read_exact(&mut start));
        match start.split_at(4) {
            (b"RIFF", _) => Self::Avi,
            (b"\x1a\x45\xdf\xa3", _) => Self::Matroska,
            (b"\x30\x26\xb2\x75", _) => Self::Asf,
            (_, b"ftyp" | b"moov" | b"mdat" | b"free" | b"wide" | b"skip") => Self::Mp4,
            (b"\0\0\0\x01" | [0xff, 0xd8, ..], _) => Self::Bare,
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
    /// How its pictures are decoded, if they are scaled by the range that they use.
    pub deep_layout: Option<Layout>,
    /// It is deep, but ffprobe is not there to say how.
    pub loses_depth: bool,
    /// OpenCV would lose some of what its pictures hold.
    pub is_misread: bool,
}

impl Header {
    pub fn read(path: &Path, codec: &Codec) -> Self {
        let container = Container::of(path);
        // Starting ffprobe takes as long as decoding 30 frames of 1080p, so the commonest files are read here.
        let movie = (container == Container::Mp4).then(|| mp4::Movie::read(path)).flatten();
        let may_change_size = !matches!(container, Container::Avi | Container::Asf)
            && movie.as_ref().and_then(mp4::Movie::has_one_configuration) != Some(true);
        let may_turn_itself = codec.is_h264_or_hevc()
            && movie
                .as_ref()
                .and_then(mp4::Movie::first_frames)
                .is_none_or(|frames| sei::may_have_orientation(&frames));
        let is_worth_asking = container == Container::Matroska || !codec.is_ordinary() || may_turn_itself;
        let picture = is_worth_asking.then(|| probe::picture(path)).flatten().unwrap_or_default();
        let [of_container, of_frame] = picture.display_matrices;
        let (of_container, capture_fps) = match movie {
            Some(movie) => (movie.matrix(), movie.number(CAPTURE_RATE_TAG)),
            None => (of_container, picture.tag(CAPTURE_RATE_TAG)),
        };
        let [of_container, of_frame] = [of_container, of_frame].map(|matrix| matrix.map(Orientation::from_matrix));
        let deep_layout = deep::layout(&picture.format);
        // OpenCV knows of a full range only from the formats that have a J in their names.
        let is_clipped = picture.is_full_range && picture.is_yuv() && !picture.format.starts_with("yuvj");
        // An OpenCV that heeds the colour tags also converts HDR in its own way, and cuts off the highlights.
        let is_converted = ToneMap::of(&picture.transfer).is_some() && !backend::ignores_matrix();
        let capture_fps = capture_fps.filter(|fps| fps.is_finite() && *fps > 0.0);
        let bare_stream_fps = (container == Container::Bare).then(|| probe::first_packet_rate(path)).flatten();
        Self {
            container,
            orientation: of_container.filter(|own| !own.is_upright()).or(of_frame).or(of_container),
            capture_fps,
            bare_stream_fps,
            may_change_size,
            deep_layout,
            loses_depth: codec.is_deep_grey() && picture.format.is_empty(),
            is_misread: deep_layout.is_some() || is_clipped || is_converted,
        }
    }
}
