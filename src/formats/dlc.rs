//! Reads DeepLabCut's CSV: header rows for scorer, individuals, body parts and coordinates, then a row a frame.

use super::positions::Observation;
use super::sheet::{Row, Sheet};
use crate::error::usage;
use crate::geometry::Vec2;
use crate::measurement::Measurement;
use anyhow::{Context, Result, ensure};

/// DeepLabCut's own default cut-off. Below it a position is usually somewhere else altogether.
const LEAST_LIKELIHOOD: f64 = 0.6;

/// The number of the last header row.
pub(super) fn header(top: &[Row]) -> Option<usize> {
    top.iter()
        .position(|row| ["coords", "x", "y"].iter().all(|name| row.texts().any(|text| text.eq_ignore_ascii_case(name))))
}

struct Part {
    name: String,
    x: usize,
    y: usize,
    likelihood: Option<usize>,
}

pub(super) fn read(
    sheet: &Sheet,
    header: usize,
    wanted: Option<&str>,
    warnings: &mut Vec<String>,
) -> Result<Vec<Observation>> {
    let parts = parts(&sheet.rows[..=header], wanted)?;
    let (mut rows, mut unlikely, coords) = (Vec::new(), 0, &sheet.rows[header]);
    for row in &sheet.rows[header + 1..] {
        ensure!(row.len() <= coords.len(), "line {}: {} cells under {} headings", row.line, row.len(), coords.len());
        let frame = Some(sheet.frame(row, 0)?);
        for part in &parts {
            let likelihood = part
                .likelihood
                .map(|column| sheet.number(row, column, "the likelihood"))
                .transpose()?
                .flatten()
                .unwrap_or(1.0);
            let position =
                sheet.number(row, part.x, "x")?.zip(sheet.number(row, part.y, "y")?).map(|(x, y)| Vec2::new(x, y));
            unlikely += usize::from(position.is_some() && likelihood < LEAST_LIKELIHOOD);
            let measurement = |position| Measurement {
                noise: likelihood.min(1.0).powi(-2),
                ..Measurement::new(position, Vec2::zeros())
            };
            let seen = position.filter(|_| likelihood >= LEAST_LIKELIHOOD).map(measurement);
            rows.push(Observation { line: row.line, frame, t: None, id: Some(part.name.clone()), seen });
        }
    }
    if unlikely > 0 {
        warnings
            .push(format!("{unlikely} positions have a likelihood below {LEAST_LIKELIHOOD}, and count as not seen"));
    }
    Ok(rows)
}

fn parts(header: &[Row], wanted: Option<&str>) -> Result<Vec<Part>> {
    let named = |name: &str| header.iter().find(|row| row.text(0).eq_ignore_ascii_case(name));
    let (coords, individuals) = (&header[header.len() - 1], named("individuals"));
    ensure!(
        coords.text(0).eq_ignore_ascii_case("coords"),
        "line {}: in DeepLabCut's CSV, coords must be the first column",
        coords.line
    );
    let bodyparts =
        named("bodyparts").with_context(|| format!("line {}: there is no bodyparts row above coords", coords.line))?;
    let is = |column: usize, name: &str| coords.text(column).eq_ignore_ascii_case(name);
    let starts: Vec<usize> = (1..coords.len()).filter(|&column| is(column, "x") && is(column + 1, "y")).collect();
    ensure!(!starts.is_empty(), "line {}: there are no x and y columns", coords.line);
    let part = |x: usize| Part {
        name: individuals.map(|row| row.text(x)).into_iter().chain([bodyparts.text(x)]).collect::<Vec<_>>().join("/"),
        x,
        y: x + 1,
        likelihood: is(x + 2, "likelihood").then_some(x + 2),
    };
    let parts: Vec<Part> = starts
        .iter()
        .filter(|&&x| wanted.is_none_or(|name| name.eq_ignore_ascii_case(bodyparts.text(x))))
        .map(|&x| part(x))
        .collect();
    let all: std::collections::BTreeSet<&str> = starts.iter().map(|&x| bodyparts.text(x)).collect();
    ensure!(!parts.is_empty(), usage!("--bodypart {:?} is not one of {all:?}", wanted.unwrap_or_default()));
    let names: std::collections::BTreeSet<&str> = parts.iter().map(|part| part.name.as_str()).collect();
    ensure!(
        names.len() == parts.len(),
        "line {}: a body part stands twice, with no individuals row to tell them apart",
        bodyparts.line
    );
    Ok(parts)
}
