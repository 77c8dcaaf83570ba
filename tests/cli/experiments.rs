//! An animal experiment: who is in each video, where it went and when, a camera that was nudged, and the figures.

use crate::scene::*;
use crate::workspace::*;
use serde_json::{Value, json};

/// From place to place in a second each, at 30 frames/s.
fn along(stops: &[Xy], frame: usize) -> Xy {
    let (from, to, share) =
        (stops[frame / 30], stops[(frame / 30 + 1).min(stops.len() - 1)], (frame % 30) as f64 / 30.0);
    (from.0 + share * (to.0 - from.0), from.1 + share * (to.1 - from.1))
}

fn walked(stops: &[Xy], flags: &str) -> Value {
    let row = |frame: usize| format!("{frame},{},{}\n", along(stops, frame).0, along(stops, frame).1);
    let workspace = Workspace::new();
    workspace
        .write("t.csv", (0..=30 * (stops.len() - 1)).map(row).fold(String::from("frame,x,y\n"), |all, own| all + &own));
    workspace.track(&format!("filter t.csv --fps 30 {flags}"))["tracks"][0]["summary"].clone()
}

#[track_caller]
fn assert_figures(own: &Value, expected: &[(&str, f64)]) {
    for (field, truth) in expected {
        assert!((number(&own[field]) - truth).abs() <= 0.02 * truth.max(1.0), "{field} is not {truth} in {own}");
    }
}

#[test]
fn a_zone_may_be_a_ring_an_outside_or_in_parts() {
    let zones = "--zone ring=ring:200,100,50,100 --zone ends=rect:-9,0,49,200 --zone ends=rect:380,0,50,200 --zone rest=outside:ends";
    let summary = walked(&[0.0, 100.0, 200.0, 300.0, 400.0].map(|x| (x, 100.0)), zones);
    for (index, (time, entries)) in [(1.0, 2.0), (0.6, 2.0), (3.4, 1.0)].into_iter().enumerate() {
        let expected = [
            ("time_s", time),
            ("entries", entries),
            ("distance", 100.0 * time),
            ("mean_speed", 100.0),
            ("share", time / 4.0),
        ];
        assert_figures(&summary["zones"][index], &expected);
    }
    assert_figures(&summary, &[("straightness", 1.0), ("turn_rate", 0.0)]);
}

#[test]
fn arms_alternate_and_a_short_visit_is_no_entry() {
    let (hub, a, b, c) = ((200.0, 200.0), (200.0, 100.0), (300.0, 200.0), (100.0, 200.0));
    let stops = [hub, a, a, hub, b, b, hub, c, c, hub, b, hub, a, a, hub];
    let zones = "--zone A=circle:200,100,20 --zone B=circle:300,200,20 --zone C=circle:100,200,20 --alternation A,B,C";
    let summary = walked(&stops, zones);
    assert_eq!(summary["arm_sequence"], json!(["A", "B", "C", "B", "A"]));
    assert_figures(&summary, &[("alternation", 2.0 / 3.0)]);
    assert_eq!(walked(&stops, &format!("{zones} --min-visit 1s"))["arm_sequence"], json!(["A", "B", "C", "A"]));
}

#[test]
fn totals_count_within_the_trial_and_from_its_start() {
    let stops = [0.0, 100.0, 200.0, 300.0, 400.0].map(|x| (x, 100.0));
    let zones = "--zone gate=rect:50,0,20,200 --zone goal=rect:350,0,90,200";
    let summary = walked(&stops, &format!("{zones} --trial-from gate --trial-until goal"));
    assert_figures(&summary, &[("trial_start_s", 0.5), ("trial_end_s", 3.5), ("distance", 300.0), ("duration_s", 3.0)]);
    assert_figures(&summary["zones"][1], &[("first_entry_s", 3.0)]);
    let summary = walked(&stops, &format!("{zones} --trial-from 1s --trial-until goal --trial-length 2s"));
    assert_figures(&summary, &[("trial_end_s", 3.0), ("distance", 200.0)]);
    assert_eq!(summary["zones"][1]["first_entry_s"], Value::Null);
    assert_eq!(walked(&stops, "--zone far=rect:0,300,9,9 --trial-from far")["verdict"], "check");
}

#[test]
fn the_nose_enters_first_and_the_whole_body_last() {
    let workspace = Workspace::new();
    let mouse = |x: f64, y: f64| 9.0 * (1.0 - (x / 20.0).hypot(y / 9.0));
    workspace.render("clip.mp4", 120, |frame| {
        Picture::floor().shape((40.0 + 2.0 * frame as f64, 120.0), 24.0, mouse, |_, _| DARK)
    });
    let zones =
        ["nose", "centre", "body"].map(|part| format!("--zone {part}=rect:160,0,160,240 --zone-by {part}={part}"));
    let result = workspace.track(&format!("clip.mp4 {}", zones.join(" ")));
    for (index, x) in [140.0, 160.0, 180.0].into_iter().enumerate() {
        let entry = number(&result["tracks"][0]["summary"]["zones"][index]["first_entry_s"]);
        assert!((entry - (x - 40.0) / 60.0).abs() < 0.08, "zone {index} is entered at {entry} s");
    }
}

