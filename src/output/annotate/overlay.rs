//! The marks of the annotated video.

use super::canvas::{BLACK, Canvas, Colour, Pen, WHITE};
use super::colour_of;
use super::regions::{Stencil, draw_arenas, top_corner, unit_within};
use crate::math::geometry::{Ellipse, Rect, Vec2, rotation};
use crate::math::number_format::{clock_text, figure_text};
use crate::settings::Zone;
use crate::trajectory::analysis::{arenas, reason_text};
use crate::trajectory::{Point, Track, Trajectory, unpacked};
use anyhow::Result;
use opencv::core::Mat;
use opencv::prelude::*;
use std::f64::consts::TAU;
use std::sync::OnceLock;

const GREEN: Colour = [40, 225, 80];
const PURPLE: Colour = [175, 85, 255];
const PINK: Colour = [255, 105, 180];
const DOUBT: Colour = [255, 30, 30];
const ZONE: Colour = [120, 220, 255];
/// With more tracks in a frame than this, their boxes and labels would hide the picture.
const MOST_LABELLED: usize = 60;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Layer {
    Measurement,
    Prediction,
    Trail,
    Gate,
    Label,
    Zones,
    Arenas,
    Heading,
}

impl Layer {
    pub const ALL: [(&str, Self); 8] = [
        ("measurement", Self::Measurement),
        ("prediction", Self::Prediction),
        ("trail", Self::Trail),
        ("gate", Self::Gate),
        ("label", Self::Label),
        ("zones", Self::Zones),
        ("arenas", Self::Arenas),
        ("heading", Self::Heading),
    ];
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Style {
    /// None for all that stay readable with this many tracks.
    pub layers: Option<Vec<Layer>>,
    pub trail_frames: Option<u64>,
}

pub(crate) struct Overlay<'a> {
    trajectory: &'a Trajectory,
    layers: Vec<Layer>,
    trail_frames: u64,
    zones: Vec<Zone>,
    arenas: Vec<Zone>,
    /// Its shorter side. What is drawn of a track shrinks with it, so as not to hide a small animal.
    smallest_arena: Option<f64>,
    drawn_arenas: OnceLock<Stencil>,
    /// An arena's name is enough for the one object in it.
    labels_tracks: bool,
    gate_sigmas: f64,
    is_crowd: bool,
}

impl<'a> Overlay<'a> {
    pub fn new(trajectory: &'a Trajectory, style: &Style) -> Result<Self> {
        let settings = trajectory.placed_settings()?;
        let is_crowd = trajectory.tracks.len() > 1
            || trajectory.objects().is_none_or(|count| count > 1) && trajectory.video.width > 0;
        let readable = |layer: &Layer| !is_crowd || !matches!(layer, Layer::Prediction | Layer::Gate);
        let arenas = arenas(trajectory);
        Ok(Self {
            trajectory,
            layers: style
                .layers
                .clone()
                .unwrap_or_else(|| Layer::ALL.into_iter().map(|(_, layer)| layer).filter(readable).collect()),
            trail_frames: style.trail_frames.unwrap_or(if is_crowd { 15 } else { 30 }),
            zones: settings.zones_to_draw(),
            labels_tracks: is_crowd && (arenas.is_empty() || trajectory.objects() != Some(1)),
            smallest_arena: arenas.iter().map(|arena| arena.shape.bounds().size().min()).reduce(f64::min),
            arenas,
            drawn_arenas: OnceLock::new(),
            gate_sigmas: trajectory.in_force("gate").and_then(serde_json::Value::as_f64).unwrap_or(2.0),
            is_crowd,
        })
    }

    fn shows(&self, layer: Layer) -> bool {
        self.layers.contains(&layer)
    }

