//! One table of a whole results folder, in which a bad track stands out.

use super::{link, render, stale_video_note, video_beside};
use crate::app::batch::{Entry, Row, Status, holdings, side_by_side};
use crate::math::number_format::{confidence_text, figure_text};
use crate::math::statistics::median;
use crate::output::footage::Footage;
use crate::output::json;
use crate::output::plot::{Medium, Subject, thumbnail};
use crate::pipeline::{Event, Watch};
use crate::trajectory::analysis::{empty_arenas_text, ranked_doubts};
use anyhow::Result;
use serde_json::{Value, json};
use std::path::Path;

const THUMBNAIL_TRACKS: usize = 100;
/// Only so many rows have pictures, which take a video's decoding each. The page shows as many until more are asked for.
const MOST_PICTURED: usize = 300;
const MOST_STRIPS: usize = 3;
const MOST_DOUBTS: usize = 2;
/// A figure is unusual beyond this many robust standard deviations from the others, and this share of their median.
const UNUSUAL: (f64, f64) = (4.0, 0.3);
const FEWEST_TO_COMPARE: usize = 5;
const LEAST_SHARE_MEASURED: f64 = 0.9;
const COLUMNS: [&str; 9] = [
    "confidence",
    "frames",
    "tracks",
    "share_measured",
    "share_in_doubt",
    "distance",
    "mean_speed",
    "peak_speed",
    "rest_s",
];
/// With several tracks these are their means, as the times in zones are.
const MEANS: [&str; 3] = ["distance", "mean_speed", "rest_s"];
const COMPARED: [&str; 2] = ["distance", "peak_speed"];

/// What is drawn from a result's points and its video.
#[derive(Default)]
struct Pictures {
    thumbnail: Option<String>,
    movie: Option<String>,
    strips: Vec<Value>,
    /// The weightiest doubts, and the empty arenas.
    remarks: Vec<String>,
}

/// `out` is where the page will be, for its link to the annotated video.
fn pictures(Entry { json, input, row, .. }: &Entry, out: &Path) -> Option<Pictures> {
    let trajectory = row.status.is_done().then(|| json::read(json).ok())??;
    let subject = Subject::new(&trajectory, trajectory.notable_tracks(THUMBNAIL_TRACKS), None, Medium::Screen);
    let footage = Footage::find(json, &trajectory, input.as_deref());
    let doubts = ranked_doubts(&trajectory).into_iter().take(MOST_DOUBTS);
    let doubts = doubts.map(|(track, doubt)| format!("track {}, {}", track.title(), doubt.line()));
    Some(Pictures {
        thumbnail: subject.and_then(|subject| thumbnail(&subject).svg_element()).ok(),
        movie: video_beside(json, &trajectory).and_then(|movie| link(out, &movie)),
        strips: footage.map(|footage| footage.strips(&trajectory.notable_tracks(MOST_STRIPS))).unwrap_or_default(),
        remarks: doubts.chain(empty_arenas_text(&trajectory)).chain(stale_video_note(json, &trajectory)).collect(),
    })
}

fn pictures_of_each(entries: &[Entry], out: &Path, watch: Watch) -> Vec<Pictures> {
    (watch.report)(Event::Stage("drawing", Some(entries.len() as u64)));
    let counted = |entry: &Entry| {
        let drawn = pictures(entry, out).unwrap_or_default();
        (watch.report)(Event::Frame);
        drawn
    };
    side_by_side(&Vec::from_iter(entries), counted)
}

