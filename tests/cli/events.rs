//! Visits, rests, contacts and time out of view, against paths whose answers are known.

use crate::batch::with_clips;
use crate::scene::{DARK, Picture, Xy};
use crate::workspace::*;

const BODY: f64 = 20.0;

/// Boxes of one size at 30 frames/s. `place` takes an id and a time, and gives None where the object is not seen.
fn with_boxes(ids: usize, seconds: usize, flags: &str, place: impl Fn(usize, f64) -> Option<Xy>) -> Workspace {
    let workspace = Workspace::new();
    let cells = (0..=30 * seconds).flat_map(|frame| (1..=ids).map(move |id| (frame, id)));
    let rows = cells.filter_map(|(frame, id)| {
        place(id, frame as f64 / 30.0).map(|(x, y)| format!("{frame},{id},{x},{y},{BODY},{BODY}\n"))
    });
    workspace.write("boxes.csv", "frame,id,x,y,w,h\n".to_owned() + &rows.collect::<String>());
    workspace.run(&format!("filter boxes.csv --fps 30 --json boxes.json {flags}")).ok();
    workspace
}

/// The events of one kind are with these, from and to these times.
#[track_caller]
fn assert_events(workspace: &Workspace, flags: &str, kind: &str, expected: &[(&str, f64, f64)]) {
    workspace.run(&format!("export boxes.json --format events --out events.csv {flags}")).ok();
    let rows: Vec<_> = workspace.rows("events.csv").into_iter().filter(|row| row["event"] == kind).collect();
    assert_eq!(rows.len(), expected.len(), "{rows:?}");
    for (row, &(with, start, end)) in rows.iter().zip(expected) {
        let is_near = |column: &str, time: f64| (row[column].parse::<f64>().unwrap() - time).abs() < 0.12;
        assert!(row["with"] == with && is_near("start_s", start) && is_near("end_s", end), "{row:?}");
    }
}

/// Along x through these times and places.
fn through(corners: &[Xy], t: f64) -> f64 {
    let leg = corners.windows(2).find(|leg| t <= leg[1].0).unwrap();
    leg[0].1 + (leg[1].1 - leg[0].1) * (t - leg[0].0) / (leg[1].0 - leg[0].0)
}

/// It rests for 2 s, creeps at 10 px/s for 2 s, and pauses for 0.3 s.
fn with_errand(flags: &str) -> Workspace {
    let corners =
        [(0.0, 0.0), (2.0, 200.0), (4.0, 200.0), (6.0, 0.0), (8.0, 20.0), (9.0, 120.0), (9.3, 120.0), (10.0, 190.0)];
    with_boxes(1, 10, &format!("--zone far=rect:150,0,100,100 {flags}"), |_, t| Some((through(&corners, t), 50.0)))
}

#[test]
fn events_have_the_known_times_and_add_up_to_the_totals() {
    let workspace = with_errand("");
    assert_events(&workspace, "", "zone", &[("far", 1.5, 4.5), ("far", 9.6, 10.0)]);
    assert_events(&workspace, "", "rest", &[("", 2.0, 4.0)]);
    let total = |kind: &str| -> f64 {
        let rows = workspace.rows("events.csv");
        rows.iter().filter(|row| row["event"] == kind).map(|row| row["duration_s"].parse::<f64>().unwrap()).sum()
    };
    let summary = &workspace.json("boxes.json")["tracks"][0]["summary"];
    assert_near(&summary["rest_s"], total("rest"), 1e-5);
    assert_near(&summary["zones"][0]["time_s"], total("zone"), 1e-5);
    assert_eq!(summary["zones"][0]["entries"], 2);
    workspace.run("export boxes.json --out points.csv").ok();
    let points = workspace.rows("points.csv");
    assert_eq!([&points[30]["zones"], &points[90]["zones"], &points[90]["outlier"]], ["", "far", "false"]);
}

#[test]
fn rest_takes_the_users_speed_and_shortest_time() {
    let workspace = with_errand("");
    assert_events(&workspace, "--rest-time 3s", "rest", &[]);
    assert_events(&workspace, "--rest-speed 20", "rest", &[("", 2.0, 4.0), ("", 6.0, 8.0)]);
    assert_events(
        &workspace,
        "--rest-speed 20 --rest-time 4",
        "rest",
        &[("", 2.0, 4.0), ("", 6.0, 8.0), ("", 9.0, 9.3)],
    );
    let in_centimetres = with_errand("--scale 10 --unit cm --rest-speed 2");
    assert_near(&in_centimetres.json("boxes.json")["tracks"][0]["summary"]["rest_s"], 4.0, 0.04);
    workspace.run("export boxes.json --rest-speed 3").refused(2, &["--rest-speed", "--format"]);
    workspace.run("export boxes.json --format events --rest-time 0s").refused(2, &["--rest-time"]);
}

#[test]
fn a_stay_that_is_mostly_arriving_and_leaving_is_no_rest() {
    // It is within 0.8 px of its turning point for 0.7 s, but slower than 1.6 px/s for only 0.25 s.
    let workspace = with_boxes(1, 4, "", |_, t| Some((6.5 * (t - 2.0).powi(2), 50.0)));
    assert_eq!(workspace.json("boxes.json")["tracks"][0]["summary"]["rest_s"], 0.0);
}

#[test]
fn rocking_on_a_border_is_one_visit() {
    let rocking = |t: f64| if (1.0..7.0).contains(&t) { 1.5 * (std::f64::consts::TAU * 2.0 * t).sin() } else { 0.0 };
    let corners = [(0.0, 50.0), (1.0, 100.0), (7.0, 100.0), (8.0, 150.0)];
    let workspace =
        with_boxes(1, 8, "--zone right=rect:100,0,100,100", |_, t| Some((through(&corners, t) + rocking(t), 50.0)));
    assert_events(&workspace, "", "zone", &[("right", 1.0, 8.0)]);
}

