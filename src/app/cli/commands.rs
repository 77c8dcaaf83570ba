//! The subcommands that read one file and write another.

use super::config::Config;
use super::names::{json_ending, making_room, named_after, unnamed_output};
use super::terminal::{Terminal, restyle};
use super::{STOP, catch_interrupts, claim, claim_text, deliver, flags, is_stdout, shell, verdict};
use crate::error::usage;
use crate::files::{has_extension, sibling};
use crate::math::number_format::counted;
use crate::output::annotate::{Layer, Style};
use crate::output::json;
use crate::output::report;
use crate::pipeline::{self, Event, Watch};
use crate::settings::{Moment, Settings};
use anyhow::{Context, Result, ensure};
use clap::ArgMatches;
use std::path::{Path, PathBuf};

pub(super) fn operand<'a>(matches: &'a ArgMatches, name: &str) -> Result<&'a Path> {
    flags::file(matches, name).ok_or_else(|| usage!("{name} is missing"))
}

fn output(matches: &ArgMatches, flag: &str, default: impl FnOnce() -> PathBuf) -> PathBuf {
    flags::file(matches, flag).map_or_else(default, Path::to_path_buf)
}

fn moment(matches: &ArgMatches, flag: &str) -> Result<Option<Moment>> {
    flags::text(matches, flag)
        .map(|text| text.parse().map_err(|why| usage!("--{flag} {text:?} is not valid: {why}")))
        .transpose()
}

pub(super) fn wrote(terminal: &Terminal, out: &Path) {
    if !is_stdout(out) {
        terminal.note(&format!("wrote {}", out.display()));
    }
}

pub(super) fn filter(matches: &ArgMatches, terminal: &Terminal) -> Result<()> {
    let (table, config) = (operand(matches, "TABLE")?, Config::new(matches)?);
    terminal.hush(config.is_set("quiet"));
    let settings = config.settings_for(table)?;
    let out = output(matches, "json", || named_after(table, json_ending(settings.compress)));
    let inputs: Vec<&Path> = [table].into_iter().chain(config.typed_file()).collect();
    // Claimed again after the work, so that an interrupt leaves no draft behind.
    drop(claim_text(Some(&out), &inputs)?);
    let trajectory = pipeline::filter(table, &settings)?;
    let write = || deliver(claim_text(Some(&out), &inputs)?, |out| json::write(&trajectory, out));
    if flags::file(matches, "json").is_none() { making_room(table, terminal, write) } else { write() }?;
    terminal.summarise(&trajectory);
    wrote(terminal, &out);
    let report = (!is_stdout(&out)).then(|| shell::command_line(["report", &shell::operand(&out)]));
    verdict::conclude(
        terminal,
        &trajectory,
        &settings,
        report.map(|command| format!("to see it: {command}")).as_slice(),
    );
    Ok(())
}

pub(super) fn frame(matches: &ArgMatches, terminal: &Terminal) -> Result<()> {
    let (video, config) = (operand(matches, "VIDEO")?, Config::new(matches)?);
    terminal.hush(config.is_set("quiet"));
    let out = output(matches, "out", || named_after(video, ".frame.png"));
    let (video, settings) = pipeline::recording(&flags::files(matches, "VIDEO"), &config.settings_for(video)?)?;
    let video = video.as_path();
    let inputs: Vec<&Path> = [video].into_iter().chain(settings.mask.as_deref()).collect();
    let among_stills = video.is_dir()
        && same_file::is_same_file(video, std::path::absolute(&out)?.parent().unwrap_or(video)).unwrap_or(false);
    ensure!(
        !among_stills,
        usage!("--out {} would be taken for one of the stills; choose another folder", out.display())
    );
    ensure!(has_extension(&out, &["png"]), usage!("--out {} must end in .png", out.display()));
    drop(claim(Some(&out), &inputs)?);
    let preview = pipeline::preview(video, &settings, moment(matches, "at")?, Watch { stop: &STOP, report: &|_| {} })?;
    deliver(claim(Some(&out), &inputs)?, |out| Ok(out.write_all(&preview.png)?))?;
    terminal.note(&format!(
        "wrote {}: frame {}, with {}",
        out.display(),
        preview.frame,
        counted(preview.candidates.len(), "candidate")
    ));
    let is_first = preview.frame == 0 && settings.start.is_none();
    let when = if is_first { String::new() } else { format!("@{}", preview.frame) };
    deliver(None, |out| {
        for (rect, number) in preview.candidates.iter().zip(1..) {
            let (point, corner) = (rect.centre().map(f64::round), rect.corner().map(|value| value.round() + 0.0));
            let boxed = format!("{},{},{:.0},{:.0}", corner.x, corner.y, rect.width, rect.height);
            writeln!(out, "{number}: --point {},{}{when}   or   --box {boxed}{when}", point.x, point.y)?;
        }
        Ok(())
    })
}

