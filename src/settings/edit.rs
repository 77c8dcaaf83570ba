//! Changes a config file, and leaves the rest of it as the user wrote it.

use super::layer::is_same_setting;
use super::{Entry, Mark, Settings};
use anyhow::{Context, Result};
use serde_json::Value;
use toml_edit::{Array, DocumentMut, Item, Table, TableLike};

/// Sets the keys in which `to` differs from `from`, at the top of the file or under `[files."pattern"]`.
pub(crate) fn edit_config(text: &str, pattern: Option<&str>, from: &Settings, to: &Settings) -> Result<String> {
    edit(text, pattern, from, to, pattern.is_none().then(Settings::default).as_ref())
}

/// The same for a file that is laid over `beneath`, and so need not repeat it.
pub(crate) fn edit_layer(text: &str, beneath: &Settings, from: &Settings, to: &Settings) -> Result<String> {
    edit(text, None, from, to, Some(beneath))
}

fn edit(
    text: &str,
    pattern: Option<&str>,
    from: &Settings,
    to: &Settings,
    beneath: Option<&Settings>,
) -> Result<String> {
    let mut document: DocumentMut = text.parse()?;
    let (before, after, beneath) = (from.record(), to.record(), beneath.map(Settings::record));
    let mut orphans = String::new();
    for (key, value) in after.iter().filter(|(key, value)| before[*key] != **value) {
        let (table, spelt) = (table_for(&mut document, pattern)?, Entry::new(key, "").key);
        // Another way to say the same thing, such as a ruler for a scale, is written in its own turn.
        let is_superseded = |(other, own): (&String, &Value)| {
            is_unset(value) && !is_unset(own) && before[other] != *own && is_same_setting(other, key)
        };
        if after.iter().any(is_superseded) {
            continue;
        }
        let is_implied = beneath.as_ref().is_some_and(|beneath| {
            after.iter().filter(|(other, _)| is_same_setting(other, key)).all(|(other, own)| beneath[other] == *own)
        });
        let name = if key == "targets" { key_of_marks(&to.marks) } else { &spelt };
        orphans += &replace(table, name, (!is_implied).then(|| as_toml(value)));
    }
    let rest = document.to_string();
    // What stands above the first key of a file is its heading.
    Ok(if text.lines().all(|line| line.trim_start().starts_with('#') || line.trim().is_empty()) && !text.is_empty() {
        format!("{}\n{}", text.trim_end(), rest.strip_suffix(text).unwrap_or(&rest))
    } else {
        orphans + &rest
    })
}

fn table_for<'a>(document: &'a mut DocumentMut, pattern: Option<&str>) -> Result<&'a mut dyn TableLike> {
    let mut table: &mut dyn TableLike = document.as_table_mut();
    for key in pattern.into_iter().flat_map(|pattern| ["files", pattern]) {
        let mut new = Table::new();
        new.set_implicit(true);
        let item = table.entry(key).or_insert(Item::Table(new));
        table = item.as_table_like_mut().with_context(|| format!("{key:?} is not a table"))?;
    }
    Ok(table)
}

/// Sets or removes a setting, however the table spells it. Gives the comments that lost their line.
fn replace(table: &mut dyn TableLike, name: &str, mut value: Option<toml_edit::Value>) -> String {
    let keys = table.iter().map(|(key, _)| key.to_owned());
    let keys: Vec<String> = keys.filter(|key| is_same_setting(&Entry::new(key, "").key, name)).collect();
    let mut orphans = String::new();
    for key in keys {
        if let Some(old) = table.get_mut(&key).and_then(Item::as_value_mut)
            && let Some(mut new) = value.take_if(|_| Entry::new(&key, "").key == name)
        {
            *new.decor_mut() = old.decor().clone();
            *old = new;
            continue;
        }
        let above = table.key(&key).and_then(|key| key.leaf_decor().prefix());
        let item = table.get(&key);
        let above_table = item.and_then(Item::as_table).and_then(|table| table.decor().prefix());
        let beside = item.and_then(Item::as_value).and_then(|value| value.decor().suffix());
        let comments = [above, above_table, beside].into_iter().flatten().filter_map(|raw| raw.as_str()).map(str::trim);
        orphans.extend(comments.filter(|comment| !comment.is_empty()).map(|comment| format!("{comment}\n")));
        table.remove(&key);
    }
    if let Some(value) = value {
        table.insert(name, Item::Value(value));
    }
    orphans
}

/// Only `targets` keeps the order of points among boxes.
fn key_of_marks(marks: &[Mark]) -> &'static str {
    let first = marks.first().map_or("point", Mark::key);
    if marks.iter().all(|mark| mark.key() == first) { first } else { "targets" }
}

fn is_unset(value: &Value) -> bool {
    value.is_null() || value.as_array().is_some_and(Vec::is_empty)
}

fn as_toml(value: &Value) -> toml_edit::Value {
    match value {
        Value::Bool(switch) => (*switch).into(),
        Value::String(text) => text.into(),
        Value::Number(number) => match number.as_f64().unwrap_or_default() {
            whole if whole.fract() == 0.0 => (whole as i64).into(),
            number => number.into(),
        },
        Value::Array(items) => items.iter().map(as_toml).collect::<Array>().into(),
        Value::Null | Value::Object(_) => Array::new().into(),
    }
}
