//! `kaltrack VIDEO`: one input.

use super::advice::advice;
use super::config::Config;
use super::names::{json_ending, making_room, named_after};
use super::terminal::Terminal;
use super::{STOP, catch_interrupts, deliver, flags, is_stdout, verdict, with_backup};
use crate::error::usage;
use crate::files::{has_extension, refuse_to_replace};
use crate::output::json;
use crate::pipeline::{Job, Watch, recording};
use anyhow::{Result, ensure};
use clap::ArgMatches;
use std::path::Path;

pub(super) fn run(matches: &ArgMatches, terminal: &Terminal) -> Result<()> {
    let config = Config::new(matches)?;
    terminal.hush(config.is_set("quiet"));
    let inputs = flags::files(matches, "INPUT");
    let (out, json) = (flags::file(matches, "out"), flags::file(matches, "json"));
    config.jobs()?;
    catch_interrupts()?;
    if let Some(out_dir) = flags::file(matches, "out-dir") {
        super::caller::tell_result(out_dir);
        return super::batch::run(&inputs, out_dir, &config, matches, terminal);
    }
    let (given, settings) = (inputs[0], config.settings_for(inputs[0])?);
    ensure!(inputs.len() == 1 || settings.join, too_many(&inputs));
    ensure!(flags::text(matches, "shard").is_none(), usage!("--shard needs --out-dir DIR"));
    ensure!(out.is_none() || !flags::is_set(matches, "no-video"), usage!("--out and --no-video contradict each other"));
    let (input, settings) = recording(&inputs, &settings)?;
    let input = input.as_path();
    super::config::check_sheets([&settings].into_iter())?;

    let wants_video = out.is_some() || json.is_none() && !config.is_set("no-video");
    let video = wants_video.then(|| out.map_or_else(|| named_after(given, ".tracked.mp4"), Path::to_path_buf));
    let is_json_named = json.is_some();
    let json = json
        .map(Path::to_path_buf)
        .or(out.map(|out| out.with_extension(if settings.compress { "json.gz" } else { "json" })))
        .unwrap_or_else(|| named_after(given, json_ending(settings.compress)));
    let job = Job {
        input,
        settings: &settings,
        video,
        json: Some(json).filter(|path| !is_stdout(path)),
        scene: None,
        keeps_earlier: false,
    };
    out.into_iter().try_for_each(|out| refuse_to_replace(out, [input]).and_then(|()| check_video_name(out)))?;
    job.video.iter().chain(&job.json).try_for_each(|output| refuse_to_replace(output, config.typed_file()))?;

    job.json.iter().try_for_each(|json| refuse_to_replace(json, [input]).and_then(|()| super::refuse_footage(json)))?;

    let work = || {
        with_backup(job.json.as_deref().filter(|_| !is_json_named), "kaltrack", terminal, || {
            let bar = terminal.bar(&given.file_name().unwrap_or_default().to_string_lossy());
            job.run(Watch { stop: &STOP, report: &|event| terminal.show(&bar, event) })
        })
    };
    let trajectory = if out.is_none() && !is_json_named { making_room(given, terminal, work) } else { work() }?;
    if job.json.is_none() {
        deliver(None, |out| json::write(&trajectory, out))?;
    }
    job.json.as_deref().into_iter().for_each(super::caller::tell_result);
    terminal.summarise(&trajectory);
    let is_interrupted = STOP.load(std::sync::atomic::Ordering::Relaxed);
    let video = job.video.iter().filter(|_| !is_interrupted);
    let written: Vec<_> = video.chain(&job.json).map(|path| path.to_string_lossy()).collect();
    if !written.is_empty() {
        terminal.note(&format!("wrote {}", written.join(" and ")));
    }
    // No flag mends a run that was interrupted.
    let advice = if is_interrupted { Vec::new() } else { advice(&trajectory, &settings, matches) };
    verdict::conclude(terminal, &trajectory, &settings, &advice);
    Ok(())
}

/// A second word is more often a mistyped subcommand or flag than a second video.
fn too_many(inputs: &[&Path]) -> anyhow::Error {
    let Some(missing) = inputs.iter().find(|input| !input.exists()) else {
        return usage!("several inputs need --out-dir DIR, or --join if they are the parts of one recording");
    };
    let (word, command) = (missing.to_string_lossy(), flags::command());
    let is_near = |name: &&str| strsim::damerau_levenshtein(name, &word) <= 2;
    match command.get_subcommands().map(clap::Command::get_name).find(is_near) {
        Some(name) => usage!("{word:?} is neither a file nor a subcommand; did you mean {name}?"),
        None => usage!("there is no file {word:?}; an output needs --out FILE, and several inputs --out-dir DIR"),
    }
}

pub(super) fn check_video_name(out: &Path) -> Result<()> {
    ensure!(
        has_extension(out, &["mp4", "m4v", "mov", "mkv"])
            || out.is_dir()
            || out.exists() && !out.is_file() && !is_stdout(out),
        usage!("--out {} must end in .mp4, .mov or .mkv; for the trajectory use --json", out.display())
    );
    Ok(())
}
