//! The result of a run, as plain data. It is the JSON format, field for field.

pub(crate) mod analysis;
mod point;
mod verdict;

pub use point::{Point, Position, Scene, Status, World};
pub(crate) use point::{packed, unpacked};
pub use verdict::{Doubt, Reason, Verdict};

use crate::math::geometry::{Affine, Vec2};
use crate::settings::{Raster, Settings};
use serde::{Deserialize, Serialize, Serializer};
use serde_json::{Map, Value};

pub(crate) const FORMAT: &str = "kaltrack";
pub(crate) const VERSION: u32 = 1;

/// Every track of one video, with how it was made.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Trajectory {
    /// Always `kaltrack`.
    pub format: String,
    /// The version of the format.
    pub version: u32,
    /// That of the program that tracked it. None in a file from before 0.4.0.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub kaltrack_version: Option<String>,
    /// The input.
    pub video: Video,
    /// False after an interrupt, or when the file ended early.
    pub complete: bool,
    /// Whether a person should look at it. None in a file from before there were verdicts.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub verdict: Option<Verdict>,
    /// The settings as given, and under `chosen` what was chosen or fitted.
    #[serde(default)]
    pub settings: Map<String, Value>,
    /// What the user should know before trusting the result.
    #[serde(default)]
    pub warnings: Vec<String>,
    /// Figures of the run as a whole.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub overall: Option<Overall>,
    /// One for each object, in order of id.
    pub tracks: Vec<Track>,
}

/// Figures of all the tracks together.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct Overall {
    /// The diffusion constant in unit²/s, if the tracks diffuse.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub diffusion: Option<f64>,
    /// Its standard error.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub diffusion_error: Option<f64>,
}

/// The input of a run. A table of positions has a width and height of 0.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Video {
    /// The path as it was given.
    pub path: String,
    /// In pixels, as a player turns the picture.
    pub width: u32,
    /// In pixels, as a player turns the picture.
    pub height: u32,
    /// Frames per second, on average.
    pub fps: f64,
    /// The frames decoded, from the start of the file to where the run ended.
    pub frames: u64,
    /// A pixel's width over its height, where pixels are not square.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub pixel_aspect: Option<f64>,
    /// Tells this video from others of the same size.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub fingerprint: Option<String>,
    /// It is a table whose y points up. In a picture it points down.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub y_up: bool,
}

impl Video {
    pub(crate) fn raster(&self) -> Raster {
        let size = Vec2::new(self.width.into(), self.height.into());
        Raster { size, pixel_aspect: self.pixel_aspect.unwrap_or(1.0), y_up: self.y_up }
    }
}

/// One object through time.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Track {
    /// From 1, unless a table gave the ids.
    pub id: i64,
    /// The name that a mark or a table gave this object.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub name: Option<String>,
    /// The name of its arena, if there are arenas.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub arena: Option<String>,
    /// The track in a few numbers.
    #[serde(default, serialize_with = "serialize_summary")]
    pub summary: Summary,
    /// In order of frame. Frames in which the object is lost have none.
    #[serde(serialize_with = "point::serialize_all", deserialize_with = "point::deserialize_all")]
    pub points: Vec<Point>,
}

/// A track in a few numbers. Lengths are in `unit`, times in seconds.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct Summary {
    /// Whether a person should look at this track. None in a file from before there were verdicts.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub verdict: Option<Verdict>,
    /// The chance that it is on its object in nine frames of ten. None for a table, for corners and lines, and in an older file.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub confidence: Option<f64>,
    /// The stretches that may be wrong, in order of time. A good track may have a few brief ones.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub doubts: Vec<Doubt>,
    /// The unit of length: `px` without a scale.
    pub unit: String,
    /// From the first point to the last.
    pub duration_s: f64,
    /// The share of the frames in that time that were measured.
    pub share_measured: f64,
    /// The first and last frame of each stretch in that time that was not measured.
    pub gaps: Vec<[u64; 2]>,
    /// The length of the path, without jitter at rest and without jumps while lost.
    pub distance: f64,
    /// The distance over the time that has points.
    pub mean_speed: f64,
    /// The highest speed at a measured point.
    pub peak_speed: f64,
    /// The time at rest.
    pub rest_s: f64,
    /// One entry for each zone.
    pub zones: Vec<ZoneStay>,
    /// Frames at which this object may have been swapped with another.
    pub close_calls: Vec<u64>,
    /// Frames whose measurement was set aside as a glitch.
    pub outliers: Vec<u64>,
    /// The standard deviation of the error that changes slowly, in pixels. The points' errors include it.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub slow_error_px: Option<f64>,
    /// The constant acceleration of a flight, or of a run down a ramp.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub acceleration: Option<[f64; 2]>,
    /// Its standard error.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub acceleration_error: Option<[f64; 2]>,
    /// The first and last frame of each free flight that it was fitted to.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub flights: Vec<[u64; 2]>,
    /// The period, if the object oscillates.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub period_s: Option<f64>,
    /// Its standard error.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub period_error_s: Option<f64>,
    /// Of the oscillation at its start: in degrees with a pivot, and otherwise in the unit.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub amplitude: Option<f64>,
    /// Its standard error.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub amplitude_error: Option<f64>,
    /// The time in which that falls to 1/e, if it clearly falls.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub decay_s: Option<f64>,
    /// Its standard error.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub decay_s_error: Option<f64>,
    /// The centre of its swing or turn, in pixels.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub pivot: Option<[f64; 2]>,
    /// Its standard error.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub pivot_error: Option<[f64; 2]>,
    /// Its mean distance from the pivot.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub radius: Option<f64>,
    /// Its standard error.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub radius_error: Option<f64>,
    /// Its mean about the pivot, in degrees/s anticlockwise.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub angular_speed: Option<f64>,
    /// Its standard error.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub angular_speed_error: Option<f64>,
    /// The mean absolute turning while it moves, in degrees/s.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub turn_rate: Option<f64>,
    /// The displacement over the distance.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub straightness: Option<f64>,
    /// The share of three successive entries that are to three different arms.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub alternation: Option<f64>,
    /// The arms that it entered, in order.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub arm_sequence: Option<Vec<String>>,
    /// When it was first in view and free of whatever brought it.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub release_s: Option<f64>,
    /// When its trial began. The totals count from here.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub trial_start_s: Option<f64>,
    /// When its trial ended.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub trial_end_s: Option<f64>,
}

