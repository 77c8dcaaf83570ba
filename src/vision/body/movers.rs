//! The bodies that differ from the background, or from their surroundings where the camera roams.

use super::census::Wanted;
use super::learn::{Hypothesis, Whereabouts};
use super::outline::Outline;
use super::palette::{colour_of, squared_distance};
use super::proposals::{Proposal, Shrunk, surroundings};
use crate::math::statistics::best_by;
use crate::measurement::Detection;
use crate::settings::Objects;
use crate::vision::detect::{BlobOptions, Blobs, Detector, Motion};
use crate::vision::scene::View;
use anyhow::Result;
use rayon::prelude::*;

/// How many samples give proposals, how many regions of each are looked at for a threshold, and how many kinds are learnt.
const PROPOSING_SAMPLES: usize = 8;
const MOST_REGIONS: usize = 6;
const MOST_KINDS: usize = 8;
/// In grey levels: an outline with a fainter edge is drawn around noise.
const FAINTEST_EDGE: f64 = 5.0;
/// A kind that is this far behind in salience on those samples is not learnt from the others.
const HOPELESS: f64 = 3.0;
/// A body is the whole of a part if it has this many times the radius, and at most this much less salience.
const WHOLE: (f64, f64) = (3.0, 1.5);

/// The most salient first.
pub(super) fn hypotheses(views: &[View], wanted: &Wanted) -> Result<Vec<Hypothesis>> {
    let scene = views[0].scene;
    let count = wanted.in_each_arena() * scene.arenas.len().max(1);
    let propose = |(sample, view): (usize, &View)| -> Result<Vec<(usize, Proposal)>> {
        let (whole, polarity) = (Shrunk::whole(view.coarse, scene.coarse_mask.as_ref()), scene.options.polarity);
        let (most, side) = (MOST_REGIONS + count.min(MOST_REGIONS), view.coarse.width().min(view.coarse.height()));
        let found = match &scene.background {
            Some(background) => [whole.unlike(&background.plate.coarse, polarity, most)?, blobs(view)?].concat(),
            None => whole.unlike(&surroundings(view.coarse, side)?, polarity, most)?,
        };
        Ok(found
            .into_iter()
            .filter(|own| wanted.areas.contains(&own.outline.area()))
            .map(|own| (sample, own))
            .collect())
    };
    let step = views.len().div_ceil(PROPOSING_SAMPLES);
    let proposing = views.par_iter().enumerate().step_by(step);
    let proposals = proposing.map(propose).collect::<Result<Vec<_>>>()?.concat();
    let whereabouts = if scene.background.is_some() { Whereabouts::Changes } else { Whereabouts::Anywhere };
    let ranked = |hypothesis: Hypothesis| {
        (wanted.areas.contains(&hypothesis.body.area()) && hypothesis.edge > FAINTEST_EDGE)
            .then(|| (hypothesis.salience(views), hypothesis))
    };
    let sketch = |kind: Vec<(usize, Proposal)>| {
        let outlines: Vec<_> = kind.iter().map(|(sample, own)| (*sample, own.outline)).collect();
        let guess = Hypothesis::first_guess(views, &outlines, whereabouts, wanted.objects)?;
        guess.revised_in_every(step, views).map(|own| (own.salience(views), own))
    };
    let mut sketches: Vec<_> = kinds(proposals, count).into_par_iter().filter_map(sketch).collect();
    let best = sketches.iter().map(|own| own.0).fold(f64::MIN, f64::max);
    sketches.retain(|own| own.0 > best - HOPELESS);
    let mut hypotheses: Vec<_> = sketches.into_par_iter().filter_map(|(_, own)| ranked(own.revised(views)?)).collect();
    hypotheses.sort_by(|a, b| b.0.total_cmp(&a.0));
    // A paw is more salient than the dim animal that it goes everywhere with.
    let is_whole = |(salience, own): &(f64, Hypothesis)| {
        let (best, part) = &hypotheses[0];
        let is_larger = own.body.radius() > WHOLE.0 * part.body.radius();
        is_larger && *salience > best - WHOLE.1 && own.travels() && part.share_within(own) > 0.5
    };
    if let Some(whole) = hypotheses.iter().position(is_whole) {
        hypotheses[..=whole].rotate_right(1);
    }
    Ok(hypotheses.into_iter().map(|(_, hypothesis)| hypothesis).collect())
}

/// What `motion` sees. It joins what bars cut up, and parts a dark thing from its shadow, as no threshold does.
fn blobs(view: &View) -> Result<Vec<Proposal>> {
    const OVERLAP: f64 = 0.9;
    let options = BlobOptions { objects: Objects::Exactly(1), min_area: None, max_area: None };
    let proposal = |Detection { measurement: seen, .. }| Proposal {
        outline: Outline::of(&seen),
        overlap: OVERLAP,
        contrast: seen.strength,
        colour: colour_of(seen.look.mean().cast().into()),
    };
    let found = if view.scene.arenas.is_empty() {
        Blobs::new(Motion, view.scene, options).detect(view, &[])?
    } else {
        Vec::new()
    };
    Ok(found.into_iter().take(2).map(proposal).collect())
}

/// Groups of proposals that are alike in size and colour, with up to `count` from each sample.
fn kinds(mut proposals: Vec<(usize, Proposal)>, count: usize) -> Vec<Vec<(usize, Proposal)>> {
    proposals.sort_by(|a, b| b.1.prominence().total_cmp(&a.1.prominence()));
    let mut kinds: Vec<Vec<(usize, Proposal)>> = Vec::new();
    for (sample, own) in proposals {
        let unlikeness = |kind: &&mut Vec<(usize, Proposal)>| {
            let first = &kind[0].1;
            let colour = f64::from(squared_distance(own.colour, first.colour)) / (0.5 * first.contrast).powi(2);
            ((own.outline.radius() / first.outline.radius()).ln() / 0.3).powi(2) + colour
        };
        match best_by(&mut kinds, |kind| -unlikeness(kind)).filter(|kind| unlikeness(kind) < 1.0) {
            Some(kind) if kind.iter().filter(|(other, _)| *other == sample).count() < count => kind.push((sample, own)),
            Some(_) => {}
            None => kinds.push(vec![(sample, own)]),
        }
    }
    let weight = |kind: &Vec<(usize, Proposal)>| {
        let first = kind[0].1.outline;
        let travel =
            kind.iter().map(|(_, own)| (own.outline.centre - first.centre).norm()).sum::<f64>() / kind.len() as f64;
        let motion = (1.0 + travel / first.radius()).min(6.0).sqrt();
        motion * kind.iter().map(|(_, own)| own.prominence().powi(2)).sum::<f64>()
    };
    kinds.sort_by(|a, b| weight(b).total_cmp(&weight(a)));
    // The last places go to large kinds, of which the others may be parts.
    let bulk = |kind: &Vec<(usize, Proposal)>| weight(kind) * kind[0].1.outline.radius();
    let first = kinds.len().min(MOST_KINDS - 2);
    kinds[first..].sort_by(|a, b| bulk(b).total_cmp(&bulk(a)));
    kinds.truncate(MOST_KINDS);
    kinds
}
