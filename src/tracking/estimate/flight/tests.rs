use crate::math::geometry::{Vec2, sigmas_squared};
use crate::settings::Model;
use crate::tracking::estimate::tests::{DT, measured, slow_errors};
use crate::tracking::estimate::{Estimates, Flight, Options, estimate};
use crate::trajectory::Reason;

const GRAVITY: Vec2 = Vec2::new(0.0, 170.0);

/// Three seconds long, and 190 px high.
fn throw(t: f64) -> Vec2 {
    Vec2::new(20.0 + 90.0 * t, 220.0 - 255.0 * t) + GRAVITY * t * t / 2.0
}

fn path(frames: usize, place: impl Fn(usize, f64) -> Vec2) -> Vec<Vec2> {
    (0..frames).map(|frame| place(frame, frame as f64 * DT)).collect()
}

fn fitted(seen: &[Vec2], seed: u64, gravity: Option<Vec2>) -> (Flight, Estimates) {
    let options = Options { model: Model::Ballistic, body: 18.0, gravity, ..Options::default() };
    let estimates = estimate(&measured(seen, 0.1, seed), &options).unwrap();
    (estimates.flight.clone().unwrap(), estimates)
}

fn reasons(flight: &Flight) -> Vec<Reason> {
    flight.misfits.iter().filter_map(|misfit| misfit.reason).collect()
}

fn assert_one_true_flight(flight: &Flight, frames: usize, within: f64) {
    assert!(flight.samples.len() == 1 && flight.samples[0].len() + 2 >= frames, "{flight:?}");
    assert!(
        (flight.acceleration - GRAVITY).norm() < within * GRAVITY.norm() && flight.misfits.is_empty(),
        "{flight:?}"
    );
}

#[test]
fn slow_errors_cut_no_flight_and_are_in_its_stated_errors() {
    const THROWS: usize = 60;
    let truth = path(90, |_, t| throw(t));
    for (sigma, lasting) in [(0.0, 1.0), (0.5, 4.0), (1.2, 15.0)] {
        let (mut whole, mut held, mut points_held, mut squares) = (0, 0, 0, 0.0);
        for seed in 0..THROWS as u64 {
            let seen: Vec<Vec2> =
                truth.iter().zip(slow_errors(sigma, lasting, seed + 500)).map(|(a, b)| a + b).collect();
            let (flight, estimates) = fitted(&seen, seed, None);
            let miss = sigmas_squared(flight.acceleration - GRAVITY, &flight.covariance);
            let holds =
                estimates.states.iter().zip(&truth).map(|(own, at)| sigmas_squared(own.position - at, &own.covariance));
            whole +=
                usize::from(flight.samples.len() == 1 && flight.samples[0].len() > 85 && flight.misfits.is_empty());
            (held, squares) = (held + usize::from(miss < 9.21), squares + miss.min(9.21) / 2.0);
            points_held += holds.filter(|&miss| miss < 9.21).count();
        }
        let [whole, held, points_held, squares] =
            [whole as f64, held as f64, points_held as f64 / 90.0, squares].map(|sum| sum / THROWS as f64);
        println!(
            "{sigma} px: whole {whole:.2}, g held {held:.2}, points held {points_held:.2}, variance ratio {squares:.2}"
        );
        assert!(whole >= 0.95 && held >= 0.9 && points_held >= 0.85 && squares > 0.4);
    }
}

#[test]
fn passing_a_stick_or_merging_with_something_does_not_cut_a_flight() {
    let stick = |frame: usize| if (30..38).contains(&frame) { 2.0 * (frame as f64 - 33.5).signum() } else { 0.0 };
    let merger = |frame: usize| if (50..60).contains(&frame) { 40.0 } else { 0.0 };
    for pull in [&stick as &dyn Fn(usize) -> f64, &merger] {
        assert_one_true_flight(&fitted(&path(90, |frame, t| throw(t) + Vec2::x() * pull(frame)), 1, None).0, 90, 0.005);
    }
}

