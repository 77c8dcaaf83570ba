//! The `features` detector: interest points that move unlike the picture around them, followed by optical flow.

use super::Detector;
use crate::math::assignment::Grid;
use crate::math::geometry::{Affine, Ellipse, Vec2};
use crate::math::statistics::median;
use crate::measurement::{Detail, Detection, Measurement, SearchRegion};
use crate::vision::raster::{Coarse, Grey, luma};
use crate::vision::raster::{Pyramid, Search, flow, interest_points};
use crate::vision::scene::View;
use anyhow::Result;

const MOST_PIXELS: usize = 320_000;
/// About this many cells, with a point each, cover the picture.
const CELLS: usize = 900;
const SEARCH: Search = Search { window: 9, levels: 3 };
/// In pixels of the shrunk picture: how far a point may land from itself when followed there and back,
const ROUND_TRIP: f64 = 0.5;
/// and how much its flow must differ from that around it.
const LEAST_MOTION: f64 = 0.3;
/// The most that a point's surroundings may change in a frame, in grey levels and as a share of their contrast.
const MOST_CHANGE: (f64, f64) = (4.0, 0.35);
/// The correlation that they must keep with how they first looked, or the point has crept onto something else.
const STILL_ALIKE: f64 = 0.9;
const LEAST_ROUNDNESS: f64 = 0.45;
/// A point that has moved with the background for this many frames is dropped.
const PATIENCE: u32 = 3;

struct Followed {
    number: Option<usize>,
    position: Vec2,
    step: Vec2,
    idle: u32,
    /// The sum of its steps, less those of the picture around it.
    travel: Vec2,
    /// Its first surroundings, with no mean and a length of one.
    first_look: Option<nalgebra::DVector<f64>>,
}

#[derive(Default)]
pub(crate) struct Features {
    previous: Option<Grey>,
    followed: Vec<Followed>,
    numbered: usize,
    /// The background's last step at the middle of the picture.
    pan: Vec2,
}

/// A measurement's strength is how far its point has been from where the background would have taken it.
impl Detector for Features {
    fn detect(&mut self, view: &View, _: &[SearchRegion]) -> Result<Vec<Detection>> {
        let picture = view.picture;
        let factor = Coarse::factor_for(picture, MOST_PIXELS);
        let grey = Coarse::of(picture, factor).mapped(luma);
        let Some(previous) = self.previous.replace(grey.clone()) else { return Ok(Vec::new()) };
        let cell = ((grey.data.len() / CELLS) as f64).sqrt().max(8.0);
        let taken = Grid::new(self.followed.iter().map(|point| point.position));
        let fresh = interest_points(&previous, cell as usize, 0)
            .into_iter()
            .filter(|&point| taken.near(point, Vec2::repeat(cell / 2.0)).next().is_none());
        let mut points = std::mem::take(&mut self.followed);
        points.extend(fresh.map(|position| Followed {
            number: None,
            position,
            step: self.pan,
            idle: 0,
            travel: Vec2::zeros(),
            first_look: None,
        }));

        let moved = track(&previous, &grey, points)?;
        let pairs: Vec<_> = moved.iter().map(|point| (point.position - point.step, point.position)).collect();
        let camera = Affine::consensus(&pairs, grey.width, grey.height).unwrap_or_default();
        let middle = Vec2::new(grey.width as f64, grey.height as f64) / 2.0;
        self.pan = camera.apply(middle) - middle;
        let around = flow_around(&pairs, &camera, middle * 2.0, cell);

        let enlarged = |point: Vec2| (point.add_scalar(0.5) * factor as f64).add_scalar(-0.5);
        let mut found = Vec::new();
        for (mut point, (from, to)) in moved.into_iter().zip(pairs) {
            let own_motion = to - camera.apply(from) - around(from);
            point.idle = if own_motion.norm() < LEAST_MOTION { point.idle + 1 } else { 0 };
            if point.idle > if point.number.is_some() { PATIENCE } else { 0 } {
                continue;
            }
            let origin = point.number.is_none().then(|| enlarged(from));
            self.numbered += usize::from(origin.is_some());
            let number = *point.number.get_or_insert(self.numbered);
            point.travel += own_motion * factor as f64;
            let measurement =
                Measurement { strength: point.travel.norm(), ..Measurement::new(enlarged(to), Vec2::zeros()) };
            found.push(Detection {
                measurement,
                identity: Some(number),
                detail: origin.map_or(Detail::None, Detail::CameFrom),
            });
            self.followed.push(point);
        }
        Ok(found)
    }
}

