//! Which of everything that was seen is the object, when there is just one.
//!
//! Each kind of blob in the clip gets its best path through all the frames, by Viterbi's algorithm, and the paths are
//! ranked by how much each looks like something that one would film. No early mistake can hold the track.

use super::{Path, Scan, range};
use crate::geometry::{Ellipse, Vec2};
use crate::measurement::{Measurement, Sighting};
use crate::statistics::{best_by, median};
use nalgebra::Vector3;

const MOST_KINDS: usize = 10;
const SURVEYED_SCANS: usize = 2000;
/// What a perfect likeness earns in a frame, and what moving adds, so that a still lookalike never wins.
const REWARD: f64 = 4.0;
const MOVING_REWARD: f64 = 0.5;
/// The cost of turning up anywhere.
const JUMP: f64 = 11.0;
/// The costs of a sudden turn, and of a step from a place where the speed was unknown.
const BOUNCE: f64 = 2.5;
const FIRST_STEP: f64 = 0.5;
/// How many earlier frames with anything in them a step may come from.
const LOOK_BACK: usize = 6;
/// Sightings before a path counts as an object.
const FEWEST_SIGHTINGS: usize = 4;

/// In salience.
const CLOSE_RIVAL: f64 = 0.7;

pub(crate) struct Choosing {
    /// The picture's diagonal.
    pub diagonal: f64,
    pub interval_s: f64,
    /// Where the object is in the first scan.
    pub anchor: Option<Measurement>,
    /// Steps that miss their prediction by more standard deviations than this count as jumps.
    pub gate: Option<f64>,
}

#[derive(Clone, Copy)]
struct Kind {
    log_area: f64,
    colour: Vector3<f64>,
}

impl Kind {
    fn of(seen: &Measurement) -> Self {
        Self { log_area: seen.area.ln(), colour: seen.look.mean() }
    }

    fn of_path(path: &Path) -> Option<Self> {
        let middle =
            |value: &dyn Fn(Self) -> f64| median(path.sightings.iter().map(|s| value(Self::of(&s.measurement))));
        let colour = Vector3::new(middle(&|k| k.colour.x)?, middle(&|k| k.colour.y)?, middle(&|k| k.colour.z)?);
        Some(Self { log_area: middle(&|kind| kind.log_area)?, colour })
    }

    /// About 1 where two blobs stop looking like one object.
    fn difference(&self, other: &Self) -> f64 {
        // Brightness changes with the light, so it counts for less than hue.
        let change = self.colour - other.colour;
        let colour = (change.mean() / 60.0).powi(2) + (change.add_scalar(-change.mean()).norm() / 45.0).powi(2);
        ((self.log_area - other.log_area) / 0.8).powi(2) + colour
    }
}

