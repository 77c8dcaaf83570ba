//! `--objects N` for a table whose program gave an animal a new id each time that it lost it.

use super::timeline::Timeline;
use crate::measurement::{Measurement, Sighting};
use crate::table::Observation;
use crate::tracking::link::{self, MeasurementKind, Path};
use std::collections::{BTreeMap, HashMap};

/// If joining would leave out more than this share of the rows, there really are more objects, and the ids stay.
const MOST_STRAYS: f64 = 0.15;

/// Gives the rows new ids from 1. Returns the id and the frame of each join that could have gone another way.
pub(super) fn join(
    rows: &mut Vec<Observation>,
    series: &[Option<String>],
    (count, kind): (usize, MeasurementKind),
    timeline: &Timeline,
    fps: f64,
    warnings: &mut Vec<String>,
) -> Vec<(i64, u64)> {
    let part = |row: &Observation| series.get(row.series).and_then(Option::as_deref);
    let object = |row: &Observation| Some(row.id.as_deref()?.strip_suffix(part(row).unwrap_or(""))?.to_owned());
    // An animal is where its body parts are on average.
    let mut objects = BTreeMap::<String, BTreeMap<u64, (Measurement, f64)>>::new();
    for row in rows.iter() {
        let (Some(name), Some(frame), Some(seen)) = (object(row), row.frame, row.seen) else { continue };
        let (mean, parts) = objects.entry(name).or_default().entry(frame).or_insert((seen.into(), 0.0));
        *parts += 1.0;
        mean.position += (seen.position - mean.position) / *parts;
    }
    if objects.len() <= count {
        return Vec::new();
    }
    let sighting = |(&frame, &(measurement, _)): (&u64, &(Measurement, f64))| Sighting {
        frame,
        t: timeline.t(frame),
        measurement,
    };
    let pieces = objects.values().map(|own| Path::of(own.iter().map(sighting).collect())).collect();
    let tracks = link::join_pieces(pieces, kind, 1.0 / fps, count);
    let key = |frame: u64, seen: &Measurement| (frame, seen.position.x.to_bits(), seen.position.y.to_bits());
    let ids: HashMap<_, i64> = (tracks.iter().zip(1..))
        .flat_map(|(track, id)| track.sightings.iter().map(move |own| (key(own.frame, &own.measurement), id)))
        .collect();
    let id_of = |row: &Observation| {
        let frame = row.frame?;
        ids.get(&key(frame, &objects.get(&object(row)?)?.get(&frame)?.0))
    };
    let strays = rows.iter().filter(|row| row.id.is_some() && id_of(row).is_none()).count();
    if strays as f64 > MOST_STRAYS * rows.len() as f64 {
        return Vec::new();
    }
    rows.retain_mut(|row| {
        let Some(id) = id_of(row) else { return row.id.is_none() };
        row.id = Some(part(row).map_or(id.to_string(), |part| format!("{id}/{part}")));
        true
    });
    let (pieces, joined) = (objects.len(), tracks.len());
    warnings.push(format!("its {pieces} ids were joined into {joined} tracks, and {strays} stray rows left out"));
    tracks.iter().zip(1..).flat_map(|(track, id)| track.close_calls.iter().map(move |&frame| (id, frame))).collect()
}
