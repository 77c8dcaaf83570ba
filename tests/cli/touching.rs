//! Animals that touch stay apart, and keep who they are.

use crate::bodies::animal;
use crate::scene::*;
use crate::workspace::*;
use serde_json::Value;
use std::f64::consts::{PI, TAU};

const MOUSE: Xy = (15.0, 8.0);
const LAP: usize = 60;
const HUDDLE: usize = 14;

/// A mouse with a tail, which faces the way that it last went.
fn mouse(picture: Picture, place: impl Fn(usize) -> Xy, frame: usize, size: f64, colour: Colour) -> Picture {
    let (now, before) = (place(frame), (0..frame).rev().map(&place).find(|own| *own != place(frame)));
    let heading = before.map_or(PI / 2.0, |before| (now.1 - before.1).atan2(now.0 - before.0));
    let tail = (now.0 - 22.0 * size * heading.cos(), now.1 - 22.0 * size * heading.sin());
    let picture = animal(picture, tail, (12.0, 0.9), heading, colour);
    animal(picture, now, (MOUSE.0 * size, MOUSE.1 * size), heading, colour)
}

/// Two loops that start and end in the middle, where the animals lie on each other for a while. `sides` says, lap by
/// lap, whether this animal takes the left one.
fn laps(sides: &'static [bool]) -> impl Fn(usize) -> Xy + Copy {
    move |frame| {
        let (lap, step) = ((frame + LAP / 2) / (LAP + HUDDLE), ((frame + LAP / 2) % (LAP + HUDDLE)).min(LAP));
        let (turn, side) = (TAU * step as f64 / LAP as f64, if sides[lap] { -1.0 } else { 1.0 });
        (160.0 + side * 62.0 * (1.0 - turn.cos()), 120.0 + side * 70.0 * turn.sin())
    }
}

const LAPS: usize = 4 * (LAP + HUDDLE);
/// They climb over each other at the first and the last meeting, and turn back at the other two.
const SIDES: [&[bool]; 2] = [&[true, false, false, false, true], &[false, true, true, true, false]];

fn apart(frame: &usize) -> bool {
    (12..LAP - 12).contains(&((frame + LAP / 2) % (LAP + HUDDLE)))
}

fn swaps(track: &Value) -> Vec<&Value> {
    track["summary"]["doubts"].as_array().unwrap().iter().filter(|doubt| doubt["reason"] == "swap").collect()
}

#[test]
fn slightly_different_animals_keep_who_they_are_through_every_meeting_with_no_doubt() {
    let places = SIDES.map(laps);
    for (size, shade) in [(1.0, [62.0, 58.0, 55.0]), (1.12, DARK)] {
        let workspace = Workspace::new();
        workspace.render("clip.mp4", LAPS, |frame| {
            mouse(mouse(Picture::floor(), places[0], frame, 1.0, DARK), places[1], frame, size, shade)
        });
        let run = workspace.run("clip.mp4 --objects 2 --json -").ok();
        assert!(run.stderr.contains("looks told two of the objects apart in"), "{}", run.stderr);
        let result = run.json();
        assert!(number(&result["settings"]["chosen"]["told_apart"]) > 0.9);
        for place in places {
            let track = track_at(&result, 0, place(0));
            assert_follows(track, (0..LAPS).filter(apart), 3.0, place);
            assert!(swaps(track).is_empty(), "{:?}", swaps(track));
        }
    }
}

#[test]
fn each_meeting_of_alike_animals_is_one_doubt_that_is_listed_once() {
    let (places, workspace) = (SIDES.map(laps), Workspace::new());
    workspace.render("clip.mp4", LAPS, |frame| {
        places.into_iter().fold(Picture::floor(), |picture, place| mouse(picture, place, frame, 1.0, DARK))
    });
    let run = workspace.run("clip.mp4 --objects 2 --json -").ok();
    let listed = run.stderr.lines().filter(|line| line.contains("may have been swapped"));
    assert!(listed.clone().count() > 0 && listed.clone().all(|line| line.contains("track 1,")), "{}", run.stderr);
    let result = run.json();
    assert_eq!(result["verdict"], "check");
    tracks(&result).iter().for_each(|track| assert_eq!(swaps(track).len(), 4, "{:?}", swaps(track)));
}

