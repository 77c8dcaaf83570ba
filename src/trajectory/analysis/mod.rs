//! What a trajectory says: distances, events, motion, doubts, and how it compares with the truth.

mod acceleration;
mod arenas;
mod bins;
mod distance;
mod events;
mod flight;
mod hiding;
pub(crate) mod motion;
mod pairs;
mod period;
mod remarks;
mod rest;
mod rules;
mod score;
mod spells;
mod stays;
mod world;
mod zones;

pub(crate) use arenas::{arenas, empty_arenas_text};
pub(crate) use bins::{Bin, Grid, bins};
pub(crate) use events::{Event, Happening, events};
pub(crate) use flight::flies;
pub(crate) use hiding::{settle_long_gaps, waypoints};
pub(crate) use pairs::{Pair, groups, pairs};
pub(crate) use period::{Oscillation, oscillation};
pub(crate) use remarks::{
    Remark, Why, ranked_doubts, reason_text, remarks, remarks_on_others, time_of, told_apart_text, worst,
};
pub(crate) use rules::Rules;
pub(crate) use score::{Mark, Marks, PRECISION_RADIUS, Scores, score};
pub(crate) use spells::{stretches, total_s};
pub(crate) use world::place_in_world;
pub(crate) use zones::visits;

use crate::math::statistics::{decimals_for, median, quantile, round_to, significant};
use crate::trajectory::{Point, Summary, Track};

/// Fills in the parts of a track's summary that follow from its points.
pub(crate) fn summarise(track: &mut Track, rules: &Rules) {
    let (Some(first), Some(last)) = (track.points.first(), track.points.last()) else { return };
    let mut distance = 0.0;
    distance::each_leg(track, &rules.calibration, |leg| distance += leg.distance);
    let (oscillation, jumps) = (oscillation(track), distance::Jumps::of(track));
    let followed_s: f64 = track.runs().map(|run| run[run.len() - 1].t - run[0].t).sum();
    let measured = || track.points.iter().filter(|point| point.is_measured());
    let seen_frames: Vec<u64> = measured().map(|point| point.frame).chain([last.frame + 1]).collect();
    track.summary = Summary {
        // A table may have brought a unit of its own.
        unit: if rules.has_scale || track.summary.unit.is_empty() {
            &rules.calibration.unit
        } else {
            &track.summary.unit
        }
        .clone(),
        duration_s: seconds(last.t - first.t),
        share_measured: round_to(measured().count() as f64 / (last.frame - first.frame + 1) as f64, 4),
        gaps: seen_frames
            .windows(2)
            .filter(|pair| pair[1] > pair[0] + 1)
            .map(|pair| [pair[0] + 1, pair[1] - 1])
            .collect(),
        distance: significant(distance, 6),
        mean_speed: if followed_s > 0.0 { significant(distance / followed_s, 5) } else { 0.0 },
        peak_speed: significant(
            measured().filter(|point| !jumps.cover(point.frame, point.frame)).map(Point::speed).fold(0.0, f64::max),
            5,
        ),
        period_s: oscillation.as_ref().map(|found| round_to(found.period_s, decimals_for(found.error_s, 2))),
        period_error_s: oscillation.map(|found| significant(found.error_s, 2)),
        ..track.summary.clone()
    };
    track.summary.rest_s = seconds(total_s(&rest::rests(track, rules)));
    track.summary.zones = zones::stays(track, rules);
}

/// In pixels; 0 for a bare position. A body that lies aslant is longer than its box, hence the upper quartile.
pub(crate) fn body_length(track: &Track) -> f64 {
    let lengths = track.points.iter().filter(|point| point.is_measured()).map(|point| point.size().max());
    quantile(lengths, 0.75).unwrap_or(0.0)
}

/// How much a position usually trembles.
fn jitter(track: &Track) -> f64 {
    median(track.points.iter().filter(|point| point.is_measured()).map(|point| track.jitter_at(point))).unwrap_or(0.0)
}

pub(crate) fn seconds(value: f64) -> f64 {
    significant(round_to(value, 6), 7)
}
