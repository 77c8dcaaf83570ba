//! `--times`: true times from a file beside the video.

use crate::containers::frame_times;
use crate::scene::*;
use crate::workspace::*;

/// The recorder dropped ten frames after its 30th.
fn taken_ms(frame: usize) -> usize {
    40 * (frame + if frame < 30 { 0 } else { 10 })
}

fn table(frames: usize) -> String {
    let rows = (0..frames).map(|frame| format!("{frame},{}\n", 5000 + taken_ms(frame)));
    "Frame Number,Time Stamp (ms)\n".to_owned() + &rows.collect::<String>()
}

#[test]
fn each_frame_has_its_listed_time_and_the_video_plays_as_its_source() {
    let workspace = Workspace::with_clip();
    workspace.write("clip.csv", table(60));
    let result = workspace.track("clip.mp4 --times clip.csv --start 1s --out out.mp4");
    assert_follows(&result["tracks"][0], 25..60, 1.0, wander);
    for point in points(&result["tracks"][0]) {
        assert_near(&point["t"], taken_ms(frame_of(point)) as f64 / 1000.0, 1e-9);
    }
    assert!((frame_times(&workspace, "out.mp4")[30] - 1.0).abs() < 1e-3);
    workspace.run("clip.mp4 --times clip.csv --json clip.csv").refused(2, &["would replace"]);
    workspace.run("clip.mp4 --times clip.csv --fps 30").refused(2, &["--fps and --times"]);
}

#[test]
fn a_wrong_count_is_refused_with_both_numbers() {
    let workspace = Workspace::with_clip();
    workspace.ffmpeg("-i clip.mp4 -c copy -movflags +faststart whole.mp4");
    let whole = workspace.bytes("whole.mp4");
    workspace.write("cut.mp4", &whole[..whole.len() * 7 / 10]);
    for count in [59, 61, 60] {
        workspace.write("times.csv", table(count));
        // The header of the file that was cut still promises 60.
        let (video, frames) = if count == 60 { ("cut.mp4", " frames") } else { ("clip.mp4", "60 frames") };
        let run = workspace.run(&format!("{video} --times times.csv --json -"));
        run.refused(1, &[video, &format!("times.csv has {count} times"), frames]);
    }
}

#[test]
fn a_batch_finds_each_videos_own_file_and_tracks_again_when_it_changes() {
    let workspace = Workspace::with_clip();
    for (name, step_s) in [("a/one", 0.5), ("b/two", 10.0)] {
        workspace.copy("clip.mp4", format!("clips/{name}.mp4"));
        let list: String = (0..60).map(|frame| format!("{}\n", step_s * f64::from(frame))).collect();
        workspace.write(format!("clips/{name}.txt"), format!("t (s)\n{list}"));
    }
    workspace.write("rig.toml", "times = '{dir}/{stem}.txt'");
    let durations = || {
        workspace.run("clips --out-dir results --no-video --config rig.toml").ok();
        workspace.rows("results/summary.csv").iter().map(|row| row["duration_s"].parse().unwrap()).collect::<Vec<f64>>()
    };
    assert_eq!(durations(), [29.5, 590.0]);
    workspace.write("clips/b/two.txt", workspace.text("clips/b/two.txt").replace("(s)", "(ms)"));
    assert_eq!(durations(), [29.5, 0.59]);
}

#[test]
fn a_list_without_a_unit_is_read_only_where_one_is_plausible() {
    let workspace = Workspace::with_clip();
    let list = |head: &str, count: u32, step: f64| {
        let rows: String = (0..count).map(|frame| format!("{}\n", step * f64::from(frame))).collect();
        workspace.write("times.txt", head.to_owned() + &rows);
        workspace.run("clip.mp4 --times times.txt --json -")
    };
    for run in [list("", 60, 0.04), list("", 60, 40.0), list("", 60, 40e3), list("# timestamp format v2\n", 61, 40.0)] {
        assert_near(&run.json()["video"]["fps"], 25.0, 1e-6);
    }
    list("", 60, 600.0).refused(1, &["no unit", "t (ms)"]);
}
