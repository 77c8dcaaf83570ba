//! A results folder while its videos are added, archived, replaced and moved.

use crate::batch::column;
use crate::server::Server;
use crate::workspace::*;
use serde_json::{Value, json};
use std::ffi::OsStr;
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::PermissionsExt;
use std::path::Path;

/// Each video has so many frames of `clip.mp4`, by which its rows are known.
fn with_videos(videos: &[(&str, usize)]) -> Workspace {
    let workspace = Workspace::with_clip();
    videos.iter().for_each(|(name, frames)| film(&workspace, name, *frames));
    workspace
}

fn film(workspace: &Workspace, name: impl AsRef<Path>, frames: usize) {
    workspace.ffmpeg(&format!("-i clip.mp4 -frames:v {frames} -c copy cut.mp4"));
    workspace.copy("cut.mp4", name);
}

fn rename(workspace: &Workspace, from: &str, to: &str) {
    std::fs::rename(workspace.path(from), workspace.path(to)).unwrap();
}

fn batch(workspace: &Workspace, arguments: &str) -> String {
    workspace.run(&format!("{arguments} --out-dir results --no-video")).ok().stderr
}

fn exported(workspace: &Workspace, format: &str, name: &str) -> Vec<String> {
    workspace.run(&format!("export results --format {format} --out table.csv")).ok();
    workspace.rows("table.csv").iter().map(|row| row[name].clone()).collect()
}

#[test]
fn a_video_is_counted_once_and_keeps_its_correction_however_it_is_named() {
    let workspace = with_videos(&[("data/day1/a.mp4", 30)]);
    workspace.write("results/a.tracked.toml", "end = 19");
    batch(&workspace, "data/day1");
    workspace.ffmpeg("-i clip.mp4 -frames:v 40 data/day1/a.mkv");
    assert!(batch(&workspace, "data").contains("1 tracked, 1 already done"));
    assert_eq!([column(&workspace, "file"), column(&workspace, "frames")], [["a.mp4", "day1/a.mkv"], ["20", "40"]]);
    rename(&workspace, "data/day1/a.mp4", "data/mouse7.mp4");
    assert!(batch(&workspace, "data").contains("0 tracked, 2 already done"));
    assert_eq!(column(&workspace, "warnings")[0], "the video is now called mouse7.mp4");
}

#[test]
fn an_archived_video_keeps_its_rows_until_its_result_is_deleted() {
    let workspace = with_videos(&[("d1/t.mp4", 30), ("d2/t.mp4", 40)]);
    workspace.write("results/t.tracked.toml", "end = 19");
    batch(&workspace, "d1");
    std::fs::remove_dir_all(workspace.path("d1")).unwrap();
    batch(&workspace, "d2");
    assert_eq!([column(&workspace, "file"), column(&workspace, "frames")], [["d2/t.mp4", "t.mp4"], ["40", "20"]]);
    std::fs::remove_file(workspace.path("results/t.tracked.json")).unwrap();
    batch(&workspace, "d2");
    assert_eq!([column(&workspace, "file"), exported(&workspace, "tracks", "file")], [["d2/t.mp4"]; 2]);
}

#[test]
fn a_replaced_video_is_pending_and_its_earlier_result_comes_back_with_it() {
    let workspace = with_videos(&[("card/t.mp4", 30), ("card/u.mp4", 35)]);
    workspace.write("results/t.tracked.toml", "end = 19");
    batch(&workspace, "card");
    workspace.copy("card/t.mp4", "vault/of/monday/first.mp4");
    film(&workspace, "card/t.mp4", 40);
    assert_eq!(exported(&workspace, "summary", "status"), ["pending", "ok"]);
    assert_eq!(exported(&workspace, "tracks", "file"), ["u.mp4"]);
    assert!(batch(&workspace, "card").contains("kept as results/t.replaced-1.tracked.json"));
    assert_eq!(column(&workspace, "frames"), ["40", "35"]);
    assert!(batch(&workspace, "vault/of/monday").contains("0 tracked, 1 already done"));
    assert_eq!(column(&workspace, "frames"), ["20", "40", "35"]);
}

#[test]
fn a_moved_project_resumes_and_opens_with_its_mask() {
    let workspace = with_videos(&[("old/clips/a.mp4", 30)]);
    workspace.ffmpeg("-f lavfi -i color=white:s=320x240 -frames:v 1 old/mask.png");
    let run = |project: &str| {
        workspace
            .run(&format!("{project}/clips --out-dir {project}/results --no-video --mask {project}/mask.png"))
            .ok()
            .stderr
    };
    run("old");
    rename(&workspace, "old", "new");
    Server::start(&workspace, "new/results").track_and_save("--absent 3..4");
    assert!(run("new").contains("0 tracked, 1 already done"));
}

