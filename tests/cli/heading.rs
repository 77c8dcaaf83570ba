//! Which way an elongated object points.

use crate::scene::*;
use crate::workspace::*;
use serde_json::Value;
use std::f64::consts::PI;

/// 30 pixels long, and thicker at the front by the share `taper`.
fn animal(at: Xy, heading: f64, taper: f64) -> Picture {
    let (sin, cos) = heading.sin_cos();
    let depth = |x: f64, y: f64| {
        let (along, across) = ((x * cos + y * sin) / 15.0, y * cos - x * sin);
        5.0 * (1.0 - along.hypot(across / 5.0 / (1.0 + taper * along.clamp(-1.0, 1.0))))
    };
    Picture::floor().shape(at, 16.0, depth, |_, _| DARK)
}

/// The place and the heading in each frame, from the step forwards and the turn in each.
fn course(frames: usize, step: impl Fn(usize) -> (f64, f64)) -> Vec<(Xy, f64)> {
    let next = |((x, y), heading): &mut (Xy, f64), frame| {
        let (forwards, turn) = step(frame);
        *heading += turn;
        (*x, *y) = (*x + forwards * heading.cos(), *y + forwards * heading.sin());
        Some(((*x, *y), *heading))
    };
    (0..frames).scan(((60.0, 60.0), 0.0), next).collect()
}

#[track_caller]
fn assert_points_along(result: &Value, course: &[(Xy, f64)], frames: std::ops::Range<usize>) {
    let checked: Vec<_> = points(&tracks(result)[0]).iter().filter(|point| frames.contains(&frame_of(point))).collect();
    assert_eq!(checked.len(), frames.len());
    for point in checked {
        let error = (number(&point["heading"]) - course[frame_of(point)].1 + PI).rem_euclid(2.0 * PI) - PI;
        assert!(error.abs() < 10f64.to_radians(), "{error} off at {point}");
    }
}

#[test]
fn the_heading_holds_through_a_stop_a_step_back_and_a_turn_on_the_spot() {
    let course = course(130, |frame| match frame {
        0..10 | 50..65 => (0.0, 0.0),
        65..72 => (-1.5, 0.0),
        72..92 => (0.0, 0.13),
        _ => (3.5, 0.012),
    });
    assert_points_along(&tracked(130, "", |frame| animal(course[frame].0, course[frame].1, 0.0)), &course, 0..130);
}

#[test]
fn an_animal_with_a_thick_head_keeps_it_while_it_drifts_backwards() {
    let course = course(110, |frame| (if frame < 70 { 3.2 } else { -2.5 }, 0.004));
    assert_points_along(&tracked(110, "", |frame| animal(course[frame].0, course[frame].1, 0.7)), &course, 0..110);
}

#[test]
fn what_is_round_or_travels_sideways_has_no_heading() {
    let sideways = tracked(40, "", |frame| animal((60.0 + 4.0 * frame as f64, 120.0), PI / 2.0, 0.0));
    for result in [Workspace::with_clip().track("clip.mp4"), sideways] {
        assert!(points(&tracks(&result)[0]).iter().all(|point| point["heading"].is_null()));
    }
}
