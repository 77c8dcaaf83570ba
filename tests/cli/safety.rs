//! Nothing is lost: not to a full disk, a dead encoder, a signal or a slip of the hand.

use crate::workspace::*;
use std::fs::File;
use std::io::{BufRead, BufReader};
use std::os::fd::FromRawFd;
use std::os::unix::fs::{PermissionsExt, symlink};
use std::process::{Child, Stdio};
use std::ptr::null_mut;
use std::time::Duration;

/// Puts a script in ffmpeg's place, and gives the PATH that finds it.
fn fake_ffmpeg(workspace: &Workspace, script: &str) -> String {
    workspace.write("bin/ffmpeg", format!("#!/bin/sh\ncase \"$*\" in *long) exit 0;; esac\n{script}\n"));
    std::fs::set_permissions(workspace.path("bin/ffmpeg"), std::fs::Permissions::from_mode(0o755)).unwrap();
    format!("{}:{}", workspace.path("bin").display(), std::env::var("PATH").unwrap())
}

fn wait_until(mut holds: impl FnMut() -> bool) {
    let has_come = |_| {
        std::thread::sleep(Duration::from_millis(10));
        holds()
    };
    assert!((0..6000).any(has_come), "it never happened");
}

fn signal(child: &Child, number: i32) {
    // SAFETY: the process is this test's own child, and has not been waited for.
    unsafe { libc::kill(child.id() as i32, number) };
}

/// Starts a run on an hour of video in a terminal, and returns once its bar shows some frames as tracked.
fn long_run(workspace: &Workspace, arguments: &str) -> Child {
    workspace.ffmpeg("-stream_loop 1799 -i clip.mp4 -c copy long.mp4");
    let (mut screen, mut terminal) = (0, 0);
    // SAFETY: openpty fills in two new descriptors, which nothing else owns.
    let [screen, terminal] = unsafe {
        assert_eq!(libc::openpty(&mut screen, &mut terminal, null_mut(), null_mut(), null_mut()), 0);
        [screen, terminal].map(|descriptor| File::from_raw_fd(descriptor))
    };
    let child = workspace.program(KALTRACK, arguments).env("TERM", "xterm").stderr(terminal).spawn().unwrap();
    let mut lines = BufReader::new(screen).split(b'\r').map_while(Result::ok);
    let tracked =
        |line: &str| line.split_once("tracking")?.1.split_once('/')?.0.rsplit(' ').next()?.parse::<u64>().ok();
    assert!(lines.any(|line| tracked(&String::from_utf8_lossy(&line)) >= Some(60)), "it never began");
    std::thread::spawn(move || lines.count());
    child
}

#[test]
fn an_output_never_replaces_an_input() {
    let workspace = Workspace::with_clip();
    let before = workspace.bytes("clip.mp4");
    symlink("clip.mp4", workspace.path("soft.mp4")).unwrap();
    std::fs::hard_link(workspace.path("clip.mp4"), workspace.path("hard.mp4")).unwrap();
    for flags in
        ["--out ./clip.mp4", "--out soft.mp4", "--out hard.mp4", "--json soft.mp4", "--out ./soft.mp4 --json -"]
    {
        workspace.run(&format!("clip.mp4 {flags}")).refused(2, &["would replace"]);
    }
    workspace.run("clip.mp4 --json tracks.json").ok();
    workspace.run("export tracks.json --out tracks.json").refused(2, &["would replace"]);
    workspace.run("export tracks.json --out clip.mp4").refused(2, &["would hold text"]);
    workspace.run("--json clip.mp4 tracks.json").refused(2, &["would hold text"]);
    assert_eq!(workspace.bytes("clip.mp4"), before);
}

#[test]
fn destinations_are_checked_before_the_work() {
    let workspace = Workspace::with_clip();
    for flags in ["--out nowhere/out.mp4", "--json .", "--out-dir clip.mp4/results"] {
        let run = workspace.run(&format!("clip.mp4 {flags}"));
        assert!(!run.stderr.contains("auto chose"));
        run.refused(1, &["cannot write"]);
    }
}

#[test]
fn a_dead_encoder_or_a_full_disk_leaves_earlier_outputs_whole() {
    let workspace = Workspace::with_clip();
    workspace.run("clip.mp4 --out out.mp4").ok();
    let path = fake_ffmpeg(&workspace, "head -c 300000 >/dev/null; echo 'No space left on device' >&2; exit 1");
    let state = || (workspace.files(), workspace.bytes("out.mp4"), workspace.bytes("out.json"));
    let before = state();
    Run::of(workspace.program(KALTRACK, "clip.mp4 --out out.mp4 --model drift").env("PATH", path))
        .refused(1, &["out.mp4", "No space left"]);
    // A limit on the size of files fails writes just as a full disk does.
    for outputs in ["--json out.json", "--out out.mp4"] {
        let script = format!("trap '' XFSZ; ulimit -f 8; exec '{KALTRACK}' clip.mp4 --model drift {outputs}");
        Run::of(workspace.program("sh", "-c").arg(script)).refused(1, &["cannot write out."]);
    }
    assert!(before == state());
}