    pub fn draw(&self, image: &mut Mat, frame: u64, t: f64) -> Result<()> {
        if self.shows(Layer::Arenas) && !self.arenas.is_empty() {
            if self.drawn_arenas.get().is_none() {
                let _ = self
                    .drawn_arenas
                    .set(Stencil::new(image.size()?, |canvas| draw_arenas(canvas, &self.arenas, |at| at))?);
            }
            self.drawn_arenas.get().map_or(Ok(()), |drawn| drawn.lay_on(image))?;
        }
        let canvas = &mut Canvas::new(image)?;
        for zone in self.zones.iter().filter(|_| self.shows(Layer::Zones)) {
            let shift = self.camera_shift(frame);
            let outline: Vec<_> = zone.shape.outline().into_iter().map(|corner| corner + shift).collect();
            canvas.line(&outline, true, Pen { opacity: 0.8, ..Pen::new(ZONE, 1.2) });
            if outline.iter().any(|&corner| Rect::picture(canvas.width as f64, canvas.height as f64).contains(corner))
                || shift == Vec2::zeros()
            {
                canvas.label(&zone.name, top_corner(&outline).add_scalar(2.0 * canvas.unit), BLACK);
            }
        }
        let present: Vec<_> =
            self.trajectory.tracks.iter().filter_map(|track| Some((track, track.at(frame)?))).collect();
        let usual_unit = canvas.unit;
        canvas.unit = self.smallest_arena.map_or(usual_unit, |side| unit_within(side, usual_unit));
        let is_dense = present.len() > MOST_LABELLED && self.labels_tracks;
        if self.shows(Layer::Trail) {
            present.iter().for_each(|(track, _)| self.trail(canvas, track, frame));
        }
        for &(track, point) in &present {
            match point.rho.zip(point.theta) {
                Some((rho, theta)) => self.line(canvas, track, point, rho, theta),
                None if is_dense || point.size().max() == 0.0 && self.is_crowd => {
                    canvas.dot(point.position(), 2.6, colour_of(track.id), if point.is_measured() { 1.0 } else { 0.4 });
                    if track.doubt_at(frame).is_some() {
                        canvas.frame(
                            &Rect::around(point.position(), Vec2::repeat(12.0 * canvas.unit)),
                            Pen::new(DOUBT, 1.7),
                        );
                    }
                }
                None => self.object(canvas, track, point),
            }
            if let Some(heading) = point.heading.filter(|_| self.shows(Layer::Heading)) {
                arrow(canvas, point, heading, self.own_colour(track, GREEN));
            }
        }
        canvas.unit = usual_unit;
        if self.shows(Layer::Label) {
            let state = match present[..] {
                _ if self.is_crowd => format!("{} in view", present.len()),
                [(track, point)] => {
                    let unit = if point.world.is_some() { track.summary.unit.as_str() } else { "px" };
                    let speed = if unit == "px" { format!("{:.0}", point.speed()) } else { figure_text(point.speed()) };
                    format!("{speed} {unit}/s{}", if point.is_measured() { "" } else { "   predicted" })
                }
                _ => "not seen".into(),
            };
            let (status, corner) = (format!("{}   {state}", clock_text(t)), Vec2::repeat(6.0 * canvas.unit));
            canvas.label(&status, corner, BLACK);
            if let Some(doubts) = self.doubts_text(frame) {
                canvas.label(&doubts, corner + Vec2::y() * (canvas.label_size(&status).y + 2.0 * canvas.unit), DOUBT);
            }
        }
        Ok(())
    }

    /// Also of tracks that have no point in this frame.
    fn doubts_text(&self, frame: u64) -> Option<String> {
        let mut doubts = self.trajectory.tracks.iter().filter_map(|track| Some((track, track.doubt_at(frame)?)));
        let (track, doubt) = doubts.next()?;
        Some(match doubts.count() {
            0 if self.is_crowd => format!("? {}: {}", track.title(), reason_text(doubt.reason)),
            0 => format!("? {}", reason_text(doubt.reason)),
            more => format!("? {} tracks in doubt", more + 1),
        })
    }

    /// How far the scene has moved in the picture, at the objects. Zones are fixed to the scene, and so move with it.
    fn camera_shift(&self, frame: u64) -> Vec2 {
        let nearest = self.trajectory.tracks.iter().flat_map(|track| {
            let next = track.points.partition_point(|point| point.frame < frame);
            track.points[next.saturating_sub(1)..].iter().take(2)
        });
        let point = nearest.min_by_key(|point| point.frame.abs_diff(frame));
        point.map_or(Vec2::zeros(), |point| point.position() - point.scene_position())
    }

    fn own_colour(&self, track: &Track, alone: Colour) -> Colour {
        if self.is_crowd { colour_of(track.id) } else { alone }
    }

    fn trail(&self, canvas: &mut Canvas, track: &Track, frame: u64) {
        let from = track.points.partition_point(|point| point.frame < frame.saturating_sub(self.trail_frames));
        let recent = track.points[from..].iter().take_while(|point| point.frame < frame && point.rho.is_none());
        for point in recent {
            // The dots do not fade: the encoder would leave the last faint step of each behind as a stain.
            let radius = if self.is_crowd { 1.4 } else { 2.2 };
            canvas.dot(
                point.position(),
                if point.is_measured() { radius } else { 0.6 * radius },
                self.own_colour(track, PINK),
                1.0,
            );
        }
    }

