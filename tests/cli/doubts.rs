//! Each way of being wrong is owned up to, and a right run is not.

use crate::scene::*;
use crate::workspace::*;
use serde_json::Value;

fn doubts(track: &Value) -> &[Value] {
    track["summary"]["doubts"].as_array().unwrap()
}

/// The run needs a look, and a doubt of its first track with one of these reasons covers this frame.
#[track_caller]
fn assert_doubts(result: &Value, frame: usize, reasons: &[&str]) {
    let covers = |doubt: &&Value| (number(&doubt["first"])..=number(&doubt["last"])).contains(&(frame as f64));
    let all = doubts(&result["tracks"][0]);
    assert!(all.iter().filter(covers).any(|doubt| reasons.iter().any(|&own| doubt["reason"] == own)), "{all:?}");
    assert_eq!(result["verdict"], "check");
}

#[test]
fn a_right_run_is_good_with_every_detector() {
    let workspace = Workspace::with_clip();
    for flags in ["", "--detector otsu", "--detector motion", "--box 151,174,19,19", "--objects auto"] {
        let result = workspace.track(&format!("clip.mp4 {flags} --strict"));
        assert!(result["verdict"] == "good" && doubts(&result["tracks"][0]).is_empty(), "{flags}");
    }
}

#[test]
fn a_track_on_a_fixture_is_on_the_background() {
    let workspace = Workspace::new();
    workspace
        .render("clip.mp4", 60, |frame| wanderer(frame).badge((30.0, 30.0), 13.0, 7).disc((290.0, 215.0), 12.0, LIGHT));
    for flags in ["--box 17,17,26,26", "--detector otsu --polarity light"] {
        assert_doubts(&workspace.track(&format!("clip.mp4 {flags}")), 30, &["background"]);
    }
}

#[test]
fn a_box_that_is_left_on_the_wall_is_not_measured_there() {
    let place = |frame: usize| (80.0 + 2.0 * frame as f64, 120.0);
    let scene = |frame: usize| {
        let wall = Picture::landscape((0.0, 0.0));
        if frame < 20 { wall.disc(place(frame), 5.0, RED) } else { wall }
    };
    let result = tracked(80, "--box 65,105,30,30 --detector patch", scene);
    let track = &result["tracks"][0];
    let is_doubted =
        |frame: f64| doubts(track).iter().any(|own| number(&own["first"]) <= frame && frame <= number(&own["last"]));
    assert!((25..80).all(|frame| status_at(track, frame) != "measured" || is_doubted(frame as f64)));
    assert_eq!(result["verdict"], "check");
}

#[test]
fn an_impossible_jump_is_doubted() {
    let place = |frame: usize| if frame < 30 { (40.0 + frame as f64, 50.0) } else { (200.0 + frame as f64, 190.0) };
    assert_doubts(&tracked(60, "", |frame| Picture::floor().disc(place(frame), 8.0, DARK)), 30, &["jump"]);
}

#[test]
fn a_loss_while_something_unexplained_moves_is_doubted() {
    let scene = |frame| Picture::floor().disc(wander(frame), 9.0, if (30..45).contains(&frame) { DARK } else { RED });
    assert_doubts(&tracked(80, "--detector color --color red", scene), 37, &["lost"]);
}

#[test]
fn a_possible_swap_names_the_other_track() {
    let apart = |frame: usize| (2.0 * (frame as f64 - 45.0).abs() - 30.0).max(0.0);
    let result = tracked(90, "--objects 2", |frame| {
        let (dx, dy) = if frame < 45 { (apart(frame), 0.0) } else { (0.0, apart(frame)) };
        Picture::floor().disc((160.0 - dx, 120.0 - dy), 9.0, DARK).disc((160.0 + dx, 120.0 + dy), 9.0, DARK)
    });
    for (own, other) in [(0, 2), (1, 1)] {
        assert!(
            doubts(&result["tracks"][own]).iter().any(|doubt| doubt["reason"] == "swap" && doubt["other"] == other)
        );
    }
    assert_eq!(result["verdict"], "check");
}

#[test]
fn more_or_fewer_objects_than_were_asked_for_are_doubted() {
    let workspace = Workspace::new();
    workspace.render("clip.mp4", 50, |frame| {
        let lanes = [50.0, 120.0, 190.0].into_iter();
        lanes.fold(Picture::floor(), |picture, y| picture.disc((40.0 + 4.0 * frame as f64, y), 9.0, DARK))
    });
    assert_eq!(workspace.track("clip.mp4 --objects 3")["verdict"], "good");
    for count in [2, 4] {
        assert_doubts(&workspace.track(&format!("clip.mp4 --objects {count}")), 25, &["count"]);
    }
    assert_doubts(&workspace.track("clip.mp4"), 25, &["rival"]);
}

#[test]
fn going_behind_a_black_bar_is_leaving_the_picture_and_going_behind_a_wall_is_not() {
    let behind = |colour: Colour| {
        tracked(150, "", move |frame| {
            let rolling = Picture::floor().disc((30.0 + 3.0 * frame as f64, 120.0), 10.0, RED);
            rolling.block((300.0, 120.0), (60.0, 130.0), colour)
        })
    };
    assert_eq!(behind([0.0; 3])["verdict"], "good");
    assert_doubts(&behind([90.0; 3]), 120, &["weak"]);
}

#[test]
fn a_counted_thing_that_stays_put_is_doubted_unless_it_stirs() {
    let with_head = |swing: f64| {
        tracked(90, "--objects 1", move |frame| {
            let head = (178.0, 120.0 + swing * (frame as f64 / 5.0).sin());
            Picture::floor().disc((160.0, 120.0), 18.0, DARK).disc(head, 5.0, DARK)
        })
    };
    assert_doubts(&with_head(0.0), 45, &["background"]);
    let stirring = with_head(7.0);
    assert!(stirring["verdict"] == "good" && stirring["warnings"] == serde_json::json!([]), "{}", stirring["warnings"]);
}

#[test]
fn a_marked_animal_is_doubted_from_where_it_may_have_changed_places_with_its_twin() {
    let twins = |nearest: f64| {
        tracked(90, "--point 100,120@0", move |frame| {
            let apart = (2.0 * (frame as f64 - 45.0).abs() - 30.0).max(nearest);
            let pair = Picture::floor().disc((160.0 - apart, 120.0), 9.0, DARK).disc((160.0 + apart, 120.0), 9.0, DARK);
            pair.disc((30.0 + 3.0 * frame as f64, 30.0), 9.0, DARK)
        })
    };
    let (met, kept_apart) = (twins(1.0), twins(25.0));
    assert_doubts(&met, 80, &["switch"]);
    assert!(doubts(&met["tracks"][0]).iter().all(|doubt| number(&doubt["first"]) > 20.0));
    assert_eq!(kept_apart["verdict"], "good");
    let confidence = |result: &Value| number(&result["tracks"][0]["summary"]["confidence"]);
    assert!(0.0 < confidence(&met) && confidence(&met) < confidence(&kept_apart) && confidence(&kept_apart) <= 1.0);
}
