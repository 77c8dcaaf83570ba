//! Decides who is who among several animals, by their looks and by the user's marks.

use super::marks::Placed;
use super::selection::Request;
use crate::math::statistics::median;
use crate::settings::Target;
use crate::tracking::identity::{MOST_ANIMALS, Pin, untangle};
use crate::tracking::link::{Path, path_under};

/// An animal's index among the paths, and where it is in a frame.
type Sign = (usize, u64, Target);

/// Gives how well looks told the animals apart: in the middle arena by that figure, if there are several.
///
/// Looks are used only where the same animals stay in view throughout, as they do when they `are_counted`.
pub(super) fn decide(
    paths: &mut [Path],
    request: &Request,
    placed: &[Placed],
    are_counted: bool,
    first_frame: u64,
) -> Option<f64> {
    let (mut accuracies, mut first) = (Vec::new(), 0);
    for together in paths.chunk_by_mut(|a, b| a.arena() == b.arena()) {
        let is_whole = are_counted && together.len() <= MOST_ANIMALS;
        let mut accuracy = is_whole.then(|| untangle(together, &[], request.interval_s)).flatten();
        // A marked object is the animal at its first mark, whichever one its path began on.
        let marked = || request.marks.iter().enumerate().filter(|_| is_whole);
        for (own, marks) in marked().take(together.len()) {
            let under = marks.first().and_then(|(frame, target)| path_under(together, *frame, target));
            together.swap(own, under.filter(|&other| other > own).unwrap_or(own));
        }
        // Numbers are those that the user saw, so marks on them are read only now.
        let numbered = placed.iter().filter_map(|own| {
            let id = request.settings.track_id(own.mark.name.as_deref())?;
            Some((usize::try_from(id - 1).ok()?.checked_sub(first)?, own.frame, own.target))
        });
        let later = marked().flat_map(|(animal, marks)| marks.iter().skip(1).map(move |own| (animal, own.0, own.1)));
        let signs: Vec<Sign> = numbered.chain(later).filter(|(animal, ..)| *animal < together.len()).collect();
        if !signs.is_empty() {
            // No swap can come before the first frame.
            for (animal, frame, target) in signs.iter().filter(|sign| sign.1 == first_frame) {
                together.swap(*animal, path_under(together, *frame, target).unwrap_or(*animal));
            }
            accuracy = obey(together, &signs, is_whole, request.interval_s).filter(|_| is_whole);
        }
        accuracies.extend(accuracy);
        first += together.len();
    }
    median(accuracies)
}

/// Unless the group `is_whole`, only the paths that the marks concern may change.
fn obey(paths: &mut [Path], signs: &[Sign], is_whole: bool, interval_s: f64) -> Option<f64> {
    let pin = |&(animal, frame, target): &Sign| Some(Pin { frame, path: path_under(paths, frame, &target)?, animal });
    let pins: Vec<Pin> = signs.iter().filter_map(pin).collect();
    let is_concerned = |index: &usize| is_whole || pins.iter().any(|pin| [pin.path, pin.animal].contains(index));
    let concerned: Vec<usize> = (0..paths.len()).filter(is_concerned).collect();
    let among = |index: usize| concerned.partition_point(|&own| own < index);
    let pins: Vec<Pin> =
        pins.iter().map(|pin| Pin { path: among(pin.path), animal: among(pin.animal), ..*pin }).collect();
    let mut group: Vec<Path> = concerned.iter().map(|&index| std::mem::take(&mut paths[index])).collect();
    let accuracy = untangle(&mut group, &pins, interval_s);
    concerned.into_iter().zip(group).for_each(|(index, path)| paths[index] = path);
    accuracy
}
