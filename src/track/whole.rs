//! From pieces of track to whole tracks, with the whole clip at hand.

use super::junction::Judge;
use super::{Dynamics, Kind, Linker, Path, Rules, Scan, crossings, stitch};
use crate::settings::Objects;
use crate::statistics::{median, quantile};

/// A track of fewer sightings is noise, unless the clip is hardly longer.
const FEWEST_SIGHTINGS: usize = 6;
/// A track of detections is believed once some of them are this confident.
const CONVINCING: f64 = 0.5;

/// Links measurements that are all at hand: once to learn how they move, and again with what was learnt.
pub(crate) fn link_all(scans: &[Scan], interval_s: f64, rules: Rules, objects: Objects, longest_gap: u64) -> Vec<Path> {
    /// Enough frames to learn from.
    const TRIAL_MEASUREMENTS: usize = 20_000;
    let link = |dynamics: Dynamics, scans: &[Scan]| {
        let mut linker = Linker::new(dynamics, rules);
        scans.iter().for_each(|scan| linker.step(scan));
        linker.finish()
    };
    let guess = match rules.kind {
        Kind::Points => Dynamics::of_points(scans, interval_s, rules),
        _ => Dynamics::of_boxes(interval_s),
    };
    let total: usize = scans.iter().map(|scan| scan.measurements.len()).sum();
    let trial = &scans[..(scans.len() * TRIAL_MEASUREMENTS / total.max(1)).max(20).min(scans.len())];
    let density = super::dynamics::clutter_density(scans);
    let is_real = |dynamics: &Dynamics, path: &Path| {
        rules.kind != Kind::Points || scans.len() < 20 || dynamics.evidence(path, density) > 0.0
    };
    let mut pieces = link(guess, trial);
    pieces.retain(|path| is_real(&guess, path));
    let learnt = guess.refitted(&pieces);
    // Linking must also hold through the odd manoeuvre that the typical one says nothing of.
    let dynamics = Dynamics {
        sigma: learnt.sigma * 1.3,
        agility: learnt.agility * 1.5,
        speed: learnt.speed.max(guess.speed / 2.0),
        ..learnt
    };
    let mut pieces = link(dynamics, scans);
    pieces.retain(|path| is_real(&dynamics, path));
    in_hindsight(pieces, dynamics, rules.kind, objects, longest_gap, scans.len())
}

/// Joins the pieces, revisits their crossings and drops the noise. The tracks come in order of appearance.
pub(crate) fn in_hindsight(
    mut pieces: Vec<Path>,
    dynamics: Dynamics,
    kind: Kind,
    objects: Objects,
    longest_gap: u64,
    frames: usize,
) -> Vec<Path> {
    let fewest = FEWEST_SIGHTINGS.min(frames.div_ceil(2));
    pieces.retain(|piece| piece.sightings.len() >= fewest.div_ceil(2));
    let judge = Judge::new(&pieces, dynamics, kind);
    let mut paths = stitch::across_gaps(pieces, &judge, longest_gap);
    crossings::revisit(&mut paths, &judge);
    let confidence = |path: &Path| quantile(path.sightings.iter().map(|s| s.measurement.strength), 0.9).unwrap_or(0.0);
    paths.retain(|path| path.sightings.len() >= fewest && (kind != Kind::Boxes || confidence(path) >= CONVINCING));
    if let Objects::Exactly(count) = objects {
        paths = stitch::into_count(paths, &judge, count);
    }
    paths.sort_by(|a, b| {
        let key = |path: &Path| {
            (path.first().frame, path.first().measurement.position.x, path.first().measurement.position.y)
        };
        key(a).partial_cmp(&key(b)).unwrap_or(std::cmp::Ordering::Equal)
    });
    paths
}

/// Trusts a blob less where it is smaller or larger than in the frames around: part is hidden, or more is attached.
pub(crate) fn discount_odd_sizes(path: &mut Path) {
    const AROUND: usize = 15;
    /// The noise of a clean centroid, in bodies.
    const CLEAN: f64 = 0.01;
    let bodies: Vec<f64> = path.sightings.iter().map(|sighting| sighting.measurement.body()).collect();
    let around =
        |index: usize| bodies[index.saturating_sub(AROUND)..bodies.len().min(index + AROUND + 1)].iter().copied();
    let oddness: Vec<f64> = (0..bodies.len())
        .map(|index| median(around(index)).map_or(0.0, |usual| (bodies[index] / usual - 1.0).abs()))
        .collect();
    let ordinary = median(oddness.iter().copied()).unwrap_or(0.0);
    for (sighting, odd) in path.sightings.iter_mut().zip(oddness) {
        let shift = (odd - 4.0 * ordinary).clamp(0.0, 1.0);
        sighting.measurement.noise *= 1.0f64.hypot(shift / (CLEAN + ordinary));
    }
}