#[test]
fn three_that_huddle_from_the_first_frame_have_a_track_each_and_none_is_on_a_reflection() {
    let place = |index: usize| {
        move |frame: usize| {
            let away = (2.5 * (frame as f64 - 200.0 - 10.0 * index as f64)).max(0.0);
            let stir = 2.0 * (frame as f64 / 15.0 + 2.0 * index as f64).sin();
            (60.0 + stir + away, 100.0 + (index as f64 - 1.0) * (15.0 + away / 4.0))
        }
    };
    let result = tracked(290, "--objects 3", |frame| {
        let wall = Picture::floor().block((160.0, 15.0), (170.0, 15.0), [120.0; 3]);
        let reflected = animal(wall, (place(0)(frame).0, 15.0), MOUSE, 0.0, [100.0; 3]);
        (0..3).fold(reflected, |picture, index| animal(picture, place(index)(frame), MOUSE, 0.0, DARK))
    });
    assert_eq!(tracks(&result).len(), 3);
    for place in (0..3).map(place) {
        let track = track_at(&result, 280, place(280));
        assert_follows(track, 0..290, 4.0, place);
        let size = &points(track)[100];
        assert!((24.0..38.0).contains(&number(&size["w"])) && number(&size["h"]) < 22.0, "{size}");
    }
}

#[test]
fn a_black_and_a_white_animal_of_different_sizes_are_both_followed_through_their_contacts() {
    let places = SIDES.map(laps);
    let result = tracked(150, "--objects 2", |frame| {
        let floor = Picture::floor().lit(0.7);
        mouse(mouse(floor, places[0], frame, 1.3, DARK), places[1], frame, 0.9, LIGHT)
    });
    places
        .into_iter()
        .for_each(|place| assert_follows(track_at(&result, 0, place(0)), (0..150).filter(apart), 4.0, place));
}

#[test]
fn two_that_hide_at_once_come_back_as_themselves_by_the_other_door() {
    let places = [(true, 70.0), (false, 170.0)].map(|(is_first, row): (bool, f64)| {
        move |frame: usize| {
            let (x, other) = (20.0 + 3.5 * frame as f64, 240.0 - row);
            let y = row + (other - row) * ((x - 140.0) / 40.0).clamp(0.0, 1.0);
            (if is_first { x } else { x + 4.0 }, y)
        }
    });
    let result = tracked(80, "--objects 2", |frame| {
        let first = animal(Picture::floor(), places[0](frame), (11.0, 6.0), 0.0, DARK);
        animal(first, places[1](frame), (11.0, 6.0), 0.0, [70.0, 60.0, 50.0]).block(
            (160.0, 120.0),
            (35.0, 130.0),
            LIGHT,
        )
    });
    for place in places {
        assert_follows(track_at(&result, 0, place(0)), (0..22).chain(58..80), 2.0, place);
    }
}

#[test]
fn a_time_lapse_is_linked_by_the_steps_that_it_shows() {
    let place = |index: usize| {
        move |frame: usize| {
            let home = (85.0 + 150.0 * (index % 2) as f64, 62.0 + 116.0 * (index / 2) as f64);
            let wobble = |seed: u64| 25.0 * mottle(97.0 * frame as f64, 31.0 * index as f64, seed);
            (home.0 + wobble(3), home.1 + wobble(4))
        }
    };
    let result = tracked(60, "--objects 4 --fps 0.1", |frame| {
        (0..4).fold(Picture::floor(), |picture, index| {
            animal(picture, place(index)(frame), (4.5, 2.5), frame as f64, DARK)
        })
    });
    assert_eq!(tracks(&result).len(), 4);
    (0..4).map(place).for_each(|place| assert_follows(track_at(&result, 0, place(0)), 0..60, 2.0, place));
}

#[test]
fn several_alike_bodies_are_counted_when_no_count_is_given() {
    let result = tracked(50, "", |frame| {
        let place = |index: usize| (40.0 + (2.0 + 0.5 * index as f64) * frame as f64, 40.0 + 50.0 * index as f64);
        (0..4).fold(Picture::floor(), |picture, index| animal(picture, place(index), MOUSE, 0.0, DARK))
    });
    assert_warns(&result, "4 alike things are in view, and one was followed; give --objects 4");
    assert_eq!(tracked(50, "", wanderer)["warnings"], serde_json::json!([]));
}

#[test]
fn a_black_and_a_white_animal_both_teach_the_body_whatever_the_number_of_samples() {
    let places = [0.0, 120.0].map(|down| move |frame: usize| (wander(frame).0, down + wander(frame).1 / 2.0));
    for frames in [20, 30, 60] {
        let result = tracked(frames, "--objects 2", |frame| {
            mouse(mouse(Picture::floor().lit(0.85), places[0], frame, 1.0, DARK), places[1], frame, 1.0, LIGHT)
        });
        places.into_iter().for_each(|place| assert_follows(track_at(&result, 0, place(0)), 0..frames, 3.0, place));
    }
}
