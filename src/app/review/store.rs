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
    /// Its video is where `input` says.
    pub has_video: bool,
}

impl Run {
    /// Changes whenever its saved settings do. A page that has seen another may not save.
    pub fn revision(&self) -> String {
        crate::files::stable_hash(serde_json::Value::from(self.settings.record()).to_string().as_bytes())
    }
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

    /// Takes in what another program has saved for this run since it was last looked at.
    fn refresh(&mut self, run: usize) -> Result<()>;

    /// Writes the trajectory, and the settings in a form that repeats it. The run then opens with those.
    fn save(&mut self, run: usize, settings: &Settings, trajectory: &Trajectory) -> Result<Receipt>;

    /// What only a folder can do.
    fn as_folder(&mut self) -> Option<&mut dyn Shared> {
        None
    }

    /// The run's annotated video now shows its saved result.
    fn record_video(&self, _run: usize) -> Result<()> {
        Ok(())
    }
}

/// A store whose runs can all be changed at once.
pub(crate) trait Shared {
    /// Stores a run's new settings, ahead of its result.
    fn defer(&mut self, run: usize, settings: &Settings) -> Result<()>;

    /// Whether the run's points can be given these settings, with no video.
    fn can_measure_again(&self, run: usize, settings: &Settings) -> bool;

    /// The run's result with its new settings, if that needs no tracking.
    fn measured_again(&self, run: usize) -> Result<Option<Trajectory>>;

    /// Stores what came of the run's new settings.
    fn fulfil(&mut self, run: usize, outcome: Result<&Trajectory, &str>) -> Result<()>;

    fn scene(&self, run: usize) -> Result<crate::alignment::ScenePicture>;

    fn write_tables(&mut self) -> Result<()>;
}
