//! The body that a mark means: of those around it, the one that holds together best. A plate does, and its lifter does not.

use super::census::Wanted;
use super::fit::Start;
use super::learn::{Hypothesis, Whereabouts};
use super::outline::Outline;
use super::proposals::{Proposal, Shrunk, distinct, surroundings};
use crate::math::geometry::Vec2;
use crate::math::statistics::best_by;
use crate::settings::Objects;
use crate::vision::raster::{Coarse, Window};
use crate::vision::scene::View;
use anyhow::Result;
use rayon::prelude::*;

/// The picture around a mark is searched in windows of this many samples a side, each twice as wide as the last.
const SIDE: usize = 80;
const MOST_TRIED: usize = 6;
/// Half a body's length is under this share of the picture's shorter side.
const LARGEST: f64 = 0.4;
/// A patch of sky or wall has no edge to stop at, so its radius grows by more than this factor as it is learnt.
const MOST_GROWTH: f64 = 2.0;
/// A body must be found in this share of the samples, and fill its outline this well.
const LEAST_PRESENCE: f64 = 0.4;
const LEAST_OVERLAP: f64 = 0.85;

/// The last view is of the marked frame. None if nothing there keeps its size and colours.
pub(super) fn hypothesis(views: &[View], point: Vec2, wanted: &Wanted) -> Result<Option<Hypothesis>> {
    let (marked, view) = (views.len() - 1, &views[views.len() - 1]);
    let strides =
        (0..).map(|power| 1 << power).take_while(|stride| (SIDE * stride / 4) as f64 <= view.scene.size.min() / 2.0);
    let found = strides.map(|stride| proposals(view, point, stride)).collect::<Result<Vec<_>>>()?;
    let mut tried = distinct(found.concat());
    let may_be_meant =
        |outline: &Outline| is_on(point, outline) && outline.axes.major < LARGEST * view.scene.size.min();
    tried.retain(|own| may_be_meant(&own.outline) && wanted.areas.contains(&own.outline.area()));
    tried.truncate(MOST_TRIED);
    let ways = [Whereabouts::Anywhere, Whereabouts::Changes];
    let ways = &ways[..1 + usize::from(view.scene.background.is_some())];
    let learn = |(proposal, whereabouts): (Proposal, Whereabouts)| {
        let one = Objects::Exactly(1);
        let mut hypothesis = Hypothesis::of(views, &[(marked, proposal.outline)], whereabouts, one)?.revised(views)?;
        let start = Start::rough(proposal.outline, None);
        let fit = hypothesis.body.fit(view, [start], false).pop()?;
        let presence = hypothesis.presence(views);
        let likeness = (fit.quality(&hypothesis.body) / hypothesis.body.usual_quality).min(1.0);
        // The floor under a ball may hold together as well as the ball does, but people mark what moves.
        let motion = 1.0 + fit.share_changed(view);
        let cohesion = presence * likeness * motion * hypothesis.solidity() * hypothesis.body.radius().powf(0.2);
        hypothesis.instances.retain(|own| own.sample != marked);
        let has_grown = fit.outline.radius() > MOST_GROWTH * proposal.outline.radius();
        let holds = !has_grown
            && may_be_meant(&fit.outline)
            && presence >= LEAST_PRESENCE
            && hypothesis.overlap() >= LEAST_OVERLAP;
        holds.then_some((cohesion, hypothesis))
    };
    let trials: Vec<_> = tried.iter().flat_map(|&proposal| ways.iter().map(move |&way| (proposal, way))).collect();
    let hypotheses: Vec<_> = trials.into_par_iter().filter_map(learn).collect();
    Ok(best_by(hypotheses, |(cohesion, _)| *cohesion).map(|(_, hypothesis)| hypothesis))
}

/// People point near the middle of a thing.
pub(super) fn is_on(point: Vec2, outline: &Outline) -> bool {
    outline.grown(2.0).contains(outline.centre + (point - outline.centre) / 0.75)
}

/// What differs from the background there, what differs from its surroundings, and what has the point's colour.
fn proposals(view: &View, point: Vec2, stride: usize) -> Result<Vec<Proposal>> {
    let [columns, rows] = [0, 1].map(|axis| {
        let within = |at: f64| at.clamp(0.0, view.scene.size[axis]) as usize;
        within(point[axis] - (SIDE * stride / 2) as f64)..within(point[axis] + (SIDE * stride / 2) as f64)
    });
    let (corner, window) = (Vec2::new(columns.start as f64, rows.start as f64), Window { columns, rows, stride });
    let [picture, background] = view.planes_in(&window).map(|planes| Coarse { planes, factor: stride });
    let part = Shrunk { picture: &picture, corner, open: None, at: Some(point) };
    let polarity = view.scene.options.polarity;
    let around = surroundings(&picture, SIDE)?;
    Ok([part.unlike(&background, polarity, 1)?, part.unlike(&around, polarity, 1)?, part.like_its_point()?].concat())
}
