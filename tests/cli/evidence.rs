//! Scenes in which the first guess is wrong, and only the evidence over the whole clip puts it right.

use crate::scene::*;
use crate::workspace::*;

const SKIN: Colour = [225.0, 160.0, 125.0];

#[test]
fn an_empty_chamber_with_a_fixture_has_no_track() {
    let chamber = Picture::floor().disc((90.0, 70.0), 11.0, DARK).block((240.0, 200.0), (30.0, 4.0), LIGHT);
    let result = tracked(60, "", |frame| chamber.clone().lit(1.0 + 0.02 * (frame as f64).sin()));
    assert!(tracks(&result).is_empty());
    assert_eq!(result["verdict"], "check");
}

#[test]
fn a_fixture_that_is_tracked_for_want_of_the_animal_asked_for_is_in_doubt() {
    let chamber = |_| Picture::floor().disc((90.0, 70.0), 4.0, DARK);
    let result = tracked(60, "--objects 1", chamber);
    assert_follows(&result["tracks"][0], 0..60, 2.0, |_| (90.0, 70.0));
    assert_eq!(result["verdict"], "check");
    assert_eq!(tracked(60, "--point 90,70", chamber)["verdict"], "good");
}

/// Tracks a dark disc with a hard shadow, on a floor whose pattern has this many levels.
fn assert_shadow_is_left_out(pattern: f64, grain: f64) {
    let floor = Picture::painted(WIDTH, HEIGHT, |x, y| [165.0 + pattern * mottle(x / 3.0, y / 3.0, 5); 3]);
    let workspace = Workspace::new();
    workspace.render_with("clip.mp4", 60, grain, |frame| {
        let (x, y) = wander(frame);
        let shaded = |dx: f64, dy: f64| {
            let at =
                ((y + 12.0 + dy).round() as usize * WIDTH + (x + 18.0 + dx).round() as usize).min(WIDTH * HEIGHT - 1);
            floor.pixels[at].map(|level| 0.4 * level)
        };
        floor.clone().shape((x + 18.0, y + 12.0), 15.0, |dx, dy| 15.0 - dx.hypot(dy), shaded).disc((x, y), 13.0, DARK)
    });
    assert_follows(&workspace.track("clip.mp4")["tracks"][0], 0..60, 3.0, wander);
}

#[test]
fn a_hard_shadow_is_no_part_of_a_dark_object() {
    assert_shadow_is_left_out(30.0, 1.5);
}

#[test]
fn a_ball_that_starts_in_a_hand_before_its_own_colour_is_placed_on_its_centre() {
    const GREEN: Colour = [50.0, 170.0, 70.0];
    let ball = |frame: usize| (60.0 + 0.3 * frame as f64 + 6.0 * frame.saturating_sub(12) as f64, 150.0);
    let scene = |frame: usize| {
        let wrist = ball(frame.min(12)).0 - 50.0 - 4.0 * frame.saturating_sub(12) as f64;
        let room = Picture::floor().block((60.0, 120.0), (25.0, 22.0), GREEN.map(|level| 0.9 * level));
        room.block((wrist, 160.0), (45.0, 11.0), SKIN).disc(ball(frame), 13.0, GREEN)
    };
    assert_follows(&tracked(45, "", scene)["tracks"][0], 0..45, 7.0, ball);
}

#[test]
fn a_scene_that_changes_for_good_is_learnt_again() {
    let night = Picture::painted(WIDTH, HEIGHT, |x, y| [45.0 + 22.0 * mottle(x / 30.0, y / 30.0, 8); 3]);
    let scene = |frame| if frame < 70 { wanderer(frame) } else { night.clone().disc(wander(frame), 9.0, [150.0; 3]) };
    assert_follows(&tracked(120, "", scene)["tracks"][0], 0..120, 2.0, wander);
}

#[test]
fn an_animal_is_followed_over_stripes_of_its_own_shade() {
    let stripes = (0..8).map(|stripe| (170.0 + 20.0 * f64::from(stripe), 120.0));
    let floor = stripes.fold(Picture::floor(), |floor, middle| floor.block(middle, (5.0, 130.0), DARK));
    let result = tracked(150, "", |frame| floor.clone().disc(wander(frame), 15.0, DARK));
    assert_follows(&result["tracks"][0], 0..150, 15.0 / 2.0, wander);
}

