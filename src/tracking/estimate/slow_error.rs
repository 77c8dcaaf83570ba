//! The error that changes slowly. What a body passes in front of, or behind, pulls its centre aside for many frames.
//!
//! In free motion no fit can tell that from the motion itself, so its size is taken from the pictures instead.

use super::series::{Series, noise_from_differences};
use super::types::State;
use crate::math::statistics::{median, quantile};
use crate::measurement::{Measurement, Sighting};

/// As a share of its size, the slow error of a body whose look changes much along its track.
const UNSTEADY_SHARE: f64 = 0.02;
/// A look changes much if its area or its contrast is often this far from the usual, as a logarithm.
const MUCH_CHANGE: f64 = 0.09;
const OFTEN: f64 = 0.9;
/// What makes a centre tremble also pulls it for longer: by this many times as much, up to this share of its size.
const OF_TREMBLING: (f64, f64) = (2.0, 0.011);
/// A poor measurement's slow error is at most this many times a clean one's. The smoother relies on it less.
const POOREST: f64 = 3.0;
/// Even at rest the error changes in about this time, with posture and light.
const LONGEST_S: f64 = 1.0;

/// Its standard deviation along one axis, in pixels. A body that always looks the same, on a plain floor, has none.
pub(crate) fn slow_error(sightings: &[Sighting], body: f64, noise_floor: f64) -> f64 {
    let change = |of: fn(&Measurement) -> Option<f64>| {
        let whole = sightings.iter().map(|own| &own.measurement).filter(|seen| !seen.clipped && !seen.shared);
        let logs: Vec<f64> = whole.filter_map(of).filter(|value| *value > 0.0).map(f64::ln).collect();
        let usual = median(logs.iter().copied()).unwrap_or(0.0);
        quantile(logs.iter().map(|log| (log - usual).abs()), OFTEN).unwrap_or(0.0)
    };
    let most = change(|seen| Some(seen.area)).max(change(|seen| Some(seen.evidence?.contrast.into())));
    let seen: Vec<_> = sightings.iter().map(|own| (own.t, own.measurement.position)).collect();
    let trembling =
        noise_from_differences(&seen, 3).map_or(0.0, |own| (own * own - noise_floor.powi(2)).max(0.0).sqrt());
    (UNSTEADY_SHARE * body * (most / MUCH_CHANGE).min(1.0)).max((OF_TREMBLING.0 * trembling).min(OF_TREMBLING.1 * body))
}

/// Adds it to the errors of the series' states, which are in the units of the samples.
pub(super) fn include(states: &mut [State], series: &Series) {
    if series.slow_error == 0.0 {
        return;
    }
    for (state, row) in states.iter_mut().zip(&series.rows) {
        let sigma = series.slow_error * series.length * row.noise.clamp(1.0, POOREST);
        state.covariance += row.shape * sigma * sigma;
        // The error is renewed as the body crosses its own length, and at most once a frame.
        let renewals_per_s = state.velocity.norm() / (series.body * series.length) + LONGEST_S.recip();
        state.speed_sigma = state.speed_sigma.hypot(sigma * renewals_per_s.min(series.time.recip()));
    }
}
