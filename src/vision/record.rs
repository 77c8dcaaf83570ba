//! What a frame shows apart from any track: where it has changed, and where the camera points.

use crate::math::geometry::{Affine, Rect, Vec2};
use crate::measurement::CameraPose;
use crate::vision::raster::Grey;
use crate::vision::scene::View;
use std::ops::Range;

/// Change is summed in a grid of this many cells a side.
const SIDE: usize = 8;

/// A finer grid, with a bit for each cell and a number for each row.
type Cells = [u32; FINE];
const FINE: usize = u32::BITS as usize;

pub(crate) struct FrameRecord {
    pub frame: u64,
    pub t: f64,
    pub from_scene: Affine,
    pub camera_is_known: bool,
    /// The share of the picture that differs from the background.
    pub changed: f32,
    /// The square root of the change in each cell, in grey levels times shrunk pixels.
    activity: [u16; SIDE * SIDE],
    /// The change that reaches in from the picture's edge, as an arm does.
    intrusion: Option<Box<Cells>>,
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
            intrusion: intrusion(excess).map(Box::new),
        }
    }

    /// Whether the intrusion touches this box, and is more than the thing in the box with its tail and its shadow.
    pub fn holds(&self, rect: Rect, size: Vec2) -> bool {
        let Some(cells) = &self.intrusion else { return false };
        let within = |factor: f64| {
            let cell = |side: f64| {
                (rect.centre() + rect.size() * side * factor / 2.0)
                    .component_div(&size)
                    .map(|own| ((own * FINE as f64) as usize).min(FINE - 1))
            };
            let (low, high) = (cell(-1.0), cell(1.0));
            let columns = (u32::MAX >> (FINE - 1 - high.x)) & (u32::MAX << low.x);
            cells[low.y..=high.y].iter().map(|row| (row & columns).count_ones()).sum::<u32>()
        };
        let beyond = cells.iter().map(|row| row.count_ones()).sum::<u32>() - within(1.5);
        within(1.0) > 0 && 2 * beyond >= within(1.0)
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

/// The cells that have changed by a quarter, and are joined to the edge by others that have.
fn intrusion(excess: &Grey) -> Option<Cells> {
    let span =
        |cell: usize, length: usize| cell * length / FINE..((cell + 1) * length / FINE).max(cell * length / FINE + 1);
    let has_changed = |column: usize, row: usize| {
        let (columns, rows) = (span(column, excess.width), span(row, excess.height));
        let in_row =
            |y: usize| excess.data[y * excess.width..][columns.clone()].iter().filter(|&&level| level > 0).count();
        4 * rows.clone().map(in_row).sum::<usize>() > columns.len() * rows.len()
    };
    let (mut cells, mut tried) = ([0; FINE], [0u32; FINE]);
    let mut open: Vec<_> =
        (0..FINE).flat_map(|along| [(along, 0), (along, FINE - 1), (0, along), (FINE - 1, along)]).collect();
    while let Some((column, row)) = open.pop() {
        if column < FINE && row < FINE && tried[row] >> column & 1 == 0 {
            tried[row] |= 1 << column;
            if has_changed(column, row) {
                cells[row] |= 1 << column;
                open.extend([
                    (column + 1, row),
                    (column.wrapping_sub(1), row),
                    (column, row + 1),
                    (column, row.wrapping_sub(1)),
                ]);
            }
        }
    }
    (cells != [0; FINE]).then_some(cells)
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

/// Of the frames, in how many the camera's motion could not be told.
pub(crate) fn share_without_camera(records: &[FrameRecord]) -> f64 {
    records.iter().filter(|record| !record.camera_is_known).count() as f64 / records.len().max(1) as f64
}

/// The records must be in order of frame.
pub(crate) fn records_within<'a>(records: &'a [FrameRecord], frames: &Range<u64>) -> &'a [FrameRecord] {
    let before = |frame: u64| records.partition_point(|record| record.frame < frame);
    &records[before(frames.start)..before(frames.end.max(frames.start))]
}