    fn object(&self, canvas: &mut Canvas, track: &Track, point: &Point) {
        // The boxes stand clear of the object and of each other, so that all three show when they agree.
        let unit = canvas.unit;
        let around = |centre: Vec2, margin: f64| {
            Rect::around(centre, point.size().sup(&Vec2::repeat(4.0 * unit)).add_scalar(margin * unit))
        };
        let dashed = !point.is_measured();
        if let Some(gate) = point.gate.filter(|_| self.shows(Layer::Gate)) {
            let ellipse = Ellipse::of(&(unpacked(gate) * self.gate_sigmas.powi(2)));
            let rim = |step: u8| {
                let (sin, cos) = (TAU * f64::from(step) / 48.0).sin_cos();
                point.predicted.vector() + rotation(ellipse.angle) * Vec2::new(ellipse.major * cos, ellipse.minor * sin)
            };
            canvas.line(
                &(0..48).map(rim).collect::<Vec<_>>(),
                true,
                Pen { opacity: 0.75, dashed, ..Pen::new(WHITE, 0.9) },
            );
        }
        if self.shows(Layer::Prediction) && (dashed || point.gate.is_some()) {
            canvas.frame(
                &around(point.predicted.vector(), 12.0),
                Pen { dashed, ..Pen::new(PURPLE, if dashed { 2.2 } else { 1.5 }) },
            );
        }
        let own = around(point.measured.map_or(point.position(), |measured| measured.vector()), 5.0);
        let is_doubted = track.doubt_at(point.frame).is_some();
        if self.shows(Layer::Measurement) && (!dashed || self.is_crowd || is_doubted) {
            let pen = if is_doubted { Pen::new(DOUBT, 2.4) } else { Pen::new(self.own_colour(track, GREEN), 1.7) };
            canvas.frame(&own, Pen { dashed, ..pen });
        } else if dashed && self.shows(Layer::Trail) {
            canvas.dot(point.position(), 2.8, self.own_colour(track, PINK), 1.0);
        }
        // The question mark is for those who cannot tell the red.
        let name = if self.labels_tracks { track.label() } else { String::new() };
        let label = if is_doubted { name + "?" } else { name };
        if !label.is_empty() && self.shows(Layer::Label) {
            let above = Vec2::new(unit, canvas.label_size(&label).y + unit);
            canvas.label(&label, own.corner() - above, if self.labels_tracks { colour_of(track.id) } else { DOUBT });
        }
    }

    fn line(&self, canvas: &mut Canvas, track: &Track, point: &Point, rho: f64, theta: f64) {
        let normal = Vec2::new(theta.cos(), theta.sin());
        let along = Vec2::new(-normal.y, normal.x) * point.size().norm() / 2.0;
        let middle = point.position() + normal * (rho - point.position().dot(&normal));
        if self.shows(Layer::Measurement) {
            let colour = if track.doubt_at(point.frame).is_some() { DOUBT } else { colour_of(track.id) };
            canvas.line(
                &[middle - along, middle + along],
                false,
                Pen { dashed: !point.is_measured(), ..Pen::new(colour, 1.7) },
            );
        }
        if self.shows(Layer::Label) {
            canvas.label(&track.label(), middle, colour_of(track.id));
        }
    }
}

/// An arrowhead just ahead of the object, which leaves the object itself in view, and a tick on its nose.
fn arrow(canvas: &mut Canvas, point: &Point, heading: f64, colour: Colour) {
    let (turn, unit) = (rotation(heading), canvas.unit);
    let (sin, cos) = heading.sin_cos();
    let to_box = ((point.w / 2.0 + 2.5 * unit) / cos.abs()).min((point.h / 2.0 + 2.5 * unit) / sin.abs());
    let reach = to_box + 8.0 * unit;
    let corners = [(-5.0, -3.5), (0.0, 0.0), (-5.0, 3.5)];
    let corners =
        corners.map(|(along, across)| point.position() + turn * Vec2::new(reach + along * unit, across * unit));
    canvas.line(&corners, false, Pen::new(colour, 1.7));
    if let Some(nose) = point.nose_position() {
        let across = turn * Vec2::y() * 1.2 * unit;
        canvas.line(&[nose - across, nose + across], false, Pen::new(colour, 2.6));
    }
}
