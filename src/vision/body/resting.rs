//! Bodies that stay in one place for most of a clip, and so are part of its median. They compete with those that move.

use super::census::Wanted;
use super::change::Change;
use super::fit::Start;
use super::learn::{Hypothesis, Whereabouts};
use super::outline::Outline;
use super::palette::squared_distance;
use super::proposals::{Proposal, Shrunk, distinct, surroundings};
use crate::math::statistics::median;
use crate::settings::Objects;
use crate::vision::scene::View;
use anyhow::Result;
use rayon::prelude::*;

/// How many spots more than are wanted are tried in each arena.
const SPARE_SPOTS: usize = 3;
/// A spot is alive if it holds this share of one object's part of the change, and fills its outline this well, which
/// the strokes of a digit do not.
const LEAST_ACTIVITY: f64 = 0.4;
const LEAST_OVERLAP: f64 = 0.8;
/// What it takes off a spot's salience that nothing but the user's count speaks for it.
const LIFELESS: f64 = 2.5;
/// What moves with less solidity than this is a scrap of something, such as a paw, and explains none of the change.
const SCRAP: f64 = 2.0;

/// A body's claim to some of the places of an arena.
struct Claim {
    salience: f64,
    places: usize,
    hypothesis: Hypothesis,
}

/// The most salient bodies of each arena, moving or resting, as many as it should hold.
pub(super) fn most_salient_of_each_arena(
    views: &[View],
    movers: &[Hypothesis],
    wanted: &Wanted,
) -> Result<Vec<Hypothesis>> {
    let (scene, count) = (views[0].scene, wanted.in_each_arena());
    let traveller = movers.first().filter(|best| best.travels() && best.solidity() > SCRAP);
    let spots = spots(views, wanted)?;
    let (change, arenas) = (Change::of(views, traveller), scene.arenas.len().max(1));
    let travel = traveller.map_or(0.0, Hypothesis::travel);
    let in_arena = |index: usize| {
        let arena = scene.rig.is_some().then_some(index as u16);
        let activity = |outline: &Outline| {
            // What moves only within a small part of a spot may be its paw.
            let roams = travel > outline.radius() / 2.0;
            let by_chance = 4.0 * outline.area() * arenas as f64 / scene.size.product();
            (change.share_near(outline, arena, roams) - by_chance).max(0.0) * count as f64
        };
        let own = spots.iter().filter(|own| views[0].arena_at(own.outline.centre) == arena);
        let mut tried: Vec<_> = own.map(|own| (own, activity(&own.outline))).collect();
        tried.retain(|(_, activity)| wanted.are_there || *activity > LEAST_ACTIVITY);
        let promise = |(own, activity): &(&Proposal, f64)| own.prominence() * (0.3 + activity.min(1.0));
        tried.sort_by(|a, b| promise(b).total_cmp(&promise(a)));
        tried.truncate(count + SPARE_SPOTS);
        let claim = |(spot, activity): (&Proposal, f64)| {
            let outlines: Vec<_> = (0..views.len()).step_by(3).map(|sample| (sample, spot.outline)).collect();
            let at = Whereabouts::At(Start::rough(spot.outline, arena));
            let mut hypothesis = Hypothesis::of(views, &outlines, at, Objects::Exactly(1))?.revised(views)?;
            let is_alive = activity > LEAST_ACTIVITY
                && hypothesis.overlap() > LEAST_OVERLAP
                && (hypothesis.stirs() || wanted.are_there);
            hypothesis.is_alive = is_alive && moves_its_parts(&hypothesis, &change, arena);
            let fills_arena = arena.is_some() && 16.0 * hypothesis.body.area() * arenas as f64 > scene.size.product();
            // A still thing in which the animals move about is their arena, and one arena's animal is like another's.
            let is_scenery = fills_arena
                || traveller.is_some() && hypothesis.overlap() < LEAST_OVERLAP
                || traveller.is_some_and(|own| {
                    own.share_within(&hypothesis) > 0.5 / count as f64 && travel > hypothesis.body.radius() / 2.0
                        || arena.is_some() && own.presence(views) > 0.4 && unlikeness(&hypothesis, own) > 2.0
                });
            let own = hypothesis.salience(views) + (arenas as f64).ln() - if is_alive { 0.0 } else { LIFELESS };
            // One that is like the animals that move is one of them.
            let inherited = traveller.map_or(f64::MIN, |best| worth(best, views) - 0.1 - unlikeness(&hypothesis, best));
            (is_alive && arena.is_none() && count == 1 || (is_alive || wanted.are_there) && !is_scenery)
                .then_some(Claim { salience: own.max(inherited), places: 1, hypothesis })
        };
        let moving = movers.iter().filter_map(|mover| Claim::of_mover(mover, arena, views));
        most_salient(moving.chain(tried.into_par_iter().filter_map(claim).collect::<Vec<_>>()).collect(), count)
    };
    Ok((0..arenas).into_par_iter().flat_map_iter(in_arena).collect())
}

