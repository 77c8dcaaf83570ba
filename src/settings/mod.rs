//! What a run is asked to do, as checked plain data.

mod calibration;
mod check;
mod edit;
mod keys;
mod layer;
mod lens;
mod lens_file;
mod marks;
mod placing;
mod region;
#[cfg(test)]
mod tests;
mod times_file;
mod values;
mod zone;

pub(crate) use calibration::{Calibration, Drift, Raster};
pub(crate) use edit::{edit_config, edit_layer};
pub(crate) use keys::{Entry, KEYS, LISTS, unknown_key};
pub(crate) use layer::{Layer, is_same_setting, parse_toml};
pub(crate) use marks::{Absence, Acceptance, Mark, Places, Target};
pub(crate) use region::Region;
pub(crate) use times_file::TimesFile;
pub(crate) use values::{
    Arenas, Association, Axis, BodyPart, Detector, Model, Moment, Objects, Pivot, Polarity, TrialStart, duration,
    positive,
};
pub(crate) use zone::{Shape, Zone};

use crate::error::Error;
use crate::math::geometry::{Affine, Rect};
use std::path::{Path, PathBuf};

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
    pub(crate) marks: Vec<Mark>,
    pub(crate) absences: Vec<Absence>,
    pub(crate) acceptances: Vec<Acceptance>,
    pub(crate) objects: Option<Objects>,
    pub(crate) arenas: Option<Arenas>,
    pub(crate) arena_shapes: Vec<Zone>,
    pub(crate) join: bool,
    /// The files that follow the input in one recording.
    pub(crate) parts: Vec<PathBuf>,
    pub(crate) start: Option<Moment>,
    pub(crate) end: Option<Moment>,
    pub(crate) roi: Option<Rect>,
    pub(crate) mask: Option<PathBuf>,
    pub(crate) fps: Option<f64>,
    pub(crate) times: Option<TimesFile>,
    /// From 1.
    pub(crate) channel: Option<usize>,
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
    pub(crate) axis: Option<Axis>,
    /// The x and y of the pixels on each edge.
    pub(crate) straight: Vec<Vec<f64>>,
    pub(crate) lens: Option<lens::Camera>,
    pub(crate) remove_drift: bool,
    pub(crate) pivot: Option<Pivot>,
    /// In kg, for one track or for all.
    pub(crate) masses: Vec<(Option<String>, f64)>,
    pub(crate) zones: Vec<Zone>,
    pub(crate) zone_by: Vec<(Option<String>, BodyPart)>,
    pub(crate) min_visit: Option<Moment>,
    pub(crate) arms: Vec<String>,
    pub(crate) trial_from: Option<TrialStart>,
    pub(crate) trial_until: Option<String>,
    pub(crate) trial_length: Option<Moment>,
    pub(crate) subjects: Option<PathBuf>,
    pub(crate) align: Option<PathBuf>,
    /// What moves the mask from the video that it was drawn on. It follows from `align`, and is not recorded.
    pub(crate) mask_map: Option<Affine>,
    pub(crate) rest_speed: Option<f64>,
    pub(crate) rest_time: Option<Moment>,
    pub(crate) contact: Option<f64>,
    pub(crate) bin: Option<Moment>,
    /// Neither this nor `compress` changes the result, so they are not recorded in it.
    pub(crate) strict: bool,
    pub(crate) compress: bool,
}

impl Settings {
    /// Sets the flag `name`, without its dashes. One that can be repeated, such as `zone`, adds one more each time.
    pub fn set(&mut self, name: &str, value: &str) -> Result<&mut Self, Error> {
        self.apply(&Entry::new(name, value)).map_err(|error| Error::Usage(format!("{error:#}")))?;
        Ok(self)
    }

    /// How many objects to report, in each arena if there are any: as many as were marked, or else one.
    pub(crate) fn objects(&self) -> Objects {
        let many = matches!(self.detector, Detector::Features | Detector::Lines).then_some(Objects::Auto);
        self.objects.or(many).unwrap_or_else(|| Objects::Exactly(self.marked_objects().len().max(1)))
    }

    pub(crate) fn has_arenas(&self) -> bool {
        self.arenas.is_some() || !self.arena_shapes.is_empty()
    }

    /// How many arenas there are, as far as that is known without the video.
    pub(crate) fn arenas_given(&self) -> usize {
        if let Some(Arenas::Grid { columns, rows }) = self.arenas { columns * rows } else { self.arena_shapes.len() }
    }

    /// With `--objects` or arenas, a mark's name that is a number is the id of a track that is found by itself.
    /// The only object needs no telling from others, so its marks are plain ones.
    pub(crate) fn track_id(&self, name: Option<&str>) -> Option<i64> {
        let is_only = |id: &i64| *id == 1 && self.objects == Some(Objects::Exactly(1)) && !self.has_arenas();
        name.filter(|_| self.objects.is_some() || self.has_arenas())?.parse().ok().filter(|id| !is_only(id))
    }

