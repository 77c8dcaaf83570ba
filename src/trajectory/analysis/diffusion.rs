//! Mean squared displacement and the diffusion constant, from measured positions. Smoothing would take real steps away.

use super::motion::measured_position;
use super::rules::Rules;
use crate::math::geometry::Vec2;
use crate::trajectory::Track;
use rayon::prelude::*;
use rustfft::FftPlanner;
use rustfft::num_complex::Complex64;

/// A track is cut where it is not seen for this many frames, so that memory follows the points.
const LONGEST_GAP: u64 = 1000;
/// So many lags are tried, each twice the last.
const DOUBLINGS: usize = 8;
const FEWEST_STEPS: usize = 20;
/// The error comes from the scatter among about this many blocks of steps, or more where there are more tracks.
const BLOCKS: usize = 40;
/// Tracks diffuse if lags four times as long give a constant within these factors, or within 3 standard errors.
const STEADY: std::ops::Range<f64> = 0.6..1.6;

/// A place for every frame of a stretch of track.
type Places = Vec<Option<Vec2>>;

#[derive(Clone, Copy, Default)]
pub(crate) struct Lag {
    pub frames: usize,
    pub msd: f64,
    pub pairs: u64,
}

pub(crate) struct Diffusion {
    pub constant: f64,
    pub error: f64,
    /// The line that it stands for, in the mean squared displacement: its value at no lag, and its slope per second.
    pub line: (f64, f64),
}

fn stretches(tracks: &[&Track], rules: &Rules) -> Vec<Places> {
    let of_track = |track: &&Track| {
        let seen =
            track.points.iter().filter_map(|point| Some((point.frame, measured_position(point, &rules.calibration)?)));
        let spread = |seen: &[(u64, Vec2)]| {
            let mut places = vec![None; (seen[seen.len() - 1].0 - seen[0].0) as usize + 1];
            seen.iter().for_each(|(frame, at)| places[(frame - seen[0].0) as usize] = Some(at - seen[0].1));
            places
        };
        Vec::from_iter(seen).chunk_by(|a, b| b.0 - a.0 <= LONGEST_GAP).map(spread).collect::<Vec<Places>>()
    };
    tracks.iter().flat_map(of_track).filter(|places| places.len() > 1).collect()
}

/// At every lag that has a pair. Each track counts by its independent displacements (Qian et al., 1991), as in trackpy.
pub(crate) fn mean_squared_displacements(tracks: &[&Track], rules: &Rules) -> Vec<Lag> {
    let all = stretches(tracks, rules);
    let each: Vec<_> =
        all.par_iter().map_init(FftPlanner::new, |planner, places| squared_sums(places, planner)).collect();
    let mut lags = vec![(Lag::default(), 0.0); all.iter().map(Vec::len).max().unwrap_or(0)];
    for (places, sums) in all.iter().zip(each) {
        let share_seen = places.iter().flatten().count() as f64 / places.len() as f64;
        for (frames, (sum, pairs)) in sums.into_iter().enumerate().skip(1).filter(|(_, own)| own.1 > 0.0) {
            let (weight, (lag, weights)) =
                (share_seen * independent(places.len() as f64, frames as f64), &mut lags[frames]);
            *lag = Lag { frames, msd: lag.msd + weight * sum / pairs, pairs: lag.pairs + pairs as u64 };
            *weights += weight;
        }
    }
    lags.into_iter()
        .filter(|(lag, _)| lag.pairs > 0)
        .map(|(lag, weights)| Lag { msd: lag.msd / weights, ..lag })
        .collect()
}

fn independent(frames: f64, lag: f64) -> f64 {
    let rest = frames - lag;
    match lag > frames / 2.0 {
        true => 1.0 / (1.0 + (rest.powi(3) + 5.0 * lag - 4.0 * rest * rest * lag - frames) / (6.0 * rest * lag * lag)),
        false => 6.0 * rest * rest * lag / (2.0 * frames - lag + 4.0 * frames * lag * lag - 5.0 * lag.powi(3)),
    }
}

