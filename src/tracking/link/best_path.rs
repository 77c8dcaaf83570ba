//! The one best path through all the candidates of a clip, by Viterbi's algorithm. Nothing is retried.
//!
//! The candidates come in pieces of track. A path earns each one's log-odds, and pays on the same scale for every step
//! from one piece to another. A frame in which it has no candidate earns nothing.

use super::Path;
use super::forward_backward::Lattice;
use super::hiding::discount_beyond_hidings;
use crate::math::geometry::Vec2;
use crate::math::statistics::{best_by, quantile};
use crate::measurement::{Measurement, PLAUSIBLE, Sighting, Source, Support};
use crate::settings::Target;
use std::collections::VecDeque;

/// The frames of a piece are far from independent, so log-odds above this count as equal. Among lookalikes all do.
const MOST_LOG_ODDS: f32 = 5.0;
/// The cost of turning up anywhere, and the least of changing to another piece.
const JUMP: f64 = 14.0;
const CHANGE: f64 = 1.0;
/// A step may come from any candidate of this many earlier frames, or from this many ends of pieces.
const LOOK_BACK: (usize, usize) = (3, 64);
/// In frames: after a longer gap, motion says little.
const LONGEST_STEP: u64 = 8;
/// What a mark earns, which nothing else can make up for.
const MARKED: f64 = 1e9;
/// For probabilities, frames and steps count for these shares of independent ones.
const INDEPENDENCE: (f64, f64) = (0.25, 0.5);

/// Where the object is known to be.
#[derive(Clone, Copy)]
pub(crate) struct Anchor {
    pub frame: u64,
    pub target: Target,
    /// A candidate that is larger than this is on the mark only if a box of this size would be.
    pub largest: Vec2,
}

impl Anchor {
    /// From 0 to 2: how squarely the mark is on a candidate. None if it is beside it.
    pub fn hold_on(&self, seen: &Measurement) -> Option<f64> {
        let fit = Measurement { size: seen.size.inf(&self.largest), ..*seen }.fit_to(&self.target);
        (fit > 0.25).then(|| (4.0 * fit - 1.0).floor().min(2.0))
    }
}

#[derive(Clone, Copy)]
pub(crate) struct PathOptions<'a> {
    /// Of the picture.
    pub diagonal: f64,
    pub interval_s: f64,
    /// Steps that miss their prediction by more standard deviations than this count as jumps.
    pub gate: Option<f64>,
    pub marks: &'a [Anchor],
    /// Others look like the object, so only continuity with a mark tells which it is.
    pub among_lookalikes: bool,
    /// Followers have the object's true extent, and have already left out the frames in which they lost it.
    pub trusts_followers: bool,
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
    let jump = if options.among_lookalikes { MARKED / 1e3 } else { JUMP };
    let (mut start, mut lattice) = (0, Lattice { jump, ..Lattice::default() });
    while let Some(frame) = nodes.get(start).map(|node| node.sighting.frame) {
        let here = start..start + nodes[start..].partition_point(|node| node.sighting.frame == frame);
        let recent = starts.front().copied().unwrap_or(start)..start;
        let mark = options.marks.iter().find(|mark| mark.frame == frame);
        for index in here.clone() {
            let (own, seen) = (latest[nodes[index].piece].replace(index), &nodes[index].sighting.measurement);
            // Among lookalikes, two pieces that go on side by side are two objects, unless they touch.
            let is_open = !options.among_lookalikes || own.is_none() || seen.shared;
            let others = recent
                .clone()
                .rev()
                .filter(|_| is_open)
                .chain(ends.iter().rev().copied())
                .chain(leader.filter(|_| is_open));
            nodes[index] = steps.arrive(&nodes, index, own, others, leader, &mut lattice);
            // Of two things under a mark, the one that it is more squarely on is meant.
            let marked = mark.and_then(|mark| mark.hold_on(seen)).map_or(0.0, |hold| MARKED * (1.0 + hold / 100.0));
            nodes[index].score += reward(seen, options) + marked;
            lattice.gains.push(INDEPENDENCE.0 * reward(seen, options) + marked);
        }
        leader = best_by(leader.into_iter().chain(here.clone()), |&node| nodes[node].score);
        starts.push_back(start);
        starts.drain(..starts.len().saturating_sub(LOOK_BACK.0));
        ends.extend(here.clone().filter(|&node| nodes[node].is_last));
        ends.drain(..ends.len().saturating_sub(LOOK_BACK.1));
        start = here.end;
        lattice.frames.push(here);
    }
    let mut trail: Vec<&Node> =
        std::iter::successors(leader, |&node| nodes[node].from).map(|node| &nodes[node]).collect();
    trail.reverse();
    let trail = without_strays(&trail, options);
    let jumps = trail.iter().filter(|node| node.jumped).map(|node| node.sighting.frame).collect();
    let shares = lattice.shares();
    let mut path = Path {
        jumps,
        ..Path::of(trail.iter().map(|node| with_its_like(node.sighting, &nodes, &shares, options)).collect())
    };
    if !options.marks.is_empty() {
        discount_beyond_hidings(&mut path, pieces, options.marks);
    }
    (path, trail.last().map_or(0.0, |last| last.score - JUMP))
}

