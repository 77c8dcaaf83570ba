//! Velocity, acceleration and periods, against paths whose answers are known.

use crate::scene::Xy;
use crate::workspace::*;
use rand::SeedableRng;
use rand::rngs::StdRng;
use rand_distr::{Distribution, Normal};
use std::f64::consts::TAU;

/// `path.csv`: positions at 60 frames/s, with noise of 0.2 px.
pub fn with_path(seconds: f64, seed: u64, mut place: impl FnMut(f64) -> Xy) -> Workspace {
    let (workspace, mut random, noise) =
        (Workspace::new(), StdRng::seed_from_u64(seed), Normal::new(0.0, 0.2).unwrap());
    let row = |frame: usize| {
        let (t, (x, y)) = (frame as f64 / 60.0, place(frame as f64 / 60.0));
        format!("{t},{},{}\n", x + noise.sample(&mut random), y + noise.sample(&mut random))
    };
    workspace.write("path.csv", "t,x,y\n".to_owned() + &(0..=(60.0 * seconds) as usize).map(row).collect::<String>());
    workspace
}

fn motion(workspace: &Workspace, flags: &str) -> impl Fn(&str) -> Vec<f64> + use<> {
    workspace.run(&format!("filter path.csv --objects 1 --json path.json {flags}")).ok();
    workspace.run("export path.json --format motion --out motion.csv").ok();
    let rows = workspace.rows("motion.csv");
    move |column| rows.iter().map(|row| row[column].parse().unwrap()).collect()
}

/// At 100 px/m: 2 m/s rightwards, 5 m/s upwards, and 9.8 m/s² downwards.
pub fn throw(t: f64) -> Xy {
    (200.0 * t, -500.0 * t + 490.0 * t * t)
}

#[test]
fn a_throw_is_in_metres_with_y_up_under_every_model() {
    let workspace = with_path(1.0, 1, throw);
    for model in ["drift", "velocity", "acceleration", "turn", "tethered", "ballistic"] {
        let column = motion(&workspace, &format!("--model {model} --scale 100 --unit m --origin 0,0"));
        let header = "t (s),x (m),y (m),vx (m/s),vy (m/s),speed (m/s),ax (m/s^2),ay (m/s^2)\n";
        assert!(workspace.text("motion.csv").starts_with(header));
        let known = [
            ("t (s)", 0.25, 1e-6),
            ("x (m)", 0.5, 0.01),
            ("y (m)", 0.94375, 0.01),
            ("vx (m/s)", 2.0, 0.25),
            ("vy (m/s)", 2.55, 0.25),
            ("speed (m/s)", 3.24, 0.25),
            ("ax (m/s^2)", 0.0, 0.1),
            ("ay (m/s^2)", -9.8, 0.1),
        ];
        for (name, expected, slack) in known {
            assert!((column(name)[15] - expected).abs() < slack, "{model}: {name} is {}", column(name)[15]);
        }
    }
}

#[test]
fn acceleration_follows_a_spring_and_is_not_spoilt_by_bounces() {
    let swing = motion(&with_path(5.0, 2, |t| (80.0 * (TAU * t).sin(), 0.0)), "");
    let peak = 80.0 * TAU * TAU;
    let known = swing("t (s)").into_iter().map(|t| -peak * (TAU * t).sin());
    let misses = known.zip(swing("ax (px/s^2)")).skip(10).take(280).map(|(known, found)| (found - known).powi(2));
    let miss = (misses.sum::<f64>() / 280.0).sqrt();
    assert!(miss < 0.07 * peak, "{miss} of {peak}");
    let bounces = motion(&with_path(3.0, 3, |t| (200.0 * t, throw(t % (500.0 / 490.0)).1)), "");
    for frame in [15, 30, 45, 76, 91, 106, 137, 152] {
        assert!((bounces("ay (px/s^2)")[frame] - 980.0).abs() < 50.0, "{}", bounces("ay (px/s^2)")[frame]);
    }
}

