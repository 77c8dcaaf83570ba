//! `kaltrack filter`: tracks from positions measured elsewhere.

use super::assemble::{Assembly, Origin};
use super::capacity::fits_memory;
use super::timeline::Timeline;
use super::{DEFAULT_GAP_S, fragments, longest_gap};
use crate::files::Room;
use crate::math::geometry::Vec2;
use crate::math::statistics::{median, quantile, significant};
use crate::measurement::{Measurement, Sighting};
use crate::settings::{ASSUMED_FPS, Model, Objects, Settings};
use crate::table::{Absence, Observation, Positions, SPLIT_IT};
use crate::tracking::link::{self, LinkOptions, MeasurementKind, Path, Scan};
use crate::tracking::verify::{self, Circumstances};
use crate::trajectory::{Doubt, Reason, Trajectory, Video};
use anyhow::{Context, Result, ensure};
use rayon::prelude::*;
use serde_json::{Map, json};
use std::cmp::Reverse;
use std::collections::HashMap;

/// Rows that say which object they are leave no doubt across a gap, so much longer ones are filled.
const KNOWN_GAP_FRAMES: f64 = 1000.0;
/// People pass behind things and each other for seconds on end.
const DETECTIONS_GAP_S: f64 = 4.0;
/// How long a piece of track waits for its object, in frames.
const PATIENCE: u64 = 5;
/// There is an object too many if one that could be tracked is left out in this share of the frames.
const SURPLUS: f64 = 0.3;

pub(crate) fn filter(input: &std::path::Path, given: &Settings) -> Result<Trajectory> {
    let settings = &given.for_table();
    settings.check()?;
    // The rows' memory is free again by the time that the points need it.
    let room = Room::now();
    let mut positions = Positions::read(input, settings.bodypart.as_deref())?;
    let (all, used) = (given.record(), settings.record());
    let unused: Vec<&str> =
        all.iter().filter(|(key, value)| used[*key] != **value).map(|(key, _)| key.as_str()).collect();
    positions.warnings.extend(
        (!unused.is_empty())
            .then(|| format!("these settings are for videos, and were not used: {}", unused.join(", "))),
    );
    from_positions(positions, input, settings, room).with_context(|| input.display().to_string())
}

