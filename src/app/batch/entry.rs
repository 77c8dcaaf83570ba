//! One video of a results folder as it stands now: its record, held against the files that are there.

use super::content::{Content, companions, places};
use super::corrections;
use super::ledger::Ledger;
use super::record::{Made, Record};
use super::summary::{Row, Status};
use crate::error::Error;
use crate::files::{name_text, sibling};
use crate::output::json;
use crate::pipeline::can_measure_again;
use crate::settings::Settings;
use crate::trajectory::Trajectory;
use anyhow::Result;
use std::path::{Path, PathBuf};

/// What would bring a result up to date.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Need {
    Nothing,
    /// Its figures can be worked out again from its points.
    Measuring,
    Tracking,
}

#[derive(Clone)]
pub(crate) struct Entry {
    pub(super) record: Record,
    /// What every view shows. It has figures only if the result is up to date.
    pub row: Row,
    pub json: PathBuf,
    /// Where the video is now.
    pub input: Option<PathBuf>,
    /// Its path now holds another video.
    pub(super) is_replaced: bool,
    /// The user has deleted its trajectory, and with that its rows.
    pub(super) is_deleted: bool,
    /// The batch's.
    pub(super) uncorrected: Settings,
    /// The batch's, with the correction.
    pub settings: Settings,
    pub need: Need,
}

impl Made {
    pub(super) fn of(trajectory: &Trajectory, json: &Path, content: Content) -> Result<Self> {
        Ok(Self {
            json: content,
            is_compressed: crate::files::has_extension(json, &["gz"]),
            settings: trajectory.given_settings()?.record(),
            row: Row::of(String::new(), trajectory),
            ..Self::default()
        })
    }
}

impl Entry {
    pub(super) fn of(mut record: Record, ledger: &Ledger) -> Self {
        let had_result = record.result.is_some();
        let json = read_result(&mut record, ledger);
        let is_deleted = had_result && !json.exists();
        let is_it =
            |path: PathBuf| Some((record.content.now_at(&path).filter(|now| now.is_same(&record.content))?, path));
        let input = match record.content.is_known() {
            true => places(&record.input, &ledger.whole).find_map(is_it),
            false => None,
        };
        let is_replaced = input.is_none() && record.input.exists();
        let input = input.map(|(content, path)| {
            (record.content, record.input) = (content, path.clone());
            path
        });

        let uncorrected = Settings::from_record(&record.asked).map(|own| with_moved_files(own, ledger));
        let settings = uncorrected.as_ref().map_err(|error| anyhow::anyhow!("{error:#}"));
        let settings = settings.and_then(|own| corrections::apply(&sibling(&json, "toml"), own));
        let unreadable = settings.as_ref().err().map(|error| Error::from_chain(error).to_string());
        let uncorrected = uncorrected.unwrap_or_default();
        let settings = settings.unwrap_or_else(|_| uncorrected.clone());

        let made = record.result.as_ref().filter(|made| !is_replaced && !made.is_outdated && unreadable.is_none());
        let need = made.map_or(Need::Tracking, |made| need(made, &record.input, &settings));
        let mut row = match (made.filter(|_| need == Need::Nothing), unreadable.or(record.error.clone())) {
            (Some(made), _) => made.row.clone(),
            (None, Some(error)) => Row::failed(String::new(), error),
            (None, None) => Row::default(),
        };
        row.file.clone_from(&record.name);
        row.warnings.retain(|warning| !corrections::is_about_overriding(warning));
        row.warnings.extend(corrections::overriding(&uncorrected, &settings));
        if is_replaced && record.result.is_some() {
            row.warnings.push(format!("{} has changed since it was tracked; track it again", name_text(&record.input)));
        }
        let called = input.as_deref().and_then(Path::file_name).map(|own| name_text(own.as_ref()));
        let is_renamed = |own: &String| !record.name.contains(&*Path::new(own).with_extension("").to_string_lossy());
        row.warnings.extend(
            called.filter(|own| !settings.join && is_renamed(own)).map(|own| format!("the video is now called {own}")),
        );
        let need = if row.status == Status::Interrupted { Need::Tracking } else { need };
        Self { record, row, json, input, is_replaced, is_deleted, uncorrected, settings, need }
    }

