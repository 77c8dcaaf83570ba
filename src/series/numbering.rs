//! The order and the frame of each still in a folder. Where numbers are missing, so are frames.

use super::still_name::{StillName, varying_fields};
use crate::math::statistics::{best_by, median, significant};
use chrono::{NaiveDateTime, NaiveTime, Timelike};
use std::path::PathBuf;

/// A step is a whole number of frames if it is within this share of one. Names may hold rounded times.
const OFF_BEAT: f64 = 0.25;
/// With more frames than this to each still, the numbers do not count frames.
const SPARSEST: usize = 10;
/// With the digits that each has before the time of day.
const DATES: [(&str, usize); 4] = [("%Y%m%d", 8), ("%d%m%Y", 8), ("%m%d%Y", 8), ("%y%m%d", 6)];

/// Puts the files in order of time, and gives their frames. If the numbers make no sense as frames, each still has the
/// next one, and there is a warning.
pub(crate) fn frames_of(files: &mut Vec<PathBuf>) -> (Vec<usize>, Option<String>) {
    let names: Vec<StillName> = files.iter().map(|file| StillName::of(file)).collect();
    // A step is None between names that are not alike, and where no reading of the numbers holds.
    let (mut order, mut steps) = (Vec::new(), Vec::new());
    for alike in Vec::from_iter(&names).chunk_by(|a, b| a.words == b.words) {
        let evenness = |moments: &Moments| {
            let steps = || moments.windows(2).map(|pair| pair[1].0 - pair[0].0);
            -(steps().sum::<f64>() / steps().reduce(f64::min).unwrap_or(1.0)).round()
        };
        let best = best_by(readings(alike), evenness);
        order.extend((0..alike.len()).map(|at| alike[best.as_ref().map_or(at, |own| own[at].1)].path.clone()));
        let last = varying_fields(alike).pop();
        let step = |at: usize| match &best {
            Some(moments) => Some(moments[at].0 - moments[at - 1].0),
            None if varying_fields(&alike[at - 1..=at]) != [last?] => None,
            None => {
                Some(alike[at].numbers[last?].parse::<f64>().ok()? - alike[at - 1].numbers[last?].parse::<f64>().ok()?)
            }
        };
        steps.extend((1..alike.len()).map(step).chain([None]));
    }
    (*files, _) = (order, steps.pop());
    let in_turn = || (0..files.len()).collect();
    let known = || steps.iter().flatten().copied();
    let (Some(least), Some(usual)) = (known().reduce(f64::min), median(known())) else { return (in_turn(), None) };
    let fits = |beat: &f64| known().all(|step| (step / beat - (step / beat).round().max(1.0)).abs() <= OFF_BEAT);
    let frames_at = |beat: f64| {
        let advance = |frame: &mut usize, step: &Option<f64>| {
            *frame = frame.saturating_add(step.map_or(1, |step| (step / beat).round() as usize));
            Some(*frame)
        };
        [0].into_iter().chain(steps.iter().scan(0, advance)).collect::<Vec<_>>()
    };
    let is_dense = |frames: &Vec<usize>| frames[frames.len() - 1] / SPARSEST < frames.len();
    if let Some(frames) = [usual, least].into_iter().filter(fits).map(frames_at).find(is_dense) {
        return (frames, None);
    }
    let [least, most] = [least, known().fold(least, f64::max)].map(|step| significant(step, 4));
    let uneven = format!("the numbers in the stills' names step by {least} to {most}");
    (in_turn(), Some(format!("{uneven}, but the stills were taken as evenly spaced; if they are not, give --times")))
}

/// The number that each name stands for, with its place among the names. They rise.
type Moments = Vec<(f64, usize)>;

