//! The curves that were fitted to a track: the parabola of a flight, or the damped sine of an oscillation.

use super::Subject;
use super::curves::{Curve, Quantity, Reading, curves};
use crate::math::number_format::{swing_texts, with_error_text};
use crate::math::statistics::significant;
use crate::settings::Model;
use crate::trajectory::Track;
use crate::trajectory::analysis::{Envelope, Oscillation, Rules, oscillation};
use nalgebra::{Matrix4, Vector4};

/// One sine is drawn only if it misses the positions by less than this share of their spread.
const SLACK: f64 = 0.25;

pub(super) struct Fit {
    /// What it found, in words.
    pub texts: Vec<String>,
    /// For x and y, or none.
    pub curves: Vec<Curve>,
}

pub(super) fn fit(track: &Track, quantity: Quantity, subject: &Subject) -> Option<Fit> {
    let (summary, rules) = (&track.summary, &subject.rules);
    if let Some((value, error)) =
        summary.acceleration.zip(summary.acceleration_error).filter(|_| quantity.is_kinematic())
    {
        let component = |axis: usize| {
            let number =
                if error[axis] > 0.0 { with_error_text(value[axis], error[axis]) } else { value[axis].to_string() };
            // A line must not break within a quantity.
            format!("{} = {} {}/s²", ["ax", "ay"][axis], number.replace('-', "−"), summary.unit).replace(' ', "\u{a0}")
        };
        let source = if error == [0.0; 2] {
            "Given"
        } else if rules.settings.model == Model::Ballistic {
            "In flight"
        } else {
            "Fitted"
        };
        return Some(Fit {
            texts: vec![format!("{source}: {}, {}", component(0), component(1))],
            curves: flights(track, quantity, rules),
        });
    }
    let found = oscillation(track).filter(|_| quantity.is_kinematic() || quantity == Quantity::Angle);
    let shown =
        |name: &str| quantity == Quantity::Angle || found.is_some() && !matches!(name, "radius" | "angular speed");
    let figures = swing_texts(track).into_iter().filter(|own| shown(own.0));
    let mut texts: Vec<String> = figures
        .map(|(name, text)| format!("{}{}: {text}", name[..1].to_uppercase(), &name[1..]).replace('-', "−"))
        .collect();
    let Some(found) = found else { return Some(Fit { texts, curves: Vec::new() }) };
    texts.extend(Envelope::of(track, &found, rules).map(|envelope| equation(&envelope, &found, subject)));
    let sines: Vec<Curve> = match quantity {
        Quantity::Angle => curves(track, quantity, rules)
            .iter()
            .take(1)
            .flat_map(|angle| [0, 1].map(|order| sine(angle, &found, order)))
            .flatten()
            .collect(),
        _ => curves(track, Quantity::Position, rules)
            .iter()
            .filter_map(|position| sine(position, &found, quantity as usize))
            .collect(),
    };
    Some(Fit { texts, curves: if sines.iter().any(|curve| !curve.0.is_empty()) { sines } else { Vec::new() } })
}

fn equation(envelope: &Envelope, found: &Oscillation, subject: &Subject) -> String {
    let (symbol, unit) = if envelope.is_angle { ("θ", "°".into()) } else { ("s", format!(" {}", subject.unit())) };
    let decay =
        envelope.decay_s().map_or(String::new(), |(seconds, _)| format!("|exp(−t / {} s)", significant(seconds, 3)));
    let (sign, period) = (if envelope.phase < 0.0 { '−' } else { '+' }, significant(found.period_s, 4));
    let formula = format!(
        "{symbol} = {}{unit}{decay}|cos(2π t / {period} s {sign} {:.2})",
        significant(envelope.amplitude, 3),
        envelope.phase.abs()
    );
    let start = envelope.start_t - subject.zero_t();
    let since = if start.abs() < 0.005 { String::new() } else { format!(", with t from {start:.2}\u{a0}s") };
    let what = if envelope.is_angle { "" } else { " along the swing," };
    // A line may break only between the factors.
    format!("{},{what} from the rest position{since}", formula.replace(' ', "\u{a0}").replace('|', " "))
}

