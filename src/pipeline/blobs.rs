//! Tracking by blobs: one object chosen in hindsight, or many linked as they go.

use super::{Clip, Event, Found, Origin};
use crate::detect::{BlobOptions, Blobs, Findings};
use crate::geometry::Rect;
use crate::measurement::Measurement;
use crate::settings::{Association, Objects, Target};
use crate::statistics::best_by;
use crate::track::{self, Dynamics, LinkOptions, Linker, MeasurementKind, Path, PathOptions, Scan};
use anyhow::Result;
use serde_json::json;

/// How long a piece of track waits for its object. Longer gaps are joined in hindsight.
const PATIENCE_FRAMES: u64 = 8;

/// Learns the scene from frames all over the clip.
pub(super) fn survey(clip: &mut Clip, objects: Objects) -> Result<(Blobs, Findings)> {
    (clip.watch.report)(Event::Stage("looking", None));
    let mut samples = clip.source.samples()?;
    for sample in &mut samples {
        if let Some(cropped) = clip.view.cropped(sample)? {
            *sample = cropped;
        }
    }
    let settings = clip.settings;
    let options = BlobOptions {
        detector: settings.detector,
        objects,
        polarity: settings.polarity,
        color: settings.color,
        min_area: settings.min_area,
        max_area: settings.max_area,
        mask: clip.view.cropped_mask()?,
    };
    Blobs::survey(samples, &options)
}

/// The blob that a target is on, or just beside.
pub(super) fn under(target: &Target, found: &[Measurement]) -> Option<Measurement> {
    let fit = |seen: &Measurement| match target {
        Target::Box(rect) => rect.overlap(&Rect::around(seen.position, seen.size)),
        Target::Point(point) => 1.0 - (point - seen.position).component_div(&(seen.size * 0.7).add_scalar(3.0)).norm(),
    };
    best_by(found.iter().copied().filter(|seen| fit(seen) > 0.0), fit)
}

pub(super) fn find(clip: &mut Clip) -> Result<Found> {
    let (blobs, findings) = survey(clip, clip.settings.objects())?;
    find_with(clip, blobs, findings)
}

pub(super) fn announce(clip: &mut Clip, findings: Findings) {
    clip.announce(findings.detector, &findings.reason);
    clip.warnings.extend(findings.warning);
    clip.chosen.extend([
        ("polarity".into(), json!(findings.polarity.map(|polarity| polarity.to_string()))),
        ("color".into(), json!(findings.color)),
        ("min_area".into(), json!(crate::statistics::significant(findings.least_area, 3))),
    ]);
}

fn rules(clip: &Clip) -> LinkOptions {
    let patience = PATIENCE_FRAMES.min(clip.longest_gap());
    LinkOptions {
        kind: MeasurementKind::Blobs,
        gate: clip.settings.gate,
        association: clip.settings.associate,
        patience,
        stride: 1,
    }
}

pub(super) fn found(clip: &Clip, mut paths: Vec<Path>) -> Found {
    paths.iter_mut().for_each(track::discount_odd_sizes);
    Found::new(paths, Origin::Blobs, rules(clip).gate_sigmas())
}

pub(super) fn find_with(clip: &mut Clip, mut blobs: Blobs, findings: Findings) -> Result<Found> {
    announce(clip, findings);
    // To follow a few out of many alike, all must be tracked: the others are what they might be mistaken for.
    if !clip.view.targets.is_empty() {
        let seen = blobs.detect(&clip.first_image()?, &[])?;
        let pointed: Vec<_> = clip.view.targets.iter().filter_map(|target| under(target, &seen)).collect();
        if seen.iter().any(|other| !pointed.contains(other) && pointed.iter().any(|own| own.resembles(other))) {
            blobs.expect(Objects::Auto);
        }
    }
    let paths = if blobs.objects() == Objects::Exactly(1) { lone(clip, &mut blobs)? } else { crowd(clip, &mut blobs)? };
    Ok(found(clip, paths))
}

fn lone(clip: &mut Clip, blobs: &mut Blobs) -> Result<Vec<Path>> {
    let mut scans = Vec::new();
    clip.each_frame(|frame| {
        scans.push(Scan { frame: frame.index, t: frame.t, measurements: blobs.detect(&frame.image, &[])? });
        Ok(())
    })?;
    Ok(choose_among(clip, &scans))
}

/// The path of the one object, if there is one.
pub(super) fn choose_among(clip: &mut Clip, scans: &[Scan]) -> Vec<Path> {
    let anchor =
        clip.view.targets.first().zip(scans.first()).and_then(|(target, scan)| under(target, &scan.measurements));
    if anchor.is_none() && !clip.view.targets.is_empty() {
        clip.warnings.push(nothing_at(1));
        return Vec::new();
    }
    let rules = rules(clip);
    let options = PathOptions {
        diagonal: clip.view.region.size().norm(),
        interval_s: clip.interval_s(),
        anchor,
        gate: rules.gate,
    };
    let Some((mut path, has_rival)) = track::choose(scans, &options) else { return Vec::new() };
    if has_rival {
        let advice = "give --objects to follow them all, or --point to pick one";
        clip.warnings.push(format!("more than one thing moves, and the most prominent was followed; {advice}"));
    }
    if rules.association == Association::Pda {
        track::blend_along(&mut path, scans, Dynamics::of_blobs(clip.interval_s()), rules.gate_sigmas());
    }
    vec![path]
}

fn crowd(clip: &mut Clip, blobs: &mut Blobs) -> Result<Vec<Path>> {
    let rules = rules(clip);
    let (dynamics, first_frame) = (Dynamics::of_blobs(clip.interval_s()), clip.source.peek()?.index);
    let (mut linker, mut frames) = (Linker::new(dynamics, rules), 0);
    clip.each_frame(|frame| {
        linker.predict(frame.index, frame.t);
        let measurements = blobs.detect(&frame.image, &linker.expectations())?;
        linker.update(&Scan { frame: frame.index, t: frame.t, measurements });
        frames += 1;
        Ok(())
    })?;
    let mut paths =
        track::in_hindsight(linker.finish(), dynamics, rules.kind, blobs.objects(), clip.longest_gap(), frames);
    if clip.view.targets.is_empty() {
        return Ok(paths);
    }
    paths.retain(|path| path.first().frame == first_frame);
    let mut pointed = Vec::new();
    for (target, id) in clip.view.targets.iter().zip(1..) {
        let starts: Vec<_> = paths.iter().map(|path| path.first().measurement).collect();
        let index = under(target, &starts).and_then(|start| starts.iter().position(|other| *other == start));
        clip.warnings.extend(index.is_none().then(|| nothing_at(id)));
        pointed.push(index.map(|index| paths.remove(index)).unwrap_or_default());
    }
    Ok(pointed)
}

fn nothing_at(id: usize) -> String {
    format!("the detector sees nothing at target {id} in the first frame; try --detector patch")
}