/// The object's path, and whether something else had nearly as good a claim.
pub(crate) fn choose(scans: &[Scan], choosing: &Choosing) -> Option<(Path, bool)> {
    let most_salient = |scans: &[Scan], kinds: Vec<Kind>| -> Option<(f64, Path)> {
        let paths = kinds
            .into_iter()
            .filter_map(|kind| Some(without_stray_stretches(settled_path(scans, kind, choosing)?, choosing)));
        let objects = paths.filter(|path| path.sightings.len() >= FEWEST_SIGHTINGS.min(scans.len()).max(1));
        best_by(objects.map(|path| (salience(&path, choosing), path)), |(salience, _)| *salience)
    };
    let first_kinds = choosing.anchor.as_ref().map_or_else(|| kinds(scans), |anchor| vec![Kind::of(anchor)]);
    let (score, mut path) = most_salient(scans, first_kinds)?;
    extend(&mut path, scans);
    if choosing.anchor.is_some() {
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
fn settled_path(scans: &[Scan], mut kind: Kind, choosing: &Choosing) -> Option<Path> {
    const MOST_ROUNDS: usize = 5;
    const SETTLED: f64 = 0.05;
    for _ in 0..MOST_ROUNDS {
        let path = best_path(scans, &kind, choosing);
        let own = Kind::of_path(&path)?;
        if std::mem::replace(&mut kind, own).difference(&own) < SETTLED {
            return Some(path);
        }
    }
    Some(best_path(scans, &kind, choosing))
}

/// An object that comes or goes far ends up unlike its kind, but is still like itself a frame before.
fn extend(path: &mut Path, scans: &[Scan]) {
    let mut own: Vec<Option<Measurement>> = scans.iter().map(|scan| Some(path.at(scan.frame)?.measurement)).collect();
    let forwards = (2..scans.len()).map(|next| [next - 2, next - 1, next]);
    for [before, last, next] in forwards.clone().chain(forwards.rev().map(|[a, b, c]| [c, b, a])) {
        let (Some(before), Some(last), None) = (own[before], own[last], own[next]) else { continue };
        let miss = |seen: &Measurement| (seen.position - 2.0 * last.position + before.position).norm() / last.body();
        let alike = scans[next].measurements.iter().filter(|seen| Kind::of(seen).difference(&Kind::of(&last)) < 1.0);
        own[next] = best_by(alike, |seen| -miss(seen)).filter(|seen| miss(seen) < 0.5).copied();
    }
    path.sightings = scans.iter().zip(own).filter_map(|(scan, seen)| Some(scan.sighting(seen?))).collect();
}

/// The kinds of blob that are most in evidence.
fn kinds(scans: &[Scan]) -> Vec<Kind> {
    let mut groups: Vec<(Kind, f64)> = Vec::new();
    for seen in scans.iter().step_by(scans.len().div_ceil(SURVEYED_SCANS).max(1)).flat_map(|scan| &scan.measurements) {
        let (kind, weight) = (Kind::of(seen), seen.strength.powi(2) * seen.body().sqrt());
        match groups.iter_mut().find(|(other, _)| kind.difference(other) < 1.0) {
            Some(group) => group.1 += weight,
            None => groups.push((kind, weight)),
        }
    }
    groups.sort_by(|a, b| b.1.total_cmp(&a.1));
    groups.into_iter().take(MOST_KINDS).map(|(kind, _)| kind).collect()
}

/// The best way to arrive at one measurement.
#[derive(Clone, Copy)]
struct Node {
    scan: u32,
    index: u32,
    score: f64,
    velocity: Option<Vec2>,
    from: Option<u32>,
    jumped: bool,
}

fn best_path(scans: &[Scan], kind: &Kind, choosing: &Choosing) -> Path {
    let sighting =
        |node: &Node| scans[node.scan as usize].sighting(scans[node.scan as usize].measurements[node.index as usize]);
    let body = (kind.log_area / 2.0).exp();
    let mut nodes: Vec<Node> = Vec::new();
    let mut recent = std::collections::VecDeque::new();
    let mut leader: Option<usize> = None;
    for (number, scan) in scans.iter().enumerate() {
        let start = nodes.len();
        for (index, seen) in scan.measurements.iter().enumerate() {
            let is_anchor = number == 0 && choosing.anchor.as_ref() == Some(seen);
            let reward = REWARD - 2.4 * Kind::of(seen).difference(kind).ln_1p();
            if reward < -3.0 && !is_anchor || number == 0 && choosing.anchor.is_some() && !is_anchor {
                continue;
            }
            // An anchored path must start at its anchor, whatever comes later.
            let opening = if is_anchor { 1e6 } else { 0.0 };
            let mut best = Node {
                scan: number as u32,
                index: index as u32,
                score: opening,
                velocity: None,
                from: None,
                jumped: false,
            };
            if let Some(leader) = leader.filter(|&leader| nodes[leader].score - JUMP > best.score) {
                best = Node { score: nodes[leader].score - JUMP, from: Some(leader as u32), jumped: true, ..best };
            }
            let earlier = recent.front().map_or(start, |&first| first)..start;
            for from in earlier.clone().chain(leader.filter(|leader| !earlier.contains(leader))) {
                let node = &nodes[from];
                if node.score + MOVING_REWARD <= best.score {
                    continue;
                }
                let (gain, velocity) = step(&sighting(node), node.velocity, &scan.sighting(*seen), body, choosing);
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
            nodes.push(Node { score: best.score + reward, ..best });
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

/// What a step earns, and the velocity after it, in pixels a frame.
fn step(from: &Sighting, velocity: Option<Vec2>, to: &Sighting, body: f64, choosing: &Choosing) -> (f64, Vec2) {
    let frames = (to.t - from.t) / choosing.interval_s;
    let moved = to.measurement.position - from.measurement.position;
    let expected = velocity.unwrap_or_default() * frames;
    // The search widens with every frame missed, and is wide from the start while the speed is unknown.
    let unknown = if velocity.is_none() { 0.05 * choosing.diagonal } else { 0.0 };
    let tight = 0.3 * body + unknown;
    let sigma = tight + 0.1 * body * (frames - 1.0).max(0.0) + 0.3 * expected.norm();
    let miss = (moved - expected).norm() / sigma;
    let outside = choosing.gate.is_some_and(|gate| miss > gate);
    let cost = if outside { f64::INFINITY } else { 2.0 * (miss * miss / 2.0).ln_1p() + 0.7 * (sigma / tight).ln() };
    let cost = cost + if velocity.is_none() { FIRST_STEP } else { 0.0 };
    // A bounce or a dart goes any way, but not much faster than before.
    let excess = (moved.norm() - expected.norm()).max(0.0) / sigma;
    let cost = if outside || velocity.is_none() {
        cost
    } else {
        cost.min(BOUNCE + 2.0 * (excess * excess / 2.0).ln_1p() + 0.7 * (sigma / tight).ln())
    };
    let moving = MOVING_REWARD * (moved.norm() / frames.max(1.0) / (0.1 * body)).min(1.0);
    let measured = moved / frames;
    (moving - cost, velocity.filter(|_| miss < 2.0).map_or(measured, |old| old.lerp(&measured, 0.7)))
}

fn stretches(path: &Path) -> impl Iterator<Item = &[Sighting]> {
    path.sightings.chunk_by(|_, next| path.jumps.binary_search(&next.frame).is_err())
}

/// While the object is out of view, the best path rests on any lookalike. Those are brief, or never move.
fn without_stray_stretches(path: Path, choosing: &Choosing) -> Path {
    let moves = |stretch: &[Sighting]| range(stretch) > 0.5 * stretch[0].measurement.body();
    let strength = |stretch: &[Sighting]| median(stretch.iter().map(|s| s.measurement.strength)).unwrap_or(0.0);
    let Some(main) = best_by(stretches(&path).filter(|s| moves(s)), |s| s.len() as f64 * strength(s)) else {
        return path;
    };
    let faintest = 0.3 * strength(main);
    let is_anchored = |stretch: &[Sighting]| choosing.anchor == Some(stretch[0].measurement);
    let kept = stretches(&path)
        .filter(|s| is_anchored(s) || moves(s) && s.len() >= FEWEST_SIGHTINGS && strength(s) > faintest);
    Path { sightings: kept.flatten().copied().collect(), ..path.clone() }
}

/// The logarithm of how much a path looks like the subject of a clip: a stark, compact, rigid thing that is often in
/// view, goes far for its size, and is not an arm that reaches in from the edge.
fn salience(path: &Path, choosing: &Choosing) -> f64 {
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
        + 0.5 * (0.03 + travel / choosing.diagonal).ln()
        + solidity.ln()
        + (1.0 - 0.85 * clipped).ln()
        - 3.0 * flicker
        - 10.0 * path.jumps.len() as f64 / count
}