/// In a flight, the estimates are the fit. A cart's may stray from it.
fn flights(track: &Track, quantity: Quantity, rules: &Rules) -> Vec<Curve> {
    let times = track.summary.flights.iter().map(|&[first, last]| {
        let within = || track.points.iter().filter(|point| (first..=last).contains(&point.frame));
        within().next().zip(within().next_back()).map(|(first, last)| first.t..=last.t)
    });
    let times: Vec<_> = times.flatten().collect();
    let in_flight = |curve: &Curve| {
        Curve(
            times
                .iter()
                .map(|times| curve.readings().filter(|own| times.contains(&own.t)).copied().collect())
                .collect(),
        )
    };
    let mut fitted: Vec<Curve> = curves(track, quantity, rules).iter().map(in_flight).collect();
    if let Some(acceleration) = track.summary.acceleration.filter(|_| rules.settings.model == Model::Acceleration) {
        let positions: Vec<Curve> = curves(track, Quantity::Position, rules).iter().map(in_flight).collect();
        for stretch in 0..times.len() {
            let motions = [0, 1].map(|axis| parabola(&positions[axis].0[stretch], acceleration[axis]));
            for (axis, curve) in fitted.iter_mut().enumerate() {
                for own in &mut curve.0[stretch] {
                    let [x, y] = motions.each_ref().map(|motion| motion(own.t)[quantity as usize]);
                    own.value = [x, y, x.hypot(y)][axis];
                }
            }
        }
    }
    fitted
}

/// The position, velocity and acceleration at any time, of the parabola with this acceleration that is nearest to them.
fn parabola(positions: &[Reading], acceleration: f64) -> impl Fn(f64) -> [f64; 3] + use<> {
    let mean = |value: &dyn Fn(&Reading) -> f64| positions.iter().map(value).sum::<f64>() / positions.len() as f64;
    let middle = mean(&|own| own.t);
    let rest = |own: &Reading| own.value - acceleration * (own.t - middle).powi(2) / 2.0;
    let (at, speed) = (mean(&rest), mean(&|own| rest(own) * (own.t - middle)) / mean(&|own| (own.t - middle).powi(2)));
    move |t| {
        [
            at + (speed + acceleration * (t - middle) / 2.0) * (t - middle),
            speed + acceleration * (t - middle),
            acceleration,
        ]
    }
}

/// With the period and the damping known, the rest is linear: a + b t + e^(−γ t) (c cos ω t + d sin ω t).
/// Gives its derivative of this order, which is empty if it fits badly.
fn sine(curve: &Curve, found: &Oscillation, order: usize) -> Option<Curve> {
    let ([start, end], omega, gamma) = (found.seconds, std::f64::consts::TAU / found.period_s, found.damping);
    let basis = |t: f64| {
        let (age, (sin, cos)) = (t - start, (omega * (t - start)).sin_cos());
        Vector4::new(1.0, age, (-gamma * age).exp() * cos, (-gamma * age).exp() * sin)
    };
    let derivative = |terms: Vector4<f64>| {
        Vector4::new(terms.y, 0.0, omega * terms.w - gamma * terms.z, -omega * terms.z - gamma * terms.w)
    };
    let within = || curve.readings().filter(|own| (start..=end).contains(&own.t));
    let normal: Matrix4<f64> = within().map(|own| basis(own.t) * basis(own.t).transpose()).sum();
    let terms = normal.try_inverse()? * within().map(|own| basis(own.t) * own.value).sum::<Vector4<f64>>();
    let misses: f64 = within().map(|own| (own.value - terms.dot(&basis(own.t))).powi(2)).sum();
    let spread: f64 = within().map(|own| (own.value - terms.x - terms.y * (own.t - start)).powi(2)).sum();
    let terms = (0..order).fold(terms, |terms, _| derivative(terms));
    let reading = |own: &Reading| Reading { value: terms.dot(&basis(own.t)), ..*own };
    // Across the swing, a pendulum moves at twice the frequency.
    Some(Curve((misses < SLACK * SLACK * spread).then(|| within().map(reading).collect()).into_iter().collect()))
}
