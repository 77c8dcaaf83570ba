//! Tracks cut at every contact. All the frames of a piece are of one animal, and pieces that overlap in time are not.

use super::Pin;
use super::looks::{Traits, traits_of};
use crate::math::statistics::best_by;
use crate::measurement::Sighting;
use crate::tracking::link::{Meeting, Path, contacts_of};
use std::ops::{Range, RangeInclusive};

/// A new view of an animal begins when it has gone this many of its lengths. One that sits still shows a single view.
const VIEW_LENGTHS: f64 = 1.5;
const FEWEST_SIGHTINGS: usize = 3;
/// The least and the most that motion can say against a swap, as a logarithm of odds. At the most, it is taken as sure.
const SWAP_COSTS: (f64, f64) = (0.5, 8.0);
/// What it says against one where the two never touched.
const WITHOUT_CONTACT: f64 = 30.0;
/// A body that fits less well than this is partly hidden.
const WHOLE: f32 = 0.5;

/// An animal's mean traits over a short walk.
pub(super) struct View {
    pub frame: u64,
    pub traits: Traits,
}

pub(super) struct Piece {
    pub path: usize,
    pub frames: Range<u64>,
    pub views: Vec<View>,
    /// The indices of the contacts at its start and at its end.
    pub contacts: [Option<usize>; 2],
    /// Pieces of one group are known to be of one animal, by motion or by a mark.
    pub group: usize,
    /// The animal that the user says it is of.
    pub pinned: Option<usize>,
}

impl Piece {
    /// What each of its views counts for. They are far from independent.
    pub fn view_weight(&self) -> f64 {
        (self.views.len() as f64).sqrt().recip()
    }
}

pub(super) struct Contact {
    /// All its frames, and the one after which a swap takes effect.
    pub frames: RangeInclusive<u64>,
    pub frame: u64,
    /// The indices of the pieces that end and that begin here, path by path.
    pub before: [usize; 2],
    pub after: [usize; 2],
    pub swap_cost: f64,
    pub was_close_call: bool,
}

pub(super) struct Pieces {
    /// In order of their first frames. The first piece of a path has that path's index.
    pub all: Vec<Piece>,
    /// In order of frame.
    pub contacts: Vec<Contact>,
    /// The indices of each path's pieces.
    pub of_paths: Vec<Vec<usize>>,
}

impl Pieces {
    pub fn of(paths: &[Path], pins: &[Pin], interval_s: f64) -> Self {
        let piece = |path, start, contact, group| Piece {
            path,
            frames: start..u64::MAX,
            views: Vec::new(),
            contacts: [contact, None],
            group,
            pinned: None,
        };
        let mut all: Vec<_> = (0..paths.len()).map(|path| piece(path, 0, None, path)).collect();
        let (mut of_paths, mut contacts) = ((0..paths.len()).map(|path| vec![path]).collect::<Vec<_>>(), Vec::new());
        let mut meetings = contacts_of(paths, interval_s);
        meetings.iter_mut().for_each(|(_, cost)| *cost = cost.clamp(SWAP_COSTS.0, SWAP_COSTS.1));
        meetings.extend(before_pins(paths, pins).map(|meeting| (meeting, WITHOUT_CONTACT)));
        meetings.sort_by_key(|(meeting, _)| meeting.closest.1);
        for (meeting, swap_cost) in meetings {
            let (frames, frame, index) = (meeting.first..=meeting.last + 1, meeting.closest.1, Some(contacts.len()));
            let before = meeting.tracks.map(|path| of_paths[path][of_paths[path].len() - 1]);
            let after = before.map(|ended| {
                let (path, new) = (all[ended].path, all.len());
                (all[ended].frames.end, all[ended].contacts[1]) = (frame + 1, index);
                all.push(piece(path, frame + 1, index, if swap_cost < SWAP_COSTS.1 { new } else { all[ended].group }));
                of_paths[path].push(new);
                new
            });
            let was_close_call =
                meeting.tracks.iter().flat_map(|&path| &paths[path].close_calls).any(|call| frames.contains(call));

            contacts.push(Contact { frames, frame, before, after, swap_cost, was_close_call });
        }
        for piece in &mut all {
            let [start, end] = piece.contacts.map(|contact| contact.map(|index| &contacts[index].frames));
            let alone = [start.map_or(0, |own| *own.end()), end.map_or(u64::MAX, |own| *own.start())];
            let [first, end] = alone.map(|frame| paths[piece.path].count_before(frame));
            piece.views = views_of(&paths[piece.path].sightings[first..end.max(first)]);
        }
        let mut pieces = Self { all, contacts, of_paths };
        for &Pin { frame, path, animal } in pins {
            let index = pieces.at(path, frame);
            // An animal is known by the path that it starts on, so a mark on a first piece teaches nothing.
            if index >= paths.len() {
                (pieces.all[index].pinned, pieces.all[index].group) = (Some(animal), animal);
            }
        }
        pieces
    }

