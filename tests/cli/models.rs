//! Each motion model on rendered clips of the motion that it is for, and the honesty of the error bars.

use crate::scene::*;
use crate::workspace::*;
use rand::prelude::*;
use rand_distr::StandardNormal;
use serde_json::Value;

/// A random path: each step's state follows from the last and a standard normal kick.
fn simulate<const N: usize>(frames: usize, seed: u64, step: impl Fn([f64; N], f64) -> [f64; N]) -> Vec<Xy> {
    let mut random = StdRng::seed_from_u64(seed);
    let mut axis = || {
        std::iter::successors(Some([0.0; N]), |&state| Some(step(state, random.sample(StandardNormal))))
            .take(frames)
            .collect::<Vec<_>>()
    };
    axis().into_iter().zip(axis()).map(|(x, y)| (160.0 + x[0], 120.0 + y[0])).collect()
}

/// A clip in which the disc is drawn `jitter` off its path, as the centroid of a wriggling animal is.
/// A body's fit would know that it has measured well and keep that as motion, so these clips are for `otsu`.
fn clip_of(path: &[Xy], jitter: f64) -> Workspace {
    let mut random = StdRng::seed_from_u64(99);
    let mut off = || jitter * random.sample::<f64, _>(StandardNormal);
    let drawn: Vec<Xy> = path.iter().map(|(x, y)| (x + off(), y + off())).collect();
    let workspace = Workspace::new();
    workspace.render("clip.mp4", path.len(), |frame| Picture::floor().disc(drawn[frame], 6.0, DARK));
    workspace
}

fn rms_error(result: &Value, path: &[Xy]) -> f64 {
    let all = points(&result["tracks"][0]);
    assert_eq!(all.len(), path.len());
    (all.iter().zip(path).map(|(point, &truth)| miss(point, truth).powi(2)).sum::<f64>() / path.len() as f64).sqrt()
}

fn assert_beats_velocity(model: &str, path: &[Xy]) {
    let workspace = clip_of(path, 1.0);
    let [own, velocity] = [model, "velocity"]
        .map(|model| rms_error(&workspace.track(&format!("clip.mp4 --detector otsu --model {model}")), path));
    println!("{model}: {own:.3} px, velocity: {velocity:.3} px");
    assert!(own < velocity);
}

#[test]
fn drift_suits_a_random_walk() {
    assert_beats_velocity("drift", &simulate(300, 1, |[x], kick| [x + 1.5 * kick]));
}

#[test]
fn tethered_suits_a_bead_in_a_trap() {
    assert_beats_velocity("tethered", &simulate(300, 2, |[x], kick| [0.7 * x + 1.5 * kick]));
}

#[test]
fn acceleration_suits_speeding_up_and_braking() {
    assert_beats_velocity("acceleration", &(0..200).map(wander).collect::<Vec<_>>());
}

#[test]
fn turn_suits_a_circle() {
    let circle = |frame: i32| (f64::from(frame) / 10.0).sin_cos();
    assert_beats_velocity(
        "turn",
        &(0..150).map(circle).map(|(sin, cos)| (160.0 + 80.0 * cos, 120.0 + 80.0 * sin)).collect::<Vec<_>>(),
    );
}

/// At 30 frames/s, an acceleration of 360 px/s².
fn throw(frame: usize) -> Xy {
    (20.0 + 4.5 * frame as f64, 220.0 - 12.0 * frame as f64 + 0.2 * (frame * frame) as f64)
}

#[test]
fn ballistic_suits_a_throw() {
    assert_beats_velocity("ballistic", &(0..60).map(throw).collect::<Vec<_>>());
}

#[test]
fn ballistic_fits_the_flight_and_not_the_hand() {
    let held =
        |frame: usize| (20.0 + 3.0 * (frame as f64 / 5.0).sin(), 220.0 - 6.0 * (frame as f64 / 9.0).sin().powi(2));
    let path: Vec<Xy> =
        (0..130usize).map(|frame| frame.checked_sub(70).map_or_else(|| held(70 - frame), throw)).collect();
    let workspace = clip_of(&path, 0.3);
    let result = workspace.track("clip.mp4 --model ballistic --scale 36 --unit m");
    let summary = &result["tracks"][0]["summary"];
    assert_near(&summary["acceleration"][1], -10.0, 0.005);
    assert!(
        (0.002..0.03).contains(&number(&summary["acceleration_error"][1]))
            && number(&summary["acceleration"][0]).abs() < 0.05,
        "{summary}"
    );
    assert!((68.0..73.0).contains(&number(&summary["flights"][0][0])) && rms_error(&result, &path) < 0.4, "{summary}");
    let known = workspace.track("clip.mp4 --model ballistic --scale 36 --gravity 10");
    assert_follows(&known["tracks"][0], 73..130, 0.3, |frame| path[frame]);
    assert_near(&known["tracks"][0]["summary"]["acceleration"][1], -10.0, 1e-6);
}