/// Continuity makes an unlikely candidate the object only if it leads to a likely one, or to a mark.
fn without_strays<'a, 'n>(trail: &[&'a Node<'n>], options: &PathOptions) -> Vec<&'a Node<'n>> {
    let is_continued = |a: &&Node, b: &&Node| !b.jumped && b.sighting.frame - a.sighting.frame <= LONGEST_STEP;
    let log_odds =
        |own: &[&Node]| own.iter().map(|node| f64::from(node.sighting.measurement.support.log_odds)).sum::<f64>();
    let is_trusted = |node: &Node| options.trusts_followers && node.sighting.measurement.source == Source::Follower;
    let is_marked =
        |node: &&Node| is_trusted(node) || options.marks.iter().any(|mark| mark.frame == node.sighting.frame);
    let is_sure = |own: &&[&Node]| log_odds(own) > 0.0 || own.iter().any(is_marked);
    let sure = trail.chunk_by(is_continued).filter(is_sure).collect::<Vec<_>>().concat();
    if sure.is_empty() { trail.to_vec() } else { sure }
}

/// In log-odds: what speaks for a follower is that it has come from a mark without a break.
const TIED_TO_A_MARK: f64 = 1.0;

fn reward(seen: &Measurement, options: &PathOptions) -> f64 {
    let above =
        f64::from(seen.support.log_odds.min(if options.among_lookalikes { 0.0 } else { MOST_LOG_ODDS }) - PLAUSIBLE);
    // ln(1 + eˣ) keeps their order, and is never a loss.
    if options.trusts_followers && seen.source == Source::Follower {
        above.exp().ln_1p() + TIED_TO_A_MARK
    } else {
        above
    }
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

/// A rough candidate says which thing, and a precise one that agrees with it says where. Those on it share its chance.
fn with_its_like(chosen: &Sighting, nodes: &[Node], shares: &[f64], options: &PathOptions) -> Sighting {
    let (own, first) = (&chosen.measurement, nodes.partition_point(|node| node.sighting.frame < chosen.frame));
    let here = nodes[first..].iter().take_while(|node| node.sighting.frame == chosen.frame);
    let here = here.map(|node| &node.sighting.measurement);
    // In sizes. A part of the object is no other thing, but a twin that lies on it is.
    let reach = if options.among_lookalikes { 0.3 } else { 0.75 };
    let is_on_it = |seen: &Measurement| (seen.position - own.position).norm() < reach * seen.body().max(own.body());
    let share =
        here.clone().zip(&shares[first..]).filter(|(seen, _)| is_on_it(seen)).map(|(_, share)| *share as f32).sum();
    let rank = |seen: &Measurement| (options.trusts_followers && seen.source != Source::Follower, seen.source);
    let finest = here.filter(|seen| rank(seen) < rank(own) && seen.agrees_with(own)).min_by_key(|seen| rank(seen));
    Sighting {
        measurement: Measurement { support: Support { share, ..own.support }, ..*finest.unwrap_or(own) },
        ..*chosen
    }
}

struct Steps<'a> {
    /// In pixels a frame.
    usual: f64,
    options: &'a PathOptions<'a>,
}

impl Steps<'_> {
    /// The best way to a node: from the one before it in its `own` piece, from `others`, by a jump, or from nowhere.
    /// Every possible step is added to the lattice.
    fn arrive<'n>(
        &self,
        nodes: &[Node<'n>],
        index: usize,
        own: Option<usize>,
        others: impl Iterator<Item = usize>,
        leader: Option<usize>,
        lattice: &mut Lattice,
    ) -> Node<'n> {
        let (mut best, jump, first) = (nodes[index], lattice.jump, lattice.steps.len());
        if let Some(leader) = leader.filter(|&leader| nodes[leader].score > jump) {
            best = Node { score: nodes[leader].score - jump, from: Some(leader), jumped: true, ..best };
        }
        for from in own.into_iter().chain(others) {
            let (cost, velocity) = self.step(&nodes[from], best.sighting);
            let cost = if Some(from) == own { 0.0 } else { CHANGE + cost };
            if cost >= JUMP || lattice.steps[first..].iter().any(|step| step.0 as usize == from) {
                continue;
            }
            lattice.steps.push((from as u32, index as u32, (INDEPENDENCE.1 * cost) as f32));
            if nodes[from].score - cost > best.score {
                let score = nodes[from].score - cost;
                best = Node { score, velocity: Some(velocity), from: Some(from), jumped: false, ..best };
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
