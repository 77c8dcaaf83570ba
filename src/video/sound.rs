//! The arguments that make ffmpeg put a source's sound under the annotated video.

use super::child;
use super::cursor::FrameTimes;
use super::probe::{Probe, Streams};
use anyhow::Result;
use std::ffi::OsString;
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::atomic::AtomicBool;

/// For the sound of a stretch of the picture's time, in seconds. The picture must be ffmpeg's first input.
pub(super) fn arguments(parts: &[PathBuf], streams: &[Streams], stretch: Range<f64>) -> Result<Vec<OsString>> {
    match (parts, streams) {
        _ if streams.iter().all(|streams| streams.sound_codec.is_none()) => Ok(Vec::new()),
        ([file], [streams]) => Ok(of_one_file(file, streams, stretch)),
        _ => of_parts(parts, streams, stretch),
    }
}

fn cut_input(file: &Path, skip_s: f64, length_s: f64) -> impl Iterator<Item = OsString> + use<> {
    let skip = (skip_s > 0.0).then(|| ["-ss".into(), format!("{skip_s:.6}").into()]);
    skip.into_iter().flatten().chain(["-t".into(), format!("{length_s:.6}").into()]).chain(child::input(file))
}

fn of_one_file(file: &Path, streams: &Streams, stretch: Range<f64>) -> Vec<OsString> {
    let skip = streams.picture_delay_s + stretch.start;
    // Copied sound can only be cut between its packets.
    let codec = if streams.sound_codec.as_deref() == Some("aac") && skip == 0.0 { "copy" } else { "aac" };
    let mapping = ["-map", "0:v", "-map", "1:a:0", "-c:a", codec].map(OsString::from);
    cut_input(file, skip, stretch.end - stretch.start).chain(mapping).collect()
}

/// Each part's sound is cut or padded to the length of its picture, so that the two cannot drift apart.
fn of_parts(parts: &[PathBuf], streams: &[Streams], stretch: Range<f64>) -> Result<Vec<OsString>> {
    let (mut arguments, mut graph, mut labels) = (Vec::new(), String::new(), Vec::new());
    let (mut part_start, mut inputs) = (0.0, 0);
    for (path, streams) in parts.iter().zip(streams) {
        if part_start >= stretch.end {
            break;
        }
        let part_end = part_start + FrameTimes::of(Probe { path, stop: &AtomicBool::new(false) }, None)?.duration_s;
        let start = stretch.start.max(part_start);
        let length = stretch.end.min(part_end) - start;
        if length > 1e-3 {
            let source = if streams.sound_codec.is_some() {
                arguments.extend(cut_input(path, streams.picture_delay_s + start - part_start, length));
                inputs += 1;
                format!("[{inputs}:a:0]aresample=first_pts=0,apad")
            } else {
                "anullsrc".into()
            };
            let label = format!("[part{}]", labels.len());
            graph += &format!("{source},atrim=duration={length:.6}{label};");
            labels.push(label);
        }
        part_start = part_end;
    }
    if inputs > 0 {
        graph += &format!("{}concat=n={}:v=0:a=1[sound]", labels.concat(), labels.len());
        let mapping = ["-filter_complex", &graph, "-map", "0:v", "-map", "[sound]", "-c:a", "aac"];
        arguments.extend(mapping.map(OsString::from));
    }
    Ok(arguments)
}
