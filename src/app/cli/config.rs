//! `--config`: settings from TOML or from an earlier result, under the flags.

use super::flags;
use crate::error::usage;
use crate::files::{CONFIG_BYTES, has_extension, read_text};
use crate::output::json;
use crate::settings::{Entry, KEYS, Layer, Settings, parse_toml, unknown_key};
use crate::trajectory::Trajectory;
use anyhow::{Context, Result, bail, ensure};
use clap::ArgMatches;
use globset::{GlobBuilder, GlobMatcher};
use serde_json::{Map, Value};
use std::path::{Path, PathBuf};

/// The flags that say how to run rather than what to find. They stand at the top of a config file only.
const RUN_KEYS: [&str; 4] = ["jobs", "no-video", "force", "quiet"];
/// The same, for `review`.
const SERVER_KEYS: [&str; 2] = ["port", "no-open"];
/// These differ from one command to the next, so they are flags only.
const FLAG_ONLY: [&str; 5] = ["out", "json", "out-dir", "shard", "config"];

#[derive(Default)]
pub(super) struct Config {
    path: Option<PathBuf>,
    base: Layer,
    overrides: Vec<(String, GlobMatcher, Layer)>,
    /// From the result of a recording in parts: its first part, and the settings that hold for that file alone.
    joined: Option<(PathBuf, Layer)>,
    flags: Layer,
    running: Vec<Entry>,
}

impl Config {
    pub fn new(matches: &ArgMatches) -> Result<Self> {
        Self::with_default(matches, None)
    }

    /// Reads `fallback` if there is no `--config`.
    pub fn with_default(matches: &ArgMatches, fallback: Option<&Path>) -> Result<Self> {
        let mut config = match flags::file(matches, "config").or(fallback) {
            Some(path) => Self::read(path).map_err(|error| usage!("--config {error:#}"))?,
            None => Self::default(),
        };
        config.flags = flags::layer(matches);
        Settings::from_entries(&config.flags.entries)?;
        for key in RUN_KEYS.into_iter().chain(SERVER_KEYS) {
            let given = flags::text(matches, key).or(flags::is_set(matches, key).then_some("true"));
            config.running.extend(given.map(|value| Entry::new(key, value)));
        }
        Ok(config)
    }

    /// A file alone, without flags.
    pub fn read(path: &Path) -> Result<Self> {
        let name = || path.display().to_string();
        let config = if has_extension(path, &["json", "gz"]) {
            Self::of_result(&json::read(path)?).with_context(name)?
        } else {
            Self::parse(&read_text(path, CONFIG_BYTES)?, path.parent().unwrap_or(Path::new(""))).with_context(name)?
        };
        Ok(Self { path: Some(path.into()), ..config })
    }

    fn of_result(result: &Trajectory) -> Result<Self> {
        let mut entries = Settings::recorded_entries(&result.settings);
        // A scale that one stack stated does not hold for another.
        entries.retain(|entry| result.in_force("pixel_size").is_none() || !matches!(&*entry.key, "scale" | "unit"));
        let Settings { parts, acceptances, .. } = Settings::from_entries(&entries)?;
        // What was accepted is the track as this result has it, which other flags may now move.
        entries.retain(|entry| entry.key != "accept");
        let standing = acceptances.iter().flat_map(|acceptance| crate::pipeline::as_it_stands(result, acceptance));
        entries.extend(standing.map(|acceptance| Entry::new("accept", &acceptance.value())));
        let (own, base) = entries.into_iter().partition(|entry| matches!(&*entry.key, "join" | "parts"));
        let named = Path::new(&result.video.path);
        // The first part's path is as it was typed, perhaps in another folder; those of the others are whole.
        let first = parts.first().map(|second| match named.exists() {
            true => named.into(),
            false => second.with_file_name(named.file_name().unwrap_or_default()),
        });
        Ok(Self { base: Layer::new(base), joined: first.map(|first| (first, Layer::new(own))), ..Self::default() })
    }

