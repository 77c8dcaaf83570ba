//! Figures of a trajectory. `kaltrack plot`, the report and the review page all draw with this.
//!
//! Curves are thinned to what the figure can show, so that it is as small for an hour as for a minute.

mod axes;
mod cohort;
mod crowd;
mod curves;
mod dot_plot;
mod drawing;
mod exposures;
mod fits;
mod group_maps;
mod legend;
mod map;
mod msd;
mod occupancy;
mod path;
mod picture;
mod plate;
mod png;
mod strobe;
mod svg;
mod time_plot;

pub(crate) use cohort::Cohort;
pub(crate) use drawing::Drawing;
pub(crate) use path::thumbnail;
pub(crate) use plate::plate;
pub(crate) use svg::hex;

use super::annotate::colour_of;
use super::footage::Footage;
use crate::settings::{Moment, Settings};
use crate::trajectory::analysis::{Rules, Trial};
use crate::trajectory::{Point, Track, Trajectory};
use anyhow::{Result, bail};
use curves::Quantity;
use drawing::{Colour, Style};

/// 85 mm in points: one column of a paper.
const COLUMN: f64 = 241.0;
/// More tracks than this cannot be told apart in grey, so each gets a panel of its own.
const MOST_OVERLAID: usize = 3;
const MOST_PANELS: usize = 24;
/// They differ in lightness, and for the colour-blind.
const PRINT_LINES: [(Colour, &[f32]); MOST_OVERLAID] =
    [([8, 48, 107], &[]), ([230, 120, 0], &[]), ([0, 130, 95], &[3.0, 2.0])];

pub(crate) const KINDS: [&str; 11] = [
    "path",
    "occupancy",
    "strobe",
    "position",
    "velocity",
    "acceleration",
    "angle",
    "momentum",
    "energy",
    "msd",
    "groups",
];

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Medium {
    /// One column wide, and readable in grey. Times count from the first frame tracked, as in the tables.
    Paper,
    /// With the colours and the times of the annotated video.
    Screen,
}

/// What a figure is of.
pub(crate) struct Subject<'a> {
    trajectory: &'a Trajectory,
    tracks: Vec<&'a Track>,
    footage: Option<&'a Footage<'a>>,
    medium: Medium,
    settings: Settings,
    rules: Rules,
    /// The time between the pictures of a strobe.
    pub every: Option<Moment>,
}

impl<'a> Subject<'a> {
    pub fn new(
        trajectory: &'a Trajectory,
        mut tracks: Vec<&'a Track>,
        footage: Option<&'a Footage<'a>>,
        medium: Medium,
    ) -> Result<Self> {
        let (settings, rules) = (trajectory.placed_settings()?, Rules::of(trajectory)?);
        tracks.retain(|track| !track.points.is_empty());
        Ok(Self { trajectory, tracks, footage, medium, settings, rules, every: None })
    }

    pub fn draw(&self, kind: &str) -> Result<Drawing> {
        match kind {
            "path" => path::path(self),
            "occupancy" => occupancy::occupancy(self),
            "position" => time_plot::time_plot(self, Quantity::Position),
            "velocity" => time_plot::time_plot(self, Quantity::Velocity),
            "acceleration" => time_plot::time_plot(self, Quantity::Acceleration),
            "angle" => time_plot::time_plot(self, Quantity::Angle),
            "momentum" => time_plot::time_plot(self, Quantity::Momentum),
            "energy" => time_plot::time_plot(self, Quantity::Energy),
            "msd" => msd::msd(self),
            "strobe" => strobe::strobe(self),
            other => bail!("there is no figure {other:?}"),
        }
    }

    fn unit(&self) -> &str {
        self.rules.unit_of(self.trajectory)
    }

    /// Pixels count downwards, and up must still be up.
    fn y_points_down(&self) -> bool {
        !self.rules.has_scale && self.unit() == "px" && !self.trajectory.video.y_up
    }

    /// Those within its trial.
    fn points_of(&self, track: &'a Track) -> &'a [Point] {
        &track.points[Trial::of(track, &self.rules).range(&track.points)]
    }

    /// The time that the figure calls 0.
    fn zero_t(&self) -> f64 {
        if self.medium == Medium::Paper { self.rules.start_t } else { 0.0 }
    }

    fn has_a_panel_each(&self) -> bool {
        self.medium == Medium::Paper && self.tracks.len() > MOST_OVERLAID
    }

    /// The line of the track at this place in the list.
    fn line(&self, index: usize, width: f64) -> Style {
        let (colour, dashes) = match self.medium {
            Medium::Screen => (colour_of(self.tracks[index].id), &[][..]),
            Medium::Paper => PRINT_LINES[if self.has_a_panel_each() { 0 } else { index }],
        };
        Style { dashes, ..Style::line(colour, width) }
    }
}

/// Whether a figure of this kind shows the video.
pub(crate) fn shows_scene(kind: &str) -> bool {
    matches!(kind, "path" | "occupancy" | "strobe")
}
