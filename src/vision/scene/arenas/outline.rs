//! The outline of a compartment, and the plain shape that fits it.

use crate::math::geometry::{Ellipse, Mat2, Rect, Vec2};
use crate::math::statistics::{best_by, round_to};
use crate::settings::Shape;
use crate::vision::raster::{Grey, Window};
use anyhow::Result;
use opencv::core::{self, Mat, Point, Scalar, Vector};
use opencv::imgproc;
use std::f64::consts::PI;

/// A tube or a lane is at least this many times as long as it is wide.
const LONG: f64 = 3.0;
/// Alike outlines differ by less than these logarithms in width, and in the length of a tube, whose plugs vary.
const ALIKE: (f64, f64) = (0.22, 0.36);
/// And by less than this share of the ellipse that they fill, which tells a disc from a star.
const ALIKE_FULLNESS: f64 = 0.1;
/// An outline is taken for a hull, a circle or a box if it fills this share of one.
const FILLS: [f64; 3] = [0.8, 0.9, 0.87];

#[derive(Clone)]
pub(super) struct Outline {
    pub corners: Vec<Vec2>,
    pub centre: Vec2,
    pub area: f64,
    pub spread: Ellipse,
    pub bounds: Rect,
}

impl Outline {
    /// None if the corners enclose nothing.
    pub fn new(corners: Vec<Vec2>) -> Option<Self> {
        // The moments of a polygon, by Green's theorem.
        let (origin, mut area, mut first, mut second) = (*corners.first()?, 0.0, Vec2::zeros(), Mat2::zeros());
        for (a, b) in sides(&corners).map(|(a, b)| (a - origin, b - origin)) {
            let share = a.perp(&b) / 2.0;
            area += share;
            first += (a + b) * share / 3.0;
            second += (a * a.transpose() + b * b.transpose() + (a + b) * (a + b).transpose()) * share / 12.0;
        }
        let (centre, (low, high)) = (first / area, extent(&corners, &Mat2::identity()));
        (area.abs() >= 1.0).then(|| Self {
            spread: Ellipse::of(&(second / area - centre * centre.transpose())),
            centre: origin + centre,
            area: area.abs(),
            bounds: Rect::around((low + high) / 2.0, high - low),
            corners,
        })
    }

    /// The box between two corners in a frame whose axes are the columns of `axes`.
    pub fn of_box(low: Vec2, high: Vec2, axes: &Mat2) -> Option<Self> {
        Self::new([low, Vec2::new(high.x, low.y), high, Vec2::new(low.x, high.y)].map(|at| axes * at).to_vec())
    }

    pub fn mapped(&self, map: impl Fn(Vec2) -> Vec2) -> Self {
        Self::new(self.corners.iter().copied().map(map).collect()).unwrap_or_else(|| self.clone())
    }

    /// Exact for a disc, and near enough for a box.
    pub fn width(&self) -> f64 {
        4.0 * self.spread.minor
    }

    pub fn is_long(&self) -> bool {
        self.spread.major > LONG * self.spread.minor
    }

    /// 0 for the same shape and size, and 1 where two stop being of one kind.
    pub fn unlikeness(&self, other: &Self) -> f64 {
        let fullness = |own: &Self| own.area / (4.0 * PI * own.spread.major * own.spread.minor);
        let length = (self.spread.major / other.spread.major).ln() / if self.is_long() { ALIKE.1 } else { ALIKE.0 };
        let width = (self.spread.minor / other.spread.minor).ln() / ALIKE.0;
        length.abs().max(width.abs()).max((fullness(self) - fullness(other)).abs() / ALIKE_FULLNESS)
    }

    pub fn contains(&self, point: Vec2) -> bool {
        let crosses = |(a, b): &(Vec2, Vec2)| {
            (a.y > point.y) != (b.y > point.y) && point.x < a.x + (b.x - a.x) * (point.y - a.y) / (b.y - a.y)
        };
        self.bounds.contains(point) && sides(&self.corners).filter(crosses).count() % 2 == 1
    }

    /// Points along it, about a pixel apart.
    pub fn points(&self) -> impl Iterator<Item = Vec2> {
        sides(&self.corners).flat_map(|(a, b)| {
            let steps = (b - a).norm().ceil();
            (0..steps as usize).map(move |step| a.lerp(&b, step as f64 / steps))
        })
    }

