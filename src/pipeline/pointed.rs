//! How `auto` follows what the user pointed at: as a blob, which is finer, or by appearance, which needs less.

use super::{Clip, Found, blobs, follow};
use crate::detect::{Blobs, Findings};
use crate::geometry::Rect;
use crate::measurement::{Measurement, Sighting};
use crate::settings::{Detector, Target};
use crate::track::{Path, Scan};
use anyhow::Result;

/// A scene is plain when the targets and their like are this share of all that moves in it.
const PLAIN: f64 = 0.75;
/// The blob is the better guide if it is with the patch in this share of the frames,
const AGREEING: f64 = 0.97;
/// or if the patch is on something that moves in less than this share of the frames that have the blob.
const SUPPORTED: f64 = 0.85;

pub(super) fn by_appearance(clip: &mut Clip, known: &[Option<Measurement>], reason: &str) -> Result<Found> {
    clip.announce(Detector::Patch, reason);
    follow::by_appearance(clip, known, |_| Ok(()))
}

pub(super) fn find(clip: &mut Clip) -> Result<Found> {
    let (targets, settings) = (clip.view.targets.clone(), clip.settings);
    if settings.color.is_some() || settings.polarity.is_some() || settings.min_area.or(settings.max_area).is_some() {
        return blobs::find(clip);
    }
    if targets.iter().any(|target| matches!(target, Target::Box(_))) {
        return by_appearance(clip, &[], "a box was given, so what is in it is followed by its appearance");
    }
    let (mut detector, findings) = blobs::survey(clip, settings.objects())?;
    if !findings.camera_is_still {
        return by_appearance(clip, &[], "the camera moves, so what is under the point is followed by its appearance");
    }
    let seen = detector.detect(&clip.first_image()?, &[])?;
    let is_whole = |seen: &Measurement| {
        seen.area > 0.3 * seen.size.product() && seen.size.max() < 0.4 * clip.view.region.size().max()
    };
    let own: Vec<_> = targets.iter().map(|target| blobs::under(target, &seen).filter(is_whole)).collect();
    let all = || findings.census.iter();
    let is_alike = |other: &&Measurement| own.iter().flatten().any(|own| own.resembles(other));
    let is_plain = all().filter(is_alike).map(Measurement::prominence).sum::<f64>()
        > PLAIN * all().map(Measurement::prominence).sum::<f64>();
    match own[..] {
        _ if own.contains(&None) => {
            by_appearance(clip, &own, "what is under the point does not stand apart from the background")
        }
        _ if is_plain => blobs::find_with(clip, detector, findings),
        [Some(blob)] => both_ways(clip, detector, findings, blob),
        _ => by_appearance(clip, &own, "much else moves, so what is under the points is followed by its appearance"),
    }
}

/// In a busy scene neither way is safe: a blob merges with others, and a patch loses what is small and fast.
fn both_ways(clip: &mut Clip, mut detector: Blobs, findings: Findings, blob: Measurement) -> Result<Found> {
    let mut scans = Vec::new();
    let by_patch = follow::by_appearance(clip, &[Some(blob)], |frame| {
        scans.push(Scan { frame: frame.index, t: frame.t, measurements: detector.detect(&frame.image, &[])? });
        Ok(())
    })?;
    let by_blob = blobs::choose_among(clip, &scans);
    let blob_wins =
        by_blob.first().zip(by_patch.paths.first()).is_some_and(|(blob, patch)| is_better(blob, patch, &scans));
    if !blob_wins {
        clip.announce(Detector::Patch, "much else moves, and its appearance held the object better than its outline");
        return Ok(by_patch);
    }
    clip.chosen.shift_remove("boxes");
    blobs::announce(clip, findings);
    Ok(blobs::found(clip, by_blob))
}

fn is_better(blob: &Path, patch: &Path, scans: &[Scan]) -> bool {
    let is_near = |own: &Sighting, other: &Measurement| {
        (own.measurement.position - other.position).norm() < 0.6 * own.measurement.body()
    };
    let agreeing = patch
        .sightings
        .iter()
        .filter(|own| blob.at(own.frame).is_some_and(|other| is_near(own, &other.measurement)))
        .count();
    let rect = |seen: &Measurement| Rect::around(seen.position, seen.size);
    let is_on_a_mover = |scan: &&Scan| {
        let own = patch.at(scan.frame).map(|own| rect(&own.measurement));
        own.is_some_and(|own| scan.measurements.iter().any(|seen| own.intersection(&rect(seen)).is_some()))
    };
    let supported = scans.iter().filter(is_on_a_mover).count();
    agreeing as f64 >= AGREEING * patch.sightings.len() as f64
        || (supported as f64) < SUPPORTED * blob.sightings.len() as f64
}
