//! `kaltrack INPUT... --out-dir DIR`.

use super::config::Config;
use super::terminal::{Terminal, restyle};
use super::{STOP, flags, with_backup};
use crate::batch::{Batch, Input, Outcome, Status, Work, discover};
use crate::error::usage;
use crate::number_format::counted;
use crate::pipeline::{Event, Watch};
use anyhow::{Context, Result, ensure};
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
    let inputs = inputs.into_iter().map(|input| {
        let settings = config.settings_for(&input.path).with_context(|| input.path.display().to_string())?;
        Ok((input, settings))
    });
    let batch = Batch {
        inputs: inputs.collect::<Result<_>>()?,
        out_dir,
        with_video: !config.is_set("no-video"),
        force: config.is_set("force"),
        shard,
    };

    let overall = terminal.bar("all");
    restyle(&overall, "{prefix} {wide_bar:.blue/dim} {pos}/{len} videos, {elapsed} so far");
    overall.set_length(batch.share().count() as u64);
    let statuses = Mutex::new(Vec::new());
    let attend = |input: &Input, work: Work| {
        let name = input.name.to_string_lossy();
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
        let status = match outcome {
            Outcome::Kept => None,
            Outcome::Tried(row) => {
                row.warnings.iter().for_each(|warning| terminal.warn(&format!("{name}: {warning}")));
                match row.figure("frames").zip(row.figure("share_measured")) {
                    Some((frames, share)) => {
                        terminal.note(&format!("{name}: {frames} frames, {:.0}% measured", 100.0 * share))
                    }
                    None => terminal.error(&row.error),
                }
                Some(row.status)
            }
        };
        statuses.lock().iter_mut().for_each(|statuses| statuses.push(status));
        !watch.is_stopped()
    };
    let summary = batch.summary_path();
    with_backup(Some(&summary), "file,status,", terminal, || batch.run(config.jobs()?, attend))?;
    overall.finish_and_clear();

    let statuses = statuses.into_inner().unwrap_or_default();
    let count = |wanted: fn(Option<Status>) -> bool| statuses.iter().filter(|&&status| wanted(status)).count();
    let (tracked, kept, failed) = (
        count(|status| status.is_some_and(Status::is_done)),
        count(|status| status.is_none()),
        count(|status| status == Some(Status::Failed)),
    );
    let left = batch.share().count() - tracked - kept - failed;
    if left > 0 {
        terminal.warn(&format!("interrupted with {} to go; run the same command to resume", counted(left, "input")));
    }
    terminal.note(&format!("{tracked} tracked, {kept} already done, {failed} failed; wrote {}", summary.display()));
    ensure!(failed == 0, "{} could not be tracked", counted(failed, "input"));
    Ok(())
}

fn parse_shard(text: &str) -> Result<(usize, usize)> {
    let parsed =
        text.split_once('/').and_then(|(index, count)| index.trim().parse().ok().zip(count.trim().parse().ok()));
    parsed
        .filter(|&(index, count)| (1..=count).contains(&index))
        .ok_or_else(|| usage!("--shard {text:?} is not valid: give I/N with I from 1 to N, such as 2/8"))
}
