//! `kaltrack INPUT... --out-dir DIR`.

use super::config::{Config, check_sheets};
use super::terminal::{Terminal, restyle};
use super::{STOP, flags, shell};
use crate::app::batch::{Batch, Outcome, Row, Status, Task, Work, discover, is_about_overriding, joined};
use crate::error::usage;
use crate::math::number_format::counted;
use crate::pipeline::{Event, SHIFTED, Watch, recording};
use anyhow::{Context, Result, bail, ensure};
use clap::ArgMatches;
use std::path::Path;
use std::sync::Mutex;

pub(super) fn run(
    given: &[&Path],
    out_dir: &Path,
    config: &Config,
    matches: &ArgMatches,
    terminal: &Terminal,
) -> Result<()> {
    let names_a_file = flags::file(matches, "out").or(flags::file(matches, "json")).is_some();
    ensure!(!names_a_file, usage!("--out-dir names its outputs itself; leave out --out and --json"));
    let shard = flags::text(matches, "shard").map_or(Ok((1, 1)), parse_shard)?;
    let batch = Batch {
        tasks: tasks(given, out_dir, config, terminal)?,
        out_dir,
        with_video: !config.is_set("no-video"),
        force: config.is_set("force"),
        shard,
    };

    check_sheets(batch.tasks.iter().map(|task| &task.settings))?;

    let overall = terminal.bar("all");
    restyle(&overall, "{prefix} {wide_bar:.blue/dim} {pos}/{len} videos, {elapsed} so far");
    overall.set_length(batch.share(&batch.tasks).count() as u64);
    let outcomes = Mutex::new(Vec::new());
    let attend = |task: &Task, work: Work| {
        let name = task.input.name.to_string_lossy();
        let bar = terminal.bar(&name);
        let report = |event: Event| {
            if !matches!(event, Event::Chose(_)) {
                terminal.show(&bar, event);
                overall.tick();
            }
        };
        let watch = Watch { stop: &STOP, report: &report };
        let outcome = work(watch);
        bar.finish_and_clear();
        overall.inc(1);
        match &outcome {
            Outcome::Tried(row) => describe(row, terminal),
            // It was kept in spite of a flag that the user expects to apply.
            Outcome::Kept(row) => (row.warnings.iter().filter(|warning| is_about_overriding(warning)))
                .for_each(|warning| terminal.warn(&format!("{}: {warning}", row.file))),
        }
        if let Ok(mut outcomes) = outcomes.lock() {
            outcomes.push((outcome, task.settings.strict));
        }
        !watch.is_stopped()
    };
    let compared = batch.run(config.jobs()?, |warning| terminal.warn(warning), attend)?;
    overall.finish_and_clear();
    let mut outcomes = outcomes.into_inner().unwrap_or_default();
    for now in compared {
        now.warnings
            .iter()
            .filter(|own| own.starts_with(SHIFTED))
            .for_each(|own| terminal.warn(&format!("{}: {own}", now.file)));
        if let Some((Outcome::Kept(row) | Outcome::Tried(row), _)) =
            outcomes.iter_mut().find(|own| own.0.row().file == now.file)
        {
            *row = now;
        }
    }
    conclude(&batch, &outcomes, terminal)
}

fn tasks(given: &[&Path], out_dir: &Path, config: &Config, terminal: &Terminal) -> Result<Vec<Task>> {
    if let Some(settings) = config.settings_for(given[0]).ok().filter(|settings| settings.join) {
        let (first, settings) = recording(given, &settings)?;
        return Ok(joined(given[0], first)?
            .into_iter()
            .map(|input| Task { input, settings: settings.clone() })
            .collect());
    }
    let inputs = discover(given, out_dir)?;
    let places = given.iter().map(|path| path.to_string_lossy()).collect::<Vec<_>>().join(", ");
    ensure!(
        !inputs.is_empty(),
        "there are no videos in {places}; name the files themselves if their extension is unusual"
    );
    ensure!(given.iter().any(|path| path.exists()), "{places}: no such file or folder; check the name");
    for pattern in config.idle_patterns(&inputs.iter().map(|input| input.path.as_path()).collect::<Vec<_>>()) {
        terminal.warn(&format!("the pattern {pattern:?} in the config file matches no input"));
    }
    let task = |input: crate::app::batch::Input| {
        let settings = config.settings_for(&input.path).with_context(|| input.path.display().to_string())?;
        Ok(Task { input, settings })
    };
    inputs.into_iter().map(task).collect()
}

