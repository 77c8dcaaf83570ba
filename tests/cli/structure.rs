//! The detectors for scenes with no single object: feature trajectories and groups of lines.

use crate::scene::*;
use crate::workspace::*;
use std::f64::consts::PI;

#[test]
fn features_land_on_the_moving_things_with_or_without_a_pan() {
    let things = [
        |frame: usize| (60.0 + 3.0 * frame as f64, 70.0),
        |frame: usize| (250.0 - 2.0 * frame as f64, 150.0 + frame as f64),
    ];
    for pan in [0.0, 1.5] {
        let scene = |frame: usize| {
            Picture::landscape((0.0, pan * frame as f64)).badge(things[0](frame), 26.0, 7).badge(
                things[1](frame),
                22.0,
                30,
            )
        };
        let result = tracked(40, "--detector features", scene);
        let mut counts = [0; 2];
        for track in tracks(&result) {
            let first = &track["points"][0];
            let offset = |thing: usize| {
                (
                    number(&first["x"]) - things[thing](frame_of(first)).0,
                    number(&first["y"]) - things[thing](frame_of(first)).1,
                )
            };
            let thing = (0..2)
                .find(|&thing| offset(thing).0.abs().max(offset(thing).1.abs()) < 30.0)
                .unwrap_or_else(|| panic!("{first} is on the background"));
            let (dx, dy) = offset(thing);
            assert_follows(track, points(track).iter().map(frame_of), 3.0, |frame| {
                (things[thing](frame).0 + dx, things[thing](frame).1 + dy)
            });
            counts[thing] += 1;
        }
        assert!(counts.iter().all(|&count| count >= 5), "{counts:?}");
    }
}

#[test]
fn a_turning_group_of_lines_is_followed_through_an_occlusion_and_the_wrap_of_theta() {
    // The sides of a triangle: the angle of each one's normal, and its distance from the centre.
    let sides = [(2.6, 40.0), (2.6 + 2.0, 34.0), (2.6 + 4.2, 45.0)];
    let pose =
        |frame: usize| ((120.0 + 1.1 * frame as f64, 115.0 + 10.0 * (frame as f64 / 15.0).sin()), 0.02 * frame as f64);
    for stroke in [None, Some(1.5)] {
        let scene = |frame: usize| {
            let (centre, turn) = pose(frame);
            let inside = |x: f64, y: f64| {
                sides
                    .iter()
                    .map(|(angle, reach)| reach - x * (angle + turn).cos() - y * (angle + turn).sin())
                    .fold(f64::MAX, f64::min)
            };
            let shelf = Picture::floor().block((160.0, 232.0), (170.0, 10.0), LIGHT);
            let drawn = shelf.shape(
                centre,
                110.0,
                |x, y| stroke.map_or(inside(x, y), |half: f64| half - inside(x, y).abs()),
                |_, _| DARK,
            );
            if (30..45).contains(&frame) { drawn.disc((215.0, 150.0), 55.0, [120.0; 3]) } else { drawn }
        };
        let result = tracked(70, "--detector lines", scene);
        assert_eq!(tracks(&result).len(), 3, "the shelf does not move with the group");
        for (angle, reach) in sides {
            let errors = |point: &serde_json::Value| {
                let ((x, y), turn) = pose(frame_of(point));
                let theta = (angle + turn).rem_euclid(PI);
                let side = if ((angle + turn) / PI).floor() % 2.0 == 0.0 { 1.0 } else { -1.0 };
                (
                    number(&point["rho"]) - (x * theta.cos() + y * theta.sin() + side * reach),
                    (number(&point["theta"]) - theta).to_degrees(),
                )
            };
            let track = tracks(&result).iter().find(|track| errors(&track["points"][0]).1.abs() < 5.0).unwrap();
            assert_eq!(points(track).len(), 70);
            for point in points(track) {
                assert!(errors(point).0.abs() < 1.0 && errors(point).1.abs() < 1.0, "{:?} at {point}", errors(point));
            }
        }
    }
}
