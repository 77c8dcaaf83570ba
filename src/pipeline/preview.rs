//! One frame as a picture, with the candidates that the detector sees in it.

use super::clip::Clip;
use super::watch::Watch;
use crate::error::{Error, usage};
use crate::math::geometry::Rect;
use crate::output::annotate;
use crate::pipeline::selection::{self, Footage};
use crate::settings::{Moment, Settings};
use crate::video::{Purpose, Source, encode_still};
use anyhow::Result;
use std::path::Path;

const MOST_CANDIDATES: usize = 30;

pub(crate) struct Preview {
    pub frame: u64,
    pub png: Vec<u8>,
    /// The most prominent first.
    pub candidates: Vec<Rect>,
}

pub(crate) fn preview(input: &Path, settings: &Settings, at: Option<Moment>, watch: Watch) -> Result<Preview> {
    let (settings, _) = &super::aligning::placed(input, settings)?;
    let at_frame = Settings { start: at.or(settings.start), color: settings.color, ..settings.for_reading() };
    let shown = Source::open_for(Purpose::Tracking, input, &at_frame, watch.stop).map_err(|error| {
        match Error::from_chain(&error) {
            Error::Usage(line) if at.is_some() => usage!("{}", line.replace("--start", "--at")),
            _ => error,
        }
    })?;
    let frame = shown.peek()?;
    let mut clip = Clip::open(input, settings, watch)?;
    let (request, mut samples) = (super::request(&clip.roi, clip.info.fps, settings, &[])?, clip.samples()?);
    let cropped = clip.roi.cropped(&frame.image)?;
    let (mut found, rig) = selection::candidates_in(cropped.as_ref().unwrap_or(&frame.image), &mut samples, &request)?;
    found.sort_by(|a, b| a.clipped.cmp(&b.clipped).then(b.conspicuity().total_cmp(&a.conspicuity())));
    let arenas = rig.map(|rig| super::arenas::shapes(&rig, &clip.roi.region)).unwrap_or_default();
    let strongest = found.first().map_or(0.0, |seen| seen.strength);
    let clear = found.iter().filter(|seen| seen.strength > 0.25 * strongest).take(MOST_CANDIDATES.max(arenas.len()));
    let candidates: Vec<_> =
        clear.map(|seen| Rect::around(seen.position + clip.roi.region.corner(), seen.size)).collect();
    let (region, mask) = (settings.roi.map(|_| clip.roi.region), clip.roi.mask.as_ref());
    let picture = annotate::preview(
        &shown.in_true_colours(&frame.image)?,
        region,
        mask,
        &settings.zones_to_draw(),
        &arenas,
        &candidates,
    )?;
    Ok(Preview { frame: frame.index, png: encode_still(&picture, ".png")?, candidates })
}
