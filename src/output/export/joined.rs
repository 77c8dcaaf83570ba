//! Several tables as one, and tables with a decimal comma.

use super::totals::file_cell;
use crate::table::{Subjects, Who, inert};
use crate::trajectory::Trajectory;
use anyhow::{Context, Result};
use std::io::{BufWriter, Write};
use std::path::PathBuf;

/// A point in one of these columns is no decimal point.
const TEXT_COLUMNS: [&str; 9] = ["arm_sequence", "file", "arena", "name", "unit", "zones", "with", "warnings", "error"];

/// A CSV file with a header.
pub(crate) struct Part {
    pub path: PathBuf,
    /// Cells for the columns that it does not have itself.
    pub constants: Vec<(&'static str, String)>,
}

/// The rows of all the parts under one header, which starts with `columns`. Parts may have different columns.
/// The sheet's columns go last, and whoever it excludes is left out.
pub(crate) fn write(
    mut columns: Vec<String>,
    parts: &[Part],
    subjects: &Subjects,
    decimal_comma: bool,
    out: &mut dyn Write,
) -> Result<()> {
    let open = |Part { path, .. }: &Part| {
        csv::Reader::from_path(path).with_context(|| format!("cannot read {}", path.display()))
    };
    for part in parts {
        let own = open(part)?.headers()?.clone();
        let new: Vec<_> = own.iter().filter(|name| !columns.iter().any(|known| known == name)).collect();
        columns.extend(new.into_iter().map(String::from));
    }
    let takes_comma: Vec<bool> =
        columns.iter().map(|name| decimal_comma && !TEXT_COLUMNS.contains(&name.as_str())).collect();
    let mut table = csv::WriterBuilder::new().delimiter(if decimal_comma { b';' } else { b',' }).from_writer(out);
    let is_taken = |name: &String| {
        columns.iter().map(String::as_str).chain(["id", "arena"]).any(|own| own.eq_ignore_ascii_case(name))
    };
    let joining =
        subjects.columns.iter().map(|name| if is_taken(name) { format!("subject_{name}") } else { inert(name) });
    table.write_record(columns.iter().cloned().chain(joining)).map_err(plain_io)?;
    let of_sheet = |cell: &str| match cell.parse::<f64>() {
        Ok(_) => cell.replace('.', if decimal_comma { "," } else { "." }),
        Err(_) => inert(cell),
    };
    for part in parts {
        let mut reader = open(part)?;
        let own = reader.headers()?.clone();
        let source = |name: &str| {
            let constant = part.constants.iter().find(|(own, _)| *own == name).map(|(_, cell)| cell.as_str());
            (own.iter().position(|own| own == name), constant.unwrap_or_default())
        };
        let sources: Vec<_> = columns.iter().map(|name| source(name)).collect();
        let (keys, mut last) = (["file", "id", "arena"].map(source), None::<([String; 3], Option<Vec<String>>)>);
        for row in reader.records() {
            let row = row?;
            let cell = |&(place, constant): &(Option<usize>, &'_ str)| {
                place.and_then(|place| row.get(place)).unwrap_or(constant).to_owned()
            };
            let own = keys.each_ref().map(cell);
            let (own, joined) = last.take().filter(|last| last.0 == own).unwrap_or_else(|| {
                let [id, arena] =
                    [&own[1], &own[2]].map(|key| Some(key.as_str()).filter(|key| !matches!(*key, "" | "all")));
                let joined = subjects
                    .cells(Who { file: &own[0], id, arena })
                    .map(|cells| cells.into_iter().map(of_sheet).collect());
                (own, joined)
            });
            if let Some(joined) = &joined {
                let cells = sources
                    .iter()
                    .map(cell)
                    .zip(&takes_comma)
                    .map(|(cell, &comma)| if comma { cell.replace('.', ",") } else { cell });
                table.write_record(cells.chain(joined.iter().cloned())).map_err(plain_io)?;
            }
            last = Some((own, joined));
        }
    }
    Ok(table.flush()?)
}

/// A closed pipe is known by its I/O error.
fn plain_io(error: csv::Error) -> anyhow::Error {
    match error.into_kind() {
        csv::ErrorKind::Io(error) => error.into(),
        other => anyhow::anyhow!("cannot write the table: {other:?}"),
    }
}

/// Tables in one format that wait on disk, so that only one trajectory at a time is in memory.
pub(crate) struct Collection<'a> {
    format: &'a str,
    folder: tempfile::TempDir,
    pub parts: Vec<Part>,
}

impl<'a> Collection<'a> {
    pub fn new(format: &'a str) -> Result<Self> {
        Ok(Self { format, folder: tempfile::tempdir().context("cannot make a temporary folder")?, parts: Vec::new() })
    }

    pub fn add(&mut self, file: &str, trajectory: &Trajectory) -> Result<()> {
        self.parts.push(self.part(file, trajectory)?);
        Ok(())
    }

    pub fn part(&self, file: &str, trajectory: &Trajectory) -> Result<Part> {
        // The motion of a lone track has no id, but needs one beside the tracks of other files.
        let id = trajectory
            .tracks
            .first()
            .filter(|_| trajectory.tracks.len() == 1)
            .map(|track| ("id", track.id.to_string()));
        let constants = [("file", file_cell(file))].into_iter().chain(id).collect();
        Ok(Part { constants, ..self.rows(|out| super::write(self.format, file, trajectory, out))? })
    }

    pub fn rows(&self, rows: impl FnOnce(&mut dyn Write) -> Result<()>) -> Result<Part> {
        let (file, path) = tempfile::NamedTempFile::new_in(&self.folder)?.keep()?;
        let mut out = BufWriter::new(file);
        rows(&mut out)?;
        out.flush().with_context(|| format!("cannot write {}", path.display()))?;
        Ok(Part { path, constants: Vec::new() })
    }

    pub fn write(&self, with_file: bool, subjects: &Subjects, decimal_comma: bool, out: &mut dyn Write) -> Result<()> {
        write(with_file.then(|| "file".into()).into_iter().collect(), &self.parts, subjects, decimal_comma, out)
    }
}
