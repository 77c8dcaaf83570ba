//! Interest points by Moravec's operator, and their optical flow.

use crate::math::geometry::Vec2;
use crate::vision::raster::Grey;
use anyhow::Result;
use opencv::core::{
    BORDER_CONSTANT, BORDER_REFLECT_101, Mat, Point2f, Size, TermCriteria, TermCriteria_COUNT, TermCriteria_EPS, Vector,
};
use opencv::video;
use std::sync::{Mutex, PoisonError};

/// Half the side of Moravec's window.
const RADIUS: usize = 2;
/// The least root mean square change, in grey levels, that makes a point interesting, and that will do in a plain scene.
const LEAST_CHANGE: [u32; 2] = [3, 1];

/// The least squared change of the window around each pixel, over shifts in four directions.
#[multiversion::multiversion(targets("x86_64+avx2"))]
fn moravec(image: &Grey) -> Vec<u32> {
    let (width, length) = (image.width, image.data.len());
    let (mut interest, mut change, mut sums) = (vec![u32::MAX; length], vec![0; length], vec![0; length]);
    for shift in [1, width - 1, width, width + 1] {
        for ((change, &a), &b) in change.iter_mut().zip(&image.data).zip(&image.data[shift..]) {
            *change = u32::from(a.abs_diff(b)).pow(2);
        }
        for stride in [1, width] {
            let count = length - 2 * RADIUS * stride;
            let terms: [_; 2 * RADIUS + 1] = std::array::from_fn(|offset| &change[offset * stride..][..count]);
            for (index, sum) in sums[RADIUS * stride..][..count].iter_mut().enumerate() {
                *sum = terms.iter().map(|term| term[index]).sum();
            }
            std::mem::swap(&mut change, &mut sums);
        }
        interest.iter_mut().zip(&change).for_each(|(least, &change)| *least = change.min(*least));
    }
    interest
}

/// The most interesting point of each square cell that has one, strongest first. Fainter ones make up `fewest`.
pub(crate) fn interest_points(image: &Grey, cell: usize, fewest: usize) -> Vec<Vec2> {
    let margin = 2 * RADIUS + 1;
    if image.width.min(image.height) <= 2 * margin {
        return Vec::new();
    }
    let interest = moravec(image);
    let [clear, least] = LEAST_CHANGE.map(|own| (own * margin as u32).pow(2));
    let (right, bottom) = (image.width - margin, image.height - margin);
    let mut points = Vec::new();
    for top in (margin..bottom).step_by(cell) {
        for left in (margin..right).step_by(cell) {
            let row = |y: usize| &interest[y * image.width..][left..right.min(left + cell)];
            let strongest = (top..bottom.min(top + cell)).filter_map(|y| Some((*row(y).iter().max()?, y))).max();
            let point = |(most, y)| Some((most, left + row(y).iter().rposition(|&own| own == most)?, y));
            points.extend(strongest.filter(|(most, _)| *most >= least).and_then(point));
        }
    }
    points.sort_by(|a, b| b.cmp(a));
    points.truncate(points.partition_point(|point| point.0 >= clear).max(fewest));
    points.into_iter().map(|(_, x, y)| Vec2::new(x as f64, y as f64)).collect()
}

/// How pyramidal Lucas–Kanade searches.
#[derive(Clone, Copy)]
pub(crate) struct Search {
    pub window: i32,
    pub levels: i32,
}

/// A picture at every scale of a search, with its gradients. Making it is nearly half the work of a search from it.
pub(crate) struct Pyramid {
    levels: Mutex<Vector<Mat>>,
    search: Search,
}

impl Pyramid {
    pub fn of(image: &Grey, search: Search) -> Result<Self> {
        let (mut levels, window) = (Vector::<Mat>::new(), Size::new(search.window, search.window));
        let (image, borders) = (image.mat()?, (BORDER_REFLECT_101, BORDER_CONSTANT));
        video::build_optical_flow_pyramid(
            &image,
            &mut levels,
            window,
            search.levels,
            true,
            borders.0,
            borders.1,
            false,
        )?;
        Ok(Self { levels: levels.into(), search })
    }
}

/// Where each point went, starting from a guess for each.
pub(crate) fn flow(from: &Pyramid, to: &Grey, points: &[Vec2], guesses: &[Vec2]) -> Result<Vec<Option<Vec2>>> {
    if points.is_empty() {
        return Ok(Vec::new());
    }
    let convert = |points: &[Vec2]| {
        points.iter().map(|point| Point2f::new(point.x as f32, point.y as f32)).collect::<Vector<_>>()
    };
    let (mut found, mut status, mut errors): (Vector<Point2f>, _, _) =
        (convert(guesses), Vector::<u8>::new(), Vector::<f32>::new());
    let (search, levels) = (from.search, from.levels.lock().unwrap_or_else(PoisonError::into_inner));
    let stop = TermCriteria::new(TermCriteria_COUNT + TermCriteria_EPS, 15, 0.02)?;
    let (window, flags) = (Size::new(search.window, search.window), video::OPTFLOW_USE_INITIAL_FLOW);
    video::calc_optical_flow_pyr_lk(
        &*levels,
        &to.mat()?,
        &convert(points),
        &mut found,
        &mut status,
        &mut errors,
        window,
        search.levels,
        stop,
        flags,
        1e-4,
    )?;
    Ok(found
        .iter()
        .zip(status.iter())
        .map(|(point, ok)| (ok != 0).then(|| Vec2::new(f64::from(point.x), f64::from(point.y))))
        .collect())
}
