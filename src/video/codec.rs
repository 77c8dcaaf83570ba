//! What OpenCV tells of a video's codec and pixels, and what follows from that.

use opencv::prelude::*;
use opencv::videoio::{self, VideoCapture};

/// Each list has the starts of codecs' names. A transport stream has a number in their place, or a camcorder's mark.
const H264_AND_HEVC: [&str; 9] = ["h264", "avc", "x264", "hev", "hvc", "h265", "\x1b\0", "\x24\0", "hdmv"];
/// These stream too, and have few enough key frames to look at them all.
const OTHER_STREAMING: [&str; 9] = ["vp8", "vp9", "vp09", "av01", "av1", "mpg2", "flv1", "fmp4", "\x02\0"];
/// In 8 bits, these have a limited range or say in their pixel format that they have not.
const OTHER_ORDINARY: [&str; 10] = ["mjpg", "jpeg", "mp4v", "fmp4", "xvid", "divx", "dx50", "mpg", "wmv", "\x02\0"];
/// Each frame is an image file with a pixel format of its own, and the decoder does not log it.
const IMAGE_FILES: [&str; 6] = ["png", "mpng", "tiff", "mjp2", "mj2c", "tga"];

pub(super) struct Codec {
    /// Its four letters, in lower case.
    pub name: String,
    /// Those of the pixel format.
    pixels: [u8; 4],
}

impl Codec {
    pub fn of(capture: &VideoCapture) -> Self {
        let letters = |id| (capture.get(id).unwrap_or(0.0) as i64 as u32).to_le_bytes();
        let name = String::from_utf8_lossy(&letters(videoio::CAP_PROP_FOURCC)).to_lowercase();
        Self { name, pixels: letters(videoio::CAP_PROP_CODEC_PIXEL_FORMAT) }
    }

    fn is_among(&self, starts: &[&str]) -> bool {
        starts.iter().any(|start| self.name.starts_with(start))
    }

    pub fn is_h264(&self) -> bool {
        matches!(self.name.as_str(), "avc1" | "h264")
    }

    pub fn is_h264_or_hevc(&self) -> bool {
        self.is_among(&H264_AND_HEVC)
    }

    pub fn streams(&self) -> bool {
        self.is_h264_or_hevc() || self.is_among(&OTHER_STREAMING)
    }

    pub fn holds_image_files(&self) -> bool {
        self.is_among(&IMAGE_FILES)
    }

    /// OpenCV is known to lose nothing of its pictures.
    pub fn is_ordinary(&self) -> bool {
        matches!(&self.pixels, b"I420" | b"Y42B" | b"444P")
            && (self.is_h264_or_hevc() || self.is_among(&OTHER_ORDINARY))
    }

    pub fn is_deep_grey(&self) -> bool {
        matches!(self.pixels, [b'Y', b'1', 0, 9..=32] | [9..=32, 0, b'1', b'Y'])
    }
}
