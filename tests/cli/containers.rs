//! Whatever FFmpeg decodes gives the track of a clean MP4, and an annotated video that plays like its source.

use crate::scene::*;
use crate::workspace::*;
use serde_json::Value;
use std::os::unix::ffi::OsStrExt;

#[track_caller]
pub fn assert_clean(result: &Value) {
    assert_eq!((&result["video"]["frames"], &result["complete"]), (&60.into(), &true.into()));
    assert_follows(&result["tracks"][0], 0..60, 1.0, wander);
    assert!(
        points(&result["tracks"][0])
            .iter()
            .all(|point| (number(&point["t"]) - frame_of(point) as f64 / 30.0).abs() < 2e-3)
    );
}

pub fn frame_times(workspace: &Workspace, video: &str) -> Vec<f64> {
    let frames = workspace.probe(&format!("-select_streams v -show_entries frame=pts_time {video}"));
    frames["frames"]
        .as_array()
        .unwrap()
        .iter()
        .map(|frame| frame["pts_time"].as_str().unwrap().parse().unwrap())
        .collect()
}

#[test]
fn codecs_and_containers_make_no_difference() {
    let workspace = Workspace::with_clip();
    let recipes = [
        ("-c:v libx264 -bf 3", "late.avi"),
        ("-c:v libx264 -pix_fmt yuv420p10le", "deep.MOV"),
        ("-c:v ffv1 -pix_fmt gray", "grey.mkv"),
        ("-c:v mjpeg -q:v 3", "camera.AVI"),
        ("-c:v libvpx -b:v 1M -deadline realtime -live 1", "live.webm"),
        ("-c copy -output_ts_offset 100", "broadcast.ts"),
    ];
    for (recipe, name) in recipes {
        workspace.ffmpeg(&format!("-i clip.mp4 {recipe} {name}"));
        let result = workspace.track(name);
        assert_clean(&result);
        assert_eq!(result["warnings"], serde_json::json!([]), "{name}");
    }
}

#[test]
fn any_file_name_is_a_local_file() {
    let workspace = Workspace::with_clip();
    for name in ["12:30 50%d Größe 鼠.mp4".as_bytes(), b"concat:a|b.mp4", b"latin-\xe9.mp4", b"-dash"] {
        let name = std::ffi::OsStr::from_bytes(name);
        workspace.copy("clip.mp4", name);
        assert_clean(&Run::of(workspace.program(KALTRACK, "--json - --out pipe:%03d.mp4 --").arg(name)).json());
    }
    assert!(workspace.path("pipe:%03d.mp4").exists());
}

#[test]
fn neither_a_url_nor_a_playlist_reaches_the_network() {
    let (workspace, server) = (Workspace::new(), std::net::TcpListener::bind("127.0.0.1:0").unwrap());
    server.set_nonblocking(true).unwrap();
    let url = format!("http://{}/a.ts", server.local_addr().unwrap());
    workspace.write("list.m3u8", format!("#EXTM3U\n#EXT-X-TARGETDURATION:1\n#EXTINF:1,\n{url}\n#EXT-X-ENDLIST\n"));
    workspace.run(&url).refused(1, &["local files"]);
    workspace.run("list.m3u8").refused(1, &["list.m3u8"]);
    assert!(server.accept().is_err());
}

#[test]
fn a_variable_rate_is_kept_in_the_json_and_the_video() {
    let workspace = Workspace::with_clip();
    let kept: Vec<usize> =
        (0..60).filter(|frame| *frame < 30 || [33, 34, 40, 47, 49, 55, 59].contains(frame)).collect();
    let select = kept.iter().map(|frame| format!("eq(n\\,{frame})")).collect::<Vec<_>>().join("+");
    for (codec, name) in [("libx264", "phone.mp4"), ("mjpeg -q:v 3", "dropped.avi")] {
        workspace.ffmpeg(&format!("-i clip.mp4 -vf select={select} -vsync passthrough -c:v {codec} {name}"));
        let result = workspace.track(&format!("{name} --out out.mp4"));
        assert_follows(&result["tracks"][0], 0..kept.len(), 1.0, |frame| wander(kept[frame]));
        let shown = frame_times(&workspace, "out.mp4");
        assert_eq!(shown.len(), kept.len());
        for ((point, shown), source) in points(&result["tracks"][0]).iter().zip(shown).zip(&kept) {
            let expected = *source as f64 / 30.0;
            assert!(
                (number(&point["t"]) - expected).abs() < 2e-3 && (shown - expected).abs() < 2e-3,
                "{name}: {point} shown at {shown}"
            );
        }
    }
}

