//! Following what was pointed at, with a moving camera.

use crate::scene::*;
use crate::workspace::*;

fn pan(frame: usize) -> Picture {
    Picture::landscape((4.0 * frame as f64, 10.0 * (frame as f64 / 5.0).sin()))
}

fn boxed((x, y): Xy, half: f64) -> String {
    format!("--box {},{},{2},{2}", x - half + 0.5, y - half + 0.5, 2.0 * half)
}

#[test]
fn a_box_is_followed_as_it_grows_under_a_pan() {
    let half = |frame: usize| 14.0 * 1.007f64.powi(frame as i32);
    let result = tracked(80, &boxed(wander(0), 14.0), |frame| pan(frame).badge(wander(frame), half(frame), 7));
    assert_eq!(result["settings"]["chosen"]["detector"], "patch");
    assert_follows(&result["tracks"][0], 0..80, 2.5, wander);
    assert_near(&result["tracks"][0]["points"][79]["w"], 2.0 * half(79), 0.15);
}

#[test]
fn a_point_finds_its_own_extent_and_ids_follow_the_order_given() {
    let other = |frame: usize| (280.0 - 3.0 * frame as f64, 40.0);
    let (x, y) = wander(0);
    let flags = format!("--point 282,38 {} --point {x},{y}", boxed((40.0, 200.0), 12.0));
    let result = tracked(25, &flags, |frame| {
        pan(frame).badge(wander(frame), 15.0, 7).disc(other(frame), 11.0, RED).badge((40.0, 200.0), 12.0, 20)
    });
    assert_follows(&result["tracks"][0], 0..25, 3.0, other);
    assert_follows(&result["tracks"][1], 0..25, 2.0, |_| (40.0, 200.0));
    assert_follows(&result["tracks"][2], 0..25, 6.0, wander);
    assert_near(&result["tracks"][0]["points"][0]["w"], 22.0, 0.3);
}

#[test]
fn a_point_on_a_plain_floor_is_followed_as_a_body() {
    let result = Workspace::with_clip().track("clip.mp4 --point 163,180");
    assert_eq!(result["settings"]["chosen"]["detector"], "body");
    assert_follows(&result["tracks"][0], 0..60, 0.5, wander);
}

#[test]
fn a_hidden_object_is_predicted_and_picked_up_again() {
    let place = |frame: usize| (40.0 + 3.0 * frame as f64, 120.0);
    let wall = |picture: Picture| {
        picture.shape(
            (160.0, 120.0),
            130.0,
            |x, _| 40.0 - x.abs(),
            |x, y| [90.0 + 40.0 * mottle(x / 7.0, y / 7.0, 9); 3],
        )
    };
    let track =
        &tracked(80, &boxed(place(0), 13.0), |frame| wall(Picture::landscape((0.0, 0.0)).badge(place(frame), 13.0, 7)))
            ["tracks"][0];
    assert!((32..49).all(|frame| status_at(track, frame) == "predicted"), "{}", track["summary"]);
    assert!((62..80).all(|frame| status_at(track, frame) == "measured"));
    assert_follows(track, 0..80, 8.0, place);
}

#[test]
fn a_lost_object_is_predicted_then_absent_then_found_elsewhere() {
    let place = |frame: usize| if frame < 20 { (60.0 + frame as f64, 60.0) } else { (330.0 - frame as f64, 190.0) };
    let scene = |frame: usize| {
        let scene = Picture::landscape((frame as f64, 0.0));
        if (20..70).contains(&frame) { scene } else { scene.badge(place(frame), 14.0, 7) }
    };
    let track = &tracked(110, &boxed(place(0), 14.0), scene)["tracks"][0];
    assert!((20..70).all(|frame| status_at(track, frame) != "measured"));
    assert_eq!([22, 55].map(|frame| status_at(track, frame)), ["predicted", "absent"]);
    assert_follows(track, (0..20).chain(90..110), 3.0, place);
}

#[test]
fn boxes_that_are_tiny_huge_or_partly_outside_all_work() {
    let workspace = Workspace::new();
    workspace.render("clip.mp4", 12, |frame| Picture::landscape((-(frame as f64), 0.0)));
    for (rect, (x, y)) in [
        ("-20,100,50,41", (14.5, 120.0)),
        ("150,100,1,1", (150.0, 100.0)),
        ("0,0,320,240", (159.5, 119.5)),
        ("100,20,4,200", (101.5, 119.5)),
    ] {
        let track = &workspace.track(&format!("clip.mp4 --box {rect}"))["tracks"][0];
        assert_follows(track, 0..12, 4.0, |frame| (x + frame as f64, y));
    }
}
