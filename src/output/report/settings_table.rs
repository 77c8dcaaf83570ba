//! How a result was made, in people's words.

use crate::math::number_format::figure_text;
use crate::settings::Settings;
use crate::trajectory::Trajectory;
use serde_json::{Value, json};

const LONGEST: usize = 400;

/// A key of the settings or of what was chosen, its words, and what follows its value.
#[rustfmt::skip]
const ROWS: &[(&str, &str, &str)] = &[
    ("parts", "Joined with", ""),
    ("start", "Start", ""), ("end", "End", ""), ("fps", "True frame rate", " frames/s"),
    ("times", "Times from", ""), ("frame_interval_s", "The file's frame interval", " s"), ("channel", "Channel", ""),
    ("roi", "Region (left, top, width, height)", " px"), ("mask", "Mask", ""),
    ("arenas", "Arenas", ""), ("objects", "Objects", ""), ("targets", "Marks", ""), ("absent", "Out of view", ""),
    ("accept", "Accepted as right", ""),
    ("layout", "The table's layout", ""), ("bodypart", "Body part", ""),
    ("detector", "Detector", ""), ("reason", "Why that detector", ""), ("candidates", "Sources of the positions", ""),
    ("polarity", "The object's shade", ""), ("color", "Its colour (red, green, blue)", ""),
    ("min_area", "Smallest blob", " px²"), ("max_area", "Largest blob", " px²"),
    ("model", "Motion model", ""), ("gravity", "Gravity", ""), ("gate", "Search radius", " σ"),
    ("associate", "Choice among measurements", ""), ("max_gap", "Longest gap bridged", ""), ("no_smooth", "Smoothing", ""),
    ("process_noise", "Process noise", ""), ("measurement_noise", "Measurement noise", " px"),
    ("scale", "Scale", " px per unit"), ("ruler", "Ruler (two pixels, length)", ""),
    ("plane", "Plane (four corners, width, height)", ""), ("unit", "Unit", ""), ("origin", "Origin", " px"),
    ("axis", "Axis (a pixel, or degrees)", ""), ("straight", "Straight edges", " px"), ("lens", "Lens", ""),
    ("pivot", "Pivot", ""), ("mass", "Masses", " kg"), ("remove_drift", "Drift", ""),
    ("subjects", "Subject sheet", ""), ("align", "Drawn on", ""), ("zone_by", "What must be inside", ""),
    ("min_visit", "Shortest visit", ""), ("alternation", "Arms", ""), ("trial_from", "Trial from", ""),
    ("trial_until", "Trial until", ""), ("trial_length", "Longest trial", ""),
    ("zone", "Zones", ""), ("bin", "Bins", ""),
    ("rest_speed", "Rest is slower than", " units/s"), ("rest_time", "Shortest rest", ""),
    ("contact", "Contact is nearer than", " units"),
];

/// The words and the value of each setting that has one, and whether kaltrack chose it.
pub(super) fn rows(trajectory: &Trajectory, settings: &Settings) -> Vec<Value> {
    let unscaled = trajectory.tracks.first().filter(|track| !track.has_world() && !track.summary.unit.is_empty());
    let table_unit = unscaled.map(|track| format!(" {}", track.summary.unit));
    let row = |&(key, words, unit): &(&str, &str, &str)| {
        let is_given = trajectory.settings.get(key).is_some_and(|value| !value.is_null() && value != "auto");
        let text = value_text(key, trajectory, settings).filter(|text| !text.is_empty())?;
        let shown: String = text.chars().take(LONGEST).chain((text.chars().count() > LONGEST).then_some('…')).collect();
        let is_account = matches!(key, "reason" | "candidates") || key == "arenas" && settings.arenas.is_none();
        let unit = table_unit.as_deref().filter(|_| key == "measurement_noise").unwrap_or(unit);
        Some(json!({"name": words, "value": shown + unit, "chosen": !is_given && !is_account}))
    };
    ROWS.iter().filter_map(row).collect()
}

fn value_text(key: &str, trajectory: &Trajectory, settings: &Settings) -> Option<String> {
    let listed = |items: Vec<String>| Some(items.join("; "));
    let value = || trajectory.in_force(key).or(trajectory.settings.get(key)).filter(|value| !value.is_null());
    match key {
        "targets" => listed(settings.marks.iter().map(ToString::to_string).collect()),
        "accept" => listed(settings.acceptances.iter().map(ToString::to_string).collect()),
        "arenas" => Some(crate::trajectory::analysis::arenas(trajectory).len())
            .filter(|&count| count > 0)
            .map(|count| count.to_string()),
        "objects" if value()? == "auto" => Some("as many as come and go".into()),
        "objects" if settings.has_arenas() => Some(format!("{} in each arena", value()?)),
        "remove_drift" => settings.remove_drift.then(|| "removed".into()),
        "no_smooth" => {
            Some(if settings.no_smooth { "none: the forward filter" } else { "forwards and backwards" }.into())
        }
        "candidates" => {
            let candidate = |one: &Value| Some(format!("{} {:.2}", one["detector"].as_str()?, one["score"].as_f64()?));
            listed(value()?.as_array()?.iter().filter_map(candidate).collect())
        }
        "start" | "end" | "max_gap" | "bin" | "rest_time" | "min_visit" | "trial_length" => {
            Some(match plain(value()?) {
                time if time.ends_with('s') => time.replace('s', " s"),
                frame if key == "start" || key == "end" => format!("frame {frame}"),
                frames => format!("{frames} frames"),
            })
        }
        "process_noise" | "measurement_noise" if value().is_none() => {
            let fitted = trajectory.in_force("noise")?.as_array()?.iter().filter_map(|noise| noise[key].as_f64());
            crate::math::statistics::median(fitted).map(figure_text)
        }
        _ => value().map(plain),
    }
}

fn plain(value: &Value) -> String {
    match value {
        Value::String(text) => text.clone(),
        Value::Number(number) => number.as_f64().unwrap_or_default().to_string(),
        Value::Array(items) => items
            .iter()
            .map(plain)
            .collect::<Vec<_>>()
            .join(if items.iter().all(Value::is_number) { ", " } else { "; " }),
        other => other.to_string(),
    }
}
