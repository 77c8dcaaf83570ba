//! Several tables as one, and tables with a decimal comma.

use super::totals::file_cell;
use crate::trajectory::Trajectory;
use anyhow::{Context, Result};
use std::fs::File;
use std::io::{BufWriter, Write};
use std::path::PathBuf;

/// A point in one of these columns is no decimal point.
const TEXT_COLUMNS: [&str; 8] = ["file", "arena", "name", "unit", "zones", "with", "warnings", "error"];

/// A CSV file with a header.
pub(crate) struct Part {
    pub path: PathBuf,
    /// Cells for the columns that it does not have itself.
    pub constants: Vec<(&'static str, String)>,
}

/// The rows of all the parts under one header, which starts with `columns`. Parts may have different columns.
pub(crate) fn write(mut columns: Vec<String>, parts: &[Part], decimal_comma: bool, out: &mut dyn Write) -> Result<()> {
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
    table.write_record(&columns).map_err(plain_io)?;
    for part in parts {
        let mut reader = open(part)?;
        let own = reader.headers()?.clone();
        let source = |name: &String| {
            let constant = part.constants.iter().find(|(own, _)| own == name).map(|(_, cell)| cell.as_str());
            (own.iter().position(|own| own == name), constant.unwrap_or_default())
        };
        let sources: Vec<_> = columns.iter().map(source).collect();
        for row in reader.records() {
            let row = row?;
            let cells =
                sources.iter().map(|&(place, constant)| place.and_then(|place| row.get(place)).unwrap_or(constant));
            let cells =
                cells.zip(&takes_comma).map(|(cell, &comma)| if comma { cell.replace('.', ",") } else { cell.into() });
            table.write_record(cells).map_err(plain_io)?;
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
    parts: Vec<Part>,
}

impl<'a> Collection<'a> {
    pub fn new(format: &'a str) -> Result<Self> {
        Ok(Self { format, folder: tempfile::tempdir().context("cannot make a temporary folder")?, parts: Vec::new() })
    }

    pub fn add(&mut self, file: &str, trajectory: &Trajectory) -> Result<()> {
        // The motion of a lone track has no id, but needs one beside the tracks of other files.
        let id = trajectory.tracks.first().map(|track| ("id", track.id.to_string()));
        let (format, constants) = (self.format, [("file", file_cell(file))].into_iter().chain(id).collect());
        self.add_rows(constants, |out| super::write(format, file, trajectory, out))
    }

    pub fn add_rows(
        &mut self,
        constants: Vec<(&'static str, String)>,
        rows: impl FnOnce(&mut dyn Write) -> Result<()>,
    ) -> Result<()> {
        let path = self.folder.path().join(self.parts.len().to_string());
        let mut out = BufWriter::new(File::create(&path)?);
        rows(&mut out)?;
        out.flush().with_context(|| format!("cannot write {}", path.display()))?;
        self.parts.push(Part { path, constants });
        Ok(())
    }

    pub fn write(&self, with_file: bool, decimal_comma: bool, out: &mut dyn Write) -> Result<()> {
        write(with_file.then(|| "file".into()).into_iter().collect(), &self.parts, decimal_comma, out)
    }
}
