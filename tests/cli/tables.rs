//! Positions measured elsewhere.

use crate::workspace::*;

fn curve(frame: usize) -> (f64, f64) {
    (10.0 + 2.5 * frame as f64, 40.0 + 20.0 * (frame as f64 / 15.0).sin())
}

fn jitter(frame: usize) -> f64 {
    (frame * 7919 % 11) as f64 / 10.0 - 0.5
}

#[test]
fn gaps_are_filled_and_rounding_follows_the_scale() {
    let workspace = Workspace::new();
    for unit in [1.0, 1e-7, 1e5] {
        let row = |frame: usize| {
            format!(
                "{},{},{}\n",
                frame as f64 / 50.0,
                (curve(frame).0 + jitter(frame)) * unit,
                (curve(frame).1 + jitter(frame + 4)) * unit
            )
        };
        workspace.write(
            "points.csv",
            "t,x,y\n".to_owned() + &(0..80).filter(|frame| !(30..36).contains(frame)).map(row).collect::<String>(),
        );
        let result = workspace.track("filter points.csv");
        assert_follows(&result["tracks"][0], 0..80, 0.7 * unit, |frame| (curve(frame).0 * unit, curve(frame).1 * unit));
        assert_eq!(status_at(&result["tracks"][0], 33), "predicted");
        assert_near(&result["video"]["fps"], 50.0, 1e-6);
        assert_near(&result["tracks"][0]["points"][40]["vx"], 125.0 * unit, 0.05);
        assert!((1e-3..0.1).contains(&(number(&result["tracks"][0]["points"][10]["cov"][0]) / unit / unit)));
    }
}

#[test]
fn ids_are_kept_and_rows_without_them_are_linked() {
    let workspace = Workspace::new();
    let second = |frame: usize| (200.0 - 2.0 * frame as f64, 10.0 + frame as f64);
    let rows = |ids: [&str; 2]| {
        let row =
            |frame: usize, id: &str, (x, y): (f64, f64)| format!("{frame},{},{y},{id}\n", x + jitter(frame) / 3.0);
        (0..70)
            .rev()
            .map(|frame| row(frame, ids[0], curve(frame)) + &row(frame, ids[1], second(frame)))
            .collect::<String>()
    };
    for (ids, expected) in [(["7", "42"], [7, 42]), (["left", "right"], [1, 2]), (["", ""], [1, 2])] {
        workspace.write("points.csv", "frame,x,y,id\n".to_owned() + &rows(ids));
        let result = workspace.track("filter points.csv --fps 10");
        assert_eq!(tracks(&result).iter().map(|track| number(&track["id"]) as i32).collect::<Vec<_>>(), expected);
        assert_follows(&result["tracks"][0], 0..70, 0.5, curve);
        assert_follows(&result["tracks"][1], 0..70, 0.5, second);
    }
    workspace.write("points.csv", "frame,x,y,id\n1,5,5,a\n1,6,6,a\n");
    workspace.run("filter points.csv").refused(1, &["lines 2 and 3"]);
}

#[test]
fn deeplabcut_positions_count_by_their_likelihood() {
    let workspace = Workspace::new();
    let row = |frame: usize| {
        let ((x, y), likelihood) = if frame == 20 { ((600.0, 3.0), 0.02) } else { (curve(frame), 0.99) };
        format!("{frame},{x},{y},{likelihood},{},{y},0.9\n", curve(frame).0 - 30.0)
    };
    let header = "scorer,n,n,n,n,n,n\nbodyparts,nose,nose,nose,tail,tail,tail\ncoords,x,y,likelihood,x,y,likelihood\n";
    workspace.write("pose.csv", header.to_owned() + &(0..40).map(row).collect::<String>());
    let result = workspace.track("filter pose.csv --fps 30");
    assert_eq!([0, 1].map(|index| &result["tracks"][index]["name"]), ["nose", "tail"]);
    assert_follows(&result["tracks"][0], 0..40, 0.2, curve);
    assert_eq!(status_at(&result["tracks"][0], 20), "predicted");
    assert_eq!(tracks(&workspace.track("filter pose.csv --bodypart tail")).len(), 1);
    workspace.run("filter pose.csv --bodypart ear").refused(2, &["nose"]);
}

