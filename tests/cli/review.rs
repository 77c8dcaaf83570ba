//! The review server's guards and what it saves. tests/browser/ works the page itself.

use crate::scene::*;
use crate::server::Server;
use crate::workspace::*;
use serde_json::json;
use std::io::Read;
use std::os::unix::fs::PermissionsExt;

#[test]
fn every_request_needs_the_token_and_comes_from_no_other_page() {
    let workspace = Workspace::with_clip();
    let (server, other) = (Server::start(&workspace, "clip.mp4"), Server::start(&workspace, "clip.mp4"));
    let (token, own) = (&server.token, format!("Host: {}\r\n", server.host));
    assert!(token.len() >= 32);
    for prefix in ["", "/", &format!("/{}", other.token), &format!("/{}", &token[1..]), &format!("/{token}0")] {
        for path in ["/", "/main.js", "/runs/0/frames/0"] {
            server.request("GET", &format!("{prefix}{path}"), &own, "").refused(403, "token");
        }
        server.request("POST", &format!("{prefix}/runs/0/draw"), &own, "{}").refused(403, "token");
    }
    let page = format!("/{token}/");
    for host in ["kaltrack.example", "127.0.0.1.example", "localhost.example:80", "a@localhost", ""] {
        server.request("GET", &page, &format!("Host: {host}\r\n"), "").refused(403, "Host");
    }
    server.request("GET", &page, "", "").refused(403, "Host");
    for origin in ["http://kaltrack.example", "null", &format!("http://{}", other.host)] {
        server
            .request("POST", &format!("{page}runs/0/draw"), &format!("{own}Origin: {origin}\r\n"), "{}")
            .refused(403, "Origin");
    }
    // The near end of an SSH tunnel has a port of its own.
    let tunnelled = server.request("GET", &page, "Host: localhost:9000\r\nOrigin: http://localhost:9000\r\n", "");
    assert_eq!(tunnelled.status, 200);
    assert!(tunnelled.head.contains("content-security-policy: default-src 'self'"), "{}", tunnelled.head);
}

#[test]
fn oversized_and_malformed_requests_are_refused_by_name() {
    let workspace = Workspace::with_clip();
    let server = Server::start(&workspace, "clip.mp4");
    let start =
        format!("POST /{}/runs/0/track HTTP/1.1\r\nHost: {}\r\nConnection: close\r\n", server.token, server.host);
    server.send(&format!("{start}Content-Length: 99999999999\r\n\r\n")).refused(413, "1 MB");
    let chunks = format!("10000\r\n{}\r\n", " ".repeat(0x10000)).repeat(16) + "1\r\n \r\n";
    server.send(&format!("{start}Transfer-Encoding: chunked\r\n\r\n{chunks}")).refused(413, "1 MB");
    assert_eq!(server.send(&format!("{start}Padding: {}\r\n\r\n", "x".repeat(2_000_000))).status, 431);
    assert_eq!(server.send("this is not HTTP\r\n\r\n").status, 400);
    for body in ["", "{", "[]", r#"{"entries": [{"key": 1}]}"#, &"[".repeat(10_000)] {
        server.post("runs/0/track", body).refused(400, "JSON");
    }
    server.start_tracking("--gate -1").refused(400, "--gate");
    server.start_tracking("--out other.mp4").refused(400, "unknown setting");
    server.start_tracking("--start 9 --end 3").refused(400, "--start 9");
    server.get("runs/0/frames/-1").refused(400, "-1");
    server.get("runs/0/frames/60").refused(404, "frame");
    server.get("runs/1").refused(404, "run");
    server.get("runs/0/save").refused(404, "request");
    server.post("runs/0/save", json!({"result": 7, "revision": ""})).refused(410, "result");
    let late = server.ending_of(&server.start_tracking("--start 500").json());
    assert!(late["state"] == "failed" && late["error"].to_string().contains("past the end"), "{late}");
    assert!(server.get("runs/0/frames/59").body.starts_with(&[0xff, 0xd8]), "it still serves");
    assert_eq!(workspace.files(), ["clip.mp4"]);
}

