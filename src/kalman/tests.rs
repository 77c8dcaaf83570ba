use super::*;
use nalgebra::{Matrix1, Matrix2, Matrix2x4, Matrix4, Vector1, Vector2, Vector4};
use proptest::prelude::*;

#[track_caller]
fn assert_close(found: &[f64], expected: &[f64], tolerance: f64) {
    assert!(
        found.len() == expected.len() && found.iter().zip(expected).all(|(a, b)| (a - b).abs() <= tolerance),
        "{found:?} is not {expected:?}"
    );
}

fn coasting(dt: f64) -> Matrix4<f64> {
    Matrix2::new(1.0, dt, 0.0, 1.0).kronecker(&Matrix2::identity())
}

fn white_acceleration(dt: f64, density: f64) -> Transition<4> {
    let noise = Matrix2::new(dt.powi(3) / 3.0, dt * dt / 2.0, dt * dt / 2.0, dt) * density;
    Transition::new(coasting(dt), noise.kronecker(&Matrix2::identity()))
}

fn camera(sigma: f64) -> Sensor<4, 2> {
    Sensor::new(Matrix2x4::identity(), Matrix2::identity() * sigma * sigma)
}

fn filtered(track: &[(f64, Option<[f64; 2]>)], density: f64, sigma: f64) -> Vec<Step<4>> {
    let mut estimate = Estimate::new(Vector4::zeros(), Matrix4::identity() * 100.0);
    let step = |&(dt, measurement): &(f64, Option<[f64; 2]>)| {
        let mut step = Step::new(coasting(dt), estimate.predict(&white_acceleration(dt, density)));
        if let Some(measurement) = measurement {
            step.filtered = step.predicted.update(&camera(sigma), &measurement.into()).unwrap().estimate;
        }
        estimate = step.filtered;
        step
    };
    track.iter().map(step).collect()
}

#[test]
fn the_truck_step_gives_the_reference_values() {
    let start = Estimate::new(
        Vector4::new(100.0, 170.0, 0.0, 0.0),
        Matrix4::from_diagonal(&Vector4::new(9.0, 9.0, 25.0, 25.0)),
    );
    let predicted = start.predict(&Transition::new(coasting(1.0), Matrix4::identity() * 0.25));
    let update = predicted.update(&camera(1.0), &Vector2::new(103.0, 163.0)).unwrap();
    assert_close(update.estimate.mean.as_slice(), &[102.9149, 163.1986, 2.1277, -4.9645], 5e-5);
    for axis in [0, 1] {
        let entries = |p: Matrix4<f64>| [p[(axis, axis)], p[(axis, axis + 2)], p[(axis + 2, axis + 2)]];
        assert_close(&entries(predicted.covariance), &[34.25, 25.0, 25.25], 1e-12);
        assert_close(&[2.0 * predicted.covariance[(axis, axis)].sqrt()], &[11.70], 5e-3);
        assert_close(&[update.gain[(axis, axis)], update.gain[(axis + 2, axis)]], &[0.9716, 0.7092], 5e-5);
        assert_close(&entries(update.estimate.covariance), &[0.9716, 0.7092, 7.5195], 5e-5);
    }
}

#[test]
fn gates_hold_the_reference_shares_of_measurements() {
    // The update's own density, summed over a grid, inside each gate.
    let prior = Estimate::new(Vector4::zeros(), Matrix4::from_diagonal(&Vector4::new(3.0, 0.5, 1.0, 1.0)));
    let grid = (-200..=200).flat_map(|x| (-150..=150).map(move |y| Vector2::new(f64::from(x), f64::from(y)) * 0.04));
    let updates: Vec<_> = grid
        .map(|z| prior.update(&camera(1.0), &z).unwrap())
        .map(|update| (update.distance_squared.sqrt(), update.log_likelihood.exp()))
        .collect();
    let share = |sigmas: f64| {
        updates.iter().filter(|update| update.0 <= sigmas).map(|update| update.1 * 0.04 * 0.04).sum::<f64>()
    };
    assert_close(&[2.0, 2.45, 3.03].map(share), &[0.865, 0.95, 0.99], 1e-3);
}