#[test]
fn animals_that_never_leave_their_place_are_found_whole() {
    let places = [(120.0, 0.0), (200.0, 2.0)].map(|(x, phase)| {
        move |frame: usize| (x + 9.0 * (frame as f64 / 9.0 + phase).sin(), 120.0 + 7.0 * (frame as f64 / 7.0).cos())
    });
    let result = tracked(90, "--objects 2", |frame| {
        places.iter().fold(Picture::floor(), |picture, place| picture.disc(place(frame), 20.0, DARK))
    });
    places.iter().for_each(|place| assert_follows(track_at(&result, 0, place(0)), 0..90, 2.0, place));
}

#[test]
fn a_large_still_animal_and_a_small_slow_one_are_both_found() {
    let (large, small) = (|_| (90.0, 130.0), |frame: usize| (200.0 + 0.6 * frame as f64, 80.0));
    let result = tracked(90, "--objects 2", |frame| {
        Picture::floor().disc(large(frame), 19.0, DARK).disc(small(frame), 5.0, DARK)
    });
    assert_follows(track_at(&result, 0, large(0)), 0..90, 1.5, large);
    assert_follows(track_at(&result, 0, small(0)), 0..90, 1.5, small);
}

#[test]
fn a_small_faint_animal_is_found_beside_a_large_dark_one() {
    let faint = |frame: usize| (30.0 + 2.5 * frame as f64, 20.0);
    let large = |frame: usize| (wander(frame).0, 110.0 + 0.4 * wander(frame).1);
    let result = tracked(90, "--objects 2", |frame| {
        Picture::floor().disc(large(frame), 20.0, DARK).disc(faint(frame), 3.0, [132.0; 3])
    });
    assert_follows(track_at(&result, 0, faint(0)), 0..90, 1.5, faint);
    assert_follows(track_at(&result, 0, large(0)), 0..90, 1.5, large);
}

#[test]
fn a_point_leaves_with_a_fast_blurred_object_and_not_with_the_hand() {
    let ball = |t: f64| (60.0 + 9.0 * (t - 8.0).max(0.0), 120.0 + 0.1 * (t - 8.0).max(0.0).powi(2));
    let scene = |frame: usize| {
        let held = Picture::landscape((0.0, 0.0)).block((25.0, 128.0 + (frame as f64 / 3.0).sin()), (32.0, 10.0), SKIN);
        let exposures = [-0.4, -0.2, 0.0, 0.2, 0.4].map(|dt| held.clone().disc(ball(frame as f64 + dt), 5.0, RED));
        let mean = |x: f64, y: f64| {
            let at = y as usize * WIDTH + x as usize;
            [0, 1, 2].map(|channel| exposures.iter().map(|own| own.pixels[at][channel]).sum::<f64>() / 5.0)
        };
        Picture::painted(WIDTH, HEIGHT, mean)
    };
    assert_follows(&tracked(34, "--point 60,120", scene)["tracks"][0], 0..34, 3.0, |frame| ball(frame as f64));
}

#[test]
fn each_candidate_is_recorded_with_its_score_and_an_explicit_detector_is_obeyed() {
    let workspace = Workspace::new();
    workspace.render("clip.mp4", 60, |frame| wanderer(frame).disc((20.0 + 4.0 * frame as f64, 20.0), 9.0, RED));
    let chosen = &workspace.track("clip.mp4")["settings"]["chosen"];
    let candidates = chosen["candidates"].as_array().unwrap();
    assert!(candidates.iter().all(|own| (0.0..=1.0).contains(&number(&own["score"]))));
    assert!(candidates.iter().any(|own| own["detector"] == chosen["detector"] && number(&own["score"]) > 0.5));
    let chosen = &workspace.track("clip.mp4 --detector otsu --polarity light")["settings"]["chosen"];
    assert!(chosen["detector"] == "otsu" && chosen["candidates"].is_null());
}

#[test]
fn a_hand_held_cameras_sway_is_no_part_of_the_speed() {
    let sway = |frame: usize| (9.0 * (frame as f64 / 3.0).sin(), 6.0 * (frame as f64 / 4.3).sin());
    let seen = |frame: usize| (40.0 + 3.0 * frame as f64 - sway(frame).0, 120.0 - sway(frame).1);
    let result = tracked(80, "--scale 180", |frame| Picture::landscape(sway(frame)).disc(seen(frame), 8.0, RED));
    assert_follows(&result["tracks"][0], 0..80, 1.0, seen);
    // 3 px a frame is 90 px/s, and 0.5 m/s.
    assert_near(&result["tracks"][0]["summary"]["peak_speed"], 0.5, 0.1);
    assert_near(&result["tracks"][0]["points"][60]["world"]["x"], 220.0 / 180.0, 0.01);
}
