//! Which of everything that was seen is the object, when there is just one.
//!
//! Each kind of blob in the clip gets its best path through all the frames, by Viterbi's algorithm, and the paths are
//! ranked by how much each looks like something that one would film. No early mistake can hold the track.

use super::viterbi::{BlobKind, best_path};
use super::{Path, Scan, range};
use crate::geometry::Ellipse;
use crate::measurement::{Measurement, Sighting};
use crate::statistics::{best_by, median};

const MOST_KINDS: usize = 10;
const SURVEYED_SCANS: usize = 2000;
/// Sightings before a path counts as an object.
const FEWEST_SIGHTINGS: usize = 4;
/// In salience.
const CLOSE_RIVAL: f64 = 0.7;

pub(crate) struct PathOptions {
    /// The picture's diagonal.
    pub diagonal: f64,
    pub interval_s: f64,
    /// Where the object is in the first scan.
    pub anchor: Option<Measurement>,
    /// Steps that miss their prediction by more standard deviations than this count as jumps.
    pub gate: Option<f64>,
}

/// The object's path, and whether something else had nearly as good a claim.
pub(crate) fn choose(scans: &[Scan], options: &PathOptions) -> Option<(Path, bool)> {
    let most_salient = |scans: &[Scan], kinds: Vec<BlobKind>| -> Option<(f64, Path)> {
        let paths = kinds
            .into_iter()
            .filter_map(|kind| Some(without_stray_stretches(settled_path(scans, kind, options)?, options)));
        let objects = paths.filter(|path| path.sightings.len() >= FEWEST_SIGHTINGS.min(scans.len()).max(1));
        best_by(objects.map(|path| (salience(&path, options), path)), |(salience, _)| *salience)
    };
    let first_kinds = options.anchor.as_ref().map_or_else(|| kinds(scans), |anchor| vec![BlobKind::of(anchor)]);
    let (score, mut path) = most_salient(scans, first_kinds)?;
    extend(&mut path, scans);
    if options.anchor.is_some() {
        return Some((path, false));
    }
    let is_taken = |scan: &Scan, seen: &Measurement| path.at(scan.frame) == Some(&scan.sighting(*seen));
    let without = |scan: &Scan| Scan {
        measurements: scan.measurements.iter().filter(|seen| !is_taken(scan, seen)).copied().collect(),
        ..*scan
    };
    let rest: Vec<Scan> = scans.iter().map(without).collect();
    let rival = most_salient(&rest, kinds(&rest).into_iter().take(2).collect());
    Some((path, rival.is_some_and(|(rival, _)| rival > score - CLOSE_RIVAL)))
}

/// The best path for a kind of blob that is the path's own. A path made for another kind would stray to that kind.
fn settled_path(scans: &[Scan], mut kind: BlobKind, options: &PathOptions) -> Option<Path> {
    const MOST_ROUNDS: usize = 5;
    const SETTLED: f64 = 0.05;
    for _ in 0..MOST_ROUNDS {
        let path = best_path(scans, &kind, options);
        let own = BlobKind::of_path(&path)?;
        if std::mem::replace(&mut kind, own).difference(&own) < SETTLED {
            return Some(path);
        }
    }
    Some(best_path(scans, &kind, options))
}

/// An object that comes or goes far ends up unlike its kind, but is still like itself a frame before.
fn extend(path: &mut Path, scans: &[Scan]) {
    let mut own: Vec<Option<Measurement>> = scans.iter().map(|scan| Some(path.at(scan.frame)?.measurement)).collect();
    let forwards = (2..scans.len()).map(|next| [next - 2, next - 1, next]);
    for [before, last, next] in forwards.clone().chain(forwards.rev().map(|[a, b, c]| [c, b, a])) {
        let (Some(before), Some(last), None) = (own[before], own[last], own[next]) else { continue };
        let miss = |seen: &Measurement| (seen.position - 2.0 * last.position + before.position).norm() / last.body();
        let alike =
            scans[next].measurements.iter().filter(|seen| BlobKind::of(seen).difference(&BlobKind::of(&last)) < 1.0);
        own[next] = best_by(alike, |seen| -miss(seen)).filter(|seen| miss(seen) < 0.5).copied();
    }
    path.sightings = scans.iter().zip(own).filter_map(|(scan, seen)| Some(scan.sighting(seen?))).collect();
}