/// An empty list of doubts says that there are none, so only a track that was judged gets one.
fn serialize_summary<S: Serializer>(summary: &Summary, out: S) -> Result<S::Ok, S::Error> {
    #[derive(Serialize)]
    struct Written<'a> {
        #[serde(flatten)]
        summary: &'a Summary,
        #[serde(skip_serializing_if = "Option::is_none")]
        doubts: Option<[Doubt; 0]>,
    }
    Written { summary, doubts: (summary.verdict.is_some() && summary.doubts.is_empty()).then_some([]) }.serialize(out)
}

/// A track's time in one zone.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct ZoneStay {
    /// The zone's name.
    pub name: String,
    /// The time inside.
    pub time_s: f64,
    /// How often the object came in. Starting inside counts as once.
    pub entries: u32,
    /// From the first frame tracked, or the start of the trial, to the first entry.
    pub first_entry_s: Option<f64>,
    /// None in a file from before 0.4.0.
    #[serde(flatten)]
    pub movement: Option<ZoneMovement>,
}

/// How a track moves in one zone.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct ZoneMovement {
    /// The length of the path inside.
    pub distance: f64,
    /// That over the time inside.
    pub mean_speed: Option<f64>,
    /// The share of the trial's time, or else of the track's.
    pub share: Option<f64>,
}

impl Trajectory {
    /// A setting as given, or else as chosen.
    pub(crate) fn in_force(&self, key: &str) -> Option<&Value> {
        let given = self.settings.get(key).filter(|value| !value.is_null() && *value != "auto");
        given.or_else(|| self.settings.get("chosen")?.get(key))
    }

    /// The settings that were given, without a scale that the file stated.
    pub(crate) fn given_settings(&self) -> anyhow::Result<Settings> {
        let settings = Settings::from_record(&self.settings)?;
        Ok(if self.in_force("pixel_size").is_some() {
            Settings { scale: None, unit: None, ..settings }
        } else {
            settings
        })
    }

    /// The map from the video that `--align` names to this one, if it was found.
    pub(crate) fn alignment(&self) -> Option<Affine> {
        let entries: [f64; 6] = serde_json::from_value(self.in_force("alignment")?.clone()).ok()?;
        Some(Affine(nalgebra::Matrix2x3::from_row_slice(&entries))).filter(|map| map.linear().determinant() > 0.0)
    }

    /// The settings, with zones and rulers where they lie in this video.
    pub(crate) fn placed_settings(&self) -> anyhow::Result<Settings> {
        let settings = Settings::from_record(&self.settings)?;
        Ok(self.alignment().map(|map| settings.placed(&map)).unwrap_or(settings))
    }

    /// Puts its zones and rulers back where they were drawn, and gives the map that had moved them.
    pub(crate) fn forget_alignment(&mut self) -> Option<Affine> {
        let map = self.alignment();
        self.settings.get_mut("chosen")?.as_object_mut()?.shift_remove("alignment");
        map
    }

    pub(crate) fn was_interrupted(&self) -> bool {
        self.warnings.iter().any(|warning| warning.starts_with("interrupted"))
    }

    /// How many frames the run covered.
    pub(crate) fn frames_tracked(&self) -> u64 {
        self.video.frames.saturating_sub(self.first_frame())
    }

    /// The times of the first and the last frame that the run covered; never the same.
    pub(crate) fn span_s(&self) -> (f64, f64) {
        let start = self.in_force("first_t").and_then(Value::as_f64).unwrap_or(0.0);
        let length = self.frames_tracked().saturating_sub(1).max(1) as f64 / self.video.fps;
        (start, start + if length.is_normal() { length.abs() } else { 1.0 })
    }

