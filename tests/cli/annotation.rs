//! The annotated video shows what the JSON says.

use crate::scene::*;
use crate::workspace::*;

type Shade = fn([i32; 3]) -> bool;
const GREEN: Shade = |[r, g, b]| g > r + 50 && g > b + 40;
const PURPLE: Shade = |[r, g, b]| b > g + 45 && r > g + 15 && b > r + 10;
const PINK: Shade = |[r, g, b]| r > g + 40 && r > b + 10 && b > g + 10;

/// The places of the pixels of a shade.
fn marks(workspace: &Workspace, video: &str, frame: usize, shade: Shade) -> Vec<Xy> {
    let pixels = workspace.pixels(video, frame).into_iter().enumerate();
    pixels
        .filter(|(_, pixel)| shade(pixel.map(i32::from)))
        .map(|(index, _)| ((index % WIDTH) as f64, (index / WIDTH) as f64))
        .collect()
}

fn middle(marks: &[Xy]) -> Xy {
    let along = |pick: fn(&Xy) -> f64| {
        (marks.iter().map(pick).fold(f64::MAX, f64::min) + marks.iter().map(pick).fold(f64::MIN, f64::max)) / 2.0
    };
    (along(|mark| mark.0), along(|mark| mark.1))
}

#[test]
fn boxes_and_trail_are_where_the_json_says_and_coasting_looks_different() {
    let place = |frame: usize| (20.0 + 4.0 * frame as f64, 120.0);
    let workspace = Workspace::new();
    workspace.render("clip.mp4", 70, |frame| {
        Picture::floor().disc(place(frame), 8.0, DARK).block((160.0, 120.0), (35.0, 130.0), [110.0; 3])
    });
    workspace.run("clip.mp4 --out tracked.mp4").ok();
    let point = &workspace.json("tracked.json")["tracks"][0]["points"][20];
    assert!(miss(&point["measured"], middle(&marks(&workspace, "tracked.mp4", 20, GREEN))) < 2.0);
    assert!(miss(&point["predicted"], middle(&marks(&workspace, "tracked.mp4", 20, PURPLE))) < 2.5);
    let trail = marks(&workspace, "tracked.mp4", 20, PINK);
    assert!(trail.iter().filter(|(x, y)| *x < 80.0 && (y - 120.0).abs() < 4.0).count() > 30);
    assert!(marks(&workspace, "tracked.mp4", 35, GREEN).is_empty());

    workspace.run("render clip.mp4 tracked.json --out again.mp4").ok();
    assert_eq!(workspace.pixels("again.mp4", 20), workspace.pixels("tracked.mp4", 20));
    workspace.run("render clip.mp4 tracked.json --overlays trail --trail 4 --out trail.mp4").ok();
    assert!(marks(&workspace, "trail.mp4", 20, GREEN).is_empty());
    let short = marks(&workspace, "trail.mp4", 20, PINK);
    assert!(!short.is_empty() && short.iter().all(|(x, _)| *x > 78.0));
}

#[test]
fn each_id_keeps_its_colour_and_zones_are_drawn() {
    let workspace = Workspace::new();
    let lane = |frame: usize, y: f64| (40.0 + 5.0 * frame as f64 + y / 20.0, y);
    workspace.render("clip.mp4", 45, |frame| {
        Picture::floor().disc(lane(frame, 80.0), 9.0, DARK).disc(lane(frame, 180.0), 9.0, DARK)
    });
    workspace.run("clip.mp4 --objects 2 --out tracked.mp4").ok();
    for frame in [5, 40] {
        let orange = middle(&marks(&workspace, "tracked.mp4", frame, |[r, g, b]| r > b + 120 && g > b + 60));
        let sky = middle(&marks(&workspace, "tracked.mp4", frame, |[r, _, b]| b > r + 90));
        assert!((orange.1 - 80.0).abs() < 15.0 && (sky.1 - 180.0).abs() < 15.0, "{orange:?} {sky:?}");
    }
    workspace.run("clip.mp4 --roi 0,0,320,120 --zone nest=rect:200,150,80,60 --out zoned.mp4").ok();
    let mut outline = marks(&workspace, "zoned.mp4", 5, |[r, g, b]| b > r + 20 && g > r + 10 && b > g);
    outline.retain(|(_, y)| *y > 120.0);
    let zone = middle(&outline);
    assert!((zone.0 - 240.0).abs() < 3.0 && (zone.1 - 180.0).abs() < 3.0, "{zone:?}");
}

#[test]
fn a_trajectory_of_another_video_is_refused() {
    let workspace = Workspace::with_clip();
    workspace.run("clip.mp4 --json tracks.json").ok();
    workspace.render("other.mp4", 60, |frame| wanderer(frame + 9));
    workspace.ffmpeg("-i clip.mp4 -s 160x120 small.mp4");
    workspace.run("render other.mp4 tracks.json --out out.mp4").refused(1, &["another video", "--force"]);
    workspace.run("render small.mp4 tracks.json --out out.mp4 --force").refused(1, &["320x240, not 160x120"]);
    assert!(!workspace.path("out.mp4").exists());
}

#[test]
fn a_frame_can_be_saved_with_its_candidates() {
    let workspace = Workspace::with_clip();
    let run = workspace.run("frame clip.mp4 --at 1s --roi 20,10,290,220 --out grid.png").ok();
    let (x, y) = wander(30);
    assert!(run.stdout.starts_with(&format!("1: --point {x:.0},{y:.0}@30 ")), "{}", run.stdout);
    assert!(workspace.bytes("grid.png").starts_with(b"\x89PNG"));
    let is_yellow = |&[r, g, b]: &[u8; 3]| r > 240 && g > 200 && b < 40;
    assert!(
        workspace.pixels("grid.png", 0).iter().filter(|pixel| is_yellow(pixel)).count() > 2000,
        "the region is outlined"
    );
}

#[test]
fn a_video_of_any_container_decodes_cleanly_and_knows_its_result() {
    let workspace = Workspace::with_clip();
    for name in ["a.mov", "b.mkv"] {
        workspace.run(&format!("clip.mp4 --end 9 --out {name}")).ok();
        let decoded = Run::of(&mut workspace.program("ffmpeg", &format!("-v warning -i {name} -f null -")));
        assert_eq!(decoded.ok().stderr, "");
        for (flags, is_current) in [("--bin 1s", true), ("--zone a=circle:9,9,9", false)] {
            workspace.run(&format!("clip.mp4 --end 9 {flags} --json {}.json", &name[..1])).ok();
            workspace.run(&format!("report {}.json --out page.html", &name[..1])).ok();
            assert_eq!(workspace.text("page.html").contains("<video"), is_current, "{name} {flags}");
        }
    }
}