#[test]
fn only_the_named_input_is_served_and_only_its_outputs_are_written() {
    let workspace = Workspace::with_clip();
    workspace.write("notes.txt", "private");
    workspace.copy("clip.mp4", "other.mp4");
    let mut server = Server::start(&workspace, "clip.mp4");
    for path in
        ["notes.txt", "../notes.txt", "runs/0/files/notes.txt", "runs/0/files/other.mp4", "runs/0/files/../other.mp4"]
    {
        assert_eq!(server.get(path).status, 404, "{path}");
    }
    for flags in ["--mask notes.txt", "--parts other.mp4", "--join true"] {
        server.start_tracking(flags).refused(400, "cannot name files");
    }
    server.track_and_save("--model turn");
    assert_eq!(server.ending_of(&server.post("runs/0/draw", "{}").json())["state"], "done");
    let path = format!("/{}/runs/0/files/clip.tracked.mp4", server.token);
    let part = server.request("GET", &path, "Host: localhost\r\nRange: bytes=4-11\r\n", "");
    assert_eq!((part.status, &part.body[..]), (206, &workspace.bytes("clip.tracked.mp4")[4..12]));

    // An interrupt during a drawing leaves no draft.
    server.post("runs/0/draw", "{}").json();
    Run::of(&mut workspace.program("kill", &format!("-INT {}", server.child.id()))).ok();
    assert_eq!(server.child.wait().unwrap().code(), Some(130));
    let mut more = String::new();
    server.child.stdout.as_mut().unwrap().read_to_string(&mut more).unwrap();
    assert_eq!(more, "");
    let written = ["clip.tracked.json", "clip.tracked.mp4", "clip.tracked.toml"];
    assert_eq!(workspace.files(), [&["clip.mp4"], &written[..], &["notes.txt", "other.mp4"]].concat());
}

#[test]
fn a_cancelled_run_has_no_result_to_save() {
    let workspace = Workspace::with_clip();
    workspace.ffmpeg("-stream_loop 500 -i clip.mp4 -c copy long.mp4");
    let server = Server::start(&workspace, "long.mp4");
    let task = server.start_tracking("").json();
    server.post(&format!("tasks/{task}/cancel"), "{}").json();
    assert_eq!(server.ending_of(&task)["state"], "cancelled");
    server.post("runs/0/save", json!({"result": task, "revision": ""})).refused(410, "result");
}

#[test]
fn a_shared_config_keeps_its_comments_and_gets_this_videos_marks_under_its_name() {
    let workspace = Workspace::with_clip();
    workspace.copy("clip.mp4", "other.mp4");
    let before = "# Rig 2\nmodel = \"turn\" # it circles\njobs = 3\n";
    workspace.write("lab.toml", before);
    let (x, y) = wander(0);
    let receipt = Server::start(&workspace, "clip.mp4 --config lab.toml --gate 4")
        .track_and_save(&format!("--point {x},{y:.0} --zone dish=circle:160,120,50"));
    assert_eq!(receipt["command"], "kaltrack clip.mp4 --config lab.toml");
    assert!(workspace.text("lab.toml").starts_with(before), "{}", workspace.text("lab.toml"));
    assert_eq!(workspace.track("clip.mp4 --config lab.toml"), workspace.json("clip.tracked.json"));
    let other = &workspace.track("other.mp4 --config lab.toml")["settings"];
    assert_eq!((&other["targets"], &other["zone"]), (&json!([]), &json!(["dish=circle:160,120,50"])));

    // Now that videos have tables of their own, a change to one leaves the others alone.
    Server::start(&workspace, "other.mp4 --config lab.toml").track_and_save("--scale 4");
    assert_eq!(workspace.track("other.mp4 --config lab.toml"), workspace.json("other.tracked.json"));
    assert_eq!(workspace.track("clip.mp4 --config lab.toml"), workspace.json("clip.tracked.json"));
}

