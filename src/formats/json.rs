//! The trajectory as JSON.

use crate::files::{TRAJECTORY_BYTES, Text};
use crate::trajectory::{FORMAT, Trajectory, VERSION};
use anyhow::{Context, Result, anyhow, bail, ensure};
use serde::{Deserialize, Serialize};
use serde_json::Value;
use serde_json::ser::Formatter;
use std::io::{self, Write};
use std::path::Path;

/// Beyond this, whole numbers do not survive a reader that keeps them as doubles.
pub(crate) const LAST_FRAME: u64 = 1 << 53;

pub(crate) fn write(trajectory: &Trajectory, out: &mut dyn Write) -> Result<()> {
    trajectory
        .serialize(&mut serde_json::Serializer::with_formatter(&mut *out, PointPerLine::default()))
        .map_err(io::Error::from)?;
    Ok(writeln!(out)?)
}

pub(crate) fn read(path: &Path) -> Result<Trajectory> {
    parse(&Text::read(path, TRAJECTORY_BYTES)?.content).with_context(|| path.display().to_string())
}

pub(crate) fn parse(text: &str) -> Result<Trajectory> {
    #[derive(Deserialize)]
    struct Header {
        format: Option<Value>,
        version: Option<Value>,
    }
    const ADVICE: &str = "give the .json that kaltrack wrote";
    ensure!(!text.trim().is_empty(), "the file is empty; {ADVICE}");
    ensure!(text.trim_start().starts_with('{'), "this is not a kaltrack trajectory; {ADVICE}");
    let header: Header = serde_json::from_str(text).map_err(|error| match error.is_eof() {
        true => anyhow!("the JSON is cut short at line {}; copy it again, or track again", error.line()),
        false => anyhow!("this is not valid JSON: {error}"),
    })?;
    ensure!(header.format.is_some_and(|format| format == FORMAT), "this JSON is not a kaltrack trajectory; {ADVICE}");
    match header.version.as_ref().and_then(Value::as_u64) {
        Some(version) if version == u64::from(VERSION) => {}
        Some(version @ 1..) => {
            bail!("format version {version} is newer than this kaltrack reads ({VERSION}); upgrade kaltrack")
        }
        _ => bail!("the trajectory has no valid format version"),
    }
    let trajectory: Trajectory = serde_json::from_str(text).context("the trajectory is damaged")?;
    for track in &trajectory.tracks {
        let in_order = track.points.windows(2).all(|pair| pair[0].frame < pair[1].frame && pair[0].t <= pair[1].t);
        let in_range = track.points.last().is_none_or(|last| last.frame <= LAST_FRAME);
        ensure!(in_order && in_range, "the trajectory is damaged: the frames of track {} are out of order", track.id);
    }
    Ok(trajectory)
}

/// Indents objects down to a track, and puts each point on one line, which suits both people and `grep`.
#[derive(Default)]
struct PointPerLine {
    /// For each open bracket, whether its items go on lines of their own, and whether it has any yet.
    open: Vec<(bool, bool)>,
    key: String,
    in_key: bool,
}

impl PointPerLine {
    fn open<W: ?Sized + Write>(&mut self, out: &mut W, bracket: &[u8]) -> io::Result<()> {
        let within_lines = self.open.last().is_none_or(|parent| parent.0);
        let spreads = match bracket {
            b"[" => ["tracks", "points", "warnings"].contains(&self.key.as_str()),
            _ => self.open.len() <= 2 && self.key != "video" || self.key == "summary",
        };
        self.open.push((within_lines && spreads, false));
        self.key.clear();
        out.write_all(bracket)
    }

    fn close<W: ?Sized + Write>(&mut self, out: &mut W, bracket: &[u8]) -> io::Result<()> {
        if self.open.pop() == Some((true, true)) {
            write!(out, "\n{:1$}", "", 2 * self.open.len())?;
        }
        self.key.clear();
        out.write_all(bracket)
    }

    fn item<W: ?Sized + Write>(&mut self, out: &mut W, first: bool) -> io::Result<()> {
        let depth = self.open.len();
        let Some((spreads, has_items)) = self.open.last_mut() else { return Ok(()) };
        *has_items = true;
        match (*spreads, first) {
            (true, _) => write!(out, "{}\n{:2$}", if first { "" } else { "," }, "", 2 * depth),
            (false, true) => Ok(()),
            (false, false) => out.write_all(b", "),
        }
    }
}

impl Formatter for PointPerLine {
    fn begin_array<W: ?Sized + Write>(&mut self, out: &mut W) -> io::Result<()> {
        self.open(out, b"[")
    }

    fn end_array<W: ?Sized + Write>(&mut self, out: &mut W) -> io::Result<()> {
        self.close(out, b"]")
    }

    fn begin_object<W: ?Sized + Write>(&mut self, out: &mut W) -> io::Result<()> {
        self.open(out, b"{")
    }

    fn end_object<W: ?Sized + Write>(&mut self, out: &mut W) -> io::Result<()> {
        self.close(out, b"}")
    }

    fn begin_array_value<W: ?Sized + Write>(&mut self, out: &mut W, first: bool) -> io::Result<()> {
        self.item(out, first)
    }

    fn begin_object_key<W: ?Sized + Write>(&mut self, out: &mut W, first: bool) -> io::Result<()> {
        self.key.clear();
        self.in_key = true;
        self.item(out, first)
    }

    fn begin_object_value<W: ?Sized + Write>(&mut self, out: &mut W) -> io::Result<()> {
        self.in_key = false;
        out.write_all(b": ")
    }

    fn write_string_fragment<W: ?Sized + Write>(&mut self, out: &mut W, fragment: &str) -> io::Result<()> {
        if self.in_key {
            self.key.push_str(fragment);
        }
        out.write_all(fragment.as_bytes())
    }
}
