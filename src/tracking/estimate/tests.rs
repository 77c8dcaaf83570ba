use super::motion::{Ballistic, KnownAcceleration};
use super::*;
use crate::math::geometry::{Mat2, Vec2, sigmas_squared};
use crate::measurement::{Measurement, Sighting};
use nalgebra::{DMatrix, DVector, SVector};
use proptest::prelude::{prop, prop_assert, proptest};
use rand::prelude::*;
use rand_distr::StandardNormal;

pub(super) const DT: f64 = 1.0 / 30.0;
const PARAMETERS: Parameters = Parameters { process: 3.0, extra: 2.0, gravity: Vec2::new(0.0, 9.8) };

fn normal<const N: usize>(random: &mut StdRng) -> SVector<f64, N> {
    SVector::from_fn(|_, _| random.sample(StandardNormal))
}

pub(super) fn measured(truth: &[Vec2], sigma: f64, seed: u64) -> Vec<Sample> {
    let mut random = StdRng::seed_from_u64(seed);
    let sample = |(index, at): (usize, &Vec2)| Sample {
        t: index as f64 * DT,
        position: Some(at + normal(&mut random) * sigma),
        noise: 1.0,
        shape: Mat2::identity(),
        restart: index == 0,
    };
    truth.iter().enumerate().map(sample).collect()
}

/// An endless error of this standard deviation, which fades in this many frames.
pub(super) fn slow_errors(sigma: f64, frames: f64, seed: u64) -> impl Iterator<Item = Vec2> {
    let (mut random, kept) = (StdRng::seed_from_u64(seed), (-1.0 / frames).exp());
    let first = normal(&mut random) * sigma;
    std::iter::successors(Some(first), move |last| {
        Some(last * kept + normal(&mut random) * sigma * (1.0 - kept * kept).sqrt())
    })
}

/// A path drawn from the model's own law, by small steps that owe nothing to its matrices.
fn simulated(model: Model, density: f64, seed: u64) -> Vec<Vec2> {
    const SUBSTEPS: usize = 20;
    let (mut random, dt) = (StdRng::seed_from_u64(seed), DT / SUBSTEPS as f64);
    let (mut position, mut velocity, mut acceleration) = (Vec2::zeros(), Vec2::new(60.0, 0.0), Vec2::zeros());
    let step = |_| {
        let kick = normal(&mut random) * (density * dt).sqrt();
        match model {
            Model::Drift => position += kick,
            Model::Tethered => position += kick - position * dt / 0.3,
            Model::Turn => velocity = crate::math::geometry::rotation(2.0 * dt) * velocity + kick,
            Model::Acceleration => (velocity, acceleration) = (velocity + acceleration * dt, acceleration + kick),
            _ => velocity += kick,
        }
        if !matches!(model, Model::Drift | Model::Tethered) {
            position += velocity * dt;
        }
        position
    };
    (0..3000 * SUBSTEPS).map(step).collect::<Vec<_>>().into_iter().step_by(SUBSTEPS).collect()
}

#[test]
fn erratic_motion_is_not_taken_for_noise_or_glitches_where_a_tolerance_is_known() {
    let mut random = StdRng::seed_from_u64(4);
    // Calm, but for one second in which the camera is shaken.
    let place = |index: usize| {
        Vec2::new(index as f64, 0.0) + normal::<2>(&mut random) * if (100..130).contains(&index) { 25.0 } else { 0.0 }
    };
    let truth: Vec<Vec2> = (0..300).map(place).collect();
    for part in [&truth[..], &truth[100..130]] {
        let estimates =
            estimate(&measured(part, 0.5, 1), &Options { tolerance: Some(6.0), ..Options::default() }).unwrap();
        assert!(estimates.states.iter().zip(part).all(|(state, at)| (state.position - at).norm() < 8.0));
    }
}

fn rms_error(estimates: &Estimates, truth: &[Vec2]) -> f64 {
    (estimates.states.iter().zip(truth).map(|(state, at)| (state.position - at).norm_squared()).sum::<f64>()
        / truth.len() as f64)
        .sqrt()
}

fn assert_jacobian<const N: usize, M: Motion<N>>(state: SVector<f64, N>) {
    let advance = |state: SVector<f64, N>| M::advance(&state, 0.7, &PARAMETERS);
    for axis in 0..N {
        let nudge = SVector::from_fn(|row, _| if row == axis { 1e-6 } else { 0.0 });
        let slope = (advance(state + nudge).value - advance(state - nudge).value) / 2e-6;
        assert!((slope - advance(state).jacobian.column(axis)).norm() < 1e-6, "axis {axis} at {state}");
    }
}

