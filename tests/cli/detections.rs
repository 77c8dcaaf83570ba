//! Another detector's boxes, linked; and scores against the truth.

use crate::workspace::*;
use rand::prelude::*;
use rand_distr::StandardNormal;

fn walker(index: usize, frame: usize) -> (f64, f64) {
    if index == 0 { (50.0 + 5.0 * frame as f64, 200.0) } else { (550.0 - 5.0 * frame as f64, 215.0) }
}

/// Two people who cross, the first hidden meanwhile, among doubtful stray boxes.
fn detections(confidence: fn(f64) -> f64) -> String {
    let mut random = StdRng::seed_from_u64(3);
    let mut rows = String::new();
    for frame in 0..100 {
        for index in (0..2).filter(|&index| index == 1 || !(44..57).contains(&frame)) {
            let [dx, dy, dw]: [f64; 3] = std::array::from_fn(|_| 2.0 * random.sample::<f64, _>(StandardNormal));
            let ((x, y), width) = (walker(index, frame), 40.0 + 2.0 * dw);
            rows += &format!(
                "{},-1,{},{},{width},100,{},-1,-1,-1\n",
                frame + 1,
                x + dx + 1.5 - width / 2.0,
                y + dy - 48.5,
                confidence(0.9)
            );
        }
        if frame % 3 > 0 {
            rows += &format!("{},-1,300,20,30,60,{},-1,-1,-1\n", frame + 1, confidence(0.1));
        }
    }
    rows
}

#[test]
fn boxes_are_linked_across_an_occlusion_whatever_the_range_of_confidence() {
    let workspace = Workspace::new();
    for confidence in [|share| share, |share| 140.0 * share, |share| 4.0 * share - 2.0] {
        workspace.write("det.txt", detections(confidence));
        let result = workspace.track("filter det.txt --fps 25");
        assert_eq!(tracks(&result).len(), 2);
        for (index, track) in tracks(&result).iter().enumerate() {
            assert_follows(track, 0..100, 4.0, |frame| walker(index, frame));
            assert!(points(track).iter().all(|point| (number(&point["w"]) - 40.0).abs() < 5.0), "the size is filtered");
        }
        assert_eq!(status_at(&result["tracks"][0], 50), "predicted");
    }
}

#[test]
fn a_detector_run_on_every_third_frame_gives_whole_tracks() {
    let workspace = Workspace::new();
    let is_kept = |row: &&str| row.split(',').next().unwrap().parse::<usize>().unwrap() % 3 == 1;
    workspace.write("det.txt", detections(|share| share).lines().filter(is_kept).collect::<Vec<_>>().join("\n"));
    let result = workspace.track("filter det.txt --fps 25");
    (0..2).for_each(|index| assert_follows(&result["tracks"][index], 0..100, 5.0, |frame| walker(index, frame)));
}

#[test]
fn boxes_without_noise_are_linked_on_a_curve_round_a_corner_and_at_speed() {
    let workspace = Workspace::new();
    let courses: [fn(f64) -> (f64, f64); 3] = [
        |frame| (50.0 + 3.0 * frame, 80.0 + 20.0 * (frame / 5.0).sin()),
        |frame| (50.0 + 4.0 * frame.min(20.0), 80.0 + 4.0 * (frame - 20.0).max(0.0)),
        |frame| (50.0 + 20.0 * frame, 700.0 - 30.0 * frame + 0.75 * frame * frame),
    ];
    for course in courses {
        let place =
            |index: usize, frame: usize| (course(frame as f64).0, course(frame as f64).1 + 300.0 * index as f64);
        let row = |index: usize, frame: usize| {
            let (x, y) = place(index, frame);
            format!("{},-1,{},{},20,40,0.9,-1,-1,-1\n", frame + 1, x - 8.5, y - 18.5)
        };
        workspace.write("det.txt", (0..40).map(|frame| row(0, frame) + &row(1, frame)).collect::<String>());
        let result = workspace.track("filter det.txt --fps 30");
        assert_eq!(tracks(&result).len(), 2);
        (0..2).for_each(|index| assert_follows(&result["tracks"][index], 0..40, 1.5, |frame| place(index, frame)));
    }
}

#[test]
fn bad_rows_are_named_and_odd_files_are_harmless() {
    let workspace = Workspace::new();
    for (row, cause) in [
        ("3,-1,ten,10,20,40,1", "not a number"),
        ("3,-1,10,10", "4 cells"),
        ("3,-1,10,10,-20,40,1", "above 0"),
        ("2.5,-1,10,10,20,40,1", "whole number"),
    ] {
        workspace.write("det.txt", format!("1,-1,10,10,20,40,1\n\n{row}\n"));
        workspace.run("filter det.txt --fps 25").refused(1, &["det.txt", "line 3", cause]);
    }
    workspace.write("det.txt", "");
    let empty = workspace.track("filter det.txt --fps 25");
    assert!(tracks(&empty).is_empty());
    assert_warns(&empty, "no positions");

    workspace.write("det.txt", detections(|share| share) + "900000000000000,-1,10,10,20,40,1,-1,-1,-1\n");
    workspace.run("filter det.txt --fps 25 --max-gap 999999999999999 --json far.json").ok();
    assert_eq!(tracks(&workspace.json("far.json")).len(), 2);
    workspace.run("inspect far.json").ok();
    workspace.run("report far.json").ok();
    workspace.run("export far.json --format dlc").refused(1, &["limit"]);
}

#[test]
fn scores_agree_with_py_motmetrics() {
    let workspace = Workspace::new();
    for name in ["crowd.json", "crowd-truth.txt"] {
        workspace.write(name, std::fs::read(project_file("tests/data").join(name)).unwrap());
    }
    let expected: serde_json::Value = serde_json::from_str(include_str!("../data/crowd-motmetrics.json")).unwrap();
    let scores = workspace.track("eval crowd.json --truth crowd-truth.txt");
    for key in ["mota", "idf1", "id_switches", "misses", "false_positives"] {
        assert_near(&scores[key], number(&expected[key]), 1e-5);
    }
    assert!(
        workspace
            .run("eval crowd.json --truth crowd-truth.txt")
            .ok()
            .stdout
            .contains(&format!("{:.3}", number(&expected["idf1"])))
    );
}

#[test]
fn one_object_is_scored_as_otb_does() {
    let workspace = Workspace::new();
    workspace.write("boxes.txt", (1..=4).map(|frame| format!("{frame},1,101,51,40,20,1\n")).collect::<String>());
    workspace.run("filter boxes.txt --fps 25 --json tracks.json").ok();
    // Shifted by 0, 10, 30 and 90 px, the overlaps are 1, 3/5, 1/7 and 0, which pass 20, 12, 3 and 0 of 21 thresholds.
    workspace.write("otb.txt", "101\t51\t40\t20\n111\t51\t40\t20\n131\t51\t40\t20\n191\t51\t40\t20\n");
    let scores = workspace.track("eval tracks.json --truth otb.txt");
    assert_near(&scores["success"], 35.0 / 84.0, 1e-5);
    assert_eq!(["mean_error", "precision"].map(|key| number(&scores[key])), [32.5, 0.5]);
    workspace.write("absent.csv", "frame,x,y\n0,119.5,59.5\n1,,\n");
    assert_eq!(workspace.track("eval tracks.json --truth absent.csv")["false_positives"], 1);
    workspace.write("table.csv", "t,x,y\n0,122.5,63.5\n0.08,119.5,59.5\n");
    assert_eq!(number(&workspace.track("eval tracks.json --truth table.csv")["mean_error"]), 2.5);
}
