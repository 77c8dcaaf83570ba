//! An animal's body without its tail, as the ellipse that lies along its heading and fills its box.

use crate::math::geometry::Vec2;
use crate::math::statistics::{median, round_to};
use crate::trajectory::{Point, Track};

/// An ellipse's squared half axes add up to this, however it is turned.
fn squared_halves(point: &Point) -> f64 {
    point.size().norm_squared() / 4.0
}

/// None without headings.
pub(super) fn half_width(track: &Track) -> Option<f64> {
    // A box tells length from width only while the body lies nearly along one of its sides.
    let squared = |point: &Point| {
        let upright = Some((2.0 * point.heading?).cos()).filter(|own| own.abs() > 0.5)?;
        Some((squared_halves(point) - ((point.w * point.w - point.h * point.h) / (4.0 * upright)).max(0.0)) / 2.0)
    };
    let of_a_mouse =
        || median(track.points.iter().filter(|own| own.heading.is_some()).map(|own| squared_halves(own) / 6.0));
    median(track.points.iter().filter_map(squared)).filter(|&own| own > 0.0).or_else(of_a_mouse).map(f64::sqrt)
}

pub(crate) fn place_noses(track: &mut Track) {
    let Some(half_width) = half_width(track) else { return };
    for point in &mut track.points {
        let half_length = (squared_halves(point) - half_width * half_width).max(squared_halves(point) / 2.0).sqrt();
        let nose = point.heading.map(|angle| point.position() + half_length * Vec2::new(angle.cos(), angle.sin()));
        point.nose = nose.map(|at| at.map(|own| round_to(own, 2) as f32).into());
    }
}
