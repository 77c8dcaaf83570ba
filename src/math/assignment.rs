//! The cheapest one-to-one pairing on a sparse graph, and a grid that finds the pairs worth a cost.

use crate::math::geometry::Vec2;
use crate::math::statistics::quantile;
use std::cmp::{Ordering, Reverse};
use std::collections::BinaryHeap;

/// A row may take this column at this cost.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Choice {
    pub column: usize,
    pub cost: f64,
}

#[derive(PartialEq)]
struct Distance(f64);

impl Eq for Distance {}

impl PartialOrd for Distance {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl Ord for Distance {
    fn cmp(&self, other: &Self) -> Ordering {
        self.0.total_cmp(&other.0)
    }
}

/// Each row's column, where leaving a row alone costs `unmatched`, so that no bad pair is forced.
///
/// Shortest augmenting paths (Jonker and Volgenant) with a heap, which visit only a row's own neighbourhood.
pub(crate) fn assign(rows: &[Vec<Choice>], columns: usize, unmatched: f64) -> Vec<Option<usize>> {
    // Each row has one more column of its own, which stands for being left alone.
    let all = columns + rows.len();
    let choices = |row: usize| {
        let useful = rows[row].iter().copied().filter(|choice| choice.cost < unmatched);
        useful.chain([Choice { column: columns + row, cost: unmatched }])
    };
    let (mut price, mut distance) = (vec![0.0; all], vec![f64::INFINITY; all]);
    let (mut owner, mut reached_by) = (vec![None::<usize>; all], vec![(0, 0.0); all]);
    let mut taken = vec![Choice { column: 0, cost: 0.0 }; rows.len()];
    let (mut heap, mut touched, mut settled, mut is_settled) =
        (BinaryHeap::new(), Vec::new(), Vec::new(), vec![false; all]);
    for start in 0..rows.len() {
        let (mut row, mut so_far) = (start, 0.0);
        let free = 'search: loop {
            for Choice { column, cost } in choices(row) {
                let through = so_far + cost - price[column];
                if through < distance[column] && !is_settled[column] {
                    (distance[column], reached_by[column]) = (through, (row, cost));
                    touched.push(column);
                    heap.push(Reverse((Distance(through), column)));
                }
            }
            let nearest = std::iter::from_fn(|| heap.pop())
                .map(|Reverse((_, column))| column)
                .find(|&column| !is_settled[column]);
            let column = nearest.unwrap_or(columns + start);
            let Some(holder) = owner[column] else { break 'search column };
            is_settled[column] = true;
            settled.push(column);
            (row, so_far) = (holder, distance[column] - (taken[holder].cost - price[column]));
        };
        for column in settled.drain(..) {
            price[column] += distance[column] - distance[free];
            is_settled[column] = false;
        }
        let mut column = free;
        loop {
            let (row, cost) = reached_by[column];
            owner[column] = Some(row);
            column = std::mem::replace(&mut taken[row], Choice { column, cost }).column;
            if row == start {
                break;
            }
        }
        touched.drain(..).for_each(|column| distance[column] = f64::INFINITY);
        heap.clear();
    }
    taken.iter().map(|choice| (choice.column < columns).then_some(choice.column)).collect()
}

/// Points sorted into cells of about one point each.
pub(crate) struct Grid {
    corner: Vec2,
    cell: Vec2,
    side: usize,
    /// Where each cell's points start in `members`.
    starts: Vec<usize>,
    members: Vec<(usize, Vec2)>,
}

impl Grid {
    /// This many are quicker to search in one cell than to sort.
    const FEW: usize = 16;

