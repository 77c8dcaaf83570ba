//! What a track's summary says of its free flights.

use crate::math::geometry::{Mat2, Vec2};
use crate::math::number_format::counted;
use crate::math::statistics::{decimals_for, round_to, significant};
use crate::settings::{Calibration, Model};
use crate::tracking::estimate::{self, Flight, Misfit, Options, Sample, Skip};
use crate::trajectory::analysis::body_length;
use crate::trajectory::analysis::motion::measured_position;
use crate::trajectory::{Summary, Track};
use anyhow::Result;

/// With more skipped frames than this, only their number is given.
const MOST_SKIPS_NAMED: usize = 4;

/// The same flight in real units, if there are any.
pub(super) fn in_real_units(
    flight: &Flight,
    samples: &[Sample],
    options: &Options,
    calibration: Option<&Calibration>,
) -> Result<Flight> {
    // Perspective bends a parabola, so it is fitted again where it is one.
    if let Some(calibration) = calibration.filter(|own| !own.is_linear()) {
        let real = |sample: &Sample| Sample { position: sample.position.map(|at| calibration.position(at)), ..*sample };
        let pixel = calibration.pixel_size(samples[flight.samples[0].start].position.unwrap_or_default());
        let (body, slow_error) = (options.body * pixel, options.slow_error * pixel);
        let options = Options { model: options.model, body, slow_error, ..Options::default() };
        if let Some(refitted) = estimate::estimate(&samples.iter().map(real).collect::<Vec<_>>(), &options)?.flight {
            return Ok(refitted);
        }
    }
    let to_real = calibration.map_or(Mat2::identity(), |calibration| calibration.jacobian(Vec2::zeros()));
    let (acceleration, covariance) = (to_real * flight.acceleration, to_real * flight.covariance * to_real.transpose());
    Ok(Flight { acceleration, covariance, ..flight.clone() })
}

/// Takes a stored track's acceleration from one calibration to another.
pub(super) fn rescale(track: &mut Track, from: &Calibration, to: &Calibration) -> Result<()> {
    let summary = &track.summary;
    let Some((value, error)) =
        summary.acceleration.zip(summary.acceleration_error).filter(|_| !summary.flights.is_empty())
    else {
        return Ok(());
    };
    let map = to.jacobian(Vec2::zeros()) * from.jacobian(Vec2::zeros()).try_inverse().unwrap_or_default();
    let mut fitted =
        (map * Vec2::from(value), map * Mat2::from_diagonal(&Vec2::from(error).map(|own| own * own)) * map.transpose());
    if !from.is_linear() || !to.is_linear() {
        let samples = track.runs().flat_map(|run| {
            run.iter().skip_while(|point| point.measured.is_none()).enumerate().map(|(index, point)| Sample {
                t: point.t,
                position: measured_position(point, to),
                noise: 1.0,
                shape: Mat2::identity(),
                restart: index == 0,
            })
        });
        let pixel = track.at(summary.flights[0][0]).map_or(1.0, |point| to.pixel_size(point.scene_position()));
        let (body, slow_error) = (pixel * body_length(track), pixel * summary.slow_error_px.unwrap_or(0.0));
        let options = Options { model: Model::Ballistic, body, slow_error, ..Options::default() };
        let refitted = estimate::estimate(&samples.collect::<Vec<_>>(), &options)?.flight;
        fitted = refitted.map_or(fitted, |own| (own.acceleration, own.covariance));
    }
    record_acceleration(&mut track.summary, fitted.0, fitted.1);
    Ok(())
}

fn record_acceleration(summary: &mut Summary, acceleration: Vec2, covariance: Mat2) {
    let error = covariance.diagonal().map(f64::sqrt);
    let decimals = decimals_for(if error.max() > 0.0 { error.max() } else { acceleration.norm() / 1000.0 }, 3);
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
