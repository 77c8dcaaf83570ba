//! The JSON format: its schema, the stored files that every release must open, and what is refused.

use crate::workspace::*;
use serde_json::Value;

/// With `v1.json`, written by the first release.
pub fn with_stored() -> Workspace {
    let workspace = Workspace::new();
    workspace.write("v1.json", include_str!("../data/v1.json"));
    workspace
}

#[test]
fn outputs_match_the_schema() {
    let schema =
        jsonschema::validator_for(&serde_json::from_str(include_str!("../../docs/trajectory.schema.json")).unwrap())
            .unwrap();
    let workspace = Workspace::with_clip();
    workspace.write("points.csv", "frame,x,y,id\n0,1,1,a\n1,2,2,a\n5,3,3,a\n");
    workspace.render("box.mp4", 12, |frame| {
        crate::scene::Picture::floor().block((100.0 + frame as f64, 99.0), (40.0, 30.0), crate::scene::DARK)
    });
    let runs = [
        "clip.mp4",
        "clip.mp4 --model ballistic --scale 9 --zone a=circle:1,1,300",
        "clip.mp4 --min-area 9000",
        "box.mp4 --detector lines",
        "filter points.csv",
    ];
    let stored: Value = with_stored().json("v1.json");
    for mut result in runs.map(|arguments| workspace.track(arguments)).into_iter().chain([stored]) {
        assert_eq!(schema.iter_errors(&result).map(|error| error.to_string()).collect::<Vec<_>>(), [""; 0]);
        result["video"]["frames"] = (-1).into();
        assert!(!schema.is_valid(&result));
    }
}

#[test]
fn a_stored_version_1_file_opens_whole() {
    let workspace = with_stored();
    kaltrack::Trajectory::read(workspace.path("v1.json")).unwrap().write(workspace.path("again.json")).unwrap();
    assert_eq!(workspace.json("again.json"), workspace.json("v1.json"));
    workspace.write("powershell.json", utf16(&workspace.text("v1.json").replace('\n', "\r\n")));
    let text = workspace.run("inspect powershell.json").ok().stdout;
    assert_eq!(text, workspace.run("inspect v1.json").ok().stdout);
    assert!(text.contains("check 0.40 s to 0.50 s (frames 4-5): not seen, and predicted"), "{text}");
}

#[test]
fn a_stored_results_folder_and_config_open() {
    let workspace = Workspace::with_clip();
    let stored = project_file("tests/data/v1-results");
    for file in walkdir::WalkDir::new(&stored).into_iter().flatten().filter(|entry| entry.file_type().is_file()) {
        workspace.write(
            std::path::Path::new("results").join(file.path().strip_prefix(&stored).unwrap()),
            std::fs::read(file.path()).unwrap(),
        );
    }
    workspace.run("report results --out overview.html").ok();
    assert!(["good", "bad.mp4", "not a video"].iter().all(|text| workspace.text("overview.html").contains(text)));
    for config in ["results/good.tracked.json", "results/settings.toml"] {
        assert_eq!(workspace.track(&format!("clip.mp4 --config {config}"))["settings"]["unit"], "cm");
    }
}

#[test]
fn json_that_cannot_be_trusted_is_refused_with_the_reason() {
    let workspace = with_stored();
    let whole = workspace.text("v1.json");
    let cases = [
        (whole[..whole.len() / 2].to_owned(), "cut short"),
        (r#"{"name": "left-pad"}"#.into(), "not a kaltrack trajectory"),
        ("[1, 2]".into(), "not a kaltrack trajectory"),
        (whole.replace("\"version\": 1", "\"version\": 2"), "upgrade"),
        (whole.replace("\"frame\": 3,", "\"frame\": 0,"), "out of order"),
    ];
    for ((text, reason), command) in cases.into_iter().zip(["inspect", "export", "report"].into_iter().cycle()) {
        workspace.write("bad.json", text);
        workspace.run(&format!("{command} bad.json")).refused(1, &["bad.json", reason]);
    }
}

#[test]
fn a_compressed_trajectory_is_the_same_text_and_opens_everywhere() {
    let workspace = Workspace::with_clip();
    workspace.run("clip.mp4 --json plain.json").ok();
    workspace.run("clip.mp4 --compress --out small.mp4").ok();
    assert_eq!(Run::of(&mut workspace.program("gzip", "-dc small.json.gz")).ok().stdout, workspace.text("plain.json"));
    for command in ["inspect", "export", "clip.mp4 --json - --config"] {
        let output = |name: &str| workspace.run(&format!("{command} {name}")).ok().stdout;
        assert_eq!(output("small.json.gz"), output("plain.json"), "{command}");
    }
    workspace.run("report small.json.gz").ok();
    assert!(workspace.text("small.html").contains("src=\"small.mp4\""));
    let mut bytes = workspace.bytes("small.json.gz");
    workspace.write("cut.json.gz", &bytes[..bytes.len() / 2]);
    workspace.run("inspect cut.json.gz").refused(1, &["cut.json.gz", "cut short"]);
    let checksum = bytes.len() - 6;
    bytes[checksum] ^= 1;
    workspace.write("flipped.json.gz", bytes);
    workspace.run("inspect flipped.json.gz").refused(1, &["flipped.json.gz", "checksum"]);
}

#[test]
fn a_trajectory_that_could_not_be_read_back_is_not_written() {
    let workspace = with_stored();
    let spoilers: [fn(&mut kaltrack::Track); 3] = [
        |track| track.points[0].x = f64::NAN,
        |track| track.points.swap(0, 1),
        |track| track.summary.distance = f64::INFINITY,
    ];
    for spoil in spoilers {
        let mut trajectory = kaltrack::Trajectory::read(workspace.path("v1.json")).unwrap();
        spoil(&mut trajectory.tracks[0]);
        assert!(trajectory.write(workspace.path("v1.json")).unwrap_err().to_string().contains("track 1"));
    }
    assert_eq!(workspace.text("v1.json"), include_str!("../data/v1.json"));
}
