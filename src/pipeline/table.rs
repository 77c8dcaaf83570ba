//! `kaltrack filter`: tracks from positions measured elsewhere.

use super::assemble::{Assembly, Origin};
use super::timeline::Timeline;
use super::{DEFAULT_GAP_S, longest_gap};
use crate::formats::{Layout, Observation, Positions};
use crate::geometry::Vec2;
use crate::measurement::{Measurement, Sighting};
use crate::settings::{Objects, Settings};
use crate::statistics::{quantile, significant};
use crate::track::{self, LinkOptions, MeasurementKind, Path, Scan};
use crate::trajectory::{Trajectory, Video};
use anyhow::{Context, Result, ensure};
use serde_json::{Map, json};
use std::collections::{BTreeMap, HashMap};

/// Rows that say which object they are leave no doubt across a gap, so much longer ones are filled.
const KNOWN_GAP_FRAMES: f64 = 1000.0;
/// People pass behind things and each other for seconds on end.
const DETECTIONS_GAP_S: f64 = 4.0;
/// How long a piece of track waits for its object, in frames.
const PATIENCE: u64 = 5;

pub(crate) fn filter(input: &std::path::Path, given: &Settings) -> Result<Trajectory> {
    let settings = &given.for_table();
    settings.check()?;
    let mut positions = Positions::read(input, settings.bodypart.as_deref())?;
    let (all, used) = (given.record(), settings.record());
    let unused: Vec<&str> =
        all.iter().filter(|(key, value)| used[*key] != **value).map(|(key, _)| key.as_str()).collect();
    positions.warnings.extend(
        (!unused.is_empty())
            .then(|| format!("these settings are for videos, and were not used: {}", unused.join(", "))),
    );
    from_positions(positions, input, settings).with_context(|| input.display().to_string())
}

fn from_positions(positions: Positions, input: &std::path::Path, settings: &Settings) -> Result<Trajectory> {
    let Positions { layout, mut rows, mut warnings } = positions;
    ensure!(layout != Layout::Otb, "the four columns have no header; add one that names x, y and frame or t");
    let (mut timeline, fps) = Timeline::of_table(&mut rows, settings.fps, &mut warnings)?;
    // A detector leaves no row for a frame with nobody in it.
    if layout == Layout::Mot && timeline.0.first().is_some_and(|&(first, _)| first > 0) {
        timeline.0.insert(0, (0, 0.0));
    }
    rows.retain(|row| row.seen.is_some());
    let sighting = |row: &Observation| {
        let (frame, measurement) = (row.frame?, row.seen?);
        Some(Sighting { frame, t: timeline.t(frame), measurement })
    };
    let (known, unknown): (Vec<_>, Vec<_>) = rows.iter().partition(|row| row.id.is_some());
    let mut paths = by_id(&known, sighting)?;

    let loose: Vec<Sighting> = unknown.into_iter().filter_map(sighting).collect();
    let (count, kind) =
        (loose.len(), if layout == Layout::Mot { MeasurementKind::Boxes } else { MeasurementKind::Points });
    let (linked, rules, longest_gap) = link(loose, kind, fps, settings);
    let left_out = count.saturating_sub(linked.iter().map(|path| path.sightings.len()).sum());
    if rows.is_empty() {
        warnings.push("the file has no positions, so there are no tracks".into());
    } else if left_out > 0 && (kind == MeasurementKind::Points || linked.is_empty()) {
        warnings
            .push(format!("{left_out} of {count} rows fit no track and were left out; an id column keeps them all"));
    }
    let first_free = paths.iter().map(|(id, ..)| id + 1).max().unwrap_or(1);
    paths.extend(linked.into_iter().zip(first_free..).map(|(path, id)| (id, None, path)));

    let frames = timeline.0.last().map_or(0, |(last, _)| last + 1);
    let video =
        Video { path: input.to_string_lossy().into_owned(), fps: significant(fps, 8), frames, ..Video::default() };
    let first_frame = timeline.0.first().map_or(0, |(first, _)| *first);
    let chosen =
        Map::from_iter([("gate".into(), json!(rules.gate_sigmas())), ("first_frame".into(), json!(first_frame))]);
    let origin = if layout == Layout::Mot { Origin::Detections } else { Origin::Table };
    let mut trajectory =
        Assembly { settings, timeline, origin, region: None, longest_gap, chosen }.trajectory(video, paths)?;
    trajectory.warnings.splice(0..0, warnings);
    Ok(trajectory)
}

