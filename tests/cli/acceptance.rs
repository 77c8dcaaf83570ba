//! `--accept`: a person's word that doubted frames are right.

use crate::scene::*;
use crate::workspace::*;
use serde_json::{Value, json};

/// Two things side by side. The first leaps at frame 40, which is a doubt about frames 39 and 40.
fn with_a_leap() -> Workspace {
    let workspace = Workspace::new();
    let rows = |frame: i32| {
        let (x, jitter) = (f64::from(frame), 0.1 * f64::from(frame * frame).sin());
        format!(
            "{frame},1,{},{jitter},10,10\n{frame},2,{x},{},10,10\n",
            x + 500.0 * f64::from(frame >= 40),
            90.0 + jitter
        )
    };
    workspace.write("leap.csv", format!("frame,id,x,y,w,h\n{}", (0..80).map(rows).collect::<String>()));
    workspace
}

fn doubts(result: &Value) -> &Value {
    &result["tracks"][0]["summary"]["doubts"]
}

#[test]
fn an_accepted_doubt_stays_in_the_file_and_no_longer_counts() {
    let workspace = with_a_leap();
    let said = workspace.run("filter leap.csv --fps 10").ok().stderr;
    let before = workspace.json("leap.tracked.json");
    assert!(before["verdict"] == "check" && said.contains("--accept 1=39..40"), "{said}");
    for stretches in ["1=39..40", "30..50", "1=3.9s..4s", "0..39 --accept 40..999"] {
        let said = workspace.run(&format!("filter leap.csv --fps 10 --strict --accept {stretches}")).ok().stderr;
        let after = workspace.json("leap.tracked.json");
        assert_eq!(doubts(&after), &json!([{"first": 39, "last": 40, "reason": "jump", "accepted": true}]));
        assert!(said.contains("verdict: good (1 doubt accepted)"), "{said}");
        assert_near(&after["tracks"][0]["summary"]["distance"], 579.0, 0.02);
    }
    workspace.run("export leap.tracked.json --format tracks --out tracks.csv").ok();
    assert_eq!(workspace.rows("tracks.csv")[0]["share_in_doubt"], "0");
    assert!(workspace.run("inspect leap.tracked.json").ok().stdout.contains("accepted as right"));
    assert_eq!(workspace.track("filter leap.csv --config leap.tracked.json")["verdict"], "good");

    workspace.write("moved.csv", workspace.text("leap.csv").replace(",1,5", ",1,7"));
    let moved = workspace.track("filter moved.csv --config leap.tracked.json");
    assert_warns(&moved, "--accept 1=39..40 is dropped");
    assert_eq!(moved["verdict"], "check");
}

#[test]
fn part_of_a_doubt_another_track_and_a_track_that_moved_accept_nothing() {
    let workspace = with_a_leap();
    let cases =
        [("1=40..60", "only part of the doubt"), ("2=0..79", ""), ("1=39..40@28,50,290,50,550,50", "has moved")];
    for (stretch, warning) in cases {
        let result = workspace.track(&format!("filter leap.csv --fps 10 --accept {stretch}"));
        assert!(result["verdict"] == "check" && doubts(&result)[0]["accepted"].is_null(), "{stretch}");
        assert_warns(&result, warning);
    }
    workspace.run("filter leap.csv --fps 10 --accept rat=1..5").refused(2, &["--accept rat=1..5", "no track"]);
}

#[test]
fn a_batch_counts_an_accepted_run_as_good() {
    let workspace = Workspace::new();
    workspace.render("clip.mp4", 30, |frame| wanderer(frame).badge((30.0, 30.0), 13.0, 7));
    for (flags, expected) in [("", "check"), ("--accept 0..29", "good")] {
        workspace.run(&format!("clip.mp4 --box 17,17,26,26 --out-dir results --no-video {flags}")).ok();
        let row = &workspace.rows("results/summary.csv")[0];
        assert!(row["verdict"] == expected && (row["share_in_doubt"] == "0") == (expected == "good"), "{row:?}");
    }
}
