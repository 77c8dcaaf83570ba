//! Each family of scenes must mostly be tracked right. No single scene has to be, and the weights have seen none of these.

use crate::families::{FAMILIES, FRAMES, Scene, draw};
use crate::workspace::*;
use serde_json::Value;

const SEEDS: u64 = 8;
const FEWEST_RIGHT: usize = 6;

/// Within half its radius, or 2 pixels, in nine of ten frames that show it. With nothing to see there is no track.
fn is_right(scene: &Scene, result: &Value) -> bool {
    let found = tracks(result).first().map_or(&[][..], points);
    let is_hit = |frame: usize| {
        let (place, radius) = (scene.truth)(frame)?;
        Some(found.iter().any(|point| frame_of(point) == frame && miss(point, place) <= (radius / 2.0).max(2.0)))
    };
    let hits: Vec<bool> = (0..FRAMES).filter_map(is_hit).collect();
    tracks(result).len() == hits.len().min(1) && 10 * hits.iter().filter(|&&hit| hit).count() >= 9 * hits.len()
}

#[track_caller]
fn assert_mostly_right(name: &str) {
    assert_right_in(FEWEST_RIGHT, name);
}

#[track_caller]
fn assert_right_in(fewest: usize, name: &str) {
    let (workspace, (_, family)) = (Workspace::new(), FAMILIES.into_iter().find(|own| own.0 == name).unwrap());
    let is_missed = |&seed: &u64| {
        let scene = draw(family, seed);
        workspace.render_with("clip.mp4", FRAMES, scene.grain, &scene.picture);
        !is_right(&scene, &workspace.track(&format!("clip.mp4 {}", scene.flags)))
    };
    let missed: Vec<u64> = (0..SEEDS).filter(is_missed).collect();
    assert!(SEEDS as usize - missed.len() >= fewest, "{name} is wrong with the seeds {missed:?}");
}

#[test]
fn an_animal_that_rests_for_most_of_the_clip() {
    assert_mostly_right("rest");
}

#[test]
fn an_animal_that_stays_in_one_place_and_grooms() {
    // The paw is all that moves, and is sometimes taken for the animal.
    assert_right_in(5, "grooming");
}

#[test]
fn a_thing_with_a_shadow() {
    assert_mostly_right("shadow");
}

#[test]
fn a_thing_behind_bars_or_a_wall() {
    assert_mostly_right("occlusion");
}

#[test]
fn a_thing_among_lookalikes() {
    assert_mostly_right("lookalikes");
}

#[test]
fn a_ball_in_a_hand() {
    assert_mostly_right("hand");
}

#[test]
fn a_ball_beside_its_thrower() {
    assert_mostly_right("thrower");
}

#[test]
fn an_animal_with_a_tail_and_a_cable_or_a_trail() {
    assert_mostly_right("tether");
}

#[test]
fn a_moving_camera() {
    assert_mostly_right("camera");
}

#[test]
fn a_change_of_light() {
    assert_mostly_right("light");
}

#[test]
fn a_change_of_size() {
    assert_mostly_right("size");
}

#[test]
fn a_scene_with_nothing_in_it() {
    assert_mostly_right("empty");
}

#[test]
fn a_thing_that_passes_starker_fixtures() {
    assert_mostly_right("clutter");
}

#[test]
fn a_large_animal_among_specks_that_move() {
    assert_mostly_right("debris");
}

#[test]
fn a_small_animal_in_one_of_several_dishes() {
    assert_mostly_right("dishes");
}

#[test]
fn a_faint_animal_with_a_stark_tail() {
    assert_mostly_right("faint");
}

#[test]
fn a_thing_of_two_colours() {
    assert_mostly_right("piebald");
}

#[test]
fn a_scene_in_which_nothing_moves() {
    assert_mostly_right("still");
}

#[test]
fn a_thing_under_a_moving_camera_and_a_caption() {
    assert_mostly_right("caption");
}

#[test]
fn a_quick_ball_that_is_smeared() {
    assert_mostly_right("streak");
}

#[test]
fn a_thing_whose_scene_changes_for_good() {
    assert_mostly_right("night");
}

#[test]
fn a_picture_of_noise() {
    assert_mostly_right("noise");
}
