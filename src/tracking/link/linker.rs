//! Frame by frame: predict, gate, assign, update, and start and end pieces of track.
//!
//! It does not wait long for a lost object. Pieces are joined afterwards, when both sides of a gap are known.

use super::dynamics::{CONVINCING_EVIDENCE, MISS_EVIDENCE};
use super::{Dynamics, MeasurementKind, Path, Predictor, Scan, TrackState, pda, student_cost};
use crate::math::assignment::{Choice, Grid, assign};
use crate::math::geometry::Vec2;
use crate::measurement::{Gate, Measurement, SearchRegion, Sighting};
use crate::settings::Association;

const DEFAULT_GATE: f64 = 5.0;
/// A piece with this many sightings is no longer dropped at its first miss.
const CONFIRMED: usize = 3;
/// The cost of leaving a track without a measurement.
const UNMATCHED: f64 = 11.0;
/// Detectors often miss someone who is behind another, so a box must fit well to be taken.
const UNMATCHED_BOX: f64 = 6.5;
/// How much the logarithm of an area, and the colour, vary from frame to frame.
const AREA_SPREAD: f64 = 0.2;
const LOOK_SPREAD: f64 = 12.0;
/// How quickly a track's idea of its object follows the measurements.
const MEMORY: f64 = 0.15;
/// Detections less confident than this continue tracks but start none.
const CONFIDENT: f64 = 0.5;

#[derive(Clone, Copy, Debug)]
pub(crate) struct LinkOptions {
    pub kind: MeasurementKind,
    pub gate: Option<f64>,
    pub association: Association,
    /// How many frames a piece may go unseen.
    pub patience: u64,
    /// Frames from one scan to the next, where a detector was not run on all of them.
    pub stride: u64,
}

impl LinkOptions {
    pub fn gate_sigmas(&self) -> f64 {
        self.gate.unwrap_or(DEFAULT_GATE)
    }
}

struct Tracklet {
    id: usize,
    path: Path,
    predictor: Predictor,
    like: Measurement,
    /// The last frame in which anything was in its gate.
    last_hope: u64,
    is_proven: bool,
    /// For its being an object and not clutter. It is capped, so that a lost track soon loses its standing.
    evidence: f64,
}

impl Tracklet {
    fn is_confirmed(&self) -> bool {
        self.path.sightings.len() >= CONFIRMED && self.is_proven
    }

    /// Adds to the evidence what this frame's measurement, or its absence, says. The predictor has not yet seen it.
    fn weigh(&mut self, seen: Option<&Measurement>, dynamics: &Dynamics) {
        let gate = self.predictor.gate(1.0);
        let link = |seen: &Measurement| {
            dynamics.link_evidence(gate.distance_squared(seen.position), gate.covariance.determinant().sqrt())
        };
        self.evidence = (self.evidence + seen.map_or(MISS_EVIDENCE, link)).min(3.0 * CONVINCING_EVIDENCE);
        self.is_proven |= self.evidence > CONVINCING_EVIDENCE;
    }

    fn record(&mut self, sighting: Sighting) {
        let (like, seen) = (&mut self.like, &sighting.measurement);
        if seen.shared {
            // A share tells which way the object points, and nothing of its size or colour.
            let (own, now) =
                (crate::math::geometry::Ellipse::of(&like.spread), crate::math::geometry::Ellipse::of(&seen.spread));
            like.spread = crate::math::geometry::Ellipse { angle: now.angle, ..own }.covariance();
            like.position = seen.position;
        } else {
            let rate = if seen.clipped || like.clipped {
                1.0
            } else {
                MEMORY.max(1.0 / (self.path.sightings.len() + 1) as f64)
            };
            let mut look = like.look;
            for (old, &new) in look.0.as_flattened_mut().iter_mut().zip(seen.look.0.as_flattened()) {
                *old = (f64::from(*old) + rate * (f64::from(new) - f64::from(*old))).round() as u8;
            }
            let area = like.area + rate * (seen.area - like.area);
            let spread = if seen.area > 0.0 { seen.spread * (area / seen.area) } else { seen.spread };
            *like = Measurement { area, size: like.size.lerp(&seen.size, rate), look, spread, ..*seen };
        }
        self.last_hope = sighting.frame;
        self.path.sightings.push(sighting);
    }
}