#[test]
fn every_jacobian_matches_finite_differences() {
    let random = &mut StdRng::seed_from_u64(1);
    assert_jacobian::<2, Drift>(normal(random));
    assert_jacobian::<4, Velocity>(normal(random));
    assert_jacobian::<4, KnownAcceleration>(normal(random));
    assert_jacobian::<4, Tethered>(normal(random));
    assert_jacobian::<6, Acceleration>(normal(random));
    assert_jacobian::<6, Ballistic>(normal(random));
    for rate in [0.0, 1e-4, 1.5e-3, -0.4, 3.0] {
        assert_jacobian::<5, Turn>((normal::<4>(random) * 5.0).push(rate));
    }
}

#[test]
fn two_short_steps_of_each_model_equal_one_long_one() {
    fn check<const N: usize, M: Motion<N>>() {
        let second = M::advance(&SVector::zeros(), 0.5, &PARAMETERS).jacobian;
        let both = second * M::noise(0.2, &PARAMETERS) * second.transpose() + M::noise(0.5, &PARAMETERS);
        assert!((both - M::noise(0.7, &PARAMETERS)).norm() < 1e-12);
    }
    check::<2, Drift>();
    check::<4, Velocity>();
    check::<6, Acceleration>();
    check::<4, Tethered>();
}

#[test]
fn fitted_noise_does_as_well_as_the_true_noise_and_its_error_bars_hold() {
    let cases = [
        (Model::Velocity, 50.0, 1.0),
        (Model::Velocity, 3e4, 0.5),
        (Model::Velocity, 1e-3, 0.002),
        (Model::Drift, 20.0, 1.5),
        (Model::Acceleration, 500.0, 1.0),
        (Model::Tethered, 60.0, 1.0),
        (Model::Turn, 30.0, 1.0),
    ];
    for ((model, density, sigma), seed) in cases.into_iter().zip(0..) {
        let truth = simulated(model, density, seed);
        let (samples, free) = (measured(&truth, sigma, seed + 100), Options { model, ..Options::default() });
        let fitted = estimate(&samples, &free).unwrap();
        let informed =
            estimate(&samples, &Options { process_noise: Some(density), measurement_noise: Some(sigma), ..free })
                .unwrap();
        let inside = fitted
            .states
            .iter()
            .zip(&truth)
            .filter(|(state, at)| sigmas_squared(state.position - *at, &state.covariance) <= 4.0);
        let (share, ratio) =
            (inside.count() as f64 / truth.len() as f64, rms_error(&fitted, &truth) / rms_error(&informed, &truth));
        println!("{model}: error {ratio:.3} of the informed smoother's, 2σ holds {share:.3}, {:?}", fitted.noise);
        assert!(ratio < 1.05 && (0.82..=0.91).contains(&share));
        assert!(
            (fitted.noise.measurement / sigma - 1.0).abs() < 0.1 && (fitted.noise.process / density).ln().abs() < 0.4
        );
        assert_eq!(misfit(&samples, &fitted, &free, 0.0), None);
    }
}

fn share_within_two_sigma(estimates: &Estimates, truth: &[Vec2]) -> f64 {
    let misses =
        estimates.states.iter().zip(truth).map(|(state, at)| sigmas_squared(state.position - at, &state.covariance));
    misses.filter(|&miss| miss <= 4.0).count() as f64 / truth.len() as f64
}

#[test]
fn a_slow_error_is_in_the_error_bars_of_position_and_speed() {
    let place = |t: f64| Vec2::new(t.cos(), t.sin()) * 120.0;
    let truth: Vec<Vec2> = (0..3000).map(|index| place(f64::from(index) * DT)).collect();
    // At 4 px a frame, a body of 20 px crosses its own length in five.
    let seen: Vec<Vec2> = truth.iter().zip(slow_errors(0.5, 5.0, 1)).map(|(at, error)| at + error).collect();
    let shares = |slow_error: f64| {
        let fitted =
            estimate(&measured(&seen, 0.1, 2), &Options { slow_error, body: 20.0, ..Options::default() }).unwrap();
        let speeds = fitted.states.iter().zip(&truth);
        let held =
            speeds.filter(|(state, at)| (state.velocity - Vec2::new(-at.y, at.x)).norm() <= 2.0 * state.speed_sigma);
        [share_within_two_sigma(&fitted, &truth), held.count() as f64 / truth.len() as f64]
    };
    let (without, with) = (shares(0.0), shares(0.5));
    println!(
        "2σ holds the position and the velocity in {with:.3?} of frames, and in {without:.3?} without the slow error"
    );
    assert!(without[0] < 0.4 && with.iter().all(|share| (0.82..0.99).contains(share)));
}

