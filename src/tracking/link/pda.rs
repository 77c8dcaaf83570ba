//! Probabilistic data association: every measurement in the gate counts, by how likely it is.

use super::Predictor;
use crate::kalman::Estimate;
use crate::math::geometry::Vec2;
use crate::math::statistics::best_by;
use crate::measurement::Measurement;
use nalgebra::{Matrix4, Vector4};

/// The chance that an object is detected and falls inside its gate.
const DETECTED: f64 = 0.9;

/// Updates the predictor with the mixture, and gives the one measurement that stands for it in smoothing.
///
/// `density` is that of clutter. The result is None if the object was most likely not among the candidates.
pub(super) fn update(predictor: &mut Predictor, candidates: &[&Measurement], density: f64) -> Option<Measurement> {
    let prior = predictor.estimate;
    let updates =
        candidates.iter().filter_map(|&m| Some((m, prior.update(&predictor.sensor(m.noise), &m.position).ok()?)));
    let options: Vec<_> =
        updates.map(|(m, update)| (DETECTED * update.log_likelihood.exp(), m, update.estimate)).collect();
    let missed = (1.0 - DETECTED) * density;
    let seen: f64 = options.iter().map(|option| option.0).sum();
    let &(_, likeliest, _) = best_by(&options, |option| option.0).filter(|_| seen.is_normal())?;
    // βᵢ ∝ P_D N(νᵢ; S) and β₀ ∝ (1 − P_D) λ. The spread of the hypotheses adds to the covariance.
    let hypotheses =
        || options.iter().map(|o| (o.0, o.2)).chain([(missed, prior)]).map(|(weight, e)| (weight / (seen + missed), e));
    let mean: Vector4<f64> = hypotheses().map(|(beta, estimate)| estimate.mean * beta).sum();
    let scatter = |e: Estimate<4>| e.covariance + (e.mean - mean) * (e.mean - mean).transpose();
    let covariance: Matrix4<f64> = hypotheses().map(|(beta, estimate)| scatter(estimate) * beta).sum();
    predictor.estimate = Estimate::new(mean, covariance);

    let position: Vec2 = options.iter().map(|o| o.1.position * (o.0 / seen)).sum();
    let spread: f64 = options.iter().map(|o| (o.1.position - position).norm_squared() / 2.0 * o.0 / seen).sum();
    let clean_variance = predictor.gate(1.0).covariance.m11 - covariance.m11;
    let noise = ((likeliest.noise.powi(2) + spread / clean_variance) * (seen + missed) / seen).sqrt();
    (seen > missed).then_some(Measurement { position, noise, ..*likeliest })
}
