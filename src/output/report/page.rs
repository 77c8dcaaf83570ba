//! The report of one trajectory.

use super::footage::Footage;
use super::map::Map;
use super::plot::{Reading, bars, plot};
use super::{css_colour, link, render, settings_table, stale_video_note, video_beside};
use crate::math::number_format::{acceleration_text, clock_text, figure_text, flights_text};
use crate::output::json;
use crate::settings::{Calibration, Settings};
use crate::trajectory::analysis::{
    Remark, Why, arenas, empty_arenas_text, ranked_doubts, remarks, remarks_on_others, worst,
};
use crate::trajectory::{Point, Track, Trajectory, Verdict, unpacked};
use anyhow::{Context, Result};
use serde_json::{Value, json};
use std::path::Path;

const MOST_PLOTTED: usize = 7;
const MOST_MAPPED: usize = 400;
/// A plate of 384 wells is listed whole.
const MOST_LISTED: usize = 400;
const MOST_DOUBTS: usize = 200;
const MOST_NOTES: usize = 12;
const MAP_CORNERS: f64 = 20_000.0;

/// `out` is where the page will be, for its link to the annotated video.
pub(crate) fn page(input: &Path, out: &Path) -> Result<String> {
    let trajectory = &json::read(input)?;
    let video = &trajectory.video;
    let settings = Settings::from_record(&trajectory.settings)
        .map_err(|error| anyhow::anyhow!("{error}"))
        .with_context(|| input.display().to_string())?;
    let calibration = Calibration::new(&settings, video.height.into(), video.pixel_aspect.unwrap_or(1.0))?;
    let (plotted, listed) = (trajectory.notable_tracks(MOST_PLOTTED), trajectory.notable_tracks(MOST_LISTED));
    let seconds = trajectory.span_s();
    let all_remarks: Vec<(&Track, Vec<Remark>)> =
        plotted.iter().map(|&track| (track, remarks(trajectory, track))).collect();
    let half_frame = 0.5 / video.fps;
    let shade = |is_wanted: fn(&Remark) -> bool| {
        let stretches = all_remarks.iter().flat_map(|(_, remarks)| remarks).filter(|remark| is_wanted(remark));
        bars(stretches.map(|remark| [remark.seconds[0] - half_frame, remark.seconds[1] + half_frame]), seconds)
    };
    let shading = json!({
        "predicted": shade(|remark| remark.why == Why::Predicted),
        "lost": shade(|remark| remark.why == Why::Lost),
        "doubted": shade(Remark::is_doubt),
    });
    let each = (MOST_NOTES / plotted.len().max(1)).max(3);
    let notes = all_remarks.into_iter().flat_map(|(track, mut remarks)| {
        remarks.retain(|remark| !remark.is_doubt());
        worst(remarks, each).into_iter().map(move |remark| (track, remark))
    });
    let close_calls = remarks_on_others(trajectory, &plotted).into_iter().filter(|(_, remark)| !remark.is_doubt());
    let notes: Vec<Value> = notes.chain(close_calls.take(MOST_DOUBTS)).map(remark_row).collect();
    let mut doubts = ranked_doubts(trajectory);
    let doubt_count = doubts.len();
    doubts.truncate(MOST_DOUBTS);
    doubts.sort_by_key(|(track, doubt)| (!track.needs_a_look(), doubt.frames));
    let footage = Footage::find(input, trajectory, None);
    let map = Map::of(trajectory);
    let (cells, fullest_s) = map.occupancy(trajectory);
    let (wells, longest) = map.plate(&arenas(trajectory), trajectory);
    let unit = trajectory.tracks.first().map(|track| &track.summary.unit).filter(|unit| !unit.is_empty());
    let unit =
        unit.or(calibration.as_ref().map(|calibration| &calibration.unit)).map_or("px", String::as_str).to_owned();
    let pictures = json!({
        "size": [map.size.x, map.size.y],
        "picture": map.picture(),
        "backdrop": footage.as_ref().map(|footage| &footage.backdrop),
        "paths": map.paths(&trajectory.notable_tracks(MOST_MAPPED), MAP_CORNERS),
        "zones": map.zones(&settings.zones),
        "cells": cells,
        "fullest": clock_text(fullest_s),
        "wells": wells,
        "longest": figure_text(longest),
    });
    let values = json!({
        "title": Path::new(&video.path).file_name().map_or(video.path.as_str().into(), |name| name.to_string_lossy()),
        "video": video,
        "frames": trajectory.frames_tracked(),
        "fps": figure_text(video.fps),
        "complete": trajectory.complete,
        "verdict": Verdict::text(trajectory.verdict),
        "to_check": trajectory.tracks.iter().filter(|track| track.needs_a_look()).count(),
        "empty_arenas": empty_arenas_text(trajectory),
        "warnings": trajectory.warnings,
        "track_count": trajectory.tracks.len(),
        "tracks": listed.iter().map(|track| track_row(trajectory, track)).collect::<Vec<_>>(),
        "unit": unit,
        "has_zones": !settings.zones.is_empty(),
        "map": pictures,
        "strips": footage.map(|footage| footage.strips(&plotted)),
        "plots": plots(&plotted, seconds, calibration, &unit, video.width > 0),
        "plotted": plotted.iter().map(|track| json!({"label": track.title(), "colour": css_colour(track.id)})).collect::<Vec<_>>(),
        "shading": shading,
        "doubt_count": doubt_count,
        "doubts": doubts.into_iter().map(remark_row).collect::<Vec<_>>(),
        "notes": notes,
        "seconds": [seconds.0, seconds.1],
        // With a true rate given, the video plays on another clock than the plots'.
        "same_clock": settings.fps.is_none(),
        "movie": video_beside(input, trajectory).and_then(|movie| link(out, &movie)),
        "stale_video": stale_video_note(input, trajectory),
        "settings": settings_table::rows(trajectory, &settings),
    });
    render(include_str!("page.html"), &values)
}

