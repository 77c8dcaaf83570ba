//! Settings from one source, such as a config file or the flags, to be laid over those from others.

use super::keys::{Entry, KEYS, unknown_key};
use super::{Settings, TimesFile};
use crate::files::refuse_lost_letters;
use anyhow::{Result, anyhow, ensure};
use serde_json::{Map, Value};
use std::path::Path;

/// Keys that are ways to say one thing, so that giving one replaces all.
const ALTERNATIVES: [&[&str]; 5] = [
    &["fps", "times"],
    &["point", "box", "targets"],
    &["scale", "ruler", "plane"],
    &["arenas", "arena"],
    &["straight", "lens"],
];

#[derive(Clone, Debug, Default)]
pub(crate) struct Layer {
    pub entries: Vec<Entry>,
    /// The keys that were given an empty list, which unsets them.
    cleared: Vec<String>,
}

impl Layer {
    pub fn new(entries: Vec<Entry>) -> Self {
        Self { entries, cleared: Vec::new() }
    }

    /// Unsets whatever it does not give.
    pub fn alone(self) -> Self {
        Self { cleared: KEYS.iter().map(|&key| key.into()).collect(), ..self }
    }

    /// A checked table of a config file. Files that it names are found from `folder`.
    pub fn of_table(table: &Map<String, Value>, folder: &Path) -> Result<Self> {
        let mut layer = Self::default();
        for (key, value) in table {
            let name = Entry::new(key, "").key;
            ensure!(KEYS.contains(&name.as_str()), unknown_key(&name, KEYS.iter().copied()));
            match value.as_array().is_some_and(Vec::is_empty) {
                true => layer.cleared.push(name),
                false => layer.entries.extend(Entry::from_value(key, value)),
            }
        }
        for Entry { value, .. } in layer.entries.iter_mut().filter(|entry| is_relative_to_file(entry)) {
            *value = folder.join(&value).to_string_lossy().into_owned();
        }
        Settings::from_entries(&layer.entries)?;
        Ok(layer)
    }

    fn replaces(&self, key: &str) -> bool {
        let mut own = self.entries.iter().map(|entry| &entry.key).chain(&self.cleared);
        own.any(|own| is_same_setting(own, key))
    }
}

fn is_relative_to_file(Entry { key, value }: &Entry) -> bool {
    matches!(&**key, "mask" | "parts" | "subjects" | "align")
        || key == "lens" && super::values::number_list(value).is_none()
        || key == "times" && !TimesFile::is_beside_video(value)
}

/// For keys as [`Entry::new`] spells them.
pub(crate) fn is_same_setting(a: &str, b: &str) -> bool {
    a == b || ALTERNATIVES.iter().any(|keys| keys.contains(&a) && keys.contains(&b))
}

impl Settings {
    /// Checked settings. What a later layer gives, a whole list too, takes the place of an earlier one's.
    pub(crate) fn from_layers<'a>(layers: impl IntoIterator<Item = &'a Layer>) -> Result<Self> {
        let mut merged: Vec<&Entry> = Vec::new();
        for layer in layers {
            merged.retain(|entry| !layer.replaces(&entry.key));
            merged.extend(&layer.entries);
        }
        let settings = Self::from_entries(merged)?;
        settings.check()?;
        Ok(settings)
    }

    /// With a layer over them.
    pub(crate) fn under(&self, layer: &Layer) -> Result<Self> {
        let own = Layer::new(Self::recorded_entries(&self.record()));
        Ok(Self { strict: self.strict, compress: self.compress, ..Self::from_layers([&own, layer])? })
    }
}

/// The top table of a config file.
pub(crate) fn parse_toml(content: &str) -> Result<Map<String, Value>> {
    let table = toml::from_str::<toml::Table>(content).map_err(|error| {
        let before = content.bytes().take(error.span().map_or(0, |span| span.start));
        let line = before.filter(|&byte| byte == b'\n').count() + 1;
        let has_backslash = content.lines().nth(line - 1).is_some_and(|text| text.contains('\\'));
        let advice = if has_backslash { "; put a path with backslashes in single quotes" } else { "" };
        anyhow!("line {line}: {}{advice}", error.message())
    })?;
    let table = as_object(table);
    refuse_lost_letters(&Value::Object(table.clone()).to_string())?;
    Ok(table)
}

fn as_object(table: toml::Table) -> Map<String, Value> {
    table.into_iter().map(|(key, value)| (key, as_json(value))).collect()
}

fn as_json(value: toml::Value) -> Value {
    match value {
        toml::Value::Array(items) => items.into_iter().map(as_json).collect(),
        toml::Value::Table(table) => Value::Object(as_object(table)),
        toml::Value::String(text) => text.into(),
        toml::Value::Integer(number) => number.into(),
        toml::Value::Float(number) if number.is_finite() => number.into(),
        // A time of day reads as a time, and what is not finite is refused by name.
        other => other.to_string().into(),
    }
}
