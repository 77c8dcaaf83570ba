//! Gives one run's zones, scale or region to every other run of a folder.

use super::lock;
use super::store::{Run, Shared, Store};
use crate::error::Error;
use crate::math::number_format::counted;
use crate::output::json;
use crate::pipeline::{self, Event, Watch};
use crate::settings::Settings;
use anyhow::{Context, Result, ensure};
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
        let Settings { zones, roi, .. } = from.clone();
        match self {
            Self::Zones => Settings { zones, ..to },
            Self::Scale => to.with_scale_of(from),
            Self::Region => Settings { roi, ..to },
        }
    }
}

fn in_folder<T>(store: &Mutex<Box<dyn Store>>, work: impl FnOnce(&mut dyn Shared) -> Result<T>) -> Result<T> {
    work(lock(store).as_folder().context("only a folder has other runs")?)
}

/// Stores the settings of all runs first, so that a stop leaves runs pending and never two definitions in one table.
/// Then measures or tracks each. The error names those that did not take the change.
pub(super) fn share(store: &Mutex<Box<dyn Store>>, source: &Run, parts: &[Part], watch: Watch) -> Result<()> {
    let size = |run: &Run| json::read_video(&run.json).map(|video| (video.width, video.height));
    let (wanted_size, count, mut changes, mut refusals) =
        (size(source), lock(store).runs().len(), Vec::new(), Vec::new());
    let mut refuse = |index: usize, error: &anyhow::Error| refusals.push((index, Error::from_chain(error).to_string()));
    for index in 0..count {
        let defer = || {
            lock(store).refresh(index)?;
            let run = lock(store).runs()[index].clone();
            let settings = parts.iter().fold(run.settings.clone(), |own, part| part.copied(&source.settings, own));
            if settings == run.settings && !run.is_pending {
                return Ok(None);
            }
            ensure!(size(&run).is_none_or(|own| Some(own) == wanted_size), "its picture has another size");
            settings.check()?;
            in_folder(store, |folder| {
                let can_wait = run.has_video || !run.json.exists();
                ensure!(
                    can_wait || folder.can_measure_again(index, &settings),
                    "this change needs its video, which was not found"
                );
                folder.defer(index, &settings)
            })?;
            Ok(Some((index, Run { settings, ..run })))
        };
        changes.extend(defer().inspect_err(|error| refuse(index, error)).ok().flatten());
    }
    in_folder(store, |folder| folder.write_tables())?;
    (watch.report)(Event::Stage("tracking", Some(changes.len() as u64)));
    for (index, run) in &changes {
        let track = || {
            ensure!(run.has_video, "its video was not found");
            Ok(pipeline::track(&run.input, &run.settings, Watch { report: &|_| (), ..watch })?.trajectory)
        };
        let made =
            in_folder(store, |folder| folder.measured_again(*index)).and_then(|known| known.map_or_else(track, Ok));
        if watch.is_stopped() {
            break;
        }
        let why = made
            .as_ref()
            .inspect_err(|error| refuse(*index, error))
            .err()
            .map(|error| Error::from_chain(error).to_string());
        // Another page may have saved this run meanwhile. One whose video is gone keeps the error that it had.
        if lock(store).runs()[*index].settings == run.settings && (made.is_ok() || run.has_video) {
            let outcome = made.as_ref().map_err(|_| why.as_deref().unwrap_or_default());
            in_folder(store, |folder| folder.fulfil(*index, outcome)).unwrap_or_else(|error| refuse(*index, &error));
        }
        (watch.report)(Event::Frame);
    }
    in_folder(store, |folder| folder.write_tables())?;
    let named: Vec<_> =
        refusals.iter().map(|(index, why)| format!("{}: {why}", lock(store).runs()[*index].name)).collect();
    ensure!(named.is_empty(), "It was applied to all but {}.\n{}", counted(named.len(), "run"), named.join("\n"));
    Ok(())
}
