//! `kaltrack plot`: one figure of a trajectory, or of a folder's animals by group.

use super::commands::{operand, wrote};
use super::stored::Stored;
use super::terminal::Terminal;
use super::{claim, deliver, flags, is_stdout};
use crate::error::usage;
use crate::files::{has_extension, sibling};
use crate::math::number_format::counted;
use crate::output::footage::Footage;
use crate::output::plot::{Cohort, Drawing, Medium, Subject, shows_scene};
use crate::settings::duration;
use crate::trajectory::{Track, Trajectory};
use anyhow::{Result, ensure};
use clap::ArgMatches;
use std::path::Path;

pub(super) fn run(matches: &ArgMatches, terminal: &Terminal) -> Result<()> {
    let (input, kind) = (operand(matches, "TRACKS")?, flags::text(matches, "kind").unwrap_or("path").to_lowercase());
    let usual =
        || if input.is_dir() { input.join(format!("{kind}.svg")) } else { sibling(input, &format!("{kind}.svg")) };
    let out = flags::file(matches, "out").map_or_else(usual, Path::to_path_buf);
    ensure!(
        has_extension(&out, &["svg", "png"]) || is_stdout(&out),
        usage!("--out {} must end in .svg or .png", out.display())
    );
    let every = flags::text(matches, "every")
        .map(|text| duration(text).map_err(|why| usage!("--every {text:?} is not valid: {why}")))
        .transpose()?;
    ensure!(every.is_none() || kind == "strobe", usage!("--every needs --kind strobe"));
    ensure!(flags::text(matches, "measure").is_none() || kind == "groups", usage!("--measure needs --kind groups"));
    let stored = Stored::new(matches, terminal);
    if input.is_dir() || kind == "groups" || flags::text(matches, "by").is_some() {
        let drawing = by_group(input, &kind, matches, &stored)?;
        return save(&drawing, &out, &[input], terminal);
    }
    let (trajectory, _) = stored.one(input)?;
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
    let mask = trajectory.in_force("mask").and_then(serde_json::Value::as_str).map(Path::new);
    save(&subject.draw(&kind)?, &out, &Vec::from_iter([input].into_iter().chain(video).chain(mask)), terminal)
}

fn save(drawing: &Drawing, out: &Path, inputs: &[&Path], terminal: &Terminal) -> Result<()> {
    let bytes = if has_extension(out, &["png"]) { drawing.png()? } else { drawing.svg_file()?.into_bytes() };
    deliver(claim(Some(out), inputs)?, |out| Ok(out.write_all(&bytes)?))?;
    wrote(terminal, out);
    Ok(())
}

fn by_group(input: &Path, kind: &str, matches: &ArgMatches, stored: &Stored) -> Result<Drawing> {
    ensure!(
        matches!(kind, "path" | "occupancy" | "groups"),
        usage!("--kind {kind} is of one result; give one .tracked.json file, and no --by")
    );
    ensure!(
        flags::text(matches, "id").is_none(),
        usage!("--id is for one result; in groups, the sheet's exclude leaves animals out")
    );
    let draw = |cohort: Cohort| {
        if cohort.to_check > 0 {
            stored.terminal.warn(&format!(
                "the figure shows {} whose verdict is check; `kaltrack inspect` says why",
                counted(cohort.to_check, "track")
            ));
        }
        cohort.draw(
            kind,
            flags::text(matches, "by").unwrap_or_default(),
            flags::text(matches, "measure").unwrap_or("distance"),
        )
    };
    if input.is_dir() {
        let (entries, subjects) = stored.folder(input)?;
        return draw(Cohort::of(&stored.usable(input, &entries, &subjects)?, &subjects, |entry| stored.read(entry))?);
    }
    let (trajectory, subjects) = stored.one(input)?;
    draw(Cohort::of_one(&trajectory.video.path.clone(), trajectory, &subjects)?)
}

fn chosen_tracks<'a>(trajectory: &'a Trajectory, list: Option<&str>) -> Result<Vec<&'a Track>> {
    let Some(list) = list else { return Ok(trajectory.tracks.iter().collect()) };
    let words = || list.split(',').map(str::trim);
    if let Some(word) = words().find(|word| !trajectory.tracks.iter().any(|track| track.is_called(word))) {
        return Err(usage!("--id names {word:?}, but there is no such track; `kaltrack inspect` lists them"));
    }
    Ok(trajectory.tracks.iter().filter(|track| words().any(|word| track.is_called(word))).collect())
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
