//! Positions that only say "not seen". Many programs write 0,0 or -1,-1 there, but a throw may really start at 0,0.

use super::positions::Observation;
use crate::math::geometry::Vec2;
use crate::math::statistics::quantile;
use std::collections::HashMap;

const PLACEHOLDERS: [f64; 2] = [0.0, -1.0];
/// An object cannot reach a place that is this many of its long steps away.
const LEAP: f64 = 3.0;
const LONG_STEP_QUANTILE: f64 = 0.95;

/// What a track has at one frame or time.
#[derive(Default)]
struct Moment {
    when: f64,
    is_at_placeholder: bool,
    /// Several where rows have no id.
    elsewhere: Vec<Vec2>,
}

/// Takes the placeholders out if the objects mostly leap to them, and gives a warning for each kind.
pub(super) fn remove(rows: &mut [Observation]) -> Vec<String> {
    let remove_one = |value: f64| {
        let place = Vec2::repeat(value);
        let is_there = |row: &Observation| row.seen.is_some_and(|seen| seen.position == place);
        let count = rows.iter().filter(|row| is_there(row)).count();
        (count > 0 && is_placeholder(rows, place)).then(|| {
            rows.iter_mut().filter(|row| is_there(row)).for_each(|row| row.seen = None);
            format!("{count} positions are exactly {value},{value}, far from those around them, and count as not seen")
        })
    };
    PLACEHOLDERS.into_iter().filter_map(remove_one).collect()
}

fn is_placeholder(rows: &[Observation], place: Vec2) -> bool {
    let mut tracks: HashMap<_, Vec<(f64, Vec2)>> = HashMap::new();
    for row in rows {
        let sighting = row.frame.map(|frame| frame as f64).or(row.t).zip(row.seen.map(|seen| seen.position));
        tracks.entry((row.id.as_deref(), row.series)).or_default().extend(sighting);
    }
    let leaps: Vec<bool> = tracks.into_values().flat_map(|track| leaps(&moments(track, place), place)).collect();
    2 * leaps.iter().filter(|&&is_leap| is_leap).count() > leaps.len()
}

fn moments(mut track: Vec<(f64, Vec2)>, place: Vec2) -> Vec<Moment> {
    track.sort_by(|a, b| a.0.total_cmp(&b.0));
    let is_ordinary = |position: &Vec2| PLACEHOLDERS.iter().all(|&value| *position != Vec2::repeat(value));
    let moment = |at_once: &[(f64, Vec2)]| Moment {
        when: at_once[0].0,
        is_at_placeholder: at_once.iter().any(|(_, position)| *position == place),
        elsewhere: at_once.iter().map(|(_, position)| *position).filter(is_ordinary).collect(),
    };
    track.chunk_by(|a, b| a.0 == b.0).map(moment).collect()
}

/// For each time that a track comes to the place or leaves it, whether that is a leap.
fn leaps(moments: &[Moment], place: Vec2) -> Vec<bool> {
    let speed = |from: Vec2, here: &Moment, next: &Moment| {
        let nearest = next.elsewhere.iter().map(|to| (to - from).norm()).reduce(f64::min)?;
        Some(nearest / (next.when - here.when).abs())
    };
    let speeds = moments.windows(2).filter_map(|pair| speed(*pair[0].elsewhere.first()?, &pair[0], &pair[1]));
    let Some(fast) = quantile(speeds, LONG_STEP_QUANTILE) else { return Vec::new() };
    let neighbours = moments.windows(2).flat_map(|pair| [(&pair[0], &pair[1]), (&pair[1], &pair[0])]);
    let visits = neighbours.filter(|(here, next)| here.is_at_placeholder && !next.is_at_placeholder);
    visits.filter_map(|(here, next)| speed(place, here, next)).map(|speed| speed > LEAP * fast).collect()
}
