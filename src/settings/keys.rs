//! Settings by name: read from text, and recorded in a form that reads back.

use super::lens::Camera;
use super::values::{color, duration, filled_rect, named, not_negative, number_list, numbers, positive, rate, switch};
use super::{Axis, Mark, Objects, Pivot, Settings, Shape, TrialStart, Zone};
use crate::error::usage;
use crate::math::geometry::Rect;
use crate::math::statistics::best_by;
use anyhow::{Context, Result, bail, ensure};
use serde_json::{Map, Value, json};

#[rustfmt::skip]
pub(crate) const KEYS: &[&str] = &[
    "point", "box", "targets", "absent", "accept", "objects", "arenas", "arena",
    "start", "end", "roi", "mask", "fps", "times", "channel", "join", "parts",
    "detector", "polarity", "color", "min-area", "max-area", "bodypart",
    "model", "gravity", "gate", "associate", "max-gap", "no-smooth", "process-noise", "measurement-noise",
    "scale", "ruler", "plane", "unit", "origin", "zone", "bin", "strict", "compress",
    "rest-speed", "rest-time", "contact",
    "subjects", "align", "zone-by", "min-visit", "alternation", "trial-from", "trial-until", "trial-length",
    "axis", "pivot", "mass", "straight", "lens", "remove-drift",
];

/// The keys that may be repeated.
pub(crate) const LISTS: [&str; 11] =
    ["point", "box", "targets", "absent", "accept", "arena", "parts", "zone", "zone-by", "mass", "straight"];

/// One setting as it was written.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Entry {
    pub key: String,
    pub value: String,
}

impl Entry {
    pub fn new(key: &str, value: &str) -> Self {
        Self { key: key.trim().to_lowercase().replace('_', "-"), value: value.trim().to_owned() }
    }

    /// The entries that a value of a config file, or of a result's settings, stands for.
    pub fn from_value(key: &str, value: &Value) -> Vec<Self> {
        fn text(value: &Value) -> String {
            match value {
                Value::String(text) => text.clone(),
                Value::Array(items) => items.iter().map(text).collect::<Vec<_>>().join(","),
                other => other.to_string(),
            }
        }
        let whole = Self::new(key, &text(value));
        let repeats = LISTS.contains(&whole.key.as_str());
        match value {
            Value::Null => Vec::new(),
            Value::Array(items) if repeats && !items.iter().any(Value::is_number) => {
                items.iter().map(|item| Self::new(key, &text(item))).collect()
            }
            Value::Object(named) if repeats => {
                named.iter().map(|(name, shape)| Self::new(key, &format!("{name}={}", text(shape)))).collect()
            }
            _ => vec![whole],
        }
    }
}

pub(crate) fn unknown_key<'a>(key: &str, known: impl IntoIterator<Item = &'a str>) -> anyhow::Error {
    let nearest = best_by(known, |known| strsim::jaro_winkler(key, known)).unwrap_or_default();
    usage!("unknown setting {key:?}; did you mean {nearest:?}?")
}

/// People write 20, not 20.0.
fn drop_zero_fractions(value: &mut Value) {
    match value {
        Value::Array(items) => items.iter_mut().for_each(drop_zero_fractions),
        _ => value
            .as_f64()
            .filter(|number| number.fract() == 0.0)
            .into_iter()
            .for_each(|whole| *value = json!(whole as i64)),
    }
}

fn add_arena(arenas: &mut Vec<Zone>, text: &str) -> Result<()> {
    let arena: Zone = text.parse()?;
    ensure!(
        !matches!(arena.shape, Shape::Ring { .. } | Shape::Outside(_)),
        "an arena is a rect, a circle or a polygon"
    );
    ensure!(arenas.iter().all(|other| other.name != arena.name), "another arena has that name");
    arenas.push(arena);
    Ok(())
}

fn named_text(name: &Option<String>, value: impl std::fmt::Display) -> Value {
    json!(name.as_ref().map_or(value.to_string(), |name| format!("{name}={value}")))
}

impl Settings {
    pub(crate) fn apply(&mut self, Entry { key, value }: &Entry) -> Result<()> {
        ensure!(KEYS.contains(&key.as_str()), unknown_key(key, KEYS.iter().copied()));
        self.parse(key, value).map_err(|why| usage!("--{key} {value:?} is not valid: {why:#}"))
    }

