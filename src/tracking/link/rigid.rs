//! Lines that share one rigid motion, in one extended filter (after Mills, Pridmore and Hills, 2003).
//!
//! The state is the group's centre c, its turn φ, and their rates. A line that was at (ρ, θ) about the first centre
//! c₀ is then at θ′ = θ + φ and ρ′ = ρ − c₀·n(θ) + c·n(θ′). Angles run on without wrapping until they are reported.

use crate::kalman::{self, Estimate, Linearised, Step, Update};
use crate::math::geometry::{Segment, Vec2, rotation};
use crate::math::statistics::best_by;
use crate::measurement::LineSighting;
use nalgebra::{Matrix2, Matrix2x6, Matrix6, Vector6};

/// In a frame, as shares of the picture's diagonal and in radians: the unknown first speeds, and their change.
const FIRST_SPEED: (f64, f64) = (0.012, 0.04);
const AGILITY: (f64, f64) = (0.001, 0.003);
/// Real things are not quite rigid, and seldom seen square on: in pixels and in radians.
const SLACK: (f64, f64) = (0.3, 0.003);
/// The search never goes further, in those units.
const WIDEST: (f64, f64) = (0.08, 0.3);

pub(crate) struct RigidGroup {
    /// Each line about the group's centre, as it was at first.
    shape: Vec<Segment>,
    diagonal: f64,
    gate_sigmas: f64,
    steps: Vec<Step<6>>,
}

impl RigidGroup {
    /// The first frame is the one in which the lines were found.
    pub fn new(lines: &[Segment], diagonal: f64, gate_sigmas: f64) -> Self {
        let centre = lines.iter().map(|line| line.middle).sum::<Vec2>() / lines.len() as f64;
        let speed = FIRST_SPEED.0 * diagonal;
        let sigmas = Vector6::new(0.1, 0.1, 1e-3, speed, speed, FIRST_SPEED.1);
        let first = Estimate::new(
            Vector6::new(centre.x, centre.y, 0.0, 0.0, 0.0, 0.0),
            Matrix6::from_diagonal(&sigmas.component_mul(&sigmas)),
        );
        let shape = lines.iter().map(|line| Segment { middle: line.middle - centre, ..*line }).collect();
        Self { shape, diagonal, gate_sigmas, steps: vec![Step::new(Matrix6::identity(), first)] }
    }

    fn latest(&self) -> Estimate<6> {
        self.steps[self.steps.len() - 1].filtered
    }

    /// Moves on by this many frame intervals.
    pub fn predict(&mut self, dt: f64) {
        let (mut transition, mut noise) = (Matrix6::identity(), Matrix6::zeros());
        for (axis, agility) in [AGILITY.0 * self.diagonal, AGILITY.0 * self.diagonal, AGILITY.1].into_iter().enumerate()
        {
            transition[(axis, axis + 3)] = dt;
            for (row, column, integral) in
                [(0, 0, dt.powi(3) / 3.0), (0, 3, dt * dt / 2.0), (3, 0, dt * dt / 2.0), (3, 3, dt)]
            {
                noise[(axis + row, axis + column)] = agility * agility * integral;
            }
        }
        self.steps.push(
            self.latest()
                .predict_extended(|state| Linearised { value: transition * state, jacobian: transition }, &noise),
        );
    }

    pub fn placed(&self, line: usize, state: &Vector6<f64>) -> Segment {
        let own = self.shape[line];
        Segment { middle: state.xy() + rotation(state.z) * own.middle, angle: own.angle + state.z, ..own }
    }

    /// Where a line should be, and how far from there to look: in pixels and in radians.
    pub fn gate(&self, line: usize) -> (Segment, f64, f64) {
        let estimate = self.latest();
        let expected = self.placed(line, &estimate.mean);
        let h = measure(&self.shape[line], expected.middle, &estimate.mean).jacobian;
        let sigmas = (h * estimate.covariance * h.transpose()).diagonal().map(f64::sqrt) * self.gate_sigmas;
        (expected, (sigmas.x + 2.0).min(WIDEST.0 * self.diagonal), (sigmas.y + 0.01).min(WIDEST.1))
    }

    fn updated(&self, estimate: &Estimate<6>, line: usize, seen: &LineSighting) -> Option<Update<6, 2>> {
        let noise = Matrix2::from_diagonal(&Vec2::new(
            seen.sigma.hypot(SLACK.0).powi(2),
            seen.angle_sigma.hypot(SLACK.1).powi(2),
        ));
        let sensor = |state: &Vector6<f64>| measure(&self.shape[line], seen.segment.middle, state);
        let update = estimate.update_extended(sensor, &noise, &Vec2::new(0.0, seen.segment.angle)).ok()?;
        (update.distance_squared < self.gate_sigmas.powi(2)).then_some(update)
    }

    /// Takes in the largest set of sightings that one motion explains, and says which those are.
    pub fn update(&mut self, seen: &[Option<LineSighting>]) -> Vec<bool> {
        // A stray line would be believed if it came first, so each gets a turn at coming first.
        let starting_from = |first: usize| {
            let (mut estimate, mut used, mut fit) = (self.latest(), vec![false; seen.len()], 0.0);
            for line in (0..seen.len()).map(|step| (first + step) % seen.len()) {
                if let Some(update) = seen[line].as_ref().and_then(|seen| self.updated(&estimate, line, seen)) {
                    (estimate, used[line], fit) = (update.estimate, true, fit + 100.0 - update.distance_squared);
                }
            }
            (fit, estimate, used)
        };
        let Some((_, estimate, used)) = best_by((0..seen.len()).map(starting_from), |trial| trial.0) else {
            return Vec::new();
        };
        // In a wide gate some edge or other always fits, so one line among many does not speak for the group.
        if 3 * used.iter().filter(|&&used| used).count() < seen.len() {
            return vec![false; seen.len()];
        }
        let last = self.steps.len() - 1;
        self.steps[last].filtered = estimate;
        used
    }

    /// The group's state in every frame.
    pub fn states(&self, smooth: bool) -> Result<Vec<Estimate<6>>, kalman::Error> {
        if smooth { kalman::smooth(&self.steps) } else { Ok(self.steps.iter().map(|step| step.filtered).collect()) }
    }
}

/// A line's (ρ, θ) about a point near it. About the picture's corner, a small turn would swing ρ far.
pub(super) fn measure(own: &Segment, about: Vec2, state: &Vector6<f64>) -> Linearised<2, 6> {
    let (angle, lever) = (own.angle + state.z, state.xy() - about);
    let (sin, cos) = angle.sin_cos();
    let rho = own.middle.dot(&own.normal()) + lever.x * cos + lever.y * sin;
    let jacobian = Matrix2x6::new(cos, sin, lever.y * cos - lever.x * sin, 0.0, 0.0, 0.0, 0.0, 0.0, 1.0, 0.0, 0.0, 0.0);
    Linearised { value: Vec2::new(rho, angle), jacobian }
}
