//! summary.csv: one row for each input.

use crate::math::statistics::significant;
use crate::output::export::joined::Collection;
use crate::output::export::totals::{arms_cell, file_cell, further_figures, number_cell};
use crate::output::export::write_row;
use crate::settings::Settings;
use crate::table::{Subjects, inert};
use crate::trajectory::{Summary, Trajectory, Verdict};
use anyhow::Result;
use serde::{Deserialize, Serialize};
use std::collections::HashSet;
use std::io::Write;

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Status {
    Ok,
    /// The file ends early. What it has was tracked.
    Incomplete,
    Failed,
    Interrupted,
    /// Not yet tracked, or out of date.
    #[default]
    Pending,
}

impl Status {
    pub fn text(self) -> &'static str {
        ["ok", "incomplete", "failed", "interrupted", "pending"][self as usize]
    }

    pub fn is_done(self) -> bool {
        matches!(self, Self::Ok | Self::Incomplete)
    }
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(default)]
pub(crate) struct Row {
    pub file: String,
    pub status: Status,
    pub verdict: Option<Verdict>,
    pub share_in_doubt: Option<f64>,
    pub confidence: Option<f64>,
    /// Each under its column's name.
    pub figures: Vec<(String, f64)>,
    pub zones: Vec<(String, Option<f64>)>,
    /// The columns that come after all the others.
    pub further: Vec<(String, Option<f64>)>,
    pub arm_sequence: Option<String>,
    pub unit: String,
    pub warnings: Vec<String>,
    pub error: String,
}

const FIGURES: [&str; 8] =
    ["frames", "tracks", "share_measured", "duration_s", "distance", "mean_speed", "peak_speed", "rest_s"];

impl Row {
    /// With several tracks the figures are their means, except the peak speed and the first entry.
    pub fn of(file: String, trajectory: &Trajectory) -> Self {
        let (tracks, frames) = (&trajectory.tracks, trajectory.frames_tracked() as f64);
        let settings = Settings::from_record(&trajectory.settings).unwrap_or_default();
        let has_totals = |summary: &&Summary| !settings.has_trial() || summary.trial_start_s.is_some();
        let summaries = || tracks.iter().map(|track| &track.summary).filter(has_totals);
        let mean = |value: &dyn Fn(&Summary) -> f64| mean_of(summaries().map(value));
        let each: Vec<_> = summaries().map(|summary| further_figures(summary, &settings)).collect();
        let further = further_figures(&Summary::default(), &settings).into_iter().enumerate();
        let further = further.map(|(index, (name, _))| (name, mean_of(each.iter().filter_map(|own| own[index].1))));
        let measured = tracks.iter().map(|track| track.measured_frames()).sum::<usize>() as f64;
        let share = match trajectory.objects() {
            Some(count) => Some(significant(measured / (frames * count.max(tracks.len()) as f64), 4)),
            None => mean(&|summary| summary.share_measured).or(Some(0.0)),
        };
        let values = [
            Some(frames),
            Some(tracks.len() as f64),
            share,
            mean(&|summary| summary.duration_s),
            mean(&|summary| summary.distance),
            mean(&|summary| summary.mean_speed),
            summaries().map(|summary| summary.peak_speed).reduce(f64::max),
            mean(&|summary| summary.rest_s),
        ];
        let zone_names = tracks.iter().take(1).flat_map(|track| &track.summary.zones).map(|zone| &zone.name);
        let zones = zone_names.enumerate().flat_map(|(index, name)| {
            let first_entry =
                summaries().filter_map(|summary| summary.zones.get(index)?.first_entry_s).reduce(f64::min);
            let time = mean(&|summary| summary.zones.get(index).map_or(0.0, |zone| zone.time_s));
            let entries = mean(&|summary| summary.zones.get(index).map_or(0.0, |zone| zone.entries.into()));
            [("time_s", time), ("entries", entries), ("first_entry_s", first_entry)]
                .map(|(what, value)| (format!("{name}_{what}"), value))
        });
        Self {
            file,
            status: match trajectory.complete {
                true => Status::Ok,
                false if trajectory.was_interrupted() => Status::Interrupted,
                false => Status::Incomplete,
            },
            verdict: trajectory.verdict,
            share_in_doubt: trajectory.verdict.map(|_| significant(trajectory.share_in_doubt(tracks), 4)),
            confidence: trajectory.confidence(),
            figures: FIGURES.iter().zip(values).filter_map(|(name, value)| Some((name.to_string(), value?))).collect(),
            zones: zones.collect(),
            further: further.collect(),
            arm_sequence: tracks
                .first()
                .and_then(|track| arms_cell(&track.summary))
                .map(|own| if tracks.len() == 1 { own } else { String::new() }),
            unit: tracks.first().map(|track| track.summary.unit.clone()).unwrap_or_default(),
            warnings: trajectory.warnings.clone(),
            error: String::new(),
        }
    }

