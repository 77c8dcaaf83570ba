//! Joins pieces of track across gaps.

use super::Path;
use super::link_cost::{End, LinkCost};
use crate::math::assignment::{Choice, Grid, assign};
use crate::math::statistics::best_by;
use rayon::prelude::*;
use std::collections::BTreeMap;

/// The cost of one object's ending and another's starting.
const SEPARATE: f64 = 14.0;
/// A second choice within this much of the first makes a close call.
pub(super) const CLOSE: f64 = 2.0;
const SEARCH_SIGMAS: f64 = 5.0;

/// Joins across short gaps first, so that the long ones are judged on longer pieces.
pub(super) fn across_gaps(mut paths: Vec<Path>, link_cost: &LinkCost, longest_gap: u64) -> Vec<Path> {
    let mut gap = 2;
    loop {
        paths = join(paths, link_cost, gap.min(longest_gap));
        if gap >= longest_gap {
            return paths;
        }
        gap = if gap > 1000 { longest_gap } else { gap * 3 };
    }
}

fn join(mut paths: Vec<Path>, link_cost: &LinkCost, longest_gap: u64) -> Vec<Path> {
    paths.sort_by_key(|path| path.first().frame);
    let heads: Vec<End> = paths.par_iter().filter_map(|path| link_cost.head(&path.sightings)).collect();
    // The heads in blocks of time, each with its grid, so that an end meets only those near it in time and place.
    let block = |frame: u64| frame / longest_gap.saturating_add(1);
    let mut blocks = BTreeMap::new();
    let mut offset = 0;
    for members in heads.chunk_by(|a, b| block(a.sighting.frame) == block(b.sighting.frame)) {
        let grid = Grid::new(members.iter().map(|head| head.sighting.measurement.position));
        blocks.insert(block(members[0].sighting.frame), (offset, members[members.len() - 1].sighting.t, grid));
        offset += members.len();
    }
    let choices_of = |path: &Path| {
        let last = path.last().frame;
        let mut choices = Vec::new();
        let mut nearby = blocks
            .range(block(last)..=block(last).saturating_add(1))
            .filter(|(_, block)| block.1 > path.last().t)
            .peekable();
        let Some(tail) = nearby.peek().and_then(|_| link_cost.tail(&path.sightings)) else { return choices };
        for (_, (offset, latest_t, grid)) in nearby {
            let mut later = tail.predictor;
            later.predict(latest_t.min(tail.sighting.t + (longest_gap as f64 + 1.0) * link_cost.dynamics.interval_s));
            let (gate, from) = (later.gate(SEARCH_SIGMAS), tail.predictor.position());
            let reach = gate.reach().add_scalar(link_cost.dynamics.speed * tail.sighting.measurement.body())
                + (gate.centre - from).abs() / 2.0;
            let found = grid.near((gate.centre + from) / 2.0, reach).map(|index| offset + index);
            let follows = |&column: &usize| {
                heads[column].sighting.frame.checked_sub(last + 1).is_some_and(|gap| gap <= longest_gap)
            };
            choices.extend(
                found.filter(follows).map(|column| Choice { column, cost: link_cost.cost(&tail, &heads[column]) }),
            );
        }
        choices
    };
    let choices: Vec<_> = paths.par_iter().map(choices_of).collect();
    let next = assign(&choices, paths.len(), SEPARATE);
    for (row, &column) in next.iter().enumerate().rev().filter_map(|(row, column)| Some((row, column.as_ref()?))) {
        let taken = choices[row].iter().find(|choice| choice.column == column).map_or(0.0, |choice| choice.cost);
        let later = std::mem::take(&mut paths[column]);
        // A later piece of the same object is no rival.
        let is_rival = |choice: &&Choice| {
            let rival = &heads[choice.column].sighting;
            choice.column != column && later.at(rival.frame) != Some(rival)
        };
        if choices[row].iter().filter(is_rival).any(|choice| choice.cost < (taken + CLOSE).min(SEPARATE)) {
            paths[row].close_calls.push(later.first().frame);
        }
        paths[row].append(later);
    }
    paths.retain(|path| !path.sightings.is_empty());
    paths
}

/// Exactly these many objects: drops the least substantial pieces where there are more, and chains the rest.
pub(super) fn into_count(mut paths: Vec<Path>, link_cost: &LinkCost, count: usize) -> Vec<Path> {
    let substance =
        |path: &Path| path.sightings.iter().map(|s| s.measurement.body() * s.measurement.strength).sum::<f64>();
    let mut ranked: Vec<(f64, Path)> = paths.drain(..).map(|path| (substance(&path), path)).collect();
    ranked.sort_by(|a, b| b.0.total_cmp(&a.0));
    let mut frames: Vec<u64> = ranked.iter().flat_map(|(_, path)| path.sightings.iter().map(|s| s.frame)).collect();
    frames.sort_unstable();
    frames.dedup();
    let mut present = vec![0; frames.len()];
    let rank = |frame: u64| frames.partition_point(|&other| other < frame);
    for (_, path) in ranked {
        // A piece keeps its stretches in which there is still room.
        let has_room = |a: &crate::measurement::Sighting, b: &crate::measurement::Sighting| {
            present[rank(a.frame)..=rank(b.frame)].iter().all(|&n| n < count)
        };
        let stretches: Vec<_> = path
            .sightings
            .chunk_by(has_room)
            .filter(|s| has_room(&s[0], &s[0]) && s.len() >= path.sightings.len().min(3))
            .collect();
        for stretch in stretches {
            let span = stretch[0].frame..=stretch[stretch.len() - 1].frame;
            present[rank(*span.start())..=rank(*span.end())].iter_mut().for_each(|n| *n += 1);
            let close_calls = path.close_calls.iter().copied().filter(|frame| span.contains(frame)).collect();
            paths.push(Path { close_calls, ..Path::of(stretch.to_vec()) });
        }
    }
    paths.sort_by_key(|path| path.first().frame);
    let mut tracks: Vec<Path> = Vec::new();
    for mut piece in paths {
        let start = piece.first().frame;
        let cost =
            |track: &Path| Some(link_cost.cost(&link_cost.tail(&track.sightings)?, &link_cost.head(&piece.sightings)?));
        let free = tracks.iter().enumerate().filter(|(_, track)| track.last().frame < start);
        let options: Vec<(usize, f64)> = free.filter_map(|(index, track)| Some((index, cost(track)?))).collect();
        match best_by(&options, |option| -option.1) {
            Some(&(index, least)) if least < SEPARATE || tracks.len() == count => {
                if options.iter().any(|&(other, cost)| other != index && (cost < least + CLOSE || least > SEPARATE)) {
                    piece.close_calls.push(start);
                }
                if least > 2.0 * SEPARATE {
                    piece.jumps.push(start);
                }
                tracks[index].append(piece);
            }
            _ => tracks.push(piece),
        }
    }
    tracks
}
