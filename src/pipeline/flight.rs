//! What a track's summary says of its free flights, or of its run down a ramp.

use crate::math::geometry::{Mat2, Vec2};
use crate::math::number_format::counted;
use crate::math::statistics::{decimals_for, round_to, significant};
use crate::settings::{Calibration, Model};
use crate::tracking::estimate::{self, Estimates, Flight, Misfit, Options, Sample, Skip};
use crate::trajectory::analysis::motion::measured_position;
use crate::trajectory::analysis::{Rules, body_length};
use crate::trajectory::{Doubt, Point, Reason, Summary, Track, World};
use anyhow::Result;

/// A cart has one acceleration if this share of its track fits it, even where that is none or changes a little.
const MOST_OF_IT: f64 = 0.8;
/// With more skipped frames than this, only their number is given.
const MOST_SKIPS_NAMED: usize = 4;

/// Gives a track its acceleration in the units of the rules. If its flight had to be fitted again, the result is what
/// the user should know of that fit, in place of what they were told before.
pub(super) fn in_real_units(track: &mut Track, from: &Calibration, rules: &Rules) -> Result<Option<Vec<String>>> {
    let (to, model) = (&rules.calibration, rules.settings.model);
    // Perspective and a lens bend a parabola, so it is fitted again where it is one.
    let is_bent = model == Model::Ballistic && !(from.is_linear() && to.is_linear());
    if (model == Model::Acceleration || is_bent) && track.measured_frames() > 0 {
        let (places, Estimates { states, flight, .. }) = fitted_again(track, to, model)?;
        let frames: Vec<u64> = places.iter().map(|&at| track.points[at].frame).collect();
        let summary = &mut track.summary;
        (summary.acceleration, summary.acceleration_error, summary.flights) = (None, None, Vec::new());
        let Some(flight) = flight else { return Ok(None) };
        let flown: Vec<usize> = flight.samples.iter().cloned().flatten().collect();
        if model == Model::Acceleration {
            if flight.misfits.is_empty() || flown.len() as f64 > MOST_OF_IT * frames.len() as f64 {
                record(flight, summary, |sample| frames[sample]);
            }
            return Ok(None);
        }
        let misfits = record(flight, summary, |sample| frames[sample]);
        summary.doubts.retain(|doubt| doubt.reason != Reason::Model);
        let doubts = misfits.iter().filter_map(|own| {
            Some(Doubt::of(frames[own.samples.start], frames[own.samples.end.checked_sub(1)?], own.reason?))
        });
        summary.doubts.extend(Vec::from_iter(doubts.filter(|own| !summary.doubts.contains(own))));
        for sample in flown.into_iter().filter(|_| rules.has_scale) {
            let (point, state) = (&mut track.points[places[sample]], &states[sample]);
            let decimals = decimals_for(to.pixel_size(point.scene_position()), 4);
            let [[x, y], [vx, vy]] =
                [state.position, state.velocity].map(|own| own.map(|own| round_to(own, decimals)).into());
            point.world = Some(World { x, y, vx, vy });
        }
        return Ok(Some(misfits.into_iter().map(|misfit| misfit.text).collect()));
    }
    if let Some((value, error)) = track.summary.acceleration.zip(track.summary.acceleration_error) {
        let map = to.jacobian(Vec2::zeros()) * from.jacobian(Vec2::zeros()).try_inverse().unwrap_or_default();
        let covariance = map * Mat2::from_diagonal(&Vec2::from(error).map(|own| own * own)) * map.transpose();
        record_acceleration(&mut track.summary, map * Vec2::from(value), covariance);
    }
    Ok(None)
}

/// For how many of these positions a cart stands still at first. From rest, four times the way takes twice the time.
fn waiting(positions: impl Iterator<Item = Vec2> + Clone) -> usize {
    const SHORT_WAY: f64 = 0.01;
    const ROUNDING: usize = 2;
    let ways = positions.clone().zip(positions.take(1).cycle()).map(|(own, first)| (own - first).norm());
    let furthest = ways.clone().fold(0.0, f64::max);
    let [short, long] =
        [SHORT_WAY, 4.0 * SHORT_WAY].map(|share| ways.clone().take_while(|&way| way < share * furthest).count());
    Some((2 * short).saturating_sub(long)).filter(|&count| count > ROUNDING).unwrap_or(0)
}

/// With the index of each sample's point.
fn fitted_again(track: &Track, calibration: &Calibration, model: Model) -> Result<(Vec<usize>, Estimates)> {
    let positions = || track.points.iter().map(Point::scene_position);
    let [before, after] =
        if model == Model::Acceleration { [waiting(positions()), waiting(positions().rev())] } else { [0; 2] };
    let (mut places, mut samples) = (Vec::<usize>::new(), Vec::new());
    for (index, point) in track.points.iter().enumerate().take(track.points.len() - after).skip(before) {
        let restart = places.last().is_none_or(|&last| track.points[last].frame + 1 != point.frame);
        let position = measured_position(point, calibration);
        if position.is_some() || !restart {
            places.push(index);
            samples.push(Sample { t: point.t, position, noise: 1.0, shape: Mat2::identity(), restart });
        }
    }
    if samples.is_empty() {
        return fitted_again(track, calibration, Model::Ballistic);
    }
    let middle = track.points.get(track.points.len() / 2).map(Point::scene_position).unwrap_or_default();
    let [body, slow_error] = [body_length(track), track.summary.slow_error_px.unwrap_or(0.0)]
        .map(|own| own * calibration.pixel_size(middle));
    Ok((
        places,
        estimate::estimate(&samples, &Options { model: Model::Ballistic, body, slow_error, ..Options::default() })?,
    ))
}

fn record_acceleration(summary: &mut Summary, acceleration: Vec2, covariance: Mat2) {
    let error = covariance.diagonal().map(f64::sqrt);
    let decimals = decimals_for(if error.max() > 0.0 { error.max() } else { acceleration.norm() / 1e4 }, 3);
    summary.acceleration = Some(acceleration.map(|value| round_to(value, decimals)).into());
    summary.acceleration_error = Some(error.map(|value| significant(value, 3)).into());
}

/// Fills in the summary, and gives what the user should know. `frame_of` gives a sample's frame.
pub(super) fn record(flight: Flight, summary: &mut Summary, frame_of: impl Fn(usize) -> u64) -> Vec<Misfit> {
    let Flight { acceleration, covariance, samples, skips, mut misfits } = flight;
    summary.flights = samples.iter().map(|range| [frame_of(range.start), frame_of(range.end - 1)]).collect();
    record_acceleration(summary, acceleration, covariance);

    let told = |skip: &Skip| {
        let verb = if skip.frames > 0 { "skip" } else { "repeat" };
        format!("{verb} {} at frame {}", counted(skip.frames.unsigned_abs() as usize, "frame"), frame_of(skip.row))
    };
    let what = match skips.len() {
        0 => return misfits,
        1..=MOST_SKIPS_NAMED => skips.iter().map(told).collect::<Vec<_>>().join(" and "),
        count => format!("skip or repeat frames in {count} places"),
    };
    misfits.push(Misfit::remark(format!("the camera seems to {what}; the acceleration and the speeds allow for that")));
    misfits
}
