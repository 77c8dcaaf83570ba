//! A distribution of colours, as a few clusters.

use crate::math::statistics::best_by;
use crate::vision::raster::HUE_WEIGHT;
use crate::vision::raster::lanes::{LANES, load, squared, store, vectorised};
use fearless_simd::{Simd, f32x8, prelude::*, u32x8};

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

/// The colours of one vector of pixels.
#[derive(Clone, Copy)]
pub(super) struct Colours<S: Simd>(pub [f32x8<S>; 3]);

impl<S: Simd> Colours<S> {
    /// From this index on.
    #[inline(always)]
    pub fn of(simd: S, [a, b, c]: &Planes, first: usize) -> Self {
        Self([load(simd, &a[first..]), load(simd, &b[first..]), load(simd, &c[first..])])
    }

    #[inline(always)]
    pub fn all(simd: S, [a, b, c]: Colour) -> Self {
        Self([f32x8::splat(simd, a), f32x8::splat(simd, b), f32x8::splat(simd, c)])
    }

    #[inline(always)]
    pub fn squared_distance(self, Self(other): Self) -> f32x8<S> {
        squared(self.0[0] - other[0]) + squared(self.0[1] - other[1]) + squared(self.0[2] - other[2])
    }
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
        let points = planes_of(colours.iter().step_by(colours.len().div_ceil(MOST_POINTS) | 1).copied());
        let Some(&first) = colours.first() else { return Self::default() };
        let mut palette = Self(vec![Cluster { centre: first, weight: 1.0, variance: 0.0 }]).settled(&points);
        // Each new cluster starts within the one that fits its colours worst, so stray colours get none of their own.
        while palette.0.len() < clusters {
            let misfit = |&index: &usize| f64::from(palette.0[index].weight * palette.0[index].variance);
            let Some(worst) = best_by(0..palette.0.len(), misfit).filter(|worst| misfit(worst) > 0.1) else { break };
            let (variance, count) = (palette.0[worst].variance, palette.0.len());
            let members = palette.nearest(&points).enumerate().filter(|(_, (cluster, _))| *cluster == worst);
            let typical = best_by(members, |(_, (_, squared))| -f64::from(squared - 2.0 * variance).abs());
            palette.0.extend(typical.map(|(index, _)| Cluster {
                centre: colour_at(&points, index),
                weight: 0.0,
                variance,
            }));
            palette = palette.settled(&points);
            if palette.0.len() <= count {
                break;
            }
        }
        (0..ROUNDS).fold(palette, |palette, _| palette.settled(&points))
    }

    /// For each point, the index of the nearest cluster and the squared distance to it.
    fn nearest(&self, points: &Planes) -> impl Iterator<Item = (usize, f32)> + use<> {
        let mut distances = vec![0.0; points[0].len()];
        let mut indices = vec![[0; LANES]; distances.len().div_ceil(LANES)];
        vectorised!(simd => for (vector, indices) in indices.iter_mut().enumerate() {
            let colours = Colours::of(simd, points, vector * LANES);
            let (mut nearest, mut least) = (u32x8::splat(simd, 0), f32x8::splat(simd, f32::MAX));
            for (index, cluster) in (0..).zip(&self.0) {
                let distance = colours.squared_distance(Colours::all(simd, cluster.centre));
                nearest = distance.simd_lt(least).select(u32x8::splat(simd, index), nearest);
                least = least.min(distance);
            }
            nearest.store_array(indices);
            store(least, &mut distances[vector * LANES..]);
        });
        indices.into_flattened().into_iter().map(|index| index as usize).zip(distances)
    }

    fn settled(&self, points: &Planes) -> Self {
        let mut sums = vec![([0.0f32; 3], 0.0f32, 0.0f32); self.0.len()];
        for (number, (index, squared)) in self.nearest(points).enumerate() {
            let point = colour_at(points, number);
            let (sum, count, squares) = &mut sums[index];
            (*sum, *count, *squares) =
                ([sum[0] + point[0], sum[1] + point[1], sum[2] + point[2]], *count + 1.0, *squares + squared);
        }
        let cluster = |((sum, count, squares), old): ((Colour, f32, f32), &Cluster)| {
            let centre = sum.map(|total| total / count);
            let variance = (squares / count - squared_distance(centre, old.centre)).max(0.0);
            (count > 0.0).then_some(Cluster { centre, weight: count / points[0].len() as f32, variance })
        };
        Self(sums.into_iter().zip(&self.0).filter_map(cluster).collect())
    }

    /// No cluster is narrower than `blur`.
    pub fn density(&self, blur: f32) -> Density {
        let peak = |cluster: &Cluster| {
            let sharpness = (blur * blur + 2.0 * cluster.variance).recip();
            Peak { centre: cluster.centre, sharpness, height: cluster.weight * blur * sharpness.sqrt() }
        };
        Density(self.0.iter().map(peak).collect())
    }
}

/// How common each colour is in a palette, from 0 to the sum of its weights.
#[derive(Clone, Debug, Default)]
pub(super) struct Density(Vec<Peak>);

#[derive(Clone, Copy, Debug)]
struct Peak {
    centre: Colour,
    sharpness: f32,
    height: f32,
}

impl Density {
    #[inline(always)]
    pub fn at<S: Simd>(&self, simd: S, colours: Colours<S>) -> f32x8<S> {
        let mut density = f32x8::splat(simd, 0.0);
        for peak in &self.0 {
            // Student's t, since light and blur take a colour far from its usual value.
            let distance = colours.squared_distance(Colours::all(simd, peak.centre));
            density += peak.height / squared(distance * peak.sharpness + 1.0);
        }
        density
    }

    pub fn of(&self, colours: &Planes) -> Vec<f32> {
        let mut densities = vec![0.0; colours[0].len()];
        vectorised!(simd => for (vector, out) in densities.chunks_mut(LANES).enumerate() {
            store(self.at(simd, Colours::of(simd, colours, vector * LANES)), out);
        });
        densities
    }
}

#[inline(always)]
pub(super) fn colour_at([a, b, c]: &Planes, index: usize) -> Colour {
    [a[index], b[index], c[index]]
}

pub(super) fn planes_of(colours: impl ExactSizeIterator<Item = Colour>) -> Planes {
    let [mut a, mut b, mut c] = [(); 3].map(|()| vec![0.0; colours.len()]);
    for (((a, b), c), colour) in a.iter_mut().zip(&mut b).zip(&mut c).zip(colours) {
        [*a, *b, *c] = colour;
    }
    [a, b, c]
}
