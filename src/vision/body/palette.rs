//! A distribution of colours, as a few clusters.

use crate::math::statistics::best_by;
use crate::vision::raster::HUE_WEIGHT;

/// Brightness and two axes of hue, scaled so that distances are in grey levels.
pub(super) type Colour = [f32; 3];
/// The same for many pixels, one axis after another.
pub(super) type Planes = [Vec<f32>; 3];

const MOST_POINTS: usize = 500;
const ROUNDS: usize = 4;

#[inline(always)]
pub(super) fn colour_of([blue, green, red]: [f32; 3]) -> Colour {
    let (across, along) = ((HUE_WEIGHT / 6.0).sqrt(), (HUE_WEIGHT / 18.0).sqrt());
    [(blue + green + red) / 3.0, (red - blue) * across, (red + blue - 2.0 * green) * along]
}

#[inline(always)]
pub(super) fn squared_distance(a: Colour, b: Colour) -> f32 {
    (a[0] - b[0]).powi(2) + (a[1] - b[1]).powi(2) + (a[2] - b[2]).powi(2)
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Cluster {
    pub centre: Colour,
    pub weight: f32,
    /// The mean squared distance of its colours from the centre.
    pub variance: f32,
}

#[derive(Clone, Debug, Default)]
pub(super) struct Palette(pub Vec<Cluster>);

impl Palette {
    /// By k-means. The weights add up to 1.
    pub fn of(colours: &[Colour], clusters: usize) -> Self {
        let points: Vec<Colour> = colours.iter().step_by(colours.len().div_ceil(MOST_POINTS) | 1).copied().collect();
        let Some(&first) = points.first() else { return Self::default() };
        let mut palette = Self(vec![Cluster { centre: first, weight: 1.0, variance: 0.0 }]).settled(&points);
        // Each new cluster starts within the one that fits its colours worst, so stray colours get none of their own.
        while palette.0.len() < clusters {
            let misfit = |&index: &usize| f64::from(palette.0[index].weight * palette.0[index].variance);
            let Some(worst) = best_by(0..palette.0.len(), misfit).filter(|worst| misfit(worst) > 0.1) else { break };
            let (Cluster { centre, variance, .. }, count) = (palette.0[worst], palette.0.len());
            let members = points.iter().filter(|&&point| palette.nearest(point).0 == worst);
            let typical =
                best_by(members, |&&point| -f64::from(squared_distance(point, centre) - 2.0 * variance).abs());
            palette.0.extend(typical.map(|&centre| Cluster { centre, weight: 0.0, variance }));
            palette = palette.settled(&points);
            if palette.0.len() <= count {
                break;
            }
        }
        (0..ROUNDS).fold(palette, |palette, _| palette.settled(&points))
    }

    /// The index of the nearest cluster, and the squared distance to it.
    fn nearest(&self, colour: Colour) -> (usize, f32) {
        let distances = self.0.iter().map(|cluster| squared_distance(cluster.centre, colour)).enumerate();
        distances.fold((0, f32::MAX), |best, next| if next.1 < best.1 { next } else { best })
    }

    fn settled(&self, points: &[Colour]) -> Self {
        let mut sums = vec![([0.0f32; 3], 0.0f32, 0.0f32); self.0.len()];
        for &point in points {
            let (index, squared) = self.nearest(point);
            let (sum, count, squares) = &mut sums[index];
            (*sum, *count, *squares) =
                ([0, 1, 2].map(|axis| sum[axis] + point[axis]), *count + 1.0, *squares + squared);
        }
        let cluster = |((sum, count, squares), old): ((Colour, f32, f32), &Cluster)| {
            let centre = sum.map(|total| total / count);
            let variance = (squares / count - squared_distance(centre, old.centre)).max(0.0);
            (count > 0.0).then_some(Cluster { centre, weight: count / points.len() as f32, variance })
        };
        Self(sums.into_iter().zip(&self.0).filter_map(cluster).collect())
    }

    pub fn mean(&self) -> Colour {
        [0, 1, 2].map(|axis| self.0.iter().map(|cluster| cluster.weight * cluster.centre[axis]).sum())
    }

    /// How common each colour is, from 0 to the sum of the weights. No cluster is narrower than `blur`.
    #[inline(always)]
    pub fn density(&self, [first, second, third]: &Planes, blur: f32) -> Vec<f32> {
        let mut density = vec![0.0; first.len()];
        for cluster in &self.0 {
            // Student's t, since light and blur take a colour far from its usual value.
            let sharpness = (blur * blur + 2.0 * cluster.variance).recip();
            let height = cluster.weight * blur * sharpness.sqrt();
            for (((out, &a), &b), &c) in density.iter_mut().zip(first).zip(second).zip(third) {
                *out += height / (1.0 + sharpness * squared_distance([a, b, c], cluster.centre)).powi(2);
            }
        }
        density
    }
}

pub(super) fn planes_of(colours: impl Iterator<Item = Colour> + Clone) -> Planes {
    [0, 1, 2].map(|axis| colours.clone().map(|colour| colour[axis]).collect())
}
