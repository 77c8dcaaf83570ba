//! Marks on any frame, as constraints that the tracker honours.

use crate::scene::*;
use crate::workspace::*;

fn point(name: &str, (x, y): Xy, when: impl std::fmt::Display) -> String {
    format!("--point {name}{x:.1},{y:.1}@{when}")
}

fn boxed(name: &str, (x, y): Xy, frame: usize) -> String {
    format!("--box {name}{:.1},{:.1},28,28@{frame}", x - 13.5, y - 13.5)
}

#[test]
fn an_object_is_tracked_both_ways_from_a_mark() {
    let other = |frame: usize| (290.0 - 3.0 * frame as f64, 215.0);
    let workspace = Workspace::new();
    workspace.render("clip.mp4", 70, |frame| wanderer(frame).disc(other(frame), 6.0, RED));
    for when in ["45", "1.5s"] {
        let result = workspace.track(&format!("clip.mp4 {}", point("ball=", other(45), when)));
        assert_eq!((tracks(&result).len(), result["tracks"][0]["name"].as_str()), (1, Some("ball")));
        assert_follows(&result["tracks"][0], 0..70, 1.0, other);
    }
}

#[test]
fn going_backwards_hits_the_exact_frames_at_a_variable_rate() {
    let workspace = Workspace::new();
    let pan = |frame: usize| Picture::landscape((3.0 * frame as f64, 0.0)).badge(wander(frame), 14.0, 7);
    workspace.render("even.mp4", 90, pan);
    workspace.ffmpeg("-i even.mp4 -vf select=mod(n\\,3) -fps_mode vfr -g 12 -crf 18 -preset veryfast clip.mp4");
    let place = |frame: usize| wander(frame + frame / 2 + 1);
    assert_follows(&workspace.track(&format!("clip.mp4 {}", boxed("", place(50), 50)))["tracks"][0], 0..60, 2.0, place);
}

#[test]
fn marks_of_one_name_are_one_object_whatever_becomes_of_its_look() {
    // From frame 40 on it looks quite different, and it has left its old look behind.
    let scene = |frame: usize| {
        let scene = Picture::landscape((2.0 * frame as f64, 0.0)).badge(wander(frame.min(40)), 14.0, 7);
        if frame < 40 { scene } else { scene.badge(wander(frame), 14.0, 30) }
    };
    let result = tracked(80, &format!("{} {}", boxed("a=", wander(0), 0), boxed("a=", wander(70), 70)), scene);
    assert_eq!(tracks(&result).len(), 1);
    assert_follows(&result["tracks"][0], (0..38).chain(52..80), 3.0, wander);
}

#[test]
fn a_mark_on_a_numbered_track_mends_a_swap() {
    // They meet, and each turns back, which looks just like passing.
    let apart = |frame: usize| 3.0 * (frame as f64 - 35.0).abs();
    let places: [&dyn Fn(usize) -> Xy; 2] =
        [&|frame| (160.0 - apart(frame), 120.0), &|frame| (160.0 + apart(frame), 120.0)];
    let workspace = Workspace::new();
    workspace.render("clip.mp4", 70, |frame| {
        places.iter().fold(Picture::floor(), |picture, place| picture.disc(place(frame), 9.0, DARK))
    });
    let swapped = workspace.track("clip.mp4 --objects 2");
    let id = &track_at(&swapped, 0, places[0](0))["id"];
    assert_ne!(&track_at(&swapped, 60, places[0](60))["id"], id);
    let mended = workspace.track(&format!("clip.mp4 --objects 2 {}", point(&format!("{id}="), places[0](60), 60)));
    assert_eq!(&track_at(&mended, 0, places[0](0))["id"], id);
    for place in places {
        assert_follows(track_at(&mended, 0, place(0)), (0..28).chain(43..70), 1.5, place);
    }
}

