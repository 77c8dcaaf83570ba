//! `--config`: settings from TOML or from an earlier result, under the flags.

use super::flags;
use crate::error::usage;
use crate::files::{CONFIG_BYTES, TRAJECTORY_BYTES, Text, has_extension};
use crate::formats::json;
use crate::settings::{Entry, KEYS, LISTS, Settings, unknown_key};
use anyhow::{Context, Result, bail, ensure};
use clap::ArgMatches;
use globset::{GlobBuilder, GlobMatcher};
use serde_json::{Map, Value};
use std::path::{Path, PathBuf};

/// The flags that say how to run rather than what to find. They stand at the top of a config file only.
const RUN_KEYS: [&str; 4] = ["jobs", "no-video", "force", "quiet"];
/// These differ from one command to the next, so they are flags only.
const FLAG_ONLY: [&str; 5] = ["out", "json", "out-dir", "shard", "config"];
const SCALES: &[&str] = &["scale", "ruler", "plane"];
const ARENAS: &[&str] = &["arenas", "arena"];

#[derive(Default)]
pub(super) struct Config {
    path: Option<PathBuf>,
    base: Vec<Entry>,
    overrides: Vec<(String, GlobMatcher, Vec<Entry>)>,
    flags: Vec<Entry>,
    running: Vec<Entry>,
}

impl Config {
    pub fn new(matches: &ArgMatches) -> Result<Self> {
        let mut config = match flags::file(matches, "config") {
            Some(path) => Self::read(path).map_err(|error| usage!("--config {error:#}"))?,
            None => Self::default(),
        };
        config.flags = flags::entries(matches);
        Settings::from_entries(&config.flags)?;
        for key in RUN_KEYS {
            let given = flags::text(matches, key).or(flags::is_set(matches, key).then_some("true"));
            config.running.extend(given.map(|value| Entry::new(key, value)));
        }
        Ok(config)
    }

    fn read(path: &Path) -> Result<Self> {
        let text = Text::read(path, if has_extension(path, &["json"]) { TRAJECTORY_BYTES } else { CONFIG_BYTES })?;
        let config =
            Self::parse(&text, path.parent().unwrap_or(Path::new(""))).with_context(|| path.display().to_string())?;
        Ok(Self { path: Some(path.into()), ..config })
    }

    fn parse(Text { content, guessed }: &Text, folder: &Path) -> Result<Self> {
        if content.trim_start().starts_with('{') {
            let base = Settings::recorded_entries(&json::parse(content)?.settings);
            return Settings::from_entries(&base).map(|_| Self { base, ..Self::default() });
        }
        let line_at = |offset: usize| content.bytes().take(offset).filter(|&byte| byte == b'\n').count() + 1;
        let mut table: Map<String, Value> = toml::from_str::<toml::Table>(content)
            .map(|table| table.into_iter().map(|(key, value)| (key, as_json(value))).collect())
            .map_err(|error| {
                let line = line_at(error.span().map_or(0, |span| span.start));
                let has_backslash = content.lines().nth(line - 1).is_some_and(|text| text.contains('\\'));
                let advice = if has_backslash { "; put a path with backslashes in single quotes" } else { "" };
                anyhow::anyhow!("line {line}: {}{advice}", error.message())
            })?;
        let is_ascii = Value::Object(table.clone()).to_string().is_ascii();
        ensure!(
            !guessed || is_ascii,
            "the file is not UTF-8 or UTF-16, so its accents are uncertain; save it as UTF-8"
        );
        let mut config = Self::default();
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
                    let entries = entries(own, folder, &[]).with_context(|| format!("[files.{pattern:?}]"))?;
                    config.overrides.push((pattern, glob.compile_matcher(), entries));
                }
            }
            Some(_) => bail!("write the settings for some files under [files.\"PATTERN\"]"),
        }
        (config.running, config.base) =
            entries(&table, folder, &RUN_KEYS)?.into_iter().partition(|entry| RUN_KEYS.contains(&entry.key.as_str()));
        Ok(config)
    }

    /// The settings for one input: the file's, then those of each pattern that matches, then the flags.
    pub fn settings_for(&self, input: &Path) -> Result<Settings> {
        let own = self.overrides.iter().filter(|(_, pattern, _)| is_match(pattern, input)).map(|(.., entries)| entries);
        let mut merged: Vec<&Entry> = Vec::new();
        for layer in [&self.base].into_iter().chain(own).chain([&self.flags]) {
            // A later layer's list, or its kind of scale or of arenas, takes the place of an earlier one's.
            for group in LISTS.into_iter().chain([SCALES, ARENAS]) {
                if layer.iter().any(|entry| group.contains(&entry.key.as_str())) {
                    merged.retain(|entry| !group.contains(&entry.key.as_str()));
                }
            }
            merged.extend(layer);
        }
        let settings = Settings::from_entries(merged)?;
        settings.check()?;
        Ok(settings)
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
        self.path.as_deref().filter(|path| !has_extension(path, &["json"]))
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

    fn running(&self, key: &str) -> Option<&str> {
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

fn as_json(value: toml::Value) -> Value {
    match value {
        toml::Value::Array(items) => items.into_iter().map(as_json).collect(),
        toml::Value::Table(table) => {
            Value::Object(table.into_iter().map(|(key, value)| (key, as_json(value))).collect())
        }
        toml::Value::String(text) => text.into(),
        toml::Value::Integer(number) => number.into(),
        toml::Value::Float(number) if number.is_finite() => number.into(),
        // A time of day reads as a time, and what is not finite is refused by name.
        other => other.to_string().into(),
    }
}

/// The checked entries of one table. A mask is found from the config file's folder.
fn entries(table: &Map<String, Value>, folder: &Path, also_known: &[&'static str]) -> Result<Vec<Entry>> {
    let mut entries: Vec<Entry> = table.iter().flat_map(|(key, value)| Entry::from_value(key, value)).collect();
    for Entry { key, value } in &mut entries {
        let known = || KEYS.iter().chain(also_known).copied();
        ensure!(!FLAG_ONLY.contains(&key.as_str()), "{key:?} cannot be set here; give --{key} on the command line");
        ensure!(
            !also_known.is_empty() || !RUN_KEYS.contains(&key.as_str()),
            "{key:?} can stand only at the top of the file"
        );
        ensure!(known().any(|known| known == key), unknown_key(key, known().chain(["files"])));
        let is_switch = also_known.contains(&key.as_str()) && key != "jobs";
        ensure!(!is_switch || value == "true" || value == "false", "{key} must be true or false");
        if key == "mask" {
            *value = folder.join(&value).to_string_lossy().into_owned();
        }
    }
    Settings::from_entries(entries.iter().filter(|entry| KEYS.contains(&entry.key.as_str())))?;
    Ok(entries)
}