    pub fn new(points: impl IntoIterator<Item = Vec2>) -> Self {
        let mut members: Vec<(usize, Vec2)> = points.into_iter().enumerate().collect();
        if members.len() <= Self::FEW {
            return Self {
                corner: Vec2::zeros(),
                cell: Vec2::repeat(1.0),
                side: 1,
                starts: vec![0, members.len()],
                members,
            };
        }
        let side = (members.len() as f64).sqrt() as usize;
        // Quantiles, so that one far point does not crowd the rest into a cell.
        let at = |share| {
            Vec2::from_fn(|axis, _| quantile(members.iter().map(|(_, point)| point[axis]), share).unwrap_or(0.0))
        };
        let corner = at(0.01);
        let cell = ((at(0.99) - corner) / side as f64).map(|length| length.max(f64::MIN_POSITIVE));
        let mut grid = Self { corner, cell, side, starts: vec![0; side * side + 1], members: Vec::new() };
        let number = |grid: &Self, point| {
            let [column, row] = grid.cell_of(point);
            row * side + column
        };
        members.sort_by_cached_key(|&(_, point)| number(&grid, point));
        for &(_, point) in &members {
            let next = number(&grid, point) + 1;
            grid.starts[next] += 1;
        }
        (1..grid.starts.len()).for_each(|cell| grid.starts[cell] += grid.starts[cell - 1]);
        Self { members, ..grid }
    }

    fn cell_of(&self, point: Vec2) -> [usize; 2] {
        [0, 1].map(|axis| (((point[axis] - self.corner[axis]) / self.cell[axis]) as usize).min(self.side - 1))
    }

    /// The points within `reach` of `centre` along each axis.
    pub fn near(&self, centre: Vec2, reach: Vec2) -> impl Iterator<Item = usize> {
        let ([left, top], [right, bottom]) = (self.cell_of(centre - reach), self.cell_of(centre + reach));
        (top..=bottom)
            .flat_map(move |row| {
                &self.members[self.starts[row * self.side + left]..self.starts[row * self.side + right.max(left) + 1]]
            })
            .filter(move |(_, point)| (point.x - centre.x).abs() <= reach.x && (point.y - centre.y).abs() <= reach.y)
            .map(|&(index, _)| index)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use rand::prelude::*;

    fn cheapest_by_brute_force(rows: &[Vec<Choice>], used: u32, unmatched: f64) -> f64 {
        let Some((first, rest)) = rows.split_first() else { return 0.0 };
        let open = first.iter().filter(|choice| used & 1 << choice.column == 0);
        open.map(|choice| choice.cost + cheapest_by_brute_force(rest, used | 1 << choice.column, unmatched))
            .fold(unmatched + cheapest_by_brute_force(rest, used, unmatched), f64::min)
    }

    #[test]
    fn the_assignment_is_as_cheap_as_brute_force() {
        let mut random = StdRng::seed_from_u64(1);
        for _ in 0..500 {
            let mut row = || {
                (0..5)
                    .filter_map(|column| {
                        let cost = random.random_range(-3.0..9.0);
                        random.random_bool(0.6).then_some(Choice { column, cost })
                    })
                    .collect()
            };
            let rows: Vec<Vec<Choice>> = (0..6).map(|_| row()).collect();
            let pairs = assign(&rows, 5, 6.0);
            let cost = |(row, column): (&Vec<Choice>, &Option<usize>)| {
                row.iter().find(|c| Some(c.column) == *column).map_or(6.0, |c| c.cost)
            };
            assert!(
                (rows.iter().zip(&pairs).map(cost).sum::<f64>() - cheapest_by_brute_force(&rows, 0, 6.0)).abs() < 1e-9
            );
            assert!((0..5).all(|column| pairs.iter().filter(|&&taken| taken == Some(column)).count() <= 1));
        }
    }

    #[test]
    fn the_grid_finds_what_a_scan_finds() {
        let mut random = StdRng::seed_from_u64(2);
        let points: Vec<Vec2> = (0..300).map(|_| Vec2::from_fn(|_, _| random.random_range(-50.0..50.0))).collect();
        let grid = Grid::new(points.iter().copied());
        for centre in points.iter().map(|point| point * 1.3) {
            let mut found: Vec<_> = grid.near(centre, Vec2::repeat(9.0)).collect();
            found.sort_unstable();
            assert_eq!(found, (0..300).filter(|&index| (points[index] - centre).amax() <= 9.0).collect::<Vec<_>>());
        }
    }
}
