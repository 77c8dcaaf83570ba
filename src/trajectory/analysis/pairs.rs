//! How near two objects of one arena keep to each other.

use super::body_length;
use super::rules::Rules;
use super::spells::{Spell, Spells};
use crate::trajectory::{Point, Track, Trajectory};
use std::collections::BTreeMap;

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

fn pair<'a>(tracks: [&'a Track; 2], body: f64, rules: &Rules) -> Pair<'a> {
    let calibration = &rules.calibration;
    let (mut contacts, mut sum, mut count, mut next_frame) = (Spells::default(), 0.0, 0u64, 0);
    for (a, b) in together(tracks) {
        let (here, there) = (a.scene_position(), b.scene_position());
        let distance = (calibration.position(here) - calibration.position(there)).norm();
        let reach = rules.contact.unwrap_or_else(|| body * calibration.pixel_size((here + there) / 2.0));
        if a.frame != next_frame {
            contacts.interrupt();
        }
        contacts.add(a.t, reach - distance, distance > (1.0 + PARTING) * reach);
        (sum, count, next_frame) = (sum + distance, count + 1, a.frame + 1);
    }
    Pair {
        tracks,
        mean_distance: (count > 0).then(|| sum / count as f64),
        contacts: (rules.contact.is_some() || body > 0.0).then(|| contacts.finish()),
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
