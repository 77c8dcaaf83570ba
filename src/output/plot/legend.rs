//! What the marks of a figure mean.

use super::axes::{NUMBERS_HEIGHT, Range, title_below};
use super::drawing::{Anchor, Area, Colour, Drawing, INK, LINE_HEIGHT, Style, Text, text_width};
use super::picture::{colour_of, shade_of};
use crate::math::geometry::Vec2;

const KEY_WIDTH: f64 = 13.0;
const GAP: f64 = 3.0;
const BETWEEN: f64 = 8.0;
/// From little to much: light yellow through red to dark purple, ever darker, so that it also reads in grey.
const HEAT: [Colour; 4] = [[255, 237, 160], [253, 141, 60], [203, 24, 69], [73, 0, 106]];
pub(super) const HEAT_LEVELS: usize = 48;

pub(super) enum Key {
    Line(Style),
    Patch(Style),
    /// The shape about a place.
    Marker(fn(Vec2) -> Vec<Vec2>, Style),
}

/// In as many rows as the entries need.
pub(super) fn legend(drawing: &mut Drawing, left: f64, entries: Vec<(Key, String)>) {
    let (mut x, mut y) = (f64::INFINITY, 0.0);
    for (key, text) in entries {
        let key_width = if matches!(key, Key::Line(_)) { KEY_WIDTH } else { KEY_WIDTH / 2.0 };
        let width = key_width + GAP + text_width(&text);
        if x + width > drawing.size.x {
            (x, y) = (left, drawing.take_row(LINE_HEIGHT) + LINE_HEIGHT / 2.0);
        }
        let patch = Area::new(x, y - key_width / 2.0, key_width, key_width);
        let (line, style) = match key {
            Key::Line(style) => {
                (vec![Vec2::new(x, y), Vec2::new(x + key_width, y)], Style { is_closed: false, ..style })
            }
            Key::Patch(style) => (patch.corners(), style),
            Key::Marker(shape, style) => (shape(patch.centre()), style),
        };
        drawing.shape(vec![line], Style { class: "", ..style });
        drawing.text(Text::new(text, Vec2::new(x + key_width + GAP, y), Anchor::Start));
        x += width + BETWEEN;
    }
}

/// A sentence, in as many rows as it needs.
pub(super) fn note(drawing: &mut Drawing, left: f64, text: &str) {
    let mut lines: Vec<String> = Vec::new();
    for word in text.split(' ') {
        match lines.last_mut().filter(|line| left + text_width(&format!("{line} {word}")) <= drawing.size.x) {
            Some(line) => *line += &format!(" {word}"),
            None => lines.push(word.into()),
        }
    }
    for line in lines {
        let top = drawing.take_row(LINE_HEIGHT);
        drawing.text(Text::new(line, Vec2::new(left, top + LINE_HEIGHT / 2.0), Anchor::Start));
    }
}

/// `share` is from 0 to 1.
pub(super) fn heat(share: f64) -> Colour {
    let along = share.clamp(0.0, 1.0) * (HEAT.len() - 1) as f64;
    let stop = (along as usize).min(HEAT.len() - 2);
    colour_of(shade_of(HEAT[stop]).lerp(&shade_of(HEAT[stop + 1]), (along - stop as f64) as f32))
}

/// The colours from 0 to `most`, below an area. `stretch` takes a share of `most` to a share of the colours.
pub(super) fn colour_bar(drawing: &mut Drawing, below: Area, title: &str, most: f64, stretch: fn(f64) -> f64) {
    let width = below.size().x.clamp(110.0, 150.0);
    let bar = Area::new(below.centre().x - width / 2.0, drawing.take_row(10.0) + 4.0, width, 6.0);
    for level in 0..HEAT_LEVELS {
        let share = level as f64 / HEAT_LEVELS as f64;
        let rest = Area { low: bar.low + Vec2::x() * share * width, ..bar };
        drawing.shape(vec![rest.corners()], Style::filled(heat(level as f64 / (HEAT_LEVELS - 1) as f64), 1.0));
    }
    drawing.shape(vec![bar.corners()], Style::outline(INK, 0.5));
    let (top, mut free_from) = (drawing.take_row(NUMBERS_HEIGHT), f64::NEG_INFINITY);
    for (value, text) in Range(0.0, most).ticks(6.0) {
        let (x, half) = (bar.low.x + stretch(value / most) * width, text_width(&text) / 2.0 + 1.5);
        drawing.shape(vec![vec![Vec2::new(x, top), Vec2::new(x, top + 2.5)]], Style::line(INK, 0.5));
        if x - half >= free_from {
            drawing.text(Text::new(text, Vec2::new(x, top + NUMBERS_HEIGHT - LINE_HEIGHT / 2.0), Anchor::Middle));
            free_from = x + half;
        }
    }
    title_below(drawing, title, bar.centre().x);
}