const ZONE: &str = "--zone right=rect:160,0,150,240 --scale 10 --unit cm --no-video";

/// Three mice cross into the zone after 1 s. The camera was nudged before the last.
fn nudged() -> Workspace {
    let workspace = Workspace::new();
    workspace.write("v/.keep", "");
    for (index, shift) in [0.0, 0.0, 12.0].into_iter().enumerate() {
        let floor = Picture::landscape((shift, 0.0));
        let place = |frame: usize| (100.0 + 2.0 * frame as f64 - shift, 60.0 + 50.0 * index as f64);
        workspace.render(&format!("v/m{index}.mp4"), 60, |frame| floor.clone().disc(place(frame), 9.0, DARK));
    }
    workspace
}

#[test]
fn a_nudged_camera_is_flagged_and_then_aligned() {
    let workspace = nudged();
    let column = |name: &str| Vec::from_iter(workspace.rows("r/summary.csv").iter().map(|row| row[name].clone()));
    for _ in 0..2 {
        assert!(workspace.run(&format!("v --out-dir r {ZONE}")).ok().stderr.contains("1 needs a look"));
        assert_eq!(column("verdict"), ["good", "good", "check"]);
    }
    let run = workspace.run(&format!("v --out-dir r {ZONE} --align v/m0.mp4")).ok();
    assert!(run.stderr.contains("0 tracked, 3 already done") && run.stderr.contains("0 need a look"), "{}", run.stderr);
    for entry in column("right_first_entry_s") {
        assert_near(&entry.parse::<f64>().unwrap().into(), 1.0, 0.02);
    }
    let afresh = workspace.track(&format!("v/m2.mp4 {ZONE} --align v/m0.mp4"));
    assert_near(&afresh["tracks"][0]["summary"]["zones"][0]["first_entry_s"], 1.0, 0.02);

    let elsewhere = Picture::landscape((900.0, 700.0));
    workspace.render("other.mp4", 40, |frame| elsewhere.clone().disc(wander(frame), 9.0, DARK));
    let result = workspace.track(&format!("other.mp4 {ZONE} --align v/m0.mp4"));
    assert_warns(&result, "cannot be aligned");
    assert_eq!(result["verdict"], "check");
}

#[test]
fn a_subject_sheet_joins_the_tables_and_gives_the_figures_and_the_methods() {
    let workspace = nudged();
    workspace.write(
        "who.csv",
        "\u{feff}File;group;weight;exclude\r\nm0;<b>ko;20,5;\r\nM1.mp4;=wt;22;FALSE\r\nm2;=wt;21;TRUE\r\nm9;ko;1;\r\n",
    );
    let run = workspace.run(&format!("v --out-dir r {ZONE} --align v/m0.mp4 --subjects who.csv --bin 1s")).ok();
    assert!(run.stderr.contains("no video for 1 row: m9"), "{}", run.stderr);
    std::fs::remove_file(workspace.path("who.csv")).unwrap();
    workspace.run("export r --format motion --out r/motion.csv").ok();
    for table in ["summary", "tracks", "bins", "events", "motion"] {
        let mut cells = Vec::from_iter(
            workspace
                .rows(&format!("r/{table}.csv"))
                .iter()
                .map(|row| format!("{} {} {}", row["file"], row["group"], row["weight"])),
        );
        cells.dedup();
        assert_eq!(cells, ["m0.mp4 <b>ko 20.5", "m1.mp4 '=wt 22"], "{table}");
    }
    for kind in ["occupancy", "path", "groups --measure right_time_s"] {
        let figure = workspace.run(&format!("plot r --kind {kind} --by group --out -")).ok().stdout;
        assert!(figure.contains("&lt;b&gt;ko") && figure.matches("n = 1").count() == 2, "{kind}");
    }
    let unknown = workspace.run("plot r --kind groups --by sex");
    assert!(
        unknown.status == Some(2) && unknown.stderr.contains("the subject sheet has group, weight"),
        "{}",
        unknown.stderr
    );
    workspace.run("report r").ok();
    assert!(workspace.text("r/report.html").contains("By group") && !workspace.text("r/report.html").contains("<b>ko"));
    let methods = workspace.run("export r --format methods").ok().stdout;
    for words in
        [concat!("kaltrack ", env!("CARGO_PKG_VERSION")), "10 px/cm", "aligned", "Of the 2 videos", "1 was excluded"]
    {
        assert!(methods.contains(words), "{words:?} is not in {methods}");
    }
    workspace.write("bad.csv", "mouse,group\nm0,ko\n");
    workspace.run("v --out-dir r --subjects bad.csv").refused(2, &["bad.csv", "column called file"]);
}