#[test]
fn an_absent_stretch_has_no_points_and_is_no_doubt() {
    let result = Workspace::with_clip().track("clip.mp4 --absent 20..1s");
    let track = &result["tracks"][0];
    assert!((20..=30).all(|frame| status_at(track, frame) == "absent"));
    assert_follows(track, (0..20).chain(31..60), 1.0, wander);
    assert_eq!(result["verdict"], "good");
}

#[test]
fn a_mark_that_cannot_hold_is_refused_by_name() {
    let workspace = Workspace::with_clip();
    for (flags, words) in [
        ("--point 900,10@5", &["900,10@5", "outside"][..]),
        ("--point 50,50@60", &["50,50@60", "outside"]),
        ("--point 50,50@5 --start 10", &["50,50@5", "--start 10"]),
        ("--point a=50,50@5 --point a=200,90@5", &["a=50,50@5", "a=200,90@5", "contradict"]),
        ("--point a=50,50@5 --absent a=3..8", &["a=50,50@5", "a=3..8", "contradict"]),
        ("--objects 1 --point 4=50,50@5", &["4=50,50@5", "track 4"]),
    ] {
        workspace.run(&format!("clip.mp4 {flags} --json -")).refused(2, words);
    }
}

#[test]
fn a_point_on_a_ball_does_not_mean_the_strip_of_floor_behind_it() {
    let place = |frame: usize| (40.0 + 4.0 * frame as f64, 200.0 - 150.0 * ((frame as f64 - 30.0) / 12.0).sin().abs());
    let result = tracked(60, "--point 160,200@30", |frame| {
        let room = Picture::floor().shape((165.0, 200.0), 60.0, |x, y| 14.0 - (x / 4.0).hypot(y), |_, _| DARK);
        room.disc(place(frame), 6.0, [90.0, 120.0, 40.0])
    });
    assert_follows(&result["tracks"][0], 0..60, 3.0, place);
}

#[test]
fn a_point_on_a_spotted_ball_does_not_mean_the_sky_around_it() {
    let place = |frame: usize| (120.0 + 2.0 * frame as f64, 40.0 + (frame as f64 - 20.0).powi(2) / 12.0);
    let result = tracked(40, "--point 160,40@20", |frame| {
        let blue = |x: f64, y: f64| [90.0 + 0.5 * y + 0.1 * x.abs(), 140.0 + 0.4 * y, 220.0];
        let view = Picture::landscape((5.0 * frame as f64, 0.0));
        let view = view.shape((160.0, 0.0), 200.0, |x, y| 100.0 - (x / 1.7).hypot(y), blue);
        let spots = |x: f64, y: f64| {
            if mottle(x / 2.0, y / 2.0, 5) > 0.0 { [170.0, 180.0, 150.0] } else { [95.0, 105.0, 85.0] }
        };
        view.shape(place(frame), 6.0, |x, y| 6.0 - x.hypot(y), spots)
    });
    assert_follows(&result["tracks"][0], 0..40, 4.0, place);
}

#[test]
fn a_point_on_a_faint_animal_does_not_mean_the_bright_rim_beside_it() {
    let place = |frame: usize| (160.0 + 75.0 * (frame as f64 / 18.0).cos(), 120.0 + 75.0 * (frame as f64 / 18.0).sin());
    let result = tracked(110, &point("", place(40), 40), |frame| {
        let dish = Picture::painted(WIDTH, HEIGHT, |x, y| {
            [if ((x - 160.0).hypot(y - 120.0) - 105.0).abs() < 3.0 { 240.0 } else { 10.0 }; 3]
        });
        let fur = |x: f64, y: f64| [25.0 + 30.0 * mottle(x / 7.0 + frame as f64, y / 7.0, 3); 3];
        dish.shape(place(frame), 22.0, |x, y| 22.0 - x.hypot(y), fur)
    });
    assert_follows(&result["tracks"][0], 0..110, 14.0, place);
}

