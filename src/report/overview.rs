//! One table of a whole results folder, in which a bad track stands out.

use super::map::Map;
use super::{link, render, video_beside};
use crate::batch::{Ledger, Row, Status, is_output};
use crate::files::{has_extension, is_hidden, natural_order};
use crate::formats::json;
use crate::number_format::figure_text;
use crate::statistics::median;
use anyhow::{Result, ensure};
use rayon::prelude::*;
use serde_json::{Value, json};
use std::path::{Path, PathBuf};

const THUMBNAIL_CORNERS: f64 = 1500.0;
const THUMBNAIL_TRACKS: usize = 40;
/// A figure is unusual beyond this many robust standard deviations from the others, and this share of their median.
const UNUSUAL: (f64, f64) = (4.0, 0.3);
const FEWEST_TO_COMPARE: usize = 5;
const LEAST_SHARE_MEASURED: f64 = 0.9;
const COLUMNS: [&str; 7] = ["frames", "tracks", "share_measured", "distance", "mean_speed", "peak_speed", "rest_s"];
const COMPARED: [&str; 2] = ["distance", "peak_speed"];

struct Entry {
    row: Row,
    thumbnail: Value,
    movie: Option<String>,
}

fn failed(file: String, error: String) -> Entry {
    Entry { row: Row { file, status: Status::Failed, error, ..Row::default() }, thumbnail: Value::Null, movie: None }
}

/// `out` is where the page will be, for its links to the annotated videos.
pub(crate) fn overview(folder: &Path, out: &Path) -> Result<String> {
    let walk = walkdir::WalkDir::new(folder).min_depth(1).into_iter().filter_entry(|entry| !is_hidden(entry.path()));
    let results: Vec<PathBuf> =
        walk.flatten().map(|entry| entry.into_path()).filter(|path| has_extension(path, &["json"])).collect();
    let entry = |path: &PathBuf| {
        let name = path.strip_prefix(folder).unwrap_or(path).to_string_lossy();
        let name = name.strip_suffix(".tracked.json").unwrap_or(&name).to_owned();
        let trajectory = match json::read(path) {
            Ok(trajectory) => trajectory,
            // Other JSON in the folder is none of our business.
            Err(error) => return is_output(path).then(|| failed(name, format!("{error:#}"))),
        };
        let map = Map::of(&trajectory);
        let thumbnail = json!({"size": [map.size.x, map.size.y], "paths": map.paths(&trajectory.longest_tracks(THUMBNAIL_TRACKS), THUMBNAIL_CORNERS)});
        Some(Entry {
            row: Row::of(name, &trajectory),
            thumbnail,
            movie: video_beside(path).and_then(|movie| link(out, &movie)),
        })
    };
    let mut entries: Vec<Entry> = results.par_iter().filter_map(entry).collect();
    let failures =
        Ledger::of(folder).all().into_iter().map(|record| record.row).filter(|row| row.status == Status::Failed);
    entries.extend(failures.map(|row| failed(row.file, row.error)));
    ensure!(!entries.is_empty(), "there are no results in {}; give the folder that --out-dir named", folder.display());
    entries.sort_by(|a, b| natural_order(a.row.file.as_ref(), b.row.file.as_ref()));

    let usual = COMPARED.map(|name| {
        let values: Vec<f64> = entries.iter().filter_map(|entry| entry.row.figure(name)).collect();
        let middle = median(values.iter().copied()).filter(|_| values.len() >= FEWEST_TO_COMPARE)?;
        let spread = 1.48 * median(values.iter().map(|value| (value - middle).abs()))?;
        Some((middle, (UNUSUAL.0 * spread).max(UNUSUAL.1 * middle)))
    });
    let mut rows: Vec<Value> = entries.iter().map(|entry| row(entry, &usual)).collect();
    rows.sort_by_key(|row| row["flagged"] != true);
    let flagged = rows.iter().filter(|row| row["flagged"] == true).count();
    let title = folder.canonicalize()?.file_name().unwrap_or_default().to_string_lossy().into_owned();
    render(include_str!("overview.html"), &json!({"title": title, "rows": rows, "flagged": flagged}))
}

fn row(Entry { row, thumbnail, movie }: &Entry, usual: &[Option<(f64, f64)>; 2]) -> Value {
    let is_odd = |name: &str, value: f64| match COMPARED.iter().position(|compared| *compared == name) {
        Some(index) => usual[index].is_some_and(|(middle, slack)| (value - middle).abs() > slack),
        None => name == "share_measured" && value < LEAST_SHARE_MEASURED,
    };
    let cell = |name: &str| {
        let Some(value) = row.figure(name) else { return json!({"value": -1, "text": "", "odd": false}) };
        let text = match name {
            "frames" | "tracks" => value.to_string(),
            "share_measured" => format!("{:.1}%", 100.0 * value),
            "distance" => format!("{} {}", figure_text(value), row.unit),
            "rest_s" => format!("{value:.1} s"),
            _ => format!("{} {}/s", figure_text(value), row.unit),
        };
        json!({"value": value, "text": text, "odd": is_odd(name, value)})
    };
    let cells = COLUMNS.map(cell);
    let notes: Vec<&String> = row.warnings.iter().chain([&row.error]).filter(|note| !note.is_empty()).collect();
    let flagged = row.status != Status::Ok || !notes.is_empty() || cells.iter().any(|cell| cell["odd"] == true);
    json!({"file": row.file, "status": row.status.text(), "cells": cells, "notes": notes, "flagged": flagged, "thumbnail": thumbnail, "movie": movie})
}
