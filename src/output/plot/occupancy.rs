//! The time spent in each part of the scene.

use super::axes::number_text;
use super::drawing::{Area, Drawing, Style};
use super::legend::{HEAT_LEVELS, colour_bar, heat};
use super::map::{Map, first_frame, whole_view};
use super::{COLUMN, Subject};
use crate::math::geometry::Vec2;
use crate::math::statistics::{best_by, decimals_for};
use crate::trajectory::Track;
use crate::trajectory::analysis::{Rules, Trial, waypoints};
use anyhow::Result;
use std::collections::BTreeMap;

/// About this many cells lie along the longer side.
const CELLS: f64 = 36.0;
const PALENESS: f32 = 0.75;

pub(super) fn occupancy(subject: &Subject) -> Result<Drawing> {
    let (mut drawing, view) = (Drawing::new("occupancy", COLUMN), whole_view(subject));
    let side = round_side(view.size().max() / CELLS);
    let cells = seconds_in_cells(subject, side);
    let most = cells.values().copied().fold(0.0, f64::max);
    let frame = first_frame(subject, view, COLUMN)?;
    let all = Map::grid(subject, &mut drawing, view, &[String::new()], |drawing, map, _| {
        map.draw_backdrop(drawing, frame.as_ref(), PALENESS);
        let mut levels = vec![Vec::new(); HEAT_LEVELS];
        for (&[column, row], seconds) in cells.iter().filter(|(_, seconds)| **seconds > 0.0) {
            let corners = Area::new(column as f64 * side, row as f64 * side, side, side).corners();
            // The square root keeps one resting place from washing out the rest.
            let level = (((seconds / most).sqrt() * HEAT_LEVELS as f64) as usize).min(HEAT_LEVELS - 1);
            levels[level].push(corners.into_iter().map(|corner| map.panel.place(corner)).collect());
        }
        for (level, squares) in levels.into_iter().enumerate() {
            let fill = Style::filled(heat(level as f64 / (HEAT_LEVELS - 1) as f64), 1.0);
            drawing.shape(squares, Style { is_crisp: true, class: "cells", ..fill });
        }
        map.draw_regions(drawing, true);
    });
    let side = number_text(side, decimals_for(side * 1.001, 1));
    let whose =
        if subject.tracks.len() > 1 { format!(", sum of {} tracks", subject.tracks.len()) } else { String::new() };
    let title = format!("time in each {side} × {side} {} (s){whose}", subject.unit());
    colour_bar(&mut drawing, all, &title, most, f64::sqrt);
    Ok(drawing)
}

/// The nearest length with one digit, of those that people would choose.
pub(super) fn round_side(rough: f64) -> f64 {
    let power = 10f64.powf(rough.log10().floor());
    best_by([1.0, 2.0, 3.0, 5.0, 10.0].map(|digit| digit * power), |side| -(side / rough).ln().abs()).unwrap_or(rough)
}

fn seconds_in_cells(subject: &Subject, side: f64) -> BTreeMap<[i64; 2], f64> {
    let mut cells = BTreeMap::new();
    for track in &subject.tracks {
        share_out(track, &subject.rules, |pixel| subject.rules.calibration.position(pixel) / side, &mut cells);
    }
    cells
}

/// Adds the time of its trial to the cells, which are 1 wide where `place` puts it. A step is shared among those that it crosses.
pub(super) fn share_out(
    track: &Track,
    rules: &Rules,
    place: impl Fn(Vec2) -> Vec2,
    cells: &mut BTreeMap<[i64; 2], f64>,
) {
    const MOST_PARTS: f64 = 400.0;
    let trial = Trial::of(track, rules);
    for step in waypoints(track).windows(2).filter(|step| !step[1].is_after_loss) {
        let Some([start, end]) = trial.clip([step[0].t, step[1].t]) else { continue };
        let [from, to] = [0, 1].map(|end| place(step[end].position));
        let parts = (4.0 * (to - from).norm()).ceil().clamp(1.0, MOST_PARTS);
        for part in 0..parts as usize {
            let at = from.lerp(&to, (part as f64 + 0.5) / parts);
            *cells.entry(at.map(|value| value.floor() as i64).into()).or_default() += (end - start) / parts;
        }
    }
}
