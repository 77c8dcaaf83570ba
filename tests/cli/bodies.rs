//! The body model: the whole body and only the body, in each kind of scene that leads a centroid astray.

use crate::scene::*;
use crate::workspace::*;
use serde_json::Value;

const SKIN: Colour = [170.0, 125.0, 95.0];

/// An ellipse with these half axes, whose long one points along `heading`.
pub fn animal(picture: Picture, centre: Xy, (long, short): Xy, heading: f64, colour: Colour) -> Picture {
    let (sin, cos) = heading.sin_cos();
    let depth = |x: f64, y: f64| short * (1.0 - ((x * cos + y * sin) / long).hypot((y * cos - x * sin) / short));
    picture.shape(centre, long, depth, |_, _| colour)
}

fn heading(frame: usize) -> f64 {
    (wander(frame + 1).1 - wander(frame).1).atan2(wander(frame + 1).0 - wander(frame).0)
}

fn throw(frame: usize) -> Xy {
    let t = frame as f64;
    (25.0 + 4.5 * t, 210.0 - 11.0 * t + 0.18 * t * t)
}

/// The one track, which a learnt body must have made.
fn followed(result: &Value) -> &Value {
    assert_eq!(result["settings"]["chosen"]["detector"], "body");
    assert_eq!(tracks(result).len(), 1);
    &result["tracks"][0]
}

#[test]
fn the_body_that_was_learnt_is_recorded() {
    let scene = |frame| animal(Picture::floor(), wander(frame), (20.0, 9.0), heading(frame), DARK);
    for flags in ["", "--detector body"] {
        let result = tracked(60, flags, scene);
        assert_follows(followed(&result), 0..60, 0.5, wander);
        let body = &result["settings"]["chosen"]["bodies"][0];
        assert_near(&body["length"], 40.0, 0.1);
        assert_near(&body["width"], 18.0, 0.1);
        assert_near(&body["area"], std::f64::consts::PI * 20.0 * 9.0, 0.15);
    }
}

#[test]
fn a_ball_that_the_camera_follows_is_the_object() {
    let ball = |frame: usize| (160.0 + 6.0 * (frame as f64 / 9.0).sin(), 140.0);
    let scene = |frame: usize| Picture::landscape((6.0 * frame as f64, 0.0)).disc(ball(frame), 45.0, RED);
    assert_follows(followed(&tracked(70, "", scene)), 0..70, 2.0, ball);
}

#[test]
fn a_ball_keeps_its_centre_behind_poles_and_before_its_own_colour() {
    let scene = |frame: usize| {
        let room = Picture::floor().block((250.0, 120.0), (14.0, 40.0), RED).disc(throw(frame), 11.0, RED);
        [90.0, 170.0].into_iter().fold(room, |room, x| room.block((x, 120.0), (4.0, 130.0), [160.0, 130.0, 60.0]))
    };
    assert_follows(followed(&tracked(60, "--model ballistic", scene)), 0..60, 1.5, throw);
}

#[test]
fn a_mark_on_a_plate_means_the_plate_and_not_the_lifter() {
    let plate = |frame: usize| (160.0, 95.0 - 40.0 * (frame as f64 / 10.0).cos());
    let scene = |frame: usize| {
        let (x, y) = plate(frame);
        let lifter = Picture::landscape((0.0, 0.0)).line((x - 8.0, y), (150.0, 235.0), 20.0, SKIN);
        lifter.disc((x + 22.0, y - 24.0), 13.0, SKIN).disc((x, y), 28.0, RED)
    };
    assert_follows(followed(&tracked(70, "--point 163,57", scene)), 0..70, 1.5, plate);
}

