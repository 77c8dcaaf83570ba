//! What ffprobe can tell and OpenCV cannot. It is asked only when needed, and may be missing.

use super::child;
use serde_json::Value;
use std::path::Path;
use std::sync::atomic::AtomicBool;

/// ffprobe, for one file.
#[derive(Clone, Copy)]
pub(super) struct Probe<'a> {
    pub path: &'a Path,
    /// Once this is set, a question that is under way gets no answer.
    pub stop: &'a AtomicBool,
}

impl Probe<'_> {
    fn ask(self, flags: &[&str], entries: &str) -> Option<(Value, String)> {
        let mut command = child::command("ffprobe");
        command.args(flags).args(["-of", "json", "-show_entries", entries]).args(child::input(self.path));
        let (answer, errors) = child::output(&mut command, self.stop)?;
        Some((serde_json::from_slice(&answer).ok()?, String::from_utf8_lossy(&errors).into_owned()))
    }
}

/// For the questions that the header answers at once.
fn ask(path: &Path, flags: &[&str], entries: &str) -> Option<(Value, String)> {
    Probe { path, stop: &AtomicBool::new(false) }.ask(flags, entries)
}

const PICTURE: [&str; 2] = ["-select_streams", "v:0"];

fn number(value: &Value) -> Option<f64> {
    value.as_f64().or_else(|| value.as_str()?.parse().ok())
}

fn items<'a>(value: &'a Value, key: &str) -> impl Iterator<Item = &'a Value> + use<'a> {
    value[key].as_array().into_iter().flatten()
}

pub(super) fn anticlockwise_degrees(path: &Path) -> Option<f64> {
    let (answer, _) = ask(path, &PICTURE, "stream_side_data=rotation")?;
    items(&answer["streams"][0], "side_data_list").find_map(|data| number(&data["rotation"]))
}

/// The presentation times of the frames that are shown, in order.
pub(super) fn frame_times(file: Probe) -> Option<Vec<f64>> {
    let (answer, _) = file.ask(&PICTURE, "packet=pts_time,flags")?;
    let shown = items(&answer, "packets").filter(|packet| !packet["flags"].as_str().unwrap_or("").contains('D'));
    let mut times: Vec<f64> = shown.map(|packet| number(&packet["pts_time"])).collect::<Option<_>>()?;
    times.sort_by(f64::total_cmp);
    Some(times)
}

pub(super) struct Decoded {
    /// The first frame whose size differs from the first one's, and that size.
    pub resized: Option<(u64, String)>,
    pub errors: String,
}

/// The size of each frame that is decoded, among the first `frames` or all, and what went wrong.
fn sizes(file: Probe, frames: Option<u64>, flags: &[&str]) -> Option<(Vec<String>, String)> {
    let interval = frames.map_or("%".into(), |frames| format!("%+#{frames}"));
    let (answer, errors) = file
        .ask(&[&PICTURE[..], flags, &["-threads", "0", "-read_intervals", &interval]].concat(), "frame=width,height")?;
    Some((items(&answer, "frames").map(|frame| format!("{}x{}", frame["width"], frame["height"])).collect(), errors))
}

pub(super) fn key_frames_differ(file: Probe, frames: Option<u64>) -> bool {
    let hasty = ["-skip_frame", "nokey", "-skip_loop_filter", "all", "-skip_idct", "all"];
    sizes(file, frames, &hasty).is_some_and(|(sizes, _)| sizes.iter().any(|size| *size != sizes[0]))
}

/// Decodes again, in a process where errors can only be this file's.
pub(super) fn decode(file: Probe, frames: Option<u64>) -> Option<Decoded> {
    let (sizes, errors) = sizes(file, frames, &[])?;
    let resized = sizes.iter().position(|size| *size != sizes[0]).map(|index| (index as u64, sizes[index].clone()));
    Some(Decoded { resized, errors })
}

/// What an annotated copy should keep.
#[derive(Default)]
pub(super) struct Streams {
    pub has_picture: bool,
    pub sound_codec: Option<String>,
    /// How long after the start of the file the picture starts.
    pub picture_delay_s: f64,
    /// ffmpeg's flags for the picture's colour space.
    pub colour_flags: Vec<String>,
}

pub(super) fn streams(path: &Path) -> Option<Streams> {
    let entries =
        "format=start_time:stream=codec_type,codec_name,start_time,color_space,color_primaries,color_transfer";
    let (answer, _) = ask(path, &[], entries)?;
    let first =
        |kind: &str| items(&answer, "streams").find(|stream| stream["codec_type"] == kind).unwrap_or(&Value::Null);
    let picture = first("video");
    let starts = number(&picture["start_time"]).zip(number(&answer["format"]["start_time"]));
    let tags =
        [("-colorspace", "color_space"), ("-color_primaries", "color_primaries"), ("-color_trc", "color_transfer")];
    let is_common = |tag: &&str| ["bt709", "bt2020", "smpte", "arib"].iter().any(|family| tag.starts_with(family));
    let tag = |(flag, key): (&str, &str)| Some([flag.to_owned(), picture[key].as_str().filter(is_common)?.to_owned()]);
    Some(Streams {
        has_picture: !picture.is_null(),
        sound_codec: first("audio")["codec_name"].as_str().map(str::to_owned),
        picture_delay_s: starts.map_or(0.0, |(picture, file)| (picture - file).max(0.0)),
        colour_flags: tags.into_iter().filter_map(tag).flatten().collect(),
    })
}
