//! Tracks objects in video with a Kalman filter.
//!
//! [`track`] does what the `kaltrack` program does for one video, and [`kalman`] is its filter on its own.
//!
//! ```no_run
//! let mut settings = kaltrack::Settings::default();
//! settings.set("objects", "2")?;
//! for track in kaltrack::track("flies.mp4", &settings)?.tracks {
//!     println!("{} went {} {}", track.id, track.summary.distance, track.summary.unit);
//! }
//! # Ok::<(), kaltrack::Error>(())
//! ```
#![warn(missing_docs)]

mod alignment;
mod app;
mod error;
mod files;
pub mod kalman;
mod math;
mod measurement;
mod output;
mod pipeline;
mod platform;
mod series;
mod settings;
mod table;
mod tracking;
mod trajectory;
mod video;
mod vision;

pub use error::Error;
pub use settings::Settings;
pub use trajectory::{Doubt, Reason, Verdict};
pub use trajectory::{
    Overall, Point, Position, Scene, Status, Summary, Track, Trajectory, Video, World, ZoneMovement, ZoneStay,
};

/// For this crate's own program, benchmark and fitting. It is no part of the API.
#[doc(hidden)]
pub mod internal {
    pub use crate::app::cli::main;
    pub use crate::pipeline::{fitting, linking_alone};
}

use std::path::Path;

/// Tracks the objects of a video, or of a folder of stills. Nothing is written or printed.
pub fn track(input: impl AsRef<Path>, settings: &Settings) -> Result<Trajectory, Error> {
    let watch = pipeline::Watch { stop: &Default::default(), report: &|_| {} };
    pipeline::track(input.as_ref(), settings, watch)
        .map(|tracked| tracked.trajectory)
        .map_err(|error| Error::from_chain(&error))
}

/// Links, filters and smooths the positions in a table, as `kaltrack filter` does.
pub fn filter(table: impl AsRef<Path>, settings: &Settings) -> Result<Trajectory, Error> {
    pipeline::filter(table.as_ref(), settings).map_err(|error| Error::from_chain(&error))
}

impl Trajectory {
    /// Reads a trajectory that this or any earlier version wrote.
    pub fn read(path: impl AsRef<Path>) -> Result<Self, Error> {
        output::json::read(path.as_ref()).map_err(|error| Error::from_chain(&error))
    }

    /// Writes it as JSON. The file appears whole or not at all.
    pub fn write(&self, path: impl AsRef<Path>) -> Result<(), Error> {
        let saved =
            files::Destination::claim(path.as_ref()).and_then(|file| file.save(|out| output::json::write(self, out)));
        saved.map_err(|error| Error::from_chain(&error))
    }
}

/// Property tests always draw the same cases. `PROPTEST_CASES` asks for more of them.
#[cfg(test)]
fn seeded_cases(cases: u32) -> proptest::test_runner::Config {
    let cases = std::env::var("PROPTEST_CASES").ok().and_then(|text| text.parse().ok()).unwrap_or(cases);
    let rng_seed = proptest::test_runner::RngSeed::Fixed(1);
    proptest::test_runner::Config { cases, rng_seed, failure_persistence: None, ..Default::default() }
}
