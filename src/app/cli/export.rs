//! `kaltrack export`: a trajectory, or all those of a results folder, as a table or in another tool's format.

use super::commands::operand;
use super::stored::Stored;
use super::terminal::Terminal;
use super::{claim_text, deliver, flags};
use crate::app::batch::{Entry, Row, side_by_side, write_summary};
use crate::error::usage;
use crate::files::has_extension;
use crate::output::export;
use crate::output::export::joined::Collection;
use crate::output::export::methods::Methods;
use crate::settings::Settings;
use crate::table::{Subjects, Who};
use crate::trajectory::Trajectory;
use anyhow::{Context, Result, ensure};
use clap::ArgMatches;
use std::path::Path;

/// The formats on which each of the tables' settings has an effect.
const EFFECTS: [(&str, &[&str]); 4] = [
    ("rest-speed", &["tracks", "bins", "events", "summary", "methods"]),
    ("rest-time", &["tracks", "bins", "events", "summary", "methods"]),
    ("contact", &["events", "pairs", "methods"]),
    ("bin", &["bins"]),
];

pub(super) fn run(matches: &ArgMatches, terminal: &Terminal) -> Result<()> {
    let (input, out) = (operand(matches, "TRACKS")?, flags::file(matches, "out"));
    let format = flags::text(matches, "format").unwrap_or("csv").to_lowercase();
    let (format, decimal_comma) = (format.as_str(), flags::is_set(matches, "decimal-comma"));
    drop(claim_text(out.filter(|out| out.is_file()), &[input])?);
    out.map_or(Ok(()), |out| check_ending(out, format))?;
    check_flags(matches, format)?;
    let what = if decimal_comma { "--decimal-comma" } else { "a folder" };
    ensure!(
        export::TABLES.contains(&format) || !decimal_comma && (!input.is_dir() || format == "methods"),
        usage!("--format {format} does not take {what}; these do: {}", export::TABLES.join(", "))
    );
    let request = Request { input, out, format, decimal_comma, sheet: flags::text(matches, "subjects").map(Path::new) };
    let stored = Stored::new(matches, terminal);
    if input.is_dir() { request.of_folder(&stored) } else { request.of_one(&stored) }
}

struct Request<'a> {
    input: &'a Path,
    out: Option<&'a Path>,
    format: &'a str,
    decimal_comma: bool,
    sheet: Option<&'a Path>,
}

impl Request<'_> {
    fn of_one(&self, stored: &Stored) -> Result<()> {
        let ((trajectory, subjects), format) = (stored.one(self.input)?, self.format);
        self.check_bins(&trajectory)?;
        let (file, sheet) = (export::file_of(&trajectory), trajectory.given_settings()?.subjects);
        let (has_sheet, path) = (subjects.is_given() && export::TABLES.contains(&format), &trajectory.video.path);
        // The sheet may tell two videos of one name apart by their folders.
        subjects
            .mismatches(&[path], false)
            .iter()
            .filter(|_| has_sheet)
            .for_each(|warning| stored.terminal.warn(warning));
        let subjects = subjects.only_of(path, &file);
        if has_sheet && subjects.cells(Who::video(&file)).is_none() {
            stored.terminal.warn(&format!("the subject sheet excludes {file}, so the table has no rows"));
        }
        let inputs: Vec<&Path> = [self.input].into_iter().chain(sheet.as_deref()).collect();
        deliver(claim_text(self.out, &inputs)?, |out| match format {
            "summary" => write_summary(&[&Row::of(file, &trajectory)], &subjects, self.decimal_comma, out),
            "methods" => Ok(writeln!(out, "{}", Methods::of(&file, &trajectory, &subjects)?.paragraph())?),
            _ if has_sheet || self.decimal_comma => {
                let mut table = Collection::new(format)?;
                table.add(&file, &trajectory)?;
                table.write(false, &subjects, self.decimal_comma, out)
            }
            _ => export::write(format, &file, &trajectory, out),
        })
    }

    fn of_folder(&self, stored: &Stored) -> Result<()> {
        let (entries, subjects) = stored.folder(self.input)?;
        let files = entries.iter().flat_map(|entry| [Some(&*entry.json), entry.settings.subjects.as_deref()]);
        let inputs: Vec<&Path> = files.chain([self.sheet]).flatten().collect();
        // Claimed again after the work, so that an interrupt leaves no draft behind.
        drop(claim_text(self.out, &inputs)?);
        if self.format == "summary" {
            let row = |entry: &Entry| match entry.row.status.is_done() && stored.changes_totals() {
                true => Ok(Row::of(entry.row.file.clone(), &stored.read(entry)?)),
                false => Ok(entry.row.clone()),
            };
            let rows = side_by_side(&Vec::from_iter(&entries), row).into_iter().collect::<Result<Vec<Row>>>()?;
            return deliver(claim_text(self.out, &inputs)?, |out| {
                write_summary(&Vec::from_iter(&rows), &subjects, self.decimal_comma, out)
            });
        }
        let usable = stored.usable(self.input, &entries, &subjects)?;
        if self.format == "methods" {
            let paragraph = methods(stored, &entries, &usable, &subjects)?.paragraph();
            return deliver(claim_text(self.out, &inputs)?, |out| Ok(writeln!(out, "{paragraph}")?));
        }
        let mut tables = Collection::new(self.format)?;
        let part = |entry: &Entry| {
            let trajectory = stored.read(entry)?;
            self.check_bins(&trajectory)?;
            tables.part(&entry.row.file, &trajectory).with_context(|| entry.json.display().to_string())
        };
        tables.parts = side_by_side(&usable, part).into_iter().collect::<Result<_>>()?;
        deliver(claim_text(self.out, &inputs)?, |out| tables.write(true, &subjects, self.decimal_comma, out))
    }

    fn check_bins(&self, trajectory: &Trajectory) -> Result<()> {
        let has_bins = self.format != "bins" || trajectory.in_force("bin").is_some();
        ensure!(has_bins, usage!("--format bins needs --bin LENGTH, such as --bin 60s"));
        Ok(())
    }
}

fn methods(stored: &Stored, entries: &[Entry], usable: &[&Entry], subjects: &Subjects) -> Result<Methods> {
    let mut all = Methods::default();
    for own in side_by_side(usable, |entry| Methods::of(&entry.row.file, &stored.read(entry)?, subjects)) {
        all.add(own?);
    }
    all.excluded_videos = entries.iter().filter(|entry| subjects.cells(Who::video(&entry.row.file)).is_none()).count();
    all.without_result = entries.len() - usable.len() - all.excluded_videos;
    Ok(all)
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
    let own = match format {
        "cvat" => "xml",
        "methods" => "txt",
        _ => "csv",
    };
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
