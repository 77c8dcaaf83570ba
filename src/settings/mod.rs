//! What a run is asked to do, as checked plain data.

mod calibration;
mod keys;
#[cfg(test)]
mod tests;
mod values;
mod zone;

pub(crate) use calibration::Calibration;
pub(crate) use keys::{Entry, KEYS, LISTS, unknown_key};
pub(crate) use values::{Association, Detector, Model, Moment, Objects, Polarity, Target, positive};
pub(crate) use zone::Zone;

use crate::error::{Error, usage};
use crate::geometry::Rect;
use anyhow::{Result, ensure};
use std::path::PathBuf;

/// The frame rate of an input that does not tell its own.
pub(crate) const ASSUMED_FPS: f64 = 30.0;

/// The settings of one run. They have the names and the syntax of the command line's flags.
///
/// ```
/// let mut settings = kaltrack::Settings::default();
/// settings.set("objects", "2")?.set("roi", "100,50,400,400")?.set("no-smooth", "true")?;
/// assert!(settings.set("gate", "-1").is_err());
/// # Ok::<(), kaltrack::Error>(())
/// ```
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Settings {
    pub(crate) targets: Vec<Target>,
    pub(crate) objects: Option<Objects>,
    pub(crate) start: Option<Moment>,
    pub(crate) end: Option<Moment>,
    pub(crate) roi: Option<Rect>,
    pub(crate) mask: Option<PathBuf>,
    pub(crate) fps: Option<f64>,
    pub(crate) detector: Detector,
    pub(crate) polarity: Option<Polarity>,
    /// Red, green, blue.
    pub(crate) color: Option<[u8; 3]>,
    pub(crate) min_area: Option<f64>,
    pub(crate) max_area: Option<f64>,
    pub(crate) bodypart: Option<String>,
    pub(crate) model: Model,
    pub(crate) gravity: Option<f64>,
    pub(crate) gate: Option<f64>,
    pub(crate) associate: Association,
    pub(crate) max_gap: Option<Moment>,
    pub(crate) no_smooth: bool,
    pub(crate) process_noise: Option<f64>,
    pub(crate) measurement_noise: Option<f64>,
    pub(crate) scale: Option<f64>,
    pub(crate) ruler: Option<[f64; 5]>,
    pub(crate) plane: Option<[f64; 10]>,
    pub(crate) unit: Option<String>,
    pub(crate) origin: Option<[f64; 2]>,
    pub(crate) zones: Vec<Zone>,
}

impl Settings {
    /// Sets the flag `name`, without its dashes. `point`, `box` and `zone` add one more each time.
    pub fn set(&mut self, name: &str, value: &str) -> Result<&mut Self, Error> {
        self.apply(&Entry::new(name, value)).map_err(|error| Error::Usage(format!("{error:#}")))?;
        Ok(self)
    }

    /// How many objects to report: as many as were pointed at, or else one.
    pub(crate) fn objects(&self) -> Objects {
        let many = matches!(self.detector, Detector::Features | Detector::Lines).then_some(Objects::Auto);
        self.objects.or(many).unwrap_or(Objects::Exactly(self.targets.len().max(1)))
    }

    /// Without what only a picture can use.
    pub(crate) fn for_table(&self) -> Self {
        let Self { targets, start, end, roi, mask, detector, polarity, color, min_area, max_area, .. } =
            Self::default();
        Self { targets, start, end, roi, mask, detector, polarity, color, min_area, max_area, ..self.clone() }
    }

    /// Refuses settings that contradict each other.
    pub(crate) fn check(&self) -> Result<()> {
        if let (Some(start), Some(end)) = (self.start, self.end) {
            ensure!(!start.is_after(end), usage!("--start {start} is after --end {end}; swap them"));
        }
        if let (Some(least), Some(most)) = (self.min_area, self.max_area) {
            ensure!(least <= most, usage!("--min-area {least} is above --max-area {most}; swap them"));
        }
        let pointed = self.targets.len();
        ensure!(
            pointed == 0 || self.objects() == Objects::Exactly(pointed),
            usage!(
                "--objects {} disagrees with the {pointed} given by --point and --box; leave it out",
                self.objects()
            )
        );
        ensure!(
            pointed > 0 || self.detector != Detector::Patch,
            usage!("--detector patch needs --box X,Y,W,H or --point X,Y; `kaltrack frame VIDEO` shows coordinates")
        );
        ensure!(
            pointed == 0 || !matches!(self.detector, Detector::Features | Detector::Lines),
            usage!("--detector {} takes no --point or --box; narrow it with --roi", self.detector)
        );
        ensure!(self.gravity.is_none() || self.model == Model::Ballistic, usage!("--gravity needs --model ballistic"));
        ensure!(
            self.gravity.is_none() || self.plane.is_none(),
            usage!(
                "--gravity cannot be used with --plane, where it differs from pixel to pixel; leave it to be fitted"
            )
        );
        let scales =
            [self.scale.is_some(), self.ruler.is_some(), self.plane.is_some()].into_iter().filter(|&given| given);
        match scales.count() {
            0 => ensure!(
                self.unit.is_none() && self.origin.is_none(),
                usage!("--unit and --origin need --scale, --ruler or --plane")
            ),
            1 => drop(Calibration::new(self, 1.0, 1.0)?),
            _ => return Err(usage!("give only one of --scale, --ruler and --plane")),
        }
        Ok(())
    }
}
