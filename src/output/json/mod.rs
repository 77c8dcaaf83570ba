//! The trajectory as JSON, plain or compressed. It is streamed both ways, so that its text is never in memory.

mod layout;

use crate::files::{TRAJECTORY_BYTES, memory_bytes, open_within, text_of};
use crate::trajectory::{FORMAT, Point, Track, Trajectory, VERSION, Video};
use anyhow::{Context, Result, anyhow, bail, ensure};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use serde_json::Value;
use std::io::{self, BufRead, BufReader, Read, Write};
use std::path::Path;

/// Beyond this, whole numbers do not survive a reader that keeps them as doubles.
pub(crate) const LAST_FRAME: u64 = 1 << 53;
const GZIP_START: [u8; 2] = [0x1f, 0x8b];
/// A file up to this size that cannot be streamed is read whole, which copes with what editors do to text.
const MOST_REREAD_BYTES: u64 = 256 << 20;
const ADVICE: &str = "give the .json that kaltrack wrote";

/// The most text that is read or written. A point takes about as much memory as text, so more could not be held.
fn limit_bytes() -> u64 {
    memory_bytes().max(TRAJECTORY_BYTES)
}

/// Fails once more than the limit has passed through it.
struct Limited<T> {
    inner: T,
    left: u64,
}

impl<T> Limited<T> {
    fn new(inner: T) -> Self {
        Self { inner, left: limit_bytes() }
    }

    fn count(&mut self, bytes: usize) -> io::Result<usize> {
        let too_long =
            || io::Error::other(format!("the JSON is over {} MB, more than the memory holds", limit_bytes() >> 20));
        self.left = self.left.checked_sub(bytes as u64).ok_or_else(too_long)?;
        Ok(bytes)
    }
}

impl<T: Read> Read for Limited<T> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.inner.read(buffer).and_then(|bytes| self.count(bytes))
    }
}

impl<T: Write> Write for Limited<T> {
    fn write(&mut self, buffer: &[u8]) -> io::Result<usize> {
        self.inner.write(buffer).and_then(|bytes| self.count(bytes))
    }

    fn flush(&mut self) -> io::Result<()> {
        self.inner.flush()
    }
}

/// Refuses a trajectory that could not be read back.
pub(crate) fn write(trajectory: &Trajectory, out: &mut dyn Write) -> Result<()> {
    check(trajectory)?;
    let mut out = io::BufWriter::with_capacity(1 << 16, Limited::new(out));
    let mut serializer = serde_json::Serializer::with_formatter(&mut out, layout::PointPerLine::default());
    trajectory.serialize(&mut serializer).map_err(io::Error::from)?;
    writeln!(out)?;
    Ok(out.flush()?)
}

/// The file's text, uncompressed if it needs that.
fn open(path: &Path) -> Result<BufReader<Limited<Box<dyn Read>>>> {
    let mut file = BufReader::new(open_within(path, limit_bytes())?);
    let is_gzip = file.fill_buf().with_context(|| format!("cannot read {}", path.display()))?.starts_with(&GZIP_START);
    let text: Box<dyn Read> =
        if is_gzip { Box::new(flate2::bufread::MultiGzDecoder::new(file)) } else { Box::new(file) };
    Ok(BufReader::with_capacity(1 << 16, Limited::new(text)))
}

pub(crate) fn read(path: &Path) -> Result<Trajectory> {
    let mut text = open(path)?;
    let mut attempt = || {
        let start = text.fill_buf().map_err(unreadable)?;
        // A pipe cannot be read a second time, and the stream must be UTF-8.
        if !path.is_file() || !start.starts_with(b"{") || start.get(1) == Some(&0) {
            return parse_whole(&mut text, TRAJECTORY_BYTES)?.context("this is not a kaltrack trajectory, or too long");
        }
        match stream::<Trajectory>(open(path)?) {
            Ok(trajectory) => check(&trajectory).map(|()| trajectory),
            Err(error) if error.is_io() => Err(unreadable(error.into())),
            Err(error) => parse_whole(&mut text, MOST_REREAD_BYTES)?.ok_or_else(|| invalid(&error)),
        }
    };
    attempt().with_context(|| path.display().to_string())
}

fn stream<T: DeserializeOwned>(text: impl BufRead) -> serde_json::Result<T> {
    serde_json::from_reader(text)
}

