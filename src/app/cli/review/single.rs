//! One recording, saved where `kaltrack VIDEO` would put it, with a config file that repeats it.

use crate::app::cli::config::Config;
use crate::app::cli::names::{json_ending, named_after, unnamed_output};
use crate::app::cli::shell::{command_line, operand};
use crate::app::cli::terminal::Terminal;
use crate::app::cli::{STOP, flags};
use crate::app::review::{Receipt, Run, Store};
use crate::error::usage;
use crate::files::{
    CONFIG_BYTES, Destination, back_up_unless_ours, backup_warning, is_json, read_text, refuse_to_replace, sibling,
};
use crate::math::number_format::counted;
use crate::output::json;
use crate::pipeline::{recorded_parts, recording};
use crate::settings::{Settings, edit_config};
use crate::trajectory::Trajectory;
use crate::video::Source;
use anyhow::{Result, bail, ensure};
use clap::ArgMatches;
use std::path::{Component, Path, PathBuf};

pub(super) struct Single {
    run: Run,
    /// As they were given.
    inputs: Vec<PathBuf>,
    /// The TOML file that `--config` named, which other videos may use too, and what it gave when last read or written.
    shared_config: Option<(PathBuf, Settings)>,
    /// What the video's own config file gave when it was last read or written.
    own_settings: Settings,
    /// What that file holds, as far as this review knows. It may not have started from it.
    own_text: String,
}

impl Single {
    /// Without `--config`, it goes on from what an earlier review saved, or without flags too, from the stored result.
    pub fn open(inputs: &[&Path], matches: &ArgMatches, terminal: &Terminal) -> Result<Self> {
        refuse_trajectory(inputs[0])?;
        let own_config = unnamed_output(inputs[0], ".tracked.toml");
        let has_config = flags::file(matches, "config").is_some();
        let resumes = own_config.is_file() && !has_config;
        let config = Config::with_default(matches, resumes.then_some(&own_config))?;
        let mut settings = config.settings_for(inputs[0])?;
        let names = [settings.compress, true, false].map(|compress| unnamed_output(inputs[0], json_ending(compress)));
        let json = names.iter().find(|json| json.is_file()).unwrap_or(&names[0]).clone();
        let is_bare = !has_config
            && !flags::is_set(matches, "only-flags")
            && flags::entries(matches).iter().all(|entry| entry.key == "join");
        let mut source = resumes.then_some(&own_config);
        if let Some(stored) = (resumes || is_bare).then(|| recorded_settings(&json, inputs[0])).flatten() {
            // A config file does not name the parts of a recording, but its result does.
            let (join, parts) = (settings.join || stored.join, stored.parts.clone());
            source = source.or((stored != settings).then_some(&json));
            settings = Settings { join, parts, ..if resumes { settings } else { stored } };
        }
        let (input, settings) = recording(inputs, &settings)?;
        // A file that cannot be read is refused here, rather than in the browser.
        Source::open(&input, &Settings { start: None, end: None, ..settings.clone() }, &STOP)?;
        if let Some(source) = source {
            terminal.note(&format!("going on from the settings in {}", source.display()));
        }
        let shared = config.typed_file().filter(|_| !resumes);
        Ok(Self {
            inputs: inputs.iter().map(PathBuf::from).collect(),
            shared_config: shared.map(|path| anyhow::Ok((path.into(), settings_in(path, inputs[0])?))).transpose()?,
            own_settings: if resumes { settings_in(&own_config, inputs[0])? } else { Settings::default() },
            own_text: text_of(&sibling(&json, "toml")).unwrap_or_default(),
            run: Run {
                name: title(&input, &settings),
                video: sibling(&json, "mp4"),
                json,
                input,
                settings,
                state: String::new(),
                is_corrected: false,
                is_pending: false,
                has_video: true,
            },
        })
    }

    /// The video's own config says everything at its top.
    fn draft_own_config(&self, wanted: &Settings, notes: &mut Vec<String>) -> Result<Destination> {
        let (path, input) = (sibling(&self.run.json, "toml"), &self.inputs[0]);
        let stored = settings_in(&path, input);
        if stored.as_ref().ok() != Some(&self.own_settings)
            && let Some(copy) = back_up_unless_ours(&path, "\0")?
        {
            notes.push(format!("{} held other settings; a copy is kept as {}.", path.display(), copy.display()));
        }
        let texts = match stored {
            Ok(stored) => {
                let text = text_of(&path)?;
                vec![edit_config(&text, None, &stored, wanted)?, for_video(&text, &path, input, &stored, wanted)?]
            }
            Err(_) => vec![edit_config("", None, &Settings::default(), wanted)?],
        };
        first_that_gives(wanted, &path, input, texts)
    }

    /// What is about this video alone goes under its name, and so does every change once other videos have tables.
    fn draft_shared_config(&self, path: &Path, last_seen: &Settings, wanted: &Settings) -> Result<Destination> {
        let input = &self.inputs[0];
        let (text, stored) = (text_of(path)?, settings_in(path, input)?);
        ensure!(stored == *last_seen, "it was edited while this page was open");
        let mut texts = vec![for_video(&text, path, input, &stored, wanted)?];
        if Config::read(path)?.idle_patterns(&[input]).next().is_none() {
            let Settings { marks, absences, acceptances, start, end, .. } = stored.clone();
            let rig = Settings { marks, absences, acceptances, start, end, ..wanted.clone() };
            texts.insert(0, for_video(&edit_config(&text, None, &stored, &rig)?, path, input, &rig, wanted)?);
        }
        first_that_gives(wanted, path, input, texts)
    }
}

impl Store for Single {
    fn folder(&self) -> Option<&Path> {
        None
    }

    fn runs(&self) -> &[Run] {
        std::slice::from_ref(&self.run)
    }

