//! The one best path through all the candidates of a clip, by Viterbi's algorithm. Nothing is retried.
//!
//! The candidates come in pieces of track. A path earns each one's log-odds, and pays on the same scale for every step
//! from one piece to another. A frame in which it has no candidate earns nothing.

use super::Path;
use crate::math::geometry::Vec2;
use crate::math::statistics::{best_by, quantile};
use crate::measurement::{Measurement, PLAUSIBLE, Sighting};
use crate::settings::Target;
use std::collections::VecDeque;

/// The frames of a piece are far from independent, so log-odds above this count as equal. Among lookalikes all do.
const MOST_LOG_ODDS: f32 = 5.0;
/// The cost of turning up anywhere, and the least of changing to another piece.
const JUMP: f64 = 14.0;
const CHANGE: f64 = 1.0;
/// A step may come from any candidate of this many earlier frames, or from this many ends of pieces.
const LOOK_BACK: (usize, usize) = (3, 64);
/// What a mark earns, which nothing else can make up for.
const MARKED: f64 = 1e9;

#[derive(Clone, Copy)]
pub(crate) struct PathOptions<'a> {
    /// Of the picture.
    pub diagonal: f64,
    pub interval_s: f64,
    /// Steps that miss their prediction by more standard deviations than this count as jumps.
    pub gate: Option<f64>,
    /// Where the object is known to be, and in which frame.
    pub marks: &'a [(u64, Target)],
    /// Others look like the object, so only continuity with a mark tells which it is.
    pub among_lookalikes: bool,
}

/// The best way to arrive at one candidate.
#[derive(Clone, Copy)]
struct Node<'a> {
    sighting: &'a Sighting,
    piece: usize,
    is_last: bool,
    score: f64,
    /// In pixels a frame.
    velocity: Option<Vec2>,
    from: Option<usize>,
    jumped: bool,
}

/// Also gives what the path has earned, in log-odds.
pub(crate) fn best_path(pieces: &[&Path], options: &PathOptions) -> (Path, f64) {
    let mut nodes = Vec::with_capacity(pieces.iter().map(|piece| piece.sightings.len()).sum());
    for (piece, own) in pieces.iter().flat_map(|own| own.stretches()).enumerate() {
        let node = |(index, sighting)| Node {
            sighting,
            piece,
            is_last: index + 1 == own.len(),
            score: 0.0,
            velocity: None,
            from: None,
            jumped: false,
        };
        nodes.extend(own.iter().enumerate().map(node));
    }
    nodes.sort_by_key(|node| node.sighting.frame);
    let steps = Steps { usual: if options.among_lookalikes { 0.0 } else { usual_step(&nodes) }, options };
    let mut latest = vec![None; nodes.iter().map(|node| node.piece + 1).max().unwrap_or(0)];
    let (mut starts, mut ends, mut leader) = (VecDeque::new(), VecDeque::new(), None::<usize>);
    let mut start = 0;
    while let Some(frame) = nodes.get(start).map(|node| node.sighting.frame) {
        let here = start..start + nodes[start..].partition_point(|node| node.sighting.frame == frame);
        let recent = starts.front().copied().unwrap_or(start)..start;
        let mark = options.marks.iter().find(|mark| mark.0 == frame).map(|mark| &mark.1);
        for index in here.clone() {
            let (own, seen) = (latest[nodes[index].piece].replace(index), &nodes[index].sighting.measurement);
            // Among lookalikes, two pieces that go on side by side are two objects, unless they touch.
            let is_open = !options.among_lookalikes || own.is_none() || seen.shared;
            let others = recent.clone().rev().filter(|_| is_open).chain(ends.iter().rev().copied()).chain(leader);
            nodes[index] = steps.arrive(&nodes, index, own, others, leader);
            nodes[index].score += reward(seen, options) + mark.map_or(0.0, |target| mark_reward(seen, target));
        }
        leader = best_by(leader.into_iter().chain(here.clone()), |&node| nodes[node].score);
        starts.push_back(start);
        starts.drain(..starts.len().saturating_sub(LOOK_BACK.0));
        ends.extend(here.clone().filter(|&node| nodes[node].is_last));
        ends.drain(..ends.len().saturating_sub(LOOK_BACK.1));
        start = here.end;
    }
    let mut trail: Vec<&Node> =
        std::iter::successors(leader, |&node| nodes[node].from).map(|node| &nodes[node]).collect();
    trail.reverse();
    let jumps = trail.iter().filter(|node| node.jumped).map(|node| node.sighting.frame).collect();
    let path = Path { jumps, ..Path::of(trail.iter().map(|node| most_precise(node.sighting, &nodes)).collect()) };
    (path, trail.last().map_or(0.0, |last| last.score - JUMP))
}