pub(crate) struct Linker {
    dynamics: Dynamics,
    rules: LinkOptions,
    live: Vec<Tracklet>,
    ended: Vec<Path>,
    started: usize,
}

impl Linker {
    pub fn new(dynamics: Dynamics, rules: LinkOptions) -> Self {
        Self { dynamics, rules, live: Vec::new(), ended: Vec::new(), started: 0 }
    }

    pub fn step(&mut self, scan: &Scan) {
        self.predict(scan.frame, scan.t);
        self.update(scan);
    }

    /// Ends the pieces that have waited too long, and moves the others on to this frame.
    pub fn predict(&mut self, frame: u64, t: f64) {
        let (LinkOptions { patience, stride, .. }, in_clutter) = (self.rules, self.dynamics.clutter.is_some());
        let is_lost = |live: &mut Tracklet| {
            let waited = (frame - live.last_hope - 1) / stride;
            let is_chance = in_clutter && live.evidence < -CONVINCING_EVIDENCE;
            is_chance
                || waited > if live.is_confirmed() { patience } else { 0 }
                || (frame - live.path.last().frame) / stride > 3 * (patience + 1)
        };
        self.ended.extend(self.live.extract_if(.., is_lost).map(|live| live.path));
        self.live.iter_mut().for_each(|live| live.predictor.predict(t));
    }

    /// What the tracks expect of the frame that they were moved to.
    pub fn search_regions(&self, frame: u64) -> Vec<SearchRegion> {
        let expectation = |live: &Tracklet| SearchRegion {
            gate: live.predictor.gate(self.rules.gate_sigmas()),
            like: live.like,
            misses: frame - live.path.last().frame - 1,
            identity: None,
            line: None,
        };
        self.live
            .iter()
            .filter(|live| live.is_confirmed() || live.path.first().frame == self.live[0].path.first().frame)
            .map(expectation)
            .collect()
    }

    pub fn update(&mut self, scan: &Scan) {
        let found = &scan.measurements;
        let grid = Grid::new(found.iter().map(|measurement| measurement.position));
        let choices: Vec<_> = self.live.iter().map(|live| self.choices(live, found, &grid)).collect();
        let pairs = self.pair_up(&choices, found.len());
        let mut owner = vec![None; found.len()];
        pairs.iter().enumerate().for_each(|(row, column)| column.iter().for_each(|&column| owner[column] = Some(row)));
        let is_confirmed: Vec<bool> = self.live.iter().map(Tracklet::is_confirmed).collect();
        let blends = self.rules.association == Association::Pda;
        let density =
            || self.dynamics.clutter.unwrap_or_else(|| super::dynamics::clutter_density(std::slice::from_ref(scan)));
        let density = if blends && owner.contains(&None) { density() } else { 0.0 };
        for (row, live) in self.live.iter_mut().enumerate() {
            live.weigh(pairs[row].map(|column| &found[column]), &self.dynamics);
            if blends && is_confirmed[row] {
                // Another track's measurement is no clutter, and counting it would pull the two tracks together.
                let is_open = |column: &usize| owner[*column].is_none_or(|other| other == row || !is_confirmed[other]);
                let candidates: Vec<_> = choices[row]
                    .iter()
                    .map(|choice| choice.column)
                    .filter(is_open)
                    .map(|column| &found[column])
                    .collect();

                if !candidates.is_empty() {
                    live.last_hope = scan.frame;
                }
                if let Some(blend) = pda::update(&mut live.predictor, &candidates, density) {
                    live.record(scan.sighting(blend));
                }
            } else if let Some(column) = pairs[row] {
                live.predictor.update(&found[column]);
                live.record(scan.sighting(found[column]));
            }
        }
        let may_start =
            |measurement: &Measurement| self.rules.kind != MeasurementKind::Boxes || measurement.strength >= CONFIDENT;
        for (&like, _) in
            found.iter().zip(&owner).filter(|(measurement, owner)| owner.is_none() && may_start(measurement))
        {
            let first = scan.sighting(like);
            let predictor = Predictor::new(&first, self.dynamics);
            self.started += 1;
            self.live.push(Tracklet {
                id: self.started,
                path: Path::of(vec![first]),
                predictor,
                like,
                last_hope: scan.frame,
                evidence: 0.0,
                is_proven: false,
            });
        }
    }

