//! Runs and results in the form that the page draws, which page/api.js describes. Points go a stretch at a time.

use super::outcomes::Outcome;
use super::store::Run;
use crate::math::number_format::{
    acceleration_text, clock_text, confidence_text, counted, diffusion_text, figure_text, flights_text, swing_texts,
    trial_texts,
};
use crate::output::annotate::colour_of;
use crate::pipeline::{acceptance_of, as_it_stands};
use crate::settings::{Acceptance, Detector, Model, Moment, Polarity, Settings};
use crate::trajectory::analysis::{Remark, arenas, empty_arenas_text, flies};
use crate::trajectory::{Doubt, Point, Summary, Track, Trajectory};
use crate::video::Seeker;
use serde::Serialize;
use serde_json::{Map, Value, json};
use std::collections::BTreeMap;
use std::ops::RangeInclusive;

/// `shown` is its settings as they lie in its own picture.
pub(super) fn run(run: &Run, shown: &Settings, seeker: &Seeker) -> Value {
    let (info, times) = (&seeker.info, seeker.times());
    let entries: Vec<_> =
        shown.entries().into_iter().map(|entry| json!({"key": entry.key, "value": entry.value})).collect();
    let length_s = times.last().copied().unwrap_or_default();
    json!({
        "name": run.name,
        "width": info.width,
        "height": info.height,
        "pixel_aspect": f64::from(info.pixel_shape.0) / f64::from(info.pixel_shape.1),
        "frames": times.len(),
        "fps": if length_s > 0.0 { (times.len() - 1) as f64 / length_s } else { info.fps },
        "entries": entries,
        "revision": run.revision(),
        "moments": moments(&run.settings, times),
        "choices": {"model": Model::NAMES, "detector": Detector::NAMES, "polarity": Polarity::NAMES},
    })
}

/// The frame that each moment of the settings stands for: the first not before it, or for an end, the last not after it.
fn moments(settings: &Settings, times: &[f64]) -> Map<String, Value> {
    let frames = || (0..).zip(times).map(|(index, &t)| (index, settings.fps.map_or(t, |fps| index as f64 / fps)));
    let first = |moment: Moment| (moment, frames().take_while(|&(index, t)| moment.place(index, t).is_lt()).count());
    let last = |moment: Moment| {
        (moment, frames().take_while(|&(index, t)| moment.place(index, t).is_le()).count().saturating_sub(1))
    };
    let marks = settings.marks.iter().filter_map(|mark| mark.when);
    let absences = settings.absences.iter().map(|absence| (absence.from, absence.to));
    let stretches = absences.chain(settings.acceptances.iter().map(|acceptance| (acceptance.from, acceptance.to)));
    let starts = stretches.clone().map(|(from, _)| from).chain(settings.start).chain(marks);
    let ends = stretches.map(|(_, to)| to).chain(settings.end);
    let is_time = |moment: &Moment| matches!(moment, Moment::Seconds(_));
    let all = ends.filter(is_time).map(last).chain(starts.filter(is_time).map(first));
    all.map(|(moment, frame)| (moment.to_string(), json!(frame))).collect()
}

pub(super) fn result(Outcome { id, trajectory, settings, is_stored, .. }: &Outcome) -> Value {
    let standing =
        |own: &Acceptance| (own.value(), as_it_stands(trajectory, own).iter().map(Acceptance::value).collect());
    let mut points = trajectory.tracks.iter().flat_map(|track| &track.points);
    json!({
        "id": id,
        "verdict": trajectory.verdict.map_or(json!("unknown"), |verdict| json!(verdict)),
        "warnings": trajectory.warnings,
        "empty_arenas": empty_arenas_text(trajectory),
        "arenas": arenas(trajectory).iter().map(ToString::to_string).collect::<Vec<_>>(),
        "diffusion": diffusion_text(trajectory),
        "camera_moves": points.any(|point| point.scene.is_some()),
        "tracks": trajectory.tracks.iter().map(|own| track(trajectory, own)).collect::<Vec<_>>(),
        "acceptances": settings.acceptances.iter().map(standing).collect::<Map<String, Value>>(),
        "is_saved": is_stored,
    })
}

