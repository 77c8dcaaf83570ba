//! One object, and each hardship that real footage brings.

use crate::scene::*;
use crate::workspace::*;
use serde_json::json;

#[test]
fn the_default_finds_the_mover_among_starker_still_things_below_a_pixel() {
    let workspace = Workspace::new();
    let room = Picture::floor().block((160.0, 10.0), (160.0, 14.0), [5.0; 3]).disc((20.0, 215.0), 16.0, LIGHT);
    workspace.render("clip.mp4", 90, |frame| room.clone().disc(wander(frame), 8.0, [95.0; 3]));
    let run = workspace.run("clip.mp4").ok();
    assert!(
        run.stderr.contains("auto chose body: ")
            && run.stderr.contains("measured in 90 of 90")
            && run.stdout.is_empty()
    );
    assert_eq!(workspace.files(), ["clip.mp4", "clip.tracked.json", "clip.tracked.mp4"]);
    let result = workspace.json("clip.tracked.json");
    assert_follows(&result["tracks"][0], 0..90, 0.4, wander);
    assert_near(&result["tracks"][0]["points"][40]["w"], 16.0, 0.1);
    assert_eq!((&result["warnings"], &result["settings"]["chosen"]["detector"]), (&json!([]), &json!("body")));
}

#[test]
fn a_coloured_object_that_moves_by_its_own_length_leaves_no_ghost() {
    let place = |frame: usize| (80.0 + 3.0 * frame as f64, 90.0 + 0.05 * (frame * frame) as f64);
    let result = tracked(24, "", |frame| Picture::floor().block(place(frame), (30.0, 24.0), RED));
    assert_follows(&result["tracks"][0], 0..24, 0.5, place);
}

#[test]
fn a_cable_a_hard_shadow_or_a_trail_is_no_part_of_the_object() {
    let cable = |frame| {
        let (x, y) = wander(frame);
        wanderer(frame).block((x, y - 100.0), (1.2, 100.0), DARK)
    };
    let shadow = |frame| {
        let (x, y) = wander(frame);
        Picture::floor().disc((x + 12.0, y + 9.0), 10.0, [95.0; 3]).disc((x, y), 9.0, RED)
    };
    let trail = |frame| {
        let worn = (0..frame).fold(Picture::floor(), |floor, past| floor.disc(wander(past), 7.0, [128.0; 3]));
        worn.disc(wander(frame), 9.0, DARK)
    };
    for scene in [cable, shadow, trail] {
        assert_follows(&tracked(120, "", scene)["tracks"][0], 0..120, 1.5, wander);
    }
}

#[test]
fn a_quick_pan_is_recovered_and_one_too_quick_to_match_is_warned_of() {
    let scene =
        |step: f64| move |frame: usize| Picture::landscape((step * frame as f64, 0.0)).disc(wander(frame), 8.0, RED);
    let track = &tracked(60, "", scene(25.0))["tracks"][0];
    assert_follows(track, 0..60, 1.0, wander);
    assert!(miss(&track["points"][40]["scene"], (wander(40).0 + 1000.0, wander(40).1)) < 5.0);
    assert_warns(&tracked(60, "", scene(400.0)), "the camera moves");
}

#[test]
fn a_quick_pan_is_recovered_in_dim_light() {
    let scene = |frame: usize| Picture::landscape((25.0 * frame as f64, 0.0)).disc(wander(frame), 8.0, RED).lit(0.4);
    let track = &tracked(60, "", scene)["tracks"][0];
    assert_follows(track, 0..60, 1.0, wander);
    assert!(miss(&track["points"][40]["scene"], (wander(40).0 + 1000.0, wander(40).1)) < 5.0);
}

#[test]
fn heavy_grain_neither_hides_an_object_nor_makes_one() {
    let workspace = Workspace::new();
    workspace.render_with("grainy.mp4", 50, 18.0, |frame| Picture::floor().disc(wander(frame), 8.0, [90.0; 3]));
    assert_follows(&workspace.track("grainy.mp4")["tracks"][0], 0..50, 2.0, wander);
    for strength in [4, 12, 40] {
        workspace.ffmpeg(&format!(
            "-f lavfi -i color=gray:s=320x240:d=2,noise=alls={strength}:allf=t -crf 16 -preset veryfast empty.mp4"
        ));
        assert!(tracks(&workspace.track("empty.mp4")).is_empty(), "{strength}");
    }
}

#[test]
fn a_shaking_camera_is_steadied() {
    let shake = |frame: usize| (6.0 * (frame as f64 / 3.0).sin(), 4.0 * (frame as f64 / 4.3).cos());
    let result = tracked(70, "", |frame| Picture::landscape(shake(frame)).disc(wander(frame), 7.0, LIGHT));
    assert_follows(&result["tracks"][0], 0..70, 1.0, wander);
}