    fn parse(&mut self, key: &str, text: &str) -> Result<()> {
        match key {
            "point" | "box" | "targets" => {
                let mark = Mark::parse(key, text)?;
                self.marks.push(mark);
            }
            "absent" => self.absences.push(text.parse()?),
            "accept" => self.acceptances.push(text.parse()?),
            "arenas" => self.arenas = Some(text.parse()?),
            "arena" => add_arena(&mut self.arena_shapes, text)?,
            "join" => self.join = switch(text)?,
            "parts" => self.parts.push(std::path::absolute(text)?),
            "rest-speed" => self.rest_speed = Some(positive(text)?),
            "rest-time" => self.rest_time = Some(duration(text)?),
            "contact" => self.contact = Some(positive(text)?),
            "bin" => self.bin = Some(duration(text)?),
            "strict" => self.strict = switch(text)?,
            "compress" => self.compress = switch(text)?,
            "objects" => self.objects = Some(text.parse()?),
            "start" => self.start = Some(text.parse()?),
            "end" => self.end = Some(text.parse()?),
            "roi" => self.roi = Some(filled_rect(text)?),
            "mask" => self.mask = Some(std::path::absolute(text)?),
            "fps" => self.fps = Some(rate(text)?),
            "times" => self.times = Some(text.parse()?),
            "channel" => {
                let number = text.parse().ok().filter(|&number| number > 0);
                self.channel = Some(number.context("give a whole number from 1")?);
            }
            "detector" => self.detector = text.parse()?,
            "polarity" => self.polarity = Some(text.parse()?),
            "color" => self.color = Some(color(text)?),
            "min-area" => self.min_area = Some(not_negative(text)?),
            "max-area" => self.max_area = Some(positive(text)?),
            "bodypart" => self.bodypart = Some(text.to_owned()),
            "model" => self.model = text.parse()?,
            "gravity" => self.gravity = Some(positive(text)?),
            "gate" => self.gate = Some(positive(text)?),
            "associate" => self.associate = text.parse()?,
            "max-gap" => self.max_gap = Some(text.parse()?),
            "no-smooth" => self.no_smooth = switch(text)?,
            "process-noise" => self.process_noise = Some(not_negative(text)?),
            "measurement-noise" => self.measurement_noise = Some(positive(text)?),
            "scale" => self.scale = Some(positive(text)?),
            "ruler" => self.ruler = Some(numbers(text, "X1,Y1,X2,Y2,LENGTH")?),
            "plane" => self.plane = Some(numbers(text, "X1,Y1,X2,Y2,X3,Y3,X4,Y4,WIDTH,HEIGHT")?),
            "unit" => {
                ensure!(!text.is_empty(), "give a name such as m or cm");
                self.unit = Some(text.to_owned());
            }
            "origin" => self.origin = Some(numbers(text, "X,Y")?),
            "axis" => {
                self.axis = Some(match number_list(text).unwrap_or_default()[..] {
                    [degrees] => Axis::Degrees(degrees),
                    [x, y] => Axis::Through([x, y]),
                    _ => bail!("give a pixel as X,Y, or an angle in degrees"),
                });
            }
            "pivot" if text.eq_ignore_ascii_case("auto") => self.pivot = Some(Pivot::Fitted),
            "pivot" => self.pivot = Some(Pivot::At(numbers(text, "X,Y, or auto")?)),
            "mass" => self.masses.push((named(text).0, positive(named(text).1)?)),
            "straight" => {
                let edge = number_list(text).filter(|list| list.len() >= 6 && list.len() % 2 == 0);
                self.straight.push(edge.context("give three or more pixels, as X1,Y1,X2,Y2,X3,Y3")?);
            }
            "lens" => self.lens = Some(Camera::parse(text)?),
            "remove-drift" => self.remove_drift = switch(text)?,
            "subjects" => self.subjects = Some(std::path::absolute(text)?),
            "align" => self.align = Some(std::path::absolute(text)?),
            "zone-by" => self.zone_by.push((named(text).0, named(text).1.parse()?)),
            "min-visit" => self.min_visit = Some(text.parse()?),
            "alternation" => self.arms = text.split(',').map(|arm| arm.trim().into()).collect(),
            "trial-from" => self.trial_from = Some(TrialStart::parse(text)),
            "trial-until" => self.trial_until = Some(text.into()),
            "trial-length" => self.trial_length = Some(duration(text)?),
            _ => self.zones.push(text.parse()?),
        }
        Ok(())
    }

