//! Axes with round numbers, and the frame of a panel.

use super::drawing::{Anchor, Area, Drawing, INK, LINE_HEIGHT, Style, Text, text_width};
use crate::math::geometry::Vec2;
use crate::math::statistics::{decimals_for, round_to};

const TICK: f64 = 2.5;
const GAP: f64 = 2.0;
/// What lies far outside a panel is drawn no further off than this, in points.
const FAR: f64 = 2000.0;
const RULE: Style = Style::line(INK, 0.5);
/// The room that the numbers below a panel take.
pub(super) const NUMBERS_HEIGHT: f64 = TICK + LINE_HEIGHT;

/// The values at the left and the right of a panel, or at its bottom and its top.
#[derive(Clone, Copy)]
pub(super) struct Range(pub f64, pub f64);

impl Range {
    pub fn of(values: impl IntoIterator<Item = f64>) -> Option<Self> {
        let ranges = values.into_iter().filter(|value| value.is_finite()).map(|value| Self(value, value));
        ranges.reduce(|a, b| Self(a.0.min(b.0), a.1.max(b.1)))
    }

    pub fn span(self) -> f64 {
        (self.1 - self.0).abs()
    }

    pub fn share_of(self, value: f64) -> f64 {
        (value - self.0) / (self.1 - self.0)
    }

    /// Round values, about as many as `most` at most, and at least two.
    pub fn ticks(self, most: f64) -> Vec<(f64, String)> {
        let (low, high) = (self.0.min(self.1), self.0.max(self.1));
        let power = 10f64.powf((self.span() / most.max(1.0)).log10().floor());
        let counts = |step: f64| ((low / step - 1e-9).ceil(), (high / step + 1e-9).floor());
        let count = |step: f64| counts(step).1 - counts(step).0 + 1.0;
        let steps = [0.2, 0.5, 1.0, 2.0, 5.0, 10.0].map(|digit| digit * power);
        let mut enough = steps.into_iter().filter(|&step| (2.0..100.0).contains(&count(step)));
        let Some(step) = enough.clone().find(|&step| self.span() / step <= most).or(enough.next_back()) else {
            return Vec::new();
        };
        let values = (0..count(step) as u32).map(|index| (counts(step).0 + f64::from(index)) * step);
        values.map(|value| (value, number_text(value, decimals_for(step * 1.001, 1)))).collect()
    }
}

pub(super) fn number_text(value: f64, decimals: i32) -> String {
    let value = round_to(value, decimals);
    let text = match decimals {
        _ if value == 0.0 => "0".into(),
        -4..=4 => format!("{value:.*}", decimals.max(0) as usize),
        _ => format!("{value:.*e}", (decimals - decimals_for(value, 1)).clamp(0, 12) as usize),
    };
    text.replace('-', "−")
}

/// An area of the drawing, with the values along its sides.
#[derive(Clone, Copy)]
pub(super) struct Panel {
    pub area: Area,
    pub across: Range,
    pub up: Range,
}

impl Panel {
    pub fn place(&self, values: Vec2) -> Vec2 {
        let shares = Vec2::new(self.across.share_of(values.x), 1.0 - self.up.share_of(values.y));
        (self.area.low + shares.component_mul(&self.area.size())).map(|value| value.clamp(-FAR, FAR))
    }

    /// The values at these shares of the width and the height, from the top left.
    pub fn values_at(&self, shares: Vec2) -> Vec2 {
        let (Range(left, right), Range(bottom, top)) = (self.across, self.up);
        Vec2::new(left + shares.x * (right - left), top + shares.y * (bottom - top))
    }

    /// The outline and the ticks, with numbers below and to the left if they are wanted.
    pub fn draw_frame(&self, drawing: &mut Drawing, numbers_below: bool, numbers_left: bool) {
        let (high, mut marks) = (self.area.high, Vec::new());
        let room =
            |ticks: Vec<(f64, String)>| ticks.iter().map(|(_, text)| text_width(text)).fold(22.0, f64::max) + 6.0;
        let width = self.area.size().x;
        for (value, text) in self.across.ticks((width / room(self.across.ticks(width / 28.0))).min(12.0)) {
            let x = self.place(Vec2::new(value, self.up.0)).x;
            marks.push(vec![Vec2::new(x, high.y), Vec2::new(x, high.y + TICK)]);
            if numbers_below {
                // The last number of a narrow panel must not run into its neighbour's first.
                let edge = if 2.0 * width < drawing.size.x { high.x } else { drawing.size.x };
                let x = x.min(edge - text_width(&text) / 2.0);
                drawing.text(Text::new(text, Vec2::new(x, high.y + TICK + LINE_HEIGHT / 2.0), Anchor::Middle));
            }
        }
        self.draw_outline(drawing, marks, numbers_left);
    }

