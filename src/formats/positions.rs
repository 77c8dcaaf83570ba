//! Positions measured elsewhere: a plain table, MOTChallenge or OTB text, or DeepLabCut's CSV.

use super::dlc;
use super::sheet::{Row, Sheet, is_missing};
use crate::geometry::{Rect, Vec2};
use crate::measurement::Measurement;
use anyhow::{Context, Result, bail, ensure};
use std::path::Path;

/// Other names of the columns of a plain table. The first is the one that messages use.
const X: &[&str] = &["x", "pos_x", "position_x", "x_position", "xpos"];
const Y: &[&str] = &["y", "pos_y", "position_y", "y_position", "ypos"];
const FRAME: &[&str] = &["frame", "frames", "frame_number", "frame_index", "frame_idx"];
const TIME: &[&str] = &["t", "time", "time_s", "t_s", "seconds"];
const ID: &[&str] = &["id", "track_id", "track", "particle", "individual"];
const WIDTH: &[&str] = &["w", "width"];
const HEIGHT: &[&str] = &["h", "height"];
/// How far down the header may be.
const TITLE_LINES: usize = 50;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Layout {
    Plain,
    Mot,
    Otb,
    Dlc,
}

/// One row. At least one of `frame` and `t` is there.
#[derive(Clone, Debug)]
pub(crate) struct Observation {
    pub line: u64,
    /// From 0.
    pub frame: Option<u64>,
    pub t: Option<f64>,
    pub id: Option<String>,
    /// None where the object was not seen. Its strength is the row's confidence.
    pub seen: Option<Measurement>,
}

pub(crate) struct Positions {
    pub layout: Layout,
    pub rows: Vec<Observation>,
    pub warnings: Vec<String>,
}

impl Positions {
    /// `bodypart` picks one of DeepLabCut's.
    pub fn read(path: &Path, bodypart: Option<&str>) -> Result<Self> {
        Self::parse(&Sheet::read(path)?, bodypart).with_context(|| path.display().to_string())
    }

    pub(super) fn parse(sheet: &Sheet, bodypart: Option<&str>) -> Result<Self> {
        let top = &sheet.rows[..sheet.rows.len().min(TITLE_LINES)];
        let is_header = |row: &Row| [X, Y].iter().all(|names| !columns(row, names).is_empty());
        let mut warnings = Vec::new();
        let (layout, rows) = if let Some(header) = dlc::header(top) {
            (Layout::Dlc, dlc::read(sheet, header, bodypart, &mut warnings)?)
        } else if bodypart.is_some() {
            bail!(crate::error::usage!("--bodypart is for DeepLabCut's CSV, which this is not"));
        } else if let Some(header) =
            top.iter().position(is_header).filter(|&header| columns(&top[header], &["bb_left"]).is_empty())
        {
            (Layout::Plain, plain(sheet, header)?)
        } else {
            boxes(sheet)?
        };
        if sheet.guessed && rows.iter().any(|row| row.id.as_ref().is_some_and(|id| !id.is_ascii())) {
            warnings.push(
                "the file is not UTF-8 or UTF-16, so its names were read as Windows-1252; save it as UTF-8".into(),
            );
        }
        Ok(Self { layout, rows, warnings })
    }
}

/// A header cell's name, and its unit in brackets.
fn name_and_unit(text: &str) -> (String, String) {
    let text = text.trim_start_matches('#').to_lowercase();
    let (name, unit) = text.split_once(['(', '[']).unwrap_or((&text, ""));
    (name.trim().replace([' ', '-'], "_"), unit.trim_end_matches([')', ']']).trim().into())
}

/// The columns that have the first of these names that any has.
fn columns(header: &Row, names: &[&str]) -> Vec<usize> {
    let called = |name: &&str| {
        (0..header.len()).filter(|&column| name_and_unit(header.text(column)).0 == *name).collect::<Vec<_>>()
    };
    names.iter().map(called).find(|found| !found.is_empty()).unwrap_or_default()
}

