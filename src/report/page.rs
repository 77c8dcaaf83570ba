//! The report of one trajectory.

use super::map::Map;
use super::plot::{Reading, bars, plot};
use super::{css_colour, link, render, video_beside};
use crate::analysis::{Doubt, Why, doubts, other_close_calls, worst};
use crate::formats::json;
use crate::number_format::{acceleration_text, clock_text, figure_text};
use crate::settings::{Calibration, Settings};
use crate::trajectory::{Point, Track, Trajectory, unpacked};
use crate::video::{Source, thumbnail};
use anyhow::{Context, Result};
use base64::Engine;
use serde_json::{Value, json};
use std::path::Path;

const MOST_PLOTTED: usize = 7;
const MOST_MAPPED: usize = 300;
const MOST_LISTED: usize = 100;
const MOST_DOUBTS: usize = 12;
const MAP_CORNERS: f64 = 20_000.0;
const BACKDROP_SIDE: i32 = 1000;

/// `out` is where the page will be, for its link to the annotated video.
pub(crate) fn page(input: &Path, out: &Path) -> Result<String> {
    let trajectory = &json::read(input)?;
    let video = &trajectory.video;
    let settings = Settings::from_record(&trajectory.settings)
        .map_err(|error| anyhow::anyhow!("{error}"))
        .with_context(|| input.display().to_string())?;
    let calibration = Calibration::new(&settings, video.height.into(), video.pixel_aspect.unwrap_or(1.0))?;
    let (plotted, listed) = (trajectory.longest_tracks(MOST_PLOTTED), trajectory.longest_tracks(MOST_LISTED));
    let seconds = trajectory.span_s();
    let all_doubts: Vec<(&Track, Vec<Doubt>)> =
        plotted.iter().map(|&track| (track, doubts(trajectory, track))).collect();
    let half_frame = 0.5 / video.fps;
    let marked = |why: Why| {
        let stretches = all_doubts.iter().flat_map(|(_, doubts)| doubts).filter(|doubt| doubt.why == why);
        bars(stretches.map(|doubt| [doubt.seconds[0] - half_frame, doubt.seconds[1] + half_frame]), seconds)
    };
    let (predicted, lost) = (marked(Why::Predicted), marked(Why::Lost));
    let doubt_row = |track: &Track, doubt: Doubt| json!({"track": track.label(), "time": doubt.time_text(), "frames": doubt.frames_text(), "why": doubt.why.text(), "t": doubt.seconds[0]});
    let each = (MOST_DOUBTS / plotted.len().max(1)).max(3);
    let doubt_rows: Vec<Value> = all_doubts
        .into_iter()
        .flat_map(|(track, all)| worst(all, each).into_iter().map(move |doubt| doubt_row(track, doubt)))
        .chain(
            other_close_calls(trajectory, &plotted)
                .into_iter()
                .take(MOST_LISTED)
                .map(|(track, doubt)| doubt_row(track, doubt)),
        )
        .collect();
    let map = Map::of(trajectory);
    let (cells, fullest_s) = map.occupancy(trajectory);
    let values = json!({
        "title": Path::new(&video.path).file_name().map_or(video.path.as_str().into(), |name| name.to_string_lossy()),
        "video": video,
        "frames": trajectory.frames_tracked(),
        "fps": figure_text(video.fps),
        "complete": trajectory.complete,
        "warnings": trajectory.warnings,
        "track_count": trajectory.tracks.len(),
        "tracks": listed.iter().map(|track| track_row(track)).collect::<Vec<_>>(),
        "unit": calibration.as_ref().map_or("px", |calibration| &calibration.unit),
        "has_zones": !settings.zones.is_empty(),
        "size": [map.size.x, map.size.y],
        "backdrop": backdrop(input, trajectory),
        "paths": map.paths(&trajectory.longest_tracks(MOST_MAPPED), MAP_CORNERS),
        "zones": map.zones(&settings.zones),
        "cells": cells,
        "fullest": clock_text(fullest_s),
        "plots": plots(&plotted, seconds, calibration, video.width > 0),
        "plotted": plotted.len(),
        "predicted": predicted,
        "lost": lost,
        "doubts": doubt_rows,
        "seconds": [seconds.0, seconds.1],
        // With a true rate given, the video plays on another clock than the plots'.
        "same_clock": settings.fps.is_none(),
        "movie": video_beside(input).and_then(|movie| link(out, &movie)),
        "settings": settings_rows(trajectory),
    });
    render(include_str!("page.html"), &values)
}

