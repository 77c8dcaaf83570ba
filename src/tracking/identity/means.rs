//! Each animal's mean traits, and what they say of a piece.

use super::looks::{Looks, Traits, Trial};
use super::pieces::{Piece, Pieces};
use std::collections::HashMap;

/// The most that one view can say against an animal, as a logarithm of odds.
const MOST_FOR_A_VIEW: f64 = 4.0;
/// A marked piece teaches this many times as much as another.
const MARKED_WEIGHT: f64 = 5.0;

pub(super) struct Means<'a> {
    looks: &'a Looks,
    /// Sums of traits with their weights: of each animal, of each group's part in that, and of all.
    of_animals: Vec<(Traits, f64)>,
    of_groups: HashMap<(usize, usize), (Traits, f64)>,
    all: (Traits, f64),
}

impl<'a> Means<'a> {
    /// `teachers` are pieces with their animals.
    pub fn of(pieces: &Pieces, looks: &'a Looks, teachers: &[(usize, usize)]) -> Self {
        let nothing = (Traits::zeros(), 0.0);
        let (mut of_animals, mut of_groups, mut all) = (vec![nothing; pieces.of_paths.len()], HashMap::new(), nothing);
        for (piece, animal) in teachers.iter().map(|&(piece, animal)| (&pieces.all[piece], animal)) {
            let weight = if piece.pinned.is_some() { MARKED_WEIGHT } else { 1.0 };
            let traits = piece.views.iter().map(|view| view.traits).sum::<Traits>();
            for sum in [&mut of_animals[animal], of_groups.entry((piece.group, animal)).or_insert(nothing), &mut all] {
                *sum = (sum.0 + traits * weight, sum.1 + piece.views.len() as f64 * weight);
            }
        }
        Self { looks, of_animals, of_groups, all }
    }

    /// Without what this group has taught. None if nothing else has.
    fn held_out(&self, group: usize, animal: usize) -> Option<Traits> {
        let (sum, own) = (self.of_animals[animal], self.of_groups.get(&(group, animal)).copied().unwrap_or_default());
        (sum.1 > own.1).then(|| (sum.0 - own.0) / (sum.1 - own.1))
    }

    /// Half the squared distance of each of a piece's views from each animal.
    fn distances(&self, piece: &Piece) -> impl Iterator<Item = Vec<f64>> {
        let mean = |(animal, &(sum, weight)): (usize, &(Traits, f64))| {
            let known = if weight > 0.0 { sum / weight } else { self.all.0 / self.all.1.max(1.0) };
            self.looks.whitening * self.held_out(piece.group, animal).unwrap_or(known)
        };
        let means: Vec<_> = self.of_animals.iter().enumerate().map(mean).collect();
        let views = piece.views.iter().map(|view| self.looks.whitening * view.traits);
        views.map(move |seen| means.iter().map(|mean| (seen - mean).norm_squared() / 2.0).collect())
    }

    /// For each piece and animal: what looks say against the pair.
    pub fn costs(&self, pieces: &Pieces) -> Vec<Vec<f64>> {
        let of = |piece: &Piece| {
            let mut costs = vec![0.0; self.of_animals.len()];
            for distances in self.distances(piece) {
                let least = distances.iter().copied().fold(f64::MAX, f64::min);
                for (cost, distance) in costs.iter_mut().zip(distances) {
                    *cost += (self.looks.trust * (distance - least)).min(MOST_FOR_A_VIEW) * piece.view_weight();
                }
            }
            costs
        };
        pieces.all.iter().map(of).collect()
    }

    /// Compares each view with its own animal and with another, as the other groups show them.
    pub fn trials(&self, pieces: &Pieces, animals: &[usize]) -> Vec<Trial> {
        let (count, mut trials) = (self.of_animals.len(), Vec::new());
        for (piece, &own) in pieces.all.iter().zip(animals) {
            for distances in self.distances(piece).filter(|_| self.held_out(piece.group, own).is_some()) {
                let other = (own + 1 + trials.len() % (count - 1)) % count;
                trials.push(Trial { odds: distances[other] - distances[own], weight: piece.view_weight() });
            }
        }
        trials
    }
}
