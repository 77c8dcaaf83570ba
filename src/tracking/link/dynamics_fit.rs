//! Learns how noisy and how lively a scene's objects are, by trial linking and by likelihood.

use super::dynamics::{CONVINCING_EVIDENCE, MISS_EVIDENCE, clutter_density};
use super::{Dynamics, LinkOptions, Linker, Path, Predictor, Scan};
use crate::math::assignment::Grid;
use crate::math::geometry::Vec2;
use crate::math::statistics::{best_by, median, quantile};
use crate::measurement::Sighting;

/// Paths are judged on this many sightings at most, which pins a noise level more finely than its search steps.
const JUDGED_SIGHTINGS: usize = 1000;
const TRIAL_MEASUREMENTS: usize = 2500;
const FEWEST_TRIAL_SCANS: usize = 15;
const FEWEST_TO_FIT: usize = 8;
/// A trial has succeeded once this share of the measurements are in pieces of that length.
const MOST_LINKED: f64 = 0.9;
/// In bodies.
const LEAST_BLOB_SIGMA: f64 = 0.03;
/// Boxes are linked as if they had at least this noise: in bodies, and as a share of a fast step.
const LEAST_BOX_SIGMA: (f64, f64) = (0.045, 0.2);
/// Linking must also hold through the odd jolt that typical noise says nothing of.
const MARGIN: f64 = 1.3;

impl Dynamics {
    /// A detector's boxes jitter by about a twentieth of their size, and people and cars keep their course.
    pub(super) fn of_boxes(scans: &[Scan], interval_s: f64, rules: LinkOptions) -> Self {
        let guess = Self { interval_s, sigma: 0.06, agility: 0.02, speed: 0.25, adapts: false, clutter: None };
        let scans = opening(scans);
        let count = scans.iter().flat_map(|scan| &scan.measurements).count();
        let links_most = |pieces: &[Path]| links_most(pieces, count);
        let trial = |by: f64| {
            let tried =
                Self { sigma: guess.sigma * by, agility: guess.agility * by * by, speed: guess.speed * by, ..guess };
            (tried, tried.pieces(scans, rules))
        };
        // A ball goes further in a frame than a person does. That is believed only if it explains nearly every box.
        let usual = trial(1.0);
        let livelier =
            (!links_most(&usual.1)).then(|| [2.0, 4.0].into_iter().map(trial).find(|(_, own)| links_most(own)));
        let (tried, pieces) = livelier.flatten().unwrap_or(usual);
        let learnt = tried.refitted(&pieces);
        let speed = learnt.speed.max(guess.speed / 2.0);
        // Links are costed against the noise, so with boxes that have none, no step would be worth taking.
        let least_sigma = LEAST_BOX_SIGMA.0.max(LEAST_BOX_SIGMA.1 * speed).max(learnt.agility);
        Self { sigma: (learnt.sigma * MARGIN).max(least_sigma), speed, ..learnt }
    }

    /// Bare positions have no scale, so a range of them is tried, and the one that explains the most is refined.
    pub(super) fn of_points(scans: &[Scan], interval_s: f64, rules: LinkOptions) -> Self {
        let scans = opening(scans);
        let (hop, clutter) = (typical_hop(scans), Some(clutter_density(scans)));
        let explained = |dynamics: &Self| {
            dynamics.pieces(scans, rules).iter().map(|path| dynamics.evidence(path).max(0.0)).sum::<f64>()
        };
        let at = |scale: f64, agility: f64| {
            let speed = hop * (4.0 * scale).clamp(0.3, 1.5);
            Self { interval_s, sigma: hop * scale / 2.0, agility: hop * scale * agility, speed, adapts: false, clutter }
        };
        let trials = [1.0, 0.3, 0.1, 0.03, 0.01].into_iter().flat_map(|scale| [at(scale, 0.5), at(scale, 0.08)]);
        let guess = best_by(trials, explained).unwrap_or(at(1.0, 0.5));
        let learnt = guess.refitted(&guess.pieces(scans, rules));
        // A gate that is too tight loses whole tracks, so a wider one is taken for as long as it explains nearly as much.
        let widened = [1, 2, 3, 4, 6].map(|power| (power, MARGIN.powi(2 * power - 1)));
        let widened =
            widened.map(|(rank, by)| (rank, Self { sigma: learnt.sigma * by, agility: learnt.agility * by, ..learnt }));
        best_by([(1, guess)].into_iter().chain(widened), |(rank, dynamics)| explained(dynamics) * 1.07f64.powi(*rank))
            .map_or(guess, |(_, best)| best)
    }

    /// Links the scans, and drops the pieces that clutter explains better. A short table cannot prove anything.
    pub(super) fn pieces(&self, scans: &[Scan], rules: LinkOptions) -> Vec<Path> {
        let mut linker = Linker::new(*self, rules);
        scans.iter().for_each(|scan| linker.step(scan));
        let mut pieces = linker.finish();
        pieces.retain(|path| self.clutter.is_none() || scans.len() < FEWEST_TRIAL_SCANS || self.evidence(path) > 0.0);
        pieces
    }

    /// The log-likelihood ratio of a path being an object rather than chance among the clutter.
    fn evidence(&self, path: &Path) -> f64 {
        let links = self
            .innovations(&path.sightings)
            .map(|(distance_squared, spread)| self.link_evidence(distance_squared, spread));
        let frames = (path.last().t - path.first().t) / self.interval_s + 1.0;
        links.sum::<f64>() + (frames - path.sightings.len() as f64).max(0.0) * MISS_EVIDENCE - CONVINCING_EVIDENCE
    }

