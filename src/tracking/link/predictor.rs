//! The constant-velocity filter that runs while the video does, to say where to look.

use super::Dynamics;
use crate::kalman::{Estimate, Sensor};
use crate::math::geometry::{Mat2, Vec2};
use crate::measurement::{Gate, Measurement, Sighting};
use crate::tracking::estimate::{Motion, Parameters, Velocity};
use nalgebra::{Matrix2x4, Matrix4, Vector4};

/// How quickly the process noise follows the innovations, and how far from its start it may go.
const ADAPTATION: f64 = 0.15;
const AGILITY_RANGE: (f64, f64) = (0.5, 8.0);

/// Its time is in frame intervals, and may run backwards.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Predictor {
    pub(super) estimate: Estimate<4>,
    t: f64,
    dynamics: Dynamics,
    body: f64,
    /// This object's agility over the scene's.
    agility: f64,
}

impl Predictor {
    pub fn new(first: &Sighting, dynamics: Dynamics) -> Self {
        let Measurement { position, noise, .. } = first.measurement;
        let body = first.measurement.body();
        let (place, speed) = ((dynamics.sigma * body * noise).powi(2), (dynamics.speed * body).powi(2));
        let spread = Matrix4::from_diagonal(&Vector4::new(place, place, speed, speed));
        let estimate = Estimate::new(Vector4::new(position.x, position.y, 0.0, 0.0), spread);
        Self { estimate, t: first.t, dynamics, body, agility: 1.0 }
    }

    pub fn position(&self) -> Vec2 {
        self.estimate.mean.xy()
    }

    /// In pixels a frame.
    pub fn velocity(&self) -> Vec2 {
        self.estimate.mean.fixed_rows::<2>(2).into()
    }

    /// Of the position.
    pub fn covariance(&self) -> Mat2 {
        self.estimate.covariance.fixed_view::<2, 2>(0, 0).into()
    }

    /// The standard deviation of the velocity along one axis.
    pub fn speed_sigma(&self) -> f64 {
        (self.estimate.covariance.fixed_view::<2, 2>(2, 2).trace() / 2.0).sqrt()
    }

    pub fn predict(&mut self, t: f64) {
        let dt = (t - self.t).abs() / self.dynamics.interval_s;
        let process = (self.dynamics.agility * self.agility * self.body).powi(2);
        advance(&mut self.estimate, dt, &Parameters { process, ..Parameters::default() });
        self.t = t;
    }

    /// Changes the velocity, as of the frame before.
    pub fn kick(&mut self, offset: Vec2) {
        self.estimate.mean += Vector4::new(offset.x, offset.y, offset.x, offset.y);
    }

    /// Allows for a bounce or a dart within the last `seconds`, which has brought the object to this place.
    pub fn allow_for(&mut self, place: Vec2, seconds: f64) {
        let miss = place - self.position();
        let turn = miss / (seconds / self.dynamics.interval_s).max(1.0);
        let change = Vector4::new(miss.x, miss.y, turn.x, turn.y);
        self.estimate.covariance += change * change.transpose();
    }

    pub fn gate(&self, sigmas: f64) -> Gate {
        let covariance = self.covariance() + self.variance(1.0);
        Gate { centre: self.position(), covariance, sigmas }
    }

    fn variance(&self, noise: f64) -> Mat2 {
        Mat2::identity() * (self.dynamics.sigma * self.body * noise).powi(2)
    }

    pub(super) fn sensor(&self, noise: f64) -> Sensor<4, 2> {
        Sensor::new(Matrix2x4::identity(), self.variance(noise))
    }

    pub fn update(&mut self, measurement: &Measurement) {
        // S fails to factorise only on overflow, where keeping the prediction is all that is left.
        let variance = self.variance(measurement.noise);
        let Some(distance_squared) = correct(&mut self.estimate, variance, measurement.position) else { return };
        self.body += 0.2 * (measurement.body() - self.body);
        if self.dynamics.adapts {
            // The squared distance averages 2 when the noise is right.
            let excess = (distance_squared / 2.0).min(8.0) - 1.0;
            self.agility = (self.agility * (ADAPTATION * excess).exp()).clamp(AGILITY_RANGE.0, AGILITY_RANGE.1);
        }
    }
}

#[multiversion::multiversion(targets("x86_64+avx2"))]
fn advance(estimate: &mut Estimate<4>, dt: f64, parameters: &Parameters) {
    let moved = Velocity::advance(&estimate.mean, dt, parameters);
    *estimate = estimate.predict_extended(|_| moved, &Velocity::noise(dt, parameters)).predicted;
}

/// Gives the squared distance of the measurement, in standard deviations.
#[multiversion::multiversion(targets("x86_64+avx2"))]
fn correct(estimate: &mut Estimate<4>, variance: Mat2, position: Vec2) -> Option<f64> {
    let update = estimate.update(&Sensor::new(Matrix2x4::identity(), variance), &position).ok()?;
    *estimate = update.estimate;
    Some(update.distance_squared)
}
