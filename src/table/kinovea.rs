//! Kinovea's text export: a block of rows for each trajectory, and times whose unit it does not name.

use super::layouts::KINOVEA;
use super::positions::{Observation, Positions, Seen, room_for};
use super::sheet::{Row, Sheet};
use super::units::{TimeUnit, time_unit};
use crate::math::geometry::Vec2;
use crate::math::statistics::median;
use anyhow::{Context, Result, bail, ensure};

/// How far down its first line may be.
const TITLE_ROWS: usize = 50;

fn words(row: &Row) -> String {
    row.texts().collect::<Vec<_>>().join(" ").trim_start_matches('#').split_whitespace().collect::<Vec<_>>().join(" ")
}

fn is_title(row: &Row) -> bool {
    words(row).to_lowercase().starts_with("kinovea trajectory data")
}

/// None if the table is of another kind.
pub(super) fn read(sheet: &Sheet) -> Option<Result<Positions>> {
    let mut top = sheet.rows.iter().take(TITLE_ROWS).chain(sheet.comments.iter().take(TITLE_ROWS));
    top.find(|row| is_title(row)).map(|title| below(sheet, title.line))
}

fn below(sheet: &Sheet, title_line: u64) -> Result<Positions> {
    let mut all: Vec<&Row> = sheet.rows.iter().chain(&sheet.comments).filter(|row| row.line > title_line).collect();
    let heading = |row: &Row| Some(words(row).to_lowercase().strip_prefix("t ")?.strip_suffix("x y")?.to_owned());
    let unit = all.iter().find_map(|row| heading(row)).unwrap_or_default();
    all.retain(|row| !is_title(row) && heading(row).is_none());
    all.sort_by_key(|row| row.line);
    let is_name = |row: &Row| row.text(0).starts_with('#');
    let has_names = all.iter().any(|row| is_name(row));
    let (mut rows, mut names) = (room_for(all.len())?, Vec::<String>::new());
    let (mut has_clock, mut last) = (false, None);
    for row in all {
        let line = row.line;
        if is_name(row) {
            let name = words(row);
            let is_usable = !name.is_empty() && !names.contains(&name);
            names.push(if is_usable { name } else { format!("{name} ({})", names.len() + 1) });
            last = None;
            continue;
        }
        ensure!(row.len() >= 3 && row.len() % 2 == 1, "line {line}: {} cells, where a time, x and y belong", row.len());
        has_clock |= row.text(0).contains(':');
        let t = time(sheet, row)?;
        // Old versions part their trajectories by two empty lines and nothing else.
        let is_parted = |(last_line, last_t)| line > last_line + 2 || line > last_line + 1 && t <= last_t;
        if names.is_empty() || !has_names && last.is_some_and(is_parted) {
            names.push((names.len() + 1).to_string());
        }
        last = Some((line, t));
        let name = &names[names.len() - 1];
        for point in 1..=row.len() / 2 {
            let position = sheet.number(row, 2 * point - 1, "x")?.zip(sheet.number(row, 2 * point, "y")?);
            let id = Some(if row.len() > 3 { format!("{name}/{point}") } else { name.clone() });
            let seen = position.map(|(x, y)| Seen::at(Vec2::new(x, y)));
            rows.push(Observation { line, frame: None, t: Some(t), id, series: 0, seen });
        }
    }
    if !has_clock {
        settle_unit(&mut rows, unit.trim_matches([' ', '(', ')']))?;
    }
    Ok(Positions { layout: &KINOVEA, unit: None, series: vec![None], rows, warnings: Vec::new() })
}

/// A bare number, or the seconds of a clock such as `0:00:01:24`, whose last part is a decimal fraction.
fn time(sheet: &Sheet, row: &Row) -> Result<f64> {
    let text = row.text(0);
    if !text.contains(':') {
        return sheet.required(row, 0, "the time");
    }
    let (sign, unsigned) = text.strip_prefix('-').map_or((1.0, text), |rest| (-1.0, rest));
    let seconds = || {
        let (whole, fraction) = unsigned.rsplit_once([':', '.', ','])?;
        let add = |sum: f64, part: &str| Some(60.0 * sum + f64::from(part.parse::<u16>().ok()?));
        let fraction = f64::from(fraction.parse::<u32>().ok()?) / 10f64.powi(fraction.len() as i32);
        Some(whole.split(':').try_fold(0.0, add)? + fraction).filter(|seconds| seconds.is_finite())
    };
    Ok(sign * seconds().with_context(|| format!("line {}: the time is {text:?}, which is not a time", row.line))?)
}

/// The times are bare numbers so far. Unless it is named, their unit is the only one that gives a video's rate.
pub(super) fn settle_unit(rows: &mut [Observation], named: &str) -> Result<()> {
    const RATES: std::ops::RangeInclusive<f64> = 1.0..=2000.0;
    let steps = rows.windows(2).filter_map(|pair| Some((pair[1].t? - pair[0].t?).abs())).filter(|&step| step > 0.0);
    let (step, times) = (median(steps), || rows.iter().filter_map(|row| row.t));
    let unit = match step {
        _ if !named.is_empty() => time_unit(named)?,
        None => TimeUnit::Seconds(1.0),
        Some(1.0) if times().all(|t| t.fract() == 0.0) => TimeUnit::Frames,
        Some(step) => {
            match Vec::from_iter([1.0, 1e-3, 1e-6].into_iter().filter(|own| RATES.contains(&(step * own).recip())))[..]
            {
                [only] => TimeUnit::Seconds(only),
                _ => bail!(
                    "the times have no unit, and steps of {step} could be several; name it in the header, as in T (ms) or Time (ms)"
                ),
            }
        }
    };
    // Its user may have put the origin of time anywhere.
    let first = times().fold(0.0, f64::min);
    for row in rows {
        match unit {
            TimeUnit::Frames => row.frame = row.t.take().map(|frame| (frame - first) as u64),
            TimeUnit::Seconds(seconds) => row.t = row.t.map(|t| t * seconds),
        }
    }
    Ok(())
}
