//! The moments that a stroboscopic picture shows.

use super::Subject;
use crate::error::usage;
use crate::math::statistics::{best_by, quantile};
use crate::trajectory::analysis::{body_length, oscillation};
use crate::trajectory::{Point, Track};
use anyhow::{Context, Result, ensure};

/// From one picture to the next, an object at its usual pace moves by this many of its lengths.
const SPACING: f64 = 1.2;
/// How many moments are shown of one object, at least and at most, and of each of several.
const COUNT: std::ops::RangeInclusive<f64> = 8.0..=24.0;
const COUNT_OF_SEVERAL: f64 = 6.0;
/// The most that `--every` may ask for.
const MOST: f64 = 300.0;

pub(super) struct Exposures<'a> {
    pub interval_s: f64,
    /// For each track, its points at the moments at which it was seen.
    pub points: Vec<Vec<&'a Point>>,
}

pub(super) fn exposures<'a>(subject: &Subject<'a>) -> Result<Exposures<'a>> {
    let (fps, tracks) = (subject.trajectory.video.fps, &subject.tracks);
    let whole = Some(seen_between(tracks))
        .filter(|[start, end]| start <= end)
        .context("no object was seen, so there is nothing to show")?;
    let (interval_s, [start, end]) = match subject.every {
        Some(every) => {
            // Frames are all that there is, and the times must be equal.
            let interval_s = every.frames_at(fps).max(1) as f64 / fps;
            let count = ((whole[1] - whole[0]) / interval_s).floor() + 1.0;
            ensure!(
                count <= MOST,
                usage!("--every {every} makes {count} pictures, over the limit of {MOST}; lengthen it")
            );
            (interval_s, whole)
        }
        None => choose(tracks, fps, whole),
    };
    let count = (((end - start) / interval_s + 1e-3).min(MOST)) as usize + 1;
    let of_track = |track: &&'a Track| {
        let nearest = |step: usize| at(track, start + step as f64 * interval_s, 0.75 / fps);
        let mut points: Vec<_> = (0..count).filter_map(nearest).filter(|point| point.is_measured()).collect();
        points.dedup_by_key(|point| point.frame);
        points
    };
    Ok(Exposures { interval_s, points: tracks.iter().map(of_track).collect() })
}

fn seen_between(tracks: &[&Track]) -> [f64; 2] {
    let seen = tracks.iter().flat_map(|track| &track.points).filter(|point| point.is_measured());
    seen.fold([f64::INFINITY, f64::NEG_INFINITY], |[start, end], point| [start.min(point.t), end.max(point.t)])
}

/// The point nearest to a time, if one is within `slack_s` of it.
fn at(track: &Track, t: f64, slack_s: f64) -> Option<&Point> {
    let near = track.points[track.points.partition_point(|point| point.t < t).saturating_sub(1)..].iter().take(2);
    best_by(near, |point| -(point.t - t).abs()).filter(|point| (point.t - t).abs() <= slack_s)
}

/// An interval at which the pictures stand apart, and the stretch of time that shows the motion best.
fn choose(tracks: &[&Track], fps: f64, whole: [f64; 2]) -> (f64, [f64; 2]) {
    let [start, end] = if let [track] = tracks { flight_or_swing(track).unwrap_or(whole) } else { whole };
    let crossing_times = tracks.iter().flat_map(|track| {
        let (body, within) = (body_length(track), track.points.iter().filter(|point| (start..=end).contains(&point.t)));
        within.map(move |point| body / point.scene_velocity().norm()).filter(|time| time.is_normal())
    });
    // The lower quartile is the pace at which it travels, whatever share of the time it rests.
    let apart_s = quantile(crossing_times, 0.25).map_or((end - start) / COUNT.end(), |time| SPACING * time);
    let interval_s = (apart_s.min((end - start) / COUNT.start()) * fps).round().max(1.0) / fps;
    let length_s = interval_s * (if tracks.len() > 1 { COUNT_OF_SEVERAL } else { *COUNT.end() } - 1.0);
    if end - start <= 2.0 * length_s && tracks.len() == 1 {
        let interval_s = interval_s.max(((end - start) / COUNT.end() * fps).ceil() / fps);
        return (interval_s, [start, end]);
    }
    let spread = |from: &f64| -> f64 {
        let steps = (1..=(length_s / interval_s).round() as usize).map(|step| from + step as f64 * interval_s);
        let length = |track: &Track, t: f64| {
            let [a, b] = [t - interval_s, t].map(|t| at(track, t, 0.75 / fps).filter(|point| point.is_measured()));
            // A step counts until the pictures stand apart, so that steady travel beats one dash.
            a.zip(b).map_or(0.0, |(a, b)| {
                (b.scene_position() - a.scene_position()).norm().min(2.0 * a.size().max().max(1.0))
            })
        };
        steps.flat_map(|t| tracks.iter().map(move |track| length(track, t))).sum()
    };
    let starts =
        (0..=200).map(|step| start + ((end - length_s - start).max(0.0) * f64::from(step) / 200.0 * fps).floor() / fps);
    let from = best_by(starts, spread).unwrap_or(start);
    (interval_s, [from, (from + length_s).min(end)])
}

/// Its flights, or one swing: later swings would lie on the first.
fn flight_or_swing(track: &Track) -> Option<[f64; 2]> {
    let flights = &track.summary.flights;
    let flown = || Some([track.at(flights.first()?[0])?.t, track.at(flights.last()?[1])?.t]);
    flown().or_else(|| oscillation(track).map(|found| [found.turn_t, found.turn_t + found.period_s / 2.0]))
}
