//! The evidence that rows of bare numbers are in a certain layout. Any six numbers can be read as a box.

use std::collections::HashSet;

/// A box is at least this many pixels a side, and at most this many times as long as it is wide.
const SMALLEST_SIDE: f64 = 2.0;
const MOST_ELONGATED: f64 = 12.0;

/// The first rows of a table.
pub(super) struct Numbers {
    /// NaN where a cell is not a number.
    pub rows: Vec<Vec<f64>>,
    /// There is a header above them, which names other things than any layout does.
    pub has_unknown_header: bool,
}

impl Numbers {
    /// A few bad rows must not hide the layout, so that they can be named.
    fn mostly(&self, holds: impl Fn(&[f64]) -> bool) -> bool {
        2 * self.rows.iter().filter(|row| holds(row)).count() >= self.rows.len()
    }

    /// Whether these columns can be an id: over several frames, their values come again.
    fn recur(&self, columns: std::ops::Range<usize>) -> bool {
        let distinct = |columns: std::ops::Range<usize>| {
            let bits = |cells: &[f64]| cells.iter().map(|cell| cell.to_bits()).collect::<Vec<_>>();
            self.rows.iter().filter_map(|row| row.get(columns.clone())).map(bits).collect::<HashSet<_>>().len()
        };
        distinct(0..1) <= 2 || 4 * distinct(columns) <= 3 * self.rows.len()
    }

    /// Whether the two numbers after a corner move with it, so that they are the opposite corner and not a size.
    pub fn has_two_corners(&self, left: usize) -> bool {
        let boxes = || self.rows.iter().filter_map(|row| row.get(left..left + 4));
        let range = |of: &dyn Fn(&[f64]) -> f64| {
            boxes().map(of).fold(f64::MIN, f64::max) - boxes().map(of).fold(f64::MAX, f64::min)
        };
        let corner_range = range(&|cells| cells[0]) + range(&|cells| cells[1]);
        let size_range = range(&|cells| cells[2] - cells[0]) + range(&|cells| cells[3] - cells[1]);
        boxes().all(|cells| cells[2] > cells[0] && cells[3] > cells[1]) && 2.0 * size_range < corner_range
    }
}

fn is_count(value: f64) -> bool {
    value >= 0.0 && value.fract() == 0.0
}

fn is_box(width: f64, height: f64) -> bool {
    width >= SMALLEST_SIDE && height >= SMALLEST_SIDE && (width / height).max(height / width) <= MOST_ELONGATED
}

/// The format's own fillers of -1 settle it. Without them, the ids and the boxes have to be plausible.
pub(super) fn is_mot_challenge(numbers: &Numbers) -> bool {
    let has_fillers =
        |row: &[f64]| row.len() >= 6 && is_count(row[0]) && (row[1] == -1.0 || row.get(7..10) == Some(&[-1.0; 3]));
    let is_plausible =
        |row: &[f64]| (6..=10).contains(&row.len()) && is_count(row[0]) && is_count(row[1]) && is_box(row[4], row[5]);
    !numbers.has_two_corners(2)
        && (numbers.mostly(has_fillers)
            || !numbers.has_unknown_header && numbers.mostly(is_plausible) && numbers.recur(1..2))
}

/// Frame, arena, track, x, y, and a label from 0 to 3.
pub(super) fn is_toxtrac(numbers: &Numbers) -> bool {
    let fits = |row: &[f64]| row.len() == 6 && [0, 1, 2, 5].iter().all(|&at| is_count(row[at])) && row[5] <= 3.0;
    !numbers.has_unknown_header && numbers.mostly(fits) && numbers.recur(1..3)
}

/// Four numbers, of which the first does not count up in even steps as a frame or a time does.
pub(super) fn is_otb(numbers: &Numbers) -> bool {
    let steps = numbers.rows.windows(2).map(|pair| pair[1][0] - pair[0][0]).filter(|&step| step != 0.0);
    let steps: Vec<f64> = steps.collect();
    let is_even = steps.len() > 1 && steps.iter().all(|step| (step - steps[0]).abs() < 0.1 * steps[0]);
    let counts_up = is_even && numbers.rows[0][0] <= 1.0;
    !numbers.has_unknown_header && numbers.mostly(|row| row.len() == 4) && !counts_up
}
