//! What ffprobe can tell and OpenCV cannot. It is asked only when needed, and may be missing.

use super::child;
use super::clock::is_steady;
use serde_json::Value;
use std::collections::VecDeque;
use std::path::{Path, PathBuf};
use std::sync::Mutex;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::SystemTime;

/// ffprobe, for one file.
#[derive(Clone, Copy)]
pub(super) struct Probe<'a> {
    pub path: &'a Path,
    /// Once this is set, a question that is under way gets no answer.
    pub stop: &'a AtomicBool,
}

impl Probe<'_> {
    pub fn is_stopped(self) -> bool {
        self.stop.load(Ordering::Relaxed)
    }

    /// The answer, and what went wrong.
    fn run(self, flags: &[&str], format: &str, entries: &str) -> Option<(String, String)> {
        let mut command = child::command("ffprobe");
        command.args(flags).args(["-of", format, "-show_entries", entries]).args(child::input(self.path));
        let (answer, errors) = child::output(&mut command, self.stop)?;
        let text = |bytes| String::from_utf8_lossy(bytes).into_owned();
        Some((text(&answer), text(&errors)))
    }
}

/// Remembers an answer for each of the last few files, as long as the file stays the same.
pub(super) struct Answers<T, const FILES: usize = 256>(Mutex<VecDeque<(FileVersion, T)>>);

type FileVersion = (PathBuf, u64, SystemTime);

impl<T: Clone, const FILES: usize> Answers<T, FILES> {
    pub const fn new() -> Self {
        Self(Mutex::new(VecDeque::new()))
    }

    fn version(path: &Path) -> Option<FileVersion> {
        let metadata = std::fs::metadata(path).ok()?;
        Some((std::path::absolute(path).ok()?, metadata.len(), metadata.modified().ok()?))
    }

    pub fn get(&self, path: &Path) -> Option<T> {
        let version = Self::version(path)?;
        self.0.lock().ok()?.iter().find(|(known, _)| *known == version).map(|(_, answer)| answer.clone())
    }

    pub fn set(&self, path: &Path, answer: T) {
        if let (Some(version), Ok(mut answers)) = (Self::version(path), self.0.lock()) {
            answers.push_front((version, answer));
            answers.truncate(FILES);
        }
    }
}

/// For the questions that the header answers at once.
fn ask(path: &Path, flags: &[&str], entries: &str) -> Option<Value> {
    let (answer, _) = Probe { path, stop: &AtomicBool::new(false) }.run(flags, "json", entries)?;
    serde_json::from_str(&answer).ok()
}

const PICTURE: [&str; 2] = ["-select_streams", "v:0"];
const FIRST_PACKET: [&str; 2] = ["-read_intervals", "%+#1"];

fn number(value: &Value) -> Option<f64> {
    value.as_f64().or_else(|| value.as_str()?.parse().ok())
}

fn items<'a>(value: &'a Value, key: &str) -> impl Iterator<Item = &'a Value> + use<'a> {
    value[key].as_array().into_iter().flatten()
}

/// A value from a line of the compact format, which takes far less memory than JSON for a line a frame.
fn field<'a>(line: &'a str, key: &str) -> Option<&'a str> {
    line.split('|').find_map(|pair| pair.strip_prefix(key)?.strip_prefix('='))
}

/// How a file's pictures are stored. The names are FFmpeg's, and empty where it has none.
#[derive(Clone, Default)]
pub(super) struct Picture {
    pub format: String,
    pub is_full_range: bool,
    pub is_default: bool,
    pub matrix: String,
    pub primaries: String,
    pub transfer: String,
    /// The entries a, b, c and d of the display matrix: the container's, and that in the first frame itself.
    pub display_matrices: [Option<[f64; 4]>; 2],
    /// How long after the start of the file the picture starts.
    pub delay_s: f64,
    tags: Value,
}

impl Picture {
    pub fn is_yuv(&self) -> bool {
        ["yuv", "nv", "uyv", "yuy", "yvy", "p0", "p2"].iter().any(|start| self.format.starts_with(start))
    }