#[test]
fn an_animal_that_stretches_and_bends_at_its_marks_is_not_taken_for_two() {
    let place = |frame: usize| (40.0 + 2.0 * frame as f64, 105.0);
    let marks: Vec<String> = (5..120).step_by(10).map(|frame| point("mouse=", place(frame), frame)).collect();
    let result = tracked(120, &marks.join(" "), |frame| {
        let (length, bend) = if frame % 10 == 5 { (30.0 + frame as f64 / 20.0, 0.016) } else { (20.0, 0.0) };
        let depth = |x: f64, y: f64| 10.0 - (x * 10.0 / length).hypot(y - bend * x * x);
        Picture::floor().shape(place(frame), 40.0, depth, |_, _| DARK)
    });
    assert_follows(&result["tracks"][0], 0..120, 7.0, place);
}

#[test]
fn a_mark_is_found_early_and_late_in_a_clip_that_is_too_long_to_hold() {
    let other = |frame: usize| (300.0 - 0.9 * frame as f64, 215.0);
    let workspace = Workspace::new();
    workspace.render("clip.mp4", 300, |frame| Picture::floor().disc(other(frame), 6.0, RED));
    workspace.ffmpeg("-i clip.mp4 -vf pad=800:600:0:0:gray -preset superfast -crf 18 large.mp4");
    for frame in [100, 280] {
        let result = workspace.track(&format!("large.mp4 {}", point("", other(frame), frame)));
        assert_follows(&result["tracks"][0], 0..300, 1.0, other);
    }
    workspace.run("large.mp4 --point 50,50@300 --json -").refused(2, &["50,50@300", "outside"]);
}

#[test]
fn a_thing_that_shrinks_tenfold_is_followed_from_a_few_marks() {
    let radius = |frame: usize| 45.0 * 0.1f64.powf(frame as f64 / 79.0);
    let place = |frame: usize| (250.0 - 4.0 * radius(frame), 80.0 + 2.0 * radius(frame));
    let marks = [2, 40, 77].map(|frame| point("car=", place(frame), frame));
    let result = tracked(80, &marks.join(" "), |frame| {
        Picture::landscape((5.0 * frame as f64, 0.0)).badge(place(frame), radius(frame), 7)
    });
    for frame in 0..80 {
        assert_follows(&result["tracks"][0], [frame], (0.6 * radius(frame)).max(4.0), place);
    }
}

#[test]
fn a_mark_on_something_that_was_not_found_means_the_same_with_a_count() {
    let small = |frame: usize| (290.0 - 3.0 * frame as f64, 222.0);
    let workspace = Workspace::new();
    workspace.render("clip.mp4", 60, |frame| {
        let pair = Picture::floor().disc(wander(frame), 12.0, DARK).disc((40.0 + 4.0 * frame as f64, 20.0), 12.0, DARK);
        pair.disc(small(frame), 5.0, RED)
    });
    let alone = workspace.track(&format!("clip.mp4 {}", point("", small(30), 30)));
    assert_follows(&alone["tracks"][0], 0..60, 1.0, small);
    for count in [1, 2, 3] {
        let result =
            workspace.track(&format!("clip.mp4 --objects {count} {}", point(&format!("{count}="), small(30), 30)));
        assert_eq!(tracks(&result).len(), count);
        assert_follows(&result["tracks"][count - 1], 0..60, 1.0, small);
    }
}

#[test]
fn marks_in_the_first_frame_tracked_say_which_track_has_which_number() {
    let lane = |row: usize| move |frame: usize| (40.0 + 4.0 * frame as f64, 50.0 + 70.0 * row as f64);
    let marks = [2, 0, 1].into_iter().zip(1..).map(|(row, id)| point(&format!("{id}="), lane(row)(20), 20));
    let result = tracked(50, &format!("--objects 3 --start 20 {}", Vec::from_iter(marks).join(" ")), |frame| {
        (0..3).fold(Picture::floor(), |picture, row| picture.disc(lane(row)(frame), 9.0, DARK))
    });
    tracks(&result).iter().zip([2, 0, 1]).for_each(|(track, row)| assert_follows(track, 20..50, 1.0, lane(row)));
}
