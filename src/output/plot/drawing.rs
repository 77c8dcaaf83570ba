//! A figure as a list of shapes, texts and pictures, in points from its top left. `svg` writes it out.

use super::picture::Picture;
use crate::math::geometry::Vec2;
pub(super) use crate::output::annotate::Colour;
use ab_glyph::{Font, FontRef};
use std::sync::LazyLock;

pub(super) const INK: Colour = [20, 20, 20];
pub(super) const WHITE: Colour = [255; 3];
pub(super) const GREY: Colour = [110; 3];
/// In points: what journals ask for, at the size at which a figure is printed.
pub(super) const TEXT_SIZE: f64 = 7.0;
pub(super) const LINE_HEIGHT: f64 = 10.0;

static FONT: LazyLock<Option<FontRef<'static>>> =
    LazyLock::new(|| FontRef::try_from_slice(dejavu::sans::regular()).ok());

#[derive(Clone, Copy, PartialEq)]
pub(super) struct Area {
    pub low: Vec2,
    pub high: Vec2,
}

impl Area {
    pub fn new(left: f64, top: f64, width: f64, height: f64) -> Self {
        Self { low: Vec2::new(left, top), high: Vec2::new(left + width, top + height) }
    }

    pub fn around(places: impl IntoIterator<Item = Vec2>) -> Option<Self> {
        let areas = places.into_iter().map(|place| Self { low: place, high: place });
        areas.reduce(|a, b| Self { low: a.low.inf(&b.low), high: a.high.sup(&b.high) })
    }

    pub fn size(&self) -> Vec2 {
        self.high - self.low
    }

    pub fn centre(&self) -> Vec2 {
        (self.low + self.high) / 2.0
    }

    /// About the same centre.
    pub fn with_size(&self, size: Vec2) -> Self {
        Self { low: self.centre() - size / 2.0, high: self.centre() + size / 2.0 }
    }

    pub fn corners(&self) -> Vec<Vec2> {
        vec![self.low, Vec2::new(self.high.x, self.low.y), self.high, Vec2::new(self.low.x, self.high.y)]
    }
}

#[derive(Clone, Copy)]
pub(super) struct Style {
    pub fill: Option<Colour>,
    pub stroke: Option<Colour>,
    pub width: f64,
    pub dashes: &'static [f32],
    pub opacity: f32,
    pub is_closed: bool,
    /// Without smoothed edges, which would show as seams between cells that touch.
    pub is_crisp: bool,
    /// What it is, for a page's script and for whoever edits the SVG.
    pub class: &'static str,
}

impl Style {
    pub const fn line(colour: Colour, width: f64) -> Self {
        let (fill, stroke) = (None, Some(colour));
        Self { fill, stroke, width, dashes: &[], opacity: 1.0, is_closed: false, is_crisp: false, class: "" }
    }

    pub const fn outline(colour: Colour, width: f64) -> Self {
        Self { is_closed: true, ..Self::line(colour, width) }
    }

    pub const fn filled(colour: Colour, opacity: f32) -> Self {
        Self { fill: Some(colour), stroke: None, opacity, ..Self::outline(colour, 0.0) }
    }

    /// A broader white line that sets this one off from a picture.
    pub fn halo(&self) -> Self {
        Self { is_closed: self.is_closed, opacity: 0.7, ..Self::line(WHITE, self.width + 1.0) }
    }
}

#[derive(Clone, Copy)]
pub(super) enum Anchor {
    Start,
    Middle,
    End,
}

#[derive(Clone)]
pub(super) struct Text {
    pub content: String,
    /// Half way up its capitals.
    pub at: Vec2,
    pub anchor: Anchor,
    pub size: f64,
    pub colour: Colour,
    /// It reads upwards.
    pub is_turned: bool,
    pub has_halo: bool,
}

impl Text {
    /// How far the baseline is below `at`, as a share of the size.
    pub const BASELINE: f64 = 0.36;
    pub const HALO_WIDTH: f64 = 1.4;

    pub fn new(content: impl Into<String>, at: Vec2, anchor: Anchor) -> Self {
        Self { content: content.into(), at, anchor, size: TEXT_SIZE, colour: INK, is_turned: false, has_halo: false }
    }
}

/// At `TEXT_SIZE`, in the widest of the fonts that an SVG asks for. A letter that this lacks is taken to be square.
pub(super) fn text_width(text: &str) -> f64 {
    let Some(font) = FONT.as_ref() else { return 0.0 };
    let em = font.units_per_em().unwrap_or(1.0);
    let advance =
        |letter| Some(font.glyph_id(letter)).filter(|id| id.0 > 0).map_or(em, |id| font.h_advance_unscaled(id));
    TEXT_SIZE * f64::from(text.chars().map(advance).sum::<f32>() / em)
}

pub(super) enum Item {
    /// A line of one place is a dot.
    Shape(Vec<Vec<Vec2>>, Style),
    Text(Text),
    Picture(Area, Picture),
    /// These show only within the area.
    Clipped(Area, Vec<Item>),
    /// These have a tooltip.
    Titled(String, Vec<Item>),
}

pub(crate) struct Drawing {
    pub(super) title: String,
    pub(super) size: Vec2,
    pub(super) items: Vec<Item>,
}

impl Drawing {
    /// Its height grows as rows are taken.
    pub(super) fn new(title: &str, width: f64) -> Self {
        Self { title: title.into(), size: Vec2::new(width, 2.0), items: Vec::new() }
    }

    /// Adds room at the bottom, and gives its top.
    pub(super) fn take_row(&mut self, height: f64) -> f64 {
        self.size.y += height;
        self.size.y - height
    }

    pub(super) fn shape(&mut self, mut lines: Vec<Vec<Vec2>>, style: Style) {
        lines.retain(|line| !line.is_empty() && line.iter().flatten().all(|value| value.is_finite()));
        if !lines.is_empty() {
            self.items.push(Item::Shape(lines, style));
        }
    }

    pub(super) fn text(&mut self, text: Text) {
        if text.at.iter().all(|value| value.is_finite()) {
            self.items.push(Item::Text(text));
        }
    }

    /// Wraps what `draw` adds in one item.
    pub(super) fn group(&mut self, wrap: impl FnOnce(Vec<Item>) -> Item, draw: impl FnOnce(&mut Self)) {
        let start = self.items.len();
        draw(self);
        let added = self.items.split_off(start);
        self.items.push(wrap(added));
    }

    pub(super) fn clipped(&mut self, area: Area, draw: impl FnOnce(&mut Self)) {
        self.group(|items| Item::Clipped(area, items), draw);
    }
}

pub(super) fn circle(centre: Vec2, radius: f64) -> Vec<Vec2> {
    let corner = |step: u32| f64::from(step) * std::f64::consts::TAU / 20.0;
    (0..20).map(corner).map(|angle| centre + Vec2::new(angle.cos(), angle.sin()) * radius).collect()
}