fn reward(seen: &Measurement, options: &PathOptions) -> f64 {
    f64::from(seen.support.log_odds.min(if options.among_lookalikes { 0.0 } else { MOST_LOG_ODDS }) - PLAUSIBLE)
}

/// Of two things under a mark, the one that it is more squarely on is meant.
fn mark_reward(seen: &Measurement, target: &Target) -> f64 {
    let fit = seen.fit_to(target);
    if fit > 0.0 { MARKED * (1.0 + (4.0 * fit).floor().min(2.0) / 100.0) } else { 0.0 }
}

/// In pixels a frame: how far the likeliest candidate usually goes.
fn usual_step(nodes: &[Node]) -> f64 {
    let frames = nodes.chunk_by(|a, b| a.sighting.frame == b.sighting.frame);
    let likeliest = frames.filter_map(|own| best_by(own, |node| node.sighting.measurement.support.log_odds.into()));
    let seen: Vec<_> =
        likeliest.map(|node| node.sighting).filter(|own| own.measurement.support.log_odds > 0.0).collect();
    let step = |pair: &[&Sighting]| {
        (pair[1].measurement.position - pair[0].measurement.position).norm() / (pair[1].frame - pair[0].frame) as f64
    };
    quantile(seen.windows(2).map(step), 0.4).unwrap_or(0.0)
}

/// A rough candidate says which thing, and a precise one that agrees with it says where.
fn most_precise(chosen: &Sighting, nodes: &[Node]) -> Sighting {
    let here = nodes[nodes.partition_point(|node| node.sighting.frame < chosen.frame)..].iter();
    let here = here.take_while(|node| node.sighting.frame == chosen.frame).map(|node| &node.sighting.measurement);
    let finer = here.filter(|seen| seen.source < chosen.measurement.source && seen.agrees_with(&chosen.measurement));
    let measurement =
        finer.min_by_key(|seen| seen.source).map(|seen| Measurement { support: chosen.measurement.support, ..*seen });
    Sighting { measurement: measurement.unwrap_or(chosen.measurement), ..*chosen }
}

struct Steps<'a> {
    /// In pixels a frame.
    usual: f64,
    options: &'a PathOptions<'a>,
}

impl Steps<'_> {
    /// The best way to a node: from the one before it in its `own` piece, from `others`, by a jump, or from nowhere.
    fn arrive<'n>(
        &self,
        nodes: &[Node<'n>],
        index: usize,
        own: Option<usize>,
        others: impl Iterator<Item = usize>,
        leader: Option<usize>,
    ) -> Node<'n> {
        let mut best = nodes[index];
        let jump = if self.options.among_lookalikes { MARKED / 1e3 } else { JUMP };
        if let Some(leader) = leader.filter(|&leader| nodes[leader].score > jump) {
            best = Node { score: nodes[leader].score - jump, from: Some(leader), jumped: true, ..best };
        }
        for from in own.into_iter().chain(others) {
            let (node, least) = (&nodes[from], if Some(from) == own { 0.0 } else { CHANGE });
            if node.score - least > best.score {
                let (cost, velocity) = self.step(node, best.sighting);
                let cost = if Some(from) == own { 0.0 } else { least + cost };
                if cost < JUMP && node.score - cost > best.score {
                    best = Node {
                        score: node.score - cost,
                        velocity: Some(velocity),
                        from: Some(from),
                        jumped: false,
                        ..best
                    };
                }
            }
        }
        best
    }

    /// The cost of a step, and the velocity after it.
    fn step(&self, from: &Node, to: &Sighting) -> (f64, Vec2) {
        let frames = (to.t - from.sighting.t) / self.options.interval_s;
        let moved = to.measurement.position - from.sighting.measurement.position;
        let (expected, size) =
            (from.velocity.unwrap_or_default() * frames, from.sighting.measurement.body().max(to.measurement.body()));
        // The search widens with every frame missed, and is wide from the start while the speed is unknown.
        let unknown =
            if from.velocity.is_none() && !self.options.among_lookalikes { 0.05 * self.options.diagonal } else { 0.0 };
        let tight = 0.3 * (size + self.usual);
        let sigma = 0.3 * size + unknown + 0.1 * size * (frames - 1.0).max(0.0) + 0.3 * expected.norm().max(self.usual);
        let miss = (moved - expected).norm() / sigma;
        // The tail is heavy enough for a bounce, but among lookalikes a far step is to another of them.
        let tail = if self.options.among_lookalikes { 5.0 } else { 2.0 };
        let cost = tail * ((miss * miss / 2.0).ln_1p() + 0.35 * (sigma / tight).ln().max(0.0));
        let measured = moved / frames;
        let velocity = from.velocity.filter(|_| miss < 2.0).map_or(measured, |old| old.lerp(&measured, 0.7));
        (if self.options.gate.is_some_and(|gate| miss > gate) { f64::INFINITY } else { cost }, velocity)
    }
}
