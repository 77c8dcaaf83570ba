//! Inputs that need care: orientations, stacks, changes of size, parts.

use crate::containers::{assert_clean, frame_times};
use crate::scene::*;
use crate::workspace::*;
use serde_json::json;
use tiff::encoder::{Compression, TiffEncoder, colortype};

#[test]
fn positions_are_as_a_player_turns_and_mirrors_the_picture() {
    let workspace = Workspace::with_clip();
    // The display matrix of the track header: a b u c d, in 16.16 fixed point.
    for (filter, matrix) in [
        ("null", [1, 0, 0, 0, 1]),
        ("transpose=cclock", [0, 1, 0, -1, 0]),
        ("hflip,vflip", [-1, 0, 0, 0, -1]),
        ("transpose=clock", [0, -1, 0, 1, 0]),
        ("hflip", [-1, 0, 0, 0, 1]),
        ("vflip", [1, 0, 0, 0, -1]),
        ("transpose=cclock_flip", [0, 1, 0, 1, 0]),
        ("transpose=clock_flip", [0, -1, 0, -1, 0]),
    ] {
        workspace.ffmpeg(&format!("-i clip.mp4 -vf {filter} -crf 16 turned.mp4"));
        let mut bytes = workspace.bytes("turned.mp4");
        let at = bytes.windows(4).rposition(|tag| tag == b"tkhd").unwrap() + 44;
        bytes.splice(at..at + 20, matrix.iter().flat_map(|entry: &i32| (entry << 16).to_be_bytes()));
        workspace.write("turned.mp4", bytes);
        assert_clean(&workspace.track("turned.mp4 --out out.mp4"));
        let (x, y) = wander(10);
        for shown in ["turned.mp4", "out.mp4"] {
            let pixels = workspace.pixels(shown, 10);
            let near = (-6..=6).map(|dx| pixels[y as usize * WIDTH + (x as isize + dx) as usize][0]);
            assert!(near.min() < Some(70), "ffmpeg shows the object there in {shown}, after {filter}");
        }
        assert_clean(&Run::of(workspace.program(KALTRACK, "turned.mp4 --json -").env("PATH", "")).json());
    }
}

#[test]
fn the_default_stream_is_the_one_that_is_tracked() {
    let workspace = Workspace::with_clip();
    let streams = "-map 0 -map 1 -c:v:1 copy -disposition:v:0 0 -disposition:v:1 default";
    for name in ["two.mp4", "two.mkv"] {
        workspace.ffmpeg(&format!("-f lavfi -i color=s=32x24:r=5:d=1 -i clip.mp4 {streams} {name}"));
        assert_follows(&workspace.track(&format!("{name} --out out.mp4"))["tracks"][0], 0..60, 1.0, wander);
    }
}

#[test]
fn slow_motion_has_the_rate_that_the_phone_states() {
    let workspace = Workspace::with_clip();
    let tag = |rate: &str, name: &str| {
        let tags = format!("-movflags use_metadata_tags -metadata com.android.capture.fps={rate}");
        workspace.ffmpeg(&format!("-i clip.mp4 -c copy {tags} {name}"));
    };
    for name in ["slow.mp4", "slow.mkv"] {
        tag("240.000000", name);
        assert_near(&workspace.track(name)["tracks"][0]["summary"]["duration_s"], 59.0 / 240.0, 1e-4);
        assert_near(&workspace.track(&format!("{name} --fps 100"))["video"]["fps"], 100.0, 1e-6);
    }
    // Phones store it as a binary number, of type 23.
    tag("1234", "phone.mp4");
    let mut bytes = workspace.bytes("phone.mp4");
    let at = bytes.windows(4).rposition(|text| text == b"1234").unwrap();
    bytes[at - 5] = 23;
    bytes[at..at + 4].copy_from_slice(&120f32.to_be_bytes());
    workspace.write("phone.mp4", bytes);
    assert_near(&workspace.track("phone.mp4")["video"]["fps"], 120.0, 1e-6);
    tag("30.000000", "usual.mp4");
    assert_eq!(workspace.track("usual.mp4")["warnings"], json!([]));
}

#[test]
fn tracking_goes_on_in_the_first_pictures_pixels_when_the_resolution_changes() {
    let workspace = Workspace::with_clip();
    workspace.ffmpeg("-i clip.mp4 -frames:v 30 -crf 16 -bf 0 first.h264");
    for (size, name) in [("640x480", "up.ts"), ("160x120", "down.mkv"), ("256x192", "down.mp4"), ("640x480", "up.mp4")]
    {
        workspace.ffmpeg(&format!(
            "-i clip.mp4 -vf trim=start_frame=30,setpts=PTS-STARTPTS -r 30 -s {size} -crf 14 -bf 0 second.h264"
        ));
        workspace.write("both.h264", [workspace.bytes("first.h264"), workspace.bytes("second.h264")].concat());
        workspace.ffmpeg("-r 30 -i both.h264 -c copy both.mp4");
        workspace.ffmpeg(&format!("-i both.mp4 -c copy {name}"));
        let result = workspace.track(&format!("{name} --out out.mp4"));
        assert_clean(&result);
        assert_warns(&result, &format!("changes to {size}"));
        assert_eq!((&result["video"]["width"], frame_times(&workspace, "out.mp4").len()), (&json!(WIDTH), 60));
        assert_follows(&workspace.track(&format!("{name} --start 35"))["tracks"][0], 35..60, 1.0, wander);
    }
}

