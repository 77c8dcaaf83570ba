//! Gives each input of a batch its record: the one of the same video if the folder has it, or else a new one.

use super::content::Content;
use super::entry::Entry;
use super::holdings::everything;
use super::inputs::Input;
use super::ledger::Ledger;
use super::record::{ENDINGS, Record};
use super::summary::Status;
use super::{Task, corrections};
use crate::error::usage;
use crate::files::{is_output, name_text, sibling};
use anyhow::{Context, Result};
use rayon::prelude::*;
use std::collections::{HashMap, HashSet};
use std::ffi::OsString;
use std::path::{Component, Path, PathBuf};

pub(super) struct Enrolled {
    /// One for each task.
    pub records: Vec<Record>,
    pub warnings: Vec<String>,
    /// The tables no longer say what the folder holds.
    pub has_changed: bool,
}

/// An input, with its path from the root and what it holds.
struct Arrival<'a> {
    task: &'a Task,
    path: PathBuf,
    content: Content,
}

/// The caller holds the ledger's lock.
pub(super) fn enrol<'a>(ledger: &Ledger, tasks: &'a [Task]) -> Result<Enrolled> {
    let entries = everything(ledger);
    let at: HashMap<PathBuf, usize> = entries
        .iter()
        .enumerate()
        .filter(|(_, own)| !own.is_loose() && !own.record.is_set_aside)
        .map(|(index, own)| (whole(own.last_seen()), index))
        .collect();
    let arrive = |task: &'a Task| {
        let path = whole(&task.input.path);
        let before = at.get(&path).map(|&index| entries[index].record.content.clone()).unwrap_or_default();
        Arrival { task, content: before.now_at(&path).unwrap_or_default(), path }
    };
    let arrivals: Vec<Arrival> = tasks.par_iter().map(arrive).collect();
    let owners = recognise(&arrivals, &entries);
    for (arrival, owner) in arrivals.iter().zip(&owners) {
        let usual = || ledger.folder.join(arrival.task.input.output("toml"));
        let correction = owner.map_or_else(usual, |index| sibling(&entries[index].json, "toml"));
        corrections::apply(&correction, &arrival.task.settings)
            .map_err(|error| usage!("{error:#}; mend or remove this correction"))?;
    }

    let (mut names, mut warnings) = (Names::of(ledger, &entries), copies(&arrivals, &owners));
    let (owned, named): (HashSet<_>, HashSet<_>) =
        (owners.iter().flatten().collect(), arrivals.iter().map(|own| &own.path).collect());
    for (_, entry) in entries.iter().enumerate().filter(|(index, own)| !owned.contains(index) && !own.is_loose()) {
        if !entry.has_work() && (entry.input.is_none() && !entry.last_seen().exists() || entry.is_deleted) {
            names.release(&entry.record);
            ledger.remove(&entry.record);
        } else if entry.is_replaced && !entry.record.is_set_aside && named.contains(&whole(entry.last_seen())) {
            warnings.push(set_aside(ledger, entry, &mut names)?);
        }
    }

    let (mut records, mut has_changed) = (Vec::new(), false);
    for (Arrival { task, path, content }, owner) in arrivals.into_iter().zip(owners) {
        let entry = owner.map(|index| &entries[index]);
        let mut record = match entry {
            Some(entry) if entry.is_loose() || entry.record.is_set_aside => {
                adopt(ledger, entry, &task.input, &mut names)?
            }
            Some(entry) => entry.record.clone(),
            None => names.give(ledger, &task.input, Record::default()),
        };
        let is_same = record.content.is_same(&content);
        // A copy of a video that is still in its place says nothing of where that is.
        if !is_same
            || entry.is_none_or(|own| own.input.is_none() || own.record.is_set_aside || whole(own.last_seen()) == path)
        {
            (record.input, record.content) = (path, content);
        }
        record.result.iter_mut().for_each(|made| made.is_outdated |= !is_same);
        record.asked = task.settings.record();
        if std::fs::read(&record.place).ok() != Some(serde_json::to_vec(&record)?) {
            ledger.put(&mut record, None)?;
            has_changed = true;
        }
        records.push(record);
    }
    Ok(Enrolled { records, warnings, has_changed })
}

/// The same for every way to write a path. A link is a name of its own.
fn whole(path: &Path) -> PathBuf {
    let path = std::path::absolute(path).unwrap_or_else(|_| path.into());
    let in_real_folder = || Some(path.parent()?.canonicalize().ok()?.join(path.file_name()?));
    in_real_folder().or_else(|| path.canonicalize().ok()).unwrap_or(path)
}

