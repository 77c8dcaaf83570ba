//! Everything said on standard error: progress, notes, warnings and errors.

use super::flags;
use crate::math::number_format::{
    acceleration_text, clock_text, diffusion_text, figure_text, flights_text, swing_texts, trial_texts,
};
use crate::pipeline::Event;
use crate::trajectory::analysis::{empty_arenas_text, told_apart_text};
use crate::trajectory::{Track, Trajectory};
use clap::error::ErrorKind;
use indicatif::{MultiProgress, ProgressBar, ProgressDrawTarget, ProgressFinish, ProgressStyle};
use std::io::Write;
use std::process::ExitCode;
use std::sync::atomic::{AtomicBool, Ordering};

/// More tracks than this are only counted in the closing summary.
const MOST_LISTED: usize = 8;

/// The bars hide themselves when standard error is not a terminal.
pub(super) struct Terminal {
    quiet: AtomicBool,
    has_failed_strictly: AtomicBool,
    bars: MultiProgress,
}

/// File names and table cells may hold control characters, which a terminal would obey.
pub(super) fn printable(text: &str) -> String {
    text.chars()
        .flat_map(|letter| if letter.is_control() { letter.escape_default().collect() } else { vec![letter] })
        .collect()
}

/// Any command may be given a URL by mistake, and any message may quote an argument.
fn without_passwords(line: &str) -> String {
    let urls = super::ARGUMENTS.iter().filter_map(|word| word.to_str()).filter(|word| word.contains("://"));
    urls.fold(line.into(), |line, url| {
        let shown = crate::files::redacted(url);
        line.replace(url, &shown).replace(&url.escape_debug().to_string(), &shown)
    })
}

impl Default for Terminal {
    fn default() -> Self {
        let bars = MultiProgress::with_draw_target(super::caller::progress_target());
        Self { quiet: AtomicBool::default(), has_failed_strictly: AtomicBool::default(), bars }
    }
}

impl Terminal {
    pub fn hush(&self, quiet: bool) {
        if quiet {
            self.quiet.store(true, Ordering::Relaxed);
            self.bars.set_draw_target(ProgressDrawTarget::hidden());
        }
    }

    fn say(&self, line: &str) {
        // Nobody is left to tell if this fails.
        let _ = self
            .bars
            .suspend(|| std::io::stderr().write_all(format!("{}\n", printable(&without_passwords(line))).as_bytes()));
    }

    pub fn note(&self, line: &str) {
        if !self.quiet.load(Ordering::Relaxed) {
            self.say(line);
        }
    }

    /// Says that the verdict is `check`. With `--strict` that is a failure, so it is said even with `--quiet`.
    pub fn needs_a_look(&self, is_strict: bool, line: &str) {
        self.has_failed_strictly.fetch_or(is_strict, Ordering::Relaxed);
        if is_strict { self.say(line) } else { self.note(line) }
    }

    pub fn has_failed_strictly(&self) -> bool {
        self.has_failed_strictly.load(Ordering::Relaxed)
    }

    pub fn warn(&self, line: &str) {
        self.say(&format!("warning: {line}"));
    }

    pub fn error(&self, line: &str) {
        self.say(&format!("error: {line}"));
    }

    /// A bar that goes when it is dropped.
    pub fn bar(&self, name: &str) -> ProgressBar {
        let bar =
            self.bars.add(ProgressBar::no_length().with_finish(ProgressFinish::AndClear)).with_prefix(printable(name));
        restyle(&bar, "{prefix} {spinner}");
        bar
    }

    pub fn show(&self, bar: &ProgressBar, event: Event) {
        match event {
            Event::Stage(name, frames) => {
                let template = if frames.is_some() {
                    "{prefix} {msg} {wide_bar:.green/dim} {pos}/{len} frames, {eta} left"
                } else {
                    "{prefix} {msg} {spinner}"
                };
                restyle(bar, template);
                bar.reset();
                bar.set_length(frames.unwrap_or(0));
                bar.set_message(name);
            }
            Event::Frame => bar.inc(1),
            Event::Chose(line) => self.note(line),
        }
    }