/// These frames of the wanderer as the pages of a TIFF, in 10 of 16 bits or in colour.
fn stack(frames: std::ops::Range<usize>, is_deep: bool) -> Vec<u8> {
    let mut file = std::io::Cursor::new(Vec::new());
    let mut encoder = TiffEncoder::new(&mut file).unwrap().with_compression(Compression::Packbits);
    for frame in frames {
        let (colours, width, height) = (wanderer(frame).bytes(frame, 1.5), WIDTH as u32, HEIGHT as u32);
        if is_deep {
            let greys: Vec<u16> = colours.iter().step_by(3).map(|&red| 4 * u16::from(red)).collect();
            encoder.write_image::<colortype::Gray16>(width, height, &greys).unwrap();
        } else {
            encoder.write_image::<colortype::RGB8>(width, height, &colours).unwrap();
        }
    }
    file.into_inner()
}

#[test]
fn the_pages_of_a_tiff_are_a_sequence() {
    let workspace = Workspace::new();
    for is_deep in [true, false] {
        workspace.write("stack.tif", stack(0..60, is_deep));
        assert_clean(&workspace.track("stack.tif --fps 30 --out out.mp4"));
    }
    workspace.write("two/a.tif", stack(0..25, true));
    workspace.write("two/b.tif", stack(25..60, true));
    assert_clean(&workspace.track("two/a.tif two/b.tif --join --fps 30"));
    assert_clean(&workspace.track("two --join --fps 30"));
    workspace.run("two --out-dir results --no-video --fps 30").ok();
    let frames = |row: &std::collections::HashMap<String, String>| format!("{} {}", row["file"], row["frames"]);
    assert_eq!(workspace.rows("results/summary.csv").iter().map(frames).collect::<Vec<_>>(), ["a.tif 25", "b.tif 35"]);

    let whole = workspace.bytes("stack.tif");
    workspace.write("cut.tif", &whole[..whole.len() / 2]);
    let result = workspace.track("cut.tif --fps 30");
    assert_warns(&result, "cut.tif is cut short");
    assert_eq!(result["complete"], false);
    assert_follows(&result["tracks"][0], 0..25, 1.0, wander);
}

/// Cuts the clip in three. The second part is silent, and the others have more sound than picture.
fn split(workspace: &Workspace) {
    for (part, sound) in ["-f lavfi -i sine=d=1", "", "-f lavfi -i sine=d=0.9"].into_iter().enumerate() {
        let cut = format!("trim=start_frame={}:end_frame={},setpts=PTS-STARTPTS", 20 * part, 20 * part + 20);
        workspace.ffmpeg(&format!("-i clip.mp4 {sound} -vf {cut} -crf 16 part{}.mp4", part + 9));
    }
}

#[test]
fn joined_parts_are_one_recording_with_their_sound_in_step() {
    let workspace = Workspace::with_clip();
    split(&workspace);
    assert_clean(&workspace.track("part9.mp4 part10.mp4 part11.mp4 --join --out out.mp4"));
    let shown = frame_times(&workspace, "out.mp4");
    assert!(shown.len() == 60 && (shown[59] - 59.0 / 30.0).abs() < 1e-3);
    let loud_tenths = |video: &str| -> String {
        workspace.ffmpeg(&format!("-i {video} -vn -ac 1 -ar 8000 -f s8 sound.raw"));
        let is_loud = |tenth: &[u8]| (tenth[400..440].iter()).any(|&sample| (sample as i8).abs() > 4);
        workspace.bytes("sound.raw").chunks_exact(800).map(|tenth| if is_loud(tenth) { '#' } else { '.' }).collect()
    };
    assert_eq!(loud_tenths("out.mp4"), "#######......#######");

    workspace.run("part9.mp4 part10.mp4 part11.mp4 --join --json joined.json").ok();
    workspace.run("render part9.mp4 joined.json --out again.mp4").ok();
    assert_eq!(frame_times(&workspace, "again.mp4"), shown);
    assert_eq!(loud_tenths("again.mp4"), "#######......#######");

    let result = workspace.track("part9.mp4 part10.mp4 part11.mp4 --join --start 1s --end 53 --out late.mp4");
    assert_follows(&result["tracks"][0], 30..54, 1.0, wander);
    assert_eq!(loud_tenths("late.mp4"), "...#####");
}

#[test]
fn parts_that_do_not_belong_together_are_refused_by_name() {
    let workspace = Workspace::with_clip();
    workspace.ffmpeg("-i clip.mp4 -s 160x120 small.mp4");
    workspace.ffmpeg("-i clip.mp4 -r 15 slow.mp4");
    workspace.ffmpeg("-i clip.mp4 -frames:v 1 still.png");
    workspace.write("notes.mp4", "not a video at all");
    for (part, cause) in [
        ("small.mp4", "160x120"),
        ("slow.mp4", "15 frames/s"),
        ("still.png", "still images"),
        ("notes.mp4", "not a video"),
    ] {
        workspace.run(&format!("clip.mp4 {part} --join --json -")).refused(1, &[part, cause]);
    }
    workspace.run("clip.mp4 ./clip.mp4 --join --json -").refused(2, &["./clip.mp4", "twice"]);
}
