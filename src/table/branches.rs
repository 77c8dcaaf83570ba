//! Tracks that divide, as a cell's does. The table gives all the branches one id, and does not say which spot follows which.

use super::positions::Observation;
use crate::math::assignment::{Choice, assign};
use crate::math::geometry::Vec2;
use crate::math::statistics::best_by;
use std::collections::BTreeMap;

/// A branch may be unseen for this many frames and go on. TrackMate closes gaps of 2 by default.
const LONGEST_GAP: u64 = 5;

struct Branch {
    name: String,
    frame: u64,
    position: Vec2,
}

/// Gives each branch an id of its own: the daughters of `7` are `7.a` and `7.b`. It counts the tracks that divide.
pub(super) fn separate(rows: &mut [Observation]) -> usize {
    let mut tracks: BTreeMap<String, Vec<(u64, Vec2, usize)>> = BTreeMap::new();
    for (index, row) in rows.iter().enumerate() {
        if let (Some(id), Some(frame), Some(seen)) = (&row.id, row.frame, row.seen) {
            tracks.entry(id.clone()).or_default().push((frame, seen.position, index));
        }
    }
    let mut dividing = 0;
    for (id, mut spots) in tracks {
        spots.sort_by(|a, b| a.0.cmp(&b.0).then(a.1.x.total_cmp(&b.1.x)).then(a.1.y.total_cmp(&b.1.y)));
        if !spots.windows(2).any(|pair| pair[0].0 == pair[1].0 && pair[0].1 != pair[1].1) {
            continue;
        }
        dividing += 1;
        let mut branches = Vec::new();
        for at_once in spots.chunk_by(|a, b| a.0 == b.0) {
            let repeats = || at_once.chunk_by(|a, b| a.1 == b.1);
            let positions: Vec<Vec2> = repeats().map(|same| same[0].1).collect();
            for (same, name) in repeats().zip(follow(&mut branches, &id, at_once[0].0, &positions)) {
                same.iter().for_each(|&(.., index)| rows[index].id = Some(name.clone()));
            }
        }
    }
    dividing
}

/// Moves the branches on to one frame's spots, and names each spot's branch.
fn follow(branches: &mut Vec<Branch>, id: &str, frame: u64, spots: &[Vec2]) -> Vec<String> {
    if branches.is_empty() {
        branches.push(Branch { name: id.into(), frame, position: spots[0] });
    }
    let latest = branches.iter().map(|branch| branch.frame).max().unwrap_or(frame);
    branches.retain(|branch| branch.frame == latest || frame - branch.frame <= LONGEST_GAP);
    let owners = owners(branches, latest, spots);
    let (mut names, mut daughters) = (Vec::new(), Vec::new());
    let children = |owner: usize, among: &[usize]| among.iter().filter(|&&own| own == owner).count();
    for (spot, (&owner, &position)) in owners.iter().zip(spots).enumerate() {
        let mother = &mut branches[owner];
        if children(owner, &owners) == 1 {
            (mother.frame, mother.position) = (frame, position);
            names.push(mother.name.clone());
        } else {
            let dot = if mother.name == id { "." } else { "" };
            let name = format!("{}{dot}{}", mother.name, letter(children(owner, &owners[..spot])));
            daughters.push(Branch { name: name.clone(), frame, position });
            names.push(name);
        }
    }
    let undivided = std::mem::take(branches).into_iter().enumerate().filter(|(own, _)| children(*own, &owners) < 2);
    *branches = undivided.map(|(_, branch)| branch).chain(daughters).collect();
    names
}

/// The branch that each spot comes from. A spot that is left over once all are paired comes from the nearest.
fn owners(branches: &[Branch], latest: u64, spots: &[Vec2]) -> Vec<usize> {
    let distance = |branch: usize, spot: Vec2| (branches[branch].position - spot).norm();
    let nearest = |spot: Vec2| best_by(0..branches.len(), |&branch| -distance(branch, spot)).unwrap_or(0);
    let choices = |&spot: &Vec2| -> Vec<Choice> {
        // A branch that was not seen last time may have ended, so it gets only what is nearer to it than to any other.
        let returning = Some(nearest(spot)).filter(|&branch| branches[branch].frame != latest);
        let may_take =
            |&branch: &usize| returning.map_or(branches[branch].frame == latest, |returning| branch == returning);
        (0..branches.len()).filter(may_take).map(|column| Choice { column, cost: distance(column, spot) }).collect()
    };
    let choices: Vec<Vec<Choice>> = spots.iter().map(choices).collect();
    let dearest = choices.iter().flatten().map(|choice| choice.cost).fold(0.0, f64::max);
    let paired = assign(&choices, branches.len(), dearest + 1.0);
    paired.into_iter().zip(spots).map(|(branch, &spot)| branch.unwrap_or_else(|| nearest(spot))).collect()
}

fn letter(sister: usize) -> String {
    ('a'..='z').nth(sister).map_or_else(|| format!("({sister})"), String::from)
}