    /// The warnings, and a line for each track.
    pub fn summarise(&self, trajectory: &Trajectory) {
        if let Some(layout) = trajectory.in_force("layout").and_then(|layout| layout.as_str()) {
            self.note(&format!("read as a table in the {layout} layout"));
        }
        let stated = |key| trajectory.in_force(key)?.as_f64().map(figure_text);
        if let Some(interval) = stated("frame_interval_s") {
            self.note(&format!("the file states {interval} s from frame to frame; --fps overrides that"));
        }
        if let Some((size, unit)) = stated("pixel_size").zip(trajectory.in_force("unit").and_then(|unit| unit.as_str()))
        {
            self.note(&format!("the file states {size} {unit} to a pixel; --scale overrides that"));
        }
        trajectory.warnings.iter().for_each(|warning| self.warn(warning));
        empty_arenas_text(trajectory).iter().for_each(|line| self.note(line));
        told_apart_text(trajectory).iter().for_each(|line| self.note(line));
        if let Some(text) = diffusion_text(trajectory).filter(|_| trajectory.tracks.len() > 1) {
            self.note(&format!("diffusion constant {text}"));
        }
        let frames = trajectory.frames_tracked();
        if trajectory.tracks.len() > MOST_LISTED {
            return self.note(&format!("{} tracks in {frames} frames", trajectory.tracks.len()));
        }
        for track in &trajectory.tracks {
            let Track { summary, points, .. } = track;
            let (measured, unit) = (track.measured_frames(), &summary.unit);
            self.note(&format!(
                "track {}: measured in {measured} of {frames} frames, predicted in {}; {} {unit} in {}, at up to {} {unit}/s",
                track.title(),
                points.len() - measured,
                figure_text(summary.distance),
                clock_text(summary.duration_s),
                figure_text(summary.peak_speed),
            ));
            if let Some(line) = acceleration_text(track) {
                self.note(&format!("  acceleration {line}"));
            }
            flights_text(track).iter().for_each(|line| self.note(&format!("  {line}")));
            swing_texts(track)
                .into_iter()
                .chain(trial_texts(track))
                .for_each(|(name, text)| self.note(&format!("  {name} {text}")));
        }
    }
}

pub(super) fn restyle(bar: &ProgressBar, template: &str) {
    if let Ok(style) = ProgressStyle::with_template(template) {
        bar.set_style(style.progress_chars("━╸─"));
    }
}

/// Prints help as it is, and a usage error as one line.
pub(super) fn explain_usage(error: &clap::Error) -> ExitCode {
    if error.kind() == ErrorKind::DisplayHelpOnMissingArgumentOrSubcommand {
        let _ = std::io::stderr().write_all(super::help::SHORT_HELP.as_bytes());
    } else if error.kind() == ErrorKind::DisplayHelp && flags::asks_for_short_help(std::env::args_os()) {
        let _ = std::io::stdout().write_all(super::help::SHORT_HELP.as_bytes());
    } else if !error.use_stderr() {
        let _ = error.print();
    } else {
        let text = error.to_string();
        // An unknown flag is hardly ever meant as a file's name, as clap's tip takes it.
        let is_noise = |part: &str| {
            ["Usage:", "For more information", "tip: to pass"].iter().any(|start| part.trim_start().starts_with(start))
        };
        let parts = text.split("\n\n").filter(|part| !is_noise(part));
        let parts: Vec<String> = parts.map(|part| part.split_whitespace().collect::<Vec<_>>().join(" ")).collect();
        Terminal::default().say(&format!("{}; see --help", parts.join("; ")));
    }
    ExitCode::from(if error.use_stderr() { super::USAGE } else { 0 })
}
