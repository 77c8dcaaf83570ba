//! Several objects that keep their identities.

use crate::scene::*;
use crate::workspace::*;

#[test]
fn two_alike_keep_their_ids_through_a_full_merge() {
    let places = [
        |frame: usize| (40.0 + 3.0 * frame as f64, 100.0 + 0.5 * frame as f64),
        |frame: usize| (280.0 - 3.0 * frame as f64, 121.0),
    ];
    let workspace = Workspace::new();
    workspace.render("clip.mp4", 80, |frame| {
        places.iter().fold(Picture::floor(), |picture, place| picture.disc(place(frame), 9.0, DARK))
    });
    for flags in ["--objects 2", "--objects auto", "--objects 2 --associate pda"] {
        let result = workspace.track(&format!("clip.mp4 {flags}"));
        assert_eq!(tracks(&result).len(), 2, "{flags}");
        places.iter().for_each(|place| assert_follows(track_at(&result, 0, place(0)), 0..80, 5.0, place));
    }
    let pointed = workspace.track("clip.mp4 --point 280,121");
    assert_eq!(tracks(&pointed).len(), 1);
    assert_follows(&pointed["tracks"][0], 0..80, 5.0, places[1]);
}

#[test]
fn size_tells_who_is_who_when_two_meet_and_turn_back() {
    let apart = |frame: usize| (3.0 * (frame as f64 - 35.0).abs() - 15.0).max(0.0) + 2.0;
    let (large, small) = (|frame| (160.0 - apart(frame), 120.0), |frame| (160.0 + apart(frame), 120.0));
    let result = tracked(70, "--objects 2", |frame| {
        Picture::floor().disc(large(frame), 12.0, DARK).disc(small(frame), 7.0, DARK)
    });
    assert_follows(track_at(&result, 0, large(0)), (0..25).chain(46..70), 1.5, large);
    assert_follows(track_at(&result, 0, small(0)), (0..25).chain(46..70), 1.5, small);
}

#[test]
fn a_meeting_that_could_end_either_way_is_listed_as_a_close_call() {
    let apart = |frame: usize| (2.0 * (frame as f64 - 45.0).abs() - 30.0).max(0.0);
    let scene = |frame: usize| {
        let (dx, dy) = if frame < 45 { (apart(frame), 0.0) } else { (0.0, apart(frame)) };
        Picture::floor().disc((160.0 - dx, 120.0 - dy), 9.0, DARK).disc((160.0 + dx, 120.0 + dy), 9.0, DARK)
    };
    for track in tracks(&tracked(90, "--objects 2", scene)) {
        let calls = track["summary"]["close_calls"].as_array().unwrap();
        assert!(!calls.is_empty() && calls.iter().all(|frame| (20.0..75.0).contains(&number(frame))), "{calls:?}");
    }
}

#[test]
fn the_count_includes_one_that_never_moves_and_two_that_start_touching() {
    let places = [|_| (60.0, 200.0), |frame| (150.0 - 2.0 * frame, 80.0), |frame| (166.0 + 2.0 * frame, 80.0)]
        .map(|place: fn(f64) -> Xy| move |frame: usize| place(frame as f64));
    let result = tracked(50, "--objects 3", |frame| {
        places.iter().fold(Picture::floor(), |picture, place| picture.disc(place(frame), 9.0, DARK))
    });
    assert_eq!(tracks(&result).len(), 3);
    places.iter().for_each(|place| assert_follows(track_at(&result, 30, place(30)), 0..50, 2.5, place));
}

#[test]
fn an_animal_split_by_a_bar_stays_one() {
    let places = [|frame: usize| (40.0 + 3.0 * frame as f64, 70.0), |frame: usize| (280.0 - 3.0 * frame as f64, 170.0)];
    let scene = |frame| {
        places.iter().fold(Picture::floor(), |picture, place| picture.block(place(frame), (22.0, 8.0), DARK)).block(
            (160.0, 120.0),
            (3.0, 130.0),
            LIGHT,
        )
    };
    let result = tracked(80, "--objects auto", scene);
    assert_eq!(tracks(&result).len(), 2);
    places.iter().for_each(|place| assert_follows(track_at(&result, 0, place(0)), 0..80, 4.0, place));
}

#[test]
fn tracks_start_and_end_as_things_come_and_go_and_specks_start_none() {
    let place =
        |index: usize, frame: usize| (-20.0 + 7.0 * (frame as f64 - 25.0 * index as f64), 50.0 + 60.0 * index as f64);
    let speck = |frame: usize| ((frame * 97 % 300) as f64, 15.0 + (frame * 53 % 3) as f64 * 105.0);
    let scene = |frame| {
        (0..3).fold(Picture::floor().disc(speck(frame), 4.0, DARK), |picture, index| {
            picture.disc(place(index, frame), 8.0, DARK)
        })
    };
    let result = tracked(110, "--objects auto", scene);
    assert_eq!(tracks(&result).len(), 3);
    for (index, track) in tracks(&result).iter().enumerate() {
        assert_follows(track, 25 * index + 5..25 * index + 46, 3.0, |frame| place(index, frame));
        assert!(points(track).len() < 52);
    }
}
