//! Gives every piece to an animal: a beam search over the contacts, in turn with learning each animal's mean traits.

use super::looks::Looks;
use super::means::Means;
use super::pieces::{Piece, Pieces};
use crate::math::statistics::best_by;

const BEAM: usize = 64;
/// From how many frames the learning is started, and how often it goes round from each.
const ANCHORS: usize = 3;
const MOST_ROUNDS: usize = 4;
/// What a mark says against any other animal, as a logarithm of odds.
const AGAINST_A_MARK: f64 = 1e4;
/// How many pieces to either side of a contact may speak of it.
const WITNESSES: usize = 8;

pub(super) struct Assignment {
    /// The animal of each piece. An animal has the index of the path that it starts on.
    pub animals: Vec<usize>,
    /// For each piece and animal: what looks and marks say against the pair.
    costs: Vec<Vec<f64>>,
    /// What they and motion say against the whole of it.
    total: f64,
}

impl Assignment {
    pub fn best(pieces: &Pieces, looks: &Looks) -> Self {
        let count = pieces.of_paths.len();
        // Motion alone may have mixed the animals up, so the first teachers are groups that are all in view at once.
        let groups_at = |frame: u64| Vec::from_iter((0..count).map(|path| pieces.all[pieces.at(path, frame)].group));
        let mut views = vec![0.1; pieces.all.len()];
        pieces.all.iter().for_each(|piece| views[piece.group] += piece.views.len() as f64);
        let worth = |frame: &u64| groups_at(*frame).iter().map(|&group| views[group].ln()).sum::<f64>();
        let mut anchors: Vec<_> =
            pieces.all.iter().map(|piece| (worth(&piece.frames.start), piece.frames.start)).collect();
        anchors.sort_by(|a, b| b.0.total_cmp(&a.0));
        anchors.dedup_by_key(|anchor| groups_at(anchor.1));
        // A mark says more of who is who than any of them does. It puts its piece in the group that its animal starts in.
        let has_marks = pieces.all.iter().any(|piece| piece.pinned.is_some());
        let anchors = if has_marks { vec![0] } else { anchors.iter().take(ANCHORS).map(|anchor| anchor.1).collect() };
        let mut tried = Vec::new();
        for anchor in anchors {
            let groups = groups_at(anchor);
            let animal_of =
                |(index, piece): (usize, &Piece)| Some((index, groups.iter().position(|&own| own == piece.group)?));
            let mut teachers: Vec<_> = pieces.all.iter().enumerate().filter_map(animal_of).collect();
            for _ in 0..MOST_ROUNDS {
                number_by_first_path(&mut teachers, anchor, pieces, looks);
                let own = Self::taught_by(&teachers, pieces, looks);
                if tried.iter().any(|other: &Self| other.animals == own.animals) {
                    break;
                }
                teachers = own.animals.iter().copied().enumerate().collect();
                tried.push(own);
            }
        }
        let best = best_by(0..tried.len(), |&index| -tried[index].total).unwrap_or(0);
        tried.swap_remove(best)
    }

    /// `teachers` are pieces with their animals. The result is costed by what it teaches itself.
    fn taught_by(teachers: &[(usize, usize)], pieces: &Pieces, looks: &Looks) -> Self {
        let costs_by = |teachers: &[(usize, usize)]| {
            let mut costs = Means::of(pieces, looks, teachers).costs(pieces);
            for (costs, pinned) in
                costs.iter_mut().zip(&pieces.all).filter_map(|(own, piece)| Some((own, piece.pinned?)))
            {
                costs.iter_mut().enumerate().for_each(|(own, cost)| *cost = f64::from(own != pinned) * AGAINST_A_MARK);
            }
            costs
        };
        let (count, steps) = (pieces.of_paths.len(), pieces.contacts.iter().map(|own| (own.after, own.swap_cost)));
        let (_, swaps) = search(pieces, (0..count as u8).collect(), steps, &costs_by(teachers));
        let (mut animals, mut total): (Vec<usize>, _) = ((0..count).collect(), 0.0);
        for (contact, is_swapped) in pieces.contacts.iter().zip(swaps) {
            let [one, other] = contact.before.map(|piece| animals[piece]);
            animals.extend(if is_swapped { [other, one] } else { [one, other] });
            total += f64::from(is_swapped) * contact.swap_cost;
        }
        let costs = costs_by(&Vec::from_iter(animals.iter().copied().enumerate()));
        total += costs.iter().zip(&animals).map(|(costs, &animal)| costs[animal]).sum::<f64>();
        Self { animals, costs, total }
    }

