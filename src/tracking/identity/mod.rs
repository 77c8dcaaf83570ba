//! Who is who, decided over the whole clip.
//!
//! The tracks are cut into `pieces` at every contact. `looks` learns what tells the animals apart, and measures how well
//! that works. `search` then gives every piece to an animal, on motion and looks together.

mod looks;
mod means;
mod pieces;
mod search;
#[cfg(test)]
mod tests;

use crate::tracking::link::Path;
use looks::Looks;
use means::Means;
use pieces::Pieces;
use search::Assignment;

/// More animals than this are left to motion.
pub(crate) const MOST_ANIMALS: usize = 64;
/// A contact is settled once the other outcome is this much less likely, as a logarithm.
const SETTLED: f64 = 6.0;

/// The user says that the animal which one path has in this frame belongs to another. Both are indices.
#[derive(Clone, Copy)]
pub(crate) struct Pin {
    pub frame: u64,
    pub path: usize,
    pub animal: usize,
}

/// Gives each path one animal throughout: the one that it starts on. Its close calls become those that stay open.
///
/// Returns the share of held-out views in which looks told two of the animals apart, if there were any.
pub(crate) fn untangle(paths: &mut [Path], pins: &[Pin], interval_s: f64) -> Option<f64> {
    if !(2..=MOST_ANIMALS).contains(&paths.len()) {
        return None;
    }
    let pieces = Pieces::of(paths, pins, interval_s);
    let learnt = Looks::learn(&pieces);
    let (is_tested, mut looks) = (learnt.is_some(), learnt.unwrap_or_else(Looks::unknown));
    if looks.trust > 0.0 {
        let animals = Assignment::best(&pieces, &looks).animals;
        let teachers: Vec<_> = animals.iter().copied().enumerate().collect();
        let across = Means::of(&pieces, &looks, &teachers).trials(&pieces, &animals);
        looks = looks.tested_across_groups(across);
    }
    if looks.trust > 0.0 || !pins.is_empty() {
        let assignment = Assignment::best(&pieces, &looks);
        let mut untangled = pieces.joined(paths, &assignment.animals);
        for (index, contact) in pieces.contacts.iter().enumerate() {
            let (animals, for_looks) =
                (contact.before.map(|piece| assignment.animals[piece]), assignment.looks_margin(&pieces, index));
            let is_swapped = animals[0] != assignment.animals[contact.after[0]];
            let margin = for_looks + if is_swapped { -contact.swap_cost } else { contact.swap_cost };
            // Without looks, only a mark can have made a swap.
            let is_marked = is_swapped && looks.trust == 0.0;
            if !is_marked && margin < SETTLED && (contact.was_close_call || is_swapped || for_looks < 0.0) {
                animals.into_iter().for_each(|animal| untangled[animal].close_calls.push(contact.frame));
            }
        }
        paths.swap_with_slice(&mut untangled);
    }
    is_tested.then_some(looks.accuracy)
}