#[test]
fn the_slow_error_is_nothing_for_a_steady_body_and_grows_with_changes_of_area_and_with_trembling() {
    let truth: Vec<Vec2> = (0..200).map(|index| Vec2::new(f64::from(index), 0.01 * f64::from(index * index))).collect();
    let error = |noise: f64, swelling: f64| {
        let sighting = |(frame, sample): (u64, Sample)| {
            let size = Vec2::new(50.0, 50.0 * (1.0 + swelling * sample.t.sin()));
            Sighting { frame, t: sample.t, measurement: Measurement::new(sample.position.unwrap(), size) }
        };
        slow_error(&(0..).zip(measured(&truth, noise, 1)).map(sighting).collect::<Vec<_>>(), 50.0, 0.065)
    };
    assert_eq!([error(0.03, 0.0), error(0.03, 0.4)], [0.0, 1.0]);
    assert!((0.3..0.5).contains(&error(0.2, 0.0)) && error(3.0, 0.0) < 1.0);
}

#[test]
fn a_measurement_counts_by_its_own_covariance_whatever_their_scale() {
    let (truth, mut random) = (simulated(Model::Velocity, 500.0, 1), StdRng::seed_from_u64(3));
    let sighting = |(index, at): (usize, &Vec2)| {
        // Now and then half hidden, and so unsure along one diagonal.
        let spread = if index % 40 < 12 { Mat2::new(3.0, 0.4, 3.0, -0.4) } else { Mat2::identity() * 0.5 };
        let seen = Measurement::new(at + spread * normal::<2>(&mut random), Vec2::repeat(10.0));
        let measurement = Measurement { covariance: Some(spread * spread.transpose() / 30.0), ..seen };
        Sighting { frame: index as u64, t: index as f64 * DT, measurement }
    };
    let sightings: Vec<Sighting> = truth.iter().enumerate().map(sighting).collect();
    let fitted = |weigh: &dyn Fn(&Measurement) -> (f64, Mat2)| {
        let sample = |own: &Sighting| {
            let (noise, shape) = weigh(&own.measurement);
            Sample { t: own.t, position: Some(own.measurement.position), noise, shape, restart: own.frame == 0 }
        };
        estimate(&sightings.iter().map(sample).collect::<Vec<_>>(), &Options::default()).unwrap()
    };
    let weights = Weights::of(&sightings);
    let (weighed, alike) = (fitted(&|seen| weights.noise_and_shape(seen)), fitted(&|_| (1.0, Mat2::identity())));
    let (share, hidden) = (share_within_two_sigma(&weighed, &truth), weighed.states[406].covariance);
    assert!(rms_error(&weighed, &truth) < 0.7 * rms_error(&alike, &truth) && (0.82..0.92).contains(&share), "{share}");
    assert!(
        (weighed.noise.measurement - 0.5).abs() < 0.05 && hidden.m12 > 0.5 * hidden.m11,
        "{:?} {hidden}",
        weighed.noise
    );
}

#[test]
fn glitches_are_set_aside_and_do_not_inflate_the_noise() {
    let truth = simulated(Model::Velocity, 500.0, 1);
    let mut samples = measured(&truth, 1.0, 2);
    let clean = rms_error(&estimate(&samples, &Options::default()).unwrap(), &truth);
    let is_glitch = |index: usize| index < 2990 && (index % 23 == 7 || index % 230 == 8);
    for index in (0..samples.len()).filter(|&index| is_glitch(index)) {
        samples[index].position =
            Some(truth[index] + crate::math::geometry::rotation(index as f64) * Vec2::x() * (10 + index % 190) as f64);
    }
    let fitted = estimate(&samples, &Options::default()).unwrap();
    assert!(
        rms_error(&fitted, &truth) < 1.1 * clean && (fitted.noise.measurement - 1.0).abs() < 0.1,
        "{} {:?}",
        rms_error(&fitted, &truth) / clean,
        fitted.noise
    );
    assert!(fitted.states.iter().enumerate().filter(|(index, state)| state.outlier != is_glitch(*index)).count() < 4);
}

#[test]
fn sudden_turns_stay_sharp_while_the_straights_are_smoothed() {
    let truth: Vec<Vec2> =
        (0..400).map(|index| Vec2::new(f64::from(index), 6.0 * (f64::from(index % 80) - 40.0).abs())).collect();
    let fitted = estimate(&measured(&truth, 1.0, 3), &Options::default()).unwrap();
    assert!(
        rms_error(&fitted, &truth) < 0.6
            && (40..400).step_by(40).all(|corner| (fitted.states[corner].position - truth[corner]).norm() < 2.5)
    );
}