#[test]
fn time_under_a_shelter_is_in_its_zone_and_a_bridge_stays_there() {
    let corners = [(0.0, 0.0), (2.0, 200.0), (10.0, 200.0), (12.0, 0.0)];
    let place = |_, t: f64| Some((through(&corners, t), 50.0)).filter(|(x, _)| *x < 185.0);
    for flags in ["", "--max-gap 20s"] {
        let workspace = with_boxes(1, 12, &format!("--zone shelter=circle:200,50,30 {flags}"), place);
        assert_events(&workspace, "", "zone", &[("shelter", 1.7, 10.3)]);
        assert_events(&workspace, "", "hidden", &[("", 1.85, 10.15)]);
        assert_events(&workspace, "", "rest", &[]);
        if !flags.is_empty() {
            assert_follows(&workspace.json("boxes.json")["tracks"][0], 60..300, BODY / 2.0, |_| (200.0, 50.0));
        }
    }
}

#[test]
fn a_bridge_that_the_model_would_lead_out_of_the_picture_has_all_its_points() {
    let x = |frame: usize| through(&[(0.0, 40.0), (48.0, 280.0), (190.0, 280.0), (238.0, 40.0)], frame as f64);
    let scene = |frame: usize| match x(frame) < 270.0 {
        true => Picture::floor().disc((x(frame), 120.0), 9.0, DARK),
        false => Picture::floor(),
    };
    assert_follows(&tracked(239, "--max-gap 20s", scene)["tracks"][0], 0..239, 15.0, |frame| (x(frame), 120.0));
}

#[test]
fn an_object_that_is_found_far_from_where_it_was_lost_gets_no_time_in_between() {
    let place = |_, t: f64| (!(2.0..8.0).contains(&t)).then_some((30.0 * t, 50.0));
    let workspace = with_boxes(1, 10, "--zone all=rect:-10,0,400,100 --max-gap 2s", place);
    assert_events(&workspace, "", "zone", &[("all", 0.0, 2.0), ("all", 8.0, 10.0)]);
}

#[test]
fn pairs_have_the_known_distances_and_contacts() {
    // The second passes the first at 12 px, at 40 px/s; the third keeps 100 px from the first.
    let place = |id: usize, t: f64| Some([(200.0, 50.0), (40.0 * t, 62.0), (200.0, 150.0)][id - 1]);
    let workspace = with_boxes(3, 10, "--scale 10 --unit cm", place);
    // Centres are within 20 px for 16 px to either side, and within 37 px for 35.
    assert_events(&workspace, "", "contact", &[("2", 4.6, 5.4)]);
    assert_events(&workspace, "--contact 3.7", "contact", &[("2", 4.125, 5.875)]);
    workspace.run("export boxes.json --format pairs --out pairs.csv").ok();
    let rows = workspace.rows("pairs.csv");
    let cells = |row: usize| ["id", "other", "contacts", "unit"].map(|column| rows[row][column].as_str());
    assert_eq!([cells(0), cells(1), cells(2)], [["1", "2", "1", "cm"], ["1", "3", "0", "cm"], ["2", "3", "0", "cm"]]);
    let figure = |row: usize, column: &str| rows[row][column].parse::<f64>().unwrap();
    assert!(
        (figure(0, "contact_s") - 0.8).abs() < 0.01 && (figure(1, "mean_distance") - 10.0).abs() < 0.01,
        "{rows:?}"
    );

    let mut result = workspace.json("boxes.json");
    (0..3).for_each(|track| result["tracks"][track]["arena"] = ["A1", "A2", "A1"][track].into());
    workspace.write("boxes.json", result.to_string());
    assert_events(&workspace, "", "contact", &[]);
    assert!(
        workspace.run("export boxes.json --format pairs").ok().stdout.ends_with("unit\nboxes.csv,A1,1,3,10,0,0,cm\n")
    );
}

#[test]
fn a_folder_has_events_and_takes_another_rest_without_tracking_again() {
    let workspace = with_clips(&["a.mp4", "b.1.mp4"]);
    let batch = "clips --out-dir results --no-video --zone all=rect:0,0,320,240";
    workspace.run(batch).ok();
    assert_eq!(workspace.rows("results/events.csv").len(), 2);
    assert!(workspace.run(&format!("{batch} --rest-speed 1e6")).ok().stderr.contains("0 tracked"));
    let rests: Vec<_> = workspace.rows("results/events.csv").into_iter().filter(|row| row["event"] == "rest").collect();
    assert_eq!([&rests[1]["file"], &rests[1]["duration_s"]], ["b.1.mp4", "1.966667"]);
    assert_eq!(workspace.rows("results/summary.csv")[1]["rest_s"], "1.966667");
    assert_eq!(workspace.run("export results --format events").ok().stdout, workspace.text("results/events.csv"));

    workspace.run("export results --out points.csv").ok();
    let points = workspace.rows("points.csv");
    assert_eq!((points.len(), &*points[0]["file"], &*points[119]["file"]), (120, "a.mp4", "b.1.mp4"));
    let motion = workspace.run("export results --format motion --decimal-comma").ok().stdout;
    assert!(motion.starts_with("file;t (s);x (px);") && motion.contains("\nb.1.mp4;0,033333;"), "{motion}");
    workspace.run("export results --format mot").refused(2, &["folder"]);
    workspace.run("export clips").refused(1, &["no results"]);
}