fn plain(sheet: &Sheet, header_index: usize) -> Result<Vec<Observation>> {
    let header = &sheet.rows[header_index];
    let column = |names: &[&str]| {
        let found = columns(header, names);
        ensure!(found.len() < 2, "line {}: two columns are called {}; keep one", header.line, names[0]);
        Ok(found.first().copied())
    };
    let (frame, time, id, size) = (column(FRAME)?, column(TIME)?, column(ID)?, column(WIDTH)?.zip(column(HEIGHT)?));
    let (x, y) = column(X)?.zip(column(Y)?).context("no x and y")?;
    ensure!(
        frame.or(time).is_some(),
        "line {}: there is no column called frame or t; add or rename one, as t (ms) if need be",
        header.line
    );
    let seconds = match time.map(|column| name_and_unit(header.text(column)).1).unwrap_or_default().as_str() {
        "" | "s" | "sec" | "seconds" => 1.0,
        "ms" => 1e-3,
        "min" => 60.0,
        unit => bail!("line {}: times in {unit:?} are not known; give them in s, ms or min", header.line),
    };
    let last_needed = [Some(x), Some(y), frame, time, id].into_iter().flatten().max().unwrap_or(0);
    // Joined files repeat their header.
    let data = sheet.rows[header_index + 1..].iter().filter(|row| !row.texts().eq(header.texts()));
    let observation = |row: &Row| {
        let line = row.line;
        ensure!(
            row.len() <= header.len(),
            "line {line}: {} cells under {} headings; is a comma both delimiter and decimal mark?",
            row.len(),
            header.len()
        );
        ensure!(
            row.width() > last_needed || row.len() <= x.min(y),
            "line {line}: the row ends early, after {} cells",
            row.len()
        );
        let pair = |(a, b): (usize, usize), names: [&str; 2]| {
            Ok::<_, anyhow::Error>(
                sheet.number(row, a, names[0])?.zip(sheet.number(row, b, names[1])?).map(|(a, b)| Vec2::new(a, b)),
            )
        };
        let size = size.map(|size| pair(size, ["w", "h"])).transpose()?.flatten().unwrap_or_default();
        ensure!(size.min() >= 0.0, "line {line}: a size is negative");
        let seen = pair((x, y), ["x", "y"])?.map(|position| Measurement::new(position, size));
        let t = time.map(|column| sheet.number(row, column, "t")).transpose()?.flatten().map(|t| t * seconds);
        let frame =
            frame.filter(|&column| !is_missing(row.text(column))).map(|column| sheet.frame(row, column)).transpose()?;
        ensure!(seen.is_none() || frame.is_some() || t.is_some(), "line {line}: the position has no frame or time");
        let id = id.map(|column| row.text(column)).filter(|id| !is_missing(id)).map(str::to_owned);
        Ok(Observation { line, frame, t, id, seen })
    };
    let mut rows = data.map(observation).collect::<Result<Vec<_>>>()?;
    rows.retain(|row| row.frame.is_some() || row.t.is_some());
    Ok(rows)
}

/// MOTChallenge's `frame, id, left, top, width, height, confidence, …` or OTB's `left, top, width, height`, from 1.
fn boxes(sheet: &Sheet) -> Result<(Layout, Vec<Observation>)> {
    const UNKNOWN: &str = "found neither a header with x and y, nor MOTChallenge rows, nor DeepLabCut's header";
    let has_numbers = |row: &Row| row.texts().filter(|text| text.replace(',', ".").parse::<f64>().is_ok()).count() >= 2;
    let titles = sheet.rows.iter().take_while(|row| !has_numbers(row) || row.text(0).starts_with('#')).count();
    let Some(first) = sheet.rows.get(titles) else {
        ensure!(sheet.rows.iter().all(|row| row.text(0).starts_with('#')), UNKNOWN);
        return Ok((Layout::Mot, Vec::new()));
    };
    let data = &sheet.rows[titles..];
    let widest =
        data.iter().take(TITLE_LINES).filter(|row| row.is_numeric()).map(Row::len).max().unwrap_or(first.len());
    let is_headed = titles > 0 && sheet.rows[titles - 1].len() >= widest;
    ensure!(widest >= 6 || widest == 4 && !is_headed, "line {}: {UNKNOWN}", sheet.rows[titles.saturating_sub(1)].line);
    let layout = if widest == 4 { Layout::Otb } else { Layout::Mot };
    let rect = |row: &Row, from: usize| {
        let [left, top, width, height] = [0, 1, 2, 3]
            .map(|index| sheet.required(row, from + index, ["left", "top", "the width", "the height"][index]));
        Ok::<_, anyhow::Error>(Rect { left: left? - 1.0, top: top? - 1.0, width: width?, height: height? })
    };
    let observation = |(row, index): (&Row, u64)| {
        let line = row.line;
        if layout == Layout::Otb {
            let rect = (!row.texts().all(is_missing))
                .then(|| rect(row, 0))
                .transpose()?
                .filter(|rect| rect.size().min() > 0.0);
            return Ok(Observation {
                line,
                frame: Some(index),
                t: None,
                id: Some("1".into()),
                seen: rect.map(|rect| Measurement::new(rect.centre(), rect.size())),
            });
        }
        ensure!(
            row.len() >= 6,
            "line {line}: {} cells, where frame, id, left, top, width and height are needed",
            row.len()
        );
        ensure!(
            row.len() <= 10 || row.len() == first.len(),
            "line {line}: {} cells, where other rows have {}",
            row.len(),
            first.len()
        );
        let (frame, id, rect) = (sheet.frame(row, 0)?, sheet.required(row, 1, "the id")?, rect(row, 2)?);
        ensure!(
            rect.size().min() > 0.0,
            "line {line}: the box is {} by {}, where both must be above 0",
            rect.width,
            rect.height
        );
        let strength = sheet.number(row, 6, "the confidence")?.unwrap_or(1.0);
        let seen = Measurement { strength, ..Measurement::new(rect.centre(), rect.size()) };
        Ok(Observation { line, frame: Some(frame), t: None, id: (id >= 0.0).then(|| id.to_string()), seen: Some(seen) })
    };
    let mut rows = data.iter().zip(0..).map(observation).collect::<Result<Vec<_>>>()?;
    // The format counts from 1, but a file that has a frame 0 plainly does not.
    if rows.iter().all(|row| row.frame > Some(0)) {
        rows.iter_mut().for_each(|row| row.frame = row.frame.map(|frame| frame - 1));
    }
    Ok((layout, rows))
}