    /// The number in one of the file's tags.
    pub fn tag(&self, wanted: &str) -> Option<f64> {
        let mut tags = self.tags.as_object().into_iter().flatten();
        tags.find(|(name, _)| name.eq_ignore_ascii_case(wanted)).and_then(|(_, value)| number(value))
    }
}

pub(super) fn picture(path: &Path) -> Option<Picture> {
    static KNOWN: Answers<Picture> = Answers::new();
    const ENTRIES: &str = "stream=pix_fmt,color_range,color_space,color_primaries,color_transfer,start_time:\
        stream_disposition=default:stream_side_data=displaymatrix:frame=width:frame_side_data=displaymatrix:format=start_time:format_tags";
    KNOWN.get(path).or_else(|| {
        let answer = ask(path, &[&PICTURE[..], &FIRST_PACKET].concat(), ENTRIES)?;
        let (stream, file) = (&answer["streams"][0], &answer["format"]);
        let text = |key: &str| stream[key].as_str().unwrap_or_default().to_owned();
        let picture = Picture {
            format: text("pix_fmt"),
            is_full_range: stream["color_range"] == "pc",
            is_default: stream["disposition"]["default"] == 1,
            matrix: text("color_space"),
            primaries: text("color_primaries"),
            transfer: text("color_transfer"),
            display_matrices: [stream, &answer["frames"][0]].map(display_matrix),
            delay_s: delay_s(stream, file),
            tags: file["tags"].clone(),
        };
        KNOWN.set(path, picture.clone());
        Some(picture)
    })
}

/// Its place among the video streams.
pub(super) fn default_picture(path: &Path) -> Option<usize> {
    let answer = ask(path, &["-select_streams", "v"], "stream_disposition=default")?;
    items(&answer, "streams").position(|stream| stream["disposition"]["default"] == 1)
}

fn display_matrix(owner: &Value) -> Option<[f64; 4]> {
    items(owner, "side_data_list").find_map(|data| {
        // Each row starts with its number and a colon.
        let words = data["displaymatrix"].as_str()?.split_whitespace();
        let entries: Vec<f64> = words.filter_map(|word| word.parse().ok()).collect();
        (entries.len() == 9).then(|| [0, 1, 3, 4].map(|entry| entries[entry]))
    })
}

fn delay_s(stream: &Value, file: &Value) -> f64 {
    number(&stream["start_time"]).zip(number(&file["start_time"])).map_or(0.0, |(own, file)| (own - file).max(0.0))
}

/// One over the duration of the first packet. None for interlaced video, where a packet may be half a frame.
pub(super) fn first_packet_rate(path: &Path) -> Option<f64> {
    let flags = [&PICTURE[..], &FIRST_PACKET].concat();
    let answer = ask(path, &flags, "packet=duration:stream=time_base,field_order")?;
    let stream = &answer["streams"][0];
    let is_interlaced = matches!(stream["field_order"].as_str(), Some("tt" | "bb" | "tb" | "bt"));
    let ticks_per_second: f64 = stream["time_base"].as_str()?.strip_prefix("1/")?.parse().ok()?;
    Some(ticks_per_second / number(&answer["packets"][0]["duration"])?)
        .filter(|fps| !is_interlaced && fps.is_finite() && *fps > 0.0)
}

/// The container's list of the frames that are shown. Times are in seconds on OpenCV's clock, and in order.
#[derive(Clone)]
pub(super) struct Packets {
    pub times: Vec<f64>,
    pub key_times: Vec<f64>,
    /// Nothing suggests that decoding gives other frames than these.
    pub is_sound: bool,
}

pub(super) fn packets(file: Probe) -> Option<Packets> {
    // A list is long, so only the last is kept.
    static KNOWN: Answers<Packets, 1> = Answers::new();
    KNOWN.get(file.path).or_else(|| list_packets(file).inspect(|packets| KNOWN.set(file.path, packets.clone())))
}