    pub fn failed(file: String, error: String) -> Self {
        Self { file, status: Status::Failed, error, ..Self::default() }
    }

    pub fn needs_a_look(&self) -> bool {
        self.verdict == Some(Verdict::Check)
    }

    /// In thousandths, for putting the least sure first. A result from before there was one counts as sure.
    pub fn sureness(&self) -> u32 {
        (1000.0 * self.confidence.unwrap_or(1.0)) as u32
    }

    /// Empty where there is no result.
    pub fn verdict_text(&self) -> &'static str {
        if self.status.is_done() { Verdict::text(self.verdict) } else { "" }
    }

    pub fn figure(&self, name: &str) -> Option<f64> {
        self.figures.iter().find(|(own, _)| own == name).map(|(_, value)| *value)
    }
}

fn mean_of(values: impl Iterator<Item = f64>) -> Option<f64> {
    let (sum, count) = values.fold((0.0, 0.0), |(sum, count), value| (sum + value, count + 1.0));
    (count > 0.0).then(|| significant(sum / count, 7))
}

pub(crate) fn write(rows: &[&Row], subjects: &Subjects, decimal_comma: bool, out: &mut dyn Write) -> Result<()> {
    let mut table = Collection::new("summary")?;
    table.parts.push(table.rows(|out| write_alone(rows, out))?);
    table.write(false, subjects, decimal_comma, out)
}

type Figures = [(String, Option<f64>)];

fn write_alone(rows: &[&Row], out: &mut dyn Write) -> Result<()> {
    let columns = |figures: fn(&Row) -> &Figures| {
        let (mut seen, names) = (HashSet::new(), rows.iter().flat_map(|row| figures(row)).map(|own| own.0.as_str()));
        names.filter(|name| seen.insert(*name)).collect::<Vec<_>>()
    };
    let (zone_columns, further_columns) = (columns(|row| &row.zones), columns(|row| &row.further));
    let has_arms = rows.iter().any(|row| row.arm_sequence.is_some());
    // New columns go last, so that those of the first release keep their places.
    let header = ["file", "status"]
        .iter()
        .chain(&FIGURES)
        .chain(&["unit"])
        .chain(&zone_columns)
        .chain(&["warnings", "error", "verdict", "share_in_doubt", "confidence"])
        .chain(&further_columns)
        .chain(has_arms.then_some(&"arm_sequence"));
    write_row(out, header.map(|name| inert(name)))?;
    for row in rows {
        let cell =
            |figures: &Figures, name: &str| number_cell(figures.iter().find(|own| own.0 == name).and_then(|own| own.1));
        let cells = [file_cell(&row.file), row.status.text().into()]
            .into_iter()
            .chain(FIGURES.map(|name| number_cell(row.figure(name))));
        write_row(
            out,
            cells
                .chain([inert(&row.unit)])
                .chain(zone_columns.iter().map(|name| cell(&row.zones, name)))
                .chain([inert(&row.warnings.join(" | ")), inert(&row.error)])
                .chain([row.verdict_text().into(), number_cell(row.share_in_doubt), number_cell(row.confidence)])
                .chain(further_columns.iter().map(|name| cell(&row.further, name)))
                .chain(has_arms.then(|| row.arm_sequence.clone().unwrap_or_default())),
        )?;
    }
    Ok(())
}
