//! Finds a table's layout, its header and its first row of data.

use super::columns::{self, Column, Series};
use super::headerless::Numbers;
use super::heading::Heading;
use super::layouts::{Field, Frames, Header, LAYOUTS, Layout, MOT_CHALLENGE, SeriesNames};
use super::sheet::{Row, Sheet, is_missing, loose_number};
use super::units;
use anyhow::{Context, Result, bail, ensure};

/// How far down the header may be.
const TITLE_ROWS: usize = 50;
/// How many rows are looked at where there is no header.
const SAMPLED_ROWS: usize = 200;
/// TrackMate has three rows between its header and its data.
const MOST_SUBHEADERS: usize = 3;

pub(super) struct Table<'a> {
    pub layout: &'static Layout,
    pub series: Vec<Series<'a>>,
    pub header: Option<&'a Row>,
    /// Every row before the data, and the data.
    pub top: &'a [Row],
    pub data: &'a [Row],
}

pub(super) fn recognise(sheet: &Sheet) -> Result<Table<'_>> {
    for (index, row) in sheet.rows.iter().enumerate().take(TITLE_ROWS) {
        for layout in &LAYOUTS {
            if let Some(table) = with_header(sheet, index, layout).with_context(|| format!("line {}", row.line))? {
                return Ok(table);
            }
        }
    }
    without_header(sheet)
}

/// None if this row is not that layout's header.
fn with_header<'a>(sheet: &'a Sheet, index: usize, layout: &'static Layout) -> Result<Option<Table<'a>>> {
    let (Header::Named { signs, fields }, header) = (&layout.header, &sheet.rows[index]) else { return Ok(None) };
    let has = |pattern: &str| header.texts().any(|text| Heading::of(text).matches(pattern).is_some());
    if header.is_numeric() || !signs.iter().all(|sign| sign.split('|').any(has)) {
        return Ok(None);
    }
    let mut columns = columns::under(header, fields);
    // pandas writes the frame as its index too.
    let rows = &sheet.rows[index + 1..];
    let is_copy = |a: &Column, b: &Column| {
        a.field == Field::Frame && rows.iter().all(|row| row.text(a.index) == row.text(b.index))
    };
    columns.dedup_by(|a, b| {
        a.field == b.field
            && (layout.is_loosely_written || layout.series_names == SeriesNames::InHeadings && is_copy(a, b))
    });
    if layout.has_no_other_columns
        && header.len() == 4
        && columns.len() == 4
        && numbers_of(rows, false).has_two_corners(0)
    {
        return Ok(None);
    }
    if layout.has_no_other_columns && columns.len() < header.texts().filter(|text| !text.is_empty()).count() {
        return Ok(None);
    }
    let count = |columns: &[Column], field| columns.iter().filter(|column| column.field == field).count();
    let fewest = if layout.series_names == SeriesNames::RowAbove { 2 } else { 1 };
    if count(&columns, Field::X).min(count(&columns, Field::Y)) < fewest {
        return Ok(None);
    }
    columns::name_series(&mut columns, &layout.series_names, &sheet.rows[..index])?;
    let has_time = count(&columns, Field::Frame) + count(&columns, Field::Time) > 0;
    ensure!(
        has_time || matches!(layout.frames, Frames::Rows | Frames::Index),
        "there is no column called frame or t; add or rename one, as t (ms) if need be"
    );
    let below = sheet.rows[index + 1..].iter().take(MOST_SUBHEADERS);
    let subheaders: Vec<&Row> = below.take_while(|row| is_subheader(row, &columns)).collect();
    subheaders.iter().for_each(|row| take_units(row, &mut columns));
    let (top, data) = sheet.rows.split_at(index + 1 + subheaders.len());
    Ok(Some(Table { layout, series: columns::into_series(&columns, header)?, header: Some(header), top, data }))
}

/// Whether the row has words or dashes where numbers belong, and no number anywhere.
fn is_subheader(row: &Row, columns: &[Column]) -> bool {
    columns.iter().map(|column| row.text(column.index)).any(|text| text == "-" || !is_missing(text))
        && row.texts().all(|text| is_missing(text) || loose_number(text).is_none())
}

/// In a row of units, as opposed to one of other names, x and y have the same entry or a known unit.
fn take_units<'a>(row: &'a Row, columns: &mut [Column<'a>]) {
    let unit = |column: &Column| match Heading::of(row.text(column.index)) {
        Heading { name, unit: "" } => name,
        Heading { unit, .. } => unit,
    };
    let of = |field| columns.iter().find(|column| column.field == field).map(unit).unwrap_or_default();
    if of(Field::X) == of(Field::Y) || units::is_length(of(Field::X)) || units::is_length(of(Field::Y)) {
        for column in columns.iter_mut().filter(|column| !is_missing(unit(column))) {
            column.unit = unit(column);
        }
    }
}

fn numbers_of(rows: &[Row], has_unknown_header: bool) -> Numbers {
    let cells = |row: &Row| row.texts().map(|text| loose_number(text).unwrap_or(f64::NAN)).collect();
    Numbers { rows: rows.iter().take(SAMPLED_ROWS).map(cells).collect(), has_unknown_header }
}

fn without_header(sheet: &Sheet) -> Result<Table<'_>> {
    let is_comment = |row: &Row| row.text(0).starts_with('#');
    let has_numbers = |row: &Row| row.is_numeric() || 2 * row.texts().filter_map(loose_number).count() > row.len();
    let is_title = |row: &&Row| is_comment(row) || row.len() < 2 || !has_numbers(row);
    let (top, data) = sheet.rows.split_at(sheet.rows.iter().take_while(is_title).count());
    if data.is_empty() && top.iter().all(is_comment) {
        // A detector that found nothing leaves an empty file.
        return Ok(Table { layout: &MOT_CHALLENGE, series: Vec::new(), header: None, top, data });
    }
    let numbers =
        numbers_of(data, top.last().zip(data.first()).is_some_and(|(above, first)| above.len() >= first.len()));
    for layout in &LAYOUTS {
        if let (Header::Implied { fields, fits }, Some(first)) = (&layout.header, data.first())
            && fits(&numbers)
        {
            let column = |(index, &field)| Column { index, field, series: Vec::new(), unit: "" };
            let columns: Vec<Column> = fields.iter().enumerate().map(column).collect();
            return Ok(Table { layout, series: columns::into_series(&columns, first)?, header: None, top, data });
        }
    }
    let suspect = top.last().filter(|_| numbers.has_unknown_header).or(data.first()).or(top.first());
    let mut names: Vec<&str> = LAYOUTS.iter().map(|layout| layout.name).filter(|&name| name != "plain").collect();
    names.sort_unstable_by_key(|name| name.to_lowercase());
    names.dedup();
    bail!(
        "line {}: found neither a header with x and y, nor a known layout ({}); name the columns x, y, frame or t, and id",
        suspect.map_or(1, |row| row.line),
        names.join(", ")
    )
}