    fn refresh(&mut self, _: usize) -> Result<()> {
        let path = sibling(&self.run.json, "toml");
        let text = text_of(&path).unwrap_or_default();
        if std::mem::replace(&mut self.own_text, text) != self.own_text && !self.own_text.is_empty() {
            self.own_settings = settings_in(&path, &self.inputs[0])?;
            let Settings { join, parts, .. } = self.run.settings.clone();
            self.run.settings = Settings { join, parts, ..self.own_settings.clone() };
        }
        Ok(())
    }

    fn save(&mut self, _: usize, settings: &Settings, trajectory: &Trajectory) -> Result<Receipt> {
        let (path, wanted, mut notes) = (&self.run.json, for_config(settings.clone()), Vec::new());
        let inputs = [&self.run.input].into_iter().chain(&settings.parts).chain(&settings.mask);
        for output in [path, &sibling(path, "toml")] {
            refuse_to_replace(output, inputs.clone().map(PathBuf::as_path))?;
        }
        let destination = Destination::claim(path)?;
        destination.write(|out| json::write(trajectory, out))?;
        let shared = self.shared_config.as_ref().and_then(|(shared, last_seen)| {
            let note = |why: &anyhow::Error| {
                notes.push(format!("The settings were not saved in {}: {why:#}.", shared.display()))
            };
            self.draft_shared_config(shared, last_seen, &wanted).inspect_err(note).ok()
        });
        let is_own = shared.is_none();
        let config = shared.map_or_else(|| self.draft_own_config(&wanted, &mut notes), Ok)?;
        notes.extend(back_up_unless_ours(path, "kaltrack")?.map(|copy| backup_warning(path, &copy)));

        let files = vec![("Trajectory", path.display().to_string()), ("Settings", config.name().display().to_string())];
        let mut words: Vec<String> = match &self.inputs[..] {
            [first] if first.is_file() => {
                [first].into_iter().chain(&settings.parts).map(|part| operand(part)).collect()
            }
            given => given.iter().map(|input| operand(input)).collect(),
        };
        words.extend(settings.join.then(|| "--join".into()));
        words.extend(["--config".into(), operand(config.name())]);
        // Otherwise the command would take the name that another video's results have.
        if self.run.video != named_after(&self.inputs[0], ".tracked.mp4") {
            words.extend(["--out".into(), operand(&self.run.video)]);
        }
        // The settings first: they are the user's work, and the trajectory can be made again from them.
        config.commit()?;
        match &mut self.shared_config {
            Some((_, last_seen)) if !is_own => *last_seen = wanted,
            _ => self.own_settings = wanted,
        }
        self.own_text = text_of(&sibling(path, "toml")).unwrap_or_default();
        destination.commit()?;
        self.run.settings = settings.clone();
        Ok(Receipt { files, notes, command: command_line(words) })
    }
}

/// It would be taken for a video that cannot be decoded.
fn refuse_trajectory(input: &Path) -> Result<()> {
    let Some(video) = is_json(input).then(|| json::read_video(input)).flatten() else { return Ok(()) };
    let command = command_line(["review", &operand(video.path.as_ref()), "--config", &operand(input)]);
    Err(usage!("{} is a trajectory; name its video too: {command}", input.display()))
}

fn recorded_settings(json: &Path, input: &Path) -> Option<Settings> {
    let recorded = Settings::from_record(&json::read(json).ok()?.settings).ok()?;
    Some(Settings { parts: recorded_parts(input, &recorded), ..recorded })
}

fn title(input: &Path, settings: &Settings) -> String {
    let name = input.file_name().unwrap_or(input.as_os_str()).to_string_lossy();
    match settings.parts.len() {
        0 => name.into(),
        more => format!("{name} and {}", counted(more, "more part")),
    }
}

/// The parts of a recording are named in the command instead.
fn for_config(settings: Settings) -> Settings {
    Settings { join: false, parts: Vec::new(), strict: false, compress: false, ..settings }
}

fn text_of(config: &Path) -> Result<String> {
    Ok(if config.exists() { read_text(config, CONFIG_BYTES)? } else { String::new() })
}

fn settings_in(config: &Path, input: &Path) -> Result<Settings> {
    if config.exists() { Config::read(config)?.settings_for(input).map(for_config) } else { Ok(Settings::default()) }
}

fn for_video(text: &str, config: &Path, input: &Path, stored: &Settings, wanted: &Settings) -> Result<String> {
    edit_config(text, Some(&pattern_for(input, config)?), stored, wanted)
}

/// The input's path from the config's folder, or else with the folder that it is in: videos often share a name.
fn pattern_for(input: &Path, config: &Path) -> Result<String> {
    let (input, config) = (std::path::absolute(input)?, std::path::absolute(config)?);
    let below = config.parent().and_then(|folder| input.strip_prefix(folder).ok());
    let count = below.map_or(2, |below| below.components().count().max(1));
    let names = input.components().rev().take_while(|part| matches!(part, Component::Normal(_))).take(count);
    let mut names: Vec<_> = names.map(|name| globset::escape(&name.as_os_str().to_string_lossy())).collect();
    names.reverse();
    Ok(names.join("/"))
}

/// A draft of the first text that the command line reads as these very settings.
fn first_that_gives(wanted: &Settings, config: &Path, input: &Path, texts: Vec<String>) -> Result<Destination> {
    let destination = Destination::claim(config)?;
    for text in texts {
        destination.write(|out| Ok(out.write_all(text.as_bytes())?))?;
        if settings_in(destination.draft_path(), input).is_ok_and(|read| read.record() == wanted.record()) {
            return Ok(destination);
        }
    }
    bail!("the patterns in {} would override these settings", config.display())
}
