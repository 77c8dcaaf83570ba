//! A scratch folder in which to make inputs and run the program.

use crate::scene::{Picture, Xy, encode, wanderer};
use serde_json::Value;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

pub const KALTRACK: &str = env!("CARGO_BIN_EXE_kaltrack");

pub struct Workspace(tempfile::TempDir);

pub struct Run {
    pub status: Option<i32>,
    pub stdout: String,
    pub stderr: String,
}

impl Run {
    pub fn of(command: &mut Command) -> Self {
        let output = command.stdin(Stdio::null()).output().unwrap();
        let text = |bytes| String::from_utf8_lossy(bytes).into_owned();
        Self { status: output.status.code(), stdout: text(&output.stdout), stderr: text(&output.stderr) }
    }

    #[track_caller]
    pub fn ok(self) -> Self {
        assert_eq!(self.status, Some(0), "{}", self.stderr);
        self
    }

    /// The run failed with this status, in one line that has all these words.
    #[track_caller]
    pub fn refused(self, status: i32, words: &[&str]) {
        assert_eq!(self.status, Some(status), "{}", self.stderr);
        let errors: Vec<_> = self.stderr.lines().filter(|line| !line.starts_with("auto chose")).collect();
        assert!(errors.len() == 1 && errors[0].starts_with("error: "), "{}", self.stderr);
        assert!(words.iter().all(|word| errors[0].contains(word)), "{words:?} are not all in: {}", errors[0]);
    }

    #[track_caller]
    pub fn json(self) -> Value {
        serde_json::from_str(&self.ok().stdout).unwrap()
    }
}

impl Workspace {
    pub fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    /// With `clip.mp4`, two seconds of the wanderer.
    pub fn with_clip() -> Self {
        static CLIP: std::sync::LazyLock<Vec<u8>> = std::sync::LazyLock::new(|| {
            let maker = Workspace::new();
            maker.render("clip.mp4", 60, wanderer);
            maker.bytes("clip.mp4")
        });
        let workspace = Self::new();
        workspace.write("clip.mp4", &*CLIP);
        workspace
    }

    pub fn path(&self, name: impl AsRef<Path>) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: impl AsRef<Path>, content: impl AsRef<[u8]>) {
        std::fs::create_dir_all(self.path(&name).parent().unwrap()).unwrap();
        std::fs::write(self.path(name), content).unwrap();
    }

    pub fn copy(&self, from: &str, to: impl AsRef<Path>) {
        self.write(to, self.bytes(from));
    }

    pub fn bytes(&self, name: &str) -> Vec<u8> {
        std::fs::read(self.path(name)).unwrap()
    }

    pub fn text(&self, name: &str) -> String {
        String::from_utf8(self.bytes(name)).unwrap()
    }

    pub fn json(&self, name: &str) -> Value {
        serde_json::from_str(&self.text(name)).unwrap()
    }

    /// Each row of a CSV file, by its header.
    pub fn rows(&self, name: &str) -> Vec<std::collections::HashMap<String, String>> {
        csv::Reader::from_path(self.path(name)).unwrap().deserialize().map(Result::unwrap).collect()
    }

    /// Every file below the folder, hidden ones too.
    pub fn files(&self) -> Vec<String> {
        let files = walkdir::WalkDir::new(self.path(""))
            .sort_by_file_name()
            .into_iter()
            .flatten()
            .filter(|entry| !entry.file_type().is_dir());
        files.map(|entry| entry.path().strip_prefix(self.path("")).unwrap().to_string_lossy().into_owned()).collect()
    }

    /// The arguments are split at spaces.
    pub fn program(&self, program: impl AsRef<std::ffi::OsStr>, arguments: &str) -> Command {
        let mut command = Command::new(program);
        command.args(arguments.split_whitespace()).current_dir(self.path(""));
        command
    }

    pub fn run(&self, arguments: &str) -> Run {
        Run::of(&mut self.program(KALTRACK, arguments))
    }

    /// The JSON of a run that succeeds.
    #[track_caller]
    pub fn track(&self, arguments: &str) -> Value {
        self.run(&format!("{arguments} --json -")).json()
    }

    #[track_caller]
    pub fn ffmpeg(&self, arguments: &str) {
        Run::of(&mut self.program("ffmpeg", &format!("-v error -y {arguments}"))).ok();
    }

    pub fn probe(&self, arguments: &str) -> Value {
        Run::of(&mut self.program("ffprobe", &format!("-v error -of json {arguments}"))).json()
    }

    /// H.264 at 30 frames/s.
    pub fn render(&self, name: &str, frames: usize, scene: impl Fn(usize) -> Picture) {
        self.render_with(name, frames, 1.5, scene);
    }

    pub fn render_with(&self, name: &str, frames: usize, grain: f64, scene: impl Fn(usize) -> Picture) {
        encode(&self.path(name), frames, grain, scene);
    }

    /// The red, green and blue of each pixel of one frame.
    pub fn pixels(&self, name: &str, frame: usize) -> Vec<[u8; 3]> {
        self.ffmpeg(&format!("-i {name} -vf select=eq(n\\,{frame}) -frames:v 1 -f rawvideo -pix_fmt rgb24 frame.rgb"));
        self.bytes("frame.rgb").as_chunks().0.to_vec()
    }
}