fn period(workspace: &Workspace) -> Option<(f64, f64)> {
    let summary = &workspace.track("filter path.csv --objects 1")["tracks"][0]["summary"];
    summary["period_s"].as_f64().zip(summary["period_error_s"].as_f64())
}

#[test]
fn a_period_is_found_with_an_error_that_holds_the_truth() {
    fn swing(t: f64, damping: f64) -> f64 {
        90.0 * (-damping * t).exp() * (TAU * t / 1.37).cos()
    }
    type Path = fn(f64) -> Xy;
    let paths: [(&str, Path); 6] = [
        ("steady", |t| (swing(t, 0.0), 0.0)),
        ("damped", |t| (0.0, swing(t, 0.2))),
        ("soon at rest", |t| (swing(t, 0.7), 0.0)),
        ("aslant and drifting", |t| (swing(t, 0.1) + 2.0 * t, swing(t, 0.1))),
        ("on an arc", |t| (200.0 * (swing(t, 0.1) / 200.0).sin(), 200.0 * (swing(t, 0.1) / 200.0).cos())),
        ("drawn aside and held first", |t| (if t < 3.0 { 90.0 * t.min(1.0) } else { swing(t - 3.0, 0.1) }, 0.0)),
    ];
    for (seed, (name, path)) in (0..).zip(paths) {
        let (period, error) = period(&with_path(10.0, seed, path)).unwrap_or_else(|| panic!("{name} has no period"));
        assert!((period - 1.37).abs() < (3.5 * error).min(0.005 * 1.37) && error < 0.01, "{name}: {period} ± {error}");
    }
}

#[test]
fn what_does_not_oscillate_gets_no_period() {
    assert_eq!(period(&with_path(1.0, 0, throw)), None);
    assert_eq!(period(&with_path(10.0, 0, |_| (5.0, 5.0))), None);
    assert_eq!(period(&with_path(10.0, 0, |t| (80.0 * (t * t / 2.0).sin(), 0.0))), None, "ever faster");
    assert_eq!(period(&with_path(8.0, 0, |t| (0.0, throw(t % (500.0 / 490.0)).1))), None, "bouncing");
    for seed in 0..12 {
        // An animal in a box: its velocity wanders, and it is drawn back to the middle.
        let (mut random, push) = (StdRng::seed_from_u64(seed), Normal::new(0.0, 12.0).unwrap());
        let mut state = [(0.0, 0.0); 2];
        let roam = |_| {
            state = state.map(|(at, speed)| (at + speed / 60.0, 0.96 * speed - 0.02 * at + push.sample(&mut random)));
            (state[0].0, state[1].0)
        };
        assert_eq!(period(&with_path(5.0 + 3.0 * seed as f64, seed, roam)), None, "walk {seed}");
    }
}

#[test]
fn frames_that_repeat_do_not_raise_the_peak_speed() {
    use crate::scene::{DARK, Picture};
    // 24 pictures a second, shown at 30, of a disc at 96 px/s.
    let result =
        tracked(75, "", |frame| Picture::floor().disc((30.0 + 4.0 * (4 * frame / 5) as f64, 120.0), 12.0, DARK));
    assert_near(&result["tracks"][0]["summary"]["peak_speed"], 96.0, 0.07);
}

#[test]
fn a_spot_in_a_plain_picture_of_one_colour_is_no_moving_camera() {
    use crate::scene::Picture;
    let workspace = Workspace::new();
    for frame in 0..30 {
        let spot = Picture::painted(96, 64, |_, _| [40.0; 3]).disc((15.0 + 2.0 * frame as f64, 32.0), 6.0, [200.0; 3]);
        let green =
            spot.bytes(frame, 1.5).into_iter().zip([0, 1, 0].into_iter().cycle()).map(|(level, gain)| level * gain);
        workspace.write(format!("stills/{frame}.ppm"), Vec::from_iter(b"P6 96 64 255\n".iter().copied().chain(green)));
    }
    assert_near(&workspace.track("stills --fps 1")["tracks"][0]["summary"]["distance"], 58.0, 0.03);
}
