//! Verdicts and doubts, wherever they are shown.

use crate::format::with_stored;
use crate::scene::{DARK, Picture, Xy, wander};
use crate::workspace::*;
use serde_json::{Value, json};

/// Gives a result one track to check, with these doubts.
pub fn doubt(result: &mut Value, track: usize, doubts: Value) {
    result["verdict"] = "check".into();
    result["tracks"][track]["summary"]["verdict"] = "check".into();
    result["tracks"][track]["summary"]["doubts"] = doubts;
}

/// With `clip.json`, which has frames 30 to 44 in doubt.
fn with_doubts() -> Workspace {
    let workspace = Workspace::with_clip();
    let mut result = workspace.track("clip.mp4");
    let doubts =
        json!([{"first": 30, "last": 41, "reason": "background"}, {"first": 39, "last": 44, "reason": "eclipse"}]);
    doubt(&mut result, 0, doubts);
    workspace.write("clip.json", result.to_string());
    workspace
}

#[test]
fn inspect_and_the_tables_list_the_doubts_also_of_a_reason_from_a_later_release() {
    let workspace = with_doubts();
    let text = workspace.run("inspect clip.json").ok().stdout;
    for part in ["verdict: check", "check 1.00 s to 1.37 s (frames 30-41): on the background", "(frames 39-44)", "█???"]
    {
        assert!(text.contains(part), "{part}: {text}");
    }
    workspace.run("export clip.json --format tracks --out tracks.csv").ok();
    let row = &workspace.rows("tracks.csv")[0];
    assert_eq!([&row["file"], &row["verdict"], &row["share_in_doubt"]], ["clip.mp4", "check", "0.25"]);
}

#[test]
fn a_result_from_before_verdicts_is_shown_as_unknown() {
    let workspace = with_stored();
    assert!(workspace.run("inspect v1.json").ok().stdout.contains("verdict: unknown"));
    assert!(workspace.run("report v1.json --out -").ok().stdout.contains("class=\"verdict unknown\""));
    workspace.run("export v1.json --format tracks --out tracks.csv").ok();
    assert!(
        workspace.rows("tracks.csv").iter().all(|row| row["verdict"] == "unknown" && row["share_in_doubt"].is_empty())
    );
}

#[test]
fn doubted_frames_are_red_in_the_video() {
    let workspace = with_doubts();
    workspace.run("render clip.mp4 clip.json --out drawn.mp4").ok();
    let red =
        |frame| workspace.pixels("drawn.mp4", frame).iter().filter(|&&[r, g, b]| r > 190 && g < 70 && b < 70).count();
    assert!(red(29) == 0 && red(30) > 500 && red(44) > 500 && red(46) == 0, "{:?}", [29, 30, 44, 46].map(red));
}

#[test]
fn the_page_shades_the_doubts_and_names_its_settings_in_words() {
    let page = with_doubts().run("report clip.json --out -").ok().stdout;
    // Frames 29.5 to 44.5 of 59, in thousandths of the plot's width.
    let plots = page.split_once("id=\"plots\"").unwrap().1;
    let [area, shade] = ["area", "doubted"].map(|class| crate::plot::corners(plots, class).remove(0));
    let [left, width] =
        [shade[0].0 - area[0].0, shade[1].0 - shade[0].0].map(|own| 1000.0 * own / (area[1].0 - area[0].0));
    assert!((left - 500.0).abs() <= 2.0 && (width - 254.0).abs() <= 2.0, "{left} {width}");
    assert!(page.contains("class=\"verdict check\"") && page.contains("<td>on the background</td>"));
    assert_eq!(page.matches("<td>Detector</td>").count(), 1);
    assert!(page.contains("Longest gap bridged") && !page.contains("first-t") && !page.contains("process_noise"));
}

#[test]
fn the_overview_starts_with_the_runs_to_check_and_shows_what_each_followed() {
    use base64::Engine;
    let workspace = with_doubts();
    workspace.run("clip.mp4 --json a.json").ok();
    let page = workspace.run("report . --out -").ok().stdout;
    assert!(page.contains("1 needs a look") && page.find("<td>clip.json</td>") < page.find("<td>a.json</td>"));
    assert!(page.contains("(frames 30-41): on the background") && page.contains("class=\"doubted\""));
    let jpeg = page.split_once("base64,").unwrap().1.split('"').next().unwrap();
    workspace.write("strip.jpg", base64::engine::general_purpose::STANDARD.decode(jpeg).unwrap());
    let pixels = workspace.pixels("strip.jpg", 0);
    for crop in 0..8 {
        let (middle, corner) = (pixels[32 * 512 + 64 * crop + 32], pixels[3 * 512 + 64 * crop + 3]);
        assert!(
            middle[0] < 80 && corner[0] > 120,
            "crop {crop} has {middle:?} in its middle and {corner:?} in its corner"
        );
    }
}

