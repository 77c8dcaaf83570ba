use super::*;
use crate::math::geometry::{Segment, Vec2};
use crate::settings::{Association, Objects};
use nalgebra::Vector6;
use rand::prelude::*;
use rand_distr::StandardNormal;

fn rules(association: Association) -> LinkOptions {
    LinkOptions { kind: MeasurementKind::Points, gate: None, association, patience: 5, stride: 1 }
}

fn scan(frame: u64, positions: impl IntoIterator<Item = Vec2>) -> Scan {
    Scan {
        frame,
        t: frame as f64,
        measurements: positions.into_iter().map(|at| Measurement::new(at, Vec2::zeros())).collect(),
    }
}

/// One target, seen in 85 % of frames, among false points in a square around it. The first frames are clean.
fn cluttered(seed: u64, false_points: usize) -> (Vec<Vec2>, Vec<Scan>) {
    let mut random = StdRng::seed_from_u64(seed);
    let (mut position, mut velocity, mut truth, mut scans) =
        (Vec2::zeros(), Vec2::new(2.0, 0.0), Vec::new(), Vec::new());
    for frame in 0..100 {
        let [kick, error] =
            [0.15, 1.0].map(|sigma| Vec2::from_fn(|_, _| sigma * random.sample::<f64, _>(StandardNormal)));
        velocity += kick;
        position += velocity;
        let seen = (frame < 12 || random.random_bool(0.85)).then_some(position + error);
        let clutter = (0..false_points * usize::from(frame >= 12))
            .map(|_| position + Vec2::from_fn(|_, _| random.random_range(-30.0..30.0)));
        scans.push(scan(frame, clutter.chain(seen)));
        truth.push(position);
    }
    (truth, scans)
}

#[test]
fn in_clutter_pda_holds_the_target_more_often_than_nearest() {
    let dynamics = Dynamics {
        interval_s: 1.0,
        sigma: 1.0,
        agility: 0.15,
        speed: 2.0,
        adapts: false,
        clutter: Some(25.0 / 3600.0),
    };
    let held = |association| {
        let holds = |&seed: &u64| {
            let ((truth, scans), mut linker) = (cluttered(seed, 25), Linker::new(dynamics, rules(association)));
            scans.iter().for_each(|scan| linker.step(scan));
            let last = *linker.finish().iter().find(|path| path.first().frame == 0).unwrap().last();
            last.frame >= 95 && (last.measurement.position - truth[last.frame as usize]).norm() < 6.0
        };
        (0..60).filter(holds).count()
    };
    let (nearest, pda) = (held(Association::Nearest), held(Association::Pda));
    println!("of 60 targets, nearest held {nearest} and pda {pda}");
    assert!(pda >= nearest + 10 && pda >= 45);
}

#[test]
fn bare_points_in_clutter_give_one_track_at_any_scale() {
    for association in [Association::Nearest, Association::Pda] {
        for unit in [1.0, 1e-4] {
            let (truth, mut scans) = cluttered(1, 0);
            let mut random = StdRng::seed_from_u64(2);
            for scan in &mut scans {
                scan.measurements.extend((0..8).map(|_| {
                    Measurement::new(Vec2::from_fn(|_, _| random.random_range(-150.0..300.0)), Vec2::zeros())
                }));
                scan.measurements.iter_mut().for_each(|seen| seen.position *= unit);
            }
            let paths = link_all(&scans, 1.0, rules(association), Objects::Auto, 20);
            assert_eq!(paths.len(), 1);
            let on_target = paths[0]
                .sightings
                .iter()
                .filter(|s| (s.measurement.position / unit - truth[s.frame as usize]).norm() < 4.0);
            assert!(on_target.count() > 75);
        }
    }
}

#[test]
fn hundreds_of_points_keep_their_identities() {
    let mut random = StdRng::seed_from_u64(3);
    let mut draw = |reach: f64| Vec2::from_fn(|_, _| random.random_range(-reach..reach));
    let movers: Vec<(Vec2, Vec2)> = (0..300).map(|_| (draw(500.0), draw(3.0))).collect();
    let at = |&(start, velocity): &(Vec2, Vec2), frame: u64| start + velocity * frame as f64;
    let scans: Vec<Scan> =
        (0..40).map(|frame| scan(frame, movers.iter().map(|mover| at(mover, frame) + draw(0.4)))).collect();
    let paths = link_all(&scans, 1.0, rules(Association::Nearest), Objects::Auto, 20);
    let is_whole = |path: &&Path| {
        path.sightings.len() >= 38
            && movers
                .iter()
                .any(|mover| path.sightings.iter().all(|s| (s.measurement.position - at(mover, s.frame)).norm() < 3.0))
    };
    assert!(paths.iter().filter(is_whole).count() >= 297);
}

#[test]
fn the_jacobian_of_a_line_matches_finite_differences() {
    let (line, state) = (
        Segment { middle: Vec2::new(30.0, -12.0), angle: 2.9, length: 50.0 },
        Vector6::new(100.0, 80.0, 0.6, 1.0, 2.0, 0.1),
    );
    let measure = |state| rigid::measure(&line, Vec2::new(120.0, 60.0), &state);
    for axis in 0..6 {
        let nudge = Vector6::ith(axis, 1e-6);
        assert!(
            ((measure(state + nudge).value - measure(state - nudge).value) / 2e-6
                - measure(state).jacobian.column(axis))
            .norm()
                < 1e-6
        );
    }
}