    /// What looks say for the outcome of a contact, as a logarithm of odds: the lesser of what its two sides say.
    pub fn looks_margin(&self, pieces: &Pieces, contact: usize) -> f64 {
        let contact = &pieces.contacts[contact];
        let pair = contact.before.map(|piece| self.animals[piece]);
        let rival = |piece: usize| pair[usize::from(self.animals[piece] == pair[0])];
        // `way` is 0 for back in time and 1 for onwards.
        let says = |way: usize, mut piece: usize| {
            let mut sum = 0.0;
            for _ in 0..WITNESSES {
                sum += self.costs[piece][rival(piece)] - self.costs[piece][self.animals[piece]];
                let Some(next) = pieces.all[piece].contacts[way].map(|index| &pieces.contacts[index]) else { break };
                let [own, other] = [next.before, next.after][way];
                let meets_rival = [own, other].iter().all(|&piece| pair.contains(&self.animals[piece]));
                // Beyond their next contact the two may have swapped back.
                if meets_rival && sum != 0.0 {
                    break;
                }
                piece = if self.animals[own] == self.animals[piece] { own } else { other };
            }
            sum
        };
        let side = |way: usize| [contact.before, contact.after][way].map(|piece| says(way, piece)).iter().sum::<f64>();
        side(0).min(side(1))
    }
}

/// Follows the animals back from a frame whose pieces are all among the teachers, and numbers them as they start.
fn number_by_first_path(teachers: &mut [(usize, usize)], frame: u64, pieces: &Pieces, looks: &Looks) {
    let animal_of = |piece: usize| teachers.iter().find(|own| own.0 == piece).map_or(0, |own| own.1 as u8);
    let there = (0..pieces.of_paths.len()).map(|path| animal_of(pieces.at(path, frame))).collect();
    let earlier = pieces.contacts.iter().rev().filter(|contact| contact.frame < frame);
    let backwards = earlier.map(|contact| (contact.before, contact.swap_cost));
    let (start, _) = search(pieces, there, backwards, &Means::of(pieces, looks, teachers).costs(pieces));
    for (_, animal) in teachers {
        *animal = start.iter().position(|&own| usize::from(own) == *animal).unwrap_or(*animal);
    }
}

/// `start` has the animal of each path. Each step is a contact: the two pieces that it leads to, and the cost of a swap.
///
/// Gives the animal of each path at the end, and whether each step is a swap.
fn search(
    pieces: &Pieces,
    start: Vec<u8>,
    steps: impl Iterator<Item = ([usize; 2], f64)>,
    costs: &[Vec<f64>],
) -> (Vec<u8>, Vec<bool>) {
    let mut beam: Vec<(Vec<u8>, f64)> = vec![(start, 0.0)];
    // For each step and member of the beam: the member that it came from, and whether by a swap.
    let mut history: Vec<Vec<(u8, bool)>> = Vec::new();
    for (entered, swap_cost) in steps {
        let paths = entered.map(|piece| pieces.all[piece].path);
        let mut next = Vec::with_capacity(2 * beam.len());
        for ((animals, cost), parent) in beam.into_iter().zip(0u8..) {
            let mut swapped = animals.clone();
            swapped.swap(paths[0], paths[1]);
            for (animals, cost, is_swap) in [(animals, cost, false), (swapped, cost + swap_cost, true)] {
                let looks: f64 = (0..2).map(|side| costs[entered[side]][usize::from(animals[paths[side]])]).sum();
                next.push((animals, cost + looks, (parent, is_swap)));
            }
        }
        next.sort_by(|a, b| a.0.cmp(&b.0).then(a.1.total_cmp(&b.1)));
        next.dedup_by(|worse, best| worse.0 == best.0);
        next.sort_by(|a, b| a.1.total_cmp(&b.1));
        let (members, origins) = next.into_iter().take(BEAM).map(|(own, cost, origin)| ((own, cost), origin)).unzip();
        beam = members;
        history.push(origins);
    }
    let back = |member: &mut u8, origins: &Vec<(u8, bool)>| {
        let is_swap;
        (*member, is_swap) = origins[usize::from(*member)];
        Some(is_swap)
    };
    let mut swaps: Vec<bool> = history.iter().rev().scan(0, back).collect();
    swaps.reverse();
    (beam.swap_remove(0).0, swaps)
}