#[test]
fn a_skipped_or_repeated_frame_is_allowed_for() {
    for (at, frames) in [(20, 1), (45, 1), (70, 2), (31, -1)] {
        let truth = path(88, |frame, t| throw(t + if frame >= at { f64::from(frames) * DT } else { 0.0 }));
        let (flight, estimates) = fitted(&truth, 2, None);
        assert_one_true_flight(&flight, 88, 0.002);
        assert_eq!(flight.skips, [super::Skip { row: at, frames }]);
        assert!(estimates.states.iter().zip(&truth).all(|(state, at)| (state.position - at).norm() < 0.2));
        assert!(estimates.states.iter().all(|state| (state.velocity.x - 90.0).abs() < 0.2));
    }
}

#[test]
fn a_glancing_bounce_and_a_catch_cut_a_flight() {
    let (glanced, _) = fitted(&path(90, |_, t| throw(t) - Vec2::y() * 25.0 * (t - 1.7).max(0.0)), 3, None);
    assert!(glanced.samples.len() == 2 && glanced.samples[0].end.abs_diff(51) <= 3, "{glanced:?}");
    let (caught, _) =
        fitted(&path(90, |_, t| throw(t.min(2.8) + 0.05 * (1.0 - (-(t - 2.8).max(0.0) / 0.05).exp()))), 4, None);
    assert!(caught.samples.len() == 1 && caught.samples[0].end.abs_diff(85) <= 1, "{caught:?}");
    for flight in [glanced, caught] {
        assert!((flight.acceleration - GRAVITY).norm() < 0.5 && flight.misfits.is_empty(), "{flight:?}");
    }
}

#[test]
fn a_bounce_that_is_left_out_for_its_other_acceleration_widens_the_error() {
    // The second is 15 % larger in the picture.
    let nearer = |t: f64| throw(3.0) + (throw(t - 3.0) - throw(0.0)) * 1.15;
    let (flight, _) = fitted(&path(175, |_, t| if t < 3.0 { throw(t) } else { nearer(t) }), 8, None);
    let error = flight.covariance.m22.sqrt() / GRAVITY.y;
    assert!(flight.samples.len() == 1 && flight.misfits.is_empty() && (0.05..0.1).contains(&error), "{flight:?}");
}

#[test]
fn a_change_of_playing_rate_is_noticed_in_a_throw_and_in_a_drop() {
    let drop = |t: f64| Vec2::new(50.0, 10.0) + GRAVITY * t * t / 2.0;
    for place in [&throw as &dyn Fn(f64) -> Vec2, &drop] {
        for pace in [2.0, 4.0] {
            let (flight, _) = fitted(&path(84, |_, t| place(t.min(2.4) + pace * (t - 2.4).max(0.0))), 5, None);
            assert_eq!(reasons(&flight), [Reason::Rate], "{flight:?}");
            assert!(flight.misfits[0].text.contains(&format!("{pace} times as")), "{flight:?}");
        }
    }
}

#[test]
fn a_swing_a_straight_run_and_a_shuttlecock_are_no_flights() {
    let swing = path(200, |_, t| Vec2::new(100.0 * (3.0 * t).sin(), 10.0 * (6.0 * t).cos()));
    let straight = path(60, |_, t| Vec2::new(80.0 * t, 20.0 * t));
    let dragged = path(90, |_, t| Vec2::new(300.0, -500.0) * (1.0 - (-1.5 * t).exp()) + Vec2::y() * 150.0 * t);
    for seen in [swing, straight, dragged] {
        let (flight, _) = fitted(&seen, 6, None);
        assert_eq!(reasons(&flight), [Reason::Model], "{flight:?}");
    }
}

#[test]
fn a_contradicted_gravity_gives_way_to_the_flights_own() {
    let truth = path(90, |_, t| throw(t));
    let (flight, estimates) = fitted(&truth, 7, Some(GRAVITY * 1.3));
    assert_eq!(reasons(&flight), [Reason::Gravity]);
    assert!((flight.acceleration - GRAVITY).norm() < 0.3 && (estimates.states[0].position - truth[0]).norm() < 0.3);
}