fn describe(row: &Row, terminal: &Terminal) {
    let name = &row.file;
    row.warnings.iter().for_each(|warning| terminal.warn(&format!("{name}: {warning}")));
    if row.status == Status::Failed {
        terminal.error(&row.error);
    }
    let Some((frames, share)) = row.figure("frames").zip(row.figure("share_measured")) else { return };
    let verdict = match row.share_in_doubt {
        Some(doubted) if row.needs_a_look() && doubted > 0.0 => {
            format!(", check ({:.0}% in doubt)", (100.0 * doubted).max(1.0))
        }
        Some(_) if row.status.is_done() => format!(", {}", row.verdict_text()),
        _ => String::new(),
    };
    terminal.note(&format!("{name}: {frames} frames, {:.0}% measured{verdict}", 100.0 * share));
}

/// Each outcome comes with whether `--strict` holds for it.
fn conclude(batch: &Batch, outcomes: &[(Outcome, bool)], terminal: &Terminal) -> Result<()> {
    let count = |wanted: &dyn Fn(&Outcome) -> bool| outcomes.iter().filter(|(outcome, _)| wanted(outcome)).count();
    let tracked = count(&|outcome| matches!(outcome, Outcome::Tried(row) if row.status.is_done()));
    let kept = count(&|outcome| matches!(outcome, Outcome::Kept(_)));
    let failed = count(&|outcome| outcome.row().status == Status::Failed);
    let left = batch.share(&batch.tasks).count() - tracked - kept - failed;
    if left > 0 {
        terminal.warn(&format!("interrupted with {} to go; run the same command to resume", counted(left, "input")));
    }
    let undone = if left > 0 { format!(", {left} not finished") } else { String::new() };
    let counts = format!("{tracked} tracked, {kept} already done, {failed} failed{undone}; wrote {}", batch.tables());
    let unknown = match count(&|outcome| outcome.row().status.is_done() && outcome.row().verdict.is_none()) {
        0 => String::new(),
        unknown => format!("; {unknown} without a verdict, which --force gives"),
    };
    let is_to_check = |outcome: &Outcome| outcome.row().status.is_done() && outcome.row().needs_a_look();
    let review = || shell::command_line(["review", &shell::operand(batch.out_dir)]);
    let look = match count(&is_to_check) {
        0 if !unknown.is_empty() || tracked + kept == 0 => unknown,
        0 => "; 0 need a look".into(),
        1 => format!("{unknown}; 1 needs a look: {}", review()),
        several => format!("{unknown}; {several} need a look: {}", review()),
    };
    // However it ends, the last line says how many need a look.
    if failed > 0 {
        terminal.note(&counts);
        bail!("{} could not be tracked{look}", counted(failed, "input"));
    }
    let is_strict = outcomes.iter().any(|(outcome, strict)| *strict && is_to_check(outcome));
    terminal.needs_a_look(is_strict, &format!("{counts}{look}"));
    Ok(())
}

fn parse_shard(text: &str) -> Result<(usize, usize)> {
    let parsed =
        text.split_once('/').and_then(|(index, count)| index.trim().parse().ok().zip(count.trim().parse().ok()));
    parsed
        .filter(|&(index, count)| (1..=count).contains(&index))
        .ok_or_else(|| usage!("--shard {text:?} is not valid: give I/N with I from 1 to N, such as 2/8"))
}
