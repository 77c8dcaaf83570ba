//! `kaltrack plot`: one figure of a trajectory.

use super::commands::{operand, wrote};
use super::terminal::Terminal;
use super::{claim, deliver, flags, is_stdout};
use crate::error::usage;
use crate::files::{has_extension, sibling};
use crate::output::footage::Footage;
use crate::output::json;
use crate::output::plot::{Medium, Subject, shows_scene};
use crate::settings::duration;
use crate::trajectory::{Track, Trajectory};
use anyhow::{Result, ensure};
use clap::ArgMatches;
use std::path::Path;

pub(super) fn run(matches: &ArgMatches, terminal: &Terminal) -> Result<()> {
    let (input, kind) = (operand(matches, "TRACKS")?, flags::text(matches, "kind").unwrap_or("path").to_lowercase());
    ensure!(!input.is_dir(), usage!("{} is a folder; give one of its .tracked.json files", input.display()));
    let out = flags::file(matches, "out").map_or_else(|| sibling(input, &format!("{kind}.svg")), Path::to_path_buf);
    ensure!(
        has_extension(&out, &["svg", "png"]) || is_stdout(&out),
        usage!("--out {} must end in .svg or .png", out.display())
    );
    let every = flags::text(matches, "every")
        .map(|text| duration(text).map_err(|why| usage!("--every {text:?} is not valid: {why}")))
        .transpose()?;
    ensure!(every.is_none() || kind == "strobe", usage!("--every needs --kind strobe"));
    let trajectory = json::read(input)?;
    let tracks = chosen_tracks(&trajectory, flags::text(matches, "id"))?;
    ensure!(!tracks.is_empty(), "{} has no tracks, so there is nothing to plot", input.display());
    let wants_footage = shows_scene(&kind) && trajectory.video.width > 0;
    let footage =
        if wants_footage { footage(input, &trajectory, flags::file(matches, "video"), terminal)? } else { None };
    let video = footage.as_ref().map(|footage| footage.path.as_path());
    let among_stills = video.zip(std::path::absolute(&out)?.parent()).is_some_and(|(video, folder)| {
        has_extension(&out, &["png"]) && same_file::is_same_file(video, folder).unwrap_or(false)
    });
    ensure!(
        !among_stills,
        usage!("--out {} would be taken for one of the stills; choose another folder", out.display())
    );
    if tracks.iter().any(|track| track.needs_a_look()) {
        terminal.warn("the figure shows a track whose verdict is check; `kaltrack inspect` says why");
    }
    let mut subject = Subject::new(&trajectory, tracks, footage.as_ref(), Medium::Paper)?;
    subject.every = every;
    let drawing = subject.draw(&kind)?;
    let bytes = if has_extension(&out, &["png"]) { drawing.png()? } else { drawing.svg_file()?.into_bytes() };
    let mask = trajectory.in_force("mask").and_then(serde_json::Value::as_str).map(Path::new);
    let inputs: Vec<&Path> = [input].into_iter().chain(video).chain(mask).collect();
    deliver(claim(Some(&out), &inputs)?, |out| Ok(out.write_all(&bytes)?))?;
    wrote(terminal, &out);
    Ok(())
}

fn chosen_tracks<'a>(trajectory: &'a Trajectory, list: Option<&str>) -> Result<Vec<&'a Track>> {
    let Some(list) = list else { return Ok(trajectory.tracks.iter().collect()) };
    let is_called = |track: &Track, word: &str| {
        track.id.to_string() == word || [&track.name, &track.arena].iter().any(|own| own.as_deref() == Some(word))
    };
    let words = || list.split(',').map(str::trim);
    if let Some(word) = words().find(|word| !trajectory.tracks.iter().any(|track| is_called(track, word))) {
        return Err(usage!("--id names {word:?}, but there is no such track; `kaltrack inspect` lists them"));
    }
    Ok(trajectory.tracks.iter().filter(|track| words().any(|word| is_called(track, word))).collect())
}

/// The annotated video would bring its boxes and labels into the figure, so only the source will do.
fn footage<'a>(
    input: &Path,
    trajectory: &'a Trajectory,
    given: Option<&Path>,
    terminal: &Terminal,
) -> Result<Option<Footage<'a>>> {
    let footage = Footage::find(input, trajectory, given).filter(|footage| !footage.is_annotated);
    if let Some(given) = given {
        ensure!(given.exists(), "there is no file {}", given.display());
        let is_it = footage.as_ref().is_some_and(|footage| footage.path == given);
        ensure!(is_it, "{} is not the video that was tracked, {}", given.display(), trajectory.video.path);
    }
    if footage.is_none() {
        let path = &trajectory.video.path;
        terminal.warn(&format!("{path} was not found, so the figure has no picture of the scene; give --video FILE"));
    }
    Ok(footage)
}
