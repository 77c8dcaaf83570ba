//! What one clip's object looks like to the network: a ridge regression that peaks at its centre.

use crate::math::geometry::{Vec2, disc_points, rotation};
use crate::math::statistics::{best_by, evenly, median};
use crate::measurement::Measurement;
use crate::vision::network::{CHANNELS, Cells, Crop, dot, products};
use crate::vision::scene::View;
use nalgebra::{DMatrix, DVector};
use rayon::prelude::*;

/// In pixels of a crop: the side of one, the square root of the object's area in it, and the step between its cells.
const SIDE: usize = 80;
const OBJECT: f64 = 22.0;
const STRIDE: usize = 8;
/// How many crops show the object, and how many show what else there is.
const EXAMPLES: (usize, usize) = (14, 10);
const PENALTY: f64 = 2e-4;
/// A whole picture is searched if it has at most this many pixels when the object has its size in a crop.
const MOST_PIXELS: f64 = 80_000.0;

pub(crate) struct Looks {
    /// The last is the bias.
    weights: Vec<f32>,
}

/// How much each cell of a crop looks like the middle of the object. That is 1 for a usual one of its examples.
pub(crate) struct Response {
    cells: Cells,
    values: Vec<f32>,
}

impl Looks {
    /// From the object and from other things, each with the index of its picture. None without the object.
    pub fn learn(views: &[View], objects: &[(usize, Measurement)], others: &[(usize, Vec2)]) -> Option<Self> {
        let usual = median(objects.iter().map(|(_, seen)| seen.body()))?;
        let shifts: Vec<Vec2> = disc_points(EXAMPLES.0, 0.0..0.8).collect();
        let example = |index: usize| {
            let (view, seen) = &objects[index * objects.len() / EXAMPLES.0];
            let (zoom, turn) = ([1.0, 0.8, 1.25][index % 3], [0.0, 0.3, 0.0, -0.3][index % 4]);
            let step = rotation(turn) * zoom * seen.body() / OBJECT;
            (*view, Crop { centre: seen.position + shifts[index] * seen.body(), step })
        };
        let size = views[0].scene.size;
        let strewn = disc_points(EXAMPLES.1, 0.0..0.5).map(|offset| offset.add_scalar(0.5).component_mul(&size));
        let strewn = strewn.zip(objects.iter().cycle()).map(|(at, (view, _))| (*view, at));
        let elsewhere = evenly(others.len(), EXAMPLES.1 - 3).map(|index| others[index]).chain(strewn).take(EXAMPLES.1);
        let elsewhere = elsewhere.map(|(view, at)| (view, Crop::upright(at, usual / OBJECT)));
        let crops: Vec<_> = (0..EXAMPLES.0).map(example).chain(elsewhere).collect();
        let cells: Vec<Cells> =
            crops.par_iter().map(|&(view, crop)| Cells::of(&views[view], crop, [SIDE; 2], STRIDE)).collect();

        let targets = crops.iter().zip(&cells).flat_map(|(&(view, _), cells)| {
            (0..cells.descriptors.len()).map(move |index| {
                let bump = |(_, seen): &(usize, Measurement)| {
                    (-3.5 * (cells.in_frame(cells.cell(index)) - seen.position).norm_squared() / seen.area).exp() as f32
                };
                objects.iter().filter(|own| own.0 == view).map(bump).fold(0.0, f32::max)
            })
        });
        let mut looks = Self { weights: ridge(&cells, &Vec::from_iter(targets))? };
        let at_centre = |(index, cells): (usize, Cells)| {
            f64::from(looks.response(cells).at(objects[index * objects.len() / EXAMPLES.0].1.position))
        };
        let usual = median(cells.into_iter().take(EXAMPLES.0).enumerate().map(at_centre))?.max(1e-3) as f32;
        looks.weights.iter_mut().for_each(|weight| *weight /= usual);
        Some(looks)
    }

    fn response(&self, cells: Cells) -> Response {
        let values = cells.descriptors.iter().map(|own| dot(own, &self.weights[..CHANNELS]) + self.weights[CHANNELS]);
        Response { values: values.collect(), cells }
    }

    /// Around a place, for an object whose area is the square of `size`.
    pub fn around(&self, view: &View, place: Vec2, size: f64) -> Response {
        self.response(Cells::of(view, Crop::upright(place, size / OBJECT), [SIDE; 2], STRIDE))
    }

    /// None for an object that is too small for that to be quick. Change and colour find such a thing.
    pub fn everywhere(&self, view: &View, size: f64) -> Option<Response> {
        let (picture, step) = (view.scene.size, size / OBJECT);
        let sides = (picture / step / 16.0).map(|cells| 16 * (cells.ceil() as usize).max(1));
        let crop = Crop::upright(picture.add_scalar(-1.0) / 2.0, step);
        (sides.cast::<f64>().product() <= MOST_PIXELS)
            .then(|| self.response(Cells::of(view, crop, sides.into(), STRIDE)))
    }
}

/// w = (XᵀDX + λI)⁻¹ XᵀDy, where D lets the few cells on the object count for more.
fn ridge(crops: &[Cells], targets: &[f32]) -> Option<Vec<f32>> {
    let roots: Vec<f32> = targets.iter().map(|target| (1.0 + 3.0 * target).sqrt()).collect();
    let (count, mut columns) = (targets.len(), vec![0.0; CHANNELS * targets.len()]);
    for (row, (descriptor, root)) in crops.iter().flat_map(|cells| &cells.descriptors).zip(&roots).enumerate() {
        descriptor.iter().enumerate().for_each(|(column, value)| columns[column * count + row] = value * root);
    }
    columns.extend(&roots);
    let weighted: Vec<f32> = targets.iter().zip(&roots).map(|(target, root)| target * root).collect();
    let mut normal = DMatrix::from_vec(CHANNELS + 1, CHANNELS + 1, products(&columns, &columns, count)).cast::<f64>();
    normal.set_diagonal(&normal.diagonal().add_scalar(PENALTY * count as f64));
    let right = DVector::from_vec(products(&columns, &weighted, count)).cast::<f64>();
    Some(normal.cholesky()?.solve(&right).iter().map(|&weight| weight as f32).collect())
}

impl Response {
    pub fn at(&self, place: Vec2) -> f32 {
        self.cells.interpolated(&self.values, place)
    }

    /// Whether a place is well within the crop.
    pub fn covers(&self, place: Vec2) -> bool {
        let at = self.cells.in_cells(place);
        at.min() >= 1.0 && at.x <= self.cells.columns as f64 - 2.0 && at.y <= self.cells.rows as f64 - 2.0
    }

    /// The centre of the highest peak. Each cell's height is weighed by a Gaussian about `near`, of `reach` pixels.
    pub fn peak(&self, near: Vec2, reach: f64) -> Vec2 {
        let (cells, all) = (&self.cells, 0..self.values.len());
        let nearness =
            |index: usize| (-0.5 * (cells.in_frame(cells.cell(index)) - near).norm_squared() / reach.powi(2)).exp();
        let top = best_by(all.clone(), |&index| f64::from(self.values[index].max(1e-3)) * nearness(index)).unwrap_or(0);
        let weight = |index: usize| f64::from(self.values[index] - self.values[top] / 2.0).max(1e-6);
        let around = all.filter(|&index| (cells.cell(index) - cells.cell(top)).norm() < 2.3);
        cells.in_frame(
            around.clone().map(|index| cells.cell(index) * weight(index)).sum::<Vec2>()
                / around.map(weight).sum::<f64>(),
        )
    }
}
