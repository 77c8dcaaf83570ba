//! The rows of a table, as observations.

use super::columns::Series;
use super::layouts::{Absence, Field, Frames, Layout};
use super::recognition::{Table, recognise};
use super::sheet::{Row, Sheet, is_missing, loose_number};
use super::units::{self, TimeUnit};
use super::{SPLIT_IT, branches, kinovea, placeholders};
use crate::error::usage;
use crate::files::{Room, refuse_lost_letters};
use crate::math::geometry::{Rect, Vec2};
use crate::measurement::Measurement;
use anyhow::{Context, Result, ensure};
use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

/// DeepLabCut's own default cut-off. Below it a position is usually somewhere else altogether.
const LEAST_LIKELIHOOD: f64 = 0.6;

/// One series in one row. At least one of `frame` and `t` is there.
#[derive(Clone, Debug)]
pub(crate) struct Observation {
    pub line: u64,
    /// From 0.
    pub frame: Option<u64>,
    pub t: Option<f64>,
    pub id: Option<String>,
    /// Its place in [`Positions::series`].
    pub series: usize,
    /// None where the object was not seen.
    pub seen: Option<Seen>,
}

/// The part of a measurement that a table gives, in a third of the memory.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Seen {
    pub position: Vec2,
    pub size: Vec2,
    pub confidence: f64,
    noise: f64,
}

impl Seen {
    pub(super) fn at(position: Vec2) -> Self {
        Self { position, size: Vec2::zeros(), confidence: 1.0, noise: 1.0 }
    }
}

impl From<Seen> for Measurement {
    fn from(Seen { position, size, confidence, noise }: Seen) -> Self {
        Self { strength: confidence, noise, ..Self::new(position, size) }
    }
}

pub(crate) struct Positions {
    pub layout: &'static Layout,
    /// Of the positions, if the table gives one other than pixels.
    pub unit: Option<String>,
    /// The name of each series of positions that a row holds. None where there is only one.
    pub series: Vec<Option<String>>,
    pub rows: Vec<Observation>,
    pub warnings: Vec<String>,
}

impl Positions {
    /// `bodypart` picks among the series that a row holds.
    pub fn read(path: &Path, bodypart: Option<&str>) -> Result<Self> {
        Self::parse(&Sheet::read(path)?, bodypart).with_context(|| path.display().to_string())
    }

    pub(super) fn parse(sheet: &Sheet, bodypart: Option<&str>) -> Result<Self> {
        let mut positions = match kinovea::read(sheet) {
            Some(_) if bodypart.is_some() => return Err(no_parts()),
            Some(blocks) => blocks?,
            None => Self::of_columns(sheet, bodypart)?,
        };
        let Self { layout, rows, warnings, unit, .. } = &mut positions;
        if !layout.has_corners {
            warnings.extend(placeholders::remove(rows));
        }
        let dividing = if layout.may_divide { branches::separate(rows) } else { 0 };
        warnings.extend((dividing > 0).then(|| {
            format!("{dividing} of the tracks divide; each branch is a track, and was followed by the nearest spots")
        }));
        rows.iter().filter_map(|row| row.id.as_deref()).chain(unit.as_deref()).try_for_each(refuse_lost_letters)?;
        if layout.time_rounding_s > 0.0 {
            number_repeats(rows);
        }
        Ok(positions)
    }

    fn of_columns(sheet: &Sheet, bodypart: Option<&str>) -> Result<Self> {
        let mut table = recognise(sheet)?;
        let layout = table.layout;
        if let Some(wanted) = bodypart.or(layout.main_series) {
            keep_part(&mut table.series, wanted)?;
        }
        let at_header = || format!("line {}", table.header.map_or(1, |header| header.line));
        let positions = table.series.iter().flat_map(|series| [series.column(Field::X), series.column(Field::Y)]);
        let unit = units::length_unit(positions.flatten().map(|column| column.unit)).with_context(at_header)?;
        let mut reader = Reader::new(sheet, &table).with_context(at_header)?;
        let mut rows = reader.observations()?;
        if layout.time_unit.is_empty() {
            let named = table.series.first().and_then(|series| series.column(Field::Time));
            kinovea::settle_unit(&mut rows, named.map_or("", |column| column.unit)).with_context(at_header)?;
        }
        if table.series.iter().any(|series| series.index(Field::Likelihood).is_some()) {
            reader.unlikely += remove_flukes(&mut rows);
        }
        let mut warnings = reader.warnings();
        // The format counts from 1, but a file that has a frame 0 plainly does not.
        if layout.frames == Frames::ColumnFromOne && rows.iter().all(|row| row.frame > Some(0)) {
            rows.iter_mut().for_each(|row| row.frame = row.frame.map(|frame| frame - 1));
        }
        if layout.lists_rejects && rows.iter().any(|row| row.id.is_some()) {
            let rejects = rows.extract_if(.., |row| row.id.is_none()).filter(|row| row.seen.is_some()).count();
            warnings.extend((rejects > 0).then(|| format!("{rejects} positions are in no track, and were left out")));
        }
        let series = table.series.iter().map(|own| (table.series.len() > 1).then(|| own.names.join("/"))).collect();
        Ok(Self { layout, unit: unit.filter(|unit| unit != units::PIXELS), series, rows, warnings })
    }
}

