//! The bodies that differ from the background, or from their surroundings where the camera roams.

use super::census::Wanted;
use super::learn::{Lesson, Whereabouts};
use super::palette::squared_distance;
use super::proposals::{Proposal, Shrunk, surroundings};
use crate::math::statistics::best_by;
use crate::vision::scene::View;
use anyhow::Result;
use rayon::prelude::*;

/// How many samples give proposals, how many regions of each are looked at for a threshold, and how many kinds are learnt.
const PROPOSING_SAMPLES: usize = 8;
const MOST_REGIONS: usize = 6;
const MOST_KINDS: usize = 8;
/// In grey levels: an outline with a fainter edge is drawn around noise.
const FAINTEST_EDGE: f64 = 5.0;

/// The most salient first.
pub(super) fn lessons(views: &[View], wanted: &Wanted) -> Result<Vec<Lesson>> {
    let scene = views[0].scene;
    let count = wanted.in_each_arena() * scene.arenas.len().max(1);
    let propose = |(sample, view): (usize, &View)| -> Result<Vec<(usize, Proposal)>> {
        let (whole, polarity) = (Shrunk::whole(view.coarse, scene.coarse_mask.as_ref()), scene.options.polarity);
        let (most, side) = (MOST_REGIONS + count.min(MOST_REGIONS), view.coarse.width().min(view.coarse.height()));
        let found = match &scene.background {
            Some(background) => whole.unlike(&background.plate.coarse, polarity, most)?,
            None => whole.unlike(&surroundings(view.coarse, side)?, polarity, most)?,
        };
        Ok(found
            .into_iter()
            .filter(|own| wanted.areas.contains(&own.outline.area()))
            .map(|own| (sample, own))
            .collect())
    };
    let proposing = views.par_iter().enumerate().step_by(views.len().div_ceil(PROPOSING_SAMPLES));
    let proposals = proposing.map(propose).collect::<Result<Vec<_>>>()?.concat();
    let whereabouts = if scene.background.is_some() { Whereabouts::Changes } else { Whereabouts::Anywhere };
    let learn = |kind: Vec<(usize, Proposal)>| {
        let outlines: Vec<_> = kind.iter().map(|(sample, own)| (*sample, own.outline)).collect();
        let lesson = Lesson::of(views, &outlines, whereabouts, wanted.objects)?.revised(views)?;
        (wanted.areas.contains(&lesson.body.area()) && lesson.edge > FAINTEST_EDGE)
            .then(|| (lesson.salience(views), lesson))
    };
    let mut lessons: Vec<_> = kinds(proposals, count).into_par_iter().filter_map(learn).collect();
    lessons.sort_by(|a, b| b.0.total_cmp(&a.0));
    Ok(lessons.into_iter().map(|(_, lesson)| lesson).collect())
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
    kinds.truncate(MOST_KINDS);
    kinds
}
