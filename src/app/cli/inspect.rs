//! `kaltrack inspect`: a trajectory in a screenful, or a results folder with a line for each video.

use super::commands::operand;
use super::deliver;
use super::terminal::printable;
use crate::app::batch::{Entry, Row, Status, holdings};
use crate::math::number_format::{
    acceleration_text, clock_text, confidence_text, counted, diffusion_text, figure_text, flights_text, swing_texts,
    trial_texts,
};
use crate::output::json;
use crate::trajectory::analysis::{Remark, empty_arenas_text, remarks, remarks_on_others, told_apart_text, worst};
use crate::trajectory::{Track, Trajectory, Verdict};
use anyhow::Result;
use clap::ArgMatches;

const STRIP_CELLS: u64 = 64;
const MOST_TRACKS: usize = 12;
/// Shared among the tracks shown. Doubts are listed in full, up to their own limit.
const MOST_NOTES: usize = 12;
const MOST_DOUBTS: usize = 50;

pub(super) fn run(matches: &ArgMatches) -> Result<()> {
    let input = operand(matches, "TRACKS")?;
    let lines = if input.is_dir() { describe_folder(&holdings(input)?) } else { describe(&json::read(input)?) };
    deliver(None, |out| lines.iter().try_for_each(|line| Ok(writeln!(out, "{}", printable(line))?)))
}

fn describe_folder(entries: &[Entry]) -> Vec<String> {
    let width = entries.iter().map(|entry| entry.row.file.chars().count()).max().unwrap_or(0);
    let mut lines = Vec::new();
    for entry in entries {
        let row = &entry.row;
        let state =
            [row.status.text(), row.verdict_text()].into_iter().filter(|word| !word.is_empty()).map(String::from);
        let figures = [
            row.confidence.map(|own| format!("confidence {}", confidence_text(own))),
            row.figure("tracks").map(|count| counted(count as usize, "track")),
            row.figure("share_measured").map(|share| format!("{:.0}% measured", 100.0 * share)),
            entry.is_corrected().then(|| "corrected".into()),
        ];
        lines.push(format!(
            "{:width$}  {}",
            row.file,
            state.chain(figures.into_iter().flatten()).collect::<Vec<_>>().join(", ")
        ));
        lines.extend(row.warnings.iter().map(|warning| format!("  warning: {warning}")));
        lines.extend((!row.error.is_empty()).then(|| format!("  error: {}", row.error)));
    }
    let count = |is_such: fn(&Row) -> bool| entries.iter().filter(|entry| is_such(&entry.row)).count();
    let (done, failed) = (count(|row| row.status.is_done()), count(|row| row.status == Status::Failed));
    let (videos, pending) = (counted(entries.len(), "video"), entries.len() - done - failed);
    lines.push(format!(
        "{videos}: {done} done, {failed} failed, {pending} to do; {} to check",
        count(Row::needs_a_look)
    ));
    lines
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
    let why_unknown = if trajectory.verdict.is_none() { "; track it again to get one" } else { "" };
    lines.push(format!("verdict: {}{why_unknown}", Verdict::text(trajectory.verdict)));
    lines.extend(empty_arenas_text(trajectory).into_iter().chain(told_apart_text(trajectory)));
    lines.extend(diffusion_text(trajectory).map(|text| format!("diffusion constant {text}")));
    lines.extend(trajectory.warnings.iter().map(|warning| format!("warning: {warning}")));
    let shown = trajectory.notable_tracks(MOST_TRACKS);
    for track in &shown {
        lines.push(String::new());
        lines.extend(describe_track(trajectory, track, (MOST_NOTES / shown.len()).max(2)));
    }
    if trajectory.tracks.len() > shown.len() {
        let others = remarks_on_others(trajectory, &shown);
        let more = counted(trajectory.tracks.len() - shown.len(), "more track");
        lines.extend([String::new(), format!("and {more}; `kaltrack export --format tracks` has each one's figures")]);
        let line = |(track, remark): &(&Track, Remark)| {
            format!("  {} track {} at {}", lead_word(track, remark), track.title(), remark.line())
        };
        lines.extend(others.iter().take(MOST_DOUBTS).map(line));
        lines.extend((others.len() > MOST_DOUBTS).then(|| format!("  and {} more", others.len() - MOST_DOUBTS)));
    }
    if !shown.is_empty() {
        lines.extend([String::new(), "█ measured   ▒ partly or wholly predicted   ? in doubt   · no point".into()]);
    }
    lines
}

fn describe_track(trajectory: &Trajectory, track: &Track, most_notes: usize) -> Vec<String> {
    let (summary, unit) = (&track.summary, &track.summary.unit);
    let [distance, mean, peak] = [summary.distance, summary.mean_speed, summary.peak_speed].map(figure_text);
    let verdict = summary.verdict.map(|verdict| format!("; {}", Verdict::text(Some(verdict)))).unwrap_or_default();
    let confidence = summary.confidence.map(|own| format!(", confidence {}", confidence_text(own))).unwrap_or_default();
    let mut lines = vec![
        format!(
            "track {}: {}, {:.1}% of it measured, {}{verdict}{confidence}",
            track.title(),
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
    lines.extend(acceleration_text(track).map(|text| format!("  acceleration {text}")));
    lines.extend(flights_text(track).map(|text| format!("  {text}")));
    lines.extend(
        swing_texts(track).into_iter().chain(trial_texts(track)).map(|(name, text)| format!("  {name} {text}")),
    );
    for zone in &summary.zones {
        let first = zone.first_entry_s.map_or(String::new(), |after| format!(", first after {}", clock_text(after)));
        lines.push(format!(
            "  zone {}: {} inside, entered {}{first}",
            zone.name,
            clock_text(zone.time_s),
            counted(zone.entries as usize, "time")
        ));
    }
    let (all, most) = (remarks(trajectory, track), most_notes.max(summary.doubts.len().min(MOST_DOUBTS)));
    let more = all.len().saturating_sub(most);
    lines.extend(worst(all, most).iter().map(|remark| format!("  {} {}", lead_word(track, remark), remark.line())));
    lines.extend((more > 0).then(|| format!("  and {more} more")));
    lines
}

/// Of a track that was never judged, every remark is worth checking.
fn lead_word(track: &Track, remark: &Remark) -> &'static str {
    if remark.is_doubt() || track.summary.verdict.is_none() { "check" } else { "note" }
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
            _ if track.open_doubts().any(|doubt| doubt.first < border(cell + 1) && doubt.last >= border(cell)) => '?',
            _ if from == until => '·',
            measured if measured == border(cell + 1) - border(cell) => '█',
            _ => '▒',
        }
    };
    (0..cells).map(cell).collect()
}