/// A fixture can change too: it shakes, and keeps its shape, or it blinks, and changes right through to its middle.
fn moves_its_parts(spot: &Hypothesis, change: &Change, arena: Option<u16>) -> bool {
    /// A thing is rigid if its size varies by less than this share of how far it shifts.
    const RIGID: f64 = 0.25;
    /// It blinks if this share of the change on it is in its middle.
    const BLINKING: f64 = 0.08;
    let whole = spot.instances[0].outline;
    let middle = Outline::circle(whole.centre, whole.axes.minor / 4.0);
    spot.variation >= RIGID * spot.travel() / spot.body.radius()
        && change.share_near(&middle, arena, false) < BLINKING * change.share_near(&whole, arena, false)
}

/// What stands out from its surroundings in the background.
fn spots(views: &[View], wanted: &Wanted) -> Result<Vec<Proposal>> {
    let scene = views[0].scene;
    let Some(plate) = scene.background.as_ref().map(|own| &own.plate.coarse) else { return Ok(Vec::new()) };
    let widths = scene.rig.iter().flat_map(|rig| &rig.arenas).map(|arena| arena.shape.bounds().size().min());
    let side = median(widths).unwrap_or(scene.size.min()) as usize / scene.factor;
    let most = (wanted.in_each_arena() + 4 * SPARE_SPOTS) * scene.arenas.len().max(1);
    let whole = Shrunk::whole(plate, scene.coarse_mask.as_ref());
    let spots = [side / 4, side]
        .into_par_iter()
        .map(|side| whole.unlike(&surroundings(plate, side)?, scene.options.polarity, most));
    let mut spots = distinct(spots.collect::<Result<Vec<_>>>()?.concat());
    spots.retain(|own| wanted.areas.contains(&own.outline.area()) && own.outline.lies_within(scene.size));
    Ok(spots)
}

/// The salience of one of its kind that is always in view.
fn worth(hypothesis: &Hypothesis, views: &[View]) -> f64 {
    hypothesis.salience(views) - hypothesis.log_presence(views)
}

impl Claim {
    /// None if it is never in this arena.
    fn of_mover(mover: &Hypothesis, arena: Option<u16>, views: &[View]) -> Option<Self> {
        let mut hypothesis = mover.clone();
        hypothesis.instances.retain(|instance| instance.arena == arena);
        let number = hypothesis.instances.len() as f64 / views.len() as f64;
        let places = ((number + 0.6) as usize).max(1);
        let most = if let Objects::Exactly(count) = mover.objects { count } else { places };
        (number > 0.0).then(|| Self {
            salience: worth(mover, views) + (number / most as f64).min(1.0).ln(),
            places,
            hypothesis,
        })
    }
}

fn most_salient(mut claims: Vec<Claim>, mut left: usize) -> Vec<Hypothesis> {
    claims.sort_by(|a, b| b.salience.total_cmp(&a.salience));
    let mut taken = Vec::<Hypothesis>::new();
    for Claim { places, hypothesis, .. } in claims {
        if left > 0 && !taken.iter().any(|other| hypothesis.coincides_with(other)) {
            left = left.saturating_sub(places);
            taken.push(hypothesis);
        }
    }
    taken
}

/// About 1 where two bodies stop looking alike.
fn unlikeness(own: &Hypothesis, other: &Hypothesis) -> f64 {
    let (a, b) = (&own.body, &other.body);
    let colour = f64::from(squared_distance(a.appearance.own.mean(), b.appearance.own.mean()));
    let sizes = [0, 1].map(|axis| ((a.axes[axis] / b.axes[axis]).ln() / 0.4).powi(2));
    colour / (0.4 * b.appearance.contrast).powi(2) + sizes[0] + sizes[1]
}