fn from_positions(
    positions: Positions,
    input: &std::path::Path,
    settings: &Settings,
    room: Room,
) -> Result<Trajectory> {
    let Positions { layout, unit, series, mut rows, mut warnings } = positions;
    ensure!(!layout.is_truth_only, "the four columns have no header; add one that names x, y and frame or t");
    fits_memory(rows.iter().filter(|row| row.seen.is_some()).count() as u64, room, SPLIT_IT)?;
    let (mut timeline, known_fps) = Timeline::of_table(&mut rows, settings.fps)?;
    let (fps, is_rate_assumed) = (known_fps.unwrap_or(ASSUMED_FPS), known_fps.is_none() && timeline.0.len() > 1);
    warnings.extend(is_rate_assumed.then(|| super::warnings::of_assumed_rate(fps)));
    warnings.extend(super::warnings::of_longest_gap(settings, fps));
    timeline.undo_rounding(layout.time_rounding_s);
    if layout.absence == Absence::NoRow && timeline.0.first().is_some_and(|&(first, _)| first > 0) {
        timeline.0.insert(0, (0, 0.0));
    }
    rows.retain(|row| row.seen.is_some());
    warnings.extend(rows.is_empty().then(|| "the file has no positions, so there are no tracks".into()));
    let (kind, origin) = match layout.has_corners {
        true => (MeasurementKind::Boxes, Origin::Detections),
        false => (MeasurementKind::Points, Origin::Table),
    };
    let sighting = |row: &Observation| {
        let (frame, measurement) = (row.frame?, row.seen?.into());
        Some(Sighting { frame, t: timeline.t(frame), measurement })
    };
    let close_calls = match settings.objects {
        Some(Objects::Exactly(count)) => {
            fragments::join(&mut rows, &series, (count, kind), &timeline, fps, &mut warnings)
        }
        _ => Vec::new(),
    };
    let mut paths = take_by_id(&mut rows, sighting)?;
    for (id, name, path) in &mut paths {
        let object = name.as_deref().map_or(Some(*id), |name| name.split('/').next()?.parse().ok());
        path.close_calls.extend(close_calls.iter().filter(|own| Some(own.0) == object).map(|own| own.1));
    }

    // One body part is never linked to another.
    let of_series = |index: usize| rows.iter().filter(|row| row.series == index).filter_map(sighting).collect();
    let linked: Vec<Linking> =
        (0..series.len().max(1)).map(|index| link(of_series(index), kind, fps, settings)).collect();
    let kept: usize = linked.iter().map(|linking| count_sightings(&linking.paths)).sum();
    let (count, left_out) = (rows.len(), rows.len().saturating_sub(kept));
    drop(rows);
    if left_out > 0 && (kind == MeasurementKind::Points || kept == 0) {
        warnings
            .push(format!("{left_out} of {count} rows fit no track and were left out; an id column keeps them all"));
    }
    let (gate, longest_gap) = (linked[0].rules.gate_sigmas(), linked[0].longest_gap);
    let has_surplus = linked.iter().any(|linking| linking.has_surplus);
    let first_free = paths.iter().map(|(id, ..)| id + 1).max().unwrap_or(1);
    let named =
        linked.into_iter().zip(&series).flat_map(|(own, name)| own.paths.into_iter().map(move |path| (name, path)));
    paths.extend(named.zip(first_free..).map(|((name, path), id)| (id, name.clone(), path)));

    let (first_frame, frames) =
        (timeline.0.first().map_or(0, |(first, _)| *first), timeline.0.last().map_or(0, |(last, _)| last + 1));
    let expected = if let Some(Objects::Exactly(count)) = settings.objects { Some(count) } else { None };
    let has_rival = has_surplus || expected.is_some_and(|count| paths.len() > count * series.len());
    let first_seen = paths.iter().filter_map(|(.., path)| Some(path.sightings.first()?.frame)).min().unwrap_or(0);
    let run = Circumstances { frames: first_seen..frames, longest_gap, expected, has_rival, ..Default::default() };
    let points = paths.iter().map(|(.., path)| count_points(path, longest_gap)).sum();
    if room.is_limited {
        // Otherwise the limit on filled points comes first.
        fits_memory(points, room, "lower --max-gap")?;
    }
    add_doubts(&mut paths, origin, &run, fps);
    paths.iter_mut().filter(|_| is_rate_assumed).for_each(|(.., path)| path.doubt_throughout(Reason::Rate));

    let y_up = layout.y_points_up.unwrap_or_else(|| settings.model == Model::Ballistic && falls_to_lower_y(&paths));
    let video = Video {
        path: input.to_string_lossy().into_owned(),
        fps: significant(fps, 8),
        frames,
        y_up,
        ..Video::default()
    };
    let chosen = [("layout", json!(layout.name)), ("gate", json!(gate)), ("first_frame", json!(first_frame))];
    let chosen = Map::from_iter(chosen.map(|(key, value)| (key.into(), value)));
    let mut trajectory =
        Assembly { settings, timeline, origin, region: None, longest_gap, chosen }.under_camera(video, paths, None)?;
    trajectory.warnings.splice(0..0, warnings);
    super::accept(&mut trajectory, settings)?;
    if let Some(unit) = unit {
        let unscaled = trajectory.tracks.iter_mut().filter(|_| !settings.has_scale());
        unscaled.for_each(|track| track.summary.unit.clone_from(&unit));
    }
    Ok(trajectory)
}

/// A flight bends one way in nearly all its frames, and a bounce the other way in a few.
fn falls_to_lower_y(paths: &[(i64, Option<String>, Path)]) -> bool {
    let bends = paths.iter().flat_map(|(.., path)| {
        let reach = (path.sightings.len() / 8).clamp(1, 4);
        path.sightings.windows(2 * reach + 1).map(move |own| {
            let slope =
                |a: &Sighting, b: &Sighting| (b.measurement.position.y - a.measurement.position.y) / (b.t - a.t);
            slope(&own[reach], &own[2 * reach]) - slope(&own[0], &own[reach])
        })
    });
    // Roots weigh a flight above both the trembling at rest and the bounces.
    bends.map(|bend| bend.signum() * bend.abs().powf(0.25)).sum::<f64>() < 0.0
}

/// With no picture to look at, what is left is continuity, size, close calls, the count, and long gaps.
fn add_doubts(paths: &mut [(i64, Option<String>, Path)], origin: Origin, run: &Circumstances, fps: f64) {
    if origin == Origin::Detections {
        paths.par_iter_mut().for_each(|(.., path)| verify::doubt_odd_sizes(path, fps));
    }
    verify::add_doubts(&mut paths.iter_mut().map(|(id, _, path)| (*id, path)).collect::<Vec<_>>(), run);
    for (.., path) in paths {
        // A table may have a row only for every so many frames.
        let step = |pair: &[Sighting]| pair[1].t - pair[0].t;
        let longest_s = DEFAULT_GAP_S + median(path.sightings.windows(2).map(step)).unwrap_or(0.0);
        let gaps = path.sightings.windows(2).filter(|pair| pair[1].frame > pair[0].frame + 1 && step(pair) > longest_s);
        let gaps: Vec<_> = gaps
            .map(|pair| Doubt::of(pair[0].frame + 1, pair[1].frame - 1, Reason::Weak))
            .filter(|gap| !path.doubts.contains(gap))
            .collect();
        path.doubts.extend(gaps);
    }
}

