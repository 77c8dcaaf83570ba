//! Ramps, swings, turns, collisions, lenses and diffusion. Over seeded noise, each figure's error must hold the truth.

use crate::scene::Xy;
use crate::workspace::*;
use rand::prelude::*;
use serde_json::Value;
use std::f64::consts::TAU;

const SEEDS: u64 = 24;

struct Noise(StdRng);

impl Noise {
    fn new(seed: u64) -> Self {
        Self(StdRng::seed_from_u64(seed))
    }

    fn next(&mut self) -> f64 {
        self.0.sample(rand_distr::StandardNormal)
    }
}

/// Writes t.csv, at 30 frames/s and with this much noise in px.
fn write_table(workspace: &Workspace, paths: &[Vec<Xy>], sigma: f64, noise: &mut Noise) {
    let mut text = String::from("frame,id,x,y\n");
    for (path, id) in paths.iter().zip(1..) {
        for (frame, (x, y)) in path.iter().enumerate() {
            text += &format!("{frame},{id},{},{}\n", x + sigma * noise.next(), y + sigma * noise.next());
        }
    }
    workspace.write("t.csv", text);
}

fn sampled(frames: u32, place: impl Fn(f64) -> Xy) -> Vec<Xy> {
    (0..frames).map(|frame| place(f64::from(frame) / 30.0)).collect()
}

/// One track for each seed.
fn summaries(path: Vec<Xy>, flags: &str) -> Vec<Value> {
    let workspace = Workspace::new();
    write_table(&workspace, &vec![path; SEEDS as usize], 0.4, &mut Noise::new(1));
    tracks(&workspace.track(&format!("filter t.csv --fps 30 {flags}")))
        .iter()
        .map(|track| track["summary"].clone())
        .collect()
}

/// The misses, in standard errors, are no larger than chance allows, and the errors are not blown up to hide them.
#[track_caller]
fn assert_honest(all: &[Value], field: &str, truth: f64) {
    let error =
        field.split_once('/').map_or(format!("/{field}_error"), |(name, index)| format!("/{name}_error/{index}"));
    let read = |own: &Value, path: &str| number(own.pointer(path).unwrap_or_else(|| panic!("no {path} in {own}")));
    let misses: Vec<f64> =
        all.iter().map(|own| (read(own, &format!("/{field}")) - truth) / read(own, &error)).collect();
    let spread = (misses.iter().map(|own| own * own).sum::<f64>() / misses.len() as f64).sqrt();
    assert!((0.2..1.5).contains(&spread) && misses.iter().all(|own| own.abs() < 4.0), "{field}: {misses:.1?}");
}

#[test]
fn a_cart_speeds_up_along_the_tilted_axis() {
    let (sin, cos) = 25f64.to_radians().sin_cos();
    let path = sampled(50, |t| (50.0 + cos * (20.0 * t + 75.0 * t * t), 60.0 + sin * (20.0 * t + 75.0 * t * t)));
    for axis in ["-25".into(), format!("{},{}", 50.0 + 100.0 * cos, 60.0 + 100.0 * sin)] {
        let all =
            summaries(path.clone(), &format!("--model acceleration --scale 100 --unit m --origin 50,60 --axis {axis}"));
        assert_honest(&all, "acceleration/0", 1.5);
        assert_honest(&all, "acceleration/1", 0.0);
    }
}

#[test]
fn the_time_for_which_a_cart_waits_is_left_out_of_its_acceleration() {
    let path = sampled(330, |t| (50.0 + 2.5 * (t - 2.0).max(0.0).powi(2), 60.0));
    assert_honest(&summaries(path, "--model acceleration"), "acceleration/0", 5.0);
}

#[test]
fn a_pendulum_has_its_pivot_length_amplitude_and_decay() {
    let angle = |t: f64| 24f64.to_radians() * (-t / 9.0).exp() * (TAU * t / 1.5).cos();
    let path = sampled(360, |t| (300.0 + 250.0 * angle(t).sin(), 40.0 + 250.0 * angle(t).cos()));
    let all = summaries(path.clone(), "--pivot auto --scale 500 --unit m");
    for (field, truth) in
        [("pivot/0", 300.0), ("pivot/1", 40.0), ("radius", 0.5), ("amplitude", 24.0), ("decay_s", 9.0)]
    {
        assert_honest(&all, field, truth);
    }
    let all = summaries(path, "--pivot 300,40");
    for (field, truth) in [("radius", 250.0), ("amplitude", 24.0), ("decay_s", 9.0)] {
        assert_honest(&all, field, truth);
    }
}

