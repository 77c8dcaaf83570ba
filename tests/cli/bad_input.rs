//! One clear line, the right exit status, and no file left behind.

use crate::workspace::*;

#[test]
fn files_that_are_no_videos_are_named() {
    let workspace = Workspace::new();
    workspace.write("empty.mp4", "");
    workspace.write("notes.mp4", "Dear diary\n".repeat(500));
    workspace.write("notes.txt", "Dear diary\n".repeat(500));
    workspace.write("broken.png", "not a picture");
    workspace.write("folder/readme.txt", "");
    workspace.ffmpeg("-f lavfi -i sine=d=0.2 sound.m4a");
    let before = workspace.files();
    let causes = [
        ("missing.mp4", "no such file"),
        ("empty.mp4", "empty"),
        ("notes.mp4", "not a video"),
        ("notes.txt", "not a video"),
        ("broken.png", "not an image"),
        ("sound.m4a", "no picture"),
        ("folder", "--out-dir"),
    ];
    for (name, cause) in causes {
        workspace.run(name).refused(1, &[name, cause]);
    }
    assert_eq!(workspace.files(), before);
}

#[test]
fn wrong_flags_are_usage_errors() {
    let workspace = Workspace::with_clip();
    let cases: &[(&str, &[&str])] = &[
        ("--point 500,10", &["--point", "320x240"]),
        ("--point -3,10", &["outside"]),
        ("--point nan,10", &["--point", "X,Y"]),
        ("--point 5,5 --roi 100,100,50,50", &["--roi"]),
        ("--box 10,10,0,20", &["empty", "320x240"]),
        ("--box 400,10,20,20", &["outside", "320x240"]),
        ("--roi 400,300,10,10", &["320x240"]),
        ("--fps -30", &["--fps"]),
        ("--gate NaN", &["--gate", "above 0"]),
        ("--min-area -1", &["--min-area"]),
        ("--min-area 9 --max-area 3", &["swap"]),
        ("--measurement-noise inf", &["--measurement-noise"]),
        ("--objects 0", &["--objects"]),
        ("--start 1:75", &["1:30"]),
        ("--start 40 --end 10", &["after"]),
        ("--start 10s", &["last frame is 59"]),
        ("--detector magic", &["magic", "otsu"]),
        ("--detector patch", &["--box"]),
        ("--color mauve", &["#RRGGBB"]),
        ("--zone a=square:1,2", &["NAME=rect"]),
        ("--unit cm", &["--scale"]),
        ("--plane 0,0,9,9,9,0,0,9,1,1", &["top left"]),
        ("--shard 1/2", &["--out-dir"]),
        ("--out-dir results --shard 3/2", &["I from 1"]),
        ("--jobs 0", &["--jobs"]),
        ("--out tracks.json", &["--json"]),
        ("--modle turn", &["--model"]),
    ];
    for (flags, words) in cases {
        workspace.run(&format!("clip.mp4 {flags}")).refused(2, words);
    }
    assert_eq!(workspace.files(), ["clip.mp4"]);
}

#[test]
fn extreme_but_valid_values_still_give_finite_numbers() {
    let workspace = Workspace::with_clip();
    let cases = [
        "--process-noise 0",
        "--process-noise 1e15 --measurement-noise 1e-15",
        "--process-noise 0 --measurement-noise 1e15 --model turn",
        "--fps 1e8 --model acceleration",
        "--fps 1e-6 --model ballistic",
        "--gate 1e-15",
        "--max-gap 18446744073709551615",
        "--scale 1e-15 --zone far=circle:1e15,0,1e15",
    ];
    for flags in cases {
        workspace.run(&format!("clip.mp4 --end 12 --out out.mp4 {flags}")).ok();
        assert!(kaltrack::Trajectory::read(workspace.path("out.json")).is_ok(), "{flags}");
    }
    for flags in [
        "--roi 5,5,1,1",
        "--roi 0,100,320,2 --objects 2",
        "--roi 0,0,3,3 --detector lines",
        "--roi 0,0,3,240 --detector features",
        "--roi 9,9,2,2 --point 9,9",
        "--roi 9,9,2,2 --detector color",
    ] {
        assert_eq!(workspace.track(&format!("clip.mp4 --end 12 {flags}"))["video"]["frames"], 13, "{flags}");
    }
}

#[test]
fn oversized_pictures_and_side_files_are_refused() {
    let workspace = Workspace::with_clip();
    workspace.ffmpeg("-f lavfi -i color=s=17000x16:d=0.1 -c:v ffv1 wide.mkv");
    workspace.run("wide.mkv").refused(1, &["17000x16", "16384"]);
    workspace.ffmpeg("-f lavfi -i color=white:s=64x48 -frames:v 1 small.png");
    workspace.run("clip.mp4 --mask small.png").refused(2, &["64x48", "320x240"]);
    let mut bomb = workspace.bytes("small.png");
    bomb[16..24].copy_from_slice(&[0, 0, 0x70, 0, 0, 0, 0x70, 0]);
    workspace.write("bomb.png", bomb);
    workspace.run("clip.mp4 --mask bomb.png").refused(1, &["28672x28672"]);
    std::fs::File::create(workspace.path("huge.toml")).unwrap().set_len(5 << 30).unwrap();
    workspace.run("clip.mp4 --config huge.toml").refused(2, &["limit of 16 MB"]);
    workspace.run("filter huge.toml").refused(1, &["limit of 1024 MB"]);
    workspace.run("inspect huge.toml").refused(1, &["huge.toml"]);
    // A trajectory may be as long as the memory.
    std::fs::File::create(workspace.path("huge.json")).unwrap().set_len(4 << 40).unwrap();
    workspace.run("inspect huge.json").refused(1, &["over the limit"]);
}

#[test]
fn help_is_grouped_and_completions_know_the_flags() {
    let workspace = Workspace::new();
    let help = workspace.run("--help").ok().stdout;
    for part in [
        "What to follow:",
        "Where and when:",
        "Zones and trials:",
        "A sharp corner",
        "Real units:",
        "Running:",
        "Examples:",
        "px²",
        "[default: auto]",
    ] {
        assert!(help.contains(part), "{part}");
    }
    assert!(help.find("Running:") < help.find("For experts:"));
    assert_eq!(workspace.run("").status, Some(2));
    assert!(workspace.run("completions bash").ok().stdout.contains("--measurement-noise"));
}

#[test]
fn common_slips_are_answered_with_what_was_meant() {
    let workspace = Workspace::with_clip();
    workspace.write("book.xlsx", b"PK\x03\x04\0\0");
    workspace.write("points.csv", "t,x,y\n0,1,2\n");
    workspace.run("reprot clip.mp4").refused(2, &["did you mean report"]);
    workspace.run("clip.mp4 out.mp4").refused(2, &["out.mp4", "--out FILE"]);
    workspace.run("frame clip.mp4 --at 99s").refused(2, &["--at is past the end"]);
    workspace.run("filter book.xlsx").refused(1, &["save it as CSV"]);
    workspace.run("points.csv").refused(1, &["kaltrack filter"]);
}
