//! Changes a config file, and leaves the rest of it as the user wrote it. No comment is lost.

use super::{Entry, Settings, is_same_setting};
use anyhow::{Context, Result};
use serde_json::Value as Json;
use toml_edit::{Array, Decor, DocumentMut, Item, Key, RawString, Table, Value};

const INDENT: &str = "    ";

/// The keys of one setting that have values, such as `ruler` of the three ways to give a scale.
type Values = Vec<(String, Json)>;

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
    crate::files::refuse_lost_letters(text)?;
    let (heading, body) = split_heading(text);
    let mut document: DocumentMut = body.parse()?;
    let (mut done, mut orphans) = (Vec::<String>::new(), String::new());
    for key in to.record().keys().map(|key| Entry::new(key, "").key) {
        let (old, mut new) = (values_of(from, &key), values_of(to, &key));
        if old == new || done.iter().any(|other| is_same_setting(other, &key)) {
            continue;
        }
        if beneath.is_some_and(|beneath| values_of(beneath, &key) == new) {
            new.clear();
        } else if new.is_empty() {
            new.push((old[0].0.clone(), Json::Array(Vec::new())));
        }
        orphans += &replace(table_at(&mut document, pattern)?, &key, &old, &new)?;
        done.push(key);
    }
    let line_break = if heading.is_empty() || heading.ends_with('\n') { "" } else { "\n" };
    Ok(format!("{heading}{line_break}{document}{orphans}"))
}

/// The comments that a file starts with stay at its start, unless they are about a table that follows directly.
fn split_heading(text: &str) -> (&str, &str) {
    let is_comment = |line: &&str| line.trim().is_empty() || line.trim_start().starts_with('#');
    let (heading, body) = text.split_at(text.split_inclusive('\n').take_while(is_comment).map(str::len).sum());
    let is_about_a_table = body.trim_start().starts_with('[') && heading.lines().all(|line| !line.trim().is_empty());
    if is_about_a_table { ("", text) } else { (heading, body) }
}

/// Where it differs from the default, under the keys that a person would write.
fn values_of(settings: &Settings, setting: &str) -> Values {
    // Only `targets` keeps the order of points among boxes.
    let kind = settings.marks.first().map(|mark| mark.key());
    let marks_key = kind.filter(|&kind| settings.marks.iter().all(|mark| mark.key() == kind)).unwrap_or("targets");
    let spelt = |key: &str| if key == "targets" { marks_key.into() } else { Entry::new(key, "").key };
    let usual = Settings::default().record();
    let given = settings.record().into_iter().filter(|(key, value)| usual[key] != *value);
    given.map(|(key, value)| (spelt(&key), value)).filter(|(key, _)| is_same_setting(key, setting)).collect()
}

fn table_at<'a>(document: &'a mut DocumentMut, pattern: Option<&str>) -> Result<&'a mut Table> {
    fn child<'a>(table: &'a mut Table, name: &str) -> Result<&'a mut Table> {
        let item = table.entry(name).or_insert_with(toml_edit::table);
        if let Some(inline) = item.as_inline_table() {
            *item = Item::Table(inline.clone().into_table());
        }
        let child = item.as_table_mut().with_context(|| format!("{name:?} must be a table"))?;
        child.set_implicit(true);
        Ok(child)
    }
    match pattern {
        None => Ok(document),
        Some(pattern) => child(child(document, "files")?, pattern),
    }
}

/// Returns the comments that no line is left to carry.
fn replace(table: &mut Table, setting: &str, stored: &Values, values: &Values) -> Result<String> {
    let spelt = |key: &str| Entry::new(key, "").key;
    let keys = table.iter().map(|(key, _)| key.to_owned());
    let keys: Vec<String> = keys.filter(|key| is_same_setting(&spelt(key), setting)).collect();
    let stays = |key: &str| values.iter().any(|(own, _)| *own == spelt(key)) && table[key].is_value();
    let (kept, dropped): (Vec<String>, Vec<String>) = keys.into_iter().partition(|key| stays(key));
    let mut comments = String::new();
    for (key, item) in dropped.iter().filter_map(|key| table.remove_entry(key)) {
        comments += &comments_of(&key, &item);
    }
    for (name, new) in values {
        let key = kept.iter().find(|key| spelt(key) == *name).unwrap_or(name);
        let old = stored.iter().find(|(own, _)| own == name && dropped.is_empty()).map(|(_, old)| old);
        match table.get_mut(key).and_then(Item::as_value_mut) {
            Some(value) => comments += &update(value, old, new)?,
            None => drop(table.insert(key, Item::Value(as_toml(new)?))),
        }
        if let Some(mut key) = table.key_mut(key).filter(|_| !comments.is_empty()) {
            let above = raw(key.leaf_decor().prefix()).to_owned() + &std::mem::take(&mut comments);
            key.leaf_decor_mut().set_prefix(above);
        }
    }
    Ok(comments)
}