    /// The marks of each object that marks define, in the order given. Marks that name a track's id are left out.
    pub(crate) fn marked_objects(&self) -> Vec<Vec<&Mark>> {
        let mut objects: Vec<Vec<&Mark>> = Vec::new();
        for mark in self.marks.iter().filter(|mark| self.track_id(mark.name.as_deref()).is_none()) {
            match objects.iter_mut().find(|marks| mark.name.is_some() && marks[0].name == mark.name) {
                Some(marks) => marks.push(mark),
                None => objects.push(vec![mark]),
            }
        }
        objects
    }

    pub(crate) fn unaccepted(&self) -> Self {
        Self { acceptances: Vec::new(), ..self.clone() }
    }

    /// Without what is applied after the frames have been read: corrections by id, the motion model, and measures.
    pub(crate) fn for_observing(&self) -> Self {
        let mut marks = self.marks.clone();
        marks.retain(|mark| self.has_arenas() || self.track_id(mark.name.as_deref()).is_none());
        let Self { absences, model, gravity, process_noise, measurement_noise, .. } = Self::default();
        let rest = Self { marks, absences, model, gravity, process_noise, measurement_noise, ..self.unaccepted() };
        rest.with_measures_of(&Self::default())
    }

    pub(crate) fn has_scale(&self) -> bool {
        self.scale.is_some() || self.ruler.is_some() || self.plane.is_some()
    }

    /// With another's way from pixels to real units.
    pub(crate) fn with_scale_of(self, other: &Self) -> Self {
        let Self { scale, ruler, plane, unit, origin, axis, straight, lens, .. } = other.clone();
        Self { scale, ruler, plane, unit, origin, axis, straight, lens, ..self }
    }

    /// With another's zones, and all that names one.
    pub(crate) fn with_zones_of(self, other: &Self) -> Self {
        let Self { zones, zone_by, min_visit, arms, trial_from, trial_until, trial_length, .. } = other.clone();
        Self { zones, zone_by, min_visit, arms, trial_from, trial_until, trial_length, ..self }
    }

    /// With another's values of the settings that can be changed in a stored result.
    pub(crate) fn with_measures_of(self, other: &Self) -> Self {
        let Self { rest_speed, rest_time, contact, bin, subjects, align, pivot, masses, remove_drift, .. } =
            other.clone();
        let rest = self.with_scale_of(other).with_zones_of(other);
        Self { rest_speed, rest_time, contact, bin, subjects, align, pivot, masses, remove_drift, ..rest }
    }

    pub(crate) fn has_trial(&self) -> bool {
        self.trial_from.is_some() || self.trial_until.is_some() || self.trial_length.is_some()
    }

    /// With another's names for the mask, the parts and the times, and for a sheet or an aligned video that has moved.
    pub(crate) fn with_files_of(self, other: &Self) -> Self {
        let Self { mask, parts, times, .. } = other.clone();
        let now = |was: &Option<PathBuf>, is: &Option<PathBuf>| match was.as_ref().zip(is.as_ref()) {
            Some((was, now)) if was.file_name() == now.file_name() && !was.exists() => is.clone(),
            _ => was.clone(),
        };
        Self {
            mask,
            parts,
            times,
            subjects: now(&self.subjects, &other.subjects),
            align: now(&self.align, &other.align),
            ..self
        }
    }

    /// With each file that it names where `now` says that it is.
    pub(crate) fn with_files(self, now: impl Fn(&Path) -> PathBuf) -> Self {
        let (mask, parts) = (self.mask.as_deref().map(&now), self.parts.iter().map(|part| now(part)).collect());
        let [subjects, align] = [&self.subjects, &self.align].map(|own| own.as_deref().map(&now));
        Self { mask, parts, subjects, align, times: self.times.as_ref().map(|times| times.moved(&now)), ..self }
    }

    /// Only what decides which pictures an input has, and their times.
    pub(crate) fn for_reading(&self) -> Self {
        let Self { parts, fps, times, channel, .. } = self.clone();
        Self { parts, fps, times, channel, ..Self::default() }
    }

    /// Without what only a picture can use.
    pub(crate) fn for_table(&self) -> Self {
        let Self { marks, absences, arenas, arena_shapes, join, parts, times, channel, .. } = Self::default();
        let rest = Self { marks, absences, arenas, arena_shapes, join, parts, times, channel, ..self.clone() };
        let Self { start, end, roi, mask, align, detector, polarity, color, min_area, max_area, .. } = Self::default();
        Self { start, end, roi, mask, align, detector, polarity, color, min_area, max_area, ..rest }
    }
}
