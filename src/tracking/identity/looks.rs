//! What tells the animals of one clip apart, and how far that can be trusted.

use super::pieces::{Pieces, View};
use crate::math::geometry::Ellipse;
use crate::math::statistics::best_by;
use crate::measurement::{MARKINGS, Measurement};
use nalgebra::{SMatrix, SVector};

const TRAITS: usize = 2 + MARKINGS;
/// The logarithms of an animal's area, its length and its markings.
pub(super) type Traits = SVector<f64, TRAITS>;
type Square = SMatrix<f64, TRAITS, TRAITS>;

/// In grey levels. Differences between darker levels are mostly noise.
const DARKEST: f64 = 20.0;
/// No trait is steadier than this share of itself.
const STEADIEST: f64 = 0.005;
/// The weights that looks may be given, where 1 takes their likelihood at its word.
const TRUSTS: [f64; 7] = [0.02, 0.05, 0.1, 0.2, 0.35, 0.6, 1.0];
/// Looks are used only if they explain the held-out views this much better than chance does, as a logarithm.
const PROVEN: f64 = 3.0;
/// Habits of posture and place let even one animal, filmed twice, reach the first accuracy. Looks count from there, and
/// in full from the second.
const TELLING: (f64, f64) = (0.8, 0.9);
/// This share of views may be of anything.
const ASTRAY: f64 = 0.02;
/// What a trial within a group counts for beside one across groups.
const WITHIN_WEIGHT: f64 = 0.25;
/// And one within a group that a mark has joined up, which spans more time and is a fairer test.
const MARKED_WEIGHT: f64 = 3.0;
/// How many views at each end of a group are held out.
const MOST_HELD_OUT: usize = 20;

pub(super) fn traits_of(seen: &Measurement) -> Option<Traits> {
    let sizes = [seen.area, Ellipse::of(&seen.spread).major].map(|size| size.max(0.1));
    let markings = seen.evidence?.markings.map(|level| f64::from(level) + DARKEST);
    Some(Traits::from_iterator(sizes.into_iter().chain(markings).map(f64::ln)))
}

pub(super) struct Looks {
    /// Takes traits to where one animal's views spread by 1 in every direction.
    pub whitening: Square,
    pub trust: f64,
    /// The share of held-out views that were nearer to their own animal than to another. Chance is a half.
    pub accuracy: f64,
    trials: Vec<Trial>,
}

/// One held-out view: its log-odds for its own animal against another, and what it counts for.
#[derive(Clone, Copy)]
pub(super) struct Trial {
    pub odds: f64,
    pub weight: f64,
}

impl Looks {
    /// None if no animal shows two views while another shows one.
    pub fn learn(pieces: &Pieces) -> Option<Self> {
        let mut groups: Vec<Vec<(usize, &View)>> = pieces.all.iter().map(|_| Vec::new()).collect();
        for piece in &pieces.all {
            groups[piece.group].extend(piece.views.iter().map(|view| (piece.path, view)));
        }
        let trials = held_out_trials(pieces, &groups);
        (!trials.is_empty()).then(|| Self::judged(whitening(groups.iter(), pieces), trials))
    }

    /// Looks that tell nothing.
    pub fn unknown() -> Self {
        Self { whitening: Square::zeros(), trust: 0.0, accuracy: 0.5, trials: Vec::new() }
    }

    /// Within a group, an animal also keeps its posture and its part of the floor. Trials across groups show whether
    /// what was learnt lasts, but their labels were chosen to agree with it, so they can only lower the trust.
    pub fn tested_across_groups(self, across: Vec<Trial>) -> Self {
        let within = self.trials.iter().map(|trial| Trial { weight: trial.weight * WITHIN_WEIGHT, ..*trial });
        let both = Self::judged(self.whitening, within.chain(across).collect());
        let proof = ((both.accuracy - TELLING.0) / (TELLING.1 - TELLING.0)).clamp(0.0, 1.0);
        Self { trust: self.trust * proof, accuracy: both.accuracy, ..self }
    }

