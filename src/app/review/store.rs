//! Where the runs under review come from, and where they are saved.

use crate::settings::Settings;
use crate::trajectory::Trajectory;
use anyhow::Result;
use serde::Serialize;
use std::path::{Path, PathBuf};

/// One recording and its result.
#[derive(Clone)]
pub(crate) struct Run {
    pub name: String,
    pub input: PathBuf,
    /// Those that the page opens with.
    pub settings: Settings,
    pub json: PathBuf,
    pub video: PathBuf,
    /// One word for the list: the stored verdict, or why there is none.
    pub state: String,
    pub is_corrected: bool,
    /// Its settings are yet to be tracked with.
    pub is_pending: bool,
}

/// What the user is told after saving.
#[derive(Serialize)]
pub(crate) struct Receipt {
    /// What each file is, and its name.
    pub files: Vec<(&'static str, String)>,
    pub notes: Vec<String>,
    /// Gives the same result.
    pub command: String,
}

/// A single video, or a folder of results.
pub(crate) trait Store: Send {
    fn folder(&self) -> Option<&Path>;

    /// In the order in which to check them, which saving does not change.
    fn runs(&self) -> &[Run];

    /// Writes the trajectory, and the settings in a form that repeats it. The run then opens with those.
    fn save(&mut self, run: usize, settings: &Settings, trajectory: &Trajectory) -> Result<Receipt>;

    /// Stores new settings for runs of a folder, ahead of their results.
    fn defer(&mut self, _changes: &[(usize, Settings)]) -> Result<()> {
        Ok(())
    }

    /// The run's annotated video now shows its saved result.
    fn record_video(&self, _run: usize) -> Result<()> {
        Ok(())
    }
}