fn track_row(track: &Track) -> Value {
    let summary = &track.summary;
    let zones = summary.zones.iter().map(|zone| {
        json!({"name": zone.name, "time": clock_text(zone.time_s), "entries": zone.entries, "first": zone.first_entry_s.map_or("never".into(), clock_text)})
    });
    json!({
        "label": track.label(),
        "colour": css_colour(track.id),
        "figures": [
            clock_text(summary.duration_s),
            format!("{:.1}%", 100.0 * summary.share_measured),
            summary.gaps.len().to_string(),
            figure_text(summary.distance),
            figure_text(summary.mean_speed),
            figure_text(summary.peak_speed),
            clock_text(summary.rest_s),
        ],
        "acceleration": acceleration_text(summary),
        "zones": zones.collect::<Vec<_>>(),
    })
}

fn plots(tracks: &[&Track], seconds: (f64, f64), calibration: Option<Calibration>, is_picture: bool) -> Vec<Value> {
    let y_points_down = calibration.is_none() && is_picture;
    let calibration = &calibration.unwrap_or_else(Calibration::pixels);
    let unit = &calibration.unit;
    let along = |axis: usize| {
        plot(format!("{} ({unit})", ["x", "y"][axis]), tracks, seconds, axis == 1 && y_points_down, |run, index| {
            let (point, to_real) = (&run[index], calibration.jacobian(run[index].position()));
            Reading {
                value: calibration.position(point.position())[axis],
                sigma: (to_real * unpacked(point.cov) * to_real.transpose())[(axis, axis)].sqrt(),
                measured: point.measured.map(|measured| calibration.position(measured.vector())[axis]),
            }
        })
    };
    let speed = plot(format!("speed ({unit}/s)"), tracks, seconds, false, |run, index| {
        let point = &run[index];
        let (before, after): (&Point, &Point) = (&run[index.saturating_sub(1)], run.get(index + 1).unwrap_or(point));
        let hop = before
            .measured
            .zip(after.measured)
            .map(|(a, b)| (calibration.position(b.vector()) - calibration.position(a.vector())).norm());
        Reading {
            value: point.speed(),
            sigma: point.speed_sigma.unwrap_or(0.0) * calibration.pixel_size(point.position()),
            measured: hop.filter(|_| after.t > before.t).map(|hop| hop / (after.t - before.t)),
        }
    });
    if tracks.is_empty() { Vec::new() } else { vec![along(0), along(1), speed] }
}

/// The first frame tracked as a data URL: from the source if it can be found, or else from the annotated video.
fn backdrop(input: &Path, trajectory: &Trajectory) -> Option<String> {
    let (video, stop) = (&trajectory.video, Default::default());
    let named = Path::new(&video.path);
    let near = std::path::absolute(input).ok()?;
    let places = near
        .ancestors()
        .skip(1)
        .take(4)
        .flat_map(|folder| [folder.join(named), folder.join(named.file_name().unwrap_or_default())]);
    let start =
        Settings { start: Some(crate::settings::Moment::Frames(trajectory.first_frame())), ..Settings::default() };
    let is_it = |source: &Source| {
        source.info.width as u32 == video.width
            && (video.fingerprint.is_none() || source.fingerprint() == video.fingerprint)
    };
    let sources = [named.to_path_buf()].into_iter().chain(places).filter(|path| video.width > 0 && path.exists());
    let original = sources.filter_map(|path| Source::open(&path, &start, &stop).ok()).find(is_it);
    let source = original.or_else(|| {
        Source::open(&video_beside(input).filter(|_| video.width > 0)?, &Settings::default(), &stop).ok()
    })?;
    let jpeg = thumbnail(&source.peek().ok()?.image, BACKDROP_SIDE).ok()?;
    Some(base64::engine::general_purpose::STANDARD.encode(jpeg))
}

/// The name and value of each setting that has one, and whether kaltrack chose it.
fn settings_rows(trajectory: &Trajectory) -> Vec<Value> {
    const LONGEST: usize = 400;
    let chosen =
        trajectory.settings.get("chosen").and_then(Value::as_object).into_iter().flatten().map(|entry| (entry, true));
    let given = trajectory.settings.iter().filter(|(key, _)| *key != "chosen").map(|entry| (entry, false));
    let set = given
        .chain(chosen)
        .filter(|((_, value), _)| !value.is_null() && value.as_array().is_none_or(|list| !list.is_empty()));
    let row = |((key, value), chosen): ((&String, &Value), bool)| {
        let text = value.as_str().map_or_else(|| value.to_string().replace(',', ", ").replace('"', ""), str::to_owned);
        let shown: String = text.chars().take(LONGEST).chain((text.chars().count() > LONGEST).then_some('…')).collect();
        json!({"name": key.replace('_', "-"), "value": shown, "chosen": chosen})
    };
    set.map(row).collect()
}
