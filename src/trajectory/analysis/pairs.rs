//! How near two objects of one arena keep to each other.

use super::body_length;
use super::rules::Rules;
use super::spells::{Spell, Spells};
use super::trial::Trial;
use crate::math::assignment::Grid;
use crate::math::geometry::Vec2;
use crate::trajectory::{Point, Track, Trajectory};
use std::collections::{BTreeMap, BTreeSet};

/// A contact is over once the two are further apart by this share of the contact distance.
const PARTING: f64 = 0.1;

/// The tracks of each arena, in order of their first id. Without arenas, all tracks are one group.
pub(crate) fn groups(trajectory: &Trajectory) -> Vec<Vec<&Track>> {
    let mut groups: BTreeMap<Option<&str>, Vec<&Track>> = BTreeMap::new();
    trajectory.tracks.iter().for_each(|track| groups.entry(track.arena.as_deref()).or_default().push(track));
    let mut groups: Vec<_> = groups.into_values().collect();
    groups.sort_by_key(|group| group[0].id);
    groups
}

pub(crate) struct Pair<'a> {
    pub tracks: [&'a Track; 2],
    /// Over the frames in which both have a point.
    pub mean_distance: Option<f64>,
    /// None for bare positions, unless the user says how near a contact is.
    pub contacts: Option<Vec<Spell>>,
}

/// Each two tracks of a group, once.
pub(crate) fn pairs<'a>(group: &[&'a Track], rules: &Rules) -> impl Iterator<Item = Pair<'a>> {
    let lengths: Vec<f64> = group.iter().map(|track| body_length(track)).collect();
    let indices = (0..group.len()).flat_map(|first| (first + 1..group.len()).map(move |second| (first, second)));
    indices.map(move |(first, second)| {
        pair([group[first], group[second]], lengths[first].midpoint(lengths[second]), rules)
    })
}

/// Those that ever come near enough for a contact. Among many tracks that is a small share of all.
pub(super) fn near_pairs<'a>(group: &[&'a Track], rules: &Rules) -> Vec<Pair<'a>> {
    const BLOCK_FRAMES: u64 = 16;
    let (lengths, calibration) = (Vec::from_iter(group.iter().map(|track| body_length(track))), &rules.calibration);
    // In each block of frames: a track, the middle of where it goes, and how far from there it can touch another.
    let mut blocks = BTreeMap::<u64, Vec<(usize, Vec2, Vec2)>>::new();
    for (index, track) in group.iter().enumerate().filter(|_| group.len() > 1) {
        for points in track.points.chunk_by(|a, b| a.frame / BLOCK_FRAMES == b.frame / BLOCK_FRAMES) {
            let places = points.iter().map(|point| calibration.position(point.scene_position()));
            let (low, high) = places.fold((Vec2::repeat(f64::MAX), Vec2::repeat(f64::MIN)), |(low, high), at| {
                (low.inf(&at), high.sup(&at))
            });
            let reach =
                rules.settings.contact.unwrap_or(lengths[index] * calibration.pixel_size(points[0].scene_position()));
            let own = (index, (low + high) / 2.0, ((high - low) / 2.0).add_scalar(reach));
            blocks.entry(points[0].frame / BLOCK_FRAMES).or_default().push(own);
        }
    }
    let mut near = BTreeSet::new();
    for block in blocks.values() {
        let grid = Grid::new(block.iter().map(|own| own.1));
        for &(index, middle, reach) in block {
            // Of two that meet, the one that reaches further finds the other.
            let others = grid.near(middle, Vec2::repeat(2.0 * reach.max())).map(|other| &block[other]);
            let met =
                others.filter(|other| other.0 != index && ((other.1 - middle).abs() - other.2 - reach).max() <= 0.0);
            near.extend(met.map(|other| (index.min(other.0), index.max(other.0))));
        }
    }
    near.into_iter().map(|(a, b)| pair([group[a], group[b]], lengths[a].midpoint(lengths[b]), rules)).collect()
}

fn pair<'a>(tracks: [&'a Track; 2], body: f64, rules: &Rules) -> Pair<'a> {
    let (calibration, trial) = (&rules.calibration, Trial::of(tracks[0], rules));
    let (mut contacts, mut sum, mut count, mut next_frame) = (Spells::default(), 0.0, 0u64, 0);
    for (a, b) in together(tracks) {
        let (here, there) = (a.scene_position(), b.scene_position());
        let distance = (calibration.position(here) - calibration.position(there)).norm();
        let reach = rules.settings.contact.unwrap_or_else(|| body * calibration.pixel_size((here + there) / 2.0));
        if a.frame != next_frame {
            contacts.interrupt();
        }
        contacts.add(a.t, reach - distance, distance > (1.0 + PARTING) * reach);
        next_frame = a.frame + 1;
        if trial.clip([a.t; 2]).is_some() {
            (sum, count) = (sum + distance, count + 1);
        }
    }
    Pair {
        tracks,
        mean_distance: (count > 0).then(|| sum / count as f64),
        contacts: (rules.settings.contact.is_some() || body > 0.0)
            .then(|| contacts.finish().iter().filter_map(|own| trial.clip_spell(own)).collect()),
    }
}

/// The points of the frames that both have.
fn together([a, b]: [&Track; 2]) -> impl Iterator<Item = (&Point, &Point)> {
    let from = |own: &Track, other: &Track| {
        other.points.first().map_or(0, |first| own.points.partition_point(|point| point.frame < first.frame))
    };
    let (mut a, mut b) = (&a.points[from(a, b)..], &b.points[from(b, a)..]);
    std::iter::from_fn(move || {
        loop {
            let (here, there) = (a.first()?, b.first()?);
            (a, b) = (&a[usize::from(here.frame <= there.frame)..], &b[usize::from(there.frame <= here.frame)..]);
            if here.frame == there.frame {
                return Some((here, there));
            }
        }
    })
}
