//! One table of a whole results folder, in which a bad track stands out.

use super::{link, render, stale_video_note, video_beside};
use crate::app::batch::{Ledger, Row, Status};
use crate::files::{is_hidden, is_json, is_output, natural_order};
use crate::math::number_format::{confidence_text, figure_text};
use crate::math::statistics::median;
use crate::output::footage::Footage;
use crate::output::json;
use crate::output::plot::{Medium, Subject, thumbnail};
use crate::pipeline::{Event, Watch};
use crate::trajectory::analysis::{empty_arenas_text, ranked_doubts};
use anyhow::{Result, ensure};
use rayon::prelude::*;
use serde_json::{Value, json};
use std::collections::HashMap;
use std::path::{Path, PathBuf};

const THUMBNAIL_TRACKS: usize = 100;
/// Only so many rows have pictures, which take a video's decoding each. The page shows as many until more are asked for.
const MOST_PICTURED: usize = 300;
const MOST_STRIPS: usize = 3;
const MOST_DOUBTS: usize = 2;
/// Results are read side by side only if they are smaller than this, so that long runs fit in memory.
const SMALL_BYTES: u64 = 20 << 20;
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
const COMPARED: [&str; 2] = ["distance", "peak_speed"];

#[derive(Default)]
struct Entry {
    row: Row,
    /// Its trajectory, until the pictures have been drawn from that.
    undrawn: Option<PathBuf>,
    thumbnail: Option<String>,
    movie: Option<String>,
    strips: Vec<Value>,
    /// The weightiest doubts, and the empty arenas.
    remarks: Vec<String>,
}

fn failed(file: String, error: String) -> Entry {
    Entry { row: Row::failed(file, error), ..Entry::default() }
}

/// One stage of the work, for each of these trajectories in their order.
fn each_result(
    paths: &[PathBuf],
    stage: &'static str,
    watch: Watch,
    work: impl Fn(&Path) -> Option<Entry> + Sync,
) -> Vec<Option<Entry>> {
    (watch.report)(Event::Stage(stage, Some(paths.len() as u64)));
    let counted = |path: &PathBuf| {
        let entry = work(path);
        (watch.report)(Event::Frame);
        entry
    };
    let is_small = |path: &PathBuf| path.metadata().is_ok_and(|file| file.len() < SMALL_BYTES);
    let small: Vec<_> = paths.par_iter().map(|path| is_small(path).then(|| counted(path))).collect();
    small.into_iter().zip(paths).map(|(done, path)| done.unwrap_or_else(|| counted(path))).collect()
}

fn name_in(folder: &Path, result: &Path) -> String {
    let name = result.strip_prefix(folder).unwrap_or(result).to_string_lossy();
    [".tracked.json", ".tracked.json.gz"]
        .iter()
        .find_map(|ending| name.strip_suffix(ending))
        .unwrap_or(&name)
        .to_owned()
}