#[test]
fn the_layout_is_named_and_its_body_parts_are_never_linked_to_each_other() {
    let workspace = Workspace::new();
    let tail = |frame: usize| (curve(frame).0 - 2.5, curve(frame).1);
    let table = |track: &str| {
        let row = |frame: usize| {
            let (head, tail) = (curve(frame), tail(frame));
            format!("{track},{frame},0.9,{},{},0.9,{},{},0.9\n", head.0, head.1, tail.0, tail.1)
        };
        "track,frame_idx,instance.score,head.x,head.y,head.score,tail.x,tail.y,tail.score\n".to_owned()
            + &(0..40).map(row).collect::<String>()
    };
    for (track, names) in [("", ["head", "tail"]), ("fly", ["fly/head", "fly/tail"])] {
        workspace.write("poses.csv", table(track));
        let run = workspace.run("filter poses.csv --fps 30 --json poses.json").ok();
        assert!(run.stderr.contains("in the SLEAP layout"), "{}", run.stderr);
        let result = workspace.json("poses.json");
        assert_eq!(result["settings"]["chosen"]["layout"], "SLEAP");
        assert_eq!([0, 1].map(|index| &result["tracks"][index]["name"]), names);
        assert_follows(&result["tracks"][1], 0..40, 0.2, tail);
        assert_eq!(workspace.track("eval poses.json --truth poses.csv --radius 1")["idf1"], 1.0);
    }
    workspace.run("filter poses.csv --fps 30 --bodypart head --json head.json").ok();
    let scores = workspace.track("eval head.json --truth poses.csv --bodypart tail");
    assert_near(&scores["mean_error"], 2.5, 0.02);
    assert_eq!(scores["layout"], "SLEAP");
}

#[test]
fn a_tables_unit_is_kept_and_never_compared_with_pixels() {
    let workspace = Workspace::with_clip();
    let rows = (0..=20).map(|step| format!("{},{},0.2\n", f64::from(step) / 10.0, f64::from(step) * 0.05));
    workspace.write("cart.csv", "t (s),x (m),y (m)\n".to_owned() + &rows.collect::<String>());
    let run = workspace.run("filter cart.csv --json cart.json").ok();
    assert!(run.stderr.contains("1.00 m in 2.00 s, at up to 0.500 m/s"), "{}", run.stderr);
    assert_eq!(workspace.json("cart.json")["tracks"][0]["summary"]["unit"], "m");
    assert_eq!(workspace.track("eval cart.json --truth cart.csv")["radius"], 0.03);

    workspace.run("clip.mp4 --json pixels.json").ok();
    workspace.run("eval pixels.json --truth cart.csv").refused(1, &["truth is in m", "trajectory in px"]);
    workspace.run("clip.mp4 --scale 100 --unit m --origin 0,0 --json metres.json").ok();
    let (x, y) = crate::scene::wander(30);
    workspace.write("truth.csv", format!("frame,x (m),y (m)\n30,{},{}\n", x / 100.0, 0.1 - y / 100.0));
    assert_near(&workspace.track("eval metres.json --truth truth.csv --radius 0.2")["mean_error"], 0.1, 0.05);
}

#[test]
fn a_table_gets_a_verdict_from_its_jumps_its_gaps_and_its_count() {
    let workspace = Workspace::new();
    let judged = |flags: &str, shifts: fn(usize) -> Vec<f64>| {
        let rows = (0..120).flat_map(|frame| {
            let (x, y) = curve(frame);
            shifts(frame).into_iter().map(move |shift| format!("{frame},{},{}\n", x + jitter(frame) / 3.0, y + shift))
        });
        workspace.write("points.csv", "frame,x,y\n".to_owned() + &rows.collect::<String>());
        let result = workspace.track(&format!("filter points.csv --fps 10 {flags}"));
        let doubts = result["tracks"][0]["summary"]["doubts"].as_array().cloned().unwrap_or_default();
        let doubts = doubts.iter().map(|doubt| format!(" {} {}-{}", doubt["reason"], doubt["first"], doubt["last"]));
        (result["verdict"].to_string() + &doubts.collect::<String>()).replace('"', "")
    };
    assert_eq!(judged("", |frame| if (50..55).contains(&frame) { vec![] } else { vec![0.0] }), "good");
    assert_eq!(judged("", |frame| if (50..90).contains(&frame) { vec![] } else { vec![0.0] }), "check weak 50-89");
    assert_eq!(judged("", |frame| vec![if frame < 60 { 0.0 } else { 200.0 }]), "check jump 59-60");
    assert_eq!(judged("--objects 2", |_| vec![0.0, 100.0]), "good");
    assert_eq!(judged("--objects 3", |_| vec![0.0, 100.0]), "check count 0-119");
    assert_eq!(judged("--objects 2", |_| vec![0.0, 100.0, 200.0]), "check count 0-119");
}

