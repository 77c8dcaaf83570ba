//! Random access, on clips whose frames show their own numbers.

use super::cursor::FrameTimes;
use super::parts::open_video;
use super::{Frame, Purpose, Seeker, Source};
use crate::settings::{Moment, Settings};
use opencv::core::Vec3b;
use opencv::prelude::*;
use rand::rngs::StdRng;
use rand::{RngExt, SeedableRng};
use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::atomic::AtomicBool;

static NEVER: AtomicBool = AtomicBool::new(false);
const FRAMES: u64 = 600;
/// Ten bars, one for each bit of the frame's number, above a pattern that drifts.
pub(super) const NUMBERED: &str = "nullsrc=s=160x32:r=30,format=gray,\
    geq=lum='if(lt(Y,16),40+170*mod(floor(N/pow(2,floor(X/16))),2),128+90*sin((X+N)/5))',format=yuv420p";
/// Leaves out two frames in three of every other second.
const UNEVEN: &str = r"-vf select=lt(mod(n\,60)\,30)+not(mod(n\,3)) -vsync passthrough";

pub(super) fn number_in(frame: &Frame) -> u64 {
    (0..10).map(|bit| u64::from(frame.image.at_2d::<Vec3b>(8, 16 * bit + 8).unwrap()[1] > 128) << bit).sum()
}

pub(super) struct Clips(tempfile::TempDir);

impl Clips {
    pub fn new() -> Self {
        let clips = Self(tempfile::tempdir().unwrap());
        clips.ffmpeg(&format!("-f lavfi -i {NUMBERED} -frames:v {FRAMES} numbered.y4m"));
        clips
    }

    fn ffmpeg(&self, arguments: &str) {
        let mut ffmpeg = Command::new("ffmpeg");
        ffmpeg.args(["-v", "error", "-nostdin", "-y"]).args(arguments.split_whitespace()).current_dir(&self.0);
        assert!(ffmpeg.status().unwrap().success(), "{arguments}");
    }

    pub fn encode(&self, recipe: &str, name: &str) -> PathBuf {
        self.ffmpeg(&format!("-i numbered.y4m {recipe} {name}"));
        self.0.path().join(name)
    }
}

/// Every picture, and what the pass made of the times.
fn in_order(path: &Path, settings: &Settings) -> (Vec<Vec<u8>>, super::Ending) {
    let (mut source, mut pictures) = (Source::open(path, settings, &NEVER).unwrap(), Vec::new());
    let keep = |frame: &mut Frame| {
        pictures.push(frame.image.data_bytes()?.to_vec());
        Ok(())
    };
    source.each_frame(keep).unwrap();
    (pictures, source.finish())
}

/// As a long file is opened, from its packets if they allow it.
fn from_packets(path: &Path, settings: &Settings) -> Option<Seeker<'static>> {
    let listed = |_, path: &Path| anyhow::Context::context(FrameTimes::listed(open_video(path, &NEVER)?), "unlisted");
    Seeker::with_times(Purpose::Showing, path, settings, &NEVER, listed).ok()
}

/// `numbers` are those that the frames were made from.
fn assert_exact(path: &Path, settings: &Settings, numbers: &[u64]) {
    let (name, (pictures, ending)) = (path.display(), in_order(path, settings));
    let ways = [
        Seeker::open(path, settings, &NEVER).ok(),
        Seeker::after_pass(path, settings, &NEVER, &ending).ok(),
        from_packets(path, settings),
    ];
    assert!(ways[0].is_some() && ways[1].is_some(), "{name}");
    for mut seeker in ways.into_iter().flatten() {
        let (last, mut random) = (numbers.len() as u64 - 1, StdRng::seed_from_u64(1));
        assert_eq!(seeker.times().len(), numbers.len(), "{name}");
        let check = |frame: &Frame| {
            let index = frame.index as usize;
            assert_eq!(number_in(frame), numbers[index], "{name}, frame {index}");
            assert!(frame.image.data_bytes().unwrap() == pictures[index], "{name}, frame {index}");
            assert!((frame.t - ending.times[index]).abs() < 1e-3, "{name}, frame {index} at {}", frame.t);
            anyhow::Ok(())
        };
        // One frame at a time, so that none comes from the cache.
        for index in [last, 0, last - 1, 1].into_iter().chain((0..25).map(|_| random.random_range(0..=last))) {
            seeker.each_frame(index..index + 1, |frame| check(frame)).unwrap();
        }
        for index in [200, 199, 201, 190, 189, 3, last, last] {
            check(&seeker.frame(index).unwrap()).unwrap();
        }
        let mut visited = Vec::new();
        seeker.each_frame_backwards(5..last + 1, |frame| check(frame).map(|()| visited.push(frame.index))).unwrap();
        assert!(visited.into_iter().eq((5..=last).rev()), "{name}");
        assert!(seeker.frame(last + 1).is_err());
    }
}

