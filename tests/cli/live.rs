//! `kaltrack live` on files, on pipes that ffmpeg feeds, and on loopback servers that these tests start.

use crate::scene::*;
use crate::workspace::*;
use serde_json::{Value, json};
use std::io::{BufRead, BufReader, Lines, Write};
use std::net::{TcpListener, TcpStream};
use std::process::{Child, ChildStdout, Command, Stdio};

const PASSWORD: &str = "hunter2";

fn parsed(run: &Run) -> Vec<Value> {
    run.stdout.lines().map(|line| serde_json::from_str(line).unwrap()).collect()
}

/// Renders a scene and reads it as a file.
fn lines_of(frames: usize, flags: &str, scene: impl Fn(usize) -> Picture) -> (Vec<Value>, Workspace) {
    let workspace = Workspace::new();
    workspace.render("clip.mp4", frames, scene);
    (parsed(&workspace.run(&format!("live clip.mp4 {flags}")).ok()), workspace)
}

/// The points of one id, as a track.
fn track(lines: &[Value], id: &Value) -> Value {
    json!({"points": lines.iter().flat_map(points).filter(|point| point["id"] == *id).collect::<Vec<_>>()})
}

#[track_caller]
fn id_at(line: &Value, place: Xy) -> &Value {
    &points(line).iter().find(|point| miss(point, place) < 3.0).unwrap_or_else(|| panic!("none at {place:?}: {line}"))["id"]
}

/// A run whose lines are read as they come.
struct Running {
    child: Child,
    lines: Lines<BufReader<ChildStdout>>,
}

impl Running {
    fn start(command: &mut Command) -> Self {
        let mut child = command.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
        Self { lines: BufReader::new(child.stdout.take().unwrap()).lines(), child }
    }

    fn next(&mut self) -> Value {
        serde_json::from_str(&self.lines.next().expect("the lines have ended").unwrap()).unwrap()
    }

    fn interrupt(&self) {
        Run::of(Command::new("kill").args(["-INT", &self.child.id().to_string()])).ok();
    }

    fn finish(self) -> Run {
        let stdout = self.lines.map(|line| line.unwrap() + "\n").collect();
        let output = self.child.wait_with_output().unwrap();
        Run { status: output.status.code(), stdout, stderr: String::from_utf8(output.stderr).unwrap() }
    }
}

/// Runs on what ffmpeg writes with these arguments.
fn piped(workspace: &Workspace, feed: &str, flags: &str) -> (Running, Child) {
    let mut ffmpeg = workspace.program("ffmpeg", &format!("-v quiet -nostdin {feed} -"));
    let mut ffmpeg = ffmpeg.stdout(Stdio::piped()).spawn().unwrap();
    let mut live = workspace.program(KALTRACK, &format!("live - {flags}"));
    (Running::start(live.stdin(ffmpeg.stdout.take().unwrap())), ffmpeg)
}

fn listen() -> (TcpListener, String) {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let address = listener.local_addr().unwrap().to_string();
    (listener, address)
}

/// Takes a request, and gives its text.
fn accept(listener: &TcpListener) -> (TcpStream, String) {
    let (socket, mut request) = (listener.accept().unwrap().0, String::new());
    let mut reader = BufReader::new(&socket);
    while !request.ends_with("\r\n\r\n") && reader.read_line(&mut request).unwrap_or(0) > 0 {}
    (socket, request)
}

/// A server that gives this answer to every request.
fn answering(answer: impl Into<Vec<u8>>) -> String {
    let ((listener, address), answer) = (listen(), answer.into());
    std::thread::spawn(move || {
        loop {
            let _ = accept(&listener).0.write_all(&answer);
        }
    });
    address
}