#[test]
fn recursive_least_squares_equals_the_batch_fit() {
    let truth: Vec<Vec2> = (0..40)
        .map(|index| f64::from(index) * DT)
        .map(|t| Vec2::new(5.0 + 200.0 * t, 400.0 - 600.0 * t + 490.0 * t * t))
        .collect();
    let samples = measured(&truth, 0.5, 4);
    let fitted =
        estimate(&samples, &Options { model: Model::Ballistic, measurement_noise: Some(0.5), ..Options::default() })
            .unwrap();
    let design = DMatrix::from_fn(40, 3, |row, power| [1.0, samples[row].t, samples[row].t.powi(2) / 2.0][power]);
    let (flight, unit_covariance) = (fitted.flight.unwrap(), (design.transpose() * &design).try_inverse().unwrap());
    for axis in [0, 1] {
        let batch =
            &unit_covariance * design.transpose() * DVector::from_fn(40, |row, _| samples[row].position.unwrap()[axis]);
        assert!((flight.acceleration[axis] - batch[2]).abs() < 1e-3);
        assert!((flight.covariance[(axis, axis)] / (0.25 * unit_covariance[(2, 2)]) - 1.0).abs() < 1e-4);
        assert!(
            fitted
                .states
                .iter()
                .zip(&(&design * batch))
                .all(|(state, curve)| (state.position[axis] - curve).abs() < 1e-3)
        );
    }
}

#[test]
fn the_flights_between_bounces_share_one_gravity() {
    let height = |t: f64| 490.0 * (t % 0.9) * (0.9 - t % 0.9);
    let truth: Vec<Vec2> =
        (0..108).map(|index| f64::from(index) * DT).map(|t| Vec2::new(100.0 * t, 400.0 - height(t + 0.01))).collect();
    let fitted =
        estimate(&measured(&truth, 0.4, 5), &Options { model: Model::Ballistic, ..Options::default() }).unwrap();
    let flight = fitted.flight.as_ref().unwrap();
    assert_eq!(flight.samples.len(), 4);
    assert!(
        (flight.acceleration.y - 980.0).abs() < 3.0 * flight.covariance.m22.sqrt() && rms_error(&fitted, &truth) < 0.3
    );
}

#[test]
fn a_misfit_names_the_model_that_made_the_data() {
    for (made_by, density, used) in [
        (Model::Turn, 1.0, Model::Velocity),
        (Model::Velocity, 3e3, Model::Drift),
        (Model::Tethered, 200.0, Model::Velocity),
        (Model::Turn, 1.0, Model::Ballistic),
    ] {
        let (samples, options) =
            (measured(&simulated(made_by, density, 6)[..900], 0.5, 7), Options { model: used, ..Options::default() });
        let Misfit { text: warning, reason, .. } =
            misfit(&samples, &estimate(&samples, &options).unwrap(), &options, 0.0).unwrap();
        assert_eq!(reason.is_some(), used != Model::Velocity);
        assert!(warning.ends_with(&format!("--model {made_by} fits better")), "{made_by} under {used}: {warning}");
        assert_eq!(warning.contains("--start and --end of one flight"), used == Model::Ballistic);
    }
}

proptest! {
    #![proptest_config(crate::seeded_cases(200))]

    #[test]
    fn any_track_in_any_unit_gives_finite_estimates(
        steps in prop::collection::vec((-6.0..4.0f64, prop::option::weighted(0.8, [-3..3, -3..3]), -2.0..6.0f64), 1..25),
        unit in -9..9i32,
        model in prop::sample::select(Model::NAMES),
        process_noise in prop::option::weighted(0.3, prop::sample::select(&[0.0, 1e-9, 1.0, 1e12][..])),
        measurement_noise in prop::option::weighted(0.3, prop::sample::select(&[1e-12, 1.0, 1e9][..])),
    ) {
        let mut t = 0.0;
        let sample = |(index, &(pause, place, reach)): (usize, &(f64, Option<[i32; 2]>, f64))| {
            t += pause.exp();
            let position = place.or((index == 0).then_some([1, 1])).map(|place| Vec2::from(place.map(f64::from)) * reach.exp() * 10f64.powi(unit));
            Sample { t, position, noise: 1.0, shape: Mat2::identity(), restart: index == 0 }
        };
        let samples: Vec<_> = steps.iter().enumerate().map(sample).collect();
        let options = Options { model: model.parse().unwrap(), process_noise, measurement_noise, ..Options::default() };
        for state in estimate(&samples, &options).unwrap().states {
            prop_assert!((state.position + state.velocity + state.predicted).sum().is_finite() && state.covariance.m11 >= 0.0);
        }
    }
}