    fn judged(whitening: Square, trials: Vec<Trial>) -> Self {
        let total: f64 = trials.iter().map(|trial| trial.weight).sum();
        let right: f64 = trials.iter().filter(|trial| trial.odds > 0.0).map(|trial| trial.weight).sum();
        let gain = |trust: &f64| -> f64 {
            let chance = |trial: &Trial| ASTRAY + (1.0 - 2.0 * ASTRAY) / (1.0 + (-trust * trial.odds).exp());
            trials.iter().map(|trial| trial.weight * (2.0 * chance(trial)).ln()).sum()
        };
        let trust = best_by(TRUSTS, gain).filter(|trust| gain(trust) > PROVEN).unwrap_or(0.0);
        Self { whitening, trust, accuracy: right / total, trials }
    }
}

fn mean(views: &[(usize, &View)]) -> Traits {
    views.iter().map(|(_, view)| view.traits).sum::<Traits>() / views.len().max(1) as f64
}

/// From the covariance within groups, which is drawn towards its diagonal while there are few views.
fn whitening<'a>(groups: impl Iterator<Item = &'a Vec<(usize, &'a View)>>, pieces: &Pieces) -> Square {
    /// With no view to go by, one animal is taken to vary by this share of what all do.
    const AT_FIRST: f64 = 0.1;
    let all = || pieces.all.iter().flat_map(|piece| &piece.views).map(|view| view.traits);
    let (views, sum) = (all().count().max(1) as f64, all().sum::<Traits>());
    let overall = all().map(|own| (own - sum / views).map(|offset| offset * offset)).sum::<Traits>() / views;
    let (mut scatter, mut count) = (Square::zeros(), 0.0);
    for views in groups.filter(|views| views.len() > 1) {
        let middle = mean(views);
        views.iter().map(|(_, view)| view.traits - middle).for_each(|offset| scatter += offset * offset.transpose());
        count += views.len() as f64 - 1.0;
    }
    let prior = TRAITS as f64;
    let covariance = (scatter + Square::from_diagonal(&scatter.diagonal()) * prior / f64::max(count, 1.0))
        / (count + prior)
        + Square::from_diagonal(&overall) * AT_FIRST / (count + 1.0)
        + Square::identity() * STEADIEST.powi(2);
    covariance.cholesky().and_then(|factor| factor.l().try_inverse()).unwrap_or_else(Square::zeros)
}

/// Compares each view near one end of a group with the group's far half, and with the far half of a group that is in
/// view at the same time. The measure of distance comes from the other half of the groups.
fn held_out_trials(pieces: &Pieces, groups: &[Vec<(usize, &View)>]) -> Vec<Trial> {
    let used: Vec<_> = groups.iter().enumerate().filter(|(_, views)| views.len() > 1).collect();
    let folds = [1, 0].map(|other| whitening(used.iter().skip(other).step_by(2).map(|(_, views)| *views), pieces));
    let marked: Vec<usize> = pieces.all.iter().filter_map(|piece| piece.pinned).collect();
    let halves_of = |views: &Vec<(usize, &View)>| {
        let count = (views.len() / 2).max(1).min(views.len());
        [&views[..count], &views[views.len() - count..]].map(|half| (mean(half), count as f64))
    };
    let (halves, paths, mut trials): (Vec<_>, _, _) =
        (groups.iter().map(halves_of).collect(), pieces.of_paths.len(), Vec::new());
    for (fold, &(group, views)) in used.iter().enumerate() {
        let each = (views.len() / 3).clamp(1, MOST_HELD_OUT);
        for (turn, &(path, view)) in views[..each].iter().chain(&views[views.len() - each..]).enumerate() {
            let distance = |group: usize| {
                let is_early = view.frame < groups[group].get(groups[group].len() / 2)?.1.frame;
                let (middle, count) = halves[group][usize::from(is_early)];
                // The mean of a few views is itself off, which adds this much to any distance from it.
                Some((folds[fold % 2] * (view.traits - middle)).norm_squared() - TRAITS as f64 / count)
            };
            let others = (0..paths - 1).map(|step| (path + 1 + (step + turn + fold) % (paths - 1)) % paths);
            let others = others.map(|other| pieces.all[pieces.at(other, view.frame)].group);
            let other = others.filter(|&other| other != group).find_map(distance);
            // The views of one group are far from independent.
            let weight = if marked.contains(&group) { MARKED_WEIGHT } else { 1.0 } / (each as f64).sqrt();
            trials.extend(other.zip(distance(group)).map(|(other, own)| Trial { odds: (other - own) / 2.0, weight }));
        }
    }
    trials
}