/// For each arrival, the entry of its video. Copies that are given together get one each.
fn recognise(arrivals: &[Arrival], entries: &[Entry]) -> Vec<Option<usize>> {
    let (mut owners, mut is_taken) = (vec![None; arrivals.len()], vec![false; entries.len()]);
    let mut order: Vec<usize> =
        (0..entries.len()).filter(|&index| !entries[index].is_loose() || is_output(&entries[index].json)).collect();
    order.sort_by_key(|&index| {
        let own = &entries[index];
        (own.is_loose(), own.record.is_set_aside, !own.is_corrected(), !own.row.status.is_done())
    });
    let mut pair = |key: &dyn Fn(&Path, &Content) -> OsString, fits: &dyn Fn(&Arrival, &Entry) -> bool| {
        let mut open: HashMap<OsString, Vec<usize>> = HashMap::new();
        for &index in order.iter().rev().filter(|&&index| !is_taken[index]) {
            open.entry(key(entries[index].last_seen(), &entries[index].record.content)).or_default().push(index);
        }
        for (arrival, owner) in arrivals.iter().zip(&mut owners).filter(|(_, owner)| owner.is_none()) {
            let Some(alike) = open.get_mut(&key(&arrival.path, &arrival.content)) else { continue };
            *owner = alike.iter().rposition(|&index| fits(arrival, &entries[index])).map(|at| alike.remove(at));
            owner.inspect(|&index| is_taken[index] = true);
        }
    };
    let by_path = |path: &Path, _: &Content| whole(path).into();
    let by_name = |path: &Path, content: &Content| {
        [path.file_name().unwrap_or_default(), content.fingerprint.as_ref()].into_iter().collect()
    };
    let is_same = |arrival: &Arrival, entry: &Entry| arrival.content.is_same(&entry.record.content);
    pair(&by_path, &is_same);
    pair(&by_name, &|arrival, entry| is_same(arrival, entry) && entry.has_work());
    // People copy a video under another name to track another part of it.
    let is_for_the_same = |arrival: &Arrival, entry: &Entry| {
        entry.input.is_none() || entry.uncorrected.record() == arrival.task.settings.record()
    };
    pair(&|_, content| (&content.fingerprint).into(), &|arrival, entry| {
        is_same(arrival, entry) && entry.has_work() && is_for_the_same(arrival, entry)
    });
    // A file that was still being copied or recorded has left nothing worth keeping.
    let is_unfinished = |entry: &Entry| {
        entry.record.result.as_ref().is_none_or(|made| made.row.status != Status::Ok && !entry.is_corrected())
    };
    let is_bare = |entry: &Entry| is_unfinished(entry) && (!entry.is_deleted || !entry.has_work());
    pair(&by_path, &|_, entry| {
        !entry.is_loose() && !entry.record.is_set_aside && entry.input.is_none() && is_bare(entry)
    });
    owners
}

/// A warning for each new input that is another one again.
fn copies(arrivals: &[Arrival], owners: &[Option<usize>]) -> Vec<String> {
    const MOST_NAMED: usize = 5;
    let mut first: HashMap<&str, &Arrival> = HashMap::new();
    let pairs = arrivals.iter().map(|own| (own, *first.entry(&own.content.fingerprint).or_insert(own)));
    let is_copy = |(own, first): &(&Arrival, &Arrival)| {
        own.path != first.path && own.content.is_same(&first.content) && own.task.settings == first.task.settings
    };
    let told = |(own, first): (&Arrival, &Arrival)| {
        format!(
            "{} is a copy of {}, and each has its rows; remove one to count it once",
            own.task.input.path.display(),
            first.task.input.path.display()
        )
    };
    pairs
        .zip(owners)
        .filter(|(_, owner)| owner.is_none())
        .map(|(pair, _)| pair)
        .filter(is_copy)
        .take(MOST_NAMED)
        .map(told)
        .collect()
}

/// Frees a result's name for the video that has taken its path. Nothing of it is lost.
fn set_aside(ledger: &Ledger, entry: &Entry, names: &mut Names) -> Result<String> {
    let Record { name, stem, .. } = &entry.record;
    let numbered =
        |number: u32| (format!("{name} (replaced {number})"), with_ending(stem, &format!(".replaced-{number}")));
    let mut record = names.take(ledger, (1..).map(numbered), Record { is_set_aside: true, ..entry.record.clone() });
    relocate(ledger, &entry.record, &mut record, names)?;
    Ok(format!(
        "{} is no longer the video that was tracked; the earlier result is kept as {}, and is in the tables again once its video is given",
        entry.last_seen().display(),
        record.json(&ledger.folder, record.result.as_ref().is_some_and(|made| made.is_compressed)).display()
    ))
}