#[test]
fn every_frame_of_a_file_has_its_line_with_units_and_zone_events() {
    let place = |frame: usize| (30.0 + 2.0 * frame as f64, 100.0);
    let flags = "--zone mid=rect:151,50,60,100 --scale 10 --unit cm --roi 10,20,300,200";
    let (lines, _) = lines_of(120, flags, |frame| Picture::floor().disc(place(frame), 9.0, DARK));
    assert_eq!(lines.iter().map(frame_of).collect::<Vec<_>>(), (0..120).collect::<Vec<_>>());
    assert_follows(&track(&lines, &json!(1)), 30..120, 1.0, place);
    let (line, point) = (&lines[100], &lines[100]["points"][0]);
    assert_eq!((&point["status"], &line["dropped"]), (&json!("measured"), &json!(0)));
    assert_near(&line["t"], 100.0 / 30.0, 1e-5);
    assert_near(&point["vx"], 60.0, 0.05);
    assert_near(&point["world"]["x"], 23.0, 0.01);
    assert_near(&point["world"]["y"], 13.9, 0.01);
    assert_near(&point["world"]["vx"], 6.0, 0.05);
    let eventful: Vec<_> = lines.iter().filter(|line| line["events"] != json!([])).collect();
    let [enter, leave] = eventful[..] else { panic!("{eventful:?}") };
    assert_eq!((frame_of(enter), &enter["events"]), (61, &json!([{"id": 1, "zone": "mid", "event": "enter"}])));
    assert_eq!(leave["events"], json!([{"id": 1, "zone": "mid", "event": "leave"}]));
    assert!((91..=92).contains(&frame_of(leave)), "{leave}");
}

#[test]
fn an_animal_that_rests_for_most_of_the_run_is_kept_among_things_like_it() {
    let place = |frame: usize| wander(frame.min(45) + frame.saturating_sub(400));
    let fixtures = Picture::floor().disc((30.0, 25.0), 9.0, DARK).disc((290.0, 215.0), 9.0, DARK);
    let (lines, _) = lines_of(440, "", |frame| fixtures.clone().disc(place(frame), 9.0, DARK));
    let track = track(&lines, &json!(1));
    assert_follows(&track, 30..440, 3.0, place);
    assert!((30..440).all(|frame| status_at(&track, frame) == "measured"));
}

#[test]
fn a_body_is_taken_up_once_the_samples_show_one() {
    let scene = |frame| crate::bodies::animal(Picture::floor(), wander(frame), (20.0, 9.0), 0.0, DARK);
    let (lines, workspace) = lines_of(300, "--json out.json", scene);
    assert_follows(&track(&lines, &json!(1)), 30..300, 3.0, wander);
    assert_eq!(workspace.json("out.json")["settings"]["chosen"]["detector"], "body");
}

#[test]
fn an_animal_that_sits_from_the_start_is_found_on_the_users_word_or_once_it_moves() {
    let (workspace, place) = (Workspace::new(), |frame: usize| wander(frame.saturating_sub(110)));
    workspace.render("clip.mp4", 140, |frame| Picture::floor().disc(place(frame), 9.0, DARK));
    let untold = track(&parsed(&workspace.run("live clip.mp4").ok()), &json!(1));
    assert_eq!(status_at(&untold, 100), "absent");
    assert_follows(&untold, 130..140, 3.0, place);
    let run = workspace.run("live clip.mp4 --objects 1").ok();
    assert_follows(&track(&parsed(&run), &json!(1)), 30..140, 3.0, place);
    assert!(run.stderr.contains("has not moved"), "{}", run.stderr);
}

#[test]
fn an_object_that_is_gone_has_no_point_and_comes_back_under_its_id() {
    let scene =
        |frame: usize| if (10..50).contains(&frame) || frame >= 90 { wanderer(frame) } else { Picture::floor() };
    let (lines, _) = lines_of(120, "--zone all=rect:0,0,320,240", scene);
    let track = track(&lines, &json!(1));
    assert_follows(&track, (20..50).chain(100..120), 2.0, wander);
    assert_eq!([5, 52, 80].map(|frame| status_at(&track, frame)), ["absent", "predicted", "absent"]);
    let events = lines.iter().flat_map(|line| line["events"].as_array().unwrap()).map(|event| &event["event"]);
    assert_eq!(events.collect::<Vec<_>>(), ["enter", "leave", "enter"]);
}