/// Predicts each point by its last step and searches near there. Points that do not check out are dropped.
fn track(from: &Grey, to: &Grey, points: Vec<Followed>) -> Result<Vec<Followed>> {
    let starts: Vec<Vec2> = points.iter().map(|point| point.position).collect();
    let guesses: Vec<Vec2> = points.iter().map(|point| point.position + point.step).collect();
    let there = flow(&Pyramid::of(from, SEARCH)?, to, &starts, &guesses)?;
    let ends: Vec<Vec2> = there.iter().zip(&guesses).map(|(found, guess)| found.unwrap_or(*guess)).collect();
    let back = flow(&Pyramid::of(to, Search { levels: 1, ..SEARCH })?, from, &ends, &starts)?;
    let checked = points.into_iter().zip(there.into_iter().zip(back)).filter_map(|(point, (end, back))| {
        let (end, back) = (end?, back?);
        let (before, after) = (surroundings(from, point.position)?, surroundings(to, end)?);
        // A point on an occluding edge slides with neither side, and its surroundings keep changing.
        let (change, contrast) = (&after - &before, before.add_scalar(-before.mean()));
        let holds = change.add_scalar(-change.mean()).norm()
            < (MOST_CHANGE.0 * (before.len() as f64).sqrt()).max(MOST_CHANGE.1 * contrast.norm());
        if point.first_look.is_none() && !is_corner(&before) {
            return None;
        }
        let first_look = point.first_look.unwrap_or_else(|| contrast.normalize());
        let is_same = first_look.dot(&after.add_scalar(-after.mean()).normalize()) > STILL_ALIKE;
        let followed = Followed { position: end, step: end - point.position, first_look: Some(first_look), ..point };
        (holds && is_same && (back - point.position).norm() < ROUND_TRIP).then_some(followed)
    });
    Ok(checked.collect())
}

/// Whether a window changes in two directions. Beside a moving edge, flow is the edge's across it and the background's along.
fn is_corner(window: &nalgebra::DVector<f64>) -> bool {
    let side = SEARCH.window as usize;
    let inner = (0..side * (side - 1)).filter(|index| index % side < side - 1);
    let slopes = inner.map(|index| Vec2::new(window[index + 1] - window[index], window[index + side] - window[index]));
    let shape = Ellipse::of(&slopes.map(|slope| slope * slope.transpose()).sum());
    shape.minor > LEAST_ROUNDNESS * shape.major
}

/// The window around a point, interpolated. None at the edge of the picture.
fn surroundings(image: &Grey, at: Vec2) -> Option<nalgebra::DVector<f64>> {
    let side = SEARCH.window as usize;
    let corner = at.add_scalar(-((side / 2) as f64));
    let (left, top, share) = (corner.x as usize, corner.y as usize, corner.map(f64::fract));
    let level = |index: usize, _| {
        let across = |y: usize| {
            f64::from(image.at(left + index % side, y)) * (1.0 - share.x)
                + f64::from(image.at(left + index % side + 1, y)) * share.x
        };
        across(top + index / side) * (1.0 - share.y) + across(top + index / side + 1) * share.y
    };
    (corner.min() >= 0.0 && left + side < image.width && top + side < image.height)
        .then(|| nalgebra::DVector::from_fn(side * side, level))
}

/// What the flow near a place has beyond the camera's, as near things have under a moving camera.
///
/// It is the median over a wide neighbourhood, and zero where that has so few points that they may all be one object's.
fn flow_around(pairs: &[(Vec2, Vec2)], camera: &Affine, size: Vec2, cell: f64) -> impl Fn(Vec2) -> Vec2 + use<> {
    const PARTS: usize = 6;
    let (grid, reach) = (Grid::new(pairs.iter().map(|pair| pair.0)), size / 3.0);
    let of_part = |part: usize| {
        let centre =
            Vec2::new((part % PARTS) as f64, (part / PARTS) as f64).add_scalar(0.5).component_mul(&size) / PARTS as f64;
        let centre = centre.sup(&reach).inf(&(size - reach));
        let beyond: Vec<Vec2> =
            grid.near(centre, reach).map(|index| pairs[index].1 - camera.apply(pairs[index].0)).collect();
        let is_dense = beyond.len() as f64 > 0.6 * 4.0 * reach.product() / (cell * cell);
        Vec2::from_fn(|axis, _| median(beyond.iter().map(|step| step[axis])).filter(|_| is_dense).unwrap_or(0.0))
    };
    let parts: Vec<Vec2> = (0..PARTS * PARTS).map(of_part).collect();
    move |at| {
        let [column, row] = [0, 1].map(|axis| ((at[axis] / size[axis] * PARTS as f64) as usize).min(PARTS - 1));
        parts[row * PARTS + column]
    }
}