#[test]
fn a_mark_on_the_floor_that_is_passed_over_leaves_no_false_object() {
    let place = |frame: usize| (30.0 + 3.0 * frame as f64, 120.0);
    let scene = |frame| Picture::floor().block((160.0, 120.0), (8.0, 3.0), LIGHT).disc(place(frame), 20.0, DARK);
    let result = tracked(85, "--objects auto", scene);
    assert_eq!(tracks(&result).len(), 1);
    assert_follows(&result["tracks"][0], 0..85, 1.5, place);
}

#[test]
fn an_occlusion_is_bridged_and_marked_as_predicted() {
    let place = |frame: usize| (20.0 + 4.0 * frame as f64, 60.0 + 1.5 * frame as f64);
    let scene = |frame| {
        Picture::floor().disc(place(frame), 8.0, DARK).block((160.0, 120.0), (35.0, 130.0), [130.0, 110.0, 60.0])
    };
    let track = &tracked(70, "", scene)["tracks"][0];
    assert_follows(track, 0..70, 2.5, place);
    assert_eq!([10, 35, 60].map(|frame| status_at(track, frame)), ["measured", "predicted", "measured"]);
    assert!(track["points"][35]["measured"].is_null());
    assert!(number(&track["points"][38]["gate"][0]) > number(&track["points"][31]["gate"][0]), "the gate widens");
    assert_eq!(status_at(&tracked(70, "--max-gap 3", scene)["tracks"][0], 37), "absent");
}

#[test]
fn bounces_stay_sharp() {
    let place = |frame: usize| (20.0 + 3.0 * frame as f64, 210.0 - 150.0 * (frame as f64 / 7.3).sin().abs());
    assert_follows(
        &tracked(90, "", |frame| Picture::floor().disc(place(frame), 7.0, DARK))["tracks"][0],
        0..90,
        0.6,
        place,
    );
}

#[test]
fn an_object_that_leaves_has_no_points_until_it_returns() {
    let place = |frame: usize| ((200.0 + 6.0 * frame as f64 + 100.0) % 520.0 - 100.0, 100.0);
    let result = tracked(90, "", |frame| Picture::floor().disc(place(frame), 8.0, DARK));
    assert_eq!(tracks(&result).len(), 1);
    assert_follows(&result["tracks"][0], (0..18).chain(56..90), 1.0, place);
    assert!((23..51).all(|frame| status_at(&result["tracks"][0], frame) == "absent"));
}

#[test]
fn an_empty_scene_gives_no_track_and_a_warning_with_every_detector() {
    let workspace = Workspace::new();
    workspace.render("clip.mp4", 30, |_| Picture::floor());
    for flags in [
        "",
        "--detector otsu",
        "--color red",
        "--detector harris",
        "--detector features",
        "--detector lines",
        "--objects auto",
        "--objects 3",
    ] {
        let result = workspace.track(&format!("clip.mp4 {flags}"));
        assert!(tracks(&result).is_empty(), "{flags}");
        assert_warns(&result, "nothing was found");
    }
}

#[test]
fn flags_choose_among_things_that_move() {
    let lane = |y: f64| move |frame: usize| (40.0 + 5.0 * frame as f64, y);
    let workspace = Workspace::new();
    let scene = |frame| {
        Picture::floor().disc(lane(40.0)(frame), 14.0, DARK).disc(lane(120.0)(frame), 9.0, LIGHT).disc(
            lane(200.0)(frame),
            6.0,
            [235.0, 115.0, 120.0],
        )
    };
    workspace.render("clip.mp4", 45, scene);
    workspace.render("mask.mp4", 1, |_| Picture::floor().lit(0.0).block((160.0, 120.0), (170.0, 30.0), LIGHT));
    workspace.ffmpeg("-i mask.mp4 mask.png");
    let choices = [
        ("--detector otsu --polarity dark", 40.0),
        ("--detector otsu --polarity light", 120.0),
        ("--detector motion --polarity light --min-area 200", 120.0),
        ("--color red", 200.0),
        ("--detector color --color #eb7378", 200.0),
        ("--detector color --roi 0,160,320,80", 200.0),
        ("--max-area 160", 200.0),
        ("--roi 10,90,300,60", 120.0),
        ("--mask mask.png", 120.0),
        ("--point 41,199", 200.0),
    ];
    for (flags, y) in choices {
        println!("{flags}");
        assert_follows(&workspace.track(&format!("clip.mp4 {flags}"))["tracks"][0], 0..45, 1.0, lane(y));
    }
}

#[test]
fn a_second_thing_as_prominent_as_the_first_is_pointed_out() {
    let result = tracked(40, "", |frame| wanderer(frame).disc((290.0 - 6.0 * frame as f64, 225.0), 9.0, DARK));
    assert_warns(&result, "--objects");
}