#[test]
fn an_interrupt_leaves_the_json_of_what_was_tracked() {
    for number in [libc::SIGINT, libc::SIGTERM] {
        let workspace = Workspace::with_clip();
        let mut child = long_run(&workspace, "long.mp4 --out out.mp4");
        signal(&child, number);
        assert_eq!(child.wait().unwrap().code(), Some(130));
        let result = workspace.json("out.json");
        assert_eq!((&result["complete"], &result["verdict"]), (&false.into(), &"check".into()));
        assert_follows(&result["tracks"][0], 0..5, 1.0, crate::scene::wander);
        assert_eq!(workspace.files(), ["clip.mp4", "long.mp4", "out.json"]);
    }
}

#[test]
fn after_a_kill_no_encoder_lives_on_and_the_next_run_cleans_up() {
    for number in [libc::SIGTERM, libc::SIGKILL] {
        let workspace = crate::batch::with_clips(&["a.mp4"]);
        let path = fake_ffmpeg(
            &workspace,
            "echo $$ >pid.tmp; mv pid.tmp pid; while head -c 100000 >/dev/null; do sleep 0.1; done",
        );
        let mut child = workspace
            .program(KALTRACK, "clips --out-dir results")
            .env("PATH", path)
            .stderr(Stdio::null())
            .spawn()
            .unwrap();
        wait_until(|| workspace.path("pid").exists());
        signal(&child, number);
        child.wait().unwrap();
        let state =
            || Run::of(&mut workspace.program("cat", &format!("/proc/{}/stat", workspace.text("pid").trim()))).stdout;
        wait_until(|| state().is_empty() || state().contains(") Z"));
        let drafts = || workspace.files().iter().filter(|name| name.ends_with(".part")).count();
        assert_eq!(drafts() > 0, number == libc::SIGKILL);
        assert!(workspace.run("clips --out-dir results").ok().stderr.contains("1 tracked"));
        assert_eq!((drafts(), &workspace.json("results/a.tracked.json")["complete"]), (0, &true.into()));
    }
}

#[test]
fn a_closed_standard_output_ends_the_run_quietly() {
    let workspace = Workspace::with_clip();
    workspace.run("clip.mp4 --json tracks.json").ok();
    for arguments in ["clip.mp4 --quiet --json -", "export tracks.json", "inspect tracks.json", "completions zsh"] {
        let (reader, writer) = std::io::pipe().unwrap();
        drop(reader);
        assert_eq!(Run::of(workspace.program(KALTRACK, arguments).stdout(writer)).ok().stderr, "");
    }
}

#[test]
fn a_file_of_the_users_that_an_unnamed_output_replaces_is_kept() {
    let workspace = Workspace::with_clip();
    workspace.write("trial.json", "{\"dose\": 3}");
    workspace.write("results/summary.csv", "animal,dose");
    workspace.run("missing.mp4 --out trial.mp4").refused(1, &["missing.mp4"]);
    for _ in 0..2 {
        workspace.run("clip.mp4 --end 9 --out trial.mp4").ok();
        workspace.run("clip.mp4 --end 9 --out-dir results --no-video").ok();
    }
    let copies: Vec<_> = workspace.files().into_iter().filter(|name| name.ends_with('~')).collect();
    assert_eq!(copies.iter().map(|name| workspace.text(name)).collect::<Vec<_>>(), ["animal,dose", "{\"dose\": 3}"]);
}

#[test]
fn two_videos_of_one_name_keep_their_results() {
    let workspace = crate::batch::with_clips(&["mon/trial.mp4", "tue/trial.mp4"]);
    let frames = |name: &str| workspace.json(name)["video"]["frames"].take();
    workspace.run("clips/mon/trial.mp4 --end 19").ok();
    workspace.run("report trial.tracked.json").ok();
    let before = workspace.files();
    workspace.run("clips/tue/trial.mp4 --start 900").refused(2, &["--start"]);
    assert_eq!(workspace.files(), before);
    let said = workspace.run("clips/tue/trial.mp4 --end 29 --no-video --quiet").ok().stderr;
    assert!(said.contains("clips/mon/trial.mp4") && said.contains("mon-trial.tracked.json"), "{said}");
    assert_eq!([frames("mon-trial.tracked.json"), frames("trial.tracked.json")], [20, 30]);
    assert!(workspace.path("mon-trial.tracked.mp4").exists() && !workspace.path("trial.tracked.mp4").exists());
    assert!(workspace.text("mon-trial.tracked.html").contains("src=\"mon-trial.tracked.mp4\""));
    assert_eq!(workspace.run("./clips/tue/trial.mp4 --end 39 --no-video --quiet").ok().stderr, "");
    assert_eq!([frames("mon-trial.tracked.json"), frames("trial.tracked.json")], [20, 40]);
}

#[test]
fn a_run_that_cannot_fit_in_memory_is_refused_before_it_starts() {
    let workspace = Workspace::with_clip();
    workspace.ffmpeg("-stream_loop 1799 -i clip.mp4 -c copy long.mp4");
    workspace.run("long.mp4 --objects 100000 --json -").refused(1, &["will not fit", "10800000000 points", "--end"]);
}