#[test]
fn a_spring_has_its_amplitude_and_its_equation_on_the_figure() {
    let path = sampled(300, |t| (200.0, 200.0 + 60.0 * (-t / 6.0).exp() * (TAU * t / 1.25).cos()));
    let all = summaries(path.clone(), "--scale 10 --unit cm");
    assert_honest(&all, "amplitude", 6.0);
    assert_honest(&all, "decay_s", 6.0);
    let workspace = Workspace::new();
    write_table(&workspace, &[path], 0.02, &mut Noise::new(2));
    workspace.run("filter t.csv --fps 30 --json t.json").ok();
    let figure =
        workspace.run("plot t.json --kind position --scale 10 --unit cm --out -").ok().stdout.replace('\u{a0}', " ");
    assert!(["s = 6 cm", "exp(−t / 6 s)", "cos(2π t / 1.25 s"].iter().all(|part| figure.contains(part)), "{figure}");
}

#[test]
fn a_turntable_that_goes_anticlockwise_has_a_positive_angular_speed() {
    let path = sampled(150, |t| {
        (300.0 + 90.0 * (200.0 * t).to_radians().cos(), 200.0 - 90.0 * (200.0 * t).to_radians().sin())
    });
    for flags in ["--pivot auto", "--pivot 300,200 --scale 3 --unit mm"] {
        assert_honest(&summaries(path.clone(), flags), "angular_speed", 200.0);
    }
    let workspace = Workspace::new();
    write_table(&workspace, &[path], 0.1, &mut Noise::new(3));
    workspace.run("filter t.csv --fps 30 --json t.json").ok();
    workspace.run("export t.json --format motion --pivot auto --out m.csv").ok();
    let row = &workspace.rows("m.csv")[120];
    assert!((row["angle (deg)"].parse::<f64>().unwrap() - 800.0).abs() < 0.5, "{row:?}");
    workspace.run("plot t.json --kind angle").refused(2, &["--pivot"]);
    assert!(workspace.run("plot t.json --kind angle --pivot auto --out -").ok().stdout.contains("angular speed (°/s)"));
}

#[test]
fn a_collision_in_which_they_stick_keeps_momentum_and_loses_energy() {
    // 1 kg at 1.2 m/s meets 3 kg at rest after a second, and both go on at 0.3 m/s.
    let after = |t: f64| 30.0 * (t - 1.0).max(0.0);
    let paths =
        [sampled(60, |t| (50.0 + 120.0 * t.min(1.0) + after(t), 100.0)), sampled(60, |t| (200.0 + after(t), 100.0))];
    let workspace = Workspace::new();
    write_table(&workspace, &paths, 0.05, &mut Noise::new(4));
    workspace.run("filter t.csv --fps 30 --scale 100 --unit m --mass 1=1 --mass 2=3 --json t.json").ok();
    workspace.run("export t.json --format motion --out m.csv").ok();
    let all: Vec<_> = workspace.rows("m.csv").into_iter().filter(|row| row["id"] == "all").collect();
    for (frame, energy) in [(12, 0.72), (48, 0.18)] {
        for (column, truth) in [("px (kg m/s)", 1.2), ("vx (m/s)", 0.3), ("kinetic_energy (J)", energy)] {
            assert_near(&all[frame][column].parse::<f64>().unwrap().into(), truth, 0.06);
        }
    }
    for kind in ["momentum", "energy"] {
        assert!(workspace.run(&format!("plot t.json --kind {kind} --out -")).ok().stdout.contains(">total<"));
    }
}

