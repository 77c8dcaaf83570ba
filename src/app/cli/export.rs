//! `kaltrack export`: a trajectory, or all those of a results folder, as a table or in another tool's format.

use super::commands::operand;
use super::terminal::Terminal;
use super::{claim_text, deliver, flags};
use crate::app::batch::Ledger;
use crate::error::usage;
use crate::files::{has_extension, is_hidden, is_json, is_output, natural_order};
use crate::output::export::joined::Collection;
use crate::output::{export, json};
use crate::settings::{Settings, TABLE_KEYS};
use crate::trajectory::Trajectory;
use crate::trajectory::analysis::total_events_again;
use anyhow::{Context, Result, ensure};
use clap::ArgMatches;
use std::collections::HashMap;
use std::path::{Path, PathBuf};

/// The formats on which each of the tables' settings has an effect.
const EFFECTS: [(&str, &[&str]); 4] = [
    ("rest-speed", &["tracks", "bins", "events"]),
    ("rest-time", &["tracks", "bins", "events"]),
    ("contact", &["events", "pairs"]),
    ("bin", &["bins"]),
];

pub(super) fn run(matches: &ArgMatches, terminal: &Terminal) -> Result<()> {
    let (input, out) = (operand(matches, "TRACKS")?, flags::file(matches, "out"));
    let is_workbook = out.is_some_and(|out| has_extension(out, &["xlsx", "xls", "ods"]));
    ensure!(!is_workbook, usage!("kaltrack writes no workbooks; name --out with .csv, which spreadsheets open"));
    let format = flags::text(matches, "format").unwrap_or("csv").to_lowercase();
    let (format, decimal_comma) = (format.as_str(), flags::is_set(matches, "decimal-comma"));
    check_flags(matches, format)?;
    if !input.is_dir() && !decimal_comma {
        let trajectory = read(input, matches, format)?;
        let file = export::file_of(&trajectory);
        return deliver(claim_text(out, &[input])?, |out| export::write(format, &file, &trajectory, out));
    }
    let what = if decimal_comma { "--decimal-comma" } else { "a folder" };
    ensure!(
        export::TABLES.contains(&format),
        usage!("--format {format} does not take {what}; these do: {}", export::TABLES.join(", "))
    );
    let results = if input.is_dir() { results_in(input, terminal)? } else { vec![(input.into(), None)] };
    let inputs: Vec<&Path> = results.iter().map(|(path, _)| path.as_path()).collect();
    // Claimed again after the work, so that an interrupt leaves no draft behind.
    drop(claim_text(out, &inputs)?);
    let mut tables = Collection::new(format)?;
    for (path, file) in &results {
        let trajectory = read(path, matches, format)?;
        let file = file.clone().unwrap_or_else(|| export::file_of(&trajectory));
        tables.add(&file, &trajectory).with_context(|| path.display().to_string())?;
    }
    deliver(claim_text(out, &inputs)?, |out| tables.write(input.is_dir(), decimal_comma, out))
}

fn check_flags(matches: &ArgMatches, format: &str) -> Result<()> {
    for (key, formats) in EFFECTS {
        let Some(value) = flags::text(matches, key) else { continue };
        Settings::default().set(key, value)?;
        ensure!(formats.contains(&format), usage!("--{key} needs --format {}", formats.join(" or ")));
    }
    Ok(())
}

/// With the flags in place of the settings that it was tracked with.
fn read(path: &Path, matches: &ArgMatches, format: &str) -> Result<Trajectory> {
    let mut trajectory = json::read(path)?;
    let given = TABLE_KEYS.map(|key| Some((key.replace('-', "_"), flags::text(matches, key)?.into())));
    if given.iter().any(Option::is_some) {
        trajectory.settings.extend(given.into_iter().flatten());
        total_events_again(&mut trajectory)?;
    }
    let has_bins = format != "bins" || trajectory.in_force("bin").is_some();
    ensure!(has_bins, usage!("--format bins needs --bin LENGTH, such as --bin 60s"));
    Ok(trajectory)
}

/// Each trajectory below a folder, with the name that the folder's own tables give it, or else its path there.
fn results_in(folder: &Path, terminal: &Terminal) -> Result<Vec<(PathBuf, Option<String>)>> {
    let (done, others): (Vec<_>, Vec<_>) =
        Ledger::of(folder).all().into_iter().partition(|record| record.row.status.is_done());
    for record in &others {
        terminal.warn(&format!("{} is left out, as its status is {}", record.row.file, record.row.status.text()));
    }
    let mut names: HashMap<PathBuf, String> =
        done.into_iter().map(|record| (record.json_in(folder), record.row.file)).collect();
    let mut results = Vec::new();
    for entry in walkdir::WalkDir::new(folder).min_depth(1).into_iter().filter_entry(|entry| !is_hidden(entry.path())) {
        let path = entry?.into_path();
        // Other JSON in the folder is none of our business.
        let is_result = is_json(&path) && (is_output(&path) || json::read_video(&path).is_some());
        if is_result && others.iter().all(|record| record.json_in(folder) != path) {
            let within = || path.strip_prefix(folder).unwrap_or(&path).to_string_lossy().into_owned();
            let name = names.remove(&path).unwrap_or_else(within);
            results.push((path, name));
        }
    }
    names.values().for_each(|file| terminal.warn(&format!("{file} is left out, as its trajectory is gone")));
    ensure!(!results.is_empty(), "there are no results in {}; give the folder that --out-dir named", folder.display());
    results.sort_by(|a, b| natural_order(a.1.as_ref(), b.1.as_ref()));
    Ok(results.into_iter().map(|(path, name)| (path, Some(name))).collect())
}