/// Pastes the first command that was advised and has these words into a shell, with `place` for its `X,Y`.
fn follow(workspace: &Workspace, run: &Run, words: &str, place: Xy) -> Run {
    let advice = run.stderr.split_once("verdict: check").expect(&run.stderr).1;
    let mut commands = advice.lines().filter_map(|line| Some(line.split_once(": kaltrack ")?.1));
    let arguments = commands.find(|arguments| arguments.contains(words)).expect(advice);
    let script = format!("\"$0\" {}", arguments.replace("X,Y", &format!("{:.0},{:.0}", place.0, place.1)));
    Run::of(workspace.program("sh", "-c").args([&script, KALTRACK])).ok()
}

#[test]
fn a_run_ends_with_its_verdict_and_only_strict_makes_that_a_status() {
    let workspace = Workspace::with_clip();
    let run = workspace.run("clip.mp4 --strict --json a.json").ok();
    assert_eq!(run.stderr.lines().last(), Some("verdict: good"));
    workspace.run("clip.mp4 --min-area 9000 --json b.json").ok();
    let run = workspace.run("clip.mp4 --min-area 9000 --strict --json c.json");
    assert_eq!((run.status, workspace.bytes("c.json")), (Some(3), workspace.bytes("b.json")));
    assert!(follow(&workspace, &run, "--strict", (0.0, 0.0)).stderr.ends_with("verdict: good\n"));
    assert_follows(&workspace.json("c.json")["tracks"][0], 0..60, 1.0, wander);
}

#[test]
fn the_advised_commands_mend_a_wrong_count_and_a_wrong_choice() {
    let workspace = Workspace::new();
    let lane = |frame: usize, y: f64| (160.0 + (y - 130.0) / 10.0 * (frame as f64 - 20.0), y);
    workspace.render("it's.mp4", 45, |frame| {
        Picture::floor().disc(lane(frame, 80.0), 9.0, DARK).disc(lane(frame, 180.0), 9.0, DARK)
    });
    let run = workspace.run("it's.mp4 --objects 3 --json a.json").ok();
    assert!(follow(&workspace, &run, "--objects 2", (0.0, 0.0)).stderr.ends_with("verdict: good\n"));

    let run = workspace.run("it's.mp4 --json a.json").ok();
    let other = if number(&workspace.json("a.json")["tracks"][0]["points"][0]["y"]) < 130.0 { 180.0 } else { 80.0 };
    let (x, y) = lane(22, other);
    assert!(follow(&workspace, &run, "frame", (x, y)).stdout.contains(&format!("--point {x},{y}@22")));
    follow(&workspace, &run, "--point X,Y@22", (x, y));
    assert_follows(&workspace.json("a.json")["tracks"][0], 0..45, 2.0, |frame| lane(frame, other));
}

#[test]
fn a_batch_ends_with_how_many_need_a_look() {
    let workspace = crate::batch::with_clips(&["a.mp4", "b.mp4"]);
    workspace.write("lab.toml", "no-video = true\n[files.\"b.mp4\"]\nmin-area = 9000");
    let ending = |flags: &str, status: i32| {
        let run = workspace.run(&format!("clips --out-dir results --config lab.toml {flags}"));
        assert!(run.stderr.ends_with("; 1 needs a look: kaltrack review results\n"), "{}", run.stderr);
        assert_eq!(run.status, Some(status));
    };
    ending("", 0);
    let column = |name| crate::batch::column(&workspace, name);
    assert_eq!([column("verdict"), column("share_in_doubt")], [["good", "check"], ["0", "0"]]);
    ending("--strict --quiet", 3);
    workspace.write("clips/c.mp4", "not a video");
    ending("--strict", 1);
}

#[test]
fn the_overview_puts_the_lower_confidence_first() {
    let workspace = Workspace::with_clip();
    let mut result = workspace.track("clip.mp4");
    for (name, confidence) in [("a", 0.99), ("b", 0.8), ("c", 0.9)] {
        result["tracks"][0]["summary"]["confidence"] = confidence.into();
        workspace.write(format!("{name}.json"), result.to_string());
    }
    let page = workspace.run("report . --out -").ok().stdout;
    assert!(["b.json<", ">80%<", "c.json<", ">90%<", "a.json<"].map(|part| page.find(part).unwrap()).is_sorted());
    assert!(workspace.run("inspect b.json").ok().stdout.contains("confidence 80%"));
    workspace.run("export b.json --format tracks --out tracks.csv").ok();
    assert_eq!(workspace.rows("tracks.csv")[0]["confidence"], "0.8");
}