/// What a trajectory is of, without holding its tracks. None if the file is not one.
pub(crate) fn read_video(path: &Path) -> Option<Video> {
    #[derive(Deserialize)]
    struct Head {
        format: String,
        video: Video,
    }
    let head: Head = stream(path.is_file().then(|| open(path).ok())??).ok()?;
    (head.format == FORMAT).then_some(head.video)
}

/// None if there is more than `most_bytes`.
fn parse_whole(text: &mut impl BufRead, most_bytes: u64) -> Result<Option<Trajectory>> {
    let is_binary = text.fill_buf().map_err(unreadable)?.windows(4).any(|bytes| bytes == [0; 4]);
    let mut bytes = Vec::new();
    // What is plainly no text is refused by its start.
    text.take(if is_binary { 1 << 16 } else { most_bytes + 1 }).read_to_end(&mut bytes).map_err(unreadable)?;
    (bytes.len() as u64 <= most_bytes).then(|| parse(&text_of(&bytes)?)).transpose()
}

fn unreadable(error: io::Error) -> anyhow::Error {
    match error.kind() {
        io::ErrorKind::UnexpectedEof => anyhow!("the compressed file is cut short; copy it again, or track again"),
        _ => anyhow!("cannot read it: {error}"),
    }
}

fn invalid(error: &serde_json::Error) -> anyhow::Error {
    match error.is_eof() {
        true => anyhow!("the JSON is cut short at line {}; copy it again, or track again", error.line()),
        false if error.is_data() => anyhow!("the trajectory is damaged: {error}"),
        false => anyhow!("this is not valid JSON: {error}"),
    }
}

pub(crate) fn parse(text: &str) -> Result<Trajectory> {
    #[derive(Deserialize)]
    struct Header {
        format: Option<Value>,
        version: Option<Value>,
    }
    ensure!(!text.trim().is_empty(), "the file is empty; {ADVICE}");
    ensure!(text.trim_start().starts_with('{'), "this is not a kaltrack trajectory; {ADVICE}");
    let Header { format, version } = serde_json::from_str(text).map_err(|error| invalid(&error))?;
    check_format(format.as_ref().and_then(Value::as_str), version.as_ref().and_then(Value::as_u64))?;
    let trajectory = serde_json::from_str(text).map_err(|error| invalid(&error))?;
    check(&trajectory).map(|()| trajectory)
}

fn check_format(format: Option<&str>, version: Option<u64>) -> Result<()> {
    ensure!(format == Some(FORMAT), "this JSON is not a kaltrack trajectory; {ADVICE}");
    match version {
        Some(version) if version == u64::from(VERSION) => Ok(()),
        Some(version @ 1..) => {
            bail!("format version {version} is newer than this kaltrack reads ({VERSION}); upgrade kaltrack")
        }
        _ => bail!("the trajectory has no valid format version"),
    }
}

fn check(trajectory: &Trajectory) -> Result<()> {
    check_format(Some(&trajectory.format), Some(trajectory.version.into()))?;
    ensure!(trajectory.video.fps.is_finite(), "the trajectory is damaged: its frame rate is not a number");
    for Track { id, summary, points, .. } in &trajectory.tracks {
        let in_order = points.windows(2).all(|pair| pair[0].frame < pair[1].frame && pair[0].t <= pair[1].t);
        let in_range = points.last().is_none_or(|last| last.frame <= LAST_FRAME);
        ensure!(in_order && in_range, "the trajectory is damaged: the frames of track {id} are out of order");
        // JSON has null for what is not finite, which does not read back as a number.
        let reads_back = serde_json::to_value(summary).and_then(crate::trajectory::Summary::deserialize).is_ok();
        ensure!(
            reads_back && points.iter().all(is_finite),
            "the trajectory is damaged: track {id} has a figure that is not a number"
        );
    }
    Ok(())
}

fn is_finite(point: &Point) -> bool {
    let places = point.measured.iter().chain([&point.predicted]).flat_map(|at| [at.x, at.y]);
    let world = point.world.iter().flat_map(|world| [world.x, world.y, world.vx, world.vy]);
    let scene = point.scene.iter().flat_map(|scene| [scene.x, scene.y, scene.vx, scene.vy]);
    let own = [point.t, point.x, point.y, point.vx, point.vy, point.w, point.h].into_iter().chain(point.cov);
    own.chain(point.gate.into_iter().flatten()).chain(places).chain(world).chain(scene).all(f64::is_finite)
}
