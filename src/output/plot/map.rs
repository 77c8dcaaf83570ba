//! The scene from above or from the side, on axes in real units. A camera at an angle is undone.

use super::axes::{NUMBERS_HEIGHT, Panel, Range, left_margin, title_below, title_left};
use super::drawing::{Anchor, Area, Drawing, GREY, INK, Item, LINE_HEIGHT, Style, Text, WHITE, text_width};
use super::picture::{Picture, Shade, shade_of};
use super::{Medium, Subject};
use crate::math::geometry::Vec2;
use crate::output::annotate::top_corner;
use crate::settings::Zone;
use crate::trajectory::Point;
use crate::trajectory::analysis::arenas;
use anyhow::Result;

/// A map is at most this high, in points.
const HIGHEST: f64 = 250.0;
const RIGHT_MARGIN: f64 = 6.0;
const BETWEEN: f64 = 5.0;
/// The pixels of the backdrop to a point, on paper and on a screen.
const SHARPNESS: (f64, f64) = (6.0, 3.0);
/// With more arenas than this, their names would hide the paths.
const MOST_NAMED: usize = 24;
pub(super) const ZONE: Style = Style { dashes: &[3.0, 2.0], class: "zone", ..Style::outline(INK, 0.6) };

/// All that there is to see, in real units: the picture and what the tracks cover beyond it.
pub(super) fn whole_view(subject: &Subject) -> Area {
    let (video, calibration) = (&subject.trajectory.video, &subject.rules.calibration);
    let points = || subject.trajectory.tracks.iter().flat_map(|track| &track.points);
    let covered = points().map(Point::scene_position);
    let picture = Area::new(-0.5, -0.5, video.width.into(), video.height.into()).corners();
    let real = |pixels: &mut dyn Iterator<Item = Vec2>| {
        let view = Area::around(pixels.map(|pixel| calibration.position(pixel)));
        let view = view.filter(|view| view.size().norm().is_finite()).unwrap_or(Area::new(0.0, 0.0, 1.0, 1.0));
        view.with_size(if view.size().max() > 0.0 { view.size() } else { Vec2::repeat(1.0) })
    };
    let padded = |view: Area| view.with_size(view.size().sup(&Vec2::repeat(view.size().max() / 3.0)) * 1.1);
    match subject.settings.plane {
        // The picture's own corners may lie beyond the horizon.
        Some(plane) => padded(real(&mut covered.chain(plane[..8].chunks(2).map(Vec2::from_column_slice)))),
        None if video.width == 0 => {
            padded(real(&mut covered.chain(subject.settings.zones.iter().flat_map(|zone| zone.shape.outline()))))
        }
        None if points().any(|point| point.scene.is_some()) => real(&mut covered.chain(picture)),
        None => real(&mut picture.into_iter()),
    }
}

/// The height of a view over its width, as it is shown.
pub(super) fn tallness(subject: &Subject, view: Area) -> f64 {
    let pixel_aspect = subject.trajectory.video.pixel_aspect.filter(|_| !subject.rules.has_scale).unwrap_or(1.0);
    (view.size().y / view.size().x / pixel_aspect).clamp(0.02, 50.0)
}

pub(super) struct Map<'a> {
    pub subject: &'a Subject<'a>,
    pub panel: Panel,
}

impl<'a> Map<'a> {
    pub fn new(subject: &'a Subject<'a>, view: Area, area: Area) -> Self {
        let up = if subject.y_points_down() { Range(view.high.y, view.low.y) } else { Range(view.low.y, view.high.y) };
        Self { subject, panel: Panel { area, across: Range(view.low.x, view.high.x), up } }
    }

    /// Lays out a map for each label, with the axes' numbers and titles around them all, and has `draw` fill each.
    /// Gives the area that they take.
    pub fn grid(
        subject: &'a Subject<'a>,
        drawing: &mut Drawing,
        view: Area,
        labels: &[String],
        draw: impl FnMut(&mut Drawing, &Self, usize),
    ) -> Area {
        let columns =
            (labels.len() as f64 * tallness(subject, view)).sqrt().round().clamp(1.0, labels.len().min(6) as f64);
        Self::in_columns(columns, subject, drawing, view, labels, draw)
    }

    /// The same, with up to four in a row, for comparing.
    pub fn side_by_side(
        subject: &'a Subject<'a>,
        drawing: &mut Drawing,
        view: Area,
        labels: &[String],
        draw: impl FnMut(&mut Drawing, &Self, usize),
    ) -> Area {
        Self::in_columns(labels.len().div_ceil(labels.len().div_ceil(4)) as f64, subject, drawing, view, labels, draw)
    }

