//! How much each measurement of a track counts, and in which direction.

use crate::math::geometry::Mat2;
use crate::math::statistics::{median, quantile};
use crate::measurement::{Measurement, Sighting};

/// No fit is believed to be better than this share of the usual one, or it would take the track over.
const SUREST: f64 = 0.5;
/// This share of a covariance is spread evenly, so that no direction is taken as exact.
const ROUNDNESS: f64 = 0.05;

/// The shapes and the relative sizes of the detector's covariances are believed. Their scale is fitted.
pub(crate) struct Weights {
    usual_variance: f64,
}

impl Weights {
    pub fn of(sightings: &[Sighting]) -> Self {
        let variances =
            sightings.iter().filter_map(|own| valid_covariance(&own.measurement)).map(|own| own.trace() / 2.0);
        Self { usual_variance: median(variances).unwrap_or(1.0) }
    }

    /// The most that a clean one of these sightings trembles, if a body's fit made most of them.
    pub fn most_noise(&self, sightings: &[Sighting]) -> Option<f64> {
        let fitted = sightings.iter().filter(|own| own.measurement.fit.is_some()).count();
        (2 * fitted > sightings.len()).then(|| (self.usual_variance + timing_variance(sightings)).sqrt())
    }

    /// The `noise` and the `shape` of its sample.
    pub fn noise_and_shape(&self, seen: &Measurement) -> (f64, Mat2) {
        let Some(covariance) = valid_covariance(seen) else { return (seen.noise, Mat2::identity()) };
        let variance = covariance.trace() / 2.0;
        let own = (variance / self.usual_variance).sqrt().max(SUREST);
        // Linking may know of a worse fault than the fit does.
        let noise = if seen.noise > 1.0 { own.max(seen.noise) } else { own };
        (noise, covariance / variance * (1.0 - ROUNDNESS) + Mat2::identity() * ROUNDNESS)
    }
}

/// Frames that repeat, or whose times are rounded, make a position tremble along its way and not across it.
/// No fit can know of that, and the real steps of a bead have no such direction.
fn timing_variance(sightings: &[Sighting]) -> f64 {
    /// This quantile of squares is about a normal variance, and is above 0 even if only every sixth frame repeats.
    const SHARE: f64 = 0.7;
    let jerk = |own: &[Sighting]| {
        let [a, b, c] = [0, 1, 2]
            .map(|at| (own[at + 1].measurement.position - own[at].measurement.position) / (own[at + 1].t - own[at].t));
        let (way, jerk) = ((a + b + c).try_normalize(0.0)?, (a - 2.0 * b + c) * (own[3].t - own[0].t) / 3.0);
        Some([way.dot(&jerk), way.perp(&jerk)])
    };
    let [along, across] = [0, 1]
        .map(|axis| quantile(sightings.windows(4).filter_map(jerk).map(|own| own[axis].powi(2)), SHARE).unwrap_or(0.0));
    // A third difference has 20 times the variance of its terms.
    (along - 2.0 * across).max(0.0) / 20.0
}

fn valid_covariance(seen: &Measurement) -> Option<Mat2> {
    seen.covariance.filter(|own| own.trace().is_normal() && own.trace() > 0.0 && own.determinant() >= 0.0)
}