const PAIR: [fn(usize) -> Xy; 2] = [
    |frame| (40.0 + 2.5 * frame as f64, 60.0 + frame as f64),
    |frame| (280.0 - 2.5 * frame as f64, 70.0 + frame as f64),
];

fn pair(frame: usize) -> Picture {
    Picture::floor().disc(PAIR[0](frame), 8.0, DARK).disc(PAIR[1](frame), 9.0, DARK)
}

#[test]
fn objects_keep_their_ids_through_a_crossing_and_into_the_trajectory() {
    let workspace = Workspace::new();
    workspace.render("clip.mp4", 90, pair);
    for flags in ["--objects 2", "--objects auto", "--objects 2 --point 2=40,60"] {
        let lines = parsed(&workspace.run(&format!("live clip.mp4 {flags} --json out.json")).ok());
        let result = workspace.json("out.json");
        assert_eq!((points(&lines[89]).len(), tracks(&result).len()), (2, 2), "{flags}");
        for place in PAIR {
            let id = id_at(&lines[30], place(30));
            assert_follows(&track(&lines, id), 30..90, 4.0, place);
            assert_eq!(&track_at(&result, 80, place(80))["id"], id, "{flags}");
        }
        assert!(!flags.contains("--point") || id_at(&lines[30], PAIR[0](30)) == 2);
    }
}

#[test]
fn a_mark_on_the_first_frame_picks_and_names_the_object() {
    let workspace = Workspace::new();
    let other = |frame: usize| (280.0 - 3.0 * frame as f64, 200.0);
    workspace
        .render("clip.mp4", 60, |frame| Picture::floor().badge(PAIR[0](frame), 12.0, 7).disc(other(frame), 14.0, DARK));
    for (flags, first) in [("--point ann=40,60", 0), ("--box ann=28,48,24,24", 0), ("--start 8 --point ann=60,68", 8)] {
        let lines = parsed(&workspace.run(&format!("live clip.mp4 {flags} --json out.json")).ok());
        assert_follows(&track(&lines, &json!(1)), first..60, 4.0, PAIR[0]);
        assert!(lines.iter().all(|line| points(line).len() == 1 && line["points"][0]["name"] == "ann"));
        let result = workspace.json("out.json");
        assert_follows(&result["tracks"][0], first..60, 4.0, PAIR[0]);
        assert_eq!(result["tracks"][0]["name"], "ann");
    }
}

#[test]
fn a_marked_animal_among_fixtures_is_a_body_from_the_first_frame_on() {
    let place = |frame: usize| (100.0 + 2.0 * frame.saturating_sub(40) as f64, 120.0);
    let fixtures = Picture::floor().disc((30.0, 25.0), 9.0, DARK).disc((290.0, 215.0), 9.0, DARK);
    let scene = |frame| fixtures.clone().disc(place(frame), 9.0, DARK);
    let (lines, workspace) = lines_of(70, "--point 104,118 --json out.json", scene);
    assert_follows(&track(&lines, &json!(1)), 0..70, 1.5, place);
    assert_eq!(workspace.json("out.json")["settings"]["chosen"]["detector"], "body");
}

#[test]
fn each_arena_has_its_own_animal_and_an_empty_one_keeps_its_id_free() {
    let well = |index: usize| (85.0 + 150.0 * (index % 2) as f64, 62.0 + 116.0 * (index / 2) as f64);
    let place = |index: usize, frame: usize| {
        let (sin, cos) = (frame as f64 / 12.0 + index as f64).sin_cos();
        (well(index).0 + 28.0 * cos, well(index).1 + 28.0 * sin)
    };
    let plate = (0..4).fold(Picture::floor().lit(0.6), |plate, index| plate.disc(well(index), 50.0, [200.0; 3]));
    let scene = |frame| [0, 2, 3].iter().fold(plate.clone(), |own, &index| own.disc(place(index, frame), 5.0, DARK));
    let (lines, workspace) = lines_of(75, "--arenas 2x2 --json out.json", scene);
    assert_eq!(points(&lines[74]).len(), 3);
    for ((index, name), smoothed) in
        [(0, "A1"), (2, "B1"), (3, "B2")].into_iter().zip(tracks(&workspace.json("out.json")))
    {
        let track = track(&lines, &json!(index + 1));
        assert_follows(&track, 45..75, 2.0, |frame| place(index, frame));
        assert_eq!(
            (&track["points"][0]["arena"], &smoothed["arena"], &smoothed["id"]),
            (&json!(name), &json!(name), &json!(index + 1))
        );
    }
    workspace.run("live clip.mp4 --arenas 2x2 --point 2=113,62").refused(2, &["A1", "A2"]);
}

