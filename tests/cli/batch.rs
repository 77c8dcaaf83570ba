//! Folders: mirrored, resumable, shardable, and not stopped by one bad file.

use crate::scene::wander;
use crate::workspace::*;

/// With `clips/a.mp4` and so on.
pub fn with_clips(names: &[&str]) -> Workspace {
    let workspace = Workspace::with_clip();
    names.iter().for_each(|name| workspace.copy("clip.mp4", format!("clips/{name}")));
    workspace
}

pub fn column(workspace: &Workspace, name: &str) -> Vec<String> {
    workspace.rows("results/summary.csv").into_iter().map(|row| row[name].clone()).collect()
}

#[test]
fn a_folder_is_mirrored_and_a_bad_file_is_only_reported() {
    let workspace = with_clips(&[
        "=cmd.mp4",
        "day2/m10.MP4",
        "day2/m9.mp4",
        "twin.mp4",
        "twin.mov",
        ".hidden.mp4",
        "old.tracked.mp4",
    ]);
    workspace.write("clips/notes.txt", "");
    workspace.write("clips/bad.avi", "not a video");
    workspace.write("clips/2024/camera.log", "");
    workspace.ffmpeg("-i clip.mp4 -frames:v 20 clips/2024/%d.png");
    let run = workspace.run("clips --out-dir results --jobs 2 --zone left=rect:0,0,200,240");
    assert!(run.status == Some(1) && run.stderr.contains("error: clips/bad.avi"), "{}", run.stderr);
    assert_eq!(
        column(&workspace, "file"),
        ["./2024", "'=cmd.mp4", "bad.avi", "day2/m9.mp4", "day2/m10.MP4", "twin.mov", "twin.mp4"]
    );
    assert_eq!(column(&workspace, "status"), ["ok", "ok", "failed", "ok", "ok", "ok", "ok"]);
    for stem in ["2024", "=cmd", "day2/m9", "day2/m10", "twin.mov", "twin.mp4"] {
        assert!(
            ["json", "mp4"].iter().all(|ending| workspace.path(format!("results/{stem}.tracked.{ending}")).exists()),
            "{stem}"
        );
    }
    let (rows, summary) = (
        workspace.rows("results/summary.csv"),
        &workspace.json("results/day2/m9.tracked.json")["tracks"][0]["summary"],
    );
    assert!(rows[0]["warnings"].contains("--fps") && rows[2]["error"].contains("not a video"));
    let figures = ["frames", "share_measured", "distance", "mean_speed", "left_time_s"]
        .map(|name| rows[3][name].parse::<f64>().unwrap());
    assert_eq!(
        figures,
        [
            60.0,
            1.0,
            number(&summary["distance"]),
            number(&summary["mean_speed"]),
            number(&summary["zones"][0]["time_s"])
        ]
    );
}

#[test]
fn running_again_redoes_only_what_changed() {
    let workspace = with_clips(&["a.mp4", "b.mp4"]);
    let counts = |flags: &str| {
        workspace.run(&format!("clips --out-dir clips/results {flags}")).ok().stderr.lines().last().unwrap()[..25]
            .to_owned()
    };
    assert_eq!(counts("--no-video"), "2 tracked, 0 already done");
    assert!(!workspace.path("clips/results/a.tracked.mp4").exists());
    assert_eq!(counts(""), "2 tracked, 0 already done", "the videos are still to be drawn");
    assert_eq!(counts("--jobs 2"), "0 tracked, 2 already done");
    workspace.ffmpeg("-i clip.mp4 -frames:v 30 clips/b.mp4");
    assert_eq!(counts("--no-video"), "1 tracked, 1 already done");
    std::fs::remove_file(workspace.path("clips/results/a.tracked.json")).unwrap();
    assert_eq!(counts("--no-video"), "1 tracked, 1 already done");
    assert_eq!(counts("--no-video --model drift"), "2 tracked, 0 already done");
    assert_eq!(counts("--no-video --model drift --force"), "2 tracked, 0 already done");
}

#[test]
fn files_of_one_name_from_two_folders_keep_apart() {
    let workspace = with_clips(&["mon/trial.mp4", "tue/trial.mp4"]);
    workspace.run("clips/mon/trial.mp4 clips/tue/trial.mp4 --out-dir results --no-video").ok();
    workspace.ffmpeg("-i clip.mp4 -frames:v 30 other.mp4");
    workspace.run("other.mp4 --out-dir results --no-video").ok();
    assert_eq!(column(&workspace, "file"), ["mon/trial.mp4", "other.mp4", "tue/trial.mp4"]);
    assert!(workspace.path("results/tue/trial.tracked.json").exists());
}

#[test]
fn the_result_of_another_video_of_the_same_name_is_not_replaced() {
    let workspace = with_clips(&["mon/trial.mp4", "tue/trial.mp4"]);
    workspace.ffmpeg("-i clip.mp4 -frames:v 30 clips/tue/trial.mp4");
    workspace.run("clips/mon --out-dir results --no-video").ok();
    workspace.run("clips/tue --out-dir results --no-video --force").ok();
    assert_eq!(
        [column(&workspace, "file"), column(&workspace, "frames")],
        [["trial.mp4", "tue/trial.mp4"], ["60", "30"]]
    );
    assert_eq!(workspace.json("results/trial.tracked.json")["video"]["frames"], 60);
}

