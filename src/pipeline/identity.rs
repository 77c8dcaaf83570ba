//! Decides who is who among a known number of animals, with the help of the user's marks.

use super::marks::Placed;
use super::selection::Request;
use crate::math::statistics::median;
use crate::tracking::identity::{Pin, untangle};
use crate::tracking::link::{Path, path_under};

/// Gives how well looks told the animals apart: in the middle arena by that figure, if there are several.
pub(super) fn decide(paths: &mut [Path], request: &Request, placed: &[Placed]) -> Option<f64> {
    let (mut accuracies, mut first) = (Vec::new(), 0);
    for together in paths.chunk_by_mut(|a, b| a.arena() == b.arena()) {
        let accuracy = untangle(together, &[], request.interval_s);
        // A marked object is the animal at its first mark, whichever one its path began on.
        for (own, marks) in request.marks.iter().enumerate().take(together.len()) {
            let under = marks.first().and_then(|(frame, target)| path_under(together, *frame, target));
            together.swap(own, under.filter(|&other| other > own).unwrap_or(own));
        }
        // Numbers are those that the user saw, so marks on them are read only now.
        let numbered = placed.iter().filter_map(|own| {
            let id = request.settings.track_id(own.mark.name.as_deref())?;
            Some((usize::try_from(id - 1).ok()?.checked_sub(first)?, own.frame, own.target))
        });
        let later = |(animal, marks): (usize, &Vec<_>)| {
            marks.iter().skip(1).map(|&(frame, target)| (animal, frame, target)).collect::<Vec<_>>()
        };
        let pins: Vec<_> = (numbered.chain(request.marks.iter().enumerate().flat_map(later)))
            .filter(|(animal, ..)| *animal < together.len())
            .filter_map(|(animal, frame, target)| {
                Some(Pin { frame, path: path_under(together, frame, &target)?, animal })
            })
            .collect();
        accuracies.extend(if pins.is_empty() { accuracy } else { untangle(together, &pins, request.interval_s) });
        first += together.len();
    }
    median(accuracies)
}