/// Each way to read the numbers that gives every name a moment of its own: a counter, a decimal, a date or a clock.
fn readings(names: &[&StillName]) -> Vec<Moments> {
    let (varying, mut all) = (varying_fields(names), Vec::new());
    let (Some(&first), Some(&last)) = (varying.first(), varying.last()) else { return all };
    let mut add = |value: &dyn Fn(&[String]) -> Option<f64>, period: Option<f64>| {
        let moments = names.iter().zip(0..).map(|(name, at)| Some((value(&name.numbers)?, at))).collect();
        all.extend(in_order(moments, period));
    };
    for &field in &varying {
        let count = |numbers: &[String]| numbers[field].parse::<f64>().ok();
        if first == last || names.is_sorted_by(|a, b| count(&a.numbers) < count(&b.numbers)) {
            // Cameras go on from 9999 with 0001.
            let start = count(&names[0].numbers).unwrap_or(0.0).min(1.0);
            add(&count, Some(10f64.powi(names[0].numbers[field].len().max(3) as i32) - start));
            add(&count, Some(65_536.0));
        }
    }
    if last > 0 && last <= first + 1 && matches!(&*names[0].words[last], "." | ",") {
        add(&|numbers| format!("{}.{}", numbers[last - 1], numbers[last]).parse().ok(), None);
    }
    for start in 0..=first {
        // The last of several numbers may be a fraction of a second.
        let digits = |numbers: &[String]| {
            numbers[start..=last].iter().fold(String::new(), |all, own| all + &format!("{own:0>2}"))
        };
        for (form, length) in DATES {
            add(&|numbers| seconds(&digits(numbers), form, length), None);
        }
        add(&|numbers| seconds(&digits(numbers), "", 0), Some(86_400.0));
    }
    all
}

/// Numbers that start again after a period are cut where more than half of it is missing.
fn in_order(moments: Option<Moments>, period: Option<f64>) -> Option<Moments> {
    let mut moments = moments?;
    moments.sort_by(|a, b| a.0.total_cmp(&b.0));
    let (first, last, step) = (moments[0].0, moments[moments.len() - 1].0, moments[1].0 - moments[0].0);
    if let Some(period) =
        period.filter(|period| (last..=last + 2.0 * step.min(period / 20.0)).contains(&(first + period)))
    {
        let later = moments.windows(2).position(|pair| pair[1].0 - pair[0].0 > period / 2.0).map_or(0, |at| at + 1);
        moments[..later].iter_mut().for_each(|moment| moment.0 += period);
        moments.rotate_left(later);
    }
    moments.is_sorted_by(|a, b| a.0 < b.0).then_some(moments)
}

/// Of a date of so many digits, or of none, and as much of the time of day as follows it.
fn seconds(digits: &str, date_form: &str, date_digits: usize) -> Option<f64> {
    let padded = (digits.len() >= date_digits.max(4)).then(|| format!("{digits:0<0$}", date_digits + 7))?;
    let (whole, fraction) = padded.split_at(date_digits + 6);
    let seconds = match date_digits {
        0 => NaiveTime::parse_from_str(whole, "%H%M%S").ok()?.num_seconds_from_midnight().into(),
        _ => NaiveDateTime::parse_from_str(whole, &format!("{date_form}%H%M%S")).ok()?.and_utc().timestamp(),
    };
    Some(seconds as f64 + format!("0.{fraction}").parse::<f64>().ok()?)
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
            ("t9.75.p t10.0.p t10.25.p t10.5.p", [0, 1, 2, 3], false),
            ("a1.8.p a1.9.p a1.10.p a1.11.p", [0, 1, 2, 3], false),
            ("2024030122 2024030123 2024030200 2024030202", [0, 1, 2, 4], false),
            ("30-12-2023 31-12-2023 01-01-2024 03-01-2024", [0, 1, 2, 4], false),
            ("23-59-40 23-59-50 00-00-00 00-00-20", [0, 1, 2, 4], false),
            ("IMG_9998 IMG_9999 IMG_0001 IMG_0002", [0, 1, 2, 3], false),
            ("a5 a31 a48 a120", [0, 1, 2, 3], true),
            ("a1 a2 a9998 a9999", [0, 1, 2, 3], true),
        ] {
            let in_time: Vec<_> = names.split(' ').map(PathBuf::from).collect();
            let mut files = in_time.clone();
            files.sort_by(|a, b| crate::files::natural_order(a, b));
            let (frames, warning) = frames_of(&mut files);
            assert_eq!(files, in_time);
            assert_eq!((&frames[..], warning.is_some()), (&expected[..], is_uneven), "{names}");
        }
    }
}