#[test]
fn applying_to_the_folder_needs_no_video_and_keeps_errors_and_can_remove_the_last_zone() {
    let workspace = with_videos(&[("clips/a.mp4", 30), ("clips/gone.mp4", 40)]);
    workspace.write("clips/bad.mp4", "no video");
    // A count that is wrong makes this run the first to be reviewed.
    workspace.write("results/a.tracked.toml", "objects = 2");
    workspace.run("clips --out-dir results --no-video");
    let pixels: f64 = column(&workspace, "distance")[2].parse().unwrap();
    let seconds = column(&workspace, "duration_s").remove(2);
    std::fs::remove_file(workspace.path("clips/gone.mp4")).unwrap();
    let server = Server::start(&workspace, "results");
    let share = || server.ending_of(&server.post("runs/0/share", json!({"parts": ["zones", "scale"]})).json());
    server.track_and_save("--zone all=rect:0,0,320,240 --scale 10 --unit cm");
    share();
    let rows = workspace.rows("results/summary.csv");
    assert!(rows[1]["status"] == "failed" && rows[1]["error"].contains("not a video"), "{:?}", rows[1]);
    assert_eq!([&rows[2]["status"], &rows[2]["unit"], &rows[2]["all_time_s"]], ["ok", "cm", &seconds]);
    assert_near(&json!(rows[2]["distance"].parse::<f64>().unwrap()), pixels / 10.0, 1e-4);

    let run = server.get("runs/0").json();
    let entries: Vec<&Value> =
        run["entries"].as_array().unwrap().iter().filter(|entry| entry["key"] != "zone").collect();
    let task = server.post("runs/0/track", json!({"entries": entries})).json();
    server.ending_of(&task);
    server.post("runs/0/save", json!({"result": task, "revision": run["revision"]})).json();
    share();
    assert!(!workspace.text("results/summary.csv").contains("all_time_s"));
}

#[test]
fn an_older_page_cannot_save_over_what_it_has_not_seen() {
    for (input, correction) in [("results", "results/clip.tracked.toml"), ("clip.mp4", "clip.tracked.toml")] {
        let workspace = Workspace::with_clip();
        batch(&workspace, "clip.mp4");
        let (first, second) = (Server::start(&workspace, input), Server::start(&workspace, input));
        let older = [&first, &second]
            .map(|own| json!({"revision": own.get("runs/0").json()["revision"], "result": own.track("")}));
        first.track_and_save("--absent 3..9");
        for (server, request) in [&first, &second].into_iter().zip(older) {
            server.post("runs/0/save", request).refused(422, "Reload");
        }
        second.track_and_save("--scale 4");
        assert!(["3..9", "scale"].iter().all(|own| workspace.text(correction).contains(own)), "{input}");
    }
}

#[test]
fn the_saved_command_leaves_the_results_of_a_namesake_alone() {
    let workspace = with_videos(&[("day1/video.mp4", 30), ("day2/video.mp4", 40)]);
    workspace.run("day1/video.mp4 --no-video").ok();
    let receipt = Server::start(&workspace, "day2/video.mp4").track_and_save("--scale 4");
    workspace.run(receipt["command"].as_str().unwrap().trim_start_matches("kaltrack")).ok();
    assert_eq!(
        ["video", "day2-video"].map(|stem| workspace.json(&format!("{stem}.tracked.json"))["video"]["frames"].clone()),
        [30, 40]
    );
}

#[test]
fn names_that_are_no_text_keep_their_rows() {
    let workspace = Workspace::with_clip();
    for (name, frames) in [(b"clips/caf\xe9.mp4", 30), (b"clips/caf\xe8.mp4", 40)] {
        film(&workspace, OsStr::from_bytes(name), frames);
    }
    batch(&workspace, "clips");
    assert!(batch(&workspace, "clips").contains("0 tracked, 2 already done"));
    assert_eq!(
        [column(&workspace, "file"), exported(&workspace, "tracks", "file")],
        [[r"caf\xe8.mp4", r"caf\xe9.mp4"]; 2]
    );
}

