//! Real units, distances and zones, against a clip whose answers are known.

use crate::scene::*;
use crate::workspace::*;

/// Right at 120 px/s for 2 s, at rest for 3 s, then down at 90 px/s for 2 s.
fn journey(frame: usize) -> Xy {
    (40.0 + 4.0 * frame.min(60) as f64, 30.0 + 3.0 * frame.saturating_sub(150) as f64)
}

#[test]
fn distance_speed_rest_and_zones_are_within_one_per_cent() {
    let workspace = Workspace::new();
    workspace.render_with("clip.mp4", 211, 5.0, |frame| Picture::floor().disc(journey(frame), 9.0, DARK));
    let zones = "--zone lane=rect:101,10,120,50 --zone bed=circle:280,30,30 --zone v=polygon:60,0,80,0,80,90,280,90,300,90,300,150,60,150 --zone far=circle:0,240,9";
    workspace.run(&format!("clip.mp4 --ruler 10,10,70,90,5 --unit cm --origin 40,30 {zones} --json tracks.json")).ok();
    let track = &workspace.json("tracks.json")["tracks"][0];
    let summary = &track["summary"];
    for (key, expected) in [
        ("distance", 21.0),
        ("mean_speed", 3.0),
        ("peak_speed", 6.0),
        ("duration_s", 7.0),
        ("rest_s", 3.0),
        ("share_measured", 1.0),
    ] {
        assert_near(&summary[key], expected, 0.01);
    }
    let expected = [
        (1.0, 1.0, 61.0 / 120.0),
        (3.0 + 30.0 / 120.0 + 30.0 / 90.0, 1.0, 1.75),
        (20.0 / 120.0 + 60.0 / 90.0, 2.0, 20.0 / 120.0),
    ];
    for (zone, (time, entries, first)) in summary["zones"].as_array().unwrap().iter().zip(expected) {
        [("time_s", time), ("entries", entries), ("first_entry_s", first)]
            .into_iter()
            .for_each(|(key, value)| assert_near(&zone[key], value, 0.01));
    }
    assert_eq!(
        summary["zones"][3],
        serde_json::json!({"name": "far", "time_s": 0.0, "entries": 0, "first_entry_s": null,
            "distance": 0.0, "mean_speed": null, "share": 0.0})
    );
    [("x", 12.0), ("y", -4.5), ("vy", -4.5)]
        .into_iter()
        .for_each(|(key, value)| assert_near(&track["points"][180]["world"][key], value, 0.01));
    let text = workspace.run("inspect tracks.json").ok().stdout;
    assert!(text.contains("distance 21.0 cm") && text.contains("zone lane: 1.00 s inside"), "{text}");
}

#[test]
fn jitter_at_rest_gathers_no_distance_and_no_entries() {
    let workspace = Workspace::new();
    let row = |frame: usize| {
        format!("{frame},{},{}\n", 100.0 + mottle(frame as f64, 0.0, 1), 50.0 + mottle(frame as f64, 0.0, 2))
    };
    workspace.write("rest.csv", "frame,x,y\n".to_owned() + &(0..3000).map(row).collect::<String>());
    for flags in ["", "--no-smooth", "--process-noise 1000"] {
        let summary = &workspace.track(&format!("filter rest.csv --fps 30 --zone edge=rect:100,0,50,100 {flags}"))["tracks"]
            [0]["summary"];
        assert!(
            number(&summary["distance"]) < 3.0
                && number(&summary["rest_s"]) > 97.0
                && number(&summary["zones"][0]["entries"]) <= 1.0,
            "{flags}: {summary}"
        );
    }
}

#[test]
fn pixels_that_are_not_square_are_accounted_for() {
    let workspace = Workspace::new();
    workspace.render("square.mp4", 40, |frame| Picture::floor().disc(journey(frame), 9.0, DARK));
    workspace.ffmpeg("-i square.mp4 -vf scale=160:240,setsar=2 narrow.mp4");
    assert_near(&workspace.track("narrow.mp4 --scale 10")["tracks"][0]["summary"]["distance"], 15.6, 0.01);
}

#[test]
fn four_corners_undo_a_camera_at_an_angle() {
    let seen =
        |x: f64, y: f64| ((60.0 + 100.0 * x + 50.0 * y) / (1.0 + 0.4 * y), (220.0 - 150.0 * y) / (1.0 + 0.4 * y));
    let corners = [(0.0, 1.0), (2.0, 1.0), (2.0, 0.0), (0.0, 0.0)]
        .map(|(x, y)| format!("{},{}", seen(x, y).0, seen(x, y).1))
        .join(",");
    let scene =
        |frame: usize| Picture::floor().disc(seen(0.2 + 0.024 * frame as f64, 0.05 + 0.018 * frame as f64), 7.0, DARK);
    let track = &tracked(51, &format!("--plane {corners},2,1 --unit m"), scene)["tracks"][0];
    assert_near(&track["summary"]["distance"], 1.5, 0.01);
    [("x", 0.8), ("y", 0.5), ("vx", 0.72), ("vy", 0.54)]
        .into_iter()
        .for_each(|(key, value)| assert_near(&track["points"][25]["world"][key], value, 0.015));
}

#[test]
fn close_calls_are_listed_also_for_tracks_that_there_is_no_room_to_show() {
    let workspace = Workspace::new();
    let rows = (0..150).map(|row| format!("{},{},{},{row}\n", row % 10, row / 10 + 1, row % 10));
    workspace.write("points.csv", format!("frame,id,x,y\n{}", rows.collect::<String>()));
    let mut result = workspace.track("filter points.csv --fps 30");
    result["tracks"][14]["summary"]["close_calls"] = serde_json::json!([7]);
    workspace.write("tracks.json", result.to_string());
    assert!(workspace.run("inspect tracks.json").ok().stdout.contains("track 15 at 0.23 s (frame 7)"));
    assert!(workspace.run("report tracks.json --out -").ok().stdout.contains("may have been swapped"));
}
