//! What a results folder remembers of one video.

use super::content::Content;
use super::summary::Row;
use super::table_kinds::Table;
use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};
use std::path::{Path, PathBuf};

#[derive(Clone, Default, Serialize, Deserialize)]
pub(super) struct Record {
    /// The record's own file. Empty for a trajectory that no batch has put into the folder.
    #[serde(skip)]
    pub place: PathBuf,
    /// What the tables call it. It never changes.
    pub name: String,
    /// Its results' path within the folder, without `.tracked` and the ending.
    #[serde(with = "any_path")]
    pub stem: PathBuf,
    /// Where the video was last seen.
    #[serde(with = "any_path")]
    pub input: PathBuf,
    pub content: Content,
    /// The settings of the last batch that named it, without its correction.
    pub asked: Map<String, Value>,
    pub result: Option<Made>,
    /// Why the last attempt failed.
    pub error: Option<String>,
    /// Another video has taken its path and its name. It is in no table until it turns up again.
    pub is_set_aside: bool,
}

/// What is known of a trajectory without reading it. If the file has changed, it is read, since it is the truth.
#[derive(Clone, Default, Serialize, Deserialize)]
pub(super) struct Made {
    pub json: Content,
    pub is_compressed: bool,
    pub settings: Map<String, Value>,
    /// See [`companions`](super::content::companions).
    pub companions: Option<String>,
    /// The length of the annotated video, if that shows this result.
    pub video_bytes: Option<u64>,
    /// Its rows of the tables are beside the record.
    pub has_tables: bool,
    /// It must be tracked again, whatever its settings.
    pub is_outdated: bool,
    pub row: Row,
}

/// The endings of a video's files, with the trajectories first.
pub(super) const ENDINGS: [&str; 4] = ["json", "json.gz", "mp4", "toml"];

pub(super) fn output(stem: &Path, ending: &str) -> PathBuf {
    let mut name = stem.as_os_str().to_owned();
    name.push(format!(".tracked.{ending}"));
    name.into()
}

impl Record {
    pub fn file(&self, folder: &Path, ending: &str) -> PathBuf {
        folder.join(output(&self.stem, ending))
    }

    pub fn json(&self, folder: &Path, is_compressed: bool) -> PathBuf {
        self.file(folder, ENDINGS[usize::from(is_compressed)])
    }

    pub fn scene_file(&self) -> PathBuf {
        self.place.with_extension(crate::files::stable_hash(self.content.fingerprint.as_bytes()) + ".scene")
    }

    pub fn table(&self, table: Table) -> PathBuf {
        self.place.with_extension(table.name())
    }
}

/// A path as text where it is text, and otherwise as the system's own bytes.
mod any_path {
    use serde::{Deserialize, Deserializer, Serialize, Serializer};
    use std::ffi::OsString;
    use std::path::{Path, PathBuf};

    #[derive(Serialize, Deserialize)]
    #[serde(untagged)]
    enum Stored {
        Text(String),
        Bytes(OsString),
    }

    pub fn serialize<S: Serializer>(path: &Path, out: S) -> Result<S::Ok, S::Error> {
        path.as_os_str().to_owned().into_string().map_or_else(Stored::Bytes, Stored::Text).serialize(out)
    }

    pub fn deserialize<'de, D: Deserializer<'de>>(input: D) -> Result<PathBuf, D::Error> {
        Ok(match Stored::deserialize(input)? {
            Stored::Text(text) => text.into(),
            Stored::Bytes(bytes) => bytes.into(),
        })
    }
}