#[test]
fn every_model_works_with_every_detector() {
    let workspace = Workspace::new();
    let place = |frame: usize| (80.0 + 3.0 * frame as f64, 90.0 + 0.05 * (frame * frame) as f64);
    workspace.render("clip.mp4", 24, |frame| Picture::floor().block(place(frame), (30.0, 24.0), RED));
    for detector in ["otsu", "motion", "color", "harris", "patch", "features", "lines"] {
        for (model, no_smooth) in ["drift", "velocity", "acceleration", "ballistic", "turn", "tethered"]
            .into_iter()
            .flat_map(|model| [(model, "true"), (model, "false")])
        {
            let mut settings = kaltrack::Settings::default();
            settings
                .set("detector", detector)
                .unwrap()
                .set("model", model)
                .unwrap()
                .set("no-smooth", no_smooth)
                .unwrap();
            if detector == "patch" {
                settings.set("point", "80,90").unwrap();
            }
            let trajectory = kaltrack::track(workspace.path("clip.mp4"), &settings).unwrap();
            let [first, .., last] = trajectory.tracks.first().map_or(&[][..], |own| &own.points) else {
                panic!("{detector} {model}: too few points")
            };
            let (from, to) = (place(first.frame as usize), place(last.frame as usize));
            let slip = (last.x - first.x - to.0 + from.0).hypot(last.y - first.y - to.1 + from.1);
            assert!(last.frame - first.frame > 18 && slip < 3.0, "{detector} {model}: {slip}");
        }
    }
}

#[test]
fn the_two_sigma_ellipse_holds_the_truth_about_as_often_as_it_should() {
    let path = simulate(600, 5, |[x, v], kick| [x + v, 0.97 * v - 0.004 * x + 0.12 * kick]);
    for (jitter, detector, expected) in [(1.0, "otsu", 0.80..0.93), (0.0, "auto", 0.75..1.0)] {
        let result = clip_of(&path, jitter).track(&format!("clip.mp4 --detector {detector}"));
        let holds = |(point, truth): &(&Value, &Xy)| miss(point, **truth).powi(2) <= 4.0 * number(&point["cov"][0]);
        let share = points(&result["tracks"][0]).iter().zip(&path).filter(holds).count() as f64 / path.len() as f64;
        println!("with a jitter of {jitter} px, the 2σ ellipse holds the truth in {share:.3} of frames");
        assert!(expected.contains(&share));
    }
}

#[test]
fn a_model_that_does_not_fit_is_named_with_a_better_one() {
    let result = clip_of(&(0..90).map(wander).collect::<Vec<_>>(), 0.2).track("clip.mp4 --model drift");
    assert_warns(&result, "the drift model does not fit");
    assert_warns(&result, "--model acceleration fits better");
    assert_eq!([&result["verdict"], &result["tracks"][0]["summary"]["doubts"][0]["reason"]], ["check", "model"]);
}

#[test]
fn a_gravity_that_the_flight_contradicts_is_warned_of() {
    let workspace = Workspace::new();
    let row = |step: i32| {
        let t = f64::from(step) / 30.0;
        format!("{t},{},{}\n", 100.0 * t, 490.5 * t * t - 400.0 * t + 0.2 * f64::from(step * step).sin())
    };
    workspace.write("throw.csv", format!("t,x,y\n{}", (0..25).map(row).collect::<String>()));
    let with = |gravity: &str| workspace.track(&format!("filter throw.csv --model ballistic --gravity {gravity}"));
    let wrong = with("9.81");
    assert_warns(&wrong, "times as fast, unlike --gravity");
    assert_eq!([&wrong["verdict"], &wrong["tracks"][0]["summary"]["doubts"][0]["reason"]], ["check", "gravity"]);
    assert_near(&wrong["tracks"][0]["summary"]["acceleration"][1], 981.0, 0.01);
    assert_eq!(with("981")["warnings"], serde_json::json!([]));
}

/// `pace` gives each row's true time, in frames.
fn table_of_a_throw(rows: i32, pace: impl Fn(f64) -> f64) -> Workspace {
    let workspace = Workspace::new();
    let row = |frame: i32| {
        let (t, jitter) = (pace(frame.into()) / 30.0, 0.1 * f64::from(frame * frame).sin());
        format!("{frame},{},{}\n", 100.0 * t - jitter, 100.0 * t * t - 250.0 * t + jitter)
    };
    workspace.write("throw.csv", format!("frame,x,y\n{}", (0..rows).map(row).collect::<String>()));
    workspace
}

#[test]
fn what_was_fitted_left_out_and_skipped_is_said() {
    // Held for ten frames, and one frame is missing from the flight.
    let workspace = table_of_a_throw(80, |frame| (frame - 10.0).max(0.0) + f64::from(frame >= 30.0));
    let said = workspace.run("filter throw.csv --fps 30 --model ballistic --strict").ok().stderr;
    let flights = "fitted to frames 10-79; left out: frames 0-9";
    assert!(said.contains(flights) && said.contains("skip 1 frame at frame 30"), "{said}");
    assert_near(&workspace.json("throw.tracked.json")["tracks"][0]["summary"]["acceleration"][1], 200.0, 0.002);
    workspace.run("report throw.tracked.json --out page.html").ok();
    assert!(workspace.text("page.html").contains(flights));
}

#[test]
fn a_playing_rate_that_changes_gives_no_confident_figure() {
    let workspace = table_of_a_throw(68, |frame| frame.min(60.0) + 4.0 * (frame - 60.0).max(0.0));
    let run = workspace.run("filter throw.csv --fps 30 --model ballistic --strict");
    let has = |words: &str| run.stderr.contains(words);
    assert!(
        run.status == Some(3) && has("(in doubt)") && has("(frames 61-67): the playing rate changes"),
        "{}",
        run.stderr
    );
}
