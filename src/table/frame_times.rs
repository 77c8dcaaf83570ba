//! `--times`: a time for each frame of a video, as cameras and recording programs write them beside it.

use super::heading::Heading;
use super::sheet::{Row, Sheet, is_missing};
use super::timestamp::{self, Timestamp};
use super::units::{self, TimeUnit};
use crate::files::{TABLE_BYTES, read_text};
use crate::math::statistics::{median, significant};
use anyhow::{Context, Result, bail, ensure};
use std::path::Path;

/// How many of the last lines tell the delimiter.
const SNIFFED_LINES: usize = 20;
/// These are preferred, in this order, to other headings that have `time` in them.
const TIME_HEADINGS: [&str; 6] = ["t", "time", "timestamp", "pts_time", "elapsed", "date"];
const DAY_S: f64 = 86_400.0;

pub(crate) struct ListedTimes {
    /// They rise from 0.
    pub seconds: Vec<f64>,
    /// The first, on the file's own clock.
    pub origin_s: f64,
    /// Its format may go on to the end of the last frame, as mkvextract writes it.
    pub may_list_the_end: bool,
}

impl ListedTimes {
    /// The rate at which the video plays may tell a unit that the file does not name.
    pub fn read(path: &Path, playing_fps: Option<f64>) -> Result<Self> {
        Self::parse(&read_text(path, TABLE_BYTES)?, playing_fps).with_context(|| path.display().to_string())
    }

    pub(super) fn parse(text: &str, playing_fps: Option<f64>) -> Result<Self> {
        let sheet = sheet_of(&timestamp::with_dates_as_one_word(text))?;
        let (top, data) = sheet.rows.split_at(sheet.rows.iter().take_while(|row| !is_data(row)).count());
        let first = data.first().context("it has no times; give a list of numbers, or a table with a time column")?;
        let mut above: Vec<&Row> = top.iter().chain(&sheet.comments).filter(|row| row.line < first.line).collect();
        above.sort_by_key(|row| row.line);
        let (column, unit) = time_column(&above, data)?;
        let is_remark = |row: &&Row| {
            row.text(0).starts_with('#') && !is_data(row) || top.iter().any(|own| own.texts().eq(row.texts()))
        };
        let most = above.last().map_or(0, |header| header.len()).max(first.width());
        if let Some(row) = data.iter().find(|row| row.len() > most && !is_remark(row)) {
            bail!("line {}: more cells than other rows have; is a comma both delimiter and decimal mark?", row.line);
        }
        let stamps = data.iter().filter(|row| !is_remark(row)).map(|row| Ok((row.line, stamp(&sheet, row, column)?)));
        let stamps: Vec<(u64, Timestamp)> = stamps.collect::<Result<_>>()?;
        let unit_s = unit.map_or_else(|| plausible_unit(&stamps, playing_fps), Ok)?;
        let (seconds, origin_s) = (rising_seconds(&stamps, unit_s)?, stamps[0].1.seconds(unit_s));
        Ok(Self { seconds, origin_s, may_list_the_end: above.iter().any(|row| is_timecodes(row)) })
    }
}

/// The one that gives about the playing rate, or that makes them times since 1970, or seconds if they step by under 1.
fn plausible_unit(stamps: &[(u64, Timestamp)], playing_fps: Option<f64>) -> Result<f64> {
    const UNITS: [f64; 4] = [1.0, 1e-3, 1e-6, 1e-9];
    const THIS_ERA_S: std::ops::Range<f64> = 1e9..4e9;
    let (numbers, first) = (rising_seconds(stamps, 1.0)?, stamps[0].1);
    let step = median(numbers.windows(2).map(|pair| pair[1] - pair[0]));
    let Some(step) = step.filter(|_| matches!(first, Timestamp::Number(..))) else { return Ok(1.0) };
    let plays_so = |unit: &f64| playing_fps.is_some_and(|fps| (step * unit * fps).log2().abs() < 1.5);
    let is_dated = |unit: &f64| THIS_ERA_S.contains(&first.seconds(*unit));
    let unit = UNITS.into_iter().find(plays_so).or(UNITS.into_iter().find(is_dated)).or((step < 1.0).then_some(1.0));
    unit.with_context(|| {
        let step = significant(step, 3);
        format!("the times have no unit, and steps of {step} could be several; add a header such as t (s) or t (ms)")
    })
}

fn words(row: &Row) -> String {
    row.texts().collect::<Vec<_>>().join(" ").to_lowercase()
}

