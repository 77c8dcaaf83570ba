//! The tables and figures of a saved result. The last but one ending of a name says which is meant.

use super::reply::typed;
use super::store::Run;
use crate::output::export::joined::Collection;
use crate::output::footage::Footage;
use crate::output::plot::{KINDS, Medium, Subject, shows_scene};
use crate::output::{export, json};
use crate::table::Subjects;
use anyhow::Result;
use axum::response::Response;
use std::io::{BufWriter, Write};
use tempfile::{NamedTempFile, TempPath};

fn kind_in(name: &str) -> &str {
    name.rsplit('.').nth(1).unwrap_or_default()
}

/// In a file, since a long run's table is too large to hold.
pub(super) fn table(run: &Run, name: &str, decimal_comma: bool) -> Result<TempPath> {
    let format =
        Some(kind_in(name)).filter(|kind| ["motion", "events", "pairs", "msd"].contains(kind)).unwrap_or("csv");
    let (trajectory, mut out) = (json::read(&run.json)?, BufWriter::new(NamedTempFile::new()?));
    let subjects = Subjects::read(run.settings.subjects.as_deref().filter(|sheet| sheet.exists()))?;
    if decimal_comma || subjects.is_given() {
        let mut table = Collection::new(format)?;
        table.add(&run.name, &trajectory)?;
        table.write(false, &subjects, decimal_comma, &mut out)?;
    } else {
        export::write(format, &run.name, &trajectory, &mut out)?;
    }
    out.flush()?;
    Ok(out.into_inner()?.into_temp_path())
}

/// As `kaltrack plot` draws it. None if there is no such kind.
pub(super) fn figure(run: &Run, name: &str) -> Result<Option<Response>> {
    let Some(kind) = KINDS.into_iter().find(|&kind| kind == kind_in(name)) else { return Ok(None) };
    let trajectory = json::read(&run.json)?;
    let footage = shows_scene(kind).then(|| Footage::find(&run.json, &trajectory, Some(&run.input))).flatten();
    let drawing =
        Subject::new(&trajectory, trajectory.tracks.iter().collect(), footage.as_ref(), Medium::Paper)?.draw(kind)?;
    Ok(Some(match name.ends_with(".png") {
        true => typed("image/png", drawing.png()?),
        false => typed("image/svg+xml", drawing.svg_file()?),
    }))
}
