//! The frame of each still in a folder. Where numbers are missing, so are frames.

use super::still_name::{StillName, varying_fields};
use crate::math::statistics::quantile;
use chrono::NaiveDateTime;
use std::path::PathBuf;

/// A step is a whole number of frames if it is within this share of one. Names may hold rounded times.
const OFF_BEAT: f64 = 0.25;
/// With more frames than this to each still, the numbers do not count frames.
const SPARSEST: usize = 10;

/// The frames rise from 0. If the numbers make no sense as frames, each still has the next one, and there is a warning.
pub(super) fn frames_of(files: &[PathBuf]) -> (Vec<usize>, Option<String>) {
    let names: Vec<StillName> = files.iter().map(|file| StillName::of(file)).collect();
    let in_turn = || (0..files.len()).collect();
    let steps = steps(&names);
    let known = || steps.iter().flatten().map(|&step| step as f64);
    let (Some(least), Some(usual)) = (known().reduce(f64::min), quantile(known(), 0.5)) else {
        return (in_turn(), None);
    };
    let fits = |beat: &f64| known().all(|step| (step / beat - (step / beat).round().max(1.0)).abs() <= OFF_BEAT);
    let frames_at = |beat: f64| {
        let advance = |frame: &mut usize, step: &Option<u64>| {
            *frame = frame.saturating_add(step.map_or(1, |step| (step as f64 / beat).round() as usize));
            Some(*frame)
        };
        [0].into_iter().chain(steps.iter().scan(0, advance)).collect::<Vec<_>>()
    };
    let is_dense = |frames: &Vec<usize>| frames[frames.len() - 1] / SPARSEST < frames.len();
    match [usual, least].into_iter().filter(fits).map(frames_at).find(is_dense) {
        Some(frames) => (frames, None),
        None => {
            let most = known().fold(least, f64::max);
            let uneven = format!("the numbers in the stills' names step by {least} to {most}");
            (
                in_turn(),
                Some(format!("{uneven}, but the stills were taken as evenly spaced; if they are not, give --times")),
            )
        }
    }
}

/// How far the last number rises from each name to the next. None where the two differ in anything else too.
fn steps(names: &[StillName]) -> Vec<Option<u64>> {
    let rise = |pair: &[StillName], value: fn(&str) -> Option<u64>, field: usize| {
        let is_alone = pair[0].words == pair[1].words && varying_fields(&[&pair[0], &pair[1]]) == [field];
        is_alone.then(|| value(&pair[1].numbers[field])?.checked_sub(value(&pair[0].numbers[field])?))?
    };
    let alike = names.windows(2).filter(|pair| pair[0].words == pair[1].words);
    let Some(field) = alike.filter_map(|pair| varying_fields(&[&pair[0], &pair[1]]).pop()).max() else {
        return Vec::new();
    };
    let by = |value| -> Vec<Option<u64>> { names.windows(2).map(|pair| rise(pair, value, field)).collect() };
    let counted = by(|digits| digits.parse().ok());
    // 115959 and 120000 are one apart. The digits are a clock's if that turns a leap into the smallest step.
    let is_better = |steps: &Vec<Option<u64>>| {
        let (least, pairs) = (steps.iter().flatten().min(), || steps.iter().zip(&counted));
        pairs().all(|(own, count)| own.is_some() == count.is_some())
            && pairs().any(|(own, count)| own.as_ref() == least && count.as_ref() > counted.iter().flatten().min())
    };
    [date_seconds, clock_seconds].into_iter().map(by).find(is_better).unwrap_or_else(|| counted.clone())
}

/// Of a date such as 20240301, with or without its time.
fn date_seconds(digits: &str) -> Option<u64> {
    let whole = [8, 12, 14].contains(&digits.len()).then(|| format!("{digits:0<14}"))?;
    NaiveDateTime::parse_from_str(&whole, "%Y%m%d%H%M%S").ok()?.and_utc().timestamp().try_into().ok()
}

fn clock_seconds(digits: &str) -> Option<u64> {
    let number: u64 = digits.parse().ok().filter(|_| digits.len() >= 4)?;
    let (hours, minutes, seconds) = (number / 10_000, number / 100 % 100, number % 100);
    (minutes < 60 && seconds < 60).then_some(3600 * hours + 60 * minutes + seconds)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_missing_numbers_leave_gaps() {
        for (names, expected, is_uneven) in [
            ("a7 a8 a9 a12", [0, 1, 2, 5], false),
            ("a10 a20 a30 a40", [0, 1, 2, 3], false),
            ("a1 a3 a5 a6", [0, 2, 4, 5], false),
            ("ms1000 ms1033 ms1067 ms1133", [0, 1, 2, 4], false),
            ("t115940 t115950 t120000 t120020", [0, 1, 2, 4], false),
            ("20240228 20240229 20240301 20240303", [0, 1, 2, 4], false),
            ("11-59-58 11-59-59 12-00-00 12-00-01", [0, 1, 2, 3], false),
            ("a1 a2 a4 background", [0, 1, 3, 4], false),
            ("a5 a31 a48 a120", [0, 1, 2, 3], true),
            ("a1 a2 a9998 a9999", [0, 1, 2, 3], true),
        ] {
            let (frames, warning) = frames_of(&names.split(' ').map(PathBuf::from).collect::<Vec<_>>());
            assert_eq!((&frames[..], warning.is_some()), (&expected[..], is_uneven), "{names}");
        }
    }
}