    /// The same for a panel of groups, which has no numbers across.
    pub fn draw_sides(&self, drawing: &mut Drawing) {
        self.draw_outline(drawing, Vec::new(), true);
    }

    fn draw_outline(&self, drawing: &mut Drawing, mut marks: Vec<Vec<Vec2>>, numbers_left: bool) {
        let low = self.area.low;
        for (value, text) in side_ticks(self.up, self.area.size().y) {
            let y = self.place(Vec2::new(self.across.0, value)).y;
            marks.push(vec![Vec2::new(low.x - TICK, y), Vec2::new(low.x, y)]);
            if numbers_left {
                drawing.text(Text::new(text, Vec2::new(low.x - TICK - GAP, y), Anchor::End));
            }
        }
        drawing.shape(marks, RULE);
        drawing.shape(vec![self.area.corners()], Style { is_closed: true, class: "area", ..RULE });
    }
}

fn side_ticks(range: Range, height: f64) -> Vec<(f64, String)> {
    range.ticks((height / 13.0).min(7.0))
}

/// The room that a title and the numbers take to the left of a panel of about this height.
pub(super) fn left_margin(range: Range, height: f64) -> f64 {
    let ticks = [0.7, 1.0, 1.3].into_iter().flat_map(|factor| side_ticks(range, factor * height));
    LINE_HEIGHT + 2.0 * GAP + TICK + ticks.map(|(_, text)| text_width(&text)).fold(0.0, f64::max)
}

/// A figure's only panel, with its numbers and titles. `draw` fills it.
pub(super) fn lone_panel(
    drawing: &mut Drawing,
    [across, up]: [Range; 2],
    titles: [&str; 2],
    draw: impl FnOnce(&mut Drawing, &Panel),
) -> Panel {
    const HEIGHT: f64 = 130.0;
    let left = left_margin(up, HEIGHT);
    let panel = Panel {
        area: Area::new(left, drawing.take_row(HEIGHT + 6.0) + 6.0, drawing.size.x - left - 6.0, HEIGHT),
        across,
        up,
    };
    drawing.clipped(panel.area, |drawing| draw(drawing, &panel));
    panel.draw_frame(drawing, true, true);
    title_left(drawing, titles[1], Vec2::y() * panel.area.centre().y);
    drawing.take_row(NUMBERS_HEIGHT);
    title_below(drawing, titles[0], panel.area.centre().x);
    panel
}

/// `at` is the middle of its left side.
pub(super) fn title_left(drawing: &mut Drawing, title: &str, at: Vec2) {
    drawing.text(Text { is_turned: true, ..Text::new(title, at + Vec2::x() * LINE_HEIGHT / 2.0, Anchor::Middle) });
}

/// In a row of its own.
pub(super) fn title_below(drawing: &mut Drawing, title: &str, x: f64) {
    let top = drawing.take_row(LINE_HEIGHT + 1.0);
    drawing.text(Text::new(title, Vec2::new(x, top + LINE_HEIGHT / 2.0), Anchor::Middle));
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn ticks_are_round_and_there_are_at_least_two() {
        let texts = |low, high, most| Range(low, high).ticks(most).into_iter().map(|tick| tick.1).collect::<Vec<_>>();
        assert_eq!(texts(-0.03, 0.31, 4.0), ["0", "0.1", "0.2", "0.3"]);
        assert_eq!(texts(479.5, -0.5, 3.0), ["0", "200", "400"]);
        assert_eq!(texts(-14.0, -6.0, 1.0), ["−14", "−12", "−10", "−8", "−6"]);
        assert_eq!(texts(0.9e-7, 2.1e-7, 3.0), ["1.0e−7", "1.5e−7", "2.0e−7"]);
        assert!(texts(1.0, 1.0, 5.0).is_empty() && texts(0.0, f64::INFINITY, 5.0).is_empty());
    }
}
