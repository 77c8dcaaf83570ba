//! A mark on a numbered track that lies on nothing that was found. It means what it would without `--objects`.

use super::Watch;
use super::clip::Clip;
use super::marks::Placed;
use super::selection::{self, Request};
use crate::measurement::{Sighting, same_size};
use crate::settings::Objects;
use crate::tracking::link::Path;
use anyhow::Result;
use std::collections::BTreeMap;

/// By track id.
pub(super) type Strays = BTreeMap<i64, Path>;

/// Follows each such object from its marks. One that proves to be among those `found` is left to them.
pub(super) fn follow(
    input: &std::path::Path,
    request: &Request,
    placed: &[Placed],
    found: &[Path],
    watch: Watch,
) -> Result<Strays> {
    let (settings, mut marks) = (request.settings, BTreeMap::<i64, Vec<_>>::new());
    let Objects::Exactly(count) = request.objects else { return Ok(Strays::new()) };
    let id_of = |own: &Placed| settings.track_id(own.mark.name.as_deref()).filter(|id| (1..=count as i64).contains(id));
    for (id, own) in placed.iter().filter_map(|own| Some((id_of(own)?, own))) {
        marks.entry(id).or_default().push((own.frame, own.target));
    }
    let in_frame = |frame: u64| found.iter().filter_map(move |path| Some(path.at(frame)?.measurement));
    marks.retain(|_, own| {
        own.iter().all(|(frame, target)| {
            !in_frame(*frame).any(|seen| (seen.position - target.centre()).norm() < seen.body() / 3.0)
        })
    });
    if marks.is_empty() || settings.has_arenas() || watch.is_stopped() {
        return Ok(Strays::new());
    }
    let request =
        Request { objects: Objects::Exactly(marks.len()), marks: marks.values().cloned().collect(), ..request.clone() };
    let paths = selection::track(&mut Clip::open(input, settings, watch)?, &request)?.paths;
    let was_found = |own: &&Sighting| {
        in_frame(own.frame).any(|seen| seen.agrees_with(&own.measurement) && same_size(seen.area, own.measurement.area))
    };
    let is_new = |(_, path): &(i64, Path)| 2 * path.sightings.iter().filter(was_found).count() < path.sightings.len();
    Ok(marks.into_keys().zip(paths).filter(is_new).collect())
}
