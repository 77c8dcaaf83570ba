//! The Nelder–Mead simplex search, for a few smooth parameters.

use nalgebra::Vector3;

const MOST_STEPS: usize = 120;
/// In log-likelihood: far below what the data can tell apart.
const TOLERANCE: f64 = 0.05;

/// The lowest point found and its cost. Only the axes listed in `free` move.
pub(super) fn minimise(
    start: Vector3<f64>,
    free: &[usize],
    first_step: f64,
    cost: impl Fn(&Vector3<f64>) -> f64,
) -> (Vector3<f64>, f64) {
    let at = |point: Vector3<f64>| (point, cost(&point));
    let mut simplex = vec![at(start)];
    simplex.extend(free.iter().map(|&axis| at(start + Vector3::ith(axis, first_step))));
    let last = free.len();
    for step in 0.. {
        simplex.sort_by(|a, b| a.1.total_cmp(&b.1));
        let (best, worst) = (simplex[0], simplex[last]);
        // Corners can tie on either side of the minimum, so the simplex must be small as well as level.
        let settled = worst.1 - best.1 < TOLERANCE && (step > 4 * last || (worst.0 - best.0).norm() < 0.1);
        if last == 0 || settled || step == MOST_STEPS {
            break;
        }
        let centre = simplex[..last].iter().map(|corner| corner.0).sum::<Vector3<f64>>() / last as f64;
        let along = |factor: f64| at(centre + (centre - worst.0) * factor);
        let reflected = along(1.0);
        if reflected.1 < best.1 {
            simplex[last] = Some(along(2.0)).filter(|expanded| expanded.1 < reflected.1).unwrap_or(reflected);
        } else if reflected.1 < simplex[last - 1].1 {
            simplex[last] = reflected;
        } else if let Some(contracted) = Some(along(-0.5)).filter(|contracted| contracted.1 < worst.1) {
            simplex[last] = contracted;
        } else {
            simplex[1..].iter_mut().for_each(|corner| *corner = at((corner.0 + best.0) / 2.0));
        }
    }
    simplex[0]
}