#[test]
fn any_frame_is_the_one_that_a_pass_gives_at_a_steady_rate() {
    let (clips, numbers) = (Clips::new(), Vec::from_iter(0..FRAMES));
    for (recipe, name) in [
        ("-c:v libx264 -bf 3 -g 40", "b-frames.mp4"),
        ("-c:v libx264 -x264-params open-gop=1:keyint=50", "open.mkv"),
        ("-c:v libx264 -bf 3 -g 40", "late.avi"),
        ("-c:v mpeg4 -bf 2 -q:v 3 -g 40", "xvid.avi"),
        ("-c:v libx264 -g 70 -output_ts_offset 100", "h264.ts"),
        ("-c:v mpeg2video -bf 2 -q:v 3 -g 45", "mpeg2.ts"),
        ("-c:v mpeg2video -bf 2 -q:v 3", "dvd.mpg"),
        ("-c:v wmv2 -q:v 3 -g 40", "webcam.wmv"),
        ("-c:v libvpx -deadline realtime -g 40 -live 1", "live.webm"),
        ("-c:v libx264 -g 40", "bare.h264"),
    ] {
        assert_exact(&clips.encode(recipe, name), &Settings::default(), &numbers);
    }
}

#[test]
fn any_frame_is_the_one_that_a_pass_gives_at_a_variable_rate() {
    let (clips, numbers) = (Clips::new(), Vec::from_iter((0..FRAMES).filter(|n| n % 60 < 30 || n % 3 == 0)));
    for (codec, name) in [
        ("libx264 -bf 3 -g 40", "phone.mp4"),
        ("libx264 -g 90", "screen.mkv"),
        ("libx264 -g 40", "camera.ts"),
        ("mjpeg -q:v 3", "dropped.avi"),
        ("libx264 -bf 2 -g 40", "late.avi"),
        ("wmv2 -q:v 3 -g 40", "webcam.wmv"),
    ] {
        assert_exact(&clips.encode(&format!("{UNEVEN} -c:v {codec}"), name), &Settings::default(), &numbers);
    }
}

#[test]
fn trimmed_restarted_joined_resized_and_still_inputs_are_exact_too() {
    let clips = Clips::new();
    let whole = clips.encode("-c:v libx264 -g 100", "whole.mp4");
    clips.ffmpeg("-ss 1.5 -i whole.mp4 -c copy trimmed.mp4");
    assert_exact(&whole.with_file_name("trimmed.mp4"), &Settings::default(), &Vec::from_iter(45..FRAMES));

    let numbers = Vec::from_iter(0..FRAMES);
    let halves = |extension: &str| {
        [("end_frame", "a"), ("start_frame", "b")].map(|(cut, name)| {
            clips.encode(
                &format!("-vf trim={cut}=300,setpts=PTS-STARTPTS -c:v libx264 -g 40"),
                &format!("{name}.{extension}"),
            )
        })
    };
    let restarted = whole.with_file_name("restarted.ts");
    std::fs::write(&restarted, halves("ts").map(|half| std::fs::read(half).unwrap()).concat()).unwrap();
    assert_exact(&restarted, &Settings::default(), &numbers);
    let [first, second] = halves("mp4");
    assert_exact(&first, &Settings { parts: vec![second], ..Settings::default() }, &numbers);

    let smaller = clips.encode("-vf trim=start_frame=300 -s 128x24 -c:v libx264 -g 40", "smaller.ts");
    let resized = whole.with_file_name("resized.ts");
    std::fs::write(&resized, [whole.with_file_name("a.ts"), smaller].map(|half| std::fs::read(half).unwrap()).concat())
        .unwrap();
    assert_exact(&resized, &Settings::default(), &numbers);

    let folder = whole.with_file_name("stills");
    std::fs::create_dir(&folder).unwrap();
    clips.encode("-frames:v 210", "stills/%d.png");
    assert_exact(&folder, &Settings { fps: Some(8.0), ..Settings::default() }, &numbers[..210]);
}

#[test]
fn any_frame_is_exact_where_ffmpeg_gives_the_pictures() {
    let (clips, numbers) = (Clips::new(), Vec::from_iter(0..FRAMES));
    for (recipe, name) in [
        ("-c:v ffv1 -pix_fmt gray16le -g 1", "deep.avi"),
        ("-c:v libx264 -pix_fmt yuv420p10le -color_range pc -bf 3 -g 40 -output_ts_offset 7", "full.mkv"),
    ] {
        let path = clips.encode(recipe, name);
        assert!(open_video(&path, &NEVER).unwrap().header.is_misread);
        let (pictures, _) = in_order(&path, &Settings::default());
        let mut seeker = Seeker::open(&path, &Settings::default(), &NEVER).unwrap();
        for index in [599, 301, 302, 7, 598] {
            let frame = seeker.frame(index as u64).unwrap();
            assert_eq!(number_in(&frame), numbers[index], "{name}");
            assert!(frame.image.data_bytes().unwrap() == pictures[index], "{name}, frame {index}");
        }
    }
}