    fn parse(text: &str, folder: &Path) -> Result<Self> {
        if text.trim_start().starts_with('{') {
            return Self::of_result(&json::parse(text)?);
        }
        let (mut table, mut config) = (parse_toml(text)?, Self::default());
        match table.shift_remove("files") {
            None => {}
            Some(Value::Object(patterns)) => {
                for (pattern, own) in patterns {
                    let own = own
                        .as_object()
                        .with_context(|| format!("write the settings for {pattern:?} under [files.{pattern:?}]"))?;
                    let glob = GlobBuilder::new(&format!("**/{}", pattern.trim_start_matches("./")))
                        .case_insensitive(true)
                        .literal_separator(true)
                        .build()?;
                    let layer = layer(own, folder).with_context(|| format!("[files.{pattern:?}]"))?;
                    config.overrides.push((pattern, glob.compile_matcher(), layer));
                }
            }
            Some(_) => bail!("write the settings for some files under [files.\"PATTERN\"]"),
        }
        let (running, base): (Map<_, _>, _) = table.into_iter().partition(|(key, _)| is_run_key(key));
        config.running = running.iter().flat_map(|(key, value)| Entry::from_value(key, value)).collect();
        for Entry { key, value } in config.running.iter().filter(|entry| !matches!(&*entry.key, "jobs" | "port")) {
            ensure!(value == "true" || value == "false", "{key} must be true or false");
        }
        config.base = layer(&base, folder)?;
        Ok(config)
    }

    /// The settings for one input: the file's, then those of each pattern that matches, then the flags.
    pub fn settings_for(&self, input: &Path) -> Result<Settings> {
        let own = self.overrides.iter().filter(|(_, pattern, _)| is_match(pattern, input)).map(|(.., layer)| layer);
        let joined = self.joined.iter().filter(|(first, _)| same_file::is_same_file(first, input).unwrap_or(false));
        let layers = [&self.base].into_iter().chain(joined.map(|(_, layer)| layer)).chain(own).chain([&self.flags]);
        Settings::from_layers(layers)
    }

    /// The patterns that match none of the inputs, which is usually a slip.
    pub fn idle_patterns<'a>(&'a self, inputs: &'a [&Path]) -> impl Iterator<Item = &'a str> {
        self.overrides
            .iter()
            .filter(|(_, pattern, _)| !inputs.iter().any(|input| is_match(pattern, input)))
            .map(|(text, ..)| text.as_str())
    }

    /// A result may be repeated over itself, but a config that was typed is an input like any other.
    pub fn typed_file(&self) -> Option<&Path> {
        self.path.as_deref().filter(|path| !has_extension(path, &["json", "gz"]))
    }

    /// Decoding and encoding use several threads each, so by default a video gets two cores.
    pub fn jobs(&self) -> Result<usize> {
        let Some(text) = self.running("jobs") else {
            return Ok(std::thread::available_parallelism().map_or(1, |cores| (cores.get() / 2).max(1)));
        };
        text.parse()
            .ok()
            .filter(|jobs| (1..=1024).contains(jobs))
            .ok_or_else(|| usage!("--jobs {text:?} is not valid: give a count from 1 to 1024"))
    }

    /// The value of a flag that says how to run.
    pub fn running(&self, key: &str) -> Option<&str> {
        self.running.iter().rfind(|entry| entry.key == key).map(|entry| entry.value.as_str())
    }

    pub fn is_set(&self, key: &str) -> bool {
        self.running(key) == Some("true")
    }
}

/// A pattern matches the end of the input's whole path.
fn is_match(pattern: &GlobMatcher, input: &Path) -> bool {
    let input = input.components().collect::<PathBuf>();
    std::path::absolute(&input).is_ok_and(|whole| pattern.is_match(whole))
}

fn is_run_key(key: &str) -> bool {
    let key = Entry::new(key, "").key;
    RUN_KEYS.iter().chain(&SERVER_KEYS).any(|known| *known == key)
}

/// The settings of one table, which has no flags of other kinds.
fn layer(table: &Map<String, Value>, folder: &Path) -> Result<Layer> {
    for key in table.keys().map(|key| Entry::new(key, "").key) {
        ensure!(!FLAG_ONLY.contains(&key.as_str()), "{key:?} cannot be set here; give --{key} on the command line");
        ensure!(!is_run_key(&key), "{key:?} can stand only at the top of the file");
        let known = KEYS.iter().chain(&RUN_KEYS).copied().chain(["files"]);
        ensure!(KEYS.contains(&key.as_str()), unknown_key(&key, known));
    }
    Layer::of_table(table, folder)
}

/// A bad subject sheet is better told before a night's work than after it.
pub(super) fn check_sheets<'a>(all: impl Iterator<Item = &'a Settings>) -> Result<()> {
    let sheets: std::collections::BTreeSet<_> = all.filter_map(|own| own.subjects.as_deref()).collect();
    crate::table::Subjects::read(sheets).map(drop).map_err(|error| usage!("--subjects {error:#}"))
}