#[test]
fn the_video_keeps_sound_and_pixel_shape_and_starts_quickly() {
    let workspace = Workspace::with_clip();
    workspace.ffmpeg("-i clip.mp4 -f lavfi -i sine=d=4 -vf format=yuv444p,crop=319:239:0:0,setsar=4/3 -c:v ffv1 -c:a pcm_s16le odd.mkv");
    let result = workspace.track("odd.mkv --out out.mp4");
    assert_clean(&result);
    assert_eq!((&result["video"]["width"], &result["video"]["height"]), (&319.into(), &239.into()));
    let streams = workspace.probe("-show_streams out.mp4")["streams"].take();
    assert_eq!(
        ["codec_name", "pix_fmt", "sample_aspect_ratio", "r_frame_rate"].map(|key| &streams[0][key]),
        ["h264", "yuv420p", "4:3", "30/1"]
    );
    assert_eq!(streams[1]["codec_name"], "aac");
    let place = |tag: &[u8]| workspace.bytes("out.mp4").windows(4).position(|own| own == tag);
    assert!(place(b"moov") < place(b"mdat"));
}

#[test]
fn start_end_and_fps_keep_the_files_own_frame_numbers() {
    let workspace = Workspace::with_clip();
    workspace.ffmpeg("-i clip.mp4 -f lavfi -i sine=d=2 -c:v copy loud.mp4");
    let result = workspace.track("loud.mp4 --start 0.5s --end 44 --out part.mp4");
    let part = points(&result["tracks"][0]);
    assert_eq!((frame_of(&part[0]), number(&part[0]["t"]), part.len()), (15, 0.5, 30));
    assert_follows(&result["tracks"][0], 15..45, 0.5, wander);
    assert_eq!(frame_times(&workspace, "part.mp4").len(), 30);
    let duration: f64 =
        workspace.probe("-show_streams part.mp4")["streams"][1]["duration"].as_str().unwrap().parse().unwrap();
    assert!((duration - 1.0).abs() < 0.06, "the sound is cut with the picture");

    let slow = workspace.track("clip.mp4 --fps 240 --out slow.mp4");
    assert_near(&slow["tracks"][0]["points"][24]["t"], 0.1, 1e-6);
    assert_near(&slow["tracks"][0]["points"][24]["vx"], 240.0 * 110.0 / 23.0 * (24.0f64 / 23.0).cos(), 0.05);
    assert!((frame_times(&workspace, "slow.mp4")[30] - 1.0).abs() < 1e-3, "it still plays as its source does");
}

#[test]
fn inputs_without_times_say_what_was_assumed() {
    let workspace = Workspace::with_clip();
    workspace.ffmpeg("-i clip.mp4 -c copy bare.h264");
    workspace.write("stills/.hidden.png", "");
    workspace.write("deep/notes.txt", "");
    workspace.ffmpeg("-i clip.mp4 stills/shot%d.PNG");
    workspace.ffmpeg("-i clip.mp4 -vf format=gray16le,lut=y=val/64 deep/%d.tif");
    workspace.ffmpeg("-i clip.mp4 -q:v 2 bare.mjpeg");
    let stated = workspace.track("bare.h264");
    assert_clean(&stated);
    assert_eq!(stated["warnings"], serde_json::json!([]), "H.264 states its rate itself");
    for name in ["bare.mjpeg", "stills", "deep"] {
        let result = workspace.track(name);
        assert_clean(&result);
        assert_warns(&result, "30 frames/s was assumed; give the true rate with --fps");
    }
    workspace.write("stills/shot20.PNG", "torn");
    let result = workspace.track("stills --fps 30 --out out.mp4");
    assert_warns(&result, "shot20.PNG");
    assert_eq!(status_at(&result["tracks"][0], 19), "predicted");
}

