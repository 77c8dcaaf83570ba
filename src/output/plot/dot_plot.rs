//! Each animal as a dot in its group, with the group's mean and its 95 % confidence interval.

use super::axes::{Panel, Range, left_margin, title_below, title_left};
use super::cohort::Group;
use super::drawing::{Anchor, Area, Drawing, INK, LINE_HEIGHT, Style, Text, WHITE, circle, text_width};
use super::legend::note;
use super::{COLUMN, PRINT_LINES};
use crate::error::usage;
use crate::math::geometry::Vec2;
use crate::math::number_format::counted;
use crate::math::statistics::mean_and_interval;
use anyhow::{Result, ensure};

const HEIGHT: f64 = 125.0;
const LEAST_PITCH: f64 = 48.0;
const RADIUS: f64 = 2.0;
const DOT: Style =
    Style { fill: Some(PRINT_LINES[0].0), opacity: 0.75, class: "animals", ..Style::outline(WHITE, 0.3) };

pub(super) fn dot_plot(groups: &[Group], by: &str, measure: &str, unit: &str) -> Result<Drawing> {
    let numbers = |group: &Group| {
        let cells = group.animals.iter().filter_map(|own| own.row.get(measure)?.parse().ok());
        cells.filter(|value: &f64| value.is_finite()).collect::<Vec<f64>>()
    };
    let values: Vec<Vec<f64>> = groups.iter().map(numbers).collect();
    ensure!(
        values.iter().any(|own| !own.is_empty()),
        usage!("--measure {measure}: no animal has a number in that column")
    );
    let means: Vec<_> = values.iter().map(|own| mean_and_interval(own)).collect();
    let ends = means.iter().flat_map(|&(mean, reach)| [-1.0, 1.0].map(|side| mean + side * reach.unwrap_or(0.0)));
    let Range(low, high) =
        Range::of(values.iter().flatten().copied().chain(ends).chain([0.0])).unwrap_or(Range(0.0, 1.0));
    let margin = if high > low { 0.05 * (high - low) } else { 1.0 };
    let up = Range(low - margin, high + margin);
    let (left, count) = (left_margin(up, HEIGHT), groups.len() as f64);
    let pitch = groups
        .iter()
        .map(|group| text_width(&group.name) + 6.0)
        .fold(LEAST_PITCH, f64::max)
        .max((0.7 * COLUMN - left) / count);
    let mut drawing = Drawing::new(measure, left + count * pitch + 6.0);
    let panel = Panel {
        area: Area::new(left, drawing.take_row(HEIGHT + 4.0) + 4.0, count * pitch, HEIGHT),
        across: Range(0.0, count),
        up,
    };
    panel.draw_sides(&mut drawing);
    title_left(&mut drawing, &title_of(measure, unit), Vec2::y() * panel.area.centre().y);
    let top = drawing.take_row(2.0 * LINE_HEIGHT + 1.0);
    for (index, ((group, own), (mean, reach))) in groups.iter().zip(&values).zip(means).enumerate() {
        let at = |value: f64, right: f64| panel.place(Vec2::new(index as f64 + 0.5, value)) + Vec2::x() * right;
        let level = |value: f64, half: f64| vec![at(value, -half), at(value, half)];
        for dot in swarm(own.iter().map(|&value| at(value, 0.0)).collect(), 0.4 * pitch) {
            drawing.shape(vec![circle(dot, RADIUS)], DOT);
        }
        drawing.shape(vec![level(mean, 11.0)], Style { class: "mean", ..Style::line(INK, 1.2) });
        let whiskers = reach.map(|own| {
            vec![vec![at(mean - own, 0.0), at(mean + own, 0.0)], level(mean - own, 4.5), level(mean + own, 4.5)]
        });
        drawing.shape(whiskers.unwrap_or_default(), Style { class: "interval", ..Style::line(INK, 0.6) });
        for (row, text) in [(0.7, group.name.clone()), (1.6, format!("n = {}", own.len()))] {
            drawing.text(Text::new(text, Vec2::new(at(0.0, 0.0).x, top + row * LINE_HEIGHT), Anchor::Middle));
        }
    }
    if !by.is_empty() {
        title_below(&mut drawing, by, panel.area.centre().x);
    }
    note(&mut drawing, left, "Bars: mean and 95\u{a0}% interval");
    let lacking: usize = groups.iter().zip(&values).map(|(group, own)| group.animals.len() - own.len()).sum();
    if lacking > 0 {
        note(&mut drawing, left, &format!("Left out: {} with no value", counted(lacking, "animal")));
    }
    drawing.take_row(2.0);
    Ok(drawing)
}

/// Moves each dot sideways as little as keeps it clear of the others. A swarm that is too wide is squeezed.
fn swarm(mut dots: Vec<Vec2>, reach: f64) -> Vec<Vec2> {
    let (Some(middle), apart) = (dots.first().map(|own| own.x), 2.1 * RADIUS) else { return dots };
    dots.sort_by(|a, b| a.y.total_cmp(&b.y));
    for index in 0..dots.len() {
        let near = &dots[dots[..index].partition_point(|own| own.y <= dots[index].y - apart)..index];
        let tries = (0..=4 * near.len().min(200))
            .map(|step| dots[index] + Vec2::x() * step.div_ceil(2) as f64 * [-0.5, 0.5][step % 2] * apart);
        dots[index] =
            { tries }.find(|at| near.iter().all(|own| (own - at).norm() >= 0.99 * apart)).unwrap_or(dots[index]);
    }
    let widest = dots.iter().map(|own| (own.x - middle).abs()).fold(reach, f64::max);
    dots.into_iter().map(|own| Vec2::new(middle + (own.x - middle) * reach / widest, own.y)).collect()
}

/// A column's name in words, with its unit.
fn title_of(column: &str, unit: &str) -> String {
    let speed = format!("{unit}/s");
    let of_zone = [
        ("_time_s", "time in", "s"),
        ("_first_entry_s", "latency to", "s"),
        ("_entries", "entries into", ""),
        ("_distance", "distance in", unit),
        ("_mean_speed", "mean speed in", &speed),
        ("_share", "share of time in", ""),
    ];
    let (words, unit) = match of_zone
        .iter()
        .find_map(|(ending, words, unit)| Some((format!("{words} {}", column.strip_suffix(ending)?), *unit)))
    {
        Some(found) => found,
        None if column == "distance" => (column.into(), unit),
        None if column.ends_with("_speed") => (column.into(), &*speed),
        None if column == "turn_rate" => (column.into(), "°/s"),
        None => column.strip_suffix("_s").map_or((column.into(), ""), |name| (name.into(), "s")),
    };
    words.replace('_', " ") + &if unit.is_empty() { String::new() } else { format!(" ({unit})") }
}