#[test]
fn what_needs_hindsight_is_refused_with_the_reason() {
    let workspace = Workspace::with_clip();
    for flags in ["--point 5,5@10", "--absent 3..9", "--detector lines", "--model ballistic", "--bin 1s", "--out a.mp4"]
    {
        let flag = flags.split(' ').next().unwrap();
        workspace.run(&format!("live clip.mp4 {flags}")).refused(2, &[flag, "hindsight"]);
    }
    workspace.run("live clip.mp4 --json -").refused(2, &["--json"]);
    workspace.run("live clip.mp4 --json clip.mp4").refused(2, &["clip.mp4"]);
    workspace.run("live clip.mp4 --point 999,5").refused(2, &["outside"]);
    workspace.run("live concat://clip.mp4").refused(2, &["rtsp"]);
    workspace.run("live none.mp4 --json out.json").refused(1, &["none.mp4"]);
    workspace.run("live - --json out.json").refused(1, &["standard input", "no video"]);
    workspace.run("live /dev/null").refused(1, &["no camera"]);
    assert_eq!(workspace.files(), ["clip.mp4"]);
}

#[test]
fn the_end_of_a_pipe_writes_the_smoothed_trajectory() {
    let workspace = Workspace::with_clip();
    // Its clock says a frame a second, so however slow this machine is, the pipe is ahead and nothing is dropped.
    for format in ["-c:v rawvideo -f nut", "-f yuv4mpegpipe", "-c:v libx264 -f matroska"] {
        let (live, mut ffmpeg) = piped(&workspace, &format!("-r 1 -i clip.mp4 {format}"), "--fps 30 --json out.json");
        assert_follows(&track(&parsed(&live.finish().ok()), &json!(1)), 30..60, 2.0, wander);
        ffmpeg.wait().unwrap();
        let result = workspace.json("out.json");
        assert_follows(&result["tracks"][0], 15..60, 1.0, wander);
        assert_eq!((&result["complete"], &result["video"]["frames"]), (&json!(true), &json!(60)));
    }
}

#[test]
fn each_line_is_out_before_the_next_frame_is_in_and_an_interrupt_loses_none() {
    let workspace = Workspace::new();
    let mut live = Running::start(workspace.program(KALTRACK, "live - --fps 30 --json out.json").stdin(Stdio::piped()));
    let mut pipe = live.child.stdin.take().unwrap();
    writeln!(pipe, "YUV4MPEG2 W{WIDTH} H{HEIGHT} F1:1 Cmono").unwrap();
    let mut send = |frame: usize| {
        let grey: Vec<u8> = wanderer(frame).bytes(frame, 1.0).into_iter().step_by(3).collect();
        pipe.write_all(&[b"FRAME\n", &grey[..]].concat()).unwrap();
    };
    // FFmpeg studies the first few before it gives any.
    (0..10).for_each(&mut send);
    while frame_of(&live.next()) < 9 {}
    for frame in 10..40 {
        send(frame);
        assert_eq!(frame_of(&live.next()), frame);
    }
    live.interrupt();
    assert_eq!(live.finish().status, Some(130));
    let result = workspace.json("out.json");
    assert_follows(&result["tracks"][0], 20..40, 1.0, wander);
    assert_eq!(result["complete"], false);
}

