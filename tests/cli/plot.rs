//! `kaltrack plot`. What a figure shows is read back from its own axes.

use crate::motion::{throw, with_path};
use crate::scene::*;
use crate::workspace::*;

const KINDS: [&str; 6] = ["path", "occupancy", "position", "velocity", "acceleration", "strobe"];

fn attribute<'a>(element: &'a str, name: &str) -> &'a str {
    element.split_once(&format!(" {name}=\"")).unwrap().1.split_once('"').unwrap().0
}

/// The corners of each path of a class.
pub fn corners(svg: &str, class: &str) -> Vec<Vec<Xy>> {
    let of_path = |line: &str| {
        let numbers: Vec<f64> =
            attribute(line, "d").split([' ', 'M', 'Z']).filter_map(|word| word.parse().ok()).collect();
        numbers.chunks(2).map(|pair| (pair[0], pair[1])).collect()
    };
    svg.lines().filter(|line| line.contains(&format!("class=\"{class}\""))).map(of_path).collect()
}

/// The value that a place in a panel has, by the numbers below the figure and to the left of that panel.
fn read_off(svg: &str, panel: usize, (x, y): Xy) -> Xy {
    let (top, bottom) = (corners(svg, "area")[panel][0].1, corners(svg, "area")[panel][2].1);
    let along = |anchor: &str, axis: &str, place: f64| {
        let texts = svg.lines().filter(|line| line.starts_with("<text") && attribute(line, "text-anchor") == anchor);
        let ticks = texts.filter_map(|line| {
            let value: f64 = line.strip_suffix("</text>")?.rsplit_once('>')?.1.replace('−', "-").parse().ok()?;
            // A baseline is 2.52 points below the middle of the digits.
            let at = attribute(line, axis).parse::<f64>().unwrap() - if axis == "y" { 2.52 } else { 0.0 };
            (axis == "x" || (top - 0.1..bottom + 0.1).contains(&at)).then_some((at, value))
        });
        let [(a, first), (b, second), ..] = ticks.collect::<Vec<_>>()[..] else {
            panic!("an axis has under two numbers")
        };
        first + (second - first) * (place - a) / (b - a)
    };
    (along("middle", "x", x), along("end", "y", y))
}

#[test]
fn the_curves_of_a_throw_lie_where_their_axes_say() {
    let workspace = with_path(1.0, 1, throw);
    workspace.run("filter path.csv --objects 1 --scale 100 --unit m --origin 0,0 --json throw.json").ok();
    let figure = |kind: &str| workspace.run(&format!("plot throw.json --kind {kind} --out -")).ok().stdout;
    type Law = fn(f64) -> f64;
    let known: [(&str, &str, usize, Law, f64); 5] = [
        ("path", "y (m)", 0, |x| 2.5 * x - 1.225 * x * x, 0.02),
        ("position", "x (m)", 0, |t| 2.0 * t, 0.02),
        ("position", "y (m)", 1, |t| 5.0 * t - 4.9 * t * t, 0.02),
        ("velocity", "vy (m/s)", 1, |t| 5.0 - 9.8 * t, 0.4),
        ("acceleration", "ay (m/s²)", 1, |_| -9.8, 0.15),
    ];
    for (kind, title, panel, law, slack) in known {
        let svg = figure(kind);
        let line = &corners(&svg, if kind == "path" { "route" } else { "estimate" })[panel];
        assert!(svg.contains(&format!(">{title}<")) && line.len() == 61, "{kind}");
        assert!(kind == "path" || corners(&svg, "band")[panel].len() == 122, "{kind}");
        for (across, up) in line.iter().map(|&place| read_off(&svg, panel, place)) {
            assert!((up - law(across)).abs() < slack, "{title} is {up} at {across}");
        }
    }
}

#[test]
fn an_oscillation_is_drawn_with_its_fit() {
    let workspace = with_path(8.0, 1, |t| (60.0 * (-0.1 * t).exp() * (std::f64::consts::PI * t).sin(), 0.0));
    workspace.run("filter path.csv --objects 1 --json swing.json").ok();
    let svg = workspace.run("plot swing.json --kind velocity --out -").ok().stdout;
    assert!(svg.contains("Period: 2.000") || svg.contains("Period: 1.999"), "{svg}");
    for (t, speed) in corners(&svg, "fit")[0].iter().map(|&place| read_off(&svg, 0, place)) {
        let (sin, cos) = (std::f64::consts::PI * t).sin_cos();
        assert!(
            (speed - 60.0 * (-0.1 * t).exp() * (std::f64::consts::PI * cos - 0.1 * sin)).abs() < 5.0,
            "{speed} at {t}"
        );
    }
}

