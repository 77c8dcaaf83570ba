//! Whether a model fits its track. The innovations of a model that does are white, and as large as it expects.

use super::motion::{Acceleration, Ballistic, Drift, Motion, Tethered, Turn, Velocity};
use super::noise_fit::{Likelihood, maximise};
use super::series::Series;
use super::types::{Estimates, Misfit, Options, Sample};
use crate::math::geometry::Vec2;
use crate::math::statistics::{best_by, median, significant};
use crate::settings::Model;
use crate::trajectory::Reason;

const FEWEST_INNOVATIONS: usize = 20;
const LAGS: usize = 10;
/// The Box–Pierce statistic of white noise exceeds this once in 10,000 tracks.
const WHITE_LIMIT: f64 = 35.6;
const COMPARED_ROWS: usize = 900;
/// The log-likelihood that a rival must gain: in all, and for each row.
const LEAST_GAIN: (f64, f64) = (12.0, 0.02);
/// What each fitted parameter costs a rival, so that the simpler of two equals is named.
const PARAMETER_COST: f64 = 3.0;
/// A ballistic track is mostly flight, or at least this much.
const LEAST_FLIGHT: f64 = 0.25;

/// What the innovations show, if that is a misfit. Innovations shorter than `negligible` are not worth a word.
pub(crate) fn misfit(samples: &[Sample], estimates: &Estimates, options: &Options, negligible: f64) -> Option<Misfit> {
    let doubted = |text: String| Misfit::doubted(Reason::Model, 0..samples.len(), text);
    if let Some(lack) = lack_of_flight(samples, estimates).filter(|_| options.model == Model::Ballistic) {
        // No other model gives the acceleration that was asked for.
        let other = better_model(samples, options).map(|better| format!(", or else --model {better} fits better"));
        let advice = format!("give --start and --end of one flight{}", other.unwrap_or_default());
        return Some(doubted(format!("the ballistic model does not fit ({lack}); {advice}")));
    }
    let innovations: Vec<(Vec2, f64)> = samples
        .iter()
        .zip(&estimates.states)
        .filter(|(sample, state)| !state.outlier && sample.noise < 2.0)
        .filter_map(|(sample, state)| Some((sample.position? - state.predicted, (state.gate?.trace() / 2.0).sqrt())))
        .collect();
    if innovations.len() < FEWEST_INNOVATIONS {
        return None;
    }
    let matters = median(innovations.iter().map(|(innovation, _)| innovation.norm()))? > negligible;
    let standard: Vec<Vec2> = innovations.iter().map(|(innovation, sigma)| innovation / *sigma).collect();
    // A flight is judged where it is fitted, and the pattern of its slow errors is in its error bars.
    if options.model != Model::Ballistic
        && matters
        && !is_white(&standard)
        && let Some(better) = better_model(samples, options)
    {
        let (sign, advice) = ("its prediction errors follow a pattern", format!("--model {better} fits better"));
        // The default assumes so little that it follows any motion, only less smoothly than it might.
        return Some(match options.model == Model::default() {
            true => Misfit::remark(format!("{sign}; {advice}")),
            false => doubted(format!("the {} model does not fit ({sign}); {advice}", options.model)),
        });
    }
    let is_fixed = options.process_noise.is_some() || options.measurement_noise.is_some();
    let size = median(standard.iter().map(Vec2::norm))? / super::series::MEDIAN_RADIUS;
    (is_fixed && size > 2.0).then(|| {
        let size = significant(size, 2);
        doubted(format!("prediction errors are {size} times what the given noise allows, so the error bars are too small; let it be fitted"))
    })
}

/// A long wait in the hand is no lack, so the share of the way counts as well as that of the frames.
fn lack_of_flight(samples: &[Sample], estimates: &Estimates) -> Option<String> {
    let speed = |index: usize| samples[index].position.map(|_| estimates.states[index].velocity.norm());
    let flights = estimates.flight.iter().flat_map(|flight| flight.samples.iter().cloned());
    let (flying, all): (Vec<f64>, Vec<f64>) =
        (flights.flatten().filter_map(speed).collect(), (0..samples.len()).filter_map(speed).collect());
    let is_brief = (flying.len() as f64) < LEAST_FLIGHT * all.len() as f64;
    (is_brief && flying.iter().sum::<f64>() <= LEAST_FLIGHT * all.iter().sum::<f64>())
        .then(|| format!("only {} of {} frames look like free flight", flying.len(), all.len()))
}

fn is_white(standard: &[Vec2]) -> bool {
    // Clipped, so that a few bounces neither hide a pattern nor make one.
    let clipped: Vec<Vec2> = standard.iter().map(|innovation| innovation.cap_magnitude(3.0)).collect();
    let product = |lag: usize| clipped.iter().zip(&clipped[lag..]).map(|(a, b)| a.dot(b)).sum::<f64>();
    let statistic: f64 = (1..=LAGS).map(|lag| (product(lag) / product(0)).powi(2)).sum();
    2.0 * clipped.len() as f64 * statistic < WHITE_LIMIT
}

fn better_model(samples: &[Sample], options: &Options) -> Option<Model> {
    fn penalised_likelihood<const N: usize, M: Motion<N>>(series: &Series) -> f64 {
        let parameters = u8::from(M::HAS_PROCESS_NOISE) + u8::from(M::EXTRA.is_some());
        maximise::<N, M>(series, Likelihood::HeavyTailed, None).1 - PARAMETER_COST * f64::from(parameters)
    }
    let all_free = Options { noise_floor: options.noise_floor, ..Options::default() };
    let series = &Series::new(samples, &all_free).excerpt(COMPARED_ROWS);
    let merits = [
        (Model::Velocity, penalised_likelihood::<4, Velocity>(series)),
        (Model::Drift, penalised_likelihood::<2, Drift>(series)),
        (Model::Acceleration, penalised_likelihood::<6, Acceleration>(series)),
        (Model::Ballistic, penalised_likelihood::<6, Ballistic>(series)),
        (Model::Turn, penalised_likelihood::<5, Turn>(series)),
        (Model::Tethered, penalised_likelihood::<4, Tethered>(series)),
    ];
    let own = merits.iter().find(|(model, _)| *model == options.model)?.1;
    let (model, best) = best_by(merits, |(_, merit)| *merit)?;
    (best - own > LEAST_GAIN.0.max(LEAST_GAIN.1 * series.rows.len() as f64)).then_some(model)
}
