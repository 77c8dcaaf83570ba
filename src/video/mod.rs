//! Frames with true times in, encoded video out. Every quirk of OpenCV's input and output stops here.

mod backend;
mod capture;
mod child;
mod clock;
mod codec;
mod colour;
mod cursor;
mod damage;
mod deep;
mod default_stream;
mod encoder;
mod ffmpeg;
mod ffmpeg_log;
mod header;
mod image_file;
mod input;
mod levels;
mod memory;
mod mp4;
mod orientation;
mod parts;
mod playback;
mod probe;
mod redecoder;
mod resolution;
mod samples;
mod seeker;
mod sei;
mod skim;
mod sound;
mod source;
mod stack;
mod stills;
pub(crate) mod stream;
mod substitute;
#[cfg(test)]
mod tests;
mod tone_map;
mod true_times;

pub(crate) use crate::platform::lower_priority;
pub(crate) use colour::Purpose;
pub(crate) use encoder::Encoder;
pub(crate) use image_file::{encode_still, is_still, read_mask, stills_in};
pub(crate) use input::{Frame, Info};
pub(crate) use playback::Playback;
pub(crate) use seeker::Seeker;
pub(crate) use source::{Ending, Source};
pub(crate) use stack::first_part;

#[rustfmt::skip]
const VIDEO_EXTENSIONS: &[&str] = &[
    "mp4", "m4v", "mov", "qt", "avi", "mkv", "webm", "mpg", "mpeg", "m2v", "ts", "mts", "m2ts", "wmv", "asf", "flv",
    "f4v", "3gp", "3g2", "ogv", "mxf", "dv", "vob", "mod", "gif", "y4m", "ivf", "nut", "cine", "seq", "ser", "mj2",
    "h264", "264", "avc", "h265", "265", "hevc", "obu", "mjpeg", "mjpg",
];

/// By its name, which is all that can be afforded in a folder of anything. A TIFF is one if it has several pages.
pub(crate) fn is_video(path: &std::path::Path) -> bool {
    crate::files::has_extension(path, VIDEO_EXTENSIONS) || stack::is_stack(path)
}