    fn pair_up(&self, choices: &[Vec<Choice>], found: usize) -> Vec<Option<usize>> {
        let unmatched = if self.rules.kind == MeasurementKind::Boxes { UNMATCHED_BOX } else { UNMATCHED };
        if self.dynamics.clutter.is_none() {
            return assign(choices, found, unmatched);
        }
        // Clutter starts pieces by the dozen, and between them they would outbid a real track. So it chooses first.
        let (mut pairs, mut is_taken) = (vec![None; choices.len()], vec![false; found]);
        for confirmed in [true, false] {
            let open = |(live, own): (&Tracklet, &Vec<Choice>)| {
                own.iter()
                    .filter(|choice| live.is_confirmed() == confirmed && !is_taken[choice.column])
                    .copied()
                    .collect()
            };
            let round = assign(&self.live.iter().zip(choices).map(open).collect::<Vec<_>>(), found, unmatched);
            for (pair, column) in pairs.iter_mut().zip(round).filter_map(|(pair, column)| Some((pair, column?))) {
                (*pair, is_taken[column]) = (Some(column), true);
            }
        }
        pairs
    }

    fn choices(&self, live: &Tracklet, found: &[Measurement], grid: &Grid) -> Vec<Choice> {
        let gate = live.predictor.gate(self.rules.gate_sigmas());
        // Animals dart and balls bounce, so unless the gate was given, a blob may also be this far from its prediction.
        let darts = self.rules.kind == MeasurementKind::Blobs && self.rules.gate.is_none();
        let dart = if darts { live.like.body() + 2.0 * live.predictor.velocity().norm() } else { 0.0 };
        let near = grid.near(gate.centre, gate.reach().sup(&Vec2::repeat(dart)));
        near.filter(|&column| {
            gate.contains(found[column].position) || (found[column].position - gate.centre).norm() < dart
        })
        .map(|column| Choice { column, cost: self.cost(live, &gate, &found[column], darts) })
        .collect()
    }

    fn cost(&self, live: &Tracklet, gate: &Gate, seen: &Measurement, darts: bool) -> f64 {
        let clean_variance = (self.dynamics.sigma * live.like.body()).powi(2);
        let vagueness = (gate.covariance.determinant().sqrt() / clean_variance).ln();
        let mut motion = student_cost(gate.distance_squared(seen.position), 2.0) + vagueness;
        if darts {
            motion = motion.min(7.0 + (seen.position - gate.centre).norm() / live.like.body());
        }
        // A new piece must not take the measurement of an established one.
        let novelty = if live.is_confirmed() { 0.0 } else { 1.0 };
        let growth = |before: f64, now: f64, spread: f64| student_cost(((now / before).ln() / spread).powi(2), 1.0);
        let unlikeness = match self.rules.kind {
            MeasurementKind::Points => 0.0,
            MeasurementKind::Boxes => {
                growth(live.like.size.y, seen.size.y, AREA_SPREAD / 2.0)
                    + growth(live.like.size.x, seen.size.x, AREA_SPREAD)
            }
            MeasurementKind::Blobs => {
                let trust = if seen.clipped || seen.shared || live.like.clipped { 0.2 } else { 0.7 };
                let colour = student_cost((live.like.look.distance(&seen.look) / LOOK_SPREAD).powi(2), 1.0);
                trust * (growth(live.like.area, seen.area, AREA_SPREAD) + colour)
            }
        };
        motion + novelty + unlikeness
    }

    pub fn current(&self) -> Vec<TrackState<'_>> {
        self.live.iter().map(|live| TrackState::new(live.id, &live.predictor, &live.path)).collect()
    }

    pub fn forget(&mut self) {
        self.ended.clear();
        self.live.iter_mut().for_each(|live| live.path.keep_only_recent());
    }

    pub fn finish(mut self) -> Vec<Path> {
        self.ended.extend(self.live.into_iter().map(|live| live.path));
        self.ended
    }
}