/// Renders a scene and tracks it.
#[track_caller]
pub fn tracked(frames: usize, flags: &str, scene: impl Fn(usize) -> Picture) -> Value {
    let workspace = Workspace::new();
    workspace.render("clip.mp4", frames, scene);
    workspace.track(&format!("clip.mp4 {flags}"))
}

#[track_caller]
pub fn number(value: &Value) -> f64 {
    value.as_f64().unwrap_or_else(|| panic!("{value} is not a number"))
}

pub fn tracks(result: &Value) -> &[Value] {
    result["tracks"].as_array().unwrap()
}

#[track_caller]
pub fn points(track: &Value) -> &[Value] {
    track["points"].as_array().expect("there is no such track")
}

pub fn frame_of(point: &Value) -> usize {
    number(&point["frame"]) as usize
}

pub fn miss(point: &Value, truth: Xy) -> f64 {
    (number(&point["x"]) - truth.0).hypot(number(&point["y"]) - truth.1)
}

pub fn status_at(track: &Value, frame: usize) -> &str {
    points(track)
        .iter()
        .find(|point| frame_of(point) == frame)
        .map_or("absent", |point| point["status"].as_str().unwrap())
}

/// The track has a point in every one of these frames, within `radius` of the truth.
#[track_caller]
pub fn assert_follows(
    track: &Value,
    frames: impl IntoIterator<Item = usize>,
    radius: f64,
    truth: impl Fn(usize) -> Xy,
) {
    for frame in frames {
        let point = points(track)
            .iter()
            .find(|point| frame_of(point) == frame)
            .unwrap_or_else(|| panic!("frame {frame} has no point"));
        assert!(miss(point, truth(frame)) <= radius, "{point} is not at {:?}", truth(frame));
    }
}

/// The one track that is at this place in this frame.
#[track_caller]
pub fn track_at(result: &Value, frame: usize, place: Xy) -> &Value {
    let is_there =
        |track: &&Value| points(track).iter().any(|point| frame_of(point) == frame && miss(point, place) < 5.0);
    tracks(result).iter().find(is_there).unwrap_or_else(|| panic!("no track is at {place:?} in frame {frame}"))
}

#[track_caller]
pub fn assert_warns(result: &Value, words: &str) {
    assert!(result["warnings"].to_string().contains(words), "{words:?} is not in {}", result["warnings"]);
}

#[track_caller]
pub fn assert_near(value: &Value, expected: f64, share: f64) {
    assert!((number(value) - expected).abs() <= share * expected.abs(), "{value} is not within {share} of {expected}");
}

pub fn utf16(text: &str) -> Vec<u8> {
    format!("\u{feff}{text}").encode_utf16().flat_map(u16::to_le_bytes).collect()
}

pub fn project_file(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(name)
}