    fn in_columns(
        columns: f64,
        subject: &'a Subject<'a>,
        drawing: &mut Drawing,
        view: Area,
        labels: &[String],
        mut draw: impl FnMut(&mut Drawing, &Self, usize),
    ) -> Area {
        let tallness = tallness(subject, view);
        let has_labels = labels.iter().any(|label| !label.is_empty());
        let heading = if has_labels { LINE_HEIGHT + 2.0 } else { 3.0 };
        let size_within = |left: f64| {
            let width = (drawing.size.x - left - RIGHT_MARGIN + BETWEEN) / columns - BETWEEN;
            Vec2::new(1.0, tallness) * width.min(HIGHEST / tallness).max(1.0)
        };
        let margin = left_margin(Range(view.low.y, view.high.y), size_within(30.0).y);
        let size = size_within(margin);
        let width = columns * (size.x + BETWEEN) - BETWEEN;
        let (top, mut y, columns) = (drawing.size.y + heading, 0.0, columns as usize);
        // A map that is narrower than the figure stands in its middle, and takes its title along.
        let spare = (drawing.size.x - margin - width - RIGHT_MARGIN).max(0.0) / 2.0;
        for (index, label) in labels.iter().enumerate() {
            if index % columns == 0 {
                y = drawing.take_row(heading + size.y) + heading;
            }
            let area = Area::new(spare + margin + (index % columns) as f64 * (size.x + BETWEEN), y, size.x, size.y);
            let map = Self::new(subject, view, area);
            drawing.clipped(area, |drawing| draw(drawing, &map, index));
            map.panel.draw_frame(drawing, index + columns >= labels.len(), index % columns == 0);
            if has_labels {
                drawing.text(Text::new(label, Vec2::new(area.centre().x, y - LINE_HEIGHT / 2.0 + 0.5), Anchor::Middle));
            }
        }
        let all = Area::new(spare + margin, top, width, drawing.size.y - top);
        title_left(drawing, &format!("y ({})", subject.unit()), Vec2::new(spare, all.centre().y));
        drawing.take_row(NUMBERS_HEIGHT);
        title_below(drawing, &format!("x ({})", subject.unit()), all.centre().x);
        all
    }

    /// Where a pixel of the scene is in the drawing.
    pub fn place(&self, pixel: Vec2) -> Vec2 {
        self.panel.place(self.subject.rules.calibration.position(pixel))
    }

    pub fn outline(&self, region: &Zone) -> Vec<Vec2> {
        region.shape.outline().into_iter().map(|corner| self.place(corner)).collect()
    }

    /// The frame as this map shows it, paler by the share `paleness`.
    pub fn backdrop(&self, frame: &Picture, paleness: f32) -> Picture {
        let size = (self.panel.area.size() * sharpness(self.subject)).map(|length| (length as usize).max(1));
        let (white, pixel_at) = (shade_of(WHITE), self.pixel_finder());
        let shade = |shares: Vec2| pixel_at(shares).and_then(|pixel| self.shade_in(frame, pixel));
        Picture::painted(size.into(), |shares| shade(shares).map_or(white, |shade| shade.lerp(&white, paleness)))
    }

    /// Takes shares of the map's width and height to the pixel of the scene that is there.
    pub fn pixel_finder(&self) -> impl Fn(Vec2) -> Option<Vec2> {
        let to_pixel = self.subject.rules.calibration.inverse();
        move |shares| to_pixel(self.panel.values_at(shares))
    }

    pub fn shade_in(&self, frame: &Picture, pixel: Vec2) -> Option<Shade> {
        let video = &self.subject.trajectory.video;
        frame.at(pixel.add_scalar(0.5).component_div(&Vec2::new(video.width.into(), video.height.into())))
    }

    pub fn draw_backdrop(&self, drawing: &mut Drawing, frame: Option<&Picture>, paleness: f32) {
        drawing.items.extend(frame.map(|frame| Item::Picture(self.panel.area, self.backdrop(frame, paleness))));
    }

    /// The outlines of arenas and zones, and their names if there is room.
    pub fn draw_regions(&self, drawing: &mut Drawing, with_names: bool) {
        let (arenas, zones) = (arenas(self.subject.trajectory), self.subject.settings.zones_to_draw());
        drawing.shape(arenas.iter().map(|arena| self.outline(arena)).collect(), Style::outline(GREY, 0.4));
        let outlines: Vec<_> = zones.iter().map(|zone| self.outline(zone)).collect();
        drawing.shape(outlines.clone(), ZONE.halo());
        drawing.shape(outlines, ZONE);
        let named = zones.iter().chain(arenas.iter().filter(|_| arenas.len() <= MOST_NAMED));
        for region in named.filter(|region| with_names && !region.name.is_empty()) {
            let (outline, width) = (self.outline(region), text_width(&region.name));
            let (corner, bounds) = (top_corner(&outline), Area::around(outline).unwrap_or(self.panel.area));
            let x = (corner.x - width / 2.0).max(bounds.low.x + 2.0);
            self.label(drawing, &region.name, Vec2::new(x, corner.y + LINE_HEIGHT / 2.0 + 0.5));
        }
    }

    /// Text that starts as near this place as the map's edges allow.
    pub fn label(&self, drawing: &mut Drawing, text: &str, at: Vec2) {
        let (area, margin) = (self.panel.area, Vec2::new(2.0, LINE_HEIGHT / 2.0));
        let at = at.inf(&(area.high - margin - Vec2::x() * text_width(text))).sup(&(area.low + margin));
        drawing.text(Text { has_halo: true, ..Text::new(text, at, Anchor::Start) });
    }
}

fn sharpness(subject: &Subject) -> f64 {
    if subject.medium == Medium::Paper { SHARPNESS.0 } else { SHARPNESS.1 }
}

/// By how much frames may be shrunk for a view of about this many points across.
pub(super) fn zoom_for(subject: &Subject, view: Area, width: f64) -> f64 {
    let video = &subject.trajectory.video;
    let pixel = subject.rules.calibration.pixel_size(Vec2::new(video.width.into(), video.height.into()) / 2.0);
    Some(sharpness(subject) * width * pixel / view.size().x).filter(|zoom| zoom.is_normal()).unwrap_or(1.0)
}

/// The first frame tracked, if the video is at hand.
pub(super) fn first_frame(subject: &Subject, view: Area, width: f64) -> Result<Option<Picture>> {
    subject.footage.map(|footage| Picture::of_frame(&footage.first_frame, zoom_for(subject, view, width))).transpose()
}
