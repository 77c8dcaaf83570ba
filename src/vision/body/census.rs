//! Which bodies a clip is about, going by its samples.

use super::change::Change;
use super::learn::{Hypothesis, Whereabouts};
use super::outline::Outline;
use super::{Body, marked, movers, resting, uncover};
use crate::math::geometry::Vec2;
use crate::math::statistics::{best_by, evenly};
use crate::measurement::Learnt;
use crate::settings::Objects;
use crate::vision::scene::{Camera, Comparison, Scene, View, Viewer};
use anyhow::Result;
use opencv::core::Mat;
use rayon::prelude::*;
use std::ops::RangeInclusive;

/// How many samples bodies are sought in.
const MOST_SAMPLES: usize = 16;
/// Up to this many bodies are followed, if their salience is this close to the best.
const MOST_CANDIDATES: usize = 3;
const CLOSE: f64 = 1.0;
/// In pixels: a smaller thing has no outline to fit.
const LEAST_RADIUS: f64 = 2.0;
/// What fills its outline this well is no scrap of something larger.
const SOLID: f64 = 0.85;

/// What the user has said of the objects.
#[derive(Clone)]
pub(crate) struct Wanted {
    /// In each arena.
    pub objects: Objects,
    /// They are there, even if nothing moves.
    pub are_there: bool,
    pub areas: RangeInclusive<f64>,
    /// Otherwise only a clean background is wanted.
    pub follows_bodies: bool,
}

impl Wanted {
    pub(super) fn in_each_arena(&self) -> usize {
        if let Objects::Exactly(count) = self.objects { count } else { 1 }
    }
}

/// A body that may be the object.
pub(crate) struct Candidate {
    pub body: Body,
    pub learnt: Learnt,
    /// The shares of the objects wanted and of the change in the samples that it accounts for.
    pub presence: f64,
    pub explained: f64,
    pub are_one_size: bool,
    /// How many like it are plainly in view at once, where the user gave no count.
    pub alike: usize,
}

/// Pictures of a scene, each compared with its background.
struct Samples<'a> {
    pictures: Vec<&'a Mat>,
    comparisons: Vec<Comparison>,
}