/// The sum of the squared displacements at each lag, and their count. They are correlations, which take n log n.
fn squared_sums(places: &Places, planner: &mut FftPlanner<f64>) -> Vec<(f64, f64)> {
    let length = (2 * places.len()).next_power_of_two();
    let (forwards, backwards) = (planner.plan_fft_forward(length), planner.plan_fft_inverse(length));
    let spectrum = |value: fn(Vec2) -> Complex64| {
        let mut values: Vec<Complex64> = places.iter().map(|place| place.map_or(Complex64::ZERO, value)).collect();
        values.resize(length, Complex64::ZERO);
        forwards.process(&mut values);
        values
    };
    let (mut counts, mut sums) = (spectrum(|_| Complex64::ONE), spectrum(|at| at.norm_squared().into()));
    for ((count, sum), place) in counts.iter_mut().zip(&mut sums).zip(spectrum(|at| Complex64::new(at.x, at.y))) {
        (*sum, *count) = ((2.0 * ((count.conj() * *sum).re - place.norm_sqr())).into(), count.norm_sqr().into());
    }
    [&mut counts, &mut sums].into_iter().for_each(|values| backwards.process(values));
    let at = |(sum, count): (&Complex64, &Complex64)| {
        ((sum.re / length as f64).max(0.0), (count.re / length as f64).round())
    };
    sums.iter().zip(&counts).take(places.len()).map(at).collect()
}

/// From the rise between one lag and twice that, which neither noise nor motion blur adds to (Vestergaard et al., 2014).
/// None unless the tracks diffuse.
pub(crate) fn diffusion(tracks: &[&Track], rules: &Rules) -> Option<Diffusion> {
    let points: usize = tracks.iter().map(|track| track.points.len()).sum();
    let of_track = |track: &&Track| {
        let own = stretches(&[track], rules);
        std::array::from_fn(|power| blocks(&own, 1 << power, points / BLOCKS))
    };
    let all: Vec<[Vec<Sums>; DOUBLINGS + 2]> = tracks.par_iter().map(of_track).collect();
    let rise_at = |lag: usize| rise(&Vec::from_iter(all.iter().flat_map(|own| &own[lag.ilog2() as usize]).copied()));
    let with_lags = || (0..DOUBLINGS).filter_map(|power| Some((1 << power, rise_at(1 << power)?)));
    // Longer lags are better only while the noise outweighs the steps.
    let (lag, (at_lag, own, error)) = with_lags().find(|(_, (at_lag, own, _))| 4.0 * own > *at_lag)?;
    let (_, later, later_error) = rise_at(4 * lag)?;
    let is_steady = STEADY.contains(&(later / 4.0 / own)) || (later / 4.0 - own).abs() < (0.75 * later_error).min(own);
    let slope = own * rules.fps / lag as f64;
    // The mean step of all the tracks takes one track's share of their own steps with it.
    let in_view = tracks.iter().map(|track| track.measured_frames()).sum::<usize>() as f64
        / (rules.calibration.drift.len() + 1) as f64;
    let restored = if rules.calibration.drift.is_empty() { 1.0 } else { in_view.max(2.0) / (in_view.max(2.0) - 1.0) };
    let constant = restored * slope / 4.0;
    (is_steady && own > 2.0 * error).then_some(Diffusion {
        constant,
        error: constant * error / own,
        line: (at_lag - own, slope),
    })
}

/// Of a block of steps: their squares at a lag, how much more those are at twice that, and their count.
type Sums = nalgebra::Vector3<f64>;

fn blocks(all: &[Places], lag: usize, usual_length: usize) -> Vec<Sums> {
    let block = usual_length.max(4 * lag);
    let sums = |(places, first): (&Places, usize)| {
        let each = (first..places.len().saturating_sub(2 * lag).min(first + block)).filter_map(|at| {
            let [a, b] = [places[at + lag]? - places[at]?, places[at + 2 * lag]? - places[at + lag]?];
            let single = a.norm_squared().midpoint(b.norm_squared());
            Some(Sums::new(single, (a + b).norm_squared() - single, 1.0))
        });
        each.sum::<Sums>()
    };
    let starts = all.iter().flat_map(|places| (0..places.len()).step_by(block).map(move |first| (places, first)));
    starts.map(sums).filter(|own| own.z > 0.0).collect()
}

/// The mean squared displacement at their lag, how much more it is at twice that, and the standard error of that rise.
fn rise(blocks: &[Sums]) -> Option<(f64, f64, f64)> {
    let (total, count) = (blocks.iter().sum::<Sums>(), blocks.len() as f64);
    let scatter: f64 = blocks.iter().map(|own| (own.y - own.z * total.y / total.z).powi(2)).sum();
    let error = (scatter * count / (count - 1.0)).sqrt() / total.z;
    (total.z >= FEWEST_STEPS as f64 && count > 1.0).then(|| (total.x / total.z, total.y / total.z, error))
}
