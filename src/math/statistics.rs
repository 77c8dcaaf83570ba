//! Robust summaries of lists of numbers, and rounding.

/// The value that a `share` of the others lie below, or None of an empty list.
pub(crate) fn quantile(values: impl IntoIterator<Item = f64>, share: f64) -> Option<f64> {
    // Whole numbers in the order of `total_cmp`, which are quicker to compare. Doing it again gives the bits back.
    let ordered = |bits: i64| bits ^ ((bits >> 63) as u64 >> 1) as i64;
    let values = values.into_iter();
    let mut keys = Vec::with_capacity(values.size_hint().1.unwrap_or(0).min(4096));
    keys.extend(values.map(|value| ordered(value.to_bits() as i64)));
    let rank = (keys.len().checked_sub(1)? as f64 * share).round() as usize;
    Some(f64::from_bits(ordered(*keys.select_nth_unstable(rank).1) as u64))
}

pub(crate) fn median(values: impl IntoIterator<Item = f64>) -> Option<f64> {
    quantile(values, 0.5)
}

/// The item with the greatest score; the first of equals.
pub(crate) fn best_by<T>(items: impl IntoIterator<Item = T>, mut score: impl FnMut(&T) -> f64) -> Option<T> {
    let scored = items.into_iter().map(|item| (score(&item), item));
    scored.reduce(|best, next| if next.0 > best.0 || best.0.is_nan() { next } else { best }).map(|(_, item)| item)
}

/// Where the parabola through three evenly spaced values peaks, relative to the middle one.
pub(crate) fn peak_offset(before: f64, at: f64, after: f64) -> f64 {
    let curvature = before - 2.0 * at + after;
    if curvature < 0.0 { (0.5 * (before - after) / curvature).clamp(-1.0, 1.0) } else { 0.0 }
}

/// Rounds to a number of decimals, which may be negative. What is not finite becomes 0, since JSON cannot hold it.
pub(crate) fn round_to(value: f64, decimals: i32) -> f64 {
    let factor = 10f64.powi(decimals.abs().min(300));
    let rounded = if decimals >= 0 { (value * factor).round() / factor } else { (value / factor).round() * factor };
    // Adding zero turns −0 into 0.
    if rounded.is_finite() { rounded + 0.0 } else { 0.0 }
}

/// The decimals that show `digits` significant digits of `scale`.
pub(crate) fn decimals_for(scale: f64, digits: i32) -> i32 {
    if scale.is_normal() { digits - 1 - scale.abs().log10().floor() as i32 } else { digits }
}

pub(crate) fn significant(value: f64, digits: i32) -> f64 {
    round_to(value, decimals_for(value, digits))
}

/// Up to `most` indices, spread evenly over a list of this length from its first item to its last.
pub(crate) fn evenly(length: usize, most: usize) -> impl Iterator<Item = usize> {
    let count = length.min(most);
    (0..count).map(move |step| step * (length - 1) / (count - 1).max(1))
}

/// By how much the variance of a mean of these misses exceeds that of independent ones, going by neighbours.
pub(crate) fn correlation_factor(misses: &[f64]) -> f64 {
    let alike: f64 = misses.windows(2).map(|pair| pair[0] * pair[1]).sum();
    let correlation =
        (alike / misses.iter().map(|own| own * own).sum::<f64>().max(f64::MIN_POSITIVE)).clamp(0.0, 0.999);
    ((1.0 + correlation) / (1.0 - correlation)).min(misses.len() as f64 / 2.0).max(1.0)
}

/// The mean, and how far its 95 % confidence interval reaches to either side, by Student's t. One value has none.
pub(crate) fn mean_and_interval(values: &[f64]) -> (f64, Option<f64>) {
    let count = values.len() as f64;
    let (mean, freedom) = (values.iter().sum::<f64>() / count, count - 1.0);
    let variance = values.iter().map(|own| (own - mean).powi(2)).sum::<f64>() / freedom;
    // Beyond the table, the Cornish-Fisher series is right to three digits.
    let series = 1.959_964 + (2.372_272 + (2.822_499 + (2.555_85 + 1.589_5 / freedom) / freedom) / freedom) / freedom;
    let t = [12.706, 4.303, 3.182].get(values.len().saturating_sub(2)).copied().unwrap_or(series);
    (mean, (values.len() > 1).then(|| t * (variance / count).sqrt()))
}

#[cfg(test)]
mod tests {
    #[test]
    fn the_interval_is_students() {
        // From the tables: t is 12.706 for one degree of freedom, and 2.365 for seven.
        for (values, reach) in [(&[1.0, 3.0][..], 12.706), (&[2.0, 4.0, 4.0, 4.0, 5.0, 5.0, 7.0, 9.0], 1.7875)] {
            assert!((super::mean_and_interval(values).1.unwrap() - reach).abs() < 0.002);
        }
    }
}