/// `out` is where the page will be.
pub(crate) fn overview(folder: &Path, out: &Path, watch: Watch) -> Result<String> {
    let mut entries = holdings(folder)?;
    let usual = COMPARED.map(|name| {
        let values: Vec<f64> = entries.iter().filter_map(|entry| entry.row.figure(name)).collect();
        let middle = median(values.iter().copied()).filter(|_| values.len() >= FEWEST_TO_COMPARE)?;
        let spread = 1.48 * median(values.iter().map(|value| (value - middle).abs()))?;
        Some((middle, (UNUSUAL.0 * spread).max(UNUSUAL.1 * middle)))
    });
    let mut zones: Vec<String> = Vec::new();
    for zone in entries.iter().flat_map(|entry| &entry.row.zones).filter_map(|(name, _)| name.strip_suffix("_time_s")) {
        zones.extend(zones.iter().all(|known| known != zone).then(|| zone.to_owned()));
    }
    let none = Pictures::default();
    entries.sort_by_cached_key(|Entry { row: own, .. }| {
        (!own.needs_a_look(), row(own, &none, &usual, &zones)["flagged"] != true, own.sureness())
    });
    let drawn = pictures_of_each(&entries[..entries.len().min(MOST_PICTURED)], out, watch);
    let row_of = |(index, entry): (usize, &Entry)| row(&entry.row, drawn.get(index).unwrap_or(&none), &usual, &zones);
    let rows: Vec<Value> = entries.iter().enumerate().map(row_of).collect();
    let has_means = entries.iter().any(|entry| entry.row.figure("tracks") > Some(1.0));
    let flagged = rows.iter().filter(|row| row["flagged"] == true).count();
    let to_check = entries.iter().filter(|entry| entry.row.needs_a_look()).count();
    let failed = entries.iter().filter(|entry| entry.row.status == Status::Failed).count();
    let judged = entries.iter().any(|entry| entry.row.verdict.is_some());
    let title = folder.canonicalize()?.file_name().unwrap_or_default().to_string_lossy().into_owned();
    render(
        include_str!("overview.html"),
        &json!({"groups": super::groups::figures(&entries), "title": title, "rows": rows, "zones": zones, "most": MOST_PICTURED, "flagged": flagged, "to_check": to_check, "failed": failed, "judged": judged, "has_means": has_means}),
    )
}

fn row(
    row: &Row,
    Pictures { thumbnail, movie, strips, remarks }: &Pictures,
    usual: &[Option<(f64, f64)>; 2],
    zones: &[String],
) -> Value {
    let is_odd = |name: &str, value: f64| match COMPARED.iter().position(|compared| *compared == name) {
        Some(index) => usual[index].is_some_and(|(middle, slack)| (value - middle).abs() > slack),
        None => name == "share_measured" && value < LEAST_SHARE_MEASURED,
    };
    let has_several = row.figure("tracks") > Some(1.0);
    let cell = |name: &str| {
        let value = match name {
            "share_in_doubt" => row.share_in_doubt,
            "confidence" => row.confidence,
            _ => row.figure(name),
        };
        let Some(value) = value else { return json!({"value": -1, "text": "", "odd": false}) };
        let text = match name {
            "frames" | "tracks" => value.to_string(),
            "share_measured" | "share_in_doubt" => format!("{:.1}%", 100.0 * value),
            "confidence" => confidence_text(value),
            "distance" => format!("{} {}", figure_text(value), row.unit),
            "rest_s" => format!("{value:.1} s"),
            _ => format!("{} {}/s", figure_text(value), row.unit),
        };
        json!({"value": value, "text": text, "odd": is_odd(name, value), "is_mean": has_several && MEANS.contains(&name)})
    };
    let zone_cell = |zone: &String| {
        let time = row.zones.iter().find(|(name, _)| *name == format!("{zone}_time_s")).and_then(|(_, time)| *time);
        json!({"value": time.unwrap_or(-1.0), "text": time.map(|time| format!("{time:.1} s")).unwrap_or_default(), "is_mean": has_several && time.is_some()})
    };
    let cells: Vec<Value> = COLUMNS.map(cell).into_iter().chain(zones.iter().map(zone_cell)).collect();
    let notes: Vec<&String> = row.warnings.iter().chain([&row.error]).filter(|note| !note.is_empty()).collect();
    let flagged = row.needs_a_look()
        || row.status != Status::Ok
        || !notes.is_empty()
        || cells.iter().any(|cell| cell["odd"] == true);
    let notes: Vec<&String> = remarks.iter().chain(notes).collect();
    json!({"verdict": row.verdict_text(), "strips": strips, "file": row.file, "status": row.status.text(), "cells": cells, "notes": notes, "flagged": flagged, "thumbnail": thumbnail, "movie": movie})
}