#[test]
fn the_darkest_cell_is_where_the_object_stayed() {
    let workspace = with_path(6.0, 1, |t| (100.0 * t.min(1.02) + 100.0 * (t - 5.0).max(0.0), 32.0));
    workspace.run("filter path.csv --objects 1 --json stay.json").ok();
    let svg = workspace.run("plot stay.json --kind occupancy --out -").ok().stdout;
    let darkest = corners(&svg, "cells").pop().unwrap();
    let (low, high) = (read_off(&svg, 0, darkest[0]), read_off(&svg, 0, darkest[2]));
    assert!(
        darkest.len() == 4 && (low.0..high.0).contains(&102.0) && (low.1..high.1).contains(&32.0),
        "{low:?} {high:?}"
    );
}

#[test]
fn a_strobe_has_the_object_at_equal_times_and_nowhere_else() {
    let workspace = Workspace::new();
    let place = |frame: usize| (40.0 + 6.0 * frame as f64, 120.0);
    workspace.render("clip.mp4", 41, |frame| Picture::floor().disc(place(frame), 9.0, DARK));
    workspace.run("clip.mp4 --json clip.json").ok();
    let svg = workspace.run("plot clip.json --kind strobe --every 10 --out -").ok().stdout;
    assert!(svg.contains("Every 0.333 s from 0 s to 1.33 s"), "{svg}");
    workspace.run("plot clip.json --kind strobe --every 10 --out strobe.png").ok();
    // 85 mm at 600 dots an inch.
    let (pixels, width) = (workspace.pixels("strobe.png", 0), 2008);
    assert_eq!(workspace.probe("-show_streams strobe.png")["streams"][0]["width"], width);
    let area = &corners(&svg, "area")[0];
    let [(left, top), (right, bottom)] = [area[0], area[2]].map(|place| read_off(&svg, 0, place));
    for frame in (0..=40).step_by(5) {
        let x = area[0].0 + (area[2].0 - area[0].0) * (place(frame).0 - left) / (right - left);
        let y = area[0].1 + (area[2].1 - area[0].1) * (place(frame).1 - top) / (bottom - top);
        let level = pixels[(y * 600.0 / 72.0) as usize * width + (x * 600.0 / 72.0) as usize][1];
        assert_eq!(level < 70, frame % 10 == 0, "{level} where it was in frame {frame}");
    }
}

#[test]
fn names_stay_text_and_a_moved_video_is_asked_for() {
    let workspace = Workspace::with_clip();
    workspace.run("clip.mp4 --scale 10 --unit <b>& --zone <b>=circle:160,120,80 --json clip.json").ok();
    for kind in KINDS {
        workspace.run(&format!("plot clip.json --kind {kind}")).ok();
        let svg = workspace.text(&format!("clip.{kind}.svg"));
        assert!(svg.contains("&lt;b&gt;&amp;") && !svg.contains("<b>"), "{kind}");
    }
    std::fs::rename(workspace.path("clip.mp4"), workspace.path("moved.mp4")).unwrap();
    let without = workspace.run("plot clip.json --out -").ok();
    assert!(without.stderr.contains("--video") && !without.stdout.contains("<image"));
    assert!(workspace.run("plot clip.json --video moved.mp4 --out -").ok().stdout.contains("<image"));
    workspace.run("plot clip.json --video clip.json").refused(1, &["not the video"]);
    workspace.run("plot clip.json --out figure.pdf").refused(2, &[".svg or .png"]);
    workspace.run("plot clip.json --id 7").refused(2, &["\"7\""]);
    workspace.run("plot clip.json --every 3").refused(2, &["strobe"]);
}

#[test]
fn many_tracks_get_a_panel_each_and_a_lone_point_is_drawn_too() {
    let workspace = Workspace::new();
    let rows = (0..100).map(|row| format!("{},{},{},{}\n", row % 20, row / 20 + 1, 3 * (row % 20), 10 * (row / 20)));
    workspace.write("five.csv", "frame,id,x,y\n".to_owned() + &rows.collect::<String>());
    workspace.write("one.csv", "frame,id,x,y\n0,1,5,5\n");
    for name in ["five", "one"] {
        workspace.run(&format!("filter {name}.csv --fps 10 --json {name}.json")).ok();
    }
    let panels =
        |arguments: &str| corners(&workspace.run(&format!("plot {arguments} --out -")).ok().stdout, "area").len();
    assert_eq!(["five.json", "five.json --kind position", "five.json --id 2,4"].map(panels), [5, 10, 1]);
    for kind in KINDS {
        let svg = workspace.run(&format!("plot one.json --kind {kind} --out -")).ok().stdout;
        assert!(!svg.contains("NaN") && !svg.contains("inf") && !corners(&svg, "area").is_empty(), "{kind}");
    }
}