#[test]
fn a_pipe_whose_picture_changes_size_ends_with_an_error_and_keeps_what_came_before() {
    let workspace = Workspace::with_clip();
    workspace.ffmpeg("-i clip.mp4 -c copy a.ts");
    for size in ["160x120", "400x300"] {
        workspace.ffmpeg(&format!("-i clip.mp4 -s {size} -c:v libx264 -preset ultrafast b.ts"));
        let (live, mut ffmpeg) = piped(&workspace, "-i concat:a.ts|b.ts -c copy -f h264", "--fps 1 --json out.json");
        let run = live.finish();
        ffmpeg.wait().unwrap();
        assert!(run.status == Some(1) && run.stderr.contains("size change"), "{}", run.stderr);
        assert!(parsed(&run).len() <= 60);
        assert_follows(&workspace.json("out.json")["tracks"][0], 15..30, 1.0, wander);
    }
}

#[test]
fn a_closed_pipe_ends_it_quietly_and_keeps_the_trajectory() {
    let workspace = Workspace::with_clip();
    let (mut live, mut ffmpeg) =
        piped(&workspace, "-stream_loop -1 -r 1 -i clip.mp4 -f yuv4mpegpipe", "--json out.json");
    live.next();
    drop(live.lines);
    let output = live.child.wait_with_output().unwrap();
    assert_eq!((output.status.code(), String::from_utf8_lossy(&output.stderr)), (Some(0), "".into()));
    assert_eq!(workspace.json("out.json")["complete"], false);
    ffmpeg.wait().unwrap();
}

#[test]
fn frames_that_cannot_be_kept_up_with_are_dropped_and_counted() {
    let workspace = Workspace::with_clip();
    // No line is read until the last frame has been sent, and their pipe holds far fewer than these.
    let feed = "-stream_loop -1 -r 1000 -i clip.mp4 -s 160x120 -frames 1200 -f yuv4mpegpipe";
    let zones = "--zone a=rect:0,0,80,120 --json out.json";
    let (live, mut ffmpeg) = piped(&workspace, feed, zones);
    assert!(ffmpeg.wait().unwrap().success());
    let run = live.finish().ok();
    let lines = parsed(&run);
    let (last, dropped) = (&lines[lines.len() - 1], 1200 - lines.len());
    assert!(dropped > 0 && run.stderr.contains(&format!("{dropped} dropped")), "{}", run.stderr);
    assert_eq!((frame_of(last), &last["dropped"]), (1199, &json!(dropped)));
    assert_warns(&workspace.json("out.json"), &format!("{dropped} frames were dropped"));
}

#[test]
fn a_stream_that_drops_is_reopened_and_its_password_is_never_shown() {
    let (workspace, (listener, address)) = (Workspace::with_clip(), listen());
    let feeds = ["320x240", "160x120"].map(|size| {
        workspace.program("ffmpeg", &format!("-v quiet -nostdin -re -i clip.mp4 -s {size} -q 2 -f mpegts -"))
    });
    std::thread::spawn(move || {
        for mut ffmpeg in feeds {
            let mut socket = loop {
                match accept(&listener) {
                    // That is ann:hunter2 in Base64.
                    (socket, request) if request.contains("YW5uOmh1bnRlcjI=") => break socket,
                    (mut socket, _) => {
                        drop(socket.write_all(b"HTTP/1.0 401 No\r\nWWW-Authenticate: Basic realm=\"a\"\r\n\r\n"))
                    }
                }
            };
            socket.write_all(b"HTTP/1.0 200 OK\r\n\r\n").unwrap();
            let _ = ffmpeg.stdout(std::os::fd::OwnedFd::from(socket)).status();
        }
        // It stays bound, so that no other test's server gets its port.
        std::mem::forget(listener);
    });
    let mut command = workspace.program(KALTRACK, &format!("live http://ann:{PASSWORD}@{address}/a --json out.json"));
    let mut live = Running::start(command.env("OPENCV_FFMPEG_DEBUG", "1").env("OPENCV_VIDEOIO_DEBUG", "1"));
    let mut lines = vec![live.next()];
    while frame_of(&lines[lines.len() - 1]) < 60 {
        lines.push(live.next());
    }
    assert!(lines.windows(2).all(|pair| number(&pair[0]["t"]) < number(&pair[1]["t"])));
    live.interrupt();
    let run = live.finish();
    assert!(run.stderr.contains("reopening") && run.stderr.contains("is back"), "{}", run.stderr);
    assert_eq!(workspace.json("out.json")["video"]["path"], format!("http://ann:***@{address}/a"));
    assert_warns(&workspace.json("out.json"), "reopening");
    assert!(![run.stdout, run.stderr, workspace.text("out.json")].concat().contains(PASSWORD));
}