pub(super) fn render(matches: &ArgMatches, terminal: &Terminal) -> Result<()> {
    let (video, tracks) = (operand(matches, "VIDEO")?, operand(matches, "TRACKS")?);
    let out = output(matches, "out", || unnamed_output(video, ".tracked.mp4"));
    let layer = |name: &str| {
        let known = Layer::ALL.iter().find(|(own, _)| own.eq_ignore_ascii_case(name.trim())).map(|&(_, layer)| layer);
        known.ok_or_else(|| {
            usage!("--overlays has no {name:?}; choose from {}", Layer::ALL.map(|(name, _)| name).join(","))
        })
    };
    let layers = flags::text(matches, "overlays").map(|list| list.split(',').map(layer).collect()).transpose()?;
    let trail = moment(matches, "trail")?;
    super::track::check_video_name(&out)?;
    let mut trajectory = json::read(tracks)?;
    let recorded = Settings::from_record(&trajectory.settings)?;
    let join = recorded.join || flags::is_set(matches, "join");
    let (video, Settings { parts, .. }) =
        pipeline::recording(&flags::files(matches, "VIDEO"), &Settings { join, ..recorded })?;
    let video = video.as_path();
    trajectory.settings.insert("parts".into(), parts.iter().map(|part| part.to_string_lossy()).collect());
    let style = Style { layers, trail_frames: trail.map(|trail| trail.frames_at(trajectory.video.fps)) };
    catch_interrupts()?;
    let destination = claim(Some(&out), &[video, tracks])?.context("a video cannot go to standard output")?;
    let bar = terminal.bar(&video.file_name().unwrap_or_default().to_string_lossy());
    let watch = Watch { stop: &STOP, report: &|event| terminal.show(&bar, event) };
    let warning = pipeline::render(video, &trajectory, &style, destination, flags::is_set(matches, "force"), watch)?;
    bar.finish_and_clear();
    ensure!(!watch.is_stopped(), "interrupted, so {} was not written", out.display());
    warning.iter().for_each(|warning| terminal.warn(warning));
    wrote(terminal, &out);
    Ok(())
}

pub(super) fn report(matches: &ArgMatches, terminal: &Terminal) -> Result<()> {
    let input = operand(matches, "TRACKS")?;
    let out =
        output(matches, "out", || if input.is_dir() { input.join("report.html") } else { sibling(input, "html") });
    // This also keeps a page from replacing a video or a trajectory that it is about.
    ensure!(
        has_extension(&out, &["html", "htm"]) || is_stdout(&out),
        usage!("--out {} must end in .html", out.display())
    );
    let page = if input.is_dir() { overview(input, &out, terminal)? } else { report::page(input, &out)? };
    deliver(claim_text(Some(&out), &[input])?, |out| Ok(out.write_all(page.as_bytes())?))?;
    wrote(terminal, &out);
    Ok(())
}

fn overview(folder: &Path, out: &Path, terminal: &Terminal) -> Result<String> {
    let bar = terminal.bar(&folder.to_string_lossy());
    bar.tick();
    let show = |event: Event| {
        let is_new_stage = matches!(event, Event::Stage(..));
        terminal.show(&bar, event);
        if is_new_stage {
            restyle(&bar, "{prefix} {msg} {wide_bar:.green/dim} {pos}/{len} results, {eta} left");
        }
    };
    report::overview(folder, out, Watch { stop: &STOP, report: &show })
}