/// The paths of rows that have no id, with the rules and the longest gap that were used.
fn link(
    mut loose: Vec<Sighting>,
    kind: MeasurementKind,
    fps: f64,
    settings: &Settings,
) -> (Vec<Path>, LinkOptions, u64) {
    // In one order whatever the file's, so that the result does not depend on it.
    loose.sort_by(|a, b| {
        let (a_at, b_at) = (a.measurement.position, b.measurement.position);
        a.frame.cmp(&b.frame).then(a_at.x.total_cmp(&b_at.x)).then(a_at.y.total_cmp(&b_at.y))
    });
    let is_single = kind == MeasurementKind::Points && loose.windows(2).all(|pair| pair[0].frame != pair[1].frame);
    let default_gap_s = match kind {
        MeasurementKind::Boxes => DETECTIONS_GAP_S,
        _ if is_single => KNOWN_GAP_FRAMES / fps,
        _ => DEFAULT_GAP_S.min(KNOWN_GAP_FRAMES / fps),
    };
    let longest_gap = longest_gap(settings, fps, default_gap_s);
    let steps = loose.windows(2).map(|pair| (pair[1].frame - pair[0].frame) as f64).filter(|&step| step > 0.0);
    let stride = quantile(steps, 0.2).unwrap_or(1.0) as u64;
    let rules = LinkOptions {
        kind,
        gate: settings.gate,
        association: settings.associate,
        patience: PATIENCE.min(longest_gap / stride),
        stride,
    };
    let linked = match settings.objects.unwrap_or(Objects::Auto) {
        _ if loose.is_empty() => Vec::new(),
        Objects::Auto | Objects::Exactly(1) if is_single => vec![Path::of(loose)],
        objects => track::link_all(&scans(&loose, kind), stride as f64 / fps, rules, objects, longest_gap),
    };
    (linked, rules, longest_gap)
}

/// Reads detections, and gives the work of linking them on its own, for the benchmark to time. It counts the paths.
pub fn linking_alone(detections: &std::path::Path, fps: f64) -> Result<impl Fn() -> usize> {
    let sighting =
        |row: &Observation| Some(Sighting { frame: row.frame?, t: row.frame? as f64 / fps, measurement: row.seen? });
    let loose: Vec<Sighting> = Positions::read(detections, None)?.rows.iter().filter_map(sighting).collect();
    Ok(move || link(loose.clone(), MeasurementKind::Boxes, fps, &Settings::default()).0.len())
}

/// Whole numbers stay ids. Other names are numbered from 1, in order of first row.
fn by_id(
    rows: &[&Observation],
    sighting: impl Fn(&Observation) -> Option<Sighting>,
) -> Result<Vec<(i64, Option<String>, Path)>> {
    let number = |id: &str| {
        id.replace(',', ".").parse::<f64>().ok().filter(|number| number.fract() == 0.0 && number.abs() < 1e15)
    };
    let all_numbers = rows.iter().all(|row| row.id.as_deref().and_then(number).is_some());
    let (mut numbered, mut groups) = (HashMap::new(), BTreeMap::<i64, Vec<&Observation>>::new());
    for &row in rows {
        let (name, next) = (row.id.as_deref().unwrap_or_default(), numbered.len() as i64 + 1);
        let id = number(name)
            .filter(|_| all_numbers)
            .map_or_else(|| *numbered.entry(name).or_insert(next), |number| number as i64);
        groups.entry(id).or_default().push(row);
    }
    let path = |(id, mut rows): (i64, Vec<&Observation>)| {
        rows.sort_by_key(|row| row.frame);
        rows.dedup_by(|a, b| (a.frame, a.seen) == (b.frame, b.seen));
        if let Some([a, b]) = rows.windows(2).find(|pair| pair[0].frame == pair[1].frame) {
            anyhow::bail!(
                "lines {} and {} put id {} in two places at once; remove one",
                a.line,
                b.line,
                a.id.as_deref().unwrap_or_default()
            );
        }
        Ok((
            id,
            rows[0].id.clone().filter(|_| !all_numbers),
            Path::of(rows.into_iter().filter_map(&sighting).collect()),
        ))
    };
    groups.into_iter().map(path).collect()
}

/// Confidences of any range are scaled to run from 0 to 1, and a doubtful box counts as a noisier one.
fn scans(sightings: &[Sighting], kind: MeasurementKind) -> Vec<Scan> {
    let at = |share| quantile(sightings.iter().map(|sighting| sighting.measurement.strength), share).unwrap_or(0.0);
    let (low, high) = (at(0.0), at(0.9));
    // A detector that is sure of everything has no doubtful boxes, however they rank.
    let low = if low > 0.0 { low.min(high / 2.0) } else { low };
    let measurement = |sighting: &Sighting| {
        let seen = sighting.measurement;
        let strength = if high > low { ((seen.strength - low) / (high - low)).min(1.0) } else { 1.0 };
        if kind == MeasurementKind::Boxes {
            Measurement { strength, noise: 1.5 - strength / 2.0, ..seen }
        } else {
            Measurement { area: 0.0, spread: Measurement::new(seen.position, Vec2::zeros()).spread, ..seen }
        }
    };
    let scan = |same: &[Sighting]| Scan {
        frame: same[0].frame,
        t: same[0].t,
        measurements: same.iter().map(measurement).collect(),
    };
    sightings.chunk_by(|a, b| a.frame == b.frame).map(scan).collect()
}
