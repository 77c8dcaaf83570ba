//! Exports. The stored ones were opened with the real readers by `tests/data/check_exports.py`.

use crate::format::with_stored;
use crate::workspace::*;

#[test]
fn exports_are_what_the_real_readers_accepted() {
    let workspace = with_stored();
    let stored = [
        ("csv", include_str!("../data/v1.csv")),
        ("mot", include_str!("../data/v1.mot.txt")),
        ("dlc", include_str!("../data/v1.dlc.csv")),
        ("cvat", include_str!("../data/v1.cvat.xml")),
    ];
    for (format, expected) in stored {
        workspace.run(&format!("export v1.json --format {format} --out out")).ok();
        // The points have gained five columns at their end since then.
        let stored_part = |line: &str| format!("{}\n", line.rsplitn(6, ',').last().unwrap());
        let text = workspace.text("out");
        assert_eq!(if format == "csv" { text.lines().map(stored_part).collect() } else { text }, expected, "{format}");
    }
}

#[test]
fn exports_read_back_as_the_same_tracks() {
    let workspace = with_stored();
    for format in ["csv", "mot"] {
        workspace.run(&format!("export v1.json --format {format} --out out")).ok();
        assert_eq!(workspace.track("eval v1.json --truth out --radius 0.01")["idf1"], 1.0, "{format}");
    }
}

#[test]
fn names_stay_text() {
    let workspace = with_stored();
    let mut result = workspace.json("v1.json");
    result["video"]["path"] = "a<b>&\"\u{1b}.mp4".into();
    result["tracks"][0]["name"] = "=1+1".into();
    result["tracks"][0]["summary"]["unit"] = "@cm".into();
    workspace.write("named.json", result.to_string());
    let export = |format: &str| workspace.run(&format!("export named.json --format {format}")).ok().stdout;
    assert!(export("cvat").contains("<name>a&lt;b&gt;&amp;&quot;\u{fffd}.mp4</name>"));
    assert!(export("csv").contains(",'@cm,'=1+1,") && export("dlc").contains("individuals,'=1+1,"));
    assert!(!workspace.run("inspect named.json").ok().stdout.contains('\u{1b}'));
}

/// Right at 60 px/s for 2 s, at rest for 2 s, and then down at 30 px/s for 1.5 s; and a second object that stays.
fn with_walk() -> Workspace {
    let workspace = Workspace::new();
    let row = |frame: usize| format!("{frame},1,{},{}\n{frame},2,9,9\n", 2 * frame.min(60), frame.saturating_sub(120));
    workspace.write("walk.csv", "frame,id,x,y\n".to_owned() + &(0..=165).map(row).collect::<String>());
    workspace
        .run("filter walk.csv --fps 30 --scale 10 --unit cm --zone end=rect:90.5,-50,100,200 --bin 1s --json walk.json")
        .ok();
    workspace
}

#[test]
fn bins_have_the_known_figures_and_add_up_to_the_totals() {
    let workspace = with_walk();
    workspace.run("export walk.json --format tracks --out tracks.csv").ok();
    let column = |name: &str| -> Vec<f64> {
        workspace.rows("bins.csv").iter().filter(|row| row["id"] == "1").map(|row| row[name].parse().unwrap()).collect()
    };
    workspace.run("export walk.json --format bins --out bins.csv").ok();
    let known = [
        ("start_s", [0.0, 1.0, 2.0, 3.0, 4.0, 5.0]),
        ("frames", [30.0, 30.0, 30.0, 30.0, 30.0, 16.0]),
        ("distance", [6.0, 6.0, 0.0, 0.0, 3.0, 1.5]),
        ("mean_speed", [6.0, 6.0, 0.0, 0.0, 3.0, 3.0]),
        ("rest_s", [0.0, 0.0, 1.0, 1.0, 0.0, 0.0]),
        ("end_time_s", [0.0, 0.5, 1.0, 1.0, 1.0, 0.5]),
        ("end_entries", [0.0, 1.0, 0.0, 0.0, 0.0, 0.0]),
    ];
    for (name, expected) in known {
        let found = column(name);
        assert!(found.len() == 6 && found.iter().zip(expected).all(|(a, b)| (a - b).abs() < 0.11), "{name}: {found:?}");
    }
    for length in ["1s", "7", "0.37s", "1:00"] {
        workspace.run(&format!("export walk.json --format bins --bin {length} --out bins.csv")).ok();
        for name in ["frames", "duration_s", "distance", "rest_s", "end_time_s", "end_entries"] {
            let total: f64 = workspace.rows("tracks.csv")[0][name].parse().unwrap();
            assert!((column(name).iter().sum::<f64>() - total).abs() < 1e-5 * total, "{name} in bins of {length}");
        }
    }
    workspace.run("export walk.json --format bins --bin 1ms").refused(2, &["shorter than a frame"]);
    with_stored().run("export v1.json --format bins").refused(2, &["--bin"]);
}

#[test]
fn headings_and_arenas_are_exported_and_a_missing_heading_stays_null() {
    let workspace = with_walk();
    let mut result = workspace.json("walk.json");
    result["tracks"][0]["points"][1]["heading"] = 1.5.into();
    result["tracks"][0]["arena"] = "B2".into();
    workspace.write("walk.json", result.to_string());
    workspace.run("export walk.json --out points.csv").ok();
    let rows = workspace.rows("points.csv");
    assert_eq!([&rows[0]["heading"], &rows[1]["heading"], &rows[1]["arena"]], ["", "1.5", "B2"]);
    kaltrack::Trajectory::read(workspace.path("walk.json")).unwrap().write(workspace.path("again.json")).unwrap();
    let again = workspace.json("again.json");
    let heading = |track: usize| again["tracks"][track]["points"][0].get("heading");
    assert_eq!((heading(0), heading(1)), (Some(&serde_json::Value::Null), None));
}

#[test]
fn the_steps_of_a_jump_add_no_distance() {
    let workspace = with_walk();
    let mut result = workspace.json("walk.json");
    crate::verdicts::doubt(&mut result, 0, serde_json::json!([{"first": 10, "last": 15, "reason": "jump"}]));
    workspace.write("walk.json", result.to_string());
    workspace.run("export walk.json --format bins --out bins.csv").ok();
    // 25 of the first second's 30 steps of 0.2 cm.
    let distance: f64 = workspace.rows("bins.csv")[0]["distance"].parse().unwrap();
    assert!((distance - 5.0).abs() < 0.05, "{distance}");
}
