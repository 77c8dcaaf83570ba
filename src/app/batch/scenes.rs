//! Whether the camera was nudged between videos that have the same zones.

use super::entry::Entry;
use super::holdings::holdings;
use super::ledger::Ledger;
use super::results::Results;
use super::summary::Row;
use crate::alignment::ScenePicture;
use crate::files::{Destination, stable_hash};
use crate::math::geometry::{Affine, Vec2};
use crate::output::json;
use crate::pipeline::{SHIFTED, note_shift};
use crate::settings::Settings;
use anyhow::{Context, Result};
use rayon::prelude::*;
use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;

/// A scene has shifted if it moves the zones by more than this many pixels, and this share of the picture's width.
const LEAST_SHIFT: (f64, f64) = (2.0, 0.005);
/// The others are laid onto one video. If most do not fit it, so many are tried.
const MOST_ANCHORS: usize = 3;

/// How one video's scene lies in another's.
#[derive(Clone, Copy, Serialize, Deserialize)]
enum Fit {
    Aligned { map: [f64; 6], width: f64 },
    Different,
}

impl Entry {
    /// As it was kept, or else from the video.
    pub fn scene(&self) -> Result<ScenePicture> {
        let kept = (!self.is_loose()).then(|| std::fs::read(self.record.scene_file()).ok()).flatten();
        if let Some(scene) = kept.and_then(|bytes| ScenePicture::from_bytes(&bytes)) {
            return Ok(scene);
        }
        let input = self.input.as_deref().or(self.is_loose().then(|| self.last_seen()));
        let scene =
            ScenePicture::of_tracked(input.context("aligning needs its video, which was not found")?, &self.settings)?;
        if !self.is_loose() {
            // A folder that cannot be written to only costs time.
            let _ = Destination::quickly(&self.record.scene_file(), |out| Ok(out.write_all(&scene.to_bytes()?)?));
        }
        Ok(scene)
    }
}

/// Flags the results whose scene has shifted, and clears those whose scene has not. Gives the rows that have changed.
pub(super) fn compare(results: &Results) -> Vec<Row> {
    let entries = holdings(&results.ledger.folder).unwrap_or_default();
    let mut groups = BTreeMap::<Vec<String>, Vec<&Entry>>::new();
    for entry in entries.iter().filter(|entry| entry.row.status.is_done() && !entry.is_loose()) {
        let Settings { zones, align, .. } = &entry.settings;
        if !zones.is_empty() && align.is_none() {
            groups.entry(zones.iter().map(ToString::to_string).collect()).or_default().push(entry);
        }
    }
    let mut fits = Fits::read(&results.ledger);
    let due: Vec<_> = groups.values().flat_map(|group| group.iter().zip(warnings(group, &mut fits))).collect();
    fits.keep(&results.ledger);
    let bring_up_to_date = |(entry, warning): (&&Entry, Option<String>)| {
        (entry.row.warnings.iter().find(|own| own.starts_with(SHIFTED)) != warning.as_ref()).then_some(())?;
        let mut trajectory = json::read(&entry.json).ok()?;
        note_shift(&mut trajectory, warning.as_deref()).ok()?;
        results.store_remark(entry, &trajectory).ok()?;
        Some(results.again(entry).ok()?.row)
    };
    due.into_iter().filter_map(bring_up_to_date).collect()
}

/// One for each. Where no place of the camera is commoner than another, the zones may fit any, so all get one.
fn warnings(group: &[&Entry], fits: &mut Fits) -> Vec<Option<String>> {
    let is_aligned = |fit: &&Option<Fit>| matches!(fit, Some(Fit::Aligned { .. }));
    let anchors = crate::math::statistics::evenly(group.len(), MOST_ANCHORS).filter(|_| group.len() > 1);
    let is_enough = |all: &Vec<Option<Fit>>| 2 * all.iter().filter(is_aligned).count() > all.iter().flatten().count();
    let Some(all) = anchors.map(|anchor| fits.onto(group[anchor], group)).find(is_enough) else {
        return vec![None; group.len()];
    };
    let outline = group[0].settings.zones.iter().flat_map(|zone| zone.shape.outline());
    let (low, high) =
        outline.fold((Vec2::repeat(f64::MAX), Vec2::repeat(f64::MIN)), |(low, high), at| (low.inf(&at), high.sup(&at)));
    let corners = |fit: &Option<Fit>| match *fit {
        Some(Fit::Aligned { map, width }) => {
            let map = Affine(nalgebra::Matrix2x3::from_column_slice(&map));
            Some(([low, high].map(|corner| map.apply(corner)), LEAST_SHIFT.0.max(LEAST_SHIFT.1 * width)))
        }
        _ => None,
    };
    let places: Vec<_> = all.iter().filter_map(corners).collect();
    let apart = |a: &[Vec2; 2], b: &[Vec2; 2]| (a[0] - b[0]).norm().max((a[1] - b[1]).norm());
    let company: Vec<usize> = places
        .par_iter()
        .map(|(own, slack)| places.iter().filter(|other| apart(own, &other.0) <= *slack).count())
        .collect();
    let most = company.iter().max();
    let usual: Vec<_> = places.iter().zip(&company).filter(|own| Some(own.1) == most).map(|own| own.0).collect();
    let is_tied = usual.iter().any(|other| apart(&usual[0].0, &other.0) > other.1);
    let warning = |fit: &Option<Fit>| {
        let how = match corners(fit) {
            Some((own, slack)) if is_tied || apart(&own, &usual[0].0) > slack => "",
            None if fit.is_some() => " too far to align",
            _ => return None,
        };
        Some(format!(
            "{SHIFTED}{how}, against other videos with these zones; give --align VIDEO, the one that they were drawn on"
        ))
    };
    all.iter().map(warning).collect()
}

/// Those that were worked out before, by the two videos' contents, and those that are in use.
struct Fits {
    known: BTreeMap<String, Fit>,
    used: BTreeMap<String, Fit>,
}

impl Fits {
    const FILE: &str = "scenes";

    fn read(ledger: &Ledger) -> Self {
        let known = std::fs::read(ledger.own(Self::FILE)).ok().and_then(|bytes| serde_json::from_slice(&bytes).ok());
        Self { known: known.unwrap_or_default(), used: BTreeMap::new() }
    }

    fn keep(&self, ledger: &Ledger) {
        if !self.used.keys().eq(self.known.keys()) {
            let _ = Destination::quickly(&ledger.own(Self::FILE), |out| Ok(serde_json::to_writer(out, &self.used)?));
        }
    }

    /// None where a scene is not to be had.
    fn onto(&mut self, anchor: &Entry, group: &[&Entry]) -> Vec<Option<Fit>> {
        let key = |own: &Entry| {
            stable_hash([anchor, own].map(|entry| &*entry.record.content.fingerprint).concat().as_bytes())
        };
        let scene = anchor.scene().ok();
        let fit = |entry: &&Entry| {
            self.known.get(&key(entry)).copied().or_else(|| {
                let (from, to) = (scene.as_ref()?, entry.scene().ok()?);
                let aligned =
                    |map: Affine| Some(Fit::Aligned { map: map.0.as_slice().try_into().ok()?, width: to.size.x });
                Some(from.map_to(&to).and_then(aligned).unwrap_or(Fit::Different))
            })
        };
        let all: Vec<_> = group.par_iter().map(fit).collect();
        self.used.extend(group.iter().zip(&all).filter_map(|(entry, fit)| Some((key(entry), (*fit)?))));
        all
    }
}