fn is_timecodes(row: &Row) -> bool {
    ["timecode format", "timestamp format"].iter().any(|own| words(row).contains(own))
}

/// A row of nothing but numbers and dates, or one that has as many of them as of other things.
fn is_data(row: &Row) -> bool {
    let filled = || row.texts().filter(|text| !is_missing(text));
    let numbers = filled().filter(|text| Timestamp::parse(text).is_some()).count();
    let is_labelled = filled().next().is_some_and(|text| text.ends_with([':', '=']) || text == "#");
    numbers > 0 && 2 * numbers >= filled().count() && !is_labelled
}

/// A table of positions has two numbers to a row to tell its delimiter by, and this may have one.
fn sheet_of(text: &str) -> Result<Sheet> {
    let last_lines = || text.lines().rev().map(str::trim).filter(|line| !line.is_empty()).take(SNIFFED_LINES);
    let is_common = |&delimiter: &u8| {
        2 * last_lines().filter(|line| line.as_bytes().contains(&delimiter)).count() >= last_lines().count()
    };
    let is_spaced = |line: &str| {
        let is_time = |word: &str| !word.ends_with(',') && !word.starts_with(',') && Timestamp::parse(word).is_some();
        line.contains(' ') && line.split_whitespace().all(|word| is_time(word) || !line.contains(','))
    };
    let has_spaces = 2 * last_lines().filter(|line| is_spaced(line)).count() > last_lines().count();
    let delimiter = b"\t;|".iter().copied().find(is_common);
    let sheet = Sheet::with_delimiter(text, delimiter.unwrap_or(if has_spaces { b' ' } else { b',' }))?;
    if delimiter.is_none() && !has_spaces && has_cut_decimals(&sheet) {
        return Sheet::with_delimiter(text, b';');
    }
    Ok(sheet)
}

/// Whether rows such as `0,033` are one number each: no header has two names, and the first cells do not count up.
fn has_cut_decimals(sheet: &Sheet) -> bool {
    let (top, data) = sheet.rows.split_at(sheet.rows.iter().take_while(|row| !is_data(row)).count());
    // A time zone may follow.
    let is_fraction = |text: &str| !text.contains('.') && text.bytes().take(1).all(|letter| letter.is_ascii_digit());
    let is_cut = |row: &Row| row.len() <= 2 && is_fraction(row.text(1));
    let names_columns = top.last().is_some_and(|header| header.len() == 2 && header.texts().any(is_about_time));
    !names_columns && data.iter().any(|row| row.len() == 2) && data.iter().all(is_cut) && !counts_up(data)
}

fn counts_up(data: &[Row]) -> bool {
    let count = |row: &Row| row.text(0).parse::<i64>().ok();
    data.windows(2).all(|pair| count(&pair[0]).is_some_and(|own| own.checked_add(1) == count(&pair[1])))
}

/// With the unit that is in its brackets, at the end of its name, or all of its name.
fn heading(text: &str) -> Heading<'_> {
    let whole = Heading::of(text);
    let is_unit = |unit: &str| unit.len() > 1 && units::seconds_in(unit).is_some();
    if whole.unit.is_empty() && is_unit(whole.name) {
        return Heading { name: "t", unit: whole.name };
    }
    whole
        .with_unit_from_name()
        .filter(|split| is_unit(split.unit) || split.unit.eq_ignore_ascii_case("s"))
        .unwrap_or(whole)
}

fn is_about_time(text: &str) -> bool {
    let heading = heading(text);
    heading.name.to_lowercase().contains("time") || TIME_HEADINGS.iter().any(|name| heading.matches(name).is_some())
}