#[test]
fn a_single_frame_gives_a_single_point() {
    let workspace = Workspace::with_clip();
    workspace.ffmpeg("-i clip.mp4 -frames:v 1 one.mp4");
    assert_follows(&workspace.track("one.mp4 --out out.mp4")["tracks"][0], [0], 1.0, wander);
    assert_eq!(frame_times(&workspace, "out.mp4").len(), 1);
}

#[test]
fn a_file_cut_short_yields_what_decodes() {
    let workspace = Workspace::with_clip();
    for (recipe, name) in
        [("-c copy -movflags +faststart", "cut.mp4"), ("-c copy", "cut.mkv"), ("-c:v mjpeg -q:v 3", "cut.avi")]
    {
        workspace.ffmpeg(&format!("-i clip.mp4 {recipe} {name}"));
        let whole = workspace.bytes(name);
        workspace.write(name, &whole[..whole.len() * 7 / 10]);
        let run = workspace.run(&format!("{name} --json -"));
        assert!(
            run.stderr.contains("warning: the file is cut short") && !run.stderr.contains(" @ 0x"),
            "{}",
            run.stderr
        );
        let result = run.json();
        assert_eq!(result["complete"], false);
        assert_warns(&result, "cut short");
        assert_follows(&result["tracks"][0], 0..15, 1.0, wander);
    }
}

#[test]
fn damage_in_the_middle_is_passed_and_reported() {
    let workspace = Workspace::with_clip();
    workspace.ffmpeg("-i clip.mp4 -g 10 -crf 16 damaged.mp4");
    let mut bytes = workspace.bytes("damaged.mp4");
    let length = bytes.len();
    bytes[length * 4 / 10..length * 7 / 10].fill(0);
    workspace.write("damaged.mp4", bytes);
    let result = workspace.track("damaged.mp4");
    assert_warns(&result, "damaged");
    let last = points(&result["tracks"][0]).last().unwrap();
    assert!(miss(last, wander(59)) < 1.0 && (number(&last["t"]) - 59.0 / 30.0).abs() < 0.01, "{last}");
}

#[test]
fn without_ffmpeg_the_video_is_written_by_opencv_and_the_loss_is_named() {
    let workspace = Workspace::with_clip();
    let run = Run::of(workspace.program(KALTRACK, "clip.mp4 --out out.mp4").env("PATH", "")).ok();
    assert!(run.stderr.contains("ffmpeg is not installed") && run.stderr.contains("sound"));
    assert_eq!(frame_times(&workspace, "out.mp4").len(), 60);
    assert_eq!(workspace.files(), ["clip.mp4", "out.json", "out.mp4"]);
}

#[test]
fn a_clip_too_long_to_hold_is_sampled_by_key_frames_seeks_or_a_pass() {
    let workspace = Workspace::with_clip();
    workspace.ffmpeg("-i clip.mp4 -filter_complex split[a][b];[b]reverse[c];[a][c]concat -crf 16 there-and-back.mp4");
    for (recipe, flags) in [("-g 30", ""), ("-g 1", ""), ("-g 900", ""), ("-g 30", "--start 5")] {
        workspace.ffmpeg(&format!(
            "-stream_loop 2 -i there-and-back.mp4 -vf pad=720:480:0:0:gray -preset ultrafast {recipe} long.mp4"
        ));
        let result = workspace.track(&format!("long.mp4 {flags}"));
        assert_follows(&result["tracks"][0], 5..360, 1.5, |frame| wander((frame % 120).min(119 - frame % 120)));
    }
}
