//! How a trajectory compares with the truth: OTB's measures for one object, CLEAR MOT and IDF1 for many.

use crate::math::assignment::{Choice, Grid, assign};
use crate::math::geometry::{Rect, Vec2};
use crate::math::statistics::{decimals_for, median, round_to};
use serde::Serialize;
use std::collections::{BTreeMap, HashMap};

/// OTB's threshold for precision, in pixels.
pub(crate) const PRECISION_RADIUS: f64 = 20.0;

#[derive(Clone, Copy)]
pub(crate) struct Mark {
    pub id: usize,
    /// Of no size where only a position is known.
    pub rect: Rect,
}

/// Frames that are not in the truth's map are not labelled, and not scored.
pub(crate) type Marks = BTreeMap<u64, Vec<Mark>>;

#[derive(Serialize)]
pub(crate) struct Scores {
    pub frames: usize,
    /// None where boxes are matched by their overlap.
    pub radius: Option<f64>,
    #[serde(flatten)]
    pub single: Option<Single>,
    pub mota: f64,
    pub idf1: f64,
    pub id_switches: usize,
    pub misses: usize,
    pub false_positives: usize,
}

#[derive(Serialize)]
pub(crate) struct Single {
    /// Over the frames that have a point.
    pub mean_error: Option<f64>,
    pub median_error: Option<f64>,
    /// The share of frames within the radius.
    pub precision: f64,
    /// The area under the success curve, if the truth has boxes.
    pub success: Option<f64>,
}

fn distance(a: &Mark, b: &Mark) -> f64 {
    (a.rect.centre() - b.rect.centre()).norm()
}

/// `usual_radius` holds where none is given and there are no boxes to match.
pub(crate) fn score(truth: &Marks, found: &Marks, radius: Option<f64>, usual_radius: f64) -> Scores {
    let has_boxes = |marks: &Marks| marks.values().flatten().all(|mark| mark.rect.area() > 0.0);
    let boxes = has_boxes(truth) && has_boxes(found);
    let one_object = truth.values().flatten().all(|mark| mark.id == 0) && found.values().all(|marks| marks.len() < 2);
    let single = one_object
        .then(|| single(truth, found, radius.unwrap_or(if boxes { PRECISION_RADIUS } else { usual_radius }), boxes));
    Scores { single, ..many(truth, found, radius.or((!boxes).then_some(usual_radius))) }
}

fn single(truth: &Marks, found: &Marks, radius: f64, boxes: bool) -> Single {
    let labelled = truth.values().flatten().count() as f64;
    let pairs: Vec<_> = truth.iter().filter_map(|(frame, real)| real.first().zip(found.get(frame)?.first())).collect();
    let errors = || pairs.iter().map(|(real, seen)| distance(real, seen));
    let passed = |overlap: f64| (0..=20).filter(|&step| overlap > f64::from(step) / 20.0).count() as f64 / 21.0;
    let rounded = |error: f64| round_to(error, decimals_for(error, 3).clamp(4, 12));
    Single {
        mean_error: (!pairs.is_empty()).then(|| rounded(errors().sum::<f64>() / pairs.len() as f64)),
        median_error: median(errors()).map(rounded),
        precision: round_to(errors().filter(|&error| error <= radius).count() as f64 / labelled, 6),
        success: boxes.then(|| {
            round_to(pairs.iter().map(|(real, seen)| passed(real.rect.overlap(&seen.rect))).sum::<f64>() / labelled, 6)
        }),
    }
}

fn many(truth: &Marks, found: &Marks, radius: Option<f64>) -> Scores {
    let cost = |real: &Mark, seen: &Mark| match radius {
        Some(radius) => Some(distance(real, seen) / radius).filter(|&share| share <= 1.0),
        None => Some(1.0 - real.rect.overlap(&seen.rect)).filter(|&miss| miss <= 0.5),
    };
    let (mut together, mut last) = (BTreeMap::<(usize, usize), f64>::new(), HashMap::<usize, usize>::new());
    let (mut real_count, mut seen_count, mut matches, mut id_switches) = (0, 0, 0, 0);
    for (frame, real) in truth {
        let seen = found.get(frame).map_or(&[][..], Vec::as_slice);
        let grid = Grid::new(seen.iter().map(|mark| mark.rect.centre()));
        let choices_of = |mark: &Mark| {
            let near = grid.near(mark.rect.centre(), radius.map_or(mark.rect.size(), Vec2::repeat));
            near.filter_map(|column| Some(Choice { column, cost: cost(mark, &seen[column])? })).collect::<Vec<_>>()
        };
        let mut choices: Vec<_> = real.iter().map(choices_of).collect();
        // A pair from before stays a pair for as long as it matches at all.
        let mut kept = vec![None; seen.len()];
        for (row, mark) in real.iter().enumerate() {
            for choice in &choices[row] {
                *together.entry((mark.id, seen[choice.column].id)).or_default() += 1.0;
                if last.get(&mark.id) == Some(&seen[choice.column].id) {
                    kept[choice.column].get_or_insert(row);
                }
            }
        }
        for (row, own) in choices.iter_mut().enumerate() {
            let has_kept = own.iter().any(|choice| kept[choice.column] == Some(row));
            own.retain(|choice| kept[choice.column] == has_kept.then_some(row));
        }
        for (mark, column) in
            real.iter().zip(assign(&choices, seen.len(), 1e6)).filter_map(|(mark, column)| Some((mark, column?)))
        {
            matches += 1;
            id_switches +=
                usize::from(last.insert(mark.id, seen[column].id).is_some_and(|before| before != seen[column].id));
        }
        (real_count, seen_count) = (real_count + real.len(), seen_count + seen.len());
    }
    let mut choices = vec![Vec::new(); together.keys().map(|pair| pair.0 + 1).max().unwrap_or(0)];
    together.iter().for_each(|(&(row, column), frames)| choices[row].push(Choice { column, cost: -frames }));
    let partners = assign(&choices, together.keys().map(|pair| pair.1 + 1).max().unwrap_or(0), 0.0);
    let identified: f64 =
        partners.iter().enumerate().filter_map(|(row, column)| together.get(&(row, (*column)?))).sum();
    let (misses, false_positives) = (real_count - matches, seen_count - matches);
    Scores {
        frames: truth.len(),
        radius,
        single: None,
        mota: round_to(1.0 - (misses + false_positives + id_switches) as f64 / real_count as f64, 6),
        idf1: round_to(2.0 * identified / (real_count + seen_count) as f64, 6),
        id_switches,
        misses,
        false_positives,
    }
}