/// While an animal is hidden its point lies on something else, and now and then passes the cut-off by chance. So a point
/// counts only if, on one side or the other, enough of those beside it pass too. Gives how many did not.
fn remove_flukes(rows: &mut [Observation]) -> usize {
    const BESIDE: usize = 10;
    const FEWEST: usize = 3;
    let mut order: Vec<usize> = (0..rows.len()).collect();
    order.sort_by_key(|&index| (rows[index].series, &rows[index].id));
    let mut flukes = Vec::new();
    for own in order.chunk_by(|&a, &b| (rows[a].series, &rows[a].id) == (rows[b].series, &rows[b].id)) {
        let is_poor = |side: &[usize]| {
            side.iter().filter(|&&index| rows[index].seen.is_some()).count() < FEWEST.min(side.len().max(1))
        };
        let is_fluke = |&at: &usize| {
            is_poor(&own[at.saturating_sub(BESIDE)..at]) && is_poor(&own[at + 1..own.len().min(at + 1 + BESIDE)])
        };
        flukes.extend(
            (0..own.len())
                .filter(|&at| own.len() > 2 * BESIDE && rows[own[at]].seen.is_some())
                .filter(is_fluke)
                .map(|at| own[at]),
        );
    }
    flukes.iter().for_each(|&index| rows[index].seen = None);
    flukes.len()
}

/// Rounded times repeat in a fast video. Where there are no frame numbers, each row of an object is then its next frame.
fn number_repeats(rows: &mut [Observation]) {
    let mut objects = BTreeMap::<_, Vec<(usize, f64)>>::new();
    for (index, row) in rows.iter().enumerate().filter(|(_, row)| row.frame.is_none()) {
        objects.entry((row.series, row.id.clone())).or_default().extend(row.t.map(|t| (index, t)));
    }
    let Some(longest @ &[(_, first), .., (_, last)]) = objects.values().map(Vec::as_slice).max_by_key(|own| own.len())
    else {
        return;
    };
    let repeats = |pair: &[(usize, f64)]| pair[0].1 == pair[1].1 && rows[pair[0].0].seen != rows[pair[1].0].seen;
    if last > first && longest.windows(2).any(repeats) {
        let (fps, start) =
            ((longest.len() - 1) as f64 / (last - first), rows.iter().filter_map(|row| row.t).fold(first, f64::min));
        for own in objects.values().filter(|own| !own.is_empty()) {
            let frames = ((own[0].1 - start) * fps).round() as u64..;
            own.iter().zip(frames).for_each(|(&(index, _), frame)| rows[index].frame = Some(frame));
        }
    }
}

/// An empty list that takes this many, if they fit in the memory.
pub(super) fn room_for(count: usize) -> Result<Vec<Observation>> {
    /// For a short id, and for the lists by which the rows are sorted.
    const EXTRA_BYTES: usize = 64;
    let needed = count.saturating_mul(size_of::<Observation>() + EXTRA_BYTES) as u64;
    Room::now().check(needed, &format!("its {count} positions alone"), SPLIT_IT)?;
    Ok(Vec::with_capacity(count))
}

fn no_parts() -> anyhow::Error {
    usage!("--bodypart is for a table with several body parts, which this is not")
}

fn keep_part(series: &mut Vec<Series>, wanted: &str) -> Result<()> {
    let parts: BTreeSet<&str> = series.iter().map(Series::part).filter(|part| !part.is_empty()).collect();
    ensure!(!parts.is_empty(), no_parts());
    series.retain(|series| series.part().to_lowercase() == wanted.to_lowercase());
    ensure!(!series.is_empty(), usage!("--bodypart {wanted:?} is not one of {parts:?}"));
    Ok(())
}

struct Reader<'a> {
    sheet: &'a Sheet,
    table: &'a Table<'a>,
    /// Of each series.
    time_units: Vec<TimeUnit>,
    has_several_arenas: bool,
    /// The folder of the first image that was named.
    image_folder: Option<String>,
    /// How many positions were set aside as unlikely.
    unlikely: usize,
}