#[test]
fn harris_follows_the_corner_of_a_truck_through_a_pole() {
    let rear = |frame: usize| (40.0 + 3.0 * frame as f64, 170.0 - 0.02 * (frame * frame) as f64);
    let workspace = Workspace::new();
    workspace.render("truck.mp4", 60, |frame| {
        let (x, y) = rear(frame);
        let truck = Picture::floor().block((x + 30.0, y + 17.0), (30.0, 17.0), DARK).block(
            (x + 70.0, y + 23.0),
            (10.0, 11.0),
            [110.0, 110.0, 150.0],
        );
        truck.disc((x + 14.0, y + 35.0), 6.0, [90.0; 3]).disc((x + 66.0, y + 35.0), 6.0, [90.0; 3]).block(
            (150.0, 120.0),
            (4.0, 130.0),
            [150.0; 3],
        )
    });
    let result = workspace.track("truck.mp4 --detector harris --point 42,168");
    assert_follows(&result["tracks"][0], (0..32).chain(42..60), 2.0, rear);
    assert_eq!(
        (status_at(&result["tracks"][0], 36), number(&result["settings"]["chosen"]["gate"])),
        ("predicted", 2.0)
    );

    let track = &workspace.track("truck.mp4 --detector harris --end 14")["tracks"][0];
    let corners = [(0.0, 0.0), (60.0, 0.0), (0.0, 34.0)]
        .map(|(dx, dy)| move |frame: usize| (rear(frame).0 + dx, rear(frame).1 + dy));
    let corner = corners
        .iter()
        .find(|corner| miss(&track["points"][0], corner(0)) < 2.0)
        .expect("it starts on a corner of the truck");
    assert_follows(track, 0..15, 2.0, corner);
}

#[test]
fn the_result_does_not_depend_on_the_number_of_threads() {
    let workspace = Workspace::new();
    workspace.render("clip.mp4", 50, |frame| wanderer(frame).disc(wander(frame + 40), 7.0, DARK));
    for flags in ["--objects 2", "--box 151,174,19,19 --box 260,65,17,17"] {
        let with = |threads| {
            let mut command = workspace.program(KALTRACK, &format!("clip.mp4 {flags} --json -"));
            Run::of(command.envs(
                ["RAYON_NUM_THREADS", "OPENCV_FOR_THREADS_NUM", "OPENCV_FFMPEG_THREADS"].map(|name| (name, threads)),
            ))
            .ok()
            .stdout
        };
        assert_eq!(with("1"), with("5"));
    }
}

#[test]
fn the_library_gives_what_the_program_does() {
    let workspace = Workspace::with_clip();
    let trajectory =
        kaltrack::track(workspace.path("clip.mp4"), kaltrack::Settings::default().set("end", "29").unwrap()).unwrap();
    trajectory.write(workspace.path("library.json")).unwrap();
    assert_eq!(workspace.json("library.json")["tracks"], workspace.track("clip.mp4 --end 29")["tracks"]);
    assert_eq!(kaltrack::Trajectory::read(workspace.path("library.json")).unwrap(), trajectory);
    assert!(matches!(
        kaltrack::track(workspace.path("none.mp4"), &Default::default()),
        Err(kaltrack::Error::Failed(_))
    ));
}

#[test]
fn the_bundled_clip_shows_an_occlusion_being_bridged() {
    let trajectory = kaltrack::track(project_file("assets/mouse.mp4"), &Default::default()).unwrap();
    let points = &trajectory.tracks[0].points;
    assert_eq!((points.len(), trajectory.warnings.len()), (240, 0));
    // The renderer's tunnel spans x from 252 to 328, about y = 108.
    let hidden: Vec<_> = points.iter().filter(|point| point.status == kaltrack::Status::Predicted).collect();
    assert!(
        hidden.len() > 3
            && hidden.iter().all(|point| (240.0..340.0).contains(&point.x) && (point.y - 108.0).abs() < 10.0)
    );
}

#[test]
fn a_still_thing_and_a_zone_outside_the_picture_are_warned_of() {
    let result = tracked(20, "--objects 1 --zone far=circle:900,900,5", |_| wanderer(0));
    assert_warns(&result, "nothing moves");
    assert_warns(&result, "lies outside");
}

#[test]
fn a_motion_that_repeats_in_step_with_the_key_frames_is_found() {
    let lap = |frame: usize| {
        let angle = std::f64::consts::TAU * frame as f64 / 50.0;
        (160.0 + 90.0 * angle.cos(), 120.0 + 70.0 * angle.sin())
    };
    let workspace = Workspace::new();
    workspace.render("lap.mp4", 50, |frame| Picture::floor().disc(lap(frame), 9.0, DARK));
    // Too long to be held in memory.
    workspace.ffmpeg("-stream_loop 31 -i lap.mp4 -c copy laps.mp4");
    assert_follows(&workspace.track("laps.mp4")["tracks"][0], 0..1600, 1.0, lap);
}
