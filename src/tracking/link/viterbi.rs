//! The best path through all the frames for one kind of blob, by Viterbi's algorithm.

use super::{Path, Scan};
use crate::math::geometry::{Ellipse, Vec2};
use crate::math::statistics::{best_by, median};
use crate::measurement::{Measurement, Sighting};
use nalgebra::Vector3;

/// What a perfect likeness earns in a frame, and what moving adds, so that a still lookalike never wins.
const REWARD: f64 = 4.0;
const MOVING_REWARD: f64 = 0.5;
/// The cost of turning up anywhere.
const JUMP: f64 = 11.0;
/// How many earlier frames with anything in them a step may come from.
const LOOK_BACK: usize = 6;

/// What an anchor earns, which no other path can make up for.
const ANCHORED: f64 = 1e6;

pub(super) struct PathOptions {
    /// The picture's diagonal.
    pub diagonal: f64,
    pub interval_s: f64,
    /// The blobs that the path must pass through.
    pub anchors: Vec<Sighting>,
    /// Steps that miss their prediction by more standard deviations than this count as jumps.
    pub gate: Option<f64>,
}

impl PathOptions {
    pub fn anchors_any(&self, sightings: &[Sighting]) -> bool {
        self.anchors.iter().any(|anchor| sightings.contains(anchor))
    }
}

#[derive(Clone, Copy)]
pub(super) struct BlobKind {
    log_area: f64,
    log_length: f64,
    /// Its usual speed, in bodies a frame.
    speed: f64,
    colour: Vector3<f64>,
}

impl BlobKind {
    pub fn of(seen: &Measurement) -> Self {
        Self {
            log_area: seen.area.ln(),
            log_length: Ellipse::of(&seen.spread).major.max(0.1).ln(),
            speed: 0.0,
            colour: seen.look.mean(),
        }
    }

    pub fn fast(self) -> Self {
        const BODIES_A_FRAME: f64 = 4.0;
        Self { speed: BODIES_A_FRAME, ..self }
    }

    pub fn of_path(sightings: &[Sighting]) -> Option<Self> {
        let middle = |value: &dyn Fn(Self) -> f64| median(sightings.iter().map(|s| value(Self::of(&s.measurement))));
        let colour = Vector3::new(middle(&|k| k.colour.x)?, middle(&|k| k.colour.y)?, middle(&|k| k.colour.z)?);
        let step = |pair: &[Sighting]| {
            let (a, b) = (&pair[0].measurement, &pair[1].measurement);
            (b.position - a.position).norm() / a.body() / (pair[1].frame - pair[0].frame) as f64
        };
        let speed = median(sightings.windows(2).map(step)).unwrap_or(0.0);
        Some(Self {
            log_area: middle(&|kind| kind.log_area)?,
            log_length: middle(&|kind| kind.log_length)?,
            speed,
            colour,
        })
    }

    /// The faster a thing usually is, the less likely it is to stand still.
    fn moving_reward(&self) -> f64 {
        MOVING_REWARD * (1.0 + 2.0 * self.speed.min(1.0))
    }

    /// Whether a path made for one would also be made for the other.
    pub fn is_settled_at(&self, other: &Self) -> bool {
        self.difference(other) < 0.05 && (self.speed - other.speed).abs() < 0.1 + 0.3 * self.speed
    }

    /// About 1 where two blobs stop looking like one object.
    pub fn difference(&self, other: &Self) -> f64 {
        // Brightness changes with the light, so it counts for less than hue.
        let change = self.colour - other.colour;
        let colour = (change.mean() / 60.0).powi(2) + (change.add_scalar(-change.mean()).norm() / 45.0).powi(2);
        ((self.log_area - other.log_area) / 0.8).powi(2) + (self.log_length - other.log_length).powi(2) + colour
    }
}

/// The best way to arrive at one measurement.
#[derive(Clone, Copy)]
struct Node {
    scan: u32,
    index: u32,
    t: f64,
    position: Vec2,
    score: f64,
    velocity: Option<Vec2>,
    from: Option<u32>,
    jumped: bool,
}