#[test]
fn a_config_that_cannot_take_the_settings_is_left_alone() {
    let (workspace, text) = (Workspace::with_clip(), "gate = 4\n");
    let edit = |workspace: &Workspace| workspace.write("lab.toml", "gate = 3\n");
    let protect = |workspace: &Workspace| {
        std::fs::set_permissions(workspace.path("lab.toml"), std::fs::Permissions::from_mode(0o444)).unwrap()
    };
    for (meanwhile, why) in [(&edit as &dyn Fn(&Workspace), "edited"), (&protect, "read-only")] {
        workspace.write("lab.toml", text);
        let server = Server::start(&workspace, "clip.mp4 --config lab.toml");
        meanwhile(&workspace);
        let before = workspace.text("lab.toml");
        let receipt = server.track_and_save("--scale 4");
        assert!(receipt["notes"][0].to_string().contains(why), "{receipt}");
        assert_eq!(workspace.text("lab.toml"), before);
        assert_eq!(receipt["command"], "kaltrack clip.mp4 --config clip.tracked.toml");
        assert_eq!(workspace.track("clip.mp4 --config clip.tracked.toml"), workspace.json("clip.tracked.json"));
    }
}

#[test]
fn a_second_review_goes_on_from_the_first() {
    let workspace = Workspace::with_clip();
    workspace.write("clip.tracked.json", "someone else's");
    Server::start(&workspace, "clip.mp4 --start 0.5s").track_and_save("--zone dish=circle:160,120,50");
    assert_eq!(workspace.text("clip.tracked.json.~1~"), "someone else's");
    let server = Server::start(&workspace, "clip.mp4");
    let run = server.get("runs/0").json();
    assert_eq!(
        run["entries"],
        json!([{"key": "start", "value": "0.5s"}, {"key": "zone", "value": "dish=circle:160,120,50"}])
    );
    assert_eq!(run["moments"], json!({"0.5s": 15}));
    assert_eq!(server.get(&format!("results/{}", server.track(""))).json()["is_saved"], true);
    assert_eq!(server.get(&format!("results/{}", server.track("--gate 4"))).json()["is_saved"], false);
}

#[test]
fn measures_and_corrections_by_id_are_applied_without_reading_the_frames_again() {
    let workspace = Workspace::with_clip();
    let server = Server::start(&workspace, "clip.mp4 --objects auto");
    let frames_read = |flags: &str| server.ending_of(&server.start_tracking(flags).json())["done"].clone();
    assert_ne!(frames_read(""), 0);
    assert_eq!(frames_read("--point 1=9,9@20"), 0);
    let flags = "--ruler 0,0,8,0,2 --zone dish=circle:160,120,50 --absent 1=50..59 --model turn";
    assert_eq!(frames_read(flags), 0);
    server.track_and_save(flags);
    assert_eq!(workspace.track(&format!("clip.mp4 --objects auto {flags}")), workspace.json("clip.tracked.json"));
    assert_ne!(frames_read("--gate 4"), 0);
}

#[test]
fn a_joined_result_opens_whole_from_its_first_part() {
    let workspace = Workspace::with_clip();
    workspace.copy("clip.mp4", "more.mp4");
    workspace.run("clip.mp4 more.mp4 --join --gate 4 --no-video").ok();
    // The second time there is a config file too.
    for flags in ["--scale 4", "--model turn"] {
        let server = Server::start(&workspace, "clip.mp4");
        assert_eq!(server.get("runs/0").json()["frames"], 120);
        assert_eq!(server.get(&format!("results/{}", server.track(""))).json()["is_saved"], true);
        assert_eq!(server.get("runs/0/frames/119").status, 200);
        server.track_and_save(flags);
    }
    let repeated = workspace.track("clip.mp4 more.mp4 --join --config clip.tracked.toml");
    assert_eq!(repeated, workspace.json("clip.tracked.json"));
    assert_eq!([&repeated["settings"]["gate"], &repeated["settings"]["scale"]], [4.0, 4.0]);
    workspace.run("review clip.tracked.json").refused(2, &["kaltrack review clip.mp4 --config clip.tracked.json"]);
}

#[test]
fn a_folder_lists_the_runs_to_check_first() {
    let workspace = Workspace::with_clip();
    workspace.copy("clip.mp4", "clips/a.mp4");
    workspace.render("clips/empty.mp4", 30, |_| Picture::floor());
    workspace.run("clips --out-dir results --no-video").ok();
    let server = Server::start(&workspace, "results");
    let runs = &server.get("runs").json()["runs"];
    assert_eq!([&runs[0]["name"], &runs[0]["state"], &runs[1]["name"]], ["empty.mp4", "check", "a.mp4"]);

    let written = || workspace.path("results/empty.tracked.json").metadata().unwrap().modified().unwrap();
    let before = written();
    server.track_and_save("");
    assert_eq!(written(), before, "a run that was not changed is left alone");
}