/// The record of a result that was in no table, or that no batch had put here, and whose video has now been given.
fn adopt(ledger: &Ledger, entry: &Entry, input: &Input, names: &mut Names) -> Result<Record> {
    let within = entry.json.strip_prefix(&ledger.folder).unwrap_or(&entry.json);
    let before = Record { stem: sibling(within, "").with_extension(""), is_set_aside: false, ..entry.record.clone() };
    names.release(&before);
    let mut record = names.give(ledger, input, before.clone());
    relocate(ledger, &before, &mut record, names).map(|()| record)
}

/// Moves a video's files and its record to another name.
fn relocate(ledger: &Ledger, from: &Record, to: &mut Record, names: &mut Names) -> Result<()> {
    to.result.iter_mut().for_each(|made| made.has_tables = false);
    ledger.put(to, None)?;
    for [old, new] in ENDINGS.map(|ending| [from, &*to].map(|record| record.file(&ledger.folder, ending))) {
        if old != new && old.exists() {
            new.parent()
                .map_or(Ok(()), std::fs::create_dir_all)
                .and_then(|()| std::fs::rename(&old, &new))
                .with_context(|| format!("cannot write {}", new.display()))?;
        }
    }
    if from.place.is_file() && from.place != to.place {
        ledger.remove(from);
    }
    if from.stem != to.stem {
        names.release(from);
    }
    Ok(())
}

fn with_ending(path: &Path, ending: &str) -> PathBuf {
    [path.as_os_str(), ending.as_ref()].into_iter().collect::<OsString>().into()
}

/// The names and the stems that are in use. A disk may ignore case.
struct Names {
    names: HashSet<String>,
    stems: HashSet<OsString>,
}

impl Names {
    fn of(ledger: &Ledger, entries: &[Entry]) -> Self {
        let stem = |entry: &Entry| {
            sibling(entry.json.strip_prefix(&ledger.folder).unwrap_or(&entry.json), "").with_extension("")
        };
        let owners = || entries.iter().filter(|entry| !entry.is_loose() || entry.record.result.is_some());
        Self {
            names: owners().map(|entry| entry.record.name.clone()).collect(),
            stems: owners().map(|entry| stem(entry).as_os_str().to_ascii_lowercase()).collect(),
        }
    }

    fn release(&mut self, record: &Record) {
        self.names.remove(&record.name);
        self.stems.remove(&record.stem.as_os_str().to_ascii_lowercase());
    }

    /// The record under the first of these names and stems that are both free.
    fn take(
        &mut self,
        ledger: &Ledger,
        mut choices: impl Iterator<Item = (String, PathBuf)>,
        record: Record,
    ) -> Record {
        let is_free = |(name, stem): &(String, PathBuf)| {
            !self.names.contains(name) && !self.stems.contains(&stem.as_os_str().to_ascii_lowercase())
        };
        let (name, stem) = choices.find(is_free).unwrap_or_default();
        self.names.insert(name.clone());
        self.stems.insert(stem.as_os_str().to_ascii_lowercase());
        Record { place: ledger.place(&name), name, stem, ..record }
    }

    /// The input's own name if that is free, or else with its ending, with the folder that it is in, or with a number.
    fn give(&mut self, ledger: &Ledger, input: &Input, record: Record) -> Record {
        let path = whole(&input.path);
        let parts: Vec<_> = path.components().filter(|part| matches!(part, Component::Normal(_))).collect();
        let longer: PathBuf = parts[parts.len().saturating_sub(input.name.components().count() + 1)..].iter().collect();
        let longer = if path.ends_with(&input.name) { longer } else { input.name.clone() };
        let bare = |name: &Path| if input.path.is_dir() { name.into() } else { name.with_extension("") };
        let numbered = (2..).map(|number: u32| {
            let stem = with_ending(&bare(&longer), &format!("-{number}"));
            let ending = longer.extension().filter(|_| !input.path.is_dir()).map(|own| format!(".{}", own.display()));
            (with_ending(&stem, &ending.unwrap_or_default()), stem)
        });
        let own = [
            (input.name.clone(), input.stem.clone()),
            (input.name.clone(), input.name.clone()),
            (longer.clone(), bare(&longer)),
        ];
        self.take(ledger, own.into_iter().chain(numbered).map(|(name, stem)| (name_text(&name), stem)), record)
    }
}