impl<'a> Reader<'a> {
    fn new(sheet: &'a Sheet, table: &'a Table<'a>) -> Result<Self> {
        let time_unit = |series: &Series| {
            let given = series.column(Field::Time).map(|column| column.unit).filter(|unit| !unit.is_empty());
            // A unit that the user chooses is settled once all the times are known.
            units::time_unit(if table.layout.time_unit.is_empty() {
                "s"
            } else {
                given.unwrap_or(table.layout.time_unit)
            })
        };
        let time_units = table.series.iter().map(time_unit).collect::<Result<_>>()?;
        let has_several_arenas = varies(table, Field::Arena);
        Ok(Self { sheet, table, time_units, has_several_arenas, image_folder: None, unlikely: 0 })
    }

    fn observations(&mut self) -> Result<Vec<Observation>> {
        let table = self.table;
        // Joined files repeat their header.
        let is_repeat =
            |row: &Row| table.top.iter().any(|top| top.text(0) == row.text(0) && top.texts().eq(row.texts()));
        let mut all = room_for(table.data.len() * table.series.len())?;
        for (row, number) in table.data.iter().filter(|row| !is_repeat(row)).zip(0..) {
            self.check_length(row)?;
            for (index, series) in table.series.iter().enumerate() {
                let ((frame, t), line) = (self.moment(row, index, number)?, row.line);
                let seen = self.seen(row, series)?;
                if frame.is_some() || t.is_some() {
                    all.push(Observation { line, frame, t, id: self.id(row, series)?, series: index, seen });
                } else {
                    ensure!(seen.is_none(), "line {line}: the position has no frame or time");
                }
            }
        }
        Ok(all)
    }

    fn check_length(&self, row: &Row) -> Result<()> {
        let (Table { layout, series, header, data, .. }, line, cells) = (self.table, row.line, row.len());
        // MOTChallenge's rows may or may not have the last of their ten cells.
        let most = header.unwrap_or(&data[0]).len().max(if layout.absence == Absence::NoRow { 10 } else { 0 });
        ensure!(
            cells <= most,
            "line {line}: {cells} cells {}; is a comma both delimiter and decimal mark?",
            if header.is_some() { format!("under {most} headings") } else { format!("where other rows have {most}") }
        );
        for series in series {
            let needed = [Field::X, Field::Y, Field::Frame, Field::Time, Field::Id].map(|field| series.index(field));
            let last = needed.into_iter().chain([series.index(Field::Height).filter(|_| layout.has_corners)]).max();
            let has_no_position = Some(cells) <= needed[0].min(needed[1]) && layout.absence != Absence::NoRow;
            ensure!(
                Some(row.width()) > last.flatten() || has_no_position || row.texts().all(is_missing),
                "line {line}: the row ends early, after {cells} cells"
            );
        }
        Ok(())
    }

    /// The frame and the time in seconds. `number` counts the rows from 0.
    fn moment(&mut self, row: &Row, series: usize, number: u64) -> Result<(Option<u64>, Option<f64>)> {
        let (sheet, unit, series) = (self.sheet, self.time_units[series], &self.table.series[series]);
        let filled = |field| series.index(field).filter(|&column| !is_missing(row.text(column)));
        let frame_column = filled(Field::Frame).or(filled(Field::Time).filter(|_| unit == TimeUnit::Frames));
        let frame = match self.table.layout.frames {
            Frames::Rows => Some(number),
            Frames::Index => Some(self.indexed_frame(row)?),
            Frames::Column | Frames::ColumnFromOne => {
                frame_column.map(|column| sheet.frame(row, column)).transpose()?
            }
        };
        let TimeUnit::Seconds(seconds) = unit else { return Ok((frame, None)) };
        Ok((frame, self.number(row, series, Field::Time, "t")?.map(|t| t * seconds)))
    }

    /// The number left of the positions, or the last number in the name of the image there.
    fn indexed_frame(&mut self, row: &Row) -> Result<u64> {
        let headings = self.table.header.into_iter().flat_map(Row::texts);
        let last = headings.skip(1).take_while(|text| text.is_empty()).count();
        if is_missing(row.text(last)) || loose_number(row.text(last)).is_some() {
            return self.sheet.frame(row, last);
        }
        let path = (0..=last).map(|column| row.text(column)).collect::<Vec<_>>().join("/").replace('\\', "/");
        let ((folder, file), line) = (path.rsplit_once('/').unwrap_or(("", &path)), row.line);
        let first = self.image_folder.get_or_insert_with(|| folder.into());
        ensure!(first == folder, "line {line}: the images are of two videos, {first:?} and {folder:?}; keep one");
        let stem = file.rsplit_once('.').map_or(file, |(stem, _)| stem);
        let digits = stem.split(|letter: char| !letter.is_ascii_digit()).rfind(|digits| !digits.is_empty());
        let frame = digits.and_then(|digits| digits.parse::<u32>().ok());
        frame.map(u64::from).with_context(|| format!("line {line}: {file:?} is neither a frame nor a numbered image"))
    }