#[test]
fn what_cannot_be_reviewed_is_refused_before_serving() {
    let workspace = Workspace::with_clip();
    workspace.write("notes.mp4", "no video");
    workspace.run("review missing.mp4 --no-open").refused(1, &["missing.mp4"]);
    workspace.run("review notes.mp4 --no-open").refused(1, &["notes.mp4"]);
    workspace.run("review clip.mp4 notes.mp4 --no-open").refused(2, &["--join"]);
    workspace.run("review clip.mp4 --no-open --gate 0").refused(2, &["--gate"]);
    let server = Server::start(&workspace, "clip.mp4");
    let port = server.host.rsplit(':').next().unwrap();
    workspace.run(&format!("review clip.mp4 --no-open --port {port}")).refused(1, &[port, "--port"]);
}

#[test]
fn the_report_of_a_mended_run_leaves_out_the_old_video_until_it_is_drawn_again() {
    let workspace = Workspace::with_clip();
    let pages = || {
        workspace.run("report results/clip.tracked.json --out one.html").ok();
        workspace.run("report results --out all.html").ok();
        let told = |page: String| {
            (
                page.contains("results/clip.tracked.mp4\"") || page.contains("results&#x2f;clip.tracked.mp4\""),
                page.contains("shows an earlier result"),
            )
        };
        ["one.html", "all.html"].map(|name| told(workspace.text(name)))
    };
    workspace.run("clip.mp4 --out-dir results").ok();
    assert_eq!(pages(), [(true, false); 2]);
    Server::start(&workspace, "results").track_and_save("--absent 10..30");
    assert_eq!(pages(), [(false, true); 2]);
    workspace.run("clip.mp4 --out-dir results").ok();
    assert_eq!(pages(), [(true, false); 2]);
}

#[test]
fn zones_and_a_scale_are_applied_to_the_whole_folder_and_survive_the_batch() {
    let workspace = Workspace::with_clip();
    for name in ["a", "b"] {
        workspace.copy("clip.mp4", format!("clips/{name}.mp4"));
    }
    workspace.ffmpeg("-i clip.mp4 -vf scale=240:180 clips/small.mp4");
    // A count that is wrong makes this run the first to be reviewed.
    workspace.write("results/a.tracked.toml", "objects = 2");
    workspace.write("results/b.tracked.toml", "zone = 'left=rect:0,0,9,9'\nabsent = '58..59'");
    workspace.run("clips --out-dir results --no-video").ok();
    let server = Server::start(&workspace, "results");
    server.track_and_save("--zone left=rect:0,0,320,240 --scale 10 --unit cm --roi 0,0,318,240");
    let ending = server.ending_of(&server.post("runs/0/share", json!({"parts": ["zones", "scale"]})).json());
    assert!(ending["error"].as_str().unwrap().contains("small.mp4: its picture has another size"), "{ending}");

    let (rows, settings) =
        (workspace.rows("results/summary.csv"), &workspace.json("results/b.tracked.json")["settings"]);
    assert_eq!([&rows[1]["left_time_s"], &rows[1]["unit"], &rows[2]["left_time_s"]], ["1.9", "cm", ""]);
    assert!(settings["roi"].is_null() && settings["absent"] == json!(["58..59"]), "{settings}");
    assert!(workspace.run("clips --out-dir results --no-video").ok().stderr.contains("0 tracked, 3 already done"));
}

#[test]
fn a_correction_that_is_newer_than_its_result_opens_as_pending() {
    let workspace = Workspace::with_clip();
    workspace.run("clip.mp4 --out-dir results --no-video").ok();
    workspace.write("results/clip.tracked.toml", "zone = 'nest=circle:9,9,9'");
    let server = Server::start(&workspace, "results");
    assert_eq!(server.get("runs").json()["runs"][0]["state"], "pending");
    server.track_and_save("");
    assert_eq!(workspace.rows("results/summary.csv")[0]["nest_entries"], "0");
}
