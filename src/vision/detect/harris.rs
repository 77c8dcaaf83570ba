//! The `harris` detector: the strongest corner inside the gate, refined below a pixel.

use super::followers::{Follower, Seed};
use super::{Blobs, Detector, Motion};
use crate::math::geometry::{Rect, Vec2};
use crate::math::statistics::best_by;
use crate::measurement::{Detail, Detection, Measurement, SearchRegion};
use crate::settings::Target;
use crate::vision::raster::{Grey, Picture, luma};
use crate::vision::scene::View;
use anyhow::Result;
use opencv::core::{Mat, Point2f, Size, TermCriteria, TermCriteria_COUNT, TermCriteria_EPS, Vector};
use opencv::imgproc;
use opencv::prelude::*;

/// Half the side of the patch by which a corner is recognised.
const RADIUS: usize = 5;
/// The response of a corner with a contrast of about ten grey levels.
const FAINTEST: f32 = 1e-7;
/// The response goes with the fourth power of contrast, so this share of the usual one is about half the contrast.
const FADED: f32 = 0.05;
/// The correlation that a corner must have with the one being followed, so that a wide gate does not take another.
const ALIKE: f32 = 0.6;
/// How far from `--point` its corner may be, in pixels.
const POINTING_ERROR: f64 = 6.0;
const WIDEST_REACH: f64 = 250.0;

struct Corner {
    position: Vec2,
    response: f32,
    /// The pixels around it, with no mean and a length of one.
    patch: Vec<f32>,
}

/// The local maxima of the Harris response near a place, the strongest first.
fn corners(picture: Picture, centre: Vec2, reach: Vec2, least: f32) -> Result<Vec<Corner>> {
    const MOST: usize = 200;
    let margin = RADIUS + 3;
    let span = |axis: usize, limit: usize| {
        let edge =
            |sign: f64| (centre[axis] + sign * (reach[axis] + margin as f64 + 2.0)).clamp(0.0, limit as f64) as usize;
        edge(-1.0)..edge(1.0)
    };
    let (columns, rows) = (span(0, picture.width), span(1, picture.height));
    if columns.len().min(rows.len()) <= 2 * margin {
        return Ok(Vec::new());
    }
    let data = rows.clone().flat_map(|y| &picture.row(y)[columns.clone()]).map(|&pixel| luma(pixel)).collect();
    let grey = Grey { width: columns.len(), height: rows.len(), data };
    let mut harris = Mat::default();
    imgproc::corner_harris_def(&grey.mat()?, &mut harris, 3, 3, 0.04)?;
    let (response, width) = (harris.data_typed::<f32>()?, grey.width);
    let square = |x: usize, y: usize, radius: usize| {
        (y - radius..=y + radius).flat_map(move |y| (x - radius..=x + radius).map(move |x| y * width + x))
    };
    let inner = (RADIUS..grey.height - RADIUS)
        .flat_map(|y| (RADIUS..width - RADIUS).map(move |x| (response[y * width + x], x, y)));
    let mut peaks: Vec<_> =
        inner.filter(|&(own, x, y)| own >= least && square(x, y, 1).all(|other| response[other] <= own)).collect();
    peaks.sort_by(|a, b| b.0.total_cmp(&a.0));
    peaks.truncate(MOST);
    // The response peaks a pixel or so inside a corner. This moves it to where the edges meet.
    let mut refined: Vector<Point2f> = peaks.iter().map(|&(_, x, y)| Point2f::new(x as f32, y as f32)).collect();
    if !peaks.is_empty() {
        let stop = TermCriteria::new(TermCriteria_COUNT + TermCriteria_EPS, 20, 0.01)?;
        imgproc::corner_sub_pix(&grey.mat()?, &mut refined, Size::new(4, 4), Size::new(-1, -1), stop)?;
    }
    let corner = |(&(response, x, y), at): (&(f32, usize, usize), Point2f)| {
        let patch =
            nalgebra::DVector::from_vec(square(x, y, RADIUS).map(|index| f32::from(grey.data[index])).collect());
        let position = Vec2::new(columns.start as f64 + f64::from(at.x), rows.start as f64 + f64::from(at.y));
        Corner { position, response, patch: patch.add_scalar(-patch.mean()).normalize().as_slice().to_vec() }
    };
    Ok(peaks.iter().zip(refined).map(corner).collect())
}

pub(crate) struct Harris {
    usual: Corner,
}

impl Harris {
    /// Starts on the strongest corner of a box that `accepts` allows, if there is one.
    fn on_corner(view: &View, rect: &Rect, accepts: impl Fn(Vec2) -> bool) -> Result<Option<(Self, Measurement)>> {
        let found = corners(view.picture, rect.centre(), rect.size() / 2.0, FAINTEST)?;
        let strongest =
            best_by(found.into_iter().filter(|corner| accepts(corner.position)), |corner| corner.response.into());
        Ok(strongest.map(|corner| (measurement(&corner), corner)).map(|(first, usual)| (Self { usual }, first)))
    }
}

fn measurement(corner: &Corner) -> Measurement {
    Measurement::new(corner.position, Vec2::repeat((2 * RADIUS + 1) as f64))
}

impl Follower for Harris {
    fn start(view: &View, seed: &Seed) -> Result<Option<(Self, Measurement)>> {
        let rect = match seed.target {
            Target::Box(rect) => rect,
            Target::Point(point) => Rect::around(point, Vec2::repeat(2.0 * POINTING_ERROR)),
        };
        Self::on_corner(view, &rect, |corner| rect.contains(corner))
    }

    fn follow(&mut self, view: &View, region: &SearchRegion) -> Result<Option<(Measurement, Detail)>> {
        let (usual, reach) = (&mut self.usual, region.gate.reach().inf(&Vec2::repeat(WIDEST_REACH)));
        let found = corners(view.picture, region.gate.centre, reach, FAINTEST.max(FADED * usual.response))?;
        let is_alike = |corner: &Corner| corner.patch.iter().zip(&usual.patch).map(|(a, b)| a * b).sum::<f32>() > ALIKE;
        let Some(corner) = found.iter().find(|corner| region.gate.contains(corner.position) && is_alike(corner)) else {
            return Ok(None);
        };
        usual.response += 0.1 * (corner.response - usual.response);
        usual.patch.iter_mut().zip(&corner.patch).for_each(|(old, new)| *old += 0.15 * (new - *old));
        Ok(Some((measurement(corner), Detail::None)))
    }
}

/// With no mark: waits for the most prominent thing that moves, and follows its best corner.
pub(crate) struct MovingCorner {
    blobs: Blobs<Motion>,
    harris: Option<Harris>,
}

impl MovingCorner {
    pub fn new(blobs: Blobs<Motion>) -> Self {
        Self { blobs, harris: None }
    }
}

impl Detector for MovingCorner {
    fn detect(&mut self, view: &View, regions: &[SearchRegion]) -> Result<Vec<Detection>> {
        let mut seen = None;
        if let Some((harris, region)) = self.harris.as_mut().zip(regions.first()) {
            seen = harris.follow(view, region)?.map(|(measurement, _)| measurement);
        } else if let Some((rect, pixels)) = self.blobs.main_object(view)? {
            let is_on_it =
                |corner: Vec2| pixels.iter().any(|pixel| (pixel - corner).norm() < 2.0 + rect.size().max() / 100.0);
            (self.harris, seen) = Harris::on_corner(view, &rect, is_on_it)?.unzip();
        }
        Ok(seen.into_iter().map(|seen| Detection { identity: Some(0), ..seen.into() }).collect())
    }
}
