//! A crash costs one file, and memory that will not suffice is foreseen.

use crate::batch::{column, with_clips};
use crate::workspace::*;
use std::os::unix::fs::PermissionsExt;

/// Gives a PATH whose ffprobe crashes the process that asks it about a file called `fatal`, as a decoder might.
fn with_fatal_file(workspace: &Workspace, name: &str) -> String {
    workspace.write("clips/.keep", "");
    workspace.ffmpeg(&format!("-i clip.mp4 -c copy {name}"));
    let path = std::env::var("PATH").unwrap();
    let script = format!(
        "#!/bin/sh\ncase \"$*\" in *fatal*) kill -ABRT $PPID; exit;; esac\nPATH='{path}' exec ffprobe \"$@\"\n"
    );
    workspace.write("bin/ffprobe", script);
    std::fs::set_permissions(workspace.path("bin/ffprobe"), std::fs::Permissions::from_mode(0o755)).unwrap();
    format!("{}:{path}", workspace.path("bin").display())
}

#[test]
fn a_crash_fails_one_file_by_name_and_the_batch_goes_on() {
    let workspace = with_clips(&["a.mp4", "z.mp4"]);
    let path = with_fatal_file(&workspace, "clips/fatal.mkv");
    let run = Run::of(workspace.program(KALTRACK, "clips --out-dir results --no-video --jobs 1").env("PATH", &path));
    assert_eq!(run.status, Some(1), "{}", run.stderr);
    assert!(run.stderr.contains("error: clips/fatal.mkv: kaltrack crashed on it"), "{}", run.stderr);
    assert_eq!(column(&workspace, "status"), ["ok", "failed", "ok"]);
    assert!(!workspace.files().iter().any(|name| name.ends_with(".part")));

    let alone = Run::of(workspace.program(KALTRACK, "clips/fatal.mkv --json -").env("PATH", &path));
    alone.refused(1, &["clips/fatal.mkv", "crashed"]);
}

#[test]
#[cfg(target_os = "linux")]
fn a_limit_on_memory_is_heeded_by_filter_and_by_tracking() {
    let workspace = Workspace::with_clip();
    let limited = |arguments: &str| {
        let mut shell = workspace.program("sh", "-c");
        // Each thread's stack counts, so their number is fixed.
        shell.env("RAYON_NUM_THREADS", "2").env("OPENCV_FOR_THREADS_NUM", "1").env("OPENBLAS_NUM_THREADS", "1");
        Run::of(shell.arg(format!("ulimit -d 1000000; exec '{KALTRACK}' {arguments} --json out.json")))
    };
    let table = |rows: usize| {
        (0..rows).fold("frame,id,x,y\n".to_owned(), |text, row| text + &format!("{},{},5,7\n", row / 10, row % 10))
    };
    workspace.write("short.csv", table(100));
    workspace.write("long.csv", table(1_800_000));
    limited("filter short.csv").ok();
    limited("filter long.csv").refused(1, &["long.csv", "will not fit", "ulimit leaves", "split the table"]);
    workspace.ffmpeg("-stream_loop 99 -i clip.mp4 -c copy long.mp4");
    limited("long.mp4 --objects 400").refused(1, &["2400000 points need", "ulimit leaves"]);
}
