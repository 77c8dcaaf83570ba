//! `kaltrack live`: a line of JSON on standard output for each frame.

use super::commands::operand;
use super::config::Config;
use super::terminal::Terminal;
use super::{STOP, catch_interrupts, claim_text, flags, is_stdout, verdict};
use crate::app::live::{self, Audience, Ended, Line};
use crate::error::usage;
use crate::files::Address;
use crate::math::number_format::counted;
use crate::output::json;
use crate::platform::poll_stdout;
use anyhow::{Context, Result, ensure};
use clap::ArgMatches;
use std::io::{ErrorKind, Write};
use std::path::Path;
use std::sync::atomic::Ordering;

/// The main command's flags that `live` does not have, and why.
const REFUSED: [(&str, &str); 2] = [
    ("out", "the annotated video is drawn from the finished track; record the video, and see `kaltrack render`"),
    ("out-dir", "a results folder holds finished recordings; give --json FILE"),
];
/// How long a full pipe keeps an interrupt waiting.
const PATIENCE_MS: i32 = 50;

pub(super) fn run(matches: &ArgMatches, terminal: &Terminal) -> Result<()> {
    let (source, config, out) = (operand(matches, "SOURCE")?, Config::new(matches)?, flags::file(matches, "json"));
    terminal.hush(config.is_set("quiet"));
    for (flag, why) in REFUSED {
        ensure!(flags::file(matches, flag).is_none(), usage!("--{flag} needs hindsight: {why}"));
    }
    ensure!(!out.is_some_and(is_stdout), usage!("standard output has the lines; give --json a file's name"));
    let settings = config.settings_for(source)?;
    live::check(&settings, out.is_some())?;
    let address = Address::parse(source)?;
    let file = if let Address::File(path) = &address { path } else { source };
    let times = settings.times_files(file);
    let others = settings.mask.iter().chain(&times).map(|path| path.as_path());
    let inputs: Vec<&Path> = [file].into_iter().chain(others).chain(config.typed_file()).collect();
    catch_interrupts()?;
    let destination = claim_text(out, &inputs)?;

    let mut lines = Lines { terminal, text: Vec::new(), is_closed: false, warned: Vec::new() };
    let Ended { tracked, dropped, trajectory, failure } =
        live::track(&address, &settings, out.is_some(), &mut lines, &STOP)?;
    terminal.hush(lines.has_left());
    if tracked > 0 {
        terminal.note(&format!("{} tracked, {dropped} dropped", counted(tracked as usize, "frame")));
    }
    if let Some((mut trajectory, destination)) = trajectory.zip(destination) {
        let name = destination.name().display().to_string();
        destination.save(|out| json::write(&trajectory, out))?;
        lines.warned.extend(failure.as_ref().map(|error| format!("{error:#}")));
        trajectory.warnings.retain(|warning| !lines.warned.contains(warning) && !lines.has_left());
        terminal.summarise(&trajectory);
        terminal.note(&format!("wrote {name}"));
        verdict::conclude(terminal, &trajectory, &settings, &[]);
    }
    failure.map_or(Ok(()), Err)
}

struct Lines<'a> {
    terminal: &'a Terminal,
    text: Vec<u8>,
    is_closed: bool,
    /// The first warnings, which the closing summary need not repeat.
    warned: Vec<String>,
}

impl Audience for Lines<'_> {
    fn line(&mut self, line: &Line) -> Result<()> {
        self.text.clear();
        serde_json::to_writer(&mut self.text, line)?;
        self.text.push(b'\n');
        while poll_stdout(PATIENCE_MS).is_full {
            if STOP.load(Ordering::Relaxed) {
                return Ok(());
            }
        }
        let mut out = std::io::stdout().lock();
        let written = out.write_all(&self.text).and_then(|()| out.flush());
        self.is_closed = written.as_ref().is_err_and(|error| error.kind() == ErrorKind::BrokenPipe);
        if self.is_closed { Ok(()) } else { written.context("cannot write to standard output") }
    }

    fn warn(&mut self, text: &str) {
        const MOST_REMEMBERED: usize = 200;
        self.terminal.warn(text);
        self.warned.extend((self.warned.len() < MOST_REMEMBERED).then(|| text.into()));
    }

    fn has_left(&self) -> bool {
        self.is_closed || poll_stdout(0).has_no_reader
    }
}
