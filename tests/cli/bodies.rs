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

fn line(picture: Picture, from: Xy, to: Xy, half_width: f64, colour: Colour) -> Picture {
    let (dx, dy) = (to.0 - from.0, to.1 - from.1);
    let depth = |x: f64, y: f64| {
        let along = ((x * dx + y * dy) / (dx * dx + dy * dy)).clamp(0.0, 1.0);
        half_width - (x - along * dx).hypot(y - along * dy)
    };
    picture.shape(from, dx.hypot(dy) + half_width, depth, |_, _| colour)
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
fn an_animal_that_sits_and_grooms_throughout_is_followed_whole() {
    let middle = |frame: usize| (150.0 + 1.2 * (frame as f64 / 7.0).sin(), 130.0);
    let scene = |frame: usize| {
        let paw = (middle(frame).0 + 34.0, 134.0 + 5.0 * (frame as f64 / 2.0).sin());
        animal(Picture::landscape((0.0, 0.0)).lit(0.5), middle(frame), (36.0, 22.0), 0.0, LIGHT).disc(paw, 4.0, LIGHT)
    };
    let result = tracked(60, "", scene);
    assert_follows(followed(&result), 0..60, 3.0, middle);
    assert_eq!(result["verdict"], "good");
}

#[test]
fn a_ball_that_the_camera_follows_is_the_object() {
    let ball = |frame: usize| (160.0 + 6.0 * (frame as f64 / 9.0).sin(), 140.0);
    let scene = |frame: usize| Picture::landscape((6.0 * frame as f64, 0.0)).disc(ball(frame), 45.0, RED);
    assert_follows(followed(&tracked(70, "", scene)), 0..70, 2.0, ball);
}

#[test]
fn a_faint_body_is_followed_and_not_its_bright_tail() {
    let scene = |frame: usize| {
        let ((x, y), (sin, cos)) = (wander(frame), heading(frame).sin_cos());
        let floor = Picture::painted(WIDTH, HEIGHT, |_, _| [34.0; 3]);
        let tail = line(floor, (x - 20.0 * cos, y - 20.0 * sin), (x - 50.0 * cos, y - 50.0 * sin), 1.2, [110.0; 3]);
        animal(tail, (x, y), (23.0, 12.0), heading(frame), [21.0; 3])
    };
    assert_follows(followed(&tracked(80, "", scene)), 0..80, 4.0, wander);
}

#[test]
fn a_spinning_ball_of_two_colours_is_placed_on_its_centre() {
    let scene = |frame: usize| {
        let (sin, cos) = (frame as f64 / 4.0).sin_cos();
        let halves = |x: f64, y: f64| if x * cos + y * sin > 0.0 { RED } else { [200.0; 3] };
        Picture::floor().shape(throw(frame), 11.0, |x, y| 11.0 - x.hypot(y), halves)
    };
    assert_follows(followed(&tracked(60, "", scene)), 0..60, 1.0, throw);
}

#[test]
fn a_starker_clip_on_the_cable_is_not_the_animal() {
    let scene = |frame: usize| {
        let (x, y) = wander(frame);
        let clip = (160.0 + 0.6 * (x - 160.0), 0.6 * y);
        let mouse = animal(Picture::floor(), (x, y), (17.0, 9.0), heading(frame), [70.0; 3]);
        line(mouse, (160.0, 0.0), (x, y), 1.2, DARK).disc(clip, 6.5, [5.0; 3])
    };
    assert_follows(followed(&tracked(120, "", scene)), 0..120, 4.0, wander);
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
fn a_small_ball_that_flies_for_a_third_of_the_clip_beats_a_large_thrower_who_sways_throughout() {
    let ball = |frame: usize| (250.0 - 7.0 * frame as f64, 150.0 - 15.0 * frame as f64 + 0.5 * (frame as f64).powi(2));
    let scene = |frame: usize| {
        let sway = (270.0 + 18.0 * (frame as f64 / 9.0).sin(), 185.0);
        let thrower = animal(Picture::floor(), sway, (36.0, 13.0), std::f64::consts::FRAC_PI_2, RED);
        if (30..62).contains(&frame) { thrower.disc(ball(frame - 30), 4.5, DARK) } else { thrower }
    };
    assert_follows(&tracked(100, "", scene)["tracks"][0], 33..60, 2.0, |frame| ball(frame - 30));
}

#[test]
fn a_body_may_stretch_and_shrink_with_distance() {
    let scene = |frame: usize| {
        let (size, stretch) = (1.0 - frame as f64 / 160.0, 1.0 + 0.2 * (frame as f64 / 4.0).sin());
        animal(Picture::floor(), wander(frame), (24.0 * size * stretch, 12.0 * size / stretch), heading(frame), DARK)
    };
    let result = tracked(90, "", scene);
    assert_follows(followed(&result), 0..90, 1.0, wander);
    assert_eq!(result["verdict"], "good");
}

#[test]
fn a_mark_on_a_plate_means_the_plate_and_not_the_lifter() {
    let plate = |frame: usize| (160.0, 95.0 - 40.0 * (frame as f64 / 10.0).cos());
    let scene = |frame: usize| {
        let (x, y) = plate(frame);
        let lifter = line(Picture::landscape((0.0, 0.0)), (x - 8.0, y), (150.0, 235.0), 20.0, SKIN);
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
fn a_small_ball_beats_the_thrower_and_the_furniture_under_a_hand_held_camera() {
    let sway = |frame: usize| (7.0 * (frame as f64 / 5.0).sin(), 4.0 * (frame as f64 / 7.0).sin());
    let ball = |frame: usize| (throw(frame).0 + 20.0 - sway(frame).0, throw(frame).1 - sway(frame).1);
    let scene = |frame: usize| {
        let (dx, dy) = sway(frame);
        // What is near the camera shifts further than the room does.
        let room = Picture::landscape((dx, dy)).block((170.0 - 1.6 * dx, 195.0 - 1.6 * dy), (22.0, 16.0), DARK);
        let thrower = (22.0 - dx + 0.15 * frame as f64, 190.0 - dy);
        animal(room, thrower, (45.0, 13.0), 1.5, SKIN).disc(ball(frame), 5.0, RED)
    };
    assert_follows(&tracked(56, "", scene)["tracks"][0], 2..56, 2.0, ball);
}

#[test]
fn the_digits_of_a_clock_are_no_object() {
    const BARS: [(Xy, Xy); 7] = [
        ((0.0, -7.0), (4.0, 1.0)),
        ((4.0, -3.5), (1.0, 3.5)),
        ((4.0, 3.5), (1.0, 3.5)),
        ((0.0, 7.0), (4.0, 1.0)),
        ((-4.0, 3.5), (1.0, 3.5)),
        ((-4.0, -3.5), (1.0, 3.5)),
        ((0.0, 0.0), (4.0, 1.0)),
    ];
    const DIGITS: [u8; 8] = [0x3f, 0x06, 0x5b, 0x4f, 0x66, 0x6d, 0x7d, 0x07];
    let scene = |frame: usize| {
        let lit = BARS.iter().enumerate().filter(|(bar, _)| DIGITS[frame / 20] >> bar & 1 == 1);
        lit.fold(Picture::floor().lit(0.3), |night, (_, (at, half))| {
            night.block((60.0 + at.0, 220.0 + at.1), *half, LIGHT)
        })
    };
    assert!(tracks(&tracked(160, "", scene)).is_empty());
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
fn a_small_thing_that_weaves_is_not_taken_for_one_that_flies() {
    let large = |frame: usize| (40.0 + 2.6 * frame as f64, 60.0 + 25.0 * (frame as f64 / 12.0).sin());
    let small = |frame: usize| (280.0 - 2.0 * frame as f64, 175.0 + 15.0 * (frame as f64 / 15.0).cos());
    let scene = |frame| Picture::floor().disc(large(frame), 13.0, DARK).disc(small(frame), 8.0, [70.0; 3]);
    assert_follows(followed(&tracked(90, "", scene)), 0..90, 1.0, large);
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

#[test]
fn a_thing_that_sways_while_most_of_what_moves_is_elsewhere_needs_a_check() {
    let head = |frame: usize| (270.0 + 18.0 * (frame as f64 / 9.0).sin(), 60.0);
    let scene = |frame: usize| {
        let branch = |picture, index: usize| {
            let top = (20.0 + 25.0 * index as f64 + 25.0 * (frame as f64 / 7.0 + index as f64).sin(), 20.0);
            line(picture, (20.0 + 25.0 * index as f64, 260.0), top, 2.0, [60.0; 3])
        };
        (0..6).fold(Picture::floor(), branch).disc(head(frame), 9.0, DARK)
    };
    let result = tracked(80, "", scene);
    assert_eq!(result["verdict"], "check");
    let doubts = result["tracks"][0]["summary"]["doubts"].as_array().unwrap();
    assert!(doubts.iter().any(|doubt| doubt["reason"] == "rival"), "{doubts:?}");
}
