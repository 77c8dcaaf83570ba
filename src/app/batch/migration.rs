//! The records of earlier releases, which knew a video by its path.

use super::content::{Content, companions, files_of, places};
use super::ledger::{Ledger, length};
use super::record::{Made, Record};
use super::summary::{Row, Status};
use crate::files::{fingerprint, sibling, stable_hash};
use crate::output::json;
use crate::settings::Settings;
use serde::Deserialize;
use serde_json::{Map, Value};
use std::collections::HashSet;
use std::path::{Path, PathBuf};
use std::sync::OnceLock;

#[derive(Deserialize)]
struct Stored {
    input: PathBuf,
    stamp: String,
    settings: Map<String, Value>,
    uncorrected: Option<Map<String, Value>>,
    json: Option<PathBuf>,
    json_bytes: Option<u64>,
    video_bytes: Option<u64>,
    row: Row,
}

pub(super) struct Earlier<'a> {
    ledger: &'a Ledger,
    /// The names that the last batch left pending, although they have results.
    pending: OnceLock<HashSet<String>>,
}

impl<'a> Earlier<'a> {
    pub fn of(ledger: &'a Ledger) -> Self {
        Self { ledger, pending: OnceLock::new() }
    }

    fn is_pending(&self, name: &str) -> bool {
        #[derive(Deserialize)]
        struct Listed {
            file: String,
            is_current: bool,
        }
        let read = || serde_json::from_slice::<Vec<Listed>>(&std::fs::read(self.ledger.own("listing")).ok()?).ok();
        let pending = || read().into_iter().flatten().filter(|own| !own.is_current).map(|own| own.file).collect();
        self.pending.get_or_init(pending).contains(name)
    }

    pub fn record(&self, bytes: &[u8]) -> Option<Record> {
        let Stored { input, stamp, settings, uncorrected, json, json_bytes, video_bytes, row } =
            serde_json::from_slice(bytes).ok()?;
        let folder = &self.ledger.folder;
        // The first release did not record it. It used the whole name only where two inputs share a stem.
        let named = |stem: &Path| super::record::output(stem, "json");
        let guess = || Some(named(row.file.as_ref())).filter(|own| folder.join(own).exists());
        let within = json.or_else(guess).unwrap_or_else(|| named(&Path::new(&row.file).with_extension("")));
        let (json, given) = (folder.join(&within), Settings::from_record(&settings).ok()?);

        let unchanged = places(&input, &self.ledger.whole).find(|path| stamp_of(path, &given) == stamp);
        let content = unchanged.as_deref().and_then(Content::of);
        let content =
            content.unwrap_or_else(|| Content::known_by(json::read_video(&json).and_then(|video| video.fingerprint)));
        // A correction that is newer than its result says so by itself, and may need no tracking.
        let is_outdated = self.is_pending(&row.file) && !sibling(&json, "toml").exists();
        let result = (row.status != Status::Failed).then(|| Made {
            json: Content::of(&json).filter(|_| length(&json) == json_bytes).unwrap_or_default(),
            is_compressed: crate::files::has_extension(&json, &["gz"]),
            settings: settings.clone(),
            companions: unchanged.and_then(|input| companions(&input, &given)),
            video_bytes,
            has_tables: false,
            is_outdated,
            row: row.clone(),
        });
        Some(Record {
            name: row.file,
            stem: sibling(&within, "").with_extension(""),
            input,
            content,
            asked: uncorrected.unwrap_or(settings),
            result,
            error: (row.status == Status::Failed).then_some(row.error),
            ..Record::default()
        })
    }
}

/// As those releases worked it out.
fn stamp_of(input: &Path, settings: &Settings) -> String {
    let files = [files_of(input), settings.parts.clone(), settings.times_files(input)].concat();
    let describe = |path: &PathBuf| {
        let metadata = path.metadata().ok()?;
        Some(format!(
            "{} {}",
            metadata.len(),
            metadata.modified().ok()?.duration_since(std::time::UNIX_EPOCH).ok()?.as_nanos()
        ))
    };
    let contents = files.first().into_iter().chain(&settings.mask).filter(|path| path.is_file());
    let contents = contents.filter_map(|path| fingerprint(path).ok());
    stable_hash(files.iter().filter_map(describe).chain(contents).collect::<Vec<_>>().join(" ").as_bytes())
}