    /// The index of a path's piece in a frame.
    pub fn at(&self, path: usize, frame: u64) -> usize {
        let own = &self.of_paths[path];
        own[own.partition_point(|&piece| self.all[piece].frames.start <= frame) - 1]
    }

    /// The path of each animal, given the animal of each piece. It has none of the close calls of the contacts.
    pub fn joined(&self, paths: &[Path], animals: &[usize]) -> Vec<Path> {
        let mut joined = vec![Path::default(); paths.len()];
        for (piece, &animal) in self.all.iter().zip(animals) {
            let mut part = paths[piece.path].within(&piece.frames);
            let contacts = || piece.contacts.iter().flatten().map(|&index| &self.contacts[index]);
            part.close_calls.retain(|call| !contacts().any(|contact| contact.frames.contains(call)));
            joined[animal].append(part);
        }
        joined
    }
}

/// A mark must hold even where no contact explains it. So its path may also change animals with any other that marks
/// concern, where the two came nearest since the mark before.
fn before_pins<'a>(paths: &'a [Path], pins: &'a [Pin]) -> impl Iterator<Item = Meeting> + 'a {
    let concerned: std::collections::BTreeSet<usize> = pins.iter().flat_map(|pin| [pin.path, pin.animal]).collect();
    let pairs = pins.iter().flat_map(move |pin| concerned.clone().into_iter().map(move |other| (pin, other)));
    pairs.filter(|(pin, other)| pin.path != *other).filter_map(|(pin, other)| {
        let tracks = [pin.path, other];
        let since =
            pins.iter().filter(|own| own.frame < pin.frame && tracks.contains(&own.path)).map(|own| own.frame).max();
        let apart = |frame: &u64| {
            let [a, b] = tracks.map(|track| paths[track].nearest(*frame));
            a.zip(b).map_or(0.0, |(a, b)| {
                (a.measurement.position - b.measurement.position).norm() + a.frame.abs_diff(b.frame) as f64
            })
        };
        let frame = best_by(since.unwrap_or(0)..pin.frame, |frame| -apart(frame))?;
        Some(Meeting { tracks, first: frame, last: frame, closest: (apart(&frame), frame) })
    })
}

fn views_of(sightings: &[Sighting]) -> Vec<View> {
    let is_clean = |Sighting { measurement: seen, .. }: &&Sighting| {
        !seen.shared && !seen.clipped && seen.fit.is_none_or(|fit| fit > WHOLE)
    };
    let clean: Vec<_> = sightings.iter().filter(is_clean).collect();
    let (mut views, mut rest) = (Vec::new(), &clean[..]);
    while rest.len() >= FEWEST_SIGHTINGS {
        let first = &rest[0].measurement;
        let is_near =
            |seen: &&&Sighting| (seen.measurement.position - first.position).norm() < VIEW_LENGTHS * first.size.max();
        let (own, later) = rest.split_at(rest.iter().take_while(is_near).count().max(FEWEST_SIGHTINGS));
        let traits: Vec<_> = own.iter().filter_map(|seen| traits_of(&seen.measurement)).collect();
        let mean = || traits.iter().sum::<Traits>() / traits.len() as f64;
        views.extend((!traits.is_empty()).then(|| View { frame: own[0].frame, traits: mean() }));
        rest = later;
    }
    views
}