#[test]
fn shards_share_one_folder_and_a_plain_run_finds_all_done() {
    let workspace = with_clips(&["1.mp4", "2.mp4", "3.mp4", "4.mp4", "5.mp4"]);
    let shard = |index: usize| {
        workspace
            .program(KALTRACK, &format!("clips --out-dir results --no-video --quiet --shard {index}/3"))
            .spawn()
            .unwrap()
    };
    assert!(shard(2).wait().unwrap().success());
    assert_eq!(column(&workspace, "status"), ["pending", "ok", "pending", "pending", "ok"]);
    assert!([1, 3].map(shard).iter_mut().all(|child| child.wait().unwrap().success()));
    assert!(workspace.run("clips --out-dir results --no-video").ok().stderr.starts_with("0 tracked, 5 already done"));
    assert_eq!(column(&workspace, "status"), ["ok"; 5]);
}

/// The start of the last line: how many were tracked, and how many were already done.
fn counts(workspace: &Workspace, flags: &str) -> String {
    let run = workspace.run(&format!("clips --out-dir results --no-video {flags}")).ok();
    run.stderr.lines().last().unwrap()[..25].to_owned()
}

#[test]
fn only_the_videos_whose_marks_changed_are_tracked_again() {
    let workspace = with_clips(&["a.mp4", "b.mp4"]);
    let mark = |frame: usize| {
        format!("[files.\"b.mp4\"]\npoint = \"ball={:.0},{:.0}@{frame}\"\n", wander(frame).0, wander(frame).1)
    };
    for (frame, expected) in [(0, "2 tracked, 0"), (0, "0 tracked, 2"), (1, "1 tracked, 1")] {
        workspace.write("lab.toml", mark(frame));
        assert!(counts(&workspace, "--config lab.toml").starts_with(expected));
    }
}

#[test]
fn a_correction_beside_a_result_wins_and_survives() {
    let workspace = with_clips(&["a.mp4", "b.mp4"]);
    counts(&workspace, "--end 40 --start 10");
    workspace.write("results/b.tracked.toml", "end = 19\nstart = []\n");
    assert_eq!(counts(&workspace, "--end 40 --start 10"), "1 tracked, 1 already done");
    assert_eq!(counts(&workspace, "--end 40 --start 10 --scale 2 --unit cm --force"), "2 tracked, 0 already done");
    assert_eq!([column(&workspace, "frames"), column(&workspace, "unit")], [["31", "20"], ["cm", "cm"]]);
    workspace.write("results/b.tracked.toml", "ned = 19\n");
    workspace.run("clips --out-dir results").refused(2, &["b.tracked.toml", "ned"]);
}

#[test]
fn the_tables_follow_the_results_and_other_bins_or_compression_need_no_tracking() {
    let workspace = with_clips(&["a.mp4", "b.mp4"]);
    workspace.write("results/tracks.csv", "the user's own");
    workspace.write("lab.toml", "[files.\"b.mp4\"]\nzone = \"all=rect:0,0,320,240\"");
    counts(&workspace, "--config lab.toml");
    let cells = |table: &str, name: &str| -> Vec<String> {
        workspace.rows(&format!("results/{table}.csv")).iter().map(|row| row[name].clone()).collect()
    };
    assert_eq!(workspace.text("results/tracks.csv.~1~"), "the user's own");
    assert_eq!([cells("tracks", "file"), cells("tracks", "all_entries")], [["a.mp4", "b.mp4"], ["", "1"]]);
    assert_eq!(cells("tracks", "distance"), column(&workspace, "distance"));
    assert!(!workspace.path("results/bins.csv").exists());

    assert_eq!(counts(&workspace, "--config lab.toml --bin 1s --compress"), "0 tracked, 2 already done");
    assert_eq!(cells("bins", "start_s"), ["0", "1", "0", "1"]);
    assert!(workspace.path("results/a.tracked.json.gz").exists() && !workspace.path("results/a.tracked.json").exists());
    let exported = workspace.run("export results/b.tracked.json.gz --format bins").ok().stdout;
    assert!(workspace.text("results/bins.csv").ends_with(exported.split_once('\n').unwrap().1));
    assert_eq!(workspace.run("report results --out -").ok().stdout.matches("class=\"strip\"").count(), 2);

    let said = workspace.run("clips --out-dir results --no-video --config lab.toml --compress").ok().stderr;
    assert!(said.contains("the earlier bins.csv was removed"), "{said}");
    assert!(
        said.contains("0 tracked, 2 already done, 0 failed; wrote results/summary.csv with tracks.csv, events.csv;"),
        "{said}"
    );
    assert!(!workspace.path("results/bins.csv").exists());
}

#[test]
fn a_batch_names_each_video_whose_correction_overrides_a_flag() {
    let workspace = Workspace::with_clip();
    for name in ["a", "b", "c"] {
        workspace.copy("clip.mp4", format!("clips/{name}.mp4"));
    }
    workspace.write("results/a.tracked.toml", "zone = 'centre=circle:50,50,20'");
    workspace.write("results/b.tracked.toml", "zone = ['centre=circle:160,120,60', 'nest=circle:9,9,9']");
    // The second time, nothing is tracked. The third time there is no flag to override.
    for (zone, named) in [("--zone centre=circle:160,120,60", 1), ("--zone centre=circle:160,120,60", 1), ("", 0)] {
        let said = workspace.run(&format!("clips --out-dir results --no-video --end 20 --quiet {zone}")).ok().stderr;
        assert_eq!(said.matches("overrides").count(), named, "{said}");
        assert_eq!(said.matches("a.mp4: its saved correction overrides --zone").count(), named, "{said}");
        assert_eq!(workspace.rows("results/summary.csv")[0]["warnings"].matches("overrides --zone").count(), named);
    }
}