#[test]
fn a_recording_on_a_server_is_read_whole_and_one_cut_short_is_an_error() {
    let workspace = Workspace::with_clip();
    workspace.ffmpeg("-i clip.mp4 -c copy clip.mkv");
    let video = workspace.bytes("clip.mkv");
    let answer = [format!("HTTP/1.0 200 OK\r\nContent-Length: {}\r\n\r\n", video.len()).as_bytes(), &video].concat();
    assert_eq!(parsed(&workspace.run(&format!("live http://{}/a", answering(&answer[..]))).ok()).len(), 60);
    let run = workspace.run(&format!("live http://{}/a --json out.json", answering(&answer[..answer.len() * 9 / 10])));
    assert!(run.status == Some(1) && run.stderr.contains("broke off"), "{}", run.stderr);
    assert_eq!(workspace.json("out.json")["complete"], false);
}

#[test]
fn no_other_url_is_opened_and_no_error_shows_the_password() {
    let (workspace, (other, elsewhere)) = (Workspace::new(), listen());
    let playlist = format!("#EXTM3U\n#EXT-X-TARGETDURATION:1\n#EXTINF:1,\nhttp://{elsewhere}/a.ts\n#EXT-X-ENDLIST\n");
    let cases = [
        ("http", format!("HTTP/1.0 302 Found\r\nLocation: http://{elsewhere}/a\r\n\r\n"), "redirects"),
        ("rtsp", format!("RTSP/1.0 302 Found\r\nCSeq: 1\r\nLocation: rtsp://{elsewhere}/a\r\n\r\n"), "redirects"),
        ("http", format!("HTTP/1.0 200 OK\r\n\r\n{playlist}"), "playlist"),
        ("http", "HTTP/1.0 401 Unauthorized\r\n\r\n".into(), "password was refused"),
        ("http", "HTTP/1.0 404 Not Found\r\n\r\n".into(), "no such stream"),
    ];
    let refused = |arguments: &str, status: i32, words: &str| {
        let run = Run::of(workspace.program(KALTRACK, arguments).env("http_proxy", format!("http://{elsewhere}")));
        assert!(!run.stderr.contains(PASSWORD) && run.stdout.is_empty(), "{}", run.stderr);
        run.refused(status, &[words]);
    };
    for (scheme, answer, words) in cases {
        refused(&format!("live {scheme}://ann:{PASSWORD}@{}/a.m3u8?pwd={PASSWORD}", answering(answer)), 1, words);
    }
    let url = format!("http://ann:{PASSWORD}@{elsewhere}/a.mp4");
    refused(&format!("{url} --json -"), 1, "only local files");
    refused(&format!("frame {url} --out a.png"), 1, "only local files");
    refused(&format!("live a.mp4 {url}"), 2, "unexpected");
    workspace.write("list.m3u8", &playlist);
    refused("live list.m3u8", 1, "list.m3u8");
    let mut live = Running::start(workspace.program(KALTRACK, "live -").stdin(Stdio::piped()));
    live.child.stdin.take().unwrap().write_all(playlist.as_bytes()).unwrap();
    live.finish().refused(1, &["standard input"]);
    other.set_nonblocking(true).unwrap();
    assert!(other.accept().is_err());
}