fn list_packets(file: Probe) -> Option<Packets> {
    /// The most places by which a frame is stored out of order.
    const REORDERING: usize = 32;
    /// A packet of this size only says that a frame was left out.
    const PLACEHOLDER_BYTES: f64 = 8.0;
    let (answer, errors) = file.run(&PICTURE, "compact", "packet=pts,dts,size,flags:stream=time_base,start_pts")?;
    let value = |line, key| field(line, key)?.parse::<f64>().ok();
    let has_flag = |line, flag| field(line, "flags").is_some_and(|flags| flags.contains(flag));
    let stream = answer.lines().find(|line| field(line, "time_base").is_some())?;
    let (ticks, per_seconds) = field(stream, "time_base")?.split_once('/')?;
    let tick_s = ticks.parse::<f64>().ok()? / per_seconds.parse::<f64>().ok()?;
    let start = value(stream, "start_pts").unwrap_or(0.0);
    let all = || answer.lines().filter(|line| line.starts_with("packet|"));
    let shown = || all().filter(|line| !has_flag(line, 'D'));
    let stamps = |key| shown().map(|line| Some((value(line, key)? - start) * tick_s)).collect::<Option<Vec<f64>>>();
    // At a steady rate the times of decoding are those of showing, but for a delay.
    let stored = stamps("pts").or_else(|| stamps("dts").filter(|times| is_steady(times)))?;
    let key_times = shown().zip(&stored).filter(|(line, _)| has_flag(line, 'K')).map(|(_, &time)| time).collect();
    let mut times = stored.clone();
    times.sort_by(f64::total_cmp);
    let is_sound = errors.trim().is_empty()
        && all().next().is_some_and(|line| has_flag(line, 'K'))
        && all().all(|line| !has_flag(line, 'C') && value(line, "size") > Some(PLACEHOLDER_BYTES))
        && times.is_sorted_by(|a, b| a < b)
        && stored.iter().zip(stored.iter().skip(REORDERING)).all(|(early, late)| early < late)
        && stored.first() == times.first();
    Some(Packets { times, key_times, is_sound })
}

/// The size, such as `640x480`, and the pixel format of each run of alike frames or key frames.
pub(super) fn frame_forms(file: Probe, only_key_frames: bool) -> Option<Vec<(String, String)>> {
    let skipped = if only_key_frames { "nokey" } else { "default" };
    let hasty = ["-skip_frame", skipped, "-skip_loop_filter", "all", "-skip_idct", "all", "-threads", "0"];
    let (answer, _) = file.run(&[&PICTURE[..], &hasty].concat(), "compact", "frame=width,height,pix_fmt")?;
    let size = |line| Some(format!("{}x{}", field(line, "width")?, field(line, "height")?));
    let mut forms: Vec<_> =
        answer.lines().filter_map(|line| Some((size(line)?, field(line, "pix_fmt")?.into()))).collect();
    forms.dedup();
    Some(forms)
}

/// Decodes the first `frames` or all again, in a process where errors can only be this file's.
pub(super) fn decoding_errors(file: Probe, frames: Option<u64>) -> Option<String> {
    let interval = frames.map_or("%".into(), |frames| format!("%+#{frames}"));
    let flags = [&PICTURE[..], &["-threads", "0", "-read_intervals", &interval]].concat();
    file.run(&flags, "compact", "frame=width").map(|(_, errors)| errors)
}

/// What an annotated copy should keep.
#[derive(Default)]
pub(super) struct Streams {
    pub has_picture: bool,
    pub sound_codec: Option<String>,
    /// How long after the start of the file the picture starts.
    pub picture_delay_s: f64,
}

pub(super) fn streams(path: &Path) -> Option<Streams> {
    let answer = ask(path, &[], "format=start_time:stream=codec_type,codec_name,start_time")?;
    let first =
        |kind: &str| items(&answer, "streams").find(|stream| stream["codec_type"] == kind).unwrap_or(&Value::Null);
    let picture = first("video");
    Some(Streams {
        has_picture: !picture.is_null(),
        sound_codec: first("audio")["codec_name"].as_str().map(str::to_owned),
        picture_delay_s: delay_s(picture, &answer["format"]),
    })
}
