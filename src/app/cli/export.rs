//! `kaltrack export`: a trajectory, or all those of a results folder, as a table or in another tool's format.

use super::commands::operand;
use super::terminal::Terminal;
use super::{claim_text, deliver, flags};
use crate::app::batch::{Entry, Row, holdings, write_summary};
use crate::error::usage;
use crate::files::has_extension;
use crate::output::export::joined::Collection;
use crate::output::{export, json};
use crate::pipeline::measure_again;
use crate::settings::{Layer, Settings};
use crate::trajectory::Trajectory;
use anyhow::{Context, Result, ensure};
use clap::ArgMatches;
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
    let format = flags::text(matches, "format").unwrap_or("csv").to_lowercase();
    let (format, decimal_comma) = (format.as_str(), flags::is_set(matches, "decimal-comma"));
    out.map_or(Ok(()), |out| check_ending(out, format))?;
    check_flags(matches, format)?;
    if format == "summary" {
        return summary(input, out, decimal_comma);
    }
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

fn check_ending(out: &Path, format: &str) -> Result<()> {
    #[rustfmt::skip]
    const FORMATS: &[&str] = &[
        "csv", "tsv", "xml", "json", "jsonl", "yaml", "toml", "html", "pdf", "docx", "parquet", "feather", "arrow", "h5",
        "hdf5", "hdf", "nc", "nwb", "slp", "npy", "npz", "pkl", "pickle", "mat", "rds", "rdata", "sav", "dta", "db",
        "sqlite", "gz", "bz2", "xz", "zst", "zip", "png", "jpg", "svg", "tif", "mp4", "mov", "mkv", "avi",
    ];
    let is_workbook = has_extension(out, &["xlsx", "xls", "ods"]);
    ensure!(!is_workbook, usage!("kaltrack writes no workbooks; name --out with .csv, which spreadsheets open"));
    let own = if format == "cvat" { "xml" } else { "csv" };
    ensure!(
        has_extension(out, &[own]) || !has_extension(out, FORMATS),
        usage!("{} names another format than --format {format} writes; end it in .{own}", out.display())
    );
    Ok(())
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
    let flags = flags::entries(matches);
    if flags.iter().any(|entry| entry.key != "bin") {
        let wanted = trajectory.given_settings()?.under(&Layer::new(flags))?;
        measure_again(&mut trajectory, &wanted)?;
    } else if let Some(bin) = flags::text(matches, "bin") {
        trajectory.settings.insert("bin".into(), bin.into());
    }
    let has_bins = format != "bins" || trajectory.in_force("bin").is_some();
    ensure!(has_bins, usage!("--format bins needs --bin LENGTH, such as --bin 60s"));
    Ok(trajectory)
}

/// The trajectories of a folder that are up to date, each with the name that the folder's tables give it.
fn results_in(folder: &Path, terminal: &Terminal) -> Result<Vec<(PathBuf, Option<String>)>> {
    let (done, others): (Vec<_>, Vec<_>) = holdings(folder)?.into_iter().partition(|entry| entry.row.status.is_done());
    for Entry { row, .. } in &others {
        let why = if row.error.is_empty() { String::new() } else { format!(" ({})", row.error) };
        terminal.warn(&format!("{} is left out, as its status is {}{why}", row.file, row.status.text()));
    }
    ensure!(!done.is_empty(), "no result in {} is finished and up to date; run the batch again", folder.display());
    Ok(done.into_iter().map(|entry| (entry.json, Some(entry.row.file))).collect())
}

/// summary.csv as it would be written now.
fn summary(input: &Path, out: Option<&Path>, decimal_comma: bool) -> Result<()> {
    let rows = match input.is_dir() {
        true => holdings(input)?.into_iter().map(|entry| entry.row).collect(),
        false => vec![json::read(input).map(|own| Row::of(export::file_of(&own), &own))?],
    };
    let mut table = Collection::new("summary")?;
    table.add_rows(Vec::new(), |out| write_summary(&Vec::from_iter(&rows), out))?;
    deliver(claim_text(out, &[input])?, |out| table.write(false, decimal_comma, out))
}
