//! Tables of totals: a row for each track, or for each track and stretch of time.

use super::{MOST_ROWS, write_row};
use crate::error::usage;
use crate::math::statistics::{round_to, significant};
use crate::settings::{Moment, Region, Settings};
use crate::table::inert;
use crate::trajectory::analysis::{Bin, Grid, Rules, Trial, bins};
use crate::trajectory::{Summary, Track, Trajectory, Verdict};
use anyhow::{Result, ensure};
use std::io::Write;

const KEYS: [&str; 4] = ["file", "id", "arena", "verdict"];
const FIGURES: [&str; 9] = [
    "frames",
    "share_measured",
    "duration_s",
    "distance",
    "mean_speed",
    "peak_speed",
    "rest_s",
    "unit",
    "share_in_doubt",
];

/// A file's name as a cell. A folder of stills may be named like a number or a date, which a spreadsheet would turn into one.
pub(crate) fn file_cell(file: &str) -> String {
    let is_numberlike = file.chars().all(|letter| letter.is_ascii_digit() || ".,-/:eE% ".contains(letter));
    if is_numberlike { format!("./{file}") } else { inert(file) }
}

pub(crate) fn number_cell(value: Option<f64>) -> String {
    value.map(|value| value.to_string()).unwrap_or_default()
}

/// The columns of either table, before those of the zones.
pub(crate) fn columns(by_time: bool) -> Vec<String> {
    let times = ["start_s", "end_s"].into_iter().filter(|_| by_time);
    KEYS.into_iter().chain(times).chain(FIGURES).chain(["name"]).map(String::from).collect()
}

fn zone_columns(rules: &Rules, of_zones: &[&str]) -> Vec<String> {
    rules.zones.iter().flat_map(|zone| of_zones.iter().map(|what| inert(&format!("{}_{what}", zone.name)))).collect()
}

const FURTHER_OF_ZONES: [&str; 3] = ["distance", "mean_speed", "share"];

/// The figures that go after all the others, so that those keep their places. `arm_sequence` follows, if there are arms.
pub(crate) fn further_figures(summary: &Summary, settings: &Settings) -> Vec<(String, Option<f64>)> {
    let of_zone = |(index, zone): (usize, Region)| {
        let values = summary
            .zones
            .get(index)
            .and_then(|own| own.movement)
            .map_or([None; 3], |own| [Some(own.distance), own.mean_speed, own.share]);
        FURTHER_OF_ZONES.map(|what| format!("{}_{what}", zone.name)).into_iter().zip(values)
    };
    let others = [
        ("turn_rate", summary.turn_rate, true),
        ("straightness", summary.straightness, true),
        ("trial_start_s", summary.trial_start_s, settings.has_trial()),
        ("trial_end_s", summary.trial_end_s, settings.has_trial()),
        ("alternation", summary.alternation, !settings.arms.is_empty()),
    ];
    let others = others.into_iter().filter(|own| own.2).map(|(name, value, _)| (name.into(), value));
    settings.regions().into_iter().enumerate().flat_map(of_zone).chain(others).collect()
}

pub(crate) fn arms_cell(summary: &Summary) -> Option<String> {
    summary.arm_sequence.as_ref().map(|arms| inert(&arms.join("|")))
}

/// `figures` end before the unit.
fn row(
    file: &str,
    track: &Track,
    figures: &[Option<f64>],
    share_in_doubt: Option<f64>,
    zones: &[Option<f64>],
) -> Vec<String> {
    let text = |text: &Option<String>| inert(text.as_deref().unwrap_or_default());
    let keys = [file_cell(file), track.id.to_string(), text(&track.arena), Verdict::text(track.summary.verdict).into()];
    let share_in_doubt = share_in_doubt.filter(|_| track.summary.verdict.is_some()).map(|share| significant(share, 4));
    let numbers = |values: &[Option<f64>]| values.iter().copied().map(number_cell).collect::<Vec<_>>();
    let tail = [inert(&track.summary.unit), number_cell(share_in_doubt), text(&track.name)];
    keys.into_iter().chain(numbers(figures)).chain(tail).chain(numbers(zones)).collect()
}

pub(crate) fn write_tracks(file: &str, trajectory: &Trajectory, out: &mut dyn Write) -> Result<()> {
    let rules = Rules::of(trajectory)?;
    let further = further_figures(&Summary::default(), &rules.settings).into_iter().map(|own| inert(&own.0));
    let header = columns(false).into_iter().chain(zone_columns(&rules, &["time_s", "entries", "first_entry_s"]));
    let arms = (!rules.settings.arms.is_empty()).then(|| "arm_sequence".into());
    write_row(out, header.chain(["confidence".into()]).chain(further).chain(arms))?;
    for track in &trajectory.tracks {
        let (summary, frames) = (&track.summary, trajectory.frames_expected(track) as f64);
        let share = significant(track.measured_frames() as f64 / frames, 4);
        let known = |value: Option<f64>| value.filter(|_| Trial::of(track, &rules).has_begun());
        let totals = [summary.duration_s, summary.distance, summary.mean_speed, summary.peak_speed, summary.rest_s];
        let figures: Vec<_> = [Some(frames), Some(share)].into_iter().chain(totals.map(Some).map(known)).collect();
        let zone = |index: usize| match summary.zones.get(index) {
            Some(zone) => [Some(zone.time_s), Some(zone.entries.into()), zone.first_entry_s].map(known),
            None => [None; 3],
        };
        let further = further_figures(summary, &rules.settings).into_iter().map(|own| known(own.1));
        let rest: Vec<_> = (0..rules.zones.len()).flat_map(zone).chain([summary.confidence]).chain(further).collect();
        let cells = row(file, track, &figures, Some(trajectory.share_in_doubt([track])), &rest);
        write_row(out, cells.into_iter().chain(arms_cell(summary)))?;
    }
    Ok(())
}

