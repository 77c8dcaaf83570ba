//! The sizes of a filter's innovations, which are all that fitting needs of it.

use super::forward_pass::{self, BURN_IN, DIFFUSE_STEPS};
use super::motion::Motion;
use super::noise_levels::NoiseLevels;
use super::series::Series;
use crate::kalman::Error;
use crate::math::geometry::Vec2;

/// Shows `visit` the squared distance of each innovation that is judged, and the determinant of its covariance.
#[inline(always)]
pub(super) fn of_any_model<const N: usize, M: Motion<N>>(
    series: &Series,
    levels: &NoiseLevels,
    mut visit: impl FnMut(f64, f64),
) -> Result<(), Error> {
    forward_pass::filter::<N, M>(series, levels, |_, update| {
        if let Some(update) = update {
            visit(update.distance_squared, update.innovation_covariance.determinant());
        }
    })
}

/// The same for the velocity model, several times as fast: its axes share one 2 × 2 covariance.
/// That takes each measurement's covariance as round, which is near enough to fit the levels by.
#[inline(always)]
pub(super) fn of_velocity(series: &Series, levels: &NoiseLevels, mut visit: impl FnMut(f64, f64)) {
    let (mut position, mut velocity, mut t, mut measured) = (Vec2::zeros(), Vec2::zeros(), 0.0, 0);
    // The entries of P: the variance of the position, its covariance with the velocity, and the variance of that.
    let (mut p_xx, mut p_xv, mut p_vv) = (0.0, 0.0, 0.0);
    for (index, row) in series.rows.iter().enumerate() {
        let dt = row.t - std::mem::replace(&mut t, row.t);
        if row.restart || index == 0 {
            let far = (DIFFUSE_STEPS * series.step).powi(2);
            (position, velocity, measured) = (row.position.unwrap_or_default(), Vec2::zeros(), 0);
            (p_xx, p_xv, p_vv) = (far, 0.0, far);
        } else {
            let noise = (levels.process + row.manoeuvre) * dt;
            position += velocity * dt;
            p_xx += dt * (2.0 * p_xv + dt * (p_vv + noise / 3.0)) + row.slip;
            p_xv += dt * (p_vv + noise / 2.0);
            p_vv += noise;
        }
        let Some(measurement) = row.measurement() else { continue };
        let (innovation, variance) = (measurement - position, (levels.sigma * row.noise).powi(2));
        let inverse = (p_xx + variance).recip();
        measured += 1;
        if measured > BURN_IN {
            visit(innovation.norm_squared() * inverse, (p_xx + variance).powi(2));
        }
        position += innovation * (p_xx * inverse);
        velocity += innovation * (p_xv * inverse);
        (p_xx, p_xv, p_vv) = (p_xx * variance * inverse, p_xv * variance * inverse, p_vv - p_xv * p_xv * inverse);
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::math::geometry::Mat2;
    use crate::tracking::estimate::{Options, Sample, Velocity};

    #[test]
    fn the_short_cut_agrees_with_the_filter_through_gaps_manoeuvres_and_restarts() {
        let sample = |index: usize| {
            let t = index as f64 + 0.3 * (index as f64).sin();
            let position = (index % 7 != 3).then(|| Vec2::new(9.0 * (t / 4.0).cos(), t + (5.0 * t).sin()));
            Sample {
                t,
                position,
                noise: 1.0 + (index % 3) as f64,
                shape: Mat2::identity(),
                restart: index.is_multiple_of(25),
            }
        };
        let mut series = Series::new(&(0..60).map(sample).collect::<Vec<_>>(), &Options::default());
        (series.rows[12].manoeuvre, series.rows[40].outlier) = (5.0, true);
        let (levels, mut quick, mut full) =
            (NoiseLevels { process: 0.4, sigma: 0.7, extra: 0.0 }, Vec::new(), Vec::new());
        of_velocity(&series, &levels, |distance, determinant| quick.extend([distance, determinant]));
        of_any_model::<4, Velocity>(&series, &levels, |distance, determinant| full.extend([distance, determinant]))
            .unwrap();
        assert!(quick.len() == full.len() && quick.len() > 70);
        assert!(quick.iter().zip(&full).all(|(a, b)| (a / b - 1.0).abs() < 1e-6), "{quick:?} {full:?}");
    }
}
