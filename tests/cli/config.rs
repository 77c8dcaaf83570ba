//! `--config`: TOML as editors save it, and earlier results.

use crate::batch::with_clips;
use crate::workspace::*;
use serde_json::json;

const CONFIG: &str = r#"
# Größe in cm
model = "drift"
max_gap = 7
no-video = true
zone = ["centre=circle:160,120,50"]

[files."left/*"]
roi = [0, 0, 200, 240]

[files."B.*"]
roi = "100,0,220,240"
max-gap = "1s"
"#;

#[test]
fn patterns_override_the_file_and_flags_override_both() {
    let workspace = with_clips(&["left/a.mp4", "b.mp4", "c.mp4"]);
    workspace.write("lab.toml", CONFIG);
    workspace.run("clips --out-dir results --config lab.toml --model turn").ok();
    let settings = |name: &str| {
        ["roi", "max_gap", "model"]
            .map(|key| workspace.json(&format!("results/{name}.tracked.json"))["settings"][key].take())
    };
    assert_eq!(settings("left/a"), [json!([0.0, 0.0, 200.0, 240.0]), json!("7"), json!("turn")]);
    assert_eq!(settings("b"), [json!([100.0, 0.0, 220.0, 240.0]), json!("1s"), json!("turn")]);
    assert_eq!(settings("c"), [json!(null), json!("7"), json!("turn")]);
    assert!(!workspace.path("results/c.tracked.mp4").exists());
}

#[test]
fn the_encoding_and_the_line_ends_make_no_difference() {
    let (workspace, windows) = (Workspace::with_clip(), CONFIG.replace('\n', "\r\n"));
    for bytes in [
        format!("\u{feff}{windows}").into_bytes(),
        utf16(&windows),
        windows.chars().map(|letter| letter as u8).collect(),
    ] {
        workspace.write("lab.toml", bytes);
        let settings = &workspace.track("clip.mp4 --end 9 --config lab.toml")["settings"];
        assert_eq!((&settings["model"], &settings["zone"]), (&json!("drift"), &json!(["centre=circle:160,120,50"])));
    }
}

#[test]
fn a_result_repeats_its_run() {
    let workspace = Workspace::with_clip();
    workspace.run("clip.mp4 --point 160,183 --end 1.5s --scale 20 --unit cm --zone a=rect:1,2,30,40 --no-smooth --json first.json").ok();
    workspace.run("clip.mp4 --config first.json --json second.json").ok();
    assert_eq!(workspace.text("first.json"), workspace.text("second.json"));
}

#[test]
fn mistakes_are_named() {
    let workspace = Workspace::with_clip();
    let cases = [
        ("detektor = \"otsu\"", "did you mean \"detector\""),
        ("[files.\"*\"]\nmin-aera = 3", "did you mean \"min-area\""),
        ("gate = -2", "above 0"),
        ("\nmodel = turn", "line 2"),
        ("out = \"a.mp4\"", "command line"),
    ];
    for (text, words) in cases {
        workspace.write("lab.toml", text);
        workspace.run("clip.mp4 --config lab.toml").refused(2, &["lab.toml", words]);
    }
}

#[test]
fn the_short_help_fits_a_screen_and_has_only_what_the_long_one_has() {
    let workspace = Workspace::new();
    let (short, long) = (workspace.run("-h").ok().stdout, workspace.run("--help").ok().stdout);
    assert!(short.lines().count() <= 24 && short.lines().all(|line| line.chars().count() <= 80), "{short}");
    let flags = short.split([' ', ',', '\n']).filter(|word| word.starts_with("--"));
    let commands = short.split_once("Commands: ").unwrap().1.lines().next().unwrap().split(", ");
    assert!(flags.chain(commands).all(|word| long.contains(&format!(" {word}"))) && long.contains("--process-noise"));
    assert!(workspace.run("export -h").ok().stdout.contains("--format"));
}

#[test]
fn every_command_has_a_man_page_and_completions() {
    let workspace = Workspace::new();
    workspace.run("manual .").ok();
    let completions = workspace.run("completions fish").ok().stdout;
    for command in ["review", "live", "frame", "filter", "inspect", "report", "export", "render", "eval"] {
        assert!(workspace.text(&format!("kaltrack-{command}.1")).contains("OPTIONS"), "{command}");
        assert!(completions.contains(&format!("-a \"{command}\"")), "{command}");
    }
    assert!(["arenas", "absent", "strict", "join"].iter().all(|flag| completions.contains(&format!("-l {flag} "))));
}
