use super::*;
use crate::math::geometry::Vec2;
use crate::measurement::{Evidence, MARKINGS, Measurement, Sighting};
use rand::rngs::StdRng;
use rand::{RngExt, SeedableRng};

const INTERVAL_S: f64 = 0.04;
const LAP: u64 = 50;

/// Two paths that walk away from one place and back, lap after lap, and rest on each other in between. The first is on
/// the dark animal in the laps for which `is_right` says so.
fn paths(is_right: &[bool], reach: f64, shades: [f64; 2]) -> Vec<Path> {
    let mut random = StdRng::seed_from_u64(5);
    let mut path = |index: usize| {
        let sighting = |frame: u64| {
            let (lap, step) = (((frame + 20) / LAP) as usize, ((frame + 20) % LAP).min(40) as f64);
            let away = reach * (step / 40.0 * std::f64::consts::PI).sin().powi(2);
            let position = Vec2::new(200.0 + if index == 0 { -away } else { away }, 100.0);
            let shade = shades[usize::from(is_right[lap] == (index == 1))];
            let markings = [(); MARKINGS].map(|()| (shade + random.random_range(-6.0..6.0)) as u8);
            let (evidence, shared) = (Some(Evidence { markings, ..Evidence::default() }), away < 5.0);
            let measurement = Measurement { evidence, shared, ..Measurement::new(position, Vec2::repeat(10.0)) };
            Sighting { frame, t: frame as f64 * INTERVAL_S, measurement }
        };
        Path::of((0..is_right.len() as u64 * LAP - 40).map(sighting).collect())
    };
    vec![path(0), path(1)]
}

/// Whether the first path is on the left in the middle of each lap.
fn sides(paths: &[Path], laps: usize) -> Vec<bool> {
    (0..laps as u64).map(|lap| paths[0].at(lap * LAP).unwrap().measurement.position.x < 200.0).collect()
}

const MIXED: [bool; 8] = [true, false, false, true, false, true, true, false];

#[test]
fn every_wrong_contact_is_put_right_where_looks_differ() {
    let mut both = paths(&MIXED, 80.0, [50.0, 62.0]);
    assert!(untangle(&mut both, &[], INTERVAL_S).unwrap() > 0.95);
    assert_eq!(sides(&both, MIXED.len()), MIXED);
    assert!(both.iter().all(|path| path.close_calls.is_empty()));
}

#[test]
fn looks_that_tell_nothing_are_not_used() {
    let mut both = paths(&MIXED, 80.0, [50.0, 50.0]);
    assert!(untangle(&mut both, &[], INTERVAL_S).unwrap() < 0.75);
    assert_eq!(sides(&both, MIXED.len()), [true; 8]);
}

#[test]
fn one_mark_mends_several_swaps_where_no_piece_is_long_enough_to_learn_from() {
    let mut both = paths(&MIXED, 14.0, [50.0, 80.0]);
    assert_eq!(untangle(&mut both, &[], INTERVAL_S), None);
    assert_eq!(sides(&both, MIXED.len()), [true; 8]);
    untangle(&mut both, &[Pin { frame: 7 * LAP, path: 1, animal: 0 }], INTERVAL_S);
    assert_eq!(sides(&both, MIXED.len()), MIXED);
}