fn track(trajectory: &Trajectory, track: &Track) -> Value {
    let ([red, green, blue], summary) = (colour_of(track.id), &track.summary);
    let frame_at = |t: f64| {
        let near = track.points.get(track.points.partition_point(|point| point.t < t)).or(track.points.last())?;
        Some((near.frame as f64 + (t - near.t) * trajectory.video.fps).round())
    };
    let doubts = track.open_doubts().map(|doubt| {
        let text = Remark::of_doubt(trajectory, track, doubt).text;
        let acceptance = acceptance_of(track, doubt).value();
        let Doubt { first, last, reason, other, .. } = *doubt;
        json!({"first": first, "last": last, "reason": reason, "other": other, "text": text, "acceptance": acceptance})
    });
    json!({
        "id": track.id,
        "name": track.name,
        "arena": track.arena,
        "colour": format!("#{red:02x}{green:02x}{blue:02x}"),
        "unit": summary.unit,
        "distance": format!("{} {}", figure_text(summary.distance), summary.unit),
        "needs_a_look": track.needs_a_look(),
        "figures": figures(summary),
        "acceleration": acceleration_text(track),
        "fitted": flights_text(track),
        "flights": summary.flights,
        "further": swing_texts(track).into_iter().chain(trial_texts(track)).collect::<Vec<_>>(),
        "pivot": summary.pivot,
        "trial": summary.trial_start_s.zip(summary.trial_end_s).map(|(from, to)| [from, to].map(frame_at)),
        "flies": trajectory.tracks.len() == 1 && flies(track),
        "span": track.points.first().zip(track.points.last()).map(|(first, last)| [first.frame, last.frame]),
        "gaps": summary.gaps,
        "doubts": doubts.collect::<Vec<_>>(),
    })
}

fn figures(summary: &Summary) -> Vec<(&str, String)> {
    let [mean, peak] = [summary.mean_speed, summary.peak_speed].map(figure_text);
    let mut figures = vec![
        ("Seen", format!("{:.0} % of {}", (100.0 * summary.share_measured).floor(), clock_text(summary.duration_s))),
        ("Distance", format!("{} {}", figure_text(summary.distance), summary.unit)),
        ("Mean speed", format!("{mean} {}/s", summary.unit)),
        ("Peak speed", format!("{peak} {}/s", summary.unit)),
    ];
    figures.splice(0..0, summary.confidence.map(|own| ("Confidence", confidence_text(own))));
    figures.extend(summary.zones.iter().map(|zone| {
        (zone.name.as_str(), format!("{}, {}", clock_text(zone.time_s), counted(zone.entries as usize, "visit")))
    }));
    figures
}

#[derive(Serialize)]
pub(super) struct Drawn {
    frame: u64,
    x: f64,
    y: f64,
    w: f64,
    h: f64,
    seen: bool,
    heading: Option<f64>,
}

/// By track id.
pub(super) fn points(trajectory: &Trajectory, frames: &RangeInclusive<u64>) -> BTreeMap<i64, Vec<Drawn>> {
    let drawn = |point: &Point| {
        let &Point { frame, x, y, w, h, heading, .. } = point;
        Drawn { frame, x, y, w, h, seen: point.is_measured(), heading }
    };
    let within = |track: &Track| {
        let rest = &track.points[track.points.partition_point(|point| point.frame < *frames.start())..];
        (track.id, rest.iter().take_while(|point| frames.contains(&point.frame)).map(drawn).collect::<Vec<_>>())
    };
    trajectory.tracks.iter().map(within).filter(|(_, points)| !points.is_empty()).collect()
}

#[derive(Serialize)]
pub(super) struct Sample {
    frame: u64,
    pixel: [f64; 2],
    /// x, y and speed, in the summary's unit.
    values: [f32; 3],
}

pub(super) fn series(track: &Track) -> Vec<Sample> {
    let sample = |point: &Point| {
        let [x, y] = point.world.map_or(point.scene_position().into(), |world| [world.x, world.y]);
        Sample {
            frame: point.frame,
            pixel: [point.x, point.y],
            values: [x, y, point.speed()].map(|value| value as f32),
        }
    };
    track.points.iter().map(sample).collect()
}
