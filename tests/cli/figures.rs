//! Figures that can be wrong although the track is right, against paths whose answers are known.

use crate::motion::with_path;
use crate::scene::*;
use crate::workspace::*;
use rand::SeedableRng;
use rand::rngs::StdRng;
use rand_distr::{Distribution, Normal};
use serde_json::Value;

fn summary(workspace: &Workspace, flags: &str) -> Value {
    workspace.track(&format!("filter path.csv {flags}"))["tracks"][0]["summary"].clone()
}

/// As DeepLabCut writes it, at 30 frames/s.
fn with_poses(frames: usize, mut pose: impl FnMut(usize) -> (Xy, f64)) -> Workspace {
    let row = |frame| {
        let ((x, y), likelihood) = pose(frame);
        format!("{frame},{x},{y},{likelihood}\n")
    };
    let workspace = Workspace::new();
    workspace.write(
        "path.csv",
        "scorer,a,a,a\nbodyparts,nose,nose,nose\ncoords,x,y,likelihood\n".to_owned()
            + &(0..frames).map(row).collect::<String>(),
    );
    workspace
}

fn noise(seed: u64) -> impl FnMut() -> f64 {
    let mut random = StdRng::seed_from_u64(seed);
    move || Normal::new(0.0, 1.0).unwrap().sample(&mut random)
}

#[test]
fn zones_that_share_out_the_picture_add_up_to_the_time() {
    let zones = "--zone a=rect:0,0,100,240 --zone b=rect:100,0,3,240 --zone c=rect:103,0,217,240";
    let paths: [fn(f64) -> Xy; 2] =
        [|t| (100.0 + 0.7 * (5.0 * t).sin(), 3.0), |t| (150.0 + 140.0 * (9.0 * t).sin(), 120.0)];
    for path in paths {
        let summary = summary(&with_path(6.0, 1, path), zones);
        let total: f64 = (0..3).map(|zone| number(&summary["zones"][zone]["time_s"])).sum();
        assert!((total - 6.0).abs() < 1e-3, "{summary}");
    }
}

#[test]
fn time_just_outside_a_zone_is_not_time_in_it() {
    let lingers = |frame: usize| {
        (
            160.0 - 4.0 * (frame as f64 / 90.0 * std::f64::consts::TAU).sin() - 6.0 * (20.0 - frame as f64).max(0.0),
            120.0,
        )
    };
    let result =
        tracked(181, "--zone left=rect:0,0,160,240", |frame| Picture::floor().disc(lingers(frame), 16.0, DARK));
    let zone = &result["tracks"][0]["summary"]["zones"][0];
    assert_near(&zone["time_s"], 3.0, 0.05);
    assert_eq!(zone["entries"], 1);
}

#[test]
fn the_steps_of_a_diffusing_bead_are_kept() {
    let (mut step, mut at) = (noise(2), (160.0, 120.0));
    let path: Vec<Xy> = (0..150).map(|_| (at = (at.0 + 1.2 * step(), at.1 + 1.2 * step()), at).1).collect();
    let result = tracked(150, "", |frame| Picture::floor().disc(path[frame], 7.0, DARK));
    let distance = path.windows(2).map(|pair| (pair[1].0 - pair[0].0).hypot(pair[1].1 - pair[0].1)).sum();
    assert_near(&result["tracks"][0]["summary"]["distance"], distance, 0.12);
}

#[test]
fn an_error_that_lingers_is_no_walking() {
    let (mut kick, mut error) = (noise(3), (0.0, 0.0));
    let workspace = with_poses(1500, |frame| {
        error = (0.7 * error.0 + 0.7 * kick(), 0.7 * error.1 + 0.7 * kick());
        ((20.0 + 2.0 * (frame.clamp(600, 750) - 600) as f64 + error.0, 100.0 + error.1), 0.99)
    });
    let summary = summary(&workspace, "--fps 30");
    assert_near(&summary["distance"], 300.0, 0.15);
    assert_near(&summary["rest_s"], 45.0, 0.08);
}

#[test]
fn leaps_and_ghosts_are_in_no_figure() {
    let (mut jitter, flags) = (noise(4), "--fps 30 --zone far=rect:200,0,120,240");
    let leaping = with_poses(600, |frame| {
        let is_away = frame > 50 && frame % 100 < 1 + frame / 70;
        ((if is_away { 280.0 } else { 20.0 + 0.25 * frame as f64 } + 0.1 * jitter(), 100.0), 0.99)
    });
    let own = summary(&leaping, flags);
    assert!(
        own["zones"][0]["entries"] == 0
            && number(&own["peak_speed"]) < 15.0
            && own["doubts"].as_array().unwrap().len() == 5,
        "{own}"
    );
    assert_near(&own["distance"], 150.0, 0.05);

    // It is in the zone from frame 90 to frame 510, and hidden for most of that.
    let hiding = with_poses(600, |frame| match frame {
        100..500 => ((40.0, 30.0), if frame % 40 == 0 { 0.7 } else { 0.1 }),
        _ => ((20.0 + 2.0 * frame.min(600 - frame) as f64 + 0.1 * jitter(), 100.0), 0.99),
    });
    assert_near(&summary(&hiding, flags)["zones"][0]["time_s"], 14.0, 0.02);
}