#[test]
fn a_wide_lens_is_undone_from_its_calibration_or_from_straight_edges() {
    // OpenCV's model, with f = 300 px and k1 = −0.12 about the middle of the picture.
    let bent = |(x, y): Xy| {
        let (u, v) = ((x - 159.5) / 300.0, (y - 119.5) / 300.0);
        let factor = 300.0 * (1.0 - 0.12 * (u * u + v * v));
        (159.5 + u * factor, 119.5 + v * factor)
    };
    let workspace = Workspace::new();
    let place = |frame: usize| bent((12.0 + 5.0 * frame as f64, 40.0));
    workspace
        .render("clip.mp4", 60, |frame| crate::scene::Picture::floor().disc(place(frame), 7.0, crate::scene::DARK));
    let matrix = |name: &str, rows: u8, data: &str| {
        format!(
            "{name}: !!opencv-matrix\n  rows: {rows}\n  cols: {}\n  dt: d\n  data: [{data}]\n",
            data.split(',').count() as u8 / rows
        )
    };
    let camera = matrix("camera_matrix", 3, "300, 0, 159.5, 0, 300, 119.5, 0, 0, 1");
    workspace.write(
        "lens.yml",
        format!("%YAML:1.0\n---\n{camera}{}", matrix("distortion_coefficients", 1, "-0.12, 0, 0, 0, 0")),
    );
    let pixels = |places: &[Xy]| {
        places.iter().map(|&own| format!("{},{}", bent(own).0, bent(own).1)).collect::<Vec<_>>().join(",")
    };
    let edge = pixels(&[(5.0, 225.0), (80.0, 225.0), (160.0, 225.0), (240.0, 225.0), (315.0, 225.0)]);
    let ruler = format!("--ruler {},1 --unit m", pixels(&[(110.0, 120.0), (210.0, 120.0)]));
    for (flags, is_right) in
        [("--lens lens.yml".into(), true), (format!("--straight {edge}"), true), (String::new(), false)]
    {
        let result = workspace.track(&format!("clip.mp4 {ruler} {flags}"));
        assert_follows(&result["tracks"][0], 0..60, 0.5, place);
        let x = |frame: usize| number(&result["tracks"][0]["points"][frame]["world"]["x"]);
        assert_eq!([0, 25, 49].iter().all(|&from| (x(from + 10) - x(from) - 0.5).abs() < 0.005), is_right, "{flags}");
    }
}

/// D is 15 px²/s, so a step's deviation is 1 px.
fn beads(count: usize, frames: usize, drift: f64, noise: &mut Noise) -> Vec<Vec<Xy>> {
    let mut bead = |index: usize| {
        let step = |at: &mut Xy, _| Some(std::mem::replace(at, (at.0 + drift + noise.next(), at.1 + noise.next())));
        (0..frames).scan((100.0 * index as f64, 500.0), step).collect()
    };
    (0..count).map(&mut bead).collect()
}

#[test]
fn the_diffusion_constant_is_right_despite_noise_and_drift() {
    let workspace = Workspace::new();
    for (drift, flags) in [(0.0, ""), (0.8, "--remove-drift")] {
        let overall = |seed: u64| {
            let mut noise = Noise::new(seed);
            write_table(&workspace, &beads(10, 100, drift, &mut noise), 0.6, &mut noise);
            workspace.track(&format!("filter t.csv --fps 30 --scale 2 --unit um {flags}"))["overall"].clone()
        };
        assert_honest(&Vec::from_iter((0..SEEDS).map(overall)), "diffusion", 15.0 / 4.0);
    }
}

#[test]
fn the_mean_squared_displacement_is_that_of_the_measured_positions() {
    let (workspace, paths) = (Workspace::new(), beads(30, 80, 0.0, &mut Noise::new(5)));
    write_table(&workspace, &paths, 0.0, &mut Noise::new(0));
    workspace.run("filter t.csv --fps 30 --json t.json").ok();
    workspace.run("export t.json --format msd --out m.csv").ok();
    for row in workspace.rows("m.csv") {
        let lag: usize = row["lag"].parse().unwrap();
        let pairs = paths.iter().flat_map(|path| path.iter().zip(&path[lag..]));
        let squares: Vec<f64> = pairs.map(|(a, b)| (a.0 - b.0).powi(2) + (a.1 - b.1).powi(2)).collect();
        assert_eq!(row["pairs"], squares.len().to_string());
        assert_near(
            &row["msd"].parse::<f64>().unwrap().into(),
            squares.iter().sum::<f64>() / squares.len() as f64,
            1e-3,
        );
    }
    assert!(workspace.run("plot t.json --kind msd --out -").ok().stdout.contains("D = "));
    assert_eq!(workspace.run("plot t.json --kind position --out -").ok().stdout.matches("class=\"area\"").count(), 1);
}