#[test]
fn a_marked_animal_that_passes_under_a_fixture_of_its_own_shade_comes_out_again() {
    let place = |frame: usize| (160.0 + 120.0 * (frame as f64 / 14.0).cos(), 120.0 + 30.0 * (frame as f64 / 3.5).sin());
    let scene = |frame| Picture::floor().disc(place(frame), 13.0, DARK).disc((160.0, 120.0), 15.0, DARK);
    let result = tracked(130, "--point 280,120", scene);
    let in_the_open = (0..130).filter(|&frame| (place(frame).0 - 160.0).abs() > 45.0);
    assert_follows(&result["tracks"][0], in_the_open, 3.0, place);
}

#[test]
fn a_mark_on_one_larva_of_many_stays_on_it() {
    let larva = |index: usize, frame: usize| {
        let (pace, t) = (0.01 + 0.004 * index as f64, frame as f64);
        let home = (45.0 + 76.0 * (index % 4) as f64, 45.0 + 75.0 * (index / 4) as f64);
        (home.0 + 25.0 * (pace * t).sin(), home.1 + 25.0 * (pace * t).cos())
    };
    let scene = |frame: usize| {
        (0..12).fold(Picture::floor(), |dish, index| animal(dish, larva(index, frame), (6.0, 3.0), index as f64, LIGHT))
    };
    let (x, y) = larva(1, 40);
    let result = tracked(100, &format!("--point {x:.0},{y:.0}@40"), scene);
    assert_follows(followed(&result), 0..100, 1.0, |frame| larva(1, frame));
}

#[test]
fn animals_that_rest_in_their_arenas_are_all_found() {
    let places = [(50.0, 70.0), (170.0, 160.0), (265.0, 90.0)];
    let scene = |frame: usize| {
        let breath = 0.4 * (frame as f64 / 5.0).sin();
        places.iter().fold(Picture::floor(), |boxes, &at| animal(boxes, at, (15.0 + breath, 9.0), at.0, DARK))
    };
    let result =
        tracked(40, "--arena a=rect:0,0,106,240 --arena b=rect:107,0,106,240 --arena c=rect:214,0,106,240", scene);
    assert_eq!(tracks(&result).len(), 3);
    tracks(&result).iter().zip(places).for_each(|(track, at)| assert_follows(track, 0..40, 1.0, |_| at));
}

#[test]
fn trimming_the_clip_moves_no_position() {
    // It swings down to rest beside its shadow, so the median of the trimmed clip is another.
    let bob = |frame: usize| (160.0 + 90.0 * (-(frame as f64) / 30.0).exp() * (frame as f64 / 4.0).cos(), 140.0);
    let workspace = Workspace::new();
    workspace.render("clip.mp4", 120, |frame| {
        Picture::floor().disc((bob(frame).0 + 13.0, 146.0), 13.0, [125.0; 3]).disc(bob(frame), 13.0, RED)
    });
    for (flags, first) in [("", 0), ("--start 30", 30)] {
        assert_follows(followed(&workspace.track(&format!("clip.mp4 {flags}"))), first..120, 0.6, bob);
    }
}

#[test]
fn a_swing_that_takes_five_frames_is_not_smoothed_away_as_noise() {
    let bob = |frame: usize| (160.0, 120.0 + 17.0 * (1.27 * frame as f64).sin());
    let result = tracked(110, "", |frame| Picture::floor().disc(bob(frame), 12.0, DARK));
    assert_follows(followed(&result), 0..110, 2.0, bob);
}

#[test]
fn a_fast_ball_that_is_in_view_for_three_frames_at_a_time_is_measured_in_each() {
    let ball = |frame: usize| {
        let across = 45.0 + 110.0 * (frame % 8) as f64;
        (if frame % 16 < 8 { across } else { 320.0 - across }, 50.0 + 1.5 * frame as f64)
    };
    let result = tracked(96, "", |frame| Picture::floor().disc(ball(frame), 8.0, RED));
    for frame in (0..96).filter(|frame| frame % 8 < 3) {
        assert_follows(followed(&result), frame..frame + 1, 2.0, ball);
    }
}
