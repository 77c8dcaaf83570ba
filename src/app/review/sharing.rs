//! Gives one run's zones, scale, region or subject sheet to every other run of a folder, each where it lies in that one's scene.

use super::lock;
use super::placing::Placing;
use super::store::{Run, Shared, Store};
use crate::alignment::ScenePicture;
use crate::error::Error;
use crate::math::geometry::{Affine, Mat2, Vec2};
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
    Subjects,
}

impl Part {
    fn copied(self, from: &Settings, to: Settings) -> Settings {
        match self {
            Self::Zones => to.with_zones_of(from),
            Self::Scale => to.with_scale_of(from),
            Self::Region => Settings { roi: from.roi, ..to },
            Self::Subjects => Settings { subjects: from.subjects.clone(), ..to },
        }
    }
}

/// A run's settings with these parts of the source's. Without both scenes, nothing is known of a shift.
fn given(
    parts: &[Part],
    source: &Run,
    target: &Run,
    scenes: Option<(&ScenePicture, &ScenePicture)>,
) -> Result<Settings> {
    let with = |from: &Settings, to: &Settings| parts.iter().fold(to.clone(), |own, part| part.copied(from, own));
    let (plain, align) = (with(&source.settings, &target.settings), &source.settings.align);
    let has_places = with(&source.settings, &Settings::default()).placed(&Affine::new(Mat2::identity(), Vec2::x()))
        != with(&source.settings, &Settings::default());
    let Some((from, to)) = scenes.filter(|_| has_places && (align.is_none() || *align != target.settings.align)) else {
        return Ok(plain);
    };
    let placing = |run: &Run, scene: &ScenePicture| {
        anyhow::Ok(Placing::new(&run.settings, pipeline::map_from_aligned(&run.settings, || Ok(scene.clone()))?))
    };
    let (drawn, own) = (placing(source, from)?.shown, placing(target, to)?);
    Ok(match from.map_to(to) {
        Some(map) if map == Affine::default() => own.stored(with(&drawn, &own.shown)),
        Some(map) => own.stored(with(&drawn.placed(&map), &own.shown)),
        // Its result then says that it cannot be aligned.
        None => Settings { align: Some(std::path::absolute(&source.input)?), ..with(&drawn, &own.shown) },
    })
}

fn in_folder<T>(store: &Mutex<Box<dyn Store>>, work: impl FnOnce(&mut dyn Shared) -> Result<T>) -> Result<T> {
    work(lock(store).as_folder().context("only a folder has other runs")?)
}

/// Stores the settings of all runs first, so that a stop leaves runs pending and never two definitions in one table.
/// Then measures or tracks each. The error names those that did not take the change.
pub(super) fn share(
    store: &Mutex<Box<dyn Store>>,
    source_index: usize,
    source: &Run,
    parts: &[Part],
    watch: Watch,
) -> Result<()> {
    let size = |run: &Run| json::read_video(&run.json).map(|video| (video.width, video.height));
    let (wanted_size, count, mut changes, mut refusals) =
        (size(source), lock(store).runs().len(), Vec::new(), Vec::new());
    let mut refuse = |index: usize, error: &anyhow::Error| refusals.push((index, Error::from_chain(error).to_string()));
    let scene = |index: usize| in_folder(store, |folder| folder.scene(index)).ok();
    let drawn_on = scene(source_index);
    for index in 0..count {
        let defer = || {
            lock(store).refresh(index)?;
            let run = lock(store).runs()[index].clone();
            let own = (index != source_index).then(|| scene(index)).flatten();
            let settings = given(parts, source, &run, drawn_on.as_ref().zip(own.as_ref()))?;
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
