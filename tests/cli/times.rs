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
        workspace.write(format!("clips/{name}.txt"), list);
    }
    workspace.write("rig.toml", "times = '{dir}/{stem}.txt'");
    let durations = || {
        workspace.run("clips --out-dir results --no-video --config rig.toml").ok();
        workspace.rows("results/summary.csv").iter().map(|row| row["duration_s"].parse().unwrap()).collect::<Vec<f64>>()
    };
    assert_eq!(durations(), [29.5, 590.0]);
    assert_warns(&workspace.json("results/b/two.tracked.json"), "names no unit");
    workspace.write("clips/b/two.txt", format!("t (ms)\n{}", workspace.text("clips/b/two.txt")));
    assert_eq!(durations(), [29.5, 0.59]);
}
