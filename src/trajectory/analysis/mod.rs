//! What a trajectory says: distances, events, motion, doubts, and how it compares with the truth.

mod acceleration;
mod arenas;
mod bins;
mod body;
mod diffusion;
mod distance;
mod drift;
mod envelope;
mod events;
mod flight;
mod hiding;
pub(crate) mod motion;
mod pairs;
mod period;
mod remarks;
mod rest;
mod rotation;
mod rules;
mod score;
mod spells;
mod stays;
mod system;
mod trial;
mod world;
mod zones;

pub(crate) use arenas::{arenas, empty_arenas_text};
pub(crate) use bins::{Bin, Grid, bins};
pub(crate) use body::place_noses;
pub(crate) use diffusion::{diffusion, mean_squared_displacements};
pub(crate) use envelope::Envelope;
pub(crate) use events::{Event, Happening, events};
pub(crate) use flight::flies;
pub(crate) use hiding::{settle_long_gaps, waypoints};
pub(crate) use pairs::{Pair, groups, pairs};
pub(crate) use period::{Oscillation, oscillation};
pub(crate) use remarks::{
    Remark, Why, ranked_doubts, reason_text, remarks, remarks_on_others, time_of, told_apart_text, worst,
};
pub(crate) use rotation::Circle;
pub(crate) use rules::Rules;
pub(crate) use score::{Mark, Marks, PRECISION_RADIUS, Scores, score};
pub(crate) use spells::{stretches, total_s};
pub(crate) use system::{Body, whole_system};
pub(crate) use trial::Trial;
pub(crate) use world::place_in_world;
pub(crate) use zones::{all_visits, inside};

use crate::math::statistics::{decimals_for, median, quantile, round_to, significant};
use crate::trajectory::{Point, Summary, Track};

/// A direction of travel is taken over this share of the body's length, and at least twice the radius of one place.
const STRIDE: f64 = 0.25;

/// Fills in the parts of a track's summary that follow from its points.
pub(crate) fn summarise(track: &mut Track, rules: &Rules) {
    let visits = zones::all_visits(track, rules);
    (track.summary.trial_start_s, track.summary.trial_end_s) =
        trial::find(track, rules, &visits).map(|[from, to]| (from, to)).unzip();
    let (Some(first), Some(last)) = (track.points.first(), track.points.last()) else { return };
    let (trial, jumps) = (Trial::of(track, rules), distance::Jumps::of(track));
    let (visits, legs) = (zones::within(trial, &visits), distance::legs(track, &rules.calibration, trial));
    let distance = legs.iter().fold(0.0, |sum, leg| sum + leg.distance);
    let length_of =
        |points: &[Point]| trial.clip([points[0].t, points[points.len() - 1].t]).map_or(0.0, |[from, to]| to - from);
    let (duration_s, followed_s) = (length_of(&track.points), track.runs().map(length_of).sum::<f64>());
    let whole_s = if rules.settings.has_trial() && trial.has_begun() { trial.to - trial.from } else { duration_s };
    let within = &track.points[trial.range(&track.points)];
    let frames = within.first().zip(within.last()).map_or(1, |(first, last)| last.frame - first.frame + 1);
    let measured = || within.iter().filter(|point| point.is_measured());
    let seen_frames =
        || track.points.iter().filter(|own| own.is_measured()).map(|own| own.frame).chain([last.frame + 1]);
    let stride = (STRIDE * body_length(track)).max(2.0 * stays::place_radius(track))
        * rules.calibration.pixel_size(first.scene_position());
    let displacement = legs.first().zip(legs.last()).map(|(first, last)| (last.ends[1] - first.ends[0]).norm());
    let (arm_sequence, alternation) = zones::alternation(rules, &visits);
    track.summary = Summary {
        // A table may have brought a unit of its own.
        unit: if rules.settings.has_scale() || track.summary.unit.is_empty() {
            &rules.calibration.unit
        } else {
            &track.summary.unit
        }
        .clone(),
        duration_s: seconds(duration_s),
        share_measured: round_to(measured().count() as f64 / frames as f64, 4),
        gaps: seen_frames()
            .zip(seen_frames().skip(1))
            .filter(|(a, b)| *b > a + 1)
            .map(|(a, b)| [a + 1, b - 1])
            .collect(),
        distance: significant(distance, 6),
        mean_speed: if followed_s > 0.0 { significant(distance / followed_s, 5) } else { 0.0 },
        peak_speed: significant(
            measured().filter(|point| !jumps.cover(point.frame, point.frame)).map(Point::speed).fold(0.0, f64::max),
            5,
        ),
        rest_s: seconds(total_s(&rest::rests(track, rules))),
        zones: rules
            .zones
            .iter()
            .zip(&visits)
            .map(|(zone, own)| zones::stay(zone, own, &legs, (trial.zero_t, whole_s)))
            .collect(),
        turn_rate: distance::turn_rate(&legs, stride).map(|rate| round_to(rate, 2)),
        straightness: displacement.filter(|_| distance > 0.0).map(|own| round_to((own / distance).min(1.0), 4)),
        alternation,
        arm_sequence: (!rules.settings.arms.is_empty()).then_some(arm_sequence),
        ..track.summary.clone()
    };
    summarise_swing(track, rules);
}

fn summarise_swing(track: &mut Track, rules: &Rules) {
    let (oscillation, circle) = (oscillation(track), Circle::of(track, rules));
    let envelope = oscillation.as_ref().and_then(|found| Envelope::of(track, found, rules));
    let speed = circle.as_ref().and_then(|circle| circle.mean_speed(track, rules));
    let pivot = circle.as_ref().and_then(|circle| {
        let pixel = rules.calibration.inverse()(circle.centre)?;
        let to_pixels = rules.calibration.jacobian(pixel).try_inverse()?;
        let error = (to_pixels * circle.centre_covariance * to_pixels.transpose()).diagonal();
        Some((pixel.map(|own| round_to(own, 3)).into(), error.map(|own| significant(own.sqrt(), 2)).into()))
    });
    let summary = &mut track.summary;
    (summary.period_s, summary.period_error_s) = with_error(oscillation.map(|own| (own.period_s, own.error_s)));
    (summary.amplitude, summary.amplitude_error) =
        with_error(envelope.as_ref().map(|own| (own.amplitude, own.amplitude_error)));
    (summary.decay_s, summary.decay_s_error) = with_error(envelope.and_then(|own| own.decay_s()));
    (summary.radius, summary.radius_error) = with_error(circle.map(|own| (own.radius, own.radius_error)));
    (summary.angular_speed, summary.angular_speed_error) = with_error(speed);
    (summary.pivot, summary.pivot_error) = pivot.unzip();
}

/// A value and its standard error, to two digits of that.
pub(crate) fn with_error(figure: Option<(f64, f64)>) -> (Option<f64>, Option<f64>) {
    figure
        .map(|(value, error)| {
            (round_to(value, decimals_for(error, 2).min(decimals_for(value, 12))), significant(error, 2))
        })
        .unzip()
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
