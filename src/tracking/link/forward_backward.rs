//! The probability of each candidate over all paths through a lattice, by the forward–backward algorithm.

use std::ops::Range;

/// Candidates in order of frame. A path may begin and end anywhere. All figures are logarithms.
#[derive(Default)]
pub(super) struct Lattice {
    /// The candidates of each frame that has any.
    pub frames: Vec<Range<usize>>,
    /// What a path earns by each candidate.
    pub gains: Vec<f64>,
    /// From a candidate to one in a later frame, and the cost. In order of the later one.
    pub steps: Vec<(u32, u32, f32)>,
    /// The cost of going from any candidate to any later one.
    pub jump: f64,
}

/// ln(eᵃ + eᵇ)
fn add(a: f64, b: f64) -> f64 {
    if a.min(b) == f64::NEG_INFINITY { a.max(b) } else { a.max(b) + (-(a - b).abs()).exp().ln_1p() }
}

impl Lattice {
    /// For each candidate, its share of the paths that have any in its frame.
    pub fn shares(&self) -> Vec<f64> {
        let Self { frames, gains, steps, jump } = self;
        let steps_into = |frame: &Range<usize>| {
            let [first, end] =
                [frame.start, frame.end].map(|node| steps.partition_point(|step| (step.1 as usize) < node));
            steps[first..end].iter().map(|&(from, to, cost)| (from as usize, to as usize, f64::from(cost)))
        };
        // Of the paths that lead up to a candidate, and of those that go on from it, without its own gain.
        let (mut before, mut after) = (vec![0.0; gains.len()], vec![0.0; gains.len()]);
        let take_in = |sums: &[f64], all: f64, frame: &Range<usize>| {
            frame.clone().map(|own| sums[own] + gains[own]).fold(all, add)
        };
        let mut earlier = f64::NEG_INFINITY;
        for frame in frames {
            before[frame.clone()].fill(add(0.0, earlier - jump));
            steps_into(frame)
                .for_each(|(from, to, cost)| before[to] = add(before[to], before[from] + gains[from] - cost));
            earlier = take_in(&before, earlier, frame);
        }
        let mut later = f64::NEG_INFINITY;
        for frame in frames.iter().rev() {
            after[frame.clone()].iter_mut().for_each(|own| *own = add(*own, later - jump));
            steps_into(frame).for_each(|(from, to, cost)| after[from] = add(after[from], after[to] + gains[to] - cost));
            later = take_in(&after, later, frame);
        }
        let through = |own: usize| before[own] + gains[own] + after[own];
        let of = |frame: &Range<usize>| {
            let all = frame.clone().map(through).fold(f64::NEG_INFINITY, add);
            frame.clone().map(move |own| (through(own) - all).exp())
        };
        frames.iter().flat_map(of).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_shares_are_those_of_listing_every_path() {
        let lattice = Lattice {
            frames: vec![0..2, 2..5, 5..7],
            gains: vec![1.0, -0.5, 0.3, 2.0, -1.0, 0.7, 0.1],
            steps: vec![(0, 2, 0.0), (1, 3, 0.5), (0, 4, 2.0), (2, 5, 0.0), (0, 5, 1.5), (3, 6, 1.0), (4, 6, 0.0)],
            jump: 3.0,
        };
        let link = |pair: &[usize]| {
            let step = lattice.steps.iter().find(|step| [step.0 as usize, step.1 as usize] == pair);
            (-lattice.jump).exp() + step.map_or(0.0, |step| f64::from(-step.2).exp())
        };
        let (mut sums, choices) = ([0.0; 7], |frame: usize| lattice.frames[frame].clone().map(Some).chain([None]));
        for path in choices(0).flat_map(|a| choices(1).flat_map(move |b| choices(2).map(move |c| [a, b, c]))) {
            let path: Vec<usize> = path.into_iter().flatten().collect();
            let weight = path.iter().map(|&own| lattice.gains[own]).sum::<f64>().exp()
                * path.windows(2).map(link).product::<f64>();
            path.iter().for_each(|&own| sums[own] += weight);
        }
        for (frame, own) in lattice.frames.iter().flat_map(|frame| frame.clone().map(move |own| (frame, own))) {
            assert!((lattice.shares()[own] - sums[own] / sums[frame.clone()].iter().sum::<f64>()).abs() < 1e-9);
        }
    }
}