/// The column, and the seconds in its unit if that is stated. `above` are the rows before the data.
fn time_column(above: &[&Row], data: &[Row]) -> Result<(usize, Option<f64>)> {
    if let Some(row) = above.iter().find(|row| is_timecodes(row)) {
        ensure!(words(row).contains("format v2"), "line {}: only timecode format v2 is read; convert it", row.line);
        return Ok((0, Some(1e-3)));
    }
    let widest =
        data.iter().filter(|row| is_data(row)).take(SNIFFED_LINES).min_by_key(|row| std::cmp::Reverse(row.len()));
    let widest = widest.unwrap_or(&data[0]);
    let width = widest.len();
    let is_header = |row: &&&Row| row.len() >= width && row.texts().any(is_about_time);
    let is_units = |row: &Row| row.texts().all(|text| is_missing(text) || unit_in(text).is_some());
    let headers = || above.iter().rev().filter(is_header);
    let Some(header) = headers().find(|row| !is_units(row)).or(headers().next()) else {
        ensure!(
            width == 1 || width == 2 && counts_up(data),
            "line {}: there are {width} columns, and no header calls one time; name it t (s) or t (ms)",
            data[0].line
        );
        let named = above.last().map(|row| heading(row.text(row.len() - 1)).unit);
        return Ok((width - 1, named.and_then(unit_in)));
    };
    let column = named_column(header, widest)?;
    // Split at spaces, `time (ms)` is two cells.
    let (own, after) = (heading(header.text(column)), header.text(column + 1));
    let below = above.iter().filter(|row| row.line > header.line).find_map(|row| unit_in(row.text(column)));
    let beside = unit_in(after).filter(|_| header.len() > width);
    let is_number = matches!(Timestamp::parse(widest.text(column)), Some(Timestamp::Number(..)));
    if own.unit.is_empty() || !is_number {
        return Ok((column.min(width - 1), below.or(beside)));
    }
    match units::time_unit(own.unit).with_context(|| format!("line {}", header.line))? {
        TimeUnit::Seconds(seconds) => Ok((column, Some(seconds))),
        TimeUnit::Frames => bail!("line {}: the times are in frames; give them in s or ms", header.line),
    }
}

/// The seconds in a unit that stands alone, with or without brackets.
fn unit_in(text: &str) -> Option<f64> {
    units::seconds_in(text.trim_matches(['(', ')', '[', ']']))
}

fn named_column(header: &Row, first: &Row) -> Result<usize> {
    let line = header.line;
    if first.len() == 1 {
        return Ok(header.texts().position(is_about_time).filter(|_| header.len() == 1).unwrap_or(0));
    }
    let extra = header.texts().filter(|text| !text.starts_with(['(', '['])).count().saturating_sub(first.width());
    ensure!(extra == 0, "line {line}: there are more headings than columns; part them by commas or tabs");
    let called = |name: &str| -> Vec<usize> {
        (0..header.len()).filter(|&column| heading(header.text(column)).matches(name).is_some()).collect()
    };
    let others = (0..header.len()).filter(|&column| is_about_time(header.text(column))).collect();
    match TIME_HEADINGS.into_iter().map(called).find(|found| !found.is_empty()).unwrap_or(others)[..] {
        [column] => Ok(column),
        ref several => {
            let names: Vec<&str> = several.iter().map(|&column| header.text(column)).collect();
            bail!("line {line}: {names:?} could each be the time; call only the right one t, as in t (ms)")
        }
    }
}

fn stamp(sheet: &Sheet, row: &Row, column: usize) -> Result<Timestamp> {
    let text = row.text(column);
    ensure!(!is_missing(text), "line {}: the time is missing", row.line);
    match Timestamp::parse(text) {
        // The sheet knows whether a comma or a point may mark thousands.
        Some(Timestamp::Number(whole, _)) if whole.abs() < 1000 => sheet.required(row, column, "the time").map(drop)?,
        Some(_) => {}
        None if text.contains([':', '/']) => {
            bail!("line {}: the time is {text:?}; write a date as in 2024-03-01T14:05:09.250", row.line)
        }
        None => sheet.required(row, column, "the time").map(drop)?,
    }
    Timestamp::parse(text).with_context(|| format!("line {}: the time is {text:?}, which is not a time", row.line))
}

fn rising_seconds(stamps: &[(u64, Timestamp)], unit_s: f64) -> Result<Vec<f64>> {
    let (mut seconds, mut days) = (Vec::<f64>::with_capacity(stamps.len()), 0.0);
    for (index, &(line, stamp)) in stamps.iter().enumerate() {
        let since = stamp.since(stamps[0].1, unit_s);
        let mut t =
            days + since.with_context(|| format!("line {line}: the time is not written as the first one is"))?;
        if let Some(&last) = seconds.last() {
            if matches!(stamp, Timestamp::Clock(..)) && last - t > DAY_S / 2.0 {
                (days, t) = (days + DAY_S, t + DAY_S);
            }
            let before = stamps[index - 1].0;
            ensure!(t > last, "lines {before} and {line}: the time does not rise; each frame needs a later one");
        }
        seconds.push(t);
    }
    Ok(seconds)
}