/// With those that fill its gaps.
fn count_points(path: &Path, longest_gap: u64) -> u64 {
    let gaps = path.sightings.windows(2).map(|pair| pair[1].frame - pair[0].frame - 1);
    path.sightings.len() as u64 + gaps.filter(|&gap| gap <= longest_gap).sum::<u64>()
}

fn count_sightings(paths: &[Path]) -> usize {
    paths.iter().map(|path| path.sightings.len()).sum()
}

struct Linking {
    paths: Vec<Path>,
    rules: LinkOptions,
    longest_gap: u64,
    /// There are more objects than were asked for.
    has_surplus: bool,
}

/// Makes paths of rows that have no id.
fn link(mut loose: Vec<Sighting>, kind: MeasurementKind, fps: f64, settings: &Settings) -> Linking {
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
    let scans = scans(&loose, kind);
    let linked = |objects| match objects {
        _ if loose.is_empty() => Vec::new(),
        Objects::Auto | Objects::Exactly(1) if is_single => vec![Path::of(loose.clone())],
        objects => link::link_all(&scans, stride as f64 / fps, rules, objects, longest_gap),
    };
    let objects = settings.objects.unwrap_or(Objects::Auto);
    let paths = linked(objects);
    let unexplained = || count_sightings(&linked(Objects::Auto)).saturating_sub(count_sightings(&paths));
    let has_surplus = objects != Objects::Auto && unexplained() as f64 > SURPLUS * scans.len() as f64;
    Linking { paths, rules, longest_gap, has_surplus }
}

/// Reads detections, and gives the work of linking them on its own, for the benchmark to time. It counts the paths.
pub fn linking_alone(detections: &std::path::Path, fps: f64) -> Result<impl Fn() -> usize> {
    let sighting = |row: &Observation| {
        Some(Sighting { frame: row.frame?, t: row.frame? as f64 / fps, measurement: row.seen?.into() })
    };
    let loose: Vec<Sighting> = Positions::read(detections, None)?.rows.iter().filter_map(sighting).collect();
    Ok(move || link(loose.clone(), MeasurementKind::Boxes, fps, &Settings::default()).paths.len())
}

/// Whole numbers stay ids. Other names are numbered from 1, in order of first row.
/// Rows that have no id stay. The others give up their memory as the paths grow.
fn take_by_id(
    rows: &mut Vec<Observation>,
    sighting: impl Fn(&Observation) -> Option<Sighting>,
) -> Result<Vec<(i64, Option<String>, Path)>> {
    let number = |id: &str| {
        id.replace(',', ".").parse::<f64>().ok().filter(|number| number.fract() == 0.0 && number.abs() < 1e15)
    };
    const SPARE_ROWS: usize = 50_000;
    let names = || rows.iter().filter_map(|row| row.id.as_deref());
    let (all_numbers, mut ids) = (names().all(|name| number(name).is_some()), HashMap::<String, i64>::new());
    for name in names() {
        if !ids.contains_key(name) {
            ids.insert(
                name.into(),
                number(name).filter(|_| all_numbers).map_or(ids.len() as i64 + 1, |own| own as i64),
            );
        }
    }
    let id_of = |row: &Observation| row.id.as_ref().map(|name| ids[name]);
    rows.sort_by_cached_key(|row| id_of(row).map(|id| (Reverse(id), row.frame)));
    let path = |id: i64, rows: &[Observation]| {
        let mut rows = Vec::from_iter(rows);
        rows.dedup_by(|a, b| (a.frame, a.seen) == (b.frame, b.seen));
        if let Some([a, b]) = rows.windows(2).find(|pair| pair[0].frame == pair[1].frame) {
            anyhow::bail!(
                "lines {} and {} put id {} in two places at once; remove one",
                a.line,
                b.line,
                a.id.as_deref().unwrap_or_default()
            );
        }
        let mut sightings = Vec::with_capacity(rows.len());
        sightings.extend(rows.iter().filter_map(|row| sighting(row)));
        Ok((id, rows[0].id.clone().filter(|_| !all_numbers), Path::of(sightings)))
    };
    let mut paths = Vec::new();
    while let Some(id) = rows.last().and_then(id_of) {
        let first = rows.partition_point(|row| id_of(row) != Some(id));
        paths.push(path(id, &rows[first..])?);
        rows.truncate(first);
        if rows.capacity() > rows.len() + SPARE_ROWS {
            rows.shrink_to_fit();
        }
    }
    Ok(paths)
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