    /// Every setting; null where it was left to kaltrack.
    pub(crate) fn record(&self) -> Map<String, Value> {
        let corners = |rect: &Rect| json!([rect.left, rect.top, rect.width, rect.height]);
        let targets = self.marks.iter().map(|mark| match mark {
            Mark { name: None, when: None, target } => json!(target.numbers()),
            _ => json!(mark.value()),
        });
        let regions = |regions: &[Zone]| regions.iter().map(|region| json!(region.to_string())).collect();
        let objects = self.objects.map(|objects| match objects {
            Objects::Exactly(count) => json!(count),
            Objects::Auto => json!("auto"),
        });
        let axis = |axis| match axis {
            Axis::Through(pixel) => json!(pixel),
            Axis::Degrees(degrees) => json!(degrees),
        };
        let entries = [
            ("targets", targets.collect()),
            ("absent", self.absences.iter().map(|absence| json!(absence.value())).collect()),
            ("accept", self.acceptances.iter().map(|acceptance| json!(acceptance.value())).collect()),
            ("objects", json!(objects)),
            ("arenas", json!(self.arenas.map(|arenas| arenas.to_string()))),
            ("arena", regions(&self.arena_shapes)),
            ("start", json!(self.start.map(|start| start.to_string()))),
            ("end", json!(self.end.map(|end| end.to_string()))),
            ("roi", json!(self.roi.as_ref().map(corners))),
            ("mask", json!(self.mask.as_ref().map(|path| path.to_string_lossy()))),
            ("fps", json!(self.fps)),
            ("times", json!(self.times.as_ref().map(ToString::to_string))),
            ("channel", json!(self.channel)),
            ("join", json!(self.join)),
            ("parts", self.parts.iter().map(|path| json!(path.to_string_lossy())).collect()),
            ("detector", json!(self.detector.to_string())),
            ("polarity", json!(self.polarity.map(|polarity| polarity.to_string()))),
            ("color", json!(self.color)),
            ("min_area", json!(self.min_area)),
            ("max_area", json!(self.max_area)),
            ("bodypart", json!(self.bodypart)),
            ("model", json!(self.model.to_string())),
            ("gravity", json!(self.gravity)),
            ("gate", json!(self.gate)),
            ("associate", json!(self.associate.to_string())),
            ("max_gap", json!(self.max_gap.map(|gap| gap.to_string()))),
            ("no_smooth", json!(self.no_smooth)),
            ("process_noise", json!(self.process_noise)),
            ("measurement_noise", json!(self.measurement_noise)),
            ("scale", json!(self.scale)),
            ("ruler", json!(self.ruler)),
            ("plane", json!(self.plane)),
            ("unit", json!(self.unit)),
            ("origin", json!(self.origin)),
            ("zone", regions(&self.zones)),
            ("rest_speed", json!(self.rest_speed)),
            ("rest_time", json!(self.rest_time.map(|length| length.to_string()))),
            ("contact", json!(self.contact)),
            ("bin", json!(self.bin.map(|bin| bin.to_string()))),
            ("subjects", json!(self.subjects.as_ref().map(|path| path.to_string_lossy()))),
            ("align", json!(self.align.as_ref().map(|path| path.to_string_lossy()))),
            ("zone_by", self.zone_by.iter().map(|(zone, part)| named_text(zone, part)).collect()),
            ("min_visit", json!(self.min_visit.map(|length| length.to_string()))),
            ("alternation", json!((!self.arms.is_empty()).then(|| self.arms.join(",")))),
            ("trial_from", json!(self.trial_from.as_ref().map(ToString::to_string))),
            ("trial_until", json!(self.trial_until)),
            ("trial_length", json!(self.trial_length.map(|length| length.to_string()))),
            ("axis", json!(self.axis.map(axis))),
            ("pivot", json!(self.pivot.map(|pivot| if let Pivot::At(at) = pivot { json!(at) } else { json!("auto") }))),
            ("mass", self.masses.iter().map(|(track, kg)| named_text(track, kg)).collect()),
            ("straight", json!(self.straight)),
            ("lens", json!(self.lens.as_ref().map(Camera::numbers))),
            ("remove_drift", json!(self.remove_drift)),
        ];
        entries.into_iter().map(|(key, value)| (key.to_owned(), value)).collect()
    }

    /// The entries of a [`record`](Self::record). What was chosen is chosen again the same way, so it is left out.
    pub(crate) fn recorded_entries(record: &Map<String, Value>) -> Vec<Entry> {
        record
            .iter()
            .filter(|(key, _)| *key != "chosen")
            .flat_map(|(key, value)| Entry::from_value(key, value))
            .collect()
    }

    /// The flags that give these settings. The parts of a recording are its inputs, and so are not among them.
    pub(crate) fn entries(&self) -> Vec<Entry> {
        let (usual, mut record) = (Self::default().record(), self.record());
        record.retain(|key, value| usual[key] != *value && key != "targets" && key != "parts");
        let marks = self.marks.iter().map(|mark| Entry::new(mark.key(), &mark.value()));
        record.values_mut().for_each(drop_zero_fractions);
        marks.chain(Self::recorded_entries(&record)).collect()
    }

    pub(crate) fn from_entries<'a>(entries: impl IntoIterator<Item = &'a Entry>) -> Result<Self> {
        let mut settings = Self::default();
        entries.into_iter().try_for_each(|entry| settings.apply(entry))?;
        Ok(settings)
    }

    pub(crate) fn from_record(record: &Map<String, Value>) -> Result<Self> {
        Self::from_entries(&Self::recorded_entries(record))
    }
}