    /// A circle, a box or a polygon of few corners. Animals and dirt at the wall bite into an outline, so bays are closed.
    pub fn shape(&self) -> Shape {
        let hull = Self::new(convex_hull(&self.corners)).unwrap_or_else(|| self.clone());
        let rounded = |at: Vec2| at.map(|value| round_to(value, 1));
        let polygon = |corners: Vec<Vec2>| Shape::Polygon(corners.into_iter().map(rounded).collect());
        if self.area < FILLS[0] * hull.area && !self.is_long() {
            return polygon(simplified(&self.corners, 0.03 * self.width()));
        }
        let farthest = hull.corners.iter().map(|corner| (corner - hull.centre).norm()).fold(0.0, f64::max);
        if hull.area > FILLS[1] * PI * farthest * farthest {
            let radius = round_to((hull.area / PI).sqrt().midpoint(farthest), 1);
            return Shape::Circle { centre: rounded(hull.centre), radius };
        }
        polygon(match hull.tightest_box().filter(|own| self.is_long() || hull.area > FILLS[2] * own.area) {
            Some(tightest) => tightest.corners,
            None => simplified(&hull.corners, 0.015 * self.width()),
        })
    }

    /// Of a convex outline, one of whose sides it shares.
    fn tightest_box(&self) -> Option<Self> {
        let along = |(a, b): (Vec2, Vec2)| {
            let axes = crate::math::geometry::rotation((b.y - a.y).atan2(b.x - a.x));
            let (low, high) = extent(&self.corners, &axes);
            Self::of_box(low, high, &axes)
        };
        best_by(sides(&self.corners).filter_map(along), |own| -own.area)
    }
}

fn sides(corners: &[Vec2]) -> impl Iterator<Item = (Vec2, Vec2)> {
    corners.iter().copied().zip(corners.iter().copied().cycle().skip(1))
}

/// The least and the greatest coordinates of some points along the columns of `axes`.
pub(super) fn extent<'a>(points: impl IntoIterator<Item = &'a Vec2>, axes: &Mat2) -> (Vec2, Vec2) {
    let far = Vec2::repeat(f64::INFINITY);
    points.into_iter().map(|at| axes.tr_mul(at)).fold((far, -far), |(low, high), at| (low.inf(&at), high.sup(&at)))
}

/// By Andrew's monotone chain. OpenCV's own is in a different module in each version.
fn convex_hull(points: &[Vec2]) -> Vec<Vec2> {
    let (mut points, mut hull) = (points.to_vec(), Vec::<Vec2>::new());
    points.sort_by(|a, b| a.x.total_cmp(&b.x).then(a.y.total_cmp(&b.y)));
    for _ in 0..2 {
        let start = hull.len();
        for &point in &points {
            while matches!(&hull[start..], [.., a, b] if (b - a).perp(&(point - a)) <= 0.0) {
                hull.pop();
            }
            hull.push(point);
        }
        hull.pop();
        points.reverse();
    }
    hull
}

/// Without the corners that lie within `tolerance` of a line between others, by Douglas and Peucker's method.
pub(super) fn simplified(corners: &[Vec2], tolerance: f64) -> Vec<Vec2> {
    let at = |index: usize| corners[index % corners.len()];
    let (mut kept, mut open) = (Vec::new(), vec![(0, corners.len())]);
    while let Some((from, to)) = open.pop() {
        let away = |&index: &usize| {
            let (side, offset) = (at(to) - at(from), at(index) - at(from));
            side.try_normalize(0.0).map_or(offset.norm(), |along| along.perp(&offset).abs())
        };
        match best_by(from + 1..to, away).filter(|index| away(index) > tolerance) {
            Some(farthest) => open.extend([(farthest, to), (from, farthest)]),
            None => kept.push(at(from)),
        }
    }
    kept
}

/// 1 where a window's pixels are in a polygon, and 0 elsewhere.
pub(super) fn filled(corners: &[Vec2], window: &Window) -> Result<Grey> {
    const FRACTION_BITS: i32 = 4;
    const FARTHEST: f64 = 1e5;
    let (width, height) = (window.columns.len() as i32, window.rows.len() as i32);
    let origin = Vec2::new(window.columns.start as f64, window.rows.start as f64);
    let fixed = |at: &Vec2| {
        let at = (at - origin).map(|value| (value.clamp(-FARTHEST, FARTHEST) * f64::from(1 << FRACTION_BITS)) as i32);
        Point::new(at.x, at.y)
    };
    let polygons = Vector::<Vector<Point>>::from_iter([corners.iter().map(fixed).collect()]);
    let mut mask = Mat::new_rows_cols_with_default(height, width, core::CV_8UC1, Scalar::default())?;
    imgproc::fill_poly(&mut mask, &polygons, Scalar::all(1.0), imgproc::LINE_8, FRACTION_BITS, Point::default())?;
    Grey::from_mat(&mask)
}