/// The kinds of blob that are most in evidence.
fn kinds(scans: &[Scan]) -> Vec<BlobKind> {
    let mut groups: Vec<(BlobKind, f64)> = Vec::new();
    for seen in scans.iter().step_by(scans.len().div_ceil(SURVEYED_SCANS).max(1)).flat_map(|scan| &scan.measurements) {
        let (kind, weight) = (BlobKind::of(seen), seen.strength.powi(2) * seen.body().sqrt());
        match groups.iter_mut().find(|(other, _)| kind.difference(other) < 1.0) {
            Some(group) => group.1 += weight,
            None => groups.push((kind, weight)),
        }
    }
    groups.sort_by(|a, b| b.1.total_cmp(&a.1));
    groups.into_iter().take(MOST_KINDS).map(|(kind, _)| kind).collect()
}

fn stretches(path: &Path) -> impl Iterator<Item = &[Sighting]> {
    path.sightings.chunk_by(|_, next| path.jumps.binary_search(&next.frame).is_err())
}

/// While the object is out of view, the best path rests on any lookalike. Those are brief, or never move.
fn without_stray_stretches(path: Path, options: &PathOptions) -> Path {
    let moves = |stretch: &[Sighting]| range(stretch) > 0.5 * stretch[0].measurement.body();
    let strength = |stretch: &[Sighting]| median(stretch.iter().map(|s| s.measurement.strength)).unwrap_or(0.0);
    let Some(main) = best_by(stretches(&path).filter(|s| moves(s)), |s| s.len() as f64 * strength(s)) else {
        return path;
    };
    let faintest = 0.3 * strength(main);
    let is_anchored = |stretch: &[Sighting]| options.anchor == Some(stretch[0].measurement);
    let kept = stretches(&path)
        .filter(|s| is_anchored(s) || moves(s) && s.len() >= FEWEST_SIGHTINGS && strength(s) > faintest);
    Path { sightings: kept.flatten().copied().collect(), ..path.clone() }
}

/// The logarithm of how much a path looks like the subject of a clip: a stark, compact, rigid thing that is often in
/// view, goes far for its size, and is not an arm that reaches in from the edge.
fn salience(path: &Path, options: &PathOptions) -> f64 {
    let seen = || path.sightings.iter().map(|sighting| &sighting.measurement);
    let middle = |value: &dyn Fn(&Measurement) -> f64| median(seen().map(value)).unwrap_or(1.0);
    let count = path.sightings.len() as f64;
    let body = middle(&Measurement::body);
    let travel = stretches(path).map(|stretch| range(stretch) * stretch.len() as f64).sum::<f64>() / count;
    let solidity = middle(&|seen| {
        let shape = Ellipse::of(&seen.spread);
        let filled = seen.area / (4.0 * std::f64::consts::PI * shape.major * shape.minor).max(1.0);
        filled.min(1.0) * (shape.minor / shape.major.max(0.1)).max(0.01).powf(0.25)
    });
    let changes =
        path.sightings.windows(2).map(|pair| (pair[1].measurement.area / pair[0].measurement.area).ln().abs());
    let flicker = median(changes).unwrap_or(0.0);
    let clipped = seen().filter(|seen| seen.clipped).count() as f64 / count;
    0.8 * count.ln()
        + 1.3 * middle(&|seen| seen.strength).ln()
        + 0.7 * body.ln()
        + (0.1 + (travel / body).min(6.0)).ln()
        + 0.5 * (0.03 + travel / options.diagonal).ln()
        + solidity.ln()
        + (1.0 - 0.85 * clipped).ln()
        - 3.0 * flicker
        - 10.0 * path.jumps.len() as f64 / count
}
