//! Which columns of a table hold what, and for which series of positions.

use super::heading::Heading;
use super::layouts::{Field, SeriesNames};
use super::sheet::Row;
use super::units;
use anyhow::{Result, ensure};

#[derive(Clone)]
pub(super) struct Column<'a> {
    pub index: usize,
    pub field: Field,
    /// The names of its series, from the object to its part. Empty if it is of no one series.
    pub series: Vec<&'a str>,
    pub unit: &'a str,
}

/// One object, or one part of an object, or else whichever object a row names.
pub(super) struct Series<'a> {
    pub names: Vec<&'a str>,
    columns: Vec<Column<'a>>,
}

impl<'a> Series<'a> {
    pub fn column(&self, field: Field) -> Option<&Column<'a>> {
        self.columns.iter().find(|column| column.field == field)
    }

    pub fn index(&self, field: Field) -> Option<usize> {
        self.column(field).map(|column| column.index)
    }

    /// What `--bodypart` calls it.
    pub fn part(&self) -> &'a str {
        self.names.last().copied().unwrap_or_default()
    }
}

/// The columns of each field that a header has.
pub(super) fn under<'a>(header: &'a Row, fields: &[(Field, &str)]) -> Vec<Column<'a>> {
    let headings: Vec<Heading> = header.texts().map(Heading::of).collect();
    let called = |field: Field, pattern: &str, has_unit_in_name: bool| -> Vec<Column<'a>> {
        let is_unit = |unit: &str| match field {
            Field::Time => units::time_unit(unit).is_ok(),
            Field::X | Field::Y | Field::Width | Field::Height => units::is_length(unit),
            _ => false,
        };
        let column = |(index, heading): (usize, &Heading<'a>)| {
            let split = heading.with_unit_from_name().filter(|split| is_unit(split.unit));
            let heading = if has_unit_in_name { split.as_ref()? } else { heading };
            let series = Some(heading.matches(pattern)?).into_iter().filter(|name| !name.is_empty()).collect();
            Some(Column { index, field, series, unit: heading.unit })
        };
        headings.iter().enumerate().filter_map(column).collect()
    };
    let of_field = |&(field, patterns): &(Field, &str)| {
        let ways = [false, true].into_iter().flat_map(|split| patterns.split('|').map(move |pattern| (pattern, split)));
        ways.map(|(pattern, split)| called(field, pattern, split)).find(|found| !found.is_empty()).unwrap_or_default()
    };
    fields.iter().flat_map(of_field).collect()
}

/// Gives the columns the names that stand above them. A name goes on over the empty cells to its right.
pub(super) fn name_series<'a>(columns: &mut [Column<'a>], names: &SeriesNames, above: &'a [Row]) -> Result<()> {
    let rows: Vec<&Row> = match names {
        SeriesNames::InHeadings => return Ok(()),
        SeriesNames::RowAbove => above.last().into_iter().collect(),
        SeriesNames::LabelledRows(labels) => {
            let labelled = |label: &&str| above.iter().find(|row| row.text(0).eq_ignore_ascii_case(label));
            let last = &labels[labels.len() - 1];
            ensure!(labelled(last).is_some(), "there is no {last} row above this one");
            labels.iter().filter_map(labelled).collect()
        }
    };
    for column in columns {
        let name = |row: &&'a Row| (0..=column.index).rev().map(|at| row.text(at)).find(|text| !text.is_empty());
        column.series = rows.iter().filter_map(name).collect();
    }
    Ok(())
}

/// The names of the series, from left to right.
pub(super) fn series_names<'a>(columns: &[Column<'a>]) -> Vec<Vec<&'a str>> {
    let mut seen = std::collections::HashSet::new();
    let positions = columns.iter().filter(|column| matches!(column.field, Field::X | Field::Y));
    positions.filter(|column| seen.insert(&column.series)).map(|column| column.series.clone()).collect()
}

/// Each series with its own columns, and those that say when and who for the whole row.
pub(super) fn into_series<'a>(columns: &[Column<'a>], header: &Row) -> Result<Vec<Series<'a>>> {
    let is_shared = |column: &&Column| {
        matches!(column.field, Field::Frame | Field::Time | Field::Arena | Field::Id)
            && columns.iter().filter(|other| other.field == column.field).count() == 1
    };
    let shared: Vec<&Column> = columns.iter().filter(is_shared).collect();
    let series = |names: Vec<&'a str>| {
        let own: Vec<&Column> = columns.iter().filter(|column| column.series == names).collect();
        let of = if names.is_empty() { String::new() } else { format!(" for {}", names.join("/")) };
        let heading = |column: &Column| Heading::of(header.text(column.index)).name;
        for pair in own.windows(2) {
            ensure!(pair[0].field != pair[1].field, "two columns are called {}{of}; keep one", heading(pair[0]));
        }
        let series = Series { columns: own.iter().chain(&shared).map(|&column| column.clone()).collect(), names };
        ensure!(series.column(Field::X).is_some(), "there is a y but no x{of}");
        ensure!(series.column(Field::Y).is_some(), "there is an x but no y{of}");
        Ok(series)
    };
    series_names(columns).into_iter().map(series).collect()
}
