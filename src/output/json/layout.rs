//! Where the lines of the JSON break.

use serde_json::ser::Formatter;
use std::io::{self, Write};

/// Indents objects down to a track, and puts each point on one line, which suits both people and `grep`.
#[derive(Default)]
pub(super) struct PointPerLine {
    /// For each open bracket, whether its items go on lines of their own, and whether it has any yet.
    open: Vec<(bool, bool)>,
    key: String,
    in_key: bool,
}

impl PointPerLine {
    fn open<W: ?Sized + Write>(&mut self, out: &mut W, bracket: &[u8]) -> io::Result<()> {
        let within_lines = self.open.last().is_none_or(|parent| parent.0);
        let spreads = match bracket {
            b"[" => ["tracks", "points", "warnings", "doubts"].contains(&self.key.as_str()),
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