    /// How many objects were meant to be in view throughout; None where they come and go.
    pub(crate) fn objects(&self) -> Option<usize> {
        self.in_force("objects").and_then(Value::as_u64).map(|count| count as usize)
    }

    /// The frames in which a track was meant to have a point: all, unless objects come and go.
    pub(crate) fn frames_expected(&self, track: &Track) -> u64 {
        let own = track.points.first().zip(track.points.last()).map_or(0, |(first, last)| last.frame - first.frame + 1);
        if self.objects().is_some() { self.frames_tracked().max(own) } else { own }
    }

    /// That of the track that has the least. A run that found nothing has 0.
    pub(crate) fn confidence(&self) -> Option<f64> {
        let least = self.tracks.iter().filter_map(|track| track.summary.confidence).reduce(f64::min);
        least.or(self.verdict.filter(|_| self.tracks.is_empty()).map(|_| 0.0))
    }

    /// Of the frames of these tracks.
    pub(crate) fn share_in_doubt<'a>(&self, tracks: impl IntoIterator<Item = &'a Track>) -> f64 {
        let (mut doubted, mut all) = (0.0, 0.0);
        for track in tracks {
            let own: f64 = track.doubted_stretches().iter().map(|[first, last]| (last - first) as f64 + 1.0).sum();
            (doubted, all) = (doubted + own, all + own.max(self.frames_expected(track) as f64));
        }
        if all > 0.0 { doubted / all } else { 0.0 }
    }

    /// As many as there is room for: those to check, and then the longest. Each kind is in order of id.
    pub(crate) fn notable_tracks(&self, most: usize) -> Vec<&Track> {
        let mut tracks: Vec<&Track> = self.tracks.iter().collect();
        tracks.sort_by_key(|track| std::cmp::Reverse((track.needs_a_look(), track.points.len())));
        tracks.truncate(most);
        tracks.sort_by_key(|track| (!track.needs_a_look(), track.id));
        tracks
    }

    pub(crate) fn first_frame(&self) -> u64 {
        self.in_force("first_frame").and_then(Value::as_u64).unwrap_or(0)
    }
}

impl Track {
    /// Whether a scale was given, so that the summary is of the points' `world`, with y up.
    pub(crate) fn has_world(&self) -> bool {
        self.points.first().is_some_and(|point| point.world.is_some())
    }

    pub(crate) fn is_called(&self, word: &str) -> bool {
        self.id.to_string() == word || self.name.as_deref() == Some(word)
    }

    pub(crate) fn label(&self) -> String {
        self.name.clone().unwrap_or_else(|| self.id.to_string())
    }

    /// The label, with the arena if there is one.
    pub(crate) fn title(&self) -> String {
        self.arena.as_ref().map_or_else(|| self.label(), |arena| format!("{} in {arena}", self.label()))
    }

    /// The standard deviation of one of its points without the slow error, which does not make it tremble.
    pub(crate) fn jitter_at(&self, point: &Point) -> f64 {
        (point.sigma().powi(2) - self.summary.slow_error_px.unwrap_or(0.0).powi(2)).max(0.0).sqrt()
    }

    pub(crate) fn needs_a_look(&self) -> bool {
        self.summary.verdict == Some(Verdict::Check)
    }

    /// Those that nobody has accepted.
    pub(crate) fn open_doubts(&self) -> impl Iterator<Item = &Doubt> {
        self.summary.doubts.iter().filter(|doubt| !doubt.accepted)
    }

    pub(crate) fn doubt_at(&self, frame: u64) -> Option<&Doubt> {
        self.open_doubts().find(|doubt| doubt.reason != Reason::Zones && (doubt.first..=doubt.last).contains(&frame))
    }

    /// The first and last frame of each stretch in doubt, in order and without overlaps.
    pub(crate) fn doubted_stretches(&self) -> Vec<[u64; 2]> {
        // A doubt about the zones leaves every position as sure as it was.
        let doubts = self.open_doubts().filter(|doubt| doubt.first <= doubt.last && doubt.reason != Reason::Zones);
        let mut stretches: Vec<[u64; 2]> = doubts.map(|doubt| [doubt.first, doubt.last]).collect();
        stretches.sort_unstable();
        stretches.dedup_by(|next, kept| {
            let overlaps = next[0] <= kept[1];
            kept[1] = if overlaps { kept[1].max(next[1]) } else { kept[1] };
            overlaps
        });
        stretches
    }

    pub(crate) fn at(&self, frame: u64) -> Option<&Point> {
        self.points.binary_search_by_key(&frame, |point| point.frame).ok().map(|index| &self.points[index])
    }

    /// The stretches of consecutive frames.
    pub(crate) fn runs(&self) -> impl Iterator<Item = &[Point]> {
        self.points.chunk_by(|a, b| a.frame + 1 == b.frame)
    }

    pub(crate) fn measured_frames(&self) -> usize {
        self.points.iter().filter(|point| point.is_measured()).count()
    }
}