#[test]
fn the_velocity_steps_at_an_impact_and_not_at_a_push() {
    let largest_step = |push_s: f64| {
        let path =
            |t: f64| (0.0, 120.0 * (t - 2.0).clamp(0.0, push_s).powi(2) / push_s + 240.0 * (t - 2.0 - push_s).max(0.0));
        let result = with_path(4.0, 5, path).track("filter path.csv");
        points(&result["tracks"][0])
            .windows(2)
            .map(|pair| number(&pair[1]["vy"]) - number(&pair[0]["vy"]))
            .fold(0.0, f64::max)
    };
    assert!(largest_step(1.0 / 6.0) < 50.0 && largest_step(1e-9) > 100.0, "{}", largest_step(1.0 / 6.0));
}

#[test]
fn a_long_ramp_has_a_narrow_acceleration_although_it_ends_in_a_crash() {
    let workspace = with_path(10.0, 6, |t| (2.5 * t.min(8.0).powi(2) + 9.0 * (9.0 * (t - 8.0).max(0.0)).sin(), 0.0));
    workspace.run("filter path.csv --json path.json").ok();
    workspace.run("export path.json --format motion --out motion.csv").ok();
    let rows = workspace.rows("motion.csv");
    assert!(rows[60..400].iter().all(|row| (row["ax (px/s^2)"].parse::<f64>().unwrap() - 5.0).abs() < 1.0));
}

#[test]
fn a_large_thing_that_turns_is_not_the_camera() {
    let angle = |frame: usize| 0.12 * (frame as f64 * std::f64::consts::TAU / 40.0).sin();
    let mark = |frame: usize| (160.0 + 80.0 * angle(frame).cos(), 120.0 + 80.0 * angle(frame).sin());
    let scene = |frame: usize| {
        let (sin, cos) = angle(frame).sin_cos();
        let speckled =
            |x: f64, y: f64| [150.0 + 70.0 * mottle((x * cos + y * sin) / 5.0, (y * cos - x * sin) / 5.0, 3); 3];
        let table = (0..12).fold(Picture::floor(), |table, bolt| {
            table.disc((20.0 + 280.0 * f64::from(bolt % 2), 20.0 + 40.0 * f64::from(bolt / 2)), 4.0, DARK)
        });
        table.shape((160.0, 120.0), 115.0, |x, y| 115.0 - x.hypot(y), speckled).disc(mark(frame), 7.0, RED)
    };
    assert_near(&tracked(81, "--point 240,120", scene)["tracks"][0]["summary"]["distance"], 8.0 * 80.0 * 0.12, 0.07);
}

#[test]
fn a_zoom_on_a_faint_floor_is_taken_out_and_a_plain_maze_is_still() {
    let zoom = |frame: usize| 1.0 + 0.12 * ((frame as f64 - 55.0) / 10.0).clamp(0.0, 1.0);
    let scene = |frame: usize| {
        let floor = |x: f64, y: f64| {
            [160.0 + 7.0 * mottle((x - 160.0) / zoom(frame) / 8.0 + 50.0, (y - 120.0) / zoom(frame) / 8.0 + 50.0, 4); 3]
        };
        Picture::painted(WIDTH, HEIGHT, floor).disc(
            (160.0 + zoom(frame) * (2.5 * frame as f64 - 110.0), 120.0),
            9.0 * zoom(frame),
            DARK,
        )
    };
    assert_near(&tracked(91, "", scene)["tracks"][0]["summary"]["distance"], 225.0, 0.02);

    let maze = Picture::painted(WIDTH, HEIGHT, |x, y| {
        [if (x - 160.0).abs().min((y - 120.0).abs()) < 15.0 { 205.0 } else { 105.0 }; 3]
    });
    let result = tracked(90, "", |frame| maze.clone().disc((40.0 + 2.5 * frame as f64, 120.0), 8.0, DARK));
    assert!(result["warnings"] == serde_json::json!([]) && points(&result["tracks"][0])[0]["scene"].is_null());
}

#[test]
fn what_was_not_measured_in_a_bin_is_empty() {
    let workspace = with_poses(300, |frame| {
        ((frame as f64, 0.1 * (frame as f64).sin()), if (80..220).contains(&frame) { 0.0 } else { 1.0 })
    });
    workspace.run("filter path.csv --fps 30 --max-gap 5 --zone a=rect:0,-9,50,20 --json path.json").ok();
    workspace.run("export path.json --format bins --bin 2s --out bins.csv").ok();
    let rows = workspace.rows("bins.csv");
    let cells = |bin: usize| ["distance", "rest_s", "a_time_s"].map(|name| rows[bin][name].is_empty());
    assert_eq!([cells(0), cells(2), cells(4)], [[false; 3], [true; 3], [false; 3]]);
}

#[test]
fn tables_get_no_radius_rate_or_verdict_that_their_data_contradict() {
    let workspace = Workspace::new();
    let table = |offset: f64| {
        (0..30).fold("t,x (m),y (m)\n".to_owned(), |rows, row| {
            rows + &format!("{},{},{offset}\n", f64::from(row) / 10.0, f64::from(row) / 10.0)
        })
    };
    workspace.write("path.csv", table(0.0));
    workspace.run("filter path.csv --json path.json").ok();
    for (offset, precision) in [(0.01, 1.0), (11.0, 0.0)] {
        workspace.write("truth.csv", table(offset));
        assert_eq!(workspace.run("eval path.json --truth truth.csv --json").json()["precision"], precision);
    }
    workspace.run("filter path.csv --fps 50").refused(2, &["--fps 50", "10 rows a second"]);
    let rows = (1..300)
        .filter(|frame| !(70..220).contains(frame))
        .map(|frame| format!("{frame},1,{frame},50,20,40,1,-1,-1,-1\n"));
    workspace.write("mot.txt", rows.collect::<String>());
    assert_eq!(workspace.track("filter mot.txt --fps 30")["verdict"], "check");
}
