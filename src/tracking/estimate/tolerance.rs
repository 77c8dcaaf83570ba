//! Keeps an estimate on its object. Motion can be so erratic that the fit takes it for noise or for glitches.

use super::forward_pass;
use super::motion::Motion;
use super::noise_levels::NoiseLevels;
use super::series::Series;
use crate::kalman::Error;

const MOST_ROUNDS: usize = 4;
/// A poor measurement is still of the object, so it is allowed at most this many tolerances.
const NOISIEST: f64 = 2.0;
/// A body that fits is no glitch, so it may be set aside only within this share of the tolerance.
const OF_A_FIT: f64 = 0.13;

/// Believes each measurement that the estimate misses by more than the series' tolerance, as a manoeuvre there and on.
pub(super) fn enforce<const N: usize, M: Motion<N>>(series: &mut Series, levels: &NoiseLevels) -> Result<(), Error> {
    let Some(tolerance) = series.tolerance.filter(|_| M::HAS_PROCESS_NOISE) else { return Ok(()) };
    for _ in 0..MOST_ROUNDS {
        let mut is_within = true;
        for (index, step) in forward_pass::smoothed::<N, M>(series, levels)?.iter().enumerate() {
            let row = &mut series.rows[index];
            let miss = row.position.map_or(0.0, |own| (own - forward_pass::position(&step.filtered)).norm());
            let share = if series.is_fitted && row.outlier { OF_A_FIT } else { 1.0 };
            if miss > share * tolerance * row.noise.min(NOISIEST) {
                (row.outlier, is_within) = (false, false);
                let steps = series.rows[index..].iter_mut().take(2).filter(|row| !row.restart);
                // White acceleration of density q moves a position by √(q/3) in one step.
                steps.for_each(|row| row.manoeuvre += 3.0 * miss * miss);
            }
        }
        if is_within {
            break;
        }
    }
    Ok(())
}
