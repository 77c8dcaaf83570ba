//! What a frame shows apart from any track: where it has changed, and where the camera points.

use crate::math::geometry::{Affine, Rect, Vec2};
use crate::measurement::CameraPose;
use crate::vision::raster::Grey;
use crate::vision::scene::View;
use std::ops::Range;

/// Change is summed in a grid of this many cells a side.
const SIDE: usize = 8;

pub(crate) struct FrameRecord {
    pub frame: u64,
    pub t: f64,
    pub from_scene: Affine,
    pub camera_is_known: bool,
    /// The share of the picture that differs from the background.
    pub changed: f32,
    /// The square root of the change in each cell, in grey levels times shrunk pixels.
    activity: [u16; SIDE * SIDE],
}

impl FrameRecord {
    pub fn of(view: &View) -> Self {
        let (excess, (sums, changed)) = (view.excess, change_in_cells(view.excess));

        let CameraPose { from_scene, is_known, .. } = view.camera;
        Self {
            frame: view.frame,
            t: view.t,
            from_scene,
            camera_is_known: is_known,
            changed: changed as f32 / excess.data.len() as f32,
            activity: sums.map(|sum| sum.isqrt() as u16),
        }
    }

    /// The change in the cells that these boxes touch, and in the others, in a picture of this size.
    pub fn activity(&self, boxes: impl IntoIterator<Item = Rect>, size: Vec2) -> (f64, f64) {
        let cell = |at: Vec2| at.component_div(&size).map(|share| ((share * SIDE as f64) as usize).min(SIDE - 1));
        let mut touched = 0u64;
        for rect in boxes {
            let (low, high) = (cell(rect.corner()), cell(rect.corner() + rect.size()));
            (low.y..=high.y).for_each(|y| (low.x..=high.x).for_each(|x| touched |= 1 << (y * SIDE + x)));
        }
        let sum = |wanted: u64| {
            let cells = self.activity.iter().enumerate().filter(|(index, _)| touched >> index & 1 == wanted);
            cells.map(|(_, &root)| f64::from(root).powi(2)).sum()
        };
        (sum(1), sum(0))
    }
}

/// Also gives the number of pixels that have changed.
#[multiversion::multiversion(targets("x86_64+avx2"))]
fn change_in_cells(excess: &Grey) -> ([u32; SIDE * SIDE], u32) {
    let (mut sums, mut changed) = ([0; SIDE * SIDE], 0);
    for (y, row) in excess.data.chunks(excess.width).enumerate() {
        if row.iter().fold(0, |any, &level| any | level) > 0 {
            changed += u32::from(row.iter().map(|&level| u16::from(level > 0)).sum::<u16>());
            for (column, sum) in sums[y * SIDE / excess.height * SIDE..][..SIDE].iter_mut().enumerate() {
                let part = &row[column * row.len() / SIDE..(column + 1) * row.len() / SIDE];
                *sum += part.iter().copied().map(u32::from).sum::<u32>();
            }
        }
    }
    (sums, changed)
}

/// The records must be in order of frame.
pub(crate) fn records_within<'a>(records: &'a [FrameRecord], frames: &Range<u64>) -> &'a [FrameRecord] {
    let before = |frame: u64| records.partition_point(|record| record.frame < frame);
    &records[before(frames.start)..before(frames.end.max(frames.start))]
}
