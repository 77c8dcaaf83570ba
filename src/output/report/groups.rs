//! The figures by group at the head of a folder's report.

use crate::app::batch::{Entry, subjects_of};
use crate::output::json;
use crate::output::plot::Cohort;
use crate::table::Who;
use anyhow::Result;
use serde_json::{Value, json};

const MOST_COLUMNS: usize = 2;
const MOST_MEASURES: usize = 8;

/// For each column of the subject sheet that sorts the animals into groups. Null without a sheet.
pub(super) fn figures(entries: &[Entry]) -> Value {
    drawn(entries).unwrap_or_else(|error| json!({"notes": [format!("There are no figures by group: {error:#}")]}))
}

fn drawn(entries: &[Entry]) -> Result<Value> {
    let subjects = subjects_of(entries)?;
    let is_usable =
        |entry: &&Entry| entry.row.status.is_done() && subjects.cells(Who::video(&entry.row.file)).is_some();
    let mut usable: Vec<&Entry> = entries.iter().filter(is_usable).collect();
    if !subjects.is_given() || usable.is_empty() {
        return Ok(Value::Null);
    }
    usable.sort_by_key(|entry| &entry.row.file);
    let cohort = Cohort::of(&usable, &subjects, |entry| json::read(&entry.json))?;
    let mut columns = cohort.likely_groupings();
    columns.resize(columns.len().clamp(1, MOST_COLUMNS), "");
    let section = |by: &str| {
        let dots = cohort
            .main_measures()
            .into_iter()
            .take(MOST_MEASURES)
            .filter_map(|measure| cohort.draw("groups", by, &measure).ok());
        let maps = [cohort.draw("occupancy", by, "")?, cohort.draw("path", by, "")?].map(|own| own.svg_element());
        let (maps, dots) = (
            maps.into_iter().collect::<Result<Vec<_>>>()?,
            dots.map(|own| own.svg_element()).collect::<Result<Vec<_>>>()?,
        );
        Ok(json!({"by": by, "maps": maps, "dots": dots}))
    };
    let files: Vec<&str> = entries.iter().map(|entry| &*entry.row.file).collect();
    let excluded: Vec<&str> = files.iter().copied().filter(|file| subjects.cells(Who::video(file)).is_none()).collect();
    let mut notes = subjects.mismatches(&files, true);
    notes.extend((!excluded.is_empty()).then(|| format!("excluded by the subject sheet: {}", excluded.join(", "))));
    Ok(json!({"sections": columns.into_iter().map(section).collect::<Result<Vec<_>>>()?, "notes": notes}))
}
