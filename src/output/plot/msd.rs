//! The mean squared displacement against the lag, with the line of the diffusion constant.

use super::axes::{Range, lone_panel};
use super::drawing::{Drawing, Style};
use super::legend::{Key, legend, note};
use super::time_plot::FIT;
use super::{COLUMN, PRINT_LINES, Subject};
use crate::math::geometry::Vec2;
use crate::math::number_format::{counted, with_error_text};
use crate::trajectory::analysis::{diffusion, mean_squared_displacements};
use anyhow::{Result, ensure};

/// Longer lags than a quarter of the longest have too few independent steps to be worth showing.
const LAGS: std::ops::RangeInclusive<usize> = 10..=50;
const DOTS: Style = Style { class: "dots", ..Style::line(PRINT_LINES[0].0, 2.4) };

pub(super) fn msd(subject: &Subject) -> Result<Drawing> {
    let (rules, unit) = (&subject.rules, subject.unit());
    let lags = mean_squared_displacements(&subject.tracks, rules);
    ensure!(!lags.is_empty(), "no track was measured in two frames, so there are no displacements");
    let shown = lags.iter().take((lags.len() / 4).clamp(*LAGS.start(), *LAGS.end()));
    let dots: Vec<Vec2> = shown.map(|lag| Vec2::new(lag.frames as f64 / rules.fps, lag.msd)).collect();
    let most = 1.05 * dots.iter().fold(Vec2::repeat(1e-12), |most, own| most.sup(own));
    let (found, mut drawing) = (diffusion(&subject.tracks, rules), Drawing::new("mean squared displacement", COLUMN));
    let titles = ["lag (s)", &format!("mean squared displacement ({unit}²)")];
    let panel = lone_panel(&mut drawing, [Range(0.0, most.x), Range(0.0, most.y)], titles, |drawing, panel| {
        drawing.shape(dots.iter().map(|&own| vec![panel.place(own)]).collect(), DOTS);
        let line =
            |(start, slope): (f64, f64)| [0.0, most.x].map(|t| panel.place(Vec2::new(t, start + slope * t))).into();
        drawing.shape(found.iter().map(|own| line(own.line)).collect(), FIT);
    });
    let keys = [(Key::Marker(|at| vec![at], DOTS), counted(subject.tracks.len(), "track"))];
    legend(
        &mut drawing,
        panel.area.low.x,
        keys.into_iter().chain(found.as_ref().map(|_| (Key::Line(FIT), "free diffusion".into()))).collect(),
    );
    let text = found.map_or("It does not rise as free diffusion does, so there is no constant".into(), |own| {
        format!("D = {} {unit}²/s", with_error_text(own.constant, own.error))
    });
    note(
        &mut drawing,
        panel.area.low.x,
        &(text + if rules.calibration.drift.is_empty() { "" } else { ", with the drift removed" }),
    );
    drawing.take_row(2.0);
    Ok(drawing)
}
