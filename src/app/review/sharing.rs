//! Gives one run's zones, scale or region to every other run of a folder.

use super::lock;
use super::store::{Run, Store};
use crate::error::Error;
use crate::math::number_format::counted;
use crate::output::json;
use crate::pipeline::{self, Event, Watch};
use crate::settings::Settings;
use anyhow::{Result, ensure};
use serde::Deserialize;
use std::sync::Mutex;

#[derive(Clone, Copy, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(super) enum Part {
    Zones,
    Scale,
    Region,
}

impl Part {
    fn copied(self, from: &Settings, to: Settings) -> Settings {
        let Settings { zones, scale, ruler, plane, unit, origin, roi, .. } = from.clone();
        match self {
            Self::Zones => Settings { zones, ..to },
            Self::Scale => Settings { scale, ruler, plane, unit, origin, ..to },
            Self::Region => Settings { roi, ..to },
        }
    }
}

/// Stores the settings of all runs first, so that a stop leaves runs pending and never two definitions in one table.
/// Then tracks and saves each. The error names those that did not take the change.
pub(super) fn share(store: &Mutex<Box<dyn Store>>, source: &Run, parts: &[Part], watch: Watch) -> Result<()> {
    let runs = lock(store).runs().to_vec();
    let size = |run: &Run| json::read_video(&run.json).map(|video| (video.width, video.height));
    let (wanted_size, mut changes, mut refusals) = (size(source), Vec::new(), Vec::new());
    let mut refuse =
        |run: &Run, error: anyhow::Error| refusals.push(format!("{}: {}", run.name, Error::from_chain(&error)));
    for (index, run) in runs.iter().enumerate() {
        let settings = parts.iter().fold(run.settings.clone(), |own, part| part.copied(&source.settings, own));
        let check = || {
            ensure!(size(run).is_none_or(|own| Some(own) == wanted_size), "its picture has another size");
            settings.check()
        };
        if settings != run.settings || run.is_pending {
            check().map_or_else(|error| refuse(run, error), |()| changes.push((index, settings)));
        }
    }
    lock(store).defer(&changes)?;
    (watch.report)(Event::Stage("tracking", Some(changes.len() as u64)));
    for (index, settings) in &changes {
        let tracked = pipeline::track(&runs[*index].input, settings, Watch { report: &|_| (), ..watch });
        if watch.is_stopped() {
            return Ok(());
        }
        let mut store = lock(store);
        // Another page may have saved this run meanwhile.
        if store.runs()[*index].settings == *settings
            && let Err(error) = tracked.and_then(|tracked| store.save(*index, settings, &tracked.trajectory))
        {
            refuse(&runs[*index], error);
        }
        (watch.report)(Event::Frame);
    }
    ensure!(
        refusals.is_empty(),
        "It was applied to all but {}.\n{}",
        counted(refusals.len(), "run"),
        refusals.join("\n")
    );
    Ok(())
}
