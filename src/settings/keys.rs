//! Settings by name: read from text, and recorded in a form that reads back.

use super::values::{color, duration, filled_rect, not_negative, numbers, positive, rate, switch};
use super::{Mark, Objects, Settings, Zone};
use crate::error::usage;
use crate::math::geometry::Rect;
use crate::math::statistics::best_by;
use anyhow::{Context, Result, ensure};
use serde_json::{Map, Value, json};

#[rustfmt::skip]
pub(crate) const KEYS: &[&str] = &[
    "point", "box", "targets", "absent", "accept", "objects", "arenas", "arena",
    "start", "end", "roi", "mask", "fps", "times", "channel", "join", "parts",
    "detector", "polarity", "color", "min-area", "max-area", "bodypart",
    "model", "gravity", "gate", "associate", "max-gap", "no-smooth", "process-noise", "measurement-noise",
    "scale", "ruler", "plane", "unit", "origin", "zone", "bin", "strict", "compress",
    "rest-speed", "rest-time", "contact",
];

/// The keys that may be repeated.
const LISTS: [&str; 8] = ["point", "box", "targets", "absent", "accept", "arena", "parts", "zone"];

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
            Value::Object(zones) if whole.key == "zone" || whole.key == "arena" => {
                zones.iter().map(|(name, shape)| Self::new(key, &format!("{name}={}", text(shape)))).collect()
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

fn add_region(regions: &mut Vec<Zone>, kind: &str, text: &str) -> Result<()> {
    let region: Zone = text.parse()?;
    ensure!(regions.iter().all(|other| other.name != region.name), "another {kind} has that name");
    regions.push(region);
    Ok(())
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
            "arena" => add_region(&mut self.arena_shapes, key, text)?,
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
            _ => add_region(&mut self.zones, key, text)?,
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