    fn number(&self, row: &Row, series: &Series, field: Field, name: &str) -> Result<Option<f64>> {
        let is_unseen = |column: usize| {
            self.table.layout.is_loosely_written && loose_number(row.text(column)).is_some_and(f64::is_infinite)
        };
        let column = series.index(field).filter(|&column| !is_unseen(column));
        column.map_or(Ok(None), |column| self.sheet.number(row, column, name))
    }

    fn seen(&mut self, row: &Row, series: &Series) -> Result<Option<Seen>> {
        let (layout, line) = (self.table.layout, row.line);
        let number = |field, name| self.number(row, series, field, name);
        let pair = |a: Option<f64>, b: Option<f64>| a.zip(b).map(|(a, b)| Vec2::new(a, b));
        let position = pair(number(Field::X, "x")?, number(Field::Y, "y")?);
        let size = pair(number(Field::Width, "the width")?, number(Field::Height, "the height")?).unwrap_or_default();
        let confidence = number(Field::Score, "the confidence")?.unwrap_or(1.0);
        let likelihood = number(Field::Likelihood, "the likelihood")?.unwrap_or(1.0).min(1.0);
        let is_predicted = number(Field::Detected, "the label")? == Some(0.0);
        if layout.absence == Absence::NoRow {
            ensure!(position.is_some(), "line {line}: the box has no left or no top");
            ensure!(size.min() > 0.0, "line {line}: the box is {} by {}, where both must be above 0", size.x, size.y);
        }
        let centre = match position {
            Some(corner) if layout.has_corners && size.min() > 0.0 => {
                Rect { left: corner.x - 1.0, top: corner.y - 1.0, width: size.x, height: size.y }.centre()
            }
            Some(centre) if !layout.has_corners && !is_predicted => centre,
            _ => return Ok(None),
        };
        ensure!(size.min() >= 0.0, "line {line}: a size is negative");
        self.unlikely += usize::from(likelihood < LEAST_LIKELIHOOD);
        let seen = Seen { position: centre, size, confidence, noise: likelihood.powi(-2) };
        Ok((likelihood >= LEAST_LIKELIHOOD).then_some(seen))
    }

    /// The arena, the object and its part, as far as it takes them to tell the tracks apart.
    fn id(&self, row: &Row, series: &Series) -> Result<Option<String>> {
        if let Some(column) = series.index(Field::SignedId) {
            return Ok(Some(self.sheet.required(row, column, "the id")?)
                .filter(|&id| id >= 0.0)
                .map(|id| id.to_string()));
        }
        let Some(object) = series.index(Field::Id).map(|column| row.text(column)) else {
            return Ok((!series.names.is_empty()).then(|| series.names.join("/")));
        };
        let arena = series.index(Field::Arena).filter(|_| self.has_several_arenas).map(|column| row.text(column));
        let part = (self.table.series.len() > 1).then(|| series.part());
        Ok((!is_missing(object)).then(|| arena.into_iter().chain([object]).chain(part).collect::<Vec<_>>().join("/")))
    }

    fn warnings(&self) -> Vec<String> {
        let Self { table, unlikely, .. } = *self;
        let after_blank = table.data.iter().skip(1).find(|row| row.follows_empty_cells);
        // Where missing values are spelt out, a row of empty cells is not one of them.
        let may_be_a_frame =
            || !table.data.iter().flat_map(Row::texts).any(|text| !text.is_empty() && is_missing(text));
        let blank = after_blank.filter(|_| table.layout.frames == Frames::Rows && may_be_a_frame());
        let warnings = [
            (unlikely > 0).then(|| {
                format!("{unlikely} positions have a likelihood below {LEAST_LIKELIHOOD}, and count as not seen")
            }),
            varies(table, Field::Z).then(|| "z was left out, so distances and speeds are those in x and y".into()),
            blank.map(|row| {
                format!(
                    "the empty cells before line {} were not counted as a frame; if they are one, write NaN",
                    row.line
                )
            }),
        ];
        warnings.into_iter().flatten().collect()
    }
}

/// Whether the table has this field, and different numbers in it.
fn varies(table: &Table, field: Field) -> bool {
    let Some(column) = table.series.first().and_then(|series| series.index(field)) else { return false };
    let mut values = table.data.iter().filter_map(|row| loose_number(row.text(column)));
    values.next().is_some_and(|first| values.any(|value| value != first))
}