#[test]
fn the_trial_of_opencvs_colours_agrees_with_what_is_assumed() {
    let expected = if super::backend::ignores_matrix() { 217 } else { 190 };
    assert!(super::backend::green_as_decoded().unwrap().abs_diff(expected) <= 4);
}

#[test]
fn steps_do_not_seek_and_a_jump_seeks_once() {
    let clips = Clips::new();
    for name in ["clip.mp4", "clip.mkv", "clip.avi", "clip.ts"] {
        let mut seeker = from_packets(&clips.encode("-c:v libx264 -g 40", name), &Settings::default()).unwrap();
        for index in (400..430).chain((392..430).rev()) {
            assert_eq!(number_in(&seeker.frame(index).unwrap()), index);
        }
        let most = if name == "clip.ts" { 4 } else { 1 };
        assert!((1..=most).contains(&seeker.seeks()), "{name}: {} seeks", seeker.seeks());
    }
}

#[test]
fn a_listed_frame_that_does_not_decode_is_found_out() {
    let clips = Clips::new();
    let path = clips.encode("-c:v png", "clip.mov");
    let mut bytes = std::fs::read(&path).unwrap();
    let start = bytes.windows(4).enumerate().filter(|(_, tag)| *tag == b"IHDR").nth(20).unwrap().0;
    bytes[start..start + 40].fill(0);
    std::fs::write(&path, bytes).unwrap();
    let mut seeker = from_packets(&path, &Settings::default()).unwrap();
    assert_eq!(number_in(&seeker.frame(30).unwrap()), 31);
    assert_eq!(seeker.times().len() as u64, FRAMES - 1);
}

#[test]
fn moments_select_frames_as_start_and_end_do() {
    let clips = Clips::new();
    let seeker = Seeker::open(&clips.encode(UNEVEN, "clip.mkv"), &Settings::default(), &NEVER).unwrap();
    let index = |seconds| seeker.index_at(Moment::Seconds(seconds));
    assert_eq!([0.0, 1.0, 1.01, 2.0, 21.0].map(index), [Some(0), Some(30), Some(31), Some(40), None]);
    assert_eq!(seeker.range(Some(Moment::Frames(7)), Some(Moment::Seconds(1.15))), 7..32);
    assert_eq!(seeker.range(None, None), 0..400);
}

#[test]
fn sampling_large_pictures_keeps_their_colours_and_the_place_in_the_file() {
    let recipe = "-frames:v 12 -vf pad=2880:2176:0:0:0x3080c0 -preset ultrafast -qp 10";
    let settings = Settings { start: Some(Moment::Frames(2)), ..Settings::default() };
    let clips = Clips::new();
    let mut source = Source::open(&clips.encode(recipe, "large.mp4"), &settings, &NEVER).unwrap();
    let mut sampled = Vec::new();
    for image in source.samples().unwrap() {
        let colour = image.at_2d::<Vec3b>(1000, 1000).unwrap().0;
        assert!(colour.iter().zip([0xc0, 0x80, 0x30]).all(|(own, given)| own.abs_diff(given) <= 4), "{colour:?}");
        sampled.push(number_in(&Frame { index: 0, t: 0.0, image }));
    }
    assert!(sampled.len() >= 5 && sampled[0] == 2 && sampled.is_sorted_by(|a, b| a < b), "{sampled:?}");
    let mut shown = Vec::new();
    let show = |frame: &mut Frame| {
        shown.push((frame.index, number_in(frame)));
        Ok(())
    };
    source.each_frame(show).unwrap();
    assert!(shown.into_iter().eq((2..12).zip(2..12)));
    assert!(source.finish().complete);
}

#[test]
fn a_clip_too_long_to_hold_is_sampled_all_over_and_then_played_whole() {
    let clips = Clips::new();
    for key_interval in [FRAMES, 250] {
        let recipe = format!("-vf pad=640:352 -preset superfast -qp 10 -sc_threshold 0 -g {key_interval}");
        let mut source = Source::open(&clips.encode(&recipe, "long.mp4"), &Settings::default(), &NEVER).unwrap();
        let number = |image| number_in(&Frame { index: 0, t: 0.0, image });
        let sampled: Vec<u64> = source.samples().unwrap().into_iter().map(number).chain([FRAMES]).collect();
        assert!(sampled[0] == 0 && sampled.len() > 30, "{sampled:?}");
        assert!(sampled.is_sorted_by(|a, b| a < b && b - a < FRAMES / 15), "{sampled:?}");
        assert!(!source.is_held());
        let mut shown = Vec::new();
        let show = |frame: &mut Frame| {
            shown.push((frame.index, number_in(frame)));
            Ok(())
        };
        source.each_frame(show).unwrap();
        assert!(shown.into_iter().eq((0..FRAMES).zip(0..FRAMES)));
        let ending = source.finish();
        assert!(ending.complete && ending.warnings.is_empty(), "{:?}", ending.warnings);
    }
}