    /// Each innovation's squared distance, and the root of its covariance's determinant.
    fn innovations(&self, sightings: &[Sighting]) -> impl Iterator<Item = (f64, f64)> {
        let mut predictor = Predictor::new(&sightings[0], *self);
        sightings[1..].iter().map(move |sighting| {
            predictor.predict(sighting.t);
            let gate = predictor.gate(1.0);
            predictor.update(&sighting.measurement);
            (gate.distance_squared(sighting.measurement.position), gate.covariance.determinant().sqrt())
        })
    }

    /// Of blobs that have been linked. However well a lone one is measured, it is less sure where objects meet.
    pub(super) fn in_hindsight(self, paths: &[Path]) -> Self {
        let learnt = self.refitted(paths);
        Self { sigma: learnt.sigma.max(LEAST_BLOB_SIGMA), ..learnt }
    }

    /// Links again where the blobs of these pieces step further than their own size, as in a time-lapse.
    ///
    /// None if they do not, or if steps of that length do not explain nearly all of them.
    pub(super) fn for_long_steps(self, pieces: &[Path], rules: LinkOptions) -> Option<(Self, Vec<Path>)> {
        if links_most(pieces, pieces.iter().map(|piece| piece.sightings.len()).sum()) {
            return None;
        }
        let mut sightings: Vec<_> = pieces.iter().flat_map(|piece| &piece.sightings).collect();
        sightings.sort_by_key(|seen| seen.frame);
        let scan = |own: &[&Sighting]| Scan {
            frame: own[0].frame,
            t: own[0].t,
            measurements: own.iter().map(|seen| seen.measurement).collect(),
        };
        let scans: Vec<_> = sightings.chunk_by(|a, b| a.frame == b.frame).map(scan).collect();
        let step = typical_hop(opening(&scans)) / median(sightings.iter().map(|seen| seen.measurement.body()))?;
        let lively = Self { sigma: step / 4.0, agility: step / 2.0, speed: step, adapts: false, ..self };
        let relinked = (step > 1.0).then(|| lively.pieces(&scans, rules))?;
        links_most(&relinked, sightings.len()).then_some((lively, relinked))
    }

    /// The noise levels under which these paths are most likely.
    pub(super) fn refitted(self, paths: &[Path]) -> Self {
        let mut stretches: Vec<_> =
            paths.iter().flat_map(|path| path.sightings.split(|s| s.measurement.shared)).collect();
        stretches.retain(|stretch| stretch.len() >= FEWEST_TO_FIT);
        stretches.sort_by_key(|stretch| std::cmp::Reverse(stretch.len()));
        let each = (JUDGED_SIGHTINGS / stretches.len().max(1)).max(40);
        stretches.truncate(JUDGED_SIGHTINGS / each);
        let steps = stretches.iter().flat_map(|stretch| stretch.windows(5).take(each)).map(|w| {
            let (a, b) = (&w[0].measurement, &w[4].measurement);
            (b.position - a.position).norm() / a.body() / ((w[4].t - w[0].t) / self.interval_s)
        });
        let Some(fast) = quantile(steps, 0.9) else { return self };
        let likelihood = |dynamics: Self| -> f64 {
            stretches.iter().map(|stretch| log_likelihood(dynamics, &stretch[..stretch.len().min(each)])).sum()
        };
        let mut best = Self { adapts: false, ..self };
        let mut highest = likelihood(best);
        for (agility, sigma) in [3.0, 1.7, 1.3].into_iter().flat_map(|factor| [(factor, 1.0), (1.0, factor)]) {
            let up = Self { agility: best.agility * agility, sigma: best.sigma * sigma, ..best };
            let down = Self { agility: best.agility / agility, sigma: best.sigma / sigma, ..best };
            (highest, best) =
                best_by([(highest, best), (likelihood(up), up), (likelihood(down), down)], |trial| trial.0)
                    .unwrap_or((highest, best));
        }
        Self { speed: fast.max(best.sigma), ..best }
    }
}

/// Whether nearly all of these many measurements are in pieces that are long enough to learn from.
fn links_most(pieces: &[Path], count: usize) -> bool {
    let lengths = pieces.iter().map(|piece| piece.sightings.len()).filter(|&length| length >= FEWEST_TO_FIT);
    lengths.sum::<usize>() as f64 > MOST_LINKED * count as f64
}

/// From the fourth sighting on, when the motion is known.
fn log_likelihood(dynamics: Dynamics, sightings: &[Sighting]) -> f64 {
    let known = dynamics.innovations(sightings).skip(2);
    known.map(|(distance_squared, spread)| -super::student_cost(distance_squared, 2.0) - spread.ln()).sum()
}

/// Enough scans to learn from.
fn opening(scans: &[Scan]) -> &[Scan] {
    let total: usize = scans.iter().map(|scan| scan.measurements.len()).sum();
    &scans[..(scans.len() * TRIAL_MEASUREMENTS / total.max(1)).max(FEWEST_TRIAL_SCANS).min(scans.len())]
}

/// The usual distance from a point to the nearest one of the next frame.
fn typical_hop(scans: &[Scan]) -> f64 {
    let spacing = clutter_density(scans).sqrt().recip();
    let hops: Vec<f64> = scans
        .windows(2)
        .flat_map(|pair| {
            let grid = Grid::new(pair[1].measurements.iter().map(|m| m.position));
            let nearest = |from: Vec2| {
                let near = grid.near(from, Vec2::repeat(2.0 * spacing));
                near.map(|index| (pair[1].measurements[index].position - from).norm()).reduce(f64::min)
            };
            pair[0].measurements.iter().filter_map(|m| nearest(m.position)).collect::<Vec<_>>()
        })
        .collect();
    median(hops.into_iter().filter(|&hop| hop > 0.0)).unwrap_or(spacing / 10.0).clamp(1e-30, 1e30)
}