    /// A trajectory that no batch has put here. Its name is its path within the folder.
    pub(super) fn loose(json: PathBuf, name: String) -> Self {
        let read = || {
            let (content, trajectory) = (Content::of(&json).unwrap_or_default(), json::read(&json)?);
            anyhow::Ok((Made::of(&trajectory, &json, content)?, trajectory.given_settings()?, trajectory.video))
        };
        let (mut record, mut settings) = (Record { name: name.clone(), ..Record::default() }, Settings::default());
        let row = match read() {
            Ok((made, given, video)) => {
                // No batch will finish it, so what it has counts.
                let status = if made.row.status == Status::Interrupted { Status::Incomplete } else { made.row.status };
                let row = Row { file: name, status, ..made.row.clone() };
                (record.content, record.input) = (Content::known_by(video.fingerprint), video.path.into());
                (record.result, settings) = (Some(made), given);
                row
            }
            Err(error) => Row::failed(name, Error::from_chain(&error).to_string()),
        };
        Self {
            record,
            row,
            json,
            input: None,
            is_replaced: false,
            is_deleted: false,
            uncorrected: settings.clone(),
            settings,
            need: Need::Nothing,
        }
    }

    pub fn is_loose(&self) -> bool {
        self.record.place.as_os_str().is_empty()
    }

    /// Whether several such results fit in memory at once.
    pub(super) fn is_small(&self) -> bool {
        const MOST_BYTES: u64 = 20 << 20;
        self.json.metadata().is_ok_and(|file| file.len() < MOST_BYTES)
    }

    pub fn is_corrected(&self) -> bool {
        self.settings != self.uncorrected
    }

    /// Where the video is, or else where it was last seen.
    pub fn last_seen(&self) -> &Path {
        &self.record.input
    }

    /// It has a result or a correction, which must not be lost.
    pub(super) fn has_work(&self) -> bool {
        self.record.result.is_some() || sibling(&self.json, "toml").exists()
    }
}

/// Brings the record into line with the trajectory that is there, and gives its path.
fn read_result(record: &mut Record, ledger: &Ledger) -> PathBuf {
    let known = record.result.take();
    let is_compressed = known.as_ref().is_some_and(|made| made.is_compressed);
    let forms = [is_compressed, !is_compressed].map(|form| record.json(&ledger.folder, form));
    let before = known.as_ref().map(|made| made.json.clone()).unwrap_or_default();
    let Some((json, now)) = forms.iter().find_map(|json| Some((json, before.now_at(json)?))) else {
        return forms[0].clone();
    };
    let read = || {
        let trajectory = json::read(json).ok()?;
        let is_of_it = trajectory
            .video
            .fingerprint
            .as_ref()
            .is_none_or(|own| *own == record.content.fingerprint || !record.content.is_known());
        is_of_it.then(|| Made::of(&trajectory, json, now.clone()).ok())?
    };
    record.result = match known {
        Some(made) if made.json.is_same(&now) => Some(Made { json: now.clone(), ..made }),
        _ => read(),
    };
    json.clone()
}

/// With the mask, the parts and the times where they are now.
fn with_moved_files(settings: Settings, ledger: &Ledger) -> Settings {
    settings.with_files(|was| places(was, &ledger.whole).next().unwrap_or_else(|| was.into()))
}

fn need(made: &Made, input: &Path, wanted: &Settings) -> Need {
    let Ok(then) = Settings::from_record(&made.settings) else { return Need::Tracking };
    // Files are compared by what they hold, and by their names only if that cannot be read.
    let then = match companions(input, wanted).zip(made.companions.as_ref()) {
        Some((now, before)) if now != *before => return Need::Tracking,
        Some(_) => then.with_files_of(wanted),
        None => then,
    };
    match () {
        () if then.record() == wanted.record() => Need::Nothing,
        () if can_measure_again(&then, wanted) => Need::Measuring,
        () => Need::Tracking,
    }
}