#[test]
fn rounded_times_that_repeat_are_put_back_on_their_beat() {
    let workspace = Workspace::new();
    let rows =
        |row: fn(usize, f64) -> String| (0..=240).map(|frame| row(frame, frame as f64 / 240.0)).collect::<String>();
    workspace.write("a.csv", "frame,t,x,y\n".to_owned() + &rows(|frame, t| format!("{frame},{t:.2},{frame},5\n")));
    workspace.write("b.csv", "Time,B/X,B/Y\n".to_owned() + &rows(|frame, t| format!("{t:.2},{frame},5\n")));
    for name in ["a.csv", "b.csv"] {
        assert_near(&workspace.track(&format!("filter {name}"))["tracks"][0]["summary"]["peak_speed"], 240.0, 0.01);
    }
    workspace.write("c.csv", "frame,x,y\n".to_owned() + &rows(|frame, _| format!("{frame},{frame},5\n")));
    assert_eq!(workspace.track("filter c.csv")["tracks"][0]["summary"]["doubts"][0]["reason"], "rate");
}

#[test]
fn gravity_is_downwards_whichever_way_y_points() {
    let workspace = Workspace::new();
    for (header, up) in [("Time,B/X,B/Y", 1.0), ("t,x,y", 1.0), ("t,x,y", -1.0)] {
        let row = |t: f64| format!("{t},{},{}\n", 200.0 * t, up * (500.0 * t - 490.0 * t * t));
        workspace.write(
            "throw.csv",
            format!("{header}\n") + &(0..=50).map(|frame| row(f64::from(frame) / 50.0)).collect::<String>(),
        );
        for gravity in ["", "--gravity 9.8"] {
            let result = workspace.track(&format!("filter throw.csv --model ballistic --scale 100 --unit m {gravity}"));
            assert_near(&result["tracks"][0]["summary"]["acceleration"][1], -9.8, 1e-3);
            assert_eq!(result["verdict"], "good");
        }
    }
}

#[test]
fn pieces_with_ids_of_their_own_are_joined_into_the_count() {
    let (workspace, mut rows) = (Workspace::new(), "track,frame_idx,head.x,head.y,tail.x,tail.y\n".to_owned());
    let place = |animal: usize, frame: usize| (2.0 * frame as f64, 100.0 * animal as f64 + (frame as f64 / 9.0).sin());
    for (animal, frame) in (0..200).map(|row| (row % 2, row / 2)).filter(|(animal, frame)| frame % 25 != 20 + animal) {
        let (x, y) = place(animal, frame);
        rows += &format!("track_{},{frame},{x},{y},{},{y}\n", animal + 2 * ((frame + 4 - animal) / 25), x - 9.0);
    }
    workspace.write("sleap.csv", rows + "track_99,40,7,250,8,251\n");
    let result = workspace.track("filter sleap.csv --fps 30 --objects 2");
    assert_eq!(tracks(&result).len(), 4);
    for animal in 0..2 {
        assert_follows(track_at(&result, 0, place(animal, 0)), 0..100, 1.0, |frame| place(animal, frame));
    }
    workspace.run("filter sleap.csv --fps 30 --json a.json").ok();
    workspace.run("export a.json --out a.parquet").refused(2, &["a.parquet", ".csv"]);
}