/// A list that only grows keeps its lines. Otherwise, returns the comments that were inside the value.
fn update(value: &mut Value, old: Option<&Json>, new: &Json) -> Result<String> {
    if let (Some(list), Some(Json::Array(old)), Json::Array(new)) = (value.as_array_mut(), old, new)
        && list.len() == old.len()
        && new.starts_with(old)
    {
        return append(list, &new[old.len()..]).map(|()| String::new());
    }
    let (decor, inside) = (value.decor().clone(), comments_inside(value));
    *value = as_toml(new)?;
    *value.decor_mut() = decor;
    Ok(inside)
}

/// Each on a line of its own, below any comment on the last item.
fn append(list: &mut Array, items: &[Json]) -> Result<()> {
    for item in items {
        let mut beside = raw(Some(list.trailing())).trim_end().to_owned();
        if let Some(last) = list.iter_mut().last() {
            beside.insert_str(0, raw(last.decor().suffix()).trim_end());
            last.decor_mut().set_suffix("");
        }
        list.push_formatted(as_toml(item)?.decorated(format!("{beside}\n{INDENT}"), ""));
        list.set_trailing("\n");
        list.set_trailing_comma(true);
    }
    Ok(())
}

fn as_toml(value: &Json) -> Result<Value> {
    let mut list = Array::new();
    match value {
        Json::Array(items) if items.iter().any(Json::is_string) => append(&mut list, items).map(|()| list.into()),
        Json::Array(items) => Ok(items.iter().map(as_toml).collect::<Result<Array>>()?.into()),
        // People write 20, not 20.0.
        _ => match value.as_f64().filter(|number| number.fract() == 0.0) {
            Some(whole) => Ok((whole as i64).into()),
            None => Ok(toml::Value::try_from(value)?.to_string().parse()?),
        },
    }
}

fn raw(text: Option<&RawString>) -> &str {
    text.and_then(RawString::as_str).unwrap_or_default()
}

fn comment_lines(spacing: &str) -> String {
    spacing.lines().map(str::trim).filter(|line| !line.is_empty()).flat_map(|line| [line, "\n"]).collect()
}

fn comments_around(decor: &Decor) -> String {
    comment_lines(raw(decor.prefix())) + &comment_lines(raw(decor.suffix()))
}

fn comments_inside(value: &Value) -> String {
    let Some(list) = value.as_array() else { return String::new() };
    let items = list.iter().map(|item| comments_around(item.decor()) + &comments_inside(item));
    items.chain([comment_lines(raw(Some(list.trailing())))]).collect()
}

fn comments_of(key: &Key, item: &Item) -> String {
    let own = match item {
        Item::Value(value) => comments_inside(value) + &comments_around(value.decor()),
        Item::Table(table) => {
            let entries = table.iter().filter_map(|(name, _)| table.get_key_value(name));
            comments_around(table.decor()) + &entries.map(|(key, item)| comments_of(key, item)).collect::<String>()
        }
        _ => String::new(),
    };
    comments_around(key.leaf_decor()) + &own
}

#[cfg(test)]
mod tests {
    use super::*;

    fn edited(text: &str, pattern: Option<&str>, stored: &str, wanted: &str) -> String {
        let settings = |flags: &str| {
            let pairs = flags.split(' ').filter_map(|flag| flag.split_once('~'));
            Settings::from_entries(&pairs.map(|(key, value)| Entry::new(key, value)).collect::<Vec<_>>()).unwrap()
        };
        edit_config(text, pattern, &settings(stored), &settings(wanted)).unwrap()
    }

    #[test]
    fn a_list_that_grows_keeps_each_comment_beside_its_item() {
        let text = "zone = [\n    \"a=circle:1,1,1\" # the dish\n]\n";
        let expected = "zone = [\n    \"a=circle:1,1,1\", # the dish\n    \"b=circle:2,2,2\",\n]\n";
        assert_eq!(edited(text, None, "zone~a=circle:1,1,1", "zone~a=circle:1,1,1 zone~b=circle:2,2,2"), expected);
    }

    #[test]
    fn the_comments_of_what_is_replaced_or_removed_are_kept() {
        let text = "scale = 4 # from the tape\n\n[zone] # places\na = \"circle:1,1,1\" # the dish\n";
        let expected = "# from the tape\nruler = [0, 0, 8, 0, 2]\n# places\n# the dish\n";
        assert_eq!(edited(text, None, "scale~4 zone~a=circle:1,1,1", "ruler~0,0,8,0,2"), expected);
    }

    #[test]
    fn a_pattern_unsets_what_the_top_sets() {
        let expected = "gate = 3\n\n[files.\"a.mp4\"]\nobjects = 2\ngate = []\n";
        assert_eq!(edited("gate = 3\n", Some("a.mp4"), "gate~3", "objects~2"), expected);
    }
}