impl<'a> Samples<'a> {
    /// A few, spread over them all.
    fn of(scene: &Scene, all: &[&'a Mat]) -> Result<Self> {
        Self::up_to(MOST_SAMPLES, scene, all)
    }

    fn up_to(most: usize, scene: &Scene, all: &[&'a Mat]) -> Result<Self> {
        let pictures: Vec<_> = evenly(all.len(), most).map(|index| all[index]).collect();
        let comparisons =
            pictures.par_iter().map(|own| Viewer::of_samples(scene).compare(own, 0.0)).collect::<Result<_>>()?;
        Ok(Self { pictures, comparisons })
    }

    fn views<'v>(&'v self, scene: &'v Scene) -> Result<Vec<View<'v>>> {
        self.comparisons.iter().zip(&self.pictures).map(|(own, picture)| own.view(scene, picture, 0, 0.0)).collect()
    }
}

/// The bodies that may be the object, each another thing, and the most salient first.
///
/// Also takes the bodies that rest out of the scene's background.
pub(crate) fn bodies_in(scene: &mut Scene, all: &[&Mat], wanted: &Wanted) -> Result<Vec<Candidate>> {
    let mut samples = Samples::of(scene, all)?;
    let mut hypotheses = movers::hypotheses(&samples.views(scene)?, wanted)?;
    if let Some(relearnt) = with_floor_uncovered(scene, (all, &samples), &hypotheses, wanted)? {
        (samples, hypotheses) = relearnt;
    }
    let chosen = resting::most_salient_of_each_arena(&samples.views(scene)?, &hypotheses, wanted)?;
    scene.stirring = chosen.iter().filter(|own| own.is_alive).map(|own| own.instances[0].outline.centre).collect();
    let was_covered = uncover::where_covered(scene, &samples.pictures, &outlines_of(&chosen))?;
    if was_covered {
        samples = Samples::of(scene, all)?;
    }
    if was_covered || wanted.in_each_arena() > 1 && chosen.len() > 1 {
        let whole = one_for_all(&samples.views(scene)?, &chosen, &hypotheses, wanted);
        if whole.is_none() && chosen.iter().any(Hypothesis::rests) {
            return Ok(Vec::new());
        }
        hypotheses.splice(0..0, whole);
    }
    // A body that the median had hidden in part is known whole only now.
    if was_covered
        && matches!(&chosen[..], [only] if !only.rests())
        && uncover::where_covered(scene, &samples.pictures, &outlines_of(&hypotheses[..1]))?
    {
        samples = Samples::of(scene, all)?;
        hypotheses.splice(0..0, hypotheses[0].revised(&samples.views(scene)?));
    }
    if !wanted.follows_bodies {
        return Ok(Vec::new());
    }
    let things = distinct_things(hypotheses, &samples.views(scene)?);
    drop(samples);
    // Chance in a few samples would move the outline, and with it every position, so the finalists learn from all.
    let (samples, indices) = (Samples::up_to(all.len(), scene, all)?, Vec::from_iter(evenly(all.len(), MOST_SAMPLES)));
    let views = samples.views(scene)?;
    let finalists = without_repeats(things.into_iter().filter_map(|own| own.refined(&views, &indices)));
    Ok(finalists.into_iter().map(|own| Candidate::of(own, &views, wanted)).collect())
}

/// Takes the first body out of the background by its colours, and learns again. None if that does not help it, and
/// then the background is as it was.
fn with_floor_uncovered<'a>(
    scene: &mut Scene,
    (all, samples): (&[&'a Mat], &Samples),
    hypotheses: &[Hypothesis],
    wanted: &Wanted,
) -> Result<Option<(Samples<'a>, Vec<Hypothesis>)>> {
    let views = samples.views(scene)?;
    let is_plain = |best: &&Hypothesis| {
        (best.travels() || best.overlap() > SOLID) && best.body.radius() > LEAST_RADIUS && !best.is_faint(&views)
    };
    let best = hypotheses.first().filter(is_plain);
    let Some((clearest, before)) = best.and_then(|best| Some((best.at_its_clearest(&views)?, best.salience(&views))))
    else {
        return Ok(None);
    };
    let Some(old) = uncover::by_colour(scene, all, &clearest.body)? else { return Ok(None) };
    let samples = Samples::of(scene, all)?;
    let views = samples.views(scene)?;
    let hypotheses = if wanted.in_each_arena() > 1 {
        movers::hypotheses(&views, wanted)?
    } else {
        let best = hypotheses[0].revised(&views).and_then(|own| own.revised(&views));
        best.into_iter().chain(hypotheses[1..].iter().cloned()).collect()
    };
    if hypotheses.first().is_some_and(|best| best.salience(&views) > before - 2.0 * CLOSE) {
        return Ok(Some((samples, hypotheses)));
    }
    scene.background = Some(old);
    Ok(None)
}

/// One body that stands for all the chosen ones. None if they differ too much in size, or it is not found again.
fn one_for_all(views: &[View], chosen: &[Hypothesis], movers: &[Hypothesis], wanted: &Wanted) -> Option<Hypothesis> {
    /// As a logarithm of the ratio of radii.
    const OTHER_SIZE: f64 = 0.6;
    let of_all = || {
        let whole = Hypothesis::of(views, &outlines_of(chosen), Whereabouts::Changes, wanted.objects)?;
        chosen.iter().all(|own| (own.body.radius() / whole.body.radius()).ln().abs() < OTHER_SIZE).then_some(whole)
    };
    match chosen {
        [only] if only.rests() && wanted.objects == Objects::Exactly(1) && views[0].scene.arenas.is_empty() => {
            Some(only.clone())
        }
        _ if chosen.iter().any(Hypothesis::rests) => of_all(),
        [_, ..] if wanted.in_each_arena() > 1 && views[0].scene.background.is_some() => {
            best_by(movers[0].revised(views).into_iter().chain(of_all()), |own| own.salience(views))
        }
        _ => movers.first()?.revised(views),
    }
}

fn outlines_of(hypotheses: &[Hypothesis]) -> Vec<(usize, Outline)> {
    hypotheses.iter().flat_map(Hypothesis::outlines).collect()
}

fn without_repeats(hypotheses: impl IntoIterator<Item = Hypothesis>) -> Vec<Hypothesis> {
    let mut things: Vec<Hypothesis> = Vec::new();
    for own in hypotheses {
        things.extend(things.iter().all(|other| !own.coincides_with(other)).then_some(own));
    }
    things
}

/// The first few, without repeats, and without any that are far behind the first.
fn distinct_things(hypotheses: Vec<Hypothesis>, views: &[View]) -> Vec<Hypothesis> {
    let fitted = without_repeats(hypotheses).into_iter().take_while(|own| own.body.radius() > LEAST_RADIUS);
    let mut things: Vec<_> = fitted.take(MOST_CANDIDATES).collect();
    let first = things.first().map_or(0.0, |own| own.salience(views));
    things.retain(|own| own.salience(views) > first - CLOSE);
    things
}

impl Candidate {
    fn of(hypothesis: Hypothesis, views: &[View], wanted: &Wanted) -> Self {
        Self {
            learnt: Learnt { solidity: hypothesis.solidity(), rests: hypothesis.rests() },
            presence: hypothesis.presence(views),
            explained: Change::of(views, Some(&hypothesis)).share_explained(),
            are_one_size: hypothesis.are_one_size(),
            alike: if wanted.are_there { 1 } else { hypothesis.body.usual_count(views) },
            body: hypothesis.body,
        }
    }
}

/// The body at a point of this picture, which is a frame of the scene. It is taken out of the background too.
pub(crate) fn body_at_mark(
    scene: &mut Scene,
    all: &[&Mat],
    (image, point): (&Mat, Vec2),
    wanted: &Wanted,
) -> Result<Option<Candidate>> {
    let (samples, mut viewer) = (Samples::of(scene, all)?, Viewer::new(scene));
    let mut views = samples.views(scene)?;
    views.push(viewer.look(image, 0, 0.0)?);
    let Some(hypothesis) = marked::hypothesis(&views, point, wanted)? else {
        return mover_at_mark(scene, all, (image, point), wanted);
    };
    uncover::where_covered(scene, &samples.pictures, &hypothesis.outlines().collect::<Vec<_>>())?;
    let (learnt, body) = (Learnt { solidity: hypothesis.solidity(), rests: false }, hypothesis.body);
    Ok(Some(Candidate { body, learnt, presence: 1.0, explained: 1.0, are_one_size: true, alike: 1 }))
}

/// A faint animal has no clear outline in one frame, and yet the samples together may show it.
fn mover_at_mark(
    scene: &mut Scene,
    all: &[&Mat],
    (image, point): (&Mat, Vec2),
    wanted: &Wanted,
) -> Result<Option<Candidate>> {
    if scene.camera != Camera::Still {
        return Ok(None);
    }
    let wanted = Wanted { objects: Objects::Exactly(1), are_there: false, ..wanted.clone() };
    let (bodies, mut viewer) = (bodies_in(scene, all, &wanted)?, Viewer::new(scene));
    let view = viewer.look(image, 0, 0.0)?;
    // A point on the tip of a needle does not mean the whole needle.
    let is_there = |own: &Candidate| {
        own.body.at_points(&view, std::iter::once(point)).iter().any(|seen| marked::is_on(point, &Outline::of(seen)))
    };
    Ok(bodies.into_iter().find(is_there).map(|own| Candidate { alike: 1, ..own }))
}