#[test]
fn the_scalar_filter_and_the_wiener_estimator_agree_with_the_reference_and_each_other() {
    let (signal, sensor) =
        (Transition::new(Matrix1::new(0.9), Matrix1::new(0.19)), Sensor::new(Matrix1::new(1.0), Matrix1::new(1.0)));
    let wiener = |taps: i32| Wiener::new(&(0..taps).map(|lag| 0.9f64.powi(lag)).collect::<Vec<_>>(), 1.0).unwrap();
    let (mut estimate, mut newest_first, mut variances) =
        (Estimate::new(Vector1::zeros(), Matrix1::new(1.0)), Vec::new(), Vec::new());
    for (measurement, taps) in [0.3, -1.2, 2.0, 0.7, 1.1, -0.4].into_iter().zip(1..) {
        estimate = estimate.predict(&signal).update(&sensor, &Vector1::new(measurement)).unwrap().estimate;
        newest_first.insert(0, measurement);
        variances.push(estimate.covariance.x);
        assert_close(
            &[wiener(taps).estimate(&newest_first).unwrap(), wiener(taps).error_variance()],
            &[estimate.mean.x, estimate.covariance.x],
            1e-12,
        );
    }
    assert_close(&variances[..4], &[0.5, 0.3730, 0.3298, 0.3137], 5e-5);
    assert_close(wiener(1).taps(), &[0.5], 5e-5);
    assert_close(wiener(2).taps(), &[0.3730, 0.2821], 5e-5);
    let settled = steady_state(&signal, &sensor).unwrap();
    assert_close(&[settled.gain.x, settled.covariance.x], &[0.3036, 0.3036], 5e-5);
}

#[test]
fn the_best_line_is_the_reference_one() {
    let (slope, intercept) = best_line(&[-2.0, -1.0, 0.0, 1.0, 2.0, 3.0], &[4.0, 1.0, 0.0, 1.0, 4.0, 9.0]).unwrap();
    assert_close(&[slope, intercept], &[0.319, -0.511], 5e-4);
}

#[test]
fn filter_and_smoother_match_filterpy_with_gaps_and_uneven_steps() {
    #[derive(serde::Deserialize)]
    struct Row {
        dt: f64,
        z: Option<[f64; 2]>,
        filtered: [Vec<f64>; 2],
        smoothed: [Vec<f64>; 2],
    }
    let rows: Vec<Row> = serde_json::from_str(include_str!("../../tests/data/filterpy.json")).unwrap();
    let steps = filtered(&rows.iter().map(|row| (row.dt, row.z)).collect::<Vec<_>>(), 40.0, 0.7);
    for ((row, step), smoothed) in rows.iter().zip(&steps).zip(smooth(&steps).unwrap()) {
        for (ours, [mean, covariance]) in [(step.filtered, &row.filtered), (smoothed, &row.smoothed)] {
            assert_close(ours.mean.as_slice(), mean, 1e-8);
            assert_close(ours.covariance.as_slice(), covariance, 1e-8);
        }
    }
}

#[test]
fn what_cannot_be_computed_is_an_error() {
    let certain = Estimate::new(Vector4::zeros(), Matrix4::zeros());
    assert_eq!(certain.update(&camera(0.0), &Vector2::zeros()).unwrap_err(), Error::NotPositiveDefinite);
    let (growing, blind) =
        (Transition::new(Matrix1::new(2.0), Matrix1::new(1.0)), Sensor::new(Matrix1::zeros(), Matrix1::new(1.0)));
    assert_eq!(steady_state(&growing, &blind).unwrap_err(), Error::NoSteadyState);
    assert_eq!(Wiener::new(&[], 1.0).unwrap_err(), Error::LengthMismatch);
}

proptest! {
    #![proptest_config(crate::seeded_cases(128))]

    #[test]
    fn covariances_stay_symmetric_and_positive_and_never_grow_by_knowing_more(
        track in prop::collection::vec((0.01..2.0, prop::option::weighted(0.8, [-500.0..500.0, -500.0..500.0])), 1..40),
        density in 1e-3..1e3,
        sigma in 1e-2..1e2,
    ) {
        let steps = filtered(&track, density, sigma);
        for (step, smoothed) in steps.iter().zip(smooth(&steps).unwrap()) {
            let stages = [step.predicted, step.filtered, smoothed].map(|estimate| estimate.covariance);
            for covariance in stages {
                prop_assert!(covariance == covariance.transpose() && covariance.cholesky().is_some());
            }
            for pair in stages.windows(2) {
                prop_assert!((pair[0] - pair[1]).symmetric_eigenvalues().min() > -1e-9 * pair[0].norm());
            }
        }
    }

    #[test]
    fn short_predictions_add_up_to_a_long_one(dt in 0.01..2.0, steps in 1..20usize, density in 1e-3..1e3) {
        let start = Estimate::new(Vector4::new(1.0, 2.0, 3.0, -4.0), Matrix4::identity());
        let (short, long) = (start.predict_ahead(&white_acceleration(dt, density), steps), start.predict(&white_acceleration(dt * steps as f64, density)));
        prop_assert!((short.mean - long.mean).norm() < 1e-9 && (short.covariance - long.covariance).norm() < 1e-9 * long.covariance.norm());
    }
}