pub(crate) fn write_bins(file: &str, trajectory: &Trajectory, out: &mut dyn Write) -> Result<()> {
    let (rules, video) = (Rules::of(trajectory)?, &trajectory.video);
    let length = rules.settings.bin.ok_or_else(|| usage!("this result has no bins; give --bin LENGTH"))?;
    let whole = grid(trajectory, length)?;
    let grid_of = |track: &Track| match track.summary.trial_start_s.zip(track.summary.trial_end_s) {
        Some((start_t, end_t)) => Grid { start_t, end_t, ..whole },
        None => Grid { ..whole },
    };
    let range_of = |track: &Track| match (track.points.first().zip(track.points.last()), grid_of(track)) {
        _ if !Trial::of(track, &rules).has_begun() => 0..0,
        (Some((first, last)), grid) if trajectory.objects().is_none() => grid.index(first.t)..grid.index(last.t) + 1,
        (_, grid) => 0..grid.count(),
    };
    let rows = trajectory.tracks.iter().map(|track| range_of(track).len()).fold(0, usize::saturating_add);
    ensure!(rows <= MOST_ROWS, usage!("--bin {length} makes {rows} rows, over the limit of {MOST_ROWS}; lengthen it"));
    write_row(
        out,
        [columns(true), zone_columns(&rules, &["time_s", "entries"]), zone_columns(&rules, &FURTHER_OF_ZONES)].concat(),
    )?;
    for track in &trajectory.tracks {
        let grid = grid_of(track);
        for (index, bin) in range_of(track).zip(bins(track, &grid, range_of(track), &rules)) {
            let Bin { duration_s, followed_s, distance, peak_speed, rest_s, .. } = bin;
            let [start_s, end_s] = grid.borders(index).map(|t| round_to(t - grid.start_t, 6));
            // The frames that have no point count too. The last frame of all lies on the last bin's border.
            let frames = ((end_s - start_s) * video.fps).round() + f64::from(index + 1 == grid.count());
            let frames = if (frames - bin.points as f64) <= 1.0 { bin.points as f64 } else { frames };
            let share = |count: u64| (frames > 0.0).then(|| significant(count as f64 / frames, 4));
            let amount = |value: f64| Some(significant(round_to(value, 12), 7));
            // Where nothing was seen, 0 would say that it kept still.
            let if_known = |value: f64| amount(value).filter(|_| bin.measured > 0 || value > 0.0);
            let is_placed = bin.measured > 0 || followed_s > 0.0 || bin.zones.iter().any(|(time, ..)| *time > 0.0);
            let is_seen = bin.points > 0 || followed_s > 0.0;
            let figures = [
                Some(start_s),
                Some(end_s),
                Some(frames),
                share(bin.measured),
                amount(duration_s),
                if_known(distance),
                (followed_s > 0.0 && if_known(distance).is_some()).then(|| significant(distance / followed_s, 5)),
                peak_speed.map(|speed| significant(speed, 5)),
                if_known(rest_s),
            ];
            let further = |&(time, _, distance): &(f64, u32, f64)| {
                let per = |value: f64, seconds: f64| (seconds > 1e-5).then(|| significant(value / seconds, 5));
                [if_known(distance), per(distance, time), per(time, end_s - start_s)]
            };
            let zones: Vec<_> = bin
                .zones
                .iter()
                .flat_map(|&(time, entries, _)| [amount(time), Some(entries.into())])
                .chain(bin.zones.iter().flat_map(further))
                .map(|own| own.filter(|_| is_placed))
                .collect();
            write_row(out, row(file, track, &figures, share(bin.doubted).filter(|_| is_seen), &zones))?;
        }
    }
    Ok(())
}

fn grid(trajectory: &Trajectory, length: Moment) -> Result<Grid> {
    let fps = trajectory.video.fps;
    let length_s = length.seconds_at(fps);
    ensure!(length_s.is_finite() && length_s * fps > 0.999, usage!("--bin {length} is shorter than a frame"));
    let (start_t, end_t) = trajectory.span_s();
    let last_t = trajectory.tracks.iter().filter_map(|track| track.points.last()).map(|point| point.t).reduce(f64::max);
    // The span is worked out from the mean rate, so a point's own time is the truer end.
    let end_t = last_t.filter(|last_t| *last_t > end_t - 0.5 / fps).unwrap_or(end_t);
    Ok(Grid { start_t, end_t, length_s })
}
