//! `kaltrack inspect`: a trajectory in a screenful.

use super::commands::operand;
use super::deliver;
use super::terminal::printable;
use crate::analysis::{doubts, other_close_calls, worst};
use crate::formats::json;
use crate::number_format::{acceleration_text, clock_text, counted, figure_text};
use crate::trajectory::{Track, Trajectory};
use anyhow::Result;
use clap::ArgMatches;

const STRIP_CELLS: u64 = 64;
const MOST_TRACKS: usize = 12;
/// Shared among the tracks shown.
const MOST_DOUBTS: usize = 12;

pub(super) fn run(matches: &ArgMatches) -> Result<()> {
    let trajectory = json::read(operand(matches, "TRACKS")?)?;
    deliver(None, |out| describe(&trajectory).iter().try_for_each(|line| Ok(writeln!(out, "{}", printable(line))?)))
}

fn describe(trajectory: &Trajectory) -> Vec<String> {
    let video = &trajectory.video;
    let size = if video.width > 0 { format!("{}x{}, ", video.width, video.height) } else { String::new() };
    let incomplete = if trajectory.complete { "" } else { ", INCOMPLETE" };
    let tracks = counted(trajectory.tracks.len(), "track");
    let mut lines = vec![format!(
        "{}: {size}{} frames at {} frames/s, {tracks}{incomplete}",
        video.path,
        trajectory.frames_tracked(),
        figure_text(video.fps)
    )];
    let setting = |key: &str| Some(format!("{key} {}", trajectory.in_force(key)?.as_str()?));
    lines.push(["detector", "model"].into_iter().filter_map(setting).collect::<Vec<_>>().join(", "));
    lines.extend(trajectory.warnings.iter().map(|warning| format!("warning: {warning}")));
    let shown = trajectory.longest_tracks(MOST_TRACKS);
    for track in &shown {
        lines.push(String::new());
        lines.extend(describe_track(trajectory, track, (MOST_DOUBTS / shown.len()).max(2)));
    }
    if trajectory.tracks.len() > shown.len() {
        let calls = other_close_calls(trajectory, &shown);
        let (more, close) =
            (counted(trajectory.tracks.len() - shown.len(), "more track"), counted(calls.len(), "close call"));
        lines.extend([String::new(), format!("and {more}, with {close}; the JSON has each one's summary")]);
        for (track, doubt) in calls.iter().take(MOST_DOUBTS) {
            lines.push(format!(
                "  check track {} at {} ({}): {}",
                track.label(),
                doubt.time_text(),
                doubt.frames_text(),
                doubt.why.text()
            ));
        }
    }
    if !shown.is_empty() {
        lines.extend([String::new(), "█ measured   ▒ partly or wholly predicted   · no point".into()]);
    }
    lines
}

fn describe_track(trajectory: &Trajectory, track: &Track, most_doubts: usize) -> Vec<String> {
    let (summary, unit) = (&track.summary, &track.summary.unit);
    let [distance, mean, peak] = [summary.distance, summary.mean_speed, summary.peak_speed].map(figure_text);
    let mut lines = vec![
        format!(
            "track {}: {}, {:.1}% of it measured, {}",
            track.label(),
            clock_text(summary.duration_s),
            100.0 * summary.share_measured,
            counted(summary.gaps.len(), "gap")
        ),
        format!("  {}", strip(trajectory, track)),
        format!(
            "  distance {distance} {unit}, mean speed {mean} {unit}/s, peak {peak} {unit}/s, at rest {}",
            clock_text(summary.rest_s)
        ),
    ];
    lines.extend(acceleration_text(summary).map(|text| format!("  acceleration {text}")));
    for zone in &summary.zones {
        let first = zone.first_entry_s.map_or(String::new(), |after| format!(", first after {}", clock_text(after)));
        lines.push(format!(
            "  zone {}: {} inside, entered {}{first}",
            zone.name,
            clock_text(zone.time_s),
            counted(zone.entries as usize, "time")
        ));
    }
    let all = doubts(trajectory, track);
    let more = all.len().saturating_sub(most_doubts);
    for doubt in worst(all, most_doubts) {
        lines.push(format!("  check {} ({}): {}", doubt.time_text(), doubt.frames_text(), doubt.why.text()));
    }
    lines.extend((more > 0).then(|| format!("  and {more} more")));
    lines
}

/// The whole run in one line.
fn strip(trajectory: &Trajectory, track: &Track) -> String {
    let (first, frames) = (trajectory.first_frame(), trajectory.frames_tracked());
    let cells = STRIP_CELLS.min(frames);
    let border = |cell: u64| first + (u128::from(cell) * u128::from(frames) / u128::from(cells)) as u64;
    let cell = |cell: u64| {
        let [from, until] =
            [cell, cell + 1].map(|cell| track.points.partition_point(|point| point.frame < border(cell)));
        match track.points[from..until].iter().filter(|point| point.is_measured()).count() as u64 {
            _ if from == until => '·',
            measured if measured == border(cell + 1) - border(cell) => '█',
            _ => '▒',
        }
    };
    (0..cells).map(cell).collect()
}