/// `out` is where the page will be, for its links to the annotated videos.
pub(crate) fn overview(folder: &Path, out: &Path, watch: Watch) -> Result<String> {
    let walk = walkdir::WalkDir::new(folder).min_depth(1).into_iter().filter_entry(|entry| !is_hidden(entry.path()));
    let results: Vec<PathBuf> = walk.flatten().map(|entry| entry.into_path()).filter(|path| is_json(path)).collect();
    let records = Ledger::of(folder).all();
    let recorded: HashMap<PathBuf, _> = records.iter().map(|record| (record.json_in(folder), record)).collect();
    let entry = |path: &Path, is_pictured: bool| {
        let name = name_in(folder, path);
        let plain = |row| Entry { row, undrawn: Some(path.into()), ..Entry::default() };
        // The batch has kept the figures, which spares reading every point of every run.
        let record = recorded.get(path).filter(|record| record.row.status.is_done() && record.row.verdict.is_some());
        let length = path.metadata().map(|file| file.len()).ok();
        if let Some(record) = record.filter(|record| !is_pictured && record.json_bytes == length) {
            return Some(plain(Row { file: name, ..record.row.clone() }));
        }
        let trajectory = match json::read(path) {
            Ok(trajectory) => trajectory,
            // Other JSON in the folder is none of our business.
            Err(error) => return is_output(path).then(|| failed(name, format!("{error:#}"))),
        };
        if !is_pictured {
            return Some(plain(Row::of(name, &trajectory)));
        }
        let subject = Subject::new(&trajectory, trajectory.notable_tracks(THUMBNAIL_TRACKS), None, Medium::Screen);
        let thumbnail = subject.and_then(|subject| thumbnail(&subject).svg_element()).ok();
        let footage = Footage::find(path, &trajectory, recorded.get(path).map(|record| record.input.as_ref()));
        let doubts = ranked_doubts(&trajectory).into_iter().take(MOST_DOUBTS);
        let doubts = doubts.map(|(track, doubt)| format!("track {}, {}", track.title(), doubt.line()));
        Some(Entry {
            strips: footage.map(|footage| footage.strips(&trajectory.notable_tracks(MOST_STRIPS))).unwrap_or_default(),
            remarks: doubts.chain(empty_arenas_text(&trajectory)).chain(stale_video_note(path, &trajectory)).collect(),
            row: Row::of(name, &trajectory),
            undrawn: None,
            thumbnail,
            movie: video_beside(path, &trajectory).and_then(|movie| link(out, &movie)),
        })
    };
    let mut entries: Vec<Entry> =
        each_result(&results, "reading", watch, |path| entry(path, false)).into_iter().flatten().collect();
    let failures = records.iter().map(|record| &record.row).filter(|row| row.status == Status::Failed);
    entries.extend(failures.map(|row| failed(row.file.clone(), row.error.clone())));
    ensure!(!entries.is_empty(), "there are no results in {}; give the folder that --out-dir named", folder.display());
    entries.sort_by(|a, b| natural_order(a.row.file.as_ref(), b.row.file.as_ref()));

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
    let row_of = |entry: &Entry| row(entry, &usual, &zones);
    entries.sort_by_cached_key(|entry| {
        (!entry.row.needs_a_look(), row_of(entry)["flagged"] != true, entry.row.sureness())
    });
    let first = entries.iter_mut().take(MOST_PICTURED);
    let (paths, slots): (Vec<_>, Vec<_>) = first.filter_map(|slot| Some((slot.undrawn.take()?, slot))).unzip();
    let pictured = each_result(&paths, "drawing", watch, |path| entry(path, true));
    for (slot, pictured) in slots.into_iter().zip(pictured) {
        *slot = pictured.unwrap_or_else(|| std::mem::take(slot));
    }
    let rows: Vec<Value> = entries.iter().map(row_of).collect();
    let flagged = rows.iter().filter(|row| row["flagged"] == true).count();
    let to_check = entries.iter().filter(|entry| entry.row.needs_a_look()).count();
    let failed = entries.iter().filter(|entry| entry.row.status == Status::Failed).count();
    let judged = entries.iter().any(|entry| entry.row.verdict.is_some());
    let title = folder.canonicalize()?.file_name().unwrap_or_default().to_string_lossy().into_owned();
    render(
        include_str!("overview.html"),
        &json!({"title": title, "rows": rows, "zones": zones, "most": MOST_PICTURED, "flagged": flagged, "to_check": to_check, "failed": failed, "judged": judged}),
    )
}

fn row(
    Entry { row, thumbnail, movie, strips, remarks, .. }: &Entry,
    usual: &[Option<(f64, f64)>; 2],
    zones: &[String],
) -> Value {
    let is_odd = |name: &str, value: f64| match COMPARED.iter().position(|compared| *compared == name) {
        Some(index) => usual[index].is_some_and(|(middle, slack)| (value - middle).abs() > slack),
        None => name == "share_measured" && value < LEAST_SHARE_MEASURED,
    };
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
        json!({"value": value, "text": text, "odd": is_odd(name, value)})
    };
    let zone_cell = |zone: &String| {
        let time = row.zones.iter().find(|(name, _)| *name == format!("{zone}_time_s")).and_then(|(_, time)| *time);
        json!({"value": time.unwrap_or(-1.0), "text": time.map(|time| format!("{time:.1} s")).unwrap_or_default()})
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