pub(super) fn best_path(scans: &[Scan], kind: &BlobKind, options: &PathOptions) -> Path {
    let sighting =
        |node: &Node| scans[node.scan as usize].sighting(scans[node.scan as usize].measurements[node.index as usize]);
    let mut nodes: Vec<Node> = Vec::new();
    let mut recent = std::collections::VecDeque::new();
    let body = (kind.log_area / 2.0).exp();
    let mut leader: Option<usize> = None;
    for (number, scan) in scans.iter().enumerate() {
        let (start, anchor) = (nodes.len(), options.anchors.iter().find(|anchor| anchor.frame == scan.frame));
        for (index, seen) in scan.measurements.iter().enumerate() {
            let is_anchor = anchor.is_some_and(|anchor| anchor.measurement == *seen);
            let unlikeness =
                seen.fit.map_or_else(|| BlobKind::of(seen).difference(kind).ln_1p(), |fit| -1.5 * f64::from(fit).ln());
            let reward = REWARD - 2.4 * unlikeness;
            if !is_anchor && (reward < -3.0 || anchor.is_some()) {
                continue;
            }
            let mut best = Node {
                scan: number as u32,
                index: index as u32,
                t: scan.t,
                position: seen.position,
                score: 0.0,
                velocity: None,
                from: None,
                jumped: false,
            };
            if let Some(leader) = leader.filter(|&leader| nodes[leader].score - JUMP > best.score) {
                best = Node { score: nodes[leader].score - JUMP, from: Some(leader as u32), jumped: true, ..best };
            }
            let earlier = recent.front().map_or(start, |&first| first)..start;
            // The newest have the highest scores, which rule most of the others out.
            for from in earlier.clone().rev().chain(leader.filter(|leader| !earlier.contains(leader))) {
                let node = &nodes[from];
                if node.score + kind.moving_reward() <= best.score {
                    continue;
                }
                let to_beat = best.score - node.score;
                let Some((gain, velocity)) = step(node, (scan.t, seen.position), to_beat, body, kind, options) else {
                    continue;
                };
                if node.score + gain > best.score {
                    best = Node {
                        score: node.score + gain,
                        velocity: Some(velocity),
                        from: Some(from as u32),
                        jumped: false,
                        ..best
                    };
                }
            }
            nodes.push(Node { score: best.score + reward + if is_anchor { ANCHORED } else { 0.0 }, ..best });
        }
        if nodes.len() > start {
            leader = best_by(leader.into_iter().chain(start..nodes.len()), |&node| nodes[node].score);
            recent.push_back(start);
            recent.drain(..recent.len().saturating_sub(LOOK_BACK));
        }
    }
    let mut trail: Vec<&Node> =
        std::iter::successors(leader.map(|last| &nodes[last]), |node| node.from.map(|from| &nodes[from as usize]))
            .collect();
    trail.reverse();
    let jumps = trail.iter().filter(|node| node.jumped).map(|node| sighting(node).frame).collect();
    Path { jumps, ..Path::of(trail.into_iter().map(sighting).collect()) }
}

/// What a step earns, and the velocity after it, in pixels a frame. None if it plainly earns less than `to_beat`.
fn step(
    from: &Node,
    (t, position): (f64, Vec2),
    to_beat: f64,
    body: f64,
    kind: &BlobKind,
    options: &PathOptions,
) -> Option<(f64, Vec2)> {
    let (frames, moved, velocity) = ((t - from.t) / options.interval_s, position - from.position, from.velocity);
    let expected = velocity.unwrap_or_default() * frames;
    // The search widens with every frame missed, and is wide from the start while the speed is unknown.
    let unknown = if velocity.is_none() { 0.05 * options.diagonal } else { 0.0 };
    let tight = 0.3 * body + unknown;
    let sigma = tight + 0.1 * body * (frames - 1.0).max(0.0) + 0.3 * expected.norm().max(kind.speed * body);
    // Most steps are hopeless, and the logarithms are most of the work.
    let least_cost = 2.0 * ln_at_least(1.0 + (moved - expected).norm_squared() / (2.0 * sigma * sigma));
    if kind.moving_reward() - least_cost < to_beat {
        return None;
    }
    // A wide search is the less likely to be right, but that of a thing that is usually fast is always wide.
    let vagueness = 0.7 * (sigma / (tight + 0.3 * kind.speed * body)).ln().max(0.0);
    let miss = (moved - expected).norm() / sigma;
    let outside = options.gate.is_some_and(|gate| miss > gate);
    // Its tail is heavy enough for a bounce.
    let cost = if outside { f64::INFINITY } else { 2.0 * (miss * miss / 2.0).ln_1p() + vagueness };
    let moving =
        kind.moving_reward() * (moved.norm() / frames.max(1.0) / (body * (0.2 * kind.speed).max(0.1))).min(1.0);
    let measured = moved / frames;
    Some((moving - cost, velocity.filter(|_| miss < 2.0).map_or(measured, |old| old.lerp(&measured, 0.7))))
}

/// Just under the logarithm of a positive number. Its bits, read as a whole number, follow the chords of that curve.
fn ln_at_least(value: f64) -> f64 {
    (value.to_bits() as i64 - 1f64.to_bits() as i64) as f64 * f64::EPSILON * std::f64::consts::LN_2 - 1e-6
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_bound_on_a_logarithm_is_below_it_and_close() {
        for value in (0..2000).map(|step| 1.01f64.powi(step)).chain([2.0, 4.0, 1024.0]) {
            assert!((0.0..0.07).contains(&(value.ln() - ln_at_least(value))), "at {value}");
        }
    }
}