#[test]
fn a_limit_on_the_size_of_files_is_named_and_leaves_no_draft() {
    let workspace = Workspace::with_clip();
    for arguments in ["clip.mp4 --json out.json", "clip.mp4 --out out.mp4", "clip.mp4 --out-dir results"] {
        let run = Run::of(workspace.program("bash", "-c").arg(format!("ulimit -f 8; exec {KALTRACK} {arguments}")));
        assert!(run.status == Some(1) && run.stderr.contains("File too large"), "{arguments}: {}", run.stderr);
        assert!(workspace.files().iter().all(|name| !name.ends_with(".part")), "{:?}", workspace.files());
    }
}

#[test]
fn the_folders_of_earlier_releases_open_whole_and_resume() {
    for release in ["v1-results", "v1-results-corrected"] {
        let (workspace, stored) = (Workspace::new(), project_file(&format!("tests/data/{release}")));
        for file in walkdir::WalkDir::new(&stored).into_iter().flatten().filter(|entry| entry.file_type().is_file()) {
            workspace.write(
                Path::new("results").join(file.path().strip_prefix(&stored).unwrap()),
                std::fs::read(file.path()).unwrap(),
            );
        }
        let before = workspace.rows("results/summary.csv");
        workspace.run("export results --format summary --out now.csv").ok();
        let now = workspace.rows("now.csv");
        assert!(
            now.len() == before.len()
                && before.iter().zip(&now).all(|(old, new)| old.iter().all(|(key, cell)| new[key] == *cell)),
            "{now:?}"
        );
        if workspace.path("results/clips").exists() {
            rename(&workspace, "results/clips", "clips");
            assert!(batch(&workspace, "clips --scale 4 --unit cm").contains("0 tracked, 2 already done"));
            assert_eq!(workspace.rows("results/summary.csv"), now);
        }
    }
}

/// The arguments of every process, as any user can read them.
fn process_list() -> String {
    let processes = std::fs::read_dir("/proc").unwrap().flatten();
    processes
        .filter_map(|own| std::fs::read(own.path().join("cmdline")).ok())
        .map(|own| String::from_utf8_lossy(&own).into_owned())
        .collect()
}

#[cfg(target_os = "linux")]
#[test]
fn a_streams_password_leaves_the_list_of_processes_and_still_reaches_the_camera() {
    use std::io::Read;
    for (login, variable) in [("ann:sesame47", ""), ("ann", "sesame47")] {
        let (workspace, camera) = (Workspace::new(), std::net::TcpListener::bind("127.0.0.1:0").unwrap());
        let mut command =
            workspace.program(KALTRACK, &format!("live http://{login}@{}/video", camera.local_addr().unwrap()));
        let mut child = command.env("KALTRACK_PASSWORD", variable).stderr(std::process::Stdio::null()).spawn().unwrap();
        let is_answered = (0..2).any(|_| {
            let (mut stream, mut request) = (camera.accept().unwrap().0, [0; 2000]);
            let length = stream.read(&mut request).unwrap();
            assert!(!process_list().contains("ann:sesame47"));
            let challenge = "HTTP/1.1 401 No\r\nWWW-Authenticate: Basic realm=\"a\"\r\nConnection: close\r\nContent-Length: 0\r\n\r\n";
            std::io::Write::write_all(&mut stream, challenge.as_bytes()).unwrap();
            // The Base64 of ann:sesame47.
            String::from_utf8_lossy(&request[..length]).contains("YW5uOnNlc2FtZTQ3")
        });
        child.kill().and_then(|()| child.wait()).unwrap();
        assert!(is_answered, "{login}");
    }
}

#[cfg(target_os = "linux")]
#[test]
fn the_browser_gets_the_token_through_a_private_file() {
    let workspace = Workspace::with_clip();
    workspace.write(
        "bin/xdg-open",
        "#!/bin/sh\nstat -c %a \"$1\" > mode; cat \"$1\" > page; echo \"$1\" > given; kill -INT $PPID\n",
    );
    std::fs::set_permissions(workspace.path("bin/xdg-open"), std::fs::Permissions::from_mode(0o755)).unwrap();
    let path = format!("{}:{}", workspace.path("bin").display(), std::env::var("PATH").unwrap());
    let run = Run::of(
        workspace
            .program(KALTRACK, "review clip.mp4")
            .env("PATH", path)
            .env("DISPLAY", ":9")
            .env("HOME", workspace.path("")),
    );
    let (address, given) = (run.stdout.trim(), workspace.text("given"));
    assert!(
        address.starts_with("http://") && workspace.text("page").contains(address) && workspace.text("mode") == "600\n"
    );
    assert!(!given.contains("http") && !Path::new(given.trim()).exists(), "{given}");
}
