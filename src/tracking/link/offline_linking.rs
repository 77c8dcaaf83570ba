//! From pieces of track to whole tracks, with the whole clip at hand.

use super::link_cost::LinkCost;
use super::{Dynamics, LinkOptions, MeasurementKind, Path, Scan, crossings, gap_closing};
use crate::math::geometry::Ellipse;
use crate::math::statistics::{median, quantile};
use crate::measurement::{Measurement, PLAUSIBLE, same_size};
use crate::settings::Objects;

/// A track of fewer sightings is noise, unless the clip is hardly longer.
const FEWEST_SIGHTINGS: usize = 6;
/// A track of detections is believed once some of them are this confident.
const CONVINCING: f64 = 0.5;

/// Links measurements that are all at hand: once to learn how they move, and again with what was learnt.
pub(crate) fn link_all(
    scans: &[Scan],
    interval_s: f64,
    rules: LinkOptions,
    objects: Objects,
    longest_gap: u64,
) -> Vec<Path> {
    let dynamics = dynamics_of(scans, interval_s, rules);
    in_hindsight(dynamics.pieces(scans, rules), dynamics, rules.kind, objects, longest_gap, scans.len())
}

fn dynamics_of(scans: &[Scan], interval_s: f64, rules: LinkOptions) -> Dynamics {
    match rules.kind {
        MeasurementKind::Points => Dynamics::of_points(scans, interval_s, rules),
        _ => Dynamics::of_boxes(scans, interval_s, rules),
    }
}

/// Chains another tracker's pieces into so many tracks, in order of appearance. What is left over is dropped.
pub(crate) fn join_pieces(pieces: Vec<Path>, kind: MeasurementKind, interval_s: f64, count: usize) -> Vec<Path> {
    const SHORT_GAP: u64 = 20;
    let mut scans = std::collections::BTreeMap::new();
    for own in pieces.iter().flat_map(|piece| &piece.sightings) {
        scans.entry(own.frame).or_insert_with(|| Scan::of(own.frame, own.t, &[])).measurements.push(own.measurement);
    }
    let rules = LinkOptions { kind, gate: None, association: Default::default(), patience: 1, stride: 1 };
    let link_cost = LinkCost::new(&pieces, dynamics_of(&Vec::from_iter(scans.into_values()), interval_s, rules), kind);
    gap_closing::into_count(gap_closing::across_gaps(pieces, &link_cost, SHORT_GAP), &link_cost, count)
}

/// Joins the pieces, revisits their crossings and drops the noise. The tracks come in order of appearance.
pub(super) fn in_hindsight(
    mut pieces: Vec<Path>,
    dynamics: Dynamics,
    kind: MeasurementKind,
    objects: Objects,
    longest_gap: u64,
    frames: usize,
) -> Vec<Path> {
    let fewest = FEWEST_SIGHTINGS.min(frames.div_ceil(2));
    pieces.retain(|piece| piece.sightings.len() >= fewest.div_ceil(2));
    let dynamics = if kind == MeasurementKind::Blobs { dynamics.in_hindsight(&pieces) } else { dynamics };
    let link_cost = LinkCost::new(&pieces, dynamics, kind);
    let mut paths = gap_closing::across_gaps(pieces, &link_cost, longest_gap);
    crossings::revisit(&mut paths, &link_cost);
    let confidence = |path: &Path| quantile(path.sightings.iter().map(|s| s.measurement.strength), 0.9).unwrap_or(0.0);
    paths.retain(|path| {
        path.sightings.len() >= fewest && (kind != MeasurementKind::Boxes || confidence(path) >= CONVINCING)
    });
    if kind == MeasurementKind::Blobs && objects == Objects::Auto {
        drop_scenery(&mut paths);
    }
    if let Objects::Exactly(count) = objects {
        paths = gap_closing::into_count(paths, &link_cost, count);
    }
    paths.sort_by(|a, b| {
        let key = |path: &Path| {
            (path.first().frame, path.first().measurement.position.x, path.first().measurement.position.y)
        };
        key(a).partial_cmp(&key(b)).unwrap_or(std::cmp::Ordering::Equal)
    });
    paths
}

/// Leaves, tape in the wind and things put down go nowhere, and shadows and glints are not like the real objects.
fn drop_scenery(paths: &mut Vec<Path>) {
    let moving = paths.iter().filter(|path| path.has_moved()).flat_map(|path| &path.sightings);
    let area = median(moving.map(|seen| seen.measurement.area));
    paths.retain(|path| {
        let log_odds = path.usual(|seen| seen.support.log_odds.into());
        let is_typical = log_odds > 0.0 && area.is_none_or(|area| same_size(path.usual(|seen| seen.area), area));
        is_typical || path.has_moved() && log_odds > PLAUSIBLE.into()
    });
}

/// Trusts a blob less where it is smaller or larger than in the frames around: part is hidden, or more is attached.
///
/// Either changes its shape by at least as much as its area. An object that only comes nearer keeps its shape.
pub(crate) fn discount_odd_sizes(path: &mut Path) {
    const AROUND: usize = 20;
    /// The noise of the cleanest centroid, in pixels.
    const CLEANEST: f64 = 0.07;
    // The fit of a body has its own covariance.
    if path.sightings.iter().all(|sighting| sighting.measurement.fit.is_some()) {
        return;
    }
    let seen: Vec<Measurement> = path.sightings.iter().map(|sighting| sighting.measurement).collect();
    let around = |index: usize| index.saturating_sub(AROUND)..seen.len().min(index + AROUND + 1);
    // Beside an occlusion many of the frames around are short too, so a little above the median counts as whole.
    let whole = |index: usize| {
        let mut near: Vec<&Measurement> = seen[around(index)].iter().collect();
        let rank = ((near.len() - 1) as f64 * 0.6).round() as usize;
        *near.select_nth_unstable_by(rank, |a, b| a.area.total_cmp(&b.area)).1
    };
    let usual: Vec<&Measurement> = (0..seen.len()).map(whole).collect();
    let oddness = |index: usize| (seen[index].area / usual[index].area - 1.0).abs();
    let ordinary = median((0..seen.len()).map(oddness)).unwrap_or(0.0);
    let reshaping = |index: usize| shape_change(&seen[index], usual[index]);
    let ordinary_reshaping = quantile((0..seen.len()).map(reshaping), 0.25).unwrap_or(0.0);
    let sigma = path.jitter().max(CLEANEST);
    for (index, sighting) in path.sightings.iter_mut().enumerate() {
        // Losing a share of its area moves a centroid by up to that share of the body.
        let is_cut = seen[index].clipped || seen[index].shared;
        let most = if is_cut { f64::INFINITY } else { 2.0 * (reshaping(index) - 4.0 * ordinary_reshaping) };
        let shift = ((oddness(index) - 4.0 * ordinary).min(most) - 0.03).clamp(0.0, 1.0) * usual[index].body();
        sighting.measurement.noise *= 1.0f64.hypot(shift / sigma);
    }
}

/// How differently the area and the two axes have grown, as a logarithm. It is 0 between shapes that are alike.
fn shape_change(a: &Measurement, b: &Measurement) -> f64 {
    let [own, other] = [a, b].map(|seen| Ellipse::of(&seen.spread));
    let (major, minor) = ((own.major / other.major).ln(), (own.minor / other.minor).ln());
    (major - minor).abs() + ((a.area / b.area).ln() - major - minor).abs()
}