fn remark_row((track, remark): (&Track, Remark)) -> Value {
    json!({"track": track.title(), "time": remark.time_text(), "frames": remark.frames_text(), "why": remark.text, "t": remark.seconds[0]})
}

fn track_row(trajectory: &Trajectory, track: &Track) -> Value {
    let summary = &track.summary;
    let percent = |share: f64| (share, format!("{:.1}%", 100.0 * share));
    let zones = summary.zones.iter().map(|zone| {
        json!({"name": zone.name, "time": clock_text(zone.time_s), "entries": zone.entries, "first": zone.first_entry_s.map_or("never".into(), clock_text)})
    });
    json!({
        "label": track.label(),
        "colour": css_colour(track.id),
        "title": track.title(),
        "arena": track.arena,
        "verdict": Verdict::text(summary.verdict),
        "figures": [
            (summary.duration_s, clock_text(summary.duration_s)),
            percent(summary.share_measured),
            summary.verdict.map_or((0.0, String::new()), |_| percent(trajectory.share_in_doubt([track]))),
            (summary.gaps.len(), summary.gaps.len().to_string()),
            (summary.distance, figure_text(summary.distance)),
            (summary.mean_speed, figure_text(summary.mean_speed)),
            (summary.peak_speed, figure_text(summary.peak_speed)),
            (summary.rest_s, clock_text(summary.rest_s)),
        ],
        "acceleration": acceleration_text(track),
        "flights": flights_text(track),
        "zones": zones.collect::<Vec<_>>(),
    })
}

fn plots(
    tracks: &[&Track],
    seconds: (f64, f64),
    calibration: Option<Calibration>,
    unit: &str,
    is_picture: bool,
) -> Vec<Value> {
    let y_points_down = calibration.is_none() && is_picture;
    let calibration = &calibration.unwrap_or_else(Calibration::pixels);
    let measured = |point: &Point| {
        point.measured.map(|at| calibration.position(at.vector() + point.scene_position() - point.position()))
    };
    let along = |axis: usize| {
        plot(format!("{} ({unit})", ["x", "y"][axis]), tracks, seconds, axis == 1 && y_points_down, |run, index| {
            let (point, to_real) = (&run[index], calibration.jacobian(run[index].scene_position()));
            Reading {
                value: calibration.position(point.scene_position())[axis],
                sigma: (to_real * unpacked(point.cov) * to_real.transpose())[(axis, axis)].sqrt(),
                measured: measured(point).map(|at| at[axis]),
            }
        })
    };
    let speed = plot(format!("speed ({unit}/s)"), tracks, seconds, false, |run, index| {
        let point = &run[index];
        let (before, after): (&Point, &Point) = (&run[index.saturating_sub(1)], run.get(index + 1).unwrap_or(point));
        let hop = measured(before).zip(measured(after)).map(|(a, b)| (b - a).norm());
        Reading {
            value: point.speed(),
            sigma: point.speed_sigma.unwrap_or(0.0) * calibration.pixel_size(point.scene_position()),
            measured: hop.filter(|_| after.t > before.t).map(|hop| hop / (after.t - before.t)),
        }
    });
    if tracks.is_empty() { Vec::new() } else { vec![along(0), along(1), speed] }
}
