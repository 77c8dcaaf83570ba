//! The shift, turn and zoom between two small pictures, by Gauss-Newton on their edges (Lucas and Kanade, 1981).

use crate::math::geometry::{Affine, Mat2, Vec2};
use crate::math::statistics::best_by;
use crate::vision::raster::Grey;
use nalgebra::{Matrix4, Vector4};
use opencv::core::{self, Mat, Size};
use opencv::imgproc;
use opencv::prelude::*;

/// The blurs at which the pictures are compared in turn, and the one whose loss takes the light away.
const BLURS: [f64; 2] = [3.0, 1.0];
const LIGHT_BLUR: f64 = 8.0;
/// A scene with less detail than this many grey levels has nothing for a zone to be wrong about.
const PLAIN: f64 = 0.4;
/// Two pictures are of one scene if they correlate this well, after a shift of up to this share of their size.
const ONE_SCENE: (f64, f64) = (0.5, 0.25);
/// A round pool looks the same however it is turned, so this share of the evidence speaks for no turn and no zoom.
const UNTURNED: f64 = 0.005;
const STEPS: usize = 12;

struct Edges {
    levels: Vec<f32>,
    width: usize,
    height: usize,
    /// Their root mean square, before they were scaled by it.
    strength: f64,
}

impl Edges {
    fn of(grey: &Grey, blur: f64) -> opencv::Result<Self> {
        let (mut levels, mut sharp, mut light) = (Mat::default(), Mat::default(), Mat::default());
        Mat::new_rows_cols_with_data(grey.height as i32, grey.width as i32, &grey.data)?
            .convert_to_def(&mut levels, core::CV_32F)?;
        imgproc::gaussian_blur_def(&levels, &mut sharp, Size::default(), blur)?;
        imgproc::gaussian_blur_def(&levels, &mut light, Size::default(), LIGHT_BLUR)?;
        let edges = || {
            Ok::<_, opencv::Error>(
                sharp.data_typed::<f32>()?.iter().zip(light.data_typed::<f32>()?).map(|(a, b)| a - b),
            )
        };
        let strength = (edges()?.map(|own| own * own).sum::<f32>() / grey.data.len() as f32).sqrt();
        // An animal that slept through its video must not outweigh the walls.
        let levels = edges()?.map(|own| (own / strength.max(1e-3) / 2.0).tanh()).collect();
        Ok(Self { levels, width: grey.width, height: grey.height, strength: strength.into() })
    }

    /// The level and its slope.
    fn at(&self, place: Vec2) -> Option<(f64, Vec2)> {
        let is_inside = place.min() >= 0.0 && place.x < (self.width - 1) as f64 && place.y < (self.height - 1) as f64;
        let first = is_inside.then(|| place.y as usize * self.width + place.x as usize)?;
        let [a, b, c, d] = [0, 1, self.width, self.width + 1].map(|offset| f64::from(self.levels[first + offset]));
        let (across, down) = (place.x.fract(), place.y.fract());
        let (top, bottom) = (a + (b - a) * across, c + (d - c) * across);
        Some((top + (bottom - top) * down, Vec2::new(b - a + (d - c - b + a) * down, bottom - top)))
    }

    /// Every fourth pixel, with its level.
    fn samples(&self) -> impl Iterator<Item = (Vec2, f64)> {
        let pixels = (0..self.height).step_by(2).flat_map(|y| (0..self.width).step_by(2).map(move |x| (x, y)));
        pixels.map(|(x, y)| (Vec2::new(x as f64, y as f64), self.levels[y * self.width + x].into()))
    }

    fn shift_to(&self, other: &Self) -> opencv::Result<Vec2> {
        let [own, other] = [self, other]
            .map(|own| Mat::new_rows_cols_with_data(own.height as i32, own.width as i32, &own.levels)?.try_clone());
        imgproc::phase_correlate_def(&own?, &other?).map(|shift| Vec2::new(shift.x, shift.y))
    }
}

/// None if they are not of one scene.
pub(super) fn between(from: &Grey, to: &Grey) -> Option<Affine> {
    ((from.width, from.height) == (to.width, to.height)).then_some(())?;
    let both = |blur| Some([Edges::of(from, blur).ok()?, Edges::of(to, blur).ok()?]);
    let levels = BLURS.into_iter().map(both).collect::<Option<Vec<_>>>()?;
    let ([own, other], middle) = (levels.last()?, Vec2::new(from.width as f64, from.height as f64) / 2.0);
    if own.strength.max(other.strength) < PLAIN {
        return Some(Affine::default());
    }
    // The shift, and how far the zoom and the turn move a corner.
    let map_of = |terms: Vector4<f64>| {
        let change = Mat2::new(terms.z, -terms.w, terms.w, terms.z) / middle.norm();
        Affine::new(Mat2::identity() + change, terms.xy() - change * middle)
    };
    let step = |terms: Vector4<f64>, [own, other]: &[Edges; 2]| {
        let (map, mut normal, mut right) = (map_of(terms), Matrix4::<f64>::zeros(), Vector4::zeros());
        for (place, level, (seen, slope)) in
            own.samples().filter_map(|(at, level)| Some((at, level, other.at(map.apply(at))?)))
        {
            let (arm, miss) = ((place - middle) / middle.norm(), level - seen);
            let (basis, weight) =
                (Vector4::new(slope.x, slope.y, slope.dot(&arm), arm.perp(&slope)), 1.0 / (1.0 + 9.0 * miss * miss));
            (normal, right) = (normal + weight * basis * basis.transpose(), right + weight * miss * basis);
        }
        let prior =
            Matrix4::from_diagonal(&Vector4::new(0.0, 0.0, 1.0, 1.0)) * UNTURNED * normal.m11.midpoint(normal.m22);
        (normal + prior).try_inverse().map_or(terms, |gain| terms + gain * (right - prior * terms))
    };
    let likeness = |map: &Affine| {
        let pairs = own.samples().filter_map(|(at, level)| Some((level, other.at(map.apply(at))?.0)));
        let [both, first, second] =
            pairs.fold([0.0; 3], |sums, (a, b)| [sums[0] + a * b, sums[1] + a * a, sums[2] + b * b]);
        both / (first * second).sqrt()
    };
    let refined =
        |shift: Vec2| map_of(levels.iter().flat_map(|own| [own; STEPS]).fold(shift.push(0.0).push(0.0), step));
    let starts = [Vec2::zeros()].into_iter().chain(own.shift_to(other).ok().filter(|shift| shift.norm() > 2.0));
    let reach = |map: &Affine| map.shift_at(middle).norm() / (2.0 * middle.max());
    // Among the repeats of a pattern, the nearest is the likeliest.
    best_by(starts.map(refined), |map| likeness(map) - reach(map))
        .filter(|map| likeness(map) > ONE_SCENE.0 && reach(map) < ONE_SCENE.1)
}
